//! Lightmetrica's YAML scenes.

use crate::aff::{assert_draws_as_twin, untidy};
use crate::compile::unpack::instances;
use crate::support::*;
use glam::{Affine3A, Vec3};
use serde_json::json;
use std::f32::consts::PI;

/// Left open for more assets. The quad lies from -1 to 1 and faces +y.
const HEAD: &str = "lightmetrica:
  version: 1.1.0
  renderer: {type: pt, params: {max_num_vertices: 3}}
  assets:
    film: {interface: film, type: hdr, params: {w: 64, h: 64}}
    eye: {interface: Sensor, type: pinhole, params: {film: film, fov: 57.296}}
    grey: {interface: bsdf, type: diffuse, params: {R: 0.5 0.5 0.5}}
    unused: {interface: texture, type: test}
    quad:
      interface: trianglemesh
      type: raw
      params:
        positions: >
          -1 0 1  1 0 1
          1 0 -1  -1 0 -1
        texcoords: 0 0 1 0 1 1 0 1
        faces: 0 1 2 0 2 3
";
const FROM_ABOVE: &str = "{id: main, sensor: eye, transform: {lookat: {eye: 0 1.83 0, center: 0 0 0, up: 0 0 -1}}}";
const OBJ: &str =
    "o a\nv -1 0 1\nv 1 0 1\nv 1 0 -1\nv -1 0 -1\nvn 0 1 0\nvt 0 0\nf 1/1/1 2/1/1 3/1/1 4/1/1\no b\nf 1 2 3\n";

fn scene(assets: &[&str], nodes: &[&str]) -> String {
    let lines = |prefix: &str, items: &[&str]| items.iter().map(|item| format!("{prefix}{item}\n")).collect::<String>();
    format!("{HEAD}{}  scene:\n    sensor: main\n    nodes:\n{}", lines("    ", assets), lines("      - ", nodes))
}

fn compiled(assets: &[&str], nodes: &[&str]) -> Folder {
    let folder = Folder::new();
    folder.write("quad.obj", OBJ);
    folder.compile(folder.write("scene.yml", scene(assets, nodes)), &[]);
    folder
}

fn varied_scene() -> String {
    let assets = [
        "glow: {interface: light, type: area, params: {Le: 1 2 3}}",
        "file: {interface: trianglemesh, type: assimp, params: {path: quad.obj, meshid: 1}}",
        "board: {interface: texture, type: checker, params: {scale: 4, color1: 1 0 0}}",
        "metal: {interface: bsdf, type: cook_torrance, params: {TexR: board, roughness: 0.2, k: 3 3 3}}",
        "glass: {interface: bsdf, type: flesnel, params: {R: 1 1 1, eta2: 1.5}}",
    ];
    let nodes = [
        FROM_ABOVE,
        "{light: glow, mesh: quad, transform: {translate: 0 3 0, rotate: {axis: 1 0 0, angle: 180}, scale: 1 1 2}}",
        "{mesh: quad, bsdf: metal, child: [{mesh: file, bsdf: glass}]}",
    ];
    scene(&assets, &nodes)
}

#[test]
fn draws_as_its_twin() {
    let yaml = compiled(
        &[
            "bulb: {interface: light, type: point, params: {Le: 9 9 9, position: 1 1 0}}",
            "red: {interface: bsdf, type: diffuse, params: {R: 0.8 0.1 0.1}}",
            "file: {interface: trianglemesh, type: assimp, params: {path: quad.obj, meshid: 0}}",
        ],
        &[
            "{id: spare, sensor: eye}",
            "{id: main, sensor: eye, transform: {lookat: {eye: 2 3 4, center: 0 0 0, up: 0 1 0}}}",
            "{light: bulb, transform: {translate: 0 1 0}}",
            "{mesh: quad, bsdf: grey, transform: {scale: 2 2 2}}",
            "{mesh: file, bsdf: red, transform: {translate: 1 0.01 -1, rotate: {axis: 0 2 0, angle: 30}, scale: .6 1 .6}}",
        ],
    );
    let bulb = json!({"sphere": {"radius": 0, "power": 36.0 * PI}});
    assert_draws_as_twin(&yaml, [[0.5; 3], [0.8, 0.1, 0.1]], bulb, [1.0, 0.0, 2.0]);
}

