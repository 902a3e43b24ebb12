//! The two headless dialects, and the command line's errors.

use super::*;

/// A scene whose floor has a radiance of `t / 10` at time `t`, up to 10.
fn compile_dawn(folder: &Folder) {
    let mut scene = floor_scene(folder, matte([1.0; 3]), 1.0);
    add_noon_sun(&mut scene);
    let times: Vec<f32> = (0..=100).map(|step| step as f32 / 10.0).collect();
    let values: Vec<f32> =
        times.iter().flat_map(|time| glam::Quat::from_rotation_x((time / 10.0).acos()).to_array()).collect();
    scene.add("DRIVER", "dawn", json!({"node": "sun", "channel": "rotation", "times": times, "values": values}));
    folder.compile(scene.save(), &[]);
}

#[track_caller]
fn assert_time(folder: &Folder, file: &str, time: f32) {
    assert_color(Image::open(folder.path(file)).at(0.5, 0.5), [srgb(time / 10.0); 3], 1);
}

#[test]
fn standard_input_advances_then_draws_then_saves() {
    let folder = Folder::new();
    compile_dawn(&folder);
    let script = "AVAILABLE 1 a.ppm\r\nAVAILABLE 1\nAVAILABLE soon\n\nDANCE\nAVAILABLE 0.5 b b.ppm\nAVAILABLE 20 c.ppm";
    let options = ["--scene", "scene.pak", "--headless", "--drawing-size", "6", "4", "--stats", "stats.json"];
    folder.s72play(&options, script).succeeds().says("line 3").says("line 5");
    assert!(folder.read("a.ppm").starts_with(b"P6\n6 4\n255\n") && folder.read("a.ppm").len() == 11 + 6 * 4 * 3);
    assert_time(&folder, "a.ppm", 1.0);
    assert_time(&folder, "b b.ppm", 2.5);
    assert_time(&folder, "c.ppm", 10.0);

    let stats = folder.stats();
    let number = |key: &str| stats[key].as_f64().unwrap();
    assert_eq!(stats["frame_ms"].as_array().unwrap().len(), 4);
    assert!(0.0 < number("device_ms") && 0.0 < number("resident_ms") && number("device_ms") < number("first_frame_ms"));
    // A headless frame ends only when the GPU is done, and this scene has no shadow and no costly shading.
    assert_eq!(stats["gpu_ms"].as_array().unwrap().len(), 4);
    for (passes, frame) in stats["gpu_ms"].as_array().unwrap().iter().zip(stats["frame_ms"].as_array().unwrap()) {
        assert!(
            passes["shading"].as_f64().unwrap() > 0.0 && passes["shading"].as_f64().unwrap() < frame.as_f64().unwrap(),
            "{stats}"
        );
        assert!(passes["shadow_maps"] == 0.0 && passes["depth_prepass"] == 0.0, "{stats}");
    }
    let pak = folder.pak();
    let drawn_blobs = (0..).zip(pak.blobs()).filter(|&(index, _)| index != pak.tables().scene.instance_name_blob);
    assert_eq!(stats["uploaded_bytes"], drawn_blobs.map(|(_, blob)| blob.size).sum::<u64>());
}

#[test]
fn an_events_file_runs_the_clock() {
    let folder = Folder::new();
    compile_dawn(&folder);
    let events = "\u{feff}0 SAVE early.ppm\n2000000 AVAILABLE\n2500000 SAVE a.ppm\n3000000 PLAY 8 -2\n3000000 MARK  half way\n\
                  4000000 AVAILABLE\n4000000 SAVE b.ppm\nlater AVAILABLE\n5000000 PLAY 1 0\n9000000 AVAILABLE\n9000000 SAVE c.ppm\n";
    folder.write("run.events", events);
    let outcome = folder.s72play(&["scene.pak", "--drawing-size", "4", "4", "--headless", "run.events"], "");
    assert_eq!(outcome.succeeds().says("no frame has been drawn").says("line 8").stdout, "MARK half way\n");
    assert_time(&folder, "a.ppm", 2.0);
    assert_time(&folder, "b.ppm", 6.0);
    assert_time(&folder, "c.ppm", 1.0);
}

