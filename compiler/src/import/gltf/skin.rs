//! Skins, which are applied once, with their joints at rest.

use super::Importer;
use super::accessor::Accessor;
use super::node::RestPose;
use crate::diagnostic::{Diagnostics, Place, codes};
use crate::io::Sources;
use crate::scene::Geometry;
use glam::{Affine3A, Mat4, Vec3, Vec4};
use gltf::json::accessor::Type;
use gltf::json::{self, Index};
use std::sync::Arc;

pub struct Skin {
    /// From the mesh's space as it was bound to that of its node, by joint.
    pub matrices: Arc<[Mat4]>,
    /// Joints and weights, four of each per vertex.
    pub influences: Vec<[Accessor; 2]>,
}

impl Importer<'_, '_> {
    pub(super) fn note_rest_pose(&mut self, place: Place) {
        self.caveats.approximated(place, "skins are shown in their rest pose, and their joints are not animated");
    }

    /// The matrices of [`Skin`], for the skin of `node`.
    pub(super) fn joint_matrices(
        &mut self,
        index: Index<json::Skin>,
        node: usize,
        pose: &RestPose,
    ) -> Option<Arc<[Mat4]>> {
        let skin = self.follow(index, &self.element("/nodes", node).key("skin"))?;
        let place = self.element("/skins", index.value());
        self.note_rest_pose(place.clone());
        let joints = self.node_indices(&skin.joints, &place.key("joints"));
        let inverse_binds = match skin.inverse_bind_matrices {
            Some(accessor) => {
                let accessor = self.accessor(accessor, &place.key("inverseBindMatrices"), &[Type::Mat4])?;
                self.floats(&accessor)?
            }
            None => Vec::new(),
        };
        // Joints alone place a skinned mesh, so its own node's transform is undone.
        let node_from_world = Some(pose[node]?.inverse()).filter(Affine3A::is_finite).unwrap_or_default();
        let matrix = |(i, joint): (usize, usize)| {
            let joint_from_mesh = inverse_binds.as_chunks().0.get(i).map_or(Mat4::IDENTITY, Mat4::from_cols_array);
            pose[joint].map_or(Mat4::IDENTITY, |world| Mat4::from(node_from_world * world) * joint_from_mesh)
        };
        (joints.len() == skin.joints.len()).then(|| joints.into_iter().enumerate().map(matrix).collect())
    }
}

impl Skin {
    /// Poses the shapes and the tangents of `geometry`.
    pub fn apply(&self, geometry: &mut Geometry, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<()> {
        for (vertex, matrix) in
            self.vertex_matrices(geometry.shapes[0].positions.len(), sources, diagnostics)?.iter().enumerate()
        {
            let for_normals = matrix.matrix3.inverse().transpose();
            for shape in &mut geometry.shapes {
                shape.positions[vertex] = matrix.transform_point3(shape.positions[vertex].into()).into();
                if let Some(normal) = shape.normals.get_mut(vertex) {
                    *normal = (for_normals * Vec3::from(*normal)).normalize_or_zero().into();
                }
            }
            if let Some(tangent) = geometry.tangents.get_mut(vertex) {
                let along = matrix.transform_vector3(Vec4::from(*tangent).truncate());
                *tangent = along.normalize_or_zero().extend(tangent[3]).into();
            }
        }
        Some(())
    }

    fn vertex_matrices(&self, count: usize, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<Affine3A>> {
        let mut sums = vec![Mat4::ZERO; count];
        for [joints, weights] in &self.influences {
            let pairs = joints.integers(sources, diagnostics)?.into_iter().zip(weights.floats(sources, diagnostics)?);
            for (slot, (joint, weight)) in pairs.enumerate().filter(|(_, (_, weight))| *weight != 0.0) {
                let Some(&matrix) = self.matrices.get(joint as usize) else {
                    let message = format!("joint {joint} is past the skin's {} joints", self.matrices.len());
                    diagnostics.report(codes::scene::INDEX_OUT_OF_RANGE, message).at(joints.place.clone());
                    return None;
                };
                sums[slot / 4] += matrix * weight;
            }
        }
        // The last element of a sum of affine matrices is the sum of their weights.
        let average =
            |sum: Mat4| if sum.w_axis.w > 0.0 { Affine3A::from_mat4(sum / sum.w_axis.w) } else { Affine3A::IDENTITY };
        Some(sums.into_iter().map(average).collect())
    }
}
