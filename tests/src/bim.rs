//! bim.

mod corpus;
mod cube_file;

use crate::gltf::file::y_up;
use crate::gltf::{BLUE, GREEN, RED, WHITE, assert_near, camera_names, damage, quadrants};
use crate::support::*;
use glam::{Affine3A, Vec3};
use s72_pak::{AlphaMode, LightKind, Shading};
use s72_testkit::bim::{Version, binary};
use serde_json::{Value, json};
use std::f32::consts::PI;
use std::path::PathBuf;

fn placed(mut vertices: Vec<Vertex>, scale: f32, offset: [f32; 3]) -> Vec<Vertex> {
    vertices.iter_mut().for_each(|vertex| (0..3).for_each(|axis| vertex[axis] = vertex[axis] * scale + offset[axis]));
    vertices
}

/// Writes `scene.json` with these properties, over one square of the material `m`.
fn over_a_square(folder: &Folder, mut scene: Value) -> PathBuf {
    folder.write("model.bim", binary(Version::Current, &["m"], &[&[(0, square())]]));
    scene["scene"] = "model.bim".into();
    if scene["materials"].is_null() {
        scene["materials"] = json!({"m": {}});
    }
    folder.write("scene.json", scene.to_string())
}

fn floor() -> Vec<Vertex> {
    placed(square(), 2.0, [0.0; 3])
}

fn blocks() -> [Vec<Vertex>; 2] {
    [placed(cube(), 0.3, [1.0, 0.5, 0.3]), placed(cube(), 0.2, [-0.5, -1.0, 0.2])]
}

/// A textured floor and two blocks in two chunks, in sunlight and lamplight.
fn showcase(folder: &Folder, version: Version) -> PathBuf {
    quadrants(folder, "floor.png", [RED, GREEN, BLUE, WHITE]);
    let [large, small] = blocks();
    folder.write("model.bim", binary(version, &["", "floor"], &[&[(0, large), (1, floor())], &[(0, small)]]));
    let scene = json!({
        "scene": "model.bim",
        "accelerator": "aabox",
        "materials": {
            "": {"type": "general", "color": [1, 0.7, 0.2], "roughness": [0.25], "refractionIdxN": 1.5},
            "floor": {"type": "legacy", "albedo": ".\\floor.png", "specularColor": [0], "roughness": [null]},
            "unused": {"albedo": "gone.png"},
        },
        "cameras": {"eye": {"position": y_up([1.0, -3.0, 3.0]), "lookAt": [0, 0, 0], "fov": 1f32.to_degrees()}},
        "lights": {
            "sun": {"type": "directional", "direction": y_up([2.0, -1.0, 2.0]), "irradiance": [1.5, 1.5, 1.5]},
            "lamp": {"type": "point", "position": y_up([-1.0, 0.0, 1.0]), "intensity": [2, 1, 0.4]},
        },
    });
    folder.write("scene.json", serde_json::to_string_pretty(&scene).unwrap())
}

#[test]
fn draws_the_same_as_its_s72_twin() {
    let folder = Folder::new();
    folder.compile(showcase(&folder, Version::Current), &["--strict"]);
    assert_eq!(folder.pak().tables().meshes.len(), 3, "each chunk has a mesh for each of its materials");
    let image = folder.draw([96, 96], &[]);

    let mut twin = SceneFile::new(&folder);
    let lamp = json!({"tint": [1, 0.5, 0.2], "sphere": {"radius": 0, "power": 8.0 * PI}, "shadow": 512});
    twin.add("MATERIAL", "floor", json!({"lambertian": {"albedo": {"src": "floor.png", "format": "srgb"}}}))
        .add("MATERIAL", "block", json!({"pbr": {"albedo": [1, 0.7, 0.2], "metalness": 0, "roughness": 0.5}}))
        .mesh("floor", &floor(), Some("floor"))
        .mesh("blocks", &blocks().concat(), Some("block"))
        .root("floor", json!({"mesh": "floor"}))
        .root("blocks", json!({"mesh": "blocks"}))
        .camera("eye", [1.0, -3.0, 3.0], [0.0; 3])
        .light("sun", json!({"sun": {"angle": 0, "strength": 1.5}, "shadow": 2048}), [2.0, -1.0, 2.0], [0.0; 3])
        .light("lamp", lamp, [-1.0, 0.0, 1.0], [0.0; 3]);
    folder.compile(twin.save(), &[]);
    image.assert_matches(&folder.draw([96, 96], &[]));
}

