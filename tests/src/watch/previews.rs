//! What a player shows before the pak has been written, and after its compiler has died.

use super::*;
use s72_pak::live::{BuildState, Notice, Publisher};
use s72_pak::{Blob, Pak};

const SIZE: [u32; 2] = [48, 48];

fn notice(folder: &Folder) -> Notice {
    Notice::read(&folder.path("scene.pak"))
}

/// What a player draws of a clean build of the scene as it now is.
fn clean_image(folder: &Folder) -> Image {
    build(folder);
    let arguments = ["clean.pak", "--screenshot", "clean.png", "--drawing-size", "48", "48"];
    folder.s72play(&arguments, "").succeeds();
    Image::open(folder.path("clean.png"))
}

fn seen_from_the_front(folder: &Folder, texture_side: u32) -> SceneFile<'_> {
    let mut scene = still_life(folder, texture_side);
    scene.camera("front", [0.0, -3.0, 2.0], [0.0; 3]);
    scene
}

/// Offers `clean.pak` as a preview of `scene.pak`, as a compiler would. Returns how many blobs that took.
fn offer_clean_pak(folder: &Folder, publisher: &mut Publisher) -> usize {
    let (pak, mut fetched) = (build(folder), 0);
    let fetch = |index: usize| {
        fetched += 1;
        Ok(std::io::Cursor::new(pak.read_blob(index as u32).unwrap()))
    };
    publisher.offer(pak.tables(), &Vec::from_iter(pak.blobs().iter().map(Blob::key)), fetch, false).unwrap();
    fetched
}

#[test]
fn a_preview_holds_only_what_is_new_and_counts_only_for_the_pak_that_it_names() {
    let folder = Folder::new();
    let mut scene = seen_from_the_front(&folder, 8);
    folder.compile(scene.save(), &["--zstd"]);
    let (mut player, mut publisher) = (folder.live_player(SIZE, &[]), Publisher::new(&folder.path("scene.pak")));
    let first = player.draw(0.0);

    folder.write("paint.png", png(8, 8, 200));
    assert_eq!(offer_clean_pak(&folder, &mut publisher), 1);
    folder.write("scene.s72", with_power(&mut scene, 20));
    assert_eq!(offer_clean_pak(&folder, &mut publisher), 0);
    let previewed = player.draw(0.0);
    assert!(previewed != first && previewed == clean_image(&folder));

    // The pak that it was a preview of needs no reload, and any other pak overrules it.
    folder.compile("scene.s72", &[]);
    assert!(notice(&folder).preview.is_none() && player.draw(0.0) == previewed);
    folder.write("scene.s72", with_power(&mut scene, 50));
    offer_clean_pak(&folder, &mut publisher);
    folder.write("scene.s72", with_power(&mut scene, 5));
    folder.compile("scene.s72", &[]);
    assert!(player.draw(0.0) == clean_image(&folder));
    assert_eq!(player.running.finish(), "");
    assert_eq!(folder.stats()["reloads"].as_array().unwrap().len(), 2);
}

#[test]
fn the_first_error_reaches_the_player_even_without_a_pak() {
    let folder = Folder::new();
    folder.write("scene.s72", "[\"s72-v2\",\n\n{\"type\" 1}]");
    let watcher = Watcher::start(&folder, &[]);
    watcher.builds_once("failed");
    let BuildState::Failed(error) = notice(&folder).state else { panic!("{:?}", notice(&folder)) };
    assert_eq!(error.to_string(), "scene.s72:3: expected `:`");
    still_life(&folder, 8).save();
    watcher.builds_once("wrote");
    assert!(notice(&folder) == Notice::default() && !folder.path(".scene.pak.live").exists());
}

/// A depfile that cannot be written keeps every build from getting beyond its preview.
const STUCK: [&str; 3] = ["--depfile", "absent/scene.d", "--no-cache"];

