//! Stills and radiance files, against closed forms and brute-force integrals.

use super::environment::add_sky;
use super::lights::{karis, karis_with_k};
use super::*;
use image::Rgb32FImage;
use std::f32::consts::{FRAC_PI_2, PI};

const SMALL: u32 = 32;

/// Draws `scene.pak` to a file of this name.
#[track_caller]
fn draw_radiance(folder: &Folder, file: &str, side: u32, options: &[&str]) -> Rgb32FImage {
    let side = side.to_string();
    let fixed = ["scene.pak", "--screenshot", file, "--drawing-size", &side, &side];
    folder.s72play(&[&fixed, options].concat(), "").succeeds();
    image::open(folder.path(file)).unwrap().into_rgb32f()
}

#[track_caller]
fn still(folder: &Folder, side: u32, samples: u32) -> Rgb32FImage {
    draw_radiance(folder, "still.exr", side, &["--samples", &samples.to_string()])
}

/// For each pixel of a [`floor_scene`], the green that was drawn and that which `radiance` gives at its middle.
fn pairs(drawn: &Rgb32FImage, reach: f32, radiance: impl Fn(Vec3) -> f32) -> Vec<(f32, f32)> {
    let along = |pixel: u32| ((2 * pixel + 1) as f32 / drawn.width() as f32 - 1.0) * reach;
    drawn.enumerate_pixels().map(|(x, y, pixel)| (pixel[1], radiance(Vec3::new(along(x), -along(y), 0.0)))).collect()
}

/// The sum of the errors, and the error of the sum, as shares of the right sum.
fn errors(pairs: &[(f32, f32)]) -> (f32, f32) {
    let sum = |of: fn(&(f32, f32)) -> f32| pairs.iter().map(of).sum::<f32>();
    (sum(|(drawn, exact)| (drawn - exact).abs()) / sum(|it| it.1), (sum(|it| it.0) / sum(|it| it.1) - 1.0).abs())
}

fn white_metal(roughness: f32) -> Value {
    json!({"pbr": {"albedo": [1, 1, 1], "metalness": 1, "roughness": roughness}})
}

/// What [`white_metal`] reflects of the sky along one direction.
fn under_sky(roughness: f32, to_eye: Vec3, to_light: Vec3) -> f32 {
    karis_with_k(Vec3::ONE, [1.0, roughness, roughness * roughness / 2.0], to_eye, to_light).y
}

#[test]
fn a_white_furnace_hides_what_loses_no_light() {
    let folder = Folder::new();
    for material in [matte([1.0; 3]), white_metal(0.0), json!({"mirror": {}})] {
        let mut scene = SceneFile::new(&folder);
        add_sky(&folder, &mut scene, |_| [255; 3]);
        scene.add("MATERIAL", "white", material).mesh("globe", &sphere(48), Some("white"));
        scene.root("globe", json!({"mesh": "globe"})).camera("view", [0.0, -2.5, 0.0], [0.0; 3]);
        folder.compile(scene.save(), &[]);
        let drawn = draw_radiance(&folder, "still.exr", SMALL, &["--samples", "16", "--stats", "stats.json"]);
        assert_eq!(folder.stats()["drawn"]["instances"], 1);
        // At the silhouette, a few smooth normals face away from the eye.
        let is_white = |value: &&f32| (**value - 1.0).abs() < 0.005;
        assert!(
            drawn.iter().all(|&value| value < 1.005) && drawn.iter().filter(is_white).count() * 100 > drawn.len() * 97
        );
    }
}

#[test]
fn a_rough_metal_in_a_white_furnace_shows_its_albedo() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, white_metal(1.0), 1.0);
    add_sky(&folder, &mut scene, |_| [255; 3]);
    folder.compile(scene.save(), &[]);
    // At roughness 1, D is 1 / pi and k is 1 / 2, so the integral has a closed form.
    let albedo = |point: Vec3| 2.0 * (1.0 - 2_f32.ln()) / (1.0 + (eye(1.0) - point).normalize().z);
    let (noise, bias) = errors(&pairs(&still(&folder, SMALL, 256), 1.0, albedo));
    assert!(noise < 0.01 && bias < 0.002, "{noise} {bias}");
}

