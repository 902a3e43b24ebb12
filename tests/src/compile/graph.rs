//! Counting and flattening the instancing graph, and the cull tree over it.

use super::samples::{build, png, seeded};
use super::unpack::{holds, instances, surface_points};
use crate::support::*;
use glam::{Affine3A, Quat, Vec3, Vec4};
use proptest::collection::vec;
use proptest::prelude::*;
use s72_pak::{Batch, Light, NONE, Pose};
use serde_json::{Value, json};

#[derive(Clone, Debug)]
pub struct RandomNode {
    /// Translation, rotation and scale.
    channels: [Vec4; 3],
    /// How far after this node each child comes, so that there is no cycle.
    children: Vec<usize>,
    /// A mesh, a light and a camera.
    holds: [bool; 3],
}

#[derive(Clone, Debug)]
pub struct RandomDriver {
    node: usize,
    channel: usize,
    interpolation: &'static str,
    /// Each key's time after the last, and its value.
    keys: Vec<(f32, Vec4)>,
}

#[derive(Clone, Debug)]
pub struct RandomGraph {
    nodes: Vec<RandomNode>,
    drivers: Vec<RandomDriver>,
}

const CHANNELS: [&str; 3] = ["translation", "rotation", "scale"];
const ROOTS: [usize; 2] = [0, 1];

fn channel_value(channel: usize) -> impl Strategy<Value = Vec4> + Clone {
    [-1.0_f32..1.0, -1.0..1.0, -1.0..1.0, -1.0..1.0].prop_map(Vec4::from).prop_map(move |value| match channel {
        0 => value * 3.0,
        1 => value.normalize_or(Vec4::W),
        _ => value + (value + 0.7).signum() * 0.8,
    })
}

pub fn random_graph() -> impl Strategy<Value = RandomGraph> {
    let some = proptest::bool::weighted;
    let node = ([0, 1, 2].map(channel_value), vec(1..4_usize, 0..3), [some(0.5), some(0.15), some(0.15)])
        .prop_map(|(channels, children, holds)| RandomNode { channels, children, holds });
    let driver = (0..8_usize, 0..3_usize, 0..3_usize).prop_flat_map(|(node, channel, kind)| {
        let interpolation = ["STEP", "LINEAR", if channel == 1 { "SLERP" } else { "LINEAR" }][kind];
        vec((0.1_f32..1.0, channel_value(channel)), 1..5).prop_map(move |keys| RandomDriver {
            node,
            channel,
            interpolation,
            keys,
        })
    });
    (vec(node, 8), vec(driver, 0..6)).prop_map(|(nodes, drivers)| RandomGraph { nodes, drivers })
}

impl RandomDriver {
    fn times(&self) -> Vec<f32> {
        (1..=self.keys.len()).map(|count| self.keys[..count].iter().map(|key| key.0).sum()).collect()
    }

    fn at(&self, time: f32) -> Vec4 {
        let times = self.times();
        let Some(key) = times.iter().rposition(|&key| key <= time) else { return self.keys[0].1 };
        let (from, Some(&(_, to))) = (self.keys[key].1, self.keys.get(key + 1)) else { return self.keys[key].1 };
        let share = (time - times[key]) / (times[key + 1] - times[key]);
        match self.interpolation {
            "STEP" => from,
            "LINEAR" => from.lerp(to, share),
            _ => Quat::from_vec4(from).slerp(Quat::from_vec4(to), share).into(),
        }
    }
}

impl RandomGraph {
    /// Each light node holds a copy of `light`.
    pub fn save(&self, folder: &Folder, light: Value) {
        let floats = |channel: usize, value: Vec4| value.to_array()[..if channel == 1 { 4 } else { 3 }].to_vec();
        let mut scene = SceneFile::new(folder);
        scene.mesh("cube", &cube(), None).add("LIGHT", "light", light);
        scene.add("CAMERA", "camera", json!({"perspective": {"aspect": 1, "vfov": 1, "near": 0.1}}));
        for (index, node) in self.nodes.iter().enumerate() {
            let mut object = json!({"children": self.children(index).map(|it| it.to_string()).collect::<Vec<_>>()});
            (0..3).for_each(|channel| object[CHANNELS[channel]] = floats(channel, node.channels[channel]).into());
            for (held, (key, name)) in
                node.holds.iter().zip([("mesh", "cube"), ("light", "light"), ("camera", "camera")])
            {
                if *held {
                    object[key] = name.into();
                }
            }
            scene.add("NODE", &index.to_string(), object);
        }
        for (index, driver) in self.drivers.iter().enumerate() {
            let values: Vec<f32> = driver.keys.iter().flat_map(|key| floats(driver.channel, key.1)).collect();
            let (node, channel, interpolation) =
                (driver.node.to_string(), CHANNELS[driver.channel], driver.interpolation);
            let object = json!({"node": node, "channel": channel, "times": driver.times(), "values": values, "interpolation": interpolation});
            scene.add("DRIVER", &index.to_string(), object);
        }
        scene.roots = ROOTS.map(|root| root.to_string()).into();
        scene.save();
    }

