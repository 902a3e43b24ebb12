//! The system's file events, narrowed down to the inputs of a build.
//!
//! Folders are watched and not files, since a save by rename or by delete and create makes a new file.

use crate::io::Dependency;
use crate::io::output::folder_of;
use notify::event::{AccessKind, AccessMode, CreateKind, ModifyKind, RenameMode};
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use s72_pak::live::paths::file_id;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// Only Linux says when a writer closes its file.
pub const REPORTS_CLOSING: bool = cfg!(target_os = "linux");

pub struct Change {
    pub path: PathBuf,
    /// Whether its writer is done with it, if the event tells.
    pub finished: Option<bool>,
}

pub struct Events {
    watcher: RecommendedWatcher,
    receiver: Receiver<notify::Result<Event>>,
    /// The watched folders with their inodes. A watch stays with its inode when another folder takes the path.
    folders: BTreeMap<PathBuf, Option<(u64, u64)>>,
    /// The inputs, and for one in a missing folder, the first folder that is missing.
    targets: HashSet<PathBuf>,
    /// The missing ones again in lower case, since a file that differs only in case would stand in.
    missing: HashSet<String>,
}

impl Events {
    pub fn new() -> notify::Result<Self> {
        let (sender, receiver) = channel();
        // Opens and reads are left out, or each build would set off the next.
        let config = Config::default().with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE);
        let watcher = RecommendedWatcher::new(sender, config)?;
        Ok(Self { watcher, receiver, folders: BTreeMap::new(), targets: HashSet::new(), missing: HashSet::new() })
    }

    pub fn follow(&mut self, inputs: &[Dependency]) -> notify::Result<()> {
        // A link is followed at both of its ends.
        let mut real_folders = HashMap::new();
        (self.targets, self.missing) = Default::default();
        for Dependency { path, found, .. } in inputs {
            let far_end = path.is_symlink().then(|| path.canonicalize().ok()).flatten();
            for target in nearest_entry(path, &mut real_folders).into_iter().chain(far_end) {
                self.missing.extend((!found && !target.exists()).then(|| lower_case(&target)));
                self.targets.insert(target);
            }
        }
        let folders: BTreeSet<&Path> = self.targets.iter().map(|target| folder_of(target)).collect();
        let is_stale = |folder: &PathBuf, id: &mut _| !folders.contains(folder.as_path()) || file_id(folder) != *id;
        for (folder, _) in self.folders.extract_if(.., is_stale) {
            // The watch of a deleted folder may have ended already.
            self.watcher.unwatch(&folder).ok();
        }
        for folder in folders {
            let Entry::Vacant(entry) = self.folders.entry(folder.to_owned()) else { continue };
            let id = file_id(folder);
            match self.watcher.watch(folder, RecursiveMode::NonRecursive) {
                Ok(()) => _ = entry.insert(id),
                Err(error) if folder.is_dir() => return Err(error),
                // It has just gone, which the stamps will show.
                Err(_) => {}
            }
        }
        Ok(())
    }

    /// The next change to an input, if one comes in time.
    pub fn next(&mut self, timeout: Duration) -> Option<Change> {
        let deadline = Instant::now() + timeout;
        loop {
            let event = self.receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()?;
            // Events were lost, so anything may have changed.
            let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
                return Some(Change { path: PathBuf::new(), finished: None });
            };
            if let Some(change) = self.interpret(event, REPORTS_CLOSING) {
                return Some(change);
            }
        }
    }

    fn interpret(&mut self, Event { kind, mut paths, .. }: Event, reports_closing: bool) -> Option<Change> {
        // The last path of a rename is the new name. The old one has had an event of its own.
        let path = paths.pop()?;
        let is_gone = matches!(kind, EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(RenameMode::From)));
        // FSEvents merges a file's events and loses their order, so a removal may come last for a file that is there.
        let is_back = is_gone && !reports_closing && path.exists();
        if is_gone && self.folders.remove(&path).is_some() {
            self.watcher.unwatch(&path).ok();
            return Some(Change { path, finished: Some(is_back) });
        }
        let finished = match kind {
            _ if is_gone => Some(is_back),
            EventKind::Access(AccessKind::Close(AccessMode::Write)) | EventKind::Modify(ModifyKind::Name(_)) => {
                Some(true)
            }
            EventKind::Access(_) => return None,
            EventKind::Create(CreateKind::Folder) => Some(false),
            EventKind::Create(_) | EventKind::Modify(ModifyKind::Data(_)) => Some(!reports_closing),
            _ => None,
        };
        (self.targets.contains(&path) || self.missing.contains(&lower_case(&path))).then_some(Change { path, finished })
    }
}

/// The entry, in the deepest folder that exists on the way to `path`, whose change matters to `path`.
fn nearest_entry<'a>(path: &'a Path, real_folders: &mut HashMap<&'a Path, Option<PathBuf>>) -> Option<PathBuf> {
    path.ancestors().find_map(|entry| {
        let resolve = |folder: &&Path| folder.canonicalize().ok().filter(|folder| folder.is_dir());
        let folder = real_folders.entry(folder_of(entry)).or_insert_with_key(resolve).as_ref()?;
        Some(folder.join(entry.file_name()?))
    })
}

fn lower_case(path: &Path) -> String {
    path.to_string_lossy().to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;
    use notify::event::RemoveKind;

    #[test]
    fn a_removal_that_is_reported_last_leaves_nothing_unfinished_if_the_file_is_there() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path().canonicalize().unwrap();
        let (scene, mut events) = (folder.join("scene.s72"), Events::new().unwrap());
        events.follow(&[Dependency::on(&scene)]).unwrap();
        let mut after_removal = |path: &Path, reports_closing| {
            let event = Event::new(EventKind::Remove(RemoveKind::Any)).add_path(path.to_owned());
            events.interpret(event, reports_closing).unwrap().finished
        };
        assert_eq!(after_removal(&scene, false), Some(false));
        std::fs::write(&scene, "saved").unwrap();
        assert_eq!(after_removal(&scene, false), Some(true));
        assert_eq!(after_removal(&folder, false), Some(true));
        // Where events keep their order, the new file's own are still to come.
        assert_eq!(after_removal(&scene, true), Some(false));
    }
}
