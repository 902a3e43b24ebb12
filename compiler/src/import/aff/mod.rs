//! Haines's Neutral File Format, its animated extension from BART, and assimp's dialect of it.
//!
//! Each file is parsed once into [`command`]s, and [`expand`] runs them to build the graph.
//!
//! It may use the shared files of `import` and the layers below, but no other importer.

mod assemble;
mod command;
mod expand;
mod parse;
mod phong;
mod polygon;
mod solid;
mod spline;
mod tokens;

use super::Import;
use crate::scene::Scene;
use tokens::Tokens;

/// There is no header, so this looks for a command with a number soon after it.
pub fn recognizes(text: &str) -> bool {
    let words: Vec<&str> = Tokens::new(text).take(12).map(|token| token.text).collect();
    let is_number = |word: &&str| word.parse::<f32>().is_ok();
    match &words[..] {
        // How an OBJ file starts.
        ["v", next, ..] if is_number(next) => false,
        [first, rest @ ..] => parse::is_command(first) && rest.iter().any(is_number),
        [] => false,
    }
}

pub fn import(import: &mut Import) -> Option<Scene> {
    let expanded = expand::expand(import)?;
    assemble::finish(expanded, import)
}
