//! From saving a file to the first frame that shows the change.

use crate::authoring::{Authoring, Edit, Setup, Timing};
use crate::process::{Result, timed};
use crate::report::{NO_REGRESSION, Table, Target};
use crate::scenes;
use crate::workbench::Workbench;
use std::path::Path;

const SUN: Edit = Edit::Numbers("/sun/strength");

/// One scene open on every side.
struct Sides(Vec<Result<Authoring>>);

impl Sides {
    fn start(bench: &Workbench, scene: &Path, setup: Setup) -> Self {
        Self(bench.builds().into_iter().map(|build| Authoring::start(build, scene, setup)).collect())
    }

    fn time(&mut self, edit: Edit, figure: fn(Timing) -> f64) -> Vec<Result<f64>> {
        self.0.iter_mut().map(|side| Ok(figure(side.as_mut().map_err(|failure| *failure)?.time(edit)))).collect()
    }
}

fn whole(timing: Timing) -> f64 {
    timing.shown
}

fn less_a_frame(timing: Timing) -> f64 {
    timing.shown - timing.frame
}

fn add_row(bench: &Workbench, table: &mut Table, what: String, times: &[Result<f64>], limit: f64) {
    table.add(what, times[0], "ms").versus("limit", Ok(limit), Target::Within(1.0));
    table.against(&bench.builds(), times, NO_REGRESSION);
}

pub fn run(bench: &Workbench, table: &mut Table) {
    let mut add_rows = |name: &str, scene: &Path, setup, edits: &[(&str, Edit, f64)]| {
        let mut sides = Sides::start(bench, scene, setup);
        for &(what, edit, limit) in edits {
            add_row(bench, table, format!("Reload, {name}, {what}"), &bench.medians(|| sides.time(edit, whole)), limit);
        }
    };
    if let Some(scene) = bench.official("materials") {
        let edits = [
            ("a light", Edit::Numbers("/sphere/power"), 100.0),
            ("transforms", Edit::Numbers("/translation/2"), 100.0),
            ("material constants", Edit::Numbers("/pbr/albedo/2"), 100.0),
            ("a 1024 px texture", Edit::Texture("wood_floor_deck_diff_1k.png", 1024), 400.0),
        ];
        add_rows("materials", &scene, Setup { camera: Some("PBRCamera"), ..Setup::default() }, &edits);
    }
    let edits = [("a light", SUN, 100.0), ("a 1024 px texture", Edit::Texture("boulder-4.png", 1024), 400.0)];
    add_rows("8 textured meshes", &scenes::boulders(bench, 50), Setup::default(), &edits);
    let raw = Setup { options: &["--textures", "raw"], ..Setup::default() };
    add_rows("500 MB pak", &scenes::boulders(bench, 500), raw, &[("a light", SUN, 100.0)]);
}

pub fn large_scenes(bench: &Workbench, table: &mut Table) {
    let setup = Setup { camera: Some("main"), ..Setup::default() };
    let mut add_rows = |name: &str, scene: &Path, setup, edits: &[(&str, Edit)], limit| {
        let mut sides = Sides::start(bench, scene, setup);
        for &(what, edit) in edits {
            let times = match edit {
                Edit::Numbers(_) | Edit::Lift(_) => bench.medians(|| sides.time(edit, less_a_frame)),
                _ => bench.slow_medians(|| sides.time(edit, less_a_frame)),
            };
            add_row(bench, table, format!("Save, {name}, {what}"), &times, limit);
        }
    };
    let town = scenes::town(bench, 1.0);
    // In the middle of a row a quarter of the way in, where even a tiny picture shows it.
    let across = (1500.0 * bench.scale).sqrt().ceil() as u32;
    let rock = format!("rock-{}", across / 4 * across + across / 2);
    let edits = [
        ("a light", SUN),
        ("a transform", Edit::Lift(rock.leak())),
        ("material constants", Edit::Numbers("/pbr/roughness")),
    ];
    add_rows("town", &town, setup, &edits, 100.0);
    add_rows("town in a window", &town, Setup { in_window: true, ..setup }, &edits[..1], 100.0);
    add_rows("crowd", &scenes::crowd(bench), setup, &edits[..1], 250.0);
    add_rows("scan", &scenes::scan(bench, 1.0), setup, &[("every vertex", Edit::Vertices("subject.b72"))], 3000.0);

    let mut sides = Sides::start(bench, &scenes::poster(bench), setup);
    let times = bench.slow_medians(|| {
        let mut times = sides.time(Edit::Texture("poster.png", 4096), less_a_frame);
        times.push(
            sides.0[0].as_ref().map_err(|failure| *failure).map(|ours| decode_ms(&ours.folder.join("poster.png"))),
        );
        times
    });
    let row = table.add("Save, a 4096 px texture", times[0], "ms");
    row.versus("decoding its PNG", *times.last().unwrap(), Target::Within(2.0));
    table.against(&bench.builds(), &times, NO_REGRESSION);
}

fn decode_ms(png: &Path) -> f64 {
    timed(|| image::open(png).unwrap()).0
}