#[test]
fn older_binaries_and_resaved_text_give_the_same_pak() {
    let folder = Folder::new();
    folder.compile(showcase(&folder, Version::Current), &[]);
    let expected = folder.read("scene.pak");
    for version in [Version::Of2016, Version::First] {
        folder.compile(showcase(&folder, version), &["--strict"]);
        assert!(folder.read("scene.pak") == expected);
    }
    for form in damage::resaved(&String::from_utf8(folder.read("scene.json")).unwrap()) {
        folder.compile(folder.write("scene.json", form), &[]);
        assert!(folder.read("scene.pak") == expected);
    }
}

#[test]
fn a_scenario_picks_its_lights_and_its_camera() {
    let folder = Folder::new();
    let lamp =
        |scenario: Value| json!({"type": "point", "position": [0, 2, 0], "intensity": [1], "scenario": scenario});
    let lights =
        json!({"plain": lamp(json!([])), "moon": lamp(json!(["night"])), "both": lamp(json!(["default", "night"]))});
    let cameras = json!({"controlVelocity": 2.5, "a": {}, "b": {"scenario": ["night"]}, "c": {}});
    let scene = over_a_square(&folder, json!({"lights": lights, "cameras": cameras}));
    let light_names = || {
        let pak = folder.pak();
        Vec::from_iter(pak.tables().lights.iter().map(|light| pak.tables().name(light.name).to_owned()))
    };
    folder.compile(&scene, &[]).says("--scenario");
    assert_eq!((light_names(), camera_names(&folder)), (vec!["both".into(), "plain".into()], json!(["c", "a", "b"])));
    folder.compile(&scene, &["--scenario", "night"]);
    assert_eq!((light_names(), camera_names(&folder)), (vec!["both".into(), "moon".into()], json!(["b", "a", "c"])));
    folder.s72c(&["scene.json", "--scenario", "nihgt"]).fails_with("unknown-scenario").says("night");
}

#[test]
fn every_kind_of_camera_is_read() {
    let folder = Folder::new();
    let cameras = json!({
        "flat": {"type": "orthographic", "viewDir": [2, 0, 0], "lookAt": [0, 0, 9], "left": 0, "right": 8, "top": 3, "far": 10},
        "lens": {"type": "focus", "focalLength": 48, "aperture": 1.4, "direction": [0, -1, 0]},
        "plain": {"type": "perspective", "position": [1, 2, 3], "velocity": 2},
    });
    let scene = over_a_square(&folder, json!({"cameras": cameras, "sensor": {"resolution": [300, 100]}}));
    folder.compile(scene, &[]).says("depth of field");
    let [plain, flat, lens] = folder.pak().tables().cameras[..] else { panic!("there are not three cameras") };
    let forward = |camera: s72_pak::Camera| -Affine3A::from(camera.placement.transform).z_axis;
    assert_eq!((flat.half_height, flat.aspect, flat.shift, flat.far), (2.0, 2.0, [4.0, 1.0], 10.0));
    assert_near([lens.half_height, plain.half_height, plain.aspect], [0.25, 1.0, 3.0]);
    assert_near(forward(flat), [1.0, 0.0, 0.0]);
    assert_near(forward(lens), [0.0, 0.0, -1.0]);
    assert_near(Affine3A::from(plain.placement.transform).translation, [1.0, -3.0, 2.0]);
}

