//! `s72c --watch`: every way of saving leads to the right pak, by one build.

mod exports;
#[cfg(unix)]
mod folders;
mod lighting;
mod overlays;
mod previews;

use crate::compile::samples::{build, listing, png, rewrite_unnoticed, seeded, still_life, textured};
use crate::support::*;
use proptest::prelude::*;
use serde_json::json;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread::sleep;
use std::time::{Duration, Instant};

/// Reached only when a test fails.
const TIMEOUT: Duration = Duration::from_secs(30);

struct Watcher<'a> {
    folder: &'a Folder,
    child: Child,
    /// The line that ends each build.
    builds: Receiver<String>,
}

impl<'a> Watcher<'a> {
    fn start(folder: &'a Folder, options: &[&str]) -> Self {
        Self::spawn(folder, folder.command("s72c").args(["scene.s72", "--watch"]).args(options))
    }

    /// Starts on a good scene, and waits for its pak.
    fn settled(folder: &'a Folder, options: &[&str]) -> Self {
        let watcher = Self::start(folder, options);
        watcher.builds_once("wrote");
        watcher
    }

    fn spawn(folder: &'a Folder, command: &mut Command) -> Self {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (lines, (sender, builds)) = (BufReader::new(child.stderr.take().unwrap()).lines(), channel());
        let ends_a_build =
            |line: &String| line.starts_with("wrote") || line.starts_with("failed") || line.contains("panicked");
        std::thread::spawn(move || {
            lines.map_while(Result::ok).filter(ends_a_build).try_for_each(|line| sender.send(line))
        });
        Self { folder, child, builds }
    }

    /// The next build's last line has `words`, and a good build equals a clean one.
    #[track_caller]
    fn builds_once(&self, words: &str) {
        let line = self.builds.recv_timeout(TIMEOUT).expect("no build");
        assert!(line.contains(words), "no {words:?} in {line:?}");
        assert!(line.starts_with("failed") || self.is_current(), "{line}");
    }

    fn is_current(&self) -> bool {
        build(self.folder);
        fs::read(self.folder.path("scene.pak")).is_ok_and(|pak| pak == self.folder.read("clean.pak"))
    }

    /// Waits for the pak to equal a clean build, and returns how many builds that took.
    #[track_caller]
    fn catches_up(&self) -> usize {
        let mut builds = 0;
        while !self.is_current() {
            self.builds.recv_timeout(TIMEOUT).expect("the pak is stale");
            builds += 1;
        }
        builds + self.builds.try_iter().count()
    }

    /// The watch goes on and no build comes, even after the slowest of the watch's own checks.
    #[track_caller]
    fn stays_idle(&self) {
        assert_eq!(self.builds.recv_timeout(Duration::from_millis(1500)), Err(RecvTimeoutError::Timeout));
    }

    #[track_caller]
    fn exit_status(&mut self) -> Option<i32> {
        let start = Instant::now();
        while self.child.try_wait().unwrap().is_none() {
            assert!(start.elapsed() < TIMEOUT, "still running");
            sleep(Duration::from_millis(10));
        }
        self.child.wait().unwrap().code()
    }
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

#[derive(Clone, Copy, Debug)]
enum Save {
    Overwrite,
    Rename,
    DeleteThenCreate,
    /// Vim's way: the old file becomes the backup.
    BackUpThenCreate,
}

impl Save {
    const ALL: [Self; 4] = [Self::Overwrite, Self::Rename, Self::DeleteThenCreate, Self::BackUpThenCreate];

    fn write(self, folder: &Folder, name: &str, content: impl AsRef<[u8]>) {
        let path = folder.path(name);
        match self {
            Self::Overwrite => {}
            Self::Rename => return fs::rename(folder.write("new", content), path).unwrap(),
            Self::DeleteThenCreate => fs::remove_file(path).unwrap(),
            Self::BackUpThenCreate => fs::rename(path, folder.path("backup")).unwrap(),
        }
        folder.write(name, content);
    }
}

fn with_power(scene: &mut SceneFile, power: u32) -> String {
    scene.object("LIGHT", "lamp")["sphere"]["power"] = power.into();
    scene.text()
}

#[test]
fn each_save_gives_exactly_one_build() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    scene.save();
    let watcher = Watcher::settled(&folder, &[]);
    for (power, save) in (1..).zip(Save::ALL.into_iter().flat_map(|save| [save; 3])) {
        save.write(&folder, "scene.s72", with_power(&mut scene, power));
        watcher.builds_once("baked nothing");
    }
    folder.write("unrelated.png", "x");
    watcher.stays_idle();
}

