//! The passes that turn a scene file into the tables and blobs of a pak.
//!
//! They may use `import`, `validate`, `bake` and everything below those, but not `export`.

mod assets;
mod batches;
mod drivers;
mod flatten;
mod graph;
mod lighting;
mod link;
mod materials;
mod objects;
mod overlays;
mod shadows;

pub use link::Linked;

use crate::bake::lighting::LightingQuality;
use crate::bake::store::{Stop, Store};
use crate::bake::texture::Storage;
use crate::bake::{Context, bake_all};
use crate::diagnostic::Diagnostics;
use crate::import::{Choices, Import, import};
use crate::io::Sources;
use crate::scene::Scene;
use crate::spatial::overlay::LastFloors;
use crate::spatial::sweep;
use crate::validate;
use std::path::Path;
use tracing::info_span;

/// The options of a build that the passes depend on.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub choices: Choices<'a>,
    pub max_instances: u32,
    pub textures: Storage,
    pub lighting: Option<LightingQuality>,
    /// Whether every light casts shadows.
    pub shadows: bool,
}

/// Imports and validates a scene. With errors, the result is as much of it as could be understood.
pub fn read(path: &Path, settings: Settings, sources: &Sources, diagnostics: &mut Diagnostics) -> Result<Scene, Stop> {
    let file = sources.open(path, diagnostics).ok_or(Stop::Failed)?;
    let scene =
        info_span!("import").in_scope(|| import(&mut Import { file, sources, diagnostics, choices: settings.choices }));
    scene
        .inspect(|scene| {
            info_span!("validate").in_scope(|| validate::validate(scene, settings.lighting.is_some(), diagnostics))
        })
        .ok_or(Stop::Failed)
}

/// Hashes the files that the scene's assets come from, for the context to remember.
pub fn hash_inputs(scene: &Scene, settings: Settings, context: &Context) {
    let graph = graph::survey(scene, &drivers::resolve(scene));
    let plan = assets::Plan::new(scene, &graph, settings.textures, &mut Default::default());
    crate::bake::keys(&plan.recipes(), context, &mut Diagnostics::default());
}

/// Runs every other pass: it plans what to bake, bakes that, and links the results.
pub fn compile(
    scene: &Scene,
    settings: Settings,
    context: &Context,
    diagnostics: &mut Diagnostics,
) -> Result<Linked, Stop> {
    let phase = info_span!("plan").entered();
    // Counting comes before any work that grows with the number of instances.
    let motion = drivers::resolve(scene);
    let graph = graph::survey(scene, &motion);
    graph.enforce_limits(scene, settings.max_instances, diagnostics);
    let mut pak = link::Linker::default();
    let plan = assets::Plan::new(scene, &graph, settings.textures, &mut pak.tables);
    drop(phase);

    // Assets are decoded even after an error, so that one run reports every problem.
    let baked = info_span!("bake assets").in_scope(|| bake_all(&plan.recipes(), context, diagnostics))?;

    let _phase = info_span!("link").entered();
    let assets = assets::link(plan, &baked, &mut pak);
    // Flattening needs the meshes, to leave out the empty ones.
    let flat = flatten::flatten(scene, &motion, &graph, &assets, &mut pak.tables, diagnostics);
    objects::add_cameras(scene, &flat.cameras, &mut pak.tables);
    objects::add_environments(scene, &flat.environments, &assets, &mut pak.tables, diagnostics);
    objects::add_lights(scene, &flat.lights, &mut pak.tables);
    objects::describe_scene(scene, &mut pak.tables);
    let transforms = batches::build(scene, &assets, flat.groups, &mut pak);

    // A sun that is taken out of the environment needs shadows, so it comes before those.
    let baking = settings.lighting.zip(context.store.map(|store| (context, store)));
    let prepare =
        |(_, with)| lighting::prepare(scene, [&flat.lights, &flat.environments], &assets, with, &mut pak, diagnostics);
    let prepared = baking.map(prepare).transpose()?;

    // Bounds and shadows hold for the whole animation, so they need every table above.
    let memory = context.store.and_then(Store::memory);
    let sweep = memory.map_or_else(|| sweep::sweep(&pak.tables).into(), |memory| memory.last_sweep.sweep(&pak.tables));
    pak.tables.scene.bounds = sweep.scene_bounds(&pak.tables);
    let read_blob = |blob| context.store?.read(pak.blob(blob)).ok();
    let sides = shadows::sides(scene, &flat.lights, &pak.tables, settings.shadows, diagnostics);
    let fits =
        info_span!("fit shadows").in_scope(|| shadows::fit(&sides, &pak.tables, &transforms, &sweep, &read_blob));
    let blobs = overlays::Blobs { hash: &|blob| pak.blob(blob).key.hash, read: &read_blob };
    let no_floors = LastFloors::default();
    let floors = overlays::find(&pak.tables, &transforms, blobs, memory.map_or(&no_floors, |it| &it.last_floors));
    shadows::add(scene, fits, &mut pak.tables, diagnostics);

    // Shadows were fitted first, since they take a level's error to be a distance.
    floors.iter().for_each(|(mesh, floors)| floors.apply(&mut pak.tables, *mesh));

    if let Some((prepared, (quality, with))) = prepared.zip(baking) {
        lighting::bake(scene, (prepared, quality), (&assets, &transforms), with, &mut pak, diagnostics)?;
    }
    Ok(pak.finish(&transforms))
}
