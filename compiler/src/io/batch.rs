//! Replaces several files of one folder together: all of them, or none.

use super::output::{self, SCRATCH_LOCK, TEMPORARY_SUFFIX, folder_of, resolve};
use rayon::prelude::*;
use std::collections::hash_map::{Entry, HashMap};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// New files that wait in a hidden folder on the destination's disk. Dropping it, or Ctrl-C, removes them.
pub struct Batch {
    destination: PathBuf,
    scratch: Scratch,
}

impl Batch {
    /// `destination` need not exist, and is not made yet.
    pub fn new(destination: &Path) -> io::Result<Self> {
        let nearest = destination.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
        Ok(Self { destination: destination.to_owned(), scratch: Scratch::new(nearest)? })
    }

    /// Where to write the new files, under the names that they are to have.
    pub fn folder(&self) -> PathBuf {
        self.scratch.path.join(NEW)
    }

    /// Moves the files into the destination, which must exist by now, in this order.
    ///
    /// All are on the disk before the first is renamed, and a rename that fails undoes the earlier ones.
    pub fn commit(self, names: &[OsString]) -> io::Result<()> {
        let (home, mut elsewhere, mut moves) = (self.destination.canonicalize()?, HashMap::new(), Vec::new());
        output::remove_abandoned_in(&home);
        for name in names {
            let target = resolve(&home.join(name));
            let old = output::replaceable(&target).map_err(|error| about(&target, error))?;
            let mut scratch = &self.scratch;
            // A link may lead to another disk, which a rename cannot reach.
            if folder_of(&target) != home {
                scratch = match elsewhere.entry(folder_of(&target).to_owned()) {
                    Entry::Occupied(entry) => entry.into_mut(),
                    Entry::Vacant(entry) => entry.insert(Scratch::new(folder_of(&target))?),
                };
                fs::copy(self.folder().join(name), scratch.path.join(NEW).join(name))?;
            }
            let [new, backup] = [NEW, OLD].map(|part| scratch.path.join(part).join(name));
            moves.push(Move { new, backup, target, old });
        }
        moves.par_iter().try_for_each(Move::prepare)?;

        // Ctrl-C waits for this lock, so it cannot come between two renames.
        let _pending = output::pending();
        for (index, next) in moves.iter().enumerate() {
            if let Err(error) = next.make() {
                let mut error = about(&next.target, error);
                for kept in moves[..=index].iter().rev().filter_map(Move::undo) {
                    error = io::Error::new(error.kind(), format!("{error}; an old file is now {}", kept.display()));
                }
                return Err(error);
            }
        }
        Ok(())
    }
}

fn about(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.file_name().unwrap_or_default().display()))
}

/// One file's way to its name.
struct Move {
    new: PathBuf,
    target: PathBuf,
    /// Where the file that is replaced stays until all have moved.
    backup: PathBuf,
    /// The metadata of the file that is replaced, if there is one.
    old: Option<fs::Metadata>,
}

impl Move {
    fn prepare(&self) -> io::Result<()> {
        let file = File::options().write(true).open(&self.new)?;
        self.old.iter().for_each(|old| output::inherit_access(&file, old));
        output::flush(&file)
    }

    fn make(&self) -> io::Result<()> {
        if self.old.is_some() {
            // Where there are no hard links, as on FAT, the name is missing for a moment.
            fs::hard_link(&self.target, &self.backup)
                .or_else(|_| output::rename_patiently(&self.target, &self.backup))?;
        }
        output::rename_patiently(&self.new, &self.target)
    }

    /// Needs no new space. If the old file cannot have its name back, returns the one that it is kept under.
    fn undo(&self) -> Option<PathBuf> {
        if self.old.is_none() {
            fs::remove_file(&self.target).ok();
            return None;
        }
        output::rename_patiently(&self.backup, &self.target).err()?;
        let kept = (1..).map(|n| self.target.with_added_extension(format!("old{n}"))).find(|path| !path.exists())?;
        fs::rename(&self.backup, &kept).ok().map(|()| kept)
    }
}

/// The parts of a scratch folder that hold the new files and the replaced ones.
const NEW: &str = "new";
const OLD: &str = "old";

/// A hidden folder that goes when this is dropped, on Ctrl-C, or with the next build after a kill.
struct Scratch {
    path: PathBuf,
    lock: Option<File>,
}

impl Scratch {
    fn new(parent: &Path) -> io::Result<Self> {
        output::remove_abandoned_in(parent);
        let mut scratch = {
            let mut pending = output::pending();
            let path = tempfile::Builder::new().prefix(".").suffix(TEMPORARY_SUFFIX).tempdir_in(parent)?.keep();
            pending.push(path.clone());
            Self { path, lock: None }
        };
        let lock = scratch.lock.insert(File::create_new(scratch.path.join(SCRATCH_LOCK))?);
        // As with a temporary file, the first byte shows that the lock has been taken.
        lock.try_lock().ok();
        lock.write_all(b"s72c")?;
        [NEW, OLD].iter().try_for_each(|part| fs::create_dir(scratch.path.join(part)))?;
        Ok(scratch)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // Windows cannot remove a file that is open.
        self.lock = None;
        fs::remove_dir_all(&self.path).ok();
        output::pending().retain(|other| *other != self.path);
    }
}
