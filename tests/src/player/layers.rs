//! Clear coat, sheen and specular, against their published BRDFs.

use super::hostile::{blobs_of, rewrite};
use super::*;
use crate::gltf::file::*;
use std::f32::consts::{FRAC_PI_2, PI};

const SIZE: u32 = 24;
/// Low over the floor, so that the view runs from 23 to 80 degrees off its normal.
const EYE: Vec3 = Vec3::new(0.0, -1.4, 1.1);
const LAMP: Vec3 = Vec3::new(0.4, 1.2, 1.0);
const CANDELAS: f32 = 3.0;
const ALBEDO: Vec3 = Vec3::new(0.2, 0.05, 0.1);
const ROUGHNESS: f32 = 0.6;
/// The left and the right half of the image that most maps read. Each channel differs.
const TEXELS: [[u8; 4]; 2] = [[255, 200, 90, 150], [120, 255, 220, 255]];
const NORMAL_TEXEL: [u8; 3] = [150, 160, 248];

/// The layers at one point.
#[derive(Clone, Copy)]
struct Layers {
    specular: f32,
    specular_color: Vec3,
    sheen_color: Vec3,
    sheen_roughness: f32,
    coat: f32,
    coat_roughness: f32,
    coat_normal: Vec3,
}

/// Layers that add nothing, over a base that is only diffuse.
const BARE: Layers = Layers {
    specular: 0.0,
    specular_color: Vec3::ONE,
    sheen_color: Vec3::ZERO,
    sheen_roughness: 1.0,
    coat: 0.0,
    coat_roughness: 1.0,
    coat_normal: Vec3::Z,
};

fn ggx(cosine: f32, alpha: f32) -> f32 {
    alpha.powi(2) / (PI * (cosine.powi(2) * (alpha.powi(2) - 1.0) + 1.0).powi(2))
}

/// Estevez and Kulla's, as KHR_materials_sheen gives it.
fn charlie(to_light: Vec3, to_eye: Vec3, roughness: f32) -> f32 {
    let alpha = roughness * roughness;
    let [a, b, c, d, e] =
        [(21.5473, 25.3245), (3.82987, 3.32435), (0.19823, 0.16801), (-1.9776, -1.27393), (-4.32054, -4.85967)]
            .map(|(rough, smooth): (f32, f32)| rough + (smooth - rough) * (1.0 - alpha).powi(2));
    let curve = |x: f32| a / (1.0 + b * x.max(0.0).powf(c)) + d * x + e;
    let lambda = |x: f32| if x < 0.5 { curve(x) } else { 2.0 * curve(0.5) - curve(1.0 - x) }.exp();
    let sine2 = (1.0 - (to_light + to_eye).normalize().z.powi(2)).max(0.0);
    let distribution = (2.0 + 1.0 / alpha) * sine2.powf(0.5 / alpha) / (2.0 * PI);
    distribution / ((1.0 + lambda(to_light.z) + lambda(to_eye.z)) * 4.0 * to_light.z * to_eye.z)
}

/// The integral of `f` over the directions that a surface with this normal faces.
fn over_sky(normal: Vec3, f: impl Fn(Vec3) -> Vec3) -> Vec3 {
    const SAMPLES: u32 = 600;
    disc_directions(normal, FRAC_PI_2, SAMPLES).map(f).sum::<Vec3>() * 2.0 * PI / SAMPLES as f32
}

impl Layers {
    fn sheen_albedo(&self, direction: Vec3) -> f32 {
        if self.sheen_color == Vec3::ZERO {
            return 0.0;
        }
        over_sky(Vec3::Z, |other| self.sheen_color * charlie(other, direction, self.sheen_roughness) * other.z)
            .max_element()
    }

