//! `--bake-lighting`, from the scene to the pixel, in rooms whose light is known.

use super::window::Shown;
use super::*;
use std::f32::consts::PI;
use std::sync::OnceLock;

pub const BAKE: [&str; 3] = ["--bake-lighting", "--lighting-quality", "low"];
const WALL: [f32; 3] = [0.7, 0.5, 0.2];
/// On the wall of the hollow globe, straight from its lamp.
const IRRADIANCE: f32 = 0.8;

/// The inside of a unit sphere with a lamp at its centre, where every point gets the same light from every bounce.
///
/// A small white ball moves through it, and a small mirror stands in it. Each has a camera that it fills.
pub fn hollow_globe(folder: &Folder) -> SceneFile<'_> {
    let mut scene = SceneFile::new(folder);
    let mut inward = sphere(12);
    inward.reverse();
    inward.iter_mut().for_each(|vertex| vertex[3..6].iter_mut().for_each(|part| *part = -*part));
    scene
        .add("MATERIAL", "wall", matte(WALL))
        .mesh("wall", &inward, Some("wall"))
        .root("wall", json!({"mesh": "wall"}));
    let lamp = json!({"sphere": {"radius": 0, "power": 4.0 * PI * IRRADIANCE}, "shadow": 144});
    scene.light("lamp", lamp, [0.0; 3], [0.0, 0.0, -1.0]).camera("at wall", [0.0, 0.2, 0.0], [0.0, 1.0, 0.0]);

    scene.add("MATERIAL", "white", matte([1.0; 3])).mesh("ball", &sphere(8), Some("white"));
    scene.root("ball", json!({"mesh": "ball", "scale": [0.05, 0.05, 0.05]}));
    let path = json!({"node": "ball", "channel": "translation", "times": [0, 1], "values": [0.5, 0, 0, 0.5, 0, 0.3]});
    scene.add("DRIVER", "path", path).camera("at ball", [0.8, 0.0, 0.0], [0.5, 0.0, 0.0]);
    scene.add("MATERIAL", "mirror", json!({"mirror": {}})).mesh("mirror", &square(), Some("mirror"));
    scene.root("mirror", json!({"mesh": "mirror", "translation": [-0.5, 0, 0], "scale": [0.04, 0.04, 0.04]}));
    scene.camera("at mirror", [-0.5, 0.0, 0.2], [-0.5, 0.0, 0.0]);
    scene
}

/// A folder whose `scene.pak` is the hollow globe, which is baked once for all the tests.
fn baked_globe() -> Folder {
    static PAK: OnceLock<Vec<u8>> = OnceLock::new();
    let folder = Folder::new();
    let bake = || {
        folder.compile(hollow_globe(&folder).save(), &BAKE);
        folder.read("scene.pak")
    };
    folder.write("scene.pak", PAK.get_or_init(bake));
    folder
}

fn middle(folder: &Folder, camera: &str, options: &[&str]) -> [u8; 3] {
    folder.draw([32; 2], &[&["--camera", camera], options].concat()).at(0.5, 0.5)
}

/// The geometric series of the bounces.
fn wall_color() -> [u8; 3] {
    WALL.map(|albedo| srgb(albedo * IRRADIANCE / PI / (1.0 - albedo)))
}

/// The far side of the ball and the mirror both show the wall's radiance, since that is the same all around.
#[track_caller]
fn assert_globe(folder: &Folder, options: &[&str]) {
    for camera in ["at wall", "at ball", "at mirror"] {
        assert_color(middle(folder, camera, options), wall_color(), 4);
    }
}

#[test]
fn walls_movers_and_mirrors_get_every_bounce_in_frames_and_stills() {
    let folder = baked_globe();
    for options in [&[][..], &["--msaa", "4"], &["--samples", "2"]] {
        assert_globe(&folder, options);
    }
    let direct = WALL.map(|albedo| srgb(albedo * IRRADIANCE / PI));
    assert_color(middle(&folder, "at wall", &["--no-baked-lighting"]), direct, 2);
    assert_eq!(middle(&folder, "at ball", &["--no-baked-lighting"]), [0; 3]);
    let found = folder.inspect();
    assert!(found["baked_lighting"]["reflection_cubes"].as_u64().unwrap() > 0);
    assert!(found["bytes"]["lighting"].as_u64().unwrap() > found["baked_lighting"]["probe_bytes"].as_u64().unwrap());
}

#[test]
fn pretend_gpus_draw_baked_light() {
    let folder = baked_globe();
    for profile in PRETEND_GPUS {
        folder.pretend(profile, "");
        assert_globe(&folder, &[]);
    }
}

#[test]
#[cfg_attr(not(chromium), ignore = "needs SwiftShader: set S72_CHROMIUM")]
fn swiftshader_draws_baked_light() {
    let folder = baked_globe();
    folder.use_drivers(&[Driver::SwiftShader]);
    assert_globe(&folder, &[]);
}

