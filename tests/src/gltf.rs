//! glTF and GLB.

mod cases;
mod choices;
mod compressed;
pub mod corpus;
pub mod damage;
mod errors;
pub mod file;
mod image_based;
mod lighting;
mod materials;
mod mutation;
mod nodes;
mod optimisers;

use crate::support::*;
use file::*;
use glam::{Mat4, Quat, Vec3};
use s72_pak::{Light, LightKind, Pose, Topology};
use serde_json::{Value, json};
use std::f32::consts::{FRAC_PI_2, PI};

pub const RED: [u8; 3] = [255, 0, 0];
pub const GREEN: [u8; 3] = [0, 255, 0];
pub const BLUE: [u8; 3] = [0, 0, 255];
pub const WHITE: [u8; 3] = [255; 3];

/// Writes an image of four squares, given in reading order.
pub fn quadrants(folder: &Folder, name: &str, colors: [[u8; 3]; 4]) {
    let image = image::RgbImage::from_fn(32, 32, |x, y| image::Rgb(colors[(y / 16 * 2 + x / 16) as usize]));
    image.save(folder.path(name)).unwrap();
}

#[track_caller]
fn assert_quadrants(image: &Image, colors: [[u8; 3]; 4]) {
    for ([x, y], color) in [[0.25, 0.25], [0.75, 0.25], [0.25, 0.75], [0.75, 0.75]].into_iter().zip(colors) {
        assert_color(image.at(x, y), color, 3);
    }
}

#[track_caller]
pub fn assert_near(actual: impl Into<Vec3>, expected: [f32; 3]) {
    let actual = actual.into();
    assert!(actual.abs_diff_eq(expected.into(), 1e-3), "{actual} is not {expected:?}");
}

pub fn camera_names(folder: &Folder) -> Value {
    folder.inspect()["cameras"].take()
}

/// The bounds of the first mesh's vertices in one of its shapes, in its own space.
fn shape_bounds(folder: &Folder, shape: usize) -> s72_pak::Bounds {
    let pak = folder.pak();
    let mesh = pak.tables().meshes[0];
    let numbers: Vec<f32> = bytemuck::pod_collect_to_vec(&pak.read_blob(mesh.blob).unwrap());
    let positions = numbers.as_chunks().0.chunks(mesh.vertex_count as usize).nth(shape).unwrap();
    s72_pak::Bounds::around(positions.iter().copied().map(Vec3::from_array))
}

