//! AFF and NFF: geometry, includes, materials and faults.

mod animation;
mod corpus;
pub mod untidy;

use crate::compile::unpack::{Placed, Unpacked, instances, surface_points};
use crate::support::*;
use glam::Vec3;
use serde_json::json;

/// Looks down on the origin from 4 above it, and sees from -2 to 2 there.
const FROM_ABOVE: &str = "v from 0 0 4 at 0 0 0 up 0 1e-3 1 angle 53.13 hither 0.1 resolution 4096 4096\n";
const TRIANGLE: &str = "p 3 0 0 0 1 0 0 0 1 0\n";

/// Uses every command but `i`.
const EVERYTHING: &str = "% A comment\nb 0.1 0.2 0.3\nv\nfrom 0 1 5\nat 0 0 0\nup 0 1 0\nangle 45\nhither .1\n\
resolution 80 60\nam 0.5 0.5 0.5\na 0 1 10\nd 1\nl 1 2 3\nla lamp 0 3 0 1 1 1\nf 1 0 0 0.5 0.5 10 0 0\ns 0 0 0 1\n\
c 0 0 0 1 0 1 0 0.5\np 5\n0 0 0\n2 0 0\n2 2 0\n1 1 0\n0 2 0\npp 3\n0 0 0 0 0 1\n1 0 0 0 0 1\n0 1 0 0 0 1\n\
fm 0.1 0.1 0.1 0.5 0.5 0.5 0 0 0 1 0.5 1.5\nxs 1 2 1 0 1 0 90 1 0 0\n{\ntt t.ppm 0 0 0 0 0 1 0 0 1 0 0 1 0 0 1\n\
ttp t.ppm 0 0 0 0 0 1 0 0 1 0 0 0 0 1 1 0 0 1 0 0 0 1 0 1\n}\nx spin {\nm vertices 3 0 0 0 1 0 0 0 1 0\n\
normals 1 0 0 1\ntexturecoords 1 t.ppm 0 0\ntriangles 1 0 1 2 0 0 0 0 0 0\n}\n\
tpa 2\n0 0 0 0 0 0 1 1 0 0 0 0 1 0 1 0 0 0 1\n1 0 0 1 0 0 1 1 0 1 0 0 1 0 1 1 0 0 1\n\
k lamp { transl 4 -1 0 3 0 0 0 0 0 0 3 0 0 0 0 1 1 3 0 0 0 0 2 1 3 0 0 0 0 }\n\
k spin {\nrot 4 -1 0 1 0 0 0 0 0 0 0 1 0 0 0 0 0 1 0 1 0 90 0 0 0 2 0 1 0 90 0 0 0\nvisibility 1 0.5 0\n}\n";

/// Red and green above blue and white, four texels each.
fn write_quadrants(folder: &Folder) {
    let colors = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255; 3]];
    let texels = (0..64).flat_map(|i: usize| colors[i / 32 * 2 + i % 8 / 4]);
    folder.write("t.ppm", b"P6\n# \xe5\n8 8\n255\n".iter().copied().chain(texels).collect::<Vec<u8>>());
}

fn compiled(text: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    write_quadrants(&folder);
    folder.compile(folder.write("scene.aff", text), &[]);
    folder
}

/// Every triangle in the world.
fn triangles(folder: &Folder) -> Vec<[Vec3; 3]> {
    let pak = folder.pak();
    let of_instance = |placed: &Placed| {
        let local = Unpacked::mesh(&pak, placed.batch.mesh as usize);
        local
            .triangles(0)
            .into_iter()
            .map(|corners| corners.map(|c| placed.world.transform_point3(c)))
            .collect::<Vec<_>>()
    };
    instances(&pak, 0.0).iter().flat_map(of_instance).collect()
}

/// Compares with a Scene'72 mat, turned and off centre on a floor, under `light`.
pub fn assert_draws_as_twin(folder: &Folder, [floor, mat]: [[f32; 3]; 2], light: serde_json::Value, from: [f32; 3]) {
    let twin = Folder::new();
    let mut scene = SceneFile::new(&twin);
    let turn = glam::Quat::from_rotation_z(30f32.to_radians()).to_array();
    for (name, albedo) in [("floor", floor), ("mat", mat)] {
        scene.add("MATERIAL", name, json!({"lambertian": {"albedo": albedo}})).mesh(name, &square(), Some(name));
    }
    scene
        .root("floor", json!({"mesh": "floor", "scale": [2, 2, 2]}))
        .root("mat", json!({"mesh": "mat", "scale": [0.6, 0.6, 1], "rotation": turn, "translation": [1, 1, 0.01]}))
        .light("light", light, from, [0.0; 3])
        .camera("camera", [2.0, -4.0, 3.0], [0.0; 3]);
    twin.compile(scene.save(), &[]);
    folder.draw([128, 128], &[]).assert_matches(&twin.draw([128, 128], &[]));
}

