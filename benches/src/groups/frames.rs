//! The time of a frame, together with the error of its image.

use super::OFFICIAL;
use crate::process::Result;
use crate::program::{HD, Program, TINY, View};
use crate::report::{ImageError, NO_REGRESSION, Table, Target};
use crate::scenes;
use crate::workbench::{Workbench, median};
use s72_testkit::{Difference, Image};
use std::path::Path;

/// The mean error at which the image metric still passes, in levels.
const METRIC_LIMIT: f32 = 3.0;
/// Frames timed in each run of an ordinary scene.
const FRAMES: usize = 8;
const BRUTE_FORCE: [&str; 4] = ["--culling", "none", "--lod-error", "0"];

/// The median of the player's own times for the frames after the first.
fn frame_ms(player: &Program, scene: &Path, view: View) -> Result<f64> {
    player.play(scene, view)?;
    Ok(median(player.frame_times()))
}

/// What each further frame adds to a run's time, which needs no statistics from the viewer.
fn frame_ms_from_outside(player: &Program, scene: &Path, view: View) -> Result<f64> {
    // Launches vary by more than a frame may take, so that is spread over more frames.
    let frames = 4 * view.frames;
    let launch = player.play(scene, View { frames: 0, ..view })?;
    Ok((player.play(scene, View { frames, ..view })? - launch) / frames as f64)
}

/// The error of the frame that `player` saved last.
pub fn image_error(player: &Program, view: View, exact: &Result<Image>, limit: Option<f32>) -> Option<ImageError> {
    let (drawn, exact) = (player.image(view).ok()?, exact.as_ref().ok()?);
    // The metric skips what is black in both, and so has nothing to say of two black images.
    if exact.share(|pixel| pixel.iter().any(|&channel| channel > 2)) == 0.0 {
        eprintln!("the image to compare with is black");
        return None;
    }
    let Difference { mean, outliers } = drawn.difference(exact);
    Some(ImageError { mean, outliers, limit })
}

/// Our image of a view's last frame.
pub fn draw(bench: &Workbench, scene: &Path, view: View) -> Result<Image> {
    bench.ours.play(scene, View { frames: view.frames.min(1), ..view })?;
    bench.ours.image(view)
}

/// One view, timed on every side.
pub struct Comparison<'a> {
    pub what: String,
    pub scene: &'a Path,
    pub view: View<'a>,
    /// What the last frame should look like, and the largest mean error that passes.
    pub exact: &'a Result<Image>,
    pub limit: Option<f32>,
    pub target: Target,
}

impl Comparison<'_> {
    pub fn run(self, bench: &Workbench, table: &mut Table) {
        let Self { what, scene, view, exact, limit, target } = self;
        let players = bench.players();
        // Both sides are timed in the same way, so ours is timed from outside too if the other has to be.
        let from_outside = players.iter().any(|player| !player.is_build());
        let measure = if from_outside { frame_ms_from_outside } else { frame_ms };
        if from_outside {
            // Each player runs once first, or its shaders would be compiled during the launch that is subtracted.
            for player in &players {
                player.play(scene, View { frames: 0, ..view }).ok();
            }
        }
        let times: Vec<_> = bench.medians(|| players.iter().map(|player| measure(player, scene, view)).collect());
        let error = |side: usize| times[side].ok().and_then(|_| image_error(players[side], view, exact, limit));
        table.add(what, times[0], "ms").error = error(0);
        if let Some(row) = table.against(&players, &times, target) {
            row.baseline_error = error(1);
        }
    }
}

/// Each setting's time and its error against a ray-traced image, both from the same frames.
pub fn quality(bench: &Workbench, table: &mut Table) {
    let Some(views) = bench.corpus("reference/views.tsv") else { return };
    let text = std::fs::read_to_string(&views).unwrap();
    for (name, _, reference) in OFFICIAL {
        let row = text.lines().find(|row| row.ends_with(&format!("\t{reference}"))).unwrap();
        let [_, camera, time, width, height, _] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let size = [width, height].map(|side| side.parse().unwrap());
        let view = View { frames: FRAMES, end: time.parse().unwrap(), ..View::new(size, Some(camera)) };
        let (scene, exact) = (&bench.official(name).unwrap(), &Ok(Image::open(views.with_file_name(reference))));
        for (samples, limit) in [("1", None), ("4", Some(METRIC_LIMIT))] {
            let (what, options) = (format!("{name}, {width}x{height}, `--msaa {samples}`"), ["--msaa", samples]);
            Comparison { what, scene, view: view.with(&options), exact, limit, target: NO_REGRESSION }
                .run(bench, table);
        }
    }
}

