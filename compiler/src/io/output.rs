//! Replaces files whole or not at all: by a temporary file and a rename.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const TEMPORARY_SUFFIX: &str = ".s72c-tmp";

/// This process's temporary files, for the handler of Ctrl-C.
static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Replaces the file that `path` leads to with what `fill` writes, and tidies up after killed builds.
pub fn replace<T>(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
    let path = resolve(path);
    // A rename would put the file in place of a device or a pipe.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(io::Error::other("it exists and is not a regular file"));
    }
    if !folder_of(&path).is_dir() {
        return Err(io::Error::other("its folder does not exist"));
    }
    fs::read_dir(folder_of(&path)).into_iter().flatten().flatten().for_each(|entry| remove_if_abandoned(&entry));
    publish(&path, fill)
}

/// Gives `path` what `fill` writes, in one step as other processes see it.
pub fn publish<T>(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
    let (mut file, temporary) = {
        let mut pending = pending();
        let mut builder = tempfile::Builder::new();
        // `create_new` gives the usual permissions, where `tempfile` would keep the file to its owner.
        let made = builder.prefix(".").suffix(TEMPORARY_SUFFIX).make_in(folder_of(path), |at| File::create_new(at))?;
        pending.push(made.path().to_owned());
        made.into_parts()
    };
    // Marks the file as in use. Where locks do not work, nobody can take one to tidy it away either.
    file.try_lock().ok();
    let result = fill(&mut file).and_then(|value| rename(file, &temporary, path).map(|()| value));
    let name = temporary.to_path_buf();
    drop(temporary);
    pending().retain(|other| *other != name);
    result
}

#[cfg(not(windows))]
fn rename(_locked: File, from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// Windows refuses while another program has the old file mapped or is scanning the new one.
#[cfg(windows)]
fn rename(locked: File, from: &Path, to: &Path) -> io::Result<()> {
    // Its locks keep readers out.
    drop(locked);
    let deadline = std::time::Instant::now() + Duration::from_secs(3);
    loop {
        match fs::rename(from, to) {
            Err(_) if std::time::Instant::now() < deadline => std::thread::sleep(Duration::from_millis(10)),
            Err(error) => return Err(io::Error::other(format!("{error}; close any program that has it open"))),
            Ok(()) => return Ok(()),
        }
    }
}

/// Removes `entry` if it is the temporary file of a process that has died.
pub fn remove_if_abandoned(entry: &fs::DirEntry) {
    if !entry.file_name().as_encoded_bytes().ends_with(TEMPORARY_SUFFIX.as_bytes()) {
        return;
    }
    let Ok(metadata) = entry.metadata() else { return };
    // A writer takes its lock before the first byte, so a new and empty file may be about to be locked.
    let age = metadata.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default();
    let was_locked = metadata.len() > 0 || age > Duration::from_secs(60);
    let is_free = || File::options().write(true).open(entry.path()).is_ok_and(|file| file.try_lock().is_ok());
    if metadata.is_file() && was_locked && is_free() {
        fs::remove_file(entry.path()).ok();
    }
}

/// Removes this process's temporary files and ends it.
pub fn tidy_and_exit(status: i32) -> ! {
    // Held to the end, so that no thread starts another.
    let pending = pending();
    for path in pending.iter() {
        fs::remove_file(path).ok();
    }
    std::process::exit(status)
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != OsStr::new("")).unwrap_or(Path::new("."))
}

/// `path` without links or `..`, as far as it exists.
pub fn resolve(path: &Path) -> PathBuf {
    let in_folder = || Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}

fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}