#[test]
fn every_kind_of_input_is_watched_with_events_or_by_polling() {
    for options in [&[][..], &["--poll"]] {
        let folder = Folder::new();
        still_life(&folder, 8).save();
        let watcher = Watcher::settled(&folder, options);
        Save::Overwrite.write(&folder, "paint.png", png(8, 8, 1));
        watcher.builds_once("baked 1 texture,");
        Save::Rename.write(&folder, "sky.png", png(4, 24, 1));
        watcher.builds_once("baked 1 environment,");
        Save::DeleteThenCreate.write(&folder, "globe.b72", bytemuck::cast_slice(&cube().repeat(12)));
        watcher.builds_once("baked 1 mesh,");
    }
}

#[cfg(unix)]
#[test]
fn a_rewrite_of_equal_length_and_time_is_noticed() {
    let folder = Folder::new();
    still_life(&folder, 8).save();
    let ppm = |shade: u8| [&b"P6 1 1 255\n"[..], &[shade; 3]].concat();
    folder.write("paint.png", ppm(0));
    // Old enough for the watch to remember its hash.
    sleep(Duration::from_millis(2100));
    for (shade, options) in [(100, &[][..]), (200, &["--poll"])] {
        let watcher = Watcher::settled(&folder, options);
        rewrite_unnoticed(&folder, "paint.png", &ppm(shade));
        watcher.builds_once("baked 1 texture,");
    }
}

#[test]
fn a_save_in_two_slow_halves_keeps_the_last_good_pak_and_recovers() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    scene.save();
    let watcher = Watcher::settled(&folder, &[]);
    for (name, content) in [("scene.s72", with_power(&mut scene, 7).into_bytes()), ("paint.png", png(64, 64, 1))] {
        let (good, (first, second)) = (folder.read("scene.pak"), content.split_at(content.len() / 2));
        let mut file = fs::File::create(folder.path(name)).unwrap();
        file.write_all(first).unwrap();
        watcher.builds_once("scene.pak is unchanged");
        assert!(folder.read("scene.pak") == good);
        file.write_all(second).unwrap();
        drop(file);
        watcher.builds_once("wrote");
    }
}

#[test]
fn it_recovers_from_a_missing_scene_broken_text_and_a_missing_folder() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    *scene.object("MATERIAL", "paint").get_mut("lambertian").unwrap() =
        textured("art/new/wood.png")["lambertian"].take();
    let watcher = Watcher::start(&folder, &[]);
    watcher.builds_once("failed");
    folder.write("scene.s72", "[\"s72-v2\", {");
    watcher.builds_once("failed");
    scene.save();
    watcher.builds_once("failed");
    folder.write("art/new/wood.png", png(8, 8, 1));
    watcher.catches_up();

    fs::remove_dir_all(folder.path("art")).unwrap();
    folder.write("art/new/wood.png", png(8, 8, 2));
    watcher.catches_up();
    folder.write("other/new/wood.png", png(8, 8, 3));
    fs::rename(folder.path("art"), folder.path("old art")).unwrap();
    fs::rename(folder.path("other"), folder.path("art")).unwrap();
    watcher.catches_up();
    folder.write("art/new/wood.png", png(8, 8, 4));
    watcher.catches_up();
}

#[test]
fn a_new_input_that_appears_just_after_its_build_is_noticed() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    scene.save();
    let watcher = Watcher::settled(&folder, &[]);
    // The gap is less than a tick of the file system's clock, so it takes some tries to hit.
    for round in 0..12 {
        let name = format!("{round}.png");
        scene.object("MATERIAL", "paint")["lambertian"]["albedo"]["src"] = name.as_str().into();
        Save::Rename.write(&folder, "scene.s72", scene.text());
        while !watcher.builds.recv_timeout(TIMEOUT).unwrap().starts_with("failed") {}
        folder.write(&name, png(8, 8, 1));
        watcher.catches_up();
    }
}

#[test]
fn the_watched_files_follow_the_scene() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    scene.save();
    folder.write("elsewhere/wood.png", png(8, 8, 1));
    let watcher = Watcher::settled(&folder, &[]);
    scene.object("MATERIAL", "paint")["lambertian"]["albedo"]["src"] = "elsewhere/wood.png".into();
    scene.save();
    watcher.builds_once("baked 1 texture,");
    folder.write("elsewhere/wood.png", png(8, 8, 2));
    watcher.builds_once("baked 1 texture,");
    folder.write("paint.png", png(8, 8, 3));
    watcher.stays_idle();
}

