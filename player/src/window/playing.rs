//! One file as it plays in the window: its player and clock, and the thread and the compiler that keep it current.

use super::background::{Arrival, Background, Job, Status};
use super::clock::Clock;
use super::controls::Action;
use super::opening::Opening;
use super::protocol::Progress;
use super::schedule::{Event, Schedule, Task};
use crate::error::{Error, Kind, Level, Result, say};
use crate::gpu::Gpu;
use crate::load::{Activity, Allowance, OpenPak, scene_inputs};
use crate::options::Options;
use crate::output::Guard;
use crate::player::Player;
use crate::render::{Method, Sample};
use crate::scene::Needs;
use crate::source::Compilation;
use ash::vk;
use glam::Vec3;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

pub struct Playing {
    /// The loader is asked for nothing until the first frame is up, so that loading does not compete with that.
    background: Background,
    pub player: Player,
    /// This is dropped after all that has its pak open.
    pub compilation: Option<Compilation>,
    pub options: Options,
    guard: Guard,
    pub status: Status,
    pub schedule: Schedule,
    /// Why the frame shows nothing.
    pub blank: Option<String>,
    clock: Clock,
    /// The size of the last frame.
    extent: vk::Extent2D,
    /// Whether the pak has changed since the last frame.
    is_reloaded: bool,
}

impl Playing {
    pub fn new(opening: Opening, open: OpenPak, gpu: Arc<Gpu>, wake: impl Fn() + Send + 'static) -> Result<Self> {
        let Opening { options, follower, compilation, state, .. } = opening;
        let mut guard = Guard::new(&options)?;
        guard.protect(scene_inputs(&follower.path, &options.pak, &open.tables))?;
        let (mut player, mut streamer) = Player::new(&options, gpu, open, true)?;
        let clock = Clock::new(options.time, player.scene.tables.scene.time_range);
        if !player.scene.tables.pages.is_empty() {
            let time = clock.time(player.scene.tables.scene.time_range);
            let (_, needs) = player.plan(time, options.drawing_size, Method::RealTime)?;
            let streamed = streamer.step(&player.scene, &needs, Allowance::FIRST_FRAME);
            if let Some(scene) = streamed.map_err(|error| Error::file("load", &options.pak, error))? {
                player.stream_in(scene);
            }
        }
        let (loader, scene) = (player.loader.clone(), player.scene.clone());
        let status = Status { build: state, activity: Activity::default(), failure: None };
        Ok(Self {
            background: Background::start(Job { loader, follower, streamer, scene, status: status.clone() }, wake),
            player,
            compilation,
            guard,
            status,
            schedule: Schedule::new(options.samples),
            blank: None,
            clock,
            extent: options.drawing_size,
            options,
            is_reloaded: false,
        })
    }

    pub fn finish(mut self) -> Result<()> {
        drop(self.background);
        // Saves may have given the scene new inputs.
        let pak = self.compilation.as_ref().map_or(&self.options.pak, |compilation| &compilation.pak);
        self.guard.protect(scene_inputs(pak, &self.options.pak, &self.player.scene.tables))?;
        self.player.finish(&self.options)
    }

    pub fn is_animating(&self) -> bool {
        let [first, last] = self.player.scene.tables.scene.time_range;
        self.clock.is_running() && first < last
    }

    /// Describes the camera, the clock and the still, for the window's title.
    pub fn describe(&self) -> String {
        let paused = if self.clock.is_running() { String::new() } else { format!(", paused at {:.2} s", self.time()) };
        let camera = self.player.cameras.describe(&self.player.scene.tables);
        let is_off = !self.player.renderer.settings.baked_light && !self.player.scene.tables.lighting.is_empty();
        format!("{camera:.200}{paused}{}{}", if is_off { ", baked light off" } else { "" }, self.schedule.describe())
    }