#[test]
fn a_small_sun_in_any_face_of_a_turned_sky_is_found() {
    const ROUGHNESS: f32 = 0.6;
    const SUN: f32 = 2000.0;
    let (folder, toward_sun) = (Folder::new(), Vec3::new(0.3, 0.5, 1.0).normalize());
    // Through the middle of the texel (40, 12) of each face of 64, by the cube map table of Vulkan's specification.
    let (s, t) = (81.0 / 64.0 - 1.0, 25.0 / 64.0 - 1.0);
    let through = [[1.0, -t, -s], [-1.0, -t, s], [s, 1.0, t], [s, -1.0, -t], [s, -t, 1.0], [-s, -t, -1.0]];
    for (face, direction) in (0..).zip(through.map(Vec3::from)) {
        // In RGBE, 1 is about (128, 129), and 2000 is (250, 139).
        let texel = |x, y| if (x, y) == (40, 64 * face + 12) { [250, 250, 250, 139] } else { [0; 4] }.into();
        image::RgbaImage::from_fn(64, 384, texel).save(folder.path("sky.png")).unwrap();
        let mut scene = floor_scene(&folder, white_metal(ROUGHNESS), 1.0);
        let turn = glam::Quat::from_rotation_arc(direction.normalize(), toward_sun).to_array();
        scene.add("ENVIRONMENT", "sky", json!({"radiance": {"src": "sky.png", "type": "cube", "format": "rgbe"}}));
        scene.root("sky", json!({"environment": "sky", "rotation": turn}));
        folder.compile(scene.save(), &[]);
        let irradiance = SUN * (2.0 / 64.0_f32).powi(2) / direction.length().powi(3);
        let exact = |point: Vec3| irradiance * under_sky(ROUGHNESS, (eye(1.0) - point).normalize(), toward_sun);
        let (noise, bias) = errors(&pairs(&still(&folder, SMALL, 32), 1.0, exact));
        assert!(noise < 0.03 && bias < 0.015, "face {face}: {noise} {bias}");
    }
}

#[test]
fn the_error_under_an_uneven_sky_falls_with_the_samples() {
    const ROUGHNESS: f32 = 0.7;
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, white_metal(ROUGHNESS), 1.0);
    add_sky(&folder, &mut scene, |face| [if face == 0 { 255 } else { 0 }; 3]);
    folder.compile(scene.save(), &[]);
    let sky: Vec<Vec3> = disc_directions(Vec3::Z, FRAC_PI_2, 20_000).collect();
    let exact = |point: Vec3| {
        let lit = sky.iter().filter(|direction| direction.x > direction.y.abs().max(direction.z));
        lit.map(|&to_light| under_sky(ROUGHNESS, (eye(1.0) - point).normalize(), to_light)).sum::<f32>() * 2.0 * PI
            / sky.len() as f32
    };
    let [few, some, many] = [4, 32, 256].map(|samples| errors(&pairs(&still(&folder, 16, samples), 1.0, exact)));
    // Faster than with random samples, whose error would fall to 0.35 each time.
    assert!(some.0 < few.0 / 3.0 && many.0 < some.0 / 3.0 && many.1 < 0.01, "{few:?} {some:?} {many:?}");
}

/// A floor, and at each of these heights a sheet that covers all of x below its edge. The camera sees through the sheets.
fn under_edges<'a>(folder: &'a Folder, edges: &[(f32, f32)]) -> SceneFile<'a> {
    let mut scene = floor_scene(folder, matte([1.0; 3]), 1.0);
    for &(edge, height) in edges {
        let sheet = json!({"mesh": "floor", "translation": [edge - 2.0, 0, height], "rotation": [1, 0, 0, 0], "scale": [2, 2, 1]});
        scene.root(&format!("sheet at {height}"), sheet);
    }
    scene
}

#[test]
fn the_penumbra_of_a_straight_edge_under_a_disc_is_a_circular_segment() {
    const RADIUS: f32 = 0.15;
    const HEIGHT: f32 = 4.0;
    let folder = Folder::new();
    let mut scene = under_edges(&folder, &[(0.0, HEIGHT)]);
    scene.light(
        "sun",
        json!({"sun": {"angle": 2.0 * RADIUS, "strength": PI}, "shadow": 512}),
        [0.0, 0.0, 1.0],
        [0.0; 3],
    );
    folder.compile(scene.save(), &[]);
    // By Nusselt's analogue, the irradiance is the lit area of the sun's disc as projected on the floor. The edge cuts
    // that along an ellipse, which leaves a circular segment and a sliver between the two.
    let exact = |point: Vec3| {
        let (sine, slope) = (RADIUS.sin(), point.x / HEIGHT);
        let half_chord = (1.0 - (RADIUS.cos() * slope.hypot(1.0)).powi(2)).max(0.0).sqrt();
        let segment = |radius: f32| {
            radius * radius * (half_chord / radius).min(1.0).asin()
                - half_chord * (radius * radius - half_chord * half_chord).max(0.0).sqrt()
        };
        let beyond = (segment(sine) - segment(1.0) * slope.abs() / slope.hypot(1.0)) / (PI * sine * sine);
        if slope < 0.0 { beyond } else { 1.0 - beyond }
    };
    let worst = |drawn| {
        pairs(&drawn, 1.0, exact).iter().map(|(drawn, exact)| (drawn - exact).abs()).max_by(f32::total_cmp).unwrap()
    };
    let [few, many] = [16, 256].map(|samples| worst(still(&folder, SMALL, samples)));
    assert!(many < 0.02 && many < few / 2.0, "{few} {many}");
}

