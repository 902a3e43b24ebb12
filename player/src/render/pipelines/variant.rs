//! Names the smallest pipeline that can draw each thing.

use crate::options::ToneMap;
use crate::render::cull::{Detail, Draw};
use crate::render::lights::Lighting;
use s72_pak::{AlphaMode, Batch, Light, LightKind, Map, Material, Mesh, NONE, Shading, Tables, Topology};
use s72_shaders::feature::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Purpose {
    Shadow,
    DepthPrepass,
    Surface,
    Impostor,
    ClusterColors,
    Sky,
    Outline,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variant {
    pub purpose: Purpose,
    pub features: u32,
    pub topology: Topology,
}

impl Variant {
    pub const OUTLINE: Self = Self { purpose: Purpose::Outline, features: 0, topology: Topology::LINES };

    pub fn has(self, features: u32) -> bool {
        self.features & features != 0
    }

    pub fn as_impostor(self) -> Self {
        Self { purpose: Purpose::Impostor, topology: Topology::POINTS, ..self }
    }

    /// Whether four points a pixel are worth their cost. With many lights they are not, and they could pass
    /// lavapipe's limit on the turns of a shader's loops.
    pub fn repays_supersampling(self) -> bool {
        let has_detail = self.has(NORMAL_MAP) || (self.has(SPOTS) && !self.has(SHADOWS));
        self.purpose == Purpose::Surface && has_detail && !self.has(MANY_LIGHTS)
    }

    /// Whether it reads a material, and more of a mesh than its positions.
    pub fn reads_surface(self) -> bool {
        matches!(self.purpose, Purpose::Surface | Purpose::Impostor | Purpose::ClusterColors) || self.has(CUTOUT)
    }
}

/// The features that one scene's draws share.
#[derive(Clone, Copy)]
pub struct Variants {
    pub lighting: u32,
    tone_map: u32,
}

impl Variants {
    pub fn new(tables: &Tables, tone_map: ToneMap) -> Self {
        let of_light = |light: &Light| {
            let kind = match light.kind {
                LightKind::SUN => SUNS,
                LightKind::SPHERE => LOCAL_LIGHTS,
                _ => LOCAL_LIGHTS | SPOTS,
            };
            kind | when(light.shadow != NONE, SHADOWS)
        };
        let count = when(Lighting::most_texels(tables) > s72_shaders::SMALL_TABLE_TEXELS, MANY_LIGHTS)
            | when(Lighting::needs_clusters(tables), CLUSTERS)
            | when(tables.lights.len() == 1, ONE_LIGHT);
        let surroundings =
            when(!tables.environments.is_empty(), ENVIRONMENT) | when(tables.scene.ambient != [0.0; 3], AMBIENT);
        Self {
            lighting: tables.lights.iter().map(of_light).fold(count | surroundings, |all, one| all | one),
            tone_map: match tone_map {
                ToneMap::Linear => 0,
                ToneMap::Reinhard => REINHARD,
                ToneMap::Aces => ACES,
                ToneMap::Agx => AGX,
            },
        }
    }

    /// `None` if the background is black.
    pub fn sky(self, tables: &Tables) -> Option<Variant> {
        let sky = Variant {
            purpose: Purpose::Sky,
            features: self.lighting & ENVIRONMENT | self.tone_map,
            topology: Topology::TRIANGLES,
        };
        (sky.has(ENVIRONMENT) || tables.scene.background != [0.0; 3]).then_some(sky)
    }

    /// `None` if the batch takes no part in that pass.
    pub fn of_batch(self, tables: &Tables, batch: &Batch, purpose: Purpose) -> Option<Variant> {
        let (mesh, material) = (&tables.meshes[batch.mesh as usize], &tables.materials[batch.material as usize]);
        let all = self.surface_features(mesh, material);
        let is_solid = mesh.topology == Topology::TRIANGLES && all & BLEND == 0;
        let features = match purpose {
            Purpose::Surface => all,
            Purpose::ClusterColors => all & MORPH,
            Purpose::Shadow if is_solid && all & CUTOUT != 0 => {
                all & (MORPH | CUTOUT | ALBEDO_MAP | MAP_COORDINATES | EXTRAS)
            }
            _ if is_solid && all & CUTOUT == 0 => all & MORPH,
            _ => return None,
        };
        Some(Variant { purpose, features, topology: mesh.topology })
    }

    /// As [`Variants::of_batch`], at the draw's detail.
    pub fn of_draw(self, tables: &Tables, draw: &Draw, purpose: Purpose) -> Option<Variant> {
        let variant = self.of_batch(tables, &tables.batches[draw.batch as usize], purpose)?;
        match (draw.detail, purpose) {
            (Detail::Level(_) | Detail::Clusters { .. }, _) => Some(variant),
            (Detail::Impostor, Purpose::Surface) => Some(variant.as_impostor()),
            (Detail::Impostor, _) => None,
        }
    }

    fn surface_features(self, mesh: &Mesh, material: &Material) -> u32 {
        let maps = (0..).zip(&material.maps).filter(|(_, map)| map.texture != NONE).fold(0, |all, (slot, map)| {
            all | ALBEDO_MAP << slot
                | when(map.uv_transform != Map::ABSENT.uv_transform || map.flags & Map::SECOND_UV != 0, MAP_COORDINATES)
        });
        let shading = match material.shading {
            Shading::LAMBERTIAN => DIFFUSE | self.lighting,
            Shading::PBR => DIFFUSE | SPECULAR | self.lighting,
            Shading::MIRROR | Shading::ENVIRONMENT => LOOKS_UP_ENVIRONMENT | self.lighting & ENVIRONMENT,
            Shading::SIMPLE => HEMISPHERE,
            _ => 0,
        };
        let coverage = when(material.alpha_mode == AlphaMode::MASK, CUTOUT)
            | when(material.alpha_mode == AlphaMode::BLEND, BLEND)
            | when(material.flags & Material::TWO_SIDED != 0, TWO_SIDED);
        let streams = when(mesh.flags & Mesh::HAS_EXTRAS != 0, EXTRAS) | when(mesh.shape_count() > 1, MORPH);
        maps | shading | coverage | streams | self.tone_map
    }
}

pub fn when(condition: bool, features: u32) -> u32 {
    if condition { features } else { 0 }
}
