//! Pictures at the default level of detail, against the same at full detail.

mod subjects;

use crate::gltf::file::{FLOAT, GltfFile, y_up};
use crate::support::*;
use glam::Vec3;
use serde_json::json;
use subjects::Subject;

const FULL_DETAIL: [&str; 2] = ["--lod-error", "0"];
const SIZE: u32 = 192;
/// A subject is about 175, 95, 50 and 25 pixels wide from these.
const DISTANCES: [f32; 4] = [2.2, 3.8, 7.0, 14.0];

/// How many pixels have a channel that is more than 24 levels apart.
fn differing_pixels(a: &Image, b: &Image) -> usize {
    let differs = |(a, b): &(&image::Rgb<u8>, &image::Rgb<u8>)| a.0.iter().zip(b.0).any(|(a, b)| a.abs_diff(b) > 24);
    a.0.pixels().zip(b.0.pixels()).filter(differs).count()
}

#[test]
fn a_palette_keeps_its_colors_and_a_label_stays_on_its_ball() {
    for case in ["palette-lod", "decal-lod"] {
        let folder = Folder::with_grey_sky();
        folder.compile(test_data(&format!("cases/gltf/{case}.glb")), &[]);
        let [default, full] = [&[][..], &FULL_DETAIL].map(|options| folder.draw([320, 180], options));
        assert!(differing_pixels(&default, &full) < 300, "{case}: {}", differing_pixels(&default, &full));
    }
}

/// Adds a sun, and a camera that is at the next of [`DISTANCES`] each second.
fn stage(file: &mut GltfFile, random: &mut Random) {
    let toward_eye = Vec3::new(random.between(-0.4, 0.4), random.between(-0.6, -0.1), 1.0).normalize();
    file.light(json!({"type": "directional", "intensity": 3}), [0.3, -0.4, 1.0], [0.0; 3]);
    file.camera(toward_eye.into(), [0.0; 3]);
    let camera = file.json["nodes"].as_array().unwrap().len() - 1;
    let places = file.accessor(&DISTANCES.map(|distance| y_up((toward_eye * distance).into())), FLOAT, "VEC3");
    file.animate(camera, "translation", "STEP", &[0.0, 0.5, 1.5, 2.5], places);
    // Only one animation plays, so the camera's channel joins any that the subject has.
    if let [first, second] = &mut file.json["animations"].as_array_mut().unwrap()[..] {
        second["channels"][0]["sampler"] = 1.into();
        ["samplers", "channels"]
            .into_iter()
            .for_each(|key| first[key].as_array_mut().unwrap().push(second[key][0].clone()));
        file.json["animations"].as_array_mut().unwrap().pop();
    }
}

/// The picture from each distance, and the triangles drawn from the last.
fn pictures(folder: &Folder, options: &[&str]) -> ([Image; 4], u64) {
    let mut player = folder.live_player([SIZE; 2], options);
    let images = [0.0, 1.0, 1.0, 1.0].map(|seconds| player.draw(seconds));
    player.running.finish();
    (images, folder.stats()["drawn"]["triangles"].as_u64().unwrap())
}

/// `S72_SEEDS=100..110` tries other models than those of the suite.
#[test]
fn generated_models_look_the_same_from_every_distance() {
    let seeds = std::env::var("S72_SEEDS").unwrap_or("0..2".into());
    let (first, end) = seeds.split_once("..").expect("S72_SEEDS is a range, such as 100..110");
    let (mut faults, mut simplified, mut count) = (Vec::new(), 0, 0);
    for seed in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        for (number, subject) in (0..).zip(Subject::ALL) {
            let (folder, mut random) = (Folder::new(), Random(seed << 8 | number));
            // Every other model is large enough for a cluster hierarchy.
            let side = if (seed + number) % 2 == 0 { 24 + random.below(40) } else { 92 + random.below(16) };
            let mut file = subject.model(&folder, side as u32, &mut random);
            stage(&mut file, &mut random);
            folder.compile(file.save(&folder), &["--textures", "raw"]);
            let [(default, drawn), (full, all)] = [&[][..], &FULL_DETAIL].map(|options| pictures(&folder, options));
            (simplified, count) = (simplified + u32::from(2 * drawn < all), count + 1);
            for ((default, full), distance) in default.iter().zip(&full).zip(DISTANCES) {
                // An outline that moves by half a pixel all round changes about two widths of pixels.
                let width = (full.share(|pixel| pixel != [0; 3]) * (SIZE * SIZE) as f32).sqrt();
                let (differing, mean) = (differing_pixels(default, full), default.difference(full).mean);
                // The mean may be off by one level, plus what that outline adds at a contrast of 64 levels.
                if differing as f32 > 2.0 * width || mean > 1.0 + 64.0 * 2.0 / width {
                    faults.push(format!("seed {seed}, {subject:?} from {distance}: {differing} pixels, mean {mean}"));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
    // Giving up on simplification would pass all of the above.
    assert!(2 * simplified >= count, "only {simplified} of {count} lost half of their triangles");
}