/// One y-up triangle on a root, whose primitive has `more` properties as well.
fn triangle(more: impl FnOnce(&mut GltfFile) -> Value) -> GltfFile {
    let mut file = GltfFile::new();
    let positions = file.accessor(&[[0f32, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], FLOAT, "VEC3");
    let mut primitive = more(&mut file);
    primitive["attributes"]["POSITION"] = positions.into();
    file.add("meshes", json!({"primitives": [primitive]}));
    file.root(json!({"mesh": 0}));
    file
}

fn plain_triangle() -> GltfFile {
    triangle(|_| json!({}))
}

/// A textured, bumpy floor and a mirrored metal globe under a matrix node, in sunlight and lamplight.
fn showcase(folder: &Folder) -> GltfFile {
    quadrants(folder, "albedo.png", [RED, GREEN, BLUE, WHITE]);
    quadrants(folder, "normal.png", [[128, 218, 218], [128, 37, 218], [218, 128, 218], [37, 128, 218]]);
    let mut file = GltfFile::new();
    let (albedo, normal) = (file.texture("albedo.png"), file.texture("normal.png"));
    let matte = json!({"baseColorTexture": {"index": albedo}, "metallicFactor": 0, "roughnessFactor": 0.7});
    let floor = file.mesh(&square(), json!({"pbrMetallicRoughness": matte, "normalTexture": {"index": normal}}));
    let gold = json!({"baseColorFactor": [1, 0.7, 0.2, 1], "roughnessFactor": 0.5});
    let globe = file.mesh(&sphere(6), json!({"pbrMetallicRoughness": gold}));
    file.root(json!({"mesh": floor, "scale": [2, 2, 2]}));
    let child =
        file.add("nodes", json!({"mesh": globe, "translation": y_up([1.0, 0.0, 0.0]), "scale": [-0.5, 0.5, 0.5]}));
    let parent = Mat4::from_rotation_translation(Quat::from_rotation_y(0.8), y_up([0.0, 0.0, 0.5]).into());
    file.root(json!({"matrix": parent.to_cols_array(), "children": [child]}));
    file.camera([1.0, -3.0, 3.0], [0.0; 3]);
    file.light(json!({"type": "directional", "intensity": 1.5}), [1.0, -2.0, 2.0], [0.0; 3]);
    file.light(json!({"type": "point", "color": [1, 0.5, 0.2], "intensity": 2}), [-1.0, 0.0, 1.0], [0.0; 3]);
    file
}

#[test]
fn draws_the_same_as_its_s72_twin() {
    let folder = Folder::with_grey_sky();
    let mut file = showcase(&folder);
    let mut twin = SceneFile::new(&folder);
    let matte = json!({"albedo": {"src": "albedo.png", "format": "srgb"}, "metalness": 0, "roughness": 0.7});
    twin.add("MATERIAL", "matte", json!({"pbr": matte, "normalMap": {"src": "normal.png"}}))
        .add("MATERIAL", "gold", json!({"pbr": {"albedo": [1, 0.7, 0.2], "metalness": 1, "roughness": 0.5}}))
        .mesh("floor", &square(), Some("matte"))
        .mesh("globe", &sphere(6), Some("gold"))
        .root("floor", json!({"mesh": "floor", "scale": [2, 2, 2]}))
        .add("NODE", "globe", json!({"mesh": "globe", "translation": [1, 0, 0], "scale": [-0.5, 0.5, 0.5]}))
        .root("arm", json!({"children": ["globe"], "translation": [0, 0, 0.5], "rotation": Quat::from_rotation_z(0.8).to_array()}))
        .camera("eye", [1.0, -3.0, 3.0], [0.0; 3])
        .light("sun", json!({"sun": {"angle": 0, "strength": 1.5}}), [1.0, -2.0, 2.0], [0.0; 3])
        .light("lamp", json!({"tint": [1, 0.5, 0.2], "sphere": {"radius": 0, "power": 8.0 * PI}}), [-1.0, 0.0, 1.0], [0.0; 3]);
    folder.compile(twin.save(), &[]);
    let expected = folder.draw([96, 96], &[]);

    folder.compile(file.save(&folder), &["--strict"]);
    folder.draw([96, 96], &[]).assert_matches(&expected);
    // Tangents that are made for the flipped UVs agree with those given.
    file.json["meshes"][0]["primitives"][0]["attributes"].as_object_mut().unwrap().remove("TANGENT");
    folder.compile(file.save(&folder), &[]);
    folder.draw([96, 96], &[]).assert_matches(&expected);
}

#[test]
fn every_container_and_text_encoding_gives_the_same_pak() {
    let folder = Folder::with_grey_sky();
    let file = showcase(&folder);
    folder.compile(file.save(&folder), &[]);
    let expected = folder.read("scene.pak");
    let text = file.embedded();
    let whole_numbers_as_floats = text.replace("\"byteStride\": 48", "\"byteStride\": 48.0, \"extras\": \"any\"");
    let mut forms = vec![file.glb(), text.clone().into(), whole_numbers_as_floats.into()];
    forms.extend(damage::resaved(&text));
    for form in forms {
        folder.compile(folder.write("scene.gltf", form), &[]);
        assert!(folder.read("scene.pak") == expected);
    }
}

#[test]
fn textures_follow_their_transform_sampler_and_uv_set() {
    let folder = Folder::with_grey_sky();
    quadrants(&folder, "image.png", [RED, GREEN, BLUE, WHITE]);
    let draw = |texture: Value, sampler: Value| {
        let mut file = GltfFile::new();
        file.texture("image.png");
        file.json["textures"][0]["sampler"] = file.add("samplers", sampler).into();
        let material =
            json!({"pbrMetallicRoughness": {"baseColorTexture": texture}, "extensions": {"KHR_materials_unlit": {}}});
        let mesh = file.mesh(&square(), material);
        let upside_down: Vec<[f32; 2]> = square().iter().map(|vertex| [vertex[10], vertex[11]]).collect();
        file.json["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_1"] =
            file.accessor(&upside_down, FLOAT, "VEC2").into();
        file.root(json!({"mesh": mesh}));
        file.flat_camera();
        folder.compile(file.save(&folder), &["--strict"]);
        folder.draw([32, 32], &[])
    };
    let moved = |transform: Value| json!({"index": 0, "extensions": {"KHR_texture_transform": transform}});
    assert_quadrants(&draw(json!({"index": 0}), json!({})), [RED, GREEN, BLUE, WHITE]);
    assert_quadrants(&draw(json!({"index": 0, "texCoord": 1}), json!({})), [BLUE, WHITE, RED, GREEN]);
    assert_quadrants(
        &draw(moved(json!({"offset": [0, 0.5], "scale": [1, 0.5]})), json!({})),
        [BLUE, WHITE, BLUE, WHITE],
    );
    // A quarter turn samples (v, -u).
    assert_quadrants(&draw(moved(json!({"rotation": FRAC_PI_2})), json!({})), [BLUE, RED, WHITE, GREEN]);
    let clamped_and_mirrored = json!({"wrapS": 33071, "wrapT": 33648});
    assert_quadrants(&draw(moved(json!({"offset": [1, 1]})), clamped_and_mirrored), [WHITE, WHITE, GREEN, GREEN]);
}

#[test]
fn material_factors_and_extensions_reach_the_pak() {
    let material = json!({
        "pbrMetallicRoughness": {"baseColorFactor": [0.1, 0.2, 0.3, 0.4], "metallicFactor": 0.25, "roughnessFactor": 0.75},
        "alphaMode": "MASK", "alphaCutoff": 0.3, "doubleSided": true, "emissiveFactor": [1, 0.5, 0],
        "extensions": {
            "KHR_materials_emissive_strength": {"emissiveStrength": 4},
            "KHR_materials_ior": {"ior": 3},
            "KHR_materials_specular": {"specularFactor": 0.5, "specularColorFactor": [1, 1, 0]},
        },
    });
    let folder = Folder::with_grey_sky();
    folder.compile(triangle(|file| json!({"material": file.add("materials", material)})).save(&folder), &["--strict"]);
    let found = folder.pak().tables().materials[0];
    assert_eq!((found.albedo, found.metalness, found.roughness), ([0.1, 0.2, 0.3, 0.4], 0.25, 0.75));
    assert_eq!((found.alpha_mode, found.alpha_cutoff), (s72_pak::AlphaMode::MASK, 0.3));
    assert_eq!((found.emission, found.reflectance), ([4.0, 2.0, 0.0], [0.125, 0.125, 0.0]));
    assert_eq!(found.flags, s72_pak::Material::TWO_SIDED);
}

#[test]
fn every_primitive_mode_is_assembled() {
    let folder = Folder::with_grey_sky();
    let hexagon: Vec<[f32; 3]> = (0..6).map(|i| [(i as f32).cos(), (i as f32).sin(), 0.0]).collect();
    let (points, lines, triangles) = (Topology::POINTS, Topology::LINES, Topology::TRIANGLES);
    let expected =
        [(points, 6), (lines, 6), (lines, 12), (lines, 10), (triangles, 6), (triangles, 12), (triangles, 12)];
    for (mode, expected) in expected.into_iter().enumerate() {
        let mut file = triangle(|_| json!({"mode": mode}));
        file.json["meshes"][0]["primitives"][0]["attributes"]["POSITION"] =
            file.accessor(&hexagon, FLOAT, "VEC3").into();
        folder.compile(file.save(&folder), &[]);
        let pak = folder.pak();
        let mesh = pak.tables().meshes[0];
        assert_eq!((mesh.topology, pak.tables().lods[mesh.lods.first as usize].indices.count), expected, "mode {mode}");
    }
}

#[test]
fn sparse_and_quantised_accessors_are_read() {
    let folder = Folder::with_grey_sky();
    let mut file = plain_triangle();
    let (indices, values) = (file.view(&[2u8]), file.view(&[0f32, 7.0, -3.0]));
    file.json["accessors"][0]["sparse"] = json!({"count": 1, "indices": {"bufferView": indices, "componentType": UNSIGNED_BYTE}, "values": {"bufferView": values}});
    folder.compile(file.save(&folder), &[]);
    assert_near(folder.pak().tables().scene.bounds.max, [1.0, 3.0, 7.0]);

    let quantised = file.accessor(&[[0i8, 0, 0], [-128, 0, 0], [0, 127, 0]], BYTE, "VEC3");
    file.json["accessors"][quantised]["normalized"] = true.into();
    file.json["meshes"][0]["primitives"][0]["attributes"]["POSITION"] = quantised.into();
    folder.compile(file.save(&folder), &[]);
    assert_eq!(shape_bounds(&folder, 0), s72_pak::Bounds { min: [-1.0, 0.0, 0.0], max: [0.0, 1.0, 0.0] });
}

#[test]
fn animations_interpolate_as_they_say() {
    let folder = Folder::with_grey_sky();
    let at_half_a_second = |path, interpolation, add_output: &dyn Fn(&mut GltfFile) -> usize| {
        let mut file = plain_triangle();
        let output = add_output(&mut file);
        file.animate(0, path, interpolation, &[0.0, 2.0], output);
        folder.compile(file.save(&folder), &["--strict"]);
        let pak = folder.pak();
        Pose::at(pak.tables(), 0.5).world_from(&pak.tables().moving_instances[0]).transform_point3(Vec3::X)
    };
    let heights = |heights: &'static [f32]| {
        move |file: &mut GltfFile| file.accessor(&Vec::from_iter(heights.iter().map(|&y| [0.0, y, 0.0])), FLOAT, "VEC3")
    };
    assert_near(at_half_a_second("translation", "STEP", &heights(&[1.0, 5.0])), [1.0, 0.0, 1.0]);
    assert_near(at_half_a_second("translation", "LINEAR", &heights(&[1.0, 5.0])), [1.0, 0.0, 2.0]);
    // The values and slopes of t^3 at 0 and 2.
    assert_near(
        at_half_a_second("translation", "CUBICSPLINE", &heights(&[9.0, 0.0, 0.0, 12.0, 8.0, 9.0])),
        [1.0, 0.0, 0.125],
    );
    let turn = |file: &mut GltfFile| file.accessor(&[Quat::IDENTITY, Quat::from_rotation_y(3.0)], FLOAT, "VEC4");
    assert_near(at_half_a_second("rotation", "LINEAR", &turn), [0.75f32.cos(), 0.75f32.sin(), 0.0]);
}

