//! The passes that turn a scene file into the tables and blobs of a pak.

mod assets;
mod bake;
mod batches;
mod drivers;
mod flatten;
mod graph;
mod link;
mod materials;
mod mesh;
mod objects;
mod recipes;
mod shadows;
mod sweep;
mod tree;
mod triangle;

pub use link::Linked;

use crate::diagnostic::Diagnostics;
use crate::import::{Import, import};
use crate::sources::Sources;
use crate::stamp::FileHashes;
use crate::store::Store;
use crate::{Options, validate};
use indicatif::ProgressBar;
use std::path::Path;

/// What every pass may need.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub options: &'a Options,
    pub sources: &'a Sources,
    pub hashes: &'a FileHashes,
    /// Where baked assets go. Without one, assets are only decoded and checked.
    pub store: Option<&'a Store>,
    pub progress: &'a ProgressBar,
}

/// Runs every pass. Returns nothing if there are errors.
pub fn run(path: &Path, context: &Context, diagnostics: &mut Diagnostics) -> Option<Linked> {
    let Context { options, sources, .. } = *context;
    let file = sources.open(path, diagnostics)?;
    let scene = import(&mut Import { file, sources, diagnostics, scenario: options.scenario.as_deref() })?;
    validate::validate(&scene, diagnostics);

    // Counting comes before any work that grows with the number of instances.
    let motion = drivers::resolve(&scene);
    let graph = graph::survey(&scene, &motion);
    graph.enforce_limits(&scene, options, diagnostics);

    // Assets are decoded even after an error, so that one run reports every problem.
    let mut pak = link::Linker::default();
    let assets = assets::prepare(&scene, &graph, context, &mut pak, diagnostics);
    if diagnostics.has_errors() {
        return None;
    }

    // Flattening needs the meshes, to leave out the empty ones.
    let flat = flatten::flatten(&scene, &motion, &graph, &assets, &mut pak.tables, diagnostics);
    objects::add_cameras(&scene, &flat.cameras, &mut pak.tables);
    objects::add_environments(&scene, &flat.environments, &assets, &mut pak.tables, diagnostics);
    objects::add_lights(&scene, &flat.lights, &mut pak.tables);
    objects::describe_scene(&scene, &mut pak.tables);
    let transforms = batches::build(&scene, flat.groups, &mut pak);

    // Bounds and shadows hold for the whole animation, so they need every table above.
    let sweep = sweep::sweep(&pak.tables);
    pak.tables.scene.bounds = sweep.scene_bounds(&pak.tables);
    let read_blob = |blob| context.store?.read(pak.blob(blob)).ok();
    let fits = shadows::fit(&scene, &flat.lights, &pak.tables, &transforms, &sweep, &read_blob);
    shadows::add(&scene, fits, &mut pak.tables, diagnostics);

    Some(pak.finish(&transforms))
}
