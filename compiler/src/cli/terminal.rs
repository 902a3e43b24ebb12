//! What the commands print. Nothing here panics on a closed pipe, as `println!` would.

use crate::diagnostic::printable;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::time::Duration;

/// Work that is over sooner than this shows no progress bar.
const PROGRESS_DELAY: Duration = Duration::from_millis(250);

/// Writes a command's result to standard output. A reader that has seen enough is no failure.
pub fn print(text: &str) -> ExitCode {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => fail(&format!("cannot write the output: {error}")),
        _ => ExitCode::SUCCESS,
    }
}

/// Writes one line to standard error, in one piece.
pub fn say(line: &str) {
    io::stderr().write_all(format!("{}\n", printable(line)).as_bytes()).ok();
}

pub fn fail(message: &str) -> ExitCode {
    say(&format!("error: {message}"));
    ExitCode::FAILURE
}

/// Runs `work`, with a progress bar if it takes long and standard error is a terminal.
pub fn with_progress<T>(wanted: bool, work: impl FnOnce(&ProgressBar) -> T) -> T {
    let bar = ProgressBar::hidden().with_message("reading");
    if !wanted || !io::stderr().is_terminal() {
        return work(&bar);
    }
    let style = ProgressStyle::with_template("{spinner} {msg:8} [{bar:30}] {percent:>3}%, {eta} left");
    bar.set_style(style.expect("the template is well formed").progress_chars("=> "));
    let (done, is_done) = std::sync::mpsc::channel::<()>();
    let result = std::thread::scope(|scope| {
        let bar = &bar;
        scope.spawn(move || {
            if is_done.recv_timeout(PROGRESS_DELAY) == Err(std::sync::mpsc::RecvTimeoutError::Timeout) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(Duration::from_millis(100));
            }
        });
        let result = work(bar);
        drop(done);
        result
    });
    bar.finish_and_clear();
    result
}
