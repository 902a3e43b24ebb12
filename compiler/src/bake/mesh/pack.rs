//! Lays a finished mesh out as its record and blob.

use super::Level;
use super::frames::tangent_across;
use super::impostor::fits_sphere_impostor;
use crate::bake::store::Asset;
use crate::scene::Geometry;
use bytemuck::{bytes_of, cast_slice};
use glam::{Vec2, Vec3, Vec3Swizzles};
use s72_pak::{Bounds, ExtraVertex, Lod, Mesh, Run, SurfaceVertex, Tables};

/// The positions and normals of each shape. A mesh that does not morph has one.
pub fn shapes(geometry: &Geometry) -> impl Iterator<Item = (&[[f32; 3]], &[[f32; 3]])> {
    let only = geometry.shapes.is_empty().then_some((&geometry.positions[..], &geometry.normals[..]));
    only.into_iter().chain(geometry.shapes.iter().map(|shape| (&shape.positions[..], &shape.normals[..])))
}

pub fn pack(geometry: &Geometry, levels: &[Level]) -> Asset<Vec<u8>> {
    let mut tables = Tables::default();
    let mut index_count = 0;
    for Level { indices, error } in levels {
        tables.lods.push(Lod { indices: Run { first: index_count, count: indices.len() as u32 }, error: *error });
        index_count += indices.len() as u32;
    }
    let vertex_count = geometry.positions.len();
    let corners = shapes(geometry).flat_map(|(positions, _)| levels[0].indices.iter().map(|&i| positions[i as usize]));
    // Of full detail. A coarser level may reach outside by less than its error.
    let bounds = Bounds::around(corners.map(Vec3::from));
    let extras = if geometry.colors.is_empty() && geometry.second_uvs.is_empty() { 0 } else { Mesh::HAS_EXTRAS };
    let impostor = if fits_sphere_impostor(geometry, &levels[0].indices, &bounds) { Mesh::ROUND } else { 0 };
    let mesh = Mesh {
        name: Run::default(),
        blob: 0,
        topology: geometry.topology,
        flags: extras | impostor,
        vertex_count: vertex_count as u32,
        index_count,
        // The index of all ones stays unused, for players that leave primitive restart on.
        index_size: if vertex_count <= usize::from(u16::MAX) { 2 } else { 4 },
        lods: Run { first: 0, count: levels.len() as u32 },
        shape_times: Run::append(&mut tables.floats, geometry.shapes.iter().map(|shape| shape.time)),
        bounds,
    };
    tables.meshes.push(mesh);
    Asset { tables, blobs: vec![blob(&mesh, geometry, levels)] }
}

fn blob(mesh: &Mesh, geometry: &Geometry, levels: &[Level]) -> Vec<u8> {
    let layout = mesh.layout();
    let mut blob = Vec::with_capacity(layout.size as usize);
    shapes(geometry).for_each(|(positions, _)| blob.extend_from_slice(cast_slice(positions)));
    blob.resize(layout.surfaces as usize, 0);
    for (vertex, &normal) in shapes(geometry).flat_map(|(_, normals)| normals.iter().enumerate()) {
        blob.extend_from_slice(bytes_of(&surface_vertex(geometry, vertex, normal)));
    }
    if let Some(extras) = layout.extras {
        blob.resize(extras as usize, 0);
        (0..geometry.positions.len())
            .for_each(|vertex| blob.extend_from_slice(bytes_of(&extra_vertex(geometry, vertex))));
    }
    blob.resize(layout.indices as usize, 0);
    for index in levels.iter().flat_map(|level| &level.indices) {
        blob.extend_from_slice(&index.to_le_bytes()[..mesh.index_size as usize]);
    }
    blob.resize(layout.size as usize, 0);
    blob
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
