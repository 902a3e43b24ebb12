//! Finds the meshes that lie on each other, and raises the errors of the levels that would change which one is seen.
//!
//! [`overlay`] has the method. This pass picks the pairs of instances that are worth a look from the tables alone, and
//! reads only their meshes, one for each thread at a time.

use super::shadows::ReadBlob;
use crate::spatial::bvh::{Bvh, Item, matching_leaves};
use crate::spatial::overlay::{self, BakedMesh, Contact, Floors, LastFloors, Pairing, Top};
use crate::spatial::triangle::{boxes_meet, grown};
use glam::Affine3A;
use rayon::prelude::*;
use s72_pak::{Bounds, ContentHash, Material, Mesh, NONE, Pose, Tables, Topology, Transform};
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::hash::Hash;
use std::sync::Arc;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

/// How many instances look for what they lie on. The batches share them out, but each gets at least the minimum.
const SEEKERS: usize = 256;
const MIN_SEEKERS_PER_BATCH: usize = 8;
/// The most neighbours that one instance is paired with.
const MAX_NEIGHBOURS: usize = 32;
/// A box that reaches no further than this share into a smaller one only abuts it, as a floor does what stands on it.
const ABUTTING: f32 = 0.05;
/// Pairs whose placements differ by less than this share of their size are copies of one arrangement.
const SAME_PLACEMENT: f32 = 1e-4;

/// An instance at the start of the animation.
#[derive(Clone, Copy)]
struct Placed {
    mesh: u32,
    material: u32,
    world_from_mesh: Affine3A,
    bounds: Bounds,
}

/// Two instances, of which the first may lie on the second.
struct Pair {
    meshes: [u32; 2],
    /// Hashes of the instances' transforms, which tell them apart and outlast edits to the rest of the scene.
    instances: [u64; 2],
    pairing: Pairing,
}

/// How to get at the baked meshes.
pub struct Blobs<'a> {
    pub hash: &'a (dyn Fn(u32) -> ContentHash + Sync),
    pub read: &'a ReadBlob<'a>,
}

/// The floors of the meshes that need any. `last` holds those of the previous build, and is given those of this one.
pub fn find(tables: &Tables, transforms: &[Transform], blobs: Blobs, last: &LastFloors) -> Vec<(u32, Arc<Floors>)> {
    let mut pairs = pairs(tables, transforms);
    let keys = keys(tables, &pairs, &blobs);
    let mut known = last.lock().clone();
    let stale: BTreeSet<u32> = keys.iter().filter(|(_, key)| !known.contains_key(key)).map(|it| *it.0).collect();
    pairs.retain(|pair| pair.meshes.iter().any(|mesh| stale.contains(mesh)));
    // A blob that cannot be read fails the build when the pak is written.
    let Some(found) = measure(tables, &pairs, &stale, &blobs) else { return Vec::new() };
    known.extend(found.into_iter().map(|(mesh, floors)| (keys[&mesh], Arc::new(floors))));
    *last.lock() = keys.values().map(|key| (*key, known[key].clone())).collect();
    keys.iter().map(|(&mesh, key)| (mesh, known[key].clone())).collect()
}

fn is_simplified(tables: &Tables, mesh: u32) -> bool {
    let record = &tables.meshes[mesh as usize];
    record.lods.count > 1 || tables.groups_of(mesh).count > 0 || record.flags & Mesh::ROUND != 0
}

/// For each simplified mesh of `pairs`, a hash of all that its floors depend on.
fn keys(tables: &Tables, pairs: &[Pair], blobs: &Blobs) -> BTreeMap<u32, u128> {
    let mut hashers = BTreeMap::new();
    for Pair { meshes, instances, pairing } in pairs {
        for (side, &mesh) in meshes.iter().enumerate().filter(|(_, mesh)| is_simplified(tables, **mesh)) {
            let hasher = hashers.entry(mesh).or_insert_with(|| {
                let mut hasher = Xxh3::new();
                let lods = tables.lods[tables.meshes[mesh as usize].lods.range()].iter().map(|it| it.error);
                let groups = tables.groups[tables.groups_of(mesh).range()].iter().map(|it| it.error);
                lods.chain(groups).for_each(|error| error.to_bits().hash(&mut hasher));
                hasher
            });
            let contents = meshes.map(|mesh| (blobs.hash)(tables.meshes[mesh as usize].blob));
            (side, contents, instances, pairing.top_may_be_reversed, pairing.base_is_two_sided).hash(hasher);
        }
    }
    hashers.into_iter().map(|(mesh, hasher)| (mesh, hasher.digest128())).collect()
}

