//! Each failure of a window or a device is either survived or named.

use super::*;
use crate::player::reload::red_and_green_paks;
use crate::player::window::share_of;

fn green_floor(rules: &str) -> Folder {
    let folder = Folder::new();
    red_and_green_paks(&folder);
    folder.pretend("nvidia", rules);
    folder
}

fn open(folder: &Folder) -> Shown {
    let mut shown = Shown::open(folder, [64, 64], &[]);
    shown.shows([64, 64], "the floor", |image| share_of(image, 1) == 1.0);
    shown
}

fn resize(shown: &Shown, side: u32) {
    shown.send(&format!("windowsize WINDOW {side} {side}"));
}

#[test]
fn a_swapchain_that_is_always_suboptimal_is_rebuilt_once() {
    let folder = green_floor("");
    let shown = open(&folder);
    let (built, presented) = (folder.calls("vkCreateSwapchainKHR").len(), folder.calls("vkQueuePresentKHR").len());
    folder.inject("vkAcquireNextImageKHR SUBOPTIMAL_KHR\nvkQueuePresentKHR SUBOPTIMAL_KHR");
    for frame in 1..=10 {
        shown.send("key r");
        folder.wait_for_calls("vkQueuePresentKHR", presented + frame);
    }
    shown.send("key q");
    shown.player.finish();
    assert_eq!(folder.calls("vkCreateSwapchainKHR").len(), built + 1);
}

#[test]
fn a_window_comes_through_each_failure_of_a_resize_unaided() {
    let folder = green_floor("");
    let mut shown = open(&folder);
    let faults = [
        "vkCreateSwapchainKHR ERROR_INITIALIZATION_FAILED",
        "vkCreateSwapchainKHR ERROR_OUT_OF_DEVICE_MEMORY",
        "vkCreateSwapchainKHR ERROR_SURFACE_LOST_KHR",
        "vkGetPhysicalDeviceSurfaceCapabilitiesKHR ZERO_EXTENT",
        "vkGetPhysicalDeviceSurfaceCapabilitiesKHR ERROR_SURFACE_LOST_KHR",
        "vkAcquireNextImageKHR ERROR_OUT_OF_DATE_KHR",
        "vkAcquireNextImageKHR ERROR_SURFACE_LOST_KHR",
        "vkQueuePresentKHR ERROR_OUT_OF_DATE_KHR",
        "vkQueuePresentKHR ERROR_SURFACE_LOST_KHR",
    ];
    for (side, fault) in (70..).step_by(5).zip(faults) {
        let [injected, surfaces] = ["injected", "vkDestroySurfaceKHR"].map(|words| folder.calls(words).len());
        folder.inject(&format!("{fault} 3"));
        resize(&shown, side);
        folder.wait_for_calls("injected", injected + 3);
        wait_for("a frame after the last fault", || {
            let calls = folder.calls("");
            calls
                .iter()
                .rev()
                .take_while(|call| !call.starts_with("injected"))
                .any(|call| call == "vkQueuePresentKHR")
                .then_some(())
        });
        shown.shows([side; 2], fault, |image| share_of(image, 1) == 1.0);
        assert_eq!(folder.calls("vkDestroySurfaceKHR").len() > surfaces, fault.contains("SURFACE_LOST"), "{fault}");
    }

    // The render targets of this size need an allocation of their own.
    folder.inject("vkAllocateMemory ERROR_OUT_OF_DEVICE_MEMORY 2");
    shown.send("windowsize WINDOW 1280 720");
    shown.shows([1280, 720], "the large window", |image| image.at(0.5, 0.9)[1] > 20);
    assert_eq!(folder.calls("injected ERROR_OUT_OF_DEVICE_MEMORY into vkAllocateMemory").len(), 2);
    shown.send("key q");
    shown.player.finish();
}

#[test]
fn a_lasting_failure_is_named_and_ends_only_a_window_that_never_worked() {
    const FAULT: &str = "vkCreateSwapchainKHR ERROR_INITIALIZATION_FAILED";
    let folder = green_floor("");
    let mut shown = open(&folder);
    folder.inject(FAULT);
    resize(&shown, 90);
    wait_for("a warning", || shown.player.messages().contains("still trying").then_some(()));
    folder.inject("");
    shown.shows([90, 90], "the new size", |image| share_of(image, 1) == 1.0);
    shown.send("key q");
    shown.player.finish();

    let folder = green_floor(FAULT);
    let display = VirtualDisplay::start(folder.as_ref());
    Outcome::of(display.host(folder.command("s72play").args(["scene.pak", "--debug"])), "")
        .fails_with("cannot draw to the window: Vulkan failed with ERROR_INITIALIZATION_FAILED");
}

#[test]
fn a_lost_device_is_named() {
    // Without validation, which takes work that was never seen to end for work that is still running.
    let folder = green_floor("");
    let display = VirtualDisplay::start(folder.as_ref());
    for command in
        ["vkQueueSubmit2", "vkWaitForFences", "vkCreateSwapchainKHR", "vkAcquireNextImageKHR", "vkQueuePresentKHR"]
    {
        folder.pretend("nvidia", &format!("{command} ERROR_DEVICE_LOST"));
        let mut player = folder.command("s72play");
        player.args(["scene.pak", "--drawing-size", "64", "64"]).env("VK_INSTANCE_LAYERS", s72_pretend_gpu::NAME);
        Outcome::of(display.host(&mut player), "").fails_with("the GPU was lost");
    }
}