#[test]
fn penumbrae_overlap_exactly_and_a_contact_shadow_survives_a_tiny_map() {
    // The low sheet's shadow is sharp, and ends within the wide penumbra of the high one.
    const EDGES: [(f32, f32); 2] = [(0.1, 1.2), (0.0, 0.05)];
    let (folder, light, radius) = (Folder::new(), Vec3::new(0.0, 0.1, 2.2), 0.6);
    for kind in ["sphere", "spot"] {
        let mut scene = under_edges(&folder, &EDGES);
        let mut shape = json!({"radius": radius, "power": 100});
        if kind == "spot" {
            (shape["fov"], shape["blend"]) = (1.4.into(), 0.into());
        }
        scene.light("lamp", json!({kind: shape, "shadow": 16}), light.into(), [0.0; 3]);
        folder.compile(scene.save(), &[]);
        let exact = |point: Vec3| {
            let (to_light, distance) = (light - point).normalize_and_length();
            let is_clear = |ray: Vec3| EDGES.iter().all(|(edge, height)| point.x + ray.x * height / ray.z > *edge);
            let lit =
                over_disc(to_light, (radius / distance).asin(), |ray| Vec3::splat(ray.z * f32::from(is_clear(ray))));
            lit.y * 100.0 / (4.0 * PI * distance * distance) / PI
        };
        let [real_time, still] = [draw_radiance(&folder, "frame.exr", 128, &[]), still(&folder, 128, 128)];
        let [real_time, still] = [real_time, still].map(|drawn| errors(&pairs(&drawn, 1.0, exact)).0);
        assert!(still < 0.025 && still < real_time / 3.0, "{kind}: {still} against {real_time}");
    }
}

#[test]
fn a_wide_light_in_a_glossy_floor_matches_the_integral() {
    let (folder, light, radius) = (Folder::new(), Vec3::new(0.5, 0.2, 1.2), 1.1);
    for shadow in [0, 64] {
        let mut scene = floor_scene(&folder, white_metal(0.4), 2.0);
        scene.light(
            "lamp",
            json!({"sphere": {"radius": radius, "power": 20}, "shadow": shadow}),
            light.into(),
            [0.0; 3],
        );
        folder.compile(scene.save(), &[]);
        let exact = |point: Vec3| {
            let (to_light, distance) = (light - point).normalize_and_length();
            let response = |to_light| karis(Vec3::ONE, 1.0, 0.4, (eye(2.0) - point).normalize(), to_light);
            over_disc(to_light, (radius / distance).asin(), response).y * 20.0 / (4.0 * PI * distance * distance)
        };
        let (noise, bias) = errors(&pairs(&still(&folder, SMALL, 256), 2.0, exact));
        assert!(noise < 0.025 && bias < 0.01, "with a map of {shadow}: {noise} {bias}");
    }
}

#[test]
fn a_glossy_floor_comes_to_show_which_part_of_a_light_is_hidden() {
    const EDGE: (f32, f32) = (0.0, 1.0);
    let (folder, light, radius) = (Folder::new(), Vec3::new(0.0, 0.0, 1.8), 0.5);
    let mut scene = under_edges(&folder, &[EDGE]);
    *scene.object("MATERIAL", "floor") = json!({"type": "MATERIAL", "name": "floor", "pbr": white_metal(0.3)["pbr"]});
    scene.light("lamp", json!({"sphere": {"radius": radius, "power": 20}, "shadow": 128}), light.into(), [0.0; 3]);
    folder.compile(scene.save(), &[]);
    let exact = |point: Vec3| {
        let (to_light, distance) = (light - point).normalize_and_length();
        let is_clear = |ray: Vec3| f32::from(point.x + ray.x * EDGE.1 / ray.z > EDGE.0);
        let response = |ray| karis(Vec3::ONE, 1.0, 0.3, (eye(1.0) - point).normalize(), ray) * is_clear(ray);
        over_disc(to_light, (radius / distance).asin(), response).y * 20.0 / (4.0 * PI * distance * distance)
    };
    let [few, many] = [16, 256].map(|samples| errors(&pairs(&still(&folder, 48, samples), 1.0, exact)).0);
    assert!(many < 0.06 && many < few / 3.0, "{few} {many}");
}

