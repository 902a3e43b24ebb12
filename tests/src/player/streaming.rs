//! Cuts of large meshes, and pages and mip levels that come and go under a budget.

use super::hostile::{blobs_of, rewrite};
use super::reload::publish;
use super::*;

const SIZE: [u32; 2] = [320, 180];

/// Writes `scene.pak` of a closed, seamed mesh of this many triangles, with the cameras `main` and `close`.
pub fn compile_seamed_rock(folder: &Folder, triangles: u32) {
    folder.compile(HardMesh::UvSeams.scene(folder.as_ref(), triangles), &["--textures", "raw"]);
}

fn draw_counting(folder: &Folder, options: &[&str]) -> (Image, u64) {
    let image = folder.draw(SIZE, &[options, &["--stats", "stats.json"]].concat());
    (image, folder.stats()["drawn"]["triangles"].as_u64().unwrap())
}

#[test]
fn a_cut_looks_like_full_detail_with_a_fraction_of_the_triangles() {
    let folder = Folder::new();
    compile_seamed_rock(&folder, 400_000);
    for camera in ["main", "close"] {
        let (full, all) = draw_counting(&folder, &["--camera", camera, "--lod-error", "0", "--culling", "none"]);
        assert_eq!(all, folder.pak().tables().triangle_count());
        let (culled, fewer) = draw_counting(&folder, &["--camera", camera, "--lod-error", "0"]);
        assert!(culled == full && fewer < all * 4 / 5, "culling leaves {fewer} of {all}");
        let (cut, fewest) = draw_counting(&folder, &["--camera", camera]);
        assert!(fewest < all / 4, "{fewest} of {all}");
        // Stripes of a few pixels at full contrast, which show any change.
        assert_close(&cut, &full, 2.0);
        assert!(folder.draw(SIZE, &["--camera", camera, "--staging"]) == cut);
    }
}

#[test]
fn a_loader_that_skips_the_optional_sections_draws_the_same_mesh() {
    let folder = Folder::new();
    compile_seamed_rock(&folder, 60_000);
    let (pak, paged) = (folder.pak(), folder.draw(SIZE, &["--lod-error", "0"]));
    let is_new = |kind| [b"HIER", b"GRPS", b"CLUS", b"PAGE"].contains(&kind);
    assert_eq!(pak.sections().iter().filter(|section| is_new(&section.kind) && section.count > 0).count(), 4);
    assert!(pak.sections().iter().all(|section| is_new(&section.kind) == (section.flags == 0)));
    let mut tables = pak.tables().clone();
    (tables.hierarchies, tables.groups, tables.clusters, tables.pages) = Default::default();
    publish(&folder, &rewrite(&tables, &blobs_of(&pak)));
    assert!(folder.draw(SIZE, &["--lod-error", "0"]) == paged);
}

#[test]
fn no_background_shows_through_a_closed_mesh_from_any_distance() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    // The default sun lights all of its upper half, so only the background is black.
    scene.add("MATERIAL", "white", matte([1.0; 3])).mesh("globe", &sphere(160), Some("white"));
    scene.root("globe", json!({"mesh": "globe", "scale": [-1, 1.2, 1]}));
    scene.camera("view", [0.0, 0.0, 1.2], [0.0; 3]);
    let heights = [1.2, 1.6, 3.0, 8.0, 30.0];
    let values: Vec<f32> = heights.iter().flat_map(|&height| [0.0, 0.0, height]).collect();
    scene.add(
        "DRIVER",
        "away",
        json!({"node": "view", "channel": "translation", "times": [0, 1, 2, 3, 4], "values": values}),
    );
    folder.compile(scene.save(), &[]);

    for options in [&[][..], &["--lod-error", "6"], &["--lod-error", "0", "--memory-budget", "1"]] {
        let mut player = folder.live_player([256; 2], options);
        for frame in 0..40 {
            let image = player.draw(if frame == 0 { 0.0 } else { 0.1 });
            // The outline is convex to within the error, so a black pixel between two lit ones is a crack.
            let is_lit = |x: u32, y: u32| image.0.get_pixel(x, y).0 != [0; 3];
            let is_crack =
                |(x, y)| !is_lit(x, y) && is_lit(x - 2, y) && is_lit(x + 2, y) && is_lit(x, y - 2) && is_lit(x, y + 2);
            let crack = (2..254).flat_map(|x| (2..254).map(move |y| (x, y))).find(|&pixel| is_crack(pixel));
            assert!(is_lit(128, 128) && crack.is_none(), "{options:?}, frame {frame}: {crack:?}");
        }
        player.running.finish();
    }
}

