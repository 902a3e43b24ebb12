//! Scenes of the size that people bring. `scale` multiplies their triangles, so that a test can use a small one.
//!
//! Each writes `scene.s72` into a folder, last of all, and returns its path.

use crate::mesh::grid_side;
use crate::{IndexedMesh, Random, Rock, SceneFile, write_glb};
use glam::{Quat, Vec3};
use image::RgbImage;
use image::imageops::{FilterType, resize};
use serde_json::json;
use std::path::{Path, PathBuf};

/// How long the camera of [`field`] takes to cross it.
pub const FLIGHT_SECONDS: f32 = 10.0;
/// The distance between the centres of neighbouring rocks.
const SPACING: f32 = 3.5;
/// The fixed cameras' pitch, in radians up from straight down. They look along +y, 21 degrees below the horizon.
const CAMERA_PITCH: f32 = 1.2;
/// Fixed, since the frequencies decide how far a mesh can be simplified.
pub(crate) const SCAN_ROCK: Rock =
    Rock { waves: [[3.0, 1.42, 1.0], [1.0, 3.49, 3.0], [1.0, 2.6, 1.0], [2.0, 0.96, 2.0]] };

/// The shape of Bistro: 1,500 distinct meshes with 2.9 million triangles, 60 textures of 1024 px and a shadowed sun.
///
/// Its camera is `main`. The geometry alone is also written as `scene.glb`.
pub fn town(folder: &Path, scale: f64) -> PathBuf {
    let (mut scene, mut random) = (SceneFile::new(&folder), Random(72));
    let [textures, count] = [60.0, 1500.0].map(|full| ((full * scale).round() as usize).max(1));
    for index in 0..textures {
        add_textured_material(&mut scene, folder, &format!("stone-{index}"), &noise(&mut random));
    }
    let across = (count as f32).sqrt().ceil();
    let half_width = SPACING * across / 2.0;
    let mut meshes = Vec::new();
    for index in 0..count {
        // Steps of the golden ratio scatter the sizes, and keep their shares true at any scale.
        let side = match (index as f64 * 0.618_033_988_75).fract() {
            ..0.3 => 8,
            ..0.6 => 16,
            ..0.82 => 32,
            _ => 64,
        };
        let [x, y] = [index % across as usize, index / across as usize].map(|cell| SPACING * cell as f32 - half_width);
        let (name, mesh) = (format!("rock-{index}"), Rock::random(&mut random).mesh(side));
        scene.indexed_mesh(&name, &mesh, Some(&format!("stone-{}", index % textures)));
        scene.root(&name, json!({"mesh": name, "translation": [x, y, 0]}));
        meshes.push((mesh, [x, y, 0.0]));
    }
    let mut floor = IndexedMesh::default();
    floor.add_grid(1, |column, row| {
        let [x, y] = [column, row].map(|corner| 2.0 * corner as f32 - 1.0);
        (Vec3::new(x * half_width, y * half_width, -0.6), [x, y])
    });
    scene.indexed_mesh("floor", &floor, None).root("floor", json!({"mesh": "floor"}));
    meshes.push((floor, [0.0; 3]));
    write_glb(&folder.join("scene.glb"), &meshes);
    add_sun(&mut scene, 2048);
    add_overview(&mut scene, half_width);
    scene.save()
}

/// The shape of a photogrammetry scan: one closed mesh of 4 million triangles.
///
/// Its cameras are `main`, which sees most of it, and `close`. The mesh is also written as `scene.glb`.
pub fn scan(folder: &Path, scale: f64) -> PathBuf {
    let (mut scene, mesh) = (SceneFile::new(&folder), SCAN_ROCK.mesh(grid_side(4e6 * scale)));
    scene.indexed_mesh("subject", &mesh, None);
    write_glb(&folder.join("scene.glb"), &[(mesh, [0.0; 3])]);
    show_subject(&mut scene)
}

/// 48 distinct meshes with 25 million triangles in all, in three rows. The camera `main` flies low along them.
pub fn field(folder: &Path, scale: f64) -> PathBuf {
    const ROWS: u32 = 3;
    const LENGTH: u32 = 16;
    let (mut scene, mut random) = (SceneFile::new(&folder), Random(72));
    for index in 0..ROWS * LENGTH {
        let name = format!("rock-{index}");
        let place = [(index % ROWS) as f32 - 1.0, (index / ROWS) as f32, 0.0].map(|cell| SPACING * cell);
        scene.indexed_mesh(&name, &Rock::random(&mut random).mesh(grid_side(5.2e5 * scale)), None);
        scene.root(&name, json!({"mesh": name, "translation": place}));
    }
    add_sun(&mut scene, 0);
    // It stops with the last rocks still ahead.
    let (start, end) = ([0.0, -SPACING, 1.2], [0.0, SPACING * (LENGTH - 4) as f32, 1.2]);
    add_camera(&mut scene, "main", start, 0.1);
    let path = [start, end].concat();
    let flight = json!({"node": "main", "channel": "translation", "times": [0, FLIGHT_SECONDS], "values": path});
    scene.add("DRIVER", "flight", flight).save()
}

/// Puts the mesh `subject` at the origin under a sun, with the cameras `main` and `close`, and saves the scene.
pub(crate) fn show_subject(scene: &mut SceneFile) -> PathBuf {
    scene.root("subject", json!({"mesh": "subject"}));
    add_sun(scene, 0);
    add_overview(scene, 2.0);
    add_camera(scene, "close", [1.0, -1.1, 0.95], 0.01);
    scene.save()
}

pub(crate) fn add_textured_material(scene: &mut SceneFile, folder: &Path, name: &str, albedo: &RgbImage) {
    let file = format!("{name}.png");
    albedo.save(folder.join(&file)).unwrap();
    let pbr = json!({"albedo": {"src": file, "format": "srgb"}, "roughness": 0.6, "metalness": 0});
    scene.add("MATERIAL", name, json!({"pbr": pbr}));
}

/// `shadow` is the side of its shadow map in texels, or 0 for none.
fn add_sun(scene: &mut SceneFile, shadow: u32) {
    let sun = json!({"sun": {"angle": 0.02, "strength": 3}, "shadow": shadow});
    scene.light("sun", sun, [0.373, -0.56, 0.74], [0.0; 3]);
}

/// Adds the camera `main`, in front of and above a square of this half width around the origin.
fn add_overview(scene: &mut SceneFile, half_width: f32) {
    add_camera(scene, "main", [0.0, -1.3 * half_width, 0.45 * half_width + 1.0], 0.1);
}

fn add_camera(scene: &mut SceneFile, name: &str, from: [f32; 3], near: f32) {
    scene.add("CAMERA", name, json!({"perspective": {"aspect": 16.0 / 9.0, "vfov": 0.8, "near": near}}));
    let rotation = Quat::from_rotation_x(CAMERA_PITCH).to_array();
    scene.root(name, json!({"camera": name, "translation": from, "rotation": rotation}));
}

/// 1024 px of coloured value noise, in three octaves.
fn noise(random: &mut Random) -> RgbImage {
    let mut sum = RgbImage::new(1024, 1024);
    for (cells, weight) in [(8, 0.6), (64, 0.3), (512, 0.1)] {
        let coarse = RgbImage::from_fn(cells, cells, |_, _| [0; 3].map(|_| random.below(255) as u8).into());
        for (total, &value) in sum.iter_mut().zip(resize(&coarse, 1024, 1024, FilterType::CatmullRom).iter()) {
            *total += (weight * f32::from(value)) as u8;
        }
    }
    sum
}
