//! Materials.

use super::Importer;
use super::document;
use super::texture::TextureUse;
use super::transmission::Transmission;
use crate::diagnostic::{Origin, Place};
use crate::import::model::{self, append};
use crate::io::Encoding;
use crate::scene::{AlphaMode, Map, Material, Shading};
use glam::Vec3;
use gltf::json::extensions::material as extensions;
use gltf::json::extensions::texture::TextureTransform;
use gltf::json::{self, Index, Value};
use s72_pak::Material as Slot;

const TRANSFORM: &str = "KHR_texture_transform";

/// A material of the scene, and the `TEXCOORD_n` that its maps take as their first and second UV set.
#[derive(Clone, Copy)]
pub struct Surface {
    pub material: usize,
    pub uv_sets: [Option<u32>; 2],
    /// Whether it is opaque in the file, and blended only because it lets light through.
    pub ignores_vertex_alpha: bool,
}

/// A material that is being put together.
pub struct Draft {
    pub material: Material,
    pub uv_sets: [Option<u32>; 2],
    pub ignores_vertex_alpha: bool,
    pub transmission: Option<Transmission>,
}

impl Importer<'_, '_> {
    /// What a primitive that refers to `index` at `place` is drawn with.
    pub(super) fn surface(
        &mut self,
        index: Option<Index<json::Material>>,
        place: &Place,
        unlit: bool,
    ) -> Option<Surface> {
        let key = (index.map(|index| index.value()), unlit);
        if let Some(&surface) = self.converted.materials.get(&key) {
            return Some(surface);
        }
        let Draft { mut material, uv_sets, ignores_vertex_alpha, transmission } = match index {
            Some(index) => {
                let source = self.follow(index, place)?;
                self.material(source, self.origin("/materials", index.value(), &source.name))
            }
            None => self.material(&json::Material::default(), Origin::new("default", place.clone())),
        };
        if unlit {
            (material.shading, material.layers) = (Shading::UNLIT, None);
        }
        let surface = Surface { material: append(&mut self.scene.materials, material), uv_sets, ignores_vertex_alpha };
        self.converted.transmissions.extend(transmission.map(|it| (surface.material, it)));
        self.converted.materials.insert(key, surface);
        Some(surface)
    }

    fn material(&mut self, source: &json::Material, origin: Origin) -> Draft {
        let place = origin.place.clone();
        let pbr = &source.pbr_metallic_roughness;
        let material = Material {
            alpha_mode: match self.known(source.alpha_mode, &place, "alphaMode") {
                Some(json::material::AlphaMode::Mask) => AlphaMode::MASK,
                Some(json::material::AlphaMode::Blend) => AlphaMode::BLEND,
                _ => AlphaMode::OPAQUE,
            },
            alpha_cutoff: source.alpha_cutoff.unwrap_or_default().0,
            two_sided: source.double_sided,
            albedo: pbr.base_color_factor.0.into(),
            roughness: pbr.roughness_factor.0,
            metalness: pbr.metallic_factor.0,
            ..Material::new(origin, Shading::PBR)
        };
        let mut draft = Draft { material, uv_sets: [None; 2], ignores_vertex_alpha: false, transmission: None };
        let extensions = source.extensions.clone().unwrap_or_default();
        if extensions.unlit.is_some() {
            draft.material.shading = Shading::UNLIT;
        } else {
            // First, so that the normal map gets the first UV set, which tangents are made from.
            self.add_detail_maps(&mut draft, source, &place);
        }
        let pbr_place = place.key("pbrMetallicRoughness");
        if let Some(glossy) = &extensions.pbr_specular_glossiness {
            self.apply_glossiness(
                &mut draft,
                glossy,
                &place.key("extensions").key("KHR_materials_pbrSpecularGlossiness"),
            );
        } else if let Some(info) = &pbr.base_color_texture {
            self.add_map(&mut draft, Slot::ALBEDO_MAP, TextureUse::of(info, pbr_place.key("baseColorTexture")));
        }
        if extensions.unlit.is_none() {
            if let (Some(info), None) = (&pbr.metallic_roughness_texture, &extensions.pbr_specular_glossiness) {
                for slot in [Slot::ROUGHNESS_MAP, Slot::METALNESS_MAP] {
                    self.add_map(&mut draft, slot, TextureUse::of(info, pbr_place.key("metallicRoughnessTexture")));
                }
            }
            Self::apply_factors(&mut draft.material, &extensions);
            self.apply_layers(&mut draft, &extensions, &place);
            self.apply_transmission(&mut draft, &extensions, &place);
        }
        draft
    }

    /// Normals, occlusion and emission.
    fn add_detail_maps(&mut self, draft: &mut Draft, source: &json::Material, place: &Place) {
        if let Some(normal) = &source.normal_texture {
            let used = self.normal_texture(normal, place.key("normalTexture"));
            draft.material.normal_scale = normal.scale;
            self.add_map(draft, Slot::NORMAL_MAP, used);
        }
        if let Some(occlusion) = &source.occlusion_texture {
            let (place, texture, uv_set) = (place.key("occlusionTexture"), occlusion.index, occlusion.tex_coord);
            let transform =
                self.transform(occlusion.extensions.as_ref().and_then(|all| all.others.get(TRANSFORM)), &place);
            draft.material.occlusion_strength = occlusion.strength.0;
            self.add_map(draft, Slot::OCCLUSION_MAP, TextureUse { place, texture, uv_set, transform });
        }
        draft.material.emission = source.emissive_factor.0.into();
        if let Some(info) = &source.emissive_texture {
            self.add_map(draft, Slot::EMISSION_MAP, TextureUse::of(info, place.key("emissiveTexture")));
        }
    }

    pub(super) fn normal_texture(&mut self, normal: &json::material::NormalTexture, place: Place) -> TextureUse {
        let transform = self.transform(normal.extensions.as_ref().and_then(|all| all.others.get(TRANSFORM)), &place);
        TextureUse { place, texture: normal.index, uv_set: normal.tex_coord, transform }
    }

    /// The crate leaves the transform of a normal or occlusion map as JSON.
    fn transform(&mut self, value: Option<&Value>, place: &Place) -> Option<TextureTransform> {
        document::typed(value?.clone(), &place.key("extensions").key(TRANSFORM), self.import.diagnostics)
    }

    fn apply_factors(material: &mut Material, extensions: &extensions::Material) {
        if let Some(strength) = &extensions.emissive_strength {
            material.emission *= strength.emissive_strength.0;
        }
        if let Some(ior) = &extensions.ior {
            material.reflectance = Vec3::splat(model::reflectance(ior.ior.0));
        }
    }

    fn add_map(&mut self, draft: &mut Draft, slot: usize, used: TextureUse) -> Option<()> {
        let (encoding, channel) = match slot {
            Slot::ALBEDO_MAP | Slot::EMISSION_MAP => (Encoding::Srgb, 0),
            Slot::ROUGHNESS_MAP => (Encoding::Linear, 1),
            Slot::METALNESS_MAP => (Encoding::Linear, 2),
            _ => (Encoding::Linear, 0),
        };
        draft.material.maps[slot] = Some(Map { channel, ..self.map(draft, used, encoding)? });
        Some(())
    }
}
