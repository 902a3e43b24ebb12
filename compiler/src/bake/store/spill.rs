//! A nameless file for blobs that would crowd memory. It vanishes however the process ends.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub struct Spill {
    folder: PathBuf,
    file: Mutex<Option<File>>,
}

impl Spill {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), file: Mutex::new(None) }
    }

    /// Returns where `content` went.
    pub fn append(&self, content: &[u8]) -> io::Result<u64> {
        self.with_file(|file| {
            let offset = file.seek(SeekFrom::End(0))?;
            file.write_all(content).map(|()| offset)
        })
    }

    /// Reads on from `offset`.
    pub fn reader(&self, offset: u64) -> impl Read {
        Reader { spill: self, offset }
    }

    fn with_file<T>(&self, work: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        match &mut *self.file.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(file) => work(file),
            unopened => work(unopened.insert(tempfile::tempfile_in(&self.folder)?)),
        }
    }
}

struct Reader<'a> {
    spill: &'a Spill,
    offset: u64,
}

impl Read for Reader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count =
            self.spill.with_file(|file| file.seek(SeekFrom::Start(self.offset)).and_then(|_| file.read(out)))?;
        self.offset += count as u64;
        Ok(count)
    }
}
