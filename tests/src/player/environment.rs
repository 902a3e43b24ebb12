//! The environment as a background and as a light.

use super::*;

const FACES: [[u8; 3]; 6] = [[255, 0, 0], [0, 255, 255], [0, 255, 0], [255, 0, 255], [0, 0, 255], [255, 255, 0]];

pub fn add_sky(folder: &Folder, scene: &mut SceneFile, face_color: impl Fn(usize) -> [u8; 3]) {
    write_png(folder, "sky.png", [16, 96], |_, y| face_color(y as usize / 16));
    scene.add("ENVIRONMENT", "sky", json!({"radiance": {"src": "sky.png", "type": "cube", "format": "srgb"}}));
    scene.root("sky", json!({"environment": "sky"}));
}

#[test]
fn the_background_turns_with_its_node_and_bars_stay_black() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    add_sky(&folder, &mut scene, |face| FACES[face]);
    scene.camera("view", [0.0; 3], [1.0, 0.0, 0.0]);
    let (x, y, z) = (glam::Quat::from_rotation_z, glam::Quat::from_rotation_y, std::f32::consts::FRAC_PI_2);
    // Each brings the next face round to +x.
    let turns = [x(0.0), x(2.0 * z), x(-z), x(z), y(z), y(-z)].map(|turn| turn.to_array());
    scene.add("DRIVER", "turn", json!({"node": "sky", "channel": "rotation", "times": [0, 1, 2, 3, 4, 5], "values": turns.as_flattened(), "interpolation": "STEP"}));
    folder.compile(scene.save(), &[]);
    let mut player = folder.live_player([64, 32], &["--time", "-0.5"]);
    for face in FACES {
        let image = player.draw(1.0);
        assert_color(image.at(0.5, 0.5), face, 1);
        assert_eq!([image.at(0.2, 0.5), image.at(0.8, 0.5)], [[0; 3]; 2]);
    }
    player.running.finish();
}

#[test]
fn mirrors_reflect_and_environment_materials_follow_the_normal() {
    let folder = Folder::new();
    for (material, face) in [
        (json!({"mirror": {}}), 2),
        (json!({"environment": {}}), 4),
        (json!({"pbr": {"roughness": 0, "metalness": 1}}), 2),
    ] {
        let mut scene = floor_scene(&folder, material, 1.0);
        add_sky(&folder, &mut scene, |face| FACES[face]);
        scene.camera("low", [0.0, -3.0, 1.0], [0.0; 3]);
        assert_color(compile_and_draw(&folder, &scene, &["--camera", "low"]).at(0.5, 0.5), FACES[face], 6);
    }
}

#[test]
fn a_white_sphere_vanishes_in_an_even_sky() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    add_sky(&folder, &mut scene, |_| [150; 3]);
    scene
        .add("MATERIAL", "white", matte([1.0; 3]))
        .mesh("globe", &sphere(12), Some("white"))
        .root("globe", json!({"mesh": "globe"}));
    let image = compile_and_draw(&folder, &scene, &["--stats", "stats.json"]);
    assert_eq!(folder.stats()["drawn"]["instances"], 1);
    image.0.pixels().for_each(|pixel| assert_color(pixel.0, [150; 3], 1));
}
