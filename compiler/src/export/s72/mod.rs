//! Writes any scene as standard `s72-v2`, in the form that the format's own examples have.
//!
//! It may use `validate`, `bake` and everything below them.

mod drivers;
mod images;
mod lighting;
mod materials;
mod meshes;
mod nodes;
mod object;
mod transform;

use crate::bake::Context;
use crate::diagnostic::{Diagnostics, Origin, codes};
use crate::scene::Scene;
use object::{Names, Object};
use std::collections::BTreeMap;
use std::io;
use std::path::Path;

/// The scene's text, and the names of the files beside it that it refers to.
pub struct Exported {
    pub text: String,
    pub files: Vec<String>,
}

/// Writes the buffers and images of a valid `scene` into `folder`, under names that start with `stem`.
///
/// Each kind of loss gets one warning.
pub fn export(
    scene: &Scene,
    folder: &Path,
    stem: &str,
    context: &Context,
    diagnostics: &mut Diagnostics,
) -> io::Result<Exported> {
    let Scene { origin, roots, .. } = scene;
    let mut exporter = Exporter {
        scene,
        context,
        folder,
        stem,
        text: "[\"s72-v2\"".into(),
        files: Vec::new(),
        names: Names::default(),
        losses: BTreeMap::new(),
    };
    let reached = nodes::reach(scene);
    let meshes = exporter.add_meshes(&reached)?;
    let lighting = exporter.add_lighting(&reached, &meshes.bounds)?;
    let names = exporter.add_nodes(&reached, &meshes, &lighting);
    let roots: Vec<&String> = roots.iter().map(|&root| &names[root]).chain(&lighting.added_roots).collect();
    exporter.add(Object::top("SCENE", if origin.name.is_empty() { stem } else { &origin.name }).with("roots", roots));

    for (message, origin) in exporter.losses {
        diagnostics.report(codes::build::NOT_CONVERTED, message).about(&origin);
    }
    Ok(Exported { text: exporter.text + "\n]\n", files: exporter.files })
}

struct Exporter<'a> {
    scene: &'a Scene,
    context: &'a Context<'a>,
    folder: &'a Path,
    stem: &'a str,
    text: String,
    files: Vec<String>,
    names: Names,
    /// What Scene'72 cannot express, each with the first object that loses it.
    losses: BTreeMap<&'static str, Origin>,
}

impl Exporter<'_> {
    fn add(&mut self, object: Object) {
        self.text += ",\n";
        self.text += &object.finish();
    }

    /// Adds an object under a name like `wanted` that no other of its type has, and returns that name.
    fn add_named(&mut self, kind: &'static str, wanted: &str, fill: impl FnOnce(Object) -> Object) -> String {
        let name = self.names.unique(kind, wanted);
        self.add(fill(Object::top(kind, &name)));
        name
    }

    /// Has `write` make a file, and returns its name.
    fn add_file(
        &mut self,
        subject: &str,
        extension: &str,
        write: impl FnOnce(&Path) -> io::Result<()>,
    ) -> io::Result<String> {
        // What every file system takes, and tells apart.
        let portable = |letter: char| if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { '-' };
        let subject = self.names.unique("file", &subject.chars().take(60).map(portable).collect::<String>());
        let name = format!("{}.{subject}.{extension}", self.stem);
        write(&self.folder.join(&name))?;
        self.files.push(name.clone());
        Ok(name)
    }

    fn lose_if(&mut self, is_lost: bool, origin: &Origin, message: &'static str) {
        if is_lost {
            self.losses.entry(message).or_insert_with(|| origin.clone());
        }
    }
}

/// Runs a step whose warnings the check of the scene has given already. It can fail only if a file has changed since.
fn again<T>(origin: &Origin, step: impl FnOnce(&mut Diagnostics) -> Option<T>) -> io::Result<T> {
    step(&mut Diagnostics::default())
        .ok_or_else(|| io::Error::other(format!("\"{}\" can no longer be read", origin.name)))
}
