//! An author at work: a copy of a scene, a compiler that watches it, a player that shows it, and edits to time.

use crate::process::{Result, flush, output, timed};
use crate::program::{Program, TINY, View};
use crate::scenes;
use s72_testkit::{Image, LivePlayer, Random, Running, VirtualDisplay, wait_for};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The pause between looks at the picture, so that drawing it leaves the compiler some time.
const FRAME_GAP: Duration = Duration::from_millis(4);
/// An author pauses between saves.
const PAUSE: Duration = Duration::from_millis(700);

#[derive(Clone, Copy)]
pub enum Edit {
    /// Halves or doubles, by turns, the number at this JSON pointer in every object that has one.
    Numbers(&'static str),
    /// Lifts this node by two units, and sets it down again by turns.
    Lift(&'static str),
    /// Gives this texture content of this size that the cache has never seen.
    Texture(&'static str, u32),
    /// Shrinks the mesh in this buffer by a twentieth.
    Vertices(&'static str),
}

/// How a scene is compiled and shown.
#[derive(Clone, Copy, Default)]
pub struct Setup<'a> {
    pub options: &'a [&'a str],
    pub camera: Option<&'a str>,
    pub in_window: bool,
}

enum Viewer {
    Headless(LivePlayer),
    /// A window is only looked at, so `frame` is the time of the same frame without one, in milliseconds.
    Window {
        _player: Running,
        display: VirtualDisplay,
        frame: f64,
    },
}

impl Viewer {
    fn look(&mut self) -> Image {
        match self {
            Self::Headless(player) => player.draw(0.0),
            Self::Window { display, .. } => display.capture(TINY),
        }
    }

    fn ordinary_frame(&mut self) -> f64 {
        match self {
            Self::Headless(player) => timed(|| player.draw(0.0)).0,
            Self::Window { frame, .. } => *frame,
        }
    }
}

/// The times of one edit, in milliseconds.
pub struct Timing {
    /// The time from the save until the picture has changed.
    pub shown: f64,
    /// The time that an ordinary headless frame takes.
    pub frame: f64,
}

pub struct Authoring {
    pub folder: PathBuf,
    pak: PathBuf,
    objects: Vec<Value>,
    factor: f64,
    /// Every side has the same seed, and so gets the same textures.
    random: Random,
    viewer: Viewer,
    compiler: Running,
}

impl Authoring {
    pub fn start(build: &Program, scene: &Path, Setup { options, camera, in_window }: Setup) -> Result<Self> {
        // A build that refuses the scene would otherwise be waited for in vain.
        output(&mut build.playing(&build.prepare(scene, options)?, View::new(TINY, camera)))?;

        let (folder, pak) = (build.folder.join("authoring"), build.folder.join("watched.pak"));
        std::fs::remove_dir_all(&folder).ok();
        let objects = scenes::copy_scene(scene, &folder);
        std::fs::write(folder.join("scene.s72"), serde_json::to_vec(&objects).unwrap()).unwrap();
        std::fs::remove_file(&pak).ok();
        let mut compiler = build.s72c();
        compiler.arg(folder.join("scene.s72")).args(["--watch", "-o"]).arg(&pak).args(options);
        let compiler = Running::start(&mut compiler, folder.join("compiler.log"));
        wait_for("the first build", || pak.exists().then_some(()));

        let player = || {
            let mut player = build.s72play();
            player.arg(&pak).args(camera.into_iter().flat_map(|camera| ["--camera", camera]));
            player
        };
        let mut viewer = Viewer::Headless(LivePlayer::start(&mut player(), TINY, &folder));
        viewer.look();
        if in_window {
            let frame = (0..5).map(|_| viewer.ordinary_frame()).fold(f64::MAX, f64::min);
            let (display, mut player) = (VirtualDisplay::start(&folder), player());
            player.args(["--time", "0", "--drawing-size"]).args(TINY.map(|side| side.to_string()));
            let _player = Running::start(display.host(&mut player), folder.join("player.log"));
            display.player_window();
            // Refinement would change the picture too. A build that lacks it ignores the key.
            display.xdotool("key n");
            viewer = Viewer::Window { _player, display, frame };
        }
        let authoring = Self { folder, pak, objects, factor: 0.5, random: Random(1), viewer, compiler };
        authoring.settle(0);
        Ok(authoring)
    }

    pub fn time(&mut self, edit: Edit) -> Timing {
        let (file, content) = self.edited(edit);
        let (before, builds) = (self.viewer.look(), self.builds());
        let frame = self.viewer.ordinary_frame();
        std::fs::write(self.folder.join(file), content).unwrap();
        let has_changed = || {
            std::thread::sleep(FRAME_GAP);
            (self.viewer.look() != before).then_some(())
        };
        let (shown, ()) = timed(|| wait_for("the edit to show", has_changed));
        self.settle(builds);
        Timing { shown, frame }
    }

    /// A file's name and its new content.
    fn edited(&mut self, edit: Edit) -> (&'static str, Vec<u8>) {
        match edit {
            Edit::Numbers(pointer) => {
                for number in self.objects.iter_mut().filter_map(|object| object.pointer_mut(pointer)) {
                    *number = (number.as_f64().unwrap() * self.factor).into();
                }
                self.factor = self.factor.recip();
                ("scene.s72", serde_json::to_vec(&self.objects).unwrap())
            }
            Edit::Lift(name) => {
                let node = self.objects.iter_mut().find(|object| object["type"] == "NODE" && object["name"] == name);
                let height = &mut node.unwrap()["translation"][2];
                *height = (2.0 - height.as_f64().unwrap()).into();
                ("scene.s72", serde_json::to_vec(&self.objects).unwrap())
            }
            Edit::Texture(file, side) => {
                let next = self.folder.join("next.png");
                scenes::write_texture(&next, side, &mut self.random);
                (file, std::fs::read(next).unwrap())
            }
            Edit::Vertices(file) => {
                let mut bytes = std::fs::read(self.folder.join(file)).unwrap();
                for vertex in bytes.chunks_exact_mut(size_of::<s72_testkit::Vertex>()) {
                    for coordinate in &mut vertex.as_chunks_mut().0[..3] {
                        *coordinate = (0.95 * f32::from_le_bytes(*coordinate)).to_le_bytes();
                    }
                }
                (file, bytes)
            }
        }
    }

    fn builds(&self) -> usize {
        self.compiler.messages().lines().filter(|line| line.starts_with("wrote")).count()
    }

    /// Lets the next build end and reach the disk, so that none of it falls into the next measurement of either side.
    fn settle(&self, earlier_builds: usize) {
        wait_for("the pak", || (self.builds() > earlier_builds).then_some(()));
        std::thread::sleep(PAUSE);
        flush(&self.pak);
    }
}