#[test]
fn l_switches_the_baked_light_in_a_window() {
    let folder = baked_globe();
    let mut shown = Shown::open(&folder, [64, 64], &["--camera", "at wall"]);
    let is_baked = |image: &Image| image.at(0.9, 0.9)[0].abs_diff(wall_color()[0]) <= 4;
    shown.shows([64, 64], "the bounces", is_baked);
    shown.send("key l");
    shown.shows([64, 64], "direct light", |image| image.at(0.9, 0.9)[0].abs_diff(srgb(WALL[0] * IRRADIANCE / PI)) <= 2);
    shown.send("key l");
    shown.shows([64, 64], "the bounces again", is_baked);
}

#[test]
fn the_probes_count_toward_the_memory_budget_and_may_hold_any_bits() {
    let folder = baked_globe();
    let pak = folder.pak();
    let tables = pak.tables();
    let mut blobs = Vec::from_iter((0..pak.blobs().len() as u32).map(|blob| pak.read_blob(blob).unwrap()));
    let publish = |tables: &s72_pak::Tables, blobs: &[Vec<u8>]| {
        let keys = Vec::from_iter(blobs.iter().map(|it| s72_pak::BlobKey::of(it)));
        let mut bytes = std::io::Cursor::new(Vec::new());
        s72_pak::write(&mut bytes, tables, &keys, |index| Ok(&blobs[index][..]), s72_pak::Compression::None).unwrap();
        folder.write("scene.pak", bytes.into_inner());
    };
    // The shadow atlas takes 0.6 MB, and the baked light 0.6.
    let arguments = ["scene.pak", "--screenshot", "shot.png", "--memory-budget", "1"];
    folder.s72play(&arguments, "").fails_with("budget");
    let mut unbaked = tables.clone();
    unbaked.lighting.clear();
    publish(&unbaked, &blobs);
    folder.s72play(&arguments, "").succeeds();

    let table = tables.levels[tables.lighting[0].table.levels.first as usize].blob as usize;
    let mut random = Random(72);
    blobs[table].iter_mut().for_each(|byte| *byte = random.below(256) as u8);
    publish(tables, &blobs);
    assert_ne!(middle(&folder, "at wall", &[]), wall_color());
}

#[test]
fn moving_a_camera_bakes_nothing_and_threads_change_no_byte() {
    let folder = Folder::new();
    let mut scene = hollow_globe(&folder);
    folder.compile(scene.save(), &[&BAKE[..], &["--jobs", "3"]].concat()).says("the lighting");
    assert!(folder.read("scene.pak") == baked_globe().read("scene.pak"));

    scene.camera("another", [0.1; 3], [0.0; 3]);
    scene.object("DRIVER", "path")["values"][5] = 0.2.into();
    folder.compile(scene.save(), &BAKE).says("baked nothing");

    scene.object("DRIVER", "path")["node"] = "lamp".into();
    folder.compile(scene.save(), &BAKE).says("moving-light").says("the lighting");
    assert_color(middle(&folder, "at mirror", &[]), [0; 3], 0);
}

#[test]
fn a_sealed_room_of_thin_turned_walls_is_black_under_the_sky() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    scene.add("MATERIAL", "grey", matte([0.7; 3])).mesh("box", &cube(), Some("grey"));
    // The floor and the roof run on past the walls, which are 1 cm thick. With no light, the scene has a white sky.
    let slabs = [
        ([0.0, 0.0, -0.1], [6.0, 6.0, 0.1]),
        ([0.0, 0.0, 2.5], [2.3, 2.3, 0.005]),
        ([2.0, 0.0, 1.25], [0.005, 2.0, 1.25]),
        ([-2.0, 0.0, 1.25], [0.005, 2.0, 1.25]),
        ([0.0, 2.0, 1.25], [2.0, 0.005, 1.25]),
        ([0.0, -2.0, 1.25], [2.0, 0.005, 1.25]),
    ];
    let names = Vec::from_iter((0..slabs.len()).map(|index| format!("slab {index}")));
    for (name, (place, size)) in names.iter().zip(slabs) {
        scene.add("NODE", name, json!({"mesh": "box", "translation": place, "scale": size}));
    }
    scene.root("house", json!({"children": names, "rotation": glam::Quat::from_rotation_z(0.5).to_array()}));
    scene.camera("inside", [0.0, -0.5, 1.2], [0.8, 2.6, 1.2]).camera("outside", [5.0, 1.0, 1.0], [5.0, 1.0, 0.0]);
    folder.compile(scene.save(), &BAKE);

    // A multisampled pixel has to be well under a cell wide to find its side of a wall.
    let lit =
        |options: &[&str]| folder.draw([4 * SIDE; 2], options).share(|pixel| pixel.iter().any(|&level| level > 8));
    assert!(lit(&["--camera", "inside", "--no-baked-lighting"]) > 0.5);
    for options in [["--msaa", "1"], ["--msaa", "4"], ["--samples", "4"]] {
        assert!(lit(&[&["--camera", "inside", "--exposure", "2"], &options[..]].concat()) < 0.001, "{options:?}");
    }
    assert_color(middle(&folder, "outside", &[]), [srgb(0.7 / PI); 3], 4);
}

