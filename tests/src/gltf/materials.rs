//! Materials that are baked into ours: specular-glossiness, transmission and volumes.

use super::compressed::raw_texels;
use super::*;

/// A square of this material, whose texture 0 is `a.png` and texture 1 is `b.png`.
fn square_of(material: Value) -> GltfFile {
    let mut file = GltfFile::new();
    ["a.png", "b.png"].into_iter().for_each(|name| _ = file.texture(name));
    let mesh = file.mesh(&square(), material);
    file.root(json!({"mesh": mesh}));
    file.flat_camera();
    file
}

fn write_row(folder: &Folder, name: &str, width: u32, texels: &[[u8; 4]]) {
    let texel = |x: u32, _| image::Rgba(texels[x as usize * texels.len() / width as usize]);
    image::RgbaImage::from_fn(width, 1, texel).save(folder.path(name)).unwrap();
}

fn linear(byte: u8) -> f32 {
    ((f32::from(byte) / 255.0 + 0.055) / 1.055).powf(2.4)
}

#[test]
fn each_glossy_texel_draws_as_a_material_of_its_values() {
    let folder = Folder::with_grey_sky();
    // Red plastic and copper, in images of different sizes.
    let (diffuse, specular) = ([[200, 40, 40, 255], [11, 11, 11, 255]], [[56, 56, 56, 100], [240, 170, 120, 180]]);
    write_row(&folder, "a.png", 16, &diffuse);
    write_row(&folder, "b.png", 32, &specular);
    let draw = |glossy: Value| {
        let file = square_of(json!({"extensions": {"KHR_materials_pbrSpecularGlossiness": glossy}}));
        folder.compile(file.save(&folder), &["--strict"]);
        folder.draw([32, 32], &[])
    };
    let textures =
        json!({"diffuseTexture": {"index": 0}, "specularGlossinessTexture": {"index": 1}, "glossinessFactor": 0.9});
    let baked = draw(textures.clone());
    for (half, x) in [0.25, 0.75].into_iter().enumerate() {
        let plain = draw(json!({
            "diffuseFactor": diffuse[half].map(linear),
            "specularFactor": specular[half].map(linear)[..3],
            "glossinessFactor": 0.9 * f32::from(specular[half][3]) / 255.0,
        }));
        assert_color(baked.at(x, 0.5), plain.at(x, 0.5), 3);
    }
    folder
        .s72c(&[
            "convert",
            square_of(json!({"extensions": {"KHR_materials_pbrSpecularGlossiness": textures}}))
                .save(&folder)
                .to_str()
                .unwrap(),
            "-o",
            "out/scene.s72",
        ])
        .succeeds();
    let converted: Value = serde_json::from_slice(&folder.read("out/scene.s72")).unwrap();
    let metalness = converted.as_array().unwrap().iter().find_map(|object| object["pbr"]["metalness"]["src"].as_str());
    let metalness = Image::open(folder.path("out").join(metalness.unwrap()));
    assert!(metalness.at(0.25, 0.5)[0] < 3 && metalness.at(0.75, 0.5)[0] > 250);
    // The cache must see a change to the second image.
    write_row(&folder, "b.png", 32, &[[56, 56, 56, 100]]);
    assert!(draw(textures).at(0.75, 0.5)[0] + 60 < baked.at(0.75, 0.5)[0]);
}

fn glass(volume: Value) -> Value {
    let extensions = json!({"KHR_materials_transmission": {"transmissionFactor": 1}, "KHR_materials_volume": volume});
    json!({"pbrMetallicRoughness": {"metallicFactor": 0}, "extensions": extensions})
}

#[test]
fn a_volume_tints_by_the_beer_lambert_law_at_the_scale_of_its_node() {
    let (folder, color) = (Folder::with_grey_sky(), Vec3::new(0.5, 0.6, 0.9));
    let mut file =
        square_of(glass(json!({"attenuationColor": color.to_array(), "attenuationDistance": 4, "thicknessFactor": 2})));
    file.root(json!({"mesh": 0, "scale": [4, 4, 4]}));
    folder.compile(file.save(&folder), &[]);
    let pak = folder.pak();
    assert_eq!(pak.tables().materials.len(), 2);
    for (material, depth) in pak.tables().materials.iter().zip([0.5, 2.0]) {
        // Blended over white, under light that makes white white.
        let [red, green, blue, alpha] = material.albedo;
        assert_near(Vec3::ONE.lerp(Vec3::new(red, green, blue), alpha), color.powf(depth).into());
        assert!(alpha < 1.0);
    }
}

#[test]
fn glass_of_a_pure_colour_is_seen_through_unless_it_is_patterned() {
    let (folder, mut material) = (Folder::with_grey_sky(), glass(json!({})));
    material["pbrMetallicRoughness"]["baseColorFactor"] = json!([1, 0.1, 0, 1]);
    folder.compile(square_of(material.clone()).save(&folder), &[]);
    assert!((0.85..0.95).contains(&folder.pak().tables().materials[0].albedo[3]));
    write_row(&folder, "a.png", 1, &[[255; 4]]);
    material["pbrMetallicRoughness"]["baseColorTexture"] = json!({"index": 0});
    folder.compile(square_of(material).save(&folder), &["--textures", "raw"]);
    assert_eq!(raw_texels(&folder), [[255, srgb(0.1), 0, 255]]);
}

#[test]
fn thickness_transmission_and_masks_are_baked_texel_by_texel() {
    let folder = Folder::with_grey_sky();
    write_row(
        &folder,
        "a.png",
        4,
        &[[255, 255, 255, 200], [255, 255, 255, 200], [255, 255, 255, 200], [255, 255, 255, 100]],
    );
    // Red is transmission, and green is thickness.
    write_row(&folder, "b.png", 4, &[[255, 0, 0, 255], [255, 255, 0, 255], [0, 255, 0, 255], [0, 0, 0, 255]]);
    let volume = json!({"attenuationColor": [0.5, 0.5, 1], "attenuationDistance": 1, "thicknessFactor": 1, "thicknessTexture": {"index": 1}});
    let mut material = glass(volume);
    material["pbrMetallicRoughness"]["baseColorTexture"] = json!({"index": 0});
    material["extensions"]["KHR_materials_transmission"]["transmissionTexture"] = json!({"index": 1});
    for (mode, last_alpha) in [("MASK", 0), ("OPAQUE", 255)] {
        material["alphaMode"] = mode.into();
        folder.compile(square_of(material.clone()).save(&folder), &["--textures", "raw"]);
        let tinted = srgb(0.1 / 0.6);
        assert_eq!(
            raw_texels(&folder),
            [[255, 255, 255, 51], [tinted, tinted, 255, 153], [255; 4], [255, 255, 255, last_alpha]]
        );
    }
}

#[test]
fn opaque_glass_ignores_the_alpha_of_its_vertices() {
    let (folder, mut file) = (Folder::with_grey_sky(), square_of(glass(json!({}))));
    let mut draw = |alpha: f32| {
        let colors = file.accessor(&vec![[1.0, 0.0, 0.0, alpha]; square().len()], FLOAT, "VEC4");
        file.json["meshes"][0]["primitives"][0]["attributes"]["COLOR_0"] = colors.into();
        folder.compile(file.save(&folder), &[]);
        folder.draw([16, 16], &[]).at(0.5, 0.5)
    };
    let [red, green, _] = draw(1.0);
    assert!(red > green + 10);
    assert_eq!(draw(0.0), draw(1.0));
}
