//! How a watching `s72c` tells `s72play` of a build before the pak has been replaced.
//!
//! This is private to one release of the two programs, and no part of the format. While it has something to say, the
//! compiler keeps a companion folder beside the pak, such as `.level.pak.live`:
//!
//! | File | What it holds |
//! |---|---|
//! | `lock` | Nothing. The compiler holds its lock, so a folder whose lock is free was left by a dead one |
//! | `notice` | A [`Notice`] as JSON, replaced by rename |
//! | `N.tables` | The front of a pak, which names its blobs by their hashes but does not hold them |
//! | `N.blobs` | A pak of nothing but blobs that the real pak lacks |
//!
//! [`inputs`] and [`paths`] hold what else the two programs must agree on. It may use every other module.

pub mod inputs;
pub mod paths;
mod publisher;

pub use paths::link_target;
pub use publisher::Publisher;

use crate::container::{Error, Header, MAGIC};
use crate::reader::{Pak, Part};
use serde::{Deserialize, Serialize};
use std::fs::{self, File, TryLockError};
use std::io::Read;
use std::path::{Path, PathBuf};

const LOCK: &str = "lock";
const NOTICE: &str = "notice";
const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// How the newest save is getting on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum BuildState {
    /// What there is to show is the newest save at full quality, or no compiler is watching.
    #[default]
    Current,
    /// A save has been seen, and there is nothing to show of it yet.
    Building,
    /// The newest save can be shown, with drafts in place of assets that are still being baked.
    Draft,
    /// The newest save has errors, and this is the first.
    Failed(BuildError),
}

/// An error of a build. Displays as `file:line: message`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BuildError {
    /// What is wrong.
    pub message: String,
    /// The path as the compiler prints it.
    pub file: Option<String>,
    /// Counted from 1.
    pub line: Option<u32>,
}

impl std::fmt::Display for BuildError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: {}", self.message),
            (Some(file), None) => write!(f, "{file}: {}", self.message),
            (None, _) => f.write_str(&self.message),
        }
    }
}

/// All that the compiler has to say.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notice {
    /// How the newest save is getting on.
    pub state: BuildState,
    /// The last good save, if the pak does not hold it yet.
    pub preview: Option<Preview>,
}

/// A scene that is newer than the pak.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Preview {
    /// Whether any of its assets is a draft.
    pub is_draft: bool,
    /// The `front_hash` of the pak that it is newer than, if there was one.
    base: Option<u64>,
    /// The number of its `.tables` file, which no other preview has.
    tables: u64,
    /// The numbers of its `.blobs` files.
    parts: Vec<u64>,
}

impl Notice {
    /// What a running compiler says of `pak`. Look at the pak itself only afterwards, or it may be older than the notice.
    pub fn read(pak: &Path) -> Self {
        let folder = folder_of(pak);
        let read = || {
            // The lock comes first, since a new compiler clears the folder before it takes the lock.
            let lock = File::open(folder.join(LOCK)).ok()?;
            matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)).then_some(())?;
            let (release, notice): (String, Self) =
                serde_json::from_slice(&fs::read(folder.join(NOTICE)).ok()?).ok()?;
            (release == RELEASE).then_some(notice)
        };
        let mut notice = read().unwrap_or_default();
        if notice.preview.take_if(|preview| preview.base != front_hash(pak)).is_some()
            && notice.state == BuildState::Draft
        {
            notice.state = BuildState::Current;
        }
        notice
    }
}

impl Preview {
    /// Opens it as if it were one pak. This fails if the compiler has moved on, which a new [`Notice`] then shows.
    pub fn open(&self, pak: &Path) -> Result<Pak, Error> {
        let folder = folder_of(pak);
        let own = self.parts.iter().map(|&number| Part::open(&blobs_file(&folder, number)));
        let mut parts = own.collect::<Result<Vec<_>, _>>()?;
        parts.extend(Part::open(pak));
        Pak::join(&tables_file(&folder, self.tables), parts)
    }
}

/// Where the companion folder of `pak` is, when it has one.
pub fn folder_of(pak: &Path) -> PathBuf {
    let pak = link_target(pak);
    let mut name = std::ffi::OsString::from(".");
    name.extend([pak.file_name().unwrap_or_default(), ".live".as_ref()]);
    pak.with_file_name(name)
}

fn tables_file(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{number}.tables"))
}

fn blobs_file(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{number}.blobs"))
}

fn front_hash(pak: &Path) -> Option<u64> {
    let mut header = Header::default();
    crate::reader::open_regular_file(pak).ok()?.read_exact(bytemuck::bytes_of_mut(&mut header)).ok()?;
    (header.magic == MAGIC).then_some(header.front_hash)
}
