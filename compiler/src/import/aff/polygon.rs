//! Turns polygons and morphing triangles into a mesh's triangles.

use crate::import::foreign::{Corner, face_normal, opposes_normals, push_triangle};
use crate::scene::{Geometry, Shape};
use glam::DVec3;

/// Appends a planar polygon, which may be concave.
pub fn push_polygon(geometry: &mut Geometry, corners: &[Corner]) {
    let clipped = if corners.len() > 3 { clip_ears(corners) } else { Vec::new() };
    if clipped.is_empty() {
        for edge in corners[1..].windows(2) {
            push_triangle(geometry, [corners[0], edge[0], edge[1]]);
        }
    }
    for triangle in clipped {
        push_triangle(geometry, triangle);
    }
}

/// Triangles that wind as the polygon does; none if it has no area.
fn clip_ears(corners: &[Corner]) -> Vec<[Corner; 3]> {
    let offsets: Vec<DVec3> =
        corners.iter().map(|corner| corner.position.as_dvec3() - corners[0].position.as_dvec3()).collect();
    let Some(normal) = offsets.windows(2).map(|edge| edge[0].cross(edge[1])).sum::<DVec3>().try_normalize() else {
        return Vec::new();
    };
    // Dropping an axis is exact, so corners that are in line stay so.
    let dropped = normal.abs().max_position();
    let plane: Vec<f64> = offsets.iter().flat_map(|offset| [1, 2].map(|axis| offset[(dropped + axis) % 3])).collect();
    let wound = |ear: &[usize]| {
        let [a, b, c] = [0, 1, 2].map(|i| corners[ear[i]]);
        if face_normal(&[a, b, c]).as_dvec3().dot(normal) < 0.0 { [a, c, b] } else { [a, b, c] }
    };
    earcutr::earcut(&plane, &[], 2).unwrap_or_default().chunks_exact(3).map(wound).collect()
}

/// Appends a triangle with these corners at these times, which are those of the mesh's other triangles.
pub fn push_morphing_triangle(geometry: &mut Geometry, keys: &[(f32, [Corner; 3])]) {
    geometry.shapes.resize_with(keys.len(), Shape::default);
    for (shape, (time, corners)) in geometry.shapes.iter_mut().zip(keys) {
        // One winding serves every key, so here it is the normals that turn to agree.
        let side = if opposes_normals(corners) { -1.0 } else { 1.0 };
        let flat = face_normal(corners);
        shape.time = *time;
        shape.positions.extend(corners.map(|corner| corner.position.to_array()));
        shape.normals.extend(corners.map(|corner| (side * corner.normal).normalize_or(flat).to_array()));
    }
    let first = geometry.positions.len();
    geometry.indices.extend(first as u32..first as u32 + 3);
    geometry.positions.extend(&geometry.shapes[0].positions[first..]);
    geometry.normals.extend(&geometry.shapes[0].normals[first..]);
}
