//! Tells from a file's metadata whether it can have changed.

use s72_pak::ContentHash;
use std::collections::HashMap;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

/// The coarsest clock of a common file system, FAT's. Two writes within one tick leave the same stamp.
const CLOCK_TICK: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    size: u64,
    modified: Option<SystemTime>,
    /// The inode and its change time, which no program can set back. Only Unix has them.
    inode: Option<(u64, SystemTime)>,
}

impl Stamp {
    /// `None` unless there is a regular file at `path`.
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok().filter(Metadata::is_file)?;
        Some(Self { size: metadata.len(), modified: metadata.modified().ok(), inode: inode(&metadata) })
    }

    /// Whether every write from now on is sure to give another stamp.
    fn is_reliable(&self) -> bool {
        self.inode.is_some_and(|(_, changed)| changed.elapsed().is_ok_and(|age| age > CLOCK_TICK))
    }
}

#[cfg(unix)]
fn inode(metadata: &Metadata) -> Option<(u64, SystemTime)> {
    use std::os::unix::fs::MetadataExt;
    let since_epoch = Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec().try_into().ok()?);
    Some((metadata.ino(), SystemTime::UNIX_EPOCH.checked_add(since_epoch)?))
}

#[cfg(not(unix))]
fn inode(_: &Metadata) -> Option<(u64, SystemTime)> {
    None
}

/// The content hashes of files, so that a rebuild reads only those that can have changed.
#[derive(Default)]
pub struct FileHashes(Mutex<HashMap<PathBuf, (Stamp, ContentHash)>>);

impl FileHashes {
    /// The hash remembered for `path` if that still holds, or else what `hash` gives.
    pub fn get(&self, path: PathBuf, hash: impl FnOnce() -> Option<ContentHash>) -> Option<ContentHash> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(stamp) = Stamp::of(&path).filter(Stamp::is_reliable) else { return hash() };
        if let Some(&(_, hash)) = known().get(&path).filter(|(then, _)| *then == stamp) {
            return Some(hash);
        }
        let hash = hash()?;
        known().insert(path, (stamp, hash));
        Some(hash)
    }
}
