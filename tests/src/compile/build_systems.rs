//! Depfiles under real Ninja and Make.

#![cfg(unix)]

use super::samples::{png, textured};
use crate::support::*;
use serde_json::json;
use std::process::Command;
use std::time::Duration;

const AWKWARD: &str = "my art/50$ #1: é.png";

/// The scenes `a` and `b`, each with a texture of its own.
fn two_scenes() -> Folder {
    let folder = Folder::new();
    for (name, texture) in [("a", AWKWARD), ("b", "plain.png")] {
        folder.write(texture, png(4, 4, 0));
        let mut scene = SceneFile::new(&folder);
        scene
            .add("MATERIAL", "paint", textured(texture))
            .mesh("box", &cube(), Some("paint"))
            .root("box", json!({"mesh": "box"}));
        folder.write(&format!("{name}.s72"), scene.text());
    }
    folder
}

/// Edits each kind of input in turn, and checks which paks `tool` builds.
fn assert_builds_only_what_changed(folder: &Folder, tool: &str) {
    let built = || {
        let mut command = Command::new(tool);
        let outcome =
            Outcome::of(command.current_dir(folder.path("")).env("S72C", programs().join("s72c")), "").succeeds();
        // Lets the file system's clock tick.
        std::thread::sleep(Duration::from_millis(20));
        ["a", "b"]
            .into_iter()
            .filter(|name| format!("{outcome:?}").contains(&format!("wrote {name}.pak")))
            .collect::<String>()
    };
    assert_eq!([built(), built()], ["ab", ""]);
    for (input, expected) in [(AWKWARD, "a"), ("plain.png", "b"), ("box.b72", "ab")] {
        folder.write(input, folder.read(input));
        assert_eq!([built(), built()], [expected, ""], "{input}");
    }
    std::fs::remove_file(folder.path(AWKWARD)).unwrap();
    assert_eq!([built(), built()], ["a", ""], "a placeholder stands in");
    folder.write(AWKWARD, png(4, 4, 1));
    assert_eq!([built(), built()], ["a", ""], "the image is back");
}

#[test]
fn ninja_builds_only_what_changed() {
    let folder = two_scenes();
    let rule = "rule pak\n  command = \"$$S72C\" $in -o $out --depfile $out.d --cache-dir cache --allow-missing\n  depfile = $out.d\n  deps = gcc\n";
    folder.write("build.ninja", format!("{rule}build a.pak: pak a.s72\nbuild b.pak: pak b.s72\n"));
    assert_builds_only_what_changed(&folder, "ninja");
}

#[test]
fn make_builds_only_what_changed() {
    let folder = two_scenes();
    let rule = "%.pak: %.s72\n\t\"$$S72C\" $< -o $@ --depfile $@.d --cache-dir cache --allow-missing\n";
    folder.write("Makefile", format!("all: a.pak b.pak\n{rule}-include a.pak.d b.pak.d\n"));
    assert_builds_only_what_changed(&folder, "make");
}
