//! The lighting depends on the other bakes and on the flattened scene, and saves come in the middle of it.

use super::*;
use crate::player::baked::{BAKE, hollow_globe};
use s72_pak::BakedLighting;
use s72_pak::live::Notice;

/// Waits for a preview of the save with this many cameras whose light has these flags, and returns its probes' hash.
fn preview_with(folder: &Folder, cameras: usize, flags: u32) -> s72_pak::ContentHash {
    let path = folder.path("scene.pak");
    wait_for("a preview with baked light", || {
        let pak = Notice::read(&path).preview?.open(&path).ok().filter(|pak| pak.tables().cameras.len() == cameras)?;
        let lighting = pak.tables().lighting.first().filter(|lighting| lighting.flags == flags)?;
        Some(pak.blobs()[pak.tables().levels[lighting.table.levels.first as usize].blob as usize].hash)
    })
}

#[test]
fn a_save_during_the_bake_shows_the_last_light_and_then_a_coarse_one_and_ends_in_a_clean_pak() {
    let folder = Folder::new();
    let mut scene = hollow_globe(&folder);
    scene.save();
    let watcher = Watcher::start(&folder, &BAKE);
    let first = preview_with(&folder, 3, BakedLighting::COARSE);

    // Each save adds a camera, by which its previews are known.
    scene.object("LIGHT", "lamp")["sphere"]["power"] = 3.into();
    Save::Rename.write(&folder, "scene.s72", scene.camera("second", [0.1; 3], [0.0; 3]).text());
    assert_eq!(preview_with(&folder, 4, BakedLighting::STALE), first);
    let second = preview_with(&folder, 4, BakedLighting::COARSE);
    assert_ne!(second, first);

    // A camera alone changes no light, so the bake that is under way goes on.
    Save::Rename.write(&folder, "scene.s72", scene.camera("third", [0.2; 3], [0.0; 3]).text());
    let has_third = || s72_pak::Pak::open(folder.path("scene.pak")).ok().filter(|pak| pak.tables().cameras.len() == 5);
    assert_eq!(wait_for("the pak", has_third).tables().lighting[0].flags, 0);
    drop(watcher);
    let watched = folder.read("scene.pak");
    folder.compile("scene.s72", &[&BAKE[..], &["--no-cache"]].concat());
    assert!(watched == folder.read("scene.pak"));
}