fn measure(tables: &Tables, pairs: &[Pair], wanted: &BTreeSet<u32>, blobs: &Blobs) -> Option<Vec<(u32, Floors)>> {
    fn with_mesh<T>(tables: &Tables, blobs: &Blobs, mesh: u32, work: impl FnOnce(&BakedMesh) -> T) -> Option<T> {
        let record = &tables.meshes[mesh as usize];
        Some(work(&BakedMesh::new(record, &tables.lods[record.lods.range()], &(blobs.read)(record.blob)?)))
    }
    let (mut reversible, mut by_base) = (BTreeMap::<u32, bool>::new(), BTreeMap::<u32, Vec<_>>::new());
    for (number, pair) in pairs.iter().enumerate() {
        *reversible.entry(pair.meshes[0]).or_default() |= pair.pairing.top_may_be_reversed;
        by_base.entry(pair.meshes[1]).or_default().push((number, pair));
    }
    let top = |(mesh, is_reversible)| with_mesh(tables, blobs, mesh, |it| (mesh, Top::new(it, is_reversible)));
    let tops: BTreeMap<u32, Top> = reversible.into_par_iter().map(top).collect::<Option<_>>()?;

    let on_base = |(mesh, pairs): (u32, Vec<(usize, &Pair)>)| {
        let (sheet, bounds) = with_mesh(tables, blobs, mesh, |it| (it.sheet(0), it.record.bounds))?;
        let contacts =
            |(number, it): (usize, &Pair)| (number, tops[&it.meshes[0]].contacts(&sheet, &bounds, it.pairing));
        Some(Vec::from_iter(pairs.into_iter().map(contacts)))
    };
    let found: Vec<_> = by_base.into_par_iter().map(on_base).collect::<Option<_>>()?;
    let mut found: Vec<_> = found.into_iter().flatten().filter(|(_, contacts)| !contacts.is_empty()).collect();
    // Sums of areas must not depend on how the meshes are numbered, which the keys leave out.
    found.sort_unstable_by_key(|(number, _)| *number);
    let mut by_instance = BTreeMap::<u32, BTreeMap<u64, Vec<Contact>>>::new();
    for (number, contacts) in found {
        let Pair { meshes, instances, .. } = pairs[number];
        for side in [0, 1] {
            let list = by_instance.entry(meshes[side]).or_default().entry(instances[side]).or_default();
            list.extend(contacts.iter().map(|both| both[side]));
        }
    }

    let floors = |(mesh, instances): (u32, Option<BTreeMap<u64, Vec<Contact>>>)| {
        let Some(instances) = instances else { return Some((mesh, Floors::NONE)) };
        let (groups, instances) =
            (&tables.groups[tables.groups_of(mesh).range()], Vec::from_iter(instances.into_values()));
        with_mesh(tables, blobs, mesh, |it| (mesh, overlay::floors_among_others(it, groups, &instances)))
    };
    Vec::from_iter(wanted.iter().map(|&mesh| (mesh, by_instance.remove(&mesh)))).into_par_iter().map(floors).collect()
}

fn pairs(tables: &Tables, transforms: &[Transform]) -> Vec<Pair> {
    let is_plain =
        tables.batches.iter().all(|it| !may_differ(tables, [it, &tables.batches[0]].map(|it| (it.mesh, it.material))));
    if is_plain || !(0..tables.meshes.len() as u32).any(|mesh| is_simplified(tables, mesh)) {
        return Vec::new();
    }
    let instances = Instances::new(tables, transforms);
    let quota = (SEEKERS / tables.batches.len()).max(MIN_SEEKERS_PER_BATCH);
    let of_batch = |batch: usize| {
        let (run, instances) = (tables.batches[batch].instances, &instances);
        let seekers = run.range().step_by((run.count as usize).div_ceil(quota).max(1));
        let with_neighbours = |small: Placed| instances.larger_neighbours(small).map(move |large| (small, large));
        seekers.map(move |index| instances.placed(batch, index)).flat_map(with_neighbours)
    };
    let neighbours: Vec<_> =
        (0..tables.batches.len()).into_par_iter().with_min_len(256).flat_map_iter(of_batch).collect();

    let is_two_sided = |it: &Placed| tables.materials[it.material as usize].flags & Material::TWO_SIDED != 0;
    let mut seen = HashSet::new();
    let pair = |([top, base], is_top_smaller): ([Placed; 2], bool)| {
        let base_from_top =
            (base.world_from_mesh.as_daffine3().inverse() * top.world_from_mesh.as_daffine3()).as_affine3a();
        let pairing = Pairing {
            base_from_top,
            top_may_be_reversed: is_top_smaller && is_two_sided(&top),
            base_is_two_sided: is_two_sided(&base),
        };
        let (meshes, own) = ([top.mesh, base.mesh], tables.meshes[top.mesh as usize].bounds);
        let cell = SAME_PLACEMENT * own.transformed(&base_from_top).half_size().length();
        let corners = [own.min.into(), own.max.into(), own.center() + own.half_size().length() * glam::Vec3::X];
        let placement = corners.map(|corner| (base_from_top.transform_point3(corner) / cell).round().as_i64vec3());
        let is_new = seen.insert((meshes, placement, pairing.top_may_be_reversed, pairing.base_is_two_sided));
        let instances = [top, base].map(|it| xxh3_64(bytemuck::bytes_of(&it.world_from_mesh.to_cols_array())));
        (is_new && base_from_top.is_finite() && base_from_top.inverse().is_finite()).then_some(Pair {
            meshes,
            instances,
            pairing,
        })
    };
    let both_ways = neighbours.into_iter().flat_map(|(small, large)| [([small, large], true), ([large, small], false)]);
    both_ways.filter_map(pair).collect()
}

