//! The bits that specialize a shader. The build script declares the same names in WGSL.

macro_rules! features {
    ($($(#[$meta:meta])* $name:ident = $bit:literal,)*) => {
        $($(#[$meta])* pub const $name: u64 = 1 << $bit;)*
        pub const ALL: &[(&str, u64)] = &[$((stringify!($name), $name)),*];
    };
}

features! {
    // In the order of a material's maps.
    ALBEDO_MAP = 0,
    NORMAL_MAP = 1,
    DISPLACEMENT_MAP = 2,
    ROUGHNESS_MAP = 3,
    METALNESS_MAP = 4,
    EMISSION_MAP = 5,
    OCCLUSION_MAP = 6,
    /// Some map has a UV transform or uses the second UV set.
    MAP_COORDINATES = 7,

    /// Lit by the lights and the environment. With none of this group, a surface is unlit.
    DIFFUSE = 8,
    SPECULAR = 9,
    /// Shows the environment along the reflected ray or along the normal.
    LOOKS_UP_ENVIRONMENT = 10,
    HEMISPHERE = 11,

    CUTOUT = 12,
    BLEND = 13,
    TWO_SIDED = 14,
    /// The mesh has colours and a second UV set.
    EXTRAS = 15,
    MORPH = 16,

    ENVIRONMENT = 17,
    AMBIENT = 18,
    SUNS = 19,
    /// Sphere or spot lights.
    LOCAL_LIGHTS = 20,
    SPOTS = 21,
    SHADOWS = 22,
    /// The light table is too large for the frame's uniforms, and is read from a texture.
    MANY_LIGHTS = 23,
    /// Pixels find their lights through the clusters, and do not just take them all.
    CLUSTERS = 24,
    ONE_LIGHT = 25,

    // With none of these, radiance is only clamped.
    REINHARD = 26,
    ACES = 27,
    AGX = 28,

    /// Four samples a pixel.
    MULTISAMPLED = 29,
    /// Shades four points of each pixel.
    SUPERSAMPLED = 30,

    SKIN = 31,
    /// A skin with a second set of influences.
    SECOND_INFLUENCES = 32,

    CLEARCOAT = 33,
    CLEARCOAT_NORMAL_MAP = 34,
    SHEEN = 35,
    /// The reflection is scaled at every angle, or is tinted by a map.
    SPECULAR_LAYER = 36,
    /// Some layer has a map.
    LAYER_MAPS = 37,

    /// Writes radiance to a float target, without the exposure or a tone map.
    RADIANCE = 38,
    /// One sample of a still: it samples each integral that a real-time frame approximates, and adds to the sum so far.
    STOCHASTIC = 39,
    /// In such a sample, some light has a size. The bits before this one are the layers' places.
    AREA_LIGHTS = 61,
}

/// From this bit on, three bits for each map of a material's layers say where it is bound: 0 if it is absent, and
/// otherwise one less than its place among the material's images.
pub const FIRST_LAYER_PLACE: u32 = 40;
