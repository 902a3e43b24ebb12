//! Gives every region its probes, and has neighbouring regions share them where they see each other.

use super::octree::{Leaf, Octree};
use super::samples::is_open;
use super::survey::Region;
use super::{Hanging, Layout, Surfel};
use crate::field::{Field, Link, MAX_DEPTH, Plane, Probe, corner_offset, descend};
use crate::monitor::{Cancelled, Monitor};
use crate::trace::Tracer;
use glam::{IVec3, UVec3, Vec3};

/// How many of the nearest pairs of two regions' anchors are tried.
const MAX_TRIES: usize = 5;

/// Two regions that meet across a face of the first one's cell, whose neighbour is no smaller.
struct Contact {
    /// Each is a leaf and one of its regions.
    regions: [(usize, usize); 2],
    axis: usize,
    is_upper: bool,
}

pub fn stitch(tracer: &Tracer, mut octree: Octree, monitor: Monitor) -> Result<Layout, Cancelled> {
    octree.leaves.iter_mut().for_each(drop_unreached);
    let contacts = monitor.map(&Vec::from_iter(0..octree.leaves.len()), |&leaf| contacts(tracer, &octree, leaf))?;
    let Octree { mut octants, leaves, thinned } = octree;
    let count = |first: &mut usize, leaf: &Leaf| Some(std::mem::replace(first, *first + leaf.survey.regions.len()));
    let firsts: Vec<usize> = leaves.iter().scan(0, count).collect();
    let region_count: usize = leaves.iter().map(|leaf| leaf.survey.regions.len()).sum();

    // Each corner of each region starts as a probe of its own.
    let (mut sets, mut hanging) = (DisjointSets(Vec::from_iter(0..8 * region_count as u32)), Vec::new());
    for Contact { regions: [(fine, ours), (coarse, theirs)], axis, is_upper } in contacts.into_iter().flatten() {
        let ([ours, theirs], [fine, coarse]) =
            ([firsts[fine] + ours, firsts[coarse] + theirs], [leaves[fine].cell, leaves[coarse].cell]);
        let ratio = 1 << (fine.depth - coarse.depth);
        for corner in (0..8).filter(|corner| (corner >> axis & 1 == 1) == is_upper) {
            let steps = fine.place + corner_offset(corner) - coarse.place * ratio;
            match (0..8).find(|&other| corner_offset(other) * ratio == steps) {
                Some(other) => sets.join(8 * ours + corner, 8 * theirs + other),
                None => hanging.push((coarse.depth, 8 * ours + corner, theirs, steps.as_vec3() / ratio as f32)),
            }
        }
    }
    let (probe_of, probe_count) = sets.numbered();
    hanging.sort_by_key(|&(depth, corner, ..)| (probe_of[corner], depth));
    hanging.dedup_by_key(|&mut (_, corner, ..)| probe_of[corner]);
    hanging.sort_by_key(|&(depth, ..)| depth);
    let hanging =
        hanging.into_iter().map(|(_, it, region, local)| Hanging { probe: probe_of[it] as usize, region, local });

    let (mut planes, mut roots, mut surfels, mut blocks) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (Leaf { cell, survey }, first) in leaves.into_iter().zip(firsts) {
        let first_plane = planes.len() as u32;
        let renumber = |link| match link {
            Link::Plane(plane) => Link::Plane(first_plane + plane),
            Link::Region(region) => Link::Region(first as u32 + region),
            other => other,
        };
        planes.extend(survey.planes.iter().map(|plane| Plane { sides: plane.sides.map(renumber), ..*plane }));
        roots.push(renumber(survey.root));
        for (region, own) in (first as u32..).zip(survey.regions) {
            surfels.extend(own.surfels.into_iter().map(|surfel| Surfel { region, ..surfel }));
            blocks.push((cell.place >> 2_u32).extend(cell.depth).to_array());
        }
    }
    for link in octants.as_flattened_mut() {
        *link = if let Link::Region(leaf) = *link { roots[leaf as usize] } else { *link };
    }
    let regions = probe_of.as_chunks().0.to_vec();
    let field = Field { octants, planes, regions, probes: vec![Probe::default(); probe_count] };
    Ok(Layout::new(field, surfels, &blocks, hanging.collect(), thinned))
}

/// Drops the regions that lie wholly in the margin around the cell.
fn drop_unreached(Leaf { survey, .. }: &mut Leaf) {
    let mut old: Vec<Option<Region>> = survey.regions.drain(..).map(Some).collect();
    let mut numbers = vec![0; old.len()];
    for link in survey.planes.iter_mut().flat_map(|plane| &mut plane.sides).chain([&mut survey.root]) {
        if let Link::Region(number) = link {
            if let Some(region) = old[*number as usize].take() {
                numbers[*number as usize] = survey.regions.len() as u32;
                survey.regions.push(region);
            }
            *number = numbers[*number as usize];
        }
    }
}

fn contacts(tracer: &Tracer, octree: &Octree, leaf: usize) -> Vec<Contact> {
    let (Leaf { cell, survey }, mut contacts) = (&octree.leaves[leaf], Vec::new());
    for (axis, is_upper) in (0..3).flat_map(|axis| [(axis, false), (axis, true)]) {
        let beside = cell.place.wrapping_add_signed(IVec3::AXES[axis] * if is_upper { 1 } else { -1 });
        if beside.cmpge(UVec3::splat(1 << cell.depth)).any() {
            continue;
        }
        let (Link::Region(other), depth) = descend(&octree.octants, beside << (MAX_DEPTH - cell.depth), cell.depth)
        else {
            continue;
        };
        // Cells of one size would otherwise find each other twice.
        if depth == cell.depth && !is_upper {
            continue;
        }
        for (ours, region) in survey.regions.iter().enumerate() {
            let theirs = octree.leaves[other as usize].survey.regions.iter().enumerate();
            let seen = theirs.filter(|(_, theirs)| see_each_other(tracer, &region.anchors, &theirs.anchors, cell.side));
            contacts.extend(seen.map(|(it, _)| Contact {
                regions: [(leaf, ours), (other as usize, it)],
                axis,
                is_upper,
            }));
        }
    }
    contacts
}

fn see_each_other(tracer: &Tracer, ours: &[Vec3], theirs: &[Vec3], side: f32) -> bool {
    let with_nearest = |&from: &Vec3| {
        theirs.iter().map(|&to| (from.distance_squared(to), from, to)).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut pairs: Vec<_> = ours.iter().filter_map(with_nearest).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs.iter().take(MAX_TRIES).any(|&(_, from, to)| is_open(tracer, from.into(), to.into(), side))
}

/// Each item names a lower one in its set, or itself if it is the lowest.
struct DisjointSets(Vec<u32>);

impl DisjointSets {
    fn lowest(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.lowest(a), self.lowest(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }

    /// The number of each item's set, and how many sets there are.
    fn numbered(mut self) -> (Vec<u32>, usize) {
        let mut count = 0;
        for item in 0..self.0.len() {
            let lower = self.0[item] as usize;
            self.0[item] = if lower == item { count } else { self.0[lower] };
            count += u32::from(lower == item);
        }
        (self.0, count as usize)
    }
}
