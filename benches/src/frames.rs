//! The time of one frame at 1280x720.

use crate::report::{Report, Target};
use crate::scenes;
use crate::workbench::{TINY, Workbench, median, milliseconds};
use s72_testkit::Picture;
use std::path::Path;

const FULL: [u32; 2] = [1280, 720];

/// Scene, camera, and the frame time in ms of the faster of two C++ viewers. These baselines alone are not
/// from this run: they were measured on lavapipe 22.3 and two cores, where a bare device start took 26 ms.
const OTHER_VIEWER: [(&str, &str, f64, f64); 5] = [
    ("sg-Articulation", "Moving-Camera", 45.0, 0.5),
    ("materials", "PBRCamera", 174.0, 0.5),
    ("lights-Mix", "Camera", 454.0, 0.5),
    ("lights-Spot-Shadows", "Camera-Shadow128", 745.0, 0.5),
    ("lights-Parameters", "Sphere-Height-Above", 5283.0, 0.2),
];

/// The median of `count` frames at 30 a second, after one that builds the shaders.
fn frame_ms(bench: &Workbench, pak: &Path, size: [u32; 2], count: usize, options: &[&str]) -> f64 {
    let events: String = (0..=count).map(|frame| format!("{} AVAILABLE\n", frame * 33_333)).collect();
    std::fs::write(bench.folder.join("frames.events"), events).unwrap();
    milliseconds(bench.screenshot(pak, size).args(["--headless", "frames.events"]).args(options));
    median(bench.stats()["frame_ms"].as_array().unwrap()[1..].iter().map(|frame| frame.as_f64().unwrap()).collect())
}

pub fn run(bench: &Workbench, report: &mut Report) {
    for (name, camera, other_viewer, share) in OTHER_VIEWER {
        let Some(scene) = bench.official(&format!("{name}.s72")) else { continue };
        let time = frame_ms(bench, &bench.compile(&scene, name, &[]), FULL, 3 * bench.runs, &["--camera", camera]);
        report.compare(format!("Frame, {name}"), time, "ms", ("C++ viewer", other_viewer), Target::Within(share));
    }
    if let Some(scene) = bench.official("sphereflake.s72") {
        let pak = bench.compile(&scene, "sphereflake", &[]);
        let draw = |count, options| {
            (frame_ms(bench, &pak, FULL, count, options), Picture::open(bench.folder.join("shot.ppm")))
        };
        let ((time, picture), (brute_force, exact)) =
            (draw(3 * bench.runs, &[]), draw(3, &["--culling", "none", "--lod-error", "0"]));
        report.compare("Frame, sphereflake", time, "ms", ("no culling or LOD", brute_force), Target::Faster(100.0));
        let difference = picture.difference(&exact);
        report.compare(
            "Frame, sphereflake, mean error",
            difference.mean.into(),
            "levels",
            ("metric", 3.0),
            Target::Within(1.0),
        );
        report.compare(
            "Frame, sphereflake, blocks over 16 off",
            (100.0 * difference.outliers).into(),
            "%",
            ("metric", 3.0),
            Target::Within(1.0),
        );
    }

    let [few, many] = [10, 1000].map(|blocks| {
        frame_ms(bench, &bench.compile(&scenes::city(bench, blocks), "city", &[]), TINY, 9 * bench.runs, &[])
    });
    report.compare("Frame at 64x36, one view of a million instances", many, "ms", ("of 10,000", few), Target::None);
    for (what, limit) in [("Frame, 10,000 lights", Some(1.5)), ("Frame, 10,000 lights without a limit", None)] {
        report.note(
            what,
            frame_ms(bench, &bench.compile(&scenes::lights(bench, limit), "lights", &[]), FULL, bench.runs.min(3), &[]),
            "ms",
        );
    }
}
