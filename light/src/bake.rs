//! The stages of a bake, in order.

use crate::field::{AmbientCube, Field, Grid};
use crate::gather::{Effort, gather};
use crate::monitor::{Cancelled, Monitor, Watcher};
use crate::place::{Layout, Purpose};
use crate::quality::{Quality, Settings};
use crate::reflections::Reflection;
use crate::scene::Scene;
use crate::trace::{Cache, NO_CACHE, Tracer};
use crate::{fit, place, reflections};
use glam::Vec3A;
use rayon::prelude::*;

/// How far a ray starts above its surface, in rooms.
const LIFT: f32 = 2e-4;
/// If rounding needs more than this, light leaks at the feet of walls.
const MAX_LIFT: f32 = 10.0 * LIFT;
/// A surface nearer than this, in rooms, shuts a surfel in.
const NOOK: f32 = 1.0 / 32.0;

/// All the light of a scene but that which comes straight from its lamps.
#[derive(Debug, PartialEq)]
pub struct Lighting {
    pub grid: Grid,
    /// How far above a surface to look its light up.
    pub lift: f32,
    /// For what stands still. It is empty away from the surfaces.
    pub surfaces: Field,
    /// For everything else.
    pub space: Field,
    pub reflections: Vec<Reflection>,
    /// How many times wider the cells are than the scene needs, if the limit on their number made them so.
    pub thinned: Option<f32>,
    /// Whether the scene reaches so far beyond its rooms that floats cannot keep their walls tight.
    pub is_too_wide: bool,
}

pub fn bake(scene: &Scene, quality: Quality, watcher: Watcher) -> Result<Lighting, Cancelled> {
    let (settings, monitor, mut tracer) = (quality.settings(scene), Monitor::new(watcher), Tracer::new(scene));
    let scale = place::measure(&tracer, settings.seeds, monitor.part(0.0..0.02))?;
    let is_too_wide = tracer.lift > MAX_LIFT * scale.small_room;
    tracer.lift = tracer.lift.max(LIFT * scale.small_room);
    let (tracer, grid) = (&tracer, place::grid_around(&tracer, &scale));
    let place = |purpose, budget, stage| place::place(tracer, &grid, &scale, purpose, budget, monitor.part(stage));
    let mut surfaces = place(Purpose::Surfaces, &settings.surfaces, 0.02..0.27)?;
    let mut space = place(Purpose::Space, &settings.space, 0.27..0.29)?;

    // Whole paths find every bounce, but with much noise. Each later pass takes one more bounce from the pass before
    // it, which averages that noise away at the cost of one ray a path.
    let nook = NOOK * scale.small_room;
    let estimates = gather(tracer, &surfaces, &NO_CACHE, settings.paths, (nook, 0), monitor.part(0.29..0.36))?;
    fit::average(&mut surfaces, &estimates);
    let light = |layout: &Layout, from: &Field, effort: Effort, pass: u32, stage| {
        gather(tracer, layout, &region_means(from, &grid), effort, (nook, pass), monitor.part(stage))
    };
    if let Some(effort) = settings.smoothing {
        let estimates = light(&surfaces, &surfaces.field, effort, 1, 0.36..0.41)?;
        fit::average(&mut surfaces, &estimates);
    }
    let estimates = light(&surfaces, &surfaces.field, settings.gathering, 2, 0.41..0.88)?;
    fit::fit(&mut surfaces, &estimates, monitor.part(0.88..0.9))?;
    let estimates = light(&space, &surfaces.field, settings.space_gathering, 3, 0.9..0.94)?;
    fit::fit(&mut space, &estimates, monitor.part(0.94..0.95))?;

    let reflections =
        reflect(tracer, &grid, [&mut surfaces, &mut space], scale.small_room, &settings, monitor.part(0.95..1.0))?;
    let thinned = surfaces.thinned;
    Ok(Lighting {
        grid,
        lift: tracer.lift,
        surfaces: surfaces.field,
        space: space.field,
        reflections,
        thinned,
        is_too_wide,
    })
}

/// One light for each region, which is far quicker to read than its eight probes, and as good for a diffuse bounce.
fn region_means<'a>(field: &'a Field, grid: &'a Grid) -> impl Cache + 'a {
    let means: Vec<AmbientCube> =
        (0..field.regions.len()).into_par_iter().map(|it| field.blend(it, Vec3A::splat(0.5))).collect();
    move |position, normal| field.locate(grid, position, normal).map(|(region, _)| means[region].facing(normal))
}

fn reflect(
    tracer: &Tracer,
    grid: &Grid,
    [surfaces, space]: [&mut Layout; 2],
    room: f32,
    settings: &Settings,
    monitor: Monitor,
) -> Result<Vec<Reflection>, Cancelled> {
    let sites = reflections::choose_sites(tracer, [surfaces, space], room, settings.max_reflections);
    if !sites.is_empty() {
        reflections::assign(tracer, surfaces, &sites);
        reflections::assign(tracer, space, &sites);
    }
    let cache = |position, normal| surfaces.field.light_at(grid, position, normal);
    let draw = |(index, site)| {
        let stage = monitor.part(index as f32 / sites.len() as f32..(index + 1) as f32 / sites.len() as f32);
        reflections::draw(tracer, &cache, site, settings.reflection_size_and_paths, room, stage)
    };
    sites.iter().enumerate().map(draw).collect()
}
