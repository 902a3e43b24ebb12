//! `s72c convert`: the result is plain Scene'72, and draws as its source does.

mod files;

use crate::gltf::file::{FLOAT, GltfFile};
use crate::support::*;
use serde_json::{Value, json};

/// Converts `model` to `out/model.s72`, which must pass a strict check. Returns the losses and the objects.
#[track_caller]
fn convert(folder: &Folder, model: &str) -> (Vec<String>, Vec<Value>) {
    let outcome = folder.s72c(&["convert", model, "-o", "out/model.s72", "--message-format", "json"]).succeeds();
    folder.s72c(&["check", "out/model.s72", "--strict"]).succeeds();
    let found = outcome.stderr.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let losses = found.filter(|it| it["code"] == "not-converted").map(|it| it["message"].as_str().unwrap().into());
    (losses.collect(), serde_json::from_slice(&folder.read("out/model.s72")).unwrap())
}

/// The picture of `model` and that of its conversion, at each time.
fn pictures(folder: &Folder, model: &str, times: &[&str]) -> Vec<(Image, Image)> {
    let [before, after] = [model, "out/model.s72"].map(|scene| {
        folder.compile(scene, &["--textures", "raw"]);
        Vec::from_iter(times.iter().map(|time| folder.draw([96, 96], &["--time", time, "--no-impostors"])))
    });
    before.into_iter().zip(after).collect()
}

/// All but a few pixels on edges are within 3 levels.
#[track_caller]
fn assert_same((before, after): &(Image, Image)) {
    let differs = |(a, b): &(&image::Rgb<u8>, &image::Rgb<u8>)| (0..3).any(|i| a[i].abs_diff(b[i]) > 3);
    let different = before.0.pixels().zip(after.0.pixels()).filter(differs).count();
    assert!(different <= 8 && before.share(|pixel| pixel != [0; 3]) > 0.1, "{different} pixels differ");
}

fn count(objects: &[Value], kind: &str) -> usize {
    objects.iter().filter(|object| object["type"] == kind).count()
}

fn lit_file(folder: &Folder) -> GltfFile {
    let pattern = |x: u32, y: u32| [60 + x as u8 * 12, 250 - y as u8 * 10, 40 + (x * y) as u8 / 2].into();
    image::RgbImage::from_fn(16, 16, pattern).save(folder.path("pattern.png")).unwrap();
    let mut file = GltfFile::new();
    file.camera([0.0, 0.0, 7.0], [0.0; 3]);
    file.light(json!({"type": "directional", "intensity": 1.5, "color": [1, 0.8, 0.6]}), [1.0, 2.0, 3.0], [0.0; 3]);
    file.light(json!({"type": "point", "intensity": 4, "range": 9}), [-1.0, 0.0, 3.0], [0.0; 3]);
    file
}

#[test]
fn a_model_keeps_its_instances_textures_lights_and_animation() {
    let folder = Folder::new();
    let mut file = lit_file(&folder);
    let bumps = |x: u32, _| [[178, 128, 245], [128, 78, 245]][x as usize / 8].into();
    image::RgbImage::from_fn(16, 16, bumps).save(folder.path("bumps.png")).unwrap();
    let moved = json!({"KHR_texture_transform": {"offset": [0.2, 0.1], "scale": [0.5, 0.7]}});
    let [pattern, bumps] =
        ["pattern.png", "bumps.png"].map(|uri| json!({"index": file.texture(uri), "extensions": moved, "scale": 0.6}));
    let pattern = json!({"index": pattern["index"], "extensions": moved});
    let surface = json!({"baseColorFactor": [0.9, 0.5, 1, 1], "baseColorTexture": pattern, "metallicRoughnessTexture": pattern, "roughnessFactor": 0.9, "metallicFactor": 0.5});
    let sheet =
        file.mesh(&square(), json!({"pbrMetallicRoughness": surface, "normalTexture": bumps, "doubleSided": true}));
    // From the front, from behind, and sheared and mirrored, all under one name.
    file.root(json!({"name": "a \"sheet\"", "mesh": sheet, "translation": [-2, 0, -2]}));
    file.root(json!({"name": "a \"sheet\"", "mesh": sheet, "translation": [2, 0, -2], "rotation": [1, 0, 0, 0]}));
    file.root(json!({"name": "a \"sheet\"", "mesh": sheet, "matrix": [-1, 0, 0.3, 0, 0, 1, 0, 0, 0.6, 0.2, 1, 0, -2, 0, 2, 1]}));
    let block = file.mesh(&cube(), json!({"pbrMetallicRoughness": {"metallicFactor": 0}}));
    let second_part = file.json["meshes"][sheet]["primitives"][0].clone();
    file.json["meshes"][block]["primitives"].as_array_mut().unwrap().push(second_part);
    let mover = file.root(json!({"mesh": block, "scale": [0.6, 0.6, 0.6]}));
    let path = file.accessor(
        &[[0.0_f32; 3], [0.0, 0.0, 2.0], [6.0, 0.0, 0.0], [0.0, 0.0, 4.0], [2.0, 0.0, 1.0], [0.0; 3]],
        FLOAT,
        "VEC3",
    );
    file.animate(mover, "translation", "CUBICSPLINE", &[0.0, 1.0], path);
    folder.write("model.glb", file.glb());

    let (losses, objects) = convert(&folder, "model.glb");
    assert_eq!(losses, [""; 0]);
    let counts = ["MESH", "MATERIAL", "LIGHT", "CAMERA", "DRIVER"].map(|kind| count(&objects, kind));
    assert!((1..=3).contains(&counts[0]) && counts[1..] == [2, 2, 1, 1], "{counts:?}");
    for mesh in objects.iter().filter(|object| object["type"] == "MESH") {
        let src = mesh["attributes"]["POSITION"]["src"].as_str().unwrap();
        let stream = |offset: u32, format: &str| json!({"src": src, "offset": offset, "stride": 48, "format": format});
        let standard = json!({"POSITION": stream(0, "R32G32B32_SFLOAT"), "NORMAL": stream(12, "R32G32B32_SFLOAT"),
            "TANGENT": stream(24, "R32G32B32A32_SFLOAT"), "TEXCOORD": stream(40, "R32G32_SFLOAT")});
        assert!(mesh["attributes"] == standard && mesh["indices"].is_null() && mesh["topology"] == "TRIANGLE_LIST");
        assert_eq!(folder.read(&format!("out/{src}")).len() as u64, 48 * mesh["count"].as_u64().unwrap());
    }
    let pictures = pictures(&folder, "model.glb", &["0.3", "0.8"]);
    pictures.iter().for_each(assert_same);
    assert!(pictures[0].1 != pictures[1].1);
}

