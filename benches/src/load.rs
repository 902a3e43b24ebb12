//! Launch to first frame, pak to GPU, and streaming into a window.

use crate::report::{Report, Target};
use crate::workbench::{MB, TINY, Workbench, evict, milliseconds, usage};
use crate::{baseline, scenes};
use s72_testkit::{Running, VirtualDisplay};
use std::path::{Path, PathBuf};

pub fn launch(bench: &Workbench, report: &mut Report) {
    let demo = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/demo/demo.s72");
    launch_scene(bench, report, "demo", &demo, &[], Target::None);
    for (name, camera, target) in [
        ("sg-Articulation", "Moving-Camera", Target::Within(2.5)),
        ("materials", "PBRCamera", Target::Within(5.0)),
        ("lights-Spot-Shadows", "Camera-Shadow128", Target::Within(5.0)),
        ("lights-Mix", "Camera", Target::None),
        ("lights-Parameters", "Sphere-Height-Above", Target::None),
    ] {
        if let Some(scene) = bench.official(&format!("{name}.s72")) {
            launch_scene(bench, report, name, &scene, &["--camera", camera], target);
        }
    }
    if let Some(scene) = bench.official("sphereflake.s72") {
        launch_scene(bench, report, "sphereflake", &scene, &[], Target::None);
    }
}

fn launch_scene(bench: &Workbench, report: &mut Report, name: &str, scene: &Path, options: &[&str], target: Target) {
    let pak = bench.compile(scene, name, &[]);
    let launch = |environment: &[(&str, &str)]| {
        milliseconds(bench.screenshot(&pak, TINY).args(options).envs(environment.iter().copied()))
    };
    let [warm, bare] = bench.medians(|| [launch(&[]), milliseconds(&mut baseline::bare_device(bench))]);
    report.compare(format!("Launch, {name}"), warm, "ms", ("bare device", bare), target);
    if !matches!(target, Target::None) {
        let [cold_file, cold_shaders] = bench.medians(|| {
            evict(&pak);
            [launch(&[]), launch(&[("MESA_SHADER_CACHE_DISABLE", "true")])]
        });
        report.compare(
            format!("Launch, {name}, pak not in the page cache"),
            cold_file,
            "ms",
            ("bare device", bare),
            Target::None,
        );
        report.compare(
            format!("Launch, {name}, no shader cache"),
            cold_shaders,
            "ms",
            ("bare device", bare),
            Target::None,
        );
    }
}

fn boulders_pak(bench: &Workbench, megabytes: u32, compressed: bool) -> PathBuf {
    let (name, options): (_, &[&str]) =
        if compressed { ("zstd", &["--textures", "raw", "--zstd"]) } else { ("plain", &["--textures", "raw"]) };
    let pak = bench.compile(&scenes::boulders(bench, megabytes), &format!("{name}-{megabytes}"), options);
    // Or the system would still be writing it out during the measurement.
    std::fs::File::open(&pak).unwrap().sync_all().unwrap();
    pak
}

fn resident_ms(bench: &Workbench, pak: &Path, options: &[&str]) -> f64 {
    milliseconds(bench.screenshot(pak, TINY).args(options));
    bench.stats()["resident_ms"].as_f64().unwrap()
}

pub fn residency(bench: &Workbench, report: &mut Report) {
    let [small, large] = [50, 500].map(|megabytes| {
        let pak = boulders_pak(bench, megabytes, false);
        let [direct, staged, copy] = bench.medians(|| {
            [resident_ms(bench, &pak, &[]), resident_ms(bench, &pak, &["--staging"]), baseline::copy_ms(&pak)]
        });
        report.compare(format!("Resident, {megabytes} MB"), direct, "ms", ("copy", copy), Target::Within(1.5));
        report.compare(
            format!("Resident, {megabytes} MB, --staging"),
            staged,
            "ms",
            ("copy", copy),
            Target::Within(1.5),
        );

        let peak = usage(&bench.screenshot(&pak, TINY)).peak_mb;
        let allowed =
            bench.stats()["gpu_bytes"].as_f64().unwrap() / MB + 64.0 + usage(&baseline::bare_device(bench)).peak_mb;
        report.compare(
            format!("Player memory, {megabytes} MB"),
            peak,
            "MB",
            ("GPU + 64 + bare device", allowed),
            Target::Within(1.0),
        );

        let compressed = boulders_pak(bench, megabytes, true);
        let [resident, bare] =
            bench.medians(|| [resident_ms(bench, &compressed, &[]), baseline::decompress_ms(&compressed)]);
        report.compare(
            format!("Resident, {megabytes} MB, --zstd"),
            resident,
            "ms",
            ("decompression", bare),
            Target::Within(1.3),
        );
        direct / (pak.metadata().unwrap().len() as f64 / 1e9)
    });
    report.compare("Resident, per GB of 500 MB", large, "ms", ("per GB of 50 MB", small), Target::None);

    if let Some(scene) = bench.official("materials.s72") {
        let (bc, raw) =
            (bench.compile(&scene, "materials", &[]), bench.compile(&scene, "materials-raw", &["--textures", "raw"]));
        let [raw, bc, source] = bench.medians(|| {
            [resident_ms(bench, &raw, &[]), resident_ms(bench, &bc, &[]), baseline::from_source_ms(bench, &scene)]
        });
        report.compare("Resident, materials, --textures raw", raw, "ms", ("from source", source), Target::Faster(10.0));
        report.compare("Resident, materials, BCn expanded at load", bc, "ms", ("from source", source), Target::None);
    }
}

pub fn streaming(bench: &Workbench, report: &mut Report) {
    let display = VirtualDisplay::start(&bench.folder);
    let first_frame_ms = |pak: &Path| {
        let mut command = bench.command("s72play");
        command.arg(pak).args(["--drawing-size", "640", "360", "--stats", "stats.json"]);
        let player = Running::start(display.host(&mut command), bench.folder.join("player.log"));
        // Looking for the window takes a core, so the player gets a head start.
        std::thread::sleep(std::time::Duration::from_millis(500));
        display.player_window();
        display.xdotool("key q");
        player.finish();
        bench.stats()["first_frame_ms"].as_f64().unwrap()
    };
    let paks = [50, 500].map(|megabytes| boulders_pak(bench, megabytes, false));
    let [small, large] = bench.medians(|| paks.each_ref().map(|pak| first_frame_ms(pak)));
    report.compare("First frame in a 640x360 window, 500 MB", large, "ms", ("50 MB", small), Target::Within(2.0));
}
