//! Surveys one cell: the regions that walls cut it into, the points at which to gather their light, and how much a
//! finer cell would gain.

use super::openness::{self, Walk, occlusion};
use super::partition::{Partition, Partitioner, Set, members};
use super::samples::{self, Sample};
use super::{Cell, Purpose, Surfel};
use crate::field::{Link, Plane, region_in};
use crate::sampling::Random;
use crate::trace::{Ray, Tracer};
use glam::{Vec3, Vec3A};

/// A cell exists if a surface comes this near, in cells. Simplified meshes and multisampled pixels stray from the surface.
const PRESENCE_MARGIN: f32 = 0.0625;
const OPENNESS_RAYS: usize = 16;
const WALKS: usize = 3;
/// A space that is shut, and narrower than this share of a room, is taken to be the inside of something.
const MAX_CAVITY: f32 = 1.0 / 3.0;
/// Such a space gets no region unless it is this many cells wide.
const MIN_CAVITY_CELLS: f32 = 1.5;
/// A space is a slit if fewer of three times `OPENNESS_RAYS` rays go as far as either of those widths.
const MIN_LONG_RAYS: usize = 4;
/// A plane lies this share of a wall's thickness behind its more open face. A groove that goes deeper than the plane
/// takes the light of the other side, and a dark groove looks right where a bright one does not.
const PLANE_DEPTH: f32 = 0.15;
/// How much a surface that turns through every direction within a cell counts, beside occlusion.
const CURVATURE_WEIGHT: f32 = 0.4;
/// How many blocked pairs of samples are looked into for walls.
const MAX_WALLS: usize = 24;
const MAX_ANCHORS: usize = 12;
/// The least and the most points of a region at which light is gathered.
const SURFEL_COUNTS: [usize; 2] = [4, 14];
/// The weight of a surfel from beyond the cell, which stands for the nearest point within it.
const MARGIN_WEIGHT: f32 = 0.3;

pub struct Survey {
    /// Its links are to its own planes and regions.
    pub root: Link,
    pub planes: Vec<Plane>,
    pub regions: Vec<Region>,
    /// About how much the light varies across the cell, times the cell's side.
    pub score: f32,
}

pub struct Region {
    /// Points of the free space that it is part of.
    pub anchors: Vec<Vec3>,
    pub surfels: Vec<Surfel>,
}

/// Samples that see each other.
struct Space {
    samples: Set,
    /// The mean distance to what is around it, counting nothing as much farther than a room.
    width: f32,
    is_cavity: bool,
    is_slit: bool,
    variation: f32,
}