#[test]
fn of_two_animations_of_one_channel_the_first_plays() {
    let (folder, mut file) = (Folder::with_grey_sky(), plain_triangle());
    for x in [1f32, 2.0] {
        let output = file.accessor(&[[x, 0.0, 0.0], [x, 1.0, 0.0]], FLOAT, "VEC3");
        file.animate(0, "translation", "LINEAR", &[0.0, 1.0], output);
    }
    folder.compile(file.save(&folder), &[]).says("an earlier one");
    let pak = folder.pak();
    assert_near(Pose::at(pak.tables(), 0.0).world_from(&pak.tables().moving_instances[0]).translation, [1.0, 0.0, 0.0]);
}

#[test]
fn morph_targets_are_blended_at_rest_and_at_their_keys() {
    let folder = Folder::with_grey_sky();
    let mut file = triangle(|file| {
        let offsets = [[2f32, 0.0, 0.0], [0.0, 4.0, 0.0]].map(|offset| file.accessor(&[offset; 3], FLOAT, "VEC3"));
        json!({"targets": offsets.map(|offsets| json!({"POSITION": offsets}))})
    });
    file.json["meshes"][0]["weights"] = json!([0.5, 0.25]);
    folder.compile(file.save(&folder), &["--strict"]);
    assert_near(shape_bounds(&folder, 0).min, [1.0, 1.0, 0.0]);

    let cubic = [0f32, 0.0, 0.0, 0.0, 0.0, 0.0, 3.0, 0.0, 1.0, 1.0, 0.0, 0.0];
    for (interpolation, weights, expected) in [
        ("LINEAR", &[0.0, 0.0, 1.0, 1.0][..], [1.0, 2.0, 0.0]),
        ("STEP", &[0.5, 0.0, 1.0, 1.0], [1.0, 0.0, 0.0]),
        ("CUBICSPLINE", &cubic, [0.25, 2.0, 0.0]),
    ] {
        let mut file = file.clone();
        let output = file.accessor(weights, FLOAT, "SCALAR");
        file.animate(0, "weights", interpolation, &[0.0, 1.0], output);
        folder.compile(file.save(&folder), &[]);
        let pak = folder.pak();
        let (from, to, share) = pak.tables().meshes[0].shapes_at(&pak.tables().floats, 0.5);
        assert_near(
            Vec3::from(shape_bounds(&folder, from).min).lerp(shape_bounds(&folder, to).min.into(), share),
            expected,
        );
    }
}

