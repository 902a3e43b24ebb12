//! Cube maps of radiance, as a source gives them before they are baked.

use crate::io::ImageSource;
use glam::Vec3;

pub enum CubeSource {
    /// Scene'72's strip of six faces, from +x at the top to -z at the bottom.
    Strip(ImageSource),
    /// A strip or a floating-point panorama, told apart by shape.
    Image(ImageSource),
    /// Decoded or made by the importer.
    Decoded { radiance: Cube, prefiltered: Option<Prefiltered> },
}

/// Lighting that a source supplies already filtered, which is used in place of a bake.
pub struct Prefiltered {
    pub specular: SpecularLevels,
    /// Irradiance over pi. Baked from the radiance if absent.
    pub irradiance: Option<Cube>,
}

/// GGX-filtered levels by rising perceptual roughness, each half the last one's size. There is at least one.
pub enum SpecularLevels {
    /// Each level's roughness and radiance.
    Supplied(Vec<(f32, Cube)>),
    /// Each level's roughness and size, for a source that has no levels but whose format says which they would be.
    ToBake(Vec<(f32, usize)>),
}

/// Linear radiance on Vulkan's six cube faces, each from its top row down.
#[derive(Clone, Debug, PartialEq)]
pub struct Cube {
    pub size: usize,
    pub texels: Vec<Vec3>,
}

impl Cube {
    /// Evaluates `radiance` at the unit direction of each texel's centre.
    pub fn from_fn(size: usize, radiance: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        use rayon::prelude::*;
        let centre = |texel: usize| (2 * texel + 1) as f32 / size as f32 - 1.0;
        let texel = |i: usize| {
            radiance(Self::direction(i / (size * size), centre(i % size), centre(i / size % size)).normalize())
        };
        Self { size, texels: (0..6 * size * size).into_par_iter().map(texel).collect() }
    }

    /// The point on the unit cube at `s` to the right and `t` down a face, both from -1 to 1.
    pub fn direction(face: usize, s: f32, t: f32) -> Vec3 {
        match face {
            0 => Vec3::new(1.0, -t, -s),
            1 => Vec3::new(-1.0, -t, s),
            2 => Vec3::new(s, 1.0, t),
            3 => Vec3::new(s, -1.0, -t),
            4 => Vec3::new(s, -t, 1.0),
            _ => Vec3::new(-s, -t, -1.0),
        }
    }
}
