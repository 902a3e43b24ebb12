//! Replaces files whole or not at all: by a temporary file and a rename.

use s72_pak::live::paths::names_a_folder;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub use s72_pak::live::paths::{folder_of, resolve};

pub(super) const TEMPORARY_SUFFIX: &str = ".s72c-tmp";
/// The file whose lock marks a temporary folder as in use.
pub(super) const SCRATCH_LOCK: &str = "lock";

/// This process's temporary files and folders, for the handler of Ctrl-C.
static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// How long a rename is tried again while another program has the file open. A virus scanner lets go within it.
const RENAME_PATIENCE: Duration = Duration::from_secs(3);

/// Is handed each attempt at the rename, and may make it under a lock of its own, or refuse it.
pub type Gate<'a> = &'a (dyn Fn(&dyn Fn() -> io::Result<()>) -> io::Result<()> + Sync);
pub const OPEN_GATE: Gate = &|rename| rename();

/// Replaces the file that `path` leads to with what `fill` writes, and tidies up after killed builds.
///
/// The new file has the old one's permissions, and is on the disk before it takes the name.
pub fn replace<T>(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
    replace_through(OPEN_GATE, path, fill)
}

pub fn replace_through<T>(gate: Gate, path: &Path, fill: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
    if names_a_folder(path) && !path.exists() {
        return Err(io::Error::other("it names a folder, not a file"));
    }
    let path = resolve(path);
    let old = replaceable(&path)?;
    remove_abandoned_in(folder_of(&path));
    // Freeing a large file is slow. While it is open, that is put off until the gate has been passed.
    let _old_file = old.as_ref().filter(|_| cfg!(unix)).and_then(|_| File::open(&path).ok());
    publish_through(gate, &path, |file| {
        old.inspect(|old| inherit_access(file, old));
        let value = fill(file)?;
        flush(file).map(|()| value)
    })
}

/// Fails unless a rename can give `path`, which has been resolved, a new file. Returns the old one's metadata.
pub(super) fn replaceable(path: &Path) -> io::Result<Option<fs::Metadata>> {
    let old = path.metadata().ok();
    // A rename would put the file in place of a device or a pipe.
    if old.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Err(io::Error::other("it exists and is not a regular file"));
    }
    if path.is_symlink() {
        return Err(io::Error::other("it is a symbolic link that leads round in a circle"));
    }
    if !folder_of(path).is_dir() {
        return Err(io::Error::other("its folder does not exist"));
    }
    Ok(old)
}

/// Gets the file onto the disk, as far as its file system can. A full disk or a network drive may only now own up to a
/// failed write.
pub(super) fn flush(file: &File) -> io::Result<()> {
    let result = file.sync_all();
    // On macOS that was F_FULLFSYNC, which an SMB share refuses although it takes a plain fsync.
    #[cfg(unix)]
    let result = result.or_else(|error| {
        if !is_unsupported(&error) {
            return Err(error);
        }
        // SAFETY: the descriptor is open.
        let status = unsafe { libc::fsync(std::os::fd::AsRawFd::as_raw_fd(file)) };
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    });
    result.or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

/// Whether the file system lacks a call, which says nothing against the data.
fn is_unsupported(error: &io::Error) -> bool {
    // These have no `ErrorKind`. On macOS, ENOTSUP is not EOPNOTSUPP, and Linux's drivers leak their own 524.
    #[cfg(unix)]
    const CODES: &[i32] = &[libc::ENOTSUP, libc::ENOTTY, 524];
    // ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    #[cfg(not(unix))]
    const CODES: &[i32] = &[1, 50];
    matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
        || error.raw_os_error().is_some_and(|code| CODES.contains(&code))
}

/// Does what it can, since only root may give a file away and some file systems keep no permissions.
pub(super) fn inherit_access(file: &File, old: &fs::Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid()))).ok();
    }
    file.set_permissions(old.permissions()).ok();
}

/// Gives `path` what `fill` writes, in one step as other processes see it. A power cut may still damage it.
pub fn publish<T>(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
    publish_through(OPEN_GATE, path, fill)
}

fn publish_through<T>(gate: Gate, path: &Path, fill: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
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
    let result = fill(&mut file).and_then(|value| {
        let _mark = close(file, &temporary);
        retry_while_held(RENAME_PATIENCE, is_held_open, || gate(&|| rename_over(&temporary, path))).map(|()| value)
    });
    let name = temporary.to_path_buf();
    drop(temporary);
    pending().retain(|other| *other != name);
    result
}

/// Closes the handle that wrote the file, and returns one that only keeps the file marked as in use.
fn close(writer: File, path: &Path) -> Option<File> {
    // On Windows, locks and open handles get in the way of readers and of the rename.
    let reader = File::open(path).ok().filter(|_| cfg!(unix))?;
    writer.try_lock_shared().and_then(|()| reader.try_lock_shared()).ok().map(|()| reader)
}

pub(super) fn rename_patiently(from: &Path, to: &Path) -> io::Result<()> {
    retry_while_held(RENAME_PATIENCE, is_held_open, || rename_over(from, to))
}

fn rename_over(temporary: &Path, path: &Path) -> io::Result<()> {
    fs::rename(temporary, path).or_else(|error| {
        let is_writable = || path.metadata().is_ok_and(|old| old.is_file() && !old.permissions().readonly());
        if is_held_open(&error) && is_writable() { rename_in_two_steps(temporary, path) } else { Err(error) }
    })
}

