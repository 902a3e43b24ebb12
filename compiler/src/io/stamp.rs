//! Tells from a file's metadata whether it can have changed.

use s72_pak::ContentHash;
use std::collections::HashMap;
use std::fs::Metadata;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

/// The coarsest clock of a common file system, FAT's. Two writes within one tick leave the same stamp.
pub const CLOCK_TICK: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    size: u64,
    modified: Option<SystemTime>,
    /// Which file it is, and its change time, which moves even when the modification time is set back.
    inode: Option<(u64, SystemTime)>,
}

impl Stamp {
    /// `None` unless there is a regular file at `path`.
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok().filter(Metadata::is_file)?;
        Some(Self { size: metadata.len(), modified: metadata.modified().ok(), inode: inode(path, &metadata) })
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// When the file was last written or, where the system tells, renamed.
    pub fn changed(&self) -> Option<SystemTime> {
        self.inode.map(|(_, changed)| changed).or(self.modified)
    }

    /// Whether every write from now on is sure to give another stamp.
    fn is_reliable(&self) -> bool {
        self.inode.is_some_and(|(_, changed)| changed.elapsed().is_ok_and(|age| age > CLOCK_TICK))
    }
}

#[cfg(unix)]
fn inode(_: &Path, metadata: &Metadata) -> Option<(u64, SystemTime)> {
    use std::os::unix::fs::MetadataExt;
    let since_epoch = Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec().try_into().ok()?);
    Some((metadata.ino(), SystemTime::UNIX_EPOCH.checked_add(since_epoch)?))
}

/// The creation time stands in for an inode. FAT keeps no change time.
#[cfg(windows)]
fn inode(path: &Path, _: &Metadata) -> Option<(u64, SystemTime)> {
    use std::os::windows::{fs::OpenOptionsExt, io::AsRawHandle};
    use windows_sys::Win32::Storage::FileSystem as fs;
    /// Windows counts ticks of 100 ns from 1601.
    const TICKS_BEFORE_1970: i64 = 116_444_736_000_000_000;

    // Without access to the content, the handle gets in no writer's way.
    let file = std::fs::File::options().access_mode(fs::FILE_READ_ATTRIBUTES).open(path).ok()?;
    let (mut info, size) = (fs::FILE_BASIC_INFO::default(), size_of::<fs::FILE_BASIC_INFO>() as u32);
    // SAFETY: the handle is open, and `info` is the structure of this class, with its size.
    let status = unsafe {
        fs::GetFileInformationByHandleEx(file.as_raw_handle(), fs::FileBasicInfo, (&raw mut info).cast(), size)
    };
    let ticks = u64::try_from(info.ChangeTime.checked_sub(TICKS_BEFORE_1970)?).ok().filter(|_| status != 0)?;
    Some((info.CreationTime as u64, SystemTime::UNIX_EPOCH.checked_add(Duration::from_nanos(ticks.checked_mul(100)?))?))
}

#[cfg(not(any(unix, windows)))]
fn inode(_: &Path, _: &Metadata) -> Option<(u64, SystemTime)> {
    None
}

/// The content hashes of files and their parts, so that a rebuild reads only those that can have changed.
#[derive(Default)]
pub struct FileHashes {
    /// The remembered hashes with their files' stamps, keyed by the hash of what was asked for.
    known: Mutex<HashMap<u128, (Vec<Stamp>, ContentHash)>>,
    has_refused: AtomicBool,
}

impl FileHashes {
    /// The hash remembered for `path` if that still holds, or else what `hash` gives.
    pub fn get(&self, path: PathBuf, hash: impl FnOnce() -> Option<ContentHash>) -> Option<ContentHash> {
        self.get_part(&[path], (), hash)
    }

    /// As [`Self::get`], for a hash that depends on nothing but these files and on `part`.
    pub fn get_part(
        &self,
        paths: &[PathBuf],
        part: impl Hash,
        hash: impl FnOnce() -> Option<ContentHash>,
    ) -> Option<ContentHash> {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let stamps = paths.iter().map(|path| Stamp::of(path).filter(Stamp::is_reliable));
        let Some(stamps) = stamps.collect::<Option<Vec<_>>>() else {
            self.has_refused.store(true, Relaxed);
            return hash();
        };
        let mut hasher = xxhash_rust::xxh3::Xxh3Default::new();
        (paths, part).hash(&mut hasher);
        let key = hasher.digest128();
        if let Some(&(_, hash)) = known().get(&key).filter(|(then, _)| *then == stamps) {
            return Some(hash);
        }
        let hash = hash()?;
        known().insert(key, (stamps, hash));
        Some(hash)
    }

    /// Whether, since it was last asked, a hash has gone unremembered because its file was so fresh.
    pub fn take_refusal(&self) -> bool {
        self.has_refused.swap(false, Relaxed)
    }
}
