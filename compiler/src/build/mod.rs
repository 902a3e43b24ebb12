//! One build from a scene file to a pak on disk: its options, its depfile and what came of it.
//!
//! It may use `passes`, `export` and everything below them.

mod convert;
mod depfile;
mod options;
pub(crate) mod protect;
mod stages;
pub mod summary;

pub(crate) use convert::converted_path;
pub use options::Options;
pub(crate) use stages::{Staged, Stopped};
pub use summary::Summary;

use crate::bake::Context;
use crate::bake::store::{Cancel, MemoryCache, Quality, Store};
use crate::diagnostic::{Diagnostics, Report, codes};
use crate::import::Choices;
use crate::io::{Dependency, FileHashes, Sources, output};
use crate::passes::{self, Settings};
use indicatif::ProgressBar;
use protect::Product;
use s72_pak::live::Publisher;
use std::path::Path;
use std::sync::Arc;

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
    fn new(sources: &Sources, diagnostics: Diagnostics, summary: Option<Summary>) -> Self {
        Self { dependencies: sources.dependencies(), report: sources.report(diagnostics), summary }
    }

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
    /// Only while watching.
    memory: Option<Arc<MemoryCache>>,
    threads: Option<rayon::ThreadPool>,
}

impl Compiler {
    pub fn new(options: Options) -> Self {
        // If the system refuses that many threads, the shared pool does the same work.
        let threads =
            options.jobs.and_then(|jobs| rayon::ThreadPoolBuilder::new().num_threads(jobs.get()).build().ok());
        Self { options, hashes: FileHashes::default(), memory: None, threads }
    }

    /// A compiler that keeps the scene's assets at hand between builds.
    pub fn watching(options: Options) -> Self {
        Self { memory: Some(Arc::default()), ..Self::new(options) }
    }

    /// How many threads were asked for, if any number was.
    pub fn jobs(&self) -> Option<usize> {
        self.options.jobs.map(usize::from)
    }

    pub fn bakes_light(&self) -> bool {
        self.options.lighting.is_some()
    }

    pub fn check(&self, scene: &Path, progress: &ProgressBar) -> Build {
        let (sources, mut diagnostics) = (Sources::new(self.options.allow_missing), Diagnostics::default());
        let never = Cancel::default();
        // The diagnostics hold all that a check is for.
        _ = self.in_pool(|| {
            let scene = passes::read(scene, self.settings(), &sources, &mut diagnostics)?;
            passes::compile(&scene, self.settings(), &self.context(&sources, None, &never, progress), &mut diagnostics)
        });
        self.deny_warnings(&mut diagnostics);
        Build::new(&sources, diagnostics, None)
    }

    pub fn compile(&self, scene: &Path, pak: &Path, progress: &ProgressBar) -> Build {
        Publisher::tidy(pak);
        let written = self.stage(scene, pak, Quality::Finished, progress).and_then(|mut staged| {
            let written = self.in_pool(|| self.finish(&mut staged, pak, output::OPEN_GATE, progress));
            // Freeing a large scene takes a while, and nobody has to wait for it.
            std::thread::Builder::new().spawn(move || drop(staged)).ok();
            written
        });
        // Only a watch cancels a build.
        written.unwrap_or_else(|stopped| stopped.build)
    }

    fn settings(&self) -> Settings<'_> {
        let Options { ref scenario, ref animation, ref variant, ref environment, max_instances, textures, .. } =
            self.options;
        let choices = Choices {
            scenario: scenario.as_deref(),
            animation: animation.as_deref(),
            variant: variant.as_deref(),
            environment: environment.as_deref(),
            bakes_light: self.bakes_light(),
        };
        let (lighting, shadows) = (self.options.lighting, self.options.shadows || self.bakes_light());
        Settings { choices, max_instances, textures, lighting, shadows }
    }

    fn context<'a>(
        &'a self,
        sources: &'a Sources,
        store: Option<&'a Store>,
        cancel: &'a Cancel,
        progress: &'a ProgressBar,
    ) -> Context<'a> {
        Context { sources, hashes: &self.hashes, store, progress, quality: Quality::Finished, cancel }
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

    pub fn outputs<'a>(&'a self, pak: &'a Path) -> Vec<(Product, &'a Path)> {
        let depfile = self.options.depfile.as_deref().map(|path| (Product::Depfile, path));
        [(Product::Pak, pak)].into_iter().chain(depfile).collect()
    }
}
