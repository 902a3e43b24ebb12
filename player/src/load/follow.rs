//! Notices that the pak on disk has changed, and loads it again.
//!
//! It polls: a look costs microseconds, and works on file systems that send no events.

use super::{Loader, OpenPak, Streamer};
use crate::error::{Error, Level, Result, say};
use crate::scene::GpuScene;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

/// A pak that is being copied into place fails at every look; say so only this often.
const WARNING_INTERVAL: Duration = Duration::from_secs(2);

/// Differs whenever the file does. The header holds a hash of the whole pak, so equal times cannot hide a change.
#[derive(Default, PartialEq, Eq)]
struct Stamp {
    size: u64,
    modified: Option<SystemTime>,
    header: Vec<u8>,
}

impl Stamp {
    /// The default if there is no such file.
    fn of(path: &Path) -> Self {
        let read = || {
            let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
            let mut header = Vec::new();
            std::fs::File::open(path).ok()?.take(size_of::<s72_pak::Header>() as u64).read_to_end(&mut header).ok()?;
            Some(Self { size: metadata.len(), modified: metadata.modified().ok(), header })
        };
        read().unwrap_or_default()
    }
}

pub struct Follower {
    pub path: PathBuf,
    seen: Stamp,
    has_seen_a_change: bool,
    last_warning: Option<(Instant, Error)>,
}

impl Follower {
    /// Opens the pak, and starts to follow it.
    pub fn open(path: &Path) -> Result<(Self, OpenPak)> {
        // Stamped first, so that a change while it loads is seen afterwards.
        let follower =
            Self { path: path.to_owned(), seen: Stamp::of(path), has_seen_a_change: false, last_warning: None };
        let open = OpenPak::new(path)?;
        super::read_ahead::start(path);
        Ok((follower, open))
    }

    /// The new scene, if the pak has changed and loads. If it does not load, warns.
    pub fn poll(&mut self, loader: &Loader, current: &GpuScene) -> Option<(Streamer, Arc<GpuScene>)> {
        let stamp = Stamp::of(&self.path);
        if stamp == self.seen {
            return None;
        }
        (self.seen, self.has_seen_a_change) = (stamp, true);
        let reloaded = OpenPak::new(&self.path).and_then(|open| {
            Streamer::start(loader, open, false, Some(current)).map_err(|error| Error::file("load", &self.path, error))
        });
        match reloaded {
            Ok(loaded) => {
                self.last_warning = None;
                Some(loaded)
            }
            Err(error) => {
                self.warn(error);
                None
            }
        }
    }

    /// Whether the file is no longer the one that was first opened.
    pub fn has_changed(&self) -> bool {
        self.has_seen_a_change || Stamp::of(&self.path) != self.seen
    }

    pub fn warn(&mut self, error: Error) {
        let wording = |error: &Error| error.to_string().replace(|c: char| c.is_ascii_digit(), "");
        let is_repeat =
            |(when, last): &(Instant, Error)| when.elapsed() < WARNING_INTERVAL && wording(last) == wording(&error);
        if !self.last_warning.as_ref().is_some_and(is_repeat) {
            say(Level::Warning, format_args!("{error}; keeping the scene as it is"));
            self.last_warning = Some((Instant::now(), error));
        }
    }
}