/// Without POSIX renames, as on FAT or under Wine 8, Windows does not replace a file that the player is reading, but
/// does move it. The name is missing for a moment.
fn rename_in_two_steps(temporary: &Path, path: &Path) -> io::Result<()> {
    let aside = temporary.with_extension(format!("old{TEMPORARY_SUFFIX}"));
    fs::rename(path, &aside)?;
    if let Err(error) = fs::rename(temporary, path) {
        return fs::rename(&aside, path).and(Err(error));
    }
    // It goes with its last reader. If this fails, a later build tidies it away.
    fs::remove_file(aside).ok();
    Ok(())
}

/// Windows refuses a rename while another program has the old file open or mapped, or is scanning the new one.
fn is_held_open(error: &io::Error) -> bool {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    const USER_MAPPED_FILE: i32 = 1224;
    cfg!(windows)
        && matches!(error.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION | LOCK_VIOLATION | USER_MAPPED_FILE))
}

fn retry_while_held(
    patience: Duration,
    is_held: impl Fn(&io::Error) -> bool,
    mut rename: impl FnMut() -> io::Result<()>,
) -> io::Result<()> {
    let start = Instant::now();
    loop {
        match rename() {
            Err(error) if is_held(&error) && start.elapsed() < patience => {
                std::thread::sleep(Duration::from_millis(10))
            }
            Err(error) if is_held(&error) => {
                return Err(io::Error::other(format!(
                    "another program has it open, or it is read-only ({error}); close any viewer, backup or sync tool that uses it, and build again"
                )));
            }
            result => return result,
        }
    }
}

pub(super) fn remove_abandoned_in(folder: &Path) {
    fs::read_dir(folder).into_iter().flatten().flatten().for_each(|entry| remove_if_abandoned(&entry));
}

/// Removes `entry` if it is the temporary file or folder of a process that has died.
pub fn remove_if_abandoned(entry: &fs::DirEntry) {
    if !entry.file_name().as_encoded_bytes().ends_with(TEMPORARY_SUFFIX.as_bytes()) {
        return;
    }
    let (path, is_folder) = (entry.path(), entry.file_type().is_ok_and(|kind| kind.is_dir()));
    let marked = if is_folder { path.join(SCRATCH_LOCK) } else { path.clone() };
    let Ok(metadata) = marked.symlink_metadata() else { return };
    // A writer takes its lock before the first byte, so a new and empty file may be about to be locked.
    let age = metadata.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default();
    let was_locked = metadata.len() > 0 || age > Duration::from_secs(60);
    let is_free = || {
        // A network drive locks only a file that is open for writing, but this one may have been made read-only.
        let file = File::options().write(true).open(&marked).or_else(|_| File::open(&marked));
        file.is_ok_and(|file| file.try_lock().is_ok())
    };
    if metadata.is_file() && was_locked && is_free() {
        if is_folder { fs::remove_dir_all(path) } else { fs::remove_file(path) }.ok();
    }
}

/// Removes this process's temporary files and ends it.
pub fn tidy_and_exit(status: i32) -> ! {
    // Held to the end, so that no thread starts another.
    let pending = pending();
    for path in pending.iter() {
        // Another thread may still be adding files to a folder.
        fs::remove_file(path).or_else(|_| (0..10).find_map(|_| fs::remove_dir_all(path).ok()).ok_or(())).ok();
    }
    std::process::exit(status)
}

pub(super) fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The result of renaming a file that is held for this many attempts, and how many were made.
    fn rename_held_for(refusals: u32, kind: io::ErrorKind, patience: Duration) -> (io::Result<()>, u32) {
        let mut attempts = 0;
        let rename = || {
            attempts += 1;
            if attempts > refusals { Ok(()) } else { Err(kind.into()) }
        };
        (retry_while_held(patience, |error| error.kind() == io::ErrorKind::ResourceBusy, rename), attempts)
    }

    #[test]
    fn a_rename_in_two_steps_leaves_one_file_whether_or_not_it_succeeds() {
        let folder = tempfile::tempdir().unwrap();
        let (temporary, path) = (folder.path().join(".next.s72c-tmp"), folder.path().join("scene.pak"));
        let contents = || (fs::read_to_string(&path).unwrap(), folder.path().read_dir().unwrap().count());
        fs::write(&path, "old").unwrap();
        assert!(rename_in_two_steps(&temporary, &path).is_err());
        assert_eq!(contents(), ("old".into(), 1));
        fs::write(&temporary, "new").unwrap();
        rename_in_two_steps(&temporary, &path).unwrap();
        assert_eq!(contents(), ("new".into(), 1));
    }

    #[test]
    fn a_rename_over_a_held_file_is_tried_again_and_then_explained() {
        let (held, hour) = (io::ErrorKind::ResourceBusy, Duration::from_secs(3600));
        assert!(matches!(rename_held_for(3, held, hour), (Ok(()), 4)));
        assert!(matches!(rename_held_for(3, io::ErrorKind::NotFound, hour), (Err(_), 1)));
        let (result, _) = rename_held_for(u32::MAX, held, Duration::from_millis(30));
        assert!(result.unwrap_err().to_string().contains("another program has it open"));
    }
}
