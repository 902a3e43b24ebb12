//! Cube maps of radiance, as a source gives them before they are baked.

use crate::io::ImageSource;
pub use s72_light::Cube;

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
