//! Shadows against rays cast in the test.

use super::*;
use std::f32::consts::PI;

/// The height and half side of a square that hangs over the floor. It faces down, so the camera sees through it.
const SHADE: (f32, f32) = (1.0, 0.6);

fn shaded_floor(folder: &Folder) -> SceneFile<'_> {
    let mut scene = floor_scene(folder, matte([1.0; 3]), 2.5);
    scene.root("shade", json!({"mesh": "floor", "translation": [0, 0, SHADE.0], "rotation": [1, 0, 0, 0], "scale": [SHADE.1, SHADE.1, 1]}));
    scene
}

/// Irradiance over pi, per unit of that on a facing surface.
fn past_the_shade(point: Vec3, to_light: Vec3, angular_radius: f32) -> Vec3 {
    let is_clear =
        |direction: Vec3| (point + direction * SHADE.0 / direction.z).truncate().abs().max_element() > SHADE.1;
    over_disc(to_light, angular_radius, |direction| Vec3::splat(direction.z * f32::from(is_clear(direction)))) / PI
}

#[test]
fn a_suns_penumbra_follows_its_angle() {
    let (folder, toward_sun) = (Folder::new(), Vec3::new(0.5, 0.2, 1.0).normalize());
    for angle in [0.0, 0.1, 0.4] {
        let mut scene = shaded_floor(&folder);
        scene.light("sun", json!({"sun": {"angle": angle, "strength": 2}, "shadow": 512}), toward_sun.into(), [0.0; 3]);
        let expected = expected_floor(2.5, |point| 2.0 * past_the_shade(point, toward_sun, angle / 2.0));
        assert_close(&compile_and_draw(&folder, &scene, &["--msaa", "4"]), &expected, 1.5);
    }
}

#[test]
fn penumbrae_of_spheres_and_spots_follow_their_radius() {
    let folder = Folder::new();
    // The last is off to one side, so that its shadow crosses the edges of its cube.
    for (kind, radius, light) in
        [("spot", 0.0, [0.3, 0.2, 4.0]), ("spot", 0.5, [0.3, 0.2, 4.0]), ("sphere", 0.25, [1.5, 1.0, 2.6])]
    {
        let mut scene = shaded_floor(&folder);
        let mut shape = json!({"radius": radius, "power": 300});
        if kind == "spot" {
            (shape["fov"], shape["blend"]) = (1.9.into(), 0.into());
        }
        scene.light("lamp", json!({kind: shape, "shadow": 512}), light, [0.0; 3]);
        let expected = expected_floor(2.5, |point| {
            let (to_light, distance) = (Vec3::from(light) - point).normalize_and_length();
            past_the_shade(point, to_light, (radius / distance).asin()) * 300.0 / (4.0 * PI * distance * distance)
        });
        assert_close(&compile_and_draw(&folder, &scene, &["--msaa", "4"]), &expected, 1.5);
    }
}

#[test]
fn a_convex_thing_does_not_shadow_itself() {
    let folder = Folder::new();
    let lights = [
        json!({"sun": {"angle": 0.3, "strength": 3}}),
        json!({"sphere": {"radius": 0.3, "power": 400}}),
        json!({"sun": {"angle": 0, "strength": 3}}),
    ];
    for (light, mesh) in lights.iter().flat_map(|light| [(light, sphere(24)), (light, cube())]) {
        let mut scene = SceneFile::new(&folder);
        scene.mesh("thing", &mesh, None).root("thing", json!({"mesh": "thing"})).camera(
            "view",
            [2.0, -3.0, 2.5],
            [0.0; 3],
        );
        scene.light("lamp", light.clone(), [4.0, 0.0, 1.6], [0.0; 3]);
        let unshadowed = compile_and_draw(&folder, &scene, &[]);
        scene.object("LIGHT", "lamp")["shadow"] = 256.into();
        assert_close(&compile_and_draw(&folder, &scene, &[]), &unshadowed, 1.0);
    }
}

#[test]
fn a_shadow_starts_where_its_caster_stands() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([1.0; 3]), 1.0);
    // A wall along y, which the camera sees edge on.
    scene.root("wall", json!({"mesh": "floor", "rotation": glam::Quat::from_rotation_y(PI / 2.0).to_array(), "translation": [0, 0, 0.25], "scale": [0.25, 1, 1]}));
    scene.light("sun", json!({"sun": {"angle": 0.05, "strength": 3}, "shadow": 256}), [1.0, 0.0, 1.0], [0.0; 3]);
    let image = compile_and_draw(&folder, &scene, &[]);
    let beside = |pixels: f32| image.at(0.5 + pixels / SIDE as f32, 0.5);
    assert_color(beside(-1.5), [0; 3], 8);
    assert_color(beside(1.5), [srgb(3.0 / PI * 0.5_f32.sqrt()); 3], 2);
}

