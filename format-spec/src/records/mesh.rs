//! Meshes and the vertex layouts inside their blobs.

use super::{Bounds, Run};

codes! {
    /// What a mesh's indices list. Strips, fans and restarts are resolved by the compiler.
    Topology {
        /// Three indices each, counter-clockwise seen from the front.
        TRIANGLES = 0,
        /// Two indices each.
        LINES = 1,
        /// One index each.
        POINTS = 2,
    }
}

impl Topology {
    /// Indices per primitive.
    pub fn corners(self) -> u32 {
        match self {
            Self::POINTS => 1,
            Self::LINES => 2,
            _ => 3,
        }
    }
}

record! {
    /// Indexed geometry. Its blob holds the streams that [`Mesh::layout`] locates.
    Mesh[72] {
        /// The name, as a run of the string table.
        name: Run,
        /// The blob that holds all of its streams.
        blob: u32,
        /// What the indices list.
        topology: Topology,
        /// [`Mesh::HAS_EXTRAS`] and [`Mesh::ROUND`].
        flags: u32,
        /// Vertices in each shape; at least one.
        vertex_count: u32,
        /// Indices of all levels of detail together.
        index_count: u32,
        /// Bytes per index: 2 or 4.
        index_size: u32,
        /// Levels of detail, finest first; at least one.
        lods: Run,
        /// For a morphing mesh, the time of each shape, in the float table. Otherwise empty.
        shape_times: Run,
        /// A box around every shape at full detail, in the mesh's space. A coarser level may pass it by its error.
        bounds: Bounds,
    }
}

/// Byte offsets of the streams in a mesh's blob.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MeshLayout {
    /// `[f32; 3]` per vertex, shape after shape.
    pub positions: u64,
    /// A [`SurfaceVertex`] per vertex, shape after shape.
    pub surfaces: u64,
    /// An [`ExtraVertex`] per vertex, if the mesh has them.
    pub extras: Option<u64>,
    /// The indices.
    pub indices: u64,
    /// The size of the whole blob.
    pub size: u64,
}

impl Mesh {
    /// The blob has an [`ExtraVertex`] stream.
    pub const HAS_EXTRAS: u32 = 1;
    /// It is closed, faces outward, and is close to the sphere of its bounds in shape and in normals.
    /// A player may draw it as a sphere impostor when it is small.
    pub const ROUND: u32 = 2;
    /// How far a [`Mesh::ROUND`] mesh may stray from [`Bounds::ball`], in radii.
    pub const ROUND_ERROR: f32 = 1.0 / 32.0;

    /// How many sets of positions and surfaces it has: one unless it morphs.
    pub fn shape_count(&self) -> u32 {
        self.shape_times.count.max(1)
    }

    /// Where its streams lie. Each starts on a multiple of 16; the gaps are zero.
    pub fn layout(&self) -> MeshLayout {
        let after = |start: u64, count: u64, size: usize| {
            start.saturating_add(count.saturating_mul(size as u64)).saturating_add(15) & !15
        };
        let vertices = u64::from(self.vertex_count);
        let all_shapes = vertices * u64::from(self.shape_count());
        let surfaces = after(0, all_shapes, size_of::<[f32; 3]>());
        let surfaces_end = after(surfaces, all_shapes, size_of::<SurfaceVertex>());
        let extras = (self.flags & Self::HAS_EXTRAS != 0).then_some(surfaces_end);
        let indices = extras.map_or(surfaces_end, |start| after(start, vertices, size_of::<ExtraVertex>()));
        let size = after(indices, self.index_count.into(), self.index_size as usize);
        MeshLayout { positions: 0, surfaces, extras, indices, size }
    }
}

record! {
    /// One level of detail: some of a mesh's indices.
    Lod[12] {
        /// The level's run of the mesh's indices.
        indices: Run,
        /// An estimate of how far it strays from full detail, in the mesh's units. Zero at first, then rising.
        error: f32,
    }
}

record! {
    /// What shading needs of a vertex.
    SurfaceVertex[16] {
        /// `R16G16_SNORM`: the unit normal, octahedral (Cigolle et al. 2014).
        normal: [i16; 2],
        /// `R8G8B8A8_SNORM`: the unit tangent, and in w the sign of the bitangent `w * n x t`.
        tangent: [i8; 4],
        /// `R32G32_SFLOAT`. v = 0 is a texture's first stored row, the bottom of the image.
        uv: [f32; 2],
    }
}

record! {
    /// What only some meshes have.
    ExtraVertex[16] {
        /// `R16G16B16A16_UNORM`: linear colour and alpha, which multiply the albedo.
        color: [u16; 4],
        /// `R32G32_SFLOAT`: the second UV set.
        uv: [f32; 2],
    }
}
