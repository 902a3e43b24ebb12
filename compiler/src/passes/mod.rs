//! The passes that turn a scene file into the tables and blobs of a pak.
//!
//! They may use `import`, `validate`, `bake` and everything below those, but not `export`.

mod assets;
mod batches;
mod drivers;
mod flatten;
mod graph;
mod link;
mod materials;
mod objects;
mod overlays;
mod shadows;

pub use link::Linked;

use crate::bake::Context;
use crate::bake::store::Store;
use crate::bake::texture::Storage;
use crate::diagnostic::Diagnostics;
use crate::import::{Choices, Import, import};
use crate::io::Sources;
use crate::scene::Scene;
use crate::spatial::overlay::LastFloors;
use crate::spatial::sweep;
use crate::validate;
use std::path::Path;

/// The options of a build that the passes depend on.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub choices: Choices<'a>,
    pub max_instances: u32,
    pub textures: Storage,
}

/// Imports and validates a scene. With errors, the result is as much of it as could be understood.
pub fn read(path: &Path, settings: Settings, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Scene> {
    let file = sources.open(path, diagnostics)?;
    let scene = import(&mut Import { file, sources, diagnostics, choices: settings.choices })?;
    validate::validate(&scene, diagnostics);
    Some(scene)
}

/// Runs every other pass. Returns nothing if there are errors, or if the bakes were given up.
pub fn compile(scene: &Scene, settings: Settings, context: &Context, diagnostics: &mut Diagnostics) -> Option<Linked> {
    // Counting comes before any work that grows with the number of instances.
    let motion = drivers::resolve(scene);
    let graph = graph::survey(scene, &motion);
    graph.enforce_limits(scene, settings.max_instances, diagnostics);

    // Assets are decoded even after an error, so that one run reports every problem.
    let mut pak = link::Linker::default();
    let assets = assets::prepare(scene, &graph, settings.textures, context, &mut pak, diagnostics)?;
    if diagnostics.has_errors() {
        return None;
    }

    // Flattening needs the meshes, to leave out the empty ones.
    let flat = flatten::flatten(scene, &motion, &graph, &assets, &mut pak.tables, diagnostics);
    objects::add_cameras(scene, &flat.cameras, &mut pak.tables);
    objects::add_environments(scene, &flat.environments, &assets, &mut pak.tables, diagnostics);
    objects::add_lights(scene, &flat.lights, &mut pak.tables);
    objects::describe_scene(scene, &mut pak.tables);
    let transforms = batches::build(scene, &assets, flat.groups, &mut pak);

    // Bounds and shadows hold for the whole animation, so they need every table above.
    let shelf = context.store.and_then(Store::shelf);
    let sweep = shelf.map_or_else(|| sweep::sweep(&pak.tables).into(), |shelf| shelf.last_sweep.sweep(&pak.tables));
    pak.tables.scene.bounds = sweep.scene_bounds(&pak.tables);
    let read_blob = |blob| context.store?.read(pak.blob(blob)).ok();
    let fits = shadows::fit(scene, &flat.lights, &pak.tables, &transforms, &sweep, &read_blob);
    let blobs = overlays::Blobs { hash: &|blob| pak.blob(blob).key.hash, read: &read_blob };
    let no_floors = LastFloors::default();
    let floors = overlays::find(&pak.tables, &transforms, blobs, shelf.map_or(&no_floors, |it| &it.last_floors));
    shadows::add(scene, fits, &mut pak.tables, diagnostics);

    // Shadows were fitted first, since they take a level's error to be a distance.
    floors.iter().for_each(|(mesh, floors)| floors.apply(&mut pak.tables, *mesh));

    Some(pak.finish(&transforms))
}
