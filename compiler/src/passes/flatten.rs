//! Walks every path of the graph, turning static paths into transforms and driven nodes into a table.

use super::assets::Assets;
use super::drivers::{Motion, NodeMotion};
use super::graph::{Graph, node_from_content};
use super::materials::flag;
use crate::diagnostic::{Diagnostics, codes};
use crate::scene::{LightShape, Scene};
use foldhash::HashMap;
use glam::{DAffine3, DMat3, DVec3};
use s72_pak::{Batch, Driver, NONE, Node, Placement, Run, Skeleton, Tables, Transform};
use std::collections::{BTreeMap, BTreeSet};

/// What the instances of a batch have in common. Sorted so that a player changes material seldom.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroupKey {
    pub moving: bool,
    pub material: u32,
    pub mesh: u32,
    pub mirrored: bool,
    pub skin: Option<SkinKey>,
}

/// Indices into the scene's lists.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SkinKey {
    pub skeleton: u32,
    pub mesh: u32,
}

impl GroupKey {
    pub fn flags(&self) -> u32 {
        flag(self.moving, Batch::MOVING) | flag(self.mirrored, Batch::MIRRORED)
    }
}

/// Something placed, with an index into one of the scene's lists.
#[derive(Clone, Copy)]
pub struct Instance {
    pub placement: Placement,
    pub index: u32,
}

/// Each list is in the order of the walk.
#[derive(Default)]
pub struct Flat {
    /// Mesh instances, each with the node that holds it.
    pub groups: BTreeMap<GroupKey, Vec<Instance>>,
    pub cameras: Vec<Instance>,
    pub lights: Vec<Instance>,
    pub environments: Vec<Instance>,
}

/// A space that is fixed to the world or to a driven node.
#[derive(Clone, Copy)]
struct Frame {
    node: u32,
    transform: DAffine3,
}

impl Frame {
    const WORLD: Self = Self { node: NONE, transform: DAffine3::IDENTITY };

    fn then(self, transform: DAffine3) -> Self {
        Self { transform: self.transform * transform, ..self }
    }

    fn placement(&self) -> Placement {
        Placement { node: self.node, transform: Transform::from(self.transform.as_affine3a()) }
    }
}

struct Walk<'a> {
    scene: &'a Scene,
    assets: &'a Assets,
    tables: &'a mut Tables,
    flat: Flat,
    /// For each driven node met so far, the record that all of its instances start from.
    driven: HashMap<usize, Node>,
    unusable: BTreeSet<usize>,
}

pub fn flatten(
    scene: &Scene,
    motion: &Motion,
    graph: &Graph,
    assets: &Assets,
    tables: &mut Tables,
    diagnostics: &mut Diagnostics,
) -> Flat {
    let mut walk =
        Walk { scene, assets, tables, flat: Flat::default(), driven: HashMap::default(), unusable: BTreeSet::new() };
    let mut path = vec![(Frame::WORLD, graph.roots.iter())];
    let mut joint_frames = HashMap::default();
    while let Some((frame, links)) = path.last_mut() {
        let Some(link) = links.next() else {
            path.pop();
            continue;
        };
        let parent = link.passed.as_ref().map_or(*frame, |passed| frame.then(**passed));
        let frame = walk.enter(link.node, motion.of(scene, link.node), parent);
        walk.place_contents(link.node, &frame);
        if graph.joints.contains(&link.node) {
            joint_frames.insert(link.node, frame);
        }
        path.push((frame, graph.children(link.node).iter()));
    }
    add_skeletons(scene, &joint_frames, walk.tables);
    for node in walk.unusable {
        diagnostics
            .report(codes::build::UNUSABLE_TRANSFORM, "what this node holds is left out, as its transform cannot be used")
            .about(&scene.nodes[node].origin)
            .help("the transforms down to it must multiply to finite numbers, with no zero scale for a camera, sun or spot");
    }
    walk.flat
}