#[test]
fn a_sun_in_a_panorama_casts_shadows_and_keeps_its_energy() {
    let folder = Folder::new();
    // Overhead, on a dim even sky.
    let (sky, rows) = (0.1, 32);
    let texel = |_, y: u32| image::Rgb([if y == 0 { 60.0 } else { sky }; 3]);
    image::Rgb32FImage::from_fn(2 * rows, rows, texel).save(folder.path("sky.exr")).unwrap();
    let mut scene = floor_scene(&folder, matte([0.5; 3]), 4.0);
    scene.add("MATERIAL", "black", matte([0.0; 3])).mesh("roof", &square(), Some("black"));
    // It is above the camera, and so far up that it hides little of the sky.
    scene.root("roof", json!({"mesh": "roof", "translation": [-3, 0, 10], "scale": [2, 2, 2]}));
    folder.compile(scene.save(), &[&BAKE[..], &["--environment", "sky.exr"]].concat());
    assert_eq!(folder.inspect()["baked_lighting"]["environment_sun"], true);
    assert_eq!(folder.inspect()["lights"], 0);

    let (baked, plain) = (folder.draw([SIDE; 2], &[]), folder.draw([SIDE; 2], &["--no-baked-lighting"]));
    assert!(plain.at(0.9, 0.5)[0] > srgb(0.5 * sky) + 60 && plain.at(0.15, 0.5) == plain.at(0.9, 0.5));
    assert_color(baked.at(0.9, 0.5), plain.at(0.9, 0.5), 3);
    assert_color(baked.at(0.15, 0.5), [srgb(0.5 * sky * 0.95); 3], 3);
}

#[test]
fn shadows_alone_gives_every_light_shadows_and_bakes_nothing() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([0.5; 3]), 1.0);
    add_noon_sun(&mut scene);
    scene.root("roof", json!({"mesh": "floor", "translation": [-1, 0, 3]}));
    assert_color(compile_and_draw(&folder, &scene, &[]).at(0.25, 0.5), [srgb(0.5); 3], 1);
    folder.compile(scene.save(), &["--shadows"]);
    let drawn = folder.draw([SIDE; 2], &[]);
    assert_eq!(drawn.at(0.25, 0.5), [0; 3]);
    assert_color(drawn.at(0.75, 0.5), [srgb(0.5); 3], 1);
    assert!(folder.inspect().get("baked_lighting").unwrap().is_null());
    let refused = folder.s72c(&["scene.s72", "--lighting-quality", "low"]).says("--bake-lighting");
    assert_eq!(refused.status, 2);
}

#[test]
fn a_reflective_nff_material_mirrors_what_is_around_it() {
    let folder = Folder::new();
    // A black mirror on the floor, and a red ceiling that is lit from below.
    let text = "v\nfrom 0 0 1\nat 0 0 0\nup 0 1 0\nangle 20\nhither 0.01\nresolution 32 32\nb 0 0 1\nl 0.9 0 1\n\
        f 0 0 0 0 1 100000 0 1\np 4\n-1 -1 0\n1 -1 0\n1 1 0\n-1 1 0\n\
        f 1 0 0 1 0 1 0 1\np 4\n-9 -9 2\n-9 9 2\n9 9 2\n9 -9 2\n";
    folder.compile(folder.write("mirror.nff", text), &[]).says("--bake-lighting");
    let [red, _, blue] = folder.draw([32; 2], &[]).at(0.5, 0.5);
    assert!(red < 10 && blue > 245, "the tint stands for the background");
    assert!(!folder.compile("mirror.nff", &BAKE).stderr.contains("drawn as a tint"));
    let [red, _, blue] = folder.draw([32; 2], &[]).at(0.5, 0.5);
    assert!(red > 150 && blue < 10, "{red} and {blue}");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn small_rooms_are_within_their_limits_of_a_path_tracer_even_at_low_quality() {
    let (folder, mut compiled) = (Folder::new(), String::new());
    let views = LightingView::all(&corpus("lighting"));
    // The artists' rooms need the normal quality, whose time belongs in the benchmarks.
    let views = Vec::from_iter(views.iter().filter(|view| view.environment.is_none()));
    assert_eq!(views.len(), 7);
    for view in views {
        if std::mem::replace(&mut compiled, view.scene.display().to_string()) != compiled {
            folder.compile(&view.scene, &BAKE);
        }
        let (time, exposure) = (view.time.to_string(), view.exposure.to_string());
        let options = ["--camera", &view.camera, "--time", &time, "--exposure", &exposure, "--samples", "4"];
        let error = view.error_of(&folder.draw(LightingView::SIZE, &options));
        assert!(error <= view.limit, "{}: {error} levels", view.name);
    }
}
