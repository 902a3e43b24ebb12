//! The `s72c` command.

fn main() -> std::process::ExitCode {
    s72c::cli::run()
}
