//! Gives every vertex a unit normal, and a unit tangent at right angles to it.

use super::weld::unweld;
use crate::scene::Geometry;
use bevy_mikktspace::TangentSpace;
use glam::{Vec3, Vec4};
use s72_pak::Topology;

/// Replaces normals that are missing or zero with those of their triangles, and with +z on lines and points.
pub fn complete_normals(geometry: &mut Geometry) {
    let lacks = |normals: &[[f32; 3]]| normals.is_empty() || normals.iter().any(|&normal| unit(normal).is_none());
    let is_triangles = geometry.topology == Topology::TRIANGLES;
    if is_triangles && (lacks(&geometry.normals) || geometry.shapes.iter().any(|shape| lacks(&shape.normals))) {
        unweld(geometry);
    }
    let shapes = geometry.shapes.iter_mut().map(|shape| (&shape.positions, &mut shape.normals));
    for (positions, normals) in shapes.chain([(&geometry.positions, &mut geometry.normals)]) {
        normals.resize(positions.len(), [0.0; 3]);
        for (index, normal) in normals.iter_mut().enumerate() {
            let flat = || is_triangles.then(|| face_normal(&positions[index - index % 3..])).flatten();
            *normal = unit(*normal).or_else(flat).unwrap_or(Vec3::Z).into();
        }
    }
}

/// Keeps the source's tangents where they are sound. The others follow `uv_set`, or point anywhere without one.
pub fn complete_tangents(geometry: &mut Geometry, uv_set: Option<usize>) {
    geometry.tangents.resize(geometry.positions.len(), [0.0; 4]);
    let any_unsound =
        geometry.tangents.iter().zip(&geometry.normals).any(|(&t, &n)| orthonormal(t, n.into()).is_none());
    if let Some(set) = uv_set.filter(|&set| !uvs(geometry, set).is_empty())
        && any_unsound
        && geometry.topology == Topology::TRIANGLES
    {
        unweld(geometry);
        // Any corner that it leaves without a tangent gets one below.
        bevy_mikktspace::generate_tangents(&mut Corners { geometry, set }).ok();
    }
    for (tangent, &normal) in geometry.tangents.iter_mut().zip(&geometry.normals) {
        *tangent = tangent_across(*tangent, normal.into()).into();
    }
}

/// `tangent` made unit and perpendicular to `normal` with w = ±1, or any such tangent if it cannot be.
pub fn tangent_across(tangent: [f32; 4], normal: Vec3) -> Vec4 {
    orthonormal(tangent, normal).unwrap_or_else(|| normal.any_orthonormal_vector().extend(1.0))
}

fn orthonormal([x, y, z, w]: [f32; 4], normal: Vec3) -> Option<Vec4> {
    let across = unit([x, y, z])?.reject_from_normalized(normal);
    (across.length() > 1e-3).then(|| across.normalize().extend(if w < 0.0 { -1.0 } else { 1.0 }))
}

/// By way of doubles, whose squares neither overflow nor vanish.
fn unit(vector: [f32; 3]) -> Option<Vec3> {
    Vec3::from(vector).as_dvec3().try_normalize().map(|unit| unit.as_vec3())
}

fn face_normal(corners: &[[f32; 3]]) -> Option<Vec3> {
    let [a, b, c] = corners.first_chunk()?.map(|corner| Vec3::from(corner).as_dvec3());
    (b - a).cross(c - a).try_normalize().map(|unit| unit.as_vec3())
}

pub fn uvs(geometry: &Geometry, set: usize) -> &[[f32; 2]] {
    if set == 0 { &geometry.uvs } else { &geometry.second_uvs }
}

/// Unwelded triangles, as MikkTSpace (Mikkelsen 2008) reads and writes them.
struct Corners<'a> {
    geometry: &'a mut Geometry,
    set: usize,
}

impl bevy_mikktspace::Geometry for Corners<'_> {
    fn num_faces(&self) -> usize {
        self.geometry.positions.len() / 3
    }

    fn num_vertices_of_face(&self, _: usize) -> usize {
        3
    }

    fn position(&self, face: usize, corner: usize) -> [f32; 3] {
        self.geometry.positions[3 * face + corner]
    }

    fn normal(&self, face: usize, corner: usize) -> [f32; 3] {
        self.geometry.normals[3 * face + corner]
    }

    fn tex_coord(&self, face: usize, corner: usize) -> [f32; 2] {
        uvs(self.geometry, self.set)[3 * face + corner]
    }

    fn set_tangent(&mut self, space: Option<TangentSpace>, face: usize, corner: usize) {
        let normal = self.normal(face, corner).into();
        let tangent = &mut self.geometry.tangents[3 * face + corner];
        if let Some(space) = space.filter(|_| orthonormal(*tangent, normal).is_none()) {
            *tangent = space.tangent_encoded();
        }
    }
}
