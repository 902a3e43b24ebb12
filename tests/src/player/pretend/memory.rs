//! Small heaps, and heaps that hold less than they say.

use super::*;
use crate::player::reload::publish;

const MB: u64 = 1_000_000;
/// The side of a raw texture of 22.4 MB with its mips, which is what a 4K one takes in BC7.
const LARGE: u32 = 2048;

/// A floor of `count` stripes, each with a large texture of its own in a shade of `color`.
fn compile_stripes(folder: &Folder, count: u8, color: [u8; 3]) -> Vec<u8> {
    let mut scene = floor_scene(folder, matte([0.0; 3]), 1.0);
    for stripe in 0..count {
        let (name, width) = (format!("{stripe}.ppm"), 1.0 / f32::from(count));
        let texels = color.map(|channel| channel.saturating_sub(20 * stripe)).repeat((LARGE * LARGE) as usize);
        folder.write(&name, [format!("P6 {LARGE} {LARGE} 255\n").into_bytes(), texels].concat());
        let place = json!({"mesh": name, "scale": [width, 1, 1], "translation": [f32::from(2 * stripe + 1) * width - 1.0, 0, 0.01]});
        scene.add("MATERIAL", &name, json!({"lambertian": {"albedo": {"src": name, "format": "srgb"}}}));
        scene.mesh(&name, &square(), Some(&name)).root(&name, place);
    }
    add_noon_sun(&mut scene);
    folder.compile(scene.save(), &["--textures", "raw"]);
    folder.read("scene.pak")
}

/// A pak whose instances take 12 MB.
fn compile_crowd(folder: &Folder) -> Vec<u8> {
    let mut scene = floor_scene(folder, matte([0.0, 0.0, 1.0]), 1.0);
    let mut child = String::from("floor");
    for level in 0..18 {
        let (moved, both) = (format!("moved {level}"), format!("both {level}"));
        scene.add("NODE", &moved, json!({"translation": [2 << level, 0, 0], "children": [child]}));
        scene.add("NODE", &both, json!({"children": [child, moved]}));
        child = both;
    }
    scene.roots.push(child);
    folder.compile(scene.save(), &[]);
    folder.read("scene.pak")
}

/// Draws the pak at this size, and returns the picture and the player's messages.
#[track_caller]
fn draw(folder: &Folder, side: u32) -> (Image, String) {
    let side = side.to_string();
    let arguments = ["scene.pak", "--screenshot", "shot.ppm", "--stats", "stats.json", "--drawing-size", &side, &side];
    let messages = folder.s72play(&arguments, "").succeeds().stderr;
    (Image::open(folder.path("shot.ppm")), messages)
}

fn most_held(folder: &Folder, heap: u32) -> u64 {
    let notes = folder.calls(&format!("heap {heap} holds"));
    notes.iter().map(|note| note.rsplit(' ').next().unwrap().parse().unwrap()).max().expect("the heap was used")
}

