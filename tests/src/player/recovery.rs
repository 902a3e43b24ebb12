//! Saves keep showing after a folder has been deleted, and after a draft that is too large.

use super::reload::publish;
use super::sources::lit_floor;
use super::window::{Shown, share_of};
use super::*;
use s72_pak::live::Publisher;

const SIZE: [u32; 2] = [400, 200];
const RED: [f32; 3] = [1.0, 0.0, 0.0];
const BLUE: [f32; 3] = [0.0, 0.0, 1.0];

/// A window on `file` that was started in `work`. Its cache and its log are in `home`.
fn show_from(home: &Folder, work: &Folder, file: &str) -> Shown {
    let mut player = home.command("s72play");
    player.current_dir(work).args([file, "--debug", "--no-refine", "--drawing-size", "400", "200"]);
    Shown::start(VirtualDisplay::start(home.as_ref()), home, &mut player)
}

/// Waits for the floor in this channel, with no text over it.
#[track_caller]
fn shows_floor(shown: &mut Shown, channel: usize) {
    shown.shows(SIZE, "the floor", |image| share_of(image, channel) == 0.5 && image.at(0.0, 0.0) == [0; 3]);
}

#[cfg(unix)]
#[test]
fn a_window_recovers_when_its_working_folder_is_deleted_and_made_again() {
    for file in ["scene.s72", "scene.pak"] {
        let (home, work) = (Folder::new(), Folder::new());
        work.compile(lit_floor(&work, RED).save(), &[]);
        let mut shown = show_from(&home, &work, file);
        shows_floor(&mut shown, 0);
        std::fs::remove_dir_all(&work).unwrap();
        shown.says(SIZE, "cannot");
        std::fs::create_dir(&work).unwrap();
        work.compile(lit_floor(&work, BLUE).save(), &[]);
        shows_floor(&mut shown, 2);
        shown.send("key p");
        wait_for("the screenshot", || work.path("screenshot-1.png").exists().then_some(()));
    }
}

#[test]
fn saves_show_after_the_cache_folder_has_been_deleted() {
    let folder = Folder::new();
    lit_floor(&folder, RED).save();
    let mut shown = show_from(&folder, &folder, "scene.s72");
    shows_floor(&mut shown, 0);
    wait_for("the pak", || shown.player.messages().contains("wrote").then_some(()));
    std::fs::remove_dir_all(folder.path(".cache/s72play")).unwrap();
    lit_floor(&folder, BLUE).save();
    shows_floor(&mut shown, 2);

    let scenes = || folder.path(".cache/s72play/scenes").read_dir().unwrap().map(|entry| entry.unwrap().path());
    wait_for("the folder's lock", || scenes().any(|scene| scene.join("lock").exists()).then_some(()));
    shown.send("key q");
    let messages = shown.player.finish();
    assert!(!messages.contains("cannot") && scenes().count() == 0, "{messages}");
}

#[test]
fn a_draft_that_is_over_the_budget_is_waited_out() {
    const WAITING: &str = "the draft is over the memory budget";
    let folder = Folder::new();
    // The scene's shadow atlas, which is always resident, takes 4 MB.
    let mut scene = lit_floor(&folder, RED);
    scene.object("LIGHT", "sun")["shadow"] = json!(1024);
    folder.compile(scene.save(), &[]);
    let draft = folder.pak();
    let [red, blue] = [RED, BLUE].map(|color| {
        folder.compile(lit_floor(&folder, color).save(), &[]);
        folder.read("scene.pak")
    });
    std::fs::remove_file(folder.path("scene.pak")).unwrap();
    let mut compiler = Publisher::new(&folder.path("scene.pak"));
    let keys: Vec<_> = draft.blobs().iter().map(|blob| blob.key()).collect();
    let fetch = |index: usize| Ok(std::io::Cursor::new(draft.read_blob(index as u32).unwrap()));
    compiler.offer(draft.tables(), &keys, fetch, true).unwrap();

    let mut shown = Shown::open(&folder, SIZE, &["--memory-budget", "1"]);
    let mut command = folder.command("s72play");
    command.args(["scene.pak", "--memory-budget", "1", "--screenshot", "shot.png", "--drawing-size", "8", "8"]);
    let headless = Running::start(&mut command, folder.path("headless.log"));
    shown.says(SIZE, "Building scene.pak");
    assert!(wait_for("a message", || Some(headless.messages()).filter(|it| !it.is_empty())).contains(WAITING));
    publish(&folder, &red);
    compiler.withdraw().unwrap();
    shows_floor(&mut shown, 0);
    headless.finish();
    assert_eq!(Image::open(folder.path("shot.png")).at(0.5, 0.5), [255, 0, 0]);

    // The draft of a later save is no failure either.
    compiler.offer(draft.tables(), &keys, fetch, true).unwrap();
    shown.says(SIZE, "Building scene.pak");
    publish(&folder, &blue);
    compiler.withdraw().unwrap();
    shows_floor(&mut shown, 2);
    let messages = shown.player.messages();
    assert!(messages.matches(WAITING).count() == 2 && !messages.contains("warning"), "{messages}");
}
