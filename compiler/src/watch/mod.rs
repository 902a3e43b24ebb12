//! Waits until an input of the last build has changed and its writer has finished, and passes builds on to players.
//!
//! The system's events give a quick answer. Stamps are compared as well, now and then, for what events
//! miss: a folder swapped further up, a link pointed elsewhere, a drive that sends none. This module gathers
//! both, and `debounce` decides from them when to build.
//!
//! It may use `build` and everything below it.

mod debounce;
mod events;
mod relay;

pub use relay::Relay;

use crate::io::output::folder_of;
use crate::io::{Dependency, Stamp};
use debounce::{ChangedInput, Debounce, Event, Kind, QUIET, Time};
use events::{Change, Events, REPORTS_CLOSING};
use s72_pak::live::paths::reenter_working_folder;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How often stamps are compared when there are no events, and the caller is asked whether to stop.
const TICK: Duration = Duration::from_millis(100);
/// How often stamps are compared when there are events.
const SAFETY_TICK: Duration = Duration::from_secs(1);

pub struct Watch {
    scene: PathBuf,
    /// `None` when polling.
    events: Option<Events>,
    /// Why there are no events, until [`Self::follow`] has passed that on.
    trouble: Option<notify::Error>,
    /// The last build's inputs, each with its stamp from before the build read it or from the last comparison since.
    inputs: Vec<Dependency>,
    /// Whether a change has been found that no build has begun on.
    outdated: bool,
    /// Whether every event since the wait for this change began has been about the scene's own file.
    only_scene_changed: bool,
    debounce: Debounce,
    /// The origin of the times that `debounce` is given.
    started: Instant,
}

impl Watch {
    /// Starts to watch the scene. Call it before the first build, so that no change goes unseen.
    pub fn new(scene: &Path, poll: bool) -> Self {
        reenter_working_folder();
        let (events, trouble) = match (!poll).then(Events::new).transpose() {
            Ok(events) => (events, None),
            Err(error) => (None, Some(error)),
        };
        let mut watch = Self {
            scene: scene.to_owned(),
            events,
            trouble,
            inputs: vec![Dependency::on(scene)],
            outdated: false,
            only_scene_changed: false,
            debounce: Debounce::new(REPORTS_CLOSING),
            started: Instant::now(),
        };
        watch.subscribe();
        watch
    }

    /// Takes over the inputs of the build that just ended. Returns the reason if it has had to start polling.
    pub fn follow(&mut self, dependencies: Vec<Dependency>) -> Option<notify::Error> {
        let known: BTreeSet<_> =
            std::mem::replace(&mut self.inputs, dependencies).into_iter().map(|it| it.path).collect();
        self.subscribe();
        // Until now, no event would have told of a change to these.
        self.outdated = self.inputs.iter().any(|input| !known.contains(&input.path) && input.has_changed());
        self.trouble.take()
    }

    /// Has the next wait end at once.
    pub fn build_again(&mut self) {
        self.outdated = true;
    }

    /// Waits until it is clear whether the last build failed on what was saved, or only on a save in progress.
    pub fn confirms_failure(&mut self) -> bool {
        let due = self.debounce.error_time(self.inputs.len());
        while !self.outdated {
            let left = due.saturating_sub(self.now());
            self.outdated = self.takes_event(left.min(QUIET)) || self.has_changed_inputs();
            if left.is_zero() {
                break;
            }
        }
        !self.outdated
    }

    /// Returns `None` when an input has changed, or else what `stop` gives.
    pub fn wait_for_change<T>(&mut self, mut stop: impl FnMut() -> Option<T>) -> Option<T> {
        let mut compared = Instant::now();
        loop {
            if let Some(result) = stop() {
                return Some(result);
            }
            self.only_scene_changed = !self.outdated && self.events.is_some();
            if std::mem::take(&mut self.outdated) || self.takes_event(TICK) {
                return None;
            }
            if self.events.is_none() || compared.elapsed() >= SAFETY_TICK {
                compared = Instant::now();
                self.outdated = self.has_changed_inputs();
            }
        }
    }

