//! Materials, environments and their textures.

use super::cursor::{Cursor, suggest};
use crate::diagnostic::{Origin, codes};
use crate::io::{Encoding, ImageBytes, ImageSource};
use crate::scene::{CubeSource, Environment, Map, Material, Shading};
use glam::Vec3;
use s72_pak::Material as Slots;

/// The last is only in `s72-v1`.
const KINDS: [&str; 5] = ["pbr", "lambertian", "mirror", "environment", "simple"];
const COMMON_KEYS: [&str; 4] = ["type", "name", "normalMap", "displacementMap"];

/// The material of meshes that name none.
pub fn fallback(is_v1: bool) -> Material {
    if is_v1 { Material::new(Origin::default(), Shading::SIMPLE) } else { Material::fallback() }
}

pub fn read(object: Cursor, is_v1: bool) -> Material {
    let kinds = &KINDS[..if is_v1 { 5 } else { 4 }];
    let default = Material { origin: object.origin(), ..fallback(is_v1) };
    if !kinds.iter().any(|kind| object.get(kind).is_some())
        && let Some((kind, value)) =
            object.members().find(|(key, value)| !COMMON_KEYS.contains(key) && value.is_object())
    {
        let message = format!("unknown kind of material \"{kind}\"; the default material is used");
        value.report(codes::scene::UNKNOWN_MATERIAL, message, suggest(kind, kinds.iter().copied()));
        return default;
    }
    object.object(&[&COMMON_KEYS, kinds].concat());
    let [normal_map, displacement_map] = ["normalMap", "displacementMap"].map(|key| map(object.get(key)?));
    let Some((kind, parameters)) = object.one_of(kinds) else { return default };
    let (shading, keys): (_, &[&str]) = match kind {
        "pbr" => (Shading::PBR, &["albedo", "roughness", "metalness"]),
        "lambertian" => (Shading::LAMBERTIAN, &["albedo"]),
        "mirror" => (Shading::MIRROR, &[]),
        "environment" => (Shading::ENVIRONMENT, &[]),
        _ => (Shading::SIMPLE, &[]),
    };
    parameters.object(keys);

    let mut material = Material::new(object.origin(), shading);
    (material.maps[Slots::NORMAL_MAP], material.maps[Slots::DISPLACEMENT_MAP]) = (normal_map, displacement_map);
    let parameter = |key| parameters.get(key).filter(|_| keys.contains(&key));
    match parameter("albedo") {
        Some(texture) if texture.is_object() => material.maps[Slots::ALBEDO_MAP] = map(texture),
        constant => {
            material.albedo =
                constant.and_then(|color| color.vector(fraction)).map_or(Vec3::ONE, Vec3::from).extend(1.0)
        }
    }
    for (key, slot, factor) in [
        ("roughness", Slots::ROUGHNESS_MAP, &mut material.roughness),
        ("metalness", Slots::METALNESS_MAP, &mut material.metalness),
    ] {
        match parameter(key) {
            Some(texture) if texture.is_object() => (material.maps[slot], *factor) = (map(texture), 1.0),
            constant => *factor = constant.and_then(fraction).unwrap_or(*factor),
        }
    }
    material
}

fn fraction(value: Cursor) -> Option<f32> {
    let number = value.number()?;
    if !(0.0..=1.0).contains(&number) {
        value.report(
            codes::scene::CLAMPED,
            format!("{} is outside 0 to 1, so it is clamped", value.subject()),
            "write values from 0 to 1, not to 255",
        );
    }
    Some(number.clamp(0.0, 1.0))
}

pub fn read_environment(object: Cursor) -> Environment {
    object.object(&["type", "name", "radiance"]);
    let absent = || ImageSource {
        origin: object.origin(),
        bytes: ImageBytes::Missing,
        encoding: Encoding::Linear,
        needs_channels: true,
    };
    let strip = object.need("radiance").and_then(|radiance| texture(radiance, true)).unwrap_or_else(absent);
    Environment { origin: object.origin(), radiance: CubeSource::Strip(strip), intensity: 1.0 }
}

fn map(value: Cursor) -> Option<Map> {
    texture(value, false).map(Map::new)
}

fn texture(value: Cursor, wants_cube: bool) -> Option<ImageSource> {
    const ENCODINGS: [(&str, Encoding); 3] =
        [("linear", Encoding::Linear), ("srgb", Encoding::Srgb), ("rgbe", Encoding::Rgbe)];
    if !value.is_object() {
        return value.expected("a texture, such as {\"src\":\"image.png\"},");
    }
    value.object(&["src", "type", "format"]);
    let is_cube = value.get("type").map_or(Some(false), |kind| kind.keyword(&[("2D", false), ("cube", true)]));
    if is_cube == Some(!wants_cube) {
        let (wanted, help) =
            if wants_cube { ("a cube", "add \"type\":\"cube\"") } else { ("a 2D texture", "remove \"type\":\"cube\"") };
        value.get("type").unwrap_or(value).report(
            codes::scene::TEXTURE_TYPE,
            format!("{} must be {wanted}", value.subject()),
            help,
        );
    }
    let encoding = value.get("format").map_or(Some(Encoding::Linear), |format| format.keyword(&ENCODINGS));
    let src = value.need("src")?;
    let (path, place, document) = (src.string()?, src.place(), value.document);
    let bytes = document.sources.find_image(document.file, path, &place, &mut document.diagnostics.borrow_mut());
    Some(ImageSource { origin: Origin::new(path, place), bytes, encoding: encoding?, needs_channels: true })
        .filter(|_| is_cube == Some(wants_cube))
}
