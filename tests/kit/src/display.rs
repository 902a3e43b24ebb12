//! A private X server to open real windows on.

use crate::{Image, Running, wait_for};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct VirtualDisplay {
    name: String,
    /// Where the server keeps its screen, as an XWD file.
    screen: PathBuf,
    _server: Running,
}

impl VirtualDisplay {
    pub fn start(folder: &Path) -> Self {
        let mut command = Command::new("Xvfb");
        command
            .args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "1280x720x24", "-fbdir"])
            .arg(folder);
        let mut server = Running::start(command.stdout(Stdio::piped()), folder.join("xvfb.log"));
        let number = BufReader::new(server.child.stdout.as_mut().unwrap()).lines().next();
        let number = number.unwrap_or_else(|| panic!("Xvfb did not start: {}", server.messages())).unwrap();
        Self { name: format!(":{number}"), screen: folder.join("Xvfb_screen0"), _server: server }
    }

    /// Makes `command` open its windows here.
    pub fn host<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env("DISPLAY", &self.name).env_remove("WAYLAND_DISPLAY")
    }

    /// Runs xdotool with these space-separated arguments, and returns what it prints.
    pub fn xdotool(&self, arguments: &str) -> String {
        let output =
            self.host(&mut Command::new("xdotool")).args(arguments.split(' ')).output().expect("xdotool is installed");
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    }

    /// The number of a player's window, once it has shown a frame.
    pub fn find_player_window(&self) -> Option<String> {
        Some(self.xdotool("search --name [(].*s72play")).filter(|found| !found.is_empty())
    }

    /// Waits until a player has shown a frame or the state of its first build, gives it the keyboard, and returns its window's number.
    pub fn player_window(&self) -> String {
        let window = wait_for("a window", || self.find_player_window());
        self.xdotool(&format!("windowfocus --sync {window}"));
        window
    }

    /// Drags `file` onto a window and lets go.
    pub fn drop_file(&self, window: &str, file: &Path) {
        crate::drag::drop_file(&self.name, window.parse().unwrap(), file).unwrap();
    }

    /// The top left of the screen, where windows open when there is no window manager.
    pub fn capture(&self, [width, height]: [u32; 2]) -> Image {
        let file = std::fs::read(&self.screen).unwrap();
        let field = |index: usize| u32::from_be_bytes(file[4 * index..][..4].try_into().unwrap()) as usize;
        let (header_size, pitch, color_count) = (field(0), field(12), field(19));
        let pixels = &file[header_size + 12 * color_count..];
        let pixel =
            |x: u32, y: u32| [2, 1, 0].map(|channel| pixels[y as usize * pitch + 4 * x as usize + channel]).into();
        Image(image::RgbImage::from_fn(width, height, pixel))
    }
}
