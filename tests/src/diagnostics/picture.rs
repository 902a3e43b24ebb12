//! A scene that comes out empty, black or without a part says why.

use super::*;

type Edit = fn(&mut SceneFile);

fn add_sky(scene: &mut SceneFile, file: &str) {
    scene.add("ENVIRONMENT", "the \"sky\"", json!({"radiance": {"src": file, "type": "cube", "format": "rgbe"}}));
}

fn write_sky(folder: &Folder) {
    image::RgbaImage::from_pixel(1, 6, [128; 4].into()).save(folder.path("sky.png")).unwrap();
}

fn codes(folder: &Folder) -> Vec<String> {
    let mut codes: Vec<String> =
        check(folder, &[]).1.iter().map(|found| found["code"].as_str().unwrap().into()).collect();
    codes.sort();
    codes
}

#[test]
fn a_material_that_only_reflects_needs_an_environment() {
    let folder = Folder::new();
    write_sky(&folder);
    for (kind, parameters) in
        [("mirror", json!({})), ("environment", json!({})), ("pbr", json!({"metalness": 1, "roughness": 0}))]
    {
        let mut scene = sample(&folder);
        *scene.object("MATERIAL", "wood") = json!({"type": "MATERIAL", "name": "wood", kind: parameters});
        scene.save();
        assert_only(&folder, "no-environment", "\"wood\" shows only the environment, and the scene has none");
        add_sky(&mut scene, "sky.png");
        scene.root("sky", json!({"environment": "the \"sky\""})).save();
        assert_eq!(check(&folder, &["--strict"]), (0, Vec::new()));
    }
}

#[test]
fn an_object_on_no_node_comes_with_a_node_that_mends_it() {
    let folder = Folder::new();
    write_sky(&folder);
    let strays: [(Edit, &str); 4] = [
        (|scene| add_sky(scene, "sky.png"), "the scene has no sky, because no node carries it"),
        (|scene| _ = scene.add("LIGHT", "spare", json!({"sun": {"angle": 0, "strength": 1}})), "gives no light"),
        (
            |scene| _ = scene.add("CAMERA", "spare", json!({"perspective": {"aspect": 1, "vfov": 1, "near": 1}})),
            "looked through",
        ),
        (|scene| _ = scene.mesh("spare", &square(), None), "is not drawn"),
    ];
    for (add, words) in strays {
        let mut scene = sample(&folder);
        add(&mut scene);
        scene.save();
        let found = assert_only(&folder, "unused-object", words);
        let help = found["help"].as_str().unwrap();
        let node: Value = serde_json::from_str(&help[help.find('{').unwrap()..=help.rfind('}').unwrap()]).unwrap();
        scene.objects.push(node.clone());
        scene.save();
        assert!(
            check(&folder, &[]).1.iter().any(|found| found["help"].as_str().unwrap().starts_with("list the node that"))
        );
        scene.roots.push(node["name"].as_str().unwrap().into());
        scene.save();
        assert_eq!(check(&folder, &["--strict"]), (0, Vec::new()));
    }
}

#[test]
fn only_a_file_that_is_used_has_to_be_there() {
    let folder = Folder::new();
    folder.compile(sample(&folder).save(), &[]);
    let tidy = folder.read("scene.pak");
    let strays: [Edit; 4] = [
        |scene| add_sky(scene, "absent.png"),
        |scene| _ = scene.add("MATERIAL", "spare", json!({"lambertian": {"albedo": {"src": "absent.png"}}})),
        |scene| {
            scene.mesh("spare", &square(), None).object("MESH", "spare")["indices"] =
                json!({"src": "absent.b72", "offset": 0, "format": "UINT32"})
        },
        |scene| {
            scene.mesh("spare", &square(), None).object("MESH", "spare")["attributes"]["NORMAL"]["offset"] = json!(999)
        },
    ];
    for add in strays {
        let mut scene = sample(&folder);
        add(&mut scene);
        folder.compile(scene.save(), &[]).says("nothing uses the file");
        assert_eq!(codes(&folder), ["unused-file", "unused-object"]);
        assert!(folder.read("scene.pak") == tidy);
    }
    // An unused object that names the file first does not excuse a used one.
    let mut scene = sample(&folder);
    scene
        .objects
        .insert(0, json!({"type": "MATERIAL", "name": "spare", "lambertian": {"albedo": {"src": "Wood.png"}}}));
    scene.save();
    std::fs::remove_file(folder.path("Wood.png")).unwrap();
    assert_only(&folder, "missing-file", "Wood.png");
}

#[test]
fn a_light_or_camera_without_its_kind_is_left_out() {
    let folder = Folder::new();
    for (kind, key) in [("LIGHT", "light"), ("CAMERA", "camera")] {
        let mut scene = sample(&folder);
        scene.objects.insert(0, json!({"type": kind, "name": "odd"}));
        folder.compile(scene.root("odd", json!({key: "odd"})).save(), &[]);
        assert_only(
            &folder,
            "no-kind",
            &format!("the Blender exporter writes this for a kind of {key} that Scene'72 lacks"),
        );
        let pak = folder.pak();
        let tables = pak.tables();
        let names = tables.lights.iter().map(|light| light.name).chain(tables.cameras.iter().map(|camera| camera.name));
        assert_eq!(names.map(|name| tables.name(name)).collect::<Vec<_>>(), ["lamp", "view"]);
    }
}

#[test]
fn a_scene_with_nothing_drawn_or_nothing_lit_says_why() {
    let folder = Folder::new();
    let cases = [
        ("NODE", "table", "scale", json!([0, 0, 1]), "nothing-drawn", "the node \"table\" has a scale of 0"),
        ("MESH", "tile", "count", json!(0), "nothing-drawn", "the mesh \"tile\" is empty"),
        ("LIGHT", "lamp", "tint", json!([0, 0, 0]), "nothing-lit", "every light"),
    ];
    for (kind, name, key, value, code, words) in cases {
        let mut scene = sample(&folder);
        scene.object(kind, name)[key] = value;
        scene.save();
        assert_only(&folder, code, words);
    }
    SceneFile::new(&folder).save();
    assert_only(&folder, "nothing-drawn", "no root nodes");
    SceneFile::new(&folder).root("empty", json!({})).save();
    assert_only(&folder, "nothing-drawn", "no node under the roots carries a mesh");

    let mut growing = sample(&folder);
    growing.object("NODE", "table")["scale"] = json!([0, 0, 0]);
    growing.object("DRIVER", "slide")["channel"] = json!("scale");
    growing.object("DRIVER", "slide")["values"] = json!([0, 0, 0, 1, 1, 1]);
    growing.save();
    assert_eq!(check(&folder, &["--strict"]), (0, Vec::new()));
}
