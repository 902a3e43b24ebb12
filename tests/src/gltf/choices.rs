//! `--animation` and `--variant`.

use super::*;

#[test]
fn an_animation_is_chosen_by_name_and_then_by_index() {
    let (folder, mut file) = (Folder::with_grey_sky(), plain_triangle());
    for (index, name) in [json!("Walk"), json!(null), json!("0")].into_iter().enumerate() {
        let output = file.accessor(&[[index as f32, 0.0, 0.0], [index as f32, 1.0, 0.0]], FLOAT, "VEC3");
        file.animate(0, "translation", "LINEAR", &[0.0, 1.0 + index as f32], output);
        file.json["animations"][index]["name"] = name;
    }
    folder.compile(file.save(&folder), &[]).says("left out: 1, 2 \"0\"");
    for (wanted, index) in [("Walk", 0.0), ("1", 1.0), ("0", 2.0)] {
        folder.compile("scene.gltf", &["--animation", wanted, "--strict"]);
        let pak = folder.pak();
        let placed = Pose::at(pak.tables(), 0.0).world_from(&pak.tables().moving_instances[0]);
        assert_eq!((placed.translation.x, pak.tables().scene.time_range), (index, [0.0, 1.0 + index]));
    }
    folder.s72c(&["scene.gltf", "--animation", "Wlak"]).fails_with("unknown-animation").says("Walk");
    folder.s72c(&["check", "scene.gltf", "--animation", "3"]).fails_with("0 \"Walk\", 1, 2 \"0\"");
}

#[test]
fn a_variant_replaces_the_materials_that_it_maps() {
    let folder = Folder::with_grey_sky();
    let mut file = triangle(|file| {
        for roughness in [0.25, 0.5] {
            file.add("materials", json!({"pbrMetallicRoughness": {"roughnessFactor": roughness}}));
        }
        json!({"material": 0, "extensions": {"KHR_materials_variants": {"mappings": [{"material": 1, "variants": [1]}]}}})
    });
    file.json["extensionsUsed"] = json!(["KHR_materials_variants"]);
    file.json["extensions"] = json!({"KHR_materials_variants": {"variants": [{"name": "new"}, {"name": "worn out"}]}});
    for (options, roughness) in
        [(&[][..], 0.25), (&["--variant", "new"], 0.25), (&["--variant", "worn out"], 0.5), (&["--variant", "1"], 0.5)]
    {
        folder.compile(file.save(&folder), &[options, &["--strict"]].concat());
        assert_eq!(folder.pak().tables().materials[0].roughness, roughness);
    }
    folder.s72c(&["scene.gltf", "--variant", "golden"]).fails_with("unknown-variant").says("1 \"worn out\"");
}

#[test]
fn a_choice_that_cannot_apply_is_never_silent() {
    let folder = Folder::with_grey_sky();
    plain_triangle().save(&folder);
    let other = SceneFile::new(&folder).save();
    for flag in ["--animation", "--variant"] {
        folder.s72c(&["scene.gltf", flag, "0"]).fails_with("it has none");
        folder.compile(&other, &[flag, "0"]).says("not a glTF file");
    }
}