#[test]
fn a_flight_stays_within_its_budget_and_ends_as_a_screenshot_does() {
    let folder = Folder::new();
    folder.compile(field(folder.as_ref(), 0.04), &[]);
    assert!(folder.pak().header().file_size > 30_000_000);
    let end = FLIGHT_SECONDS.to_string();
    let mut player = folder.live_player(SIZE, &["--lod-error", "2", "--time", &end]);
    // Each of the two frames in flight makes its tables when it is first drawn.
    let [unlimited, _] = [0.0; 2].map(|step| player.draw(step));
    player.running.finish();
    let besides_scene =
        folder.stats()["peak_gpu_bytes"].as_u64().unwrap() - folder.stats()["uploaded_bytes"].as_u64().unwrap();

    for (megabytes, suffices) in [(10, true), (1, false)] {
        let budget = ["--lod-error", "2", "--memory-budget", &megabytes.to_string()];
        let mut player = folder.live_player(SIZE, &budget);
        let last = (0..20).map(|_| player.draw(FLIGHT_SECONDS / 20.0)).last().unwrap();
        let messages = player.running.finish();
        let stats = folder.stats();
        assert!(
            stats["evictions"].as_u64().unwrap() > 0
                && stats["pages"]["resident"].as_u64().unwrap() < stats["pages"]["loaded"].as_u64().unwrap()
        );
        assert!(stats["peak_gpu_bytes"].as_u64().unwrap() < megabytes * 1_050_000 + besides_scene, "{stats}");
        assert_eq!(messages.contains("some of its detail is left out"), !suffices, "{messages}");
        assert!(last == folder.draw(SIZE, &[&budget[..], &["--time", &end]].concat()));
        assert!(!suffices || last == unlimited);
        // Coarser, but all there.
        let covered = |image: &Image| image.share(|pixel| pixel != [0; 3]);
        assert!((covered(&last) / covered(&unlimited) - 1.0).abs() < 0.05);
    }
}

#[test]
fn under_a_budget_the_texture_in_view_gets_its_top_mip() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    for index in 0..4 {
        let name = format!("stripes {index}");
        write_png(&folder, &format!("{name}.png"), [1024; 2], |x, _| [(x % 2 * 255) as u8, 60 * index, 0]);
        scene.add("MATERIAL", &name, json!({"lambertian": {"albedo": {"src": format!("{name}.png")}}}));
        scene.mesh(&name, &square(), Some(&name)).root(&name, json!({"mesh": name, "translation": [10 * index, 0, 0]}));
    }
    scene.camera("view", [0.0, 0.0, 0.1], [0.0; 3]);
    scene.add(
        "DRIVER",
        "slide",
        json!({"node": "view", "channel": "translation", "times": [0, 3], "values": [0, 0, 0.1, 30, 0, 0.1]}),
    );
    add_noon_sun(&mut scene);
    folder.compile(scene.save(), &["--textures", "raw"]);

    // Each texture takes 5.6 MB.
    let mut player = folder.live_player([SIDE; 2], &["--memory-budget", "7"]);
    let frames = [0.0, 1.0, 1.0, 1.0].map(|step| player.draw(step));
    player.running.finish();
    assert!(folder.stats()["evictions"].as_u64().unwrap() > 0);
    for (time, frame) in frames.iter().enumerate() {
        assert!(*frame == folder.draw([SIDE; 2], &["--time", &time.to_string()]), "at {time} s");
    }
}

