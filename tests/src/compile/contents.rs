//! What a pak holds, and in which order.

use super::samples::{build, png, still_life, textured};
use super::unpack::instances;
use crate::support::*;
use s72_pak::{Light, Material};
use serde_json::json;

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_official_scenes_have_their_known_counts() {
    let official = corpus("scenes/official");
    let folder = Folder::new();
    for (name, counts) in [
        ("color-check", [12, 24, 1, 1]),
        ("env-cube", [1, 12, 0, 0]),
        ("lights-Mix", [19, 21_264, 6, 1]),
        ("lights-Parameters", [14, 168, 82, 21]),
        ("lights-Spot-Shadows", [21, 9732, 5, 5]),
        ("materials", [49, 37_395, 1, 2]),
        ("origin-check", [2, 4, 1, 1]),
        ("rotation", [3, 792, 0, 1]),
        ("sg-Articulation", [11, 4190, 2, 3]),
        ("sg-Containment", [12, 3912, 1, 1]),
        ("sg-Grouping", [13, 5484, 2, 1]),
        ("sg-Support", [4, 4484, 1, 1]),
        ("sphereflake", [117_187, 37_499_840, 0, 0]),
    ] {
        folder.compile(official.join(format!("{name}.s72")), &[]);
        folder.pak().verify().unwrap();
        let found = folder.inspect();
        let [instances, triangles, lights] =
            ["instances", "triangles", "lights"].map(|key| found[key].as_u64().unwrap());
        assert_eq!([instances, triangles, lights, found["cameras"].as_array().unwrap().len() as u64], counts, "{name}");
    }
}

#[test]
fn blobs_come_in_the_order_that_they_are_needed() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 512);
    folder.write("other.png", png(256, 200, 1));
    scene.add("MATERIAL", "other", textured("other.png")).mesh("box", &cube(), Some("other"));
    scene.root("box", json!({"mesh": "box"})).save();
    let pak = build(&folder);
    let tables = pak.tables();

    // The sides of the largest level in each blob, with the tails all alike.
    let mut sides = vec![0; pak.blobs().len()];
    for texture in &tables.textures {
        let levels = &tables.levels[texture.levels.range()];
        for (number, level) in (0..).zip(levels) {
            let side = texture.level_size(number).0.max(128);
            assert_eq!(side == 128, level.blob == levels.last().unwrap().blob);
            sides[level.blob as usize] = side;
        }
    }
    assert_eq!((tables.scene.instance_blob, tables.meshes[0].blob, tables.meshes[1].blob), (0, 1, 2));
    assert!(sides[3..sides.len() - 1].is_sorted() && sides.ends_with(&[128, 256, 256, 512, 0]), "{sides:?}");
    assert_eq!(tables.scene.instance_name_blob as usize, sides.len() - 1);
}

#[test]
fn equal_content_is_stored_once_and_keeps_every_name() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    for name in ["left", "right"] {
        folder.write(&format!("{name}.png"), png(8, 8, 0));
        scene.add("MATERIAL", name, textured(&format!("{name}.png"))).mesh(name, &cube(), Some(name));
        scene.root(&format!("{name} node"), json!({"mesh": name})).camera(name, [0.0, 5.0, 0.0], [0.0; 3]);
    }
    scene.add("MATERIAL", "data", json!({"pbr": {"albedo": {"src": "left.png"}, "roughness": {"src": "left.png"}}}));
    scene.mesh("third", &square(), Some("data")).root("third node", json!({"mesh": "third"}));
    scene.mesh("unused", &sphere(3), None).save();
    let pak = build(&folder);
    let tables = pak.tables();

    let albedos: Vec<_> = tables.materials.iter().map(|it| it.maps[Material::ALBEDO_MAP].texture).collect();
    assert!(albedos[0] == albedos[1] && albedos[1] != albedos[2] && tables.textures.len() == 3);
    assert!(tables.meshes.len() == 3 && tables.meshes[0].blob == tables.meshes[1].blob);
    let describe = |it: &super::unpack::Placed| {
        let (mesh, material) = (tables.meshes[it.batch.mesh as usize], tables.materials[it.batch.material as usize]);
        format!("{}: {}, {}", it.node, tables.name(mesh.name), tables.name(material.name))
    };
    let described: Vec<_> = instances(&pak, 0.0).iter().map(describe).collect();
    assert_eq!(described, ["left node: left, left", "right node: right, right", "third node: third, data"]);
    assert!(tables.cameras.iter().map(|camera| tables.name(camera.name)).eq(["left", "right"]));
}

#[test]
fn a_scene_with_no_lighting_gets_a_sun_that_is_not_counted() {
    let folder = Folder::new();
    SceneFile::new(&folder).save();
    folder.compile("scene.s72", &[]);
    let [sun] = folder.pak().tables().lights[..] else { panic!("not one light") };
    assert_eq!((sun.flags, sun.color, sun.radius), (Light::IMPLICIT, [1.0; 3], std::f32::consts::FRAC_PI_2));
    assert_eq!(folder.inspect()["lights"], 0);

    let mut scene = still_life(&folder, 4);
    scene.roots.retain(|root| root != "lamp");
    scene.save();
    assert!(build(&folder).tables().lights.is_empty());
}

#[test]
fn a_second_environment_is_warned_of() {
    let folder = Folder::new();
    still_life(&folder, 4).root("again", json!({"environment": "sky"})).save();
    folder.compile("scene.s72", &[]).says("several-environments");
    let [first, second] = folder.pak().tables().environments[..] else { panic!("not two environments") };
    assert_eq!(first.radiance, second.radiance);
}

#[test]
fn the_bytes_depend_on_neither_the_threads_nor_the_folder() {
    let paks = ["1", "2", "7"].map(|jobs| {
        let folder = Folder::new();
        let mut scene = still_life(&folder, 300);
        for index in 0..20_000 {
            scene.root(&index.to_string(), json!({"mesh": "globe", "translation": [index % 7, index % 131, 0]}));
        }
        folder.compile(scene.save(), &["--jobs", jobs, "--no-cache", "--zstd"]);
        folder.read("scene.pak")
    });
    assert!(paks[0] == paks[1] && paks[1] == paks[2]);
}

#[test]
fn zstd_stores_the_same_content_in_less_room() {
    let folder = Folder::new();
    still_life(&folder, 256).save();
    folder.compile("scene.s72", &["--zstd=9"]);
    let (small, plain) = (folder.pak(), build(&folder));
    small.verify().unwrap();
    assert!(small.header().file_size < plain.header().file_size && small.tables() == plain.tables());
    assert!(small.blobs().iter().map(|blob| blob.hash).eq(plain.blobs().iter().map(|blob| blob.hash)));
}
