//! Scenes and settings that several tests start from.

use crate::support::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};
use std::io::Cursor;

/// Runs a property test on the same `cases` every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(72), failure_persistence: None, max_shrink_iters: 64, ..Config::default() }
}

/// A PNG whose texels depend on `seed`.
pub fn png(width: u32, height: u32, seed: u8) -> Vec<u8> {
    let texel = |x: u32, y: u32| image::Rgb([(x * 7) as u8 ^ seed, (y * 3) as u8, ((x * y) as u8).wrapping_add(seed)]);
    let mut bytes = Cursor::new(Vec::new());
    image::RgbImage::from_fn(width, height, texel).write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

pub fn textured(src: &str) -> Value {
    json!({"lambertian": {"albedo": {"src": src, "format": "srgb"}}})
}

/// One of each kind of input: `globe.b72`, `paint.png` and `sky.png`, lit by the sphere light `lamp`.
pub fn still_life(folder: &Folder, texture_side: u32) -> SceneFile<'_> {
    folder.write("paint.png", png(texture_side, texture_side, 0));
    folder.write("sky.png", png(4, 24, 0));
    let mut scene = SceneFile::new(folder);
    scene
        .add("MATERIAL", "paint", textured("paint.png"))
        .mesh("globe", &sphere(6), Some("paint"))
        .root("globe", json!({"mesh": "globe"}))
        .add("ENVIRONMENT", "sky", json!({"radiance": {"src": "sky.png", "type": "cube"}}))
        .root("sky", json!({"environment": "sky"}))
        .light("lamp", json!({"sphere": {"radius": 0.1, "power": 100}, "shadow": 32}), [0.0, 0.0, 4.0], [0.0; 3]);
    scene
}

/// Compiles `scene.s72` in this process, without a cache, and verifies the pak.
#[track_caller]
pub fn build(folder: &Folder) -> s72_pak::Pak {
    let mut options = s72c::Options::default();
    options.cache_dir = None;
    let build = s72c::compile(folder.path("scene.s72"), folder.path("clean.pak"), &options);
    if !build.succeeded() {
        build.report.print(s72c::MessageFormat::Human);
        panic!("the build failed");
    }
    let pak = s72_pak::Pak::from_bytes(folder.read("clean.pak")).unwrap();
    pak.verify().unwrap();
    pak
}

/// The names in a folder, sorted.
pub fn listing(folder: &Folder, name: &str) -> Vec<String> {
    let entries = std::fs::read_dir(folder.path(name)).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Overwrites a file with as many bytes, and puts its modification time back.
pub fn rewrite_unnoticed(folder: &Folder, name: &str, content: &[u8]) {
    let before = folder.path(name).metadata().unwrap();
    assert_eq!(before.len(), content.len() as u64);
    let mut file = std::fs::File::options().write(true).open(folder.path(name)).unwrap();
    std::io::Write::write_all(&mut file, content).unwrap();
    file.set_modified(before.modified().unwrap()).unwrap();
}
