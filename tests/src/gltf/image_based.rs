//! EXT_lights_image_based, in and out.

use super::*;
use std::process::Command;

const EXTENSION: &str = "EXT_lights_image_based";

/// Writes `sky.png`: a different tint toward each axis, and a small sun of this radiance.
fn write_sky(folder: &Folder, sun: f32) {
    const SIZE: u32 = 32;
    let texel = |x: u32, y: u32| {
        let [s, t] = [x, y % SIZE].map(|i| (2 * i + 1) as f32 / SIZE as f32 - 1.0);
        let faces = [[1.0, -t, -s], [-1.0, -t, s], [s, 1.0, t], [s, -1.0, -t], [s, -t, 1.0], [-s, -t, -1.0]];
        let direction = Vec3::from(faces[(y / SIZE) as usize]).normalize();
        let radiance = if (x, y) == (20, 3 * SIZE + 9) { Vec3::splat(sun) } else { 0.2 + 0.18 * direction };
        let exponent = radiance.max_element().log2().floor() + 1.0;
        image::Rgba((radiance * (8.0 - exponent).exp2()).extend(exponent + 128.0).to_array().map(|byte| byte as u8))
    };
    image::RgbaImage::from_fn(SIZE, 6 * SIZE, texel).save(folder.path("sky.png")).unwrap();
}

fn export(folder: &Folder) -> Value {
    folder.s72c(&["cube", "sky.png", "--gltf", "sky.gltf"]).succeeds();
    serde_json::from_slice(&folder.read("sky.gltf")).unwrap()
}

fn material(metalness: f32, roughness: f32) -> Value {
    json!({"pbrMetallicRoughness": {"metallicFactor": metalness, "roughnessFactor": roughness}})
}

#[test]
fn an_exported_sky_lights_spheres_as_the_original_does() {
    let spheres = [
        (0.0, 1.0, [-1.0, 0.0, 1.0]),
        (1.0, 0.0, [1.0, 0.0, 1.0]),
        (1.0, 0.35, [-1.0, 0.0, -1.0]),
        (1.0, 0.7, [1.0, 0.0, -1.0]),
    ];
    let eye = [0.5, -4.2, 0.5];
    // The second sun is far beyond the range of RGBD.
    for (sun, exposure) in [(100.0, "0"), (20_000.0, "-4")] {
        let folder = Folder::new();
        write_sky(&folder, sun);
        let (mut original, mut file) =
            (SceneFile::new(&folder), GltfFile { json: export(&folder), buffer: Vec::new() });
        let radiance = json!({"src": "sky.png", "type": "cube", "format": "rgbe"});
        original.add("ENVIRONMENT", "sky", json!({"radiance": radiance})).root("sky", json!({"environment": "sky"}));
        original.camera("eye", eye, [0.0; 3]);
        file.camera(eye, [0.0; 3]);
        for (index, (metalness, roughness, place)) in spheres.into_iter().enumerate() {
            let (name, pbr) =
                (index.to_string(), json!({"albedo": [1, 1, 1], "metalness": metalness, "roughness": roughness}));
            original.add("MATERIAL", &name, json!({"pbr": pbr})).mesh(&name, &sphere(12), Some(&name));
            original.root(&name, json!({"mesh": name, "translation": place}));
            let mesh = file.mesh(&sphere(12), material(metalness, roughness));
            file.root(json!({"mesh": mesh, "translation": y_up(place)}));
        }
        folder.compile(original.save(), &[]);
        let expected = folder.draw([128, 128], &["--exposure", exposure]);
        folder.compile(file.save(&folder), &["--strict"]);
        folder.draw([128, 128], &["--exposure", exposure]).assert_matches(&expected);
    }
}

#[test]
fn the_exported_harmonics_are_those_of_the_sky() {
    let folder = Folder::new();
    write_sky(&folder, 0.2);
    let light = export(&folder)["extensions"][EXTENSION]["lights"][0].take();
    let found: [[f32; 3]; 9] = serde_json::from_value(light["irradianceCoefficients"].clone()).unwrap();
    // The cosine lobe scales band 0 by pi and band 1 by 2 pi / 3. The cube's y, z and x are the sky's z, y and x.
    let (constant, linear) = (PI * 0.2 * (4.0 * PI).sqrt(), 2.0 * PI / 3.0 * 0.18 * (4.0 * PI / 3.0).sqrt());
    let expected = [Vec3::splat(constant), linear * Vec3::Z, linear * Vec3::Y, linear * Vec3::X];
    for (term, found) in found.into_iter().enumerate() {
        assert!(expected.get(term).unwrap_or(&Vec3::ZERO).abs_diff_eq(found.into(), 0.02), "term {term} is {found:?}");
    }
}

