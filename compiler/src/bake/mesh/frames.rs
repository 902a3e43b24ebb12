//! Gives every vertex a unit normal, and a unit tangent at right angles to it.

use super::weld::unweld;
use crate::scene::Geometry;
use bevy_mikktspace::TangentSpace;
use glam::{Vec2, Vec3, Vec4};
use s72_pak::Topology;
use std::collections::HashMap;

/// MikkTSpace recurses once for each triangle at a vertex, and takes time in the square of their number.
const MAX_VALENCE: u32 = 256;
/// It also searches the whole mesh for each corner of a triangle that has two corners at one position.
const MAX_COLLAPSED: usize = 256;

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
        // Any corner that either leaves without a tangent gets one below.
        if suits_mikktspace(&geometry.positions) {
            bevy_mikktspace::generate_tangents(&mut Corners { geometry, set }).ok();
        } else {
            average_tangents(geometry, set);
        }
    }
    for (tangent, &normal) in geometry.tangents.iter_mut().zip(&geometry.normals) {
        *tangent = tangent_across(*tangent, normal.into()).into();
    }
}

/// Whether MikkTSpace would take linear time over these unwelded triangles.
fn suits_mikktspace(corners: &[[f32; 3]]) -> bool {
    // Adding zero turns -0 into 0.
    let positions: Vec<[f32; 3]> = corners.iter().map(|corner| corner.map(|value| value + 0.0)).collect();
    let (count, numbers) = meshopt::generate_vertex_remap(&positions, None);
    let mut valences = vec![0; count];
    numbers.iter().for_each(|&number| valences[number as usize] += 1);
    let collapsed = numbers.as_chunks().0.iter().filter(|[a, b, c]| a == b || b == c || c == a).count();
    valences.into_iter().all(|valence| valence <= MAX_VALENCE) && collapsed <= MAX_COLLAPSED
}

/// MikkTSpace's tangents for unwelded triangles, in linear time: at each vertex, the mean by angle of the tangents of
/// the triangles that are mirrored alike. It differs only in not asking that those triangles share edges.
fn average_tangents(geometry: &mut Geometry, set: usize) {
    let (positions, normals, uvs) = (&geometry.positions, &geometry.normals, uvs(geometry, set));
    let mut sums: HashMap<_, Vec3> = HashMap::new();
    let mut add_corner = |corner: usize| {
        let [a, b, c] = [0, 1, 2].map(|step| corner - corner % 3 + (corner + step) % 3);
        let [to_b, to_c] = [b, c].map(|other| Vec3::from(positions[other]) - Vec3::from(positions[a]));
        let [uv_b, uv_c] = [b, c].map(|other| Vec2::from(uvs[other]) - Vec2::from(uvs[a]));
        let area = uv_b.perp_dot(uv_c);
        let across = |vector: Vec3| unit(vector.reject_from_normalized(normals[a].into()).into()).unwrap_or_default();
        let tangent = across((to_b * uv_c.y - to_c * uv_b.y) * area.signum());
        let angle = across(to_b).dot(across(to_c)).clamp(-1.0, 1.0).acos();
        let bits = |value: f32| (value + 0.0).to_bits();
        let key = (positions[a].map(bits), normals[a].map(bits), uvs[a].map(bits), area < 0.0);
        *sums.entry(key).or_default() += if area == 0.0 { Vec3::ZERO } else { tangent * angle };
        key
    };
    let keys: Vec<_> = (0..positions.len()).map(&mut add_corner).collect();
    for ((tangent, &normal), key @ (.., is_mirrored)) in geometry.tangents.iter_mut().zip(&geometry.normals).zip(keys) {
        if orthonormal(*tangent, normal.into()).is_none() {
            *tangent = sums[&key].extend(if is_mirrored { -1.0 } else { 1.0 }).into();
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn averaged_tangents_are_those_of_mikktspace() {
        // A closed, wavy cone, whose texture is bent and is mirrored on one side.
        let rim =
            (0..40).map(|step| Vec2::from_angle(step as f32 * 0.157)).map(|at| at.extend(0.2 * (5.0 * at.x).sin()));
        let points: Vec<Vec3> = std::iter::once(Vec3::Z).chain(rim).collect();
        let mut ours = Geometry {
            topology: Topology::TRIANGLES,
            indices: (1..=40).flat_map(|step| [0, step, step % 40 + 1]).collect(),
            positions: points.iter().map(|point| point.to_array()).collect(),
            normals: points.iter().map(|point| (*point + Vec3::Z).normalize().into()).collect(),
            uvs: points.iter().map(|point| [point.x.max(-0.5 * point.x), point.y + 0.2 * point.x * point.x]).collect(),
            tangents: vec![[0.0; 4]; points.len()],
            ..Geometry::default()
        };
        let mut reference = ours.clone();
        complete_tangents(&mut reference, Some(0));
        unweld(&mut ours);
        average_tangents(&mut ours, 0);
        complete_tangents(&mut ours, None);
        assert!(reference.tangents.iter().any(|tangent| tangent[3] < 0.0));
        for (&ours, &reference) in ours.tangents.iter().zip(&reference.tangents) {
            assert!(Vec4::from(ours).abs_diff_eq(reference.into(), 1e-3), "{ours:?} is not {reference:?}");
        }
    }
}