/// Whether two parallel surfaces, each given by its mesh and its material, may look different.
fn may_differ(tables: &Tables, surfaces: [(u32, u32); 2]) -> bool {
    let [(_, material), (_, other)] = surfaces;
    material != other
        || tables.materials[material as usize].maps.iter().any(|map| map.texture != NONE)
        || surfaces.iter().any(|&(mesh, _)| tables.meshes[mesh as usize].flags & Mesh::HAS_EXTRAS != 0)
}

/// Every instance at the start of the animation, to search by place.
struct Instances<'a> {
    tables: &'a Tables,
    transforms: &'a [Transform],
    pose: Pose,
    /// The mesh of each batch. A skinned batch has its skin's mesh, compared in the pose that it was bound in.
    meshes: Vec<u32>,
    /// The batch and the index of each moving instance, which the items of `moving_bvh` count.
    moving: Vec<(usize, usize)>,
    moving_bvh: Bvh,
}

impl<'a> Instances<'a> {
    fn new(tables: &'a Tables, transforms: &'a [Transform]) -> Self {
        let mut meshes: Vec<u32> = tables.batches.iter().map(|batch| batch.mesh).collect();
        tables.skins.iter().for_each(|skin| meshes[skin.batch as usize] = skin.mesh);
        let batches = tables.batches.iter().enumerate().filter(|(_, batch)| batch.is_moving());
        let moving = batches.flat_map(|(batch, it)| it.instances.range().map(move |index| (batch, index))).collect();
        let (pose, moving_bvh) = (Pose::at(tables, 0.0), Bvh::new(Vec::new(), 1));
        let all = Self { tables, transforms, pose, meshes, moving, moving_bvh };
        let item = |(number, &(batch, index))| Item::new(number, all.placed(batch, index).bounds);
        Self { moving_bvh: Bvh::new(all.moving.iter().enumerate().map(item).collect(), 8), ..all }
    }

    fn placed(&self, batch: usize, index: usize) -> Placed {
        let (record, mesh) = (&self.tables.batches[batch], self.meshes[batch]);
        let world_from_mesh = match record.is_moving() {
            true => self.pose.world_from(&self.tables.moving_instances[index]),
            false => self.transforms[index].into(),
        };
        let bounds = self.tables.meshes[mesh as usize].bounds.transformed(&world_from_mesh);
        Placed { mesh, material: record.material, world_from_mesh, bounds }
    }

    /// The instances that are at least as large as `small`, and that it may visibly lie on or under.
    fn larger_neighbours(&self, small: Placed) -> impl Iterator<Item = Placed> {
        let (tables, gap, size) = (self.tables, overlay::max_gap(&small.bounds), small.bounds.half_size());
        // Along an axis in which the smaller box is thin, all of it is near enough to lie on something.
        let (mut core, thickness) = (grown(&small.bounds, gap), 2.0 * size);
        for axis in (0..3).filter(|&axis| thickness[axis] > gap) {
            core.min[axis] = small.bounds.min[axis] + ABUTTING * thickness[axis];
            core.max[axis] = small.bounds.max[axis] - ABUTTING * thickness[axis];
        }
        let is_near = move |it: &Bounds| boxes_meet(it, &core) && it.half_size().length() >= size.length();
        let leaves = matching_leaves(&tables.cull_nodes, is_near);
        let fixed = leaves.flat_map(|leaf| leaf.instances.range().map(|index| (leaf.batch as usize, index)));
        let moving = self.moving_bvh.matching(is_near).map(|item| self.moving[item.index as usize]);
        let matters = move |large: &Placed| {
            let both = [&small, large];
            (small.mesh, small.world_from_mesh) != (large.mesh, large.world_from_mesh)
                && both.iter().all(|it| tables.meshes[it.mesh as usize].topology == Topology::TRIANGLES)
                && both.iter().any(|it| is_simplified(tables, it.mesh))
                && may_differ(tables, both.map(|it| (it.mesh, it.material)))
        };
        let placed = fixed.chain(moving).map(|(batch, index)| self.placed(batch, index));
        // A heap of copies in one spot is not searched to its end.
        placed.filter(move |it| is_near(&it.bounds)).take(MAX_NEIGHBOURS.pow(2)).filter(matters).take(MAX_NEIGHBOURS)
    }
}
