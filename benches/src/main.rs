//! Measures both programs against baselines that are measured in the same run.

mod baseline;
mod compile;
mod frames;
mod load;
mod reload;
mod report;
mod scenes;
mod workbench;

use clap::{Parser, ValueEnum};
use report::Report;
use std::path::PathBuf;
use workbench::Workbench;

/// Runs the benchmarks, prints a table of medians and ratios, and writes it as JSON and as a chart.
///
/// The rows that use real scenes need the folder that S72_CORPUS names.
#[derive(Parser)]
struct Arguments {
    /// Run only these
    #[arg(value_enum)]
    groups: Vec<Group>,
    /// Runs behind each median
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// Where to write performance.json and performance.svg [default: the benchmarks' own folder]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
    /// Be a baseline's process: make a device, and load this scene from source if one is named
    #[arg(long, hide = true)]
    baseline: Option<Option<PathBuf>>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Group {
    Launch,
    Residency,
    Streaming,
    Frames,
    Compile,
    Bake,
    Reload,
}

fn main() {
    let arguments = Arguments::parse();
    if let Some(scene) = arguments.baseline {
        return baseline::run_process(scene.as_deref());
    }
    let bench = Workbench::new(arguments.runs.into());
    let mut report = Report::default();
    for group in if arguments.groups.is_empty() { Group::value_variants() } else { &arguments.groups } {
        match group {
            Group::Launch => load::launch(&bench, &mut report),
            Group::Residency => load::residency(&bench, &mut report),
            Group::Streaming => load::streaming(&bench, &mut report),
            Group::Frames => frames::run(&bench, &mut report),
            Group::Compile => compile::scenes(&bench, &mut report),
            Group::Bake => compile::bake(&bench, &mut report),
            Group::Reload => reload::run(&bench, &mut report),
        }
    }
    report.save(&arguments.out.unwrap_or(bench.folder));
}
