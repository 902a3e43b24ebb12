//! What the user chooses about the picture.

use super::targets::RADIANCE_FORMAT;
use crate::gpu::{Gpu, Profile};
use crate::options::{Options, ToneMap};
use ash::vk;
use s72_pak::{BakedLighting, Tables};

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

#[derive(Clone, Copy)]
pub struct Settings {
    pub profile: Profile,
    /// The exposure, in stops.
    pub exposure: f32,
    pub tone_map: ToneMap,
    pub samples: vk::SampleCountFlags,
    /// Whether to shade four points of a pixel, where that pays.
    pub supersamples: bool,
    pub shadow_taps: ShadowTaps,
    /// Whether to use the pak's baked light, if it has any.
    pub baked_light: bool,
    pub cull: bool,
    /// How far a level of detail may stray, in pixels.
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
    /// The baked light that frames of this scene use, if they use any.
    pub fn baked<'a>(&self, tables: &'a Tables) -> Option<&'a BakedLighting> {
        tables.lighting.first().filter(|_| self.baked_light)
    }

    pub fn new(options: &Options, gpu: &Gpu) -> Self {
        let multisample = options.multisample.unwrap_or(!gpu.profile.prefers_speed);
        Self {
            profile: gpu.profile,
            times_passes: options.stats.is_some(),
            refines: options.refines && gpu.blends(RADIANCE_FORMAT),
            exposure: options.exposure,
            tone_map: options.tone_map,
            samples: if multisample { vk::SampleCountFlags::TYPE_4 } else { vk::SampleCountFlags::TYPE_1 },
            // Supersampling costs up to four times as much, so it is never the default.
            supersamples: options.multisample == Some(true),
            shadow_taps: if gpu.profile.prefers_speed && !multisample { ShadowTaps::QUICK } else { ShadowTaps::FULL },
            baked_light: options.baked_light,
            cull: options.cull,
            colors_clusters: false,
            lod_error: options.lod_error,
            draws_impostors: options.impostors && gpu.features.large_points == vk::TRUE,
        }
    }
}
