//! Measures both programs against baselines that are measured in the same run.

mod authoring;
mod baseline;
mod groups;
mod process;
mod program;
mod report;
mod scenes;
mod workbench;

use clap::{CommandFactory, Parser, ValueEnum};
use groups::Group;
use program::{Dialect, Program};
use report::Table;
use std::path::PathBuf;
use workbench::Workbench;

/// Runs the benchmarks, prints their tables, and writes them as JSON and as a chart.
///
/// The rows that use real scenes need the folder that S72_CORPUS names. docs/performance.md explains every row.
#[derive(Parser)]
struct Arguments {
    /// Run only these [default: all but growth]
    #[arg(value_enum)]
    groups: Vec<Group>,
    /// Runs behind each median. Work that takes seconds gets at most three
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// Also time this program, in turn with ours: another build's s72play with its s72c beside it, or any Scene'72 viewer
    #[arg(long, value_name = "PROGRAM", value_parser = existing)]
    against: Option<PathBuf>,
    /// What the tables call that program [default: "other" and its file name]
    #[arg(long, value_name = "NAME", requires = "against")]
    against_name: Option<String>,
    /// How that viewer takes its headless script
    #[arg(long, value_enum, default_value_t = Dialect::Stdin, requires = "against")]
    against_dialect: Dialect,
    /// Scale the triangles of the large scenes, and the memory budget, by this
    #[arg(long, default_value_t = 1.0, value_parser = scale)]
    scale: f64,
    /// Also measure the .gltf and .glb models below this folder
    #[arg(long, value_name = "FOLDER", value_parser = existing)]
    models: Option<PathBuf>,
    /// Where to update performance.json, performance.svg and the tables of performance.md [default: the benchmarks' own folder]
    #[arg(long, value_name = "FOLDER", value_parser = existing)]
    out: Option<PathBuf>,
    /// Be the process that only makes a Vulkan device
    #[arg(long, hide = true)]
    baseline: bool,
}

fn existing(path: &str) -> std::io::Result<PathBuf> {
    std::fs::metadata(path).and_then(|_| std::path::absolute(path))
}

fn scale(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|scale| (0.01..=10.0).contains(scale)).ok_or("expected a number from 0.01 to 10")
}

fn main() {
    let arguments = Arguments::parse();
    if arguments.baseline {
        return baseline::make_device();
    }
    let folder = std::env::current_exe().unwrap().with_file_name("bench");
    let against = arguments.against.map(|player| {
        if !player.is_file() {
            let message = "--against takes a program, not a folder";
            Arguments::command().error(clap::error::ErrorKind::InvalidValue, message).exit();
        }
        let name = arguments.against_name.unwrap_or_else(|| format!("other {}", player.file_name().unwrap().display()));
        Program::new(name, player, arguments.against_dialect, folder.join("against"))
    });
    let bench = Workbench {
        ours: Program::new("ours".into(), folder.with_file_name("s72play"), Dialect::Events, folder.join("ours")),
        against,
        runs: arguments.runs.into(),
        scale: arguments.scale,
        models: arguments.models,
        folder,
    };

    let out = arguments.out.as_ref().unwrap_or(&bench.folder);
    let mut groups = arguments.groups;
    if groups.is_empty() {
        groups.extend(Group::value_variants().iter().filter(|&&group| group != Group::Growth));
    }
    for group in groups {
        let name = group.to_possible_value().unwrap().get_name().to_owned();
        let mut table = Table::new(name, bench.conditions(group.is_scaled()));
        group.run(&bench, &mut table);
        // The table is saved after each group, so that an interrupted run keeps what it has measured.
        table.save(out);
    }
    println!("\nThe results are in {}", out.display());
}
