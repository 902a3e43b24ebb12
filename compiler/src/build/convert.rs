//! One conversion from a scene of any format to Scene'72 files on disk.

use super::protect::{self, Product};
use super::{Build, Compiler};
use crate::bake::Context;
use crate::bake::store::Cancel;
use crate::diagnostic::{Diagnostics, codes};
use crate::export;
use crate::io::{Batch, Sources, output};
use crate::passes;
use crate::scene::Scene;
use indicatif::ProgressBar;
use s72_pak::live::paths::names_a_folder;
use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The scene file that `-o out` asks for: `out` itself, or one named after the model if `out` is a folder.
pub fn converted_path(model: &Path, out: &Path) -> PathBuf {
    match names_a_folder(out) || out.is_dir() {
        true => out.join(model.file_name().unwrap_or_default()).with_extension("s72"),
        false => out.to_owned(),
    }
}

impl Compiler {
    /// Writes `out` and the files that it names, and returns how many those are.
    pub fn convert(&self, model: &Path, out: &Path, progress: &ProgressBar) -> (Build, usize) {
        let (sources, mut diagnostics) = (Sources::new(self.options.allow_missing), Diagnostics::default());
        let never = Cancel::default();
        let context = self.context(&sources, None, &never, progress);
        let files = self.in_pool(|| {
            let scene = passes::read(model, self.settings(), &sources, &mut diagnostics).ok()?;
            passes::compile(&scene, self.settings(), &context, &mut diagnostics).ok()?;
            protect::check(&[(Product::Scene, out)], &sources.dependencies(), &mut diagnostics).then_some(())?;
            progress.set_message("writing");
            let unwritable = |error| format!("cannot write {}: {error}", out.display());
            let written = self.write_s72(&scene, out, &context, &mut diagnostics);
            written.map_err(|error| _ = diagnostics.report(codes::build::UNWRITABLE, unwritable(error))).ok()
        });
        (Build::new(&sources, diagnostics, None), files.unwrap_or(0))
    }

    /// Everything is made in a scratch folder first, so that a refusal or a full disk leaves no file changed.
    fn write_s72(
        &self,
        scene: &Scene,
        out: &Path,
        context: &Context,
        diagnostics: &mut Diagnostics,
    ) -> io::Result<usize> {
        let (batch, stem) =
            (Batch::new(output::folder_of(out))?, out.file_stem().unwrap_or_default().to_string_lossy());
        let exported = export::s72::export(scene, &batch.folder(), &stem, context, diagnostics)?;
        self.deny_warnings(diagnostics);
        if diagnostics.has_errors() {
            return Ok(0);
        }
        // The scene comes last, so that a watching compiler finds all that it names.
        let scene_name = out.file_name().unwrap_or_default();
        let names: Vec<OsString> = exported.files.iter().map(OsString::from).chain([scene_name.into()]).collect();
        fs::write(batch.folder().join(scene_name), exported.text)?;

        // Only a folder that exists shows where a path such as `new/../scene.s72` leads.
        fs::create_dir_all(output::folder_of(out))?;
        let inputs: HashSet<PathBuf> =
            context.sources.dependencies().iter().map(|input| output::resolve(&input.path)).collect();
        let mut targets = names.iter().map(|name| out.with_file_name(name));
        if let Some(input) = targets.find(|path| inputs.contains(&output::resolve(path))) {
            protect::refuse_input(&input, diagnostics);
            return Ok(0);
        }
        batch.commit(&names).map(|()| exported.files.len())
    }
}
