//! The one way in for every file that a build reads, so that reading is what records a dependency.

use crate::diagnostic::{Diagnostics, Place, Spot, codes};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A path that the build read, or would have read had it been there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dependency {
    pub path: PathBuf,
    pub found: bool,
}

#[derive(Default)]
pub struct Sources {
    files: Mutex<Vec<(Dependency, Option<Arc<str>>)>>,
}

impl Sources {
    /// The scene file itself.
    pub fn open(&self, path: &Path, diagnostics: &mut Diagnostics) -> Option<FileId> {
        self.register(path.to_owned(), Place::default(), diagnostics)
    }

    /// The file that `reference`, written at `place`, names relative to the folder of `from`.
    pub fn find(&self, from: FileId, reference: &str, place: &Place, diagnostics: &mut Diagnostics) -> Option<FileId> {
        self.register(self.path(from).with_file_name("").join(reference), place.clone(), diagnostics)
    }

    /// As [`Self::find`], for a picture, which `--allow-missing` can do without.
    pub fn find_image(
        &self,
        from: FileId,
        reference: &str,
        place: &Place,
        diagnostics: &mut Diagnostics,
    ) -> crate::picture::ImageBytes {
        self.find(from, reference, place, diagnostics)
            .map_or(crate::picture::ImageBytes::Missing, crate::picture::ImageBytes::File)
    }

    pub fn path(&self, file: FileId) -> PathBuf {
        self.files()[file.0 as usize].0.path.clone()
    }

    /// Bytes in the file.
    pub fn size(&self, file: FileId) -> u64 {
        self.path(file).metadata().map_or(0, |metadata| metadata.len())
    }

    pub fn read(&self, file: FileId, diagnostics: &mut Diagnostics) -> Option<Vec<u8>> {
        self.read_range(file, 0..self.size(file), diagnostics)
    }

    /// Exactly these bytes. Nothing is allocated for a range that the file does not hold.
    pub fn read_range(
        &self,
        file: FileId,
        range: std::ops::Range<u64>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Vec<u8>> {
        let read = || {
            if range.end > self.size(file) {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            let mut opened = std::fs::File::open(self.path(file))?;
            opened.seek(io::SeekFrom::Start(range.start))?;
            let mut bytes = vec![0; (range.end - range.start) as usize];
            opened.read_exact(&mut bytes).map(|()| bytes)
        };
        let report = |error: io::Error| {
            diagnostics.report(codes::file::UNREADABLE, error.to_string()).at(Place::new(file, Spot::WholeFile));
        };
        read().map_err(report).ok()
    }

    /// The file decoded as text, whatever its encoding. Kept for the source lines of diagnostics.
    pub fn text(&self, file: FileId, diagnostics: &mut Diagnostics) -> Option<Arc<str>> {
        if let Some(text) = &self.files()[file.0 as usize].1 {
            return Some(text.clone());
        }
        let text: Arc<str> = encoding_rs::UTF_8.decode(&self.read(file, diagnostics)?).0.into();
        self.set_text(file, text.clone());
        Some(text)
    }

    /// Gives a binary file the text that places in it refer to, such as a GLB's JSON chunk.
    pub fn set_text(&self, file: FileId, text: Arc<str>) {
        self.files()[file.0 as usize].1 = Some(text);
    }

    pub fn dependencies(&self) -> Vec<Dependency> {
        self.files().iter().map(|(dependency, _)| dependency.clone()).collect()
    }

    fn register(&self, path: PathBuf, place: Place, diagnostics: &mut Diagnostics) -> Option<FileId> {
        let found = path.is_file();
        if !found {
            diagnostics.report(codes::file::MISSING, format!("cannot find {}", path.display())).at(place);
        }
        let mut files = self.files();
        let index = files.iter().position(|(known, _)| known.path == path).unwrap_or(files.len());
        if index == files.len() {
            files.push((Dependency { path, found }, None));
        }
        found.then_some(FileId(index as u32))
    }

    fn files(&self) -> MutexGuard<'_, Vec<(Dependency, Option<Arc<str>>)>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