#[test]
fn an_environment_a_spot_and_its_shadow_carry_over() {
    let folder = Folder::new();
    image::RgbaImage::from_fn(2, 12, |x, y| [200, 20 * y as u8, 99 * x as u8, 127].into())
        .save(folder.path("sky.png"))
        .unwrap();
    let mut scene = SceneFile::new(&folder);
    scene.add("ENVIRONMENT", "sky", json!({"radiance": {"src": "sky.png", "type": "cube", "format": "rgbe"}}));
    scene.root("sky", json!({"environment": "sky", "rotation": aim([1.0, 2.0, 3.0], [0.0; 3])}));
    scene.add("MATERIAL", "chrome", json!({"mirror": {}})).mesh("block", &cube(), Some("chrome")).mesh(
        "floor",
        &square(),
        None,
    );
    scene
        .root("block", json!({"mesh": "block", "scale": [0.3, 0.3, 1]}))
        .root("floor", json!({"mesh": "floor", "scale": [2, 2, 2]}));
    let spot =
        json!({"spot": {"radius": 0.1, "power": 300, "fov": 0.7, "blend": 0.4}, "shadow": 64, "tint": [0.2, 0.5, 2]});
    scene.light("lamp", spot, [2.0, 0.0, 4.0], [0.0; 3]).camera("view", [1.0, -4.0, 4.0], [0.0; 3]).save();
    assert_eq!(convert(&folder, "scene.s72").0, [""; 0]);
    assert_same(&pictures(&folder, "scene.s72", &["0"])[0]);
    assert!(folder.read("out/model.sky.png") == folder.read("sky.png"));
}

#[test]
fn each_loss_gets_one_warning() {
    let folder = Folder::new();
    let mut file = lit_file(&folder);
    file.flat_camera();
    let texture = json!({"index": file.texture("pattern.png")});
    for _ in 0..2 {
        let glass = json!({"alphaMode": "BLEND", "pbrMetallicRoughness": {"baseColorFactor": [1, 1, 1, 0.5]}});
        let coated = json!({"extensions": {"KHR_materials_clearcoat": {"clearcoatFactor": 1}}});
        for material in [glass, coated, json!({"emissiveFactor": [1, 0, 0]}), json!({"occlusionTexture": texture})] {
            let mesh = file.mesh(&square(), material);
            file.root(json!({"mesh": mesh}));
        }
    }
    file.save(&folder);
    folder.s72c(&["convert", "scene.gltf", "-o", "out/model.s72", "--strict"]).fails_with("--strict");
    assert!(!folder.path("out").exists());
    let (losses, _) = convert(&folder, "scene.gltf");
    let kinds = ["transparency", "emission", "occlusion", "orthographic", "clear coat"];
    assert!(losses.len() == kinds.len() && kinds.iter().all(|kind| losses.concat().contains(kind)), "{losses:#?}");
}

#[test]
fn lights_without_falloff_keep_their_brightness_at_the_middle() {
    let folder = Folder::new();
    let view = "v\nfrom 0 0 5\nat 0 0 0\nup 0 1 0\nangle 30\nhither 1\nresolution 64 64\n";
    folder
        .write("scene.nff", format!("{view}l 0 0 20\nf 0.5 0.3 0.1 1 0 0 0 0\np 4\n-1 -1 0\n1 -1 0\n1 1 0\n-1 1 0\n"));
    assert!(convert(&folder, "scene.nff").0.concat().contains("fade with distance"));
    let (before, after) = &pictures(&folder, "scene.nff", &["0"])[0];
    assert_color(after.at(0.5, 0.5), before.at(0.5, 0.5), 3);
}

#[test]
fn no_input_is_ever_overwritten() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    // This mesh's buffer has the name that the conversion would give to its own copy.
    scene.mesh("copy.tile", &square(), None).object("MESH", "copy.tile")["name"] = json!("tile");
    scene.root("tile", json!({"mesh": "tile"})).save();
    let inputs = || ["scene.s72", "copy.tile.b72"].map(|name| folder.read(name));
    let before = inputs();
    for out in ["scene.s72", "./scene.s72", "new/../scene.s72", "copy.tile.b72", "copy.s72"] {
        folder.s72c(&["convert", "scene.s72", "-o", out]).fails_with("output-is-input");
    }
    assert!(inputs() == before && !folder.path("copy.s72").exists());
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn real_models_convert_to_clean_scenes() {
    for model in corpus_files("scenes/foreign", &["glb", "nff", "yml"]).into_iter().step_by(3) {
        let (folder, model) = (Folder::new(), model.to_str().unwrap().to_owned());
        if folder.s72c(&["check", &model]).status == 0 {
            assert!(count(&convert(&folder, &model).1, "MESH") > 0, "{model}");
        }
    }
}
