//! Distances to triangles and boxes.

use super::bvh::{Bvh, Item};
use glam::{Vec3, Vec3A};
use s72_pak::Bounds;

pub type Triangle = [Vec3A; 3];

/// A BVH whose item indices count `triangles`.
pub fn bvh_over(triangles: impl Iterator<Item = Triangle>) -> Bvh {
    let item = |(index, corners): (usize, Triangle)| Item::new(index, Bounds::around(corners.map(Vec3::from)));
    Bvh::new(triangles.enumerate().map(item).collect(), 4)
}

/// Twice the area, along the front's normal.
pub fn area_vector([a, b, c]: Triangle) -> Vec3A {
    (b - a).cross(c - a)
}

pub fn point_at([a, b, c]: Triangle, weights: Vec3A) -> Vec3A {
    a + (b - a) * weights.y + (c - a) * weights.z
}

/// The barycentric weights of the triangle's point that is nearest to `point`.
pub fn nearest_weights(triangle: Triangle, point: Vec3A) -> Vec3A {
    let (normal, [a, b, c]) = (area_vector(triangle), triangle.map(|corner| corner - point));
    let areas = Vec3A::new(b.cross(c - b).dot(normal), c.cross(a - c).dot(normal), a.cross(b - a).dot(normal));
    if areas.min_element() >= 0.0 && areas.element_sum() > 0.0 {
        return areas / areas.element_sum();
    }
    let on_edge = |(from, to, from_weight, to_weight): (Vec3A, Vec3A, Vec3A, Vec3A)| {
        let length = from.distance_squared(to);
        let share = if length > 0.0 { (from.dot(from - to) / length).clamp(0.0, 1.0) } else { 0.0 };
        (from.lerp(to, share).length_squared(), from_weight.lerp(to_weight, share))
    };
    let [x, y, z] = Vec3A::AXES;
    let [first, others @ ..] = [(a, b, x, y), (b, c, y, z), (c, a, z, x)].map(on_edge);
    others.into_iter().fold(first, |best, edge| if edge.0 < best.0 { edge } else { best }).1
}

pub fn distance_to_triangle(triangle: Triangle, point: Vec3A) -> f32 {
    point_at(triangle, nearest_weights(triangle, point)).distance(point)
}

pub fn distance_to_box(bounds: &Bounds, point: Vec3A) -> f32 {
    (Vec3A::from(bounds.min) - point).max(point - Vec3A::from(bounds.max)).max(Vec3A::ZERO).length()
}

pub fn boxes_meet(a: &Bounds, b: &Bounds) -> bool {
    (0..3).all(|axis| a.min[axis] <= b.max[axis] && b.min[axis] <= a.max[axis])
}

pub fn grown(bounds: &Bounds, margin: f32) -> Bounds {
    Bounds { min: bounds.min.map(|it| it - margin), max: bounds.max.map(|it| it + margin) }
}
