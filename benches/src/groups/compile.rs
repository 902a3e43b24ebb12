//! The compiler: whole scenes, and the environment bake.

use crate::process::{is_installed, milliseconds, usage};
use crate::program::Program;
use crate::report::{Table, Target};
use crate::workbench::Workbench;
use crate::{baseline, scenes};
use std::path::Path;

pub const COLD: [&str; 1] = ["--no-cache"];

pub fn scenes(bench: &Workbench, table: &mut Table) {
    let (ours, builds) = (&bench.ours, bench.builds());
    if let Some(scene) = bench.official("materials") {
        materials(bench, table, &scene);
    }
    for (what, scene, limit) in [
        ("Compile, a million instances", scenes::city(bench, 1000), 1000.0),
        ("Compile, a million instances, each its own node", scenes::million_nodes(bench), 1500.0),
    ] {
        let cold = |build: &&Program| milliseconds(&mut build.compiling(&scene, &COLD));
        let times: Vec<_> = bench.slow_medians(|| builds.iter().map(cold).collect());
        table.add(what, times[0], "ms").versus("limit", Ok(limit), Target::Within(1.0));
        table.against(&builds, &times, Target::None);
    }
    if let Some(one) = bench.official("sphereflake") {
        let both = [scenes::ten_sphereflakes(bench, &one), one];
        let [ten, one] = bench.medians(|| both.each_ref().map(|scene| milliseconds(&mut ours.compiling(scene, &COLD))));
        table.add("Compile, ten sphereflakes", ten, "ms").versus("one", one, Target::None);
        let [ten, one] = both.map(|scene| Ok(usage(&ours.compiling(&scene, &COLD))?.peak_mb));
        table.add("Compiler memory, ten sphereflakes", ten, "MB").versus("one", one, Target::None);
    }
    let [small, large] = [50, 500].map(|megabytes| {
        let compiler = ours.compiling(&scenes::boulders(bench, megabytes), &["--no-cache", "--textures", "raw"]);
        Ok(usage(&compiler)?.peak_mb)
    });
    table.add("Compiler memory, 500 MB pak", large, "MB").versus("50 MB pak", small, Target::None);
    let [few, many] =
        [4, 40].map(|count| Ok(usage(&ours.compiling(&scenes::bim_chunks(bench, count), &COLD))?.peak_mb));
    table.add("Compiler memory, 40 bim chunks", many, "MB").versus("4 chunks", few, Target::None);
}

fn materials(bench: &Workbench, table: &mut Table, scene: &Path) {
    let builds = bench.builds();
    let times: Vec<_> = bench.medians(|| {
        let caches: Vec<_> = builds.iter().map(|build| tempfile::tempdir_in(&build.folder).unwrap()).collect();
        // Twice round: with empty caches, and then with what the first round put there.
        let compiles = builds.iter().zip(&caches).cycle().take(2 * builds.len());
        (compiles.map(|(build, cache)| milliseconds(build.compiling(scene, &["--cache-dir"]).arg(cache.path()))))
            .chain([Ok(baseline::from_source_ms(scene))])
            .collect()
    });
    let source = times[2 * builds.len()];
    for ((cache, most), times) in [("cold", 4.0), ("warm", 0.25)].into_iter().zip(times.chunks(builds.len())) {
        let row = table.add(format!("Compile, materials, {cache}"), times[0], "ms");
        row.versus("from source", source, Target::Within(most));
        table.against(&builds, times, Target::None);
    }
    let busy = usage(&bench.ours.compiling(scene, &COLD)).map(|usage| usage.busy_cores);
    table.add("Compile, materials, cold, busy", busy, "cores");
}

pub fn bake(bench: &Workbench, table: &mut Table) {
    // Both tools start from the same panorama: a gradient with a small bright sun.
    let sky = |x: u32, y: u32| {
        let sun = if (x as f32 - 300.0).hypot(y as f32 - 150.0) < 3.0 { 5000.0 } else { 0.0 };
        [0.3, 0.5, 1.0].map(|tint| tint * (1.2 - y as f32 / 512.0) + sun).into()
    };
    let ours = &bench.ours;
    image::Rgb32FImage::from_fn(1024, 512, sky).save(ours.folder.join("sky.hdr")).unwrap();
    let bake = || {
        let to_cube = milliseconds(ours.s72c().args(["cube", "sky.hdr", "--latlon-to-cube", "sky.png", "--size=256"]))?;
        Ok(to_cube + milliseconds(ours.s72c().args(["cube", "sky.png", "--ggx", "baked.png"]))?)
    };
    let what = "Panorama to GGX levels, 256 px";
    if is_installed("cmgen") {
        let cmgen = || milliseconds(ours.command("cmgen").args(["--quiet", "--size=256", "--ibl-ld=cmgen", "sky.hdr"]));
        let [bake, cmgen] = bench.slow_medians(|| [bake(), cmgen()]);
        table.add(what, bake, "ms").versus("cmgen", cmgen, Target::Faster(10.0));
    } else {
        table.add(what, bench.medians(|| [bake()])[0], "ms");
    }
}
