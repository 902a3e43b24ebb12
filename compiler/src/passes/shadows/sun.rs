//! Fits a sun's box to the casters, and decides whether it needs cascades.

use super::Fit;
use super::casters::Casters;
use crate::spatial::sweep::SweptPose;
use crate::spatial::triangle::{distance_to_box, distance_to_triangle};
use glam::{Affine3A, Vec3};
use s72_pak::{Bounds, Pose, Shadow, ShadowProjection, Tables};

/// Texels that a shadow should have across a typical object.
const TEXELS_PER_OBJECT: f32 = 32.0;
/// Texels that it should have across a length equal to a camera's distance from what is nearest to it.
const TEXELS_PER_DISTANCE: f32 = 128.0;
/// How many times finer each cascade can be expected to be than the tile before it.
const CASCADE_GAIN: f32 = 4.0;
const MAX_CAMERAS_CONSIDERED: usize = 64;

pub fn fit(poses: &[SweptPose], side: f32, fine_texel: f32, casters: &Casters) -> Fit {
    let turns =
        |pose: &SweptPose| pose.motion_bound.bend > 0.0 || pose.world_from.matrix3 != poses[0].world_from.matrix3;
    let (center, half_size) = match poses {
        _ if casters.instances.items.is_empty() => (Vec3::ZERO, Vec3::ONE),
        [first, ..] if !poses.iter().any(turns) => tight_box(first, casters),
        _ => turning_box(poses, &casters.instances.bounds()),
    };
    let coarseness = 2.0 * half_size.x.max(half_size.y) / side / fine_texel;
    let cascades = (coarseness.log(CASCADE_GAIN).round() as u32).min(Shadow::MAX_CASCADES - 1);
    let (listed, casters_change) = casters.in_reach(|_| true);
    let shadow = Shadow {
        projection: ShadowProjection::ORTHOGRAPHIC,
        center: center.into(),
        half_size: half_size.into(),
        ..Shadow::default()
    };
    Fit { shadow, side, tiles: 1 + cascades as usize, casters: listed, casters_change }
}

/// The size of texel that would do justice to the scene's objects, and to what its cameras stand near.
pub fn fine_texel(casters: &Casters, tables: &Tables) -> f32 {
    let items = &casters.instances.items;
    let mut sizes: Vec<f32> =
        items.iter().step_by(items.len() / 1024 + 1).map(|it| 2.0 * it.bounds.half_size().length()).collect();
    sizes.sort_by(f32::total_cmp);
    let typical_size = sizes.get(sizes.len() / 2).copied().unwrap_or(f32::INFINITY);

    let pose = Pose::at(tables, tables.scene.time_range[0]);
    let nearest = tables.cameras.iter().take(MAX_CAMERAS_CONSIDERED).fold(f32::INFINITY, |best, camera| {
        let eye = pose.world_from(&camera.placement).translation;
        casters.nearest(0.0..=best, |it| distance_to_box(it, eye), |it, _| distance_to_triangle(it, eye))
    });
    (typical_size / TEXELS_PER_OBJECT).min(nearest / TEXELS_PER_DISTANCE)
}

/// The middle and half size of the least box along the light's axes around every caster's own box.
fn tight_box(pose: &SweptPose, casters: &Casters) -> (Vec3, Vec3) {
    let world_from_light = Affine3A::from_mat3(pose.axes().into());
    let light_from_world = world_from_light.inverse();
    let least = |edge: &dyn Fn(Bounds) -> f32| {
        let at_least = |bounds: &Bounds| edge(bounds.transformed(&light_from_world));
        casters.instances.least(f32::MIN..=f32::MAX, at_least, |item, _| {
            edge(casters.bounds_in(&light_from_world, item)).max(at_least(&item.bounds))
        })
    };
    let min = std::array::from_fn(|axis| least(&|bounds| bounds.min[axis]));
    let max = std::array::from_fn(|axis| -least(&|bounds| -bounds.max[axis]));
    let fitted = Bounds { min, max };
    (world_from_light.transform_point3(fitted.center()), fitted.half_size())
}

/// The same for a sun that turns, whose box has to hold `bounds` at every angle that it takes.
fn turning_box(poses: &[SweptPose], bounds: &Bounds) -> (Vec3, Vec3) {
    let radius = bounds.half_size().length();
    let half_size = |pose: &SweptPose| {
        // An axis moves by at most twice the bend over its length, and squaring up the others can double that.
        let shortest = Vec3::from([0, 1, 2].map(|axis| pose.world_from.matrix3.col(axis).length())).min_element();
        let turn = 4.0 * pose.motion_bound.bend / shortest.max(f32::MIN_POSITIVE);
        pose.axes().transpose().abs() * bounds.half_size() + radius * turn.min(1.0)
    };
    (bounds.center(), poses.iter().map(half_size).fold(Vec3::ZERO, Vec3::max).min(Vec3::splat(radius)))
}
