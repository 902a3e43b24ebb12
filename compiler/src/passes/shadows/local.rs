//! Fits the shadow of a spot or a sphere light.

use super::Fit;
use super::casters::Casters;
use crate::spatial::max_stretch;
use crate::spatial::sweep::SweptPose;
use crate::spatial::triangle::{Triangle, distance_to_box, distance_to_triangle, grown};
use glam::{Mat3A, Vec3, Vec3A};
use s72_pak::{Bounds, Light, LightKind, Shadow, ShadowProjection};

/// Beyond this angle off its axis, one map would be too coarse in its middle, so a spot gets a cube.
const WIDEST_SPOT: f32 = 62.5_f32.to_radians();
/// Widens a spot's map beyond its cone.
const SPOT_MARGIN: f32 = 1.05;
/// The least and the greatest `tan_half_fov` of a cube's faces. The penumbra filter never leaves a face.
const CUBE_MARGINS: [f32; 2] = [1.05, 1.5];
/// The least `near`, as a share of `far`.
const NEAR_FLOOR: f32 = 1e-4;
/// Keeps the nearest and the farthest caster clear of the planes, in spite of rounding.
const PLANE_MARGIN: f32 = 1.02;

pub fn fit(light: &Light, poses: &[SweptPose], side: f32, casters: &Casters) -> Fit {
    let origin = Bounds::around([Vec3::ZERO]);
    let path = poses.iter().map(|pose| pose.enclose(&origin)).fold(Bounds::EMPTY, Bounds::union);
    let everything = casters.instances.bounds().union(path);
    let span = (everything.center() - path.center()).abs() + everything.half_size() + path.half_size();
    let limit = if light.limit > 0.0 { light.limit } else { f32::MAX };
    let far = (span.length() * PLANE_MARGIN).min(limit).max(1e-12);
    let floor = far * NEAR_FLOOR;

    let distance = poses.iter().fold(far, |best, pose| {
        let (at, motion_bound) = (pose.world_from.translation, pose.motion_bound.shift);
        let to_triangle = |triangle, doubt| distance_to_triangle(triangle, at) - motion_bound - doubt;
        casters.nearest(floor..=best, |bounds| distance_to_box(bounds, at) - motion_bound, to_triangle)
    });
    let (projection, tan_half_fov, side, tiles) = if light.kind == LightKind::SPOT && light.outer_angle <= WIDEST_SPOT {
        (ShadowProjection::PERSPECTIVE, (light.outer_angle.tan() * SPOT_MARGIN).max(1e-4), side, 1)
    } else {
        let radius = light.radius * poses.iter().map(|it| max_stretch(it.world_from.matrix3)).fold(0.0, f32::max);
        let tan_half_fov = (CUBE_MARGINS[0] + radius / distance).min(CUBE_MARGINS[1]);
        (ShadowProjection::CUBE, tan_half_fov, (side * tan_half_fov).ceil(), 6)
    };

    // Only a light that stands still has maps with a fixed view.
    let views = match poses {
        [still] if still.motion_bound.shift == 0.0 && still.motion_bound.bend == 0.0 => {
            Pyramid::of(projection, still, tan_half_fov)
        }
        _ => Vec::new(),
    };
    let is_seen = |bounds: &Bounds| views.is_empty() || views.iter().any(|view| view.may_see(bounds));
    // A point in the corner of a map has the least depth for its distance.
    let slant = (1.0 + 2.0 * tan_half_fov * tan_half_fov).sqrt();
    let depth = if views.is_empty() { distance / slant } else { least_depth(&views, slant, floor..=far, casters) };

    let within_limit = |bounds: &Bounds| {
        let gap = (bounds.center() - path.center()).abs() - bounds.half_size() - path.half_size();
        gap.max(Vec3::ZERO).length() <= limit
    };
    let (listed, casters_change) = casters.in_reach(|bounds| within_limit(bounds) && is_seen(bounds));
    let near = (depth / PLANE_MARGIN).max(floor);
    let shadow = Shadow { projection, tan_half_fov, near, far, ..Shadow::default() };
    Fit { shadow, side, tiles, casters: listed, casters_change }
}

/// A lower bound on the depth of any caster in any of the views.
fn least_depth(views: &[Pyramid], slant: f32, range: std::ops::RangeInclusive<f32>, casters: &Casters) -> f32 {
    let to_box = |bounds: &Bounds| {
        let depths = views.iter().filter(|view| view.may_see(bounds)).map(|view| view.extent(bounds, view.ahead)[0]);
        depths.fold(f32::INFINITY, f32::min).max(distance_to_box(bounds, views[0].apex) / slant)
    };
    let to_triangle = |triangle: Triangle, doubt| {
        let bounds = grown(&Bounds::around(triangle.map(Vec3::from)), doubt);
        let depths = views.iter().filter(|view| view.may_see(&bounds)).map(|view| view.depth_of(triangle, doubt));
        depths.fold(f32::INFINITY, f32::min)
    };
    casters.nearest(range, to_box, to_triangle)
}

/// What one map sees.
struct Pyramid {
    apex: Vec3A,
    ahead: Vec3A,
    /// Unit normals of the four sides, pointing in.
    sides: [Vec3A; 4],
}

impl Pyramid {
    fn of(projection: ShadowProjection, pose: &SweptPose, tan_half_fov: f32) -> Vec<Self> {
        let along = |[right, up, ahead]: [Vec3A; 3]| {
            let sides = [right, -right, up, -up].map(|side| (ahead * tan_half_fov + side).normalize());
            Self { apex: pose.world_from.translation, ahead, sides }
        };
        if projection == ShadowProjection::PERSPECTIVE {
            let Mat3A { x_axis, y_axis, z_axis } = pose.axes();
            return vec![along([x_axis, y_axis, -z_axis])];
        }
        let [x, y, z] = Vec3A::AXES;
        [[y, z, x], [y, z, -x], [z, x, y], [z, x, -y], [x, y, z], [x, y, -z]].map(along).into()
    }

    fn may_see(&self, bounds: &Bounds) -> bool {
        [&self.ahead].into_iter().chain(&self.sides).all(|&normal| self.extent(bounds, normal)[1] >= 0.0)
    }

    /// How far from the apex a box starts and ends along a unit `direction`.
    fn extent(&self, bounds: &Bounds, direction: Vec3A) -> [f32; 2] {
        let [a, b] = [bounds.min, bounds.max].map(|corner| (Vec3A::from(corner) - self.apex) * direction);
        [a.min(b).element_sum(), a.max(b).element_sum()]
    }

    /// The least depth of anything in view that is within `doubt` of the triangle (Sutherland and Hodgman 1974).
    fn depth_of(&self, triangle: Triangle, doubt: f32) -> f32 {
        let mut polygon: Vec<Vec3A> = triangle.map(|corner| corner - self.apex).into();
        for side in self.sides {
            let mut clipped = Vec::new();
            for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                let (from_height, to_height) = (side.dot(from) + doubt, side.dot(to) + doubt);
                clipped.extend((from_height >= 0.0).then_some(from));
                if (from_height >= 0.0) != (to_height >= 0.0) {
                    clipped.push(from.lerp(to, from_height / (from_height - to_height)));
                }
            }
            polygon = clipped;
        }
        polygon.iter().map(|corner| corner.dot(self.ahead) - doubt).fold(f32::INFINITY, f32::min)
    }
}
