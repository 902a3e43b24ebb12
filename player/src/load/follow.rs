//! Notices that the pak on disk has changed, or that a watching compiler has a preview of the next, and loads that.
//!
//! It polls: a look costs microseconds, and works on file systems that send no events.

use super::budget::Budget;
use super::{BuildState, Loader, OpenPak, Streamer};
use crate::error::{Error, Level, Result, say};
use crate::gpu::Gpu;
use crate::output::Input;
use crate::scene::GpuScene;
use s72_pak::Tables;
use s72_pak::live::{Notice, Preview, inputs, paths};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

/// A pak that is being copied into place fails at every look; say so only this often.
const WARNING_INTERVAL: Duration = Duration::from_secs(2);
/// A build that ends sooner than this is not reported, since saying so would cost a frame and only flicker.
const QUICK_BUILD: Duration = Duration::from_millis(300);

/// How often to look for the pak that follows a draft.
const WAIT_INTERVAL: Duration = Duration::from_millis(10);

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

/// The newest thing that there is to show.
#[derive(PartialEq, Eq)]
enum Version {
    Pak(Stamp),
    Preview(Preview),
}

impl Version {
    fn look(path: &Path) -> (Self, BuildState) {
        let Notice { state, preview } = Notice::read(path);
        (preview.map_or_else(|| Self::Pak(Stamp::of(path)), Self::Preview), state)
    }

    fn preview(&self) -> Option<&Preview> {
        if let Self::Preview(preview) = self { Some(preview) } else { None }
    }
}

/// What a watching compiler is at, without the delay of [`Follower::next_state`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Activity {
    pub is_building: bool,
    /// Whether the scene holds drafts, as it still may after a broken save.
    pub has_drafts: bool,
}

pub struct Follower {
    pub path: PathBuf,
    /// Whether the pak is one that the player has had compiled. The user may delete that, and the next save restores it.
    pub is_in_cache: bool,
    seen: Version,
    /// Whether `seen` is a draft that has been passed over.
    skips_draft: bool,
    has_seen_a_change: bool,
    /// The state of the build at the last look, and since when it has been so.
    state: (BuildState, Instant),
    reported_state: BuildState,
    last_warning: Option<(Instant, Error)>,
}

