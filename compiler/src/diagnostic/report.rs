//! A build's problems as the user gets them: folded, counted and placed in their files.

use super::locate::{Excerpt, locate};
use super::{Code, Diagnostic, Diagnostics, FileId, Severity, codes};
use s72_pak::live::BuildError;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

/// Different problems of one code that are shown; the rest are counted.
const SHOWN_PER_CODE: usize = 20;

/// What a report needs to know of a file in order to name it and quote it.
pub struct SourceFile {
    pub path: PathBuf,
    /// `None` if the file was never read as text.
    pub text: Option<Arc<String>>,
}

/// The errors and warnings of a build. `Display` gives them as the command prints them, without colour.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub(super) entries: Vec<Entry>,
    errors: usize,
    warnings: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub diagnostic: Diagnostic,
    /// How many problems it stands for.
    pub count: usize,
    pub notes: Vec<String>,
    pub file: Option<PathBuf>,
    pub excerpt: Option<Excerpt>,
}

impl Report {
    /// `files` is indexed by [`FileId`].
    pub(crate) fn new(diagnostics: Diagnostics, files: &[SourceFile]) -> Self {
        let errors = diagnostics.iter().filter(|diagnostic| diagnostic.code.severity == Severity::Error).count();
        let warnings = diagnostics.list.len() - errors;
        let mut entries = fold(diagnostics.list);
        let file = |id: FileId| &files[id.0 as usize];
        let excerpts = locate(entries.iter().map(|entry| &entry.diagnostic), |id| file(id).text.clone());
        for (entry, excerpt) in entries.iter_mut().zip(excerpts) {
            (entry.file, entry.excerpt) = (entry.diagnostic.place.file.map(|id| file(id).path.clone()), excerpt);
        }
        // Errors last, where they stay on the screen, and each kind in the order of its files.
        entries.sort_by_key(|Entry { diagnostic, excerpt, .. }| {
            (
                diagnostic.code.severity,
                diagnostic.place.file,
                excerpt.as_ref().map(|excerpt| (excerpt.line, excerpt.column)),
            )
        });
        Self { entries, errors, warnings }
    }

    /// How many errors there were, repeats included.
    pub fn errors(&self) -> usize {
        self.errors
    }

    /// The error that is printed first.
    pub(crate) fn first_error(&self) -> Option<BuildError> {
        let entry = self.entries.iter().find(|entry| entry.diagnostic.code.severity == Severity::Error)?;
        Some(BuildError {
            message: entry.diagnostic.message.clone(),
            file: entry.file.as_ref().map(|path| path.display().to_string()),
            line: entry.excerpt.as_ref().map(|excerpt| excerpt.line as u32),
        })
    }

    /// How many warnings there were, repeats included.
    pub fn warnings(&self) -> usize {
        self.warnings
    }
}

impl std::error::Error for Report {}

/// Missing files are all listed, in one entry.
fn is_listed_together(code: Code) -> bool {
    [codes::file::MISSING, codes::file::PLACEHOLDER].contains(&code)
}

fn fold(list: Vec<Diagnostic>) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    // For each code, its entries and how many problems had no room.
    let mut by_code: HashMap<&str, (Vec<usize>, usize)> = HashMap::new();
    for diagnostic in list {
        let (shown, hidden) = by_code.entry(diagnostic.code.id).or_default();
        let together = is_listed_together(diagnostic.code);
        if let Some(&index) =
            shown.iter().find(|&&index| together || entries[index].diagnostic.message == diagnostic.message)
        {
            entries[index].count += 1;
            entries[index].notes.extend(together.then_some(diagnostic.message));
        } else if shown.len() < SHOWN_PER_CODE {
            shown.push(entries.len());
            entries.push(Entry { diagnostic, count: 1, notes: Vec::new(), file: None, excerpt: None });
        } else {
            *hidden += 1;
        }
    }
    for entry in entries.iter_mut().filter(|entry| entry.count > 1) {
        if is_listed_together(entry.diagnostic.code) {
            let first = std::mem::replace(&mut entry.diagnostic.message, format!("{} files are missing", entry.count));
            entry.notes.insert(0, first);
        } else {
            entry.notes.push(format!("this occurs {} times, and the first is shown", entry.count));
        }
    }
    for (shown, hidden) in by_code.into_values().filter(|(_, hidden)| *hidden > 0) {
        let last = &mut entries[shown[SHOWN_PER_CODE - 1]];
        last.count += hidden;
        last.notes.push(format!("{hidden} more of this kind are not shown"));
    }
    entries
}
