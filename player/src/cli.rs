//! The command line.

use crate::error::{Error, Level, Result, say};
use crate::load::Follower;
use crate::options::{Options, Script, ToneMap};
use crate::output::Guard;
use crate::source::{Compilation, is_source};
use ash::vk;
use clap::{CommandFactory, Parser, ValueEnum};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

const AFTER_HELP: &str = "\
Examples:
  s72play scene.s72
  s72play scene.pak --camera Main --time 1.5 --drawing-size 1920 1080 --screenshot out.png
  s72play scene.pak --samples 64 --screenshot still.exr
  printf 'AVAILABLE 0 a.ppm\\nAVAILABLE 0.5 b.ppm\\n' | s72play scene.pak --headless

A window shows each save of its scene, and each new build of its pak.
Exit status: 0 done, 1 bad input or a failure, 2 bad usage.";

const DEFAULT_SIZE: [u32; 2] = [1280, 720];
/// The length of the low-discrepancy sequence.
const MAX_SAMPLES: i64 = 1 << 16;

/// Plays a pak, or any scene that s72c can compile into one.
#[derive(Parser)]
#[command(name = "s72play", version, args_override_self = true, allow_negative_numbers = true)]
#[command(after_help = format!("{}\n\n{AFTER_HELP}", crate::window::KEYS))]
struct Arguments {
    /// The pak or scene to play
    #[arg(value_name = "PAK|SCENE")]
    pak: Option<PathBuf>,
    /// The same, as Scene'72 viewers take it
    #[arg(long, value_name = "PAK|SCENE", conflicts_with = "pak")]
    scene: Option<PathBuf>,
    /// Look through this camera [default: the scene's first, else an orbit camera]
    #[arg(long, value_name = "NAME")]
    camera: Option<String>,
    /// Show the animation at this time, and do not loop it
    #[arg(long, value_name = "SECONDS", value_parser = finite)]
    time: Option<f32>,
    /// Size of the window or the images, in pixels [default: 1280 720, which a window scales with its display]
    #[arg(long, num_args = 2, value_names = ["W", "H"], action = clap::ArgAction::Set)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    drawing_size: Vec<u32>,
    /// Write one frame to a .png or .ppm file, or its radiance to a .exr or .hdr file, and exit; needs no display
    #[arg(long, value_name = "FILE", value_parser = image_path)]
    screenshot: Option<PathBuf>,
    /// Draw without a display, as the EVENTS file says or else as standard input does
    #[arg(long, value_name = "EVENTS")]
    headless: Option<Option<PathBuf>>,
    /// Multiply the light by 2^E
    #[arg(long, value_name = "E", default_value_t = 0.0, value_parser = finite)]
    exposure: f32,
    /// How radiance becomes colour
    #[arg(long, value_enum, default_value_t)]
    tone_map: ToneMap,
    /// Samples per pixel; asking for 4 also supersamples bumps [default: 4, or 1 on a software driver]
    #[arg(long, value_enum)]
    msaa: Option<Samples>,
    /// Average N frames into a still that converges to the ray-traced picture [default: 256 in a window, else none]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_SAMPLES))]
    samples: Option<u32>,
    /// Do not refine a window's picture while nothing moves
    #[arg(long)]
    no_refine: bool,
    /// Draw without the pak's baked indirect light, for comparison
    #[arg(long)]
    no_baked_lighting: bool,
    /// What to leave undrawn
    #[arg(long, value_enum, default_value_t = Culling::Frustum)]
    culling: Culling,
    /// How far a simpler mesh may stray on screen; 0 always draws full detail
    #[arg(long, value_name = "PIXELS", default_value_t = 1.0, value_parser = not_negative)]
    lod_error: f32,
    /// Draw small spheres as meshes, not as sphere impostors
    #[arg(long)]
    no_impostors: bool,
    /// Hold at most this much of the scene, by what each view needs [default: what the device has]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u64).range(1..))]
    memory_budget: Option<u64>,
    /// Use the device whose name contains this
    #[arg(long, value_name = "NAME")]
    physical_device: Option<String>,
    /// Upload through staging buffers, as on a discrete GPU, whatever the device
    #[arg(long)]
    staging: bool,
    /// Run under Vulkan's validation layers, and fail if they object
    #[arg(long, overrides_with = "no_debug")]
    debug: bool,
    /// Run without them [default]
    #[arg(long)]
    no_debug: bool,
    /// Write timings and counts as JSON on exit
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Write where the time went on exit, in Chrome's trace format
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Describe this machine's Vulkan, test it with a built-in scene, and exit
    #[arg(long, conflicts_with_all = ["pak", "scene", "headless", "screenshot"])]
    doctor: bool,
    /// Print a completion script for a shell, and exit
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Samples {
    #[value(name = "1")]
    One,
    #[value(name = "4")]
    Four,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Culling {
    None,
    Frustum,
}

fn finite(text: &str) -> std::result::Result<f32, &'static str> {
    text.parse().ok().filter(|number: &f32| number.is_finite()).ok_or("expected a number")
}

fn not_negative(text: &str) -> std::result::Result<f32, &'static str> {
    finite(text).ok().filter(|&number| number >= 0.0).ok_or("expected a number that is 0 or more")
}