    /// Which light a draft shows, if it is not the finished bake.
    pub fn draft_light(&self) -> Option<&'static str> {
        match self.player.scene.tables.lighting.first()?.flags {
            s72_pak::BakedLighting::STALE => Some("the last lighting"),
            s72_pak::BakedLighting::COARSE => Some("coarse lighting"),
            _ => None,
        }
    }

    pub fn act(&mut self, action: Action) -> Result<()> {
        let (time, extent) = (self.time(), self.extent);
        self.tell(Event::Changed);
        let picked = if let Action::OrbitAbout(pixel) = action { self.player.pick(time, extent, pixel)? } else { None };
        let Player { cameras, renderer, scene, .. } = &mut self.player;
        let (tables, height) = (&scene.tables, extent.height as f32);
        match action {
            Action::Turn(pixels) => cameras.steered(tables, extent).turn(pixels / height),
            Action::Pan(pixels) => cameras.steered(tables, extent).pan(pixels / height),
            Action::Look(pixels) => cameras.steered(tables, extent).look(pixels / height),
            Action::Zoom(notches) => cameras.steered(tables, extent).zoom(notches),
            Action::OrbitAbout(_) => picked.into_iter().for_each(|point| cameras.steered(tables, extent).circle(point)),
            Action::FrameScene => cameras.steered(tables, extent).frame(&tables.scene.bounds, extent),
            Action::CycleCamera(step) => cameras.cycle(tables, step),
            Action::ToggleDebugCamera => cameras.toggle_debug(tables),
            Action::TogglePause => self.clock.toggle(),
            Action::Step(seconds) => self.clock.step(seconds),
            Action::Restart => self.clock.restart(tables.scene.time_range),
            Action::Expose(stops) => renderer.settings.exposure += stops,
            Action::CycleToneMap => renderer.settings.tone_map = renderer.settings.tone_map.next(),
            Action::ToggleClusterColors => renderer.settings.colors_clusters ^= true,
            Action::ToggleBakedLight => renderer.settings.baked_light ^= true,
            Action::ToggleRefinement => self.toggle_refinement()?,
            // The window handles these itself.
            Action::Screenshot | Action::ToggleHelp | Action::Quit => {}
        }
        Ok(())
    }

    fn toggle_refinement(&mut self) -> Result<()> {
        let renderer = &mut self.player.renderer;
        renderer.free_still()?;
        renderer.settings.refines ^= true;
        Ok(())
    }

    pub fn fly(&mut self, travel: Vec3) {
        self.player.cameras.steered(&self.player.scene.tables, self.extent).fly(travel);
        self.tell(Event::Changed);
    }

    pub fn save_screenshot(&mut self) -> Result<PathBuf> {
        let time = self.time();
        if self.schedule.wants_frame() || self.schedule.samples().0 == 0 {
            while self.stream_a_step(time)? {}
            // The frame is drawn afresh, so that it shows the keys pressed before it.
            self.draw(time, self.extent, |_| Ok(()))?;
            self.tell(Event::Changed);
        }
        let unused =
            (1..).map(|number: u64| PathBuf::from(format!("screenshot-{number}.png"))).find(|path| !path.exists());
        let path = unused.unwrap_or_default();
        self.guard.check_frame(&path)?;
        self.player.renderer.screenshot()?.save(&path).map(|()| path)
    }

    /// Hands `present` a frame of this size. If only the window's text has changed, that is the last one again.
    pub fn show(&mut self, extent: vk::Extent2D, present: impl FnOnce(&Player) -> Result<()>) -> Result<()> {
        if extent != self.extent {
            self.tell(Event::Changed);
        }
        if self.schedule.wants_frame() || self.is_animating() {
            return self.draw(self.time(), extent, present);
        }
        if self.schedule.wants_sample() {
            self.draw_sample().or_else(|error| self.stop_refining(error))?;
        }
        present(&self.player)
    }

    /// Takes what the thread has loaded, and does the tasks that are due. `is_leaving` if another file is on its way.
    pub fn update(&mut self, is_leaving: bool) -> Result<()> {
        self.compilation.iter_mut().for_each(Compilation::keep_locked);
        while let Ok(arrival) = self.background.arrivals.try_recv() {
            self.take(arrival);
        }
        // A compiler that is at work will soon replace the picture, and may need the processor that draws it.
        let Activity { is_building, has_drafts } = self.status.activity;
        self.tell(Event::Busy(self.is_animating() || is_building || has_drafts || is_leaving));
        while let Some(task) = self.schedule.next_task(Instant::now()) {
            match task {
                Task::CheckBlank => {
                    let frame = self.player.renderer.screenshot().ok();
                    self.blank = frame.and_then(|frame| self.player.why_blank(&frame.rgb));
                }
                Task::LoadForStill => self.load_for_still().or_else(|error| self.stop_refining(error))?,
            }
        }
        Ok(())
    }

    fn tell(&mut self, event: Event) {
        self.schedule.handle(event, Instant::now());
    }

    fn next_sample(&self) -> Method {
        let (index, opacity) = self.schedule.samples();
        Method::Still { sample: Sample(index), opacity: Some(opacity) }
    }

    fn load_for_still(&mut self) -> Result<()> {
        // The loader counts on what it has evicted being freed.
        self.player.renderer.wait()?;
        if self.player.renderer.make_room_for_still(&self.player.scene.tables, self.extent)? {
            let (_, needs) = self.player.plan(self.time(), self.extent, self.next_sample())?;
            self.request(needs);
        } else {
            self.tell(Event::StillAbandoned);
        }
        Ok(())
    }

    fn draw_sample(&mut self) -> Result<()> {
        let (plan, needs) = self.player.plan(self.time(), self.extent, self.next_sample())?;
        // A sample is waited for, so that a real-time frame never queues behind several.
        self.player.accumulate(plan, self.extent)?;
        self.player.stats.samples_drawn += 1;
        self.tell(Event::SampleDrawn);
        self.request(needs);
        Ok(())
    }

    /// The real-time picture is worth more than a still that the device cannot draw.
    fn stop_refining(&mut self, error: Error) -> Result<()> {
        if error.kind == Kind::DeviceLost {
            return Err(error);
        }
        say(Level::Warning, format_args!("{error}; the picture is not refined"));
        self.player.loader.gpu.heaps.forget_shortages();
        self.tell(Event::StillAbandoned);
        self.toggle_refinement()
    }

    fn request(&mut self, needs: Needs) {
        self.background.request(self.schedule.ask(), needs);
    }

    /// Asks for nothing, so that the scene shrinks to a budget that a failure has lowered.
    pub fn give_memory_back(&mut self) -> Result<()> {
        self.player.renderer.wait()?;
        self.player.renderer.free_still()?;
        self.tell(Event::StillAbandoned);
        self.tell(Event::Changed);
        self.request(Needs::new(&self.player.scene.tables));
        Ok(())
    }

    fn time(&self) -> f32 {
        self.clock.time(self.player.scene.tables.scene.time_range)
    }

    fn take(&mut self, arrival: Arrival) {
        match arrival {
            Arrival::Status(status) => self.status = status,
            Arrival::Progress(progress, scene) => {
                match scene {
                    Some(scene) if progress == Progress::Reloaded => {
                        self.player.reload(scene);
                        (self.is_reloaded, self.blank) = (true, None);
                    }
                    Some(scene) => self.player.stream_in(scene),
                    None => {}
                }
                self.tell(Event::Loader(progress));
            }
        }
    }

    /// Waits for one step toward what the view needs. Returns whether there was one to take.
    fn stream_a_step(&mut self, time: f32) -> Result<bool> {
        self.player.renderer.wait()?;
        self.player.renderer.free_still_if_crowded()?;
        let (_, needs) = self.player.plan(time, self.extent, Method::RealTime)?;
        self.request(needs);
        while !self.schedule.is_settled()
            && let Ok(arrival) = self.background.arrivals.recv()
        {
            let is_scene = matches!(arrival, Arrival::Progress(_, Some(_)));
            self.take(arrival);
            if is_scene {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn draw(&mut self, time: f32, extent: vk::Extent2D, present: impl FnOnce(&Player) -> Result<()>) -> Result<()> {
        let start = Instant::now();
        self.extent = extent;
        self.player.renderer.free_still_if_crowded()?;
        // A changed mesh would otherwise flash up at its coarsest.
        if std::mem::take(&mut self.is_reloaded) && self.player.scene.resident.loaded_pages > 0 {
            self.stream_a_step(time)?;
        }
        let (plan, needs) = self.player.plan(time, extent, Method::RealTime)?;
        self.player.draw(plan, extent)?;
        present(&self.player)?;
        if self.player.stats.frame_ms.is_empty() {
            self.player.renderer.wait()?;
        }
        self.player.frame_done(start);
        self.request(needs);
        self.player.renderer.warm_up(&self.player.scene);
        let Player { renderer, cameras, .. } = &self.player;
        let refines = renderer.settings.refines && !renderer.settings.colors_clusters && !cameras.is_debugging();
        self.tell(Event::FrameDrawn { refines, is_blank: self.blank.is_some() });
        Ok(())
    }
}
