//! The one way in for every file that a build reads, so that reading is what records a dependency.

use super::image_file::ImageBytes;
use super::stamp::Stamp;
use super::{letter_case, text};
use crate::diagnostic::{Diagnostics, FileId, Place, Report, SourceFile, Spot, codes, did_you_mean};
use foldhash::HashMap;
use s72_pak::ContentHash;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const MAX_TEXT_SIZE: u64 = 1 << 30;

/// A path that the build read, or would have read had it been there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependency {
    /// The file's path, which is relative to the working folder if the scene's own path is.
    pub path: PathBuf,
    /// Whether there was a file there.
    pub found: bool,
    /// The file's stamp from before the build read it.
    pub(crate) stamp: Option<Stamp>,
    /// Whether the build read it as text.
    is_text: bool,
}

impl Dependency {
    pub(crate) fn on(path: &Path) -> Self {
        let stamp = Stamp::of(path);
        Self { path: path.to_owned(), found: stamp.is_some(), stamp, is_text: false }
    }

    pub(crate) fn has_changed(&self) -> bool {
        Stamp::of(&self.path) != self.stamp
    }

    /// Whether it is bare data that means nothing without its scene, and so is seldom saved alone.
    pub(crate) fn is_buffer(&self) -> bool {
        let is_ktx2 = self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ktx2"));
        !self.is_text && !is_ktx2 && image::ImageFormat::from_path(&self.path).is_err()
    }
}

#[derive(Default)]
pub struct Sources {
    allow_missing: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Each with its text, once that has been decoded.
    files: Vec<(Dependency, Option<Arc<String>>)>,
    by_path: HashMap<PathBuf, FileId>,
    /// What each path as written led to, and whether it could be done without. Each is reported once.
    resolved: HashMap<(OsString, bool), Option<FileId>>,
    listings: letter_case::Listings,
    missing_count: usize,
}

impl Sources {
    pub fn new(allow_missing: bool) -> Self {
        Self { allow_missing, ..Self::default() }
    }

    /// The scene file itself.
    pub fn open(&self, path: &Path, diagnostics: &mut Diagnostics) -> Option<FileId> {
        let mut state = self.state();
        let file = state.record(path);
        if file.is_none() {
            state.report_absent(path, &Place::default(), false, diagnostics);
        }
        file
    }

    /// The file that `reference`, written at `place`, names relative to the folder of `from`.
    pub fn find(&self, from: FileId, reference: &str, place: &Place, diagnostics: &mut Diagnostics) -> Option<FileId> {
        self.resolve(from, reference, place, false, diagnostics)
    }

    /// As [`Self::find`], for a file that `--allow-missing` can do without.
    pub fn find_optional(
        &self,
        from: FileId,
        reference: &str,
        place: &Place,
        diagnostics: &mut Diagnostics,
    ) -> Option<FileId> {
        self.resolve(from, reference, place, self.allow_missing, diagnostics)
    }

    pub fn find_image(
        &self,
        from: FileId,
        reference: &str,
        place: &Place,
        diagnostics: &mut Diagnostics,
    ) -> ImageBytes {
        self.find_optional(from, reference, place, diagnostics).map_or(ImageBytes::Missing, ImageBytes::File)
    }

    pub fn path(&self, file: FileId) -> PathBuf {
        self.state().files[file.0 as usize].0.path.clone()
    }

    /// Bytes in the file when the build found it.
    pub fn size(&self, file: FileId) -> u64 {
        self.state().files[file.0 as usize].0.stamp.map_or(0, |stamp| stamp.size())
    }

    pub fn read(&self, file: FileId, diagnostics: &mut Diagnostics) -> Option<Vec<u8>> {
        self.read_range(file, 0..self.path(file).metadata().map_or(0, |metadata| metadata.len()), diagnostics)
    }

    /// Exactly these bytes. Nothing is allocated for a range that the file does not hold.
    pub fn read_range(&self, file: FileId, range: Range<u64>, diagnostics: &mut Diagnostics) -> Option<Vec<u8>> {
        self.read_with(file, diagnostics, |path| read_exactly(path, range))
    }