impl Walk<'_> {
    /// The frame of the node's contents and children.
    fn enter(&mut self, index: usize, motion: NodeMotion, parent: Frame) -> Frame {
        let node = &self.scene.nodes[index];
        let frame = if motion.is_driven() {
            let record = self.driven.entry(index).or_insert_with(|| Node {
                name: self.tables.add_name(&node.origin.name),
                base: Placement::default(),
                translation: motion.translation.into(),
                rotation: motion.rotation.into(),
                scale: motion.scale.into(),
                drivers: motion
                    .drivers
                    .map(|it| it.map_or(NONE, |it| add_driver(&self.scene.drivers[it], self.tables))),
            });
            self.tables.nodes.push(Node { base: parent.placement(), ..*record });
            Frame { node: self.tables.nodes.len() as u32 - 1, transform: DAffine3::IDENTITY }
        } else {
            parent.then(motion.parent_from_node())
        };
        if node.matrix.is_some() { frame.then(node_from_content(node)) } else { frame }
    }

    fn place_contents(&mut self, index: usize, frame: &Frame) {
        let (node, placement) = (&self.scene.nodes[index], frame.placement());
        let finite = placement.transform.rows.as_flattened().iter().all(|value| value.is_finite());
        let determinant = frame.transform.matrix3.determinant();

        let is_aimed = |light: usize| !matches!(self.scene.lights[light].shape, LightShape::Local { cone: None, .. });
        let objects = [
            (node.camera, &mut self.flat.cameras, true),
            (node.light, &mut self.flat.lights, node.light.is_some_and(is_aimed)),
            (node.environment, &mut self.flat.environments, true),
        ];
        for (object, list, needs_axes) in objects {
            match object {
                Some(_) if !finite || (needs_axes && determinant == 0.0) => drop(self.unusable.insert(index)),
                Some(object) => list.push(Instance { placement, index: object as u32 }),
                None => {}
            }
        }

        if !finite && !node.parts.is_empty() {
            self.unusable.insert(index);
        } else if determinant != 0.0 || leaves_area(&frame.transform.matrix3) {
            let skin = self.scene.skins.get(&index);
            for (number, part) in node.parts.iter().enumerate() {
                let skin =
                    skin.map(|skin| SkinKey { skeleton: skin.skeleton as u32, mesh: skin.meshes[number] as u32 });
                let moving = frame.node != NONE || skin.is_some();
                if let (Some(mesh), Some(material)) =
                    (self.assets.meshes[part.mesh], self.assets.materials[part.material])
                {
                    let key = GroupKey { moving, material, mesh, mirrored: !moving && determinant < 0.0, skin };
                    self.flat.groups.entry(key).or_default().push(Instance { placement, index: index as u32 });
                }
            }
        }
    }
}

/// A mesh that is pressed flat can still be seen, unlike one that is shrunk to a line or a point.
fn leaves_area(&DMat3 { x_axis: x, y_axis: y, z_axis: z }: &DMat3) -> bool {
    [x.cross(y), y.cross(z), z.cross(x)] != [DVec3::ZERO; 3]
}

/// They keep the indices that they have in the scene.
fn add_skeletons(scene: &Scene, frames: &HashMap<usize, Frame>, tables: &mut Tables) {
    for skeleton in &scene.skeletons {
        let joints = skeleton.joints.iter().map(|joint| {
            let frame = joint.node.and_then(|node| frames.get(&node)).unwrap_or(&Frame::WORLD);
            frame.then(joint.node_from_mesh.as_daffine3()).placement()
        });
        let joints = Run::append(&mut tables.joints, joints);
        tables.skeletons.push(Skeleton { joints, instance_from_world: skeleton.holder_from_world.into() });
    }
}

fn add_driver(driver: &crate::scene::Driver, tables: &mut Tables) -> u32 {
    let times = Run::append(&mut tables.floats, driver.times.iter().copied());
    let values = Run::append(&mut tables.floats, driver.values.iter().copied());
    tables.drivers.push(Driver { channel: driver.channel, interpolation: driver.interpolation, times, values });
    tables.drivers.len() as u32 - 1
}
