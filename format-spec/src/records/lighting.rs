//! Baked indirect light: probes, reflection cubes, and what changes in the lights and materials when those are used.

use super::Texture;

record! {
    /// The baked light of the whole scene. It takes the place of the environment's light and of the ambient term.
    BakedLighting[104] {
        /// Zero, but in the previews that a watching compiler hands to a player.
        flags: u32,
        /// The least corner of the cube that the probes fill, in world space.
        origin: [f32; 3],
        /// That cube's side.
        side: f32,
        /// How far along its normal to move a point before its probes are looked up.
        lift: f32,
        /// Multiplies the colours of the probes and of the reflection cubes.
        scale: f32,
        /// The brightest that the environment is once its sun is left out, after its own scale.
        sky_limit: f32,
        /// The link to the octree of the surfaces that stand still.
        surface_root: u32,
        /// The link to the octree of everything else.
        space_root: u32,
        /// The octrees and their probes, as one level of `R32G32B32A32_UINT`.
        table: Texture,
        /// Six faces of `R16G16B16A16_SFLOAT` for each reflection cube. It is all zeros if there is none.
        cubes: Texture,
    }
}

impl BakedLighting {
    /// It was baked for an earlier save.
    pub const STALE: u32 = 1;
    /// It is a quick bake, which a better one will follow.
    pub const COARSE: u32 = 2;

    /// The width of a table that has more than one row.
    pub const TABLE_WIDTH: u32 = 2048;
    /// The most reflection cubes.
    pub const MAX_REFLECTIONS: u32 = 32;
    /// The most nodes above a cell, and the most planes above a region.
    pub const MAX_DEPTH: u32 = 10;

    /// The bits of a link that give a texel of the table.
    pub const LINK_TEXEL: u32 = 0x00ff_ffff;
    /// Set in a node's link to a cell that is two of that node's 4x4x4 parts wide.
    pub const LINK_WIDE: u32 = 1 << 29;
    /// The top two bits of a link to a node. A link to nothing is zero.
    pub const LINK_NODE: u32 = 1 << 30;
    /// The top two bits of a link to a plane.
    pub const LINK_PLANE: u32 = 2 << 30;
    /// The top two bits of a link to a region.
    pub const LINK_REGION: u32 = 3 << 30;
}

record! {
    /// A light that has another colour when the baked light is used.
    BakedLight[16] {
        /// The light.
        light: u32,
        /// Its colour then: black if all of its light is baked, and not black if it is the environment's sun.
        color: [f32; 3],
    }
}

record! {
    /// A material that mirrors its surroundings when the baked light is used, in place of a glow that stood for them.
    BakedMaterial[28] {
        /// The material.
        material: u32,
        /// Its emission then.
        emission: [f32; 3],
        /// The share of its surroundings that it mirrors, at every angle and besides what its shading gives.
        mirror: [f32; 3],
    }
}
