//! How near stills come to the ray-traced images, and what they cost in real-time frames.

use super::frames::image_error;
use crate::program::View;
use crate::report::{Table, Target};
use crate::workbench::{Workbench, median};
use s72_testkit::Image;

/// The largest mean error of 64 samples, in levels.
const LIMIT: f32 = 1.0;
const MAX_FRAMES: f64 = 100.0;
/// The views whose error is also taken at other numbers of samples: one for each thing that a still integrates over.
const CONVERGING: [&str; 3] = ["ibl-roughness.png", "shadow-spot.png", "lights-sphere-radius.png"];

pub fn run(bench: &Workbench, table: &mut Table) {
    let Some(views) = bench.corpus("reference/views.tsv") else { return };
    let ours = &bench.ours;
    for row in std::fs::read_to_string(&views).unwrap().lines().skip(1) {
        let [scene, camera, time, width, height, file] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let scene = &bench.corpus(&format!("scenes/{scene}")).unwrap();
        let of_still = views.with_file_name("stills").join(file);
        let reference = if of_still.exists() { of_still } else { views.with_file_name(file) };
        let (exact, name) = (Ok(Image::open(reference)), file.trim_end_matches(".png"));
        let view = View::new([width, height].map(|side| side.parse().unwrap()), Some(camera));
        let view = View { end: time.parse().unwrap(), ..view };
        let still_ms = |samples: &str| {
            let options = ["--samples", samples];
            ours.play(scene, View { start: view.end, ..view.with(&options) })?;
            ours.stat("/frame_ms/0")
        };
        // The time creeps on, so that the shadow maps of whatever moves are drawn in each frame.
        let frames = View { frames: 16, start: view.end - 0.001, ..view };
        still_ms("1").ok();
        let [frame, still] =
            bench.slow_medians(|| [ours.play(scene, frames).map(|_| median(ours.frame_times())), still_ms("64")]);
        let error = still.ok().and_then(|_| image_error(ours, view, &exact, Some(LIMIT)));
        table
            .add(format!("{name}, 64 samples"), still, "ms")
            .versus("a frame", frame, Target::Within(MAX_FRAMES))
            .error = error;
        for samples in ["4", "16", "256"].iter().filter(|_| CONVERGING.contains(&file)) {
            let time = still_ms(samples);
            table.add(format!("{name}, {samples} samples"), time, "ms").error =
                time.ok().and_then(|_| image_error(ours, view, &exact, None));
        }
    }
}