#[test]
#[cfg_attr(not(gltf_validator), ignore = "needs npm's gltf-validator: set S72_GLTF_VALIDATOR to its folder")]
fn the_export_passes_the_khronos_validator() {
    let package = std::env::var_os("S72_GLTF_VALIDATOR").expect("S72_GLTF_VALIDATOR is set");
    let script = "require(process.argv[1]).validateBytes(new Uint8Array(require('fs').readFileSync(process.argv[2])))
        .then(report => console.log(JSON.stringify(report)))";
    for sun in [100.0, 20_000.0] {
        let folder = Folder::new();
        write_sky(&folder, sun);
        export(&folder);
        let mut node = Command::new("node");
        node.args(["-e", script]).arg(repository().join(&package)).arg(folder.path("sky.gltf"));
        let report: Value = serde_json::from_str(&Outcome::of(&mut node, "").succeeds().stdout).unwrap();
        assert!(report["issues"]["numErrors"] == 0 && report["issues"]["numWarnings"] == 0, "{}", report["issues"]);
        assert_eq!(report["info"]["resources"].as_array().unwrap().len(), 30);
    }
}

/// A square under a 16 px light of three levels. The blurred ones are plain green and plain blue.
fn lit_square(folder: &Folder, material: Value, mut light: Value) -> GltfFile {
    let mut file = GltfFile::new();
    // Opaque grey, but for +x, which is RGBD with red in its first stored rows.
    let plus_x = |_, y| image::Rgba(if y < 8 { [128, 0, 0, 64] } else { [0, 0, 0, 255] });
    image::RgbaImage::from_fn(16, 16, plus_x).save(folder.path("x.png")).unwrap();
    for (name, size, color) in [("grey.jpg", 16, [128; 3]), ("green.png", 8, GREEN), ("blue.png", 4, BLUE)] {
        image::RgbImage::from_pixel(size, size, image::Rgb(color)).save(folder.path(name)).unwrap();
    }
    file.json["images"] = json!(["x.png", "grey.jpg", "green.png", "blue.png"].map(|uri| json!({"uri": uri})));
    // Red irradiance of pi / 2 times (1 + y).
    let mut coefficients = [[0.0; 3]; 9];
    (coefficients[0][0], coefficients[1][0]) = (FRAC_PI_2 / 0.282_095, FRAC_PI_2 / 0.488_603);
    light["irradianceCoefficients"] = json!(coefficients);
    (light["specularImageSize"], light["specularImages"]) =
        (16.into(), json!([[0, 1, 1, 1, 1, 1], vec![2; 6], vec![3; 6]]));
    file.json["extensions"] = json!({EXTENSION: {"lights": [light]}});
    file.json["scenes"][0]["extensions"] = json!({EXTENSION: {"light": 0}});
    let mesh = file.mesh(&square(), material);
    file.root(json!({"mesh": mesh}));
    file
}

#[test]
fn faces_are_decoded_upright_turned_and_scaled() {
    let folder = Folder::new();
    let look = |light: Value, toward: [f32; 3]| {
        let mut file = lit_square(&folder, json!({}), light);
        file.camera([0.0, 0.0, 50.0], (Vec3::from(toward) + 50.0 * Vec3::Z).into());
        folder.compile(file.save(&folder), &["--strict"]);
        folder.draw([32, 32], &[])
    };
    let grey = (128.0f32 / 255.0).powf(2.2);
    let red = grey * 255.0 / 64.0;
    let plain = look(json!({}), [1.0, 0.0, 0.0]);
    assert_color(plain.at(0.5, 0.8), [srgb(red), 0, 0], 2);
    assert_color(plain.at(0.5, 0.2), [0; 3], 2);

    // glTF's +z, which is our -y, is turned to +x before it is looked up.
    let turned = json!({"intensity": 0.5, "rotation": Quat::from_rotation_y(FRAC_PI_2).to_array()});
    assert_color(look(turned.clone(), [0.0, -1.0, 0.0]).at(0.5, 0.8), [srgb(red / 2.0), 0, 0], 2);
    assert_color(look(turned, [1.0, 0.0, 0.0]).at(0.5, 0.8), [srgb(grey / 2.0); 3], 2);
}

#[test]
fn the_supplied_levels_and_harmonics_do_the_lighting() {
    let folder = Folder::new();
    let middle = |material: Value| {
        let mut file = lit_square(&folder, material, json!({"intensity": 0.5}));
        file.flat_camera();
        folder.compile(file.save(&folder), &[]);
        folder.draw([16, 16], &[]).at(0.5, 0.5)
    };
    // Three levels of 16 px stand for the roughnesses 1/4, 1/2 and 1.
    assert!(matches!(middle(material(1.0, 0.5)), [0..10, 150..=255, 0..10]));
    assert!(matches!(middle(material(1.0, 1.0)), [0..10, 0..10, 90..=255]));
    assert!(middle(material(0.0, 1.0))[0].abs_diff(srgb(0.5)) <= 4);
}

#[test]
fn faces_of_the_wrong_size_are_refused_and_no_wrong_value_panics() {
    let folder = Folder::new();
    let mut file = lit_square(&folder, json!({}), json!({"intensity": 1, "rotation": [0, 0, 0, 1]}));
    file.save(&folder);
    damage::replace_values(&folder, "scene.gltf");
    file.json["extensions"][EXTENSION]["lights"][0]["specularImages"][1][4] = 3.into();
    folder.s72c(&[file.save(&folder)]).fails_with("image 3 is 4x4, but this level's faces are 8x8");
}