    fn children(&self, node: usize) -> impl Iterator<Item = usize> {
        self.nodes[node].children.iter().map(move |offset| node + offset).filter(|&child| child < self.nodes.len())
    }

    /// The format's own definition: every path, by recursion.
    fn walk(&self, node: usize, parent: Affine3A, time: f32, found: &mut [Vec<(usize, Affine3A)>; 3]) {
        let mut channels = self.nodes[node].channels;
        self.drivers.iter().filter(|it| it.node == node).for_each(|driver| channels[driver.channel] = driver.at(time));
        let [translation, rotation, scale] = channels;
        let rotation = Quat::from_vec4(rotation.normalize());
        let world =
            parent * Affine3A::from_scale_rotation_translation(scale.truncate(), rotation, translation.truncate());
        found.iter_mut().zip(self.nodes[node].holds).filter(|it| it.1).for_each(|(list, _)| list.push((node, world)));
        self.children(node).for_each(|child| self.walk(child, world, time, found));
    }
}

fn is_close(a: &Affine3A, b: &Affine3A) -> bool {
    a.abs_diff_eq(*b, 1e-3 * a.to_cols_array().iter().fold(1.0, |most, value| value.abs().max(most)))
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn a_random_graph_flattens_to_what_a_recursive_walk_gives(graph in random_graph(), times in vec(-0.5_f32..4.0, 4)) {
        let folder = Folder::new();
        graph.save(&folder, json!({"sun": {"angle": 0, "strength": 1}}));
        let pak = build(&folder);
        let tables = pak.tables();
        for time in times {
            let mut expected = Default::default();
            ROOTS.iter().for_each(|&root| graph.walk(root, Affine3A::IDENTITY, time, &mut expected));
            let [meshes, lights, cameras] = expected;

            let mut unmatched = instances(&pak, time);
            for (node, world) in meshes {
                let found = unmatched.iter().position(|it| it.node == node.to_string() && is_close(&it.world, &world));
                let batch = unmatched.swap_remove(found.expect("an instance is missing")).batch;
                prop_assert_eq!(batch.flags & Batch::MIRRORED != 0, !batch.is_moving() && world.matrix3.determinant() < 0.0);
            }
            prop_assert!(unmatched.is_empty());

            let pose = Pose::at(tables, time);
            let own_lights = tables.lights.iter().filter(|it| it.flags & Light::IMPLICIT == 0).map(|it| it.placement);
            let placed: Vec<_> = own_lights.chain(tables.cameras.iter().map(|it| it.placement)).collect();
            prop_assert_eq!(placed.len(), lights.len() + cameras.len());
            for (placement, (_, world)) in placed.iter().zip(lights.iter().chain(&cameras)) {
                prop_assert!(is_close(&pose.world_from(placement), world));
            }
            prop_assert!(surface_points(&pak, time).iter().all(|&(_, point)| holds(&tables.scene.bounds, point)));
        }
    }
}

/// `levels` nodes that each have the next one twice as a child, above the node `0`.
fn doubling(folder: &Folder, levels: u32, leaf: Value) -> SceneFile<'_> {
    let mut scene = SceneFile::new(folder);
    scene.mesh("cube", &cube(), None).add("NODE", "0", leaf);
    for level in 1..=levels {
        let child = (level - 1).to_string();
        scene.add("NODE", &level.to_string(), json!({"children": [child, child]}));
    }
    scene.roots.push(levels.to_string());
    scene
}

#[test]
fn a_graph_that_doubles_64_times_is_refused_whatever_it_holds() {
    let folder = Folder::new();
    folder.write("sky.png", png(1, 6, 0));
    for kind in ["mesh", "light", "camera", "environment"] {
        doubling(&folder, 64, json!({kind: "cube"}))
            .add("LIGHT", "cube", json!({"sun": {"angle": 0, "strength": 1}}))
            .add("CAMERA", "cube", json!({"perspective": {"aspect": 1, "vfov": 1, "near": 0.1}}))
            .add("ENVIRONMENT", "cube", json!({"radiance": {"src": "sky.png", "type": "cube"}}))
            .save();
        folder.s72c(&["scene.s72"]).fails_with("too-many-instances").says(&format!("{kind} instances"));
        folder.s72c(&["check", "scene.s72"]).fails_with("too-many-instances");
    }
}

#[test]
fn paths_that_lead_to_nothing_cost_nothing() {
    let folder = Folder::new();
    let driver = json!({"node": "1", "channel": "scale", "times": [0, 1], "values": [1, 1, 1, 2, 2, 2]});
    doubling(&folder, 64, json!({})).add("DRIVER", "grow", driver).root("box", json!({"mesh": "cube"})).save();
    let pak = build(&folder);
    assert_eq!((pak.tables().instance_count(), pak.tables().nodes.len()), (1, 0));
}

