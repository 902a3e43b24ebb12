//! KHR_materials_specular, KHR_materials_sheen and KHR_materials_clearcoat.

use super::Importer;
use super::extensions::{CLEARCOAT, SHEEN};
use super::material::Draft;
use super::texture::TextureUse;
use crate::diagnostic::Place;
use crate::io::Encoding;
use crate::scene::{Layers, Map};
use glam::Vec3;
use gltf::json::extensions::material::{self as extensions, Specular};
use gltf::json::material::NormalTexture;
use gltf::json::texture::Info;
use s72_pak::Layers as Slot;

#[derive(Default, serde::Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Clearcoat {
    clearcoat_factor: f32,
    clearcoat_texture: Option<Info>,
    clearcoat_roughness_factor: f32,
    clearcoat_roughness_texture: Option<Info>,
    clearcoat_normal_texture: Option<NormalTexture>,
}

#[derive(Default, serde::Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Sheen {
    sheen_color_factor: [f32; 3],
    sheen_color_texture: Option<Info>,
    sheen_roughness_factor: f32,
    sheen_roughness_texture: Option<Info>,
}

impl Importer<'_, '_> {
    /// `place` is the material's.
    pub(super) fn apply_layers(&mut self, draft: &mut Draft, extensions: &extensions::Material, place: &Place) {
        let (mut layers, others) = (Layers::over(draft.material.reflectance), Some(&extensions.others));
        if let Some((clearcoat, place)) = self.extension(others, CLEARCOAT, place) {
            self.add_clearcoat(draft, &mut layers, &clearcoat, &place);
        }
        if let Some((sheen, place)) = self.extension(others, SHEEN, place) {
            self.add_sheen(draft, &mut layers, &sheen, &place);
        }
        if let Some(specular) = &extensions.specular {
            self.add_specular(draft, &mut layers, specular, &place.key("extensions").key("KHR_materials_specular"));
        }
        draft.material.layers = layers.have_effect().then(|| Box::new(layers));
    }

    fn add_clearcoat(&mut self, draft: &mut Draft, layers: &mut Layers, source: &Clearcoat, place: &Place) {
        if source.clearcoat_factor <= 0.0 {
            return;
        }
        (layers.clearcoat, layers.clearcoat_roughness) = (source.clearcoat_factor, source.clearcoat_roughness_factor);
        layers.maps[Slot::CLEARCOAT_MAP] =
            self.scalar_map(draft, &source.clearcoat_texture, place.key("clearcoatTexture"), 0);
        layers.maps[Slot::CLEARCOAT_ROUGHNESS_MAP] =
            self.scalar_map(draft, &source.clearcoat_roughness_texture, place.key("clearcoatRoughnessTexture"), 1);
        if let Some(normal) = &source.clearcoat_normal_texture {
            let used = self.normal_texture(normal, place.key("clearcoatNormalTexture"));
            layers.clearcoat_normal_scale = normal.scale;
            layers.maps[Slot::CLEARCOAT_NORMAL_MAP] = self.map(draft, used, Encoding::Linear);
        }
    }

    fn add_sheen(&mut self, draft: &mut Draft, layers: &mut Layers, source: &Sheen, place: &Place) {
        if source.sheen_color_factor == [0.0; 3] {
            return;
        }
        (layers.sheen_color, layers.sheen_roughness) =
            (source.sheen_color_factor.into(), source.sheen_roughness_factor);
        layers.maps[Slot::SHEEN_COLOR_MAP] =
            self.color_map(draft, &source.sheen_color_texture, place.key("sheenColorTexture"));
        layers.maps[Slot::SHEEN_ROUGHNESS_MAP] =
            self.scalar_map(draft, &source.sheen_roughness_texture, place.key("sheenRoughnessTexture"), 3);
    }

    fn add_specular(&mut self, draft: &mut Draft, layers: &mut Layers, source: &Specular, place: &Place) {
        layers.specular_color *= Vec3::from(source.specular_color_factor.0);
        layers.specular = source.specular_factor.0;
        draft.material.reflectance = layers.specular_color.min(Vec3::ONE) * layers.specular;
        layers.maps[Slot::SPECULAR_MAP] =
            self.scalar_map(draft, &source.specular_texture, place.key("specularTexture"), 3);
        layers.maps[Slot::SPECULAR_COLOR_MAP] =
            self.color_map(draft, &source.specular_color_texture, place.key("specularColorTexture"));
    }

    fn scalar_map(&mut self, draft: &mut Draft, info: &Option<Info>, place: Place, channel: usize) -> Option<Map> {
        Some(Map { channel, ..self.map(draft, TextureUse::of(info.as_ref()?, place), Encoding::Linear)? })
    }

    fn color_map(&mut self, draft: &mut Draft, info: &Option<Info>, place: Place) -> Option<Map> {
        self.map(draft, TextureUse::of(info.as_ref()?, place), Encoding::Srgb)
    }
}
