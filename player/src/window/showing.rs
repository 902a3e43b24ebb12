//! The open window: what plays in it, what is about to, and what it says of them.

use super::controls::{Action, Controls, KEYS};
use super::opening::{Opening, file_name};
use super::overlay::{Overlay, Text, Tone};
use super::playing::Playing;
use crate::error::{Error, Kind, Level, Result, say};
use crate::gpu::{Bitmap, Gpu, Image, Surface, Swapchain, allows_title_bar};
use crate::load::BuildState;
use crate::options::Options;
use crate::source::Compilation;
use ash::vk;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};
use winit::dpi::{PhysicalSize, Size};
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoopProxy};
use winit::window::Window;

const OPENING_POLL: Duration = Duration::from_millis(5);
const COMPILER_POLL: Duration = Duration::from_secs(1);
const NOTICE_TIME: Duration = Duration::from_secs(8);

pub struct Showing {
    /// The swapchain is dropped first, since it may still be copying any of the images below.
    swapchain: Swapchain,
    playing: Option<Playing>,
    opening: Option<Opening>,
    overlay: Overlay,
    /// One black pixel, for while nothing plays.
    backdrop: Option<Bitmap>,
    gpu: Arc<Gpu>,
    window: Arc<Window>,
    wake: EventLoopProxy<()>,
    /// The options for files that are dropped on the window. The camera and the time were meant for the first file.
    options: Options,
    controls: Controls,
    /// A failure that did not stop the playing, and until when to show it.
    notice: Option<(String, Instant)>,
    title: String,
    is_hidden: bool,
    /// Whether the last redraw had nowhere to go. The swapchain or a resize then asks for the next.
    is_stalled: bool,
    shows_help: bool,
    /// P was pressed before there was a scene.
    owes_screenshot: bool,
}

impl Showing {
    pub fn new(opening: Opening, event_loop: &ActiveEventLoop, wake: EventLoopProxy<()>) -> Result<Self> {
        let options = Options { camera: None, time: None, ..opening.options.clone() };
        let attributes = Window::default_attributes().with_title("s72play").with_inner_size(size(&options, event_loop));
        let window = event_loop.create_window(attributes.with_decorations(allows_title_bar(event_loop)));
        let window = Arc::new(window.map_err(|error| Error::new(error).context("cannot open a window"))?);
        let surface = Surface::new(window.clone(), options.validate)?;
        let swapchain =
            Swapchain::open(surface, options.physical_device.as_deref(), |failure| say(Level::Warning, failure))?;
        let gpu = swapchain.gpu.clone();
        let mut showing = Self {
            swapchain,
            playing: None,
            opening: Some(opening),
            overlay: Overlay::default(),
            backdrop: None,
            gpu,
            window,
            wake,
            options,
            controls: Controls::default(),
            notice: None,
            title: String::new(),
            is_hidden: false,
            is_stalled: false,
            shows_help: false,
            owes_screenshot: false,
        };
        showing.poll_opening()?;
        showing.window.request_redraw();
        Ok(showing)
    }

    pub fn finish(self) -> Result<()> {
        drop(self.swapchain);
        match (self.playing, self.opening) {
            (Some(playing), _) => playing.finish(),
            (None, Some(Opening { state: BuildState::Failed(_), options, .. })) => {
                Err(Error::new(format_args!("{} did not compile", options.pak.display())))
            }
            (None, _) => Ok(()),
        }
    }

    pub fn handle(&mut self, event_loop: &ActiveEventLoop, event: &WindowEvent) -> Result<()> {
        match event {
            WindowEvent::RedrawRequested if event_loop.exiting() => {}
            WindowEvent::RedrawRequested => return self.redraw().or_else(|error| self.recover(error)),
            WindowEvent::Resized(_) => {
                self.swapchain.invalidate();
                self.window.request_redraw();
            }
            WindowEvent::Occluded(is_hidden) => {
                self.is_hidden = *is_hidden;
                self.window.request_redraw();
            }
            WindowEvent::DroppedFile(path) => self.open(path),
            _ => match self.controls.action(event) {
                Some(Action::Quit) => event_loop.exit(),
                Some(action) => self.act(action),
                None => {}
            },
        }
        Ok(())
    }

