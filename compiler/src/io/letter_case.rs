//! Finds a file whose path was written on a system that ignores letter case, or how accents are encoded.

use foldhash::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};
use unicode_normalization::UnicodeNormalization;

/// macOS may store `ü` as two characters where a scene has one, and the names stay so when they are copied elsewhere.
fn folded(name: &OsStr) -> String {
    let lower = name.to_string_lossy().to_lowercase();
    if lower.is_ascii() { lower } else { lower.nfc().collect() }
}

/// Folders that have been listed, each as its names by their folded form.
#[derive(Default)]
pub struct Listings(HashMap<PathBuf, HashMap<String, Vec<OsString>>>);

impl Listings {
    /// The one file that `reference` names from `folder` if case is ignored, unless that is just how it is spelled.
    ///
    /// It goes by the folders' listings alone, since a file system that ignores case would open either spelling.
    pub fn respelled(&mut self, folder: &Path, reference: &Path) -> Option<PathBuf> {
        let (mut paths, written) = (self.matches(folder, reference), folder.join(reference));
        // Nearly every path is spelled right, and needs no look at the disk.
        if paths.iter().all(|path| *path == written) {
            return None;
        }
        paths.retain(|path| path.is_file());
        let [only] = paths.try_into().ok()?;
        Some(only).filter(|only: &PathBuf| *only != written)
    }

    fn matches(&mut self, folder: &Path, reference: &Path) -> Vec<PathBuf> {
        let mut paths = vec![folder.to_owned()];
        for component in reference.components() {
            let step = |path: &PathBuf| match component {
                Component::Normal(name) => {
                    let names = self.list(path).get(&folded(name));
                    names.into_iter().flatten().map(|name| path.join(name)).collect()
                }
                other => vec![path.join(other)],
            };
            // Links could make the matches double at every step, and two are enough to be ambiguous.
            paths = paths.iter().flat_map(step).take(16).collect();
        }
        paths
    }

    /// The names in a folder.
    pub fn names(&mut self, folder: &Path) -> impl Iterator<Item = &str> {
        self.list(folder).values().flatten().filter_map(|name| name.to_str())
    }

    fn list(&mut self, folder: &Path) -> &HashMap<String, Vec<OsString>> {
        self.0.entry(folder.to_owned()).or_insert_with(|| {
            let mut names: HashMap<_, Vec<_>> = HashMap::default();
            for entry in Path::new(".").join(folder).read_dir().into_iter().flatten().flatten() {
                names.entry(folded(&entry.file_name())).or_default().push(entry.file_name());
            }
            names
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spelling_is_judged_by_the_listings_even_if_the_file_system_opens_it() {
        let folder = tempfile::tempdir().unwrap();
        let (folder, mut listings) = (folder.path(), Listings::default());
        std::fs::write(folder.join("Wood.png"), "").unwrap();
        assert_eq!(listings.respelled(folder, "./Wood.png".as_ref()), None);
        // As on a file system that ignores case, the other spelling now opens but is not listed.
        std::fs::write(folder.join("wood.PNG"), "").unwrap();
        assert_eq!(listings.respelled(folder, "wood.PNG".as_ref()), Some(folder.join("Wood.png")));
    }
}
