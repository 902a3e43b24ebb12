//! Scenes that are larger than the memory budget.

use super::frames::{draw, image_error};
use super::loading::PLAYER_ALLOWANCE;
use crate::process::{MB, Result, size_mb, usage};
use crate::program::{HD, Program, View};
use crate::report::{Table, Target};
use crate::scenes;
use crate::workbench::{Workbench, median};
use s72_testkit::FLIGHT_SECONDS;
use std::path::Path;

/// In MB, at scale 1. It is a little over half of what scan takes at full detail.
const BUDGET: f64 = 96.0;
const FLIGHT_FRAMES: usize = 60;
/// The largest mean error against the same view without a budget, in levels.
const LIMIT: f32 = 1.0;

/// The most memory that a run held, in MB.
#[derive(Clone, Copy)]
struct Peaks {
    gpu: Result<f64>,
    process: f64,
}

fn peaks(player: &Program, scene: &Path, view: View) -> Result<Peaks> {
    let process = usage(&player.playing(&player.prepare(scene, &[])?, view))?.peak_mb;
    Ok(Peaks { gpu: player.stat("/peak_gpu_bytes").map(|bytes| bytes / MB), process })
}

pub fn run(bench: &Workbench, table: &mut Table) {
    let (ours, budget) = (&bench.ours, (BUDGET * bench.scale).ceil());
    let budget_text = budget.to_string();
    let options = ["--memory-budget", &budget_text];
    // The driver and the render targets, which the budget does not cover.
    let empty = peaks(ours, &scenes::empty(bench), View::new(HD, None).animated(2));
    let gpu_allowed = empty.and_then(|empty| Ok(empty.gpu? + budget));
    let add_gpu_row = |table: &mut Table, what: &str, scene: &Path, view: View| {
        let exact = draw(bench, scene, view);
        let used = peaks(ours, scene, view.with(&options));
        let what = format!("{what}, `--memory-budget {budget}`, peak GPU memory");
        let row = table.add(what, used.and_then(|used| used.gpu), "MB");
        row.versus("budget + empty scene", gpu_allowed, Target::Within(1.0));
        row.error = used.ok().and_then(|_| image_error(ours, view, &exact, Some(LIMIT)));
        used
    };

    let scan = scenes::scan(bench, 1.0);
    for (what, camera) in [("Scan", "main"), ("Scan, close", "close")] {
        add_gpu_row(table, what, &scan, View::new(HD, Some(camera))).ok();
    }

    let field = scenes::field(bench);
    let size = ours.prepare(&field, &[]).map(|pak| size_mb(&pak));
    table.add("Flight, pak size", size, "MB").versus("budget", Ok(budget), Target::AtLeast(10.0));
    let flight = View { frames: FLIGHT_FRAMES, end: FLIGHT_SECONDS.into(), ..View::new(HD, Some("main")) };
    let used = add_gpu_row(table, "Flight", &field, flight);
    let allowed = empty.map(|empty| empty.process + budget + PLAYER_ALLOWANCE);
    let row = table.add("Flight, peak process memory", used.map(|used| used.process), "MB");
    row.versus("budget + 64 + empty scene", allowed, Target::Within(1.0));
    table.add("Flight, frame", used.map(|_| median(ours.frame_times())), "ms");
}
