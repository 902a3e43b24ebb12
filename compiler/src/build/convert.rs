//! One conversion from a scene of any format to Scene'72 files on disk.

use super::{Build, Compiler};
use crate::bake::Context;
use crate::diagnostic::{Diagnostics, codes};
use crate::export;
use crate::io::{Sources, output};
use crate::passes;
use crate::scene::Scene;
use indicatif::ProgressBar;
use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

impl Compiler {
    /// Writes `out` and the files that it names, and returns how many those are.
    pub fn convert(&self, model: &Path, out: &Path, progress: &ProgressBar) -> (Build, usize) {
        let (sources, mut diagnostics) = (Sources::new(self.options.allow_missing), Diagnostics::default());
        let context = self.context(&sources, None, progress);
        let files = self.in_pool(|| {
            let scene = passes::read(model, self.settings(), &sources, &mut diagnostics)?;
            passes::compile(&scene, self.settings(), &context, &mut diagnostics)?;
            progress.set_message("writing");
            let unwritable = |error| format!("cannot write {}: {error}", out.display());
            let written = self.write_s72(&scene, out, &context, &mut diagnostics);
            written.map_err(|error| _ = diagnostics.report(codes::build::UNWRITABLE, unwritable(error))).ok()
        });
        (Build::new(&sources, diagnostics, None), files.unwrap_or(0))
    }

    /// Everything is made in a scratch folder first, so that a refusal leaves no file changed.
    fn write_s72(
        &self,
        scene: &Scene,
        out: &Path,
        context: &Context,
        diagnostics: &mut Diagnostics,
    ) -> io::Result<usize> {
        let (scratch, stem) = (tempfile::tempdir()?, out.file_stem().unwrap_or_default().to_string_lossy());
        let exported = export::s72::export(scene, scratch.path(), &stem, context, diagnostics)?;
        self.deny_warnings(diagnostics);
        if diagnostics.has_errors() {
            return Ok(0);
        }
        if out.is_dir() {
            return Err(io::Error::other("it is a folder; name the .s72 file"));
        }

        // Only a folder that exists shows where a path such as `new/../scene.s72` leads.
        fs::create_dir_all(output::folder_of(out))?;
        let inputs: HashSet<PathBuf> =
            context.sources.dependencies().iter().map(|input| output::resolve(&input.path)).collect();
        let targets = exported.files.iter().map(|file| out.with_file_name(file));
        if let Some(input) =
            [out.to_owned()].into_iter().chain(targets).find(|path| inputs.contains(&output::resolve(path)))
        {
            diagnostics
                .report(
                    codes::build::OUTPUT_IS_INPUT,
                    format!("will not write {}, since it is an input", input.display()),
                )
                .help("choose another name for the output");
            return Ok(0);
        }
        for file in &exported.files {
            output::replace(&out.with_file_name(file), |target| {
                io::copy(&mut File::open(scratch.path().join(file))?, target)
            })?;
        }
        // Last, so that a watching compiler finds all that it names.
        output::replace(out, |target| target.write_all(exported.text.as_bytes()))?;
        Ok(exported.files.len())
    }
}
