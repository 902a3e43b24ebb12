//! From saving a file to the first frame that shows the change.

use crate::report::{Report, Target};
use crate::scenes;
use crate::workbench::{TINY, Workbench, timed};
use s72_testkit::{LivePlayer, Random, Running, wait_for};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Between asking for frames, so that drawing them leaves the compiler some time.
const FRAME_GAP: Duration = Duration::from_millis(4);

/// A copy of a scene, with a watching compiler and a player.
struct Authoring<'a> {
    bench: &'a Workbench,
    folder: PathBuf,
    objects: Vec<Value>,
    player: LivePlayer,
    _compiler: Running,
}

impl<'a> Authoring<'a> {
    fn start(bench: &'a Workbench, scene: &Path, compiler_options: &[&str], player_options: &[&str]) -> Self {
        let folder = bench.folder.join("authoring");
        let objects = scenes::copy_scene(scene, &folder);
        std::fs::write(folder.join("scene.s72"), serde_json::to_vec(&objects).unwrap()).unwrap();
        let pak = bench.folder.join("watched.pak");
        std::fs::remove_file(&pak).ok();
        let mut compiler = bench.command("s72c");
        compiler.arg(folder.join("scene.s72")).args(["--watch", "-o"]).arg(&pak).args(compiler_options);
        let compiler = Running::start(&mut compiler, folder.join("compiler.log"));
        wait_for("the first build", || pak.exists().then_some(()));
        let player = LivePlayer::start(bench.command("s72play").arg(pak).args(player_options), TINY, &folder);
        Self { bench, folder, objects, player, _compiler: compiler }
    }

    /// The median time from writing what `content` gives to `file` until the picture changes.
    fn measure(&mut self, file: &str, mut content: impl FnMut(&mut Vec<Value>) -> Vec<u8>) -> f64 {
        let [time] = self.bench.medians(|| {
            let (before, content) = (self.player.draw(0.0), content(&mut self.objects));
            // An author pauses between saves.
            std::thread::sleep(Duration::from_millis(700));
            std::fs::write(self.folder.join(file), content).unwrap();
            let has_changed = || {
                std::thread::sleep(FRAME_GAP);
                (self.player.draw(0.0) != before).then_some(())
            };
            [timed(|| wait_for("the edit to show", has_changed)).0]
        });
        time
    }

    /// Scales the number at `pointer` in every object that has one.
    fn edit_numbers(&mut self, pointer: &str) -> f64 {
        let mut factor: f64 = 0.5;
        self.measure("scene.s72", |objects| {
            for number in objects.iter_mut().filter_map(|object| object.pointer_mut(pointer)) {
                *number = (number.as_f64().unwrap() * factor).into();
            }
            factor = factor.recip();
            serde_json::to_vec(objects).unwrap()
        })
    }

    /// Gives a texture content that the cache has never seen.
    fn edit_texture(&mut self, file: &str) -> f64 {
        let (next, mut random) =
            (self.folder.join("next.png"), Random(std::time::UNIX_EPOCH.elapsed().unwrap().as_nanos() as u64));
        self.measure(file, |_| {
            scenes::write_texture(&next, &mut random);
            std::fs::read(&next).unwrap()
        })
    }
}

pub fn run(bench: &Workbench, report: &mut Report) {
    let mut within = |what: &str, time: f64, most: f64| {
        report.compare(format!("Reload, {what}"), time, "ms", ("limit", most), Target::Within(1.0))
    };
    if let Some(scene) = bench.official("materials.s72") {
        let mut authoring = Authoring::start(bench, &scene, &[], &["--camera", "PBRCamera"]);
        within("materials, a light", authoring.edit_numbers("/sphere/power"), 100.0);
        within("materials, transforms", authoring.edit_numbers("/translation/2"), 100.0);
        within("materials, material constants", authoring.edit_numbers("/pbr/albedo/2"), 100.0);
        within("materials, a 1024 px texture", authoring.edit_texture("wood_floor_deck_diff_1k.png"), 400.0);
    }
    let mut authoring = Authoring::start(bench, &scenes::boulders(bench, 50), &[], &[]);
    within("8 textured meshes, a light", authoring.edit_numbers("/sun/strength"), 100.0);
    within("8 textured meshes, a 1024 px texture", authoring.edit_texture("boulder-4.png"), 400.0);
    drop(authoring);

    let mut authoring = Authoring::start(bench, &scenes::boulders(bench, 500), &["--textures", "raw"], &[]);
    let time = authoring.edit_numbers("/sun/strength");
    let [copy] = bench.medians(|| {
        [timed(|| std::fs::copy(bench.folder.join("watched.pak"), bench.folder.join("copy.pak")).unwrap()).0]
    });
    report.compare("Reload, 500 MB pak, a light", time, "ms", ("copying the file", copy), Target::None);
}
