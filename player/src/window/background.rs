//! The thread that loads while the window draws: what each view needs, and each changed pak.

use super::protocol::{Progress, Server, Ticket};
use crate::error::Error;
use crate::load::{Activity, Allowance, BuildState, Follower, Loader, Streamer};
use crate::scene::{GpuScene, Needs};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

const POLL_INTERVAL: Duration = Duration::from_millis(10);

pub enum Arrival {
    /// All but [`Progress::Settled`] come with their scene.
    Progress(Progress, Option<Arc<GpuScene>>),
    /// A status comes after the scene that it speaks of.
    Status(Status),
}

/// What the window says of the pak and of a compiler that watches its scene.
#[derive(Clone, PartialEq)]
pub struct Status {
    pub build: BuildState,
    pub activity: Activity,
    /// Why the scene is not what the pak now holds.
    pub failure: Option<Error>,
}

/// What the thread works from.
pub struct Job {
    pub loader: Loader,
    pub follower: Follower,
    pub streamer: Streamer,
    pub scene: Arc<GpuScene>,
    pub status: Status,
}

/// Stops the thread when dropped.
pub struct Background {
    pub arrivals: mpsc::Receiver<Arrival>,
    requests: Option<mpsc::Sender<(Ticket, Needs)>>,
    thread: Option<JoinHandle<()>>,
}

impl Background {
    /// `wake` is called after each arrival.
    pub fn start(job: Job, wake: impl Fn() + Send + 'static) -> Self {
        let ((sender, arrivals), (asker, requests)) = (mpsc::channel(), mpsc::channel());
        // Sending fails only once the window has closed.
        let deliver = move |arrival| sender.send(arrival).map_or((), |()| wake());
        let thread = std::thread::spawn(move || job.run(deliver, &requests));
        Self { arrivals, requests: Some(asker), thread: Some(thread) }
    }

    /// Asks for what a view needs, in place of what was asked before.
    pub fn request(&self, ticket: Ticket, needs: Needs) {
        // A thread that has panicked takes no more requests.
        self.requests.as_ref().and_then(|requests| requests.send((ticket, needs)).ok());
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.requests = None;
        // A panic there has been printed already.
        self.thread.take().map(JoinHandle::join);
    }
}

impl Job {
    fn run(mut self, deliver: impl Fn(Arrival), requests: &mpsc::Receiver<(Ticket, Needs)>) {
        let (mut server, mut needs) = (Server::default(), Needs::new(&self.scene.tables));
        let send = |server: &mut Server, progress, scene| {
            server.sent(progress);
            deliver(Arrival::Progress(progress, scene));
        };
        loop {
            match requests.recv_timeout(if server.serving.is_some() { Duration::ZERO } else { POLL_INTERVAL }) {
                Ok(request) => {
                    let ticket;
                    (ticket, needs) = requests.try_iter().last().unwrap_or(request);
                    server.asked(ticket);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if let Some(scene) = self.follower.poll(&self.loader, &self.scene, &mut self.streamer) {
                self.scene = scene.clone();
                send(&mut server, Progress::Reloaded, Some(scene));
            }
            let build = self.follower.next_state().unwrap_or_else(|| self.status.build.clone());
            let status =
                Status { build, activity: self.follower.activity(), failure: self.follower.failure().cloned() };
            if status != self.status {
                self.status = status.clone();
                deliver(Arrival::Status(status));
            }
            let Some(request) = server.serving else { continue };
            match self.step(&needs) {
                Some(scene) => {
                    self.scene = scene.clone();
                    send(&mut server, Progress::Streamed { has_evicted: scene.resident.evictions > 0 }, Some(scene));
                }
                None => send(&mut server, Progress::Settled(request), None),
            }
        }
    }

    fn step(&mut self, needs: &Needs) -> Option<Arc<GpuScene>> {
        let streamed = self.streamer.step(&self.scene, needs, Allowance::BETWEEN_FRAMES);
        streamed.map_err(|error| self.follower.warn(Error::file("load", &self.follower.path, error))).ok()?
    }
}
