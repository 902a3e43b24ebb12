//! The cache of baked assets.

use super::samples::{build, listing, png, rewrite_unnoticed, still_life};
use crate::support::*;
use serde_json::json;

const CACHE: &str = ".cache/s72c";

#[track_caller]
fn assert_as_if_clean(folder: &Folder) {
    build(folder);
    assert!(folder.read("scene.pak") == folder.read("clean.pak"));
}

fn compile(folder: &Folder, options: &[&str]) -> Outcome {
    folder.compile("scene.s72", &[&["--cache-dir", CACHE], options].concat())
}

#[test]
fn only_what_has_changed_is_baked_again() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 320);
    scene.save();
    compile(&folder, &[]).says("baked 1 mesh, 1 texture, 1 environment");
    scene.object("NODE", "globe")["scale"] = json!([2, 2, 2]);
    scene.save();
    compile(&folder, &[]).says("baked nothing, reused 3");
    assert_as_if_clean(&folder);

    folder.write("sky.png", png(4, 24, 1));
    compile(&folder, &[]).says("baked 1 environment, reused 2");
    compile(&folder, &["--textures", "raw"]).says("baked 1 texture, reused 2");
    scene.object("MATERIAL", "paint")["lambertian"]["albedo"]["format"] = "linear".into();
    scene.save();
    compile(&folder, &[]).says("baked 1 texture, reused 2");

    let mut vertices = folder.read("globe.b72");
    vertices[2] ^= 1;
    rewrite_unnoticed(&folder, "globe.b72", &vertices);
    compile(&folder, &[]).says("baked 1 mesh, reused 2");
    assert_as_if_clean(&folder);
}

#[cfg(target_os = "linux")]
#[test]
fn the_cache_is_in_the_users_cache_folder_unless_it_is_off() {
    let folder = Folder::new();
    still_life(&folder, 4).save();
    folder.compile("scene.s72", &["--no-cache"]);
    folder.s72c(&["check", "scene.s72"]).succeeds();
    assert!(!folder.path(CACHE).exists());
    folder.compile("scene.s72", &[]);
    assert_eq!(listing(&folder, CACHE).len(), 3);
    folder.compile("scene.s72", &["--no-cache"]).says("baked 1 mesh, 1 texture, 1 environment");
}

#[test]
fn a_damaged_entry_is_baked_again() {
    let folder = Folder::new();
    still_life(&folder, 320).save();
    compile(&folder, &[]);
    let damages: [fn(&mut Vec<u8>); 4] =
        [Vec::clear, |bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[100] ^= 1, |bytes| bytes[4200] ^= 1];
    for damage in damages {
        for name in listing(&folder, CACHE) {
            let name = format!("{CACHE}/{name}");
            let mut bytes = folder.read(&name);
            damage(&mut bytes);
            folder.write(&name, bytes);
        }
        compile(&folder, &[]).says("1 texture");
        assert_as_if_clean(&folder);
        compile(&folder, &[]).says("baked nothing");
    }
}

#[test]
fn a_cached_build_gives_the_same_warnings() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 8);
    let mut vertices = cube();
    vertices.iter_mut().for_each(|vertex| vertex[3..6].fill(0.0));
    scene.add("MATERIAL", "rough", json!({"normalMap": {"src": "paint.png"}, "lambertian": {}}));
    scene.mesh("box", &vertices, Some("rough")).root("box", json!({"mesh": "box"}));
    let warnings =
        |options: &[&str]| folder.compile("scene.s72", &[&["--message-format", "json"], options].concat()).stderr;
    for name in ["box", "renamed"] {
        scene.objects.iter_mut().rfind(|object| object["type"] == "MESH").unwrap()["name"] = name.into();
        scene.object("NODE", "box")["mesh"] = name.into();
        scene.objects.insert(0, json!({"type": "NODE", "name": format!("spacer {name}")}));
        scene.save();
        let cold = warnings(&["--no-cache"]);
        assert!(cold.contains("paint.png") && cold.contains(&format!("\"{name}\"")), "{cold}");
        assert_eq!([warnings(&["--cache-dir", CACHE]), warnings(&["--cache-dir", CACHE])], [cold.clone(), cold]);
    }
}

#[test]
fn the_cache_keeps_to_its_limit_and_to_its_own_files() {
    let folder = Folder::new();
    still_life(&folder, 4).save();
    folder.write(&format!("{CACHE}/notes.txt"), "mine");
    let options = ["--cache-limit", "1", "--textures", "raw"];
    for seed in 0..5 {
        folder.write("paint.png", png(256, 256, seed));
        compile(&folder, &options);
        let total: usize =
            listing(&folder, CACHE).iter().map(|name| folder.read(&format!("{CACHE}/{name}")).len()).sum();
        assert!((300_000..=1_000_004).contains(&total), "{total}");
    }
    assert!(!compile(&folder, &options).stderr.contains("texture"), "the newest entry stays");
    assert_eq!(folder.read(&format!("{CACHE}/notes.txt")), b"mine");
}

#[test]
fn compilers_share_a_cache_even_as_they_empty_it() {
    let folder = Folder::new();
    still_life(&folder, 320).save();
    std::thread::scope(|scope| {
        for limit in ["0", "0", "100", "100"] {
            let folder = &folder;
            scope.spawn(move || (0..3).for_each(|_| drop(compile(folder, &["--cache-limit", limit]))));
        }
    });
    assert_as_if_clean(&folder);
}

#[test]
fn a_cache_that_cannot_be_written_does_not_stop_the_build() {
    let folder = Folder::new();
    still_life(&folder, 320).save();
    folder.write(".cache", "a file where the folder should be");
    compile(&folder, &["--strict"]).says("cannot write to the cache");
    assert_as_if_clean(&folder);
}

#[test]
fn blobs_that_spill_from_memory_come_back_the_same() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    for shade in 0..7 {
        let (name, file) = (shade.to_string(), format!("{shade}.png"));
        image::RgbImage::from_pixel(1024, 1024, image::Rgb([shade; 3])).save(folder.path(&file)).unwrap();
        scene.add("MATERIAL", &name, super::samples::textured(&file)).mesh(&name, &square(), Some(&name));
        scene.root(&name, json!({"mesh": name}));
    }
    scene.save();
    folder.compile("scene.s72", &["--no-cache", "--textures", "raw"]);
    assert!(folder.pak().header().file_size > 36 << 20);
    folder.pak().verify().unwrap();
}
