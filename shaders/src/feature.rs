//! The bits that specialize a shader. The build script declares the same names in WGSL.

macro_rules! features {
    ($($(#[$meta:meta])* $name:ident = $bit:literal,)*) => {
        $($(#[$meta])* pub const $name: u64 = 1 << $bit;)*
        pub const ALL: &[(&str, u64)] = &[$((stringify!($name), $name)),*];
    };
}

features! {
    // A material's own maps, in the pak's order.
    ALBEDO_MAP = 0,
    NORMAL_MAP = 1,
    DISPLACEMENT_MAP = 2,
    ROUGHNESS_MAP = 3,
    METALNESS_MAP = 4,
    EMISSION_MAP = 5,
    OCCLUSION_MAP = 6,
    /// Some map has a UV transform or uses the second UV set.
    MAP_COORDINATES = 7,

    /// The surface is lit by the lights and the environment. With none of this group, a surface is unlit.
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
    /// Pixels find their lights through the froxels, and do not just take them all.
    FROXELS = 24,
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
    SHEEN = 34,
    /// The reflection is scaled at every angle, or is tinted by a map.
    SPECULAR_LAYER = 35,

    /// Writes radiance to a float target, without the exposure or a tone map.
    RADIANCE = 36,
    /// One sample of a still: it samples each integral that a real-time frame approximates, and adds to the sum so far.
    STOCHASTIC = 37,

    // The maps of a material's layers, in the pak's order.
    CLEARCOAT_MAP = 38,
    CLEARCOAT_ROUGHNESS_MAP = 39,
    CLEARCOAT_NORMAL_MAP = 40,
    SHEEN_COLOR_MAP = 41,
    SHEEN_ROUGHNESS_MAP = 42,
    SPECULAR_COLOR_MAP = 43,
    SPECULAR_MAP = 44,

    /// Some light has a size. Only a sample of a still sets this.
    AREA_LIGHTS = 45,

    /// The indirect light is the pak's baked light. Only then are the next three set.
    BAKED = 46,
    /// The baked light has reflection cubes, and the material can show them.
    REFLECTIONS = 47,
    /// The mesh moves, so it takes the probes that fill space and not those that are fitted to surfaces.
    MOVES = 48,
    /// The material has a baked emission of its own, and mirrors a share of its surroundings.
    BAKED_MIRROR = 49,
}

/// The conditions that are settled at build time. Each is met by a pipeline that has any of its bits.
///
/// Every combination gets modules of its own, without the branches of `if has(..)` that it cannot take. That is worth
/// it for large code, since a software driver parses all of a module at each launch, even what specialization removes.
pub const CONDITIONS: &[u64] = &[STOCHASTIC, SPECULAR_LAYER | SHEEN | CLEARCOAT, BAKED];
