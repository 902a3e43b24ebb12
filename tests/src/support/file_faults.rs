//! Makes a program's calls of the file system fail, through `tests/data/file_faults.c`.

use super::{Folder, Outcome, test_data};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// What happens to a call.
#[derive(Clone, Copy)]
pub enum FileFault {
    /// It fails with this `errno`.
    Error(i32),
    /// The process gets this signal.
    Signal(i32),
    /// The call's name is printed on standard error.
    Print,
}

impl Folder {
    /// `s72c`, whose `nth` call of `fsync`, `rename` or `opendir` meets `fault`. Without `nth`, every one does.
    pub fn faulty_s72c(&self, call: &str, nth: Option<u32>, fault: FileFault) -> Command {
        let effect = match fault {
            FileFault::Error(number) => number,
            FileFault::Signal(number) => -number,
            FileFault::Print => 0,
        };
        let mut command = self.command("s72c");
        command.env("LD_PRELOAD", library()).env("FILE_FAULT", format!("{call} {} {effect}", nth.unwrap_or(0)));
        command
    }
}

fn library() -> &'static Path {
    static LIBRARY: OnceLock<PathBuf> = OnceLock::new();
    LIBRARY.get_or_init(|| {
        let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join("file_faults.so");
        // Built under another name, since another test process may have the old one loaded.
        let built = library.with_extension(std::process::id().to_string());
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC", "-o"]).arg(&built).arg(test_data("file_faults.c")).arg("-ldl");
        Outcome::of(&mut compiler, "").succeeds();
        std::fs::rename(built, &library).unwrap();
        library
    })
}