#[test]
fn spots_let_out_as_much_light_as_the_format_says() {
    let folder = Folder::new();
    let power = |profile: &dyn Fn(f32) -> f32| (0..1000).map(|i| profile((i as f32 + 0.5) / 1000.0)).sum::<f32>();
    for (half_angle, radians, falloff) in [(65.0, 65f32.to_radians(), 0.1), (0.7, 0.7, 10.0)] {
        let spot = json!({"type": "spot", "direction": [7.9e-43, 0, 0], "peakIntensity": [1], "halfAngle": half_angle, "falloff": falloff});
        folder.compile(over_a_square(&folder, json!({"lights": {"spot": spot}})), &[]);
        let light = folder.pak().tables().lights[0];
        assert_eq!((light.kind, light.outer_angle), (LightKind::SPOT, radians));
        assert_near(-Affine3A::from(light.placement.transform).z_axis, [1.0, 0.0, 0.0]);
        let ramp = |cosine: f32, inner: f32| ((cosine - radians.cos()) / (inner.cos() - radians.cos())).clamp(0.0, 1.0);
        let ours = power(&|cosine| light.color[0] * ramp(cosine, light.inner_angle).powi(2));
        let theirs = power(&|cosine| 1.0 - (1.0 - ramp(cosine, 0.0)).powf(falloff));
        assert!((ours / theirs - 1.0).abs() < 0.01, "{ours} against {theirs}");
    }
}

#[test]
fn every_kind_of_material_is_read() {
    let folder = Folder::new();
    let convert = |material: Value, warning: &str| {
        folder.compile(over_a_square(&folder, json!({"materials": {"m": material}})), &[]).says(warning);
        folder.pak().tables().materials[0]
    };
    let lamp =
        convert(json!({"type": "leagacy", "albedo": [0.25], "specularColor": [0], "emissivity": [1, 2, 3]}), "leagacy");
    assert_eq!(
        (lamp.shading, lamp.albedo, lamp.emission),
        (Shading::LAMBERTIAN, [0.25, 0.25, 0.25, 1.0], [1.0, 2.0, 3.0])
    );
    let glass =
        convert(json!({"opacity": [0, 0, 0], "specularColor": [0.035], "roughness": [0.01, 0.04, 0]}), "anisotropic");
    assert_eq!((glass.alpha_mode, glass.reflectance), (AlphaMode::BLEND, [0.035; 3]));
    assert_near([glass.roughness, glass.albedo[3], 0.0], [0.02f32.sqrt(), 0.2, 0.0]);
    let metal =
        convert(json!({"type": "physical", "refractionIdxN": [1], "refractionIdxK": [2], "phase": [0.5]}), "`phase`");
    assert_eq!((metal.metalness, metal.albedo), (1.0, [0.5, 0.5, 0.5, 1.0]));
    let fog = convert(json!({"type": "volumetric", "scattering": [75], "absorption": [25]}), "volume");
    assert_near([fog.albedo[0], fog.albedo[3], 0.0], [0.75, 1.0 - (-1f32).exp(), 0.0]);
    let wine = convert(json!({"type": "transparent", "optDensity": [0, 1, 2, 1.3]}), "refraction");
    assert_near(Vec3::from_slice(&wine.albedo), [1.0, (-1f32).exp(), (-2f32).exp()]);
    let leaf = convert(json!({"type": "thinLayer", "diffuseUpAlpha": [0, 1, 0, 0.75]}), "thin layer");
    assert_eq!((leaf.alpha_mode, leaf.albedo), (AlphaMode::MASK, [0.0, 1.0, 0.0, 0.75]));
}

/// A camera high above the square, that looks along a y-up direction.
fn looking(direction: [f32; 3]) -> Value {
    json!({"position": [0, 1000, 0], "viewDir": direction, "fov": 20})
}

