//! The thread that loads while the window draws: first the larger mip levels, then each changed pak.

use crate::error::Error;
use crate::load::{Follower, Loader, OpenPak};
use crate::render::Pipelines;
use crate::scene::GpuScene;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

const POLL_INTERVAL: Duration = Duration::from_millis(10);

pub enum Arrival {
    /// The same scene with more of its mip levels.
    Streamed(Arc<GpuScene>),
    /// No more mip levels will come.
    Complete,
    Changed(Arc<GpuScene>),
}

/// What the thread works from.
pub struct Job {
    pub loader: Loader,
    pub pipelines: Arc<Pipelines>,
    pub follower: Follower,
    pub open: OpenPak,
    /// The longest texture side of each load still to do.
    pub steps: Vec<u32>,
    pub scene: Arc<GpuScene>,
}

/// Stops the thread when dropped.
pub struct Background {
    arrivals: mpsc::Receiver<Arrival>,
    is_streaming: bool,
    running: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Background {
    /// `wake` is called after each arrival.
    pub fn start(job: Job, wake: impl Fn() + Send + 'static) -> Self {
        let ((sender, arrivals), (keep_going, stop)) = (mpsc::channel(), mpsc::channel());
        let deliver = move |arrival| {
            // The window may have closed.
            sender.send(arrival).ok();
            wake();
        };
        let thread = std::thread::spawn(move || job.run(deliver, &stop));
        Self { arrivals, is_streaming: true, running: Some((keep_going, thread)) }
    }

    /// The next arrival, if there is one. With `until_complete`, waits for it while mip levels are still to come.
    pub fn next_arrival(&mut self, until_complete: bool) -> Option<Arrival> {
        let waits = until_complete && self.is_streaming;
        let arrival = if waits { self.arrivals.recv().ok() } else { self.arrivals.try_recv().ok() }?;
        self.is_streaming &= !matches!(arrival, Arrival::Complete);
        Some(arrival)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Some((keep_going, thread)) = self.running.take() {
            drop(keep_going);
            // A panic there has been printed already.
            thread.join().ok();
        }
    }
}

impl Job {
    fn run(self, deliver: impl Fn(Arrival), stop: &mpsc::Receiver<()>) {
        let Self { loader, pipelines, mut follower, open, steps, mut scene } = self;
        let goes_on_after = |wait| stop.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
        for side in steps.into_iter().take_while(|_| goes_on_after(Duration::ZERO)) {
            match loader.load(&open, side, Some(&scene)) {
                Ok(streamed) => scene = streamed,
                Err(error) => {
                    follower.warn(Error::file("load", &follower.path, error));
                    break;
                }
            }
            deliver(Arrival::Streamed(scene.clone()));
        }
        drop(open);
        deliver(Arrival::Complete);
        // So that turning the camera never waits for one. A failure shows when a frame needs it.
        pipelines.build_for_scene(&scene.tables).ok();

        while goes_on_after(POLL_INTERVAL) {
            if let Some(changed) = follower.poll(&loader, &scene) {
                scene = changed;
                deliver(Arrival::Changed(scene.clone()));
            }
        }
    }
}
