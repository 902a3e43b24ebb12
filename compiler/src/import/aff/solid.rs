//! Unit meshes for the shapes that a file gives by position and size.

use super::polygon::push_polygon;
use crate::import::foreign::Corner;
use crate::scene::Geometry;
use glam::{Vec2, Vec3};
use std::f32::consts::{GOLDEN_RATIO, PI, TAU};

/// All but the cone have their corners on the unit sphere.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Solid {
    Sphere {
        subdivisions: u32,
        inside: bool,
    },
    /// Open at both ends: of radius 1 at z = 0, and `tip / TIP_STEPS` at z = 1.
    Cone {
        subdivisions: u32,
        tip: u32,
    },
    Tetrahedron,
    Hexahedron,
    Octahedron,
    Dodecahedron,
}

/// Cones whose proportions differ only by the rounding of their text share a mesh.
const TIP_STEPS: f32 = 1000.0;

impl Solid {
    /// Keeps a sphere or a cone within 0.5% of its radius.
    pub const DEFAULT_SUBDIVISIONS: u32 = 3;
    pub const MAX_SUBDIVISIONS: u32 = 6;

    pub fn cone(tip_over_base: f32, subdivisions: u32) -> Self {
        Self::Cone { subdivisions, tip: (tip_over_base * TIP_STEPS).round() as u32 }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Sphere { .. } => "sphere",
            Self::Cone { .. } => "cone",
            Self::Tetrahedron => "tetrahedron",
            Self::Hexahedron => "hexahedron",
            Self::Octahedron => "octahedron",
            Self::Dodecahedron => "dodecahedron",
        }
    }

    /// Texture coordinates cost a seam, so they are made only on request.
    pub fn geometry(self, with_uvs: bool) -> Geometry {
        let mut faces = match self {
            Self::Sphere { subdivisions, inside } => sphere(subdivisions, if inside { -1.0 } else { 1.0 }),
            Self::Cone { subdivisions, tip } => cone(4 << subdivisions, tip as f32 / TIP_STEPS),
            Self::Tetrahedron => polyhedron(&tetrahedron(1.0), &tetrahedron(-1.0)),
            Self::Hexahedron => polyhedron(&symmetric(Vec3::ONE), &symmetric(Vec3::X)),
            Self::Octahedron => polyhedron(&symmetric(Vec3::X), &symmetric(Vec3::ONE)),
            Self::Dodecahedron => polyhedron(&dodecahedron(), &icosahedron()),
        };
        let mut geometry = Geometry::default();
        for face in &mut faces {
            if with_uvs {
                self.map(face);
            }
            push_polygon(&mut geometry, face);
        }
        geometry
    }

    /// An image covers each face of a cube, and wraps once around a cone's axis or the others' y.
    fn map(self, face: &mut [Corner]) {
        let middle: Vec3 = face.iter().map(|corner| corner.position).sum();
        let around = |p: Vec3| if matches!(self, Self::Cone { .. }) { p.y.atan2(p.x) } else { p.x.atan2(p.z) } / TAU;
        for (i, corner) in face.iter_mut().enumerate() {
            // Measured from the face's middle, so that no face straddles the seam.
            let offset = around(corner.position) - around(middle);
            let u = 0.5 + around(middle) + offset - offset.round();
            corner.uv = Some(match self {
                Self::Hexahedron => [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y][i],
                Self::Cone { .. } => Vec2::new(u, corner.position.z),
                _ => Vec2::new(u, 0.5 + corner.position.y.clamp(-1.0, 1.0).asin() / PI),
            });
        }
    }
}

type Face = Vec<Corner>;

/// A subdivided icosahedron whose normals point out if `side` is 1, and in if it is -1.
fn sphere(subdivisions: u32, side: f32) -> Vec<Face> {
    let faces = polyhedron(&icosahedron(), &dodecahedron());
    let mut triangles: Vec<[Vec3; 3]> = faces.iter().map(|face| [0, 1, 2].map(|i| face[i].position)).collect();
    for _ in 0..subdivisions {
        let split = |&[a, b, c]: &[Vec3; 3]| {
            let [ab, bc, ca] = [a + b, b + c, c + a].map(Vec3::normalize);
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
        };
        triangles = triangles.iter().flat_map(split).collect();
    }
    let corner = |position: Vec3| Corner { position, normal: side * position, uv: None };
    triangles.iter().map(|triangle| triangle.map(corner).to_vec()).collect()
}

fn cone(sides: u32, tip: f32) -> Vec<Face> {
    let corner = |side: u32, radius: f32, z: f32| {
        let outward = Vec2::from_angle(TAU * (side % sides) as f32 / sides as f32);
        Corner { position: (outward * radius).extend(z), normal: outward.extend(1.0 - tip), uv: None }
    };
    let lower = (0..sides).map(|i| vec![corner(i, 1.0, 0.0), corner(i + 1, 1.0, 0.0), corner(i, tip, 1.0)]);
    let upper = (0..sides).map(|i| vec![corner(i + 1, 1.0, 0.0), corner(i + 1, tip, 1.0), corner(i, tip, 1.0)]);
    lower.chain(upper.filter(|_| tip > 0.0)).collect()
}

/// A regular solid has a face toward each corner of its dual.
fn polyhedron(corners: &[Vec3], dual: &[Vec3]) -> Vec<Face> {
    let face = |&normal: &Vec3| {
        let height = corners.iter().map(|corner| corner.dot(normal)).fold(0.0, f32::max);
        let mut face: Vec<Vec3> = corners.iter().copied().filter(|corner| corner.dot(normal) > 0.99 * height).collect();
        let right = normal.any_orthonormal_vector();
        let angle = |corner: &Vec3| corner.dot(normal.cross(right)).atan2(corner.dot(right));
        face.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
        face.into_iter().map(Corner::at).collect()
    };
    dual.iter().map(face).collect()
}

/// The distinct unit vectors made by cycling `point`'s coordinates and changing their signs.
fn symmetric(point: Vec3) -> Vec<Vec3> {
    let point = point.normalize();
    let mut images = Vec::new();
    for variant in 0..24 {
        let sign = |axis: usize| if (variant >> axis) & 1 == 0 { 1.0 } else { -1.0 };
        let image = Vec3::from_array([0, 1, 2].map(|axis| sign(axis) * point[(axis + variant / 8) % 3]));
        if !images.contains(&image) {
            images.push(image);
        }
    }
    images
}

fn tetrahedron(sign: f32) -> Vec<Vec3> {
    let base = (0..3).map(|i| (Vec2::from_angle(TAU * i as f32 / 3.0) * 8f32.sqrt()).extend(-1.0) / 3.0);
    base.chain([Vec3::Z]).map(|corner| sign * corner).collect()
}

fn icosahedron() -> Vec<Vec3> {
    symmetric(Vec3::new(0.0, 1.0, GOLDEN_RATIO))
}

fn dodecahedron() -> Vec<Vec3> {
    [symmetric(Vec3::ONE), symmetric(Vec3::new(0.0, GOLDEN_RATIO, 1.0 / GOLDEN_RATIO))].concat()
}
