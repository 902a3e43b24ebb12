//! The node hierarchy, and what hangs on it.

use super::morph::WeightKeys;
use super::{Importer, document};
use crate::diagnostic::{Origin, Place};
use crate::import::model::{self, append};
use crate::scene::{Camera, Node, Projection};
use glam::{Affine3A, Mat4, Quat, Vec2, Vec3, Vec4};
use gltf::json::accessor::Type;
use gltf::json::{self, Index, camera};
use s72_pak::Bounds;
use std::collections::{BTreeMap, HashMap};

/// Where each node stands in the y-up world before any animation; `None` if it is not in the scene.
pub type RestPose = [Option<Affine3A>];

pub fn rest_pose(nodes: &[Node], roots: &[usize]) -> Vec<Option<Affine3A>> {
    let mut pose = vec![None; nodes.len()];
    let mut pending: Vec<_> = roots.iter().map(|&root| (root, Affine3A::IDENTITY)).collect();
    while let Some((index, parent)) = pending.pop() {
        // Only a broken file reaches a node twice, and validation reports its cycles.
        if pose[index].is_none() {
            let node = &nodes[index];
            let local = Affine3A::from_scale_rotation_translation(node.scale, unit(node.rotation), node.translation);
            let world = parent * local * node.matrix.as_deref().copied().unwrap_or_default();
            pose[index] = Some(world);
            pending.extend(node.children.iter().map(|&child| (child, world)));
        }
    }
    pose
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

    /// Gives the nodes of the scene their meshes, cameras and lights.
    pub(super) fn attach_node_contents(&mut self, pose: &RestPose, morphs: &HashMap<usize, WeightKeys>) {
        let (mut bounds, mut lights) = (Bounds::EMPTY, Vec::new());
        for (index, node) in self.root.nodes.iter().enumerate() {
            let Some(world) = pose[index] else { continue };
            if let Some(mesh) = node.mesh {
                self.scene.nodes[index].parts =
                    self.mesh_parts(mesh, index, pose, morphs.get(&index)).unwrap_or_default();
                self.spread_instances(index);
                bounds = bounds.union(self.stated_bounds(mesh).transformed(&world));
            }
            self.scene.nodes[index].camera = node.camera.and_then(|camera| self.add_camera(camera, index));
            let light = node.extensions.as_ref().and_then(|extensions| extensions.khr_lights_punctual.as_ref());
            let light = light.and_then(|reference| self.add_punctual_light(reference.light, index));
            self.scene.nodes[index].light = light;
            lights.extend(light.map(|light| (light, Vec3::from(world.translation))));
        }
        model::meter_lights(&mut self.scene, &lights, bounds, self.import.diagnostics);
    }

    /// EXT_mesh_gpu_instancing: moves a node's mesh to one new child for each instance.
    fn spread_instances(&mut self, index: usize) -> Option<()> {
        const EXTENSION: &str = "EXT_mesh_gpu_instancing";
        let extension = self.root.nodes[index].extensions.as_ref()?.others.get(EXTENSION)?;
        let place = self.element("/nodes", index).key("extensions").key(EXTENSION);
        let Instancing { attributes } = document::typed(extension.clone(), &place, self.import.diagnostics)?;
        let place = place.key("attributes");
        let (first_key, &first) = attributes.first_key_value()?;
        let count = self.follow(first, &place.key(first_key))?.count.0 as usize;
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
        for i in 0..translations.len().max(rotations.len()).max(scales.len()) {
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

    /// Each use of a camera becomes one with a name of its own, so that `--camera` can pick it.
    fn add_camera(&mut self, index: Index<json::Camera>, node: usize) -> Option<usize> {
        let camera = self.follow(index, &self.element("/nodes", node).key("camera"))?;
        let place = self.element("/cameras", index.value());
        let (projection, aspect, near, far) = match self.known(camera.type_, &place, "type")? {
            camera::Type::Perspective => {
                let lens = self.required(camera.perspective.as_ref(), &place, "perspective")?;
                (Projection::Perspective { vfov: lens.yfov }, lens.aspect_ratio, lens.znear, lens.zfar)
            }
            camera::Type::Orthographic => {
                let lens = self.required(camera.orthographic.as_ref(), &place, "orthographic")?;
                let projection = Projection::Orthographic { half_height: lens.ymag.abs(), center: Vec2::ZERO };
                (projection, Some((lens.xmag / lens.ymag).abs()), lens.znear, Some(lens.zfar))
            }
        };
        let given = [&camera.name, &self.root.nodes[node].name].into_iter().flatten().find(|name| !name.is_empty());
        let mut name = given.cloned().unwrap_or_else(|| format!("camera{index}"));
        while !self.converted.camera_names.insert(name.clone()) {
            name = format!("{name}.{node}");
        }
        Some(append(
            &mut self.scene.cameras,
            Camera { origin: Origin::new(name, place), projection, aspect, near, far },
        ))
    }
}
