//! bim's six kinds of material, as metallic-roughness ones.

use super::fields::{self, Fields};
use super::{Entry, Importer};
use crate::diagnostic::Origin;
use crate::import::model::{GLASS_ALPHA, reflectance};
use crate::io::{Encoding, ImageSource};
use crate::scene::{AlphaMode, Map, Material, Shading};
use glam::Vec3;
use s72_pak::Material as Slot;
use serde_json::Value;

const DEFAULT_INDEX_OF_REFRACTION: f32 = 1.3;

pub fn convert(importer: &mut Importer, (origin, value): &Entry) -> Option<Material> {
    let fields = Fields::new(importer, origin.clone(), value)?;
    // A ray tracer culls nothing.
    let material = Material { two_sided: true, ..Material::new(origin.clone(), Shading::PBR) };
    let mut draft = Draft { fields, material };
    match draft.fields.text("type").unwrap_or("legacy") {
        "legacy" => draft.legacy(),
        "physical" => draft.physical(),
        "general" => draft.general(),
        "volumetric" => draft.volumetric(),
        "transparent" => draft.transparent(),
        "thinLayer" => draft.thin_layer(),
        other => {
            draft.fields.approximated("type", format!("there is no material type {other:?}; it is read as \"legacy\""));
            draft.legacy();
        }
    }
    draft.emission();
    draft.fields.finish(&["name"]);
    Some(draft.material)
}

struct Draft<'v, 'i, 'a, 'b> {
    fields: Fields<'v, 'i, 'a, 'b>,
    material: Material,
}

impl Draft<'_, '_, '_, '_> {
    fn legacy(&mut self) {
        self.albedo("albedo");
        self.roughness("roughness", 0.5);
        // The format multiplies the two, but real files that give only the colour mean it as the reflectance.
        let (specular, reflectivity) = (self.constant("specularColor"), self.constant("reflectivity"));
        let default_reflectivity = Vec3::splat(if specular.is_some() { 1.0 } else { 0.05 });
        self.material.reflectance =
            (specular.unwrap_or(Vec3::ONE) * reflectivity.unwrap_or(default_reflectivity)).min(Vec3::ONE);
        if specular == Some(Vec3::ZERO) {
            self.material.shading = Shading::LAMBERTIAN;
        }
        let opacity = self.fields.value("opacity");
        if opacity.is_some_and(Value::is_string) && opacity == self.fields.value("albedo") {
            self.material.alpha_mode = AlphaMode::MASK;
        } else if let Some(opacity) = self.constant("opacity") {
            self.see_through("opacity", mean(opacity));
        }
    }

    fn physical(&mut self) {
        self.albedo("albedo");
        self.roughness("roughness", 0.0);
        self.map("displacement", Slot::DISPLACEMENT_MAP, Encoding::Linear);
        let n = self.constant("refractionIdxN").unwrap_or(Vec3::splat(DEFAULT_INDEX_OF_REFRACTION));
        let k = self.constant("refractionIdxK").unwrap_or_default();
        let fresnel = ((n - 1.0) * (n - 1.0) + k * k) / ((n + 1.0) * (n + 1.0) + k * k);
        self.material.reflectance = fresnel * self.constant("reflectivity").unwrap_or(Vec3::ONE);
        if k != Vec3::ZERO {
            (self.material.albedo, self.material.metalness) = (self.material.reflectance.extend(1.0), 1.0);
        } else if let Some(scattering) = self.constant("scattering") {
            let extinction = mean(scattering) + self.scalar("absorption", 0.5);
            let opacity = opacity_of_a_metre(extinction * self.scalar("density", 1.0));
            self.see_through("scattering", opacity);
        }
    }

    fn general(&mut self) {
        self.albedo("color");
        self.roughness("roughness", 0.0);
        self.map("displacement", Slot::DISPLACEMENT_MAP, Encoding::Linear);
        let is_mapped = self.map("metalness", Slot::METALNESS_MAP, Encoding::Linear);
        self.material.metalness = if is_mapped { 1.0 } else { self.scalar("metalness", 0.0) };
        let fresnel = reflectance(self.scalar("refractionIdxN", DEFAULT_INDEX_OF_REFRACTION));
        self.material.reflectance = Vec3::splat(fresnel * self.scalar("reflectivity", 1.0));
        let opacity = 1.0 - self.scalar("transmissivity", 0.0);
        self.see_through("transmissivity", opacity);
    }

    fn volumetric(&mut self) {
        // Both are in percent per metre.
        let scattering = self.constant("scattering").unwrap_or(Vec3::splat(100.0)) / 100.0;
        let extinction = scattering + self.constant("absorption").unwrap_or(Vec3::new(10.0, 20.0, 40.0)) / 100.0;
        let opacity = opacity_of_a_metre(mean(extinction) * self.scalar("density", 1.0));
        self.material.albedo = (scattering / extinction.max(Vec3::splat(f32::MIN_POSITIVE))).extend(opacity);
        (self.material.shading, self.material.alpha_mode) = (Shading::LAMBERTIAN, AlphaMode::BLEND);
        self.fields.approximated("type", "a volume is drawn as a surface that is as opaque as a metre of it");
    }

