//! Plays in a window. It draws only when something has changed.
//!
//! It may use every module but `cli` and `headless`.

mod background;
mod clock;
mod controls;

use crate::error::{Error, Level, Result, say};
use crate::gpu::{Gpu, Surface, Swapchain};
use crate::load::{Allowance, BuildState, Follower, OpenPak};
use crate::options::Options;
use crate::player::Player;
use ash::vk;
use background::{Arrival, Background, Job};
use clock::Clock;
use controls::{Action, Controls};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop, EventLoopProxy};
use winit::window::{Window, WindowId};

pub fn run(options: &Options, follower: Follower, open: OpenPak) -> Result<()> {
    let no_display =
        |_| Error::new("cannot open a window: is there a display? --screenshot FILE and --headless need none");
    let event_loop = EventLoop::new().map_err(no_display)?;
    let mut application = Application {
        options,
        pak: Some((follower, open)),
        wake: event_loop.create_proxy(),
        showing: None,
        result: Ok(()),
    };
    event_loop.run_app(&mut application).map_err(|error| Error::new(error).context("the window failed"))?;
    application.result
}

struct Application<'a> {
    options: &'a Options,
    /// Until the window opens.
    pak: Option<(Follower, OpenPak)>,
    wake: EventLoopProxy<()>,
    showing: Option<Showing>,
    result: Result<()>,
}

impl Application<'_> {
    fn fail(&mut self, event_loop: &ActiveEventLoop, error: Error) {
        (self.showing, self.result) = (None, Err(error));
        event_loop.exit();
    }
}

impl ApplicationHandler for Application<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let Some((follower, open)) = self.pak.take() else { return };
        match Showing::new(self.options, event_loop, follower, open, self.wake.clone()) {
            Ok(showing) => self.showing = Some(showing),
            Err(error) => self.fail(event_loop, error),
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if let Some(Err(error)) = self.showing.as_mut().map(|showing| showing.handle(event_loop, &event)) {
            self.fail(event_loop, error);
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        if let Some(showing) = &mut self.showing {
            showing.take_arrivals();
        }
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(Showing { background, swapchain, player, .. }) = self.showing.take() {
            drop((background, swapchain));
            self.result = player.finish(self.options);
        }
    }
}

struct Showing {
    /// It is asked for nothing until the first frame is up, so that loading does not compete with that.
    background: Background,
    /// Whether the pak has changed since the last frame.
    is_reloaded: bool,
    /// Before the player, since it may still be copying the player's frame.
    swapchain: Swapchain,
    player: Player,
    window: Arc<Window>,
    extent: vk::Extent2D,
    is_hidden: bool,
    clock: Clock,
    controls: Controls,
    pak_name: String,
    build_state: BuildState,
    title: String,
}

impl Showing {
    fn new(
        options: &Options,
        event_loop: &ActiveEventLoop,
        follower: Follower,
        open: OpenPak,
        wake: EventLoopProxy<()>,
    ) -> Result<Self> {
        let extent = options.drawing_size;
        // Larger than any display, and within what X11 can express.
        let size = winit::dpi::PhysicalSize::new(extent.width.min(16384), extent.height.min(16384));
        let window = event_loop.create_window(Window::default_attributes().with_title("s72play").with_inner_size(size));
        let window = Arc::new(window.map_err(|error| Error::new(error).context("cannot open a window"))?);
        let surface = Surface::new(window.clone(), options.validate)?;
        let gpu = Gpu::new(surface.instance.clone(), options.physical_device.as_deref(), Some(&surface))?;
        let swapchain = Swapchain::new(&gpu, surface)?;
        let (mut player, mut streamer) = Player::new(options, gpu, open, true)?;
        let clock = Clock::new(options.time, player.scene.tables.scene.time_range);
        if !player.scene.tables.pages.is_empty() {
            let (_, needs) = player.plan(clock.time(player.scene.tables.scene.time_range), extent)?;
            let streamed = streamer.step(&player.scene, &needs, Allowance::FIRST_FRAME);
            if let Some(scene) = streamed.map_err(|error| Error::file("load", &options.pak, error))? {
                player.stream_in(scene);
            }
        }

        let (loader, scene) = (player.loader.clone(), player.scene.clone());
        // Waking fails only once the window has closed.
        let wake = move || wake.send_event(()).unwrap_or_default();
        window.request_redraw();
        Ok(Self {
            background: Background::start(Job { loader, follower, streamer, scene }, wake),
            is_reloaded: false,
            swapchain,
            clock,
            player,
            window,
            extent,
            is_hidden: false,
            controls: Controls::default(),
            pak_name: options.pak.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            build_state: BuildState::Current,
            title: String::new(),
        })
    }

    fn handle(&mut self, event_loop: &ActiveEventLoop, event: &WindowEvent) -> Result<()> {
        match event {
            WindowEvent::RedrawRequested if event_loop.exiting() => return Ok(()),
            WindowEvent::RedrawRequested => return self.draw(self.time()),
            WindowEvent::Resized(_) => self.swapchain.invalidate(),
            WindowEvent::Occluded(is_hidden) => self.is_hidden = *is_hidden,
            _ => match self.controls.action(event) {
                Some(action) => self.act(event_loop, action),
                None => return Ok(()),
            },
        }
        self.window.request_redraw();
        Ok(())
    }

