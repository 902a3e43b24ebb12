//! Skins as skeletons, and the nodes that hold skinned meshes.
//!
//! Only joints place a skinned mesh, so its parts move from their own node to a new root, their holder. That stands
//! where the first joint puts the mesh at rest. Copies of a character then have equal rest meshes wherever they stand.

use super::Importer;
use super::node::{RestPose, parent_from_node, parentless};
use crate::diagnostic::codes;
use crate::import::model::{Z_UP_FROM_Y_UP, append};
use crate::scene::{Channel, Driver, Joint, Node, Part, Scene, Skeleton, Skin};
use glam::{Affine3A, Mat4, Vec3A};
use gltf::json::accessor::Type;
use gltf::json::{self, Index};
use indicatif::HumanCount;
use std::collections::HashMap;
use std::sync::Arc;

/// The most joints in one skin, since a vertex names its joints in 16 bits.
const MAX_JOINTS: usize = 1 << 16;

/// A rest pose that is this close to the bind pose, as a share of the skeleton's size, needs no mesh of its own.
const SAME_POSE: f32 = 1e-4;

/// The document's nodes as a forest, even where the file is broken.
#[derive(Default)]
pub struct Ancestry {
    parents: Vec<Option<usize>>,
    /// Whether an animation moves the node, or one above it.
    moves: Vec<bool>,
    /// By node, the index of the driver that hides it.
    hiders: HashMap<usize, usize>,
}

impl Ancestry {
    pub fn new(scene: &Scene, roots: &[usize]) -> Self {
        let count = scene.nodes.len();
        let mut ancestry = Self { parents: vec![None; count], moves: vec![false; count], hiders: HashMap::new() };
        for (index, driver) in scene.drivers.iter().enumerate() {
            match driver.channel {
                Channel::VISIBILITY => _ = ancestry.hiders.insert(driver.node, index),
                _ => ancestry.moves[driver.node] = true,
            }
        }
        // The scene's own roots are taken first.
        let mut pending: Vec<_> = parentless(&scene.nodes).iter().chain(roots).map(|&root| (root, None)).collect();
        let mut seen = vec![false; count];
        while let Some((node, parent)) = pending.pop() {
            if !std::mem::replace(&mut seen[node], true) {
                ancestry.parents[node] = parent;
                ancestry.moves[node] |= parent.is_some_and(|parent: usize| ancestry.moves[parent]);
                pending.extend(scene.nodes[node].children.iter().map(|&child| (child, Some(node))));
            }
        }
        ancestry
    }

    /// A node, and then those above it.
    fn path(&self, node: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(node, |&node| self.parents[node])
    }

    /// The lowest node that all of `nodes` are at or below, or `None` for the world.
    fn common_ancestor(&self, nodes: &[usize]) -> Option<usize> {
        let first_path: Vec<usize> = self.path(nodes.first().copied()).collect();
        // For each node passed, how far up that path its own way joins it.
        let mut joins: HashMap<usize, usize> = first_path.iter().copied().zip(0..).collect();
        for &node in nodes {
            let passed: Vec<usize> = self.path(Some(node)).take_while(|node| !joins.contains_key(node)).collect();
            let join = joins[&passed.last().map_or(Some(node), |&last| self.parents[last])?];
            joins.extend(passed.into_iter().map(|node| (node, join)));
        }
        nodes.iter().map(|node| joins[node]).max().map(|highest| first_path[highest])
    }

    /// Where each of `nodes` rests in the space of `top`, which they are at or below.
    fn poses_in(&self, top: Option<usize>, nodes: &[usize], scene: &Scene) -> Vec<Affine3A> {
        let mut known = HashMap::from([(top, Affine3A::IDENTITY)]);
        let pose = |&node: &usize| {
            let passed: Vec<usize> = self.path(Some(node)).take_while(|&it| !known.contains_key(&Some(it))).collect();
            for node in passed.into_iter().rev() {
                known.insert(Some(node), known[&self.parents[node]] * parent_from_node(&scene.nodes[node]));
            }
            known[&Some(node)]
        };
        nodes.iter().map(pose).collect()
    }
}

/// What a skin of the document has become.
#[derive(Clone)]
pub struct Rig {
    /// The scene's skeleton, unless nothing moves the joints.
    pub skeleton: Option<usize>,
    /// Each joint's transform at rest, from the space in which the vertices were bound to the holder's.
    pub rest_matrices: Arc<[Mat4]>,
    pub rests_as_bound: bool,
    /// The transform from the holder's space to the y-up world.
    world_from_holder: Affine3A,
}

/// A part in its rest pose, and its mesh as it was bound if the skin moves.
pub type SkinnedPart = (Part, Option<usize>);

impl Importer<'_, '_> {
    /// The skin of `node`.
    pub(super) fn rig(&mut self, index: Index<json::Skin>, node: usize, pose: &RestPose) -> Option<Rig> {
        let skin = self.follow(index, &self.element("/nodes", node).key("skin"))?;
        if !self.converted.rigs.contains_key(&index.value()) {
            let rig = self.convert_skin(skin, index.value(), pose);
            self.converted.rigs.insert(index.value(), rig);
        }
        self.converted.rigs[&index.value()].clone()
    }

