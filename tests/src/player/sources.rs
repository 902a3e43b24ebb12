//! Playing a scene that is not a pak yet, and what the window says of its builds.

use super::window::{Shown, share_of};
use super::*;
use s72_pak::live::{BuildState, Publisher};

const SIZE: [u32; 2] = [400, 200];

pub fn lit_floor(folder: &Folder, color: [f32; 3]) -> SceneFile<'_> {
    let mut scene = floor_scene(folder, matte(color), 1.0);
    add_noon_sun(&mut scene);
    scene
}

fn show(folder: &Folder, file: &str) -> Shown {
    let mut player = folder.command("s72play");
    Shown::start(
        VirtualDisplay::start(folder.as_ref()),
        folder,
        player.args([file, "--debug", "--no-refine", "--drawing-size", "400", "200"]),
    )
}

fn cached_scenes(folder: &Folder) -> usize {
    folder.path(".cache/s72play/scenes").read_dir().unwrap().count()
}

/// The one process that the player has started.
#[cfg(target_os = "linux")]
fn compiler_of(player: &Running) -> u32 {
    let is_child = |id: &u32| status_of(*id).is_some_and(|(_, parent)| parent == player.child.id());
    let ids = std::fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let [only] = ids.filter(is_child).collect::<Vec<_>>().try_into().unwrap();
    only
}

/// Whether a process still runs, and its parent.
#[cfg(target_os = "linux")]
fn status_of(id: u32) -> Option<(bool, u32)> {
    let status = std::fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    let mut fields = status.rsplit_once(") ")?.1.split(' ');
    Some((fields.next()? != "Z", fields.next()?.parse().ok()?))
}

#[test]
fn a_scene_of_any_format_is_drawn_without_a_display_as_its_pak_is() {
    let folder = Folder::new();
    lit_floor(&folder, [1.0, 0.0, 0.0]).save();
    folder.write("check", folder.read("scene.s72"));
    folder.write("-ball.nff", "f 0 1 0 1 0 0 0 0\ns 0 0 0 1\n");
    let mut model = crate::gltf::file::GltfFile::new();
    let mesh = model.mesh(&cube(), json!({}));
    model.root(json!({"mesh": mesh}));
    folder.write("model.glb", model.glb());
    for scene in ["scene.s72", "check", "-ball.nff", "model.glb"] {
        folder.s72play(&["--screenshot", "direct.png", "--drawing-size", "16", "16", "--", scene], "").succeeds();
        folder.compile(folder.path(scene), &[]);
        assert!(Image::open(folder.path("direct.png")) == folder.draw([16, 16], &[]), "{scene}");
        std::fs::remove_file(folder.path("scene.pak")).unwrap();
    }
    // As the course's scripts run it. The compiler must not take the script from the player.
    let options = ["--scene", "scene.s72", "--camera", "above", "--drawing-size", "8", "8", "--headless"];
    assert_eq!(folder.s72play(&options, "AVAILABLE 0 a.ppm\n0 MARK done\n").succeeds().stdout, "MARK done\n");
    assert_eq!(Image::open(folder.path("a.ppm")).at(0.5, 0.5), [255, 0, 0]);
    assert!(cached_scenes(&folder) == 0 && !folder.path("scene.pak").exists());

    folder.write("scene.s72", "[\"s72-v2\",\n{oops}]");
    folder.s72play(&["scene.s72", "--screenshot", "no.png"], "").fails_with("scene.s72:2").says("did not compile");
}

#[test]
fn the_compiler_is_looked_for_on_the_path_if_it_is_not_beside_the_player() {
    let folder = Folder::new();
    lit_floor(&folder, [1.0; 3]).save();
    let apart = tempfile::tempdir_in(programs()).unwrap();
    let name = format!("s72play{}", std::env::consts::EXE_SUFFIX);
    std::fs::hard_link(programs().join(&name), apart.path().join(&name)).unwrap();
    let run = |path: &std::path::Path| {
        let mut player = folder.command(apart.path().join(&name).to_str().unwrap());
        Outcome::of(
            player.args(["scene.s72", "--screenshot", "a.png", "--drawing-size", "4", "4"]).env("PATH", path),
            "",
        )
    };
    run(apart.path()).fails_with("install it beside s72play or on the PATH");
    run(programs()).succeeds();
}

