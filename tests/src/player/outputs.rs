//! No file that the player writes replaces an input, and each is checked first and written whole.

use super::reload::red_and_green_paks;
use super::*;
use crate::compile::samples::listing;

/// A green floor: `scene.s72`, `floor.b72`, `floor.png` and `scene.pak`.
fn with_a_scene() -> Folder {
    let folder = Folder::new();
    red_and_green_paks(&folder);
    folder
}

fn play(folder: &Folder, arguments: &[&str], script: &str) -> Outcome {
    folder.s72play(&[&["--drawing-size", "8", "8"], arguments].concat(), script)
}

#[test]
fn no_output_replaces_an_input() {
    let folder = with_a_scene();
    folder.write("events.txt", "AVAILABLE 0\n");
    // Only the compiler can tell that this buffer is an input.
    folder.write("my\tdata", folder.read("floor.b72"));
    folder.write("odd.s72", String::from_utf8(folder.read("scene.s72")).unwrap().replace("floor.b72", "my\\tdata"));
    let refuses = |arguments: &[&str], script: &str, name: &str| {
        let before = folder.read(name);
        play(&folder, arguments, script).fails_with("will not write");
        assert!(folder.read(name) == before, "{arguments:?}");
    };
    let absolute = folder.path("floor.png");
    let mut spellings = vec!["floor.png", ".cache/../floor.png", absolute.to_str().unwrap()];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("floor.png", folder.path("link.png")).unwrap();
        std::os::unix::fs::symlink(".", folder.path("here")).unwrap();
        spellings.extend(["link.png", "here/floor.png"]);
    }
    for scene in ["scene.s72", "scene.pak"] {
        spellings.iter().for_each(|name| refuses(&[scene, "--screenshot", name], "", name));
        for name in ["scene.s72", "scene.pak", "floor.b72", "floor.png", "events.txt"] {
            refuses(&[scene, "--headless", "events.txt", "--stats", name], "", name);
        }
        refuses(&[scene, "--headless"], "AVAILABLE 0 floor.png\n", "floor.png");
    }
    refuses(&["scene.s72", "--screenshot", "a.png", "--trace", "floor.b72"], "", "floor.b72");
    refuses(&["odd.s72", "--screenshot", "a.png", "--stats", "my\tdata"], "", "my\tdata");
    refuses(&["scene.pak", "--headless"], "0 AVAILABLE\n0 SAVE scene.pak\n", "scene.pak");
    folder.write("events.txt", "AVAILABLE 0 events.txt\n");
    refuses(&["scene.pak", "--headless", "events.txt"], "", "events.txt");
}

#[test]
fn a_window_refuses_statistics_that_would_replace_an_input() {
    let folder = Folder::new();
    let text = floor_scene(&folder, matte([1.0; 3]), 1.0).text();
    folder.write("scene.s72", text.replace("floor.b72", "data"));
    let (buffer, display) = (folder.read("floor.b72"), VirtualDisplay::start(folder.as_ref()));
    folder.write("data", &buffer);
    let mut command = folder.command("s72play");
    let mut player =
        Running::start(display.host(command.args(["scene.s72", "--stats", "data"])), folder.path("player.log"));
    let status = wait_for("the refusal", || player.child.try_wait().unwrap());
    assert!(status.code() == Some(1) && player.messages().contains("will not write data"), "{}", player.messages());
    assert!(folder.read("data") == buffer);
}

#[test]
fn outputs_are_checked_before_anything_is_drawn() {
    let folder = with_a_scene();
    folder.write("events.txt", "0 MARK begun\nAVAILABLE 0 a.ppm\nAVAILABLE 0 absent/b.ppm\n");
    let before = listing(&folder, "");
    for (arguments, words) in [
        (&["--headless", "--screenshot", "absent/a.png"][..], "its folder does not exist"),
        (&["--headless", "--stats", "absent/stats.json"], "its folder does not exist"),
        (&["--headless", "events.txt"], "its folder does not exist"),
        (&["--headless", "--stats", "new/"], "names a folder"),
        (&["--headless", "--screenshot", "a.png", "--stats", "./a.png"], "--screenshot names the same file"),
        (&["--headless", "events.txt", "--stats", "a.ppm"], "--stats names the same file"),
    ] {
        let outcome = play(&folder, &[&["scene.pak"], arguments].concat(), "0 MARK begun\n").fails_with(words);
        assert!(outcome.stdout.is_empty() && listing(&folder, "") == before, "{arguments:?}");
    }
}