/// Returns nothing if the cell needs no probes.
pub fn survey(tracer: &Tracer, cell: &Cell, purpose: Purpose, room: f32) -> Option<Survey> {
    let witness = tracer.any_within(&cell.bounds(PRESENCE_MARGIN));
    if witness.is_none() && purpose == Purpose::Surfaces {
        return None;
    }
    let random = &mut Random::new(cell.place.to_array().into_iter().chain([cell.depth, purpose as u32]));
    let (samples, walls) = samples::find(tracer, cell, purpose, witness, random);
    let (groups, blocked) = samples::connect(tracer, &samples, cell.side);
    // A lone sample is in a crack, unless the cell holds little else.
    let is_worth_it = |group: &&Set| group.count_ones() > 1 || samples.len() < 8;
    let examine = |&group| examine(tracer, cell, &samples, group, room, random);
    let mut spaces: Vec<Space> = groups.iter().filter(is_worth_it).filter_map(examine).collect();
    // What is behind a picture or a panel is hardly seen, and its dark region could spill onto what is in front.
    if spaces.iter().any(|space| !space.is_slit) {
        spaces.retain(|space| !space.is_slit);
    }
    if spaces.is_empty() && purpose == Purpose::Space {
        // Things may move through solids, and are lit there as the solid's inside is.
        spaces.push(Space { samples: groups[0], width: 0.0, is_cavity: true, is_slit: false, variation: 0.0 });
    }
    let score = spaces.iter().map(|space| space.variation).reduce(f32::max)? * cell.side;

    let places: Vec<_> = samples.iter().map(|it| (cell.local(it.point.position), it.point.normal)).collect();
    let mut partitioner = Partitioner::new(&places, &walls);
    offer_walls(tracer, cell, &samples, &spaces, &blocked, &mut partitioner);
    let Partition { root, planes, mixed } = loop {
        let partition = partitioner.part(&Vec::from_iter(spaces.iter().map(|space| space.samples)));
        // A cavity that planes do not bound exactly would put black patches on the outside of its object.
        match spaces.iter().position(|space| space.is_cavity && space.samples & partition.mixed != 0) {
            Some(cavity) => drop(spaces.swap_remove(cavity)),
            None => break partition,
        }
    };

    // Free space has no normal to keep two rooms apart, so a cell whose planes cannot has to be split.
    let score = if purpose == Purpose::Space && mixed != 0 { score.max(cell.side) } else { score };

    // A sample on the wrong side of the planes has to be lit from there. Its normal still keeps its light apart.
    let mut guests = vec![0; spaces.len()];
    for index in members(mixed).filter(|&index| purpose == Purpose::Surfaces && is_within(places[index].0)) {
        guests[region_in(&planes, root, places[index].0, places[index].1)?] |= 1 << index;
    }
    let region = |(space, guests): (&Space, Set)| region(cell, &samples, [space.samples, guests], purpose);
    Some(Survey { root, planes, regions: spaces.iter().zip(guests).map(region).collect(), score })
}

fn is_within(local: Vec3A) -> bool {
    (local - 0.5).abs().max_element() <= 0.5
}

/// Returns nothing for the inside of a solid, and for a cavity that is too narrow for a region.
fn examine(
    tracer: &Tracer,
    cell: &Cell,
    samples: &[Sample],
    group: Set,
    room: f32,
    random: &mut Random,
) -> Option<Space> {
    let own = members(group).map(|index| &samples[index]);
    let (mut backs, mut long_rays, mut width, mut occluded) = (0, 0, 0.0, 0.0);
    let wide = MIN_CAVITY_CELLS * cell.side;
    let long = wide.min(MAX_CAVITY * room);
    for sample in own.clone().cycle().take(OPENNESS_RAYS) {
        let end = tracer.first_wall(&sample.random_ray(random), f32::INFINITY);
        let distance = end.as_ref().map_or(f32::INFINITY, |end| end.hit.distance);
        backs += usize::from(end.is_some_and(|end| end.is_back));
        long_rays += usize::from(distance > long);
        width += distance.min(room.max(wide)) / OPENNESS_RAYS as f32;
        occluded += occlusion(distance, cell.side) / OPENNESS_RAYS as f32;
    }
    let is_solid = 2 * backs > OPENNESS_RAYS;
    let shut_width = |sample: &Sample| {
        let Ray { origin, direction } = sample.random_ray(random);
        let normal = if sample.instance.is_some() { sample.point.face } else { direction };
        match openness::walk(tracer, origin, normal, random) {
            Walk::Shut(width) if is_solid || width < MAX_CAVITY * room => Some(width / WALKS as f32),
            _ => None,
        }
    };
    let is_suspect = is_solid || width < MAX_CAVITY * room.max(cell.side);
    let cavity: Option<f32> = is_suspect.then(|| own.clone().cycle().take(WALKS).map(shut_width).sum()).flatten();
    if cavity.is_some_and(|width| is_solid || width < wide) {
        return None;
    }
    // A quarter of the rays get out of even the tightest corner of a room.
    let is_long = |sample: &&Sample| tracer.first_wall(&sample.random_ray(random), long).is_none();
    let more_rays = own.clone().cycle().take(2 * OPENNESS_RAYS).filter(is_long);
    let is_slit = long_rays + more_rays.take(MIN_LONG_RAYS.saturating_sub(long_rays)).count() < MIN_LONG_RAYS;
    let count = group.count_ones() as f32;
    let curvature = own.clone().filter(|it| it.instance.is_some()).count() as f32
        - own.map(|it| it.point.normal).sum::<Vec3A>().length();
    // A space of few samples is a small part of what the cell shows.
    let variation = (occluded + CURVATURE_WEIGHT * curvature / count) * (count / 8.0).min(1.0);
    Some(Space {
        samples: group,
        width,
        is_cavity: cavity.is_some(),
        is_slit,
        variation: if cavity.is_some() { 0.0 } else { variation },
    })
}

