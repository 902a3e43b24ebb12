//! A build in two stages. The first gives something to show, and the second writes the pak.
//!
//! While watching, the first stage makes do with drafts of slow bakes, and the second runs in the background.

use super::{Build, Compiler, Summary, depfile, protect};
use crate::bake::Context;
use crate::bake::store::{Cache, Cancel, Quality, Stop, Store, Trust};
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
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// How often a first stage that has much to bake looks whether its inputs are still the same.
const LOOK_INTERVAL: Duration = Duration::from_millis(200);

/// A stage that has ended without its product.
pub struct Stopped {
    pub stop: Stop,
    /// Its inputs, and its errors if it failed.
    pub build: Build,
}

impl Stopped {
    fn new(stop: Stop, sources: &Sources, diagnostics: Diagnostics) -> Box<Self> {
        Box::new(Self { stop, build: Build::new(sources, diagnostics, None) })
    }
}

/// A build without errors that is yet to be written.
pub struct Staged {
    /// It stops the second stage. Bakes that have begun go on, until a newer build has no use for them.
    pub cancel: Cancel,
    imported: Imported,
    store: Store,
    linked: Linking,
}

/// What one run of the passes gave.
struct Linking {
    pak: Linked,
    diagnostics: Diagnostics,
    /// How many of its assets are not finished.
    drafts: u64,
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
        self.linked.drafts
    }

    /// Cancels the bakes of older builds that this one has no use for. Those builds must have been cancelled first.
    pub fn take_over(&self) {
        self.store.drop_unwanted();
    }

    /// Hands it to the players that follow the pak.
    pub fn offer(&self, publisher: &mut Publisher) -> io::Result<()> {
        let _span = tracing::info_span!("offer preview").entered();
        let fetch = |index: usize| self.store.fetch(&self.linked.pak.blobs[index]);
        publisher.offer(&self.linked.pak.tables, &self.keys(), fetch, self.drafts() > 0)
    }

    fn keys(&self) -> Vec<BlobKey> {
        self.linked.pak.blobs.iter().map(|blob| blob.key).collect()
    }
}

impl Compiler {
    /// Reads the scene and runs every pass, with assets of at least this quality.
    pub fn stage(
        &self,
        path: &Path,
        pak: &Path,
        quality: Quality,
        progress: &ProgressBar,
    ) -> Result<Box<Staged>, Box<Stopped>> {
        self.restore_players_folder(pak);
        let (sources, mut diagnostics) = (Sources::new(self.options.allow_missing), Diagnostics::default());
        let scene = self.in_pool(|| passes::read(path, self.settings(), &sources, &mut diagnostics));
        let outputs = self.outputs(pak);
        let is_misnamed = outputs.iter().any(|(product, path)| product.misnamed(path).is_some());
        let Some(scene) = scene.ok().filter(|_| !is_misnamed) else {
            protect::check(&outputs, &sources.dependencies(), &mut diagnostics);
            return Err(Stopped::new(Stop::Failed, &sources, diagnostics));
        };
        let (imported, mut store) = (Imported { scene, sources, diagnostics }, self.store(pak, Trust::ReadLater));
        let cancel = Cancel::default();
        let link_through = |store: &Store| {
            let link = || self.in_pool(|| self.link(&imported, pak, store, quality, &cancel, progress));
            if quality == Quality::Draft { cancel_on_change(&imported.sources, &cancel, link) } else { link() }
        };
        let mut linked = link_through(&store);
        // A bake that depends on others reads their cache entries, and may find one damaged.
        if linked.is_err() && store.lost_an_entry() {
            self.memory.iter().for_each(|memory| memory.clear());
            store = self.store(pak, Trust::ReadNow);
            linked = link_through(&store);
        }
        let linked = linked.inspect_err(|_| store.trim_cache())?;
        // A change that came too late to stop the draft may yet be undone, and must not leave it without its pak.
        Ok(Box::new(Staged { cancel: Cancel::default(), imported, store, linked }))
    }

