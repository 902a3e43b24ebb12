//! One file as it plays in the window: its player and clock, and the thread and the compiler that keep it current.

use super::background::{Arrival, Background, Job};
use super::clock::Clock;
use super::controls::Action;
use super::opening::Opening;
use super::refinement::{Refinement, Stage};
use crate::error::{Error, Kind, Level, Result, say};
use crate::gpu::Gpu;
use crate::load::{Activity, Allowance, BuildState, OpenPak, scene_inputs};
use crate::options::Options;
use crate::output::Guard;
use crate::player::Player;
use crate::render::Method;
use crate::scene::Needs;
use crate::source::Compilation;
use ash::vk;
use glam::Vec3;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Reading a frame back stalls the GPU, so it is looked at only after this long without input or a change.
const BLANK_CHECK_DELAY: Duration = Duration::from_millis(500);

pub struct Playing {
    /// It is asked for nothing until the first frame is up, so that loading does not compete with that.
    background: Background,
    pub player: Player,
    /// After all that has its pak open.
    pub compilation: Option<Compilation>,
    pub options: Options,
    guard: Guard,
    pub build_state: BuildState,
    pub activity: Activity,
    /// Whether another file is on its way into the window.
    pub is_leaving: bool,
    /// Why the scene is not what the pak now holds.
    pub failure: Option<Error>,
    /// Why the frame shows nothing.
    pub blank: Option<String>,
    /// When to look whether it does.
    blank_check: Option<Instant>,
    clock: Clock,
    refinement: Refinement,
    /// Whether the loader has done all that it can for the last request.
    is_settled: bool,
    /// Of the last frame.
    extent: vk::Extent2D,
    /// Whether anything but the time has changed since the last frame.
    is_changed: bool,
    /// Whether the pak has.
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
            let (_, needs) = player.plan(
                clock.time(player.scene.tables.scene.time_range),
                options.drawing_size,
                Method::RealTime,
            )?;
            let streamed = streamer.step(&player.scene, &needs, Allowance::FIRST_FRAME);
            if let Some(scene) = streamed.map_err(|error| Error::file("load", &options.pak, error))? {
                player.stream_in(scene);
            }
        }
        let (loader, scene) = (player.loader.clone(), player.scene.clone());
        Ok(Self {
            background: Background::start(Job { loader, follower, streamer, scene }, wake),
            player,
            compilation,
            guard,
            build_state: state,
            activity: Activity::default(),
            is_leaving: false,
            failure: None,
            blank: None,
            blank_check: None,
            clock,
            refinement: Refinement::new(options.samples),
            is_settled: false,
            extent: options.drawing_size,
            options,
            is_changed: true,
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

    /// Whether the last frame is out of date.
    pub fn wants_frame(&self) -> bool {
        self.is_changed
    }

    pub fn wants_sample(&self) -> bool {
        self.refinement.stage() == Stage::Sampling && self.may_refine()
    }

    /// When [`Self::update`] next has something to do, if nothing happens before.
    pub fn deadline(&self) -> Option<Instant> {
        let rest = match self.refinement.stage() {
            Stage::Resting(until) if self.is_settled && self.may_refine() => Some(until),
            _ => None,
        };
        rest.into_iter().chain(self.blank_check).min()
    }

    /// A compiler that is at work will soon replace the picture, and may need the processor that draws it.
    fn may_refine(&self) -> bool {
        let Activity { is_building, has_drafts } = self.activity;
        !(self.is_changed || self.is_animating() || is_building || has_drafts || self.is_leaving)
    }

    pub fn is_animating(&self) -> bool {
        let [first, last] = self.player.scene.tables.scene.time_range;
        self.clock.is_running() && first < last
    }

    /// The camera, the clock and the refinement, for the window's title.
    pub fn describe(&self) -> String {
        let paused = if self.clock.is_running() { String::new() } else { format!(", paused at {:.2} s", self.time()) };
        format!(
            "{:.200}{paused}{}",
            self.player.cameras.describe(&self.player.scene.tables),
            self.refinement.describe()
        )
    }

    pub fn act(&mut self, action: Action) -> Result<()> {
        let (time, extent) = (self.time(), self.extent);
        self.is_changed = true;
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
            Action::ToggleRefinement => self.toggle_refinement()?,
            // These are the window's.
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
        self.is_changed = true;
    }

    pub fn save_screenshot(&mut self) -> Result<PathBuf> {
        let time = self.time();
        if self.is_changed || self.refinement.drawn() == 0 {
            while self.stream_a_step(time)? {}
            // Drawn afresh, so that it shows the keys pressed before it.
            self.draw(time, self.extent, |_| Ok(()))?;
            self.is_changed = true;
        }
        let unused =
            (1..).map(|number: u64| PathBuf::from(format!("screenshot-{number}.png"))).find(|path| !path.exists());
        let path = unused.unwrap_or_default();
        self.guard.check_frame(&path)?;
        self.player.renderer.screenshot()?.save(&path).map(|()| path)
    }

    /// Hands `present` a frame of this size. If only the window's text has changed, that is the last one again.
    pub fn show(&mut self, extent: vk::Extent2D, present: impl FnOnce(&Player) -> Result<()>) -> Result<()> {
        self.is_changed |= extent != self.extent;
        if self.is_changed || self.is_animating() {
            return self.draw(self.time(), extent, present);
        }
        if self.wants_sample() {
            self.draw_sample().or_else(|error| self.stop_refining(error))?;
        }
        present(&self.player)
    }

    /// Takes what the thread has loaded, looks at the frame if that is due, and readies the refinement.
    pub fn update(&mut self) -> Result<()> {
        self.compilation.iter_mut().for_each(Compilation::keep_locked);
        while let Some(arrival) = self.background.next_arrival() {
            self.take(arrival);
        }
        if self.blank_check.take_if(|due| *due <= Instant::now()).is_some() && !self.is_changed {
            let frame = self.player.renderer.screenshot().ok();
            self.blank = frame.and_then(|frame| self.player.why_blank(&frame.rgb));
        }
        match self.refinement.stage() {
            _ if !self.is_settled || !self.may_refine() => {}
            Stage::Resting(until) if until <= Instant::now() => {
                self.load_for_still().or_else(|error| self.stop_refining(error))?
            }
            Stage::Loading => self.refinement.enter(Stage::Sampling),
            _ => {}
        }
        Ok(())
    }

    fn load_for_still(&mut self) -> Result<()> {
        // The loader counts on what it has evicted being freed.
        self.player.renderer.wait()?;
        if !self.player.renderer.make_room_for_still(&self.player.scene.tables, self.extent)? {
            self.refinement.enter(Stage::Idle);
            return Ok(());
        }
        let (_, needs) = self.player.plan(self.time(), self.extent, self.refinement.next_sample())?;
        self.request(needs);
        self.refinement.enter(Stage::Loading);
        Ok(())
    }

    fn draw_sample(&mut self) -> Result<()> {
        let (plan, needs) = self.player.plan(self.time(), self.extent, self.refinement.next_sample())?;
        // It is waited for, so that a real-time frame never queues behind several.
        self.player.accumulate(plan, self.extent)?;
        self.player.stats.samples_drawn += 1;
        self.refinement.note_sample();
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
        self.refinement.restart(false);
        self.toggle_refinement()
    }

    fn request(&mut self, needs: Needs) {
        self.background.request(&self.player.scene, needs);
        self.is_settled = false;
    }

    /// Asks for nothing, so that the scene shrinks to a budget that a failure has lowered.
    pub fn give_memory_back(&mut self) -> Result<()> {
        self.player.renderer.wait()?;
        self.player.renderer.free_still()?;
        self.refinement.restart(false);
        self.is_changed = true;
        self.request(Needs::new(&self.player.scene.tables));
        Ok(())
    }

    fn time(&self) -> f32 {
        self.clock.time(self.player.scene.tables.scene.time_range)
    }

    fn take(&mut self, arrival: Arrival) {
        match arrival {
            // What arrives for a still does not start it afresh.
            Arrival::Streamed(scene) if self.refinement.has_begun() => {
                // After an eviction the loader waits to be asked again.
                self.is_settled |= scene.resident.evictions > 0;
                self.player.stream_in(scene);
                return self.refinement.ask_again_if(self.is_settled);
            }
            Arrival::Streamed(scene) => self.player.stream_in(scene),
            Arrival::Changed(scene) => {
                self.player.reload(scene);
                (self.is_reloaded, self.blank) = (true, None);
            }
            Arrival::State(state) => {
                self.build_state = state;
                return;
            }
            Arrival::Activity(activity) => {
                self.activity = activity;
                return;
            }
            Arrival::Failure(failure) => {
                self.failure = failure;
                return;
            }
            Arrival::Settled(number) => {
                self.is_settled |= self.background.is_last(number);
                return;
            }
        }
        self.is_changed = true;
    }

    /// Waits for one step toward what the view needs. Returns whether there was one to take.
    fn stream_a_step(&mut self, time: f32) -> Result<bool> {
        self.player.renderer.wait()?;
        self.player.renderer.free_still_if_crowded(&self.player.scene.tables)?;
        let (_, needs) = self.player.plan(time, self.extent, Method::RealTime)?;
        self.request(needs);
        while let Some(arrival) = self.background.wait_for_arrival() {
            let is_scene = matches!(arrival, Arrival::Streamed(_) | Arrival::Changed(_));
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
        self.player.renderer.free_still_if_crowded(&self.player.scene.tables)?;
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
        self.refinement
            .restart(renderer.settings.refines && !renderer.settings.colors_clusters && !cameras.is_debugging());

        // While the reason is on show, it is kept current even if frames keep coming.
        let (was_changed, due) = (std::mem::take(&mut self.is_changed), Instant::now() + BLANK_CHECK_DELAY);
        if self.blank.is_some() {
            self.blank_check.get_or_insert(due);
        } else if was_changed {
            self.blank_check = Some(due);
        }
        Ok(())
    }
}
