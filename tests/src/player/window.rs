//! The real window, on a virtual display.

use super::reload::{publish, red_and_green_paks};
use super::*;

pub struct Shown {
    pub player: Running,
    pub window: String,
    pub display: VirtualDisplay,
}

impl Shown {
    /// A window that keeps its real-time frame, so that a test can wait for exactly that picture.
    pub fn open(folder: &Folder, size: [u32; 2], options: &[&str]) -> Self {
        Self::refining(folder, size, &[options, &["--no-refine"]].concat())
    }

    pub fn refining(folder: &Folder, [width, height]: [u32; 2], options: &[&str]) -> Self {
        let display = VirtualDisplay::start(folder.as_ref());
        let mut command = folder.command("s72play");
        command
            .args([
                "scene.pak",
                "--debug",
                "--stats",
                "stats.json",
                "--drawing-size",
                &width.to_string(),
                &height.to_string(),
            ])
            .args(options);
        Self::start(display, folder, &mut command)
    }

    pub fn start(display: VirtualDisplay, folder: &Folder, command: &mut std::process::Command) -> Self {
        let player = Running::start(display.host(command), folder.path("player.log"));
        Self { player, window: display.player_window(), display }
    }

    pub fn send(&self, input: &str) {
        self.display.xdotool(&input.replace("WINDOW", &self.window));
    }

    /// Waits until the screen shows an image that `test` accepts.
    #[track_caller]
    pub fn shows(&mut self, size: [u32; 2], what: &str, test: impl Fn(&Image) -> bool) -> Image {
        wait_for(what, || {
            assert!(self.player.child.try_wait().unwrap().is_none(), "{}", self.player.messages());
            Some(self.display.capture(size)).filter(&test)
        })
    }

    /// Waits until the window's text has `words`, and returns all of it.
    #[track_caller]
    pub fn says(&mut self, size: [u32; 2], words: &str) -> String {
        let has_words = |image: &Image| read_text(image).replace('\n', " ").contains(words);
        read_text(&self.shows(size, words, has_words))
    }

    pub fn title(&self) -> String {
        self.display.xdotool(&format!("getwindowname {}", self.window))
    }

    #[track_caller]
    pub fn title_has(&self, words: &str) {
        wait_for(words, || self.title().contains(words).then_some(()));
    }
}

/// The share of pixels in which only this channel is lit.
pub fn share_of(image: &Image, channel: usize) -> f32 {
    image.share(|pixel| (0..3).all(|index| (pixel[index] > 20) == (index == channel)))
}

#[test]
fn cameras_keys_and_resizing_work() {
    const SIZE: [u32; 2] = [240, 160];
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    // A red box, and a green one behind it along y.
    for (name, color, y) in [("red", [1.0, 0.0, 0.0], -2), ("green", [0.0, 1.0, 0.0], 2)] {
        scene
            .add("MATERIAL", name, matte(color))
            .mesh(name, &cube(), Some(name))
            .root(name, json!({"mesh": name, "translation": [0, y, 0]}));
    }
    scene.camera("front", [0.0, -8.0, 0.0], [0.0; 3]).camera("between", [0.0, -0.9, 0.0], [0.0, 2.0, 0.0]);
    scene.add(
        "DRIVER",
        "rise",
        json!({"node": "green", "channel": "scale", "times": [0, 1], "values": [1, 1, 1, 0.5, 0.5, 0.5]}),
    );
    folder.compile(scene.save(), &[]);
    let headless = |size, options: &[&str]| folder.draw(size, options);
    let mut shown = Shown::open(&folder, SIZE, &["--time", "0"]);

    let front = headless(SIZE, &[]);
    shown.shows(SIZE, "the first camera", |image| *image == front);
    assert!(share_of(&front, 0) > 0.05 && share_of(&front, 1) == 0.0);

    // A drag of one window height is half a turn.
    shown.send("mousemove 20 80 mousedown 1 mousemove 100 80 mousemove 180 80 mouseup 1");
    let behind = shown.shows(SIZE, "the far side", |image| share_of(image, 1) > 0.05 && share_of(image, 0) == 0.0);
    shown.title_has("orbit");
    shown.send("click --repeat 6 --delay 10 5");
    shown.shows(SIZE, "zooming out", |image| (0.001..0.3).contains(&(share_of(image, 1) / share_of(&behind, 1))));
    shown.send("keydown shift mousemove 20 80 mousedown 1 mousemove 220 80 mouseup 1 keyup shift");
    shown.shows(SIZE, "panning away", |image| share_of(image, 1) == 0.0);
    shown.send("key f");
    shown.shows(SIZE, "the framed scene", |image| image.at(0.5, 0.5)[1] > 20);

    shown.send("key c key c");
    let between = headless(SIZE, &["--camera", "between"]);
    shown.shows(SIZE, "the second camera", |image| *image == between);
    shown.send("key d");
    let outline = |image: &Image| image.share(|[red, green, _]| red > 200 && green > 200);
    let debug = shown.shows(SIZE, "the debug camera", |image| outline(image) > 0.0 && share_of(image, 1) > 0.01);
    assert_eq!(share_of(&debug, 0), 0.0, "the red box is behind the culling camera");

    shown.send("key d key --repeat 15 Right");
    shown.title_has("between, paused at 0.50 s");
    shown.send("key p key r");
    shown.shows(SIZE, "the restart", |image| *image == between);
    wait_for("the screenshot", || shown.player.messages().contains("saved screenshot-1.png").then_some(()));
    assert!(Image::open(folder.path("screenshot-1.png")) == headless(SIZE, &["--camera", "between", "--time", "0.5"]));
    shown.send("key space");
    let end = headless(SIZE, &["--camera", "between", "--time", "1"]);
    shown.shows(SIZE, "the end of the animation", |image| *image == end);

    shown.send("windowsize WINDOW 500 30 windowsize WINDOW 1 1 windowsize WINDOW 77 400 windowsize WINDOW 320 400");
    let resized = headless([320, 400], &["--camera", "between", "--time", "1"]);
    shown.shows([320, 400], "the new size", |image| *image == resized);
    shown.send("key q");
    shown.player.finish();
}

