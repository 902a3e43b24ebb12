//! Geometry, textures and the settings that shape the image.

use super::*;

const RED: [u8; 3] = [255, 0, 0];

fn sunlit(folder: &Folder, material: Value) -> SceneFile<'_> {
    let mut scene = floor_scene(folder, material, 1.0);
    add_noon_sun(&mut scene);
    scene
}

#[test]
fn exposure_and_tone_maps_follow_their_curves() {
    let folder = Folder::new();
    folder.compile(sunlit(&folder, matte([0.18; 3])).save(), &[]);
    let grey = |options: &[&str]| folder.draw([8, 8], options).at(0.5, 0.5);
    assert_color(grey(&[]), [srgb(0.18); 3], 1);
    assert_color(grey(&["--exposure", "-2"]), [srgb(0.045); 3], 1);
    assert_color(grey(&["--exposure", "3", "--tone-map", "reinhard"]), [srgb(1.44 / 2.44); 3], 1);
    // Where ACES and AgX are published to put middle grey.
    assert_color(grey(&["--tone-map", "aces"]), [srgb(0.105); 3], 2);
    assert_color(grey(&["--tone-map", "agx"]), [127; 3], 3);
}

#[test]
fn four_samples_are_clamped_and_then_averaged_in_linear_light() {
    let folder = Folder::new();
    let mut scene = sunlit(&folder, matte([1.0; 3]));
    // The floor's edge runs down the middle of a column of pixels.
    scene.object("NODE", "floor")["translation"] = json!([1.0 + 1.0 / SIDE as f32, 0, 0]);
    let image = compile_and_draw(&folder, &scene, &["--msaa", "4", "--exposure", "5"]);
    assert_eq!([47, 49].map(|x| image.0.get_pixel(x, 40).0), [[0; 3], [255; 3]]);
    assert_color(image.0.get_pixel(48, 40).0, [188; 3], 1);
}

#[test]
fn backs_are_culled_and_mirroring_keeps_the_front() {
    let folder = Folder::new();
    let mut scene = sunlit(&folder, matte([1.0, 0.0, 0.0]));
    scene.object("NODE", "floor")["scale"] = json!([-1, 1, 1]);
    assert_eq!(compile_and_draw(&folder, &scene, &[]).at(0.5, 0.5), RED);
    // Mirrored in x, then in z, where it faces down; then turned over twice.
    let values = [-1, 1, 1, 1, 1, -1, -1, -1, 1];
    scene.add(
        "DRIVER",
        "flip",
        json!({"node": "floor", "channel": "scale", "times": [0, 1, 2], "values": values, "interpolation": "STEP"}),
    );
    folder.compile(scene.save(), &[]);
    let mut player = folder.live_player([8, 8], &[]);
    assert_eq!([0.0, 1.0, 1.0].map(|step| player.draw(step).at(0.5, 0.5)), [RED, [0; 3], RED]);
    player.running.finish();
}

#[test]
fn normals_use_the_inverse_transpose() {
    let folder = Folder::new();
    let mut scene = sunlit(&folder, matte([1.0; 3]));
    scene.roots.retain(|root| root != "floor");
    scene.object("NODE", "floor")["rotation"] =
        json!(glam::Quat::from_rotation_y(std::f32::consts::FRAC_PI_4).to_array());
    scene.root("stretch", json!({"scale": [3, 1, 1], "children": ["floor"]}));
    assert_color(compile_and_draw(&folder, &scene, &[]).at(0.5, 0.5), [srgb(3.0 / 10_f32.sqrt()); 3], 1);
}

#[test]
fn a_normal_maps_red_is_along_u_and_its_green_along_v() {
    let folder = Folder::new();
    write_png(&folder, "bumps.png", [4, 4], |_, _| [166, 204, 222]);
    let mut scene = floor_scene(&folder, json!({"normalMap": {"src": "bumps.png"}, "lambertian": {}}), 1.0);
    let toward_sun = Vec3::new(0.3, 0.9, 0.5).normalize();
    scene.light("sun", json!({"sun": {"angle": 0, "strength": std::f32::consts::PI}}), toward_sun.into(), [0.0; 3]);
    for mirror in [Vec3::ONE, Vec3::new(-1.0, 1.0, 1.0), Vec3::new(1.0, -1.0, 1.0)] {
        scene.object("NODE", "floor")["scale"] = json!(mirror.to_array());
        let normal = (Vec3::new(166.0, 204.0, 222.0) / 127.5 - 1.0).normalize() * mirror;
        assert_color(compile_and_draw(&folder, &scene, &[]).at(0.5, 0.5), [srgb(normal.dot(toward_sun)); 3], 4);
    }
}

#[test]
fn parallax_sinks_a_displacement_of_zero_by_0_035_texture_widths() {
    let folder = Folder::new();
    write_png(&folder, "checks.png", [256, 256], |x, y| [if (x / 32 + y / 32) % 2 == 0 { 255 } else { 40 }; 3]);
    write_png(&folder, "pit.png", [4, 4], |_, _| [0; 3]);
    let mut scene = sunlit(&folder, json!({"lambertian": {"albedo": {"src": "checks.png"}}}));
    scene.camera("low", [0.1, -0.8, 0.6], [0.0, -0.2, 0.0]);
    scene.object("CAMERA", "low")["perspective"]["vfov"] = 0.6.into();
    let flat = compile_and_draw(&folder, &scene, &["--camera", "low"]);
    scene.object("NODE", "floor")["translation"] = json!([0, 0, -0.035 * 2.0]);
    let lowered = compile_and_draw(&folder, &scene, &["--camera", "low"]);
    scene.object("NODE", "floor")["translation"] = json!([0, 0, 0]);
    scene.object("MATERIAL", "floor")["displacementMap"] = json!({"src": "pit.png"});
    assert_close(&compile_and_draw(&folder, &scene, &["--camera", "low"]), &lowered, 0.5);
    assert!(!flat.difference(&lowered).passes());
}

