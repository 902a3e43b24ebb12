//! Baked lighting: how near it comes to a path tracer, and what it costs.

use crate::process::{Result, Usage, milliseconds, output, refusal, size_mb, timed, usage};
use crate::program::{HD, Program, TINY, View};
use crate::report::{Table, Target};
use crate::scenes;
use crate::workbench::{Workbench, median};
use s72_pak::live::Notice;
use s72_testkit::{LightingView, LivePlayer, Running, wait_for};
use std::path::{Path, PathBuf};

const BAKE: &str = "--bake-lighting";
/// A frame with `--msaa 4` may be this many levels further off than a still.
const FRAME_ALLOWANCE: f32 = 2.0;
const MAX_GROWTH_MB: f64 = 20.0;

fn options_of<'a>(view: &'a LightingView, more: &[&'a str]) -> Vec<&'a str> {
    let environment = view.environment.iter().flat_map(|path| ["--environment", path.to_str().unwrap()]);
    environment.chain(more.iter().copied()).collect()
}

pub fn rooms(bench: &Workbench, table: &mut Table) {
    let Some(folder) = bench.corpus("lighting") else { return };
    let (ours, views) = (&bench.ours, LightingView::all(&folder));
    if let Some(classroom) = views.iter().find(|view| view.name == "classroom") {
        costs(bench, table, classroom);
    }
    for room in &views {
        let (pak, exposure) = (ours.prepare(&room.scene, &options_of(room, &[BAKE])), room.exposure.to_string());
        let view = View { start: room.time, end: room.time, ..View::new(LightingView::SIZE, Some(&room.camera)) };
        for (what, flags, allowance) in
            [("still", ["--samples", "16"], 0.0), ("frame", ["--msaa", "4"], FRAME_ALLOWANCE)]
        {
            let options = [&flags[..], &["--exposure", &exposure]].concat();
            let drawn = pak.clone().and_then(|pak| output(&mut ours.playing(&pak, view.with(&options))));
            let error = drawn.and_then(|_| ours.image(view)).map(|drawn| room.error_of(&drawn).into());
            let row = table.add(format!("{}, error of a {what}", room.name), error, "levels");
            row.versus("limit", Ok((room.limit + allowance).into()), Target::Within(1.0));
        }
    }
}

fn costs(bench: &Workbench, table: &mut Table, room: &LightingView) {
    let (ours, baked_options) = (&bench.ours, options_of(room, &[BAKE]));
    // This leaves the meshes, the textures and the sky in the cache.
    let plain = ours.prepare(&room.scene, &options_of(room, &[]));
    let coarse = coarse_seconds(ours, room, &baked_options);
    let (time, baked) = timed(|| ours.prepare(&room.scene, &baked_options));
    let cycles = cycles_seconds(bench, room);
    table.add("classroom, bake", baked.clone().map(|_| time / 1000.0), "s").versus(
        "Cycles",
        cycles,
        Target::Within(1.0),
    );
    table.add("classroom, coarse bake on the screen", Ok(coarse), "s").versus("Cycles", cycles, Target::Within(0.05));

    let (Ok(plain), Ok(baked)) = (plain, baked) else { return };
    let allowed = Ok(size_mb(&plain) + MAX_GROWTH_MB);
    table.add("classroom, pak", Ok(size_mb(&baked)), "MB").versus("unbaked + 20", allowed, Target::Within(1.0));
    let launch = |pak: &PathBuf| milliseconds(&mut ours.playing(pak, View::new(TINY, Some(&room.camera))));
    let shadowed = ours.prepare(&room.scene, &options_of(room, &["--shadows"]));
    let [with, without, with_shadows] =
        bench.medians(|| [launch(&baked), launch(&plain), launch(&shadowed.clone().unwrap_or_default())]);
    table.add("classroom, launch", with, "ms").versus("unbaked", without, Target::Within(1.33));
    table.add("classroom, launch", with, "ms").versus("`--shadows` alone", with_shadows, Target::None);
    let frame = |options: &[&str]| {
        output(&mut ours.playing(&baked, View::new(HD, Some(&room.camera)).animated(4).with(options)))?;
        Ok(median(ours.frame_times()))
    };
    let [with, without] = bench.slow_medians(|| [frame(&[]), frame(&["--no-baked-lighting"])]);
    table.add("classroom, 720p frame", with, "ms").versus("`--no-baked-lighting`", without, Target::Within(2.0));
}

/// From the first preview of a watch until a player draws one that has baked light.
fn coarse_seconds(ours: &Program, room: &LightingView, options: &[&str]) -> f64 {
    let pak = ours.folder.join("watched.pak");
    std::fs::remove_file(&pak).ok();
    let mut watching = ours.s72c();
    watching.arg(&room.scene).args(["--watch", "--until-eof", "-o"]).arg(&pak).args(options);
    let compiler = Running::start(watching.stdin(std::process::Stdio::piped()), ours.folder.join("compiler.log"));
    let has_lighting = || Some(!Notice::read(&pak).preview?.open(&pak).ok()?.tables().lighting.is_empty());
    wait_for("a preview", has_lighting);
    let (time, ()) = timed(|| {
        let mut player =
            LivePlayer::start(ours.s72play().arg(&pak).args(["--camera", &room.camera]), TINY, &ours.folder);
        player.draw(0.0);
        wait_for("a coarse bake", || has_lighting().filter(|&has| has));
        player.draw(0.0);
    });
    drop(compiler);
    time / 1000.0
}

/// What the corpus's script says that Blender's path tracer takes for one small, noisy picture.
fn cycles_seconds(bench: &Workbench, room: &LightingView) -> Result<f64> {
    let python =
        std::env::var_os("S72_BLENDER_PYTHON").ok_or_else(|| refusal("left out Cycles: set S72_BLENDER_PYTHON"))?;
    let mut command = bench.ours.command(std::path::absolute(python).map_err(refusal)?);
    command.args(bench.corpus("tools/cycles-picture.py")).arg(&room.scene).arg("cycles.png").args(&room.environment);
    let printed = output(&mut command)?;
    printed.lines().rev().find_map(|line| line.trim().parse().ok()).ok_or_else(|| refusal("Cycles printed no time"))
}

/// Large scenes, at low quality. The cells and rays of each quality are in proportion, and so are its times.
pub fn growth(bench: &Workbench, table: &mut Table) {
    let ours = &bench.ours;
    let bake = |scene: &Path| {
        output(&mut ours.compiling(scene, &[]))?;
        usage(&ours.compiling(scene, &[BAKE, "--lighting-quality", "low"]))
    };
    let mut add = |what: &str, scene: &Path, baseline: Option<Result<Usage>>| {
        let used = bake(scene);
        let seconds: fn(Usage) -> f64 = |it| it.milliseconds / 1000.0;
        for (figure, unit, of) in [("time", "s", seconds), ("memory", "MB", |it| it.peak_mb)] {
            let row = table.add(format!("{what}, {figure}"), used.map(of), unit);
            baseline.map(|one| row.versus("one classroom", one.map(of), Target::Within(10.0)));
        }
        used
    };
    if let Some(classroom) = bench.corpus("lighting/classroom.glb") {
        let one = add("One classroom", &scenes::side_by_side(bench, &classroom, 1), None);
        add("Ten classrooms", &scenes::side_by_side(bench, &classroom, 10), Some(one)).ok();
    }
    add("Town", &scenes::town(bench, 1.0), None).ok();
    bench.official("sphereflake").map(|scene| add("Sphereflake", &scene, None));
}
