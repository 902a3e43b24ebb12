//! From saving a file to the first frame that shows the change.

use crate::process::{Result, flush, output, timed};
use crate::program::{Program, TINY, View};
use crate::report::{NO_REGRESSION, Table, Target};
use crate::scenes;
use crate::workbench::Workbench;
use s72_testkit::{LivePlayer, Random, Running, wait_for};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Between asking for frames, so that drawing them leaves the compiler some time.
const FRAME_GAP: Duration = Duration::from_millis(4);
/// An author pauses between saves.
const PAUSE: Duration = Duration::from_millis(700);

#[derive(Clone, Copy)]
enum Edit {
    /// Halves or doubles, by turns, the number at this JSON pointer in every object that has one.
    Numbers(&'static str),
    /// Gives this texture content that the cache has never seen.
    Texture(&'static str),
}

/// A copy of a scene, with one build's watching compiler and player.
struct Authoring {
    folder: PathBuf,
    pak: PathBuf,
    objects: Vec<Value>,
    factor: f64,
    /// Every side has the same seed, and so gets the same textures.
    random: Random,
    player: LivePlayer,
    _compiler: Running,
}

impl Authoring {
    fn start(build: &Program, scene: &Path, options: &[&str], camera: Option<&str>) -> Result<Self> {
        // A build that refuses the scene would otherwise be waited for in vain.
        output(&mut build.playing(&build.prepare(scene, options)?, View::new(TINY, camera)))?;

        let (folder, pak) = (build.folder.join("authoring"), build.folder.join("watched.pak"));
        let objects = scenes::copy_scene(scene, &folder);
        std::fs::write(folder.join("scene.s72"), serde_json::to_vec(&objects).unwrap()).unwrap();
        std::fs::remove_file(&pak).ok();
        let mut compiler = build.s72c();
        compiler.arg(folder.join("scene.s72")).args(["--watch", "-o"]).arg(&pak).args(options);
        let compiler = Running::start(&mut compiler, folder.join("compiler.log"));
        wait_for("the first build", || pak.exists().then_some(()));

        let mut player = build.s72play();
        player.arg(&pak).args(camera.into_iter().flat_map(|camera| ["--camera", camera]));
        let mut player = LivePlayer::start(&mut player, TINY, &folder);
        player.draw(0.0);
        let authoring = Self { folder, pak, objects, factor: 0.5, random: Random(1), player, _compiler: compiler };
        authoring.settle();
        Ok(authoring)
    }

    /// The milliseconds from saving an edit until the image changes.
    fn time(&mut self, edit: Edit) -> f64 {
        let (file, content) = match edit {
            Edit::Numbers(pointer) => {
                for number in self.objects.iter_mut().filter_map(|object| object.pointer_mut(pointer)) {
                    *number = (number.as_f64().unwrap() * self.factor).into();
                }
                self.factor = self.factor.recip();
                ("scene.s72", serde_json::to_vec(&self.objects).unwrap())
            }
            Edit::Texture(file) => {
                let next = self.folder.join("next.png");
                scenes::write_texture(&next, &mut self.random);
                (file, std::fs::read(next).unwrap())
            }
        };
        let before = self.player.draw(0.0);
        std::fs::write(self.folder.join(file), content).unwrap();
        let has_changed = || {
            std::thread::sleep(FRAME_GAP);
            (self.player.draw(0.0) != before).then_some(())
        };
        let (time, ()) = timed(|| wait_for("the edit to show", has_changed));
        self.settle();
        time
    }

    /// Lets a build's work end and reach the disk, so that none of it falls into the next measurement of either side.
    fn settle(&self) {
        std::thread::sleep(PAUSE);
        flush(&self.pak);
    }
}

/// One scene open on every side.
struct Sides(Vec<Result<Authoring>>);

impl Sides {
    fn start(bench: &Workbench, scene: &Path, options: &[&str], camera: Option<&str>) -> Self {
        Self(bench.builds().into_iter().map(|build| Authoring::start(build, scene, options, camera)).collect())
    }

    fn time(&mut self, edit: Edit) -> Vec<Result<f64>> {
        self.0.iter_mut().map(|side| Ok(side.as_mut().map_err(|failure| *failure)?.time(edit))).collect()
    }

    /// Adds a row for each edit, with its limit in milliseconds.
    fn add_rows(mut self, bench: &Workbench, table: &mut Table, scene: &str, edits: &[(&str, Edit, f64)]) {
        for &(what, edit, limit) in edits {
            let times = bench.medians(|| self.time(edit));
            table.add(format!("Reload, {scene}, {what}"), times[0], "ms").versus(
                "limit",
                Ok(limit),
                Target::Within(1.0),
            );
            table.against(&bench.builds(), &times, NO_REGRESSION);
        }
    }
}

pub fn run(bench: &Workbench, table: &mut Table) {
    if let Some(scene) = bench.official("materials") {
        let edits = [
            ("a light", Edit::Numbers("/sphere/power"), 100.0),
            ("transforms", Edit::Numbers("/translation/2"), 100.0),
            ("material constants", Edit::Numbers("/pbr/albedo/2"), 100.0),
            ("a 1024 px texture", Edit::Texture("wood_floor_deck_diff_1k.png"), 400.0),
        ];
        Sides::start(bench, &scene, &[], Some("PBRCamera")).add_rows(bench, table, "materials", &edits);
    }
    let sun = Edit::Numbers("/sun/strength");
    let edits = [("a light", sun, 100.0), ("a 1024 px texture", Edit::Texture("boulder-4.png"), 400.0)];
    Sides::start(bench, &scenes::boulders(bench, 50), &[], None).add_rows(bench, table, "8 textured meshes", &edits);

    let (scene, options) = (scenes::boulders(bench, 500), ["--textures", "raw"]);
    let mut sides = Sides::start(bench, &scene, &options, None);
    let times = bench.slow_medians(|| {
        let mut times = sides.time(sun);
        times.push(bench.ours.prepare(&scene, &options).map(|pak| replace_ms(&pak, &bench.ours.folder)));
        times
    });
    let row = table.add("Reload, 500 MB pak, a light", times[0], "ms");
    row.versus("replacing the file", *times.last().unwrap(), Target::None);
    table.against(&bench.builds(), &times, NO_REGRESSION);
}

/// Copying a file and renaming the copy into place, as the compiler replaces a pak.
fn replace_ms(file: &Path, folder: &Path) -> f64 {
    let (temporary, copy) = (folder.join("copy.tmp"), folder.join("copy.pak"));
    let (time, ()) =
        timed(|| std::fs::copy(file, &temporary).and_then(|_| std::fs::rename(&temporary, &copy)).unwrap());
    flush(&copy);
    time
}