#[test]
fn draws_as_its_twin() {
    // The light is as far as a sun, and of 1 / 0.65, under which an albedo is its colour decoded from sRGB.
    let floor = "p 4 -2 0 2  2 0 2  2 0 -2  -2 0 -2";
    let aff = compiled(format!(
        "v from 2 3 4 at 0 0 0 up 0 1 0 angle 57.296 hither 0.1 resolution 4096 4096\nl 0 1000 0 1.5385 1.5385 1.5385\n\
         f 0.5 0.5 0.5 1 0 0 0 0\n{floor}\nf 0.5 0 0 1 0 0 0 0\nxs 0.3 1 0.3 0 1 0 30 1 0.01 -1 {{ {floor} }}"
    ));
    let sun = json!({"sun": {"angle": 0, "strength": 4.833}});
    assert_draws_as_twin(&aff, [[0.214; 3], [0.214, 0.0, 0.0]], sun, [0.0, 0.0, 1.0]);
}

#[test]
fn ambient_images_are_upright_and_colours_are_display_values() {
    let image = compiled(format!(
        "{FROM_ABOVE}b 0.2 0.4 0.6 am 2 2 2 l 0 0 9\nfm 0.25 0.25 0.25 0 0 0 0 0 0 0 0 0\n\
         m vertices 4 -1 -1 0 1 -1 0 1 1 0 -1 1 0 texturecoords 4 t.ppm 0 1 1 1 1 0 0 0\ntriangles 2 0 1 2 0 1 2 0 2 3 0 2 3"
    ))
    .draw([64, 64], &[]);
    assert_color(image.at(0.05, 0.05), [51, 102, 153], 1);
    assert_color(image.at(0.375, 0.375), [128, 0, 0], 6);
    assert_color(image.at(0.625, 0.375), [0, 128, 0], 6);
    assert_color(image.at(0.375, 0.625), [0, 0, 128], 6);
}

#[test]
fn a_concave_polygon_keeps_its_area_and_its_side() {
    let triangles = triangles(&compiled(format!("{FROM_ABOVE}p 8 0 3 0 0 0 0 3 0 0 3 3 0 2 3 0 2 1 0 1 1 0 1 3 0")));
    let areas: Vec<f32> = triangles.iter().map(|&[a, b, c]| (b - a).cross(c - a).z / 2.0).collect();
    assert!(areas.iter().all(|&area| area > 0.0), "{areas:?}");
    assert_eq!((areas.len(), areas.iter().sum::<f32>()), (6, 7.0));
}

