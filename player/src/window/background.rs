//! The thread that loads while the window draws: what each view needs, and each changed pak.

use crate::error::Error;
use crate::load::{Activity, Allowance, BuildState, Follower, Loader, Streamer};
use crate::scene::{GpuScene, Needs};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

const POLL_INTERVAL: Duration = Duration::from_millis(10);

pub enum Arrival {
    /// The same pak with other pages or mip levels.
    Streamed(Arc<GpuScene>),
    /// The request of this number has all that it can get.
    Settled(u64),
    Changed(Arc<GpuScene>),
    /// A watching compiler has news. It comes after the scene that it speaks of.
    State(BuildState),
    Activity(Activity),
    /// Why the pak could not be loaded, or nothing once it could.
    Failure(Option<Error>),
}

struct Request {
    number: u64,
    /// What the window held when it asked. It has let go of every earlier scene.
    scene: Weak<GpuScene>,
    needs: Needs,
}

/// What the thread works from.
pub struct Job {
    pub loader: Loader,
    pub follower: Follower,
    pub streamer: Streamer,
    pub scene: Arc<GpuScene>,
}

/// Stops the thread when dropped.
pub struct Background {
    arrivals: mpsc::Receiver<Arrival>,
    request_count: u64,
    running: Option<(mpsc::Sender<Request>, JoinHandle<()>)>,
}

impl Background {
    /// `wake` is called after each arrival.
    pub fn start(job: Job, wake: impl Fn() + Send + 'static) -> Self {
        let ((sender, arrivals), (asker, requests)) = (mpsc::channel(), mpsc::channel());
        let deliver = move |arrival| {
            // The window may have closed.
            if sender.send(arrival).is_ok() {
                wake();
            }
        };
        let thread = std::thread::spawn(move || job.run(deliver, &requests));
        Self { arrivals, request_count: 0, running: Some((asker, thread)) }
    }

    /// Asks for what a view of `scene` needs, in place of what was asked before.
    pub fn request(&mut self, scene: &Arc<GpuScene>, needs: Needs) {
        self.request_count += 1;
        if let Some((asker, _)) = &self.running {
            // A thread that has panicked takes no more requests.
            asker.send(Request { number: self.request_count, scene: Arc::downgrade(scene), needs }).ok();
        }
    }

    /// Whether `number` is that of the last request.
    pub fn is_last(&self, number: u64) -> bool {
        number == self.request_count
    }

    pub fn next_arrival(&self) -> Option<Arrival> {
        self.arrivals.try_recv().ok()
    }

    /// Waits for the next news. There is none if the last request has all that it can get.
    pub fn wait_for_arrival(&self) -> Option<Arrival> {
        let is_outdated =
            |arrival: &Arrival| matches!(arrival, Arrival::Settled(number) if *number < self.request_count);
        self.arrivals
            .iter()
            .find(|arrival| !is_outdated(arrival))
            .filter(|arrival| !matches!(arrival, Arrival::Settled(_)))
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Some((asker, thread)) = self.running.take() {
            drop(asker);
            // A panic there has been printed already.
            thread.join().ok();
        }
    }
}

impl Job {
    fn run(mut self, deliver: impl Fn(Arrival), requests: &mpsc::Receiver<Request>) {
        let mut serving: Option<Request> = None;
        // Set while the window may still hold a scene whose indices or memory the next step must not count on.
        let mut awaits_window = false;
        let (mut failure, mut activity) = (None, Activity::default());
        loop {
            match requests.recv_timeout(if serving.is_some() { Duration::ZERO } else { POLL_INTERVAL }) {
                Ok(request) => {
                    let latest = requests.try_iter().last().unwrap_or(request);
                    awaits_window &= latest.scene.as_ptr() != Arc::as_ptr(&self.scene);
                    serving = Some(latest).filter(|_| !awaits_window);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if let Some(scene) = self.follower.poll(&self.loader, &self.scene, &mut self.streamer) {
                (self.scene, serving, awaits_window) = (scene, None, true);
                deliver(Arrival::Changed(self.scene.clone()));
            }
            if self.follower.activity() != activity {
                activity = self.follower.activity();
                deliver(Arrival::Activity(activity));
            }
            if let Some(state) = self.follower.next_state() {
                deliver(Arrival::State(state));
            }
            if self.follower.failure() != failure.as_ref() {
                failure = self.follower.failure().cloned();
                deliver(Arrival::Failure(failure.clone()));
            }
            let Some(request) = serving.take() else { continue };
            if let Some(scene) = self.step(&request.needs) {
                awaits_window = scene.resident.evictions > 0;
                (self.scene, serving) = (scene, Some(request).filter(|_| !awaits_window));
                deliver(Arrival::Streamed(self.scene.clone()));
                continue;
            }
            deliver(Arrival::Settled(request.number));
        }
    }

    fn step(&mut self, needs: &Needs) -> Option<Arc<GpuScene>> {
        let streamed = self.streamer.step(&self.scene, needs, Allowance::BETWEEN_FRAMES);
        streamed.map_err(|error| self.follower.warn(Error::file("load", &self.follower.path, error))).ok()?
    }
}
