//! An export of many files ends in the right pak. The unit tests of the compiler's `watch::debounce` cover its timing.

use super::*;

/// Writes `count` buffers of a size that `rings` decides, and then the scene.
fn export(folder: &Folder, rings: u32, count: usize) {
    let mut scene = SceneFile::new(folder);
    for name in (0..count).map(|index| index.to_string()) {
        scene.mesh(&name, &sphere(rings), None).root(&name, json!({"mesh": name}));
    }
    scene.save();
}

#[test]
fn an_export_is_followed_and_a_buffer_that_stays_short_is_reported() {
    // Polling never learns that a file has been closed, just as macOS and Windows never do.
    for options in [&[][..], &["--poll"]] {
        let folder = Folder::new();
        export(&folder, 5, 6);
        let watcher = Watcher::settled(&folder, options);
        // Shorter buffers do not fit the old scene, and longer ones fit it wrongly. New ones are not watched yet.
        for (rings, count) in [(4, 6), (6, 14)] {
            export(&folder, rings, count);
            watcher.catches_up();
        }
        folder.write("13.b72", "short");
        while !watcher.builds.recv_timeout(TIMEOUT).unwrap().starts_with("failed") {}
    }
}
