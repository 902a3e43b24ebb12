//! The node hierarchy, and what hangs on it.

use super::Importer;
use super::extensions::VISIBILITY;
use super::morph::WeightKeys;
use crate::diagnostic::Place;
use crate::import::model::append;
use crate::scene::{Channel, Node};
use glam::{Affine3A, Mat4, Quat, Vec3, Vec4};
use gltf::json::accessor::Type;
use gltf::json::{self, Index};
use std::collections::{BTreeMap, HashMap, HashSet};

/// Where each node stands in the y-up world before any animation; `None` if it is not in the scene.
pub type RestPose = [Option<Affine3A>];

pub fn rest_pose(nodes: &[Node], roots: &[usize]) -> Vec<Option<Affine3A>> {
    let mut pose = vec![None; nodes.len()];
    let mut pending: Vec<_> = roots.iter().map(|&root| (root, Affine3A::IDENTITY)).collect();
    while let Some((index, parent)) = pending.pop() {
        // Only a broken file reaches a node twice, and validation reports its cycles.
        if pose[index].is_none() {
            let node = &nodes[index];
            let world = parent * parent_from_node(node);
            pose[index] = Some(world);
            pending.extend(node.children.iter().map(|&child| (child, world)));
        }
    }
    pose
}

pub fn parent_from_node(node: &Node) -> Affine3A {
    let local = Affine3A::from_scale_rotation_translation(node.scale, unit(node.rotation), node.translation);
    local * node.matrix.as_deref().copied().unwrap_or_default()
}

/// The roots of a file that has no scene.
pub fn parentless(nodes: &[Node]) -> Vec<usize> {
    let mut is_child = vec![false; nodes.len()];
    nodes.iter().flat_map(|node| &node.children).for_each(|&child| is_child[child] = true);
    (0..nodes.len()).filter(|&index| !is_child[index]).collect()
}

pub fn unit(rotation: Quat) -> Quat {
    Vec4::from(rotation).try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4)
}

#[derive(serde::Deserialize)]
struct Instancing {
    attributes: BTreeMap<String, Index<json::Accessor>>,
}

#[derive(serde::Deserialize)]
struct Visibility {
    visible: Option<bool>,
}

impl Importer<'_, '_> {
    /// A node with its transform and children, and nothing on it yet.
    pub(super) fn transform_node(&mut self, index: usize) -> Node {
        let node = &self.root.nodes[index];
        let origin = self.origin("/nodes", index, &node.name);
        Node {
            translation: node.translation.map_or(Vec3::ZERO, Vec3::from),
            rotation: node.rotation.map_or(Quat::IDENTITY, |rotation| Quat::from_array(rotation.0)),
            scale: node.scale.map_or(Vec3::ONE, Vec3::from),
            matrix: node.matrix.map(|matrix| Box::new(Affine3A::from_mat4(Mat4::from_cols_array(&matrix)))),
            children: node
                .children
                .as_ref()
                .map_or_else(Vec::new, |list| self.node_indices(list, &origin.place.key("children"))),
            ..Node::new(origin)
        }
    }

    /// Those of the list at `place` that are nodes.
    pub(super) fn node_indices(&mut self, list: &[Index<json::Node>], place: &Place) -> Vec<usize> {
        let checked = |(i, &node): (usize, &Index<json::Node>)| self.follow(node, &place.key(i)).map(|_| node.value());
        list.iter().enumerate().filter_map(checked).collect()
    }

