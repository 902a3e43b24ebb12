//! A folder of baked assets, each named for the hash of all that went into it.
//!
//! Entries appear by rename and never change, so any number of compilers can share the folder without locks.
//! An entry is a pak with the asset's tables and blobs, and one last blob that holds its [`Warnings`] as JSON.

use super::{Asset, Warnings};
use crate::io::output;
use s72_pak::{Blob, BlobKey, Compression, ContentHash, NONE, Pak};
use std::fs::{self, DirEntry, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Part of every cache key. Raise it when the layout of an entry changes.
pub const ENTRY_VERSION: u32 = 2;
const EXTENSION: &str = "s72c-asset";
/// An entry's modification time says when it was last used, to within this.
const USE_RESOLUTION: Duration = Duration::from_secs(600);

pub struct Cache {
    folder: PathBuf,
    limit: u64,
}

impl Cache {
    pub fn new(folder: PathBuf, limit: u64) -> Self {
        Self { folder, limit }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn open(&self, entry: ContentHash) -> Option<Pak> {
        let path = self.path(entry);
        let pak = Pak::open(&path).ok()?;
        // A read-only cache is still worth reading.
        mark_used(&path).ok();
        Some(pak)
    }

    pub fn write(
        &self,
        entry: ContentHash,
        asset: &Asset<Vec<u8>>,
        keys: &[BlobKey],
        warnings: &Warnings,
    ) -> io::Result<()> {
        let mut tables = asset.tables.clone();
        (tables.scene.instance_blob, tables.scene.instance_name_blob) = (NONE, NONE);
        let warnings = serde_json::to_vec(warnings)?;
        let keys = [keys, &[BlobKey::of(&warnings)]].concat();
        fs::create_dir_all(&self.folder)?;
        output::publish(&self.path(entry), |file| {
            let fetch = |index: usize| Ok(&asset.blobs.get(index).unwrap_or(&warnings)[..]);
            s72_pak::write(&mut BufWriter::new(file), &tables, &keys, fetch, Compression::None).map(drop)
        })
    }

    /// Removes the entries used longest ago until the rest fit the limit. Leaves other files alone.
    pub fn trim(&self) {
        let describe = |file: DirEntry| {
            output::remove_if_abandoned(&file);
            let path = Some(file.path()).filter(|path| path.extension() == Some(EXTENSION.as_ref()))?;
            let metadata = file.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len(), path))
        };
        let mut entries: Vec<_> =
            fs::read_dir(&self.folder).into_iter().flatten().flatten().filter_map(describe).collect();
        entries.sort();
        let mut total = 0;
        for (_, size, path) in entries.iter().rev() {
            total += size;
            if total > self.limit {
                // Another compiler may have got there first.
                fs::remove_file(path).ok();
            }
        }
    }

    fn path(&self, entry: ContentHash) -> PathBuf {
        self.folder.join(format!("{entry}.{EXTENSION}"))
    }
}

/// The asset's own blobs in an entry, and its warnings. `None` if those are damaged.
pub fn contents(entry: &Pak) -> Option<(&[Blob], Warnings)> {
    let (_, blobs) = entry.blobs().split_last()?;
    let warnings = serde_json::from_slice(&entry.read_blob(blobs.len() as u32).ok()?).ok()?;
    Some((blobs, warnings))
}

fn mark_used(path: &Path) -> io::Result<()> {
    if path.metadata()?.modified()?.elapsed().is_ok_and(|age| age > USE_RESOLUTION) {
        File::options().write(true).open(path)?.set_modified(SystemTime::now())?;
    }
    Ok(())
}
