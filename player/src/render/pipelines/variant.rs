//! Names the smallest pipeline that can draw each thing.

use crate::options::ToneMap;
use crate::render::cull::{Detail, Draw};
use crate::render::lights::Lighting;
use crate::render::method::Method;
use crate::scene::{BoundMaps, SOLID_ALPHA};
use s72_pak::{AlphaMode, Layers, Light, LightKind, Map, Material, Mesh, NONE, Shading, Tables, Topology};
use s72_shaders::feature::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Purpose {
    Shadow,
    DepthPrepass,
    Surface,
    /// The depth of a blended surface, where it is solid.
    SolidTexels,
    Impostor,
    ClusterColors,
    Sky,
    Outline,
    /// Shows the mean of a still's samples.
    Resolve,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variant {
    pub purpose: Purpose,
    pub features: u64,
    pub topology: Topology,
}

impl Variant {
    pub const OUTLINE: Self = Self { purpose: Purpose::Outline, features: 0, topology: Topology::LINES };

    pub fn resolve(tone_map: ToneMap) -> Self {
        Self { purpose: Purpose::Resolve, features: BLEND | tone_map_feature(tone_map), topology: Topology::TRIANGLES }
    }

    pub fn has(self, features: u64) -> bool {
        self.features & features != 0
    }

    pub fn as_impostor(self) -> Self {
        Self { purpose: Purpose::Impostor, topology: Topology::POINTS, ..self }
    }

    /// Whether four points a pixel are worth their cost. With many lights they are not, and they could pass
    /// lavapipe's limit on the turns of a shader's loops.
    pub fn repays_supersampling(self) -> bool {
        let has_detail = self.has(NORMAL_MAP | CLEARCOAT_NORMAL_MAP) || (self.has(SPOTS) && !self.has(SHADOWS));
        self.purpose == Purpose::Surface && has_detail && !self.has(MANY_LIGHTS | RADIANCE)
    }

    /// Whether it reads a material, and more of a mesh than its positions.
    pub fn reads_surface(self) -> bool {
        matches!(self.purpose, Purpose::Surface | Purpose::Impostor | Purpose::ClusterColors) || self.has(CUTOUT)
    }
}

/// The features that one scene's draws share.
#[derive(Clone, Copy)]
pub struct Variants {
    pub lighting: u64,
    /// Those of the method, and the tone map if it has one.
    output: u64,
}

impl Variants {
    pub fn new(tables: &Tables, tone_map: ToneMap, method: Method) -> Self {
        let of_light = |light: &Light| {
            let kind = match light.kind {
                LightKind::SUN => SUNS,
                LightKind::SPHERE => LOCAL_LIGHTS,
                _ => LOCAL_LIGHTS | SPOTS,
            };
            kind | when(light.shadow != NONE, SHADOWS)
                | when(light.radius > 0.0 && method.sample().is_some(), AREA_LIGHTS)
        };
        let count = when(
            Lighting::most_texels(tables, method.sample().is_some()) > s72_shaders::SMALL_TABLE_TEXELS,
            MANY_LIGHTS,
        ) | when(Lighting::needs_clusters(tables), CLUSTERS)
            | when(tables.lights.len() == 1, ONE_LIGHT);
        let surroundings =
            when(!tables.environments.is_empty(), ENVIRONMENT) | when(tables.scene.ambient != [0.0; 3], AMBIENT);
        Self {
            lighting: tables.lights.iter().map(of_light).fold(count | surroundings, |all, one| all | one),
            output: method.features() | when(matches!(method, Method::RealTime), tone_map_feature(tone_map)),
        }
    }

    /// `None` if the background is black.
    pub fn sky(self, tables: &Tables) -> Option<Variant> {
        let sky = Variant {
            purpose: Purpose::Sky,
            features: self.lighting & ENVIRONMENT | self.output,
            topology: Topology::TRIANGLES,
        };
        (sky.has(ENVIRONMENT) || tables.scene.background != [0.0; 3]).then_some(sky)
    }

    /// `None` if the batch takes no part in that pass.
    pub fn of_batch(self, tables: &Tables, index: u32, purpose: Purpose) -> Option<Variant> {
        const SHAPE: u64 = MORPH | SKIN | SECOND_INFLUENCES;
        const ALPHA: u64 = ALBEDO_MAP | MAP_COORDINATES | EXTRAS;
        let batch = &tables.batches[index as usize];
        let (mesh, material) = (&tables.meshes[batch.mesh as usize], &tables.materials[batch.material as usize]);
        let skin =
            tables.skin_of(index).map_or(0, |skin| SKIN | when(tables.skins[skin].set_count > 1, SECOND_INFLUENCES));
        let layers = tables.layers_of(batch.material).map_or(0, |layers| layer_features(material, layers));
        let all = self.surface_features(mesh, material) | skin | layers;
        let is_solid = mesh.topology == Topology::TRIANGLES && all & BLEND == 0;
        let features = match purpose {
            Purpose::Surface => all,
            Purpose::ClusterColors => all & SHAPE,
            Purpose::SolidTexels if all & BLEND != 0 && material.albedo[3] >= SOLID_ALPHA => {
                all & (SHAPE | ALPHA) | CUTOUT
            }
            Purpose::SolidTexels => return None,
            Purpose::Shadow if is_solid && all & CUTOUT != 0 => all & (SHAPE | ALPHA | CUTOUT),
            _ if is_solid && all & CUTOUT == 0 => all & SHAPE,
            _ => return None,
        };
        // Every pipeline of a pass has to suit its target.
        let features = features | when(purpose != Purpose::Shadow, self.output & (RADIANCE | STOCHASTIC));
        Some(Variant { purpose, features, topology: mesh.topology })
    }

    /// As [`Variants::of_batch`], at the draw's detail.
    pub fn of_draw(self, tables: &Tables, draw: &Draw, purpose: Purpose) -> Option<Variant> {
        let variant = self.of_batch(tables, draw.batch, purpose)?;
        match (draw.detail, purpose) {
            (Detail::Level(_) | Detail::Clusters { .. }, _) => Some(variant),
            (Detail::Impostor, Purpose::Surface) => Some(variant.as_impostor()),
            (Detail::Impostor, _) => None,
        }
    }

    fn surface_features(self, mesh: &Mesh, material: &Material) -> u64 {
        let maps = (0..)
            .zip(&material.maps)
            .filter(|(_, map)| map.texture != NONE)
            .fold(0, |all, (slot, map)| all | ALBEDO_MAP << slot | coordinates(map));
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
        maps | shading | coverage | streams | self.output
    }
}

fn tone_map_feature(tone_map: ToneMap) -> u64 {
    match tone_map {
        ToneMap::Linear => 0,
        ToneMap::Reinhard => REINHARD,
        ToneMap::Aces => ACES,
        ToneMap::Agx => AGX,
    }
}

fn layer_features(material: &Material, layers: &Layers) -> u64 {
    let places = BoundMaps::new(material, Some(layers)).layer_places;
    let mut features = 0;
    for ((place, map), shift) in places.iter().zip(&layers.maps).zip((FIRST_LAYER_PLACE..).step_by(3)) {
        features |= place.map_or(0, |place| LAYER_MAPS | coordinates(map) | (place as u64 - 1) << shift);
    }
    let has = |map: usize| places[map].is_some();
    features |= when(layers.clearcoat > 0.0, CLEARCOAT | when(has(Layers::CLEARCOAT_NORMAL_MAP), CLEARCOAT_NORMAL_MAP))
        | when(layers.sheen_color != [0.0; 3], SHEEN)
        | when(layers.specular != 1.0 || has(Layers::SPECULAR_MAP) || has(Layers::SPECULAR_COLOR_MAP), SPECULAR_LAYER);
    when(material.shading == Shading::PBR, features)
}

fn coordinates(map: &Map) -> u64 {
    when(map.uv_transform != Map::ABSENT.uv_transform || map.flags & Map::SECOND_UV != 0, MAP_COORDINATES)
}

pub fn when(condition: bool, features: u64) -> u64 {
    if condition { features } else { 0 }
}
