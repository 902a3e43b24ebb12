//! One descriptor set per material, which needs no descriptor indexing.

use super::bindings::{Bindings, Sampling, Set};
use crate::error::Result;
use crate::gpu::{Buffer, Image, Memory, Owned};
use ash::vk;
use glam::Vec3;
use s72_pak::{AlphaMode, BakedMaterial, Layers, Map, Material, Shading, Tables, optional};
use s72_shaders::MATERIAL_MAPS;
use std::sync::Arc;

/// From this alpha up, a texel of a blended material hides what is behind it. Compression leaves 255 a little short.
pub const SOLID_ALPHA: f32 = 0.99;

/// The maps of a material and then those of its layers, each in the slot that the shaders give it.
pub fn all_maps(material: &Material, layers: Option<&Layers>) -> [Map; MATERIAL_MAPS] {
    let mut maps = material.maps.iter().chain(layers.into_iter().flat_map(|layers| &layers.maps));
    std::array::from_fn(|_| maps.next().copied().unwrap_or(Map::ABSENT))
}

pub struct MaterialSets {
    pub sets: Vec<vk::DescriptorSet>,
    _pool: Owned<vk::DescriptorPool>,
    _uniforms: Buffer,
}

impl MaterialSets {
    /// `textures` must live as long as the result.
    pub fn new(bindings: &Bindings, tables: &Tables, textures: &[Arc<Image>]) -> Result<Self> {
        let gpu = &bindings.gpu;
        let stride = (size_of::<s72_shaders::Material>() as u64)
            .next_multiple_of(gpu.properties.limits.min_uniform_buffer_offset_alignment);
        let names: Vec<_> = tables.materials.iter().map(|material| tables.name(material.name)).collect();
        let (size, usage) = (stride * names.len() as u64, vk::BufferUsageFlags::UNIFORM_BUFFER);
        let buffer = Buffer::new(gpu, "materials", size, usage, Memory::HostWritten)?;
        let (pool, sets) = bindings.allocate(Set::Material, &names)?;
        for ((material, &set), index) in tables.materials.iter().zip(&sets).zip(0..) {
            let (layers, offset) = (tables.layers_of(index), u64::from(index) * stride);
            let maps = all_maps(material, layers);
            let images = maps.map(|map| optional(map.texture).map_or(&bindings.blank, |texture| &textures[texture]));
            let samplers =
                maps.map(|map| Sampling::Material { wrap: map.wrap, nearest: map.flags & Map::NEAREST != 0 });
            // SAFETY: the buffer and the set are new, and the scene owns them together with the textures.
            unsafe {
                buffer
                    .write(offset, bytemuck::bytes_of(&uniforms(material, layers, tables.baked_material(index), maps)));
                bindings.write::<s72_shaders::Material>(set, (&buffer, offset), &samplers, &images)?;
            }
        }
        Ok(Self { sets, _pool: pool, _uniforms: buffer })
    }
}

fn uniforms(
    material: &Material,
    layers: Option<&Layers>,
    baked: Option<&BakedMaterial>,
    maps: [Map; MATERIAL_MAPS],
) -> s72_shaders::Material {
    let baked = baked.copied().unwrap_or_default();
    let layers = layers.copied().unwrap_or_default();
    let uv_transform = |map: Map| {
        let [[a, b, c], [d, e, f]] = map.uv_transform;
        let uses_second_set = f32::from(map.flags & Map::SECOND_UV != 0);
        s72_shaders::UvTransform { u_row: [a, b, c], uses_second_set, v_row: [d, e, f], padding: 0.0 }
    };
    s72_shaders::Material {
        albedo: material.albedo,
        emission: material.emission,
        roughness: material.roughness,
        reflectance: material.reflectance,
        metalness: material.metalness,
        alpha_cutoff: if material.alpha_mode == AlphaMode::BLEND { SOLID_ALPHA } else { material.alpha_cutoff },
        normal_scale: material.normal_scale,
        displacement_depth: material.displacement_depth,
        occlusion_strength: material.occlusion_strength,
        mirror: f32::from(material.shading == Shading::MIRROR),
        clearcoat: layers.clearcoat,
        clearcoat_roughness: layers.clearcoat_roughness,
        clearcoat_normal_scale: layers.clearcoat_normal_scale,
        sheen_color: layers.sheen_color,
        sheen_roughness: layers.sheen_roughness,
        specular_color: layers.specular_color,
        specular: layers.specular,
        baked_emission: Vec3::from(baked.emission).extend(0.0).into(),
        baked_mirror: Vec3::from(baked.mirror).extend(0.0).into(),
        uv_transforms: maps.map(uv_transform),
    }
}
