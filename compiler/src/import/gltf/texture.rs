//! Textures and samplers, as the maps of a material.

use super::Importer;
use super::document::NO_INDEX;
use super::extensions::IMAGE_FORMATS;
use super::material::Draft;
use crate::diagnostic::{Origin, Place};
use crate::io::{Encoding, ImageSource};
use crate::scene::{Derived, Formula, Input, Map, Wrap};
use glam::{Affine2, Vec2};
use gltf::json::extensions::texture::TextureTransform;
use gltf::json::texture::{self, MagFilter, WrappingMode};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use std::sync::Arc;

/// A material's use of a texture.
pub struct TextureUse {
    pub place: Place,
    pub texture: Index<json::Texture>,
    pub uv_set: u32,
    pub transform: Option<TextureTransform>,
}

impl TextureUse {
    pub fn of(info: &texture::Info, place: Place) -> Self {
        let transform = info.extensions.as_ref().and_then(|extensions| extensions.texture_transform.clone());
        Self { place, texture: info.index, uv_set: info.tex_coord, transform }
    }
}

/// What an extension for an image format adds to a texture.
#[derive(serde::Deserialize)]
struct OtherSource {
    source: Option<Index<json::Image>>,
}

impl Importer<'_, '_> {
    /// The map of a texture, which claims one of the draft's two UV sets.
    pub(super) fn map(&mut self, draft: &mut Draft, used: TextureUse, encoding: Encoding) -> Option<Map> {
        let mut map = self.texture(used.texture, &used.place.key("index"), encoding)?;
        let uv_set = used.transform.as_ref().and_then(|transform| transform.tex_coord).unwrap_or(used.uv_set);
        let Some(position) = draft.uv_sets.iter_mut().position(|set| *set.get_or_insert(uv_set) == uv_set) else {
            self.caveats.ignored(used.place, "a texture on a material's third UV set is left out");
            return None;
        };
        map.second_uv = position == 1;
        if let Some(transform) = &used.transform {
            map.uv_transform = uv_transform(transform);
        }
        Some(map)
    }

    /// The map that `formula` makes of `inputs`, which lies on the surface as the first of them does.
    pub(super) fn derive(&mut self, formula: Formula, inputs: &[Option<Map>], encoding: Encoding) -> Option<Map> {
        let first = inputs.iter().flatten().next()?;
        let mut input = |map: &Map| {
            let averaged = (map.second_uv, map.uv_transform) != (first.second_uv, first.uv_transform);
            if averaged {
                let message = "this image is baked together with one on other UV coordinates, so only its mean is used";
                self.caveats.approximated(map.image.origin.place.clone(), message);
            }
            Input { map: map.clone(), averaged }
        };
        let inputs = inputs.iter().map(|map| map.as_ref().map(&mut input)).collect();
        let image = ImageSource { encoding, ..first.image.clone() };
        Some(Map { image, channel: 0, derived: Some(Arc::new(Derived { inputs, formula })), ..first.clone() })
    }

    fn texture(&mut self, index: Index<json::Texture>, place: &Place, encoding: Encoding) -> Option<Map> {
        let texture = self.follow(index, place)?;
        let place = self.element("/textures", index.value());
        let (source, source_place) = self.source(texture, &place)?;
        let bytes = self.image(source, &source_place)?;
        let origin = self.image_origin(source.value());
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

    /// The image that an extension gives, or else the fallback. Downloads often hold the file of only one of them.
    fn source(&mut self, texture: &json::Texture, place: &Place) -> Option<(Index<json::Image>, Place)> {
        let mut sources = Vec::new();
        for name in IMAGE_FORMATS {
            let others = texture.extensions.as_ref().map(|all| &all.others);
            if let Some((OtherSource { source: Some(source) }, place)) = self.extension(others, name, place) {
                sources.push((source, place.key("source")));
            }
        }
        if texture.source.value() != NO_INDEX {
            sources.push((texture.source, place.key("source")));
        }
        let chosen = match sources.len() {
            0 => {
                self.caveats.ignored(place.clone(), "a texture without a `source` in a known format is left out");
                return None;
            }
            1 => 0,
            _ => sources.iter().position(|&(image, _)| self.has_image(image)).unwrap_or(0),
        };
        Some(sources.swap_remove(chosen))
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
