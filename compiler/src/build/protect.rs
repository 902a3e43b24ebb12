//! Refuses outputs that would replace people's work.

use crate::diagnostic::{Diagnostics, codes};
use crate::io::{Dependency, Stamp, output};
use s72_pak::live::paths::{SourceKind, has_extension, is_same_file};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// What is written to a path, which decides the extensions that it may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    Pak,
    Depfile,
    Scene,
    CubeStrip,
    Gltf,
    Trace,
}

impl Product {
    fn noun(self) -> &'static str {
        match self {
            Self::Pak => "the pak",
            Self::Depfile => "the depfile",
            Self::Scene => "the converted scene",
            Self::CubeStrip => "a cube strip",
            Self::Gltf => "the glTF environment",
            Self::Trace => "the trace",
        }
    }

    fn extension(self) -> &'static str {
        match self {
            Self::Pak => "pak",
            Self::Depfile => "d",
            Self::Scene => "s72",
            Self::CubeStrip => "png",
            Self::Gltf => "gltf",
            Self::Trace => "json",
        }
    }

    /// `path`, or the file that it links to, if that has the extension of a source in some other format.
    pub fn misnamed(self, path: &Path) -> Option<PathBuf> {
        let is_source = |path: &Path| match self {
            _ if SourceKind::of(path).is_some() => true,
            // A bim scene and a glTF buffer have these extensions, but so has much else.
            Self::Pak => ["json", "bin"].iter().any(|it| has_extension(path, it)) && holds_other_than_a_pak(path),
            _ => has_extension(path, "pak"),
        };
        [path.to_owned(), output::resolve(path)]
            .into_iter()
            .find(|path| is_source(path) && !has_extension(path, self.extension()))
    }
}

fn holds_other_than_a_pak(path: &Path) -> bool {
    let mut start = s72_pak::MAGIC;
    path.is_file() && File::open(path).is_ok_and(|mut file| file.read(&mut start).is_ok()) && start != s72_pak::MAGIC
}

/// Reports each output that is one of `inputs`, is named like a source, or is the same file as an earlier output.
///
/// Returns whether all may be written.
pub fn check(outputs: &[(Product, &Path)], inputs: &[Dependency], diagnostics: &mut Diagnostics) -> bool {
    let mut is_safe = true;
    for (index, &(product, path)) in outputs.iter().enumerate() {
        let shown = path.display();
        if is_input(path, inputs) {
            refuse_input(path, diagnostics);
        } else if let Some((other, _)) = outputs[..index].iter().find(|(_, other)| is_same_file(path, other)) {
            let message = match *other == product {
                true => format!("{shown} is named for two outputs"),
                false => format!("{shown} cannot be both {} and {}", other.noun(), product.noun()),
            };
            diagnostics.report(codes::build::OUTPUT_IS_INPUT, message).help("choose another name for one of them");
        } else if let Some(misnamed) = product.misnamed(path) {
            let (noun, found) = (product.noun(), misnamed.extension().unwrap_or_default().display());
            let kind = if has_extension(&misnamed, "pak") { "a pak" } else { "a source file" };
            let message = format!("will not write {noun} to {shown}, since .{found} is the extension of {kind}");
            let mut help = format!("name it .{}", product.extension());
            if product == Product::Pak && SourceKind::of(&misnamed) == Some(SourceKind::Scene) {
                help += "; to write a scene as Scene'72, use `s72c convert MODEL -o OUT.s72`";
            }
            diagnostics.report(codes::build::OUTPUT_IS_SOURCE, message).help(help);
        } else {
            continue;
        }
        is_safe = false;
    }
    is_safe
}

pub fn refuse_input(path: &Path, diagnostics: &mut Diagnostics) {
    let message = format!("will not write {}, since it is an input of the build", path.display());
    diagnostics.report(codes::build::OUTPUT_IS_INPUT, message).help("choose another name for the output");
}

fn is_input(path: &Path, inputs: &[Dependency]) -> bool {
    let target = output::resolve(path);
    // Resolving thousands of inputs would take much of a rebuild.
    let stamp = Stamp::of(&target);
    let may_be_it = |input: &&Dependency| input.stamp == stamp || input.path.file_name() == target.file_name();
    inputs.iter().filter(may_be_it).any(|input| is_same_file(&input.path, &target))
}
