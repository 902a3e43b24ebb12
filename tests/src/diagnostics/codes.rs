//! Each fault gives its code, alone, at the right place.

use super::*;

/// What to replace in the sample, with what, the code, some words, and what the column points at.
const FAULTS: &[[&str; 5]] = &[
    [r#"["s72-v2","#, r#"["s72-v3","#, "bad-header", "s72-v3", r#""s72-v3""#],
    [r#"["s72-v2","#, "[", "bad-header", r#"["s72-v2""#, "{"],
    [r#""count":6,"#, r#""count":6 "#, "syntax", "comma", r#""material""#],
    [r#""roughness":0.5"#, r#""roughness":NaN"#, "syntax", "no NaN", "NaN"],
    [r#""roughness":0.5"#, r#""roughness":1e400"#, "syntax", "cannot be represented", "1e400"],
    ["Wood.png", r"maps\Wood.png", "syntax", "backslash", r#""maps"#],
    [r#""roughness":0.5"#, r#""roughness":1e39"#, "not-finite", "32-bit", "1e39"],
    [r#""count":6"#, r#""count":18446744073709551616"#, "out-of-range", "whole number", "1844"],
    [r#""count":6"#, r#""count":5.5"#, "out-of-range", "whole number", "5.5"],
    [r#""count":6"#, r#""count":"6""#, "wrong-type", "found a string", r#""6""#],
    [r#""count":6,"#, "", "missing-key", r#"no "count""#, r#""tile""#],
    [r#""count":6"#, r#""count":5"#, "leftover-vertices", "last 2", "5"],
    [r#""count":6"#, r#""count":7,"count":6"#, "duplicate-key", "twice", r#""count":6"#],
    [r#""offset":40"#, r#""offset":44"#, "stream-past-end", "byte 292", "{"],
    [
        r#""offset":40,"src":"tile.b72","stride":48"#,
        r#""offset":40,"src":"tile.b72","stride":4"#,
        "overlapping-elements",
        "8 bytes",
        "4",
    ],
    [
        r#""offset":0,"src":"tile.b72","stride":48"#,
        r#""offset":0,"src":"tile.b72","stride":0"#,
        "out-of-range",
        "one place",
        "0",
    ],
    [r#""offset":12"#, r#""offset":36"#, "repaired-attributes", "4 normals", r#""tile""#],
    ["R32G32_SFLOAT", "R32G32_FLOAT", "unknown-value", r#"did you mean "R32G32_SFLOAT""#, r#""R32G32_FLOAT""#],
    ["R32G32_SFLOAT", "VK_FORMAT_R32G32_SFLOAT", "unknown-value", r#"did you mean "R32G32_SFLOAT""#, r#""VK_"#],
    ["TRIANGLE_LIST", "PATCH_LIST", "patch-topology", "tessellat", r#""PATCH_LIST""#],
    [
        r#","TEXCOORD":{"format":"R32G32_SFLOAT","offset":40,"src":"tile.b72","stride":48}"#,
        "",
        "missing-uvs",
        "wood",
        "{",
    ],
    [r#""mesh":"tile""#, r#""mesh":"tiles""#, "dangling-reference", r#"did you mean "tile""#, r#""tiles""#],
    [r#""mesh":"tile""#, r#""mesh":"wood""#, "dangling-reference", "name of a MATERIAL", r#""wood""#],
    [r#""mesh":"tile""#, r#""mesh":3"#, "wrong-type", "name of a MESH", "3"],
    [
        r#""mesh":"tile""#,
        r#""mesh":"tile","children":["table"]"#,
        "cycle",
        r#""table" -> "café" -> "table""#,
        r#""table""#,
    ],
    [r#""rotation":[0,0,0,1]"#, r#""rotation":[0,0,1]"#, "wrong-type", "4 numbers", "[0,0,1]"],
    [r#""rotation":[0,0,0,1]"#, r#""rotation":[0,0,0,0]"#, "non-unit-quaternion", "zero", "[0,0,0,0]"],
    [r#""rotation":[0,0,0,1]"#, r#""rotaton":[0,0,0,1]"#, "unknown-key", r#"did you mean "rotation""#, r#""rotaton""#],
    [r#""roughness":0.5"#, r#""metallic":0.5"#, "unknown-key", r#"did you mean "metalness""#, r#""metallic""#],
    [r#""albedo""#, r#""baseColor""#, "unknown-key", r#"did you mean "albedo""#, r#""baseColor""#],
    [r#""roughness":0.5"#, r#""roughness":128"#, "clamped", "0 to 1", "128"],
    [r#""pbr":"#, r#""mirror":{},"pbr":"#, "exactly-one-of", r#"both "pbr" and "mirror""#, "{}"],
    [r#""spot":"#, r#""sun":{},"spot":"#, "exactly-one-of", r#"both "sun" and "spot""#, "{"],
    [r#""pbr":"#, r#""fog":"#, "unknown-material-kind", "fog", "{"],
    [r#""format":"srgb""#, r#""type":"cube""#, "texture-type", "2D", r#""cube""#],
    [r#""format":"srgb""#, r#""format":"sRGB""#, "unknown-value", r#"did you mean "srgb""#, r#""sRGB""#],
    ["Wood.png", "Wodo.png", "missing-file", r#"did you mean "Wood.png""#, r#""Wodo.png""#],
    ["Wood.png", ".", "unreadable-file", "a folder", r#"".""#],
    [r#""vfov":1"#, r#""vfov":60"#, "out-of-range", "not degrees", "60"],
    [r#""aspect":1"#, r#""aspect":0"#, "out-of-range", "more than 0", "0"],
    [r#""near":0.1"#, r#""near":-0"#, "out-of-range", "more than 0", "-0"],
    [r#""near":0.1"#, r#""near":0.1,"far":0.1"#, "out-of-range", r#"more than "near""#, "0.1,\"vfov"],
    [r#""blend":0.2"#, r#""blend":2"#, "out-of-range", "0 to 1", "2"],
    [r#""fov":1"#, r#""fov":45"#, "out-of-range", "not degrees", "45"],
    [r#""radius":0.1"#, r#""radius":-1"#, "out-of-range", "0 or more", "-1"],
    [r#""times":[0,1]"#, r#""times":[0,1,2]"#, "driver-length", "need 9 values, but there are 6", "[0,0,0,1,0,0]"],
    [r#""times":[0,1]"#, r#""times":[]"#, "driver-length", "no keys", "[]"],
    [r#""times":[0,1]"#, r#""times":[3,1]"#, "time-order", "from 3 to 1", "1]"],
    [r#""times":[0,1]"#, r#""times":[0,1],"interpolation":"SLERP""#, "slerp-not-rotation", "LINEAR", r#""SLERP""#],
    [r#""type":"DRIVER""#, r#""type":"Driver""#, "unknown-type", r#"did you mean "DRIVER""#, r#""Driver""#],
    [r#""type":"SCENE"}"#, r#""type":"SCENE"}, {"type":"SCENE","name":"b"}"#, "scene-count", "already", r#""b""#],
    [
        r#""type":"SCENE"}"#,
        r#""type":"SCENE"}, {"type":"NODE","name":"table"}"#,
        "duplicate-name",
        "table",
        r#""table"}"#,
    ],
    [
        r#""type":"SCENE"}"#,
        r#""type":"SCENE"}, {"type":"NODE","name":"spare"}"#,
        "unused-object",
        "spare",
        r#""spare""#,
    ],
    [
        r#""type":"SCENE"}"#,
        r#""type":"SCENE"}, {"type":"MATERIAL","name":"bare"}"#,
        "exactly-one-of",
        "none of",
        r#""bare""#,
    ],
    [r#""type":"SCENE"}"#, r#""type":"SCENE"}, 7"#, "wrong-type", "an object", "7"],
];

#[test]
fn each_fault_gives_its_code_and_its_place() {
    let folder = Folder::new();
    let text = sample(&folder).text();
    for &[from, to, code, words, marked] in FAULTS {
        let faulty = edited(&text, from, to);
        folder.write("scene.s72", &faulty);
        let found = assert_only(&folder, code, words);
        let [line, column] = ["line", "column"].map(|key| found[key].as_u64().unwrap() as usize - 1);
        let pointed_at: String = faulty.lines().nth(line).unwrap().chars().skip(column).collect();
        assert!(found["file"] == "scene.s72" && pointed_at.starts_with(marked), "{to}: {code} points at {pointed_at}");
    }
}

#[test]
fn the_sample_is_clean() {
    let folder = Folder::new();
    sample(&folder).save();
    assert_eq!(check(&folder, &["--strict"]), (0, Vec::new()));
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_official_scenes_are_clean() {
    let folder = Folder::new();
    for scene in corpus_files("scenes/official", &["s72"]) {
        folder.s72c(&["check", scene.to_str().unwrap(), "--strict"]).succeeds();
    }
}

#[test]
fn files_that_are_no_scene_say_what_they_are() {
    let folder = Folder::new();
    folder.compile(sample(&folder).save(), &[]);
    let cases: [(&[u8], _, _); 5] = [
        (b"", "unknown-scene-format", "empty"),
        (b"Dear reader,", "unknown-scene-format", "Scene'72"),
        (&folder.read("scene.pak"), "unknown-scene-format", "s72play"),
        (b"[\"s72-v2\"]", "scene-count", "no SCENE"),
        (b"[\"s72-v2\", {\"type\":", "syntax", "ends too soon"),
    ];
    for (content, code, words) in cases {
        folder.write("scene.s72", content);
        assert_only(&folder, code, words);
    }
}

#[test]
fn indices_that_point_into_the_vertices_name_the_first_one_out_of_range() {
    let folder = Folder::new();
    let mut scene = sample(&folder);
    // The first vertex ends in 0, 0, and the second starts with 1.0, which is 1065353216.
    scene.object("MESH", "tile")["indices"] = json!({"src": "tile.b72", "offset": 40, "format": "UINT32"});
    scene.save();
    let found = assert_only(&folder, "index-out-of-range", "index 2 (at byte 48) is 1065353216");
    assert_eq!(found["object"], "tile");
}

#[test]
fn a_nan_position_is_an_error_only_if_it_is_drawn() {
    let folder = Folder::new();
    let mut scene = sample(&folder);
    let mut vertices = square();
    vertices[4][1] = f32::NAN;
    folder.write("tile.b72", bytemuck::cast_slice(&vertices));
    scene.save();
    assert_only(&folder, "not-finite", "vertex 4");
    folder.write("indices.b72", [0, 1, 2, 3, 2, 5]);
    scene.object("MESH", "tile")["indices"] = json!({"src": "indices.b72", "offset": 0, "format": "UINT8"});
    folder.compile(scene.save(), &["--strict"]);
    assert_eq!(folder.inspect()["triangles"], 2);
}

#[test]
fn the_other_formats_have_codes_too() {
    let folder = Folder::new();
    let yaml = |version: &str, kind: &str| {
        let assets = format!(
            "{{tri: {{interface: trianglemesh, type: {kind}, params: {{positions: 0 0 0 1 0 0 0 1 0, faces: 0 1 2}}}}}}"
        );
        format!("lightmetrica:\n  version: {version}\n  assets: {assets}\n  scene: {{nodes: [{{mesh: tri}}]}}\n")
    };
    folder.write("short.bim", [0; 30]);
    let cases = [
        ("s 0 0 0 1\nzap 1".into(), "unknown-command"),
        ("s 0 0 0 1\nx still { s 0 0 3 1 }".into(), "no-keyframes"),
        ("s 0 0 0 1\ns 0 0 0 0".into(), "ignored"),
        (yaml("1.1.0", "nurbs"), "unsupported-asset"),
        (yaml("7.0.0", "raw"), "lightmetrica-version"),
        (r#"{"asset": {"version": "2.0"}, "buffers": [{"uri": "short.bim", "byteLength": 36}], "scenes": [{"nodes": [0]}],
             "bufferViews": [{"buffer": 0, "byteLength": 36}], "nodes": [{"mesh": 0}], "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
             "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3", "min": [0, 0, 0], "max": [0, 0, 0]}]}"#.into(), "truncated-file"),
    ];
    for (text, code) in cases {
        folder.write("scene.s72", text);
        let (_, found) = check(&folder, &[]);
        assert!(found.iter().any(|each| each["code"] == code && each["line"].is_u64()), "no {code} in {found:#?}");
    }
}
