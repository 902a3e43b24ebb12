//! A material's clear coat, sheen and adjusted reflection.

use super::Map;

record! {
    /// What a material has beyond its base. Each map multiplies the constant of the same name.
    Layers[328] {
        /// The material that they belong to.
        material: u32,
        /// How much of a clear coat there is, from 0 to 1.
        clearcoat: f32,
        /// Perceptual: GGX alpha is its square.
        clearcoat_roughness: f32,
        /// Multiplies the x and y of the coat's normal map.
        clearcoat_normal_scale: f32,
        /// Black for no sheen.
        sheen_color: [f32; 3],
        /// Perceptual: the sheen's alpha is its square.
        sheen_roughness: f32,
        /// Reflectance at normal incidence where it is not metal, before it is clamped to 1 and scaled by `specular`.
        specular_color: [f32; 3],
        /// Scales that reflection at every angle, from 0 to 1.
        specular: f32,
        /// Indexed by `CLEARCOAT_MAP` and its fellows.
        maps: [Map; 7],
    }
}

impl Layers {
    /// The amount of coat in r.
    pub const CLEARCOAT_MAP: usize = 0;
    /// The coat's roughness in r.
    pub const CLEARCOAT_ROUGHNESS_MAP: usize = 1;
    /// The coat's normal map, read as a material's is. Without it, the coat has the mesh's own normals.
    pub const CLEARCOAT_NORMAL_MAP: usize = 2;
    /// Colour.
    pub const SHEEN_COLOR_MAP: usize = 3;
    /// The sheen's roughness in r.
    pub const SHEEN_ROUGHNESS_MAP: usize = 4;
    /// Colour.
    pub const SPECULAR_COLOR_MAP: usize = 5;
    /// The strength of the reflection in r.
    pub const SPECULAR_MAP: usize = 6;
}