#[test]
fn the_sky_model_gives_a_blue_sky_and_a_sun_that_reddens_as_it_sinks() {
    let folder = Folder::new();
    let sunlight = |height: f32| {
        let sky =
            json!({"type": "sky", "sunDirection": [1.0, height, 0.0], "turbidity": 3, "aerialPerspective": false});
        let cameras = json!({"away": looking([-1.0, 1.0, 0.0]), "toward": looking([1.0, 1.0, 0.0])});
        folder.compile(over_a_square(&folder, json!({"lights": {"sky": sky}, "cameras": cameras})), &["--strict"]);
        let sun = folder.pak().tables().lights[0];
        assert_near(Affine3A::from(sun.placement.transform).z_axis, Vec3::new(1.0, 0.0, height).normalize().into());
        sun.color
    };
    let (low, high) = (sunlight(0.05), sunlight(1.0));
    assert!(low[0] > 3.0 * low[2] && high[0] < 1.5 * high[2] && high[1] > low[1], "{low:?} {high:?}");
    let [away, toward] = ["away", "toward"].map(|camera| folder.draw([16, 16], &["--camera", camera]).at(0.5, 0.5));
    assert!(away[2] > away[0] + 30 && away[0] > 30 && toward[0] > away[0] + 30, "{away:?} {toward:?}");
}

/// The colours of the faces +x, -x, +y, -y, +z and -z, which every texel format holds exactly.
const FACES: [[f32; 3]; 6] =
    [[1.0, 0.0, 0.0], [0.0, 1.0, 1.0], [0.0, 1.0, 0.0], [1.0, 0.0, 1.0], [0.0, 0.0, 1.0], [1.0, 1.0, 0.0]];

fn faces<T: bytemuck::Pod>(blocks: usize, encode: impl Fn([f32; 3]) -> T) -> Vec<Vec<u8>> {
    FACES.map(|color| bytemuck::bytes_of(&encode(color)).repeat(blocks)).into()
}

fn float_cube() -> Vec<u8> {
    cube_file::dds(2, &faces(16, |[r, g, b]| [r, g, b, 1.0]), 5 * 16)
}

fn under_a_cube(folder: &Folder, cube: &[u8]) -> PathBuf {
    folder.write("sky.cube", cube);
    let cameras = json!({"x": looking([1.0, 0.0, 0.0]), "y": looking([0.0, 1.0, 0.0]), "z": looking([0.0, 0.0, 1.0])});
    over_a_square(
        folder,
        json!({"cameras": cameras, "lights": {"sky": {"type": "environment", "radianceMap": "sky.cube"}}}),
    )
}

#[test]
fn environment_maps_are_read_from_dds_and_ktx() {
    let folder = Folder::new();
    folder.compile(under_a_cube(&folder, &float_cube()), &["--strict"]);
    for (camera, color) in [("x", RED), ("y", GREEN), ("z", BLUE)] {
        assert_color(folder.draw([16, 16], &["--camera", camera]).at(0.5, 0.5), color, 2);
    }
    let expected = folder.read("scene.pak");
    let packed = |fields: [u32; 3], base: u32| {
        move |color: [f32; 3]| base + (0..3).map(|i| color[i] as u32 * fields[i]).sum::<u32>()
    };
    let halves = faces(16, |[r, g, b]| [r, g, b, 1.0].map(half::f16::from_f32));
    let shared_exponent = faces(16, packed([256, 256 << 9, 256 << 18], 16 << 27));
    let bc1 = faces(1, |color| [packed([31 << 11, 63 << 5, 31], 0)(color), 0]);
    for (name, cube) in [
        ("half floats", cube_file::dds(10, &halves, 5 * 8)),
        ("RGB9E5", cube_file::dds(67, &shared_exponent, 5 * 4)),
        ("R11G11B10", cube_file::dds(26, &faces(16, packed([15 << 6, 15 << 17, 15 << 27], 0)), 5 * 4)),
        ("BGRA", cube_file::dds(91, &faces(16, packed([255 << 16, 255 << 8, 255], 0)), 5 * 4)),
        ("BC1", cube_file::dds(71, &bc1, 2 * 8)),
        ("KTX floats", cube_file::ktx_1([0x1406, 0x1907, 0x8815], &faces(16, |color| color))),
        ("KTX halves", cube_file::ktx_1([0x140b, 0x1908, 0x881a], &halves)),
        ("KTX 2", cube_file::ktx_2(123, &shared_exponent)),
    ] {
        folder.compile(under_a_cube(&folder, &cube), &["--strict"]);
        assert!(folder.read("scene.pak") == expected, "{name}");
    }
    folder.s72c(&[under_a_cube(&folder, &cube_file::ktx_2(9, &bc1))]).fails_with("VkFormat 9 is not read");
}