#[cfg(unix)]
#[test]
fn a_linked_input_is_watched_where_it_really_is() {
    let folder = Folder::new();
    still_life(&folder, 8).save();
    fs::remove_file(folder.path("paint.png")).unwrap();
    std::os::unix::fs::symlink(folder.write("library/real.png", png(8, 8, 1)), folder.path("paint.png")).unwrap();
    let watcher = Watcher::settled(&folder, &[]);
    Save::Rename.write(&folder, "library/real.png", png(8, 8, 2));
    watcher.builds_once("baked 1 texture,");
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_no_temporary_file() {
    let folder = Folder::new();
    still_life(&folder, 1024).save();
    let before = listing(&folder, "");
    // The slowest compression holds the temporary file open for a second or more.
    let mut watcher = Watcher::start(&folder, &["--no-cache", "--zstd=22", "--textures", "raw"]);
    wait_for("the temporary file", || listing(&folder, "").into_iter().find(|name| name.ends_with(".s72c-tmp")));
    Outcome::of(Command::new("sh").args(["-c", &format!("kill -INT {}", watcher.child.id())]), "").succeeds();
    assert_eq!(watcher.exit_status(), Some(130));
    assert!(listing(&folder, "").iter().all(|name| before.contains(name) || name == "scene.pak"));
}

#[cfg(unix)]
#[test]
fn a_hang_up_ends_a_watch_unless_it_runs_under_nohup() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    scene.save();
    let hang_up = |watcher: &Watcher| {
        watcher.builds_once("wrote");
        Outcome::of(Command::new("sh").args(["-c", &format!("kill -HUP {}", watcher.child.id())]), "").succeeds();
    };
    let mut nohup = Command::new("nohup");
    nohup.current_dir(&folder).arg(programs().join("s72c")).args(["scene.s72", "--watch", "--no-cache"]);
    let watcher = Watcher::spawn(&folder, nohup.stdin(Stdio::null()).stdout(Stdio::null()));
    hang_up(&watcher);
    watcher.stays_idle();
    folder.write("scene.s72", with_power(&mut scene, 7));
    watcher.builds_once("wrote");
    drop(watcher);

    // The tests may themselves be running under `nohup`, which their children would inherit.
    let is_inherited = Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success();
    if !is_inherited {
        let mut watcher = Watcher::start(&folder, &[]);
        hang_up(&watcher);
        assert_eq!(watcher.exit_status(), Some(130));
    }
}

#[cfg(unix)]
#[test]
fn play_starts_the_player_on_the_first_good_pak_and_ends_with_it() {
    use std::os::unix::fs::PermissionsExt;
    // Beside the tests' own files, since a hard link cannot leave its file system.
    let tools = tempfile::tempdir_in(programs()).unwrap();
    fs::hard_link(programs().join("s72c"), tools.path().join("s72c")).unwrap();
    let folder = Folder::new();
    let compiler = || {
        let mut command = Command::new(tools.path().join("s72c"));
        command.current_dir(folder.path("")).env("PATH", tools.path()).args(["scene.s72", "--no-cache", "--play"]);
        command
    };
    let scene = still_life(&folder, 8);
    scene.save();
    Outcome::of(&mut compiler(), "").fails_with("cannot start s72play");

    // Stands in for the window, which stays open until its standard input closes.
    let player = tools.path().join("s72play");
    fs::write(&player, "#!/bin/sh\necho \"$@\" >> played\nread line\nexit 0\n").unwrap();
    fs::set_permissions(&player, fs::Permissions::from_mode(0o755)).unwrap();
    folder.write("scene.s72", "broken");
    let mut watcher = Watcher::spawn(&folder, compiler().arg("--watch").stdin(Stdio::piped()));
    watcher.builds_once("failed");
    assert!(!folder.path("played").exists());
    for _ in 0..2 {
        scene.save();
        watcher.builds_once("wrote");
    }
    drop(watcher.child.stdin.take());
    assert_eq!(watcher.exit_status(), Some(0));
    assert_eq!(folder.read("played"), b"./scene.pak\n");
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(6) })]

    #[test]
    fn after_any_edits_the_pak_equals_a_clean_build(
        edits in proptest::collection::vec((0..7_u8, 1..6_u8, proptest::sample::select(&Save::ALL[..]), 0..30_u64), 24),
    ) {
        let folder = Folder::new();
        let mut scene = still_life(&folder, 8);
        scene.save();
        folder.write("other.png", png(300, 300, 0));
        let watcher = Watcher::start(&folder, &[]);
        for some in edits.chunks(8) {
            for &(kind, value, save, pause) in some {
                let texture = ["paint.png", "other.png"][usize::from(value % 2)];
                match kind {
                    0 => save.write(&folder, texture, png(8, 8, value)),
                    1 => save.write(&folder, "sky.png", png(4, 24, value)),
                    2 => save.write(&folder, "globe.b72", bytemuck::cast_slice(&sphere(6 + u32::from(value)))),
                    3 => save.write(&folder, "scene.s72", "[\"s72-v2\", broken"),
                    4 => scene.object("MATERIAL", "paint")["lambertian"]["albedo"]["src"] = texture.into(),
                    5 => scene.object("NODE", "globe")["translation"] = json!([value, 0, 0]),
                    _ => drop(with_power(&mut scene, value.into())),
                }
                if kind > 3 {
                    save.write(&folder, "scene.s72", scene.text());
                }
                sleep(Duration::from_millis(pause));
            }
            if folder.read("scene.s72") != scene.text().as_bytes() {
                scene.save();
            }
            watcher.catches_up();
        }
    }
}
