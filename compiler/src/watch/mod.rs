//! Waits until an input of the last build has changed and its writer has finished.
//!
//! The system's events give a quick answer. Stamps are compared as well, now and then, for what events
//! miss: a folder swapped further up, a link pointed elsewhere, a drive that sends none.
//!
//! It may use `build` and everything below it.

mod events;

use crate::io::{Dependency, Stamp};
use events::{Change, Events};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How often stamps are compared when there are no events, and the caller is asked whether to stop.
const TICK: Duration = Duration::from_millis(100);
/// How often stamps are compared when there are events.
const SAFETY_TICK: Duration = Duration::from_secs(1);
/// The silence that ends a save. Only Linux says when a writer closes its file, so others wait longer.
const QUIET: Duration = Duration::from_millis(if cfg!(target_os = "linux") { 4 } else { 30 });
/// The silence to wait for while a file is still open or gone, or an exporter is at work.
const PATIENCE: Duration = Duration::from_millis(400);
/// A writer that never pauses still gets a build this often.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// Saves of this many different files, each close behind the last, are taken for an export.
const EXPORT_FILES: usize = 5;

type Stamps = BTreeMap<PathBuf, Option<Stamp>>;

pub struct Watch {
    /// `None` when polling.
    events: Option<Events>,
    /// Why there are no events, until it has been told.
    trouble: Option<notify::Error>,
    /// Each input as it was before the last build read it.
    inputs: Stamps,
    /// Whether an input that was new to the last build has changed since that read it.
    outdated: bool,
    /// The files saved since the last pause, or the last time that one of them was saved again.
    run: BTreeSet<PathBuf>,
}

impl Watch {
    /// To be called before the first build, so that no change goes unseen.
    pub fn new(scene: &Path, poll: bool) -> Self {
        let (events, trouble) = match (!poll).then(Events::new).transpose() {
            Ok(events) => (events, None),
            Err(error) => (None, Some(error)),
        };
        let inputs = Stamps::from([(scene.to_owned(), Stamp::of(scene))]);
        let mut watch = Self { events, trouble, inputs, outdated: false, run: BTreeSet::new() };
        watch.subscribe();
        watch
    }

    /// Takes over the inputs of the build that just ended. Returns the reason if it has had to start polling.
    pub fn follow(&mut self, dependencies: Vec<Dependency>) -> Option<notify::Error> {
        let inputs = dependencies.into_iter().map(|Dependency { path, stamp, .. }| (path, stamp)).collect();
        let known = std::mem::replace(&mut self.inputs, inputs);
        self.subscribe();
        // Until now, no event would have told of a change to these.
        let mut new = self.inputs.iter().filter(|(path, _)| !known.contains_key(*path));
        self.outdated = new.any(|(path, stamp)| Stamp::of(path) != *stamp);
        self.trouble.take()
    }

    /// Returns `None` when it is time to build, or else what `stop` gives.
    pub fn wait<T>(&mut self, mut stop: impl FnMut() -> Option<T>) -> Option<T> {
        let idle_since = Instant::now();
        let mut compared = idle_since;
        let first = loop {
            if let Some(result) = stop() {
                return Some(result);
            }
            if std::mem::take(&mut self.outdated) {
                break None;
            }
            if let Some(change) = self.next_change(TICK) {
                break Some(change);
            }
            if self.events.is_none() || compared.elapsed() >= SAFETY_TICK {
                compared = Instant::now();
                self.outdated = self.stamps() != self.inputs;
            }
        };
        let saved_again = first.as_ref().is_some_and(|change| self.run.contains(&change.path));
        if saved_again || idle_since.elapsed() > PATIENCE {
            self.run.clear();
        }
        match first {
            Some(change) => self.let_events_settle(change),
            None => self.let_stamps_settle(),
        }
        None
    }

    fn let_events_settle(&mut self, first: Change) {
        let (start, mut unfinished, mut next) = (Instant::now(), BTreeSet::new(), Some(first));
        while let Some(Change { path, finished }) = next.filter(|_| start.elapsed() < LONGEST_WAIT) {
            match finished {
                Some(true) => unfinished.remove(&path),
                Some(false) => unfinished.insert(path.clone()),
                None => false,
            };
            self.run.insert(path);
            let is_busy = !unfinished.is_empty() || self.run.len() >= EXPORT_FILES;
            next = self.next_change(if is_busy { PATIENCE } else { QUIET });
        }
        if self.run.len() >= EXPORT_FILES {
            self.run.clear();
        }
    }

    fn let_stamps_settle(&mut self) {
        let (start, mut last) = (Instant::now(), self.stamps());
        while start.elapsed() < LONGEST_WAIT {
            let is_quiet = self.next_change(TICK).is_none();
            let now = self.stamps();
            if is_quiet && now == last {
                break;
            }
            last = now;
        }
    }

    fn next_change(&mut self, timeout: Duration) -> Option<Change> {
        match &mut self.events {
            Some(events) => events.next(timeout),
            None => {
                std::thread::sleep(timeout);
                None
            }
        }
    }

    fn stamps(&self) -> Stamps {
        self.inputs.keys().map(|path| (path.clone(), Stamp::of(path))).collect()
    }

    fn subscribe(&mut self) {
        if let Some(Err(error)) = self.events.as_mut().map(|events| events.follow(self.inputs.keys())) {
            (self.events, self.trouble) = (None, Some(error));
        }
    }
}