#[test]
fn each_failure_names_its_cause() {
    let folder = Folder::new();
    compile_dawn(&folder);
    let shoot = |options: &[&str]| folder.s72play(&[&["--screenshot", "out.ppm"], options].concat(), "");
    shoot(&["nowhere.pak"]).fails_with("nowhere.pak");
    shoot(&["."]).fails_with("not a regular file");
    shoot(&["floor.b72"]).fails_with("not a scene in a known format");
    shoot(&["scene.pak", "--camera", "abov\x1b"]).fails_with("\"abov\\u{1b}\"; the scene has \"above\"");
    shoot(&["scene.pak", "--physical-device", "abacus"]).fails_with("no device is called \"abacus\"");
    shoot(&["scene.pak", "--drawing-size", "1000000", "1"]).fails_with("1000000x1");
    shoot(&["scene.pak", "--headless", "none.events"]).fails_with("none.events");
    shoot(&["scene.pak", "--screenshot", "no/folder.png"]).fails_with("no/folder.png");
    folder.s72play(&["scene.pak"], "").fails_with("--screenshot");

    let mut newer = folder.read("scene.pak");
    newer[8] += 1;
    folder.write("newer.pak", newer);
    shoot(&["newer.pak"]).fails_with("version 2, which is newer");

    let mut without_driver = folder.command("s72play");
    without_driver
        .args(["scene.pak", "--screenshot", "out.ppm"])
        .envs(["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, "none.json")));
    Outcome::of(&mut without_driver, "").fails_with("no Vulkan driver").says("install");
    assert!(!folder.path("out.ppm").exists());
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::new();
    for options in [
        &[][..],
        &["a.pak", "--msaa", "3"],
        &["a.pak", "--drawing-size", "0", "1"],
        &["a.pak", "--time", "NaN"],
        &["a.pak", "--screenshot", "a.gif"],
    ] {
        assert_eq!(folder.s72play(options, "").status, 2, "{options:?}");
    }
    let print = |options: &[&str]| Outcome::of(folder.command("s72play").args(options), "").succeeds().stdout;
    assert!(print(&["--help"]).contains("Debug camera"));
    assert!(print(&["--completions", "bash"]).contains("--tone-map"));
}

#[test]
fn events_may_have_any_line_ending_and_a_code_page_is_warned_of() {
    let folder = Folder::new();
    folder.compile(SceneFile::new(&folder).save(), &[]);
    folder.write("events", b"0 MARK one\r0 MARK two\r\n0 MARK caf\xe9\n");
    let outcome = folder.s72play(&["scene.pak", "--headless", "events"], "").succeeds();
    assert_eq!(outcome.stdout, "MARK one\nMARK two\nMARK café\n");
    assert!(outcome.stderr.contains("events is not UTF-8"));
}

#[test]
fn either_dialect_works_from_a_file_or_standard_input_in_any_encoding() {
    let folder = Folder::new();
    compile_dawn(&folder);
    // The low byte of Ċ is a line feed.
    let scripts = [
        "AVAILABLE 1 a.ppm\r\nAVAILABLE 2 Ċ.ppm\r\n",
        "1000000 AVAILABLE\r0 SAVE a.ppm\r3000000 AVAILABLE\r0 SAVE Ċ.ppm",
    ];
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for (script, encode) in scripts.into_iter().flat_map(|script| encodings.map(|encode| (script, encode))) {
        let file = folder.write("script", encode(script));
        for source in [&["--headless", "script"][..], &["--headless"]] {
            let mut player = folder.command("s72play");
            player
                .args(["scene.pak", "--drawing-size", "4", "4"])
                .args(source)
                .stdin(std::fs::File::open(&file).unwrap());
            assert_eq!(Running::start(&mut player, folder.path("log")).finish(), "");
            for (frame, time) in [("a.ppm", 1.0), ("Ċ.ppm", 3.0)] {
                assert_time(&folder, frame, time);
                std::fs::remove_file(folder.path(frame)).unwrap();
            }
        }
    }
}

#[test]
fn a_script_fails_if_it_has_lines_but_no_valid_one() {
    let folder = Folder::new();
    compile_dawn(&folder);
    let play = |script| folder.s72play(&["scene.pak", "--headless"], script);
    play("DRAW a.ppm\n\n0 SAVE a.ppm\n").fails_with("standard input has no valid line").says("line 3");
    play("\n \n").succeeds();
}
