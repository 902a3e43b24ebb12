//! Plays without a display: one screenshot, or a script in either of Scene'72's two dialects.
//!
//! It may use every module but `cli` and `window`.

use crate::error::{Error, Level, Result, say};
use crate::gpu::{Gpu, Instance};
use crate::load::{Follower, OpenPak};
use crate::options::{Options, Script};
use crate::player::Player;
use std::io::{BufRead, Write};
use std::path::Path;
use std::time::Instant;

pub fn run(options: &Options, follower: Follower, open: OpenPak) -> Result<()> {
    let events = match &options.script {
        Some(Script::Events(path)) => Some(read_events(path)?),
        _ => None,
    };
    let gpu = Gpu::new(Instance::new(options.validate, &[])?, options.physical_device.as_deref(), None)?;
    let (player, _) = Player::new(options, gpu, &open, false)?;
    drop(open);
    let mut run = Run { player, follower, options };
    let start_time = f64::from(options.time.unwrap_or(0.0));

    if let Some(events) = events {
        run.play_events(&events, start_time)?;
    } else if options.script.is_some() {
        run.play_standard_input(start_time)?;
    }
    if let Some(path) = &options.screenshot {
        if run.player.stats.frame_ms.is_empty() {
            run.draw(start_time)?;
        }
        run.save(path)?;
    }
    run.player.finish(options)
}

struct Run<'a> {
    player: Player,
    follower: Follower,
    options: &'a Options,
}

impl Run<'_> {
    /// Each line is `AVAILABLE dt [file]`.
    fn play_standard_input(&mut self, mut time: f64) -> Result<()> {
        for (number, line) in (1..).zip(std::io::stdin().lock().split(b'\n')) {
            let line = line.map_err(|error| Error::new(error).context("cannot read standard input"))?;
            let line = String::from_utf8_lossy(&line);
            let (command, rest) = first_word(&line);
            let (step, file) = first_word(rest);
            match (command, finite(step)) {
                ("", _) => {}
                ("AVAILABLE", Some(step)) => {
                    time += step;
                    self.draw(time)?;
                    if !file.is_empty() {
                        self.save(file.as_ref())?;
                    }
                }
                _ => skip(number, &line, "expected `AVAILABLE dt [file.ppm]`"),
            }
        }
        Ok(())
    }

    /// Each line is `microseconds TYPE arguments`.
    fn play_events(&mut self, events: &str, start_time: f64) -> Result<()> {
        // The animation's time at some moment, and how fast it has run since.
        let (mut since, mut time, mut rate) = (0.0, start_time, 1.0);
        for (number, line) in (1..).zip(events.lines()).filter(|(_, line)| !line.trim().is_empty()) {
            let (stamp, rest) = first_word(line);
            let (command, arguments) = first_word(rest);
            let (first, second) = first_word(arguments);
            match (finite(stamp).map(|microseconds| microseconds / 1e6), command, finite(first).zip(finite(second))) {
                (None, ..) => skip(number, line, "expected a time in microseconds first"),
                (Some(now), "AVAILABLE", _) => self.draw(time + rate * (now - since))?,
                (Some(now), "PLAY", Some(clock)) => (since, (time, rate)) = (now, clock),
                (_, "SAVE", _) if self.player.stats.frame_ms.is_empty() => {
                    skip(number, line, "no frame has been drawn yet")
                }
                (_, "SAVE", _) if !arguments.is_empty() => self.save(arguments.as_ref())?,
                // A reader that has closed the pipe wants no more marks, but the frames still count.
                (_, "MARK", _) => drop(writeln!(std::io::stdout(), "MARK {arguments}")),
                _ => skip(number, line, "expected AVAILABLE, `PLAY t rate`, `SAVE file.ppm` or `MARK words`"),
            }
        }
        Ok(())
    }

    /// Draws the pak as it now is on disk, and waits for the frame.
    fn draw(&mut self, time: f64) -> Result<()> {
        if let Some(scene) = self.follower.poll(&self.player.loader, &self.player.scene) {
            self.player.reload(scene);
        }
        let start = Instant::now();
        self.player.draw(time as f32, self.options.drawing_size)?;
        self.player.renderer.wait()?;
        self.player.frame_done(start);
        Ok(())
    }

    fn save(&mut self, path: &Path) -> Result<()> {
        self.player.renderer.screenshot()?.save(path)
    }
}

fn read_events(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).map_err(|error| Error::file("read", path, error))?;
    let (text, _, has_stray_bytes) = encoding_rs::UTF_8.decode(&bytes);
    if has_stray_bytes {
        say(
            Level::Warning,
            format_args!("{} is not UTF-8, so some of its letters are lost; save it as UTF-8", path.display()),
        );
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The first word and the rest, both trimmed, also of a byte-order mark.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start_matches('\u{feff}').trim();
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

fn finite(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number: &f64| number.is_finite())
}

fn skip(number: usize, line: &str, reason: &str) {
    say(Level::Warning, format_args!("skipped line {number}, \"{:.80}\": {reason}", line.trim()));
}