    /// Catches up with the compiler and the loader. Returns when to do so again, if no event comes first.
    pub fn update(&mut self) -> Result<Option<Instant>> {
        let now = Instant::now();
        self.poll_opening()?;
        self.notice.take_if(|(_, until)| *until <= now);
        if let Some(playing) = &mut self.playing {
            playing.update(self.opening.is_some())?;
        }
        if self.playing.is_some() && std::mem::take(&mut self.owes_screenshot) {
            self.act(Action::Screenshot);
        }
        let messages = self.messages();
        let is_moving = |playing: &Playing| {
            !self.is_hidden && (playing.is_animating() || playing.schedule.wants_sample() || self.controls.is_flying())
        };
        let wants_frame =
            self.playing.as_ref().is_some_and(|playing| playing.schedule.wants_frame() || is_moving(playing));
        if !self.is_stalled && (wants_frame || !self.overlay.shows(&messages)) {
            self.window.request_redraw();
        }
        let playing = self.playing.as_ref();
        let deadlines = [
            self.opening.as_ref().map(|_| now + OPENING_POLL),
            self.notice.as_ref().map(|&(_, until)| until),
            playing.and_then(|playing| playing.schedule.deadline()),
            playing.and_then(|playing| playing.compilation.as_ref()).map(|_| now + COMPILER_POLL),
        ];
        Ok(deadlines.into_iter().flatten().min())
    }

    fn act(&mut self, action: Action) {
        let result = match (action, &mut self.playing) {
            (Action::ToggleHelp, _) => {
                self.shows_help ^= true;
                Ok(())
            }
            (_, None) => {
                self.owes_screenshot |= action == Action::Screenshot;
                Ok(())
            }
            (Action::Screenshot, Some(playing)) => playing.save_screenshot().map(|path| {
                let caveat = if playing.status.activity.has_drafts { ", which shows a draft" } else { "" };
                say(Level::Note, format_args!("saved {}{caveat}", path.display()))
            }),
            (_, Some(playing)) => playing.act(action),
        };
        result.unwrap_or_else(|error| self.warn(error));
    }

    fn warn(&mut self, error: Error) {
        say(Level::Warning, &error);
        self.notice = Some((error.to_string(), Instant::now() + NOTICE_TIME));
    }

    /// What is playing goes on until the new file has something to show, and if that fails.
    fn open(&mut self, path: &Path) {
        match Opening::start(Options { pak: path.into(), ..self.options.clone() }) {
            Ok(opening) => (self.opening, self.notice) = (Some(opening), None),
            Err(error) => self.warn(error),
        }
    }

