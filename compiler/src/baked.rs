//! Textures as the bakers hand them over: in their final format, but not yet placed in blobs.

use s72_pak::Format;

#[derive(Clone, Debug, PartialEq)]
pub struct BakedTexture {
    pub format: Format,
    pub width: u32,
    pub height: u32,
    /// 1, or 6 for a cube.
    pub faces: u32,
    /// Largest first, each laid out as [`s72_pak::Level`] says.
    pub levels: Vec<Vec<u8>>,
}

/// With the meanings of [`s72_pak::Environment`].
#[derive(Clone, Debug, PartialEq)]
pub struct BakedEnvironment {
    pub radiance: BakedTexture,
    pub specular: BakedTexture,
    pub irradiance: BakedTexture,
    pub scale: f32,
    pub level_roughness: [f32; 8],
}
