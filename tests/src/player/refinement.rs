//! A window's picture while nothing moves.

use super::window::Shown;
use super::*;
use s72_pak::live::{BuildError, BuildState, Publisher};

const SIZE: [u32; 2] = [SIDE; 2];

/// A square's wide penumbra on a floor, under a light of this power. Returns its real-time frame.
fn compile_penumbra(folder: &Folder, power: f32) -> Image {
    let mut scene = floor_scene(folder, matte([1.0; 3]), 2.5);
    scene.root(
        "shade",
        json!({"mesh": "floor", "translation": [0, 0, 1], "rotation": [1, 0, 0, 0], "scale": [0.6, 0.6, 1]}),
    );
    scene.light("lamp", json!({"sphere": {"radius": 0.5, "power": power}, "shadow": 128}), [0.3, 0.2, 3.0], [0.0; 3]);
    compile_and_draw(folder, &scene, &[])
}

/// The mean size of the second differences along rows, which a smooth picture has little of.
fn grain(image: &Image) -> f32 {
    let greens: Vec<f32> = image.0.pixels().map(|pixel| pixel[1].into()).collect();
    let rows = greens.chunks(SIDE as usize).flat_map(|row| row.windows(3));
    rows.map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()).sum::<f32>() / greens.len() as f32
}

#[test]
fn a_still_window_ends_with_the_headless_still() {
    let folder = Folder::new();
    let frame = compile_penumbra(&folder, 200.0);
    let still = folder.draw(SIZE, &["--samples", "70"]);
    assert!(still != frame);
    let mut shown = Shown::refining(&folder, SIZE, &["--samples", "70"]);
    shown.title_has("70 samples");
    shown.shows(SIZE, "the still", |image| *image == still);
    shown.send("key p");
    wait_for("the screenshot", || image::open(folder.path("screenshot-1.png")).ok());
    assert!(Image::open(folder.path("screenshot-1.png")) == still);
    shown.send("key q");
    shown.player.finish();
    assert_eq!(folder.stats()["samples_drawn"], 70);
}

#[test]
fn refinement_starts_without_a_jump_and_adds_no_grain() {
    let folder = Folder::new();
    let frame = compile_penumbra(&folder, 200.0);
    let [first, still] = ["1", "256"].map(|samples| folder.draw(SIZE, &["--samples", samples]));
    let whole_change = still.difference(&frame).mean;
    assert!(first.difference(&frame).mean > 2.0 * whole_change, "one sample alone would be a jump");
    let mut shown = Shown::refining(&folder, SIZE, &[]);
    let saw_earlier_picture = std::cell::Cell::new(false);
    shown.shows(SIZE, "the still", |image| {
        // Until the first frame, the screen is black.
        if image.at(0.0, 0.0) != [0; 3] && image.at(0.99, 0.99) != [0; 3] {
            assert!(image.difference(&frame).mean < 1.25 * whole_change && grain(image) < 1.05 * grain(&frame));
            saw_earlier_picture.set(saw_earlier_picture.get() || *image != still);
        }
        *image == still
    });
    assert!(saw_earlier_picture.get());
    shown.title_has("256 samples");
}

#[test]
fn a_key_turns_it_off_and_a_reload_or_input_starts_it_afresh() {
    let folder = Folder::new();
    let frame = compile_penumbra(&folder, 200.0);
    let still = folder.draw(SIZE, &["--samples", "8"]);
    let mut shown = Shown::refining(&folder, SIZE, &["--samples", "8"]);
    shown.shows(SIZE, "the still", |image| *image == still);
    shown.send("key n");
    shown.shows(SIZE, "the real-time frame", |image| *image == frame);
    shown.send("key n");
    shown.shows(SIZE, "the still again", |image| *image == still);

    compile_penumbra(&folder, 100.0);
    let [dimmer, darker] = ["0", "-0.5"].map(|stops| folder.draw(SIZE, &["--samples", "8", "--exposure", stops]));
    shown.shows(SIZE, "a still of the new pak", |image| *image == dimmer);
    shown.send("key minus");
    shown.shows(SIZE, "a still at the new exposure", |image| *image == darker);
    shown.send("key q");
    shown.player.finish();
    assert_eq!(folder.stats()["samples_drawn"], 4 * 8);
}

#[test]
fn input_interrupts_it() {
    let folder = Folder::new();
    compile_penumbra(&folder, 200.0);
    let darker = folder.draw(SIZE, &["--exposure", "-0.5"]);
    let mut shown = Shown::refining(&folder, SIZE, &["--samples", "65536"]);
    shown.title_has("refining");
    shown.send("key minus key n");
    shown.shows(SIZE, "a real-time frame", |image| *image == darker);
}

