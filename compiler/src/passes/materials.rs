//! Material records, and the distinct textures that they call for.

use super::recipes::TextureRecipe;
use crate::picture::{Encoding, ImageBytes};
use crate::scene;
use crate::sources::FileId;
use crate::texture::Usage;
use s72_pak::{AlphaMode, Map, Material, Tables};
use std::collections::HashMap;

/// Tells images apart without reading them. Equal content in different files is found later, by hash.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    File(FileId),
    Embedded { address: usize },
    Missing,
}

#[derive(Default)]
pub struct TextureList<'a> {
    pub recipes: Vec<TextureRecipe<'a>>,
    numbers: HashMap<(Identity, Usage, Encoding, bool), u32>,
}

impl<'a> TextureList<'a> {
    fn add(&mut self, recipe: TextureRecipe<'a>) -> u32 {
        let TextureRecipe { image, usage } = recipe;
        let identity = match &image.bytes {
            ImageBytes::File(file) => Identity::File(*file),
            ImageBytes::Embedded(bytes) => Identity::Embedded { address: bytes.as_ptr().addr() },
            ImageBytes::Missing => Identity::Missing,
        };
        *self.numbers.entry((identity, usage, image.encoding, image.needs_channels)).or_insert_with(|| {
            self.recipes.push(recipe);
            self.recipes.len() as u32 - 1
        })
    }
}

/// Adds a record whose maps refer to `textures`, not yet to the texture table. Returns its index.
pub fn add<'a>(material: &'a scene::Material, textures: &mut TextureList<'a>, tables: &mut Tables) -> u32 {
    let map = |slot: usize| {
        material.maps[slot].as_ref().map_or(Map::ABSENT, |map| Map {
            texture: textures.add(TextureRecipe { image: &map.image, usage: usage(material, slot, map) }),
            flags: flag(map.nearest, Map::NEAREST) | flag(map.second_uv, Map::SECOND_UV),
            wrap: map.wrap,
            uv_transform: map.uv_transform,
        })
    };
    let record = Material {
        name: tables.add_name(&material.origin.name),
        shading: material.shading,
        alpha_mode: material.alpha_mode,
        flags: flag(material.two_sided, Material::TWO_SIDED),
        albedo: material.albedo.into(),
        emission: material.emission.into(),
        reflectance: material.reflectance.into(),
        roughness: material.roughness,
        metalness: material.metalness,
        alpha_cutoff: material.alpha_cutoff,
        normal_scale: material.normal_scale,
        displacement_depth: material.displacement_depth,
        occlusion_strength: material.occlusion_strength,
        maps: std::array::from_fn(map),
    };
    tables.materials.push(record);
    tables.materials.len() as u32 - 1
}

fn usage(material: &scene::Material, slot: usize, map: &scene::Map) -> Usage {
    match slot {
        Material::ALBEDO_MAP if material.alpha_mode != AlphaMode::OPAQUE => Usage::ColorAlpha,
        Material::ALBEDO_MAP | Material::EMISSION_MAP => Usage::Color,
        Material::NORMAL_MAP => Usage::Normal,
        _ => Usage::Scalar(map.channel),
    }
}

/// `bit` if it is set, else nothing.
pub fn flag(set: bool, bit: u32) -> u32 {
    if set { bit } else { 0 }
}
