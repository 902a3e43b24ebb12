//! Picks the point that stands for a shadowed light in one sample of a still.

use glam::{Vec2, Vec3, Vec4};
use std::f32::consts::{PI, TAU};

/// Samples a sun's disc uniformly, as an offset from the direction of its middle. `sine` is that of its angular radius.
pub fn in_sun(middle: Vec3, sine: f32, point: Vec4) -> Vec3 {
    let drop = point.x * sine * sine / (1.0 + (1.0 - sine * sine).sqrt());
    across(middle, point.y) * (drop * (2.0 - drop)).sqrt() - middle * drop
}

/// Samples a point of a sphere of radius R, as an offset from its middle. The pdf at radius r is 1 / (pi^2 R^2 sqrt(R^2 - r^2)).
///
/// All receivers share the point, and this is the one pdf that is uniform over the sphere's disc from every distant
/// side. Where the disc's angular radius is a, a direction at angle t from its middle has the pdf
/// (3 cos^2 t - cos^2 a) / (2 pi sin^2 a). The points are best stratified as seen along `axis`.
pub fn in_sphere(radius: f32, axis: Vec3, point: Vec4) -> Vec3 {
    radius * (across(axis, point.y) * point.x.sqrt() + axis * (1.0 - point.x).sqrt() * (PI * point.z).cos())
}

/// The unit vector at right angles to `axis` that is this share of a turn around it.
fn across(axis: Vec3, turn: f32) -> Vec3 {
    let ((x, y), around) = (axis.any_orthonormal_pair(), Vec2::from_angle(TAU * turn));
    x * around.x + y * around.y
}