    /// Whether the change that has just been found took an input away.
    pub fn has_lost_an_input(&self) -> bool {
        match self.only_scene_changed {
            true => !self.scene.exists(),
            false => self.inputs.iter().any(|input| input.found && !input.path.exists()),
        }
    }

    /// Returns when the save, or the export, that caused the change is over.
    pub fn let_settle(&mut self) {
        self.tell(Event::Woken);
        let mut neighbours = BTreeMap::new();
        loop {
            let changes = self.compare_stamps();
            self.tell(Event::Compared(changes));
            let earlier = std::mem::replace(&mut neighbours, neighbours_of(self.debounce.buffers()));
            if !neighbours.is_empty() && neighbours != earlier {
                self.tell(Event::NeighbourChanged);
            }

            let compared = self.now();
            let mut timeout = self.debounce.build_time().saturating_sub(compared).min(QUIET);
            while self.takes_event(timeout) && self.now() < self.debounce.build_time() {
                timeout = Duration::ZERO;
            }
            // The time is that of the comparison, so that one more follows every wait and every event.
            if self.debounce.build_time() <= compared {
                return self.tell(Event::BuildStarted);
            }
        }
    }

    /// Brings the inputs' stamps up to date, and returns the inputs whose stamps have changed.
    fn compare_stamps(&mut self) -> Vec<ChangedInput> {
        let compare = |input: &mut Dependency| {
            let is_scene = input.path == self.scene;
            // The scene alone is saved most often, and a look at each of thousands of inputs would hold that up.
            let stamp = if self.only_scene_changed && !is_scene { input.stamp } else { Stamp::of(&input.path) };
            (std::mem::replace(&mut input.stamp, stamp) != stamp).then(|| ChangedInput {
                path: input.path.clone(),
                kind: match is_scene {
                    true => Kind::Scene,
                    false if input.is_buffer() => Kind::Buffer,
                    false => Kind::Other,
                },
                has_content: stamp.is_some_and(|stamp| stamp.size() > 0),
                written: stamp.and_then(|stamp| stamp.changed()),
            })
        };
        self.inputs.iter_mut().filter_map(compare).collect()
    }

    /// Waits for an event, and notes it. Returns whether one came in time.
    fn takes_event(&mut self, timeout: Duration) -> bool {
        let change = match &mut self.events {
            Some(events) => events.next(timeout),
            None => {
                std::thread::sleep(timeout);
                None
            }
        };
        // Every look at the files follows a wait, during which the working folder may have been made anew.
        reenter_working_folder();
        let Some(Change { path, finished }) = change else { return false };
        self.only_scene_changed &= path.file_name() == self.scene.file_name();
        self.tell(Event::Notified { path, finished });
        true
    }

    fn tell(&mut self, event: Event) {
        self.debounce.handle(event, self.now());
    }

    fn now(&self) -> Time {
        self.started.elapsed()
    }

    fn has_changed_inputs(&self) -> bool {
        self.inputs.iter().any(Dependency::has_changed)
    }

    fn subscribe(&mut self) {
        if let Some(Err(error)) = self.events.as_mut().map(|events| events.follow(&self.inputs)) {
            (self.events, self.trouble) = (None, Some(error));
        }
    }
}

/// The files beside `buffers` that have their extension. An export may add buffers that are no inputs yet.
fn neighbours_of<'a>(buffers: impl Iterator<Item = &'a Path>) -> BTreeMap<PathBuf, Option<Stamp>> {
    let kinds: BTreeSet<_> = buffers.filter_map(|it| Some((folder_of(it), it.extension()?))).collect();
    let like = |(folder, extension): (&Path, _)| {
        let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(move |path| path.extension() == Some(extension))
    };
    kinds.into_iter().flat_map(like).map(|path| (path.clone(), Stamp::of(&path))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffers_neighbours_are_the_files_of_its_extension_in_its_folder() {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["known.b72", "new.b72", "notes.txt"].map(|name| folder.path().join(name));
        paths.iter().for_each(|path| std::fs::write(path, "x").unwrap());
        assert!(neighbours_of([paths[0].as_path()].into_iter()).keys().eq(&paths[..2]));
    }
}
