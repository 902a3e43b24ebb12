//! The BART and SPD scenes.

use crate::support::*;
use glam::Vec3;
use s72_pak::Pose;

/// The triangle counts of the meshes that stand for a sphere and for a cone that is open at both ends.
const SPHERE_TRIANGLES: u64 = 1280;
const CONE_TRIANGLES: u64 = 64;

fn compiled(scene: &str, triangles: u64) -> Folder {
    let folder = Folder::new();
    let messages = folder.compile(corpus(&format!("scenes/foreign/{scene}")), &["--textures", "raw"]).stderr;
    assert_eq!(messages.matches("warning[").count(), messages.matches("warning[approximated]").count(), "{messages}");
    assert_eq!(folder.pak().tables().triangle_count(), triangles, "{scene}");
    folder
}

/// A regression guard, not a proof of correctness: the bounds were fitted to our own output. They leave room for the
/// published images' softer edges, and for the reflections and refraction that a rasteriser lacks.
#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn regression_guard_spd_scenes_stay_near_their_published_images() {
    for (name, triangles, mean) in [("tetra", 4096, 6.0), ("teapot", 2328, 18.0), ("gears", 36_610, 40.0)] {
        let folder = compiled(&format!("nff/spd/{name}.nff"), triangles);
        let published = Image::open(corpus(&format!("scenes/foreign/nff/spd/reference/{name}.png")));
        let image = folder.draw([512, 512], &[]);
        let difference = image.difference(&published);
        assert!(difference.mean < mean, "{name}: {difference:?}");
        let is_sky = |[r, g, b]: [u8; 3]| r.abs_diff(19).max(g.abs_diff(92)).max(b.abs_diff(192)) <= 1;
        assert!((image.share(is_sky) - published.share(is_sky)).abs() < 0.025, "{name}");
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_spd_balls_scene_is_instances_of_one_sphere() {
    let folder = compiled("nff/spd/balls.nff", 7381 * SPHERE_TRIANGLES + 2);
    assert_eq!((folder.pak().tables().meshes.len(), folder.pak().tables().instance_count()), (2, 7382));
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_kitchen_camera_follows_the_toy_car() {
    let folder = compiled("aff/kitchen/kitchen.aff", 110_561);
    let pak = folder.pak();
    let camera = Pose::at(pak.tables(), 5.0).world_from(&pak.tables().cameras[0].placement);
    assert!(camera.transform_point3(Vec3::ZERO).abs_diff_eq(Vec3::new(3.5, -0.1, 0.2), 1e-4));
    assert!(camera.transform_vector3(Vec3::NEG_Z).abs_diff_eq(Vec3::NEG_Y, 1e-4));

    let is_red = |[r, g, b]: [u8; 3]| r > 120 && g < 60 && b < 60;
    let mut player = folder.live_player([160, 120], &[]);
    let start = player.draw(0.0);
    let [r, g, b] = start.at(0.22, 0.66);
    assert!(r > g && g > b && start.share(is_red) < 0.01, "the wooden table, and no car");
    assert!(is_red(player.draw(10.0).at(0.65, 0.32)), "the car's roof");
    assert!(player.draw(10.0).share(is_red) > 0.02);
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_museums_shards_become_a_sphere() {
    let folder = compiled("aff/museum/museum5.aff", 10_284 + 1024 + 8 * CONE_TRIANGLES);
    let pak = folder.pak();
    let morphing = pak.tables().meshes.iter().filter(|mesh| mesh.shape_count() > 1);
    assert_eq!(morphing.map(|mesh| mesh.shape_count()).collect::<Vec<_>>(), [5]);
    assert_eq!(pak.tables().scene.time_range, [-1.0, 5.0]);

    let image = folder.draw([160, 120], &["--time", "3"]);
    let is_bronze = |(x, y)| matches!(image.at(x, y), [r, _, b] if i32::from(r) - i32::from(b) > 25);
    assert!([(0.16, 0.33), (0.53, 0.33), (0.34, 0.08), (0.34, 0.58)].into_iter().all(is_bronze));
    assert!(![(0.7, 0.05), (0.5, 0.9)].into_iter().any(is_bronze));
}
