//! What `s72c` says of faulty Scene'72 files, and what it makes of untidy ones.

mod codes;
mod limits;
mod messages;
mod picture;
mod real_files;
mod vertex_formats;

use crate::support::*;
use serde_json::{Value, json};

/// A sound scene with one object of every type.
fn sample(folder: &Folder) -> SceneFile<'_> {
    image::RgbImage::from_fn(4, 4, |x, y| [x as u8 * 60, y as u8 * 60, 9].into())
        .save(folder.path("Wood.png"))
        .unwrap();
    let mut scene = SceneFile::new(folder);
    scene.add("MATERIAL", "wood", json!({"pbr": {"albedo": {"src": "Wood.png", "format": "srgb"}, "roughness": 0.5}}));
    scene.mesh("tile", &square(), Some("wood")).add("NODE", "café", json!({"mesh": "tile", "rotation": [0, 0, 0, 1]}));
    scene.root("table", json!({"children": ["café"]})).camera("view", [0.0, 0.0, 3.0], [0.0; 3]);
    scene.light(
        "lamp",
        json!({"spot": {"radius": 0.1, "power": 50, "fov": 1, "blend": 0.2}}),
        [0.0, 0.0, 2.0],
        [0.0; 3],
    );
    scene.add(
        "DRIVER",
        "slide",
        json!({"node": "table", "channel": "translation", "times": [0, 1], "values": [0, 0, 0, 1, 0, 0]}),
    );
    scene
}

/// The exit status and the JSON diagnostics of `s72c check scene.s72`.
#[track_caller]
fn check(folder: &Folder, options: &[&str]) -> (i32, Vec<Value>) {
    let outcome = folder.s72c(&[&["check", "scene.s72", "--message-format", "json"], options].concat());
    let messages =
        outcome.stderr.lines().map(|line| serde_json::from_str::<Value>(line).unwrap_or_else(|_| panic!("{line}")));
    (outcome.status, messages.filter(|message| message.get("code").is_some()).collect())
}

/// Checks that the scene gives this one diagnostic, with `words` in it, and returns it.
#[track_caller]
fn assert_only(folder: &Folder, code: &str, words: &str) -> Value {
    let (status, mut found) = check(folder, &[]);
    assert!(found.len() == 1 && found[0]["code"] == code, "expected one {code}: {found:#?}");
    let found = found.remove(0);
    let text = format!("{} {}", found["message"].as_str().unwrap(), found["help"].as_str().unwrap_or_default());
    assert!(text.contains(words), "no {words:?} in {found:#}");
    assert_eq!(status, i32::from(found["severity"] == "error"));
    found
}

/// `text` with the first `from` replaced.
#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no {from} in {text}");
    text.replacen(from, to, 1)
}
