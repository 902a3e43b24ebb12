//! The `s72c` command.

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: s72c::cli::HugePages = s72c::cli::HugePages;

fn main() -> std::process::ExitCode {
    s72c::cli::run()
}
