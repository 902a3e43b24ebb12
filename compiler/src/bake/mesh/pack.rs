//! Lays a mesh out as its record and its own blob, which is all that a loader of version 1 reads.

use super::chain::Level;
use super::hierarchy::Group;
use super::impostor::fits_sphere_impostor;
use super::skin;
use super::vertices::{Vertices, shapes};
use crate::bake::store::Asset;
use glam::Vec3;
use s72_pak::{Bounds, Lod, Mesh, Run, Tables};

/// Full detail is the groups of `finest` if there are any, and else the first of `levels`.
///
/// Vertices come in the order that the levels first use them, coarsest level first, and then group by group.
/// So each level and each group is a range of every stream, which a page can name. `levels` are renumbered to match.
pub fn pack(vertices: Vertices, finest: &[Group], levels: &mut [Level]) -> Asset<Vec<u8>> {
    let geometry = vertices.geometry;
    let (mut order, mut numbers) = (Vec::new(), vec![0; vertices.count()]);
    for index in levels.iter_mut().rev().flat_map(|level| &mut level.indices) {
        // One more than its place in the order, so that fresh memory means none.
        let number = &mut numbers[*index as usize];
        if *number == 0 {
            order.push(*index);
            *number = order.len() as u32;
        }
        *index = *number - 1;
    }
    let mut grouped = Vec::with_capacity(finest.iter().map(|group| group.patch.indices.len()).sum());
    for Group { patch, .. } in finest {
        grouped.extend(patch.indices.iter().map(|own| order.len() as u32 + own));
        order.extend(&patch.vertices);
    }

    let (mut tables, mut runs, mut index_count) = (Tables::default(), Vec::new(), 0);
    let full = (!finest.is_empty()).then_some((&grouped[..], 0.0));
    for (indices, error) in full.into_iter().chain(levels.iter().map(|level| (&level.indices[..], level.error))) {
        tables.lods.push(Lod { indices: Run { first: index_count, count: indices.len() as u32 }, error });
        index_count += indices.len() as u32;
        runs.push(indices);
    }
    // These bound full detail, which uses every source vertex. A coarser level may reach outside by its error.
    let bounds = Bounds::around(shapes(geometry).flat_map(|(positions, _)| positions).map(|&it| Vec3::from(it)));
    let triangles = runs[0].as_chunks::<3>().0.iter().map(|triangle| triangle.map(|index| order[index as usize]));
    let mesh = Mesh {
        name: Run::default(),
        blob: 0,
        topology: geometry.topology,
        flags: vertices.flags() | if fits_sphere_impostor(geometry, triangles, &bounds) { Mesh::ROUND } else { 0 },
        vertex_count: order.len() as u32,
        index_count,
        // The index of all ones stays unused, for players that leave primitive restart on.
        index_size: if order.len() <= usize::from(u16::MAX) { 2 } else { 4 },
        lods: Run { first: 0, count: runs.len() as u32 },
        shape_times: Run::append(&mut tables.floats, geometry.shapes.iter().map(|shape| shape.time)),
        bounds,
    };
    tables.meshes.push(mesh);
    let mut blob = vec![0; mesh.layout().size as usize];
    vertices.write(&mesh, &order, &runs, &mut blob);
    let mut asset = Asset { tables, blobs: vec![blob] };
    if !geometry.influences.is_empty() {
        skin::add(&mut asset, vertices, &order);
    }
    asset
}
