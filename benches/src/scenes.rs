//! Large scenes, generated from a seed.

use crate::process::flush;
use crate::workbench::Workbench;
use s72_testkit::{HardMesh, Random, Rock, SceneFile, bim, cube, sphere, square};
use serde_json::json;
use std::path::{Path, PathBuf};

/// Builds a scene in a folder of its own, unless an earlier run has.
fn generated(bench: &Workbench, name: &str, build: impl FnOnce(&mut SceneFile, &Path, &mut Random)) -> PathBuf {
    written_once(bench, name, |folder| {
        let mut scene = SceneFile::new(&folder);
        build(&mut scene, folder, &mut Random(72));
        scene.save()
    })
}

/// `write` puts `scene.s72` in the folder last of all, so that a scene which is there is whole.
fn written_once(bench: &Workbench, name: &str, write: impl FnOnce(&Path) -> PathBuf) -> PathBuf {
    let folder = bench.folder.join("scenes").join(name);
    if !folder.join("scene.s72").exists() {
        std::fs::create_dir_all(&folder).unwrap();
        write(&folder);
        folder.read_dir().unwrap().for_each(|entry| flush(&entry.unwrap().path()));
    }
    folder.join("scene.s72")
}

/// Writes a scene at some multiple of the run's scale, with `scene.glb` beside it.
type Generator = fn(&Workbench, f64) -> PathBuf;

pub const LARGE: [(&str, Generator); 2] = [("town", town), ("scan", scan)];

pub fn town(bench: &Workbench, size: f64) -> PathBuf {
    let scale = size * bench.scale;
    written_once(bench, &format!("town-{scale:.4}"), |folder| s72_testkit::town(folder, scale))
}

pub fn scan(bench: &Workbench, size: f64) -> PathBuf {
    let scale = size * bench.scale;
    written_once(bench, &format!("scan-{scale:.4}"), |folder| s72_testkit::scan(folder, scale))
}

pub fn field(bench: &Workbench) -> PathBuf {
    written_once(bench, &format!("field-{:.4}", bench.scale), |folder| s72_testkit::field(folder, bench.scale))
}

pub fn hard_mesh(bench: &Workbench, kind: HardMesh) -> PathBuf {
    let triangles = (500_000.0 * bench.scale) as u32;
    written_once(bench, &format!("{kind:?}-{triangles}"), |folder| kind.scene(folder, triangles))
}

/// One lit square: as little as a player can draw.
pub fn empty(bench: &Workbench) -> PathBuf {
    generated(bench, "empty", |scene, _, _| {
        scene.mesh("floor", &square(), None).root("floor", json!({"mesh": "floor"}));
        scene.light("sun", json!({"sun": {"angle": 0.02, "strength": 3}}), [1.0, -2.0, 3.0], [0.0; 3]);
        add_view(scene, [0.0, -2.0, 2.0]);
    })
}

fn add_view(scene: &mut SceneFile, from: [f32; 3]) {
    scene.camera("main", from, [0.0; 3]).object("CAMERA", "main")["perspective"]["aspect"] = (16.0 / 9.0).into();
}

/// A square image of smooth waves and fine grain, which compresses about as well as a photograph.
pub fn write_texture(path: &Path, side: u32, random: &mut Random) {
    let waves = [0; 3].map(|_| [random.between(0.005, 0.04), random.between(0.005, 0.04)]);
    let texel = |x: u32, y: u32| {
        let grain = random.between(0.0, 10.0);
        waves.map(|[u, v]| (120.0 + 50.0 * ((x as f32 * u).sin() + (y as f32 * v).sin()) + grain) as u8).into()
    };
    image::RgbImage::from_fn(side, side, texel).save(path).unwrap();
}

/// Boulders that each have their own mesh and texture. With `--textures raw`, the pak has about `megabytes`.
pub fn boulders(bench: &Workbench, megabytes: u32) -> PathBuf {
    generated(bench, &format!("boulders-{megabytes}"), |scene, folder, random| {
        // 5.6 MB of texture and 0.65 MB of mesh each.
        let count = megabytes * 4 / 25;
        let across = (count as f32).sqrt().ceil() as u32;
        for index in 0..count {
            let (name, ripple) = (format!("boulder-{index}"), random.between(3.0, 9.0));
            let mut vertices = sphere(78);
            for vertex in &mut vertices {
                let radius = 1.0 + 0.05 * (ripple * vertex[0]).sin() * (ripple * vertex[2]).cos();
                vertex[..3].iter_mut().for_each(|coordinate| *coordinate *= radius);
            }
            write_texture(&folder.join(&name).with_extension("png"), 1024, random);
            let place = [index % across, index / across].map(|cell| 2.5 * (cell as f32 - 0.5 * across as f32));
            scene.add(
                "MATERIAL",
                &name,
                json!({"lambertian": {"albedo": {"src": format!("{name}.png"), "format": "srgb"}}}),
            );
            scene
                .mesh(&name, &vertices, Some(&name))
                .root(&name, json!({"mesh": name, "translation": [place[0], place[1], 0]}));
        }
        scene.light("sun", json!({"sun": {"angle": 0.1, "strength": 3}}), [1.0, -2.0, 3.0], [0.0; 3]);
        add_view(scene, [0.0, -2.0 * across as f32, 1.5 * across as f32]);
    })
}