#[test]
fn an_area_light_lights_a_floor_as_the_integral_says() {
    let folder = compiled(
        &["glow: {interface: light, type: area, params: {Le: 4 4 4}}"],
        &[
            FROM_ABOVE,
            "{mesh: quad, bsdf: grey}",
            "{light: glow, mesh: quad, transform: {translate: 1 2 0, scale: 1 -1 0.5}}",
            "{id: up, sensor: eye, transform: {lookat: {eye: 1 1 0, center: 1 2 0, up: 0 0 1}}}",
        ],
    );
    let image = folder.draw([64, 64], &[]);
    for x in [-0.9, 0.0, 0.9] {
        let kernel = |i: u32| {
            let on_light = Vec3::new(((i % 100) as f32 + 0.5) / 50.0, 2.0, ((i / 100) as f32 + 0.5) / 100.0 - 0.5);
            4.0 / on_light.distance_squared(Vec3::X * x).powi(2)
        };
        let irradiance = 4.0 * 2.0 * (0..10_000).map(kernel).sum::<f32>() / 1e4;
        assert_color(image.at(0.5 + x / 2.0, 0.5), [srgb(0.5 * irradiance / PI); 3], 6);
    }
    assert_color(folder.draw([16, 16], &["--camera", "up", "--exposure=-3"]).at(0.5, 0.5), [srgb(0.5); 3], 1);
}

#[test]
fn textures_are_linear_with_v_up_under_a_directional_light() {
    let folder = Folder::new();
    let rows = (0..64).flat_map(|i| if i < 32 { [128, 0, 0] } else { [0, 0, 128] });
    folder.write("t.ppm", b"P6 8 8 255\n".iter().copied().chain(rows).collect::<Vec<u8>>());
    let assets = [
        "sun: {interface: light, type: directional, params: {Le: 3.1416 3.1416 3.1416, direction: 0 -2 0}}",
        "image: {interface: texture, type: bitmap, params: {path: t.ppm}}",
        "board: {interface: texture, type: checker, params: {scale: 2, color1: 0 1 0, color2: 0 0 0}}",
        "both: {interface: texture, type: binary_op, params: {tex1: image, tex2: board, op: max}}",
        "paint: {interface: bsdf, type: diffuse, params: {TexR: both}}",
    ];
    let text = scene(&assets, &[FROM_ABOVE, "{light: sun}", "{mesh: quad, bsdf: paint}"]);
    folder.compile(folder.write("scene.yml", text), &["--textures", "raw"]);
    let image = folder.draw([64, 64], &[]);
    assert_color(image.at(0.25, 0.25), [188, 0, 0], 2);
    assert_color(image.at(0.25, 0.75), [0, 255, 188], 2);
}

#[test]
fn an_environment_light_surrounds_the_scene() {
    let sky = "sky: {interface: light, type: env, params: {Le: 0.8 0.4 0.2}}";
    let floor = "{mesh: quad, bsdf: grey, transform: {scale: 0.5 0.5 0.5}}";
    let image = compiled(&[sky], &[FROM_ABOVE, "{light: sky}", floor]).draw([32, 32], &[]);
    assert_color(image.at(0.05, 0.05), [0.8, 0.4, 0.2].map(srgb), 2);
    assert_color(image.at(0.5, 0.5), [0.4, 0.2, 0.1].map(srgb), 2);
}

#[test]
fn an_angular_probe_has_plus_z_in_its_middle_and_a_thin_lens_is_a_pinhole() {
    let folder = Folder::new();
    // Red grows to the right and green upward.
    image::RgbImage::from_fn(256, 256, |x, y| [x as u8, 255 - y as u8, 0].into()).save(folder.path("p.png")).unwrap();
    let assets = [
        "probe: {interface: texture, type: bitmap, params: {path: p.png}}",
        "sky: {interface: light, type: env, params: {envmap: probe}}",
        "lens: {interface: sensor, type: thinlens, params: {film: film, fov: 10, lens_radius: 0.5}}",
    ];
    for (center, [u, v]) in [("0 0 1", [0.5, 0.5]), ("1 0 0", [0.75, 0.5]), ("0 -1 1", [0.5, 0.375])] {
        let eye =
            format!("{{id: main, sensor: lens, transform: {{lookat: {{eye: 0 0 0, center: {center}, up: 0 1 0}}}}}}");
        folder.compile(folder.write("scene.yml", scene(&assets, &[&eye, "{light: sky}"])), &[]);
        assert_color(folder.draw([33, 33], &[]).at(0.5, 0.5), [u, v, 0.0].map(srgb), 2);
    }
}

#[test]
fn children_inherit_column_major_matrices() {
    let tree = "{transform: {matrix: 2 0 0 0 1 2 0 0 0 0 2 0 1 2 3 1}, \
                child: [{child: [{mesh: quad, transform: {translate: 0 1 0}}]}]}";
    let placed = instances(&compiled(&[], &[FROM_ABOVE, tree]).pak(), 0.0);
    let expected = Affine3A::from_cols_array(&[2.0, 0.0, 0.0, 1.0, 0.0, 2.0, 0.0, -2.0, 0.0, 2.0, -3.0, 4.0]);
    assert!(placed[0].world.abs_diff_eq(expected, 1e-5), "{}", placed[0].world);
}

