//! Counts what the instancing graph expands to, and cuts it down so that flattening takes time in
//! proportion to what comes out. Each node is looked at once, however many paths lead to it.

use super::drivers::Motion;
use crate::diagnostic::{Diagnostics, codes};
use crate::scene::{Node, Scene};
use glam::DAffine3;
use indicatif::HumanCount;
use s72_pak::{Run, Skeleton};
use std::collections::HashSet;

/// The most instances of lights, of cameras and of environments.
const MAX_OBJECTS: u64 = 65_536;

/// Instances of meshes, driven nodes or joints, lights, cameras and environments. They saturate.
type Counts = [u64; 5];

/// The way to a node that matters, past any static nodes that only lead to it.
#[derive(Clone)]
pub struct Link {
    pub node: usize,
    /// The product of the transforms passed, if any were.
    pub passed: Option<Box<DAffine3>>,
}

pub struct Graph {
    /// Every node that a root leads to, children before parents.
    pub reached: Vec<usize>,
    pub roots: Vec<Link>,
    /// The nodes that skeletons name.
    pub joints: HashSet<usize>,
    /// For each node, its run of `links`. Children with nothing below them have none.
    children: Vec<Run>,
    links: Vec<Link>,
    total: Counts,
}

pub fn survey(scene: &Scene, motion: &Motion) -> Graph {
    let reached = children_first(scene);
    let mut counts = vec![Counts::default(); scene.nodes.len()];
    let mut entries: Vec<Option<Link>> = vec![None; scene.nodes.len()];
    let (mut children, mut links) = (vec![Run::default(); scene.nodes.len()], Vec::new());
    let joints: HashSet<usize> =
        scene.skeletons.iter().flat_map(|it| &it.joints).filter_map(|joint| joint.node).collect();
    for &index in &reached {
        let (node, motion) = (&scene.nodes[index], motion.of(scene, index));
        children[index] = Run::append(&mut links, node.children.iter().filter_map(|&child| entries[child].clone()));
        let held = |object: Option<usize>| u64::from(object.is_some());
        let is_joint = joints.contains(&index);
        let driven = (motion.is_driven() || is_joint).into();
        let own = [node.parts.len() as u64, driven, held(node.light), held(node.camera), held(node.environment)];
        entries[index] = match (own, &links[children[index].range()]) {
            ([0, _, 0, 0, 0], []) if !is_joint => continue,
            ([0, 0, 0, 0, 0], [only]) => {
                let here = motion.parent_from_node() * node_from_content(node);
                let passed = only.passed.as_ref().map_or(here, |further| here * **further);
                Some(Link { node: only.node, passed: Some(Box::new(passed)) })
            }
            _ => Some(Link { node: index, passed: None }),
        };
        counts[index] = sum(own, &node.children, &counts);
    }
    let roots = scene.roots.iter().filter_map(|&root| entries[root].clone()).collect();
    Graph { reached, roots, joints, children, links, total: sum(Counts::default(), &scene.roots, &counts) }
}

impl Graph {
    pub fn children(&self, node: usize) -> &[Link] {
        &self.links[self.children[node].range()]
    }

    pub fn enforce_limits(&self, scene: &Scene, max_instances: u32, diagnostics: &mut Diagnostics) {
        let (joints, most) =
            (scene.skeletons.iter().map(|it| it.joints.len() as u64).sum::<u64>(), Skeleton::MAX_JOINTS.into());
        if joints > most {
            let message =
                format!("the skins have {} joints, and the limit is {}", HumanCount(joints), HumanCount(most));
            diagnostics.report(codes::file::LIMIT, message).about(&scene.origin);
        }
        let adjustable = (u64::from(max_instances), "; if it is meant to, raise --max-instances");
        let fixed = (MAX_OBJECTS, "");
        let limits = [
            ("mesh", adjustable),
            ("driven node", adjustable),
            ("light", fixed),
            ("camera", fixed),
            ("environment", fixed),
        ];
        for (count, (what, (limit, remedy))) in self.total.into_iter().zip(limits).filter(|(count, it)| *count > it.1.0)
        {
            let count = format!("{}{}", if count == u64::MAX { "over " } else { "" }, HumanCount(count));
            let message =
                format!("the graph expands to {count} {what} instances, and the limit is {}", HumanCount(limit));
            diagnostics
                .report(codes::build::TOO_MANY_INSTANCES, message)
                .about(&scene.origin)
                .help(format!("a node is instanced once for every path to it, so shared children multiply{remedy}"));
        }
    }
}

/// The node's whole matrix, which applies before its scale, rotation and translation.
pub fn node_from_content(node: &Node) -> DAffine3 {
    node.matrix.as_ref().map_or(DAffine3::IDENTITY, |matrix| matrix.as_daffine3())
}

fn sum(own: Counts, nodes: &[usize], counts: &[Counts]) -> Counts {
    nodes.iter().fold(own, |total, &node| std::array::from_fn(|kind| total[kind].saturating_add(counts[node][kind])))
}

/// A depth-first post-order. It ends on a cyclic graph too, which validation reports.
fn children_first(scene: &Scene) -> Vec<usize> {
    let (mut order, mut seen) = (Vec::new(), vec![false; scene.nodes.len()]);
    let mut path = vec![(None, scene.roots.iter())];
    while let Some((node, children)) = path.last_mut() {
        match children.next() {
            Some(&child) if std::mem::replace(&mut seen[child], true) => {}
            Some(&child) => path.push((Some(child), scene.nodes[child].children.iter())),
            None => {
                order.extend(*node);
                path.pop();
            }
        }
    }
    order
}
