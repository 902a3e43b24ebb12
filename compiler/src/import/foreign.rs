//! What the importers of the ray tracers' formats, AFF and Lightmetrica, have in common.

use crate::scene::Geometry;
use glam::{Mat3, Quat, Vec2, Vec3};

/// The rotation that points -z along `forward` with +y toward `up`, unless they are zero or parallel.
pub fn look_along(forward: Vec3, up: Vec3) -> Option<Quat> {
    let back = -forward.try_normalize()?;
    let right = up.cross(back).try_normalize()?;
    Some(Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back)).normalize())
}

/// The side of each shadow map when this many share the atlas with their margins; 0 if they are too many to be of use.
pub fn shadow_side(maps: usize) -> u32 {
    match maps {
        0..=6 => 2048,
        7..=24 => 1024,
        25..=96 => 512,
        97..=384 => 256,
        _ => 0,
    }
}

#[derive(Clone, Copy, Default)]
pub struct Corner {
    pub position: Vec3,
    /// The normal, which may have any length, and is zero if the source gives none.
    pub normal: Vec3,
    pub uv: Option<Vec2>,
}

impl Corner {
    pub fn at(position: Vec3) -> Self {
        Self { position, ..Self::default() }
    }
}

/// The unit normal of the side from which the corners run counter-clockwise, or any if there is no area.
pub fn face_normal([a, b, c]: &[Corner; 3]) -> Vec3 {
    let edge = |to: &Corner| (to.position - a.position).as_dvec3();
    edge(b).cross(edge(c)).try_normalize().map_or(Vec3::Z, |normal| normal.as_vec3())
}

/// Whether the normals are on the other side from the one that the winding makes the front.
pub fn opposes_normals(corners: &[Corner; 3]) -> bool {
    face_normal(corners).dot(corners.iter().map(|corner| corner.normal.normalize_or_zero()).sum()) < 0.0
}

/// Appends a triangle, flat where it has no normals and wound to face the way of those that it has.
pub fn push_triangle(geometry: &mut Geometry, mut corners: [Corner; 3]) {
    if opposes_normals(&corners) {
        corners.swap(1, 2);
    }
    let flat = face_normal(&corners);
    for corner in corners {
        geometry.indices.push(geometry.positions.len() as u32);
        geometry.positions.push(corner.position.into());
        geometry.normals.push(corner.normal.normalize_or(flat).into());
        geometry.uvs.extend(corner.uv.map(|uv| uv.to_array()));
    }
}