    /// Hashes the whole file. It passes through a small buffer, since fresh memory costs more than the hashing.
    pub fn hash(&self, file: FileId, diagnostics: &mut Diagnostics) -> Option<ContentHash> {
        self.read_with(file, diagnostics, hash_file)
    }

    /// Calls `read` with the file's path, and reports its failure.
    fn read_with<T>(
        &self,
        file: FileId,
        diagnostics: &mut Diagnostics,
        read: impl FnOnce(&Path) -> io::Result<T>,
    ) -> Option<T> {
        let path = self.path(file);
        let report = |error: io::Error| {
            let code = if error.kind() == io::ErrorKind::UnexpectedEof {
                codes::file::TRUNCATED
            } else {
                codes::file::UNREADABLE
            };
            diagnostics
                .report(code, format!("cannot read {}: {error}", path.display()))
                .at(Place::new(file, Spot::WholeFile));
        };
        read(&path).map_err(report).ok()
    }

    /// The file decoded as text, whatever its encoding. Kept for the source lines of diagnostics.
    pub fn text(&self, file: FileId, diagnostics: &mut Diagnostics) -> Option<Arc<String>> {
        if let Some(text) = self.kept_text(file) {
            return Some(text);
        }
        let size = self.size(file);
        if size > MAX_TEXT_SIZE {
            let message = format!("the file has {size} bytes of text, and the limit is 1 GiB");
            diagnostics
                .report(codes::file::LIMIT, message)
                .at(Place::new(file, Spot::WholeFile))
                .help("instance what repeats, or split the scene");
            return None;
        }
        let (text, first_stray) = text::decode(self.read(file, diagnostics)?);
        if let Some(at) = first_stray {
            let place = Place::new(file, Spot::Span(at as u32, text.ceil_char_boundary(at + 1) as u32));
            diagnostics
                .report(codes::file::ENCODING, "the text is not UTF-8, so it is read as Windows-1252")
                .at(place)
                .help("save it as UTF-8");
        }
        // An `Arc<str>` would be a copy.
        let text = Arc::new(text);
        self.set_text(file, text.clone());
        Some(text)
    }

    /// The text that places in the file refer to, if it has been read as text.
    pub fn kept_text(&self, file: FileId) -> Option<Arc<String>> {
        self.state().files[file.0 as usize].1.clone()
    }

    /// Gives a binary file the text that places in it refer to, such as a GLB's JSON chunk.
    pub fn set_text(&self, file: FileId, text: Arc<String>) {
        let (input, kept) = &mut self.state().files[file.0 as usize];
        (input.is_text, *kept) = (true, Some(text));
    }

    pub fn dependencies(&self) -> Vec<Dependency> {
        self.state().files.iter().map(|(dependency, _)| dependency.clone()).collect()
    }

    /// Places `diagnostics` in the files that have been read.
    pub fn report(&self, diagnostics: Diagnostics) -> Report {
        let describe = |(input, text): &(Dependency, Option<Arc<String>>)| SourceFile {
            path: input.path.clone(),
            text: text.clone(),
        };
        let files: Vec<_> = self.state().files.iter().map(describe).collect();
        Report::new(diagnostics, &files)
    }

