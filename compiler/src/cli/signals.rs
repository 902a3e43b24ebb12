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
