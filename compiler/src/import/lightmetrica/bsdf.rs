//! BSDFs as materials.

use super::assets::{Asset, Assets, Types};
use super::texture::Texture;
use super::yaml::Value;
use crate::diagnostic::Origin;
use crate::scene::{AlphaMode, Material, Shading};
use glam::Vec3;

const TYPES: Types = &[
    ("diffuse", &["R", "TexR"]),
    ("cook_torrance", &["R", "TexR", "roughness", "eta", "k"]),
    ("reflect_all", &["R"]),
    ("refract_all", &["R", "eta1", "eta2"]),
    ("flesnel", &["R", "eta1", "eta2"]),
    ("null", &[]),
];

/// The default conductor's complex index of refraction.
const SILVER: [Vec3; 2] = [Vec3::new(0.14, 0.129, 0.1585), Vec3::new(4.58625, 3.348125, 2.329375)];
/// Just enough for a light without size to show in a perfect mirror.
const POLISHED: f32 = 0.05;
/// The opacity of each of a glass object's two faces: enough to show its shape and tint.
const GLASS_OPACITY: f32 = 0.3;

/// What a mesh without a BSDF has, which absorbs all light.
pub fn null(origin: Origin) -> Material {
    Material { albedo: Vec3::ZERO.extend(1.0), two_sided: true, ..Material::new(origin, Shading::LAMBERTIAN) }
}

pub fn read<'a>(assets: &mut Assets<'a>, reference: Value<'a>) -> Option<Material> {
    let Asset { origin, kind, params } = assets.find(reference, "bsdf", TYPES)?;
    let mut material = null(origin);
    let mut color = params.vector("R", Some(Vec3::ZERO), assets.diagnostics)?;
    if let Some(reference) = params.get("TexR") {
        let texture = Texture::read(assets, reference)?;
        color = Vec3::splat(texture.gain);
        material.maps[s72_pak::Material::ALBEDO_MAP] = Some(texture.into_map());
    }
    let diagnostics = &mut *assets.diagnostics;
    let mut note = |message| assets.caveats.approximated(params.place(), message);
    if color != color.clamp(Vec3::ZERO, Vec3::ONE) {
        note("reflectances are limited to the range from 0 to 1");
        color = color.clamp(Vec3::ZERO, Vec3::ONE);
    }
    match kind {
        "cook_torrance" | "reflect_all" => {
            let message = "metals and mirrors reflect the lights and the surrounding light, but not other objects";
            assets.caveats.unless_baked(params.place(), message);
            (material.shading, material.metalness, material.roughness) = (Shading::PBR, 1.0, POLISHED);
            if kind == "cook_torrance" {
                let eta = params.vector("eta", Some(SILVER[0]), diagnostics)?;
                color *= normal_reflectance(eta, params.vector("k", Some(SILVER[1]), diagnostics)?);
                material.roughness = params.number("roughness", Some(0.1), diagnostics)?.clamp(0.0, 1.0).sqrt();
            }
        }
        "refract_all" | "flesnel" => {
            note("glass is blended without refraction");
            let outside = params.number("eta1", Some(1.0), diagnostics)?;
            let inside = params.number("eta2", Some(2.0), diagnostics)?;
            params.check(outside > 0.0 && inside > 0.0, "indices of refraction must be positive", diagnostics)?;
            let reflectance = color * normal_reflectance(Vec3::splat(inside / outside), Vec3::ZERO);
            // Blending scales the highlights too.
            material.reflectance = (reflectance / GLASS_OPACITY).min(Vec3::ONE);
            (material.shading, material.alpha_mode, material.roughness) = (Shading::PBR, AlphaMode::BLEND, POLISHED);
        }
        _ => {}
    }
    material.albedo = color.extend(if material.alpha_mode == AlphaMode::BLEND { GLASS_OPACITY } else { 1.0 });
    Some(material)
}

/// Fresnel's equations at normal incidence, for the index of refraction `eta + i k`.
fn normal_reflectance(eta: Vec3, k: Vec3) -> Vec3 {
    let (below, above) = (eta.abs() - 1.0, eta.abs() + 1.0);
    (below * below + k * k) / (above * above + k * k)
}
