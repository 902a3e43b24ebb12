//! The compiler's end: keeps the companion folder for as long as there is something to say.

use super::{BuildState, LOCK, NOTICE, Notice, Preview, RELEASE, blobs_file, folder_of, front_hash, tables_file};
use crate::container::BlobKey;
use crate::reader::Part;
use crate::tables::Tables;
use crate::writer::{self, Compression};
use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Writes the companion folder of one pak, and removes it when dropped.
pub struct Publisher {
    pak: PathBuf,
    /// The folder and its lock, while there is one.
    held: Option<(PathBuf, File)>,
    notice: Notice,
    /// The number and the blobs of each `.blobs` file of the preview.
    parts: Vec<(u64, HashSet<BlobKey>)>,
    last_number: u64,
}

impl Publisher {
    /// Writes nothing yet.
    pub fn new(pak: &Path) -> Self {
        // Numbers go on from the time, so that a player cannot take this compiler's preview for an earlier one's.
        let last_number = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as u64);
        Self { pak: pak.to_owned(), held: None, notice: Notice::default(), parts: Vec::new(), last_number }
    }

    /// Removes the folder that a dead compiler has left beside `pak`. Returns whether a running one has it instead.
    pub fn tidy(pak: &Path) -> bool {
        let folder = folder_of(pak);
        let Ok(lock) = File::open(folder.join(LOCK)) else { return false };
        let is_in_use = matches!(lock.try_lock_shared(), Err(fs::TryLockError::WouldBlock));
        if !is_in_use {
            remove_folder(&folder, lock);
        }
        is_in_use
    }

    /// Changes the state, and keeps the preview.
    pub fn set_state(&mut self, state: BuildState) -> io::Result<()> {
        self.notice.state = state;
        self.announce()
    }

    /// Offers a scene in place of the pak, and sets the state to match.
    ///
    /// The arguments are those of [`write()`](crate::write), but only blobs that players lack are fetched.
    pub fn offer<Content: Read>(
        &mut self,
        tables: &Tables,
        keys: &[BlobKey],
        mut fetch: impl FnMut(usize) -> io::Result<Content>,
        is_draft: bool,
    ) -> io::Result<()> {
        let folder = self.hold()?;
        let base = front_hash(&self.pak);
        let mut lacking: HashSet<BlobKey> = keys.iter().copied().collect();
        for key in Part::open(&self.pak).iter().flat_map(Part::keys) {
            lacking.remove(&key);
        }
        // Each part gives what it has, and is kept if that was anything.
        self.parts.retain(|(_, held)| held.iter().filter(|key| lacking.remove(key)).count() > 0);

        self.last_number += 1;
        let number = self.last_number;
        let (indices, new): (Vec<_>, Vec<_>) = keys.iter().enumerate().filter(|(_, key)| lacking.contains(key)).unzip();
        if !new.is_empty() {
            let mut out = BufWriter::with_capacity(1 << 16, File::create(blobs_file(&folder, number))?);
            writer::write(&mut out, &Tables::default(), &new, |index| fetch(indices[index]), Compression::None)?;
            self.parts.push((number, lacking));
        }
        fs::write(tables_file(&folder, number), writer::front_alone(tables, keys)?)?;

        let parts = self.parts.iter().map(|part| part.0).collect();
        let state = if is_draft { BuildState::Draft } else { BuildState::Current };
        self.notice = Notice { state, preview: Some(Preview { is_draft, base, tables: number, parts }) };
        self.announce()
    }

    /// Makes a further offer of the same save, and leaves standing what was announced of any newer one.
    pub fn keeping_state(&mut self, offer: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        let state = self.notice.state.clone();
        offer(self)?;
        if state == self.notice.state { Ok(()) } else { self.set_state(state) }
    }

    /// Takes the preview back, since the pak has caught up with it.
    pub fn withdraw(&mut self) -> io::Result<()> {
        (self.notice.preview, self.parts) = (None, Vec::new());
        if self.notice.state == BuildState::Draft {
            self.notice.state = BuildState::Current;
        }
        self.announce()
    }

    fn announce(&mut self) -> io::Result<()> {
        if self.notice == Notice::default() {
            self.release();
            return Ok(());
        }
        let folder = self.hold()?;
        let next = folder.join("next");
        fs::write(&next, serde_json::to_vec(&(RELEASE, &self.notice))?)?;
        // Some Windows file systems refuse while a player is reading the old one.
        persist(|| fs::rename(&next, folder.join(NOTICE)))?;

        let mut needed = vec![folder.join(LOCK), folder.join(NOTICE)];
        if let Some(preview) = &self.notice.preview {
            needed.push(tables_file(&folder, preview.tables));
            needed.extend(preview.parts.iter().map(|&number| blobs_file(&folder, number)));
        }
        remove_files(&folder, &needed);
        Ok(())
    }

    /// Makes and locks the folder, unless that has been done and nobody has removed it since.
    fn hold(&mut self) -> io::Result<PathBuf> {
        let folder = folder_of(&self.pak);
        if self.held.as_ref().is_some_and(|(held, _)| *held == folder && folder.join(LOCK).exists()) {
            return Ok(folder);
        }
        self.release();
        (self.notice.preview, self.parts) = (None, Vec::new());
        if Self::tidy(&self.pak) {
            return Err(io::Error::other("another compiler is watching the same pak"));
        }
        match fs::create_dir(&folder) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
            _ => {}
        }
        let lock = File::options().read(true).write(true).create(true).truncate(false).open(folder.join(LOCK))?;
        // A player holds the lock for an instant each time that it looks.
        match persist(|| lock.try_lock()) {
            Ok(()) => self.held = Some((folder.clone(), lock)),
            Err(fs::TryLockError::WouldBlock) => return Err(io::ErrorKind::WouldBlock.into()),
            Err(fs::TryLockError::Error(error)) => {
                remove_folder(&folder, lock);
                return Err(error);
            }
        }
        Ok(folder)
    }

    fn release(&mut self) {
        if let Some((folder, lock)) = self.held.take() {
            remove_folder(&folder, lock);
        }
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        self.release();
    }
}

/// Tries for about 50 ms.
fn persist<E>(mut attempt: impl FnMut() -> Result<(), E>) -> Result<(), E> {
    for _ in 0..50 {
        if attempt().is_ok() {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    attempt()
}

/// What cannot be removed does no harm, and the next build tries again.
fn remove_folder(folder: &Path, lock: File) {
    // The notice goes first, so that no player looks for the files that it names.
    fs::remove_file(folder.join(NOTICE)).ok();
    remove_files(folder, &[folder.join(LOCK)]);
    drop(lock);
    fs::remove_file(folder.join(LOCK)).ok();
    fs::remove_dir(folder).ok();
}

/// Leaves alone whatever a compiler did not write.
fn remove_files(folder: &Path, except: &[PathBuf]) {
    for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        let is_ours = path.ends_with("next") || path.extension().is_some_and(|it| it == "tables" || it == "blobs");
        if is_ours && !except.contains(&path) {
            fs::remove_file(path).ok();
        }
    }
}
