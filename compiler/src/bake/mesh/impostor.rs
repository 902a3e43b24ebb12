//! Tells whether a mesh can be drawn as a sphere impostor when it is small.

use crate::scene::Geometry;
use crate::spatial::triangle::{area_vector, distance_to_triangle};
use glam::Vec3A;
use s72_pak::{Bounds, Mesh, Topology};
use std::f32::consts::PI;

/// How far a normal may be from the sphere's, as a chord. The facets of a sphere of 320 are within it.
const NORMAL_TOLERANCE: f32 = 0.2;

/// Whether it is close to the sphere of `bounds` in shape and in normals, and leaves none of it uncovered.
pub fn fits_sphere_impostor(geometry: &Geometry, triangles: impl Iterator<Item = [u32; 3]>, bounds: &Bounds) -> bool {
    if geometry.topology != Topology::TRIANGLES || !geometry.shapes.is_empty() {
        return false;
    }
    let (center, radius) = bounds.ball();
    let place = |vertex: u32| (Vec3A::from(geometry.positions[vertex as usize]) - Vec3A::from(center)) / radius;
    let fits = |vertex: u32| {
        let turn = Vec3A::from(geometry.normals[vertex as usize]).distance(place(vertex).normalize_or_zero());
        place(vertex).length() <= 1.0 + Mesh::ROUND_ERROR && turn <= NORMAL_TOLERANCE
    };
    let mut solid_angle = 0.0;
    for triangle in triangles {
        let corners = triangle.map(place);
        if !(triangle.into_iter().all(fits) && distance_to_triangle(corners, Vec3A::ZERO) >= 1.0 - Mesh::ROUND_ERROR) {
            return false;
        }
        // Van Oosterom and Strackee 1983; negative for a triangle that faces inward.
        let [a, b, c] = corners.map(Vec3A::normalize);
        solid_angle += 2.0 * f64::from(a.dot(area_vector([a, b, c])).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a)));
    }
    (solid_angle as f32 / (4.0 * PI) - 1.0).abs() < 1e-3
}