#[test]
fn a_skin_is_placed_by_its_joints_at_rest_and_not_by_its_node() {
    let folder = Folder::with_grey_sky();
    let mut file = triangle(|file| {
        let joints = file.accessor(&[[0u16, 1, 0, 0]; 3], UNSIGNED_SHORT, "VEC4");
        json!({"attributes": {"JOINTS_0": joints, "WEIGHTS_0": file.accessor(&[[0.5f32, 0.5, 0.0, 0.0]; 3], FLOAT, "VEC4")}})
    });
    let joints = [file.root(json!({"translation": [4, 0, 0]})), file.root(json!({"translation": [0, 8, 0]}))];
    let binds = file.accessor(&[Mat4::IDENTITY, Mat4::from_translation(-2.0 * Vec3::Y)], FLOAT, "MAT4");
    let skin = file.add("skins", json!({"joints": joints, "inverseBindMatrices": binds}));
    file.json["nodes"][0] = json!({"mesh": 0, "skin": skin, "translation": [100, 0, 0]});
    folder.compile(file.save(&folder), &["--strict"]);
    assert!(folder.pak().tables().skins.is_empty(), "nothing moves it");
    assert_near(folder.pak().tables().scene.bounds.min, [2.0, 0.0, 3.0]);
}

#[test]
fn gpu_instancing_makes_instances() {
    let (folder, mut file) = (Folder::with_grey_sky(), plain_triangle());
    let places = file.accessor(&[[0f32; 3], [5.0, 0.0, 0.0], [0.0, 6.0, 0.0]], FLOAT, "VEC3");
    file.json["nodes"][0]["extensions"] = json!({"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": places}}});
    folder.compile(file.save(&folder), &["--strict"]);
    assert_eq!(folder.pak().tables().instance_count(), 3);
    assert_near(folder.pak().tables().scene.bounds.max, [6.0, 0.0, 7.0]);
}

