//! From starting the player until it has saved one tiny frame and exited.

use super::OFFICIAL;
use crate::baseline;
use crate::process::{evict, milliseconds};
use crate::program::{TINY, View};
use crate::report::{NO_REGRESSION, Table, Target};
use crate::workbench::Workbench;
use std::path::Path;

pub fn run(bench: &Workbench, table: &mut Table) {
    let demo = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/demo/demo.s72");
    warm(bench, table, "demo", &demo, View::new(TINY, None), Target::None);
    for (name, camera, _) in OFFICIAL {
        let Some(scene) = bench.official(name) else { continue };
        let view = View::new(TINY, Some(camera));
        let target = match name {
            "sg-Articulation" => Target::Within(2.5),
            "materials" | "lights-Spot-Shadows" => Target::Within(5.0),
            _ => Target::None,
        };
        warm(bench, table, name, &scene, view, target);
        if !matches!(target, Target::None) {
            cold(bench, table, name, &scene, view);
        }
    }
    if let Some(scene) = bench.official("sphereflake") {
        warm(bench, table, "sphereflake", &scene, View::new(TINY, None), Target::None);
    }
}

fn warm(bench: &Workbench, table: &mut Table, name: &str, scene: &Path, view: View, target: Target) {
    let players = bench.players();
    let times: Vec<_> = bench.medians(|| {
        let bare = milliseconds(&mut baseline::bare_device(&bench.ours));
        players.iter().map(|player| player.play(scene, view)).chain([bare]).collect()
    });
    table.add(format!("Launch, {name}"), times[0], "ms").versus("bare device", times[players.len()], target);
    table.against(&players, &times, NO_REGRESSION);
}

fn cold(bench: &Workbench, table: &mut Table, name: &str, scene: &Path, view: View) {
    let ours = &bench.ours;
    let Ok(pak) = ours.prepare(scene, &[]) else { return };
    let [from_disk, without_cache, bare] = bench.slow_medians(|| {
        evict(&pak);
        [
            ours.play(scene, view),
            milliseconds(ours.playing(&pak, view).env("MESA_SHADER_CACHE_DISABLE", "true")),
            milliseconds(&mut baseline::bare_device(ours)),
        ]
    });
    for (what, time) in [("pak not in the page cache", from_disk), ("no shader cache", without_cache)] {
        table.add(format!("Launch, {name}, {what}"), time, "ms").versus("bare device", bare, Target::None);
    }
}
