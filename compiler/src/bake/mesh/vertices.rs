//! Turns vertices into the streams that the GPU reads.

use super::frames::tangent_across;
use crate::scene::Geometry;
use glam::{Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;
use s72_pak::{ExtraVertex, Mesh, SurfaceVertex};

/// Fewer elements than this are not worth another thread.
const MIN_PER_THREAD: usize = 8192;

/// A mesh's own vertices, and then those of [`Chain::moved`](super::chain::Chain::moved).
#[derive(Clone, Copy)]
pub struct Vertices<'a> {
    pub geometry: &'a Geometry,
    pub moved: &'a [(u32, [f32; 3])],
}

impl Vertices<'_> {
    pub fn count(&self) -> usize {
        self.geometry.positions.len() + self.moved.len()
    }

    /// [`Mesh::HAS_EXTRAS`] or nothing.
    pub fn flags(&self) -> u32 {
        if self.geometry.colors.is_empty() && self.geometry.second_uvs.is_empty() { 0 } else { Mesh::HAS_EXTRAS }
    }

    /// The mesh's own vertex that `vertex` is, or is a moved copy of.
    pub fn source(&self, vertex: u32) -> usize {
        (vertex as usize).checked_sub(self.geometry.positions.len()).map_or(vertex, |it| self.moved[it].0) as usize
    }

    /// Fills the blob of `mesh`, whose vertices are those at `order`.
    pub fn write(&self, mesh: &Mesh, order: &[u32], indices: &[&[u32]], blob: &mut [u8]) {
        let (geometry, layout) = (self.geometry, mesh.layout());
        let moved = |vertex: u32| (vertex as usize).checked_sub(geometry.positions.len()).map(|it| self.moved[it]);
        let source = |vertex: u32| self.source(vertex);
        let of_shape = |start: u64, shape: usize, size: usize| start as usize + shape * order.len() * size;
        for (shape, (positions, normals)) in shapes(geometry).enumerate() {
            fill(&mut blob[of_shape(layout.positions, shape, size_of::<[f32; 3]>())..], order, |vertex| {
                moved(vertex).map_or_else(|| positions[vertex as usize], |(_, position)| position)
            });
            fill(&mut blob[of_shape(layout.surfaces, shape, size_of::<SurfaceVertex>())..], order, |vertex| {
                surface_vertex(geometry, source(vertex), normals[source(vertex)])
            });
        }
        if let Some(start) = layout.extras {
            fill(&mut blob[start as usize..], order, |vertex| extra_vertex(geometry, source(vertex)));
        }
        let mut start = layout.indices as usize;
        for run in indices {
            match mesh.index_size {
                2 => fill(&mut blob[start..], run, |index| index as u16),
                _ => fill(&mut blob[start..], run, |index| index),
            }
            start += run.len() * mesh.index_size as usize;
        }
    }
}

/// Writes an element for each of `items` at the start of `bytes`.
fn fill<T: bytemuck::Pod>(bytes: &mut [u8], items: &[u32], element: impl Fn(u32) -> T + Sync) {
    let write = |(bytes, items): (&mut [u8], &[u32])| {
        for (out, &item) in bytes.chunks_exact_mut(size_of::<T>()).zip(items) {
            out.copy_from_slice(bytemuck::bytes_of(&element(item)));
        }
    };
    bytes.par_chunks_mut(MIN_PER_THREAD * size_of::<T>()).zip(items.par_chunks(MIN_PER_THREAD)).for_each(write);
}

/// The positions and normals of each shape. A mesh that does not morph has one.
pub fn shapes(geometry: &Geometry) -> impl Iterator<Item = (&[[f32; 3]], &[[f32; 3]])> {
    let only = geometry.shapes.is_empty().then_some((&geometry.positions[..], &geometry.normals[..]));
    only.into_iter().chain(geometry.shapes.iter().map(|shape| (&shape.positions[..], &shape.normals[..])))
}

/// `normal` is the vertex's in one shape.
pub fn surface_vertex(geometry: &Geometry, vertex: usize, normal: [f32; 3]) -> SurfaceVertex {
    let tangent = tangent_across(geometry.tangents[vertex], normal.into());
    SurfaceVertex {
        normal: (octahedral(normal.into()) * f32::from(i16::MAX)).round().to_array().map(|value| value as i16),
        tangent: (tangent * f32::from(i8::MAX)).round().to_array().map(|value| value as i8),
        uv: geometry.uvs.get(vertex).copied().unwrap_or_default(),
    }
}

pub fn extra_vertex(geometry: &Geometry, vertex: usize) -> ExtraVertex {
    let unorm = |value: f32| (value * f32::from(u16::MAX) + 0.5) as u16;
    ExtraVertex {
        color: geometry.colors.get(vertex).map_or([u16::MAX; 4], |color| color.map(unorm)),
        uv: geometry.second_uvs.get(vertex).or(geometry.uvs.get(vertex)).copied().unwrap_or_default(),
    }
}

/// Projects on to the octahedron, and folds its lower half outward (Cigolle et al. 2014).
fn octahedral(normal: Vec3) -> Vec2 {
    // Adding zero turns -0 into 0, so that equal normals fold the same way.
    let projected = normal.xy() / normal.abs().element_sum() + 0.0;
    if normal.z >= 0.0 { projected } else { (1.0 - Vec2::new(projected.y, projected.x).abs()) * projected.signum() }
}
