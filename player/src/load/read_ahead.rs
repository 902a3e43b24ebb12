//! Has the disk fetch a pak while the device starts, which would otherwise leave it idle.

use std::path::Path;

/// Asks for the start of the file, where the data of the first frame lies. It is only advice, and may be refused.
#[cfg(target_os = "linux")]
pub fn start(path: &Path) {
    use std::os::fd::AsRawFd;
    /// About what a fast disk reads while a device starts.
    const BYTES: u64 = 64 << 20;
    /// Linux cuts each request down to the device's window, which is at least this.
    const STEP: usize = 128 << 10;

    let Ok(file) = std::fs::File::open(path) else { return };
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    // A request waits while the disk's queue is full.
    let advise = move || {
        for offset in (0..size.min(BYTES)).step_by(STEP) {
            // SAFETY: the descriptor is open, and advice touches no memory of ours.
            unsafe { libc::posix_fadvise(file.as_raw_fd(), offset as _, STEP as _, libc::POSIX_FADV_WILLNEED) };
        }
    };
    std::thread::Builder::new().spawn(advise).ok();
}

/// Elsewhere the system's own read-ahead has to do, and the upload reads in file order for its sake.
#[cfg(not(target_os = "linux"))]
pub fn start(_: &Path) {}