    fn transparent(&mut self) {
        self.roughness("roughness", 0.5);
        self.material.reflectance = self.constant("reflectivity").unwrap_or(Vec3::splat(0.05));
        let absorption = self.constant("optDensity").unwrap_or_default();
        self.material.albedo = (-absorption).exp().extend(1.0);
        self.see_through("type", opacity_of_a_metre(mean(absorption)));
    }

    fn thin_layer(&mut self) {
        self.albedo("diffuseUpAlpha");
        let alpha = self.fields.value("diffuseUpAlpha").and_then(|value| value[3].as_f64());
        (self.material.albedo.w, self.material.alpha_mode) = (alpha.unwrap_or(1.0) as f32, AlphaMode::MASK);
        self.material.reflectance = Vec3::splat(self.list("reflectivityUpDown").map_or(0.05, |list| list[0]));
        self.material.roughness = perceptual(self.list("roughnessUpDownInner").map_or(0.8, |list| list[0]));
        self.fields.approximated("type", "a thin layer looks on both sides as its upper side does");
    }

    fn albedo(&mut self, key: &'static str) {
        if !self.map(key, Slot::ALBEDO_MAP, Encoding::Srgb) {
            self.material.albedo = self.fields.color(key).unwrap_or(Vec3::splat(0.5)).extend(1.0);
        }
    }

    fn emission(&mut self) {
        let is_mapped = self.map("emissivity", Slot::EMISSION_MAP, Encoding::Srgb);
        self.material.emission =
            if is_mapped { Vec3::ONE } else { self.fields.color("emissivity").unwrap_or_default() };
        if self.material.emission != Vec3::ZERO {
            self.fields.unless_baked("emissivity", "emissive materials glow, but light nothing else");
        }
    }

    fn roughness(&mut self, key: &'static str, default: f32) {
        if self.map(key, Slot::ROUGHNESS_MAP, Encoding::Linear) {
            return self.fields.approximated(key, "a roughness texture is taken as perceptual roughness");
        }
        // The converter writes 1 / shininess^2, and so null for a shininess of 0.
        let is_infinite = self.fields.value(key).and_then(|value| value.get(0)).is_some_and(Value::is_null);
        let alphas = if is_infinite { vec![1.0] } else { self.fields.numbers(key).unwrap_or(vec![default]) };
        let (along, across) = (alphas[0], *alphas.get(1).unwrap_or(&alphas[0]));
        if along != across {
            self.fields.approximated(key, "anisotropic roughness is replaced by its geometric mean");
        }
        self.material.roughness = perceptual((along * across).max(0.0).sqrt());
    }

    fn see_through(&mut self, key: &str, opacity: f32) {
        if opacity < 1.0 {
            (self.material.albedo.w, self.material.alpha_mode) = (opacity.max(GLASS_ALPHA), AlphaMode::BLEND);
            self.fields.approximated(key, "transparency is drawn as alpha blending, without refraction or scattering");
        }
    }

    /// Fills `slot` if `key` names a texture, and returns whether it does.
    fn map(&mut self, key: &'static str, slot: usize, encoding: Encoding) -> bool {
        let Some(name) = self.fields.value(key).and_then(Value::as_str) else { return false };
        let origin = Origin::new(name, self.fields.place(key));
        let import = &mut *self.fields.importer.import;
        let bytes = import.sources.find_image(import.file, &fields::portable(name), &origin.place, import.diagnostics);
        self.material.maps[slot] = Some(Map::new(ImageSource { origin, bytes, encoding, needs_channels: false }));
        true
    }

    /// A colour that the pak has no map for.
    fn constant(&mut self, key: &'static str) -> Option<Vec3> {
        self.skip_texture(key)?;
        self.fields.color(key)
    }

    fn scalar(&mut self, key: &'static str, default: f32) -> f32 {
        self.constant(key).map_or(default, mean)
    }

    fn list(&mut self, key: &'static str) -> Option<Vec<f32>> {
        self.skip_texture(key)?;
        self.fields.numbers(key)
    }

    /// `None`, with a warning, if `key` names a texture.
    fn skip_texture(&mut self, key: &'static str) -> Option<()> {
        if self.fields.value(key).is_some_and(Value::is_string) {
            self.fields.ignored(key, format!("a texture for `{key}` has no effect"));
            return None;
        }
        Some(())
    }
}

/// bim's roughness is the width of the microfacet distribution, which is the square of ours.
fn perceptual(alpha: f32) -> f32 {
    alpha.clamp(0.0, 1.0).sqrt()
}

fn opacity_of_a_metre(extinction: f32) -> f32 {
    1.0 - (-extinction).exp()
}

fn mean(color: Vec3) -> f32 {
    color.element_sum() / 3.0
}
