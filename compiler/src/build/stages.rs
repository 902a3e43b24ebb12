//! A build in two stages. The first gives something to show, and the second writes the pak.
//!
//! While watching, the first stage makes do with drafts of slow bakes, and the second runs in the background.

use super::{Build, Compiler, Summary, depfile, protect};
use crate::bake::Context;
use crate::bake::store::{Cache, Cancel, Quality, Store, Trust};
use crate::diagnostic::{Diagnostics, codes};
use crate::io::output::{self, Gate};
use crate::io::{Dependency, Sources};
use crate::passes::{self, Linked};
use crate::scene::Scene;
use indicatif::ProgressBar;
use s72_pak::live::{Publisher, inputs};
use s72_pak::{BlobKey, Compression};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// How often a first stage that has much to bake looks whether its inputs are still the same.
const LOOK_INTERVAL: Duration = Duration::from_millis(200);

/// What came of the first stage.
pub enum Stage {
    Ready(Box<Staged>),
    Failed(Build),
    /// It was given up, since one of these changed.
    Outdated(Vec<Dependency>),
}

/// A build without errors that is yet to be written.
pub struct Staged {
    /// Set it to give the second stage up. Bakes that have begun go on, since a newer build may need them.
    pub superseded: Cancel,
    imported: Imported,
    store: Store,
    linked: Linked,
    diagnostics: Diagnostics,
}

/// What the passes start from.
struct Imported {
    scene: Scene,
    sources: Sources,
    diagnostics: Diagnostics,
}

impl Staged {
    pub fn dependencies(&self) -> Vec<Dependency> {
        self.imported.sources.dependencies()
    }

    /// How many of its assets are drafts.
    pub fn drafts(&self) -> u64 {
        self.store.drafts()
    }

    /// Hands it to the players that follow the pak.
    pub fn offer(&self, publisher: &mut Publisher) -> io::Result<()> {
        let fetch = |index: usize| self.store.fetch(&self.linked.blobs[index]);
        publisher.offer(&self.linked.tables, &self.keys(), fetch, self.drafts() > 0)
    }

    fn keys(&self) -> Vec<BlobKey> {
        self.linked.blobs.iter().map(|blob| blob.key).collect()
    }
}

impl Compiler {
    /// Reads the scene and runs every pass, with assets of at least this quality.
    pub fn stage(&self, path: &Path, pak: &Path, quality: Quality, progress: &ProgressBar) -> Stage {
        self.restore_players_folder(pak);
        let (sources, mut diagnostics) = (Sources::new(self.options.allow_missing), Diagnostics::default());
        let scene = self.in_pool(|| passes::read(path, self.settings(), &sources, &mut diagnostics));
        let outputs = self.outputs(pak);
        let is_misnamed = outputs.iter().any(|(product, path)| product.misnamed(path).is_some());
        let Some(scene) = scene.filter(|_| !is_misnamed) else {
            protect::check(&outputs, &sources.dependencies(), &mut diagnostics);
            return Stage::Failed(Build::new(&sources, diagnostics, None));
        };
        let imported = Imported { scene, sources, diagnostics };
        let (store, outdated, looked) =
            (self.store(pak, Trust::ReadLater), Cancel::default(), Mutex::new(Instant::now()));
        let gives_up = || {
            if let Some(mut looked) = looked.try_lock().ok().filter(|it| it.elapsed() > LOOK_INTERVAL) {
                if quality == Quality::Draft && imported.sources.dependencies().iter().any(Dependency::has_changed) {
                    outdated.set();
                }
                *looked = Instant::now();
            }
            outdated.is_set()
        };
        match self.in_pool(|| self.link(&imported, pak, &store, quality, &gives_up, progress)) {
            (None, diagnostics) if !diagnostics.has_errors() => Stage::Outdated(imported.sources.dependencies()),
            (Some(linked), diagnostics) => {
                Stage::Ready(Box::new(Staged { superseded: Cancel::default(), imported, store, linked, diagnostics }))
            }
            (None, diagnostics) => {
                store.trim_cache();
                Stage::Failed(Build::new(&imported.sources, diagnostics, None))
            }
        }
    }

    /// Finishes the drafts and writes the pak. Returns nothing if a newer save has made that pointless.
    pub fn finish(&self, staged: &mut Staged, pak: &Path, gate: Gate, progress: &ProgressBar) -> Option<Build> {
        let mut build = self.finish_through_store(staged, staged.drafts() > 0, pak, gate, progress);
        // A large cache entry is read just once, as the pak is written, and may only then prove to be damaged or gone.
        if staged.store.lost_an_entry() {
            self.shelf.iter().for_each(|shelf| shelf.clear());
            staged.store = self.store(pak, Trust::ReadNow);
            build = self.finish_through_store(staged, true, pak, gate, progress);
        }
        staged.store.trim_cache();
        build
    }

    /// Whether [`Self::remember_inputs`] would spare the next build some reading, once the files are old enough.
    pub fn has_fresh_inputs(&self) -> bool {
        self.hashes.take_refusal()
    }

