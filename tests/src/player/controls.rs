//! Flying, the double click, the list of keys and other keyboards, in a real window.

use super::window::{Shown, share_of};
use super::*;

const SIZE: [u32; 2] = [200, 200];

/// A red cube straight ahead of the camera, and a green one nearer and to the right.
fn compile_cubes(folder: &Folder) {
    let mut scene = SceneFile::new(folder);
    for (name, color, place) in [("red", [1.0, 0.0, 0.0], [0, 0, 0]), ("green", [0.0, 1.0, 0.0], [2, -4, 0])] {
        scene.add("MATERIAL", name, matte(color)).mesh(name, &cube(), Some(name));
        scene.root(name, json!({"mesh": name, "translation": place, "scale": [0.5, 0.5, 0.5]}));
    }
    folder.compile(scene.camera("front", [0.0, -10.0, 0.0], [0.0; 3]).save(), &[]);
}

/// Where a colour is, in fractions of the image from its middle, right and down.
fn middle_of(image: &Image, channel: usize) -> glam::Vec2 {
    let is_lit = |(_, _, pixel): &(u32, u32, &image::Rgb<u8>)| (0..3).all(|i| (pixel[i] > 20) == (i == channel));
    let places: Vec<_> =
        image.0.enumerate_pixels().filter(is_lit).map(|(x, y, _)| glam::uvec2(x, y).as_vec2()).collect();
    places.iter().sum::<glam::Vec2>() / places.len() as f32 / SIZE[0] as f32 - 0.5
}

#[test]
fn the_right_button_flies_and_the_keys_keep_their_meaning_without_it() {
    let folder = Folder::new();
    compile_cubes(&folder);
    let mut shown = Shown::open(&folder, SIZE, &[]);
    let front = folder.draw(SIZE, &[]);
    shown.send("mousemove 100 100");
    // How far the red cube has gone the way that each key should take it, against the orbit camera at rest.
    type Progress = fn(&Image, &Image) -> f32;
    let flights: [(&str, Progress); 6] = [
        ("w", |now, rest| share_of(now, 0) / share_of(rest, 0) - 1.3),
        ("s", |now, rest| 0.7 - share_of(now, 0) / share_of(rest, 0)),
        ("a", |now, _| middle_of(now, 0).x - 0.03),
        ("d", |now, _| -middle_of(now, 0).x - 0.03),
        ("e", |now, _| middle_of(now, 0).y - 0.03),
        ("q", |now, _| -middle_of(now, 0).y - 0.03),
    ];
    shown.shows(SIZE, "the first camera", |image| *image == front);
    shown.send("key c");
    let rest = shown.shows(SIZE, "the orbit camera", |image| *image != front && share_of(image, 0) > 0.0);
    for (key, progress) in flights {
        // Short taps, so that a slow frame cannot carry the cube out of view unseen.
        wait_for(key, || {
            shown.send(&format!("mousedown 3 keydown {key} sleep 0.02 keyup {key} mouseup 3 sleep 0.1"));
            (progress(&shown.display.capture(SIZE), &rest) > 0.0).then_some(())
        });
        shown.send("key c");
        shown.shows(SIZE, "the first camera again", |image| *image == front);
    }

    // Once in flight a drag looks around, which moves near and far things alike. Before that it pans, the other way.
    shown.send("mousedown 3 mousemove 115 100 mouseup 3");
    shown.shows(SIZE, "panning", |image| middle_of(image, 0).x > 0.05);
    shown.send("key c");
    shown.shows(SIZE, "the first camera again", |image| *image == front);
    shown.send("mousedown 3 key s mousemove 135 100 mouseup 3");
    shown.shows(SIZE, "looking to the right", |image| middle_of(image, 0).x < -0.1);

    shown.send("key d");
    shown.title_has("debug");
    shown.send("key q");
    shown.player.finish();
}

