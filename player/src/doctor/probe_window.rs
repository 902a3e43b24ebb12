//! Opens a window that is never shown, so that the drivers can be asked for a swapchain on it.

use crate::error::{Error, Result};
use std::sync::Arc;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::{Window, WindowId};

/// What `examine` makes of such a window, or `None` if there is no display.
pub fn with_hidden_window<T>(examine: impl FnMut(Arc<Window>) -> Result<T>) -> Option<Result<T>> {
    let event_loop = match crate::gpu::connect_to_display().transpose()? {
        Ok(event_loop) => event_loop,
        Err(error) => return Some(Err(error)),
    };
    let mut probe = Probe { examine, result: None };
    let ran = event_loop.run_app(&mut probe);
    probe.result.or_else(|| ran.err().map(|error| Err(Error::new(error))))
}

struct Probe<Examine, T> {
    examine: Examine,
    result: Option<Result<T>>,
}

impl<Examine: FnMut(Arc<Window>) -> Result<T>, T> ApplicationHandler for Probe<Examine, T> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let window = event_loop.create_window(Window::default_attributes().with_visible(false).with_decorations(false));
        self.result = Some(window.map_err(Error::new).and_then(|window| (self.examine)(Arc::new(window))));
        event_loop.exit();
    }

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, _: WindowEvent) {}
}
