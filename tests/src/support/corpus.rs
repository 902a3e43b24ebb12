//! The real scenes and reference images in the folder that `S72_CORPUS` names.
//!
//! A test that uses them is marked `#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]`.
//! One that lacks the mark fails without the corpus, so that none can pass having checked nothing.

use super::{files_below, repository};
use std::path::PathBuf;

/// A file or folder of the corpus.
#[track_caller]
pub fn corpus(path: &str) -> PathBuf {
    let root = std::env::var_os("S72_CORPUS").filter(|root| !root.is_empty());
    let found = repository().join(root.expect("this test needs the corpus: set S72_CORPUS")).join(path);
    assert!(found.exists(), "S72_CORPUS is set, but there is no {}", found.display());
    found
}

/// Every file with one of these extensions below a folder of the corpus. There is at least one.
#[track_caller]
pub fn corpus_files(folder: &str, extensions: &[&str]) -> Vec<PathBuf> {
    files_below(&corpus(folder), extensions)
}
