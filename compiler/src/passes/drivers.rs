//! Decides which driver sets each channel of each node, and folds away those that never change.

use crate::scene::{Driver, Node, Scene};
use foldhash::HashMap;
use glam::{DAffine3, Quat, Vec3, Vec4};
use s72_pak::{Channel, Interpolation};

/// A node's translation, rotation and scale, and what drives them.
#[derive(Clone, Copy)]
pub struct NodeMotion {
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: Vec3,
    /// By channel, indices into the scene's drivers.
    pub drivers: [Option<usize>; 4],
}

impl NodeMotion {
    fn at_rest(node: &Node) -> Self {
        Self { translation: node.translation, rotation: node.rotation, scale: node.scale, drivers: [None; 4] }
    }

    pub fn is_driven(&self) -> bool {
        self.drivers != [None; 4]
    }

    /// The node's transform is in double precision, so that a long chain of nodes does not drift.
    pub fn parent_from_node(&self) -> DAffine3 {
        let rotation = self.rotation.as_dquat().normalize();
        DAffine3::from_scale_rotation_translation(self.scale.as_dvec3(), rotation, self.translation.as_dvec3())
    }

    fn apply(&mut self, index: usize, driver: &Driver) {
        let slot = &mut self.drivers[driver.channel.0 as usize];
        *slot = None;
        match (driver.channel, constant_value(driver)) {
            (Channel::TRANSLATION, Some(value)) => self.translation = Vec3::from_slice(value),
            (Channel::SCALE, Some(value)) => self.scale = Vec3::from_slice(value),
            (Channel::ROTATION, Some(value)) => {
                self.rotation = Vec4::from_slice(value).try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4);
            }
            (Channel::VISIBILITY, Some(value)) if value[0] >= 0.5 => {}
            _ => *slot = Some(index),
        }
    }
}

/// The nodes that have drivers.
pub struct Motion(HashMap<usize, NodeMotion>);

impl Motion {
    pub fn of(&self, scene: &Scene, node: usize) -> NodeMotion {
        self.0.get(&node).copied().unwrap_or_else(|| NodeMotion::at_rest(&scene.nodes[node]))
    }
}

pub fn resolve(scene: &Scene) -> Motion {
    let mut nodes = HashMap::default();
    for (index, driver) in scene.drivers.iter().enumerate().filter(|(_, driver)| !driver.times.is_empty()) {
        nodes.entry(driver.node).or_insert_with(|| NodeMotion::at_rest(&scene.nodes[driver.node])).apply(index, driver);
    }
    Motion(nodes)
}

fn constant_value(driver: &Driver) -> Option<&[f32]> {
    let mut keys = driver.values.chunks_exact(driver.channel.width());
    let first = keys.next().filter(|_| driver.interpolation != Interpolation::CUBIC)?;
    keys.all(|key| key == first).then_some(first)
}
