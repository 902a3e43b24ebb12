//! From a pak to the GPU, and to the first frame in a window.

use crate::process::{MB, Result, check_exit, output, usage};
use crate::program::{Program, TINY, View};
use crate::report::{Table, Target};
use crate::workbench::Workbench;
use crate::{baseline, scenes};
use s72_testkit::{Running, VirtualDisplay, wait_for};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// What the player may hold beyond its GPU memory and the driver's own, in MB.
pub const PLAYER_ALLOWANCE: f64 = 64.0;
const RAW: [&str; 2] = ["--textures", "raw"];

fn resident_ms(player: &Program, pak: &Result<PathBuf>, options: &[&str]) -> Result<f64> {
    output(&mut player.playing(&pak.clone()?, View::new(TINY, None).with(options)))?;
    player.stat("/resident_ms")
}

/// Times a baseline on as many bytes as the player has just loaded, which leaves out the pages that its view did not need.
fn as_much(player: &Program, pak: &Result<PathBuf>, baseline: fn(&Path, u64) -> f64) -> Result<f64> {
    Ok(baseline(&pak.clone()?, player.stat("/uploaded_bytes")? as u64))
}

pub fn residency(bench: &Workbench, table: &mut Table) {
    let ours = &bench.ours;
    let [small, large] = [50, 500].map(|megabytes| boulders(bench, table, megabytes));
    table.add("Resident, per GB of 500 MB", large, "ms").versus("per GB of 50 MB", small, Target::None);

    let Some(scene) = bench.official("materials") else { return };
    let (bc, raw) = (ours.prepare(&scene, &[]), ours.prepare(&scene, &RAW));
    let [raw, bc, source] = bench
        .medians(|| [resident_ms(ours, &raw, &[]), resident_ms(ours, &bc, &[]), Ok(baseline::from_source_ms(&scene))]);
    table.add("Resident, materials, `--textures raw`", raw, "ms").versus("from source", source, Target::Faster(10.0));
    table.add("Resident, materials, BCn expanded at load", bc, "ms").versus("from source", source, Target::None);
}

/// Adds the rows of one size of pak, and returns its milliseconds per GB.
fn boulders(bench: &Workbench, table: &mut Table, megabytes: u32) -> Result<f64> {
    let (ours, scene, what) = (&bench.ours, scenes::boulders(bench, megabytes), format!("Resident, {megabytes} MB"));
    let pak = ours.prepare(&scene, &RAW);
    let [direct, staged, copy] = bench.medians(|| {
        let [direct, staged] = [&[][..], &["--staging"]].map(|options| resident_ms(ours, &pak, options));
        [direct, staged, as_much(ours, &pak, baseline::copy_ms)]
    });
    table.add(&what, direct, "ms").versus("copy", copy, Target::Within(1.5));
    table.add(format!("{what}, `--staging`"), staged, "ms").versus("copy", copy, Target::Within(1.5));

    let compressed = ours.prepare(&scene, &["--textures", "raw", "--zstd"]);
    let [resident, bare] =
        bench.medians(|| [resident_ms(ours, &compressed, &[]), as_much(ours, &compressed, baseline::decompress_ms)]);
    table.add(format!("{what}, `--zstd`"), resident, "ms").versus("decompression", bare, Target::Within(1.3));

    let pak = pak?;
    let peak = usage(&ours.playing(&pak, View::new(TINY, None))).map(|usage| usage.peak_mb);
    let allowed = peak.and_then(|_| {
        Ok(ours.stat("/gpu_bytes")? / MB + PLAYER_ALLOWANCE + usage(&baseline::bare_device(ours))?.peak_mb)
    });
    let row = table.add(format!("Player memory, {megabytes} MB"), peak, "MB");
    row.versus("GPU + 64 + bare device", allowed, Target::Within(1.0));
    Ok(direct? / (ours.stat("/uploaded_bytes")? / MB / 1000.0))
}

pub fn streaming(bench: &Workbench, table: &mut Table) {
    let (ours, display) = (&bench.ours, VirtualDisplay::start(&bench.folder));
    let mut compare = |what: &str, paks: [Result<PathBuf>; 2], most: f64| {
        let [large, small] = bench.medians(|| paks.clone().map(|pak| first_frame_ms(ours, &display, &pak?)));
        let row = table.add(format!("First frame, {what}"), large, "ms");
        row.versus("a tenth of the size", small, Target::Within(most));
    };
    compare("500 MB of boulders", [500, 50].map(|size| ours.prepare(&scenes::boulders(bench, size), &RAW)), 2.0);
    for (name, generate) in scenes::LARGE {
        compare(name, [1.0, 0.1].map(|size| ours.prepare(&generate(bench, size), &[])), 1.3);
    }
}

fn first_frame_ms(player: &Program, display: &VirtualDisplay, pak: &Path) -> Result<f64> {
    let mut command = player.s72play();
    command.arg(pak).args(["--drawing-size", "640", "360", "--stats", "stats.json"]);
    let mut running = Running::start(display.host(&mut command), player.folder.join("player.log"));
    // Looking for the window takes a core, so the player gets a head start.
    std::thread::sleep(Duration::from_millis(500));
    let mut exit = || running.child.try_wait().unwrap();
    wait_for("a window", || (exit().is_some() || display.find_player_window().is_some()).then_some(()));
    if exit().is_none() {
        display.player_window();
        display.xdotool("key q");
    }
    let status = wait_for("the player to exit", exit);
    check_exit(&command, status, &running.messages())?;
    player.stat("/first_frame_ms")
}
