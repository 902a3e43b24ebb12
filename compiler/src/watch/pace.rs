//! Tells a lone save from an export in progress, by which files have changed and in what order.
//!
//! An exporter writes its buffers one after another and the scene last. So a changed buffer promises more, while the
//! scene, or an image alone, does not. None of this needs to be told when a file is closed.

use crate::io::{Dependency, Stamp};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The silence to wait for while a file is open, empty or gone, or when an export may have begun.
pub const PATIENCE: Duration = Duration::from_millis(400);
/// The silence to wait for once several buffers have changed without the scene, which surely is an export.
const EXPORT_PATIENCE: Duration = Duration::from_secs(1);
/// Buffers that do not fit their scene are reported only after this long, since the scene may yet follow.
const LONGEST_EXPORT_GAP: Duration = Duration::from_secs(2);
/// Saves of this many other files, each close behind the last, are taken for an export too.
const EXPORT_FILES: usize = 5;

#[derive(Default)]
pub struct Pace {
    /// The files saved since the scene was, each with whether it is a buffer. A pause empties it.
    run: BTreeMap<PathBuf, bool>,
    last_change: Option<Instant>,
}

impl Pace {
    /// Takes in the inputs that have changed, with their new stamps. Returns whether any is new to the run.
    pub fn note(&mut self, scene: &Path, changes: &[(&Dependency, Option<Stamp>)]) -> bool {
        let gap = if self.buffers().next().is_some() { LONGEST_EXPORT_GAP } else { PATIENCE };
        let time = |stamp: &Option<Stamp>| stamp.and_then(|stamp| stamp.changed());
        let scene_time = changes.iter().find(|(input, _)| input.path == scene).and_then(|(_, stamp)| time(stamp));
        if scene_time.is_some() || self.last_change.is_some_and(|last| last.elapsed() > gap) {
            self.run.clear();
        }
        self.last_change = Some(Instant::now());
        let before = self.run.len();
        let is_after_scene = |stamp| scene_time.is_none() || time(stamp) > scene_time;
        for (input, _) in changes.iter().filter(|(input, stamp)| input.path != scene && is_after_scene(stamp)) {
            self.run.insert(input.path.clone(), input.is_buffer());
        }
        self.run.len() > before
    }

    /// The buffers that have changed since the scene did.
    pub fn buffers(&self) -> impl Iterator<Item = &Path> {
        self.run.iter().filter(|(_, is_buffer)| **is_buffer).map(|(path, _)| path.as_path())
    }

    /// The silence after which no more files are to be expected.
    pub fn patience(&self) -> Duration {
        match self.buffers().count() {
            0 if self.run.len() < EXPORT_FILES => Duration::ZERO,
            0 | 1 => PATIENCE,
            _ => EXPORT_PATIENCE,
        }
    }

    /// The silence after which a build's errors are to be believed.
    pub fn doubt(&self) -> Duration {
        if self.buffers().next().is_some() { LONGEST_EXPORT_GAP } else { PATIENCE }
    }
}
