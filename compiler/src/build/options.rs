//! The settings of a build.

use crate::bake::lighting::LightingQuality;
use crate::bake::texture::Storage;
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// The settings of a build. Start from [`Options::default`], which is what `s72c` does without flags.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The Zstandard level for bulk data, or `None` to store it plain.
    pub zstd: Option<i32>,
    /// How 2D textures are stored.
    pub textures: Storage,
    /// The quality at which to bake the indirect light, or `None` to bake none. A bake gives every light shadows.
    pub lighting: Option<LightingQuality>,
    /// Whether the lights that do not ask for shadows get them too.
    pub shadows: bool,
    /// Whether warnings fail the build.
    pub strict: bool,
    /// Whether a missing image gets a placeholder and a warning, in place of an error.
    pub allow_missing: bool,
    /// The glTF scene or bim scenario to compile, if not the file's default.
    pub scenario: Option<String>,
    /// The name or index of the one glTF animation to play, if not all that can play together.
    pub animation: Option<String>,
    /// The name or index of the glTF material variant to use.
    pub variant: Option<String>,
    /// A panorama or cube strip that replaces the scene's environment. The path `default` stands for a grey sky.
    pub environment: Option<PathBuf>,
    /// The most mesh instances, and the most driven nodes, that the graph may expand to.
    pub max_instances: u32,
    /// Where baked assets are kept between builds, or `None` for no cache.
    pub cache_dir: Option<PathBuf>,
    /// The size in bytes beyond which the cache drops what was used longest ago.
    pub cache_limit: u64,
    /// Where to list the files that the pak depends on, for Make or Ninja.
    pub depfile: Option<PathBuf>,
    /// How many threads to use, if not one per core. The pak is the same either way.
    pub jobs: Option<NonZeroUsize>,
    /// Whether a player has started the compiler, and owns the pak's folder.
    pub(crate) is_for_player: bool,
}

impl Options {
    pub(crate) const MAX_INSTANCES: u32 = 16_000_000;
    pub(crate) const CACHE_LIMIT_MB: u32 = 4000;
}

impl Default for Options {
    fn default() -> Self {
        Self {
            zstd: None,
            textures: Storage::Bc,
            lighting: None,
            shadows: false,
            strict: false,
            allow_missing: false,
            scenario: None,
            animation: None,
            variant: None,
            environment: None,
            max_instances: Self::MAX_INSTANCES,
            cache_dir: dirs::cache_dir().map(|folder| folder.join("s72c")),
            cache_limit: u64::from(Self::CACHE_LIMIT_MB) * 1_000_000,
            depfile: None,
            jobs: None,
            is_for_player: false,
        }
    }
}
