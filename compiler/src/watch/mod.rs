//! Waits until an input of the last build has changed and its writer has finished, and passes builds on to players.
//!
//! The system's events give a quick answer. Stamps are compared as well, now and then, for what events
//! miss: a folder swapped further up, a link pointed elsewhere, a drive that sends none.
//!
//! It may use `build` and everything below it.

mod events;
mod pace;
mod relay;

pub use relay::Relay;

use crate::io::output::folder_of;
use crate::io::{Dependency, Stamp};
use events::{Change, Events, REPORTS_CLOSING};
use pace::{PATIENCE, Pace};
use s72_pak::live::paths::reenter_working_folder;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How often stamps are compared when there are no events, and the caller is asked whether to stop.
const TICK: Duration = Duration::from_millis(100);
/// How often stamps are compared when there are events.
const SAFETY_TICK: Duration = Duration::from_secs(1);
/// The silence that ends a save whose writer is known to have closed its file.
const QUIET_AFTER_CLOSING: Duration = Duration::from_millis(4);
/// The silence that ends any other save, and how often stamps are compared until then.
const QUIET: Duration = Duration::from_millis(30);
/// A writer that never pauses still gets a build this often.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub struct Watch {
    scene: PathBuf,
    /// `None` when polling.
    events: Option<Events>,
    /// Why there are no events, until it has been told.
    trouble: Option<notify::Error>,
    /// Each with the stamp that it had before the last build read it, or at the last look since.
    inputs: Vec<Dependency>,
    /// Whether a change has been found that no build has begun on.
    outdated: bool,
    /// The files that events show to be still open, or gone.
    unfinished: BTreeSet<PathBuf>,
    /// When the last change was found, and whether an event then told that its writer had closed the file.
    last_change: Option<(Instant, bool)>,
    /// As far as events have told since the wait for this change began.
    only_scene_changed: bool,
    pace: Pace,
}

impl Watch {
    /// To be called before the first build, so that no change goes unseen.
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
            unfinished: BTreeSet::new(),
            last_change: None,
            only_scene_changed: false,
            pace: Pace::default(),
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

    /// Waits until it is clear whether the last build failed on what was saved, or only on a save in progress.
    pub fn confirms_failure(&mut self) -> bool {
        let Some((changed, was_closed)) = self.last_change else { return !self.has_changed_inputs() };
        // No other file can put right a scene that is whole, and too broken to name any.
        let doubt = if was_closed && self.inputs.len() == 1 { Duration::ZERO } else { self.pace.doubt() };
        while !self.outdated {
            let left = doubt.saturating_sub(changed.elapsed());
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
        let (mut start, mut neighbours, mut is_partial) = (Instant::now(), BTreeMap::new(), BTreeSet::new());
        // A change that only the stamps have shown has no time yet.
        self.last_change = self.last_change.filter(|(time, _)| time.elapsed() < QUIET).or(Some((start, false)));
        let mut is_told = true;
        while start.elapsed() < LONGEST_WAIT {
            let stamps: Vec<_> = self.inputs.iter().map(|input| self.stamp_now(input)).collect();
            let changes: Vec<_> =
                self.inputs.iter().zip(stamps.iter().copied()).filter(|(it, now)| it.stamp != *now).collect();
            for (input, stamp) in &changes {
                match stamp {
                    Some(stamp) if stamp.size() > 0 => is_partial.remove(&input.path),
                    _ => is_partial.insert(input.path.clone()),
                };
            }
            // An export may be long, so long as it moves on from file to file.
            if !changes.is_empty() && self.pace.note(&self.scene, &changes) {
                start = Instant::now();
            }
            let earlier = std::mem::replace(&mut neighbours, self.neighbours());
            let neighbour_changed = !neighbours.is_empty() && neighbours != earlier;
            if neighbour_changed || (!changes.is_empty() && !is_told) {
                self.last_change = Some((Instant::now(), false));
            }
            self.inputs.iter_mut().zip(stamps).for_each(|(input, stamp)| input.stamp = stamp);

            let (changed, was_closed) = self.last_change.unwrap_or((start, false));
            let quiet = match was_closed {
                _ if !self.unfinished.is_empty() || !is_partial.is_empty() => PATIENCE,
                true => QUIET_AFTER_CLOSING,
                false => QUIET,
            };
            let left = quiet.max(self.pace.patience()).saturating_sub(changed.elapsed());
            is_told = self.takes_event(left.min(QUIET));
            if !is_told && left.is_zero() {
                return self.unfinished.clear();
            }
            while is_told && start.elapsed() < LONGEST_WAIT && self.takes_event(Duration::ZERO) {}
        }
        self.last_change = None;
        self.unfinished.clear();
    }

    /// The scene alone is saved most often, and a look at each of thousands of inputs would hold that up.
    fn stamp_now(&self, input: &Dependency) -> Option<Stamp> {
        if self.only_scene_changed && input.path != self.scene { input.stamp } else { Stamp::of(&input.path) }
    }

    /// The files beside the changed buffers that have their extension. An export may add buffers that are no inputs yet.
    fn neighbours(&self) -> BTreeMap<PathBuf, Option<Stamp>> {
        let kinds: BTreeSet<_> = self.pace.buffers().filter_map(|it| Some((folder_of(it), it.extension()?))).collect();
        let like = |(folder, extension): (&Path, _)| {
            let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
            paths.filter(move |path| path.extension() == Some(extension))
        };
        kinds.into_iter().flat_map(like).map(|path| (path.clone(), Stamp::of(&path))).collect()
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
        match finished {
            Some(true) => self.unfinished.remove(&path),
            Some(false) => self.unfinished.insert(path),
            None => false,
        };
        self.last_change = Some((Instant::now(), REPORTS_CLOSING && finished == Some(true)));
        true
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