/// A bim scene of this many chunks, each a rock of 125,000 triangles.
pub fn bim_chunks(bench: &Workbench, count: u32) -> PathBuf {
    let folder = bench.folder.join("scenes").join(format!("bim-{count}"));
    let scene = folder.join("scene.json");
    if !scene.exists() {
        let mut random = Random(72);
        let rocks = Vec::from_iter((0..count).map(|_| [(0, Rock::random(&mut random).mesh(250).unindexed())]));
        let chunks = Vec::from_iter(rocks.iter().map(|rock| &rock[..]));
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join("rocks.bim"), bim::binary(bim::Version::Current, &["stone"], &chunks)).unwrap();
        std::fs::write(&scene, json!({"scene": "rocks.bim", "materials": {"stone": {}}}).to_string()).unwrap();
    }
    scene
}

/// `blocks` blocks of a thousand boxes each. The camera sees the same few however many there are.
pub fn city(bench: &Workbench, blocks: u32) -> PathBuf {
    generated(bench, &format!("city-{blocks}"), |scene, _, random| {
        let house = |index: u32| {
            let (name, height) = (format!("house-{index}"), random.between(0.2, 1.5));
            let place = [(index % 32) as f32 - 16.0, (index / 32) as f32 - 16.0, height];
            scene.add("NODE", &name, json!({"mesh": "box", "translation": place, "scale": [0.35, 0.35, height]}));
            name
        };
        let houses: Vec<String> = (0..1000).map(house).collect();
        scene.mesh("box", &cube(), None).add("NODE", "block", json!({"children": houses}));
        for index in 0..blocks {
            scene.root(
                &format!("block-{index}"),
                json!({"children": ["block"], "translation": [index % 32 * 34, index / 32 * 34, 0]}),
            );
        }
        add_view(scene, [0.0, -4.0, 16.0]);
    })
}

/// A million boxes that are each written out as a node, which makes 90 MB of text.
pub fn million_nodes(bench: &Workbench) -> PathBuf {
    generated(bench, "nodes", |scene, _, _| {
        scene.mesh("box", &cube(), None);
        for index in 0..1_000_000 {
            scene.root(
                &format!("box-{index}"),
                json!({"mesh": "box", "translation": [index % 1000 * 3, index / 1000 * 3, 0]}),
            );
        }
    })
}

/// 50,000 small rocks that each hop by a driver of their own.
pub fn crowd(bench: &Workbench) -> PathBuf {
    generated(bench, "crowd", |scene, _, random| {
        scene.indexed_mesh("rock", &Rock::random(random).mesh(6), None);
        for index in 0..50_000 {
            let (name, [x, y]) =
                (format!("rock-{index}"), [index % 224, index / 224].map(|cell| 3.5 * f64::from(cell - 112)));
            let hop = [x, y, 0.0, x, y, random.between(1.0, 3.0).into(), x, y, 0.0];
            scene.root(&name, json!({"mesh": "rock", "translation": [x, y, 0]}));
            scene.add(
                "DRIVER",
                &name,
                json!({"node": name, "channel": "translation", "times": [0, 1, 2], "values": hop}),
            );
        }
        scene.light("sun", json!({"sun": {"angle": 0.02, "strength": 3}}), [1.0, -2.0, 3.0], [0.0; 3]);
        add_view(scene, [0.0, -26.0, 10.0]);
    })
}

/// One lit square with the texture `poster.png`, which is small until an edit replaces it.
pub fn poster(bench: &Workbench) -> PathBuf {
    generated(bench, "poster", |scene, folder, random| {
        write_texture(&folder.join("poster.png"), 64, random);
        scene.add("MATERIAL", "poster", json!({"lambertian": {"albedo": {"src": "poster.png", "format": "srgb"}}}));
        scene.mesh("poster", &square(), Some("poster")).root("poster", json!({"mesh": "poster"}));
        scene.light("sun", json!({"sun": {"angle": 0.02, "strength": 3}}), [1.0, -2.0, 3.0], [0.0; 3]);
        add_view(scene, [0.0, -1.0, 2.0]);
    })
}

