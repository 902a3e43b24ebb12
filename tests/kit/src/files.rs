//! Finds scenes in a tree of folders.

use std::path::{Path, PathBuf};

/// Every file below `folder` that has one of these extensions, in order of path. There must be at least one.
#[track_caller]
pub fn files_below(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let (mut pending, mut found) = (vec![folder.to_owned()], Vec::new());
    while let Some(path) = pending.pop() {
        if let Ok(entries) = path.read_dir() {
            pending.extend(entries.map(|entry| entry.unwrap().path()));
        } else if extensions.iter().any(|wanted| path.extension() == Some(wanted.as_ref())) {
            found.push(path);
        }
    }
    assert!(!found.is_empty(), "{} holds no file that ends in {extensions:?}", folder.display());
    found.sort();
    found
}