#[test]
fn a_double_click_orbits_about_the_surface_under_the_cursor() {
    let folder = Folder::new();
    compile_cubes(&folder);
    for samples in ["1", "4"] {
        let mut shown = Shown::open(&folder, SIZE, &["--msaa", samples]);
        let front = shown.shows(SIZE, "the cubes", |image| share_of(image, 1) > 0.0);
        // On the sky it does nothing, so the scene's camera stays.
        shown.send("mousemove 20 20 click --repeat 2 --delay 20 1 key space");
        shown.title_has("front, paused");
        let green = (middle_of(&front, 1) + 0.5) * SIZE[0] as f32;
        shown.send(&format!("mousemove {:.0} {:.0} click --repeat 2 --delay 20 1", green.x, green.y));
        let centred = shown.shows(SIZE, "the green cube in the middle", |image| middle_of(image, 1).length() < 0.03);
        // After a quarter turn it is still there only if the depth was right too.
        shown.send("mousemove 20 100 mousedown 1 mousemove 120 100 mouseup 1");
        let turned = shown.shows(SIZE, "the turn", |image| *image != centred);
        assert!(middle_of(&turned, 1).length() < 0.12, "{}", middle_of(&turned, 1));
        shown.send("key q");
        shown.player.finish();
    }
}

#[test]
fn h_lists_the_keys_but_not_in_a_screenshot() {
    const SIZE: [u32; 2] = [640, 360];
    let folder = Folder::new();
    compile_cubes(&folder);
    let (plain, mut shown) = (folder.draw(SIZE, &[]), Shown::open(&folder, SIZE, &[]));
    shown.send("key h");
    let listed = shown.says(SIZE, "Q, Escape");
    let help = Outcome::of(folder.command("s72play").arg("--help"), "").stdout;
    assert!(listed.contains("WASD") && listed.lines().all(|line| help.contains(line)), "{listed}");
    shown.send("key p key h");
    shown.shows(SIZE, "the list to go", |image| *image == plain);
    shown.send("key q");
    shown.player.finish();
    assert!(Image::open(folder.path("screenshot-1.png")) == plain);
}

#[test]
fn only_steps_repeat_while_a_key_is_held() {
    let folder = Folder::new();
    compile_cubes(&folder);
    let shown = Shown::open(&folder, SIZE, &["--time", "0"]);
    // The server starts to repeat after 0.66 s, 25 times a second.
    shown.send("keydown p sleep 1.2 keyup p keydown Right");
    wait_for("several steps", || shown.title().split("paused at ").nth(1).filter(|time| *time > "0.2").map(drop));
    shown.send("keyup Right key q");
    assert_eq!(shown.player.finish().matches("saved").count(), 1);
}

#[test]
fn keys_go_by_their_letter_on_a_latin_layout_and_by_their_place_on_another() {
    let folder = Folder::new();
    compile_cubes(&folder);
    // X11's codes of the keys that type C and Q on Dvorak's layout, and of those that do on a US one.
    for (layout, c, q) in [("us(dvorak)", 31, 53), ("ru", 54, 24)] {
        let display = VirtualDisplay::start(folder.as_ref());
        // The server copies the map of the keyboard that was used last, so the one that xdotool types on goes first.
        display.xdotool("key shift");
        assert!(display.host(std::process::Command::new("setxkbmap").arg(layout)).status().unwrap().success());
        let shown =
            Shown::start(display, &folder, folder.command("s72play").args(["scene.pak", "--drawing-size", "64", "64"]));
        shown.send(&format!("key {c}"));
        shown.title_has("orbit");
        shown.send(&format!("key {q}"));
        shown.player.finish();
    }
}

#[test]
fn the_default_size_follows_the_displays_density_and_a_given_one_does_not() {
    let folder = Folder::new();
    compile_cubes(&folder);
    let cases =
        [("0.25", &[][..], "320x180"), ("2", &[], "1280x720"), ("2", &["--drawing-size", "300", "100"], "300x100")];
    for (density, options, size) in cases {
        let mut player = folder.command("s72play");
        player.arg("scene.pak").args(options).env("WINIT_X11_SCALE_FACTOR", density);
        let shown = Shown::start(VirtualDisplay::start(folder.as_ref()), &folder, &mut player);
        // At twice the density, the screen's own 1280x720 is the limit.
        let geometry = shown.display.xdotool(&format!("getwindowgeometry {}", shown.window));
        assert!(geometry.ends_with(size), "{geometry}");
    }
}
