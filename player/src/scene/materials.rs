//! One descriptor set per material, which needs no descriptor indexing.

use super::bindings::{Bindings, Sampling, Set};
use crate::error::Result;
use crate::gpu::{Buffer, Image, Memory, Owned};
use ash::vk;
use s72_pak::{Map, Material, Shading, Tables, optional};
use std::sync::Arc;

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
        let count = tables.materials.len();
        let buffer =
            Buffer::new(gpu, stride * count as u64, vk::BufferUsageFlags::UNIFORM_BUFFER, Memory::HostWritten)?;
        let (pool, sets) = bindings.allocate(Set::Material, count)?;
        for ((material, &set), offset) in tables.materials.iter().zip(&sets).zip((0..).step_by(stride as usize)) {
            let images =
                material.maps.map(|map| optional(map.texture).map_or(&bindings.blank, |texture| &textures[texture]));
            let samplers =
                material.maps.map(|map| Sampling::Material { wrap: map.wrap, nearest: map.flags & Map::NEAREST != 0 });
            // SAFETY: the buffer and the set are new, and the scene owns them together with the textures.
            unsafe {
                buffer.write(offset, bytemuck::bytes_of(&uniforms(material)));
                bindings.write::<s72_shaders::Material>(set, (&buffer, offset), images, &samplers)?;
            }
        }
        Ok(Self { sets, _pool: pool, _uniforms: buffer })
    }
}

fn uniforms(material: &Material) -> s72_shaders::Material {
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
        alpha_cutoff: material.alpha_cutoff,
        normal_scale: material.normal_scale,
        displacement_depth: material.displacement_depth,
        occlusion_strength: material.occlusion_strength,
        mirror: f32::from(material.shading == Shading::MIRROR),
        padding: [0.0; 3],
        uv_transforms: material.maps.map(uv_transform),
    }
}
