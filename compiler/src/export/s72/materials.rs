//! Materials. A Scene'72 parameter is a constant or a texture, never their product, so factors go into the images.

use super::Exporter;
use super::images::{Images, Reading};
use super::object::Object;
use crate::io::ImageBytes;
use crate::scene::{AlphaMode, Map, Material, Shading, Wrap};
use glam::Vec3;
use s72_pak::Material as Slots;
use std::collections::HashMap;
use std::io;

/// The maps that Scene'72 has, by how much they show.
const SLOTS: [usize; 5] =
    [Slots::ALBEDO_MAP, Slots::NORMAL_MAP, Slots::ROUGHNESS_MAP, Slots::METALNESS_MAP, Slots::DISPLACEMENT_MAP];

/// What has been written so far.
#[derive(Default)]
pub struct Materials {
    names: HashMap<usize, String>,
    images: Images,
}

/// How a map gets its coordinates. A Scene'72 material has one way for all, which goes into the vertices.
#[derive(Clone, Copy, PartialEq)]
pub struct UvMapping {
    pub is_second_set: bool,
    transform: [[f32; 3]; 2],
}

impl UvMapping {
    pub fn of(material: &Material) -> Self {
        let plain = Self { is_second_set: false, transform: s72_pak::Map::ABSENT.uv_transform };
        SLOTS.iter().find_map(|&slot| material.maps[slot].as_ref()).map_or(plain, Self::of_map)
    }

    pub fn apply(&self, [u, v]: [f32; 2]) -> [f32; 2] {
        self.transform.map(|[a, b, c]| a * u + b * v + c)
    }

    fn of_map(map: &Map) -> Self {
        Self { is_second_set: map.second_uv, transform: map.uv_transform }
    }
}

impl Exporter<'_> {
    /// Returns its name.
    pub(super) fn add_material(&mut self, index: usize, written: &mut Materials) -> io::Result<String> {
        if let Some(name) = written.names.get(&index) {
            return Ok(name.clone());
        }
        let material = &self.scene.materials[index];
        self.note_losses(material);
        let mut with_map = |object: Object, key: &str, slot: usize, reading: Reading| -> io::Result<Object> {
            Ok(match (self.usable_map(material, slot), reading) {
                (Some(map), _) => object.with_object(key, self.add_image(map, reading, &mut written.images)?),
                (None, Reading::Color(color)) => object.with(key, color.clamp(Vec3::ZERO, Vec3::ONE).to_array()),
                (None, Reading::Scalar(factor)) if slot != Slots::DISPLACEMENT_MAP => {
                    object.with(key, factor.clamp(0.0, 1.0))
                }
                (None, _) => object,
            })
        };
        let mut parameters = Object::default();
        let kind = match material.shading {
            Shading::MIRROR => "mirror",
            Shading::ENVIRONMENT => "environment",
            Shading::PBR => "pbr",
            _ => "lambertian",
        };
        if matches!(kind, "pbr" | "lambertian") {
            parameters = with_map(parameters, "albedo", Slots::ALBEDO_MAP, Reading::Color(material.albedo.truncate()))?;
        }
        if kind == "pbr" {
            parameters = with_map(parameters, "roughness", Slots::ROUGHNESS_MAP, Reading::Scalar(material.roughness))?;
            parameters = with_map(parameters, "metalness", Slots::METALNESS_MAP, Reading::Scalar(material.metalness))?;
        }
        let mut body = Object::default().with_object(kind, parameters);
        body = with_map(body, "normalMap", Slots::NORMAL_MAP, Reading::Normal(material.normal_scale))?;
        body = with_map(body, "displacementMap", Slots::DISPLACEMENT_MAP, Reading::Scalar(1.0))?;
        let name = self.add_named("MATERIAL", &material.origin.name, |head| head.followed_by(body));
        written.names.insert(index, name.clone());
        Ok(name)
    }

    fn usable_map<'a>(&mut self, material: &'a Material, slot: usize) -> Option<&'a Map> {
        let map = material.maps[slot].as_ref().filter(|map| !matches!(map.image.bytes, ImageBytes::Missing))?;
        let is_usable = UvMapping::of_map(map) == UvMapping::of(material);
        let mut lose_if = |is_lost, message| self.lose_if(is_lost, &material.origin, message);
        lose_if(
            !is_usable,
            "a Scene'72 material has one set of texture coordinates, so maps that need another are left out",
        );
        lose_if(
            is_usable && map.wrap != [Wrap::REPEAT; 2],
            "Scene'72 has no wrap modes, so clamped and mirrored textures repeat",
        );
        lose_if(is_usable && map.nearest, "Scene'72 has no nearest-texel filter, so such textures are smoothed");
        is_usable.then_some(map)
    }

    fn note_losses(&mut self, material: &Material) {
        let Material { origin, shading, maps, albedo, .. } = material;
        let (plain, has) = (Material::new(origin.clone(), *shading), |slot: usize| maps[slot].is_some());
        let only_reflects = matches!(*shading, Shading::MIRROR | Shading::ENVIRONMENT);
        let is_metal = material.metalness == 1.0 && !has(Slots::METALNESS_MAP);
        let losses = [
            (
                matches!(*shading, Shading::SIMPLE | Shading::UNLIT),
                "s72-v2 has no unlit or \"simple\" material, so it becomes \"lambertian\"",
            ),
            (
                material.alpha_mode != AlphaMode::OPAQUE && (albedo.w < 1.0 || has(Slots::ALBEDO_MAP)),
                "Scene'72 has no transparency, so blended and masked materials become opaque",
            ),
            (material.emission != Vec3::ZERO, "Scene'72 materials give off no light, so emission is left out"),
            (material.layers.is_some(), "Scene'72 has no clear coat, sheen or specular strength, so they are left out"),
            (has(Slots::OCCLUSION_MAP), "Scene'72 has no occlusion maps, so they are left out"),
            (
                *shading == Shading::PBR && !is_metal && !material.reflectance.abs_diff_eq(plain.reflectance, 1e-3),
                "Scene'72 fixes the reflectance of what is not metal at 0.04, so highlights change",
            ),
            (
                only_reflects && (albedo.truncate() != Vec3::ONE || has(Slots::ALBEDO_MAP)),
                "a Scene'72 mirror has no colour, so its tint is left out",
            ),
            (albedo.truncate().max_element() > 1.001, "a Scene'72 albedo is at most 1, so brighter ones are clamped"),
            (
                has(Slots::DISPLACEMENT_MAP) && material.displacement_depth != plain.displacement_depth,
                "Scene'72 does not give the depth of a displacement map, so each viewer uses its own",
            ),
        ];
        losses.into_iter().for_each(|(is_lost, message)| self.lose_if(is_lost, origin, message));
    }
}
