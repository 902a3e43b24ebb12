//! Counts a still's samples on standard error, if that is a terminal.

use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(100);

/// Erases its line when dropped.
pub struct Progress {
    total: u32,
    /// When to write the line next, or `None` if nobody is looking.
    due: Option<Instant>,
    /// The length of the line on show.
    width: usize,
}

impl Progress {
    pub fn new(total: u32) -> Self {
        Self { total, due: stderr().is_terminal().then(Instant::now), width: 0 }
    }

    pub fn show(&mut self, done: u32) {
        if self.due.is_some_and(|due| due <= Instant::now()) {
            let line = format!("sample {} of {} ", done + 1, self.total);
            (self.due, self.width) = (Some(Instant::now() + INTERVAL), line.len());
            // The cursor goes back to the start, so that a warning overwrites the count.
            write!(stderr(), "{line}\r").ok();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.width > 0 {
            write!(stderr(), "{:1$}\r", "", self.width).ok();
        }
    }
}
