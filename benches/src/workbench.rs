//! Where the benchmarks work, and how they run and time the programs.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

pub const MB: f64 = 1e6;
/// Small enough to keep software rasterising out of a measurement.
pub const TINY: [u32; 2] = [64, 36];

pub struct Workbench {
    /// Generated scenes stay here from run to run.
    pub folder: PathBuf,
    pub runs: usize,
    programs: PathBuf,
}

impl Workbench {
    pub fn new(runs: usize) -> Self {
        let programs = std::env::current_exe().unwrap().with_file_name("");
        let folder = programs.join("bench");
        std::fs::create_dir_all(&folder).unwrap();
        Self { folder, runs, programs }
    }

    /// An official scene of the corpus. Without the corpus, says what is left out.
    pub fn official(&self, file: &str) -> Option<PathBuf> {
        let root = std::env::var_os("S72_CORPUS").and_then(|root| std::fs::canonicalize(root).ok());
        if root.is_none() {
            println!("left out the rows of {file}: set S72_CORPUS");
        }
        Some(root?.join("scenes/official").join(file))
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.programs.join(program));
        command.current_dir(&self.folder).env("XDG_CACHE_HOME", self.folder.join("cache"));
        command
    }

    /// Compiles a scene to `NAME.pak` here.
    pub fn compile(&self, scene: &Path, name: &str, options: &[&str]) -> PathBuf {
        let pak = self.folder.join(name).with_extension("pak");
        milliseconds(self.command("s72c").arg(scene).arg("-o").arg(&pak).args(options));
        pak
    }

    /// The player, set to save one frame and its statistics.
    pub fn screenshot(&self, pak: &Path, [width, height]: [u32; 2]) -> Command {
        let mut command = self.command("s72play");
        command.arg(pak).args(["--drawing-size", &width.to_string(), &height.to_string()]);
        command.args(["--screenshot", "shot.ppm", "--stats", "stats.json"]);
        command
    }

    /// What the last player wrote.
    pub fn stats(&self) -> Value {
        serde_json::from_slice(&std::fs::read(self.folder.join("stats.json")).unwrap()).unwrap()
    }

    /// The median of each figure of `measure`, after one run to warm the caches.
    ///
    /// A figure and its baseline are measured in turn, so that both see the same noise.
    pub fn medians<const N: usize>(&self, mut measure: impl FnMut() -> [f64; N]) -> [f64; N] {
        let runs: Vec<[f64; N]> = (0..=self.runs).map(|_| measure()).collect();
        std::array::from_fn(|figure| median(runs[1..].iter().map(|run| run[figure]).collect()))
    }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64() * 1000.0, result)
}

/// Runs a command that must succeed, and returns what it prints.
pub fn output(command: &mut Command) -> String {
    let output = command.stdin(Stdio::null()).output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// From launch to exit.
pub fn milliseconds(command: &mut Command) -> f64 {
    timed(|| output(command)).0
}

/// What GNU time says of a command.
pub struct Usage {
    pub peak_mb: f64,
    pub busy_cores: f64,
}

pub fn usage(command: &Command) -> Usage {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut under_time = Command::new("time");
    under_time.args(["-f", "%M %P", "-o"]).arg(log.path()).arg(command.get_program()).args(command.get_args());
    under_time.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    output(under_time.current_dir(command.get_current_dir().unwrap()));
    let text = std::fs::read_to_string(log.path()).unwrap().replace('%', "");
    let figures: Vec<f64> = text.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
    Usage { peak_mb: figures[0] * 1024.0 / MB, busy_cores: figures[1] / 100.0 }
}

/// Drops a file from the page cache, with GNU dd.
pub fn evict(file: &Path) {
    std::fs::File::open(file).unwrap().sync_all().unwrap();
    output(Command::new("dd").arg(format!("if={}", file.display())).args(["iflag=nocache", "count=0"]));
}
