//! One importer per source format, each yielding the same [`Scene`].
//!
//! It may use `scene`, `io`, `diagnostic`, `json` and `spatial`. An importer bakes nothing.

mod aff;
mod bim;
mod caveats;
mod environment;
mod foreign;
mod gltf;
pub mod gltf_ibl;
mod json;
mod lightmetrica;
pub mod model;
mod s72;

pub use foreign::shadow_side;

use crate::diagnostic::{Diagnostics, FileId, Place, Spot, codes};
use crate::io::Sources;
use crate::scene::Scene;
use std::path::Path;

/// What the user picked, in place of the file's defaults.
#[derive(Clone, Copy)]
pub struct Choices<'a> {
    /// A bim scenario or a glTF scene.
    pub scenario: Option<&'a str>,
    /// A glTF animation.
    pub animation: Option<&'a str>,
    /// A glTF material variant.
    pub variant: Option<&'a str>,
    /// An image of a sky, or the word `default`.
    pub environment: Option<&'a Path>,
    /// Whether the light will be baked, which makes some approximations needless.
    pub bakes_light: bool,
}

/// What every importer is given.
pub struct Import<'a> {
    /// The scene file.
    pub file: FileId,
    pub sources: &'a Sources,
    pub diagnostics: &'a mut Diagnostics,
    pub choices: Choices<'a>,
}

/// Reads a scene of any format. With errors, the result is as much of it as could be understood.
pub fn import(import: &mut Import) -> Option<Scene> {
    let mut scene = import_file(import)?;
    environment::replace(&mut scene, import);
    Some(scene)
}

fn import_file(import: &mut Import) -> Option<Scene> {
    let Import { file, sources, .. } = *import;
    let start = sources.read_range(file, 0..sources.size(file).min(4), import.diagnostics)?;
    if start == b"glTF" {
        return gltf::import_binary(import);
    }
    let text = sources.text(file, import.diagnostics)?;
    let is_s72 = s72::recognizes(&text);
    if !is_s72 && gltf::recognizes(&text) {
        return gltf::import(import, &text);
    }
    for (flag, choice) in [("--animation", import.choices.animation), ("--variant", import.choices.variant)] {
        if choice.is_some() {
            let message = format!("`{flag}` has no effect, since this is not a glTF file");
            import.diagnostics.report(codes::scene::IGNORED, message).at(Place::new(file, Spot::WholeFile));
        }
    }
    if is_s72 {
        s72::import(import, &text)
    } else if lightmetrica::recognizes(&text) {
        lightmetrica::import(import, &text)
    } else if bim::recognizes(&text) {
        bim::import(import, &text)
    } else if aff::recognizes(&text) {
        aff::import(import)
    } else {
        let (message, help) = match text.trim() {
            "" => ("the file is empty", "if it is being saved, try again when that is done"),
            pak if pak.starts_with("S72PAK") => {
                ("this is a pak, not a scene", "play it with s72play, or look into it with s72c inspect")
            }
            _ => (
                "this is not a scene in a known format",
                "s72c reads Scene'72, which starts with [\"s72-v2\", and glTF, GLB, AFF, NFF, Lightmetrica and bim",
            ),
        };
        import
            .diagnostics
            .report(codes::file::UNKNOWN_FORMAT, message)
            .at(Place::new(file, Spot::WholeFile))
            .help(help);
        None
    }
}
