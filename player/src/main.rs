//! The `s72play` command.

fn main() -> std::process::ExitCode {
    s72play::cli::run()
}
