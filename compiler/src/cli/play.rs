//! Starts the player on a pak.

use super::terminal;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode};

pub struct Player(Child);

impl Player {
    /// Prefers the `s72play` that was installed with this `s72c` to one on the `PATH`.
    pub fn start(pak: &Path) -> Result<Self, ExitCode> {
        let name = PathBuf::from(format!("s72play{}", std::env::consts::EXE_SUFFIX));
        let beside = std::env::current_exe().map(|own| own.with_file_name(&name)).ok().filter(|path| path.is_file());
        // Joined to `.` so that a name that starts with a dash is not taken for a flag.
        Command::new(beside.unwrap_or(name)).arg(Path::new(".").join(pak)).spawn().map(Self).map_err(|error| {
            terminal::fail(&format!("cannot start s72play: {error}; install it beside s72c or on the PATH"))
        })
    }

    /// How the player ended, if it has.
    pub fn outcome(&mut self) -> Option<ExitCode> {
        let ended = self.0.try_wait().transpose()?;
        Some(if ended.is_ok_and(|status| status.success()) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    pub fn close(&mut self) {
        // It may have closed already.
        self.0.kill().ok();
    }
}