    fn resolve(
        &self,
        from: FileId,
        reference: &str,
        place: &Place,
        optional: bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<FileId> {
        let folder = self.path(from).parent().map(Path::to_owned).unwrap_or_default();
        let (mut state, key) = (self.state(), (folder.join(reference).into_os_string(), optional));
        if let Some(&file) = state.resolved.get(&key) {
            return file;
        }
        let file = state.search(&folder, reference, place, optional, diagnostics);
        state.resolved.insert(key, file);
        file
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Notes a dependency on `path`, and returns its file if it is a regular one.
    fn record(&mut self, path: &Path) -> Option<FileId> {
        let file = *self.by_path.entry(path.to_owned()).or_insert_with(|| {
            self.files.push((Dependency::on(path), None));
            FileId(self.files.len() as u32 - 1)
        });
        self.files[file.0 as usize].0.found.then_some(file)
    }

    fn search(
        &mut self,
        folder: &Path,
        written: &str,
        place: &Place,
        optional: bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<FileId> {
        let reference = written.replace('\\', "/");
        if reference != written {
            let message = format!("the path \"{written}\" has backslashes, which only Windows reads as folders");
            diagnostics
                .report(codes::file::BACKSLASH, message)
                .at(place.clone())
                .help(format!("write \"{reference}\""));
        }
        let path = folder.join(&reference);
        if let Some(only) = &self.listings.respelled(folder, reference.as_ref()) {
            let actual = only.strip_prefix(folder).unwrap_or(only).display();
            let message = format!("there is no \"{reference}\", so \"{actual}\" is used");
            diagnostics
                .report(codes::file::LETTER_CASE, message)
                .at(place.clone())
                .help("match the file's letter case and the encoding of its accents, which count on Linux");
            return self.record(only);
        }
        let file = self.record(&path);
        if file.is_none() {
            self.report_absent(&path, place, optional, diagnostics);
        }
        file
    }

    fn report_absent(&mut self, path: &Path, place: &Place, optional: bool, diagnostics: &mut Diagnostics) {
        let shown = path.display();
        let diagnostic = match path.metadata() {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                diagnostics.report(codes::file::UNREADABLE, format!("cannot read {shown}: {error}"))
            }
            Ok(metadata) => {
                let kind = if metadata.is_dir() { "a folder" } else { "a pipe, socket or device" };
                diagnostics
                    .report(codes::file::UNREADABLE, format!("{shown} is {kind}, not a regular file"))
                    .help("name a regular file")
            }
            Err(_) if optional => diagnostics
                .report(codes::file::PLACEHOLDER, format!("cannot find {shown}"))
                .help("going on without, as --allow-missing asks"),
            Err(_) => {
                // Only the first one's help is shown.
                let similar = path.file_name().zip(path.parent()).filter(|_| self.missing_count == 0);
                let guess =
                    similar.and_then(|(name, folder)| did_you_mean(name.to_str()?, self.listings.names(folder)));
                self.missing_count += 1;
                let diagnostic = diagnostics.report(codes::file::MISSING, format!("cannot find {shown}"));
                let general = "paths start at the scene's folder; --allow-missing goes on without missing images";
                diagnostic.help = guess.or_else(|| place.file.map(|_| general.into()));
                diagnostic
            }
        };
        diagnostic.at(place.clone());
    }
}

/// Opens a regular file, and returns it with its size.
fn open_regular(path: &Path) -> io::Result<(File, u64)> {
    // The file is looked at before it is opened, since it may have become a pipe, and opening that would wait.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok((File::open(path)?, metadata.len()))
}

fn ends_before(end: u64) -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, format!("it ends before byte {end}"))
}

fn read_exactly(path: &Path, range: Range<u64>) -> io::Result<Vec<u8>> {
    let ((mut file, size), mut bytes) = (open_regular(path)?, Vec::new());
    let too_short = || ends_before(range.end);
    let length = range.end.checked_sub(range.start).filter(|_| range.end <= size).ok_or_else(too_short)?;
    bytes.try_reserve_exact(usize::try_from(length).map_err(io::Error::other)?)?;
    file.seek(io::SeekFrom::Start(range.start))?;
    file.take(length).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == length { Ok(bytes) } else { Err(too_short()) }
}

fn hash_file(path: &Path) -> io::Result<ContentHash> {
    const BUFFER_SIZE: u64 = 1 << 18;
    let (mut file, size) = open_regular(path)?;
    let (mut hasher, mut buffer) = (xxhash_rust::xxh3::Xxh3Default::new(), vec![0; size.min(BUFFER_SIZE) as usize]);
    for start in (0..size).step_by(BUFFER_SIZE as usize) {
        let piece = &mut buffer[..(size - start).min(BUFFER_SIZE) as usize];
        let explain = |error: io::Error| match error.kind() {
            io::ErrorKind::UnexpectedEof => ends_before(size),
            _ => error,
        };
        file.read_exact(piece).map_err(explain)?;
        hasher.update(piece);
    }
    Ok(hasher.digest128().into())
}
