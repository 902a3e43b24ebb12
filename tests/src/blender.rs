//! The add-on in real Blender: each save there reaches a running player.

use crate::support::*;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

/// Returns what the compiler printed.
fn saves_reach_the_player(exporter: Option<&Path>, exported: &str) -> (Folder, String) {
    let folder = Folder::new();
    let python = std::env::var_os("S72_BLENDER_PYTHON").expect("this test needs bpy: set S72_BLENDER_PYTHON");
    let mut blender = Command::new(repository().join(python));
    blender.args(["tests/data/blender_session.py", "blender/export_on_save.py"].map(|file| repository().join(file)));
    blender.args(exporter).current_dir(&folder).env("BLENDER_USER_RESOURCES", folder.path("blender"));
    let mut blender = Running::start(blender.stdin(Stdio::piped()).stdout(Stdio::null()), folder.path("blender.log"));
    let watch =
        Running::start(folder.command("s72c").args([exported, "-o", "scene.pak", "--watch"]), folder.path("watch.log"));

    let mut player = None;
    for (color, channel) in [("1 0 0", 0), ("0 0 1", 2)] {
        writeln!(blender.child.stdin.as_mut().unwrap(), "{color}").unwrap();
        wait_for("the first build", || {
            assert!(blender.child.try_wait().unwrap().is_none(), "{}", blender.messages());
            folder.path("scene.pak").exists().then_some(())
        });
        let player = player.get_or_insert_with(|| folder.live_player([32, 18], &["--camera", "Camera"]));
        let pixel = wait_for(color, || Some(player.draw(0.0).at(0.5, 0.5)).filter(|pixel| pixel[channel] > 100));
        // The diffuse part of albedo 1 under a sun of strength 2, give or take the highlight.
        assert!(pixel[channel].abs_diff(srgb(2.0 / std::f32::consts::PI)) <= 6 && pixel[1] < 40, "{pixel:?}");
    }
    assert!(!blender.finish().contains("failed"));
    assert!(!folder.path("unticked.glb").exists() && !folder.path("unticked.s72").exists());
    let messages = watch.messages();
    (folder, messages)
}

#[test]
#[cfg_attr(not(blender), ignore = "needs bpy: set S72_BLENDER_PYTHON")]
fn saving_exports_gltf() {
    saves_reach_the_player(None, "my room.glb");
}

#[test]
#[cfg_attr(not(all(blender, corpus)), ignore = "needs bpy and the corpus: set S72_BLENDER_PYTHON and S72_CORPUS")]
fn saving_runs_the_official_exporter() {
    let (folder, messages) = saves_reach_the_player(Some(&corpus("specs/export-s72.py")), "my room.s72");
    assert!(
        messages.contains("light \"Area\" has no kind") && messages.contains("camera \"Plan\" has no kind"),
        "{messages}"
    );
    assert_eq!(folder.pak().tables().shadows.len(), 1);
}
