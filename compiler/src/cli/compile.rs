//! The commands that read a scene: compiling, once or on every change, checking and converting.

use super::arguments::{CompileFlags, InputFlags};
use super::play::Player;
use super::terminal::{say, with_progress};
use super::{signals, trace};
use crate::bake::store::{Quality, Stop};
use crate::build::summary::counted;
use crate::build::{Build, Compiler, converted_path};
use crate::diagnostic::MessageFormat;
use crate::io::output;
use crate::watch::{Relay, Watch};
use std::path::Path;
use std::process::ExitCode;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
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

pub fn convert(model: &Path, out: &Path, flags: &InputFlags) -> ExitCode {
    let is_human = matches!(flags.message_format, MessageFormat::Human);
    signals::tidy_on_interrupt();
    let out = &converted_path(model, out);
    let (build, files) =
        with_progress(is_human, |progress| Compiler::new(flags.options()).convert(model, out, progress));
    build.report.print(flags.message_format);
    match (is_human, build.succeeded()) {
        (false, _) => {}
        (true, true) => say(&format!("wrote {} and {} beside it", out.display(), counted(files as u64, "file"))),
        (true, false) => say(&format!("failed with {}", problems(&build))),
    }
    if build.succeeded() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

pub fn run(scene: &Path, flags: &CompileFlags) -> ExitCode {
    let pak = flags.output.clone().unwrap_or_else(|| scene.with_extension("pak"));
    let is_watching = flags.watch || flags.poll;
    let compiler = if is_watching { Compiler::watching(flags.options()) } else { Compiler::new(flags.options()) };
    if let Some(Err(status)) = flags.trace.as_deref().map(|path| trace::start(path, &compiler.outputs(&pak))) {
        return status;
    }
    let relay = Arc::new(Relay::new(&pak));
    let stop = {
        let relay = relay.clone();
        move || {
            let mut player = player();
            player.iter_mut().for_each(Player::close);
            let _silence = relay.retract();
            trace::finish().ok();
            output::tidy_and_exit(super::INTERRUPTED)
        }
    };
    if flags.until_eof {
        signals::on_end_of_input(stop.clone());
    }
    signals::on_interrupt(stop);

    let job = Job { compiler, scene, pak: &pak, flags };
    let result = if is_watching { job.watch(&relay) } else { job.once() };
    drop(relay.retract());
    trace::finish().and(result).unwrap_or_else(|status| status)
}

/// Closes the relay however the watch ends, so that the thread behind it ends too.
struct Closing<'a>(&'a Relay);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

struct Job<'a> {
    compiler: Compiler,
    scene: &'a Path,
    pak: &'a Path,
    flags: &'a CompileFlags,
}

impl Job<'_> {
    fn once(&self) -> Result<ExitCode, ExitCode> {
        let start = Instant::now();
        let build = with_progress(self.is_human(), |progress| self.compiler.compile(self.scene, self.pak, progress));
        self.report(&build, start);
        if !build.succeeded() {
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

    fn watch(&self, relay: &Relay) -> Result<ExitCode, ExitCode> {
        let mut watch = Watch::new(self.scene, self.flags.poll);
        self.say(format_args!("watching {} and its inputs; Ctrl-C stops", self.scene.display()));
        std::thread::scope(|scope| {
            let _closing = Closing(relay);
            let finisher = scope.spawn(|| {
                relay.finish_builds(&self.compiler, |start, finish| {
                    with_progress(self.is_human(), finish).inspect(|build| self.report(build, start));
                })
            });
            let stop = || match relay.has_a_scene().then(|| self.play()) {
                Some(Err(status)) => Some(status),
                // It can only have panicked, which the end of the scope passes on.
                _ if finisher.is_finished() => Some(ExitCode::FAILURE),
                _ => player_outcome(),
            };
            relay.announce_building();
            loop {
                self.build_preview(&mut watch, relay);
                if let Some(status) = watch.wait_for_change(stop) {
                    return Ok(status);
                }
                // The announcement is a file, which would keep `rm -r` or git from removing the folder that it is in.
                if watch.has_lost_an_input() {
                    watch.let_settle();
                    relay.announce_building();
                } else {
                    relay.announce_building();
                    watch.let_settle();
                }
            }
        })
    }

    /// Runs the first stage of a build, and leaves the second to `relay`.
    fn build_preview(&self, watch: &mut Watch, relay: &Relay) {
        let start = Instant::now();
        let stage = |progress: &_| self.compiler.stage(self.scene, self.pak, Quality::Draft, progress);
        let staged = with_progress(self.is_human(), stage);
        let was_cancelled = staged.as_ref().is_err_and(|stopped| stopped.stop != Stop::Failed);
        let (dependencies, failure) = match staged {
            Ok(staged) => {
                if let drafts @ 1.. = staged.drafts() {
                    self.say(format_args!("drafted {} in {}; baking", counted(drafts, "asset"), time_since(start)));
                }
                let dependencies = staged.dependencies();
                relay.submit(staged, start);
                (dependencies, None)
            }
            Err(stopped) => {
                (stopped.build.dependencies.clone(), (stopped.stop == Stop::Failed).then_some(stopped.build))
            }
        };
        if let Some(trouble) = watch.follow(dependencies) {
            self.say(format_args!("note: polling for changes, since the system cannot report them: {trouble}"));
        }
        // The change that cancelled it may have been undone since.
        if was_cancelled {
            watch.build_again();
        }
        if let Some(build) = failure.filter(|_| watch.confirms_failure()) {
            relay.announce_failure(&build);
            self.report(&build, start);
        }
    }

    fn report(&self, build: &Build, start: Instant) {
        let time = time_since(start);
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
            None if self.pak.is_file() => say(&format!("failed with {}; {pak} is unchanged", problems(build))),
            None => say(&format!("failed with {}", problems(build))),
        }
    }

    fn say(&self, line: std::fmt::Arguments) {
        if self.is_human() {
            say(&line.to_string());
        }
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

fn time_since(start: Instant) -> String {
    match start.elapsed() {
        time if time.as_secs() == 0 => format!("{} ms", time.as_millis()),
        time => format!("{:.1} s", time.as_secs_f32()),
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
