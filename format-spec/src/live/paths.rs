//! The rules for paths that both programs keep: where a path leads, and which names belong to people's sources.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// What a file holds, if its extension is that of something that people make and scenes are built from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceKind {
    /// A scene or a model. `.json` does not count, since so much else is called that.
    Scene,
    /// Vertices, or the materials that go with them.
    Mesh,
    /// A texture or a panorama.
    Image,
}

impl SourceKind {
    /// Goes by the extension alone, in any letter case.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "s72" | "gltf" | "glb" | "aff" | "nff" | "yml" | "yaml" | "blend" => Some(Self::Scene),
            "b72" | "bim" | "obj" | "mtl" => Some(Self::Mesh),
            "png" | "jpg" | "jpeg" | "webp" | "ppm" | "pgm" | "pnm" | "hdr" | "exr" | "dds" | "ktx" | "ktx2" => {
                Some(Self::Image)
            }
            _ => None,
        }
    }
}

/// Whether `path` ends in a dot and `extension`, in any letter case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Whether a trace at `path` would replace a file that is neither empty nor an earlier trace.
pub fn holds_other_than_a_trace(path: &Path) -> bool {
    let is_a_trace = |start: &[u8]| match start.strip_prefix(b"[") {
        Some(events) => events.trim_ascii() == b"]" || events.windows(5).any(|key| key == b"\"ph\":"),
        None => start.is_empty(),
    };
    let mut start = Vec::new();
    let mut read = || std::fs::File::open(path)?.take(512).read_to_end(&mut start);
    path.is_file() && !(read().is_ok() && is_a_trace(&start))
}

/// Whether `path` is written as only a folder's can be, such as `out/` or `out/.`, whether or not it exists.
pub fn names_a_folder(path: &Path) -> bool {
    path.file_name().is_none_or(|name| !path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes()))
}

/// The folder that holds `path`, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file that `path` leads to through symbolic links, whether or not that file exists.
pub fn link_target(path: &Path) -> PathBuf {
    /// Linux's own limit, which also ends a loop of links.
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = path.read_link() else { break };
        path.pop();
        path.push(target);
    }
    path
}

/// `path` without links or `..`, as far as it exists. A link to a file that is not there yet is followed too.
pub fn resolve(path: &Path) -> PathBuf {
    let path = &link_target(path);
    let in_folder = || Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}

/// The device and the inode of what is at `path`.
#[cfg(unix)]
pub fn file_id(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

/// Only Unix tells files apart by number.
#[cfg(not(unix))]
pub fn file_id(_: &Path) -> Option<(u64, u64)> {
    None
}

/// Whether both paths lead to one file, or will once it is written.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    file_id(a).zip(file_id(b)).map_or_else(|| resolve(a) == resolve(b), |(a, b)| a == b)
}

/// Moves this process into the folder that now has the path which its working folder had at the first call.
///
/// A process stays in a folder that has been deleted, so its relative paths would never reach one made in its place.
pub fn reenter_working_folder() {
    static PATH: LazyLock<Option<PathBuf>> = LazyLock::new(|| std::env::current_dir().ok());
    if let Some(path) = &*PATH {
        // While nothing has that path, the process stays where it is, and so follows a folder that was only renamed.
        std::env::set_current_dir(path).ok();
    }
}