#[test]
fn a_preview_outlives_a_broken_save_but_not_its_compiler() {
    let folder = Folder::new();
    let mut scene = seen_from_the_front(&folder, 8);
    folder.compile(scene.save(), &[]);
    let (pak, mut player) = (folder.read("scene.pak"), folder.live_player(SIZE, &[]));
    let of_the_pak = player.draw(0.0);

    folder.write("scene.s72", with_power(&mut scene, 10));
    let (previewed, watcher) = (clean_image(&folder), Watcher::start(&folder, &STUCK));
    watcher.builds_once("failed");
    assert!(previewed != of_the_pak && player.draw(0.0) == previewed);
    folder.write("scene.s72", "broken");
    watcher.builds_once("failed");
    assert!(player.draw(0.0) == previewed && folder.read("scene.pak") == pak);

    drop(watcher);
    assert!(folder.path(".scene.pak.live").exists() && player.draw(0.0) == of_the_pak);
    assert_eq!(notice(&folder), Notice::default());
    folder.compile(scene.save(), &[]);
    assert!(!folder.path(".scene.pak.live").exists() && player.draw(0.0) == previewed);
}

/// Waits for the watch to offer a draft, and opens it.
fn draft(folder: &Folder) -> Pak {
    wait_for("a draft", || {
        notice(folder).preview.filter(|preview| preview.is_draft)?.open(&folder.path("scene.pak")).ok()
    })
}

#[test]
fn slow_bakes_are_drafted_first_and_the_pak_is_never_a_draft() {
    let folder = Folder::new();
    let mut scene = seen_from_the_front(&folder, 512);
    folder.write("sky.png", png(20, 120, 0));
    scene.indexed_mesh("rock", &Rock::random(&mut Random(1)).mesh(96), Some("paint"));
    scene.object("NODE", "globe")["mesh"] = "rock".into();
    scene.save();
    let watcher = Watcher::start(&folder, &[]);
    let draft = draft(&folder);
    watcher.builds_once("baked 1 mesh, 1 texture, 1 environment");

    let (drafted, finished) = (draft.tables(), folder.pak());
    let sides = |tables: &s72_pak::Tables| Vec::from_iter(tables.textures.iter().map(|texture| texture.width));
    // The environment's radiance, specular, irradiance and split sum, and then the paint.
    assert_eq!((sides(drafted), sides(finished.tables())), (vec![20, 16, 8, 32, 256], vec![20, 64, 32, 32, 512]));
    assert!(drafted.groups.is_empty() && drafted.lods.len() > 2 && !finished.tables().groups.is_empty());

    let keys = Vec::from_iter(draft.blobs().iter().map(Blob::key));
    let fetch = |index: usize| Ok(std::io::Cursor::new(draft.read_blob(index as u32).unwrap()));
    let mut file = fs::File::create(folder.path("scene.pak")).unwrap();
    s72_pak::write(&mut file, drafted, &keys, fetch, s72_pak::Compression::None).unwrap();
    folder.pak().verify().unwrap();
    folder.draw(SIZE, &[]).assert_matches(&clean_image(&folder));
}

#[test]
fn a_newer_save_cancels_a_bake_only_if_it_has_no_use_for_it() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    scene.save();
    let watcher = Watcher::settled(&folder, &["--cache-dir", "cache"]);
    let (entries, slow) = (listing(&folder, "cache").len(), png(64, 384, 1));

    let begin_to_bake = |sky: &[u8]| {
        folder.write("sky.png", sky);
        draft(&folder);
        // Past the head start that players get.
        std::thread::sleep(std::time::Duration::from_millis(200));
    };
    begin_to_bake(&slow);
    folder.write("sky.png", png(4, 24, 0));
    watcher.builds_once("baked nothing");
    assert_eq!(listing(&folder, "cache").len(), entries);

    begin_to_bake(&slow);
    folder.write("scene.s72", with_power(&mut scene, 7));
    let last = wait_for("the pak", || watcher.builds.try_recv().ok().filter(|_| watcher.is_current()));
    // The first of the two builds baked it, whether or not that one got as far as a pak.
    assert!(last.contains("baked nothing"), "{last}");
}

