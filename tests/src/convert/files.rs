//! Where a conversion's files go, and that they are replaced all together or not at all.

use crate::compile::samples::{listing, png, still_life};
use crate::support::*;

/// The names and the contents of all that is in `out`.
fn contents(folder: &Folder) -> Vec<(String, Vec<u8>)> {
    listing(folder, "out").into_iter().map(|name| (name.clone(), folder.read(&format!("out/{name}")))).collect()
}

#[test]
fn a_folder_gets_a_scene_named_after_the_model() {
    let folder = Folder::new();
    folder.write("room.v2.s72", still_life(&folder, 4).text());
    let mut expected = listing(&folder, "");
    folder.s72c(&["convert", "room.v2.s72", "-o", "out/"]).succeeds().says("room.v2.s72 and 3 files");
    let first = contents(&folder);
    folder.s72c(&["check", "out/room.v2.s72", "--strict"]).succeeds();
    folder.s72c(&["convert", "room.v2.s72", "-o", "out"]).succeeds();
    assert!(first.len() == 4 && contents(&folder) == first);
    expected.push("out".into());
    expected.sort();
    folder.s72c(&["convert", "room.v2.s72", "-o", "."]).fails_with("output-is-input");
    assert_eq!(listing(&folder, ""), expected);
}

/// Converts a scene into `out`, and then changes it so that every file of a second conversion would differ.
fn converted_and_changed() -> Folder {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 4);
    scene.save();
    folder.s72c(&CONVERT).succeeds();
    folder.write("paint.png", png(4, 4, 9));
    folder.write("sky.png", png(4, 24, 9));
    scene.mesh("added", &cube(), None).root("added", serde_json::json!({"mesh": "added"})).save();
    folder
}

const CONVERT: [&str; 4] = ["convert", "scene.s72", "-o", "out/scene.s72"];

#[test]
fn one_name_that_cannot_be_written_leaves_all_the_old_files() {
    let folder = converted_and_changed();
    let before = contents(&folder);
    std::fs::create_dir(folder.path("out/scene.added.b72")).unwrap();
    folder.s72c(&CONVERT).fails_with("scene.added.b72");
    std::fs::remove_dir(folder.path("out/scene.added.b72")).unwrap();
    assert!(contents(&folder) == before);
}

#[cfg(unix)]
#[test]
fn files_are_written_through_links_and_keep_their_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = converted_and_changed();
    std::fs::remove_file(folder.path("out/scene.sky.png")).unwrap();
    symlink(folder.write("shared/sky.png", "old"), folder.path("out/scene.sky.png")).unwrap();
    std::fs::set_permissions(folder.path("out/scene.s72"), PermissionsExt::from_mode(0o600)).unwrap();
    folder.s72c(&CONVERT).succeeds();
    assert!(folder.path("out/scene.sky.png").is_symlink() && listing(&folder, "shared") == ["sky.png"]);
    assert!(folder.read("shared/sky.png") != b"old");
    assert_eq!(folder.path("out/scene.s72").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[cfg(target_os = "linux")]
#[test]
fn a_disk_that_fills_at_any_file_leaves_all_the_old_files() {
    const NO_SPACE: FileFault = FileFault::Error(28);
    let folder = converted_and_changed();
    let before = contents(&folder);
    for (call, nth) in ["fsync", "rename"].into_iter().flat_map(|call| (1..=5).map(move |nth| (call, nth))) {
        Outcome::of(folder.faulty_s72c(call, Some(nth), NO_SPACE).args(CONVERT), "").fails_with("No space left");
        assert!(contents(&folder) == before, "{call} {nth}");
    }
    folder.s72c(&CONVERT).succeeds();
    assert_eq!(contents(&folder).len(), 5);
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_leaves_no_scratch_files_and_the_next_run_removes_those_of_a_kill() {
    let folder = converted_and_changed();
    let before = contents(&folder);
    std::fs::create_dir(folder.path("tmp")).unwrap();
    let signalled = |number| {
        let mut command = folder.faulty_s72c("fsync", Some(2), FileFault::Signal(number));
        command.args(CONVERT).env("TMPDIR", folder.path("tmp")).output().unwrap().status.code()
    };
    let status = signalled(2);
    assert_eq!(listing(&folder, "tmp"), [""; 0]);
    assert!(status == Some(130) && contents(&folder) == before);

    assert_eq!(signalled(9), None);
    assert_eq!(listing(&folder, "out").len(), before.len() + 1);
    folder.s72c(&CONVERT).succeeds();
    assert_eq!(contents(&folder).len(), 5);
}

#[cfg(target_os = "linux")]
#[test]
fn folders_are_listed_no_more_often_for_more_meshes() {
    let listings = [2, 20].map(|meshes| {
        let folder = Folder::new();
        let mut scene = SceneFile::new(&folder);
        for name in (0..meshes).map(|index| format!("tile{index}")) {
            scene.mesh(&name, &square(), None).root(&name, serde_json::json!({"mesh": name}));
        }
        scene.save();
        let mut command = folder.faulty_s72c("opendir", None, FileFault::Print);
        let outcome = Outcome::of(command.args(CONVERT), "").succeeds().says(&format!("{meshes} files"));
        outcome.stderr.matches("opendir").count()
    });
    assert!(listings[0] > 0 && listings[0] == listings[1], "{listings:?}");
}
