//! The player works on drivers that have these publicly reported faults.

use super::*;
use crate::player::doctor::reports;

const SIZE: [u32; 2] = [SIDE; 2];

/// A floor whose three channels differ and are neither 0 nor 1, so that a wrong order or encoding shows.
fn orange_floor(profile: &str, rules: &str) -> (Folder, [u8; 3]) {
    const ALBEDO: [f32; 3] = [0.6, 0.2, 0.05];
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte(ALBEDO), 1.0);
    add_noon_sun(&mut scene);
    folder.compile(scene.save(), &[]);
    folder.pretend(profile, rules);
    (folder, ALBEDO.map(srgb))
}

/// Waits for a frame to reach the far corner of a window of this size, and checks its colour there.
#[track_caller]
fn shows_floor(shown: &mut Shown, size: [u32; 2], color: [u8; 3]) {
    let image = shown.shows(size, "the floor", |image| image.at(0.95, 0.95) != [0; 3]);
    assert_color(image.at(0.95, 0.95), color, 1);
}

fn quit(shown: Shown) -> String {
    shown.send("key q");
    shown.player.finish()
}

fn doctor_with_display(folder: &Folder) -> Outcome {
    let display = VirtualDisplay::start(folder.as_ref());
    Outcome::of(display.host(folder.command("s72play").args(["--doctor", "--debug"])), "")
}

#[test]
fn a_resize_on_moltenvk_leaves_the_drawable_as_large_as_the_window() {
    let (folder, color) = orange_floor("moltenvk", "");
    let mut shown = Shown::open(&folder, [64, 64], &[]);
    shows_floor(&mut shown, [64, 64], color);
    shown.send("windowsize WINDOW 100 100");
    shows_floor(&mut shown, [100, 100], color);
    quit(shown);
    assert_eq!(folder.calls("drawable").last().unwrap(), "drawable 100x100");
}

#[test]
fn a_swapchain_that_has_served_well_is_rebuilt_each_time_that_it_turns_suboptimal() {
    let (folder, color) = orange_floor("nvidia", "");
    let mut shown = Shown::open(&folder, SIZE, &[]);
    shows_floor(&mut shown, SIZE, color);
    let draw_frames = |count| {
        for _ in 0..count {
            let presented = folder.calls("vkQueuePresentKHR").len();
            shown.send("key r");
            folder.wait_for_calls("vkQueuePresentKHR", presented + 1);
        }
    };
    // Suboptimal frames that come soon after a rebuild show that another would not help.
    let built = folder.calls("vkCreateSwapchainKHR").len();
    for (optimal_frames, rebuilds) in [(0, 1), (12, 2), (0, 2)] {
        draw_frames(optimal_frames);
        folder.inject("vkQueuePresentKHR SUBOPTIMAL_KHR 1");
        draw_frames(3);
        assert_eq!(folder.calls("vkCreateSwapchainKHR").len(), built + rebuilds);
    }
    assert_eq!(folder.calls("injected").len(), 3);
    quit(shown);
}

#[test]
fn lists_that_are_incomplete_for_ever_hang_neither_a_window_nor_the_doctor() {
    let commands = [
        "vkEnumeratePhysicalDevices",
        "vkGetPhysicalDeviceSurfaceFormatsKHR",
        "vkGetSwapchainImagesKHR",
        "vkGetPipelineCacheData",
    ];
    let (folder, color) = orange_floor("nvidia", "");
    let display = || VirtualDisplay::start(folder.as_ref());
    // Without the validation layers and Mesa's layer for choosing a device, which read the same lists and give up.
    let player = |commands: &[&str], arguments: &[&str]| {
        folder.pretend("nvidia", &String::from_iter(commands.iter().map(|it| format!("{it} INCOMPLETE\n"))));
        let mut player = folder.command("s72play");
        player.args(arguments).env("VK_INSTANCE_LAYERS", s72_pretend_gpu::NAME).env("NODEVICE_SELECT", "1");
        player.stdout(std::process::Stdio::null());
        player
    };
    let mut window = player(&commands, &["scene.pak", "--drawing-size", "64", "64"]);
    let mut shown = Shown::start(display(), &folder, &mut window);
    shows_floor(&mut shown, [64, 64], color);
    quit(shown);
    for command in commands {
        assert!(!folder.calls(&format!("injected INCOMPLETE into {command}")).is_empty(), "{command}");
    }
    let display = display();
    Running::start(display.host(&mut player(&commands, &["--doctor"])), folder.path("log")).finish();

    // The loader itself reads this list, and then opens no device.
    let mut doctor = player(&["vkEnumerateDeviceExtensionProperties"], &["--doctor"]);
    let mut doctor = Running::start(&mut doctor, folder.path("log"));
    let status = wait_for("the doctor to end", || doctor.child.try_wait().unwrap());
    assert!(status.code() == Some(1) && doctor.messages().contains("INCOMPLETE"), "{}", doctor.messages());
}

#[test]
fn a_window_without_an_srgb_format_shows_the_same_picture_and_text() {
    let size = [400, 400];
    let pictures = ["", "hide srgb-window"].map(|rules| {
        let (folder, color) = orange_floor("nvidia", rules);
        let mut shown = Shown::open(&folder, SIZE, &[]);
        shows_floor(&mut shown, SIZE, color);
        shown.send("windowsize WINDOW 400 400");
        shows_floor(&mut shown, size, color);
        shown.send("key h");
        shown.says(size, "WASD");
        let picture = shown.display.capture(size);
        quit(shown);
        let format = if rules.is_empty() { "SRGB" } else { "UNORM" };
        assert!(folder.calls("vkCreateSwapchainKHR").last().unwrap().ends_with(format));
        picture
    });
    assert!(pictures[0] == pictures[1]);
}

#[test]
fn the_next_device_draws_when_the_first_refuses_a_swapchain() {
    let (folder, color) = orange_floor("nvidia", "");
    folder.pretend_several(2, "nvidia", "hide first-swapchains");
    let mut shown = Shown::open(&folder, SIZE, &[]);
    shows_floor(&mut shown, SIZE, color);
    let messages = quit(shown);
    assert!(messages.contains("ERROR_INITIALIZATION_FAILED") && messages.contains("trying"), "{messages}");

    folder.pretend_several(2, "nvidia", "hide first-swapchains");
    let outcome = doctor_with_display(&folder).succeeds();
    reports(&outcome, &["Window \"Pretend NVIDIA card\" failed", "drawn by Pretend NVIDIA card"]);
}

#[test]
fn the_doctor_fails_if_no_device_makes_a_swapchain() {
    let folder = Folder::new();
    folder.pretend("nvidia", "vkCreateSwapchainKHR ERROR_INITIALIZATION_FAILED");
    let outcome = doctor_with_display(&folder).fails_with("cannot draw to the window");
    reports(&outcome, &["Window FAILED", "Test picture matches"]);
}

#[test]
fn a_budget_counts_only_up_to_the_size_of_its_heap() {
    let folder = Folder::new();
    for (budget, megabytes) in [(100_000_000, 100), (900_000_000, 128), (u64::MAX, 128), (0, 128)] {
        folder.pretend("nvidia", &format!("heaps 128000000\nbudgets {budget}"));
        // No device has this name, so the report ends before the slow test picture.
        let outcome = folder.s72play(&["--doctor", "--physical-device", "none"], "");
        reports(&outcome, &[&format!("memory {megabytes} MB of its own")]);
    }
}
