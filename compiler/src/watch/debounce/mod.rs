//! Decides when to build, and when to believe a build's errors. It is a state machine that reads no clock and no file.
//!
//! A build is due once the inputs have been quiet for long enough, and how long depends on what has changed. An
//! exporter writes its buffers one after another and the scene last. So a changed buffer promises more, while the scene,
//! or an image alone, does not. That tells a lone save from an export even where nothing reports that a file is closed.
//!
//! | What has happened | The silence that starts a build |
//! |---|---|
//! | A file was saved, and the system reported its closing | [`QUIET_AFTER_CLOSING`] |
//! | A file was saved | [`QUIET`] |
//! | A file is open, empty or gone | [`PATIENCE`] |
//! | One buffer, or [`MIN_EXPORT_FILES`] other files, changed after the scene | [`PATIENCE`] |
//! | Several buffers changed after the scene | [`EXPORT_PATIENCE`] |
//!
//! An exporter that pauses for longer causes an extra build, of half-written files. Errors are therefore held back for
//! [`PATIENCE`], or for [`MAX_EXPORT_GAP`] if a buffer has changed, and dropped if another change comes meanwhile.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

const QUIET_AFTER_CLOSING: Duration = Duration::from_millis(4);
pub const QUIET: Duration = Duration::from_millis(30);
const PATIENCE: Duration = Duration::from_millis(400);
const EXPORT_PATIENCE: Duration = Duration::from_secs(1);
const MAX_EXPORT_GAP: Duration = Duration::from_secs(2);
const MIN_EXPORT_FILES: usize = 5;
/// A writer that never pauses still gets a build this often.
const MAX_WAIT: Duration = Duration::from_secs(10);

/// A moment, counted from the start of the watch.
pub type Time = Duration;

pub enum Event {
    /// The system reported a change to a file. `finished` is whether its writer is done, if the report tells.
    Notified { path: PathBuf, finished: Option<bool> },
    /// A change has been noticed, by whatever means, and the wait for the next build begins.
    Woken,
    /// The inputs' stamps were compared, and these differ from the last time. There may be none.
    Compared(Vec<ChangedInput>),
    /// A file that is no input has changed beside one of [`Debounce::buffers`], so the export goes on.
    NeighbourChanged,
    /// The wait is over.
    BuildStarted,
}

pub struct ChangedInput {
    pub path: PathBuf,
    pub kind: Kind,
    /// False if the file is empty or gone, as it is in the middle of a save.
    pub has_content: bool,
    /// The file system's time of the change, which orders the changes that one comparison finds.
    pub written: Option<SystemTime>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Scene,
    /// Bare data, which means nothing without its scene.
    Buffer,
    Other,
}

#[derive(Clone, Copy)]
struct LastChange {
    time: Time,
    /// Whether the system reported that the writer had closed the file.
    is_closed: bool,
}

#[derive(Default)]
pub struct Debounce {
    /// Whether this system's reports of finished files mean that they have been closed.
    reports_closing: bool,
    /// The time from which [`MAX_WAIT`] counts.
    waiting_since: Time,
    last_change: Option<LastChange>,
    /// Whether `last_change` already accounts for what the next comparison will find.
    is_accounted_for: bool,
    /// The files that the system's reports show to be still open, or gone.
    unfinished: BTreeSet<PathBuf>,
    /// The files that comparisons show to be empty or gone.
    empty: BTreeSet<PathBuf>,
    /// The files saved since the scene was, each close behind the last. They may be an export in progress.
    burst: BTreeMap<PathBuf, Kind>,
    burst_changed: Time,
}

impl Debounce {
    pub fn new(reports_closing: bool) -> Self {
        Self { reports_closing, ..Self::default() }
    }

    pub fn handle(&mut self, event: Event, now: Time) {
        let unreported = Some(LastChange { time: now, is_closed: false });
        match event {
            Event::Notified { path, finished } => {
                match finished {
                    Some(true) => _ = self.unfinished.remove(&path),
                    Some(false) => _ = self.unfinished.insert(path),
                    None => {}
                }
                let is_closed = self.reports_closing && finished == Some(true);
                (self.last_change, self.is_accounted_for) = (Some(LastChange { time: now, is_closed }), true);
            }
            Event::Woken => {
                // Unless a report has only just come, the change was found by polling and has no time yet.
                self.last_change = self.last_change.filter(|last| now < last.time + QUIET).or(unreported);
                (self.waiting_since, self.is_accounted_for) = (now, true);
            }
            Event::Compared(changes) => {
                let is_accounted_for = std::mem::take(&mut self.is_accounted_for);
                if !changes.is_empty() {
                    self.note_changes(changes, now);
                    if !is_accounted_for {
                        self.last_change = unreported;
                    }
                }
            }
            Event::NeighbourChanged => self.last_change = unreported,
            Event::BuildStarted => {
                if now >= self.waiting_since + MAX_WAIT {
                    // No pause is to be expected of this writer, so errors do not wait for one.
                    self.last_change = None;
                }
                self.unfinished.clear();
                self.empty.clear();
            }
        }
    }

    /// When to build, if no further event comes.
    pub fn build_time(&self) -> Time {
        let Some(last) = self.last_change else { return self.waiting_since };
        let quiet = match self.buffers().count() {
            2.. => EXPORT_PATIENCE,
            1 => PATIENCE,
            0 if self.burst.len() >= MIN_EXPORT_FILES => PATIENCE,
            0 if !self.unfinished.is_empty() || !self.empty.is_empty() => PATIENCE,
            0 if last.is_closed => QUIET_AFTER_CLOSING,
            0 => QUIET,
        };
        (last.time + quiet).min(self.waiting_since + MAX_WAIT)
    }

    /// When to report the errors of a build that had `input_count` inputs, if none of them changes until then.
    pub fn error_time(&self, input_count: usize) -> Time {
        match self.last_change {
            None => Time::ZERO,
            // No other file can put right a scene that is whole, and too broken to name any.
            Some(last) if last.is_closed && input_count == 1 => last.time,
            Some(last) => last.time + self.max_gap(),
        }
    }

    /// The buffers that have changed since the scene did.
    pub fn buffers(&self) -> impl Iterator<Item = &Path> {
        self.burst.iter().filter(|(_, kind)| **kind == Kind::Buffer).map(|(path, _)| path.as_path())
    }

    /// The longest pause after which another change may still belong to the same save or export.
    fn max_gap(&self) -> Duration {
        if self.buffers().next().is_some() { MAX_EXPORT_GAP } else { PATIENCE }
    }

    fn note_changes(&mut self, changes: Vec<ChangedInput>, now: Time) {
        let scene_written = changes.iter().find(|input| input.kind == Kind::Scene).and_then(|scene| scene.written);
        if scene_written.is_some() || now > self.burst_changed + self.max_gap() {
            self.burst.clear();
        }
        self.burst_changed = now;
        for ChangedInput { path, kind, has_content, written } in changes {
            match has_content {
                true => self.empty.remove(&path),
                false => self.empty.insert(path.clone()),
            };
            let is_after_scene = kind != Kind::Scene && (scene_written.is_none() || written > scene_written);
            // An export may take longer than `MAX_WAIT`, so long as it moves on from file to file.
            if is_after_scene && self.burst.insert(path, kind).is_none() {
                self.waiting_since = now;
            }
        }
    }
}
