//! One side of a comparison: a build of our two programs, or another Scene'72 viewer.

use crate::process::{Result, flush, milliseconds, output, refusal};
use s72_testkit::Image;
use serde_json::Value;
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Small enough to keep software rasterising out of a measurement.
pub const TINY: [u32; 2] = [64, 36];
pub const HD: [u32; 2] = [1280, 720];

/// The two ways in which Scene'72 scripts drive a viewer.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Dialect {
    /// `--headless`, with lines of `AVAILABLE dt [file]` on standard input
    Stdin,
    /// `--headless EVENTS`, with a file of timed events
    Events,
}

/// What a headless run draws. It saves its last frame.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub size: [u32; 2],
    pub camera: Option<&'a str>,
    pub options: &'a [&'a str],
    /// How many frames follow the first, which builds the shaders.
    pub frames: usize,
    /// The animation's time at the first and the last frame, in seconds. The frames between are evenly spaced.
    pub start: f64,
    pub end: f64,
}

impl<'a> View<'a> {
    /// One frame at time 0.
    pub fn new(size: [u32; 2], camera: Option<&'a str>) -> Self {
        Self { size, camera, options: &[], frames: 0, start: 0.0, end: 0.0 }
    }

    pub fn with(self, options: &'a [&'a str]) -> Self {
        Self { options, ..self }
    }

    /// With this many further frames, at 30 a second.
    pub fn animated(self, frames: usize) -> Self {
        Self { frames, end: frames as f64 / 30.0, ..self }
    }

    fn script(&self, dialect: Dialect) -> String {
        let step = (self.end - self.start) / self.frames.max(1) as f64;
        let lines: Vec<String> = (0..=self.frames)
            .map(|frame| match dialect {
                Dialect::Stdin => format!("AVAILABLE {}", if frame == 0 { self.start } else { step }),
                Dialect::Events => format!("{:.0} AVAILABLE", 1e6 * step * frame as f64),
            })
            .collect();
        match dialect {
            Dialect::Stdin => format!("{} shot.ppm\n", lines.join("\n")),
            Dialect::Events => {
                format!("0 PLAY {} 1\n{}\n{:.0} SAVE shot.ppm\n", self.start, lines.join("\n"), 1e6 * self.end)
            }
        }
    }
}

pub struct Program {
    pub name: String,
    /// The folder of this program's paks, caches and outputs, which no other program shares.
    pub folder: PathBuf,
    player: PathBuf,
    /// A build of ours has one, and another viewer does not.
    compiler: Option<PathBuf>,
    dialect: Dialect,
    /// What this run has compiled, by scene and options.
    paks: RefCell<HashMap<(PathBuf, String), Result<PathBuf>>>,
}

impl Program {
    pub fn new(name: String, player: PathBuf, dialect: Dialect, folder: PathBuf) -> Self {
        // An earlier run may have been of another build.
        std::fs::remove_dir_all(&folder).ok();
        std::fs::create_dir_all(&folder).unwrap();
        let compiler = Some(player.with_file_name("s72c")).filter(|compiler| compiler.exists());
        let dialect = if compiler.is_some() { Dialect::Events } else { dialect };
        Self { name, folder, player, compiler, dialect, paks: Default::default() }
    }

    pub fn is_build(&self) -> bool {
        self.compiler.is_some()
    }

    /// Any program, set to run in this side's folder and with its caches.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.folder).env("XDG_CACHE_HOME", self.folder.join("cache"));
        command
    }

    pub fn s72c(&self) -> Command {
        self.command(self.compiler.as_ref().expect("only a build of ours is asked to compile"))
    }

    pub fn s72play(&self) -> Command {
        self.command(&self.player)
    }

    /// The compiler, set to compile a scene to a pak that nothing reads.
    pub fn compiling(&self, scene: &Path, options: &[&str]) -> Command {
        let mut command = self.s72c();
        command.arg(scene).args(["-o", "compiled.pak"]).args(options);
        command
    }

    /// What this side plays of a scene: its own compiler's pak, which is made once a run, or else the scene itself.
    pub fn prepare(&self, scene: &Path, options: &[&str]) -> Result<PathBuf> {
        if !self.is_build() {
            return Ok(scene.into());
        }
        let mut paks = self.paks.borrow_mut();
        let pak = self.folder.join(format!("{}.pak", paks.len()));
        let compile = || {
            output(self.s72c().arg(scene).arg("-o").arg(&pak).args(options))?;
            flush(&pak);
            Ok(pak)
        };
        paks.entry((scene.into(), options.join(" "))).or_insert_with(compile).clone()
    }

    /// What `s72c inspect` says of a scene's pak.
    pub fn inspect(&self, scene: &Path) -> Result<Value> {
        let printed = output(self.s72c().arg("inspect").arg(self.prepare(scene, &[])?).arg("--json"))?;
        serde_json::from_str(&printed).map_err(refusal)
    }

    /// The player, set to draw a view of what [`Self::prepare`] gave.
    pub fn playing(&self, prepared: &Path, view: View) -> Command {
        let script = self.folder.join("script.txt");
        std::fs::write(&script, view.script(self.dialect)).unwrap();
        std::fs::remove_file(self.folder.join("shot.ppm")).ok();

        let mut command = self.s72play();
        command.arg("--scene").arg(prepared).arg("--drawing-size").args(view.size.map(|side| side.to_string()));
        command.args(view.camera.into_iter().flat_map(|camera| ["--camera", camera]));
        if self.is_build() {
            command.args(view.options).args(["--stats", "stats.json"]);
        }
        match self.dialect {
            Dialect::Stdin => command.arg("--headless").stdin(std::fs::File::open(script).unwrap()),
            Dialect::Events => command.arg("--headless").arg(script),
        };
        command
    }

    /// Draws a view of a scene, and returns the milliseconds from launch to exit.
    pub fn play(&self, scene: &Path, view: View) -> Result<f64> {
        let time = milliseconds(&mut self.playing(&self.prepare(scene, &[])?, view))?;
        // A viewer that has not understood its script would otherwise look very fast.
        self.image(view).map(|_| time)
    }

    /// The frame that the last run saved.
    pub fn image(&self, view: View) -> Result<Image> {
        let saved = image::open(self.folder.join("shot.ppm")).ok().map(|saved| Image(saved.into_rgb8()));
        saved
            .filter(|saved| saved.0.dimensions() == view.size.into())
            .ok_or_else(|| refusal(format_args!("{} saved no frame of the size asked for", self.name)))
    }

    /// What the last run of the player wrote with `--stats`.
    fn stats(&self) -> Value {
        serde_json::from_slice(&std::fs::read(self.folder.join("stats.json")).unwrap()).unwrap()
    }

    /// The last run's times for its frames after the first, in milliseconds.
    pub fn frame_times(&self) -> Vec<f64> {
        serde_json::from_value::<Vec<f64>>(self.stats()["frame_ms"].take()).unwrap().split_off(1)
    }

    /// The number at a JSON pointer into the last run's statistics.
    pub fn stat(&self, pointer: &str) -> Result<f64> {
        let number = self.stats().pointer(pointer).and_then(Value::as_f64);
        number.ok_or_else(|| refusal(format_args!("the statistics of {} lack {pointer}", self.name)))
    }
}
