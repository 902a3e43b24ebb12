//! What is said of files that are wrong.

use super::*;

/// A triangle that is indexed, sparse, morphed, skinned, animated, textured, seen and lit.
fn a_bit_of_everything(folder: &Folder) -> GltfFile {
    quadrants(folder, "image.png", [RED; 4]);
    let mut file = triangle(|file| {
        let material = json!({"pbrMetallicRoughness": {"baseColorTexture": {"index": file.texture("image.png")}}});
        json!({
            "indices": file.accessor(&[0u16, 1, 2], UNSIGNED_SHORT, "SCALAR"),
            "material": file.add("materials", material),
            "targets": [{"POSITION": 0}],
            "attributes": {
                "TEXCOORD_0": file.accessor(&[[0f32; 2]; 3], FLOAT, "VEC2"),
                "JOINTS_0": file.accessor(&[[0u8; 4]; 3], UNSIGNED_BYTE, "VEC4"),
                "WEIGHTS_0": file.accessor(&[[1f32, 0.0, 0.0, 0.0]; 3], FLOAT, "VEC4"),
            },
        })
    });
    file.json["accessors"][0]["sparse"] =
        json!({"count": 1, "indices": {"bufferView": 1, "componentType": UNSIGNED_SHORT}, "values": {"bufferView": 0}});
    let joint = file.root(json!({}));
    file.json["nodes"][0]["skin"] = file.add("skins", json!({"joints": [joint]})).into();
    let weights = file.accessor(&[0f32, 1.0], FLOAT, "SCALAR");
    file.animate(0, "weights", "LINEAR", &[0.0, 1.0], weights);
    file.animate(0, "translation", "STEP", &[0.0, 1.0, 2.0], 0);
    file.flat_camera();
    file.light(json!({"type": "spot", "spot": {}}), [0.0, -3.0, 0.0], [0.0; 3]);
    file
}

#[test]
fn each_fault_is_named_and_placed() {
    let folder = Folder::with_grey_sky();
    let sound = a_bit_of_everything(&folder);
    for (pointer, value, code, words) in [
        ("/asset/version", json!("1.0"), "unsupported-gltf-version", "glTF 1.0"),
        ("/meshes/0/primitives/0/attributes/POSITION", json!(99), "dangling-reference", "\"POSITION\": 99"),
        ("/meshes/0/primitives/0/attributes/POSITION", json!(2), "wrong-type", "Vec2"),
        ("/animations/1/channels/0/target/node", json!(99), "dangling-reference", "\"node\": 99"),
        ("/animations/1/samplers/0/interpolation", json!("BEZIER"), "out-of-range", "BEZIER"),
        ("/accessors/2/count", json!(4), "out-of-range", "4 elements"),
        ("/accessors/2/count", json!(2), "wrong-type", "3 are needed"),
        ("/accessors/2/count", json!("many"), "wrong-type", "\"count\": \"many\""),
        ("/accessors/1/bufferView", json!(0), "index-out-of-range", "past"),
        ("/bufferViews/0/byteLength", json!(9999), "out-of-range", "9999 bytes"),
        ("/cameras/0/type", json!("perspective"), "missing-key", "`perspective`"),
        ("/nodes/1", json!({"children": [1]}), "cycle", "nodes/1"),
        ("/images/0/uri", json!("gone.png"), "missing-file", "gone.png"),
        ("/images/0/uri", json!("data:image/png;base64,@"), "bad-uri", "base64"),
        ("/images/0/uri", json!("https://example.invalid/a.png"), "bad-uri", "not a path"),
    ] {
        let mut file = sound.clone();
        *file.json.pointer_mut(pointer).unwrap() = value;
        // The floats 0 and 1 make the indices 0, 0, 0, 0, 0, 0, 0 and 16256.
        if code == "index-out-of-range" {
            file.json["accessors"][1]["count"] = 9.into();
        }
        folder.s72c(&[file.save(&folder)]).fails_with(&format!("error[{code}]")).says(words).says("scene.gltf:");
    }
}

#[test]
fn a_skin_may_have_65_536_joints_and_no_more() {
    let folder = Folder::with_grey_sky();
    let mut file = a_bit_of_everything(&folder);
    let mut joints = Vec::from_iter((0..65_537).map(|_| file.root(json!({}))));
    file.json["skins"][0]["joints"] = json!(joints);
    let outcome = folder.s72c(&[file.save(&folder)]);
    outcome.fails_with("error[limit-exceeded]").says("65,537 joints, and the limit is 65,536");
    joints.pop();
    file.json["skins"][0]["joints"] = json!(joints);
    folder.compile(file.save(&folder), &[]);
}

