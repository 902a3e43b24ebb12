//! The command line.

/// Runs `s72c` with the arguments of this process.
pub fn run() -> std::process::ExitCode {
    std::process::ExitCode::FAILURE
}
