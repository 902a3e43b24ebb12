//! Models that went through bim's own converter, and scenes whose binaries are lost.

use crate::gltf::corpus::{assert_each_draws, draw_counted, hue};
use crate::support::*;

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn every_converted_model_compiles_and_draws() {
    assert_each_draws(&corpus_files("scenes/foreign/bim/converted", &["json"]));
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_spider_is_the_same_in_one_chunk_or_four() {
    let whole = draw_counted("bim/converted/spider/spider.json", 1312);
    whole.assert_matches(&draw_counted("bim/converted/spider/spider-4chunks.json", 1312));
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn models_stand_upright_with_their_materials() {
    let arrows = draw_counted("bim/converted/OrientationTest/OrientationTest.json", 524);
    let middle = |channel: usize| {
        let pixels = arrows.0.enumerate_pixels().filter(|(.., pixel)| {
            hue(pixel.0) == [0, 1, 2].map(|index| index == channel) && pixel[(channel + 1) % 3] < 60
        });
        let sum: glam::Vec3 = pixels.map(|(x, y, _)| glam::Vec3::new(x as f32, y as f32, 1.0)).sum();
        sum / sum.z
    };
    // Green is on the top, blue on the front and red on the right.
    let [red, green, blue] = [0, 1, 2].map(middle);
    assert!(green.y < blue.y && green.y < red.y && blue.x < green.x && green.x < red.x, "{red} {green} {blue}");
    let suzanne = draw_counted("bim/converted/Suzanne/Suzanne.json", 3936);
    assert!(suzanne.share(|pixel| hue(pixel)[0]) > 0.001, "her eyes are golden");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn scenes_without_their_binary_say_what_they_lack() {
    for scene in corpus_files("scenes/foreign/bim/json-only", &["json"]) {
        let words = match scene.file_stem().unwrap().to_str().unwrap() {
            "box2" => "`scene` is missing",
            "sponza" => "invalid escape",
            _ => ".bim",
        };
        Folder::new().s72c(&[scene.to_str().unwrap(), "-o", "scene.pak"]).fails_with(words);
    }
}
