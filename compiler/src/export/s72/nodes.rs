//! The graph and its cameras. Instancing stays as it is; what one Scene'72 node cannot hold goes on children.

use super::Exporter;
use super::drivers::{self, NodeDrivers};
use super::lighting::Lighting;
use super::meshes::Meshes;
use super::object::Object;
use super::transform::{Trs, decompose};
use crate::scene::{Camera, Channel, Node, Projection, Scene};
use glam::{Affine3A, Quat, Vec3, Vec4};
use std::collections::{HashMap, HashSet};

/// An orthographic camera is imitated from this many half heights farther back.
const TELEPHOTO: f32 = 200.0;

/// A node that the roots lead to, and where its first instance stands at rest.
pub struct Reached {
    pub node: usize,
    pub world_from_node: Affine3A,
}

/// The nodes that the roots reach, in the order of a depth-first walk.
pub fn reach(scene: &Scene) -> Vec<Reached> {
    let (mut reached, mut seen) = (Vec::new(), vec![false; scene.nodes.len()]);
    let mut pending: Vec<_> = scene.roots.iter().rev().map(|&root| (root, Affine3A::IDENTITY)).collect();
    while let Some((index, parent)) = pending.pop() {
        if !std::mem::replace(&mut seen[index], true) {
            let node = &scene.nodes[index];
            let Trs { translation, rotation, scale } = own_transform(node);
            let local = Affine3A::from_scale_rotation_translation(scale, rotation, translation);
            let world_from_node = parent * local * node.matrix.as_deref().copied().unwrap_or_default();
            pending.extend(node.children.iter().rev().map(|&child| (child, world_from_node)));
            reached.push(Reached { node: index, world_from_node });
        }
    }
    reached
}

fn own_transform(node: &Node) -> Trs {
    let rotation = Vec4::from(node.rotation).try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4);
    Trs { translation: node.translation, rotation, scale: node.scale }
}

/// Leaves out what has its default value.
fn placed(node: Object, Trs { translation, rotation, scale }: Trs) -> Object {
    node.with_some("translation", (translation != Vec3::ZERO).then_some(translation.to_array()))
        .with_some("rotation", (rotation != Quat::IDENTITY).then_some(rotation.to_array()))
        .with_some("scale", (scale != Vec3::ONE).then_some(scale.to_array()))
}

