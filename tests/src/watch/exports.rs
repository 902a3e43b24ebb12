//! An export of many files gives one build, and no error that its end would have put right.

use super::*;

/// Writes six buffers of a size that `rings` decides, `gap` apart, and then the scene. `extra` more come before the scene.
fn export(folder: &Folder, rings: u32, extra: usize, gap: Duration) {
    let mut scene = SceneFile::new(folder);
    for name in (0..6 + extra).map(|index| index.to_string()) {
        scene.mesh(&name, &sphere(rings), None).root(&name, json!({"mesh": name}));
        sleep(gap);
    }
    scene.save();
}

/// Polling never learns that a file has been closed, just as macOS and Windows never do.
fn one_export_is_one_build(options: &[&str]) {
    let folder = Folder::new();
    export(&folder, 5, 0, Duration::ZERO);
    let watcher = Watcher::settled(&folder, options);
    // Shorter buffers do not fit the old scene, and longer ones fit it wrongly. New ones are not watched yet.
    for (rings, extra) in [(4, 0), (6, 8)] {
        export(&folder, rings, extra, Duration::from_millis(150));
        watcher.builds_once("wrote");
    }
    watcher.stays_idle();
}

#[test]
fn one_export_is_one_build_with_events() {
    one_export_is_one_build(&[]);
}

#[test]
fn one_export_is_one_build_by_polling() {
    one_export_is_one_build(&["--poll"]);
}

#[test]
fn a_slow_export_prints_no_error_but_a_buffer_that_stays_short_does() {
    let folder = Folder::new();
    export(&folder, 5, 0, Duration::ZERO);
    let watcher = Watcher::settled(&folder, &[]);
    export(&folder, 4, 0, Duration::from_millis(600));
    watcher.builds_once("wrote");
    folder.write("0.b72", "short");
    watcher.builds_once("failed");
}

#[test]
fn a_scene_written_in_quick_halves_prints_no_error_by_polling() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    scene.save();
    let watcher = Watcher::settled(&folder, &["--poll"]);
    let (text, mut file) = (with_power(&mut scene, 7), fs::File::create(folder.path("scene.s72")).unwrap());
    file.write_all(&text.as_bytes()[..100]).unwrap();
    sleep(Duration::from_millis(250));
    file.write_all(&text.as_bytes()[100..]).unwrap();
    watcher.builds_once("wrote");
}