#[test]
fn a_long_chain_is_walked_once_however_many_paths_lead_to_it() {
    let folder = Folder::new();
    let mut scene = doubling(&folder, 15, json!({"children": ["link 0"]}));
    for link in 0..30_000 {
        let node = json!({"translation": [0.1, 0, 0], "children": [format!("link {}", link + 1)]});
        scene.add("NODE", &format!("link {link}"), node);
    }
    scene.add("NODE", "link 30000", json!({"mesh": "cube"})).save();
    let placed = instances(&build(&folder), 0.0);
    assert_eq!(placed.len(), 1 << 15);
    assert!(placed.iter().all(|it| (it.world.translation.x - 3000.0).abs() < 1e-3));
}

#[test]
fn the_limits_are_exact() {
    let folder = Folder::new();
    doubling(&folder, 4, json!({"mesh": "cube"})).save();
    folder.compile("scene.s72", &["--max-instances", "16"]);
    folder.s72c(&["scene.s72", "--max-instances", "15"]).fails_with("16 mesh instances").says("--max-instances");

    let mut scene = doubling(&folder, 16, json!({"light": "sun"}));
    scene.add("LIGHT", "sun", json!({"sun": {"angle": 0, "strength": 1}})).save();
    assert_eq!(build(&folder).tables().lights.len(), 65_536);
    scene.root("one more", json!({"light": "sun"})).save();
    folder.s72c(&["scene.s72"]).fails_with("65,537 light instances");
}

#[test]
fn a_driver_that_never_changes_leaves_its_node_static() {
    let folder = Folder::new();
    let driver = |values: Value| json!({"node": "box", "channel": "translation", "times": [1, 2], "values": values});
    SceneFile::new(&folder)
        .mesh("cube", &cube(), None)
        .root("box", json!({"mesh": "cube"}))
        .add("DRIVER", "overridden", driver(json!([0, 0, 0, 9, 9, 9])))
        .add("DRIVER", "constant", driver(json!([1, 2, 3, 1, 2, 3])))
        .save();
    let pak = build(&folder);
    assert!(pak.tables().nodes.is_empty());
    assert_eq!(instances(&pak, 0.0)[0].world, Affine3A::from_translation(Vec3::new(1.0, 2.0, 3.0)));
}

#[test]
fn instances_that_cannot_be_seen_are_left_out() {
    let folder = Folder::new();
    SceneFile::new(&folder)
        .mesh("cube", &cube(), None)
        .mesh("empty", &[], None)
        .root("no vertices", json!({"mesh": "empty"}))
        .root("point", json!({"mesh": "cube", "scale": [0, 0, 0]}))
        .root("pressed flat", json!({"mesh": "cube", "scale": [1, 1, 0]}))
        .root("huge", json!({"scale": [1e30, 1e30, 1e30], "children": ["overflowing"]}))
        .add("NODE", "overflowing", json!({"mesh": "cube", "scale": [1e30, 1e30, 1e30]}))
        .save();
    folder.compile("scene.s72", &[]).says("unusable-transform").says("overflowing");
    let names: Vec<_> = instances(&folder.pak(), 0.0).into_iter().map(|it| it.node).collect();
    assert_eq!(names, ["pressed flat"]);
}

#[test]
fn the_cull_tree_holds_every_instance_in_tight_leaves_of_like_scale() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    scene.mesh("0", &cube(), None).mesh("1", &square(), None).mesh("2", &sphere(2), None);
    for index in 0..3000 {
        // Neighbours in the file are far apart in space.
        let (place, scale) = (index * 1237 % 3000, [0.01, 0.3][index % 2]);
        let node = json!({"mesh": (index % 3).to_string(), "translation": [place % 60, place / 60, 0], "scale": [scale, scale, scale]});
        scene.root(&index.to_string(), node);
    }
    scene.save();
    let pak = build(&folder);
    let (nodes, placed) = (&pak.tables().cull_nodes, instances(&pak, 0.0));
    assert_eq!((nodes[0].skip as usize, nodes[0].batch), (nodes.len(), NONE));
    let mut leaf_area = 0.0;
    for (index, node) in nodes.iter().enumerate() {
        let below = || nodes[index..node.skip as usize].iter().flat_map(|it| &placed[it.instances.range()]);
        let corners = [-1.0, 1.0].map(|side| Vec3::new(side, side, 0.0) * 0.7);
        assert!(below().all(|it| corners.iter().all(|&corner| holds(&node.bounds, it.world.transform_point3(corner)))));
        assert!((below().map(|it| it.world.x_axis.x).fold(0.0, f32::max) - node.max_scale).abs() < 1e-6);
        if node.skip as usize == index + 1 {
            assert!(node.instances.count <= 8 && below().all(|it| it.world.x_axis.x > node.max_scale / 2.0));
            leaf_area += 4.0 * node.bounds.half_size().truncate().element_product();
        }
    }
    // Six kinds of instance each cover the 60 by 50 field once.
    assert!(leaf_area < 6.0 * 3000.0, "{leaf_area}");
}