    fn convert_skin(&mut self, skin: &json::Skin, index: usize, pose: &RestPose) -> Option<Rig> {
        let place = self.element("/skins", index);
        if skin.joints.len() > MAX_JOINTS {
            let [count, limit] = [skin.joints.len(), MAX_JOINTS].map(|count| HumanCount(count as u64));
            let message = format!("the skin has {count} joints, and the limit is {limit}");
            return self.fail(codes::file::LIMIT, &place, message);
        }
        let nodes = self.node_indices(&skin.joints, &place.key("joints"));
        if skin.joints.is_empty() {
            return self.fail(codes::scene::MISSING_KEY, &place, "a skin needs at least one joint");
        }
        let mut binds: Vec<Affine3A> = Vec::new();
        if let Some(accessor) = skin.inverse_bind_matrices {
            let accessor = self.accessor(accessor, &place.key("inverseBindMatrices"), &[Type::Mat4])?;
            let numbers = self.floats(&accessor)?;
            binds.extend(numbers.as_chunks().0.iter().map(|it| Affine3A::from_mat4(Mat4::from_cols_array(it))));
        }
        binds.resize(nodes.len(), Affine3A::IDENTITY);
        if nodes.len() != skin.joints.len() {
            return None;
        }

        let (ancestry, scene) = (&self.ancestry, &mut self.scene);
        let top = ancestry.common_ancestor(&nodes);
        let world_from_top = ancestry.poses_in(None, top.as_slice(), scene).pop().unwrap_or_default();
        let top_from_mesh: Vec<Affine3A> =
            ancestry.poses_in(top, &nodes, scene).iter().zip(&binds).map(|(&joint, &bind)| joint * bind).collect();
        let (mut world_from_holder, mut holder_from_top) =
            (world_from_top * top_from_mesh[0], top_from_mesh[0].inverse());
        if !(world_from_holder.inverse().is_finite() && holder_from_top.is_finite()) {
            // It rests at a scale of zero, which an animation may grow it from.
            (world_from_holder, holder_from_top) = (Affine3A::IDENTITY, world_from_top);
        }
        let rest: Vec<Affine3A> = top_from_mesh.iter().map(|&it| holder_from_top * it).collect();

        let skeleton = nodes.iter().any(|&node| ancestry.moves[node]).then(|| {
            let joint = |number: usize| match pose[nodes[number]] {
                Some(_) => Joint { node: Some(nodes[number]), node_from_mesh: binds[number] },
                // Nothing animates a node that is not in the scene.
                None => Joint { node: None, node_from_mesh: Z_UP_FROM_Y_UP * world_from_top * top_from_mesh[number] },
            };
            let holder_from_world = (Z_UP_FROM_Y_UP * world_from_holder).inverse();
            append(&mut scene.skeletons, Skeleton { joints: (0..nodes.len()).map(joint).collect(), holder_from_world })
        });
        let rests_as_bound = is_bind_pose(&rest, &binds);
        Some(Rig {
            skeleton,
            rest_matrices: rest.into_iter().map(Mat4::from).collect(),
            rests_as_bound,
            world_from_holder,
        })
    }

    /// Puts the skinned parts of `node` on a holder for each of `copies`, which are transforms in the node's space.
    ///
    /// Returns the root that those are below.
    pub(super) fn hold(
        &mut self,
        (node, world_from_node): (usize, Affine3A),
        rig: &Rig,
        skinned: Vec<SkinnedPart>,
        copies: &[Affine3A],
    ) -> usize {
        let (parts, meshes): (Vec<Part>, Vec<Option<usize>>) = skinned.into_iter().unzip();
        let skin = rig.skeleton.map(|skeleton| Skin { skeleton, meshes: meshes.into_iter().flatten().collect() });
        let Scene { nodes, drivers, skins, .. } = &mut self.scene;
        let origin = nodes[node].origin.clone();
        let in_world = |&copy: &Affine3A| world_from_node * copy * world_from_node.inverse();
        let mut children = Vec::new();
        for shift in copies.iter().map(in_world).chain(copies.is_empty().then_some(Affine3A::IDENTITY)) {
            let matrix = Some(Box::new(shift * rig.world_from_holder));
            let holder = append(nodes, Node { matrix, parts: parts.clone(), ..Node::new(origin.clone()) });
            skins.extend(skin.clone().map(|skin| (holder, skin)));
            children.push(holder);
        }
        let mut root = append(nodes, Node { children, ..Node::new(origin.clone()) });
        // Whatever hides the mesh's own node still hides the mesh.
        for &hider in self.ancestry.path(Some(node)).filter_map(|node| self.ancestry.hiders.get(&node)) {
            root = append(nodes, Node { children: vec![root], ..Node::new(origin.clone()) });
            drivers.push(Driver { node: root, ..drivers[hider].clone() });
        }
        root
    }
}

/// Whether no joint moves a vertex by these matrices.
fn is_bind_pose(matrices: &[Affine3A], inverse_binds: &[Affine3A]) -> bool {
    let places: Vec<Vec3A> = inverse_binds.iter().map(|bind| bind.inverse().translation).collect();
    let size = places.iter().map(|place| place.distance(places[0])).fold(0.0, f32::max);
    matrices.iter().zip(places).all(|(matrix, place)| {
        matrix.matrix3.abs_diff_eq(Affine3A::IDENTITY.matrix3, SAME_POSE)
            && matrix.transform_point3a(place).distance(place) <= SAME_POSE * size
    })
}
