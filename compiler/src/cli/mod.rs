//! The command line: arguments, printing and exit statuses.
//!
//! It is the top layer, and may use every other module.

mod arguments;
mod compile;
mod cube;
mod inspect;
mod play;
mod signals;
mod terminal;
mod trace;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use std::process::ExitCode;

/// What shells report for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

/// Runs `s72c` with the arguments of this process.
pub fn run() -> ExitCode {
    let Arguments { command, scene, flags } = Arguments::parse();
    match (command, scene) {
        (None, Some(scene)) => compile::run(&scene, &flags),
        (Some(Command::Check { scene, input }), _) => compile::check(&scene, &input),
        (Some(Command::Convert { model, output, input }), _) => compile::convert(&model, &output, &input),
        (Some(Command::Inspect { pak, json }), _) => inspect::inspect(&pak, json),
        (Some(Command::Verify { pak }), _) => inspect::verify(&pak),
        (Some(Command::Cube(arguments)), _) => cube::run(arguments),
        (Some(Command::Completions { shell }), _) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "s72c", &mut script);
            terminal::print(&String::from_utf8_lossy(&script))
        }
        (None, None) => unreachable!("clap asks for a scene where there is no command"),
    }
}
