//! What a mesh that follows a skeleton needs besides its vertices.

use super::vertices::{Vertices, shapes};
use crate::bake::store::Asset;
use crate::scene::Geometry;
use glam::{Affine3A, Quat, Vec2, Vec3};
use s72_pak::{Bounds, Influence, JointBounds};
use std::collections::BTreeMap;

/// How far each joint turns in [`trial_offsets`], in radians. Two neighbours then differ by nearly a right angle.
const TRIAL_TURN: f32 = 1.0;
const GOLDEN_ANGLE: f32 = 2.399_963;

/// Adds the influences of the vertices at `order` as the asset's second blob, and the bounds of each joint.
pub fn add(asset: &mut Asset<Vec<u8>>, vertices: Vertices, order: &[u32]) {
    let influences = &vertices.geometry.influences;
    let set_count = if influences.iter().any(|[_, second]| second.weights != [0; 4]) { 2 } else { 1 };
    let of_set = |set: usize| order.iter().map(move |&vertex| influences[vertices.source(vertex)][set]);
    asset.blobs.push(bytemuck::cast_slice(&Vec::from_iter((0..set_count).flat_map(of_set))).to_vec());
    let boxes = joint_bounds(vertices.geometry).into_iter();
    asset.tables.joint_bounds.extend(boxes.map(|(joint, bounds)| JointBounds { joint: joint.into(), bounds }));
}

/// How far each vertex moves when every joint turns its own way. Empty for a mesh without joints.
///
/// A straight limb needs no vertices at its elbow until it bends, so the simplifier is asked to keep these too.
pub fn trial_offsets(geometry: &Geometry) -> Vec<Vec3> {
    let turn = |(joint, bounds): (u16, Bounds)| {
        // The axes lie on a spiral over the sphere, so that joints with neighbouring numbers turn very differently.
        let z = 2.0 * (0.3 + f32::from(joint) * std::f32::consts::SQRT_2).fract() - 1.0;
        let axis = (Vec2::from_angle(1.0 + f32::from(joint) * GOLDEN_ANGLE) * (1.0 - z * z).sqrt()).extend(z);
        let rotation = Quat::from_axis_angle(axis.normalize(), TRIAL_TURN);
        (joint, Affine3A::from_rotation_translation(rotation, bounds.center() - rotation * bounds.center()))
    };
    let turns: BTreeMap<u16, Affine3A> = joint_bounds(geometry).into_iter().map(turn).collect();
    let offset = |(sets, &position): (&[Influence; 2], &[f32; 3])| {
        let position = Vec3::from(position);
        weighted(sets)
            .map(|(joint, weight)| (turns[&joint].transform_point3(position) - position) * weight)
            .sum::<Vec3>()
    };
    geometry.influences.iter().zip(&geometry.positions).map(offset).collect()
}

fn joint_bounds(geometry: &Geometry) -> BTreeMap<u16, Bounds> {
    let mut boxes = BTreeMap::new();
    for (sets, &position) in shapes(geometry).flat_map(|(positions, _)| geometry.influences.iter().zip(positions)) {
        for (joint, _) in weighted(sets) {
            let bounds = boxes.entry(joint).or_insert(Bounds::EMPTY);
            *bounds = bounds.union(Bounds { min: position, max: position });
        }
    }
    boxes
}

/// The joints that move a vertex, with their weights.
fn weighted(sets: &[Influence; 2]) -> impl Iterator<Item = (u16, f32)> {
    let pairs = sets.iter().flat_map(|set| set.joints.into_iter().zip(set.weights));
    pairs.filter(|&(_, weight)| weight > 0).map(|(joint, weight)| (joint, f32::from(weight) / f32::from(u16::MAX)))
}
