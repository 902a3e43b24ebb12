//! What the user has asked for, as plain settings.

use ash::vk;
use std::path::PathBuf;
use std::time::Instant;

/// What tells a headless run when to draw.
#[derive(Clone)]
pub enum Script {
    StandardInput,
    Events(PathBuf),
}

/// The command line, understood.
#[derive(Clone)]
pub struct Options {
    pub launched: Instant,
    /// The pak to play, or a scene to compile into one.
    pub pak: PathBuf,
    pub camera: Option<String>,
    pub time: Option<f32>,
    pub drawing_size: vk::Extent2D,
    /// Whether the user gave `drawing_size`. If not, a window takes it as logical pixels.
    pub is_size_given: bool,
    pub screenshot: Option<PathBuf>,
    pub script: Option<Script>,
    /// The exposure, in stops.
    pub exposure: f32,
    pub tone_map: ToneMap,
    pub multisample: Option<bool>,
    /// The samples in each still. Without a number a headless run draws real-time frames, and a window chooses.
    pub samples: Option<u32>,
    /// Whether to use the pak's baked light, if it has any.
    pub baked_light: bool,
    /// Whether a window refines its picture.
    pub refines: bool,
    pub cull: bool,
    /// How far a level of detail may stray, in pixels.
    pub lod_error: f32,
    pub impostors: bool,
    /// The most of a scene to hold, in bytes.
    pub memory_budget: Option<u64>,
    pub physical_device: Option<String>,
    pub always_stage: bool,
    pub validate: bool,
    pub stats: Option<PathBuf>,
    pub trace: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum ToneMap {
    #[default]
    Linear,
    Reinhard,
    Aces,
    Agx,
}

impl ToneMap {
    pub fn next(self) -> Self {
        match self {
            Self::Linear => Self::Reinhard,
            Self::Reinhard => Self::Aces,
            Self::Aces => Self::Agx,
            Self::Agx => Self::Linear,
        }
    }
}
