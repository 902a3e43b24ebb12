//! Files as people have them.

use super::*;

/// Compiles `content`, which must give exactly these warnings, and returns the pak.
#[track_caller]
fn pak_of(folder: &Folder, content: impl AsRef<[u8]>, warnings: &[&str]) -> Vec<u8> {
    folder.compile(folder.write("scene.s72", content), &[]);
    let (strict_status, found) = check(folder, &["--strict"]);
    let codes: Vec<_> = found.iter().filter(|each| each["severity"] == "warning").map(|each| &each["code"]).collect();
    assert_eq!(codes, warnings);
    assert_eq!(strict_status, i32::from(!warnings.is_empty()));
    folder.read("scene.pak")
}

#[test]
fn spelling_and_encoding_change_no_byte_of_the_pak() {
    let folder = Folder::new();
    let mut scene = sample(&folder);
    let text = scene.text();
    let clean = pak_of(&folder, &text, &[]);
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let pretty = serde_json::to_string_pretty(&serde_json::from_str::<Value>(&text).unwrap()).unwrap();
    scene.objects.reverse();

    let variants: [(Vec<u8>, &[&str]); 15] = [
        (format!("\n  {pretty}").into(), &[]),
        (format!("\u{feff}{text}").into(), &[]),
        (pretty.replace('\n', "\r\n").into(), &[]),
        (utf16(&format!("\u{feff}{text}"), u16::to_le_bytes), &[]),
        (utf16(&format!("\u{feff}{text}"), u16::to_be_bytes), &[]),
        (utf16(&text, u16::to_le_bytes), &[]),
        (text.replace(":48", ":48.0").replace(":6,", ":0.6e1,").replace('é', "\\u00e9").into(), &[]),
        (edited(&text, r#""name":"wood","#, "").replace(r#""MATERIAL""#, r#""MATERIAL","name":"wood""#).into(), &[]),
        (scene.text().into(), &[]),
        (text.chars().map(|letter| letter as u8).collect(), &["not-utf-8"]),
        (format!("// é ]\n{}", edited(&text, "{", "/* \" */ {")).into(), &["loose-json"]),
        (text.replace("}\n]", "},\n]").replace("48}", "48, }").into(), &["loose-json"]),
        (edited(&text, "[0,0,0,1]", "[0,0,0,7]").into(), &["non-unit-quaternion"]),
        (edited(&text, "[0,0,0,1]", "[0,0,0,0],\"mass\":2").into(), &["non-unit-quaternion", "unknown-key"]),
        (edited(&text, "\n{", "{\"type\":\"RIGIDBODY\",\"name\":\"café\"},{").into(), &["unknown-type"]),
    ];
    for (index, (content, warnings)) in variants.into_iter().enumerate() {
        assert!(pak_of(&folder, content, warnings) == clean, "variant {index}");
    }
}

#[test]
fn paths_from_other_systems_are_found() {
    let folder = Folder::new();
    let text = sample(&folder).text();
    let clean = pak_of(&folder, &text, &[]);
    folder.write("Mes Données/Tile Ω.b72", folder.read("tile.b72"));
    let cases: [(_, &[&str]); 4] = [
        ("Mes Données/Tile Ω.b72", &[]),
        (r"Mes Données\\Tile Ω.b72", &["backslash-in-path"]),
        ("mes DONNÉES/tile ω.B72", &["path-letter-case"]),
        (r".\\mes données\\tile Ω.b72", &["backslash-in-path", "path-letter-case"]),
    ];
    for (path, warnings) in cases {
        assert!(pak_of(&folder, text.replace("tile.b72", path), warnings) == clean, "{path}");
    }
    // With two to choose from, neither is chosen.
    folder.write("Mes Données/TILE Ω.b72", "");
    folder.write("scene.s72", text.replace("tile.b72", "Mes Données/tile Ω.b72"));
    assert_only(&folder, "missing-file", "tile Ω.b72");
}

#[test]
fn a_material_of_its_own_kind_is_the_default_one() {
    let folder = Folder::new();
    let mut scene = sample(&folder);
    *scene.object("MATERIAL", "wood") = json!({"type": "MATERIAL", "name": "wood", "fog": {}});
    pak_of(&folder, scene.text(), &["unknown-material-kind"]);
    let material = folder.pak().tables().materials[0];
    assert_eq!((material.shading, material.albedo), (s72_pak::Shading::LAMBERTIAN, [0.8, 0.8, 0.8, 1.0]));
}

#[test]
fn missing_files_are_listed_together_and_can_be_done_without() {
    let folder = Folder::new();
    let mut scene = sample(&folder);
    scene.object("MATERIAL", "wood")["normalMap"] = json!({"src": "bumps.png"});
    scene.mesh("lost", &square(), None).root("lost", json!({"mesh": "lost"})).save();
    ["Wood.png", "lost.b72"].into_iter().for_each(|file| std::fs::remove_file(folder.path(file)).unwrap());
    let found = assert_only(&folder, "missing-file", "3 files are missing");
    assert_eq!(found["notes"], json!(["cannot find bumps.png", "cannot find Wood.png", "cannot find lost.b72"]));

    folder.compile("scene.s72", &["--allow-missing"]).says("warning[placeholder]");
    assert_eq!(folder.inspect()["instances"], 1);
    assert_ne!(folder.draw([32, 32], &[]).at(0.5, 0.5), [0; 3]);
}

#[test]
fn long_chains_and_many_roots_play() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    scene
        .mesh("tile", &square(), None)
        .camera("view", [10.0, 0.0, 3.0], [10.0, 0.0, 0.0])
        .root("0", json!({"children": ["1"]}));
    for link in 1..10_000 {
        scene.add(
            "NODE",
            &link.to_string(),
            json!({"translation": [0.001, 0, 0], "children": [(link + 1).to_string()]}),
        );
        scene.root(&format!("root {link}"), json!({"mesh": "tile", "translation": [0, link, 0]}));
    }
    scene.add("NODE", "10000", json!({"mesh": "tile", "scale": [-1, 1, 1]}));
    folder.compile(scene.save(), &["--strict"]);
    assert_eq!(folder.inspect()["instances"], 10_000);
    assert_color(folder.draw([32, 32], &[]).at(0.5, 0.5), [srgb(0.8 / std::f32::consts::PI); 3], 1);
}

#[test]
fn scenes_with_nothing_to_draw_play() {
    let folder = Folder::new();
    let text = sample(&folder).text();
    for (from, to) in [
        (r#""rotation":[0,0,0,1]"#, r#""scale":[0,0,0]"#),
        (r#""count":6"#, r#""count":0"#),
        (r#"["table","view","lamp"]"#, "[]"),
    ] {
        folder.compile(folder.write("scene.s72", edited(&text, from, to)), &[]);
        assert_eq!(folder.draw([16, 16], &[]).share(|pixel| pixel == [0; 3]), 1.0, "{to}");
    }
}

#[test]
fn version_1_refers_by_index_and_shades_vertex_colors() {
    let folder = Folder::new();
    folder.write("tile.b72", bytemuck::cast_slice(&square()));
    folder.write("color.b72", [255, 128, 0, 255]);
    let text = r#"["s72-v1",
        {"type":"MESH", "name":"same", "topology":"TRIANGLE_LIST", "count":6, "attributes":{
            "POSITION":{"src":"tile.b72", "offset":0, "stride":48, "format":"R32G32B32_SFLOAT"},
            "COLOR":{"src":"color.b72", "offset":0, "stride":0, "format":"R8G8B8A8_UNORM"}}},
        {"type":"NODE", "name":"same", "mesh":1, "rotation":[0.5,0,0,0.8660254]},
        {"type":"NODE", "name":"same", "children":[2]},
        {"type":"SCENE", "name":"same", "roots":[3]}]"#;
    pak_of(&folder, text, &[]);
    // Tilted by 60 degrees, so the hemisphere gives it three quarters.
    assert_color(folder.draw([32, 32], &[]).at(0.5, 0.5), [srgb(0.75), srgb(0.75 * 128.0 / 255.0), 0], 1);
    folder.write("scene.s72", edited(text, "[3]", "[1]"));
    assert_only(&folder, "dangling-reference", "element 1 of the file is not a NODE");
}

#[test]
fn a_file_is_found_however_the_accents_of_its_name_are_encoded() {
    let folder = Folder::new();
    let text = sample(&folder).text();
    // As a zip file that was made on macOS has it, and as Blender writes it.
    std::fs::rename(folder.path("tile.b72"), folder.path("Wu\u{308}rfel.b72")).unwrap();
    folder.write("scene.s72", text.replace("tile.b72", "W\u{fc}rfel.b72"));
    assert_only(&folder, "path-letter-case", "accents");
}