#[test]
fn a_device_without_memory_for_it_keeps_the_real_time_frame() {
    let folder = Folder::new();
    compile_penumbra(&folder, 200.0);
    folder.pretend("nvidia", "");
    let frame = folder.draw([640; 2], &[]);
    let mut shown = Shown::open(&folder, [640; 2], &[]);
    shown.shows([640; 2], "the frame", |image| *image == frame);
    folder.inject("vkAllocateMemory ERROR_OUT_OF_DEVICE_MEMORY");
    shown.send("key n");
    wait_for("a warning", || shown.player.messages().contains("the picture is not refined").then_some(()));
    folder.inject("");
    shown.shows([640; 2], "the frame", |image| *image == frame);
    shown.send("key q");
    shown.player.finish();
}

#[test]
fn under_a_budget_a_still_keeps_the_geometry_of_its_frame() {
    const SIZE: [u32; 2] = [64, 36];
    let folder = Folder::new();
    super::streaming::compile_seamed_rock(&folder, 150_000);
    let options = |megabytes| ["--lod-error", "0.2", "--memory-budget", megabytes, "--stats", "stats.json"];
    for megabytes in ["2", "6"] {
        let [frame, still] = [&[][..], &["--samples", "1"]].map(|more| {
            folder.draw(SIZE, &[&options(megabytes), more].concat());
            folder.stats()["drawn"]["triangles"].as_f64().unwrap()
        });
        assert!(still > 0.95 * frame, "{still} of {frame} triangles in {megabytes} MB");
    }

    let shown = Shown::refining(&folder, SIZE, &[&options("2")[..4], &["--samples", "4"]].concat());
    for camera in ["main", "close"] {
        shown.title_has(camera);
        shown.title_has("4 samples");
        shown.send("key c");
    }
    shown.send("key q");
    shown.player.finish();
    assert!(folder.stats()["evictions"].as_u64().unwrap() > 0);
}

#[test]
fn it_follows_drafts_that_outlast_a_broken_save() {
    let folder = Folder::new();
    compile_penumbra(&folder, 200.0);
    let (still, pak) = (folder.draw(SIZE, &["--samples", "2"]), folder.pak());
    let mut compiler = Publisher::new(&folder.path("scene.pak"));
    compiler.set_state(BuildState::Building).unwrap();
    let mut shown = Shown::refining(&folder, SIZE, &["--samples", "2"]);
    shown.title_has("building");

    let keys: Vec<_> = pak.blobs().iter().map(|blob| blob.key()).collect();
    compiler.offer(pak.tables(), &keys, |_| Ok(std::io::empty()), true).unwrap();
    compiler.set_state(BuildState::Failed(BuildError { message: "a typo".into(), file: None, line: None })).unwrap();
    shown.title_has("a typo");
    shown.send("key p");
    wait_for("the screenshot", || shown.player.messages().contains("which shows a draft").then_some(()));
    drop(compiler);
    shown.shows(SIZE, "the still", |image| *image == still);
}

#[test]
fn it_comes_through_faults_of_the_swapchain_and_names_a_lost_device() {
    let folder = Folder::new();
    compile_penumbra(&folder, 200.0);
    folder.pretend("nvidia", "");
    let still = folder.draw(SIZE, &["--samples", "200"]);
    let mut shown = Shown::refining(&folder, SIZE, &["--samples", "200"]);
    shown.title_has("refining");
    folder.inject("vkAcquireNextImageKHR ERROR_OUT_OF_DATE_KHR 3\nvkQueuePresentKHR ERROR_SURFACE_LOST_KHR 3");
    // In case it has finished already.
    shown.send("key r");
    folder.wait_for_calls("injected", 6);
    shown.shows(SIZE, "the still", |image| *image == still);
    shown.send("key q");
    shown.player.finish();

    // Without validation, which takes work that was never seen to end for work that is still running.
    folder.pretend("nvidia", "");
    let mut player = folder.command("s72play");
    player.args(["scene.pak", "--samples", "65536", "--drawing-size", "64", "64"]);
    player.env("VK_INSTANCE_LAYERS", s72_pretend_gpu::NAME);
    let mut shown = Shown::start(VirtualDisplay::start(folder.as_ref()), &folder, &mut player);
    shown.title_has("refining");
    folder.inject("vkQueueSubmit2 ERROR_DEVICE_LOST");
    let status = wait_for("the player to end", || shown.player.child.try_wait().unwrap());
    let messages = shown.player.messages();
    assert!(status.code() == Some(1) && messages.contains("the GPU was lost"), "{messages}");
}
