//! The compiler: whole scenes, and the environment bake.

use crate::report::{Report, Target};
use crate::workbench::{Workbench, milliseconds, usage};
use crate::{baseline, scenes};
use std::path::Path;
use std::process::Command;

fn compiler(bench: &Workbench, scene: &Path, options: &[&str]) -> Command {
    let mut command = bench.command("s72c");
    command.arg(scene).args(["-o", "compiled.pak"]).args(options);
    command
}

pub fn scenes(bench: &Workbench, report: &mut Report) {
    let cold = |scene: &Path| compiler(bench, scene, &["--no-cache"]);
    if let Some(scene) = bench.official("materials.s72") {
        let [empty_cache, warm, source] = bench.medians(|| {
            let cache = tempfile::tempdir_in(&bench.folder).unwrap();
            let mut command = compiler(bench, &scene, &["--cache-dir", cache.path().to_str().unwrap()]);
            [milliseconds(&mut command), milliseconds(&mut command), baseline::from_source_ms(bench, &scene)]
        });
        report.compare("Compile, materials, cold", empty_cache, "ms", ("from source", source), Target::Within(4.0));
        report.compare("Compile, materials, warm", warm, "ms", ("from source", source), Target::Within(0.25));
        report.note("Compile, materials, cold, busy", usage(&cold(&scene)).busy_cores, "cores");
    }

    let city = scenes::city(bench, 1000);
    let [million] = bench.medians(|| [milliseconds(&mut cold(&city))]);
    report.compare("Compile, a million instances", million, "ms", ("a second", 1000.0), Target::Within(1.0));
    let nodes = scenes::million_nodes(bench);
    let [written_out] = bench.medians(|| [milliseconds(&mut cold(&nodes))]);
    report.compare(
        "Compile, a million instances, each its own node",
        written_out,
        "ms",
        ("a second", 1000.0),
        Target::Within(1.0),
    );
    if let Some(one) = bench.official("sphereflake.s72") {
        let both = [scenes::ten_sphereflakes(bench, &one), one];
        let [ten, one] = bench.medians(|| both.each_ref().map(|scene| milliseconds(&mut cold(scene))));
        report.compare("Compile, ten sphereflakes", ten, "ms", ("one", one), Target::None);
        let [ten, one] = both.map(|scene| usage(&cold(&scene)).peak_mb);
        report.compare("Compiler memory, ten sphereflakes", ten, "MB", ("one", one), Target::None);
    }
    let [small, large] =
        [50, 500].map(|megabytes| usage(cold(&scenes::boulders(bench, megabytes)).args(["--textures", "raw"])).peak_mb);
    report.compare("Compiler memory, 500 MB pak", large, "MB", ("50 MB pak", small), Target::None);
}

pub fn bake(bench: &Workbench, report: &mut Report) {
    // Both tools get the same sky: a gradient with a small bright sun, as a panorama and as our 256 px cube.
    let sky = |x: u32, y: u32| {
        let sun = if (x as f32 - 300.0).hypot(y as f32 - 150.0) < 3.0 { 5000.0 } else { 0.0 };
        [0.3, 0.5, 1.0].map(|tint| tint * (1.2 - y as f32 / 512.0) + sun).into()
    };
    image::Rgb32FImage::from_fn(1024, 512, sky).save(bench.folder.join("sky.hdr")).unwrap();
    milliseconds(bench.command("s72c").args(["cube", "sky.hdr", "--latlon-to-cube", "sky.png", "--size", "256"]));
    let ours = || milliseconds(bench.command("s72c").args(["cube", "sky.png", "--ggx", "baked.png"]));
    if Command::new("cmgen").arg("--help").output().is_err() {
        println!("left out the comparison with cmgen, which is not installed");
        return report.note("GGX bake, 256 px", bench.medians(|| [ours()])[0], "ms");
    }
    let cmgen = || {
        milliseconds(Command::new("cmgen").current_dir(&bench.folder).args([
            "--quiet",
            "--size=256",
            "--ibl-ld=cmgen",
            "sky.hdr",
        ]))
    };
    let [ours, cmgen] = bench.medians(|| [ours(), cmgen()]);
    report.compare("GGX bake, 256 px", ours, "ms", ("cmgen", cmgen), Target::Faster(10.0));
}
