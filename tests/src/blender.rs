//! The add-on in real Blender: each save there reaches a running player.

use crate::compile::unpack::instances;
use crate::support::*;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

/// Runs a script of `tests/data` on the add-on, with Blender's settings kept in the folder.
fn blender(folder: &Folder, script: &str) -> Command {
    let python = std::env::var_os("S72_BLENDER_PYTHON").expect("this test needs bpy: set S72_BLENDER_PYTHON");
    let mut blender = Command::new(repository().join(python));
    blender.arg("-B").args([test_data(script), repository().join("blender/export_on_save.py")]);
    blender.current_dir(folder).env("BLENDER_USER_RESOURCES", folder.path("blender"));
    blender
}

/// Returns what the compiler printed.
fn saves_reach_the_player(exporter: Option<&Path>, exported: &str) -> (Folder, String) {
    let folder = Folder::new();
    let mut blender = blender(&folder, "blender_session.py");
    blender.args(exporter);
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

/// The script itself checks that each save leaves the mode, the frame and an unkeyed change as they were.
#[test]
#[cfg_attr(not(blender), ignore = "needs bpy: set S72_BLENDER_PYTHON")]
fn saving_disturbs_no_work_and_exports_what_is_visible_over_the_frame_range() {
    let folder = Folder::with_grey_sky();
    let outcome = Outcome::of(&mut blender(&folder, "blender_work.py"), "").succeeds();
    assert!(!outcome.stderr.contains("failed"), "{}", outcome.stderr);
    let compiled = |file: &str| {
        folder.compile(file, &[]);
        folder.pak()
    };
    let names = |pak: &s72_pak::Pak| {
        let mut names = Vec::from_iter(instances(pak, 0.0).into_iter().map(|placed| placed.node));
        names.sort();
        names
    };
    // Blender eases between two keys along this cubic. The scene has 10 frames a second.
    let assert_risen = |pak: &s72_pak::Pak, time: f32| {
        let (share, placed) = (time / 10.0, instances(pak, time));
        for name in ["riser", "second riser", "child"] {
            let height = placed.iter().find(|placed| placed.node == name).unwrap().world.translation.z;
            assert!((height - 10.0 * share * share * (3.0 - 2.0 * share)).abs() < 1e-3, "{name} is at {height}");
        }
    };

    let animated = compiled("EDIT.glb");
    // The one object from the excluded collection is that which a visible instance brings in.
    assert_eq!(names(&animated), ["child", "excluded", "riser", "second riser", "skinned"]);
    let instanced = instances(&animated, 0.0).into_iter().find(|placed| placed.node == "excluded").unwrap();
    assert!(instanced.world.translation.x == 2.0 && !instanced.batch.is_moving());
    assert_eq!((animated.tables().scene.time_range, animated.tables().skins.len()), ([2.0, 4.0], 1));
    [2.0, 3.0, 4.0].into_iter().for_each(|time| assert_risen(&animated, time));

    // Without the animation, it is the frame that the artist was on.
    let still = compiled("SCULPT.glb");
    assert!(still.tables().drivers.is_empty());
    assert_risen(&still, 3.0);

    assert_eq!(names(&compiled("chosen.glb")), ["chosen"]);
}