impl Exporter<'_> {
    /// Returns the name of each of the scene's nodes, or an empty one for a node that is not reached.
    pub(super) fn add_nodes(&mut self, reached: &[Reached], meshes: &Meshes, lighting: &Lighting) -> Vec<String> {
        let scene = self.scene;
        let mut names = vec![String::new(); scene.nodes.len()];
        for &Reached { node, .. } in reached {
            names[node] = self.names.unique("NODE", &scene.nodes[node].origin.name);
        }
        let (mut cameras, mut drivers) = (HashMap::new(), drivers::by_node(scene));
        let is_looped_by_keys = scene.time_range.is_none_or(|range| range == drivers::span(scene));
        self.lose_if(
            !is_looped_by_keys,
            &scene.origin,
            "Scene'72 has no time range, so the animation runs from its first key to its last",
        );

        for &Reached { node: index, .. } in reached {
            let (node, name) = (&scene.nodes[index], &names[index]);
            let mut children = Vec::new();
            let mut camera = node
                .camera
                .map(|camera| cameras.entry(camera).or_insert_with(|| self.add_camera(&scene.cameras[camera])).clone());
            if let Some((camera, offset)) = camera.take_if(|(_, offset)| *offset != Vec3::ZERO) {
                let moved_back = |child: Object| child.with("translation", offset.to_array()).with("camera", camera);
                children.push(self.add_named("NODE", name, moved_back));
            }
            let mut parts = node.parts.iter().filter_map(|part| meshes.name_of(part));
            let mesh = parts.next();
            children.extend(parts.map(|mesh| self.add_named("NODE", name, |child| child.with("mesh", mesh))));
            children.extend(node.children.iter().map(|&child| names[child].clone()));

            let contents = |holder: Object| {
                holder
                    .with_some("mesh", mesh)
                    .with_some("camera", camera.map(|(name, _)| name))
                    .with_some("light", node.light.map(|light| &lighting.lights[&light]))
                    .with_some("environment", lighting.environment_on(index))
                    .with_some("children", Some(children).filter(|children| !children.is_empty()))
            };
            self.add_chain(index, name, drivers.remove(&index).unwrap_or_default(), contents);
        }
        names
    }

    /// Adds a node and, nested below it, those that stand for its visibility and its matrix. The last gets `contents`.
    fn add_chain(&mut self, index: usize, name: &str, drivers: NodeDrivers, contents: impl FnOnce(Object) -> Object) {
        let node = &self.scene.nodes[index];
        let (visibility, moving): (Vec<_>, Vec<_>) =
            drivers.into_iter().partition(|it| it.channel == Channel::VISIBILITY);
        let mut visibility = visibility.into_iter().next();
        if let Some(driver) = visibility.take_if(|_| !leads_only_to_meshes(self.scene, index)) {
            self.lose_if(
                true,
                &driver.origin,
                "Scene'72 cannot hide a light or a camera, so a node that holds one is always shown",
            );
        }

        let mut chain =
            Vec::from_iter(Some(own_transform(node)).filter(|&own| own != Trs::IDENTITY || !moving.is_empty()));
        let switch = visibility.map(|driver| (chain.len(), driver));
        chain.extend(switch.map(|_| Trs::IDENTITY));
        chain.extend(node.matrix.as_deref().map(decompose).unwrap_or_default());
        let last = chain.pop().unwrap_or(Trs::IDENTITY);

        let mut names = vec![name.to_owned()];
        for (link, transform) in chain.into_iter().enumerate() {
            names.push(self.names.unique("NODE", name));
            self.add(placed(Object::top("NODE", &names[link]), transform).with("children", &names[link + 1..]));
        }
        self.add(contents(placed(Object::top("NODE", &names[names.len() - 1]), last)));
        for (link, driver) in moving.into_iter().map(|driver| (0, driver)).chain(switch) {
            self.add_driver(driver, &names[link]);
        }
    }

    /// Returns its name, and how far it has to stand from its node.
    fn add_camera(&mut self, camera: &Camera) -> (String, Vec3) {
        let Camera { origin, projection, aspect, near, far } = camera;
        self.lose_if(
            aspect.is_none(),
            origin,
            "a Scene'72 camera cannot take the window's shape, so it gets an aspect of 16:9",
        );
        let (vfov, offset) = match *projection {
            Projection::Perspective { vfov } => (vfov, Vec3::ZERO),
            Projection::Orthographic { half_height, center } => {
                self.lose_if(
                    true,
                    origin,
                    "Scene'72 has no orthographic camera, so it becomes a distant one with a narrow view",
                );
                (2.0 * TELEPHOTO.recip().atan(), center.extend((TELEPHOTO * half_height.abs()).max(-2.0 * near)))
            }
        };
        let near = near + offset.z;
        let lens = Object::default()
            .with("aspect", aspect.unwrap_or(16.0 / 9.0))
            .with("vfov", vfov)
            .with("near", near)
            .with_some("far", far.map(|far| far + offset.z).filter(|&far| far > near && far.is_finite()));
        (self.add_named("CAMERA", &origin.name, |camera| camera.with_object("perspective", lens)), offset)
    }
}

/// Whether scaling a node to nothing does what hiding it does.
fn leads_only_to_meshes(scene: &Scene, node: usize) -> bool {
    let (mut seen, mut pending) = (HashSet::new(), vec![node]);
    while let Some(node) = pending.pop().map(|index| &scene.nodes[index]) {
        if node.light.or(node.camera).or(node.environment).is_some() {
            return false;
        }
        pending.extend(node.children.iter().filter(|&&child| seen.insert(child)));
    }
    true
}