#[test]
fn cascades_keep_a_near_shadow_sharp_in_a_deep_scene() {
    let (folder, toward_sun) = (Folder::new(), Vec3::new(0.5, 0.2, 1.0).normalize());
    let mut scene = shaded_floor(&folder);
    scene.object("NODE", "floor")["scale"] = json!([400, 400, 1]);
    for (index, place) in [[390, 390, 1], [-390, -390, 1]].iter().enumerate() {
        scene.root(&format!("far {index}"), json!({"mesh": "floor", "translation": place}));
    }
    scene.light("sun", json!({"sun": {"angle": 0, "strength": 2}, "shadow": 512}), toward_sun.into(), [0.0; 3]);
    let expected = expected_floor(2.5, |point| 2.0 * past_the_shade(point, toward_sun, 0.0));
    assert_close(&compile_and_draw(&folder, &scene, &["--msaa", "4"]), &expected, 1.5);
}

#[test]
fn a_map_is_drawn_again_only_if_it_can_change() {
    let folder = Folder::new();
    let mut scene = shaded_floor(&folder);
    scene.light(
        "lamp",
        json!({"spot": {"radius": 0, "power": 300, "fov": 1.5, "blend": 0}, "shadow": 128}),
        [0.0, 0.0, 4.0],
        [0.0; 3],
    );
    let mut play = |node: &str, values: Value| {
        scene.add("DRIVER", node, json!({"node": node, "channel": "translation", "times": [0, 1], "values": values}));
        folder.compile(scene.save(), &[]);
        let mut player = folder.live_player([SIDE; 2], &[]);
        let middles = [0.0, 0.5, 0.5].map(|step| player.draw(step).at(0.5, 0.5)[0]);
        player.running.finish();
        (folder.stats()["shadow_maps_drawn"].as_u64().unwrap(), middles.map(|middle| middle > 0))
    };
    assert_eq!(play("above", json!([0, 0, 5, 0, 0, 6])), (1, [false; 3]));
    assert_eq!(play("shade", json!([0, 0, 1, 2, 0, 1])), (3, [false, true, true]));
}

#[test]
fn a_reload_draws_only_the_shadows_that_it_has_changed() {
    let sun = json!({"sun": {"angle": 0.05, "strength": 2}, "shadow": 256});
    let sphere = json!({"sphere": {"radius": 0.1, "power": 200}, "shadow": 128});
    for (light, strength) in [(sun, "/sun/strength"), (sphere, "/sphere/power")] {
        let folder = Folder::new();
        let mut scene = shaded_floor(&folder);
        scene.light("lamp", light, [1.0, 0.6, 3.0], [0.0; 3]).add("MATERIAL", "wood", matte([0.5; 3]));
        for (name, x) in [("left", -1.5), ("right", 1.5)] {
            scene.mesh(name, &cube(), Some("wood"));
            scene.root(name, json!({"mesh": name, "translation": [x, -1, 0.5], "scale": [0.2, 0.2, 0.2]}));
        }
        folder.compile(scene.save(), &[]);
        let (mut player, mut images) = (folder.live_player([SIDE; 2], &[]), Vec::new());
        let mut shows_a_fresh_start = |scene: &SceneFile| {
            folder.compile(scene.save(), &[]);
            let image = player.draw(0.0);
            assert!(image == folder.draw([SIDE; 2], &[]) && images.last() != Some(&image), "edit {}", images.len());
            images.push(image);
        };
        shows_a_fresh_start(&scene);
        *scene.object("LIGHT", "lamp").pointer_mut(strength).unwrap() = 1.5.into();
        shows_a_fresh_start(&scene);
        scene.object("MATERIAL", "wood")["lambertian"]["albedo"] = json!([0.9, 0.1, 0.1]);
        *scene.object("LIGHT", "lamp").pointer_mut(strength).unwrap() = 90.into();
        shows_a_fresh_start(&scene);
        player.running.finish();
        let after_reloads = folder.stats()["shadow_maps_drawn"].clone();
        folder.draw([SIDE; 2], &["--stats", "stats.json"]);
        assert_eq!(after_reloads, folder.stats()["shadow_maps_drawn"]);

        *scene.object("LIGHT", "lamp").pointer_mut(strength).unwrap() =
            if strength.contains("sun") { 2 } else { 200 }.into();
        let mut player = folder.live_player([SIDE; 2], &[]);
        player.draw(0.0);
        // The box moves out of the large shadow's way and into it, and then goes.
        for place in [Some([-1.2, -1.0, 0.5]), Some([-0.4, 0.7, 0.7]), Some([1.5, 1.4, 0.5]), None] {
            match place {
                Some(place) => scene.object("NODE", "left")["translation"] = json!(place),
                None => scene.roots.retain(|root| root != "left"),
            }
            folder.compile(scene.save(), &[]);
            assert!(player.draw(0.0) == folder.draw([SIDE; 2], &[]), "{place:?}");
        }
        assert_eq!(player.running.finish(), "");
    }
}
