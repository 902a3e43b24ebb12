//! What the compiler's fuzz targets share.

use std::sync::LazyLock;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Writes the files, and compiles the first. It must give a report that prints, and an error or a sound pak.
pub fn compile(files: &[(&str, &[u8])]) {
    for (name, content) in files {
        std::fs::write(FOLDER.path().join(name), content).unwrap();
    }
    let mut options = s72c::Options::default();
    (options.allow_missing, options.max_instances) = (true, 10_000);
    let pak = FOLDER.path().join("out.pak");
    let build = s72c::compile(FOLDER.path().join(files[0].0), &pak, &options);
    let report = build.report.to_string();
    assert!(!report.contains(|letter: char| letter.is_control() && letter != '\n'));
    if build.succeeded() {
        s72_pak::Pak::open(pak).unwrap().verify().unwrap();
    }
}
