//! Names the smallest pipeline that can draw each thing.

use crate::options::ToneMap;
use crate::render::cull::{Detail, Draw};
use crate::render::lights::Lighting;
use crate::render::method::Method;
use crate::scene::SOLID_ALPHA;
use s72_pak::{
    AlphaMode, BakedLighting, Layers, Light, LightKind, Map, Material, Mesh, NONE, Shading, Tables, Topology,
};
use s72_shaders::feature::*;
use std::fmt;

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

/// Names a pipeline by its purpose and features, for capture tools and traces.
impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}", self.purpose)?;
        ALL.iter().filter(|&&(_, bit)| self.has(bit)).try_for_each(|(name, _)| write!(f, " {name}"))
    }
}

/// The features that one scene's draws share.
#[derive(Clone, Copy)]
pub struct Variants {
    pub lighting: u64,
    /// The features of the method, and of the tone map if the method applies one.
    output: u64,
}

impl Variants {
    pub fn new(tables: &Tables, baked: Option<&BakedLighting>, tone_map: ToneMap, method: Method) -> Self {
        let of_light = |light: &Light| {
            let kind = match light.kind {
                LightKind::SUN => SUNS,
                LightKind::SPHERE => LOCAL_LIGHTS,
                _ => LOCAL_LIGHTS | SPOTS,
            };
            kind | when(light.shadow != NONE, SHADOWS)
                | when(light.radius > 0.0 && method.sample().is_some(), AREA_LIGHTS)
        };
        let table_texels = Lighting::max_texels(tables, method.sample().is_some());
        let count = when(table_texels > s72_shaders::SMALL_TABLE_TEXELS, MANY_LIGHTS)
            | when(Lighting::needs_froxels(tables), FROXELS)
            | when(tables.lights.len() == 1, ONE_LIGHT);
        let indirect = when(!tables.environments.is_empty(), ENVIRONMENT)
            | baked.map_or(when(tables.scene.ambient != [0.0; 3], AMBIENT), |it| {
                BAKED | when(it.cubes.faces > 0, REFLECTIONS)
            });
        Self {
            lighting: tables.lights.iter().map(of_light).fold(count | indirect, |all, one| all | one),
            output: method.features() | when(matches!(method, Method::RealTime), tone_map_feature(tone_map)),
        }
    }

    /// Returns the sky's pipeline, or `None` if the background is black.
    pub fn sky(self, tables: &Tables) -> Option<Variant> {
        let features = self.lighting & ENVIRONMENT | self.output;
        let sky = Variant { purpose: Purpose::Sky, features, topology: Topology::TRIANGLES };
        (sky.has(ENVIRONMENT) || tables.scene.background != [0.0; 3]).then_some(sky)
    }

    /// Returns a batch's pipeline for a purpose, or `None` if it takes no part in that pass.
    pub fn of_batch(self, tables: &Tables, index: u32, purpose: Purpose) -> Option<Variant> {
        const SHAPE: u64 = MORPH | SKIN | SECOND_INFLUENCES;
        const ALPHA: u64 = ALBEDO_MAP | MAP_COORDINATES | EXTRAS;
        let batch = &tables.batches[index as usize];
        let (mesh, material) = (&tables.meshes[batch.mesh as usize], &tables.materials[batch.material as usize]);
        let skin =
            tables.skin_of(index).map_or(0, |skin| SKIN | when(tables.skins[skin].set_count > 1, SECOND_INFLUENCES));
        let layers = tables.layers_of(batch.material).map_or(0, |layers| layer_features(material, layers));
        let all = self.surface_features(mesh, material) | skin | layers;
        let mirrors = tables.baked_material(batch.material).is_some();
        let is_glossy = mirrors || all & (SPECULAR | LOOKS_UP_ENVIRONMENT) != 0;
        let of_bake = when(batch.is_moving() || all & MORPH != 0, MOVES) | when(mirrors, BAKED_MIRROR);
        let all = all & !when(!is_glossy, REFLECTIONS) | when(all & BAKED != 0, of_bake);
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

    /// Returns the pipeline of the draw's batch, or of its impostor if it is drawn as one.
    pub fn of_draw(self, tables: &Tables, draw: &Draw, purpose: Purpose) -> Option<Variant> {
        let variant = self.of_batch(tables, draw.batch, purpose)?;
        match (draw.detail, purpose) {
            (Detail::Level(_) | Detail::Clusters { .. }, _) => Some(variant),
            (Detail::Impostor(_), Purpose::Surface) => Some(variant.as_impostor()),
            (Detail::Impostor(_), _) => None,
        }
    }

    fn surface_features(self, mesh: &Mesh, material: &Material) -> u64 {
        let shading = match material.shading {
            Shading::LAMBERTIAN => DIFFUSE | self.lighting,
            Shading::PBR => DIFFUSE | SPECULAR | self.lighting,
            Shading::MIRROR => LOOKS_UP_ENVIRONMENT | self.lighting & (ENVIRONMENT | BAKED | REFLECTIONS),
            Shading::ENVIRONMENT => LOOKS_UP_ENVIRONMENT | self.lighting & ENVIRONMENT,
            Shading::SIMPLE => HEMISPHERE,
            _ => 0,
        };
        let coverage = when(material.alpha_mode == AlphaMode::MASK, CUTOUT)
            | when(material.alpha_mode == AlphaMode::BLEND, BLEND)
            | when(material.flags & Material::TWO_SIDED != 0, TWO_SIDED);
        let streams = when(mesh.flags & Mesh::HAS_EXTRAS != 0, EXTRAS) | when(mesh.shape_count() > 1, MORPH);
        map_features(&material.maps, ALBEDO_MAP) | shading | coverage | streams | self.output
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
    let maps = map_features(&layers.maps, CLEARCOAT_MAP);
    let features = maps
        | when(layers.clearcoat > 0.0, CLEARCOAT)
        | when(layers.sheen_color != [0.0; 3], SHEEN)
        | when(layers.specular != 1.0 || maps & (SPECULAR_MAP | SPECULAR_COLOR_MAP) != 0, SPECULAR_LAYER);
    // Without a coat, its normal map must not bring tangents and supersampling with it.
    let features = features & !when(features & CLEARCOAT == 0, CLEARCOAT_NORMAL_MAP);
    when(material.shading == Shading::PBR, features)
}

/// The features of the maps that are present, whose bits follow each other from `first`.
fn map_features(maps: &[Map], first: u64) -> u64 {
    let is_moved = |map: &Map| map.uv_transform != Map::ABSENT.uv_transform || map.flags & Map::SECOND_UV != 0;
    let present = maps.iter().enumerate().filter(|(_, map)| map.texture != NONE);
    present.fold(0, |all, (slot, map)| all | first << slot | when(is_moved(map), MAP_COORDINATES))
}

pub fn when(condition: bool, features: u64) -> u64 {
    if condition { features } else { 0 }
}