/// Offers the planes of what stands between the spaces, and first of all those within a thick wall.
fn offer_walls(
    tracer: &Tracer,
    cell: &Cell,
    samples: &[Sample],
    spaces: &[Space],
    blocked: &[[usize; 2]],
    partitioner: &mut Partitioner,
) {
    let space_of = |index: usize| spaces.iter().find(|space| space.samples >> index & 1 != 0);
    let parted = blocked.iter().filter_map(|&[a, b]| Some(([a, b], [space_of(a)?, space_of(b)?])));
    let parted: Vec<_> = parted.filter(|(_, [a, b])| a.samples != b.samples).collect();
    let mut faces = Vec::new();
    for &([a, b], [ours, theirs]) in parted.iter().step_by(parted.len() / MAX_WALLS + 1) {
        let face = |from: usize, to: usize| {
            let ray = Ray { origin: samples[from].anchor, direction: samples[to].anchor - samples[from].anchor };
            tracer
                .first_wall(&ray, 1.0)
                .map(|end| (cell.local(end.point.position), end.point.face, ours.samples | theirs.samples))
        };
        let Some((near, far)) = face(a, b).zip(face(b, a)) else { continue };
        if near.1.dot(far.1) < -0.9 {
            let depth = if ours.width > theirs.width { PLANE_DEPTH } else { 1.0 - PLANE_DEPTH };
            partitioner.offer(near.0.lerp(far.0, depth), near.1, near.1.dot(near.0 - far.0), near.2);
        }
        faces.extend([near, far]);
    }
    faces.into_iter().for_each(|(point, normal, within)| partitioner.offer(point, normal, 0.0, within));
}

fn region(cell: &Cell, samples: &[Sample], [set, guests]: [Set; 2], purpose: Purpose) -> Region {
    let anchors = members(set).take(MAX_ANCHORS).map(|index| samples[index].anchor.into()).collect();
    let mut own: Vec<&Sample> = members(set | guests).map(|index| &samples[index]).collect();
    let beyond = |sample: &Sample| ((cell.local(sample.point.position) - 0.5).abs().max_element() - 0.5).max(0.0);
    own.sort_by(|a, b| beyond(a).total_cmp(&beyond(b)));
    let [least, most] = SURFEL_COUNTS;
    let inside = own.iter().take_while(|sample| beyond(sample) == 0.0).count();
    own.truncate(inside.clamp(least, if purpose == Purpose::Surfaces { most } else { most / 2 }));

    let mut surfels = Vec::with_capacity(own.len());
    for sample in own {
        let surfel = Surfel {
            position: sample.point.position.into(),
            face: sample.point.face.into(),
            normal: sample.point.normal.into(),
            local: cell.local(sample.point.position).clamp(Vec3A::ZERO, Vec3A::ONE).into(),
            weight: if beyond(sample) == 0.0 { 1.0 } else { MARGIN_WEIGHT },
            instance: sample.instance,
            region: 0,
        };
        // A point in free space is lit as six small surfaces would be.
        let axes = Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
        match purpose {
            Purpose::Surfaces => surfels.push(surfel),
            Purpose::Space => surfels.extend(axes.map(|normal| Surfel { face: normal, normal, ..surfel })),
        }
    }
    Region { anchors, surfels }
}
