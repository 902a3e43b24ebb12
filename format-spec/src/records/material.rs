//! Materials and how they sample textures.

use super::{NONE, Run};

codes! {
    /// How a material turns light into colour.
    Shading {
        /// Diffuse only.
        LAMBERTIAN = 0,
        /// Lambertian diffuse and GGX specular (Karis 2013).
        PBR = 1,
        /// The environment along the reflected view ray, times the albedo.
        MIRROR = 2,
        /// The environment along the normal, times the albedo.
        ENVIRONMENT = 3,
        /// The albedo times `0.5 + 0.5 n.z`, whatever the lights.
        SIMPLE = 4,
        /// The albedo as it is.
        UNLIT = 5,
    }
}

codes! {
    /// What a material's alpha means.
    AlphaMode {
        /// Nothing.
        OPAQUE = 0,
        /// The surface has holes where alpha is below the cut-off.
        MASK = 1,
        /// The surface is blended over what lies behind it.
        BLEND = 2,
    }
}

codes! {
    /// What lies outside 0..1. Each code is the `VkSamplerAddressMode` of the same name.
    Wrap {
        /// The texture tiles.
        REPEAT = 0,
        /// It tiles, with every other tile mirrored.
        MIRRORED_REPEAT = 1,
        /// The texels at the edge continue beyond it.
        CLAMP_TO_EDGE = 2,
    }
}

record! {
    /// One texture of a material, and how to sample it.
    Map[40] {
        /// A 2D texture, or [`NONE`].
        texture: u32,
        /// [`Map::NEAREST`] and [`Map::SECOND_UV`].
        flags: u32,
        /// How the texture wraps along u and along v.
        wrap: [Wrap; 2],
        /// Two rows that take `(u, v, 1)` to the coordinates sampled.
        uv_transform: [[f32; 3]; 2],
    }
}

impl Map {
    /// Magnify without blending texels.
    pub const NEAREST: u32 = 1;
    /// Start from the second UV set.
    pub const SECOND_UV: u32 = 2;
    /// No texture, with plain repeating coordinates.
    pub const ABSENT: Self =
        Self { texture: NONE, flags: 0, wrap: [Wrap::REPEAT; 2], uv_transform: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]] };
}

record! {
    /// A surface. Each map multiplies the constant of the same name; all colours are linear.
    Material[364] {
        /// The name, as a run of the string table.
        name: Run,
        /// The lighting model.
        shading: Shading,
        /// What the albedo's alpha means.
        alpha_mode: AlphaMode,
        /// [`Material::TWO_SIDED`] or nothing.
        flags: u32,
        /// Colour and alpha.
        albedo: [f32; 4],
        /// Radiance that it gives off.
        emission: [f32; 3],
        /// Reflectance at normal incidence where it is not metal; 0.04 in Scene'72.
        reflectance: [f32; 3],
        /// Perceptual: GGX alpha is its square.
        roughness: f32,
        /// 0 for a dielectric, 1 for a metal.
        metalness: f32,
        /// The alpha below which [`AlphaMode::MASK`] discards a fragment.
        alpha_cutoff: f32,
        /// Multiplies the x and y of the normal map.
        normal_scale: f32,
        /// How far below the surface a displacement of 0 lies, in texture widths.
        displacement_depth: f32,
        /// How much of the occlusion map applies, from 0 to 1.
        occlusion_strength: f32,
        /// Indexed by [`Material::ALBEDO_MAP`] and its fellows.
        maps: [Map; 7],
    }
}

impl Material {
    /// Back faces are drawn too, with the normal turned round.
    pub const TWO_SIDED: u32 = 1;

    /// Colour and alpha.
    pub const ALBEDO_MAP: usize = 0;
    /// Tangent-space x and y in r and g, with 128 flat; z is rebuilt.
    pub const NORMAL_MAP: usize = 1;
    /// Height in r: 1 is the surface.
    pub const DISPLACEMENT_MAP: usize = 2;
    /// Roughness in r.
    pub const ROUGHNESS_MAP: usize = 3;
    /// Metalness in r.
    pub const METALNESS_MAP: usize = 4;
    /// Colour.
    pub const EMISSION_MAP: usize = 5;
    /// The share of environment and ambient light that arrives, in r.
    pub const OCCLUSION_MAP: usize = 6;
}