    fn poll_opening(&mut self) -> Result<()> {
        let Some(mut opening) = self.opening.take() else { return Ok(()) };
        let result = match (opening.poll(&self.gpu), &opening.state) {
            (Ok(Some(open)), _) => {
                let PhysicalSize { width, height } = self.window.inner_size();
                opening.options.drawing_size = vk::Extent2D { width: width.max(1), height: height.max(1) };
                // Waking fails only once the window has closed.
                let wake = self.wake.clone();
                Playing::new(opening, open, self.gpu.clone(), move || wake.send_event(()).unwrap_or_default())
            }
            (Ok(None), BuildState::Failed(error)) if self.playing.is_some() => Err(Error::new(error)),
            (Ok(None), _) => {
                self.opening = Some(opening);
                return Ok(());
            }
            (Err(error), _) => Err(error),
        };
        match result {
            Ok(playing) => {
                // The window may still be copying the old player's frame.
                self.gpu.wait_idle()?;
                self.playing = Some(playing);
            }
            Err(error) if self.playing.is_some() => self.warn(error),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn messages(&mut self) -> Vec<(Tone, String)> {
        let mut messages = Vec::from_iter(self.notice.iter().map(|(notice, _)| (Tone::Error, notice.clone())));
        messages
            .extend(self.opening.as_ref().and_then(|opening| message_of(&opening.state, &opening.options.pak, None)));
        if let Some(playing) = &mut self.playing {
            messages.extend(message_of(&playing.status.build, &playing.options.pak, Some(playing)));
            if playing.compilation.as_mut().is_some_and(Compilation::has_ended) {
                messages.push((Tone::Error, "s72c has stopped, so saves are no longer shown".into()));
            }
            messages.extend(playing.status.failure.as_ref().map(|failure| (Tone::Error, failure.to_string())));
            messages.extend(playing.blank.clone().map(|reason| (Tone::Plain, reason)));
        }
        // Names come from files, and a line break in one must not start a paragraph.
        messages.iter_mut().for_each(|(_, message)| *message = message.replace(char::is_control, " "));
        messages.extend(self.shows_help.then(|| (Tone::Plain, KEYS.into())));
        messages
    }

    fn redraw(&mut self) -> Result<()> {
        self.is_stalled = true;
        let Some(extent) = self.swapchain.prepare()? else { return Ok(()) };
        let text = Text { messages: self.messages(), window: extent, scale: self.window.scale_factor() };
        let (text, travel) = (self.overlay.image(&self.gpu, text)?, self.controls.take_travel());
        let present = |frame: &Image| self.swapchain.present(frame, text);
        if let Some(playing) = &mut self.playing {
            travel.into_iter().for_each(|travel| playing.fly(travel));
            playing.show(extent, |player| present(player.renderer.frame()?))?;
        } else {
            let backdrop = match &mut self.backdrop {
                Some(backdrop) => backdrop,
                none => none.insert(Bitmap::new(&self.gpu, "backdrop", 1, &[[0, 0, 0, 255]])?),
            };
            present(&backdrop.image)?;
        }
        self.is_stalled = false;
        self.update_title();
        Ok(())
    }

    /// If a frame has run out of memory, has the scene give some back, and draws again soon.
    fn recover(&mut self, error: Error) -> Result<()> {
        if error.kind != Kind::OutOfMemory {
            return Err(error);
        }
        self.playing.iter_mut().try_for_each(Playing::give_memory_back)?;
        self.swapchain.retry_later(Some(error))
    }

    fn update_title(&mut self) {
        let (options, view, state) = match (&self.playing, &self.opening) {
            (Some(playing), _) => (&playing.options, Some(playing.describe()), &playing.status.build),
            (None, Some(opening)) if opening.state != BuildState::Current => (&opening.options, None, &opening.state),
            (None, _) => return,
        };
        let state = match state {
            BuildState::Current => None,
            BuildState::Building => Some("building".into()),
            BuildState::Draft => Some(draft_name("draft", self.playing.as_ref())),
            BuildState::Failed(error) => Some(format!("{:.200}", error.to_string())),
        };
        let details = Vec::from_iter(view.into_iter().chain(state)).join(", ");
        let title = format!("{} ({details}) - s72play", file_name(&options.pak)).replace(char::is_control, " ");
        if title != self.title {
            self.window.set_title(&title);
            self.title = title;
        }
    }
}

fn draft_name(word: &str, playing: Option<&Playing>) -> String {
    playing.and_then(Playing::draft_light).map_or(word.into(), |light| format!("{word} with {light}"))
}

fn message_of(state: &BuildState, file: &Path, playing: Option<&Playing>) -> Option<(Tone, String)> {
    match state {
        BuildState::Current => None,
        BuildState::Building => Some((Tone::Plain, format!("Building {}...", file_name(file)))),
        BuildState::Draft => {
            Some((Tone::Plain, format!("{}: full quality is on its way...", draft_name("Draft", playing))))
        }
        BuildState::Failed(error) => Some((Tone::Error, error.to_string())),
    }
}

/// A size that was asked for is in pixels. The default one is as large on any display, but no larger than the display.
fn size(options: &Options, event_loop: &ActiveEventLoop) -> Size {
    // Larger than any display, and within what X11 can express.
    let [width, height] =
        [options.drawing_size.width, options.drawing_size.height].map(|side| f64::from(side.min(16384)));
    if options.is_size_given {
        return Size::Physical((width, height).into());
    }
    let screen = event_loop.primary_monitor().map(|monitor| monitor.size().to_logical::<f64>(monitor.scale_factor()));
    let fit =
        screen.map(|screen| (screen.width / width).min(screen.height / height)).filter(|&fit| 0.0 < fit && fit < 1.0);
    Size::Logical((width * fit.unwrap_or(1.0), height * fit.unwrap_or(1.0)).into())
}
