//! Compressed meshes and images, as the reference encoders write them. `tests/data/compressed/make.py` makes the files.

use super::*;

pub const MODELS: [&str; 5] =
    ["meshopt-ext.glb", "meshopt-khr.glb", "meshopt-wide.glb", "draco-edgebreaker.glb", "draco-sequential.glb"];
pub const IMAGES: [&str; 9] = [
    "lossless.webp",
    "lossy.webp",
    "masks.dds",
    "bc1.dds",
    "bc2.dds",
    "bc3.dds",
    "bc5.dds",
    "etc1s.ktx2",
    "uastc.ktx2",
];

pub fn read(name: &str) -> Vec<u8> {
    std::fs::read(test_data("compressed").join(name)).unwrap()
}

/// A blended square, whose texture has the image `name` by the extension for its format.
pub fn textured(name: &str) -> GltfFile {
    let extension = match name.rsplit('.').next() {
        Some("webp") => "EXT_texture_webp",
        Some("dds") => "MSFT_texture_dds",
        _ => "KHR_texture_basisu",
    };
    let mut file = GltfFile::new();
    let source = file.add("images", json!({"uri": name}));
    file.add("textures", json!({"extensions": {extension: {"source": source}}}));
    (file.json["extensionsUsed"], file.json["extensionsRequired"]) = (json!([extension]), json!([extension]));
    let unlit = json!({"KHR_materials_unlit": {}});
    let material =
        json!({"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}, "alphaMode": "BLEND", "extensions": unlit});
    let mesh = file.mesh(&square(), material);
    file.root(json!({"mesh": mesh}));
    file
}

/// The largest level of the first material's albedo, from the top row down.
pub fn raw_texels(folder: &Folder) -> Vec<[u8; 4]> {
    let pak = folder.pak();
    let texture = pak.tables().textures[pak.tables().materials[0].maps[0].texture as usize];
    let level = pak.tables().levels[texture.levels.first as usize];
    let blob = pak.read_blob(level.blob).unwrap();
    let texels = &blob[level.offset as usize..].as_chunks().0[..(texture.width * texture.height) as usize];
    texels.chunks(texture.width as usize).rev().flatten().copied().collect()
}

#[test]
fn each_model_draws_as_its_plain_form() {
    let folder = Folder::with_grey_sky();
    let draw = |name: &str| {
        folder.compile(test_data("compressed").join(name), &["--strict"]);
        (folder.draw([96, 96], &["--time", "0.5"]), folder.inspect()["triangles"].take())
    };
    let (plain, triangles) = draw("plain.gltf");
    assert!(plain.share(|pixel| corpus::hue(pixel) != [false; 3]) > 0.1);
    for name in MODELS {
        let (image, count) = draw(name);
        let difference = image.difference(&plain);
        assert!(difference.mean < 0.5 && difference.passes() && count == triangles, "{name}: {difference:?}");
    }
}

#[test]
fn each_image_decodes_as_the_reference_decoder_has_it() {
    let folder = Folder::with_grey_sky();
    for name in IMAGES {
        folder.write(name, read(name));
        folder.compile(textured(name).save(&folder), &["--strict", "--textures", "raw"]);
        let (found, expected) = (raw_texels(&folder), image::load_from_memory(&read(&format!("{name}.png"))).unwrap());
        assert_eq!(found.len() as u32, expected.width() * expected.height());
        for (found, expected) in found.into_iter().zip(expected.into_rgba8().pixels()) {
            let mut expected = expected.0;
            // The reference has been through ETC2, which codes alpha in another way.
            if name == "etc1s.ktx2" && found[3].abs_diff(expected[3]) <= 6 {
                expected[3] = found[3];
            }
            if name == "bc5.dds" {
                let [x, y] = [0, 1].map(|channel| f32::from(found[channel]) / 127.5 - 1.0);
                let z = f32::from(found[2]) / 127.5 - 1.0;
                assert!((z * z - (1.0 - x * x - y * y).max(0.0)).abs() < 0.03, "{found:?} is no unit normal");
                expected[2] = found[2];
            }
            assert!((0..4).all(|i| found[i].abs_diff(expected[i]) <= 1), "{name}: {found:?} is not {expected:?}");
        }
    }
}

#[test]
fn of_a_compressed_image_and_its_fallback_the_one_that_is_there_is_used() {
    let (folder, mut file) = (Folder::with_grey_sky(), textured("bc1.dds"));
    file.json["textures"][0]["source"] = file.add("images", json!({"uri": "fallback.png"})).into();
    let width = || {
        folder.compile(file.save(&folder), &["--strict"]);
        folder.pak().tables().textures[0].width
    };
    folder.s72c(&[file.save(&folder)]).fails_with("bc1.dds");
    quadrants(&folder, "fallback.png", [RED; 4]);
    assert_eq!(width(), 32);
    folder.write("bc1.dds", read("bc1.dds"));
    assert_eq!(width(), 22);
    std::fs::remove_file(folder.path("fallback.png")).unwrap();
    assert_eq!(width(), 22);
}

/// Compiles a model after `change`, which must be refused.
#[track_caller]
fn refusal(name: &str, change: impl FnOnce(&mut GltfFile)) -> Outcome {
    let (folder, mut file) = (Folder::with_grey_sky(), GltfFile::from_glb(&read(name)));
    change(&mut file);
    folder.s72c(&[folder.write("scene.glb", file.glb())]).fails_with("error[")
}

/// The compression of the view that holds the first positions.
fn meshopt_positions(file: &mut GltfFile) -> &mut Value {
    let accessor = file.json["meshes"][0]["primitives"][0]["attributes"]["POSITION"].as_u64().unwrap() as usize;
    let view = file.json["accessors"][accessor]["bufferView"].as_u64().unwrap() as usize;
    file.json["meshes"][0]["name"] = "sheet".into();
    &mut file.json["bufferViews"][view]["extensions"]["EXT_meshopt_compression"]
}

#[test]
fn a_damaged_or_boastful_meshopt_stream_names_its_mesh() {
    for (key, value, code) in [
        ("byteLength", json!(40), "damaged-stream"),
        ("count", json!(50_000_000), "damaged-stream"),
        ("count", json!(4_000_000_000_u64), "limit-exceeded"),
        ("byteStride", json!(6), "out-of-range"),
        ("byteStride", json!(260), "out-of-range"),
        ("mode", json!("TRIANGLES"), "out-of-range"),
        ("filter", json!("SEPIA"), "out-of-range"),
    ] {
        refusal("meshopt-ext.glb", |file| meshopt_positions(file)[key] = value).says(code).says("mesh \"sheet\"");
    }
}

#[test]
fn a_damaged_or_boastful_draco_stream_names_its_mesh() {
    let primitive = |file: &GltfFile| file.json["meshes"][0]["primitives"][0].clone();
    let index = |value: &Value| value.as_u64().unwrap() as usize;
    let view = |file: &GltfFile| index(&primitive(file)["extensions"]["KHR_draco_mesh_compression"]["bufferView"]);
    let cut = refusal("draco-edgebreaker.glb", |file| {
        let view = view(file);
        file.json["bufferViews"][view]["byteLength"] = 100.into();
    });
    cut.says("damaged-stream").says("mesh \"sheet\"");
    let boastful = refusal("draco-sequential.glb", |file| {
        // The number of faces follows the 11 bytes of the header, as a varint.
        let start = index(&file.json["bufferViews"][view(file)]["byteOffset"]) + 11;
        file.buffer[start..start + 4].copy_from_slice(&[0xff, 0xff, 0xff, 0x7f]);
    });
    boastful.says("damaged-stream").says("mesh \"sheet\"");
    let huge = refusal("draco-edgebreaker.glb", |file| {
        let indices = index(&primitive(file)["indices"]);
        file.json["accessors"][indices]["count"] = 3_000_000_000_u64.into();
    });
    huge.says("limit-exceeded").says("mesh \"sheet\"");
}

#[test]
fn a_draco_stream_may_hold_more_vertices_than_its_accessors_say() {
    let (folder, mut file) = (Folder::with_grey_sky(), GltfFile::from_glb(&read("draco-edgebreaker.glb")));
    folder.compile(folder.write("scene.glb", file.glb()), &[]);
    let expected = folder.read("scene.pak");
    for accessor in file.json["accessors"].as_array_mut().unwrap().iter_mut().filter(|accessor| accessor["count"] == 49)
    {
        accessor["count"] = 40.into();
    }
    folder.compile(folder.write("scene.glb", file.glb()), &[]);
    assert!(folder.read("scene.pak") == expected);
}

#[test]
fn a_short_or_boastful_image_is_named() {
    let folder = Folder::with_grey_sky();
    let refusal = |name: &str, bytes: &[u8]| {
        folder.write(name, bytes);
        folder.s72c(&[textured(name).save(&folder)]).fails_with(name)
    };
    for name in IMAGES {
        let whole = read(name);
        refusal(name, &whole[..whole.len() / 2]).says("bad-image");
    }
    // The offsets of the width, and of the length of the first level once it is inflated.
    for (name, offset, code) in
        [("bc1.dds", 16, "limit-exceeded"), ("etc1s.ktx2", 20, "limit-exceeded"), ("uastc.ktx2", 96, "bad-image")]
    {
        let mut bytes = read(name);
        bytes[offset..offset + 4].copy_from_slice(&2_000_000_000_u32.to_le_bytes());
        refusal(name, &bytes).says(code);
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_rigged_figure_is_the_same_in_draco() {
    let folder = Folder::with_grey_sky();
    let [plain, draco] = ["glTF-Binary/RiggedFigure.glb", "glTF-Draco/RiggedFigure.gltf"].map(|form| {
        folder.compile(corpus(&format!("scenes/downloads/RiggedFigure/{form}")), &[]);
        folder.draw([96, 96], &["--time", "0.5"])
    });
    draco.assert_matches(&plain);
}