    /// The BRDF times the cosine. `k` is that of the base's geometry term.
    fn response(&self, to_light: Vec3, to_eye: Vec3, k: f32, sheen_albedo: f32) -> Vec3 {
        let half = (to_light + to_eye).normalize();
        let f0 = (0.04 * self.specular_color).min(Vec3::ONE);
        let fresnel = self.specular * f0.lerp(Vec3::ONE, (1.0 - half.dot(to_eye)).powi(5));
        let visibility = 0.25 / ((to_light.z * (1.0 - k) + k) * (to_eye.z * (1.0 - k) + k));
        let mut under = ALBEDO / PI + fresnel * ggx(half.z, ROUGHNESS.powi(2)) * visibility;
        if self.sheen_color != Vec3::ZERO {
            under = under * (1.0 - sheen_albedo) + self.sheen_color * charlie(to_light, to_eye, self.sheen_roughness);
        }

        let ([light, eye], alpha) =
            ([to_light, to_eye].map(|it| it.dot(self.coat_normal)), self.coat_roughness.powi(2));
        let smith =
            |cosine: f32| 1.0 / (cosine.abs() + (alpha.powi(2) + (1.0 - alpha.powi(2)) * cosine.powi(2)).sqrt());
        let coat = ggx(half.dot(self.coat_normal), alpha) * smith(light) * smith(eye) * light.max(0.0);
        (under * to_light.z.max(0.0)).lerp(Vec3::splat(coat), self.coat * (0.04 + 0.96 * (1.0 - eye.abs()).powi(5)))
    }

    fn under_lamp(&self, point: Vec3) -> Vec3 {
        let [to_light, to_eye] = [LAMP, EYE].map(|it| (it - point).normalize());
        let sheen_albedo = self.sheen_albedo(to_eye).max(self.sheen_albedo(to_light));
        self.response(to_light, to_eye, (ROUGHNESS + 1.0).powi(2) / 8.0, sheen_albedo) * CANDELAS
            / LAMP.distance_squared(point)
    }

    fn under_white_sky(&self, point: Vec3) -> Vec3 {
        let to_eye = (EYE - point).normalize();
        let sheen_albedo = self.sheen_albedo(to_eye);
        over_sky(self.coat_normal, |to_light| self.response(to_light, to_eye, ROUGHNESS.powi(2) / 2.0, sheen_albedo))
    }
}

/// A floor with these extensions. Texture 0 has [`TEXELS`], and texture 1 is a normal map.
fn floor(folder: &Folder, mut extensions: Value) -> GltfFile {
    let halves = image::RgbaImage::from_fn(8, 8, |x, _| TEXELS[x as usize / 4].into());
    halves.save(folder.path("halves.png")).unwrap();
    write_png(folder, "tilt.png", [4, 4], |_, _| NORMAL_TEXEL);
    let mut file = GltfFile::new();
    for name in ["halves.png", "tilt.png"] {
        let texture = file.texture(name);
        file.json["textures"][texture]["sampler"] = file.add("samplers", json!({"magFilter": 9728})).into();
    }
    if extensions["KHR_materials_specular"].is_null() {
        extensions["KHR_materials_specular"] = json!({"specularFactor": 0});
    }
    let base =
        json!({"baseColorFactor": ALBEDO.extend(1.0).to_array(), "metallicFactor": 0, "roughnessFactor": ROUGHNESS});
    let mesh = file.mesh(&square(), json!({"pbrMetallicRoughness": base, "extensions": extensions}));
    file.root(json!({"mesh": mesh, "scale": [20, 20, 20]}));
    file.camera(EYE.into(), [0.0; 3]);
    file
}

