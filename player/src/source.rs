//! Plays a scene that is not a pak yet, by running `s72c` into a folder of the cache.
//!
//! It may use `error`. The compiler is another program, and is never linked.

use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

const LOCK: &str = "lock";
/// How long the compiler gets to remove its temporary files before it is killed.
const GRACE: Duration = Duration::from_secs(2);

/// Whether `path` is for the compiler. What cannot be read counts as a pak, and opening that says why.
pub fn is_source(path: &Path) -> bool {
    let mut start = Vec::new();
    let mut read = || File::open(path)?.take(s72_pak::MAGIC.len() as u64).read_to_end(&mut start);
    let is_named_pak = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pak"));
    !is_named_pak && path.is_file() && read().is_ok() && !start.starts_with(b"S72PAK")
}

/// A running compiler and its pak. Both go when this is dropped.
pub struct Compilation {
    pub pak: PathBuf,
    compiler: Child,
    /// The compiler ends when this closes, which the system sees to even if the player is killed.
    lifeline: Option<ChildStdin>,
    /// This is dropped before the folder, since Windows cannot remove a file that is open.
    lock: File,
    folder: TempDir,
}

impl Compilation {
    /// Compiles `scene`, and waits for the pak.
    pub fn once(scene: &Path) -> Result<Self> {
        let mut compilation = Self::start(scene, &[])?;
        match compilation.compiler.wait().map_err(Error::new)? {
            status if status.success() => Ok(compilation),
            status if status.code() == Some(1) => Err(Error::new(format_args!("{} did not compile", scene.display()))),
            status => Err(Error::file("compile", scene, format_args!("s72c ended with {status}"))),
        }
    }

    /// Compiles `scene` now and after each change. The pak does not exist yet.
    pub fn watching(scene: &Path) -> Result<Self> {
        Self::start(scene, &["--watch"])
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.compiler.try_wait(), Ok(None))
    }

    /// Locks the folder again if it was deleted and the compiler has made it anew, so that a kill leaves it to be tidied.
    pub fn keep_locked(&mut self) {
        if !self.folder.path().join(LOCK).exists()
            && let Ok(lock) = lock(self.folder.path())
        {
            self.lock = lock;
        }
    }

    fn start(scene: &Path, flags: &[&str]) -> Result<Self> {
        let in_cache = dirs::cache_dir().and_then(|cache| own_folder(&cache.join("s72play").join("scenes")).ok());
        let (lock, folder) = match in_cache {
            Some(made) => made,
            None => tempfile::tempdir().and_then(locked).map_err(|error| Error::file("compile", scene, error))?,
        };
        let pak = folder.path().join(scene.file_name().unwrap_or_default()).with_extension("pak");
        // Such names would be taken for a flag or a command.
        let is_ambiguous = scene.extension().is_none() || scene.as_os_str().as_encoded_bytes().starts_with(b"-");
        let mut command = Command::new(compiler_path());
        command.arg(if is_ambiguous { Path::new(".").join(scene) } else { scene.into() });
        command.arg("-o").arg(&pak).arg("--until-eof").args(flags).stdin(Stdio::piped()).stdout(Stdio::null());
        let mut compiler = command.env(s72_pak::live::inputs::FOR_PLAYER, "1").spawn().map_err(|error| {
            let help = "install it beside s72play or on the PATH";
            Error::new(format_args!("cannot start s72c to compile {}: {error}; {help}", scene.display()))
        })?;
        Ok(Self { pak, lifeline: compiler.stdin.take(), compiler, lock, folder })
    }
}

impl Drop for Compilation {
    fn drop(&mut self) {
        drop(self.lifeline.take());
        let start = Instant::now();
        while !self.has_ended() && start.elapsed() < GRACE {
            std::thread::sleep(Duration::from_millis(1));
        }
        // Neither does anything if it has ended.
        self.compiler.kill().ok();
        self.compiler.wait().ok();
    }
}

/// Prefers the `s72c` that was installed with this player to one on the `PATH`.
fn compiler_path() -> PathBuf {
    let name = PathBuf::from(format!("s72c{}", std::env::consts::EXE_SUFFIX));
    std::env::current_exe().map(|own| own.with_file_name(&name)).ok().filter(|path| path.is_file()).unwrap_or(name)
}

/// A new folder in `parent`, so that players of one scene never share a pak. Removes those that killed players left.
fn own_folder(parent: &Path) -> io::Result<(File, TempDir)> {
    fs::create_dir_all(parent)?;
    for folder in fs::read_dir(parent)?.flatten().map(|entry| entry.path()) {
        let is_free = |lock: File| lock.metadata().is_ok_and(|it| it.len() > 0) && lock.try_lock().is_ok();
        if File::options().write(true).open(folder.join(LOCK)).is_ok_and(is_free) {
            // What is left is tried again the next time.
            fs::remove_dir_all(folder).ok();
        }
    }
    tempfile::Builder::new().prefix("").tempdir_in(parent).and_then(locked)
}

fn locked(folder: TempDir) -> io::Result<(File, TempDir)> {
    Ok((lock(folder.path())?, folder))
}

fn lock(folder: &Path) -> io::Result<File> {
    let mut lock = File::create(folder.join(LOCK))?;
    // An empty lock file is never taken for an abandoned one, so nobody can come between these two steps.
    if lock.try_lock().is_ok() {
        lock.write_all(b"s72play")?;
    }
    Ok(lock)
}
