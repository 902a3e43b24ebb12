//! Finds a file whose path was written on a system that ignores letter case.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

/// Folders that have been listed, each as its names by their lower case.
#[derive(Default)]
pub struct Listings(HashMap<PathBuf, HashMap<String, Vec<OsString>>>);

impl Listings {
    /// Every file that `reference` names from `folder` if case is ignored, in order.
    pub fn matches(&mut self, folder: &Path, reference: &Path) -> Vec<PathBuf> {
        let mut paths = vec![folder.to_owned()];
        for component in reference.components() {
            let step = |path: &PathBuf| match component {
                Component::Normal(name) => {
                    let names = self.list(path).get(&name.to_string_lossy().to_lowercase());
                    names.into_iter().flatten().map(|name| path.join(name)).collect()
                }
                other => vec![path.join(other)],
            };
            // Links could make the matches double at every step, and two are enough to be ambiguous.
            paths = paths.iter().flat_map(step).take(16).collect();
        }
        paths.retain(|path| path.is_file());
        paths.sort();
        paths
    }

    /// The names in a folder.
    pub fn names(&mut self, folder: &Path) -> impl Iterator<Item = &str> {
        self.list(folder).values().flatten().filter_map(|name| name.to_str())
    }

    fn list(&mut self, folder: &Path) -> &HashMap<String, Vec<OsString>> {
        self.0.entry(folder.to_owned()).or_insert_with(|| {
            let mut names: HashMap<_, Vec<_>> = HashMap::new();
            for entry in Path::new(".").join(folder).read_dir().into_iter().flatten().flatten() {
                names.entry(entry.file_name().to_string_lossy().to_lowercase()).or_default().push(entry.file_name());
            }
            names
        })
    }
}