#[test]
fn lines_and_points_are_drawn() {
    let folder = Folder::new();
    for (topology, least, most) in [("LINE_STRIP", 150, 400), ("POINT_LIST", 4, 4)] {
        let mut scene = sunlit(&folder, matte([1.0, 0.0, 0.0]));
        scene.object("MESH", "floor")["topology"] = topology.into();
        scene.object("NODE", "floor")["scale"] = json!([0.51, 0.51, 1]);
        let lit = compile_and_draw(&folder, &scene, &[]).0.pixels().filter(|pixel| pixel.0 == RED).count();
        assert!((least..=most).contains(&lit), "{lit} pixels of {topology}");
    }
}

#[test]
fn a_small_thing_far_from_the_origin_keeps_its_shape() {
    let folder = Folder::new();
    let images = [0.0, 10_000.0].map(|x| {
        let mut scene = SceneFile::new(&folder);
        scene
            .mesh("globe", &sphere(16), None)
            .root("globe", json!({"mesh": "globe", "translation": [x, 0, 0], "scale": [0.005, 0.005, 0.005]}));
        scene.camera("close", [x, -0.015, 0.0], [x, 0.0, 0.0]).object("CAMERA", "close")["perspective"]["near"] =
            0.001.into();
        compile_and_draw(&folder, &scene, &[])
    });
    assert_close(&images[1], &images[0], 0.1);
}

#[test]
fn culling_and_levels_of_detail_save_work_and_keep_the_image() {
    let (folder, mut random) = (Folder::new(), Random(3));
    let mut scene = SceneFile::new(&folder);
    scene.mesh("globe", &sphere(16), None).camera("view", [0.0, 0.0, 3.0], [10.0, 3.0, 0.0]);
    for index in 0..1500 {
        let (place, size) = ([random.between(-60.0, 60.0), random.between(-60.0, 60.0), 0.0], random.between(0.3, 1.5));
        scene.root(
            &format!("globe {index}"),
            json!({"mesh": "globe", "translation": place, "scale": [size, size, size]}),
        );
        if index % 10 == 0 {
            scene.add("DRIVER", &index.to_string(), json!({"node": format!("globe {index}"), "channel": "scale", "times": [0, 1], "values": [1, 1, 1, 2, 2, 2]}));
        }
    }
    folder.compile(scene.save(), &[]);
    let draw = |options: &[&str]| {
        let image = folder.draw([256; 2], &[options, &["--msaa", "4", "--stats", "stats.json"]].concat());
        (image, ["instances", "triangles"].map(|key| folder.stats()["drawn"][key].as_u64().unwrap()))
    };
    let (all, [all_instances, _]) = draw(&["--culling", "none", "--lod-error", "0"]);
    let (culled, [instances, triangles]) = draw(&["--lod-error", "0"]);
    let (simplified, [_, fewer_triangles]) = draw(&[]);
    assert!(culled == all);
    assert!(
        all_instances == 1500 && instances < 500 && fewer_triangles < triangles / 2,
        "{instances} {triangles} {fewer_triangles}"
    );
    simplified.assert_matches(&all);
}

#[test]
fn a_camera_without_a_far_plane_sees_for_ever() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([1.0, 0.0, 0.0]), 1e7);
    add_noon_sun(&mut scene);
    assert_eq!(compile_and_draw(&folder, &scene, &[]).at(0.5, 0.5), RED);
    scene.object("CAMERA", "above")["perspective"]["far"] = 1e6.into();
    assert_eq!(compile_and_draw(&folder, &scene, &[]).at(0.5, 0.5), [0; 3]);
}

#[test]
fn supersampling_brings_distant_bumps_closer_to_a_much_larger_image() {
    let folder = Folder::new();
    let slope = |texel: u32| (128.0 + 50.0 * (texel as f32 * std::f32::consts::TAU / 16.0).sin()) as u8;
    write_png(&folder, "bumps.png", [512, 512], |x, y| [slope(x), slope(y), 245]);
    let mut scene = floor_scene(&folder, json!({"normalMap": {"src": "bumps.png"}, "pbr": {"roughness": 0.4}}), 1.0);
    scene.object("MATERIAL", "floor")["pbr"]["albedo"] = json!([0.05, 0.05, 0.05]);
    scene.camera("low", [0.0, -2.0, 0.9], [0.0; 3]);
    scene.light("sun", json!({"sun": {"angle": 0, "strength": 2}}), [0.0, 2.0, 0.9], [0.0; 3]);
    folder.compile(scene.save(), &[]);

    let large = folder.draw([8 * SIDE; 2], &["--camera", "low"]);
    let mean_of_block = |x: u32, y: u32, channel: usize| {
        let linear = |i: u32| (f32::from(large.0[(8 * x + i % 8, 8 * y + i / 8)][channel]) / 255.0).powf(2.2);
        (255.0 * ((0..64).map(linear).sum::<f32>() / 64.0).powf(1.0 / 2.2)).round() as u8
    };
    let exact = Image(image::RgbImage::from_fn(SIDE, SIDE, |x, y| [0, 1, 2].map(|c| mean_of_block(x, y, c)).into()));
    let [plain, supersampled] =
        ["1", "4"].map(|samples| folder.draw([SIDE; 2], &["--camera", "low", "--msaa", samples]).difference(&exact));
    assert!(supersampled.mean < 0.5 * plain.mean, "{supersampled:?} against {plain:?}");
}
