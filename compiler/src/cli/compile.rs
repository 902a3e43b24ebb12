//! The commands that read a scene: compiling, once or on every change, and checking.

use super::arguments::{CompileFlags, InputFlags};
use super::play::Player;
use super::terminal::{say, with_progress};
use crate::build::summary::counted;
use crate::build::{Build, Compiler};
use crate::diagnostic::MessageFormat;
use crate::io::output;
use crate::watch::Watch;
use std::path::Path;
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The player that `--play` started, where the handler of Ctrl-C can reach it.
static PLAYER: Mutex<Option<Player>> = Mutex::new(None);

pub fn check(scene: &Path, flags: &InputFlags) -> ExitCode {
    let is_human = matches!(flags.message_format, MessageFormat::Human);
    let build = with_progress(is_human, |progress| Compiler::new(flags.options()).check(scene, progress));
    build.report.print(flags.message_format);
    if is_human {
        say(&format!("checked {}: {}", scene.display(), problems(&build)));
    }
    if build.succeeded() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

pub fn run(scene: &Path, flags: &CompileFlags) -> ExitCode {
    // Without the handler, the next build tidies up what this one leaves.
    ctrlc::set_handler(|| {
        let mut player = player();
        player.iter_mut().for_each(Player::close);
        output::tidy_and_exit(super::INTERRUPTED)
    })
    .ok();

    let pak = flags.output.clone().unwrap_or_else(|| scene.with_extension("pak"));
    let job = Job { compiler: Compiler::new(flags.options()), scene, pak: &pak, flags };
    let result = if flags.watch || flags.poll { job.watch() } else { job.once() };
    result.unwrap_or_else(|status| status)
}

struct Job<'a> {
    compiler: Compiler,
    scene: &'a Path,
    pak: &'a Path,
    flags: &'a CompileFlags,
}

impl Job<'_> {
    fn once(&self) -> Result<ExitCode, ExitCode> {
        if !self.build().succeeded() {
            return Err(ExitCode::FAILURE);
        }
        if !self.flags.play {
            return Ok(ExitCode::SUCCESS);
        }
        self.play()?;
        loop {
            if let Some(status) = player_outcome() {
                return Ok(status);
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    fn watch(&self) -> Result<ExitCode, ExitCode> {
        let mut watch = Watch::new(self.scene, self.flags.poll);
        if self.is_human() {
            say(&format!("watching {} and its inputs; Ctrl-C stops", self.scene.display()));
        }
        loop {
            let build = self.build();
            if build.succeeded() {
                self.play()?;
            }
            if let Some(trouble) = watch.follow(build.dependencies).filter(|_| self.is_human()) {
                say(&format!("note: polling for changes, since the system cannot report them: {trouble}"));
            }
            if let Some(status) = watch.wait(player_outcome) {
                return Ok(status);
            }
        }
    }

    fn build(&self) -> Build {
        let start = Instant::now();
        let build = with_progress(self.is_human(), |progress| self.compiler.compile(self.scene, self.pak, progress));
        let time = match start.elapsed() {
            time if time.as_secs() == 0 => format!("{} ms", time.as_millis()),
            time => format!("{:.1} s", time.as_secs_f32()),
        };
        build.report.print(self.flags.input.message_format);
        let pak = self.pak.display();
        match &build.summary {
            _ if !self.is_human() => {}
            Some(summary) => {
                if let Some(trouble) = &summary.activity.cache_trouble {
                    say(&format!("note: cannot write to the cache in {trouble}"));
                }
                say(&format!("wrote {pak} in {time}: {summary}"));
            }
            None if self.pak.is_file() => say(&format!("failed with {}; {pak} is unchanged", problems(&build))),
            None => say(&format!("failed with {}", problems(&build))),
        }
        build
    }

    /// Starts the player if one is wanted and has not been started.
    fn play(&self) -> Result<(), ExitCode> {
        let mut player = player();
        if self.flags.play && player.is_none() {
            *player = Some(Player::start(self.pak)?);
        }
        Ok(())
    }

    /// With JSON, standard error holds nothing but diagnostics.
    fn is_human(&self) -> bool {
        matches!(self.flags.input.message_format, MessageFormat::Human)
    }
}

fn problems(build: &Build) -> String {
    let counts = [(build.report.errors(), "error"), (build.report.warnings(), "warning")];
    let found: Vec<_> = counts.iter().filter(|it| it.0 > 0).map(|&(count, noun)| counted(count as u64, noun)).collect();
    if found.is_empty() { "no problems".into() } else { found.join(" and ") }
}

fn player() -> MutexGuard<'static, Option<Player>> {
    PLAYER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn player_outcome() -> Option<ExitCode> {
    player().as_mut()?.outcome()
}