    /// Finishes the drafts and writes the pak.
    pub fn finish(
        &self,
        staged: &mut Staged,
        pak: &Path,
        gate: Gate,
        progress: &ProgressBar,
    ) -> Result<Build, Box<Stopped>> {
        let mut build = self.finish_through_store(staged, staged.drafts() > 0, pak, gate, progress);
        // A large cache entry is read just once, as the pak is written, and may only then prove to be damaged or gone.
        if staged.store.lost_an_entry() {
            self.memory.iter().for_each(|memory| memory.clear());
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
        let Imported { scene, sources, .. } = &staged.imported;
        passes::hash_inputs(scene, self.settings(), &self.context(sources, None, &staged.cancel, progress));
    }

    fn finish_through_store(
        &self,
        staged: &mut Staged,
        links_again: bool,
        pak: &Path,
        gate: Gate,
        progress: &ProgressBar,
    ) -> Result<Build, Box<Stopped>> {
        if links_again {
            self.link_again(staged, pak, Quality::Finished, progress)?;
        }
        let mut diagnostics = staged.linked.diagnostics.clone();
        let mut write = || {
            // The depfile goes first, so that a build tool never sees a new pak with an old list.
            if let Some(path) = &self.options.depfile {
                written(path, depfile::write(path, pak, &staged.dependencies()), &mut diagnostics)?;
            }
            written(pak, self.write_pak(staged, pak, gate, progress), &mut diagnostics)
        };
        let (summary, sources) = (write(), &staged.imported.sources);
        match summary.map(|size| Summary::new(&staged.linked.pak.tables, size, staged.store.activity())) {
            None => Err(Stopped::new(staged.cancel.check().err().unwrap_or(Stop::Failed), sources, diagnostics)),
            summary => Ok(Build::new(sources, diagnostics, summary)),
        }
    }

    /// Runs the passes again, with assets of at least this quality.
    pub fn link_again(
        &self,
        staged: &mut Staged,
        pak: &Path,
        quality: Quality,
        progress: &ProgressBar,
    ) -> Result<(), Box<Stopped>> {
        let linked = self.link(&staged.imported, pak, &staged.store, quality, &staged.cancel, progress);
        staged.linked = linked.map_err(|mut stopped| {
            // Bakes read their files afresh, so they may have met a save in progress, which gets a build of its own.
            let has_changed = || stopped.build.dependencies.iter().any(Dependency::has_changed);
            if self.memory.is_some() && (staged.cancel.is_set() || has_changed()) {
                stopped.stop = Stop::Cancelled;
            }
            stopped
        })?;
        Ok(())
    }

    fn link(
        &self,
        Imported { scene, sources, diagnostics }: &Imported,
        pak: &Path,
        store: &Store,
        quality: Quality,
        cancel: &Cancel,
        progress: &ProgressBar,
    ) -> Result<Linking, Box<Stopped>> {
        let mut diagnostics = diagnostics.clone();
        let context = Context { quality, ..self.context(sources, Some(store), cancel, progress) };
        let linked = passes::compile(scene, self.settings(), &context, &mut diagnostics);
        self.deny_warnings(&mut diagnostics);
        let dependencies = sources.dependencies();
        protect::check(&self.outputs(pak), &dependencies, &mut diagnostics);
        if self.options.is_for_player {
            let (path, list) = (inputs::list_of(pak), inputs::encode(dependencies.iter().map(|it| it.path.as_path())));
            self.restore_players_folder(pak);
            written(&path, output::publish(&path, |file| file.write_all(&list)), &mut diagnostics);
        }
        let drafts = store.take_drafts();
        match if diagnostics.has_errors() { Err(Stop::Failed) } else { linked } {
            Ok(pak) => Ok(Linking { pak, diagnostics, drafts }),
            Err(stop) => Err(Stopped::new(stop, sources, diagnostics)),
        }
    }

    /// Returns the pak's size.
    fn write_pak(&self, staged: &Staged, path: &Path, gate: Gate, progress: &ProgressBar) -> io::Result<u64> {
        let _span = tracing::info_span!("write").entered();
        let compression = self.options.zstd.map_or(Compression::None, Compression::Zstd);
        progress.set_message("writing");
        progress.set_length(staged.linked.pak.blobs.len() as u64);
        let fetch = |index: usize| {
            progress.set_position(index as u64);
            staged.cancel.check().map_err(|_| io::Error::other("a newer build has begun"))?;
            staged.store.fetch(&staged.linked.pak.blobs[index])
        };
        self.restore_players_folder(path);
        output::replace_through(gate, path, |file| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            Ok(s72_pak::write(&mut out, &staged.linked.pak.tables, &staged.keys(), fetch, compression)?.file_size)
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
        Store::new(cache, self.memory.clone(), output::folder_of(pak), trust)
    }
}

/// Does `work`, and sets `cancel` if one of the files that were read changes meanwhile.
fn cancel_on_change<T>(sources: &Sources, cancel: &Cancel, work: impl FnOnce() -> T) -> T {
    let (done, is_done) = channel::<()>();
    std::thread::scope(|scope| {
        let look = move || {
            while is_done.recv_timeout(LOOK_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if sources.dependencies().iter().any(Dependency::has_changed) {
                    return cancel.set();
                }
            }
        };
        // Without the thread, the draft is finished before the newer save is built.
        std::thread::Builder::new().spawn_scoped(scope, look).ok();
        let _done = done;
        work()
    })
}

fn written<T>(path: &Path, result: io::Result<T>, diagnostics: &mut Diagnostics) -> Option<T> {
    let report = |error| {
        diagnostics.report(codes::build::UNWRITABLE, format!("cannot write {}: {error}", path.display()));
    };
    result.map_err(report).ok()
}