impl Follower {
    /// Follows a pak that need not exist yet. Call [`Self::next_pak`] until there is one.
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            is_in_cache: false,
            seen: Version::Pak(Stamp::default()),
            skips_draft: false,
            has_seen_a_change: false,
            state: (BuildState::Current, Instant::now()),
            reported_state: BuildState::Current,
            last_warning: None,
        }
    }

    /// Opens the pak, and starts to follow it.
    pub fn open(path: &Path) -> Result<(Self, OpenPak)> {
        let mut follower = Self::new(path);
        // With nothing there, trying anyway gives the reason.
        let open = follower.next_pak().unwrap_or_else(|| OpenPak::new(path, None))?;
        super::read_ahead::start(path);
        Ok((follower, open))
    }

    /// Looks at the files, and opens the pak or its preview if that is not what the last look found.
    pub fn next_pak(&mut self) -> Option<Result<OpenPak>> {
        let mut failure = None;
        paths::reenter_working_folder();
        loop {
            // Looked at first, so that a change while it loads is seen afterwards.
            let (version, state) = Version::look(&self.path);
            if state != self.state.0 {
                self.state = (state, Instant::now());
            }
            if version == self.seen {
                return failure.map(Err);
            }
            (self.seen, self.skips_draft) = (version, false);
            if self.is_in_cache && self.seen == Version::Pak(Stamp::default()) {
                return None;
            }
            match OpenPak::new(&self.path, self.seen.preview()) {
                // The compiler removes a preview as soon as it has something newer.
                Err(error) if self.seen.preview().is_some() => failure = Some(error),
                result => return Some(result),
            }
        }
    }

    /// Whether `open`, which the last look gave, is a draft that is over the budget, and so is to be passed over.
    ///
    /// A draft's meshes have no pages to leave out, so the finished pak may well fit where it does not.
    pub fn skips(&mut self, open: &OpenPak, gpu: &Gpu, memory_budget: Option<u64>) -> bool {
        self.skips_draft = self.activity().has_drafts && Budget::measure(gpu, &open.pak, memory_budget).is_err();
        if self.skips_draft {
            say(Level::Note, "the draft is over the memory budget, so the scene will show when s72c has finished it");
        }
        self.skips_draft
    }

    /// Returns `open`, or waits for what comes next if it is to be passed over. A build that fails ends the wait.
    pub fn wait_past_draft(&mut self, mut open: OpenPak, gpu: &Gpu, memory_budget: Option<u64>) -> Result<OpenPak> {
        while self.skips(&open, gpu, memory_budget) {
            open = loop {
                match (self.next_pak(), &self.state.0) {
                    (Some(next), _) => break next?,
                    (None, BuildState::Failed(error)) => return Err(Error::new(error)),
                    (None, _) => std::thread::sleep(WAIT_INTERVAL),
                }
            };
        }
        Ok(open)
    }

    /// The state of the build as of the last look, if that has not been reported yet.
    pub fn next_state(&mut self) -> Option<BuildState> {
        let (state, since) = &self.state;
        let state = if self.skips_draft && *state == BuildState::Draft { &BuildState::Building } else { state };
        if *state == self.reported_state || (*state == BuildState::Building && since.elapsed() < QUICK_BUILD) {
            return None;
        }
        self.reported_state = state.clone();
        Some(state.clone())
    }

    /// What the compiler was doing at the last look.
    pub fn activity(&self) -> Activity {
        Activity {
            is_building: self.state.0 == BuildState::Building || self.skips_draft,
            has_drafts: self.seen.preview().is_some_and(|preview| preview.is_draft) && !self.skips_draft,
        }
    }

    /// The new scene, if there is one and it loads. `streamer` then streams that. If it does not load, warns.
    pub fn poll(&mut self, loader: &Loader, current: &GpuScene, streamer: &mut Streamer) -> Option<Arc<GpuScene>> {
        let was_preview = self.seen.preview().is_some();
        let opened = self.next_pak()?;
        self.has_seen_a_change = true;
        let mut open = opened.map_err(|error| self.warn(error)).ok()?;
        if self.skips(&open, &loader.gpu, loader.memory_budget) {
            return None;
        }
        if was_preview {
            // Unless it had drafts, a preview is all that its pak will be.
            let Some(other) = streamer.switch_to(open) else {
                self.last_warning = None;
                return None;
            };
            open = other;
        }
        let started = Streamer::start(loader, open, false, Some(current));
        let (next, scene) = started.map_err(|error| self.warn(Error::file("load", &self.path, error))).ok()?;
        (*streamer, self.last_warning) = (next, None);
        Some(scene)
    }

    /// Whether the file is no longer the one that was first opened.
    pub fn has_changed(&self) -> bool {
        self.has_seen_a_change || Version::look(&self.path).0 != self.seen
    }

    /// Why the scene on show is not what the pak holds, if it is not.
    pub fn failure(&self) -> Option<&Error> {
        self.last_warning.as_ref().map(|(_, error)| error)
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

/// The files that a scene was built from, as far as they are known.
///
/// `pak` is the file that is followed, and `named` the one that the user gave.
pub fn scene_inputs(pak: &Path, named: &Path, tables: &Tables) -> Vec<Input> {
    // A pak has no such list, but it lies beside its scene by default, and most textures are called by their paths.
    let names = tables.textures.iter().map(|it| Path::new(tables.name(it.name).trim_end_matches(" (radiance)")));
    let textures = names.flat_map(|name| {
        let tail = name.components().filter(|part| matches!(part, std::path::Component::Normal(_)));
        [Input::File(paths::folder_of(named).join(name)), Input::Tail(tail.collect())]
    });
    let listed = inputs::read(pak);
    if listed.is_empty() { textures.collect() } else { listed.into_iter().map(Input::File).collect() }
}
