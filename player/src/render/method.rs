//! The ways to draw a frame, and the low-discrepancy numbers that make each sample of a still differ from the others.

use glam::{Vec2, Vec4};
use s72_shaders::feature;

/// A sample of a still reads this many mip levels below a pixel's, so that maps are averaged after shading.
pub const STILL_MIP_BIAS: f32 = -3.0;
/// Vulkan's standard places for four samples, from the middle of a pixel.
pub const MULTISAMPLE_OFFSETS: [Vec2; 4] =
    [Vec2::new(-0.125, -0.375), Vec2::new(0.375, -0.125), Vec2::new(-0.375, 0.125), Vec2::new(0.125, 0.375)];

#[derive(Clone, Copy)]
pub enum Method {
    RealTime,
    /// The radiance of a real-time frame, at this offset in each pixel.
    Radiance(Vec2),
    /// Adds a sample to a still. With an `opacity`, the still is then shown over the last real-time frame.
    Still {
        sample: Sample,
        opacity: Option<f32>,
    },
}

impl Method {
    pub fn sample(self) -> Option<Sample> {
        if let Self::Still { sample, .. } = self { Some(sample) } else { None }
    }

    /// The frame's place in a sum of radiance, if it draws one.
    pub fn index(self) -> Option<u32> {
        match self {
            Self::RealTime => None,
            Self::Radiance(_) => Some(0),
            Self::Still { sample, .. } => Some(sample.0),
        }
    }

    pub fn opacity(self) -> Option<f32> {
        if let Self::Still { opacity, .. } = self { opacity } else { None }
    }

    /// The offset from the middle of each pixel to the point that is shaded, right and down.
    pub fn pixel_offset(self) -> Vec2 {
        match self {
            Self::RealTime => Vec2::ZERO,
            Self::Radiance(offset) => offset,
            Self::Still { sample, .. } => Vec2::from_slice(&sample.point(Integral::Pixel).to_array()) - 0.5,
        }
    }

    pub fn features(self) -> u64 {
        match self {
            Self::RealTime => 0,
            Self::Radiance(_) => feature::RADIANCE,
            Self::Still { .. } => feature::RADIANCE | feature::STOCHASTIC,
        }
    }
}

/// A sample of a still, by its index. The first N are the same for any number of samples.
#[derive(Clone, Copy)]
pub struct Sample(pub u32);

/// What a still integrates over. Each has a sequence of its own, so that none follows another.
#[derive(Clone, Copy)]
pub enum Integral {
    Pixel,
    Lobe,
    UnshadowedLights,
    SkyEntry,
    SkyTable,
    /// A light that casts shadows, known by its shadow's index in the pak.
    ShadowedLight(u32),
}

impl Sample {
    /// Four fractions from a Sobol sequence (Burley 2020, "Practical Hash-based Owen Scrambling"). The first two are the most even.
    pub fn point(self, integral: Integral) -> Vec4 {
        let seed = match integral {
            Integral::Pixel => 0,
            Integral::Lobe => 1,
            Integral::UnshadowedLights => 2,
            Integral::SkyEntry => 3,
            Integral::SkyTable => 4,
            Integral::ShadowedLight(shadow) => 5 + shadow,
        };
        sobol_burley::sample_4d(self.0, 0, seed).into()
    }

    /// The first two of those, as fractions of 2^32.
    pub fn bits(self, integral: Integral) -> [u32; 2] {
        let point = self.point(integral) * 32_f32.exp2();
        [point.x as u32, point.y as u32]
    }
}
