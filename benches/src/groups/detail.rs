//! How many triangles the default settings draw, and what that costs in the image.

use super::frames::{Comparison, draw, image_error};
use crate::process::Result;
use crate::program::{HD, View};
use crate::report::{Table, Target};
use crate::scenes;
use crate::workbench::Workbench;
use s72_testkit::{HardMesh, Image, files_below};
use std::ops::RangeInclusive;
use std::path::Path;

const FULL_DETAIL: [&str; 2] = ["--lod-error", "0"];
/// The largest mean errors against full detail, in levels.
const SCENE_LIMIT: f32 = 1.0;
const MODEL_LIMIT: f32 = 1.5;
const MODEL_TRIANGLES: RangeInclusive<f64> = 20_000.0..=130_000.0;
const CORPUS_MODELS: [&str; 2] = [
    "scenes/downloads/StainedGlassLamp/glTF-KTX-BasisU/StainedGlassLamp.gltf",
    "scenes/foreign/gltf/EnvironmentTest/glTF-IBL/EnvironmentTest.gltf",
];

fn triangles(bench: &Workbench, scene: &Path) -> Result<f64> {
    Ok(bench.ours.inspect(scene)?["triangles"].as_f64().unwrap())
}

/// What [`add_drawn`] found.
struct Drawn {
    triangles: Result<f64>,
    full_detail: Result<Image>,
}

/// Adds a row with the triangles drawn beside the scene's own, and the error against full detail.
fn add_drawn(bench: &Workbench, table: &mut Table, name: &str, scene: &Path, view: View, goal: (Target, f32)) -> Drawn {
    let (target, limit) = goal;
    let full_detail = draw(bench, scene, view.with(&FULL_DETAIL));
    let drawn = bench.ours.play(scene, view).and_then(|_| bench.ours.stat("/drawn/triangles"));
    let row = table.add(format!("Triangles drawn, {name}"), drawn.map(thousands), "k");
    row.versus("the scene's", triangles(bench, scene).map(thousands), target);
    row.error = drawn.ok().and_then(|_| image_error(&bench.ours, view, &full_detail, Some(limit)));
    Drawn { triangles: drawn, full_detail }
}

fn thousands(count: f64) -> f64 {
    count / 1000.0
}

pub fn large_scenes(bench: &Workbench, table: &mut Table) {
    let (town, scan) = (scenes::town(bench, 1.0), scenes::scan(bench, 1.0));
    for (name, scene, camera, share, speedup) in [
        ("town", &town, "main", 0.35, 2.0),
        ("scan", &scan, "main", 0.2, 3.0),
        ("scan, close", &scan, "close", 0.2, 3.0),
    ] {
        let view = View::new(HD, Some(camera));
        let exact = &add_drawn(bench, table, name, scene, view, (Target::Within(share), SCENE_LIMIT)).full_detail;
        let (what, target) = (format!("Frame, {name}"), Target::Faster(speedup));
        Comparison { what, scene, view: view.animated(3), exact, limit: Some(SCENE_LIMIT), target }.run(bench, table);
    }
    for kind in HardMesh::ALL {
        let scene = scenes::hard_mesh(bench, kind);
        add_drawn(bench, table, kind.name(), &scene, View::new(HD, Some("main")), (Target::None, SCENE_LIMIT));
    }
}

pub fn models(bench: &Workbench, table: &mut Table) {
    let own = bench.models.iter().flat_map(|folder| files_below(folder, &["gltf", "glb"]));
    let (mut drawn, mut total) = (0.0, 0.0);
    for model in CORPUS_MODELS.iter().filter_map(|path| bench.corpus(path)).chain(own) {
        let (name, count) = (model.file_stem().unwrap().to_string_lossy(), triangles(bench, &model));
        if let Some(count) = count.ok().filter(|count| !MODEL_TRIANGLES.contains(count)) {
            eprintln!("left out {name}: its {count} triangles are not within {MODEL_TRIANGLES:?}");
            continue;
        }
        let found = add_drawn(bench, table, &name, &model, View::new([256, 144], None), (Target::None, MODEL_LIMIT));
        if let (Ok(its_drawn), Ok(count)) = (found.triangles, count) {
            (drawn, total) = (drawn + its_drawn, total + count);
        }
    }
    if total > 0.0 {
        let row = table.add("Triangles drawn, all of these", Ok(thousands(drawn)), "k");
        row.versus("the models'", Ok(thousands(total)), Target::Within(0.5));
    }
}
