//! The joints and weights of a primitive's vertices.

use super::accessor::Accessor;
use crate::diagnostic::{Diagnostics, codes};
use crate::io::Sources;
use crate::scene::Geometry;
use glam::{Affine3A, Mat4, Vec3, Vec4};
use s72_pak::Influence;
use std::sync::Arc;

/// The sets of four joints that a moving vertex keeps.
pub const MAX_SETS: usize = 2;

#[derive(Clone)]
pub struct Skin {
    pub joint_count: usize,
    /// The joints' matrices that pose the mesh once and for all. Without them it keeps its influences.
    pub pose: Option<Arc<[Mat4]>>,
    /// Joints and weights, four of each per vertex. There is at least one set.
    pub sets: Vec<[Accessor; 2]>,
}

/// A joint, and its share of a vertex.
type Weight = (u16, f32);

impl Skin {
    /// Poses the shapes and the tangents of `geometry`, or gives it its influences.
    pub fn apply(&self, geometry: &mut Geometry, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<()> {
        let weights = self.weights(geometry.shapes[0].positions.len(), sources, diagnostics)?;
        let vertices = weights.chunks(4 * self.sets.len());
        let Some(pose) = &self.pose else {
            geometry.influences = vertices.map(quantize).collect();
            return Some(());
        };
        for (vertex, weights) in vertices.enumerate() {
            let terms = weights.iter().map(|&(joint, weight)| pose[usize::from(joint)] * weight);
            let matrix = Affine3A::from_mat4(terms.fold(Mat4::ZERO, |sum, term| sum + term));
            let for_normals = matrix.matrix3.inverse().transpose();
            for shape in &mut geometry.shapes {
                shape.positions[vertex] = matrix.transform_point3(shape.positions[vertex].into()).into();
                if let Some(normal) = shape.normals.get_mut(vertex) {
                    // A joint at a scale of zero leaves no direction.
                    *normal = (for_normals * Vec3::from(*normal)).normalize_or(Vec3::from(*normal)).into();
                }
            }
            if let Some(tangent) = geometry.tangents.get_mut(vertex) {
                let along = matrix.transform_vector3(Vec4::from(*tangent).truncate());
                *tangent = along.normalize_or_zero().extend(tangent[3]).into();
            }
        }
        Some(())
    }

    /// Four for each set, vertex after vertex. A vertex's are heaviest first, and sum to 1.
    fn weights(&self, count: usize, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<Weight>> {
        let each = 4 * self.sets.len();
        let mut all = vec![(0, 0.0); count * each];
        for (set, [joints, weights]) in self.sets.iter().enumerate() {
            let pairs = joints.integers(sources, diagnostics)?.into_iter().zip(weights.floats(sources, diagnostics)?);
            let counts = |weight: f32| weight.is_normal() && weight > 0.0;
            for (slot, (joint, weight)) in pairs.take(4 * count).enumerate().filter(|(_, pair)| counts(pair.1)) {
                let Some(joint) = u16::try_from(joint).ok().filter(|&it| usize::from(it) < self.joint_count) else {
                    let message = format!("joint {joint} is past the skin's {} joints", self.joint_count);
                    diagnostics.report(codes::scene::INDEX_OUT_OF_RANGE, message).at(joints.place.clone());
                    return None;
                };
                all[slot / 4 * each + 4 * set + slot % 4] = (joint, weight);
            }
        }
        all.chunks_mut(each).for_each(normalize);
        Some(all)
    }
}

/// A vertex without any weight follows the first joint.
fn normalize(weights: &mut [Weight]) {
    weights.sort_by(|a, b| b.1.total_cmp(&a.1));
    if weights[0].1 == 0.0 {
        weights[0].1 = 1.0;
    }
    let (heaviest, sum) = (weights[0].0, weights.iter().map(|it| f64::from(it.1)).sum::<f64>());
    for (joint, weight) in weights {
        // An idle place names a joint that the vertex reads anyway.
        (*joint, *weight) = if *weight > 0.0 { (*joint, (f64::from(*weight) / sum) as f32) } else { (heaviest, 0.0) };
    }
}

/// Rounds the running total, so that the result sums to exactly 1.
fn quantize(weights: &[Weight]) -> [Influence; MAX_SETS] {
    let kept = &weights[..weights.len().min(4 * MAX_SETS)];
    let whole = kept.iter().fold(0.0, |sum, it| sum + it.1);
    let mut sets = [Influence { joints: [kept[0].0; 4], weights: [0; 4] }; MAX_SETS];
    let (mut total, mut given) = (0.0, 0);
    for (slot, &(joint, weight)) in kept.iter().enumerate() {
        total += weight;
        let due = (total / whole * f32::from(u16::MAX)).round() as u16;
        (sets[slot / 4].joints[slot % 4], sets[slot / 4].weights[slot % 4]) = (joint, due - given);
        given = due;
    }
    sets
}