    /// Gives the nodes of the scene their meshes, cameras and lights. Returns new roots, which hold the skinned meshes.
    pub(super) fn attach_node_contents(&mut self, pose: &RestPose, morphs: &HashMap<usize, WeightKeys>) -> Vec<usize> {
        let (hidden, mut holders) = (self.hidden_nodes(), Vec::new());
        for (index, node) in self.root.nodes.iter().enumerate().filter(|&(index, _)| pose[index].is_some()) {
            self.scene.nodes[index].camera = node.camera.and_then(|camera| self.add_camera(camera, index));
            if hidden.contains(&index) {
                continue;
            }
            if let Some(mesh) = node.mesh {
                let rig = node.skin.and_then(|skin| self.rig(skin, index, pose));
                let (parts, skinned) =
                    self.mesh_parts(mesh, index, rig.as_ref(), morphs.get(&index)).unwrap_or_default();
                self.scene.nodes[index].parts = parts;
                let first_instance = self.scene.nodes.len();
                self.spread_instances(index);
                if let Some(rig) = rig.filter(|_| !skinned.is_empty()) {
                    let copies: Vec<_> = self.scene.nodes[first_instance..].iter().map(parent_from_node).collect();
                    holders.push(self.hold((index, pose[index].unwrap_or_default()), &rig, skinned, &copies));
                }
            }
            let light = node.extensions.as_ref().and_then(|extensions| extensions.khr_lights_punctual.as_ref());
            self.scene.nodes[index].light = light.and_then(|reference| self.add_punctual_light(reference.light, index));
        }
        holders
    }

    /// KHR_node_visibility: the nodes whose meshes and lights no animation ever shows.
    fn hidden_nodes(&mut self) -> HashSet<usize> {
        let drivers = self.scene.drivers.iter().filter(|driver| driver.channel == Channel::VISIBILITY);
        let driven: HashSet<usize> = drivers.map(|driver| driver.node).collect();
        let (mut hidden, mut pending) = (HashSet::new(), Vec::new());
        for (index, node) in self.root.nodes.iter().enumerate().filter(|(index, _)| !driven.contains(index)) {
            let (others, place) = (node.extensions.as_ref().map(|all| &all.others), self.element("/nodes", index));
            if let Some((Visibility { visible: Some(false) }, _)) = self.extension(others, VISIBILITY, &place) {
                pending.push(index);
            }
        }
        while let Some(node) = pending.pop() {
            if hidden.insert(node) {
                pending.extend(&self.scene.nodes[node].children);
            }
        }
        hidden
    }

    /// EXT_mesh_gpu_instancing: moves a node's mesh to one new child for each instance.
    fn spread_instances(&mut self, index: usize) -> Option<()> {
        let others = self.root.nodes[index].extensions.as_ref().map(|all| &all.others);
        let (Instancing { attributes }, place) =
            self.extension(others, "EXT_mesh_gpu_instancing", &self.element("/nodes", index))?;
        let place = place.key("attributes");
        let (first_key, &first) = attributes.first_key_value()?;
        // It may be an attribute of the application's own, such as `_ID`, which says only how many there are.
        let any_type = [Type::Scalar, Type::Vec2, Type::Vec3, Type::Vec4, Type::Mat2, Type::Mat3, Type::Mat4];
        let count = self.accessor(first, &place.key(first_key), &any_type)?.count;
        let mut read = |key: &str, kind| match attributes.get(key) {
            Some(&accessor) => {
                self.accessor_of(count, accessor, &place.key(key), &[kind]).and_then(|found| self.floats(&found))
            }
            None => Some(Vec::new()),
        };
        let (translations, rotations) = (read("TRANSLATION", Type::Vec3)?, read("ROTATION", Type::Vec4)?);
        let scales = read("SCALE", Type::Vec3)?;
        let (translations, rotations, scales) =
            (translations.as_chunks().0, rotations.as_chunks().0, scales.as_chunks().0);
        let parts = std::mem::take(&mut self.scene.nodes[index].parts);
        for i in 0..count {
            let instance = Node {
                translation: translations.get(i).copied().map_or(Vec3::ZERO, Vec3::from_array),
                rotation: rotations.get(i).copied().map_or(Quat::IDENTITY, |rotation| unit(Quat::from_array(rotation))),
                scale: scales.get(i).copied().map_or(Vec3::ONE, Vec3::from_array),
                parts: parts.clone(),
                ..Node::new(self.scene.nodes[index].origin.clone())
            };
            let instance = append(&mut self.scene.nodes, instance);
            self.scene.nodes[index].children.push(instance);
        }
        Some(())
    }
}