/// `layers` is given the texel at a point, as numbers and as a colour.
fn expected(layers: impl Fn([f32; 4], Vec3) -> Layers, radiance: fn(&Layers, Vec3) -> Vec3) -> Image {
    let (ahead, along) = (-EYE.normalize(), |pixel: u32| ((2 * pixel + 1) as f32 / SIZE as f32 - 1.0) * 0.5_f32.tan());
    Image(image::RgbImage::from_fn(SIZE, SIZE, |x, y| {
        let ray = ahead + Vec3::X * along(x) + ahead.cross(Vec3::X) * along(y);
        let point = EYE - ray * EYE.z / ray.z;
        let texel = TEXELS[usize::from(point.x > 0.0)].map(|it| f32::from(it) / 255.0);
        let color = Vec3::from_slice(&texel).map(|it| ((it + 0.055) / 1.055).powf(2.4));
        radiance(&layers(texel, color), point).to_array().map(srgb).into()
    }))
}

/// Under a lamp and under a white sky, to within these mean errors. The bare base must be far outside them.
#[track_caller]
fn assert_follows(extensions: Value, layers: impl Fn([f32; 4], Vec3) -> Layers + Copy, [lamp, sky]: [f32; 2]) {
    let folder = Folder::new();
    let check = |radiance, tolerance: f32| {
        let (drawn, exact) = (folder.draw([SIZE; 2], &[]), expected(layers, radiance));
        let [error, effect] = [drawn, expected(|_, _| BARE, radiance)].map(|it| it.difference(&exact).mean);
        assert!(error <= tolerance && effect > 4.0 * tolerance, "it is off by {error}, and the layers add {effect}");
        let still = folder.draw([SIZE; 2], &["--samples", "64"]).difference(&exact).mean;
        assert!(still <= tolerance.min(1.0), "a still is off by {still}");
    };
    let mut file = floor(&folder, extensions);
    image::Rgb32FImage::from_pixel(8, 4, [1.0; 3].into()).save(folder.path("white.exr")).unwrap();
    folder.compile(file.save(&folder), &["--environment", "white.exr", "--strict"]);
    check(Layers::under_white_sky, sky);
    file.light(json!({"type": "point", "intensity": CANDELAS}), LAMP.into(), [0.0; 3]);
    folder.compile(file.save(&folder), &[]);
    check(Layers::under_lamp, lamp);
}

#[test]
fn a_clear_coat_follows_its_brdf() {
    let extension = json!({
        "clearcoatFactor": 0.9, "clearcoatTexture": {"index": 0},
        "clearcoatRoughnessFactor": 0.55, "clearcoatRoughnessTexture": {"index": 0},
        "clearcoatNormalTexture": {"index": 1, "scale": 0.5},
    });
    let [x, y, _] = NORMAL_TEXEL.map(|it| (f32::from(it) - 128.0) / 127.5);
    let coat_normal = Vec3::new(0.5 * x, 0.5 * y, (1.0 - x * x - y * y).sqrt()).normalize();
    let layers = |[r, g, ..]: [f32; 4], _| Layers { coat: 0.9 * r, coat_roughness: 0.55 * g, coat_normal, ..BARE };
    assert_follows(json!({"KHR_materials_clearcoat": extension}), layers, [0.5, 1.5]);
}

#[test]
fn sheen_follows_its_brdf() {
    let extension = json!({
        "sheenColorFactor": [0.5, 1, 0.8], "sheenColorTexture": {"index": 0},
        "sheenRoughnessFactor": 0.8, "sheenRoughnessTexture": {"index": 0},
    });
    let layers = |[.., a]: [f32; 4], color| Layers {
        sheen_color: Vec3::new(0.5, 1.0, 0.8) * color,
        sheen_roughness: 0.8 * a,
        ..BARE
    };
    assert_follows(json!({"KHR_materials_sheen": extension}), layers, [0.5, 1.5]);
}

#[test]
fn specular_follows_its_brdf() {
    let extension = json!({
        "specularFactor": 0.8, "specularTexture": {"index": 0},
        "specularColorFactor": [30, 5, 1], "specularColorTexture": {"index": 0},
    });
    let layers = |[.., a]: [f32; 4], color| Layers {
        specular: 0.8 * a,
        specular_color: Vec3::new(30.0, 5.0, 1.0) * color,
        ..BARE
    };
    assert_follows(json!({"KHR_materials_specular": extension}), layers, [0.5, 1.5]);
}

