//! Small spheres that are drawn as impostors, against the same meshes at full detail.

use super::hostile::{blobs_of, rewrite};
use super::*;
use s72_pak::{Camera, Projection};

/// A field of 400 instances, sunk to different depths in a floor, and running past every edge of the view.
fn field<'a>(folder: &'a Folder, mesh: &[Vertex], material: Value, stretch: f32) -> SceneFile<'a> {
    let (mut scene, mut random) = (SceneFile::new(folder), Random(5));
    scene.add("MATERIAL", "paint", material).mesh("sphere", mesh, Some("paint"));
    scene.add("MATERIAL", "floor", matte([0.1, 0.2, 0.6])).mesh("floor", &square(), Some("floor"));
    scene.root("floor", json!({"mesh": "floor", "scale": [50, 50, 1]}));
    scene.camera("view", [0.0, -6.0, 14.0], [0.0; 3]);
    let lamp = json!({"sphere": {"radius": 0.5, "power": 4000}, "shadow": 1024});
    scene.light("lamp", lamp, [6.0, 2.0, 12.0], [0.0; 3]);
    for index in 0..400 {
        let size = random.between(0.15, 0.45);
        let place =
            [(index % 20) as f32 * 1.3 - 12.0, (index / 20) as f32 * 1.3 - 10.0, random.between(-0.7, 1.5) * size];
        let node = json!({"mesh": "sphere", "translation": place, "scale": [size, size, size * stretch]});
        scene.root(&index.to_string(), node);
    }
    scene
}

/// The picture, and the triangles drawn.
fn draw(folder: &Folder, options: &[&str]) -> (Image, u64) {
    let picture = folder.draw([320, 200], &[options, &["--stats", "stats.json"]].concat());
    (picture, folder.stats()["drawn"]["triangles"].as_u64().unwrap())
}

#[test]
fn impostors_look_like_their_meshes() {
    let folder = Folder::new();
    // Off its own origin, which the impostor has to follow.
    let mut mesh = sphere(24);
    mesh.iter_mut().for_each(|vertex| vertex[0] += 0.5);
    let glossy = json!({"pbr": {"albedo": [0.9, 0.5, 0.2], "roughness": 0.5}});
    folder.compile(field(&folder, &mesh, glossy, 1.0).save(), &[]);
    let pak = folder.pak();
    let mut tables = pak.tables().clone();
    let name = tables.add_name("parallel");
    let parallel = Camera {
        name,
        projection: Projection::ORTHOGRAPHIC,
        half_height: 8.0,
        far: 50.0,
        shift: [1.0, 0.5],
        ..tables.cameras[0]
    };
    tables.cameras.push(parallel);
    folder.write("scene.pak", rewrite(&tables, &blobs_of(&pak)));

    for (camera, samples) in [("view", "1"), ("view", "4"), ("parallel", "4")] {
        let (impostors, triangles) = draw(&folder, &["--camera", camera, "--msaa", samples]);
        assert_eq!(triangles, 2, "only the floor has triangles");
        assert_close(&impostors, &draw(&folder, &["--camera", camera, "--msaa", samples, "--lod-error", "0"]).0, 1.0);
    }

    let (meshes, triangles) = draw(&folder, &["--no-impostors"]);
    let (full_detail, all_triangles) = draw(&folder, &["--lod-error", "0"]);
    assert!((1000..all_triangles).contains(&triangles), "levels of detail remain without impostors");
    assert_close(&meshes, &full_detail, 3.0);
}

#[test]
fn what_an_impostor_cannot_show_stays_a_mesh() {
    let folder = Folder::new();
    write_png(&folder, "paint.png", [2, 2], |x, _| [255 * x as u8; 3]);
    let (whole, white) = (sphere(16), matte([1.0; 3]));
    let is_at_pole = |triangle: &&[Vertex; 3]| triangle.iter().all(|vertex| vertex[2] > 0.9);
    let holed = whole.as_chunks().0.iter().filter(|triangle| !is_at_pole(triangle)).flatten().copied().collect();
    let inside_out = whole.iter().rev().copied().collect();
    for (what, mesh, material, stretch) in [
        ("a cube", &cube(), &white, 1.0),
        ("a hole", &holed, &white, 1.0),
        ("back faces", &inside_out, &white, 1.0),
        ("a stretch", &whole, &white, 1.05),
        ("a texture", &whole, &json!({"lambertian": {"albedo": {"src": "paint.png"}}}), 1.0),
    ] {
        folder.compile(field(&folder, mesh, material.clone(), stretch).save(), &[]);
        assert!(draw(&folder, &[]).1 > 1000, "{what}");
    }
}