/// Ten thousand coloured lights over a floor, with or without a limit.
pub fn lights(bench: &Workbench, limit: Option<f32>) -> PathBuf {
    generated(bench, if limit.is_some() { "lights" } else { "unlimited-lights" }, |scene, _, random| {
        scene.mesh("floor", &square(), None).root("floor", json!({"mesh": "floor", "scale": [50, 50, 1]}));
        for index in 0..10_000 {
            let (name, tint) = (format!("lamp-{index}"), [0; 3].map(|_| random.between(0.1, 1.0)));
            let mut light = json!({"tint": tint, "sphere": {"radius": 0.05, "power": 3}});
            if let Some(limit) = limit {
                light["sphere"]["limit"] = limit.into();
            }
            let place = [random.between(-50.0, 50.0), random.between(-50.0, 50.0), random.between(0.3, 1.0)];
            scene.add("LIGHT", &name, light).root(&name, json!({"light": name, "translation": place}));
        }
        add_view(scene, [0.0, -30.0, 20.0]);
    })
}

/// The official sphereflake ten times over, side by side.
pub fn ten_sphereflakes(bench: &Workbench, sphereflake: &Path) -> PathBuf {
    generated(bench, "sphereflakes", |scene, folder, _| {
        scene.objects = copy_scene(sphereflake, folder).split_off(1);
        let original = scene.objects.extract_if(.., |object| object["type"] == "SCENE").next().unwrap();
        for index in 0..10 {
            scene.root(
                &format!("copy-{index}"),
                json!({"children": original["roots"], "translation": [10 * index, 0, 0]}),
            );
        }
    })
}

/// Copies the files that a scene refers to into `folder`, and returns its top-level array.
pub fn copy_scene(scene: &Path, folder: &Path) -> Vec<serde_json::Value> {
    let objects: Vec<serde_json::Value> = serde_json::from_slice(&std::fs::read(scene).unwrap()).unwrap();
    std::fs::create_dir_all(folder).unwrap();
    for file in referenced_files(&objects) {
        // Written afresh, since a copy of a read-only file could not be edited.
        std::fs::write(folder.join(file), std::fs::read(scene.with_file_name(file)).unwrap()).unwrap();
    }
    objects
}

/// Every `src` in a scene, once.
pub fn referenced_files(objects: &[serde_json::Value]) -> std::collections::BTreeSet<&str> {
    let (mut files, mut pending) = (std::collections::BTreeSet::new(), Vec::from_iter(objects));
    while let Some(value) = pending.pop() {
        files.extend(value["src"].as_str());
        pending.extend(value.as_object().into_iter().flat_map(|object| object.values()));
    }
    files
}

/// A row of `count` instances of the building in a `.glb`, on its one ground. The last node must be the only root.
pub fn side_by_side(bench: &Workbench, glb: &Path, count: u32) -> PathBuf {
    /// Both are in metres. A mesh that reaches further along x is the ground.
    const SPACING: f64 = 16.0;
    const MAX_REACH: f64 = 50.0;
    let bytes = std::fs::read(glb).unwrap();
    let (text, binary) = bytes[20..].split_at(u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize);
    let mut model: serde_json::Value = serde_json::from_slice(text).unwrap();
    let is_building = |mesh: &u64| {
        let positions = &model["meshes"][*mesh as usize]["primitives"][0]["attributes"]["POSITION"];
        model["accessors"][positions.as_u64().unwrap() as usize]["max"][0].as_f64().unwrap() < MAX_REACH
    };
    let mut nodes = model["nodes"].as_array().unwrap().clone();
    let (meshes, root) =
        (Vec::from_iter(nodes.iter().filter_map(|it| it["mesh"].as_u64()).filter(is_building)), nodes.len() - 1);
    for (copy, mesh) in (1..count).flat_map(|copy| meshes.iter().map(move |mesh| (copy, mesh))) {
        let (x, index) = (SPACING * f64::from(copy.div_ceil(2)) * if copy % 2 == 0 { -1.0 } else { 1.0 }, nodes.len());
        nodes[root]["children"].as_array_mut().unwrap().push(index.into());
        nodes.push(json!({"mesh": mesh, "translation": [x, 0, 0]}));
    }
    (model["nodes"], model["buffers"][0]["uri"]) = (nodes.into(), "side-by-side.bin".into());
    let path = bench.folder.join(format!("side-by-side-{count}.gltf"));
    std::fs::write(path.with_file_name("side-by-side.bin"), &binary[8..]).unwrap();
    std::fs::write(&path, model.to_string()).unwrap();
    path
}