fn image_path(text: &str) -> std::result::Result<PathBuf, &'static str> {
    let is_known =
        [".png", ".ppm", ".exr", ".hdr"].iter().any(|extension| text.to_ascii_lowercase().ends_with(extension));
    is_known.then(|| text.into()).ok_or("the name must end in .png or .ppm, or for radiance in .exr or .hdr")
}

impl Arguments {
    fn into_options(mut self, launched: Instant) -> Option<Options> {
        // In `--headless scene.pak`, the flag has taken the pak for its events.
        let pak = self.pak.or(self.scene).or_else(|| self.headless.as_mut()?.take());
        // The doctor brings a pak of its own.
        let pak = pak.or(self.doctor.then(PathBuf::new))?;
        let [width, height] = self.drawing_size.first_chunk().copied().unwrap_or(DEFAULT_SIZE);
        Some(Options {
            launched,
            pak,
            camera: self.camera,
            time: self.time,
            drawing_size: vk::Extent2D { width, height },
            is_size_given: !self.drawing_size.is_empty(),
            screenshot: self.screenshot,
            script: self.headless.map(|events| events.map_or(Script::StandardInput, Script::Events)),
            exposure: self.exposure,
            tone_map: self.tone_map,
            multisample: self.msaa.map(|samples| samples == Samples::Four),
            samples: self.samples,
            baked_light: !self.no_baked_lighting,
            refines: !self.no_refine,
            cull: self.culling == Culling::Frustum,
            lod_error: self.lod_error,
            impostors: !self.no_impostors,
            memory_budget: self.memory_budget.map(|megabytes| megabytes.saturating_mul(1_000_000)),
            physical_device: self.physical_device,
            always_stage: self.staging,
            validate: self.debug && !self.no_debug,
            stats: self.stats,
            trace: self.trace,
        })
    }
}

/// Runs `s72play` with the arguments of this process.
pub fn run() -> ExitCode {
    let launched = Instant::now();
    let arguments = Arguments::parse();
    if let Some(shell) = arguments.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Arguments::command(), "s72play", &mut script);
        // A closed pipe only means that the reader has seen enough.
        std::io::stdout().write_all(&script).ok();
        return ExitCode::SUCCESS;
    }
    let is_doctor = arguments.doctor;
    let Some(options) = arguments.into_options(launched) else {
        Arguments::command()
            .error(clap::error::ErrorKind::MissingRequiredArgument, "name the pak or scene to play")
            .exit()
    };
    if options.trace.is_some() {
        crate::player::trace::start();
    }
    // A wrong output is found before any work is done for it.
    let result = Guard::new(&options).and_then(|_| {
        let trace = options.trace.clone();
        let played = if is_doctor { crate::doctor::run(options) } else { play(&options) };
        played.and(trace.as_deref().map_or(Ok(()), crate::player::trace::save))
    });
    result.and_then(|()| check_validation()).map_or_else(
        |error| {
            say(Level::Error, error);
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn play(options: &Options) -> Result<()> {
    if options.screenshot.is_some() || options.script.is_some() {
        let compilation = is_source(&options.pak).then(|| Compilation::once(&options.pak)).transpose()?;
        let (mut follower, open) = Follower::open(compilation.as_ref().map_or(&options.pak, |it| &it.pak))?;
        follower.is_in_cache = compilation.is_some();
        crate::headless::run(options, follower, open)
    } else {
        crate::window::run(options)
    }
}

fn check_validation() -> Result<()> {
    if crate::gpu::validation_failed() {
        Err(Error::new("Vulkan was used wrongly, which is a bug in s72play"))
    } else {
        Ok(())
    }
}
