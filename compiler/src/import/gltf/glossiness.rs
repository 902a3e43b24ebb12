//! KHR_materials_pbrSpecularGlossiness, in the terms of metallic-roughness.

use super::Importer;
use super::material::Draft;
use super::texture::TextureUse;
use crate::diagnostic::Place;
use crate::io::Encoding;
use crate::scene::{Formula, Glossy};
use glam::{Vec3, Vec4};
use gltf::json::extensions::material::PbrSpecularGlossiness;
use gltf::json::texture::Info;
use s72_pak::Material as Slot;

impl Importer<'_, '_> {
    pub(super) fn apply_glossiness(&mut self, draft: &mut Draft, source: &PbrSpecularGlossiness, place: &Place) {
        let mut map =
            |info: &Option<Info>, key| self.map(draft, TextureUse::of(info.as_ref()?, place.key(key)), Encoding::Srgb);
        let maps = [
            map(&source.diffuse_texture, "diffuseTexture"),
            map(&source.specular_glossiness_texture, "specularGlossinessTexture"),
        ];
        let glossy = Glossy { diffuse: source.diffuse_factor.0.into(), specular: source.specular_factor.0.into() };
        let (glossiness, material) = (source.glossiness_factor.0, &mut draft.material);
        if let [diffuse_map, None] = maps {
            // Our reflectance is a constant of any colour, so these factors need no metal.
            material.albedo = glossy.diffuse * Vec3::splat(1.0 - glossy.specular.max_element()).extend(1.0);
            (material.reflectance, material.roughness, material.metalness) = (glossy.specular, 1.0 - glossiness, 0.0);
            material.maps[Slot::ALBEDO_MAP] = diffuse_map;
            return;
        }
        (material.albedo, material.roughness, material.metalness) = (Vec4::ONE, 1.0, 1.0);
        material.reflectance = Vec3::splat(glossy.reflectance());
        for (slot, formula, inputs, encoding) in [
            (Slot::ALBEDO_MAP, Formula::GlossyAlbedo(glossy), &maps[..], Encoding::Srgb),
            (Slot::METALNESS_MAP, Formula::GlossyMetalness(glossy), &maps[..], Encoding::Linear),
            (Slot::ROUGHNESS_MAP, Formula::GlossyRoughness(glossiness), &maps[1..], Encoding::Linear),
        ] {
            material.maps[slot] = self.derive(formula, inputs, encoding);
        }
    }
}
