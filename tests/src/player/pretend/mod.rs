//! The player on lavapipe dressed up as a real GPU. `references` draws its views on the same devices.

mod faults;
mod memory;
mod quirks;
mod tools;

use super::loading::textured_scene;
use super::window::Shown;
use super::*;

/// A textured floor and a globe under a sun and a lamp, whose shadow maps have this side.
fn compile_shadowed_scene(folder: &Folder, side: u32) {
    let mut scene = textured_scene(folder);
    scene.light("lamp", json!({"sphere": {"radius": 0.05, "power": 3}, "shadow": side}), [0.6, 0.0, 0.5], [0.0; 3]);
    folder.compile(scene.save(), &[]);
}

#[test]
fn a_gpu_gets_compressed_textures_anisotropy_and_multisampling_and_draws_the_same() {
    let folder = Folder::new();
    compile_shadowed_scene(&folder, 128);
    let on_lavapipe = folder.draw([SIDE; 2], &["--msaa", "4"]);
    for profile in PRETEND_GPUS {
        // Lavapipe's anisotropic filter is wider than its plain one, which would hide smaller faults in these stripes.
        folder.pretend(profile, "hide anisotropy");
        // Metal's samplers lack the bias that then keeps textures sharp.
        let allowed = if profile == "moltenvk" { 3.0 } else { 0.5 };
        assert_close(&folder.draw([SIDE; 2], &["--msaa", "4"]), &on_lavapipe, allowed);

        folder.pretend(profile, "");
        folder.draw([SIDE; 2], &["--stats", "stats.json"]);
        for call in [
            "vkCreateImage BC7_SRGB_BLOCK OPTIMAL",
            "vkCreateImage D32_SFLOAT OPTIMAL x4",
            "vkCreateSampler anisotropy 1",
        ] {
            assert!(!folder.calls(call).is_empty(), "no {call} on {profile}");
        }
        assert!(folder.calls("vkCreateImage").iter().all(|call| !call.contains("LINEAR")));
        let passes = &folder.stats()["gpu_ms"][0];
        assert!(passes["shadow_maps"].as_f64().unwrap() > 0.0 && passes["shading"].as_f64().unwrap() > 0.0, "{passes}");
        assert_eq!(passes["depth_prepass"] == 0.0, profile == "moltenvk", "only Apple's GPU does without a pre-pass");
    }

    folder.pretend("nvidia", "hide bc\nhide anisotropy\nhide timestamps");
    assert!(folder.draw([SIDE; 2], &["--msaa", "4", "--stats", "stats.json"]) == on_lavapipe);
    assert_eq!(folder.stats()["gpu_ms"], json!([]));
}

#[test]
fn each_shadow_tile_is_a_pass_and_no_submission_takes_them_all() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([0.8; 3]), 1.0);
    scene.mesh("box", &cube(), Some("floor")).root("box", json!({"mesh": "box", "scale": [0.1, 0.1, 0.1]}));
    for (name, x) in [("left", -0.5), ("right", 0.5)] {
        scene.light(name, json!({"sphere": {"radius": 0.01, "power": 3}, "shadow": 2048}), [x, 0.0, 0.5], [0.0; 3]);
    }
    folder.compile(scene.save(), &[]);
    let on_lavapipe = folder.draw([SIDE; 2], &["--msaa", "4"]);
    folder.pretend("nvidia", "");
    assert_close(&folder.draw([SIDE; 2], &["--stats", "stats.json"]), &on_lavapipe, 0.1);

    assert_eq!(folder.stats()["shadow_maps_drawn"], 12);
    let pak = folder.pak();
    let passes =
        pak.tables().shadow_tiles.iter().map(|tile| format!("vkCmdBeginRendering depth CLEAR {0}x{0}", tile.size));
    assert_eq!(folder.calls("vkCmdBeginRendering depth"), Vec::from_iter(passes));
    let calls = folder.calls("vk");
    for submission in calls.split(|call| call == "vkQueueSubmit2") {
        let count =
            |kind| submission.iter().filter(|call| call.starts_with(&format!("vkCmdBeginRendering {kind}"))).count();
        assert!(count("depth") < 12 && (count("depth") == 0 || count("color") == 0), "{submission:?}");
    }
}

#[test]
fn a_window_has_its_pipelines_ready_before_keys_ask_for_them() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([0.0, 0.5, 0.0]), 1.0);
    add_noon_sun(&mut scene);
    folder.compile(scene.save(), &[]);
    folder.pretend("nvidia", "");
    let mut shown = Shown::refining(&folder, [64, 64], &["--samples", "2"]);
    // The pre-pass, the surface, the clusters' colours, the debug camera's outline, and the surface in the next tone map.
    // Then a still's pre-pass, surface and resolve.
    folder.wait_for_calls("vkCreateGraphicsPipelines", 8);
    shown.title_has("2 samples");
    let plain = shown.shows([64, 64], "the floor", |image| image.at(0.5, 0.5)[1] > 20);
    shown.send("key k");
    shown.shows([64, 64], "the clusters", |image| *image != plain);
    shown.send("key k key d");
    shown.shows([64, 64], "the outline", |image| image.share(|[red, green, _]| red > 100 && green > 100) > 0.0);
    shown.send("key q");
    shown.player.finish();
    assert_eq!(folder.calls("vkCreateGraphicsPipelines").len(), 8);
}
