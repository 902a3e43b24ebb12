//! Every way from the pak to the GPU gives the same image.

use super::*;

/// Textures of awkward sizes and every usage, some larger than a staging buffer, and a mesh of several chunks.
pub fn textured_scene(folder: &Folder) -> SceneFile<'_> {
    write_png(folder, "color.png", [1030, 777], |x, y| [(x / 4) as u8, (y / 3) as u8, (x / 100 % 2 * 200) as u8]);
    write_png(folder, "normal.png", [27, 27], |x, y| [(110 + x) as u8, (110 + y) as u8, 254]);
    write_png(folder, "rough.png", [2, 512], |_, y| [(100 + y / 4) as u8; 3]);
    let material = json!({"normalMap": {"src": "normal.png"}, "pbr": {"albedo": {"src": "color.png", "format": "srgb"}, "roughness": {"src": "rough.png"}}});
    let mut scene = floor_scene(folder, material, 1.0);
    scene.mesh("globe", &sphere(64), Some("floor")).root("globe", json!({"mesh": "globe", "scale": [0.3, 0.3, 0.3]}));
    add_noon_sun(&mut scene);
    scene
}

#[test]
fn staging_and_compression_change_no_pixel() {
    let folder = Folder::new();
    let scene = textured_scene(&folder).save();
    let mut images = Vec::new();
    for textures in ["raw", "bc"] {
        folder.compile(&scene, &["--textures", textures]);
        // Large enough to read the largest level.
        let direct = folder.draw([800; 2], &[]);
        assert!(folder.draw([800; 2], &["--staging"]) == direct);
        folder.compile(&scene, &["--textures", textures, "--zstd"]);
        assert!(folder.draw([800; 2], &["--staging"]) == direct);
        images.push(direct);
    }
    assert_close(&images[0], &images[1], 1.0);
}

#[test]
fn a_memory_budget_leaves_out_the_mips_that_the_view_does_not_need_and_says_so() {
    let folder = Folder::new();
    let mut scene = textured_scene(&folder);
    folder.compile(scene.save(), &["--textures", "raw"]);
    let whole = folder.draw([SIDE; 2], &["--stats", "stats.json"]);
    assert!(folder.stats()["uploaded_bytes"].as_u64().unwrap() > 4_000_000);

    let side = SIDE.to_string();
    let options = [
        "scene.pak",
        "--memory-budget",
        "2",
        "--stats",
        "stats.json",
        "--screenshot",
        "small.png",
        "--drawing-size",
        &side,
        &side,
    ];
    folder.s72play(&options, "").succeeds().says("holding only what each view needs");
    assert!(folder.stats()["uploaded_bytes"].as_u64().unwrap() < 2_000_000);
    assert_close(&Image::open(folder.path("small.png")), &whole, 0.5);

    scene.object("LIGHT", "sun")["shadow"] = 2048.into();
    folder.compile(scene.save(), &[]);
    folder.s72play(&options, "").fails_with("even with the smallest textures");
}

#[test]
fn four_million_instances_play() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    scene.add("MATERIAL", "red", matte([1.0, 0.0, 0.0])).mesh("tile", &square(), Some("red")).add(
        "NODE",
        "level 0",
        json!({"mesh": "tile"}),
    );
    // Each level is four copies of the last, so level 11 tiles x and y from 0 to 4096.
    for level in 1..=11 {
        let corners = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[x, y]| {
            let name = format!("corner {x}{y} of {level}");
            scene.add(
                "NODE",
                &name,
                json!({"translation": [x << level, y << level, 0], "children": [format!("level {}", level - 1)]}),
            );
            name
        });
        scene.add("NODE", &format!("level {level}"), json!({"children": corners}));
    }
    scene.roots.push("level 11".into());
    add_noon_sun(&mut scene);
    // Whichever way the instances are ordered, one of these corners lies beyond the first 128 MiB of them.
    scene.camera("first", [0.0, 0.0, 9.0], [0.0; 3]).camera("last", [4094.0, 4094.0, 9.0], [4094.0, 4094.0, 0.0]);
    folder.compile(scene.save(), &["--no-cache"]);
    for (camera, inside, outside) in [("first", (0.8, 0.2), (0.2, 0.8)), ("last", (0.2, 0.8), (0.8, 0.2))] {
        let image = folder.draw([SIDE; 2], &["--camera", camera, "--stats", "stats.json"]);
        assert_eq!([image.at(inside.0, inside.1), image.at(outside.0, outside.1)], [[255, 0, 0], [0; 3]]);
        assert!(
            folder.stats()["uploaded_bytes"].as_u64().unwrap() > 48 << 22
                && folder.stats()["drawn"]["instances"].as_u64().unwrap() < 200
        );
    }
}

#[test]
fn the_golden_paks_draw_as_they_always_have() {
    let folder = Folder::new();
    for (pak, image) in [
        ("v1-plain", "v1-plain"),
        ("v1-zstd", "v1-plain"),
        ("v1-features", "v1-features"),
        ("v1-clusters", "v1-clusters"),
        ("v1-baked", "v1-baked"),
        ("v1-skins", "v1-skins"),
    ] {
        folder.write("scene.pak", std::fs::read(repository().join(format!("format-spec/golden/{pak}.pak"))).unwrap());
        folder.s72c(&["verify", "scene.pak"]).succeeds();
        let camera = if pak == "v1-baked" { "camera" } else { "main" };
        let drawn = folder.draw([192, 128], &["--camera", camera, "--time", "1", "--msaa", "4"]);
        assert_close(&drawn, &Image::open(repository().join(format!("tests/data/{image}.png"))), 1.5);
    }
}
