//! The list of a scene's files, which a compiler writes for the player that started it, so that no output replaces one.

use std::path::{Path, PathBuf};

/// The player sets this environment variable for the compiler that it starts. A compiler of another release ignores it.
///
/// The pak's folder then belongs to the player: the compiler makes it again if it has gone, and keeps the list in it.
pub const FOR_PLAYER: &str = "S72C_FOR_PLAYER";

/// Where the list of `pak` is.
pub fn list_of(pak: &Path) -> PathBuf {
    pak.with_added_extension("inputs")
}

/// Ends each path with a zero byte, which no path can hold.
pub fn encode<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Vec<u8> {
    paths.into_iter().flat_map(|path| path.as_os_str().as_encoded_bytes().iter().copied().chain([0])).collect()
}

/// The files that `pak` was built from, or none if it has no list.
pub fn read(pak: &Path) -> Vec<PathBuf> {
    #[cfg(unix)]
    let decode = |bytes| <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    let decode = |bytes| String::from_utf8_lossy(bytes).into_owned().into();
    let list = std::fs::read(list_of(pak)).unwrap_or_default();
    list.split(|&byte| byte == 0).filter(|bytes| !bytes.is_empty()).map(decode).collect()
}