#[cfg(unix)]
#[test]
fn an_output_is_replaced_by_rename_through_links_and_with_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = with_a_scene();
    let names = ["a.png", "b.exr", "c.ppm", "stats.json"];
    // A second name for each old file shows whether that was written in place.
    for name in names {
        std::fs::hard_link(folder.write(name, "old"), folder.path(&format!("{name}.old"))).unwrap();
    }
    std::fs::set_permissions(folder.path("a.png"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("c.ppm", folder.path("link.ppm")).unwrap();
    let before = listing(&folder, "");
    let arguments = ["scene.pak", "--headless", "--screenshot", "a.png", "--stats", "stats.json"];
    play(&folder, &arguments, "AVAILABLE 0 b.exr\nAVAILABLE 0 link.ppm\n").succeeds();
    for name in names {
        assert!(folder.read(name) != b"old" && folder.read(&format!("{name}.old")) == b"old", "{name}");
    }
    assert!(listing(&folder, "") == before && folder.path("link.ppm").is_symlink());
    assert_eq!(folder.path("a.png").metadata().unwrap().permissions().mode() & 0o777, 0o640);

    std::fs::set_permissions(folder.path("a.png"), PermissionsExt::from_mode(0o440)).unwrap();
    play(&folder, &arguments, "").fails_with("read-only");
}

#[cfg(target_os = "linux")]
#[test]
fn pipes_devices_and_descriptors_are_written_as_they_are() {
    let folder = with_a_scene();
    let script = "0 MARK one\nAVAILABLE 0 /dev/stdout\n0 SAVE /dev/null\n0 SAVE pipe\n0 SAVE /dev/fd/3\n0 MARK two\n";
    let shell = r#"mkfifo pipe; cat pipe > piped & echo kept | tee log > third
        "$0" scene.pak --drawing-size 1 1 --headless --stats /dev/stderr >> log 3>> third || kill $!; wait"#;
    let mut command = folder.command("/bin/sh");
    let outcome = Outcome::of(command.args(["-c", shell]).arg(programs().join("s72play")), script);
    assert_eq!(serde_json::from_str::<Value>(&outcome.stderr).unwrap()["drawn"]["instances"], 1);
    let frame = b"P6\n1 1\n255\n\x00\xff\x00";
    assert_eq!(folder.read("piped"), frame);
    assert_eq!(folder.read("third"), [b"kept\n", &frame[..]].concat());
    assert_eq!(folder.read("log"), [b"kept\nMARK one\n", &frame[..], b"MARK two\n"].concat());
}

#[test]
fn sources_are_safe_from_a_pak_in_another_folder() {
    let folder = with_a_scene();
    image::RgbaImage::from_pixel(2, 12, [128; 4].into()).save(folder.path("sky.png")).unwrap();
    folder.write("data.bin", "vertices");
    folder.s72c(&["scene.s72", "--environment", "sky.png", "-o", "scene.pak"]).succeeds();
    folder.write("build/scene.pak", folder.read("scene.pak"));
    for (flag, name) in [("--screenshot", "floor.png"), ("--screenshot", "sky.png"), ("--stats", "data.bin")] {
        let before = folder.read(name);
        play(&folder, &["build/scene.pak", "--headless", flag, name], "").fails_with("will not write");
        assert!(folder.read(name) == before, "{name}");
    }
    for _ in 0..2 {
        play(&folder, &["build/scene.pak", "--headless", "--stats", "run.yaml"], "AVAILABLE 0\n").succeeds();
    }
}

#[test]
fn an_image_that_a_model_lists_but_does_not_show_is_an_input() {
    let folder = Folder::with_grey_sky();
    folder.write("floor.png", "never read");
    folder
        .write("model.gltf", r#"{"asset": {"version": "2.0"}, "images": [{"uri": "floor.png"}, {"uri": "gone.png"}]}"#);
    folder.s72c(&["model.gltf", "--depfile", "model.d"]).succeeds();
    let inputs = String::from_utf8(folder.read("model.d")).unwrap();
    assert!(inputs.contains("floor.png") && !inputs.contains("gone.png"), "{inputs}");
}