#[test]
fn goniometric_and_lambert_lights_keep_their_power() {
    let folder = Folder::new();
    folder.write("map.dds", float_cube());
    let lights = json!({
        "a": {"type": "goniometric", "intensityMap": "map.dds", "intensityScale": 4, "position": [0, 3, 0]},
        "b": {"type": "lambert", "normal": [0, -1, 0], "intensity": [3], "position": [0, 3, 0]},
    });
    folder.compile(over_a_square(&folder, json!({"lights": lights})), &[]).says("goniometric").says("lambert");
    let [bulb, panel] = folder.pak().tables().lights[..] else { panic!("there are not two lights") };
    assert_near(bulb.color, [2.0; 3]);
    // The integral of the cone's linear ramp, against that of a cosine, which is a half.
    let share = 1.0 - (panel.outer_angle.sin() - panel.inner_angle.sin()) / (panel.outer_angle - panel.inner_angle);
    assert!((share * panel.color[0] - 1.5).abs() < 0.02);
}

#[test]
fn each_fault_is_named() {
    let folder = Folder::new();
    let fails =
        |scene: Value, words| folder.s72c(&[over_a_square(&folder, scene)]).fails_with(words).says("scene.json:1:");
    fails(json!({"lights": {"l": {"type": "spto"}}}), "spot");
    fails(json!({"lights": {"l": {"type": "environment"}}}), "`radianceMap` is missing");
    fails(json!({"cameras": {"c": {"position": [1, 2]}}}), "a list of 3 numbers");
    let scene = showcase(&folder, Version::Current);
    let mut binary = folder.read("model.bim");
    let stream = binary.windows(2).position(|pair| pair == [0x78, 0x01]).unwrap();
    binary[stream + 20] ^= 0xff;
    folder.write("model.bim", binary);
    folder.s72c(&[&scene]).fails_with("is damaged");
    std::fs::remove_file(folder.path("model.bim")).unwrap();
    folder.s72c(&[&scene]).fails_with("model.bim").says("gone.png");
}

#[test]
fn a_damaged_binary_never_panics() {
    let folder = Folder::new();
    showcase(&folder, Version::Current);
    damage::cut_and_corrupt(&folder, "scene.json", "model.bim");
}

#[test]
fn a_damaged_cube_map_never_panics() {
    let folder = Folder::new();
    // Without the last face's smaller levels, which are not read, so that every cut takes something that is.
    let dds = cube_file::dds(95, &faces(1, |_| [0u32; 4]), 32);
    for cube in [&dds[..dds.len() - 32], &cube_file::ktx_1([0, 0, 0x8e8c], &faces(1, |_| [0x40u32; 4]))] {
        under_a_cube(&folder, cube);
        damage::cut_and_corrupt(&folder, "scene.json", "sky.cube");
    }
}

#[test]
fn no_wrong_value_panics() {
    let folder = Folder::new();
    showcase(&folder, Version::Current);
    damage::replace_values(&folder, "scene.json");
}
