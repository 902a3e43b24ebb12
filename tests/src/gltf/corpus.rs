//! Khronos's sample models. Positions are those seen through the default camera, in a square image.

use crate::support::*;
use std::path::PathBuf;

/// Draws each scene, which must show something in front of its background.
pub fn assert_each_draws(scenes: &[PathBuf]) {
    assert!(!scenes.is_empty());
    let folder = Folder::with_grey_sky();
    for scene in scenes {
        folder.compile(scene, &[]);
        let image = folder.draw([96, 96], &[]);
        let steps = image.0.as_raw().windows(4).filter(|bytes| bytes[0].abs_diff(bytes[3]) > 12).count();
        assert!(steps > 20, "{} shows nothing", scene.display());
    }
}

/// Compiles a scene of the corpus, checks its triangles, and draws it.
pub fn draw_counted(scene: &str, triangles: u64) -> Image {
    let folder = Folder::with_grey_sky();
    folder.compile(corpus(&format!("scenes/foreign/{scene}")), &[]);
    assert_eq!(folder.inspect()["triangles"], triangles);
    folder.draw([448, 448], &["--msaa", "4"])
}

/// Which of red, green and blue stand out in a pixel.
pub fn hue(pixel: [u8; 3]) -> [bool; 3] {
    let weakest = pixel.into_iter().min().unwrap();
    pixel.map(|channel| channel - weakest > 60)
}

fn brightness(pixel: [u8; 3]) -> i32 {
    pixel.into_iter().map(i32::from).sum()
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn every_sample_compiles_and_draws() {
    assert_each_draws(&corpus_files("scenes/foreign/gltf", &["gltf", "glb"]));
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn suzanne_is_dark_with_golden_eyes() {
    let image = draw_counted("gltf/Suzanne/glTF/Suzanne.gltf", 3936);
    assert!(
        brightness(image.at(0.48, 0.55)) < 250 && image.share(|[red, _, blue]| red > blue.saturating_add(30)) > 0.001
    );
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn negative_scale_shows_only_ticks_and_lights_its_spheres_alike() {
    let image = draw_counted("gltf/NegativeScaleTest/glTF-Binary/NegativeScaleTest.glb", 7724);
    assert!(image.share(|pixel| hue(pixel) == [false, true, false]) > 0.002);
    assert_eq!(image.share(|pixel| hue(pixel) == [true, false, false]), 0.0);
    assert_color(image.at(0.556, 0.565), image.at(0.683, 0.598), 10);
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn normal_mapped_domes_are_lit_from_above_whatever_their_tangents() {
    let image = draw_counted("gltf/NormalTangentTest/glTF-Binary/NormalTangentTest.glb", 7774);
    for (x, y) in [(368.0, 116.0), (362.0, 181.0), (354.0, 236.0), (346.0, 285.0), (340.0, 331.0)] {
        let [upper, lower] = [-5.0, 7.0].map(|down: f32| brightness(image.at(x / 448.0, (y + down) / 448.0)));
        assert!(upper > lower + 40, "{upper} and {lower} at {x}, {y}");
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn each_arrow_points_at_its_target() {
    let image = draw_counted("gltf/OrientationTest/glTF-Binary/OrientationTest.glb", 524);
    // From each arrow's tail to its target, there is no gap.
    for (channel, tail, target) in
        [(2, (0.368, 0.63), (0.29, 0.406)), (0, (0.73, 0.58), (0.787, 0.365)), (1, (0.47, 0.254), (0.71, 0.262))]
    {
        for share in [0.0, 0.25, 0.5, 1.0] {
            let pixel = image.at(tail.0 + (target.0 - tail.0) * share, tail.1 + (target.1 - tail.1) * share);
            assert_eq!(hue(pixel), [0, 1, 2].map(|index| index == channel), "{pixel:?}");
        }
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn transformed_textures_show_their_ticks_and_reach_their_markers() {
    let image = draw_counted("gltf/TextureTransformTest/glTF/TextureTransformTest.gltf", 24);
    let tiles = [(0.217, 0.239), (0.43, 0.272), (0.685, 0.295)].map(|(x, y)| hue(image.at(x, y)));
    assert_eq!(tiles, [[false, true, false], [false, false, true], [false, true, true]]);
    for (x, y) in [(0.279, 0.59), (0.484, 0.58), (0.70, 0.679)] {
        assert!(brightness(image.at(x, y)) < 200, "no arrow head at {x}, {y}");
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_environment_test_is_lit_as_in_its_screenshot() {
    let image = draw_counted("gltf/EnvironmentTest/glTF-IBL/EnvironmentTest.gltf", 25_344);
    let sphere = |row: f32, down: f32| brightness(image.at(0.078, (row + down) / 448.0));
    // The sunset is behind the camera, so the smoothest metal has it just above its dark horizon.
    assert!(sphere(176.0, -3.0) > 650 && sphere(176.0, 3.0) < 450);
    assert!(sphere(213.0, -7.0) > sphere(213.0, 8.0) + 80 && sphere(250.0, 3.0) < 150);
    let ([sky_red, sky_green, _], [_, grass_green, grass_blue]) = (image.at(0.5, 0.15), image.at(0.5, 0.86));
    assert!(sky_red > sky_green && grass_green > grass_blue);
}