#[test]
fn many_small_triangles_do_not_blur_a_large_one_under_a_budget() {
    let folder = Folder::new();
    write_png(&folder, "stripes.png", [1024; 2], |x, _| [(x / 8 % 2 * 255) as u8; 3]);
    let mut scene = floor_scene(&folder, json!({"lambertian": {"albedo": {"src": "stripes.png"}}}), 1.0);
    let speck = |index: u32| {
        square().into_iter().map(move |mut vertex| {
            (vertex[0], vertex[1], vertex[2]) = (0.002 * (vertex[0] + index as f32), 0.002 * vertex[1], -0.1);
            vertex
        })
    };
    let vertices: Vec<Vertex> = square().into_iter().chain((0..100).flat_map(speck)).collect();
    scene.mesh("sign", &vertices, Some("floor")).object("NODE", "floor")["mesh"] = "sign".into();
    add_noon_sun(&mut scene);
    folder.compile(scene.save(), &["--textures", "raw"]);
    assert!(folder.draw([SIDE; 2], &["--memory-budget", "3"]) == folder.draw([SIDE; 2], &[]));
}

#[test]
fn shadows_of_a_cut_are_those_of_full_detail() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([0.8; 3]), 2.5);
    scene.indexed_mesh("rock", &HardMesh::HardEdges.mesh(200_000), Some("floor"));
    // It is out of the camera's view, so only the shadow map asks for its pages.
    scene.root("rock", json!({"mesh": "rock", "translation": [8, 0, 4]}));
    scene.light("sun", json!({"sun": {"angle": 0, "strength": 6}, "shadow": 256}), [2.0, 0.0, 1.0], [0.0; 3]);
    folder.compile(scene.save(), &[]);
    let mut player = folder.live_player([SIDE; 2], &[]);
    let (cut, again) = (player.draw(0.0), player.draw(0.0));
    player.running.finish();
    let stats = folder.stats();
    assert!(cut == again && cut.share(|pixel| pixel == [0; 3]) > 0.1 && stats["drawn"]["triangles"] == 2);
    assert_close(&cut, &folder.draw([SIDE; 2], &["--lod-error", "0", "--stats", "stats.json"]), 1.0);
    assert!(stats["pages"]["loaded"].as_u64().unwrap() < folder.stats()["pages"]["loaded"].as_u64().unwrap());
    assert_eq!(
        stats["shadow_maps_drawn"].as_u64().unwrap(),
        folder.stats()["shadow_maps_drawn"],
        "a still map is drawn once"
    );
}

#[test]
fn a_damaged_page_is_an_error_and_never_reaches_the_gpu() {
    let folder = Folder::new();
    compile_seamed_rock(&folder, 60_000);
    let pak = folder.pak();
    let (page, mut blobs) = (pak.tables().pages.iter().nth_back(1).unwrap(), blobs_of(&pak));
    let options = ["scene.pak", "--screenshot", "out.png", "--lod-error", "0", "--culling", "none"];

    let mut flipped = folder.read("scene.pak");
    flipped[(pak.chunks()[pak.blobs()[page.blob as usize].chunks().start].offset + page.positions) as usize] ^= 1;
    publish(&folder, &flipped);
    folder.s72play(&options, "").fails_with("does not match its hash");

    // A vertex of the mesh, but of another page.
    let outside = page.first_index_value + page.vertex_count;
    let size = page.index_size as usize;
    blobs[page.blob as usize][page.indices as usize..][..size].copy_from_slice(&outside.to_le_bytes()[..size]);
    publish(&folder, &rewrite(pak.tables(), &blobs));
    folder.s72play(&options, "").fails_with("has an index outside them");
    folder.s72c(&["verify", "scene.pak"]).fails_with("has an index outside them");
}