/// One scene serves all of these, since it is slow to compile.
#[test]
fn a_scene_of_large_textures_makes_the_most_of_each_heap() {
    let folder = Folder::new();
    compile_stripes(&folder, 4, [255, 0, 0]);
    let textures = 4 * 4 * u64::from(LARGE * LARGE) * 4 / 3;
    let is_whole = || folder.stats()["uploaded_bytes"].as_u64().unwrap() > textures - MB;

    // In blocks of 64 MiB they would take half as much again. The one small block is 16 MiB.
    folder.pretend("nvidia", "");
    let (expected, _) = draw(&folder, SIDE);
    assert!(is_whole() && most_held(&folder, 0) < textures + 18 * MB, "{}", most_held(&folder, 0));
    assert_color(expected.at(0.1, 0.5), [255, 0, 0], 1);

    // An APU goes on in the shared heap, before its own overflows.
    folder.pretend("amd-apu", "heaps 64000000");
    let (drawn, messages) = draw(&folder, SIDE);
    assert!(is_whole() && messages.is_empty() && most_held(&folder, 0) > 20 * MB, "{messages}");
    assert_eq!(folder.calls("heap 0 is full"), [""; 0]);
    assert_close(&drawn, &expected, 0.1);

    // The scene fits this heap beside small render targets, and not beside 45 MB of them.
    folder.pretend("nvidia", "heaps 128000000");
    assert!(draw(&folder, SIDE).1.is_empty() && is_whole());
    folder.pretend("nvidia", "heaps 128000000");
    assert!(draw(&folder, 1100).1.contains("holding only what each view needs") && !is_whole());
    assert_eq!(folder.calls("heap 0 is full"), [""; 0]);

    // Memory runs out while loading, and then only when the render targets are made.
    for (limit, side) in [(60 * MB, SIDE), (120 * MB, 1100)] {
        folder.pretend("nvidia", &format!("hidden-limit {limit}"));
        let (drawn, messages) = draw(&folder, side);
        assert!(messages.contains("holding only") && !folder.calls("heap 0 is full").is_empty(), "{messages}");
        assert_color(drawn.at(0.1, 0.5), [255, 0, 0], 1);
    }

    folder.pretend("nvidia", "vkAllocateMemory ERROR_OUT_OF_HOST_MEMORY");
    folder.s72play(&["scene.pak", "--screenshot", "shot.ppm"], "").fails_with("out of memory");
}

#[test]
fn a_reload_leaves_room_for_the_old_scene_and_keeps_it_if_nothing_fits() {
    let folder = Folder::new();
    let crowd = compile_crowd(&folder);
    let [red, green] = [[255, 0, 0], [0, 255, 0]].map(|color| compile_stripes(&folder, 2, color));

    publish(&folder, &green);

    // Either scene fits, and both do not.
    folder.pretend("nvidia", "heaps 80000000");
    let mut player = folder.live_player([SIDE; 2], &[]);
    assert_color(player.draw(0.0).at(0.1, 0.5), [0, 255, 0], 1);
    publish(&folder, &red);
    assert_color(player.draw(0.0).at(0.1, 0.5), [255, 0, 0], 1);
    assert_eq!(folder.calls("heap 0 is full"), [""; 0]);

    // No budget can make its instances smaller, and there is no more memory at all.
    folder.inject("vkAllocateMemory ERROR_OUT_OF_DEVICE_MEMORY");
    publish(&folder, &crowd);
    assert_color(player.draw(0.0).at(0.1, 0.5), [255, 0, 0], 1);
    assert!(player.running.finish().contains("keeping the scene as it is"));
    assert!(folder.stats()["gpu_bytes"].as_u64().unwrap() > 44 * MB, "the scene that stays has all of its levels");
}

#[test]
fn a_still_gives_its_memory_back_to_a_scene_that_grows() {
    const SIZE: [u32; 2] = [720; 2];
    let folder = Folder::new();
    let [large, small] = [(4, [255, 0, 0]), (1, [0, 255, 0])].map(|(count, it)| compile_stripes(&folder, count, it));
    publish(&folder, &small);

    // The large scene's 90 MB fit beside the frame's 25 MB, and not beside the still's 21 MB as well.
    folder.pretend("nvidia", "heaps 157000000");
    let mut shown = Shown::refining(&folder, SIZE, &["--samples", "2"]);
    shown.title_has("2 samples");
    publish(&folder, &large);
    shown.shows(SIZE, "the large scene", |image| image.at(0.1, 0.5)[0] > 200);
    shown.send("key p");
    wait_for("the screenshot", || shown.player.messages().contains("saved").then_some(()));
    shown.send("key q");
    shown.player.finish();
    assert!(folder.stats()["uploaded_bytes"].as_u64().unwrap() > 111 * MB, "{}", folder.stats());
    assert_eq!(folder.calls("heap 0 is full"), [""; 0]);
}
