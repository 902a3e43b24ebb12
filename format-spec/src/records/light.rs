//! Lights, their shadow settings, and environments.

use super::{Placement, Run};

codes! {
    /// The shape of a light. Suns and spots shine along their own -z.
    LightKind {
        /// A distant disc.
        SUN = 0,
        /// A glowing sphere.
        SPHERE = 1,
        /// A sphere that shines into a cone.
        SPOT = 2,
    }
}

record! {
    /// One instance of a light.
    Light[100] {
        /// The name, as a run of the string table.
        name: Run,
        /// The shape of the light.
        kind: LightKind,
        /// [`Light::IMPLICIT`], [`Light::NO_FALLOFF`] and [`Light::SMOOTH_CONE`].
        flags: u32,
        /// Where it stands.
        placement: Placement,
        /// Irradiance on a facing surface: anywhere for a sun, at distance 1 for the others.
        color: [f32; 3],
        /// A sun's angular radius, or the others' radius in their own space.
        radius: f32,
        /// World distance at which it has faded to nothing, or 0 if it never does.
        limit: f32,
        /// A spot's angle off its axis, in radians, within which it is at full strength.
        inner_angle: f32,
        /// A spot's angle off its axis, in radians, beyond which it is dark.
        outer_angle: f32,
        /// The index of the light's shadow settings, or [`NONE`](super::NONE).
        shadow: u32,
    }
}

impl Light {
    /// The most lights in a pak.
    pub const MAX_COUNT: usize = 65_536;

    /// The source has no such light: it stands in where there is no lighting at all, or is the environment's sun.
    pub const IMPLICIT: u32 = 1;
    /// The light's irradiance does not fall with distance.
    pub const NO_FALLOFF: u32 = 2;
    /// The cone's edge is glTF's squared ramp in the cosine, and not linear in the angle.
    pub const SMOOTH_CONE: u32 = 4;
}

codes! {
    /// How a light's shadow maps look at the scene.
    ShadowProjection {
        /// The map looks along a sun's -z. The first tile sees the fitted box; any others are cascades.
        ORTHOGRAPHIC = 0,
        /// One tile along a spot's -z.
        PERSPECTIVE = 1,
        /// Six tiles along the world's +x, -x, +y, -y, +z and -z.
        CUBE = 2,
    }
}

record! {
    /// A light's shadow settings, fitted over the whole animation.
    Shadow[68] {
        /// How its maps look at the scene.
        projection: ShadowProjection,
        /// [`Shadow::CHANGES`] and [`Shadow::ALL_CAST`].
        flags: u32,
        /// The shadow's places in the atlas, as a run of the shadow-tile table.
        tiles: Run,
        /// Indices of the batches that can cast into it, in the caster table.
        casters: Run,
        /// Orthographic: the middle of the fitted box, in world space.
        center: [f32; 3],
        /// Orthographic: half the box's size along the light's own unit axes.
        half_size: [f32; 3],
        /// Others: tangent of half a tile's field of view, with a margin for the penumbra filter.
        tan_half_fov: f32,
        /// Others: the near plane. No caster comes closer, unless it all but touches the light.
        near: f32,
        /// Others: no caster that matters is farther away.
        far: f32,
        /// How far to lift a receiver along its normal, in texels of the map at that place.
        normal_bias: f32,
        /// How far to move a receiver toward the light, in the same unit.
        depth_bias: f32,
    }
}

impl Shadow {
    /// The light or one of its casters moves, so its maps depend on the time.
    pub const CHANGES: u32 = 1;
    /// Every batch may cast into it, and `casters` is empty.
    pub const ALL_CAST: u32 = 2;
    /// The most tiles of an orthographic shadow.
    pub const MAX_CASCADES: u32 = 4;
}

record! {
    /// A square of the shadow atlas, in texels.
    ShadowTile[12] {
        /// The tile's left edge in the atlas, in texels.
        x: u32,
        /// The tile's top edge in the atlas, in texels.
        y: u32,
        /// The tile's side in texels, which is at least 4.
        size: u32,
    }
}

record! {
    /// One instance of an environment with its baked lighting. The first lights the scene.
    Environment[112] {
        /// The name, as a run of the string table.
        name: Run,
        /// The transform from the cubes' space to the world. Scale is ignored, but mirroring is not.
        placement: Placement,
        /// A cube of the radiance as given, with plainly filtered mips.
        radiance: u32,
        /// A cube whose levels are the radiance prefiltered with GGX; at most eight.
        specular: u32,
        /// A cube of irradiance over pi.
        irradiance: u32,
        /// A 2D table of the scale and bias to F0: u is `n.v`, v is roughness (Karis 2013).
        split_sum: u32,
        /// Multiplies every texel of the three cubes.
        scale: f32,
        /// The roughness of each level of `specular`, rising. `radiance` stands for roughness 0.
        level_roughness: [f32; 8],
    }
}
