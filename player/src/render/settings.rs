//! What the user chooses about the picture.

use crate::cli::Options;
use crate::gpu::Gpu;
use ash::vk;
use s72_shaders::feature;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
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

    pub fn features(self) -> u32 {
        match self {
            Self::Linear => 0,
            Self::Reinhard => feature::REINHARD,
            Self::Aces => feature::ACES,
            Self::Agx => feature::AGX,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Settings {
    /// In stops.
    pub exposure: f32,
    pub tone_map: ToneMap,
    pub samples: vk::SampleCountFlags,
    /// Whether to shade four points of a pixel, where that pays.
    pub shades_finely: bool,
    /// The most taps of a shadow's blocker search and of its filter.
    pub shadow_taps: [f32; 2],
    pub cull: bool,
    /// In pixels.
    pub lod_error: f32,
    /// Whether the device can draw round meshes as points.
    pub draws_balls: bool,
}

impl Settings {
    pub fn new(options: &Options, gpu: &Gpu) -> Self {
        let multisample = options.multisample.unwrap_or(!gpu.is_software());
        Self {
            exposure: options.exposure,
            tone_map: options.tone_map,
            samples: if multisample { vk::SampleCountFlags::TYPE_4 } else { vk::SampleCountFlags::TYPE_1 },
            // It costs up to four times as much, so only for those who ask.
            shades_finely: options.multisample == Some(true),
            // On a software driver, one sample a pixel is the quick setting, and each tap costs milliseconds.
            shadow_taps: if gpu.is_software() && !multisample { [8.0, 10.0] } else { [16.0, 24.0] },
            cull: options.cull,
            lod_error: options.lod_error,
            draws_balls: gpu.features.large_points == vk::TRUE,
        }
    }
}