#[test]
fn a_shade_just_outside_a_spots_cone_hides_part_of_it() {
    const EDGE: (f32, f32) = (-0.25, 2.4);
    let (folder, light, radius) = (Folder::new(), Vec3::new(0.0, 0.0, 3.0), 0.5);
    let mut scene = under_edges(&folder, &[EDGE]);
    let spot = json!({"radius": radius, "power": 100, "fov": 0.5, "blend": 0});
    scene.light("lamp", json!({"spot": spot, "shadow": 256}), light.into(), [0.0; 3]);
    folder.compile(scene.save(), &[]);
    let lit = |ray: Vec3| Vec3::splat(ray.z * f32::from(ray.x * EDGE.1 / ray.z > EDGE.0));
    let share = over_disc(Vec3::Z, (radius / light.z).asin(), lit).y;
    let drawn = still(&folder, 33, 128)[(16, 16)][1] / (100.0 / (4.0 * PI * light.z * light.z) / PI);
    assert!(share < 0.9 && (drawn - share).abs() < 0.02, "{drawn} against {share}");
}

#[test]
fn bumps_are_averaged_after_shading_and_radiance_before_clamping() {
    let folder = Folder::new();
    // Ridges much finer than a pixel, whose two sides lean 45 degrees toward and away from a low sun.
    write_png(&folder, "ridges.png", [4096, 1], |x, _| [if x / 32 % 2 == 0 { 218 } else { 38 }, 128, 218]);
    let mut material = matte([1.0; 3]);
    material["normalMap"] = json!({"src": "ridges.png"});
    let mut scene = floor_scene(&folder, material, 1.0);
    let toward_sun = Vec3::new(1.0, 0.0, 0.2).normalize();
    scene.light("sun", json!({"sun": {"angle": 0, "strength": 1.8 * PI}}), toward_sun.into(), [0.0; 3]);
    folder.compile(scene.save(), &["--textures", "raw"]);
    let lit_side = 1.8 * toward_sun.dot(Vec3::new(1.0, 0.0, 1.0).normalize());
    assert!(lit_side > 1.4);
    assert_color(folder.draw([4; 2], &["--samples", "256"]).at(0.4, 0.4), [srgb(lit_side / 2.0); 3], 3);
}

/// A grey floor with a radiance of 4, seen with bars at either side.
fn bright_floor() -> Folder {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([0.5; 3]), 1.0);
    scene.light("sun", json!({"sun": {"angle": 0, "strength": 8.0 * PI}}), [0.0, 0.0, 1.0], [0.0; 3]);
    folder.compile(scene.save(), &[]);
    folder
}

#[test]
fn radiance_files_come_before_the_exposure_and_the_tone_map() {
    let folder = bright_floor();
    for file in ["out.exr", "out.HDR"] {
        for method in [&[][..], &["--msaa", "4"], &["--samples", "3"]] {
            let options = [method, &["--exposure", "-3", "--tone-map", "aces", "--drawing-size", "24", "8"]].concat();
            let drawn = draw_radiance(&folder, file, 8, &options);
            assert!(drawn[(12, 4)].0.iter().all(|value| (value / 4.0 - 1.0).abs() < 0.01), "{:?}", drawn[(12, 4)]);
            assert_eq!(drawn[(2, 4)].0, [0.0; 3]);
        }
    }
    let picture = folder.draw([8; 2], &["--samples", "3", "--exposure", "-1", "--tone-map", "reinhard"]);
    assert_color(picture.at(0.5, 0.5), [srgb(2.0 / 3.0); 3], 1);
    folder.s72play(&["scene.pak", "--screenshot", "nowhere/out.exr"], "").fails_with("cannot write");
}

