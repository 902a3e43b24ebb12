//! Ends the process tidily on Ctrl-C, on a request to terminate, and on a hang-up.

/// Runs `handler` on any of them, except on a hang-up that the process was told to ignore, as `nohup` tells it.
pub fn on_interrupt(handler: impl FnMut() + Send + 'static) {
    // SAFETY: ignoring a signal runs no code of ours.
    #[cfg(unix)]
    let ignore_hang_up = || unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    #[cfg(unix)]
    let before = ignore_hang_up();
    // Without the handler, the next build tidies up what this one leaves.
    ctrlc::set_handler(handler).ok();
    #[cfg(unix)]
    if before == libc::SIG_IGN {
        ignore_hang_up();
    }
}

/// For a command that has nothing to stop but the writing of its files.
pub fn tidy_on_interrupt() {
    on_interrupt(|| crate::io::output::tidy_and_exit(super::INTERRUPTED));
}

/// Runs `handler` when standard input ends. A pipe does when its writer exits, even if that is killed.
pub fn on_end_of_input(handler: impl FnOnce() + Send + 'static) {
    std::thread::spawn(|| {
        // Input that cannot be read has ended too.
        std::io::copy(&mut std::io::stdin(), &mut std::io::sink()).ok();
        handler();
    });
}
