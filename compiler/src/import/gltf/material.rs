//! Materials, textures and samplers.

use super::Importer;
use super::document::{self, NO_INDEX};
use crate::diagnostic::{Origin, Place};
use crate::import::model::{self, GLASS_ALPHA, append};
use crate::io::{Encoding, ImageSource};
use crate::scene::{AlphaMode, Map, Material, Shading, Wrap};
use glam::{Affine2, Vec2, Vec3};
use gltf::json::extensions::material::{self as extensions, PbrSpecularGlossiness, Specular, Transmission};
use gltf::json::extensions::texture::TextureTransform;
use gltf::json::texture::{self, MagFilter, WrappingMode};
use gltf::json::validation::Checked;
use gltf::json::{self, Index, Value};
use s72_pak::Material as Slot;

const TRANSFORM: &str = "KHR_texture_transform";

/// A material of the scene, and the `TEXCOORD_n` that its maps take as their first and second UV set.
#[derive(Clone, Copy)]
pub struct Surface {
    pub material: usize,
    pub uv_sets: [Option<u32>; 2],
}

/// A material that is being put together.
struct Draft {
    material: Material,
    uv_sets: [Option<u32>; 2],
}

/// A material's use of a texture.
struct TextureUse {
    place: Place,
    texture: Index<json::Texture>,
    uv_set: u32,
    transform: Option<TextureTransform>,
}

