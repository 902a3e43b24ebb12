//! Passes each build on: at once to the players that follow the pak, and then to the thread that writes the pak.
//!
//! One lock covers both the preview and the rename of the pak, so a player never goes back to an older save.
//! A preview is only a short cut, so a failure to publish is ignored. Writing the pak reports the same fault.

use crate::bake::store::{Cancel, Quality, Stop};
use crate::build::{Build, Compiler, Staged, Stopped};
use crate::io::CLOCK_TICK;
use indicatif::ProgressBar;
use s72_pak::live::{BuildState, Publisher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The most time for which the cores and the memory bus are left to the players, before a pak is baked and written.
const MAX_HEAD_START: Duration = Duration::from_millis(100);

pub struct Relay {
    pak: PathBuf,
    state: Mutex<State>,
    changed: Condvar,
}

pub struct State {
    publisher: Publisher,
    /// The build that is to be finished next, and when it began.
    waiting: Option<(Box<Staged>, Instant)>,
    /// The token of the newest good build.
    cancel: Cancel,
    has_a_scene: bool,
    is_closed: bool,
}

impl Relay {
    pub fn new(pak: &Path) -> Self {
        let publisher = Publisher::new(pak);
        let state = State { publisher, waiting: None, cancel: Cancel::default(), has_a_scene: false, is_closed: false };
        Self { pak: pak.to_owned(), state: Mutex::new(state), changed: Condvar::new() }
    }

    pub fn announce_building(&self) {
        self.state().publisher.set_state(BuildState::Building).ok();
    }

    /// The last good build stays on show, and is still written.
    pub fn announce_failure(&self, build: &Build) {
        self.state().fail(build);
    }

    /// Shows a build that began at `start`, and has it finished in place of any older one.
    pub fn submit(&self, staged: Box<Staged>, start: Instant) {
        let mut state = self.state();
        std::mem::replace(&mut state.cancel, staged.cancel.clone()).set();
        staged.take_over();
        match staged.offer(&mut state.publisher) {
            Ok(()) => state.has_a_scene = true,
            Err(_) => drop(state.publisher.set_state(BuildState::Current)),
        }
        state.waiting = Some((staged, start));
        self.changed.notify_all();
    }

    /// Whether a player would find something to show.
    pub fn has_a_scene(&self) -> bool {
        self.state().has_a_scene
    }

    /// Makes [`Self::finish_builds`] return once the pak is up to date.
    pub fn close(&self) {
        self.state().is_closed = true;
        self.changed.notify_all();
    }

    /// Removes the companion folder. Nothing more is published for as long as the result is held.
    pub fn retract(&self) -> MutexGuard<'_, State> {
        let mut state = self.state();
        state.publisher = Publisher::new(&self.pak);
        state
    }

    /// Finishes each build that is submitted, until it is closed.
    ///
    /// `present` is to call its second argument, and report the result of the build that began at its first.
    pub fn finish_builds(
        &self,
        compiler: &Compiler,
        present: impl Fn(Instant, &mut dyn FnMut(&ProgressBar) -> Option<Build>),
    ) {
        let mut builder = rayon::ThreadPoolBuilder::new().start_handler(|_| lower_priority());
        builder = builder.num_threads(compiler.jobs().unwrap_or(0));
        // A pool of its own, since a preview's work would otherwise queue up behind a long bake.
        let pool = builder.build().ok();
        while let Some((mut staged, start)) = self.next() {
            // A preview takes about as long to load as it took to make.
            self.stays_idle_for(start.elapsed().min(MAX_HEAD_START));
            present(start, &mut |progress| in_pool(pool.as_ref(), || self.finish(compiler, &mut staged, progress)));
            if compiler.has_fresh_inputs() && self.stays_idle_for(CLOCK_TICK) {
                in_pool(pool.as_ref(), || compiler.remember_inputs(&staged, &ProgressBar::hidden()));
            }
        }
    }

    /// Returns what there is to report, which is nothing if the build was cancelled.
    fn finish(&self, compiler: &Compiler, staged: &mut Staged, progress: &ProgressBar) -> Option<Build> {
        let cancel = staged.cancel.clone();
        let gate = |rename: &dyn Fn() -> io::Result<()>| {
            let mut state = self.state();
            cancel.check().map_err(|_| io::Error::other("a newer build has begun"))?;
            rename()?;
            state.has_a_scene = true;
            state.publisher.withdraw().ok();
            Ok(())
        };
        let coarse = self.show_coarse_light(compiler, staged, progress);
        match coarse.and_then(|()| compiler.finish(staged, &self.pak, &gate, progress)).map_err(|stopped| *stopped) {
            Ok(build) => Some(build),
            Err(Stopped { stop: Stop::Cancelled, .. }) => None,
            Err(Stopped { stop: Stop::Failed, build }) => {
                let mut state = self.state();
                if !cancel.is_set() {
                    state.fail(&build);
                }
                Some(build)
            }
        }
    }

    /// Offers a second preview, whose light is a quick bake, if the finished bake is yet to be made.
    fn show_coarse_light(
        &self,
        compiler: &Compiler,
        staged: &mut Staged,
        progress: &ProgressBar,
    ) -> Result<(), Box<Stopped>> {
        if !compiler.bakes_light() || staged.drafts() == 0 {
            return Ok(());
        }
        match compiler.link_again(staged, &self.pak, Quality::Coarse, progress) {
            // Finishing meets the same fault, and knows how to recover from a lost cache entry.
            Err(stopped) if stopped.stop == Stop::Failed => return Ok(()),
            linked => linked?,
        }
        let mut state = self.state();
        if staged.drafts() > 0 && !staged.cancel.is_set() {
            state.publisher.keeping_state(|publisher| staged.offer(publisher)).ok();
        }
        Ok(())
    }

    fn next(&self) -> Option<(Box<Staged>, Instant)> {
        let state = self.changed.wait_while(self.state(), State::is_idle);
        state.unwrap_or_else(PoisonError::into_inner).waiting.take()
    }

    fn stays_idle_for(&self, time: Duration) -> bool {
        self.changed.wait_timeout_while(self.state(), time, State::is_idle).is_ok_and(|(_, wait)| wait.timed_out())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn is_idle(&mut self) -> bool {
        self.waiting.is_none() && !self.is_closed
    }

    fn fail(&mut self, build: &Build) {
        if let Some(error) = build.report.first_error() {
            self.publisher.set_state(BuildState::Failed(error)).ok();
        }
    }
}

/// If the system has refused a pool, the shared one does the same work.
fn in_pool<T: Send>(pool: Option<&rayon::ThreadPool>, work: impl FnOnce() -> T + Send) -> T {
    match pool {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Lets previews and the player go before this thread. Windows does as much for the foreground window by itself.
fn lower_priority() {
    // SAFETY: it takes and gives only numbers. On Linux, niceness belongs to the calling thread.
    #[cfg(target_os = "linux")]
    let _ = unsafe { libc::nice(5) };
    // SAFETY: it takes and gives only numbers.
    #[cfg(target_os = "macos")]
    let _ = unsafe { libc::pthread_set_qos_class_self_np(libc::qos_class_t::QOS_CLASS_UTILITY, 0) };
}
