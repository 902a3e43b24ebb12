//! Places the probes: where cells are needed, how walls cut them, and at which points their light is gathered.
//!
//! It may use `trace`, `field` and what those use.

mod octree;
mod openness;
mod partition;
mod samples;
mod scale;
mod stitch;
mod survey;

pub use scale::{Scale, measure};

use crate::field::{AmbientCube, Field, Grid};
use crate::monitor::{Cancelled, Monitor};
use crate::trace::{Aabb, Tracer};
use glam::{UVec3, Vec3, Vec3A};
use rayon::prelude::*;
use std::ops::Range;

/// What a field lights.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The surfaces that stand still. Its probes are fitted to the light that falls on those, and it has no others.
    Surfaces,
    /// Whatever moves. Its probes fill all of space.
    Space,
}

/// How many cells a field gets. A cell's score is about its side times how much the light varies across it.
#[derive(Clone, Copy)]
pub struct Budget {
    /// Cells that score above this share of a room are split, until there are `max_cells`.
    pub needed: f32,
    pub max_cells: usize,
    /// So are those above this share, until there are `cells`.
    pub finest: f32,
    pub cells: usize,
}

#[derive(Clone, Copy)]
struct Cell {
    /// Counted in cells of its own depth.
    place: UVec3,
    depth: u32,
    /// Its least corner in the world.
    corner: Vec3A,
    side: f32,
}

impl Cell {
    fn new(grid: &Grid, place: UVec3, depth: u32) -> Self {
        let side = grid.side / (1 << depth) as f32;
        Self { place, depth, corner: Vec3A::from(grid.origin) + place.as_vec3a() * side, side }
    }

    /// `margin` is in cells.
    fn bounds(&self, margin: f32) -> Aabb {
        Aabb { min: self.corner - margin * self.side, max: self.corner + (1.0 + margin) * self.side }
    }

    fn local(&self, position: Vec3A) -> Vec3A {
        (position - self.corner) / self.side
    }
}

/// A point at which light is gathered.
#[derive(Clone, Copy)]
pub struct Surfel {
    /// Just above its surface.
    pub position: Vec3,
    /// The normal of its triangle, and the interpolated one.
    pub face: Vec3,
    pub normal: Vec3,
    /// From 0 to 1 across its cell.
    pub local: Vec3,
    pub weight: f32,
    pub instance: Option<u32>,
    pub region: u32,
}

/// A probe that lies on a face or an edge of a larger cell. It takes that cell's light there, so that no seam shows.
pub struct Hanging {
    pub probe: usize,
    pub region: usize,
    pub local: Vec3,
}

/// A field whose probes are still dark.
pub struct Layout {
    pub field: Field,
    pub surfels: Vec<Surfel>,
    /// Runs of surfels that lie together and face about the same way, and so see about the same things.
    pub patches: Vec<Range<usize>>,
    /// Those that hang on larger cells come first.
    pub hanging: Vec<Hanging>,
    /// How many times wider the cells are than the scene needs, if the limit on their number made them so.
    pub thinned: Option<f32>,
}

impl Layout {
    /// `blocks` names, for each region, the block of 4x4x4 cells that it is in.
    fn new(
        field: Field,
        mut surfels: Vec<Surfel>,
        blocks: &[[u32; 4]],
        hanging: Vec<Hanging>,
        thinned: Option<f32>,
    ) -> Self {
        let patch_of = |surfel: &Surfel| {
            let sides = AmbientCube::sides_of(surfel.normal.into());
            (blocks[surfel.region as usize], sides[surfel.normal.abs().max_position()].0)
        };
        surfels.par_sort_by_cached_key(patch_of);
        let run = |end: &mut usize, patch: &[Surfel]| Some(std::mem::replace(end, *end + patch.len())..*end);
        let patches = surfels.chunk_by(|a, b| patch_of(a) == patch_of(b)).scan(0, run).collect();
        Self { field, surfels, patches, hanging, thinned }
    }
}

/// The cube around the scene, with room to move in. It is off centre, so that few walls fall on the faces of cells.
pub fn grid_around(tracer: &Tracer, scale: &Scale) -> Grid {
    let bounds = tracer.bounds().unwrap_or(Aabb { min: Vec3A::NEG_ONE, max: Vec3A::ONE });
    let side = bounds.size().max_element() * 1.1 + scale.room;
    Grid { origin: Vec3::from(bounds.center()) - side * Vec3::new(0.4871, 0.5137, 0.4793), side }
}

pub fn place(
    tracer: &Tracer,
    grid: &Grid,
    scale: &Scale,
    purpose: Purpose,
    budget: &Budget,
    monitor: Monitor,
) -> Result<Layout, Cancelled> {
    let octree = octree::refine(tracer, grid, scale, purpose, budget, monitor.part(0.0..0.9))?;
    stitch::stitch(tracer, octree, monitor.part(0.9..1.0))
}
