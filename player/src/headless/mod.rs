//! Plays without a display: one screenshot, or a script in either of Scene'72's two dialects.
//!
//! It may use every module but `cli` and `window`.

mod lines;
mod progress;
mod script;

use crate::error::{Error, Kind, Level, Result, say};
use crate::gpu::{Gpu, Instance};
use crate::load::{Allowance, BuildState, Follower, OpenPak, Streamer, scene_inputs};
use crate::options::{Options, Script};
use crate::output::Guard;
use crate::player::Player;
use crate::render::{FramePlan, MULTISAMPLE_OFFSETS, Method, PassTimes, Radiance, Sample};
use crate::scene::Needs;
use ash::vk;
use glam::Vec2;
use lines::Lines;
use progress::Progress;
use script::{Command, Event};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::time::Instant;

pub fn run(options: &Options, mut follower: Follower, open: OpenPak) -> Result<()> {
    let script = options.script.as_ref().map(open_script).transpose()?;
    let mut guard = Guard::new(options)?;
    guard.protect(scene_inputs(&follower.path, &options.pak, &open.tables))?;
    if let Some(Script::Events(path)) = &options.script {
        check_frames(path, &guard)?;
    }
    let gpu = Gpu::headless(Instance::new(options.validate, &[])?, options.physical_device.as_deref())?;
    let open = follower.wait_past_draft(open, &gpu, options.memory_budget)?;
    let (player, streamer) = Player::new(options, gpu, open, false)?;
    let mut run = Run { player, streamer, follower, guard, options, time: 0.0, has_explained: false };
    let start_time = f64::from(options.time.unwrap_or(0.0));

    if let Some((reader, name)) = script {
        run.play(reader, &name, start_time)?;
    }
    if let Some(path) = &options.screenshot {
        if run.player.stats.frame_ms.is_empty() {
            run.draw(start_time)?;
        }
        run.save(path)?;
    }
    run.player.finish(options)
}

/// The script, and what to call it.
fn open_script(script: &Script) -> Result<(Box<dyn BufRead>, String)> {
    Ok(match script {
        Script::StandardInput => (Box::new(io::stdin().lock()), "standard input".into()),
        Script::Events(path) => {
            let file = File::open(path).map_err(|error| Error::file("read", path, error))?;
            (Box::new(BufReader::new(file)), path.display().to_string())
        }
    })
}

/// Checks the names of a script's frames before the first is drawn, unless it is a pipe, which can be read only once.
fn check_frames(script: &Path, guard: &Guard) -> Result<()> {
    // On macOS, opening one of these shares the position of the descriptor that is being read.
    if !script.is_file() || script.starts_with("/dev/fd") || script == "/dev/stdin" {
        return Ok(());
    }
    let unreadable = |error| Error::file("read", script, error);
    let mut lines = File::open(script).and_then(|file| Lines::new(BufReader::new(file), None)).map_err(unreadable)?;
    while let Some(line) = lines.next_line().map_err(unreadable)? {
        if let Some(file) = script::parse(&line).ok().and_then(|command| command.file()) {
            guard.check_frame(file.as_ref())?;
        }
    }
    Ok(())
}

struct Run<'a> {
    player: Player,
    streamer: Streamer,
    follower: Follower,
    guard: Guard,
    options: &'a Options,
    /// The animation's time in the last frame.
    time: f32,
    /// Whether a blank frame has been warned of. One warning stands for all.
    has_explained: bool,
}

/// The animation's `time` at the timestamp `since`, and how fast it has run from then. All are in seconds.
struct Clock {
    since: f64,
    time: f64,
    rate: f64,
}

