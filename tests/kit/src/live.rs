//! Programs that keep running while a test goes on.

use crate::Image;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Tries `attempt` until it gives something.
#[track_caller]
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_micros(500).max(start.elapsed() / 100));
    }
}

/// A child that is killed when dropped, with its standard error in a file.
pub struct Running {
    pub child: Child,
    log: PathBuf,
}

impl Running {
    pub fn start(command: &mut Command, log: PathBuf) -> Self {
        let child = command.stderr(std::fs::File::create(&log).unwrap()).spawn();
        Self { child: child.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}")), log }
    }

    pub fn messages(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap()).into_owned()
    }

    /// Waits for it to exit, which must be with status 0. Returns its messages.
    #[track_caller]
    pub fn finish(mut self) -> String {
        drop(self.child.stdin.take());
        let status = wait_for("the program to exit", || self.child.try_wait().unwrap());
        assert!(status.success(), "{status}\n{}", self.messages());
        self.messages()
    }

    /// A size from Linux's account of the process, such as `VmRSS` or `VmHWM`, in bytes.
    pub fn memory(&self, field: &str) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        let line = status.lines().find(|line| line.starts_with(field))?;
        Some(line.split_whitespace().nth(1)?.parse::<u64>().ok()? * 1024)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // It may have exited already.
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// A headless player that draws when asked.
pub struct LivePlayer {
    pub running: Running,
    frame: PathBuf,
}

impl LivePlayer {
    /// `command` is `s72play` with its pak. Frames and messages go to `folder`.
    pub fn start(command: &mut Command, [width, height]: [u32; 2], folder: &Path) -> Self {
        command.args(["--drawing-size", &width.to_string(), &height.to_string(), "--headless"]).stdin(Stdio::piped());
        Self { running: Running::start(command, folder.join("player.log")), frame: folder.join("frame.ppm") }
    }

    /// Advances by `seconds` and draws.
    #[track_caller]
    pub fn draw(&mut self, seconds: f32) -> Image {
        std::fs::remove_file(&self.frame).ok();
        let line = format!("AVAILABLE {seconds} {}\n", self.frame.display());
        // If the player has gone, the wait below says why.
        self.running.child.stdin.as_mut().unwrap().write_all(line.as_bytes()).ok();
        wait_for("a frame", || {
            let exit = self.running.child.try_wait().unwrap();
            assert!(exit.is_none(), "the player stopped: {exit:?}\n{}", self.running.messages());
            image::open(&self.frame).ok().map(|frame| Image(frame.into_rgb8()))
        })
    }
}