impl TextureUse {
    fn of(info: &texture::Info, place: Place) -> Self {
        let transform = info.extensions.as_ref().and_then(|extensions| extensions.texture_transform.clone());
        Self { place, texture: info.index, uv_set: info.tex_coord, transform }
    }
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
        let Draft { mut material, uv_sets } = match index {
            Some(index) => {
                let source = self.follow(index, place)?;
                self.material(source, self.origin("/materials", index.value(), &source.name))
            }
            None => self.material(&json::Material::default(), Origin::new("default", place.clone())),
        };
        if unlit {
            material.shading = Shading::UNLIT;
        }
        let surface = Surface { material: append(&mut self.scene.materials, material), uv_sets };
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
        let mut draft = Draft { material, uv_sets: [None; 2] };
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
            self.apply_extensions(&mut draft.material, &extensions, &place.key("extensions"));
        }
        draft
    }

    /// Normals, occlusion and emission.
    fn add_detail_maps(&mut self, draft: &mut Draft, source: &json::Material, place: &Place) {
        if let Some(normal) = &source.normal_texture {
            let place = place.key("normalTexture");
            let transform =
                self.transform(normal.extensions.as_ref().and_then(|all| all.others.get(TRANSFORM)), &place);
            draft.material.normal_scale = normal.scale;
            self.add_map(
                draft,
                Slot::NORMAL_MAP,
                TextureUse { place, texture: normal.index, uv_set: normal.tex_coord, transform },
            );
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

    /// The crate leaves the transform of a normal or occlusion map as JSON.
    fn transform(&mut self, value: Option<&Value>, place: &Place) -> Option<TextureTransform> {
        document::typed(value?.clone(), &place.key("extensions").key(TRANSFORM), self.import.diagnostics)
    }

    fn apply_extensions(&mut self, material: &mut Material, extensions: &extensions::Material, place: &Place) {
        if let Some(strength) = &extensions.emissive_strength {
            material.emission *= strength.emissive_strength.0;
        }
        if let Some(ior) = &extensions.ior {
            material.reflectance = Vec3::splat(model::reflectance(ior.ior.0));
        }
        if let Some(specular) = &extensions.specular {
            self.apply_specular(material, specular, place.key("KHR_materials_specular"));
        }
        if let Some(transmission) = extensions.transmission.as_ref().filter(|it| it.transmission_factor.0 > 0.0) {
            self.apply_transmission(material, transmission, place.key("KHR_materials_transmission"));
        }
    }

    fn apply_specular(&mut self, material: &mut Material, specular: &Specular, place: Place) {
        let tinted = material.reflectance * Vec3::from(specular.specular_color_factor.0);
        material.reflectance = tinted.min(Vec3::ONE) * specular.specular_factor.0;
        if specular.specular_texture.is_some() || specular.specular_color_texture.is_some() {
            self.caveats.ignored(place, "the textures of KHR_materials_specular have no effect; its factors do");
        }
    }

    fn apply_transmission(&mut self, material: &mut Material, transmission: &Transmission, place: Place) {
        let mut share = transmission.transmission_factor.0.min(1.0);
        if transmission.transmission_texture.is_some() {
            self.caveats
                .approximated(place.key("transmissionTexture"), "a transmission texture counts as an even grey");
            share /= 2.0;
        }
        // Metal lets no light through; where a map says what is metal, the factor says nothing.
        if material.maps[Slot::METALNESS_MAP].is_none() {
            share *= 1.0 - material.metalness;
        }
        material.albedo.w *= 1.0 - share * (1.0 - GLASS_ALPHA);
        material.alpha_mode = AlphaMode::BLEND;
        self.caveats.approximated(place, "transmission is drawn as alpha blending, without refraction");
    }

    fn apply_glossiness(&mut self, draft: &mut Draft, glossy: &PbrSpecularGlossiness, place: &Place) {
        let material = &mut draft.material;
        (material.albedo, material.metalness) = (glossy.diffuse_factor.0.into(), 0.0);
        if glossy.specular_glossiness_texture.is_some() {
            // Factors beside a texture are mostly 1, which alone would make a mirror.
            material.roughness = 1.0 - glossy.glossiness_factor.0 / 2.0;
            let message = "a specular-glossiness texture counts as a half-glossy dielectric";
            self.caveats.approximated(place.key("specularGlossinessTexture"), message);
        } else {
            material.roughness = 1.0 - glossy.glossiness_factor.0;
            material.reflectance = glossy.specular_factor.0.into();
            material.albedo *= Vec3::splat(1.0 - material.reflectance.max_element()).extend(1.0);
        }
        if let Some(info) = &glossy.diffuse_texture {
            self.add_map(draft, Slot::ALBEDO_MAP, TextureUse::of(info, place.key("diffuseTexture")));
        }
    }

    fn add_map(&mut self, draft: &mut Draft, slot: usize, used: TextureUse) -> Option<()> {
        let (encoding, channel) = match slot {
            Slot::ALBEDO_MAP | Slot::EMISSION_MAP => (Encoding::Srgb, 0),
            Slot::ROUGHNESS_MAP => (Encoding::Linear, 1),
            Slot::METALNESS_MAP => (Encoding::Linear, 2),
            _ => (Encoding::Linear, 0),
        };
        let mut map = Map { channel, ..self.texture(used.texture, &used.place.key("index"), encoding)? };
        let uv_set = used.transform.as_ref().and_then(|transform| transform.tex_coord).unwrap_or(used.uv_set);
        let Some(position) = draft.uv_sets.iter_mut().position(|set| *set.get_or_insert(uv_set) == uv_set) else {
            self.caveats.ignored(used.place, "a texture on a material's third UV set is left out");
            return None;
        };
        map.second_uv = position == 1;
        if let Some(transform) = &used.transform {
            map.uv_transform = uv_transform(transform);
        }
        draft.material.maps[slot] = Some(map);
        Some(())
    }

    fn texture(&mut self, index: Index<json::Texture>, place: &Place, encoding: Encoding) -> Option<Map> {
        let texture = self.follow(index, place)?;
        let place = self.element("/textures", index.value());
        if texture.source.value() == NO_INDEX {
            self.caveats.ignored(place, "a texture without a PNG or JPEG `source` is left out");
            return None;
        }
        let bytes = self.image(texture.source, &place.key("source"))?;
        let origin = self.image_origin(texture.source.value());
        let mut map = Map::new(ImageSource { origin, bytes, encoding, needs_channels: false });
        if let Some(index) = texture.sampler {
            let sampler = self.follow(index, &place.key("sampler"))?;
            let place = self.element("/samplers", index.value());
            map.wrap =
                [self.known(sampler.wrap_s, &place, "wrapS")?, self.known(sampler.wrap_t, &place, "wrapT")?].map(wrap);
            map.nearest = sampler.mag_filter == Some(Checked::Valid(MagFilter::Nearest));
        }
        Some(map)
    }

    /// An image is called after its file, if it has one.
    pub(super) fn image_origin(&self, index: usize) -> Origin {
        let image = &self.root.images[index];
        let path = image.uri.as_ref().filter(|uri| !uri.starts_with("data:"));
        self.origin("/images", index, &path.or(image.name.as_ref()).cloned())
    }
}

fn wrap(mode: WrappingMode) -> Wrap {
    match mode {
        WrappingMode::ClampToEdge => Wrap::CLAMP_TO_EDGE,
        WrappingMode::MirroredRepeat => Wrap::MIRRORED_REPEAT,
        WrappingMode::Repeat => Wrap::REPEAT,
    }
}

/// The transform acts on glTF's coordinates, whose v runs down the image, so it goes between two flips.
fn uv_transform(TextureTransform { offset, rotation, scale, .. }: &TextureTransform) -> [[f32; 3]; 2] {
    let flip = Affine2::from_cols(Vec2::X, Vec2::NEG_Y, Vec2::Y);
    let ours = flip * Affine2::from_scale_angle_translation(scale.0.into(), -rotation.0, offset.0.into()) * flip;
    [0, 1].map(|row| ours.to_cols_array_2d().map(|column| column[row]))
}