#[test]
fn solids_enclose_their_volumes() {
    let pi = std::f32::consts::PI;
    let cases = [
        ("tet 0 0 0 1", 0.5132),
        ("hex 0 0 0 1", 1.5396),
        ("oct 0 0 0 1", 1.3333),
        ("dod 0 0 0 1", 2.7852),
        ("f 1 1 1 t.ppm\ntess 4\ns 5 0 0 1 2 3", 8.0 * pi),
        ("s 0 0 0 -1", -4.0 * pi / 3.0),
        // The open end is level with the origin, so it adds nothing to the sum.
        ("c\n0 0 3 0\n0 0 0 2", 4.0 * pi),
    ];
    for (text, expected) in cases {
        let volume: f32 = triangles(&compiled(text)).iter().map(|&[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
        assert!((volume / expected - 1.0).abs() < 0.01, "{text}: {volume}");
    }
}

#[test]
fn y_up_is_turned_and_z_up_is_left() {
    for (up, expected) in [("0 1 0", Vec3::new(1.0, -3.0, 2.0)), ("-1 -1 1", Vec3::new(1.0, 2.0, 3.0))] {
        let folder = compiled(format!("v from 9 0 0 at 0 0 0 up {up}\ns 1 2 3 0.001"));
        let points = surface_points(&folder.pak(), 0.0);
        assert!(!points.is_empty() && points.iter().all(|(_, point)| point.distance(expected) < 0.002), "{up}");
    }
}

#[test]
fn faces_merge_by_material_and_shapes_share_meshes() {
    let (red, blue) = ("f 1 0 0 1 0 0 0 0\n", "f 0 0 1 1 0 0 0 0\n");
    let other = "p 3 0 0 1 2 0 1 0 2 1\n";
    let shapes = "s 0 0 0 1 s 3 0 0 2 c 0 0 0 2 0 0 1 1 c 1 0 0 1 5 0 0 2";
    let pak = compiled(format!("{red}{TRIANGLE}{blue}{TRIANGLE}{red}{other}{shapes}")).pak();
    assert_eq!((pak.tables().meshes.len(), pak.tables().instance_count()), (4, 6));
}

#[test]
fn includes_are_instances_in_the_current_material() {
    let folder = Folder::new();
    folder.write("shape.aff", TRIANGLE);
    folder.write("green.aff", "f 0 1 0 1 0 0 0 0");
    let at = |x: u32| format!("xs 1 1 1 0 0 1 0 {x} 0 0{{i 0 shape.aff}}\n");
    let text = [&at(0), "i 0 green.aff ", &at(1), "f 1 0 0 1 0 0 0 0\n", &at(2), "i 0 green.aff ", &at(3)].concat();
    folder.compile(folder.write("scene.aff", text + "i 1 absent.aff d 2 i 2 shape.aff i 3 absent.aff"), &[]);
    let pak = folder.pak();
    let tables = pak.tables();
    let count = |lit: [bool; 3]| -> u32 {
        let has_color = |batch: &&s72_pak::Batch| {
            [0, 1, 2].map(|channel| tables.materials[batch.material as usize].albedo[channel] > 0.0) == lit
        };
        tables.batches.iter().filter(has_color).map(|batch| batch.instances.count).sum()
    };
    assert_eq!([[true; 3], [true, false, false], [false, true, false]].map(count), [1, 1, 3]);
    assert_eq!(tables.meshes.len(), 1);
}

#[test]
fn runaway_includes_are_refused_and_deep_groups_are_not() {
    let folder = Folder::new();
    for level in 0..64 {
        folder.write(&format!("{level}.aff"), format!("i 0 {0}.aff\ni 0 {0}.aff", level + 1));
    }
    folder.write("64.aff", TRIANGLE);
    folder.s72c(&["0.aff"]).fails_with("instances");
    folder.write("64.aff", "i 0 63.aff");
    folder.s72c(&["0.aff"]).fails_with("63.aff -> 64.aff -> 63.aff");

    let deep = compiled(["xs 1 1 1 0 0 1 0 0 0 0 {\n".repeat(50_000), TRIANGLE.into(), "}".repeat(50_000)].concat());
    assert_eq!(deep.pak().tables().triangle_count(), 1);
}

#[test]
fn faults_are_named_and_placed() {
    let cases = [
        ("s 0 0 0 1\nresoluton 1 1", "did you mean \"resolution\"", ":2:1"),
        ("s 0 0 0 1\ns 0 0 zero 1", "expected a number, found `zero`", ":2:7"),
        ("s 0 0 0 1e99", "not a finite number", ":1:9"),
        ("p 4000000000\n0 0 0", "but the file ends", ":2:6"),
        ("p 2 0 0 0 1 1 1", "2 vertices are too few", ":1:3"),
        ("m vertices 1 0 0 0\ntriangles 1 0 0 1", "index 1 is past", ":2:17"),
        ("s 0 0 0 1\nx open {", "to close this group", ":2:1"),
        ("s 0 0 0 1 }", "closes no group", ":1:11"),
        ("c 1 1 1 1 1 1 1 2", "the same point", ":1:1"),
        ("v from 0 0 0 at 0 1 0 up 0 1 0", "the view has no direction", ":1:1"),
        ("i 0 one.aff\ntt two.ppm 0 0 0 0 0 1 0 0 0 0 0 1 0 0 0", "one.aff", "two.ppm"),
    ];
    let folder = Folder::new();
    for (text, words, place) in cases {
        folder.write("bad.aff", text);
        folder.s72c(&["check", "bad.aff"]).fails_with(words).says(place);
    }
}

#[test]
fn each_kind_of_compromise_is_reported_once() {
    let folder = Folder::new();
    let glass = |red: u32| format!("f {red} 1 1 0.1 0.1 9 0.5 1.5\n{TRIANGLE}x nameless {{ {TRIANGLE} }}\n");
    let text = glass(0) + &glass(1) + "k unused { visibility 1 0 0 }\npb 1 2 3";
    let messages = folder.compile(folder.write("scene.aff", text), &[]).stderr;
    for words in ["mirror reflections", "without refraction", "stands still", "nothing uses", "NURBS"] {
        assert_eq!(messages.matches(words).count(), 1, "{words}: {messages}");
    }
}

#[test]
fn encodings_give_the_same_pak() {
    let folder = Folder::new();
    write_quadrants(&folder);
    untidy::assert_encodings_agree(&folder, "scene.aff", EVERYTHING);
}

#[test]
fn damaged_files_never_panic() {
    let folder = Folder::new();
    write_quadrants(&folder);
    untidy::assert_survives_damage(&folder, "scene.aff", "scene.aff", EVERYTHING);
}