    fn act(&mut self, event_loop: &ActiveEventLoop, action: Action) {
        let Player { cameras, renderer, scene, .. } = &mut self.player;
        let (tables, extent) = (&scene.tables, self.extent);
        match action {
            Action::Turn(pixels) => cameras.steered(tables, extent).turn(pixels / extent.height as f32),
            Action::Pan(pixels) => cameras.steered(tables, extent).pan(pixels / extent.height as f32),
            Action::Zoom(notches) => cameras.steered(tables, extent).zoom(notches),
            Action::FrameScene => cameras.steered(tables, extent).frame(&tables.scene.bounds, extent),
            Action::CycleCamera(step) => cameras.cycle(tables, step),
            Action::ToggleDebugCamera => cameras.toggle_debug(tables),
            Action::TogglePause => self.clock.toggle(),
            Action::Step(seconds) => self.clock.step(seconds),
            Action::Restart => self.clock.restart(tables.scene.time_range),
            Action::Expose(stops) => renderer.settings.exposure += stops,
            Action::CycleToneMap => renderer.settings.tone_map = renderer.settings.tone_map.next(),
            Action::ToggleClusterColors => renderer.settings.colors_clusters ^= true,
            Action::Screenshot => match self.save_screenshot() {
                Ok(path) => say(Level::Note, format_args!("saved {}", path.display())),
                Err(error) => say(Level::Warning, error),
            },
            Action::Quit => event_loop.exit(),
        }
    }

    fn save_screenshot(&mut self) -> Result<PathBuf> {
        let time = self.time();
        while self.stream_a_step(time)? {}
        // Drawn afresh, so that it shows the keys pressed before it.
        self.draw(time)?;
        let unused =
            (1..).map(|number: u64| PathBuf::from(format!("screenshot-{number}.png"))).find(|path| !path.exists());
        let path = unused.unwrap_or_default();
        self.player.renderer.screenshot()?.save(&path).map(|()| path)
    }

    fn time(&self) -> f32 {
        self.clock.time(self.player.scene.tables.scene.time_range)
    }

    fn take_arrivals(&mut self) {
        while let Some(arrival) = self.background.next_arrival() {
            self.take(arrival);
        }
    }

    fn take(&mut self, arrival: Arrival) {
        match arrival {
            Arrival::Streamed(scene) => self.player.stream_in(scene),
            Arrival::Changed(scene) => {
                self.player.reload(scene);
                self.is_reloaded = true;
            }
            Arrival::State(state) => self.build_state = state,
            Arrival::Settled(_) => return,
        }
        self.window.request_redraw();
    }

    /// Waits for one step toward what the view needs. Returns whether there was one to take.
    fn stream_a_step(&mut self, time: f32) -> Result<bool> {
        self.player.renderer.wait()?;
        let (_, needs) = self.player.plan(time, self.extent)?;
        self.background.request(&self.player.scene, needs);
        Ok(self.background.wait_for_scene().map(|arrival| self.take(arrival)).is_some())
    }

    fn draw(&mut self, time: f32) -> Result<()> {
        let start = Instant::now();
        let Some(extent) = self.swapchain.prepare()? else { return Ok(()) };
        self.extent = extent;
        // A changed mesh would otherwise flash up at its coarsest.
        if std::mem::take(&mut self.is_reloaded) && self.player.scene.resident.loaded_pages > 0 {
            self.stream_a_step(time)?;
        }
        let (plan, needs) = self.player.plan(time, extent)?;
        self.player.draw(plan, extent)?;
        let fitted = self.swapchain.present(self.player.renderer.frame()?)?;
        if self.player.stats.frame_ms.is_empty() {
            self.player.renderer.wait()?;
        }
        self.player.frame_done(start);
        self.background.request(&self.player.scene, needs);
        self.player.renderer.warm_up(&self.player.scene);
        self.take_arrivals();
        self.update_title();
        let [first, last] = self.player.scene.tables.scene.time_range;
        if !fitted || (self.clock.is_running() && first < last && !self.is_hidden) {
            self.window.request_redraw();
        }
        Ok(())
    }

    fn update_title(&mut self) {
        let Player { cameras, scene, .. } = &self.player;
        let time = self.time();
        let paused = if self.clock.is_running() { String::new() } else { format!(", paused at {time:.2} s") };
        let state = match &self.build_state {
            BuildState::Current => String::new(),
            BuildState::Building => ", building".into(),
            BuildState::Draft => ", draft".into(),
            BuildState::Failed(error) => format!(", {error}"),
        };
        let title =
            format!("{} ({:.200}{paused}{state:.200}) - s72play", self.pak_name, cameras.describe(&scene.tables))
                .replace(char::is_control, " ");
        if title != self.title {
            self.window.set_title(&title);
            self.title = title;
        }
    }
}
