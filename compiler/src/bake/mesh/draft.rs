//! A quick likeness of a large mesh, to show while the mesh itself is baked.
//!
//! It is simplified by clustering vertices on a grid (Rossignac and Borrel 1993), which takes a few passes over the
//! triangles but minds neither seams nor topology.

use super::chain::Level;
use super::vertices::Vertices;
use super::{VertexNeeds, frames, pack, weld};
use crate::bake::store::Asset;
use crate::scene::Geometry;
use s72_pak::Hierarchy;

/// A draft has at most about one triangle for every ten pixels of a full-HD window.
const MAX_TRIANGLES: usize = 200_000;
/// A level with no more than this is the last.
const FEW_TRIANGLES: usize = 256;

/// `geometry` is made of triangles, and does not morph.
pub fn draft(mut geometry: Geometry, needs: VertexNeeds) -> Asset<Vec<u8>> {
    if geometry.indices.len() > 3 * MAX_TRIANGLES
        && let Some(level) = clustered(&geometry, &geometry.indices, MAX_TRIANGLES)
    {
        geometry.indices = level.indices;
        weld::order_for_fetch(&mut geometry);
    }
    frames::complete_normals(&mut geometry);
    frames::complete_tangents(&mut geometry, needs.tangents);
    weld::weld(&mut geometry);
    let indices = std::mem::take(&mut geometry.indices);

    // Without coarser levels, a mesh with many instances could take longer to draw than to bake.
    let coarser = |finer: &Level| {
        let triangles = Some(finer.indices.len() / 3).filter(|&count| count > FEW_TRIANGLES)?;
        let level = clustered(&geometry, &finer.indices, triangles / 4)?;
        Some(Level { error: finer.error + level.error, ..level })
    };
    let mut levels: Vec<_> = std::iter::successors(Some(Level { indices, error: 0.0 }), coarser).collect();
    let mut asset = pack::pack(Vertices { geometry: &geometry, moved: &[] }, &[], &mut levels);
    asset.tables.hierarchies.push(Hierarchy::default());
    asset
}

/// At most `triangles` of them, unless none would be left.
fn clustered(geometry: &Geometry, indices: &[u32], triangles: usize) -> Option<Level> {
    let positions = bytemuck::cast_slice(&geometry.positions);
    let points = meshopt::VertexDataAdapter::new(positions, size_of::<[f32; 3]>(), 0).ok()?;
    let mut error = 0.0;
    let indices = meshopt::simplify_sloppy(indices, &points, 3 * triangles, 1.0, Some(&mut error));
    (!indices.is_empty()).then(|| Level { indices, error: error * meshopt::simplify_scale(&points) })
}