#[test]
fn all_of_a_materials_maps_are_drawn_at_once() {
    let folder = Folder::new();
    let map = json!({"index": 0});
    let mut file = floor(
        &folder,
        json!({
            "KHR_materials_clearcoat": {
                "clearcoatFactor": 1, "clearcoatTexture": map, "clearcoatRoughnessFactor": 0.5, "clearcoatRoughnessTexture": map,
                "clearcoatNormalTexture": {"index": 1, "scale": 0},
            },
            "KHR_materials_sheen": {
                "sheenColorFactor": [1, 1, 1], "sheenColorTexture": map, "sheenRoughnessFactor": 1, "sheenRoughnessTexture": map,
            },
            "KHR_materials_specular": {"specularTexture": map, "specularColorTexture": map},
        }),
    );
    file.light(json!({"type": "point", "intensity": CANDELAS}), LAMP.into(), [0.0; 3]);
    folder.compile(file.save(&folder), &[]);
    let layers = |[r, g, _, a]: [f32; 4], color| Layers {
        specular: a,
        specular_color: color,
        sheen_color: color,
        sheen_roughness: a,
        coat: r,
        coat_roughness: 0.5 * g,
        ..BARE
    };
    assert_close(&folder.draw([SIZE; 2], &[]), &expected(layers, Layers::under_lamp), 0.5);

    // With the base's six maps there are thirteen, all that glTF has. Taking any one away must change the picture.
    let material = &mut file.json["materials"][0];
    let base = json!({"baseColorTexture": map, "metallicFactor": 0.5, "metallicRoughnessTexture": map});
    (material["pbrMetallicRoughness"], material["normalTexture"]) = (base, json!({"index": 1}));
    (material["emissiveFactor"], material["emissiveTexture"]) = (json!([0.05, 0.05, 0.05]), map.clone());
    material["occlusionTexture"] = map;
    material["extensions"]["KHR_materials_clearcoat"]["clearcoatNormalTexture"]["scale"] = 1.into();
    material["extensions"]["KHR_materials_specular"]["specularColorFactor"] = json!([20, 20, 20]);
    image::Rgb32FImage::from_pixel(8, 4, [0.2; 3].into()).save(folder.path("grey.exr")).unwrap();
    folder.compile(file.save(&folder), &["--environment", "grey.exr", "--strict"]);
    let (tables, blobs, whole) = (folder.pak().tables().clone(), blobs_of(&folder.pak()), folder.draw([SIZE; 2], &[]));
    for slot in (0..14).filter(|&slot| slot != s72_pak::Material::DISPLACEMENT_MAP) {
        let mut tables = tables.clone();
        let map = tables.materials[0].maps.iter_mut().chain(&mut tables.layers[0].maps).nth(slot).unwrap();
        assert_ne!(std::mem::replace(&mut map.texture, s72_pak::NONE), s72_pak::NONE, "map {slot} was dropped");
        folder.write("scene.pak", rewrite(&tables, &blobs));
        assert!(folder.draw([SIZE; 2], &[]) != whole, "map {slot} is not drawn");
    }
}

#[test]
fn layers_that_change_nothing_are_left_out() {
    let folder = Folder::new();
    let mut file = floor(
        &folder,
        json!({
            "KHR_materials_clearcoat": {"clearcoatTexture": {"index": 0}},
            "KHR_materials_sheen": {"sheenRoughnessFactor": 0.5},
            "KHR_materials_specular": {"specularColorFactor": [1, 0.5, 0]},
        }),
    );
    file.light(json!({"type": "directional"}), LAMP.into(), [0.0; 3]);
    folder.compile(file.save(&folder), &[]);
    let pak = folder.pak();
    assert!(pak.tables().layers.is_empty() && pak.tables().textures.is_empty());
}
