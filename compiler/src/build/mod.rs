//! One build from a scene file to a pak on disk: its options, its depfile and what came of it.
//!
//! It may use `passes`, `export` and everything below them.

mod depfile;
mod options;
pub mod summary;

pub use options::Options;
pub use summary::Summary;

use crate::bake::Context;
use crate::bake::store::{Cache, Store, Trust};
use crate::diagnostic::{Diagnostics, Report, codes};
use crate::io::{Dependency, FileHashes, Sources, output};
use crate::passes::{self, Linked, Settings};
use indicatif::ProgressBar;
use s72_pak::Compression;
use std::io::{self, BufWriter};
use std::path::Path;

/// What came of [`compile`] or [`check`].
#[non_exhaustive]
#[must_use = "the build may have failed"]
pub struct Build {
    /// Every file that was read, or looked for in vain. A change to any calls for a new build.
    pub dependencies: Vec<Dependency>,
    /// The errors and warnings.
    pub report: Report,
    /// What went into the pak, if one was written.
    pub summary: Option<Summary>,
}

impl Build {
    /// Whether there were no errors.
    pub fn succeeded(&self) -> bool {
        self.report.errors() == 0
    }
}

/// Compiles `scene` into `pak`. If the build fails, a pak that is already there stays as it is.
pub fn compile(scene: impl AsRef<Path>, pak: impl AsRef<Path>, options: &Options) -> Build {
    Compiler::new(options.clone()).compile(scene.as_ref(), pak.as_ref(), &ProgressBar::hidden())
}

/// Reports the problems of `scene`, and of its meshes and images, without baking or writing anything.
pub fn check(scene: impl AsRef<Path>, options: &Options) -> Build {
    Compiler::new(options.clone()).check(scene.as_ref(), &ProgressBar::hidden())
}

/// What lasts from one build to the next while watching.
pub(crate) struct Compiler {
    options: Options,
    hashes: FileHashes,
    threads: Option<rayon::ThreadPool>,
}

impl Compiler {
    pub fn new(options: Options) -> Self {
        // If the system refuses that many threads, the shared pool does the same work.
        let threads =
            options.jobs.and_then(|jobs| rayon::ThreadPoolBuilder::new().num_threads(jobs.get()).build().ok());
        Self { options, hashes: FileHashes::default(), threads }
    }

    pub fn check(&self, scene: &Path, progress: &ProgressBar) -> Build {
        let (sources, mut diagnostics) = (Sources::new(self.options.allow_missing), Diagnostics::default());
        self.in_pool(|| passes::run(scene, self.settings(), &self.context(&sources, None, progress), &mut diagnostics));
        self.deny_warnings(&mut diagnostics);
        Build { dependencies: sources.dependencies(), report: sources.report(diagnostics), summary: None }
    }

    pub fn compile(&self, scene: &Path, pak: &Path, progress: &ProgressBar) -> Build {
        // A large cache entry is read just once, as the pak is written, and may only then prove to be damaged or gone.
        let attempt = |trust| {
            let cache = self.options.cache_dir.clone().map(|folder| Cache::new(folder, self.options.cache_limit));
            let store = Store::new(cache, output::folder_of(pak), trust);
            let build = self.in_pool(|| self.compile_through(&store, scene, pak, progress));
            store.trim_cache();
            (build, store.lost_an_entry())
        };
        match attempt(Trust::ReadLater) {
            (_, true) => attempt(Trust::ReadNow).0,
            (build, false) => build,
        }
    }

    fn compile_through(&self, store: &Store, scene: &Path, pak: &Path, progress: &ProgressBar) -> Build {
        let (sources, mut diagnostics) = (Sources::new(self.options.allow_missing), Diagnostics::default());
        let linked =
            passes::run(scene, self.settings(), &self.context(&sources, Some(store), progress), &mut diagnostics);
        let dependencies = sources.dependencies();
        self.deny_warnings(&mut diagnostics);
        self.protect_inputs(pak, &dependencies, &mut diagnostics);
        let summary = linked.filter(|_| !diagnostics.has_errors()).and_then(|linked| {
            // The depfile goes first, so that a build tool never sees a new pak with an old list.
            if let Some(path) = &self.options.depfile {
                written(path, depfile::write(path, pak, &dependencies), &mut diagnostics)?;
            }
            let size = written(pak, self.write_pak(pak, &linked, store, progress), &mut diagnostics)?;
            Some(Summary::new(&linked.tables, size, store.activity()))
        });
        Build { dependencies, report: sources.report(diagnostics), summary }
    }

    /// Returns the pak's size.
    fn write_pak(&self, path: &Path, linked: &Linked, store: &Store, progress: &ProgressBar) -> io::Result<u64> {
        let compression = self.options.zstd.map_or(Compression::None, Compression::Zstd);
        let keys: Vec<_> = linked.blobs.iter().map(|blob| blob.key).collect();
        progress.set_message("writing");
        progress.set_length(keys.len() as u64);
        let fetch = |index: usize| {
            progress.set_position(index as u64);
            store.fetch(&linked.blobs[index])
        };
        output::replace(path, |file| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            Ok(s72_pak::write(&mut out, &linked.tables, &keys, fetch, compression)?.file_size)
        })
    }

    fn settings(&self) -> Settings<'_> {
        let Options { ref scenario, max_instances, textures, .. } = self.options;
        Settings { scenario: scenario.as_deref(), max_instances, textures }
    }

    fn context<'a>(&'a self, sources: &'a Sources, store: Option<&'a Store>, progress: &'a ProgressBar) -> Context<'a> {
        Context { sources, hashes: &self.hashes, store, progress }
    }

    fn in_pool<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.threads {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    fn deny_warnings(&self, diagnostics: &mut Diagnostics) {
        if self.options.strict && !diagnostics.has_errors() && diagnostics.iter().next().is_some() {
            diagnostics.report(codes::build::STRICT, "there are warnings, and --strict makes them fatal");
        }
    }

    fn protect_inputs(&self, pak: &Path, dependencies: &[Dependency], diagnostics: &mut Diagnostics) {
        let depfile = self.options.depfile.as_deref();
        let mut refuse = |message: String| {
            diagnostics.report(codes::build::OUTPUT_IS_INPUT, message).help("choose another name for the output");
        };
        for path in depfile.into_iter().chain([pak]) {
            let target = output::resolve(path);
            if dependencies.iter().any(|input| output::resolve(&input.path) == target) {
                refuse(format!("will not write {}, since it is an input of the build", path.display()));
            }
        }
        if depfile.is_some_and(|depfile| output::resolve(depfile) == output::resolve(pak)) {
            refuse(format!("{} cannot be both the pak and the depfile", pak.display()));
        }
    }
}

fn written<T>(path: &Path, result: io::Result<T>, diagnostics: &mut Diagnostics) -> Option<T> {
    let report = |error| {
        diagnostics.report(codes::build::UNWRITABLE, format!("cannot write {}: {error}", path.display()));
    };
    result.map_err(report).ok()
}
