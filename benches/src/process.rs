//! Runs a program to its end, and measures it from outside.

use serde::{Deserialize, Serialize};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::time::Instant;

pub const MB: f64 = 1e6;

/// Why there is no figure. The program's own message has gone to standard error.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    /// It exited with status 1 or 2, or did not write what was asked of it.
    Refused,
    /// It panicked, or a signal ended it.
    Crashed,
}

pub type Result<T> = std::result::Result<T, Failure>;

/// How long `work` takes in milliseconds, without the dropping of its result.
pub fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64() * 1000.0, result)
}

/// Runs a command, and returns what it prints.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().map_err(|error| refusal(format_args!("cannot run {command:?}: {error}")))?;
    check_exit(command, output.status, &String::from_utf8_lossy(&output.stderr))?;
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// `messages` is what the command wrote to standard error.
pub fn check_exit(command: &Command, status: ExitStatus, messages: &str) -> Result<()> {
    if status.success() {
        return Ok(());
    }
    let cause = messages.lines().find(|line| line.starts_with("error")).unwrap_or(messages.trim());
    eprintln!("{} ended with {status}: {cause}", command.get_program().display());
    Err(if matches!(status.code(), Some(1 | 2)) { Failure::Refused } else { Failure::Crashed })
}

pub fn refusal(cause: impl std::fmt::Display) -> Failure {
    eprintln!("{cause}");
    Failure::Refused
}

/// Runs the command, and returns the time from its launch to its exit.
pub fn milliseconds(command: &mut Command) -> Result<f64> {
    let (time, printed) = timed(|| output(command));
    printed.map(|_| time)
}

/// What GNU time says of a command.
#[derive(Clone, Copy)]
pub struct Usage {
    pub milliseconds: f64,
    pub peak_mb: f64,
    pub busy_cores: f64,
}

/// The command gets no standard input.
pub fn usage(command: &Command) -> Result<Usage> {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut under_time = Command::new("time");
    under_time.args(["-f", "%M %U %S", "-o"]).arg(log.path()).arg(command.get_program()).args(command.get_args());
    under_time.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let milliseconds = milliseconds(under_time.current_dir(command.get_current_dir().unwrap()))?;
    let text = std::fs::read_to_string(log.path()).unwrap();
    let figures: Vec<f64> = text.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
    let busy_cores = 1000.0 * (figures[1] + figures[2]) / milliseconds;
    Ok(Usage { milliseconds, peak_mb: figures[0] * 1024.0 / MB, busy_cores })
}

/// Whether another project's tool is installed. If it is not, says what is left out.
pub fn is_installed(tool: &str) -> bool {
    let found = Command::new(tool).arg("-h").output().is_ok();
    if !found {
        eprintln!("left out the comparison with {tool}, which is not installed");
    }
    found
}

/// Waits until a file is on the disk, or the system would still be writing it during a measurement.
pub fn flush(file: &Path) {
    std::fs::File::open(file).unwrap().sync_all().unwrap();
}

/// Drops a file from the page cache, with GNU dd.
pub fn evict(file: &Path) {
    flush(file);
    output(Command::new("dd").arg(format!("if={}", file.display())).args(["iflag=nocache", "count=0"])).unwrap();
}

pub fn size_mb(file: &Path) -> f64 {
    file.metadata().unwrap().len() as f64 / MB
}