#[test]
fn a_hidden_window_comes_back_with_the_new_pak() {
    let folder = Folder::new();
    let [red, _] = red_and_green_paks(&folder);
    let mut shown = Shown::open(&folder, [64, 64], &[]);
    shown.shows([64, 64], "the first pak", |image| share_of(image, 1) == 1.0);
    shown.send("windowunmap --sync WINDOW");
    publish(&folder, &red);
    shown.send("windowmap --sync WINDOW windowfocus --sync WINDOW");
    shown.shows([64, 64], "the second pak", |image| share_of(image, 0) == 1.0);
    shown.send("key Escape");
    shown.player.finish();
    assert_eq!(folder.stats()["reloads"].as_array().unwrap().len(), 1);
}

#[test]
fn a_large_pak_is_shown_before_its_top_mips_have_streamed_in() {
    let folder = Folder::new();
    write_png(&folder, "stripes.png", [2048, 2048], |x, _| [(x / 4 % 2 * 255) as u8; 3]);
    let mut scene = floor_scene(&folder, json!({"lambertian": {"albedo": {"src": "stripes.png"}}}), 1.0);
    scene.object("NODE", "floor")["scale"] = json!([32, 32, 1]);
    add_noon_sun(&mut scene);
    folder.compile(scene.save(), &["--textures", "raw"]);
    let complete = folder.draw([64, 64], &["--stats", "stats.json"]);
    let at_once = folder.stats()["uploaded_bytes"].as_u64().unwrap();

    let mut shown = Shown::open(&folder, [64, 64], &[]);
    shown.send("key p");
    shown.shows([64, 64], "the top mip", |image| *image == complete);
    shown.send("key q");
    shown.player.finish();
    assert!(Image::open(folder.path("screenshot-1.png")) == complete, "a screenshot waits for every level");
    // The small levels went twice: alone for the first frame, and then with the large ones.
    assert!(
        folder.stats()["uploaded_bytes"].as_u64().unwrap() > at_once
            && folder.stats()["frame_ms"].as_array().unwrap().len() > 1
    );
}

#[test]
fn play_shows_each_save_and_closing_its_window_ends_the_watch() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([1.0, 0.0, 0.0]), 1.0);
    add_noon_sun(&mut scene);
    scene.save();
    let display = VirtualDisplay::start(folder.as_ref());
    let player = Running::start(
        display.host(folder.command("s72c").args(["scene.s72", "--watch", "--play"])),
        folder.path("watch.log"),
    );
    let mut shown = Shown { player, window: display.player_window(), display };
    shown.shows([1280, 720], "the first build", |image| image.at(0.5, 0.5) == [255, 0, 0]);
    scene.object("MATERIAL", "floor")["lambertian"]["albedo"] = json!([0, 0, 1]);
    scene.save();
    shown.shows([1280, 720], "the edit", |image| image.at(0.5, 0.5) == [0, 0, 255]);
    shown.send("key q");
    shown.player.finish();
}

#[test]
fn a_large_mesh_streams_in_to_the_headless_picture_and_k_colours_its_clusters() {
    const SIZE: [u32; 2] = [320, 180];
    let folder = Folder::new();
    super::streaming::compile_seamed_rock(&folder, 300_000);
    let options = ["--lod-error", "0.05", "--memory-budget", "12"];
    let [main, close] =
        ["main", "close"].map(|camera| folder.draw(SIZE, &[&options[..], &["--camera", camera]].concat()));
    let mut shown = Shown::open(&folder, SIZE, &options);
    shown.shows(SIZE, "the finest pages", |image| *image == main);
    shown.send("key c key p");
    shown.shows(SIZE, "the other camera's pages", |image| *image == close);
    shown.send("key k");
    let colored = shown.shows(SIZE, "the clusters", |image| image.difference(&close).mean > 20.0);
    let hues: std::collections::HashSet<_> = (colored.0.pixels())
        .map(|pixel| pixel.0.map(|channel| 4 * u32::from(channel) / (1 + u32::from(*pixel.0.iter().max().unwrap()))))
        .collect();
    assert!(hues.len() > 20, "{hues:?}");
    shown.send("key k");
    shown.shows(SIZE, "the material again", |image| *image == close);
    shown.send("key q");
    shown.player.finish();
    assert!(Image::open(folder.path("screenshot-1.png")) == close, "a screenshot waits for its pages");
    assert!(
        folder.stats()["frame_ms"].as_array().unwrap().len() > 4 && folder.stats()["evictions"].as_u64().unwrap() > 0
    );
}

#[test]
fn a_pak_that_does_not_load_is_named_in_the_window_until_one_does() {
    const SIZE: [u32; 2] = [240, 240];
    let folder = Folder::new();
    let [red, green] = red_and_green_paks(&folder);
    let mut shown = Shown::open(&folder, SIZE, &[]);
    shown.shows(SIZE, "the first pak", |image| share_of(image, 1) == 1.0);
    publish(&folder, &green[..green.len() / 2]);
    shown.shows(SIZE, "text over the old scene", |image| (0.2..0.98).contains(&share_of(image, 1)));
    publish(&folder, &red);
    shown.shows(SIZE, "the next pak alone", |image| share_of(image, 0) == 1.0);
    shown.send("key q");
    shown.player.finish();
}
