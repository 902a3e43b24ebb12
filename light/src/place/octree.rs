//! Splits the cells that would gain most, until the budget is spent.

use super::openness::occlusion;
use super::scale::Scale;
use super::survey::{Survey, survey};
use super::{Budget, Cell, Purpose};
use crate::field::{Grid, Link, MAX_DEPTH, corner_offset};
use crate::monitor::{Cancelled, Monitor};
use crate::trace::Tracer;
use glam::{UVec3, Vec3A};

/// Each round splits the cells whose scores are within this factor of the highest.
const ROUND_RATIO: f32 = 0.75;
/// A seed is one point, which says less about a cell than its own survey does.
const SEED_WEIGHT: f32 = 0.3;

pub struct Leaf {
    pub cell: Cell,
    pub survey: Survey,
}

pub struct Octree {
    /// Each [`Link::Region`] in it is an index into `leaves`.
    pub octants: Vec<[Link; 8]>,
    pub leaves: Vec<Leaf>,
    /// How many times wider the cells are than the scene needs, if the limit on their number made them so.
    pub thinned: Option<f32>,
}

/// A cell that may yet be split.
struct Open {
    cell: Cell,
    /// A cell may hold seeds that its own survey found no trace of.
    survey: Option<Survey>,
    seeds: Vec<u32>,
    /// Those of the scale's `indoors` that are near it.
    indoors: Vec<Vec3A>,
    score: f32,
    /// Its node and its octant in that.
    slot: (usize, usize),
}

pub fn refine(
    tracer: &Tracer,
    grid: &Grid,
    scale: &Scale,
    purpose: Purpose,
    budget: &Budget,
    monitor: Monitor,
) -> Result<Octree, Cancelled> {
    let (needed, finest) = (budget.needed * scale.room, budget.finest * scale.room);
    let seeds = Vec::from_iter(0..scale.seeds.len() as u32);
    let root = Open {
        cell: Cell::new(grid, UVec3::ZERO, 0),
        survey: None,
        seeds,
        indoors: scale.indoors.clone(),
        score: 0.0,
        slot: (0, 0),
    };
    let (mut octants, mut open, mut splitting) = (Vec::new(), Vec::new(), vec![root]);
    let mut highest = 0.0;
    while !splitting.is_empty() {
        let mut children = Vec::new();
        for parent in &splitting {
            let node = octants.len();
            octants.push([Link::Empty; 8]);
            if node > 0 {
                octants[parent.slot.0][parent.slot.1] = Link::Octants(node as u32);
            }
            children.extend((0..8).map(|octant| (parent, (node, octant))));
        }
        let done = open.len() as f32 / budget.cells as f32;
        let child = |&(parent, slot): &(&Open, _)| child(tracer, grid, scale, purpose, parent, slot);
        open.extend(monitor.part(done..done).map(&children, child)?.into_iter().flatten());

        open.sort_by(|a, b| a.score.total_cmp(&b.score));
        highest = open.last().map_or(0.0, |it| it.score);
        let (most, least_score) = if highest > needed { (budget.max_cells, needed) } else { (budget.cells, finest) };
        let wanted = open.iter().rev().take_while(|it| it.score > least_score.max(ROUND_RATIO * highest)).count();
        // A split gives about four cells for one on a surface, and eight in space. The last few are not worth a round.
        let room_left = most.saturating_sub(open.len()) / if purpose == Purpose::Surfaces { 4 } else { 7 };
        splitting = open.split_off(open.len() - if room_left > most / 200 { wanted.min(room_left) } else { 0 });
    }

    open.sort_by_key(|it| it.slot);
    let mut leaves = Vec::new();
    for Open { cell, survey, slot, .. } in open {
        if let Some(survey) = survey {
            octants[slot.0][slot.1] = Link::Region(leaves.len() as u32);
            leaves.push(Leaf { cell, survey });
        }
    }
    Ok(Octree { octants, leaves, thinned: (highest > needed).then_some(highest / needed) })
}

fn child(
    tracer: &Tracer,
    grid: &Grid,
    scale: &Scale,
    purpose: Purpose,
    parent: &Open,
    slot: (usize, usize),
) -> Option<Open> {
    let cell = Cell::new(grid, parent.cell.place * 2 + corner_offset(slot.1), parent.cell.depth + 1);
    let near = cell.bounds(scale.small_room / cell.side);
    // The parts of a cell that is no wider than a room are all indoors if it is.
    let indoors: Vec<Vec3A> = match parent.cell.side > scale.small_room {
        true => parent.indoors.iter().copied().filter(|&point| near.holds(point)).collect(),
        false => parent.indoors.first().copied().into_iter().collect(),
    };
    let room = if indoors.is_empty() { scale.room } else { scale.small_room };
    let survey = survey(tracer, &cell, purpose, room);
    let bounds = cell.bounds(0.0);
    let seeds: Vec<u32> =
        parent.seeds.iter().copied().filter(|&it| bounds.holds(scale.seeds[it as usize].position)).collect();
    let of_seed = |&seed: &u32| {
        let distances = scale.seeds[seed as usize].distances;
        let occluded = distances.iter().map(|&it| occlusion(it, cell.side)).sum::<f32>() / distances.len() as f32;
        SEED_WEIGHT * occluded * cell.side
    };
    let score = seeds.iter().map(of_seed).chain(survey.as_ref().map(|it| it.score)).reduce(f32::max)?;
    let score = if cell.depth < MAX_DEPTH { score * (scale.room / room) } else { 0.0 };
    Some(Open { score, cell, survey, seeds, indoors, slot })
}
