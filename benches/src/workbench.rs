//! What a run compares, and how it takes its medians.

use crate::process::Result;
use crate::program::Program;
use std::path::PathBuf;

/// The most runs of work that takes seconds.
const SLOW_RUNS: usize = 3;

pub struct Workbench {
    /// Generated scenes stay here from run to run.
    pub folder: PathBuf,
    pub ours: Program,
    pub against: Option<Program>,
    pub runs: usize,
    /// The factor by which the large scenes' triangle counts are multiplied.
    pub scale: f64,
    pub models: Option<PathBuf>,
}

impl Workbench {
    /// A file of the corpus. Without the corpus, says what is left out.
    pub fn corpus(&self, path: &str) -> Option<PathBuf> {
        let root = std::env::var_os("S72_CORPUS").and_then(|root| std::fs::canonicalize(root).ok());
        if root.is_none() {
            eprintln!("left out the rows of {path}: set S72_CORPUS");
        }
        Some(root?.join(path))
    }

    pub fn official(&self, name: &str) -> Option<PathBuf> {
        self.corpus(&format!("scenes/official/{name}.s72"))
    }

    /// Our build, and then the program of `--against`.
    pub fn players(&self) -> Vec<&Program> {
        std::iter::once(&self.ours).chain(&self.against).collect()
    }

    /// Those of [`Self::players`] that have a compiler.
    pub fn builds(&self) -> Vec<&Program> {
        self.players().into_iter().filter(|program| program.is_build()).collect()
    }

    /// The median of each figure of `measure`, after one run to warm the caches.
    ///
    /// `measure` takes a figure and its baselines in turn, so that all see the same noise.
    pub fn medians<Figures: AsRef<[Result<f64>]> + AsMut<[Result<f64>]>>(
        &self,
        mut measure: impl FnMut() -> Figures,
    ) -> Figures {
        measure();
        medians_of(self.runs, measure)
    }

    /// [`Self::medians`] for work that takes seconds, or that warms itself: at most three runs, and none before them.
    pub fn slow_medians<Figures: AsRef<[Result<f64>]> + AsMut<[Result<f64>]>>(
        &self,
        measure: impl FnMut() -> Figures,
    ) -> Figures {
        medians_of(self.runs.min(SLOW_RUNS), measure)
    }

    /// What a reader needs to know of this run, to go under each of its tables.
    pub fn conditions(&self, is_scaled: bool) -> String {
        let cpus = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let cpu = cpus.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
        let scale = if is_scaled && self.scale != 1.0 { format!(" --scale {}", self.scale) } else { String::new() };
        format!(
            "Measured with `--runs {}{scale}` on {} cores of {}, with {}.",
            self.runs,
            rayon::current_num_threads(),
            cpu.map_or("an unknown processor", |(_, name)| name),
            crate::baseline::device_name(&self.ours),
        )
    }
}

/// A figure that failed in any run has no median.
fn medians_of<Figures: AsRef<[Result<f64>]> + AsMut<[Result<f64>]>>(
    runs: usize,
    mut measure: impl FnMut() -> Figures,
) -> Figures {
    let mut medians = measure();
    let later: Vec<Figures> = (1..runs).map(|_| measure()).collect();
    for (index, figure) in medians.as_mut().iter_mut().enumerate() {
        let values: Result<Vec<f64>> = later.iter().map(|run| run.as_ref()[index]).chain([*figure]).collect();
        *figure = values.map(median);
    }
    medians
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}
