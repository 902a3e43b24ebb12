//! Khronos's samples, as `gltf-transform optimize` and `gltfpack -cc` rewrite them.

use super::*;
use std::path::Path;
use std::process::Command;

/// Compiles a copy of `scene` whose only camera is `camera`. An optimiser moves the bounds that frame the default one.
fn compile_with_camera(folder: &Folder, scene: &Path, camera: &(Value, Value)) {
    let bytes = std::fs::read(scene).unwrap();
    let is_binary = bytes.starts_with(b"glTF");
    let mut file = match is_binary {
        true => GltfFile::from_glb(&bytes),
        false => GltfFile { json: serde_json::from_slice(&bytes).unwrap(), buffer: Vec::new() },
    };
    for node in file.json["nodes"].as_array_mut().unwrap() {
        node.as_object_mut().unwrap().remove("camera");
    }
    file.json["cameras"] = json!([camera.0]);
    file.root(camera.1.clone());
    let copy = scene.with_extension("viewed");
    std::fs::write(&copy, if is_binary { file.glb() } else { file.json.to_string().into() }).unwrap();
    // Both optimisers drop EXT_lights_image_based, so every file gets the same sky.
    folder.compile(copy, &["--textures", "raw", "--environment", "default"]);
}

#[test]
#[cfg_attr(
    not(all(corpus, gltf_optimisers)),
    ignore = "needs the corpus and npm's optimisers: set S72_CORPUS and S72_GLTF_OPTIMISERS"
)]
fn each_sample_draws_as_its_original_after_either_optimiser() {
    let tools = repository().join(std::env::var_os("S72_GLTF_OPTIMISERS").unwrap()).join(".bin");
    let mut failures = Vec::new();
    for sample in corpus_files("scenes/foreign/gltf", &["gltf", "glb"]) {
        let folder = Folder::with_grey_sky();
        for file in files_below(sample.parent().unwrap(), &["gltf", "glb", "bin", "png", "jpg", "jpeg"]) {
            folder.write(
                file.strip_prefix(sample.parent().unwrap()).unwrap().to_str().unwrap(),
                std::fs::read(&file).unwrap(),
            );
        }
        let name = sample.file_name().unwrap().to_str().unwrap();
        folder.compile(name, &["--textures", "raw"]);
        let (center, radius) = folder.pak().tables().scene.bounds.ball();
        let rotation = Quat::from_rotation_y(0.4) * Quat::from_rotation_x(-0.3);
        let eye = Vec3::from(y_up(center.into())) + rotation * Vec3::Z * 2.2 * radius;
        let lens = json!({"type": "perspective", "perspective": {"yfov": 0.8, "znear": radius / 10.0}});
        let camera = (lens, json!({"camera": 0, "translation": eye.to_array(), "rotation": rotation.to_array()}));
        let draw = |name: &str| {
            compile_with_camera(&folder, &folder.path(name), &camera);
            folder.draw([192, 192], &["--time", "0.5"])
        };
        let original = draw(name);
        // The simplifier of `optimize` takes no account of normals, and so changes how some samples look.
        for (tool, arguments) in [
            ("gltfpack", &["-cc", "-i", name, "-o", "small.glb"][..]),
            ("gltf-transform", &["optimize", name, "small.glb", "--simplify", "false"]),
        ] {
            Outcome::of(Command::new(tools.join(tool)).args(arguments).current_dir(&folder), "").succeeds();
            let difference = draw("small.glb").difference(&original);
            println!("{name} through {tool}: {difference:?}");
            failures.extend((!difference.passes()).then(|| format!("{name} through {tool}: {difference:?}")));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}
