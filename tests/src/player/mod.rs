//! Tests of the player, all under Vulkan's validation layers.

pub mod baked;
mod blank;
mod controls;
mod doctor;
mod drawing;
mod drivers;
mod environment;
mod headless;
mod hostile;
mod impostors;
mod layers;
mod lights;
mod loading;
mod outputs;
mod pretend;
mod recovery;
mod references;
mod refinement;
mod reload;
mod shadows;
mod skins;
mod sources;
mod stills;
mod streaming;
mod window;

use crate::support::*;
use glam::Vec3;
use serde_json::{Value, json};

/// Pixels along each side of most test images.
const SIDE: u32 = 96;

/// A floor of this material at z = 0, seen from straight above so that x and y run from `-reach` to `reach`.
fn floor_scene(folder: &Folder, material: Value, reach: f32) -> SceneFile<'_> {
    let mut scene = SceneFile::new(folder);
    scene.add("MATERIAL", "floor", material).mesh("floor", &square(), Some("floor"));
    scene.root("floor", json!({"mesh": "floor", "scale": [reach, reach, reach]}));
    scene.camera("above", eye(reach).into(), [0.0; 3]);
    scene
}

/// Where the camera of [`floor_scene`] stands.
fn eye(reach: f32) -> Vec3 {
    Vec3::Z * reach / 0.5_f32.tan()
}

fn matte(albedo: [f32; 3]) -> Value {
    json!({"lambertian": {"albedo": albedo}})
}

/// Adds a sun from straight above, under which a floor shows its albedo.
fn add_noon_sun(scene: &mut SceneFile) {
    scene.light("sun", json!({"sun": {"angle": 0, "strength": std::f32::consts::PI}}), [0.0, 0.0, 1.0], [0.0; 3]);
}

/// What [`floor_scene`] should look like, given the radiance of each point of its floor.
fn expected_floor(reach: f32, radiance: impl Fn(Vec3) -> Vec3) -> Image {
    let along = |pixel: u32| ((2 * pixel + 1) as f32 / SIDE as f32 - 1.0) * reach;
    Image(image::RgbImage::from_fn(SIDE, SIDE, |x, y| {
        radiance(Vec3::new(along(x), -along(y), 0.0)).to_array().map(srgb).into()
    }))
}

#[track_caller]
fn compile_and_draw(folder: &Folder, scene: &SceneFile, options: &[&str]) -> Image {
    folder.compile(scene.save(), &[]);
    folder.draw([SIDE; 2], options)
}

/// The mean error of the image metric is at most `mean`, and few blocks are far off.
#[track_caller]
fn assert_close(actual: &Image, expected: &Image, mean: f32) {
    let difference = actual.difference(expected);
    assert!(difference.mean <= mean && difference.passes(), "{difference:?}");
}

/// Directions spread evenly over the solid angle of a disc in the sky.
fn disc_directions(middle: Vec3, angular_radius: f32, count: u32) -> impl Iterator<Item = Vec3> {
    let (x, y) = middle.any_orthonormal_pair();
    (0..count).map(move |i| {
        let cosine = 1.0 - (i as f32 + 0.5) / count as f32 * (1.0 - angular_radius.cos());
        let (sin, cos) = (i as f32 * 2.399_963).sin_cos();
        middle * cosine + (x * cos + y * sin) * (1.0 - cosine * cosine).sqrt()
    })
}

/// Integrates `response` over a disc that gives a facing surface an irradiance of 1.
fn over_disc(middle: Vec3, angular_radius: f32, response: impl Fn(Vec3) -> Vec3) -> Vec3 {
    const SAMPLES: u32 = 400;
    disc_directions(middle, angular_radius, SAMPLES).map(response).sum::<Vec3>() / SAMPLES as f32 * 2.0
        / (1.0 + angular_radius.cos())
}

fn write_png(folder: &Folder, name: &str, [width, height]: [u32; 2], texel: impl Fn(u32, u32) -> [u8; 3]) {
    image::RgbImage::from_fn(width, height, |x, y| texel(x, y).into()).save(folder.path(name)).unwrap();
}
