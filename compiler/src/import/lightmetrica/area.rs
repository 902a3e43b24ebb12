//! Stands a few wide spot lights in for a glowing mesh, with the same total power.

use crate::scene::{Cone, LightShape};
use glam::Vec3;
use std::f32::consts::{FRAC_PI_2, PI};

/// A ramp that follows Lambert's cosine and sends out the same flux: pi times the intensity on the axis.
/// The flux of a linear ramp is `2 pi (1 - (sin outer - sin inner) / (outer - inner))`.
const LAMBERTIAN_CONE: Cone = Cone { inner: 0.4615, outer: FRAC_PI_2, smooth: false };
/// Large triangles are quartered until there are this many, so that patches can cut across them.
const MIN_PIECES: usize = 1024;
/// How far a light stands clear of its patch, in radii.
const CLEARANCE: f32 = 0.02;

pub type Triangle = [Vec3; 3];

/// Part of an emitter, small and flat enough to be one light.
pub struct Patch {
    pub position: Vec3,
    pub normal: Vec3,
    pub area: f32,
}

impl Patch {
    /// With this radius the irradiance close up is pi times the radiance, as it is at the real surface.
    pub fn shape(&self) -> LightShape {
        LightShape::Local { radius: radius(self.area), limit: None, cone: Some(LAMBERTIAN_CONE), falls_off: true }
    }

    fn of(triangles: &[Triangle]) -> Self {
        let area = total_area(triangles);
        let normal = triangles.iter().map(area_vector).sum::<Vec3>().normalize_or(Vec3::Z);
        let middle = centroid(triangles);
        // The light stands in front of every corner, so that a curved emitter does not shadow its own light.
        let bulge = triangles.iter().flatten().map(|&corner| (corner - middle).dot(normal)).fold(0.0, f32::max);
        Self { position: middle + normal * (bulge + CLEARANCE * radius(area)), normal, area }
    }
}

/// Groups the triangles by the way they face, then halves the longest group until there are `wanted`.
pub fn patches(mut triangles: Vec<Triangle>, wanted: usize) -> Vec<Patch> {
    triangles.retain(|triangle| area_vector(triangle).length().is_normal());
    while wanted > 1 && (1..MIN_PIECES).contains(&triangles.len()) {
        triangles = triangles.iter().flat_map(quarters).collect();
    }
    let mut groups: Vec<Vec<Triangle>> = vec![Vec::new(); 6];
    for triangle in triangles {
        // Tilted a little, so that rounding cannot scatter a face that lies between two axes.
        let facing = area_vector(&triangle) * Vec3::new(1.0, 1.01, 1.02);
        let axis = facing.abs().max_position();
        groups[2 * axis + usize::from(facing[axis] < 0.0)].push(triangle);
    }
    groups.retain(|group| !group.is_empty());
    for _ in groups.len()..wanted {
        let length = |group: &Vec<Triangle>| extent(group).max_element();
        let Some(longest) = groups.iter_mut().max_by(|a, b| length(a).total_cmp(&length(b))) else { break };
        let (axis, middle) = (extent(longest).max_position(), centroid(longest));
        let upper = longest.extract_if(.., |triangle| center(triangle)[axis] > middle[axis]).collect();
        groups.push(upper);
    }
    groups.iter().filter(|group| total_area(group).is_normal()).map(|group| Patch::of(group)).collect()
}

pub fn total_area(triangles: &[Triangle]) -> f32 {
    triangles.iter().map(|triangle| f64::from(area_vector(triangle).length())).sum::<f64>() as f32
}

fn radius(area: f32) -> f32 {
    (area / PI).sqrt()
}

fn area_vector(&[a, b, c]: &Triangle) -> Vec3 {
    (b - a).cross(c - a) / 2.0
}

fn center(&[a, b, c]: &Triangle) -> Vec3 {
    (a + b + c) / 3.0
}

fn centroid(triangles: &[Triangle]) -> Vec3 {
    let moment = |triangle| (center(triangle) * area_vector(triangle).length()).as_dvec3();
    triangles.iter().map(moment).sum::<glam::DVec3>().as_vec3() / total_area(triangles)
}

fn extent(triangles: &[Triangle]) -> Vec3 {
    2.0 * s72_pak::Bounds::around(triangles.iter().map(center)).half_size()
}

fn quarters(&[a, b, c]: &Triangle) -> [Triangle; 4] {
    let (ab, bc, ca) = (a.midpoint(b), b.midpoint(c), c.midpoint(a));
    [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
}