    /// Hashes the inputs that were too fresh for their hashes to be remembered.
    pub fn remember_inputs(&self, staged: &Staged, progress: &ProgressBar) {
        let (Imported { scene, sources, .. }, mut diagnostics) = (&staged.imported, Diagnostics::default());
        // A build that gives up at once has got as far as the assets' keys.
        let context = Context { gives_up: &|| true, ..self.context(sources, None, progress) };
        passes::compile(scene, self.settings(), &context, &mut diagnostics);
    }

    fn finish_through_store(
        &self,
        staged: &mut Staged,
        links_again: bool,
        pak: &Path,
        gate: Gate,
        progress: &ProgressBar,
    ) -> Option<Build> {
        let dependencies = staged.dependencies();
        if links_again {
            let gives_up = || staged.superseded.is_set();
            let (linked, diagnostics) =
                self.link(&staged.imported, pak, &staged.store, Quality::Finished, &gives_up, progress);
            let Some(linked) = linked else {
                // Bakes read their files afresh, so they may have met a save in progress, which gets a build of its own.
                let is_outdated =
                    self.shelf.is_some() && (gives_up() || dependencies.iter().any(Dependency::has_changed));
                return (diagnostics.has_errors() && !is_outdated)
                    .then(|| Build::new(&staged.imported.sources, diagnostics, None));
            };
            (staged.linked, staged.diagnostics) = (linked, diagnostics);
        }

        let mut diagnostics = staged.diagnostics.clone();
        let mut write = || {
            // The depfile goes first, so that a build tool never sees a new pak with an old list.
            if let Some(path) = &self.options.depfile {
                written(path, depfile::write(path, pak, &dependencies), &mut diagnostics)?;
            }
            written(pak, self.write_pak(staged, pak, gate, progress), &mut diagnostics)
        };
        let summary = write().map(|size| Summary::new(&staged.linked.tables, size, staged.store.activity()));
        let is_given_up = summary.is_none() && staged.superseded.is_set();
        (!is_given_up).then(|| Build::new(&staged.imported.sources, diagnostics, summary))
    }

    /// Gives tables only if there are no errors, and the bakes ran to their end.
    fn link(
        &self,
        Imported { scene, sources, diagnostics }: &Imported,
        pak: &Path,
        store: &Store,
        quality: Quality,
        gives_up: &(dyn Fn() -> bool + Sync),
        progress: &ProgressBar,
    ) -> (Option<Linked>, Diagnostics) {
        let mut diagnostics = diagnostics.clone();
        let context = Context { quality, gives_up, ..self.context(sources, Some(store), progress) };
        let linked = passes::compile(scene, self.settings(), &context, &mut diagnostics);
        self.deny_warnings(&mut diagnostics);
        let dependencies = sources.dependencies();
        protect::check(&self.outputs(pak), &dependencies, &mut diagnostics);
        if self.options.is_for_player {
            let (path, list) = (inputs::list_of(pak), inputs::encode(dependencies.iter().map(|it| it.path.as_path())));
            self.restore_players_folder(pak);
            written(&path, output::publish(&path, |file| file.write_all(&list)), &mut diagnostics);
        }
        (linked.filter(|_| !diagnostics.has_errors()), diagnostics)
    }

    /// Returns the pak's size.
    fn write_pak(&self, staged: &Staged, path: &Path, gate: Gate, progress: &ProgressBar) -> io::Result<u64> {
        let compression = self.options.zstd.map_or(Compression::None, Compression::Zstd);
        progress.set_message("writing");
        progress.set_length(staged.linked.blobs.len() as u64);
        let fetch = |index: usize| {
            progress.set_position(index as u64);
            staged.superseded.go_on().ok_or_else(|| io::Error::other("a newer build has begun"))?;
            staged.store.fetch(&staged.linked.blobs[index])
        };
        self.restore_players_folder(path);
        output::replace_through(gate, path, |file| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            Ok(s72_pak::write(&mut out, &staged.linked.tables, &staged.keys(), fetch, compression)?.file_size)
        })
    }

    /// A player keeps its pak in its cache, which the user may delete at any time.
    fn restore_players_folder(&self, pak: &Path) {
        if self.options.is_for_player {
            // If this fails, so does the write that follows, which says why.
            std::fs::create_dir_all(output::folder_of(pak)).ok();
        }
    }

    fn store(&self, pak: &Path, trust: Trust) -> Store {
        let cache = self.options.cache_dir.clone().map(|folder| Cache::new(folder, self.options.cache_limit));
        Store::new(cache, self.shelf.clone(), output::folder_of(pak), trust)
    }
}

fn written<T>(path: &Path, result: io::Result<T>, diagnostics: &mut Diagnostics) -> Option<T> {
    let report = |error| {
        diagnostics.report(codes::build::UNWRITABLE, format!("cannot write {}: {error}", path.display()));
    };
    result.map_err(report).ok()
}