#[test]
fn a_script_may_save_a_frame_both_ways() {
    let folder = bright_floor();
    for method in [&[][..], &["--samples", "2"]] {
        let options = [&["scene.pak", "--headless", "--exposure", "-3", "--drawing-size", "8", "8"], method].concat();
        folder.s72play(&options, "0 AVAILABLE\n0 SAVE a.exr\n0 SAVE a.png\n0 SAVE b.exr\n").succeeds();
        assert_color(Image::open(folder.path("a.png")).at(0.5, 0.5), [srgb(0.5); 3], 1);
        assert_eq!(folder.read("a.exr"), folder.read("b.exr"));
    }
}

#[test]
fn the_number_of_samples_must_be_one_that_can_be_drawn() {
    let folder = bright_floor();
    for samples in ["0", "-1", "65537", "many"] {
        assert_eq!(folder.s72play(&["scene.pak", "--samples", samples], "").says("--samples").status, 2);
    }
    let huge = ["scene.pak", "--samples", "2", "--drawing-size", "1", "4294967295", "--screenshot", "out.png"];
    folder.s72play(&huge, "").fails_with("cannot make");
}

#[test]
fn progress_shows_only_on_a_terminal() {
    let folder = bright_floor();
    let arguments = ["scene.pak", "--samples", "5", "--drawing-size", "8", "8", "--screenshot", "out.png"];
    assert_eq!(folder.s72play(&arguments, "").succeeds().stderr, "");
    let mut on_terminal = std::process::Command::new("script");
    on_terminal
        .current_dir(&folder)
        .env("PLAYER", programs().join("s72play"))
        .env("XDG_CACHE_HOME", folder.path(".cache"));
    let printed = Outcome::of(on_terminal.args(["-qec", &format!("\"$PLAYER\" {}", arguments.join(" ")), "log"]), "")
        .succeeds()
        .stdout;
    assert!(printed.contains("sample 1 of 5") && printed.ends_with("  \r"), "{printed:?}");
}

/// Released paks, with every kind of light, material and mesh between them.
const GOLDEN: [&str; 3] = ["v1-features.pak", "v1-plain.pak", "v1-skins.pak"];

#[test]
fn a_still_of_a_golden_pak_is_always_the_same_and_close_to_its_frame() {
    let folder = Folder::new();
    for pak in GOLDEN {
        folder.write("scene.pak", std::fs::read(repository().join("format-spec/golden").join(pak)).unwrap());
        let [few, many] = ["2", "32"].map(|samples| {
            let drawn = folder.draw([SIDE; 2], &["--samples", samples, "--time", "0.5", "--stats", "stats.json"]);
            (drawn, folder.stats())
        });
        assert_eq!(few.1["peak_gpu_bytes"].as_u64().unwrap(), many.1["peak_gpu_bytes"]);
        let counts = ["frame_ms", "gpu_ms"].map(|key| many.1[key].as_array().unwrap().len());
        assert_eq!((counts, &many.1["samples_drawn"]), ([1, 1], &json!(32)));
        // Dim enough that nothing burns out, where a still rightly differs.
        let [still, frame] = [["--samples", "16"], ["--msaa", "4"]]
            .map(|it| folder.draw([256; 2], &[it[0], it[1], "--time", "0.5", "--exposure", "-2"]));
        still.assert_matches(&frame);

        // Whatever was drawn before it.
        let mut player = folder.live_player([SIDE; 2], &["--samples", "32"]);
        player.draw(0.25);
        assert!(player.draw(0.25) == many.0, "{pak}");
        player.running.finish();
    }
}

#[test]
fn other_devices_draw_the_same_still() {
    let folder = Folder::new();
    let mut scene = under_edges(&folder, &[(0.0, 0.5)]);
    *scene.object("MATERIAL", "floor") = json!({"type": "MATERIAL", "name": "floor", "pbr": {"roughness": 0.4}});
    add_sky(&folder, &mut scene, |face| [20 * face as u8; 3]);
    scene.light("lamp", json!({"sphere": {"radius": 0.2, "power": 20}, "shadow": 64}), [0.3, 0.0, 1.5], [0.0; 3]);
    folder.compile(scene.save(), &[]);
    let draw = || folder.draw([SMALL; 2], &["--samples", "8"]);
    let on_lavapipe = draw();
    for profile in PRETEND_GPUS {
        folder.pretend(profile, "");
        assert_close(&draw(), &on_lavapipe, 0.2);
    }
    if cfg!(chromium) {
        folder.use_drivers(&[Driver::SwiftShader]);
        assert_close(&draw(), &on_lavapipe, 1.0);
    }
}
