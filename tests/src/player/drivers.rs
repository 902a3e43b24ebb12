//! Windows on a second driver and on a second window system.

use super::reload::{publish, red_and_green_paks};
use super::window::{Shown, share_of};
use super::*;
use std::collections::HashSet;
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

/// A green floor in a window of 300x300, on a Weston of its own.
struct OnWeston {
    player: Running,
    _weston: Running,
    red_pak: Vec<u8>,
    folder: Folder,
}

fn on_wayland(folder: &Folder, mut command: Command) -> Command {
    command.current_dir(folder).env("XDG_RUNTIME_DIR", folder.as_ref()).env("WAYLAND_DISPLAY", "weston");
    command
}

impl OnWeston {
    /// `renderer` is one of Weston's options, and `desktop` is what the player is told that it runs on.
    fn start(renderer: &str, desktop: &str) -> Self {
        let folder = Folder::new();
        let [red_pak, _] = red_and_green_paks(&folder);
        folder.use_drivers(&[Driver::Lavapipe]);
        // `--debug` lets the screenshooter in.
        let settings = "--backend=headless-backend.so --debug --no-config --socket=weston --width=640 --height=480";
        let mut weston = on_wayland(&folder, Command::new("weston"));
        let _weston = Running::start(weston.args(settings.split(' ')).arg(renderer), folder.path("weston.log"));
        wait_for("Weston", || folder.path("weston").exists().then_some(()));
        let mut player = on_wayland(&folder, folder.command("s72play"));
        player.args(["scene.pak", "--debug", "--drawing-size", "300", "300"]).env("XDG_CURRENT_DESKTOP", desktop);
        Self { player: Running::start(&mut player, folder.path("player.log")), _weston, red_pak, folder }
    }

    /// Waits until the whole window has this colour, and returns the screen.
    fn shows(&mut self, color: [u8; 3]) -> image::RgbImage {
        wait_for("the window", || {
            let messages = self.player.messages();
            assert!(
                self.player.child.try_wait().unwrap().is_none() && !messages.contains("validation layer"),
                "{messages}"
            );
            let shots = tempfile::tempdir().unwrap();
            let mut shooter = on_wayland(&self.folder, Command::new("weston-screenshooter"));
            assert!(shooter.current_dir(&shots).env_remove("XDG_PICTURES_DIR").status().unwrap().success());
            let screen = Image::open(&files_below(shots.path(), &["png"])[0]);
            Some(screen.0).filter(|screen| screen.pixels().filter(|pixel| pixel.0 == color).count() == 300 * 300)
        })
    }
}

/// A title bar would crash this renderer.
#[test]
fn a_window_opens_on_wayland() {
    let mut window = OnWeston::start("--use-pixman", "");
    window.shows([0, 255, 0]);
    publish(&window.folder, &window.red_pak);
    window.shows([255, 0, 0]);
}

/// Weston stands in for GNOME, since it too leaves the title bar to the program.
#[test]
fn a_window_on_gnome_draws_its_own_title() {
    let screen = OnWeston::start("--use-gl", "ubuntu:GNOME").shows([0, 255, 0]);
    let (left, top, _) = screen.enumerate_pixels().find(|(.., pixel)| pixel.0 == [0, 255, 0]).unwrap();
    // The left of the bar has no buttons, so only text gives this row many shades.
    let shades = HashSet::<_>::from_iter((left + 20..left + 180).map(|x| screen[(x, top - 16)]));
    assert!(shades.len() > 10, "{shades:?}");
}

#[test]
fn under_wsl_a_window_opens_on_x11() {
    let folder = Folder::new();
    red_and_green_paks(&folder);
    let display = VirtualDisplay::start(folder.as_ref());
    let mut player = folder.command("s72play");
    display.host(&mut player).args(["scene.pak", "--debug", "--drawing-size", "64", "64"]);
    player.env("WSL_DISTRO_NAME", "Debian").env("WAYLAND_DISPLAY", folder.path("no-such-socket"));
    let mut player = Running::start(&mut player, folder.path("player.log"));
    wait_for("the floor", || {
        assert!(player.child.try_wait().unwrap().is_none(), "{}", player.messages());
        (share_of(&display.capture([64, 64]), 1) == 1.0).then_some(())
    });
}
