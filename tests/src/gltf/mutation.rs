//! A small fuzzer for the compressed forms and the image decoders, which runs the compiler's checks in this process.
//!
//! `S72_MUTATIONS` sets how many times each file is damaged. The damage is the same in every run.

use super::compressed::{IMAGES, MODELS, read, textured};
use super::*;
use std::path::Path;

const ROUNDS: usize = 60;

/// Checks `scene` once for each damaged form of the file `name`. It may be refused, but nothing may panic.
fn survives(
    folder: &Folder,
    scene: &Path,
    options: &s72c::Options,
    name: &str,
    damage: impl Fn(&mut Random) -> Vec<u8>,
) {
    let rounds = std::env::var("S72_MUTATIONS").map_or(ROUNDS, |rounds| rounds.parse().unwrap());
    let (mut random, mut noticed) = (Random(15), 0);
    for round in 0..rounds {
        folder.write(name, damage(&mut random));
        let check = || s72c::check(scene, options).report;
        let Ok(report) = std::panic::catch_unwind(check) else { panic!("{name} caused a panic in round {round}") };
        assert!(!report.to_string().contains(|letter: char| letter.is_control() && letter != '\n'));
        noticed += usize::from(report.errors() + report.warnings() > 0);
    }
    assert!(noticed > 0, "no damage to {name} was noticed, so it is not being read");
}

fn scramble(whole: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = whole.to_vec();
    for _ in 0..=random.below(3) {
        let at = random.below(whole.len());
        bytes[at] = [0, 0x7f, 0xff, bytes[at] ^ 1 << random.below(8), random.bits() as u8][random.below(5)];
    }
    if random.below(8) == 0 {
        bytes.truncate(random.below(whole.len()));
    }
    bytes
}

#[test]
fn damaged_mesh_streams_never_panic() {
    let folder = Folder::new();
    for name in MODELS {
        let whole = GltfFile::from_glb(&read(name));
        survives(&folder, &folder.path(name), &s72c::Options::default(), name, |random| {
            GltfFile { buffer: scramble(&whole.buffer, random), json: whole.json.clone() }.glb()
        });
    }
}

#[test]
fn wrong_values_in_extensions_never_panic() {
    let (folder, mut options) = (Folder::new(), s72c::Options::default());
    options.max_instances = 1000;
    let odd =
        json!([0, 1, 2, 3, 4, 8, 255, -1, 0.5, 1e39, 4_000_000_000_u32, null, "", "COLOR", "INDICES", [], [0], {}]);
    let cases = files_below(&test_data("cases/gltf"), &["gltf"]);
    for path in cases.into_iter().chain(MODELS.map(|name| test_data("compressed").join(name))) {
        let (name, bytes) = (path.file_name().unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
        let model = name.ends_with(".glb").then(|| GltfFile::from_glb(&bytes));
        let whole = model.as_ref().map_or_else(|| serde_json::from_slice(&bytes).unwrap(), |model| model.json.clone());
        let pointers = damage::pointers(&whole);
        survives(&folder, &folder.path(name), &options, name, |random| {
            let mut json: Value = whole.clone();
            let value = odd[random.below(odd.as_array().unwrap().len())].clone();
            *json.pointer_mut(&pointers[1 + random.below(pointers.len() - 1)]).unwrap() = value;
            match &model {
                Some(model) => GltfFile { json, buffer: model.buffer.clone() }.glb(),
                None => json.to_string().into(),
            }
        });
    }
}

#[test]
fn damaged_images_never_panic() {
    let folder = Folder::new();
    let others = files_below(&test_data("cases"), &["jpg", "hdr", "exr"]);
    for path in others.into_iter().chain(IMAGES.map(|name| test_data("compressed").join(name))) {
        let (name, whole) = (path.file_name().unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
        survives(&folder, &textured(name).save(&folder), &s72c::Options::default(), name, |random| {
            scramble(&whole, random)
        });
    }
}
