//! Compiling scenes of the size that people bring.

use super::compile::COLD;
use crate::process::{Result, Usage, is_installed, size_mb, usage};
use crate::report::{Table, Target};
use crate::scenes;
use crate::workbench::Workbench;
use std::process::Command;

/// The busy cores that count as keeping two of them busy, since reading and writing the files is serial.
const BUSY_SHARE: f64 = 0.8;

/// The median time, peak memory and busy cores of each command, all three from the same runs.
fn median_usage(bench: &Workbench, commands: &[Command]) -> Vec<[Result<f64>; 3]> {
    let figures = |command| {
        let used =
            usage(command).map(|Usage { milliseconds, peak_mb, busy_cores }| [milliseconds, peak_mb, busy_cores]);
        [0, 1, 2].map(|index| Ok(used?[index]))
    };
    let medians: Vec<_> = bench.slow_medians(|| commands.iter().flat_map(figures).collect());
    medians.as_chunks().0.to_vec()
}

pub fn against_gltfpack(bench: &Workbench, table: &mut Table) {
    let (has_gltfpack, builds) = (is_installed("gltfpack"), bench.builds());
    for (name, generate) in scenes::LARGE {
        let scene = generate(bench, 1.0);
        let model = scene.with_extension("glb");
        let mut gltfpack = bench.ours.command("gltfpack");
        gltfpack.args(["-si", "0.4", "-o", "packed.glb", "-i"]).arg(&model);
        let commands = [bench.ours.compiling(&model, &COLD), gltfpack];
        let medians = median_usage(bench, &commands[..1 + usize::from(has_gltfpack)]);

        let rows = [("time", "ms", 1.5), ("peak memory", "MB", 1.25)];
        for (index, (what, unit, most)) in rows.into_iter().enumerate() {
            let row = table.add(format!("Cold compile, {name}.glb, {what}"), medians[0][index], unit);
            if let Some(theirs) = medians.get(1) {
                row.versus("`gltfpack -si 0.4`", theirs[index], Target::Within(most));
            }
        }
        let row = table.add(format!("Cold compile, {name}.glb, busy"), medians[0][2], "cores");
        row.versus("two cores", Ok(2.0), Target::AtLeast(BUSY_SHARE));

        let sizes: Vec<_> = builds.iter().map(|build| Ok(size_mb(&build.prepare(&scene, &[])?))).collect();
        table.add(format!("Pak size, {name}"), sizes[0], "MB");
        table.against(&builds, &sizes, Target::Within(1.5));
    }
}

pub fn growth(bench: &Workbench, table: &mut Table) {
    for (name, generate) in scenes::LARGE {
        let commands =
            [10.0, 1.0].map(|size| bench.ours.compiling(&generate(bench, size).with_extension("glb"), &COLD));
        let medians = median_usage(bench, &commands);
        for (index, (what, unit)) in [("time", "ms"), ("peak memory", "MB")].into_iter().enumerate() {
            let row = table.add(format!("Cold compile, ten times {name}.glb, {what}"), medians[0][index], unit);
            row.versus(&format!("{name}.glb"), medians[1][index], Target::Within(10.0));
        }
    }
}