impl Run<'_> {
    fn play(&mut self, reader: impl BufRead, name: &str, start_time: f64) -> Result<()> {
        let unreadable = |error| Error::new(format_args!("cannot read {name}: {error}"));
        let mut lines = Lines::new(reader, Some(name)).map_err(unreadable)?;
        let mut clock = Clock { since: 0.0, time: start_time, rate: 1.0 };
        let (mut number, mut any_obeyed, mut any_skipped) = (0_u64, false, false);
        while let Some(line) = lines.next_line().map_err(unreadable)? {
            number += 1;
            let command = script::parse(&line).and_then(|command| match command {
                Command::Timed { event: Event::Save(_), .. } if self.player.stats.frame_ms.is_empty() => {
                    Err("no frame has been drawn yet")
                }
                command => Ok(command),
            });
            match command {
                Ok(command) => {
                    self.obey(command, &mut clock)?;
                    any_obeyed = true;
                }
                Err(_) if line.trim().is_empty() => {}
                Err(reason) => {
                    say(Level::Warning, format_args!("skipped line {number}, \"{:.80}\": {reason}", line.trim()));
                    any_skipped = true;
                }
            }
        }
        if any_skipped && !any_obeyed {
            return Err(Error::new(format_args!("{name} has no valid line, so nothing was drawn")));
        }
        Ok(())
    }

    fn obey(&mut self, command: Command, clock: &mut Clock) -> Result<()> {
        command.file().map_or(Ok(()), |file| self.guard.check_frame(file.as_ref()))?;
        match command {
            Command::Advance { seconds, file } => {
                clock.time += clock.rate * seconds;
                self.draw(clock.time)?;
                if let Some(file) = file.map(Path::new) {
                    // Drawing may have loaded a new pak, with new inputs.
                    self.guard.check_frame(file)?;
                    self.save(file)?;
                }
            }
            Command::Timed { seconds: now, event } => match event {
                Event::Available => self.draw(clock.time + clock.rate * (now - clock.since))?,
                Event::Play { time, rate } => *clock = Clock { since: now, time, rate },
                Event::Save(file) => self.save(file.as_ref())?,
                // A reader that has closed the pipe wants no more marks, but the frames still count.
                Event::Mark(words) => drop(writeln!(io::stdout(), "MARK {words}")),
            },
        }
        Ok(())
    }

    /// Draws the pak as it now is on disk, with all that the view needs of it, and waits for the frame.
    fn draw(&mut self, time: f64) -> Result<()> {
        if let Some(scene) = self.follower.poll(&self.player.loader, &self.player.scene, &mut self.streamer) {
            self.guard.protect(scene_inputs(&self.follower.path, &self.options.pak, &scene.tables))?;
            self.player.reload(scene);
        }
        if self.follower.next_state() == Some(BuildState::Draft) {
            say(Level::Note, "drawing drafts of the assets that s72c is still baking");
        }
        self.time = time as f32;
        loop {
            let room = self.player.loader.gpu.heaps.room();
            let drawn =
                if let Some(samples) = self.options.samples { self.draw_still(samples) } else { self.draw_frame() };
            match drawn {
                // The failure has lowered the budget, so a step that asks for nothing gives memory back.
                Err(error) if error.kind == Kind::OutOfMemory && self.player.loader.gpu.heaps.room() < room => {
                    let nothing = Needs::new(&self.player.scene.tables);
                    if let Some(scene) = self.streamer.step(&self.player.scene, &nothing, Allowance::ALL)? {
                        self.player.stream_in(scene);
                    }
                }
                drawn => return drawn,
            }
        }
    }

    fn draw_frame(&mut self) -> Result<()> {
        let (plan, start) = self.stream_and_plan(Method::RealTime)?;
        self.player.draw(plan, self.options.drawing_size)?;
        self.player.renderer.wait()?;
        self.player.frame_done(start);
        Ok(())
    }

    fn draw_still(&mut self, samples: u32) -> Result<()> {
        let (mut progress, mut start, mut total) = (Progress::new(samples), None, None::<PassTimes>);
        for index in 0..samples {
            progress.show(index);
            let method = Method::Still { sample: Sample(index), opacity: (index + 1 == samples).then_some(1.0) };
            let (plan, planned) = self.stream_and_plan(method)?;
            start.get_or_insert(planned);
            if let Some(times) = self.player.accumulate(plan, self.options.drawing_size)? {
                *total.get_or_insert_default() += times;
            }
            self.player.stats.samples_drawn += 1;
        }
        self.player.renderer.pass_times.extend(total);
        start.into_iter().for_each(|start| self.player.frame_done(start));
        Ok(())
    }

    /// Returns the radiance of the last still, or else of the last frame, which is drawn again for it.
    fn radiance(&mut self) -> Result<Radiance> {
        if let Some(samples) = self.options.samples {
            return self.player.renderer.radiance(samples);
        }
        let is_multisampled = self.player.renderer.settings.samples != vk::SampleCountFlags::TYPE_1;
        let offsets = if is_multisampled { &MULTISAMPLE_OFFSETS[..] } else { &[Vec2::ZERO] };
        let mut mean =
            Radiance(image::Rgb32FImage::new(self.options.drawing_size.width, self.options.drawing_size.height));
        for &offset in offsets {
            let (plan, _) = self.stream_and_plan(Method::Radiance(offset))?;
            self.player.accumulate(plan, self.options.drawing_size)?;
            let frame = self.player.renderer.radiance(1)?;
            mean.0.iter_mut().zip(frame.0.iter()).for_each(|(mean, value)| *mean += value / offsets.len() as f32);
        }
        Ok(mean)
    }

    /// Loads all that a frame needs. Returns its plan, and when the work on that began.
    fn stream_and_plan(&mut self, method: Method) -> Result<(FramePlan, Instant)> {
        loop {
            let start = Instant::now();
            let (plan, needs) = self.player.plan(self.time, self.options.drawing_size, method)?;
            let streamed = self.streamer.step(&self.player.scene, &needs, Allowance::ALL);
            match streamed.map_err(|error| Error::file("load", &self.options.pak, error)) {
                Ok(Some(scene)) => self.player.stream_in(scene),
                Ok(None) => return Ok((plan, start)),
                // As with any other bad save, the next one may put it right.
                Err(error) if self.follower.has_changed() => self.follower.warn(error),
                Err(error) => return Err(error),
            }
        }
    }

    fn save(&mut self, path: &Path) -> Result<()> {
        let _span = tracing::info_span!("save picture").entered();
        let mut screenshot = self.player.renderer.screenshot()?;
        if let Some(format) = Radiance::format_of(path) {
            let radiance = self.radiance()?;
            radiance.save(path, format)?;
            // The file holds light that is too faint for the picture.
            screenshot.rgb = radiance.0.iter().map(|&value| u8::from(value > 0.0)).collect();
        } else {
            screenshot.save(path)?;
        }
        if !self.has_explained
            && let Some(reason) = self.player.why_blank(&screenshot.rgb)
        {
            say(Level::Warning, format_args!("{}: {reason}", path.display()));
            self.has_explained = true;
        }
        Ok(())
    }
}
