//! `--trace`: where the time went, in the format of Chrome's trace viewer and of Perfetto.

use super::terminal::fail;
use crate::build::protect::{self, Product};
use crate::diagnostic::Diagnostics;
use crate::io::output;
use s72_pak::live::paths::holds_other_than_a_trace;
use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use tracing_chrome::{ChromeLayerBuilder, FlushGuard};
use tracing_subscriber::layer::SubscriberExt;

/// The trace so far and where it is to go, where the handler of Ctrl-C can reach them.
static TRACE: Mutex<Option<(FlushGuard, File, PathBuf)>> = Mutex::new(None);

/// `outputs` are the build's own.
pub fn start(path: &Path, outputs: &[(Product, &Path)]) -> Result<(), ExitCode> {
    let refuse =
        |reason: &dyn std::fmt::Display| fail(&format!("will not write a trace to {}: {reason}", path.display()));
    // The inputs are not known yet, and a bim scene has the same extension.
    if holds_other_than_a_trace(path) {
        return Err(refuse(&"it is another kind of file"));
    }
    let is_free =
        |&other: &(Product, &Path)| protect::check(&[(Product::Trace, path), other], &[], &mut Diagnostics::default());
    if !output::folder_of(path).is_dir() || path.is_dir() || !outputs.iter().all(is_free) {
        return Err(refuse(&"name a .json file of its own, in a folder that exists"));
    }
    let (scratch, writer) =
        tempfile::tempfile().and_then(|it| Ok((it.try_clone()?, it))).map_err(|error| refuse(&error))?;
    let (layer, guard) = ChromeLayerBuilder::new().writer(writer).include_args(true).include_locations(false).build();
    // A program that runs the compiler twice keeps its first subscriber.
    tracing::subscriber::set_global_default(tracing_subscriber::registry().with(layer)).ok();
    *TRACE.lock().unwrap_or_else(PoisonError::into_inner) = Some((guard, scratch, path.to_owned()));
    Ok(())
}

/// Writes the trace, if one was started.
pub fn finish() -> Result<(), ExitCode> {
    let Some((guard, mut scratch, path)) = TRACE.lock().unwrap_or_else(PoisonError::into_inner).take() else {
        return Ok(());
    };
    drop(guard);
    let written = scratch.rewind().and_then(|()| output::replace(&path, |file| io::copy(&mut scratch, file)));
    written.map(drop).map_err(|error| fail(&format!("cannot write {}: {error}", path.display())))
}