#[test]
fn every_camera_has_a_name_of_its_own() {
    let (folder, mut file) = (Folder::with_grey_sky(), plain_triangle());
    file.flat_camera();
    file.root(json!({"camera": 0}));
    file.root(json!({"camera": 0, "name": "side"}));
    folder.compile(file.save(&folder), &["--strict"]);
    assert_eq!(camera_names(&folder), json!(["camera0", "camera0.2", "side"]));
}

#[test]
fn a_scene_is_chosen_by_name() {
    let (folder, mut file) = (Folder::with_grey_sky(), plain_triangle());
    file.add("scenes", json!({"name": "empty"}));
    folder.compile(file.save(&folder), &[]).says("only the default scene");
    assert_eq!(folder.pak().tables().instance_count(), 1);
    folder.compile("scene.gltf", &["--scenario", "empty"]);
    assert_eq!(folder.pak().tables().instance_count(), 0);
    folder.s72c(&["scene.gltf", "--scenario", "emty"]).fails_with("unknown-scenario").says("empty");
}

#[test]
fn lights_keep_their_units_unless_they_would_burn_the_image_out() {
    let folder = Folder::with_grey_sky();
    let lit_by = |light: Value| {
        let mut file = plain_triangle();
        (file.json["accessors"][0]["min"], file.json["accessors"][0]["max"]) = (json!([0, 0, 0]), json!([1, 1, 0]));
        file.light(light, [0.0, -3.0, 0.0], [0.0; 3]);
        (folder.compile(file.save(&folder), &[]), folder.pak().tables().lights[0])
    };
    let cone = json!({"innerConeAngle": 0.25, "outerConeAngle": 0.5});
    let (_, spot) = lit_by(json!({"type": "spot", "intensity": 50, "range": 9, "spot": cone}));
    assert_eq!((spot.kind, spot.flags, spot.color, spot.limit), (LightKind::SPOT, Light::SMOOTH_CONE, [50.0; 3], 9.0));
    assert_eq!((spot.inner_angle, spot.outer_angle), (0.25, 0.5));
    assert!(folder.pak().tables().environments.is_empty());

    let (outcome, sun) = lit_by(json!({"type": "directional", "intensity": 4096}));
    outcome.says("lights-dimmed").says("--exposure 10");
    assert_eq!(sun.color, [4.0; 3]);
}

#[test]
fn a_metal_without_lights_is_lit_by_a_neutral_sky() {
    let (folder, mut file) = (Folder::with_grey_sky(), GltfFile::new());
    let mesh = file.mesh(&square(), json!({"pbrMetallicRoughness": {"roughnessFactor": 0}}));
    file.root(json!({"mesh": mesh}));
    file.flat_camera();
    folder.compile(file.save(&folder), &["--strict"]);
    assert_color(folder.draw([16, 16], &[]).at(0.5, 0.5), [srgb(0.69); 3], 6);
}
