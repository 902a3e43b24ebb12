//! Plays without a display: one screenshot, or a script in either of Scene'72's two dialects.
//!
//! It may use every module but `cli` and `window`.

mod lines;
mod script;

use crate::error::{Error, Kind, Level, Result, say};
use crate::gpu::{Gpu, Instance};
use crate::load::{Allowance, BuildState, Follower, OpenPak, Streamer};
use crate::options::{Options, Script};
use crate::player::Player;
use crate::scene::Needs;
use lines::Lines;
use script::{Command, Event};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::time::Instant;

pub fn run(options: &Options, follower: Follower, open: OpenPak) -> Result<()> {
    let script = options.script.as_ref().map(open_script).transpose()?;
    let gpu = Gpu::new(Instance::new(options.validate, &[])?, options.physical_device.as_deref(), None)?;
    let (player, streamer) = Player::new(options, gpu, open, false)?;
    let mut run = Run { player, streamer, follower, options, has_explained: false };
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

struct Run<'a> {
    player: Player,
    streamer: Streamer,
    follower: Follower,
    options: &'a Options,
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
        let mut lines = Lines::new(reader, name).map_err(unreadable)?;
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
        match command {
            Command::Advance { seconds, file } => {
                clock.time += clock.rate * seconds;
                self.draw(clock.time)?;
                file.map_or(Ok(()), |file| self.save(file.as_ref()))?;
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
            self.player.reload(scene);
        }
        if self.follower.next_state() == Some(BuildState::Draft) {
            say(Level::Note, "drawing drafts of the assets that s72c is still baking");
        }
        loop {
            let room = self.player.loader.gpu.heaps.room();
            match self.stream_and_draw(time) {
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

    fn stream_and_draw(&mut self, time: f64) -> Result<()> {
        loop {
            let start = Instant::now();
            let (plan, needs) = self.player.plan(time as f32, self.options.drawing_size)?;
            let streamed = self.streamer.step(&self.player.scene, &needs, Allowance::ALL);
            match streamed.map_err(|error| Error::file("load", &self.options.pak, error)) {
                Ok(Some(scene)) => self.player.stream_in(scene),
                Ok(None) => {
                    self.player.draw(plan, self.options.drawing_size)?;
                    self.player.renderer.wait()?;
                    self.player.frame_done(start);
                    return Ok(());
                }
                // As with any other bad save, the next one may put it right.
                Err(error) if self.follower.has_changed() => self.follower.warn(error),
                Err(error) => return Err(error),
            }
        }
    }

    fn save(&mut self, path: &Path) -> Result<()> {
        let screenshot = self.player.renderer.screenshot()?;
        screenshot.save(path)?;
        if !self.has_explained
            && let Some(reason) = self.player.why_blank(&screenshot.rgb)
        {
            say(Level::Warning, format_args!("{}: {reason}", path.display()));
            self.has_explained = true;
        }
        Ok(())
    }
}
