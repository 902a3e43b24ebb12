//! The commands and flags.

use super::cube;
use crate::bake::lighting::LightingQuality;
use crate::bake::texture::Storage;
use crate::build::Options;
use crate::diagnostic::MessageFormat;
use clap::{Args, Parser, Subcommand, ValueHint};
use std::num::NonZeroUsize;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  s72c scene.s72                       Write scene.pak beside the scene
  s72c model.glb -o model.pak --zstd   Write a smaller pak
  s72c scene.s72 --watch --play        Show the scene, and show every save
  s72c room.glb --bake-lighting        Light a room with its bounces
  s72c check scene.s72 --strict        Report every problem, and fail on any
  s72c convert model.glb -o model.s72  Write a model as Scene'72
  s72c inspect scene.pak               See where the bytes go

Exit status: 0 done, 1 bad input or a failure, 2 bad usage.";

/// Compiles Scene'72, glTF, AFF, NFF, Lightmetrica and bim scenes into paks for s72play.
#[derive(Parser)]
#[command(name = "s72c", bin_name = "s72c", version, after_help = EXAMPLES, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// The scene to compile
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    pub scene: Option<PathBuf>,
    #[command(flatten)]
    pub flags: CompileFlags,
}

#[derive(Subcommand)]
pub enum Command {
    /// Report a scene's problems, without baking or writing anything
    Check {
        /// The scene to check
        scene: PathBuf,
        #[command(flatten)]
        input: InputFlags,
    },
    /// Write a scene of any format as standard Scene'72, with its buffers and images
    Convert {
        /// The scene to convert
        model: PathBuf,
        /// The .s72 file to write, with the others beside it, or a folder such as out/ to write them all into
        #[arg(short, long, value_name = "OUT.s72")]
        output: PathBuf,
        #[command(flatten)]
        input: InputFlags,
    },
    /// Show what is in a pak and where its bytes go
    Inspect {
        /// The pak to describe
        pak: PathBuf,
        /// Print JSON in place of tables
        #[arg(long)]
        json: bool,
    },
    /// Check every hash and every index of a pak
    Verify {
        /// The pak to check
        pak: PathBuf,
    },
    /// Filter or convert an environment map
    Cube(cube::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell that will load it
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct CompileFlags {
    /// Where to write the pak [default: beside the scene]
    #[arg(short, long, value_name = "PAK")]
    pub output: Option<PathBuf>,
    /// Build again whenever an input changes
    #[arg(long)]
    pub watch: bool,
    /// Look for changes ten times a second, for network drives and WSL; implies --watch
    #[arg(long)]
    pub poll: bool,
    /// Open the pak in s72play; closing its window ends the watch
    #[arg(long)]
    pub play: bool,
    /// Stop, as on Ctrl-C, when standard input ends; for programs that start the compiler
    #[arg(long)]
    pub until_eof: bool,
    /// Path-trace the sky's occlusion, the bounces and the reflections, and give every light shadows
    #[arg(long)]
    bake_lighting: bool,
    /// How fine that bake is, and how long it takes [default: normal]
    #[arg(long, value_enum, value_name = "QUALITY", requires = "bake_lighting")]
    lighting_quality: Option<LightingQuality>,
    /// Give shadows to the lights that do not ask for them, such as glTF's
    #[arg(long)]
    shadows: bool,
    /// Compress bulk data with Zstandard, at level 3 unless one from 1 to 22 is given
    #[arg(long, value_name = "LEVEL", num_args = 0..=1, require_equals = true, default_missing_value = "3")]
    #[arg(value_parser = clap::value_parser!(i32).range(1..=22))]
    zstd: Option<i32>,
    /// How to store 2D textures
    #[arg(long, value_enum, default_value = "bc")]
    textures: Storage,
    /// Keep baked assets here [default: s72c in the user's cache folder]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    cache_dir: Option<PathBuf>,
    /// Neither read nor write the cache
    #[arg(long, conflicts_with = "cache_dir")]
    no_cache: bool,
    /// The size at which the cache drops what was used longest ago
    #[arg(long, value_name = "MB", default_value_t = Options::CACHE_LIMIT_MB)]
    cache_limit: u32,
    /// List the inputs in this file, for Make or Ninja
    #[arg(long, value_name = "FILE")]
    depfile: Option<PathBuf>,
    /// Write the time of each phase and each bake to this file, in Chrome's trace format
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    #[command(flatten)]
    pub input: InputFlags,
}

/// The flags that compiling and checking share.
#[derive(Args)]
pub struct InputFlags {
    /// Fail on warnings
    #[arg(long)]
    strict: bool,
    /// Use a placeholder for each missing image, and leave out meshes whose buffers are missing
    #[arg(long)]
    allow_missing: bool,
    /// The glTF scene or bim scenario to compile [default: a glTF file's default scene; the bim scenario "default",
    /// or the first by name if no camera or light is in that one]
    #[arg(long, value_name = "NAME")]
    scenario: Option<String>,
    /// The glTF animation to play, by name or index [default: all that can play together]
    #[arg(long, value_name = "NAME")]
    animation: Option<String>,
    /// The glTF material variant to use, by name or index
    #[arg(long, value_name = "NAME")]
    variant: Option<String>,
    /// Light the scene with a .hdr or .exr panorama or an RGBE cube strip, or with a grey sky if FILE is "default"
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    environment: Option<PathBuf>,
    /// The most instances that the graph may expand to
    #[arg(long, value_name = "N", default_value_t = Options::MAX_INSTANCES)]
    max_instances: u32,
    /// How to print problems
    #[arg(long, value_enum, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    /// Threads to use [default: one per core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

impl InputFlags {
    pub fn options(&self) -> Options {
        Options {
            strict: self.strict,
            allow_missing: self.allow_missing,
            scenario: self.scenario.clone(),
            animation: self.animation.clone(),
            variant: self.variant.clone(),
            environment: self.environment.clone(),
            max_instances: self.max_instances,
            jobs: self.jobs.and_then(|jobs| NonZeroUsize::new(jobs.into())),
            ..Options::default()
        }
    }
}

impl CompileFlags {
    pub fn options(&self) -> Options {
        let base = self.input.options();
        Options {
            zstd: self.zstd,
            textures: self.textures,
            lighting: self.bake_lighting.then(|| self.lighting_quality.unwrap_or_default()),
            shadows: self.shadows,
            cache_dir: self.cache_dir.clone().or(base.cache_dir).filter(|_| !self.no_cache),
            cache_limit: u64::from(self.cache_limit) * 1_000_000,
            depfile: self.depfile.clone(),
            is_for_player: std::env::var_os(s72_pak::live::inputs::FOR_PLAYER).is_some(),
            ..base
        }
    }
}