#[test]
fn an_unknown_extension_is_named_and_is_fatal_only_if_required() {
    let (folder, mut file) = (Folder::with_grey_sky(), plain_triangle());
    file.json["extensionsUsed"] = json!(["KHR_texture_transform", "EXT_texture_avif"]);
    folder.compile(file.save(&folder), &[]).says("EXT_texture_avif has no effect");
    file.json["extensionsRequired"] = file.json["extensionsUsed"].clone();
    folder.s72c(&[file.save(&folder)]).fails_with("unsupported-extension").says("extension EXT_texture_avif");
}

#[test]
fn a_required_extension_that_only_changes_looks_is_a_warning() {
    let (folder, mut file) = (Folder::with_grey_sky(), plain_triangle());
    for name in ["KHR_materials_iridescence", "ADOBE_materials_thin_transparency", "EXT_lights_ies"] {
        (file.json["extensionsUsed"], file.json["extensionsRequired"]) = (json!([name]), json!([name]));
        let outcome = folder.compile(file.save(&folder), &[]).says(&format!("required extension {name}"));
        assert_eq!(outcome.stderr.matches("warning[").count(), 1);
        folder.s72c(&["scene.gltf", "--strict"]).fails_with("error[strict]");
    }
}

#[test]
fn wrong_types_are_told_in_the_terms_of_json() {
    let folder = Folder::with_grey_sky();
    for (node, message) in [
        (json!({"translation": [1, "2", 3]}), "expected a number, but this is a string"),
        (json!({"translation": [1, 2]}), "expected an array of 3 elements, but this is an array of 2"),
        (json!({"translation": [1, 2, 3, 4]}), "expected a shorter array, but this is an array of 4"),
        (json!({"rotation": true}), "expected an array of 4 elements, but this is true"),
        (json!({"mesh": -1}), "expected an index, which is a whole number that is not negative, but this is -1"),
        (json!({"mesh": 0.5}), "but this is 0.5"),
        (json!({"children": {}}), "expected an array, but this is an object"),
        (json!({"name": 5}), "expected a string, but this is 5"),
        (json!(null), "expected an object, but this is null"),
        (json!({"extensions": {"KHR_node_visibility": {"visible": 0}}}), "expected true or false, but this is 0"),
        (json!({"extensions": {"KHR_lights_punctual": {}}}), "`light` is missing"),
    ] {
        let mut file = plain_triangle();
        file.root(node);
        folder.s72c(&[file.save(&folder)]).fails_with(message);
    }
    let mut file = plain_triangle();
    file.json["bufferViews"][0]["byteLength"] = "36".into();
    folder.s72c(&[file.save(&folder)]).fails_with("expected a whole number");
}

#[test]
fn what_is_approximated_or_ignored_is_said_once() {
    let (folder, mut file) = (Folder::with_grey_sky(), GltfFile::new());
    for _ in 0..3 {
        let glass = json!({"extensions": {"KHR_materials_transmission": {"transmissionFactor": 1}}});
        let mesh = file.mesh(&square(), glass);
        file.json["meshes"][mesh]["primitives"][0]["attributes"]["_HEAT"] = 0.into();
        file.root(json!({"mesh": mesh}));
    }
    file.root(json!({"translaton": [1, 2, 3]}));
    let outcome = folder.compile(file.save(&folder), &[]).says("`translaton`");
    assert_eq!(
        ["without refraction", "custom vertex attributes"].map(|words| outcome.stderr.matches(words).count()),
        [1, 1]
    );
}

#[test]
fn a_damaged_glb_or_buffer_never_panics() {
    let folder = Folder::with_grey_sky();
    let file = a_bit_of_everything(&folder);
    let mut glb = file.glb();
    folder.write("scene.glb", &glb);
    damage::cut_and_corrupt(&folder, "scene.glb", "scene.glb");
    glb[16] = b'X';
    folder.s72c(&[folder.write("scene.glb", glb)]).fails_with("malformed-binary");
    file.save(&folder);
    damage::cut_and_corrupt(&folder, "scene.gltf", "the buffer.bin");
}

#[test]
fn no_wrong_value_panics() {
    let folder = Folder::with_grey_sky();
    a_bit_of_everything(&folder).save(&folder);
    damage::replace_values(&folder, "scene.gltf");
}
