//! Plays in a window. It draws only when something has changed.
//!
//! It may use every module but `cli` and `headless`.

mod background;
mod clock;
mod controls;
mod opening;
mod overlay;
mod playing;
mod protocol;
mod schedule;
mod showing;

pub use controls::KEYS;

use crate::error::{Error, Result};
use crate::options::Options;
use opening::Opening;
use showing::Showing;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoopProxy};
use winit::window::WindowId;

pub fn run(options: &Options) -> Result<()> {
    // First, so that the compiler works while the window opens.
    let opening = Opening::start(options.clone())?;
    let no_display =
        || Error::new("cannot open a window: is there a display? --screenshot FILE and --headless need none");
    let event_loop = crate::gpu::connect_to_display()?.ok_or_else(no_display)?;
    let mut application =
        Application { opening: Some(opening), wake: event_loop.create_proxy(), showing: None, result: Ok(()) };
    event_loop.run_app(&mut application).map_err(|error| Error::new(error).context("the window failed"))?;
    application.result
}

struct Application {
    /// The first file waits here until the window opens.
    opening: Option<Opening>,
    wake: EventLoopProxy<()>,
    showing: Option<Showing>,
    result: Result<()>,
}

impl Application {
    fn fail(&mut self, event_loop: &ActiveEventLoop, error: Error) {
        (self.showing, self.result) = (None, Err(error));
        event_loop.exit();
    }
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let Some(opening) = self.opening.take() else { return };
        match Showing::new(opening, event_loop, self.wake.clone()) {
            Ok(showing) => self.showing = Some(showing),
            Err(error) => self.fail(event_loop, error),
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if let Some(Err(error)) = self.showing.as_mut().map(|showing| showing.handle(event_loop, &event)) {
            self.fail(event_loop, error);
        }
    }

    /// Runs after every batch of events, a wake-up from the loading thread included.
    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        match self.showing.as_mut().filter(|_| !event_loop.exiting()).map(Showing::update) {
            Some(Ok(next)) => event_loop.set_control_flow(next.map_or(ControlFlow::Wait, ControlFlow::WaitUntil)),
            Some(Err(error)) => self.fail(event_loop, error),
            None => {}
        }
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(showing) = self.showing.take() {
            self.result = showing.finish();
        }
    }
}
