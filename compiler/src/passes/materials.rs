//! Material records, and the distinct textures that they call for.

use crate::bake::texture::{Storage, TextureRecipe, Usage};
use crate::diagnostic::FileId;
use crate::io::{Encoding, ImageBytes};
use crate::scene;
use s72_pak::{AlphaMode, Layers, Map, Material, NONE, Tables};
use std::collections::HashMap;

/// Tells images apart without reading them. Equal content in different files is found later, by hash.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    File(FileId),
    Embedded { address: usize },
    Derived { address: usize },
    Missing,
}

/// A record that has maps, by its index in the pak.
#[derive(Clone, Copy)]
pub enum MapOwner {
    Material(usize),
    Layers(usize),
}

/// A map that waits for its texture to be baked.
pub struct TextureUse {
    pub owner: MapOwner,
    /// An index into its owner's maps.
    pub slot: usize,
    /// An index into [`TextureList::recipes`].
    pub recipe: usize,
}

pub struct TextureList<'a> {
    pub recipes: Vec<TextureRecipe<'a>>,
    pub uses: Vec<TextureUse>,
    storage: Storage,
    numbers: HashMap<(Identity, Usage, Encoding, bool), usize>,
}

impl<'a> TextureList<'a> {
    pub fn new(storage: Storage) -> Self {
        Self { recipes: Vec::new(), uses: Vec::new(), storage, numbers: HashMap::new() }
    }

    /// The index of the recipe for `map`, which is added if it is new.
    fn recipe_for(&mut self, map: &'a scene::Map, usage: Usage) -> usize {
        let (image, derived) = (&map.image, map.derived.as_deref());
        let identity = match &image.bytes {
            _ if let Some(derived) = derived => Identity::Derived { address: std::ptr::from_ref(derived).addr() },
            ImageBytes::File(file) => Identity::File(*file),
            ImageBytes::Embedded(bytes) => Identity::Embedded { address: bytes.as_ptr().addr() },
            ImageBytes::Missing => Identity::Missing,
        };
        *self.numbers.entry((identity, usage, image.encoding, image.needs_channels)).or_insert_with(|| {
            self.recipes.push(TextureRecipe { image, derived, usage, storage: self.storage });
            self.recipes.len() - 1
        })
    }
}

/// Adds a record whose maps have no textures yet, and notes in `textures` which they need. Returns its index.
pub fn add<'a>(material: &'a scene::Material, textures: &mut TextureList<'a>, tables: &mut Tables) -> u32 {
    for (slot, map) in material.maps.iter().enumerate() {
        let Some(map) = map else { continue };
        let recipe = textures.recipe_for(map, usage(material, slot, map));
        textures.uses.push(TextureUse { owner: MapOwner::Material(tables.materials.len()), slot, recipe });
    }
    add_layers(material, textures, tables);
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
        maps: material.maps.each_ref().map(map_record),
    };
    tables.materials.push(record);
    tables.materials.len() as u32 - 1
}

fn add_layers<'a>(material: &'a scene::Material, textures: &mut TextureList<'a>, tables: &mut Tables) {
    let Some(layers) = &material.layers else { return };
    for (slot, map) in material.layer_maps() {
        let usage = match slot {
            Layers::SHEEN_COLOR_MAP | Layers::SPECULAR_COLOR_MAP => Usage::Color,
            Layers::CLEARCOAT_NORMAL_MAP => Usage::Normal,
            _ => Usage::Scalar(map.channel),
        };
        let recipe = textures.recipe_for(map, usage);
        textures.uses.push(TextureUse { owner: MapOwner::Layers(tables.layers.len()), slot, recipe });
    }
    tables.layers.push(Layers {
        material: tables.materials.len() as u32,
        clearcoat: layers.clearcoat,
        clearcoat_roughness: layers.clearcoat_roughness,
        clearcoat_normal_scale: layers.clearcoat_normal_scale,
        sheen_color: layers.sheen_color.into(),
        sheen_roughness: layers.sheen_roughness,
        specular_color: layers.specular_color.into(),
        specular: layers.specular,
        maps: layers.maps.each_ref().map(map_record),
    });
}

fn map_record(map: &Option<scene::Map>) -> Map {
    map.as_ref().map_or(Map::ABSENT, |map| Map {
        texture: NONE,
        flags: flag(map.nearest, Map::NEAREST) | flag(map.second_uv, Map::SECOND_UV),
        wrap: map.wrap,
        uv_transform: map.uv_transform,
    })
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