#[test]
fn the_window_shows_each_save_and_the_first_error_of_a_broken_one() {
    let folder = Folder::new();
    let broken =
        |scene: &SceneFile| folder.write("scene.s72", scene.text().replace("\"mesh\":\"floor\"", "\"mesh\":\"flor\""));
    let red = lit_floor(&folder, [1.0, 0.0, 0.0]);
    broken(&red);
    let mut shown = show(&folder, "scene.s72");
    shown.says(SIZE, "scene.s72:4: there is no MESH called \"flor\"");
    red.save();
    let clean =
        shown.shows(SIZE, "the first good save", |image| share_of(image, 0) == 0.5 && image.at(0.0, 0.0) == [0; 3]);

    broken(&red);
    shown.says(SIZE, "scene.s72:4:");
    shown.send("key p");
    wait_for("the screenshot", || shown.player.messages().contains("saved").then_some(()));
    assert!(Image::open(folder.path("screenshot-1.png")) == clean);

    lit_floor(&folder, [0.0; 3]).save();
    shown.says(SIZE, "the picture is black");
    lit_floor(&folder, [0.0, 0.0, 1.0]).save();
    shown.shows(SIZE, "the last save", |image| share_of(image, 2) == 0.5 && image.at(0.0, 0.0) == [0; 3]);
    #[cfg(target_os = "linux")]
    let compiler = compiler_of(&shown.player);
    shown.send("key q");
    shown.player.finish();
    #[cfg(target_os = "linux")]
    assert_eq!(status_of(compiler), None);
    assert_eq!(cached_scenes(&folder), 0);
}

#[test]
fn the_window_tells_of_a_build_and_a_draft() {
    let folder = Folder::new();
    folder.compile(lit_floor(&folder, [1.0, 0.0, 0.0]).save(), &[]);
    let (plain, mut shown) = (folder.draw(SIZE, &[]), Shown::open(&folder, SIZE, &[]));
    let mut compiler = Publisher::new(&folder.path("scene.pak"));
    compiler.set_state(BuildState::Building).unwrap();
    shown.says(SIZE, "Building scene.pak...");
    let pak = folder.pak();
    let keys: Vec<_> = pak.blobs().iter().map(|blob| blob.key()).collect();
    compiler.offer(pak.tables(), &keys, |_| Ok(std::io::empty()), true).unwrap();
    shown.says(SIZE, "Draft");
    shown.send("key p");
    wait_for("the screenshot", || shown.player.messages().contains("which shows a draft").then_some(()));
    drop(compiler);
    shown.shows(SIZE, "the text to go", |image| *image == plain);
}

#[cfg(target_os = "linux")]
#[test]
fn killing_the_player_ends_its_compiler_and_the_next_player_tidies_up() {
    let folder = Folder::new();
    lit_floor(&folder, [1.0, 0.0, 0.0]).save();
    let mut shown = show(&folder, "scene.s72");
    shown.shows(SIZE, "the scene", |image| share_of(image, 0) == 0.5);
    let (compiler, shoot) =
        (compiler_of(&shown.player), ["scene.s72", "--screenshot", "a.png", "--drawing-size", "4", "4"]);
    folder.s72play(&shoot, "").succeeds();
    assert_eq!(cached_scenes(&folder), 1, "a running player keeps its folder");

    shown.player.child.kill().unwrap();
    shown.player.child.wait().unwrap();
    wait_for("the compiler to end", || status_of(compiler).is_none_or(|(runs, _)| !runs).then_some(()));
    folder.s72play(&shoot, "").succeeds();
    assert_eq!(cached_scenes(&folder), 0);
}

#[test]
fn a_dropped_file_is_opened_and_a_bad_one_leaves_the_scene() {
    let folder = Folder::new();
    folder.compile(lit_floor(&folder, [0.0, 1.0, 0.0]).save(), &[]);
    let mut blue = lit_floor(&folder, [0.0, 0.0, 1.0]);
    // The drop must not keep the first file's camera.
    blue.object("CAMERA", "above")["name"] = json!("other");
    blue.object("NODE", "above")["camera"] = json!("other");
    let dropped = folder.write("my scene.s72", blue.text());
    let mut shown = Shown::open(&folder, SIZE, &["--camera", "above"]);

    shown.display.drop_file(&shown.window, &folder.write("notes.txt", "Dear reader,"));
    shown.says(SIZE, "not a scene in a known format");
    assert_eq!(shown.display.capture(SIZE).at(0.5, 0.9), [0, 255, 0]);
    shown.display.drop_file(&shown.window, &dropped);
    shown.shows(SIZE, "the dropped scene", |image| share_of(image, 2) == 0.5);
    shown.title_has("my scene.s72 (other");
    blue.object("MATERIAL", "floor")["lambertian"]["albedo"] = json!([1, 0, 0]);
    folder.write("my scene.s72", blue.text());
    shown.shows(SIZE, "its next save", |image| share_of(image, 0) == 0.5);

    shown.display.drop_file(&shown.window, &folder.path("scene.pak"));
    shown.shows(SIZE, "the dropped pak", |image| share_of(image, 1) == 0.5);
    wait_for("the compiler's folder to go", || (cached_scenes(&folder) == 0).then_some(()));
    shown.send("key q");
    shown.player.finish();
}
