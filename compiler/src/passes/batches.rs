//! Turns groups of instances into batches, sorts the static ones in space, and builds the cull tree over them.

use super::assets::Assets;
use super::flatten::{GroupKey, Instance, SkinKey};
use super::link::Linker;
use super::materials::flag;
use crate::scene::Scene;
use crate::spatial::bvh::{Bvh, Item, graft};
use crate::spatial::max_stretch;
use glam::{Affine3A, Mat3A};
use rayon::prelude::*;
use s72_pak::{Batch, CullNode, NONE, Run, Skin, Tables, Transform};
use std::collections::BTreeMap;

/// Instances in a leaf of the cull tree, which a player culls and picks a level of detail for as one.
const LEAF_SIZE: usize = 8;

/// Returns the transforms of the static instances.
pub fn build(
    scene: &Scene,
    assets: &Assets,
    groups: BTreeMap<GroupKey, Vec<Instance>>,
    pak: &mut Linker,
) -> Vec<Transform> {
    let tables = &mut pak.tables;
    let (moving, fixed): (Vec<_>, Vec<_>) = groups.into_iter().partition(|(key, _)| key.moving);
    let bvhs: Vec<Bvh> = fixed.par_iter().map(|(key, instances)| batch_bvh(key, instances, tables)).collect();

    let mut transforms = Vec::with_capacity(bvhs.iter().map(|bvh| bvh.items.len()).sum());
    let (mut subtrees, mut holders) = (Vec::new(), Vec::new());
    for ((key, instances), bvh) in fixed.into_iter().zip(bvhs) {
        let sorted = bvh.items.iter().map(|item| &instances[item.index as usize]);
        holders.extend(sorted.clone().map(|instance| instance.index));
        let run = Run::append(&mut transforms, sorted.map(|instance| instance.placement.transform));
        let is_even = transforms[run.range()].iter().all(|&it| scales_evenly(Affine3A::from(it).matrix3));
        add_batch(key, flag(is_even, Batch::EVEN), run, tables);
        subtrees.push(bvh.nodes);
    }
    for (key, instances) in moving {
        holders.extend(instances.iter().map(|instance| instance.index));
        let run = Run::append(&mut tables.moving_instances, instances.iter().map(|instance| instance.placement));
        if let Some(SkinKey { skeleton, mesh }) = key.skin
            && let Some(&skin) = assets.skins.get(&(mesh as usize))
        {
            tables.skins.push(Skin { batch: tables.batches.len() as u32, skeleton, ..skin });
        }
        add_batch(key, 0, run, tables);
    }
    add_cull_tree(subtrees, tables);
    pak.set_instance_names(name_blob(scene, &holders));
    transforms
}

/// If the greatest stretch is that close to the geometric mean of all three, the least is within 1% of it.
fn scales_evenly(matrix: Mat3A) -> bool {
    (matrix / max_stretch(matrix)).determinant().abs() > 0.99
}

fn batch_bvh(key: &GroupKey, instances: &[Instance], tables: &Tables) -> Bvh {
    let bounds = tables.meshes[key.mesh as usize].bounds;
    let item = |(index, instance): (usize, &Instance)| {
        let transform = Affine3A::from(instance.placement.transform);
        Item { scale: max_stretch(transform.matrix3), ..Item::new(index, bounds.transformed(&transform)) }
    };
    Bvh::new(instances.par_iter().with_min_len(4096).enumerate().map(item).collect(), LEAF_SIZE)
}

fn add_batch(key: GroupKey, more_flags: u32, instances: Run, tables: &mut Tables) {
    tables.batches.push(Batch {
        mesh: key.mesh,
        material: key.material,
        flags: key.flags() | more_flags,
        instances,
        cull_root: NONE,
    });
}

/// Builds a tree over the static batches, and puts each batch's own tree in place of its leaf.
fn add_cull_tree(mut subtrees: Vec<Vec<CullNode>>, tables: &mut Tables) {
    let top =
        Bvh::new(subtrees.iter().enumerate().map(|(batch, nodes)| Item::new(batch, nodes[0].bounds)).collect(), 1);
    let mut places = Vec::with_capacity(top.nodes.len() + 1);
    for node in &top.nodes {
        places.push(tables.cull_nodes.len());
        if node.instances.count > 1 {
            tables.cull_nodes.push(CullNode { instances: Run::default(), ..*node });
            continue;
        }
        let index = top.items[node.instances.first as usize].index;
        let batch = &mut tables.batches[index as usize];
        batch.cull_root = tables.cull_nodes.len() as u32;
        let claim = |mut node: CullNode| {
            node.batch = index;
            node.instances.first += batch.instances.first;
            node
        };
        graft(&mut tables.cull_nodes, std::mem::take(&mut subtrees[index as usize]).into_iter().map(claim));
    }
    places.push(tables.cull_nodes.len());

    // Backwards, so that a grouping node's children are finished before it.
    let nodes = &mut tables.cull_nodes;
    for (node, &place) in top.nodes.iter().zip(&places).rev().filter(|(node, _)| node.instances.count > 1) {
        let left = nodes[place + 1];
        nodes[place].max_scale = left.max_scale.max(nodes[left.skip as usize].max_scale);
        nodes[place].skip = places[node.skip as usize] as u32;
    }
}

/// Encodes the number of each instance's node name, and then those names, each after its length.
fn name_blob(scene: &Scene, holders: &[u32]) -> Vec<u8> {
    let (mut blob, mut names) = (Vec::with_capacity(4 * holders.len()), Vec::new());
    let (mut numbers, mut count) = (vec![NONE; scene.nodes.len()], 0);
    for &node in holders {
        let number = &mut numbers[node as usize];
        if *number == NONE {
            let name = &scene.nodes[node as usize].origin.name;
            names.extend((name.len() as u32).to_le_bytes());
            names.extend(name.as_bytes());
            (*number, count) = (count, count + 1);
        }
        blob.extend(number.to_le_bytes());
    }
    blob.extend(names);
    blob
}
