//! What the user chooses about the picture.

use super::targets::RADIANCE_FORMAT;
use crate::gpu::Gpu;
use crate::options::{Options, ToneMap};
use ash::vk;

/// The most taps that a shadow takes for one pixel.
#[derive(Clone, Copy)]
pub struct ShadowTaps {
    pub search: f32,
    pub filter: f32,
}

impl ShadowTaps {
    const FULL: Self = Self { search: 16.0, filter: 24.0 };
    const QUICK: Self = Self { search: 8.0, filter: 10.0 };
}

/// How a device turns triangles into pixels, which decides the cheapest way to draw a frame.
#[derive(Clone, Copy, PartialEq)]
pub enum Architecture {
    /// A GPU that shades each fragment that passes the depth test.
    Immediate,
    /// A GPU that finds the nearest surface of each pixel first.
    Deferred,
    /// A CPU, on which vertices, changes of state and passes are all dear.
    Software,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub architecture: Architecture,
    /// In stops.
    pub exposure: f32,
    pub tone_map: ToneMap,
    pub samples: vk::SampleCountFlags,
    /// Whether to shade four points of a pixel, where that pays.
    pub supersamples: bool,
    pub shadow_taps: ShadowTaps,
    pub cull: bool,
    /// In pixels.
    pub lod_error: f32,
    /// Whether small spheres are drawn as impostors, which needs large points.
    pub draws_impostors: bool,
    /// Whether each cluster is shown in a colour of its own, in place of its material.
    pub colors_clusters: bool,
    /// Whether the GPU's time for each pass is measured.
    pub times_passes: bool,
    /// Whether a window refines its picture while nothing moves.
    pub refines: bool,
}

impl Settings {
    pub fn new(options: &Options, gpu: &Gpu) -> Self {
        let multisample = options.multisample.unwrap_or(!gpu.is_software());
        Self {
            architecture: match (gpu.is_software(), gpu.defers_shading()) {
                (true, _) => Architecture::Software,
                (false, true) => Architecture::Deferred,
                (false, false) => Architecture::Immediate,
            },
            times_passes: options.stats.is_some(),
            refines: options.refines && gpu.blends(RADIANCE_FORMAT),
            exposure: options.exposure,
            tone_map: options.tone_map,
            samples: if multisample { vk::SampleCountFlags::TYPE_4 } else { vk::SampleCountFlags::TYPE_1 },
            // It costs up to four times as much, so only for those who ask.
            supersamples: options.multisample == Some(true),
            // On a software driver, one sample a pixel is the quick setting, and each tap costs milliseconds.
            shadow_taps: if gpu.is_software() && !multisample { ShadowTaps::QUICK } else { ShadowTaps::FULL },
            cull: options.cull,
            colors_clusters: false,
            lod_error: options.lod_error,
            draws_impostors: options.impostors && gpu.features.large_points == vk::TRUE,
        }
    }
}
