//! The player follows its pak.

use super::loading::textured_scene;
use super::*;

/// The paks of a red and of a green floor.
pub fn red_and_green_paks(folder: &Folder) -> [Vec<u8>; 2] {
    [[255, 0, 0], [0, 255, 0]].map(|color| {
        write_png(folder, "floor.png", [256, 256], |_, _| color);
        let mut scene = floor_scene(folder, json!({"lambertian": {"albedo": {"src": "floor.png"}}}), 1.0);
        add_noon_sun(&mut scene);
        folder.compile(scene.save(), &["--textures", "raw"]);
        folder.read("scene.pak")
    })
}

/// Replaces `scene.pak` as the compiler does.
pub fn publish(folder: &Folder, pak: &[u8]) {
    std::fs::rename(folder.write("next.pak", pak), folder.path("scene.pak")).unwrap();
}

#[test]
fn a_reload_sends_only_what_is_new_and_keeps_the_camera_and_clock() {
    let folder = Folder::new();
    let mut scene = textured_scene(&folder);
    scene.camera("side", [0.0, -3.0, 2.0], [0.0; 3]);
    scene.add(
        "DRIVER",
        "slide",
        json!({"node": "side", "channel": "translation", "times": [0, 4], "values": [0, -3, 2, 1, -3, 2]}),
    );
    let settings = ["--camera", "side", "--exposure", "-1"];
    folder.compile(scene.save(), &["--textures", "raw"]);
    let mut player = folder.live_player([SIDE; 2], &settings);
    let before = player.draw(2.0);

    scene.object("NODE", "globe")["translation"] = json!([0.5, 0, 0]);
    scene.roots.reverse();
    folder.compile(scene.save(), &["--textures", "raw"]);
    let after = player.draw(0.0);
    assert!(after != before && after == folder.draw([SIDE; 2], &[&settings[..], &["--time", "2"]].concat()));

    write_png(&folder, "rough.png", [1, 1], |_, _| [30; 3]);
    folder.compile(scene.save(), &["--textures", "raw"]);
    assert!(player.draw(0.0) != after);
    player.running.finish();
    let sent: Vec<_> = folder.stats()["reloads"]
        .as_array()
        .unwrap()
        .iter()
        .map(|reload| reload["uploaded_bytes"].as_u64().unwrap())
        .collect();
    // Two instance transforms, and then one texel.
    assert_eq!(sent, [2 * 48, 1]);
}

#[test]
fn a_bad_pak_leaves_the_old_scene_up() {
    let folder = Folder::new();
    let [red, green] = red_and_green_paks(&folder);
    publish(&folder, &red);
    let mut player = folder.live_player([8, 8], &[]);
    assert_eq!(player.draw(0.0).at(0.5, 0.5), [255, 0, 0]);

    let flipped = |at: usize| [&green[..at], &[!green[at]], &green[at + 1..]].concat();
    let faults: [(&dyn Fn(), &str); 5] = [
        (&|| std::fs::remove_file(folder.path("scene.pak")).unwrap(), "cannot open"),
        (&|| drop(folder.write("scene.pak", "")), "does not start as a pak does"),
        (&|| drop(folder.write("scene.pak", &green[..green.len() / 2])), "its header says"),
        (&|| publish(&folder, &flipped(100)), "tables do not match"),
        (&|| publish(&folder, &flipped(green.len() / 2)), "does not match its hash"),
    ];
    for (cause, warning) in faults {
        cause();
        assert_eq!(player.draw(0.0).at(0.5, 0.5), [255, 0, 0]);
        assert!(
            player.running.messages().lines().last().is_some_and(|line| line.contains(warning)),
            "{}",
            player.running.messages()
        );
    }
    folder.write("scene.pak", &green);
    assert_eq!(player.draw(0.0).at(0.5, 0.5), [0, 255, 0]);
    player.running.finish();
}

#[test]
fn a_rewrite_of_equal_size_and_time_is_seen() {
    let folder = Folder::new();
    let [red, green] = red_and_green_paks(&folder);
    assert_eq!(red.len(), green.len());
    let mut player = folder.live_player([8, 8], &[]);
    assert_eq!(player.draw(0.0).at(0.5, 0.5), [0, 255, 0]);
    let modified = folder.path("scene.pak").metadata().unwrap().modified().unwrap();
    std::fs::File::options().write(true).open(folder.write("scene.pak", red)).unwrap().set_modified(modified).unwrap();
    assert_eq!(player.draw(0.0).at(0.5, 0.5), [255, 0, 0]);
}

#[test]
fn overwriting_in_place_while_it_loads_is_harmless() {
    let folder = Folder::new();
    let paks = red_and_green_paks(&folder);
    let mut player = folder.live_player([8, 8], &[]);
    player.draw(0.0);
    std::thread::scope(|scope| {
        let copying = scope.spawn(|| (0..2000).for_each(|round| drop(folder.write("scene.pak", &paks[round % 2]))));
        while !copying.is_finished() {
            assert!(matches!(player.draw(0.0).at(0.5, 0.5), [255, 0, 0] | [0, 255, 0]));
        }
    });
    assert_eq!(player.draw(0.0).at(0.5, 0.5), [0, 255, 0]);
    player.running.finish();
}

#[test]
fn five_hundred_reloads_leak_nothing() {
    let folder = Folder::new();
    let paks = red_and_green_paks(&folder);
    let mut player = folder.live_player([8, 8], &[]);
    // Each of the two frames in flight makes its tables when it is first drawn.
    player.draw(0.0);
    player.draw(0.0);
    let mut host_memory = Vec::new();
    for round in 0..500 {
        publish(&folder, &paks[round % 2]);
        assert_eq!(player.draw(0.0).at(0.5, 0.5)[round % 2], 255);
        host_memory.extend(player.running.memory("VmRSS"));
    }
    assert_eq!(player.running.finish(), "");
    let stats = folder.stats();
    let gpu_bytes: Vec<u64> =
        stats["reloads"].as_array().unwrap().iter().map(|reload| reload["gpu_bytes"].as_u64().unwrap()).collect();
    // The allocator counts alignment, which varies a little with where things land.
    assert!(
        gpu_bytes.len() == 500 && gpu_bytes.iter().all(|bytes| bytes.abs_diff(gpu_bytes[0]) < 20_000),
        "{gpu_bytes:?}"
    );
    // Keeping each texture would come to 140 MB.
    assert!(host_memory.is_empty() || host_memory[499] < host_memory[99] + 4_000_000, "{host_memory:?}");
}
