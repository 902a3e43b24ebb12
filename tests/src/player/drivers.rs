//! Windows on a second driver and on a second window system.

use super::reload::{publish, red_and_green_paks};
use super::window::{Shown, share_of};
use super::*;
use std::process::Command;

/// Opens a window, reloads and resizes it, and returns the name of the device that drew it.
fn play_in_a_window(drivers: &[Driver], options: &[&str]) -> String {
    let folder = Folder::new();
    let [red, _] = red_and_green_paks(&folder);
    folder.use_drivers(drivers);
    let mut shown = Shown::refining(&folder, [64, 64], &[options, &["--samples", "2"]].concat());
    shown.title_has("2 samples");
    shown.shows([64, 64], "the first pak", |image| share_of(image, 1) == 1.0);
    publish(&folder, &red);
    shown.send("windowsize WINDOW 100 100");
    shown.shows([100, 100], "the second pak", |image| share_of(image, 0) == 1.0);
    shown.send("key q");
    shown.player.finish();
    folder.stats()["device"].as_str().unwrap().into()
}

#[test]
#[cfg_attr(not(chromium), ignore = "needs SwiftShader: set S72_CHROMIUM")]
fn a_window_opens_on_swiftshader_alone() {
    assert!(play_in_a_window(&[Driver::SwiftShader], &[]).contains("SwiftShader"));
}

#[test]
#[cfg_attr(not(chromium), ignore = "needs SwiftShader: set S72_CHROMIUM")]
fn a_window_opens_on_either_driver_when_both_are_installed() {
    play_in_a_window(&[Driver::SwiftShader, Driver::Lavapipe], &[]);
    for name in ["SwiftShader", "llvmpipe"] {
        assert!(
            play_in_a_window(&[Driver::Lavapipe, Driver::SwiftShader], &["--physical-device", name]).contains(name)
        );
    }
}

#[test]
fn a_window_opens_on_wayland() {
    let folder = Folder::new();
    let [red, _] = red_and_green_paks(&folder);
    folder.use_drivers(&[Driver::Lavapipe]);
    let on_wayland = |mut command: Command| {
        command.current_dir(&folder).env("XDG_RUNTIME_DIR", folder.as_ref()).env("WAYLAND_DISPLAY", "weston");
        command
    };
    // `--debug` lets the screenshooter in.
    let settings =
        "--backend=headless-backend.so --use-pixman --debug --no-config --socket=weston --width=400 --height=300";
    let _weston =
        Running::start(on_wayland(Command::new("weston")).args(settings.split(' ')), folder.path("weston.log"));
    wait_for("Weston", || folder.path("weston").exists().then_some(()));
    let arguments = ["scene.pak", "--debug", "--drawing-size", "100", "100"];
    let mut player = Running::start(on_wayland(folder.command("s72play")).args(arguments), folder.path("player.log"));

    let mut shows = |color: [u8; 3]| {
        wait_for("the window", || {
            assert!(player.child.try_wait().unwrap().is_none(), "{}", player.messages());
            let shots = tempfile::tempdir().unwrap();
            let mut shooter = on_wayland(Command::new("weston-screenshooter"));
            assert!(shooter.current_dir(&shots).env_remove("XDG_PICTURES_DIR").status().unwrap().success());
            let screen = Image::open(&files_below(shots.path(), &["png"])[0]);
            (screen.0.pixels().filter(|pixel| pixel.0 == color).count() == 100 * 100).then_some(())
        })
    };
    shows([0, 255, 0]);
    publish(&folder, &red);
    shows([255, 0, 0]);
    assert!(!player.messages().contains("validation layer"), "{}", player.messages());
}