/// The default settings at 1280x720, and what they lose against drawing everything at full detail.
pub fn speed(bench: &Workbench, table: &mut Table) {
    for (name, camera, _) in OFFICIAL {
        let Some(scene) = &bench.official(name) else { continue };
        let view = View::new(HD, Some(camera)).animated(FRAMES);
        let (what, exact) = (format!("Frame, {name}"), &draw(bench, scene, view.with(&BRUTE_FORCE)));
        Comparison { what, scene, view, exact, limit: None, target: NO_REGRESSION }.run(bench, table);
    }
    if let Some(scene) = bench.official("sphereflake") {
        sphereflake(bench, table, &scene);
    }

    characters(bench, table);

    let (cities, view) = ([1000, 10].map(|blocks| scenes::city(bench, blocks)), View::new(TINY, None).animated(20));
    let [many, few] = bench.slow_medians(|| cities.each_ref().map(|city| frame_ms(&bench.ours, city, view)));
    table.add("Frame at 64x36, one view of a million instances", many, "ms").versus("of 10,000", few, Target::None);
    for (what, limit) in [("Frame, 10,000 lights", Some(1.5)), ("Frame, 10,000 lights without a limit", None)] {
        let view = View::new(HD, None).animated(bench.runs.min(3));
        table.add(what, frame_ms(&bench.ours, &scenes::lights(bench, limit), view), "ms");
    }
}

/// Only ours is timed, since another build may leave the characters still.
fn characters(bench: &Workbench, table: &mut Table) {
    let scene = &s72_testkit::characters(&bench.folder.join("scenes/characters"), 200);
    let (ours, view) = (&bench.ours, View::new(HD, None).animated(FRAMES));
    let exact = draw(bench, scene, view.with(&BRUTE_FORCE));
    let [brute_force, time] =
        bench.slow_medians(|| [view.with(&BRUTE_FORCE), view].map(|view| frame_ms(ours, scene, view)));
    let error = time.ok().and_then(|_| image_error(ours, view, &exact, Some(METRIC_LIMIT)));
    let row = table.add("Frame, 200 skinned characters of 5,000 triangles and 20 joints", time, "ms");
    row.versus("no culling or LOD", brute_force, Target::None).error = error;
}

fn sphereflake(bench: &Workbench, table: &mut Table, scene: &Path) {
    let (ours, view) = (&bench.ours, View::new(HD, None).animated(FRAMES));
    let (mut exact, mut errors) = (None, [None; 2]);
    let [brute_force, times @ ..] = bench.slow_medians(|| {
        let brute_force = frame_ms(ours, scene, view.with(&BRUTE_FORCE).animated(1));
        let exact = exact.insert(brute_force.and_then(|_| ours.image(view)));
        let [impostors, meshes] = [(0, &[][..]), (1, &["--no-impostors"])].map(|(index, options)| {
            let time = frame_ms(ours, scene, view.with(options))?;
            errors[index] = image_error(ours, view, exact, Some(METRIC_LIMIT));
            Ok(time)
        });
        [brute_force, impostors, meshes]
    });
    let rows = [
        ("sphere impostors", Target::Faster(100.0)),
        ("levels of detail alone (`--no-impostors`)", Target::Faster(1.0)),
    ];
    for (((how, target), time), error) in rows.into_iter().zip(times).zip(errors) {
        let row = table.add(format!("Frame, sphereflake, {how}"), time, "ms");
        row.versus("no culling or LOD", brute_force, target).error = error;
    }
    if bench.against.is_some() {
        let (what, exact) = ("Frame, sphereflake, default settings".into(), &exact.unwrap());
        Comparison { what, scene, view, exact, limit: None, target: NO_REGRESSION }.run(bench, table);
    }
}