#[test]
fn a_cache_that_is_cleared_under_a_watch_is_filled_again() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 200);
    scene.save();
    let options = ["--cache-dir", "cache", "--textures", "raw"];
    let watcher = Watcher::start(&folder, &options);
    watcher.builds.recv_timeout(TIMEOUT).unwrap();
    fs::remove_dir_all(folder.path("cache")).unwrap();
    folder.write("scene.s72", with_power(&mut scene, 7));
    assert!(watcher.builds.recv_timeout(TIMEOUT).unwrap().contains("baked 1 mesh, 1 texture"));
    folder.s72c(&["scene.s72", "-o", "clean.pak", "--no-cache", "--textures", "raw"]).succeeds();
    assert!(folder.read("scene.pak") == folder.read("clean.pak"));
}

#[test]
fn after_random_edits_broken_saves_and_kills_the_pak_is_a_clean_build_and_the_player_shows_it() {
    let (folder, mut random) = (Folder::new(), Random(13));
    let mut scene = seen_from_the_front(&folder, 8);
    scene.save();
    // The wider one is drafted first.
    let paints = [0, 90, 180].map(|seed| [png(8, 8, seed), png(1100, 64, seed)]).concat();
    let mut watcher = Watcher::settled(&folder, &[]);
    let mut player = folder.live_player(SIZE, &[]);
    for round in 0..8 {
        for _ in 0..8 {
            let (save, value) = (Save::ALL[random.below(4)], 1 + random.below(6) as u8);
            match random.below(9) {
                0 | 1 => save.write(&folder, "paint.png", &paints[usize::from(value - 1)]),
                2 => save.write(&folder, "sky.png", png(4, 24, 40 * value)),
                3 => {
                    scene.objects.retain(|object| object["type"] != "MESH");
                    scene.mesh("globe", &sphere(3 + u32::from(value)), Some("paint")).save();
                }
                4 => save.write(&folder, "scene.s72", "[\"s72-v2\", broken"),
                5 => save.write(&folder, "scene.s72", with_power(&mut scene, 30 * u32::from(value))),
                6 => {
                    scene.object("NODE", "globe")["translation"] = json!([0.1 * f32::from(value), 0, 0]);
                    save.write(&folder, "scene.s72", scene.text());
                }
                _ => {
                    drop(watcher);
                    // Whatever the dead compiler left behind, the player is back on the pak, which is whole.
                    folder.pak().verify().unwrap();
                    assert!(player.draw(0.0) == folder.draw(SIZE, &[]), "round {round}");
                    watcher = Watcher::start(&folder, &["--poll"][..usize::from(value % 2)]);
                }
            }
            sleep(Duration::from_millis(random.below(120) as u64));
            player.draw(0.0);
        }
        scene.save();
        let expected = clean_image(&folder);
        wait_for("a clean pak", || {
            (notice(&folder) == Notice::default() && folder.read("scene.pak") == folder.read("clean.pak")).then_some(())
        });
        // A build that had yet to begin may still pass a draft by.
        wait_for("the player to show it", || (player.draw(0.0) == expected).then_some(()));
    }
    let messages = player.running.finish();
    assert!(messages.lines().all(|line| line.contains("drawing drafts")), "{messages}");
}

#[test]
fn a_window_shows_a_preview_and_goes_back_to_the_pak_when_its_compiler_is_killed() {
    let folder = Folder::new();
    let mut scene = seen_from_the_front(&folder, 8);
    folder.compile(scene.save(), &[]);
    let (of_the_pak, display) = (clean_image(&folder), VirtualDisplay::start(folder.as_ref()));
    let mut command = folder.command("s72play");
    command.args(["scene.pak", "--debug", "--no-refine", "--drawing-size", "48", "48"]);
    let _player = Running::start(display.host(&mut command), folder.path("player.log"));
    let shows = |image: &Image| wait_for("the window to show it", || (display.capture(SIZE) == *image).then_some(()));
    shows(&of_the_pak);

    folder.write("scene.s72", with_power(&mut scene, 10));
    let (previewed, mut publisher) = (clean_image(&folder), Publisher::new(&folder.path("scene.pak")));
    offer_clean_pak(&folder, &mut publisher);
    assert!(previewed != of_the_pak);
    shows(&previewed);
    drop(publisher);
    shows(&of_the_pak);

    let watcher = Watcher::start(&folder, &STUCK);
    watcher.builds_once("failed");
    wait_for("the window to change", || (display.capture(SIZE) != of_the_pak).then_some(()));
    drop(watcher);
    shows(&of_the_pak);
}