#[test]
fn faults_are_named_and_placed() {
    let folder = Folder::new();
    folder.write("bad.obj", "v 0 0 0\nv 1 x 0\n");
    let assets = [
        "bad: {interface: trianglemesh, type: obj, params: {path: bad.obj}}",
        "short: {interface: trianglemesh, type: raw, params: {positions: 0 0 0, faces: 0 0 1}}",
        "paint: {interface: bsdf, type: diffuse, params: {TexR: unused}}",
    ];
    let cases = [
        ("{mesh: quod}", "did you mean \"quad\"", "scene.yml:25:16"),
        ("{mesh: grey}", "`trianglemesh` is needed", "scene.yml:25:16"),
        ("{mesh: bad}", "cannot read `bad.obj`", "bad.obj:2:1"),
        ("{mesh: short}", "index 1 is past", "scene.yml:19:"),
        ("{mesh: quad, bsdf: paint}", "no texture of type `test`", "scene.yml:8:"),
        ("{transform: {scale: 2}}", "expected 3 numbers, found 1", "scene.yml:25:29"),
        ("&loop {child: [*loop]}", "inside the value", "scene.yml:25:24"),
        ("{mesh: quad]", "error[syntax]", "scene.yml:25:"),
    ];
    for (node, words, place) in cases {
        folder.write("scene.yml", scene(&assets, &[FROM_ABOVE, node]));
        folder.s72c(&["check", "scene.yml"]).fails_with(words).says(place);
    }
}

#[test]
fn aliases_that_double_64_times_are_refused() {
    let level = |n: u32| format!("&n{} {{child: [*n{n}, *n{n}]}}", n + 1);
    let nodes: Vec<String> = ["&n0 {mesh: quad}".into()].into_iter().chain((0..64).map(level)).collect();
    let folder = Folder::new();
    folder.write("scene.yml", scene(&[], &nodes.iter().map(String::as_str).collect::<Vec<_>>()));
    folder.s72c(&["scene.yml"]).fails_with("aliases repeat");
}

#[test]
fn encodings_give_the_same_pak() {
    let folder = Folder::new();
    folder.write("quad.obj", OBJ);
    untidy::assert_encodings_agree(&folder, "scene.yml", &varied_scene());
}

#[test]
fn damaged_files_never_panic() {
    let folder = Folder::new();
    folder.write("scene.yml", varied_scene());
    untidy::assert_survives_damage(&folder, "scene.yml", "quad.obj", OBJ);
    folder.write("quad.obj", OBJ);
    untidy::assert_survives_damage(&folder, "scene.yml", "scene.yml", &varied_scene());
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_bsdf_example_shows_three_spheres_under_its_strip_light() {
    let path = corpus("scenes/foreign/lightmetrica/003_bsdfs/scene.yml");
    let folder = Folder::new();
    assert_eq!(folder.compile(path, &[]).stderr.matches("warning[").count(), 4);
    let pak = folder.pak();
    assert_eq!(pak.tables().triangle_count(), 3846);
    // A radiance of 10 from 6 by 0.2.
    assert!((pak.tables().lights.iter().map(|light| light.color[0]).sum::<f32>() - 12.0).abs() < 1e-3);

    let image = folder.draw([200, 100], &[]);
    let [copper, sand, glass] = [(0.24, 0.52), (0.5, 0.38), (0.76, 0.5)].map(|(x, y)| image.at(x, y));
    assert!(copper[0] > copper[1] + 10 && sand[1] > sand[2] + 20 && glass[2] > glass[0] + 10);
    assert!(image.at(0.5, 0.69)[0] + 10 < image.at(0.5, 0.2)[0], "the middle sphere's shadow");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn examples_without_their_meshes_list_every_missing_file() {
    for example in corpus_files("scenes/foreign/lightmetrica/yaml-only", &["yml"]) {
        let text = std::fs::read_to_string(&example).unwrap();
        let outcome = Folder::new().s72c(&["check".as_ref(), example.as_os_str()]).fails_with("missing-file");
        // The cathedral declares this one and never uses it.
        let paths =
            text.lines().filter_map(|line| line.trim().strip_prefix("path: ")).filter(|&p| p != "Object__0.obj");
        assert!(paths.clone().count() > 0, "{} names no file", example.display());
        for path in paths {
            assert!(outcome.stderr.contains(path), "{path}: {}", outcome.stderr);
        }
    }
}
