//! The files that the player writes: checked before the work that fills them, and replaced whole by rename.
//!
//! It may use `options` and `error`.

use crate::error::{Error, Result};
use crate::options::{Options, Script};
use s72_pak::live::paths::{
    self, SourceKind, file_id, folder_of, has_extension, is_same_file, link_target, names_a_folder, resolve,
};
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

#[derive(PartialEq, Eq, Hash)]
pub enum Input {
    File(PathBuf),
    /// A path from some folder that is not known, which is all that a pak tells of a texture.
    Tail(PathBuf),
}

impl Input {
    /// `target` has no links.
    fn may_be(&self, target: &Path) -> bool {
        match self {
            Self::File(path) => is_same_file(path, target),
            Self::Tail(tail) => target.ends_with(tail),
        }
    }
}

/// Knows the files of a run, and refuses an output that would replace one of them or that cannot be written.
pub struct Guard {
    /// The inputs are filed by [`name_key`], since a scene may have thousands of inputs and a script thousands of frames.
    inputs: HashMap<OsString, HashSet<Input>>,
    /// The outputs that the command line names, each with its flag.
    named: Vec<(&'static str, PathBuf)>,
}

impl Guard {
    /// Checks the outputs of the command line against its inputs.
    pub fn new(options: &Options) -> Result<Self> {
        let named = [("--screenshot", &options.screenshot), ("--stats", &options.stats), ("--trace", &options.trace)];
        let named = named.into_iter().filter_map(|(flag, path)| Some((flag, path.clone()?))).collect();
        let script = options.script.as_ref().map(|script| match script {
            Script::Events(path) => path.clone(),
            Script::StandardInput => "/dev/stdin".into(),
        });
        let mut guard = Self { inputs: HashMap::new(), named };
        guard.protect(script.into_iter().chain([options.pak.clone()]).map(Input::File))?;
        if let Some(path) = options.trace.as_deref().filter(|path| paths::holds_other_than_a_trace(path)) {
            return Err(Error::new(format_args!("will not write {}, since it is not a trace", path.display())));
        }
        Ok(guard)
    }

    /// Adds inputs, and checks the outputs of the command line again.
    pub fn protect(&mut self, inputs: impl IntoIterator<Item = Input>) -> Result<()> {
        paths::reenter_working_folder();
        for input in inputs {
            let key = match &input {
                Input::File(path) => name_key(&link_target(path)),
                Input::Tail(tail) => name_key(tail),
            };
            self.inputs.entry(key).or_default().insert(input);
        }
        for (index, (flag, path)) in self.named.iter().enumerate() {
            self.check(path, *flag == "--screenshot", &self.named[..index])?;
        }
        Ok(())
    }

    /// Checks the name of a frame that a script or a key asks for. One frame may replace another.
    pub fn check_frame(&self, path: &Path) -> Result<()> {
        paths::reenter_working_folder();
        self.check(path, true, &self.named)
    }

    fn check(&self, path: &Path, is_image: bool, others: &[(&str, PathBuf)]) -> Result<()> {
        let refuse = |reason: &str| Err(Error::new(format_args!("will not write {}, since {reason}", path.display())));
        let target = resolve(path);
        if target.is_file() {
            let mut namesakes = self.inputs.get(&name_key(&target)).into_iter().flatten();
            if namesakes.any(|input| input.may_be(&target)) {
                return refuse("it is an input of the player or of its scene; choose another name");
            }
        }
        let unwritable = |error| Error::file("write", path, error);
        let Destination::File(target) = Destination::of(path).map_err(unwritable)? else { return Ok(()) };
        // A pak does not list all the files that it was built from, so the name has to tell.
        let is_foreign = SourceKind::of(&target).is_some_and(|kind| kind != SourceKind::Image || !is_image)
            || ["pak", "bin"].iter().any(|extension| has_extension(&target, extension));
        if is_foreign && target.is_file() && !holds_statistics(&target) {
            return refuse("that would replace a file of another format; choose another name");
        }
        if let Some((flag, _)) = others.iter().find(|(_, other)| is_same_file(other, &target)) {
            return refuse(&format!("{flag} names the same file"));
        }
        // Only trying shows whether a folder takes new files.
        temporary_beside(&target).map(drop).map_err(unwritable)
    }
}

fn holds_statistics(path: &Path) -> bool {
    let read =
        |file| serde_json::from_reader::<_, HashMap<String, serde::de::IgnoredAny>>(io::BufReader::new(file)).ok();
    File::open(path).ok().and_then(read).is_some_and(|keys| keys.contains_key("frame_ms"))
}

/// The last part of a path, in lower case since a file system may ignore case.
fn name_key(path: &Path) -> OsString {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase().into()
}

/// Gives `path` these bytes. If that fails, a file that was there stays as it is.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || match Destination::of(path)? {
        Destination::StandardOutput => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
        Destination::StandardError => io::stderr().write_all(bytes),
        Destination::Stream => File::options().append(true).open(path)?.write_all(bytes),
        Destination::File(target) => {
            let mut temporary = temporary_beside(&target)?;
            if let Ok(old) = target.metadata() {
                // Some file systems keep no permissions.
                temporary.as_file().set_permissions(old.permissions()).ok();
            }
            temporary.as_file_mut().write_all(bytes)?;
            fs::rename(temporary.into_temp_path(), target)
        }
    };
    write().map_err(|error| Error::file("write", path, error))
}

enum Destination {
    /// Written through the open handle, so that the bytes keep their place among the marks and messages.
    StandardOutput,
    StandardError,
    /// A pipe, a device or an inherited descriptor, which a rename would not reach.
    Stream,
    /// A regular file or a new one, at this path without links.
    File(PathBuf),
}

impl Destination {
    fn of(path: &Path) -> io::Result<Self> {
        let is_open_as = |name: &str| file_id(path).is_some_and(|id| file_id(name.as_ref()) == Some(id));
        let (target, old) = (resolve(path), path.metadata().ok());
        let is_descriptor = ["/dev/fd", "/proc"].iter().any(|folder| path.starts_with(folder));
        // Windows has no metadata for its devices, but makes their paths absolute as `\\.\NAME`.
        let is_windows_device = cfg!(windows)
            && std::path::absolute(path).is_ok_and(|path| path.as_os_str().as_encoded_bytes().starts_with(br"\\.\"));
        let fail = |reason| Err(io::Error::other(reason));
        match old {
            _ if path.is_dir() || names_a_folder(path) => fail("it names a folder, not a file"),
            _ if is_open_as("/dev/stdout") => Ok(Self::StandardOutput),
            _ if is_open_as("/dev/stderr") => Ok(Self::StandardError),
            _ if is_windows_device => Ok(Self::Stream),
            Some(old) if !old.is_file() || is_descriptor => Ok(Self::Stream),
            Some(old) if old.permissions().readonly() => fail("it is read-only"),
            _ if target.is_symlink() => fail("it is a symbolic link that leads round in a circle"),
            _ if !folder_of(&target).is_dir() => fail("its folder does not exist"),
            _ => Ok(Self::File(target)),
        }
    }
}

fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    // `create_new` gives the usual permissions, where `tempfile` would keep the file to its owner.
    tempfile::Builder::new().prefix(".").suffix(".s72play-tmp").make_in(folder_of(target), |at| File::create_new(at))
}
