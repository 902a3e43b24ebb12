//! Builds a large mesh's cluster hierarchy (Karis et al. 2021, "A Deep Dive into Nanite").
//!
//! Clusters are grouped, each group is simplified with its border locked, and the result is cut into the clusters of
//! the next tier. Those are grouped afresh, so no border stays locked for long. Errors and spheres grow toward the root.

use super::chain::Chain;
use super::clusters::{self, Cluster};
use super::patch::{MAX_KEPT_SHARE, Patch};
use super::surface::{Sphere, Surface};
use crate::bake::store::{Cancel, Stop};
use rayon::prelude::*;
use s72_pak::{NONE, Run};

/// What is left at this many triangles is one group, and goes on as a chain.
const LAST_TIER_TRIANGLES: usize = 8192;

pub struct Group {
    pub patch: Patch,
    /// The group's clusters, in the mesh's units. Their finer groups are counted in the order of making.
    pub clusters: Vec<s72_pak::Cluster>,
    pub sphere: Sphere,
    /// The error of the group's simplified form, in the surface's units.
    pub error: f32,
}

/// The groups of each tier, finest first, and the levels that are coarser than the last tier.
pub fn build(surface: &Surface, indices: Vec<u32>, cancel: &Cancel) -> Result<(Vec<Vec<Group>>, Chain), Stop> {
    cancel.check()?;
    let mut clusters = clusters::of_mesh(surface, &indices);
    drop(indices);
    let mut tiers = Vec::new();
    // The sphere and the error of each group so far.
    let mut made: Vec<(Sphere, f32)> = Vec::new();
    while triangle_count(&clusters) > LAST_TIER_TRIANGLES {
        cancel.check()?;
        let before = triangle_count(&clusters);
        let groups = clusters::into_groups(surface, clusters);
        let is_shared = shared_places(surface, &groups);
        let simplify = |(index, clusters): (usize, Vec<Cluster>)| {
            cancel.check()?;
            let mut group = Group::new(surface, &clusters, &made);
            let simplified =
                group.patch.simplify(surface, |vertex| is_shared[surface.places[vertex as usize] as usize]);
            // A group that is stuck goes on as it is, and may do better with other neighbours.
            let (patch, error) = simplified.as_ref().map_or((&group.patch, 0.0), |(patch, error)| (patch, *error));
            let coarser = clusters::of_patch(surface, patch, (made.len() + index) as u32);
            group.error += error;
            Ok((group, coarser))
        };
        let (tier, coarser): (Vec<Group>, Vec<_>) =
            groups.into_par_iter().enumerate().map(simplify).collect::<Result<_, Stop>>()?;
        made.extend(tier.iter().map(|group| (group.sphere, group.error)));
        tiers.push(tier);
        clusters = coarser.into_iter().flatten().collect();
        if triangle_count(&clusters) as f32 > before as f32 * MAX_KEPT_SHARE {
            return Ok((tiers, Chain::default()));
        }
    }
    let last = Group::new(surface, &clusters, &made);
    let chain = Chain::below(surface, &last.patch, last.error);
    tiers.push(vec![last]);
    Ok((tiers, chain))
}

impl Group {
    /// Makes a group whose error starts as that of its worst cluster.
    fn new(surface: &Surface, clusters: &[Cluster], made: &[(Sphere, f32)]) -> Self {
        let finer = || clusters.iter().filter(|it| it.finer != NONE).map(|it| made[it.finer as usize]);
        let spheres: Vec<Sphere> = clusters.iter().map(|it| it.sphere).chain(finer().map(|it| it.0)).collect();
        let mut next_index = 0;
        let record = |cluster: &Cluster| {
            let (center, radius) = surface.sphere_in_mesh_units(cluster.sphere);
            let indices = Run { first: next_index, count: cluster.indices.len() as u32 };
            next_index += indices.count;
            s72_pak::Cluster { center, radius, cone: cluster.cone, indices, finer: cluster.finer }
        };
        Self {
            patch: clusters::join(clusters),
            clusters: clusters.iter().map(record).collect(),
            sphere: Sphere::around(&spheres),
            error: finer().map(|it| it.1).fold(surface.widest_seam, f32::max),
        }
    }
}

fn triangle_count(clusters: &[Cluster]) -> usize {
    clusters.iter().map(|cluster| cluster.indices.len() / 3).sum()
}

/// For each place, whether more than one group has a vertex there.
fn shared_places(surface: &Surface, groups: &[Vec<Cluster>]) -> Vec<bool> {
    let (mut owners, mut is_shared) = (vec![NONE; surface.places.len()], vec![false; surface.places.len()]);
    for (number, group) in (0..).zip(groups) {
        for &vertex in group.iter().flat_map(|cluster| &cluster.vertices) {
            let place = surface.places[vertex as usize] as usize;
            is_shared[place] |= ![NONE, number].contains(&std::mem::replace(&mut owners[place], number));
        }
    }
    is_shared
}
