//! Turns a pak's tables and baked assets into the tracer's scene, so that what is traced is what will be drawn.

use super::texels::decode_level;
use glam::{Affine3A, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use s72_light::scene::{self as traced, Cone, Coverage, Emits, Lamp, LampShape, Movers};
use s72_pak::{
    AlphaMode, Batch, ExtraVertex, Light, LightKind, Map, Material, Mesh, NONE, Shading, SurfaceVertex, Tables,
    Topology, Transform, Wrap, optional,
};
use std::collections::BTreeMap;
use std::io;

/// The longest side at which a texture is read: for its colour, and for the holes that it cuts.
const COLOR_SIDE: u32 = 128;
const ALPHA_SIDE: u32 = 512;
/// A sun of a greater angular radius is baked whole, since no shadow map can give its shadows.
const MAX_SHADOWED_RADIUS: f32 = 30_f32.to_radians();
/// A surface that is rougher than this reflects about what a diffuse one does, and needs no reflection cube.
const MAX_GLOSSY_ROUGHNESS: f32 = 0.85;
/// An albedo that was fitted to a Phong picture may be above 1, and would light a closed room without end.
const MAX_FITTED_ALBEDO: f32 = 0.75;

pub type ReadBlob<'a> = dyn Fn(u32) -> io::Result<Vec<u8>> + Sync + 'a;

/// The flattened scene.
#[derive(Clone, Copy)]
pub struct Flattened<'a> {
    pub tables: &'a Tables,
    /// Where the static instances stand.
    pub transforms: &'a [Transform],
    /// For each material, whether its emission stands for other light, and so lights nothing itself.
    pub only_glows: &'a [bool],
}

pub fn is_baked_whole(light: &Light) -> bool {
    light.kind == LightKind::SUN && light.radius > MAX_SHADOWED_RADIUS && light.placement.node == NONE
}

impl Flattened<'_> {
    pub fn moves(&self, batch: &Batch) -> bool {
        batch.is_moving() || self.tables.meshes[batch.mesh as usize].shape_count() > 1
    }

    /// The batches whose triangles stand still.
    pub fn batches(&self) -> impl Iterator<Item = &Batch> {
        let has_triangles = |batch: &Batch| self.tables.meshes[batch.mesh as usize].topology == Topology::TRIANGLES;
        self.tables.batches.iter().filter(move |batch| !self.moves(batch) && has_triangles(batch))
    }

    pub fn movers(&self) -> Movers {
        let kind =
            |batch: &Batch| if self.material(batch.material).gloss > 0.0 { Movers::Glossy } else { Movers::Matte };
        self.tables.batches.iter().filter(|batch| self.moves(batch)).map(kind).max().unwrap_or_default()
    }

    /// Each of its maps has the index of its texture in the pak.
    pub fn material(&self, index: u32) -> traced::Material {
        let (record, layers) = (&self.tables.materials[index as usize], self.tables.layers_of(index));
        let (baked, only_glows) = (self.tables.baked_material(index), self.only_glows[index as usize]);
        let (albedo, is_pbr) = (Vec4::from(record.albedo).max(Vec4::ZERO), record.shading == Shading::PBR);
        let mut material = traced::Material {
            albedo: if only_glows {
                albedo.truncate().min(Vec3::splat(MAX_FITTED_ALBEDO)).extend(albedo.w)
            } else {
                albedo
            },
            emission: Vec3::from(baked.map_or(record.emission, |it| it.emission)).max(Vec3::ZERO),
            emits: if only_glows { Emits::Glow } else { Emits::Light },
            mirror: baked.map_or(Vec3::ZERO, |it| it.mirror.into()),
            coverage: match record.alpha_mode {
                AlphaMode::MASK => Coverage::Mask(record.alpha_cutoff),
                AlphaMode::BLEND => Coverage::Blend,
                _ => Coverage::Opaque,
            },
            two_sided: record.flags & Material::TWO_SIDED != 0,
            albedo_map: map(&record.maps[Material::ALBEDO_MAP]),
            emission_map: map(&record.maps[Material::EMISSION_MAP]),
            ..traced::Material::matte(Vec3::ZERO)
        };
        match record.shading {
            Shading::MIRROR => (material.metalness, material.roughness) = (1.0, 0.0),
            Shading::UNLIT => material.emits = Emits::Albedo,
            _ if is_pbr => {
                let layered = layers.map(|it| Vec3::from(it.specular_color).min(Vec3::ONE) * it.specular);
                material.reflectance = layered.unwrap_or(record.reflectance.into()).clamp(Vec3::ZERO, Vec3::ONE);
                material.metalness = record.metalness.clamp(0.0, 1.0);
                material.metalness_map = map(&record.maps[Material::METALNESS_MAP]);
                // A map only ever makes a surface smoother, and is taken to be mid-grey.
                let has_map = record.maps[Material::ROUGHNESS_MAP].texture != NONE;
                material.roughness = record.roughness.clamp(0.0, 1.0) * if has_map { 0.5 } else { 1.0 };
            }
            _ => {}
        }
        let gloss = |f0: f32, roughness: f32| f0.max(0.0).sqrt() * (1.0 - roughness / MAX_GLOSSY_ROUGHNESS).max(0.0);
        let base = gloss(material.reflectance.max_element().max(material.metalness), material.roughness);
        let coat = layers.filter(|_| is_pbr).map_or(0.0, |it| gloss(0.04 * it.clearcoat, it.clearcoat_roughness));
        traced::Material { gloss: base.max(coat).max(gloss(material.mirror.max_element(), 0.0)), ..material }
    }

    /// The lights that stand still: those that stay live, and those that are baked whole.
    pub fn lamps(&self) -> [Vec<Lamp>; 2] {
        let mut lamps = [Vec::new(), Vec::new()];
        for (index, light) in (0..).zip(&self.tables.lights).filter(|(_, light)| light.placement.node == NONE) {
            let is_whole = is_baked_whole(light);
            let color = self.tables.baked_light(index).filter(|_| !is_whole).map_or(light.color, |it| it.color);
            lamps[usize::from(is_whole)].push(Lamp { color: Vec3::from(color).max(Vec3::ZERO), shape: shape(light) });
        }
        lamps
    }

    /// Everything but the sky. The scene is moved so that `center` is its origin, where floats are finest.
    pub fn decode(&self, center: Vec3, read_blob: &ReadBlob) -> io::Result<traced::Scene> {
        let (mut meshes, mut materials, mut instances) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for batch in self.batches() {
            // Meshes that baked alike have a record each, but one blob.
            let (record, next) = (self.tables.meshes[batch.mesh as usize], meshes.len() as u32);
            let mesh = meshes.entry(record.blob).or_insert((next, record)).0;
            let next = materials.len() as u32;
            let material = *materials.entry(batch.material).or_insert(next);
            instances.extend(self.transforms[batch.instances.range()].iter().map(|&transform| {
                let world_from_mesh = Affine3A::from_translation(-center) * Affine3A::from(transform);
                traced::Instance { world_from_mesh, mesh, material }
            }));
        }
        let mut meshes = Vec::from_iter(meshes.into_values());
        meshes.sort_by_key(|mesh| mesh.0);
        let mut materials = Vec::from_iter(materials);
        materials.sort_by_key(|material| material.1);
        let mut materials = Vec::from_iter(materials.into_iter().map(|(index, _)| self.material(index)));

        let mut textures = Vec::new();
        for material in &mut materials {
            let albedo_side = if material.coverage == Coverage::Opaque { COLOR_SIDE } else { ALPHA_SIDE };
            let maps = [&mut material.albedo_map, &mut material.emission_map, &mut material.metalness_map];
            for (map, side) in maps.into_iter().zip([albedo_side, COLOR_SIDE, COLOR_SIDE]) {
                let Some(map) = map else { continue };
                let wanted = (map.texture, side);
                map.texture = textures.iter().position(|it| *it == wanted).unwrap_or(textures.len());
                textures.extend((map.texture == textures.len()).then_some(wanted));
            }
        }
        let texture =
            |&(index, side): &(usize, u32)| decode_level(self.tables, &self.tables.textures[index], side, read_blob);
        let mesh = |(_, mesh): &(u32, Mesh)| Ok(decode_mesh(self.tables, mesh, &read_blob(mesh.blob)?));
        let [mut lamps, wide_suns] = self.lamps();
        for lamp in &mut lamps {
            if let LampShape::Sphere { center: position, .. } = &mut lamp.shape {
                *position -= center;
            }
        }
        Ok(traced::Scene {
            meshes: meshes.par_iter().map(mesh).collect::<io::Result<_>>()?,
            textures: textures.par_iter().map(texture).collect::<io::Result<_>>()?,
            materials,
            instances,
            lamps,
            sky: traced::Sky { wide_suns, ..traced::Sky::default() },
            movers: self.movers(),
        })
    }
}

fn map(record: &Map) -> Option<traced::Map> {
    let wrap = |wrap| match wrap {
        Wrap::REPEAT => traced::Wrap::Repeat,
        Wrap::MIRRORED_REPEAT => traced::Wrap::Mirror,
        _ => traced::Wrap::Clamp,
    };
    Some(traced::Map {
        texture: optional(record.texture)?,
        uv_set: usize::from(record.flags & Map::SECOND_UV != 0),
        uv_transform: record.uv_transform.map(Vec3::from),
        wrap: record.wrap.map(wrap),
    })
}

fn shape(light: &Light) -> LampShape {
    let placement = Affine3A::from(light.placement.transform);
    let back = Vec3::from(placement.matrix3.z_axis.normalize_or(Vec3A::Z));
    if light.kind == LightKind::SUN {
        return LampShape::Sun { direction: back, radius: light.radius };
    }
    let smooth = light.flags & Light::SMOOTH_CONE != 0;
    let cone = Cone { axis: -back, inner: light.inner_angle, outer: light.outer_angle, smooth };
    LampShape::Sphere {
        center: placement.translation.into(),
        radius: light.radius * placement.matrix3.determinant().abs().cbrt(),
        limit: if light.limit > 0.0 { light.limit } else { f32::INFINITY },
        falls_off: light.flags & Light::NO_FALLOFF == 0,
        cone: (light.kind == LightKind::SPOT).then_some(cone),
    }
}

/// At full detail.
fn decode_mesh(tables: &Tables, mesh: &Mesh, blob: &[u8]) -> traced::Mesh {
    fn stream<T: bytemuck::Pod>(blob: &[u8], start: u64, count: u32) -> impl Iterator<Item = T> + Clone {
        blob[start as usize..].chunks_exact(size_of::<T>()).take(count as usize).map(bytemuck::pod_read_unaligned)
    }
    let (layout, indices) = (mesh.layout(), tables.lods[mesh.lods.first as usize].indices);
    let surfaces = stream::<SurfaceVertex>(blob, layout.surfaces, mesh.vertex_count);
    let extras = layout.extras.into_iter().flat_map(|start| stream::<ExtraVertex>(blob, start, mesh.vertex_count));
    let first = layout.indices + u64::from(indices.first) * u64::from(mesh.index_size);
    traced::Mesh {
        positions: stream(blob, layout.positions, mesh.vertex_count).collect(),
        normals: surfaces.clone().map(|vertex| from_octahedral(vertex.normal)).collect(),
        uvs: [surfaces.map(|vertex| vertex.uv.into()).collect(), extras.clone().map(|it| it.uv.into()).collect()],
        colors: extras.map(|vertex| Vec4::from(vertex.color.map(f32::from)) / f32::from(u16::MAX)).collect(),
        triangles: match mesh.index_size {
            2 => stream(blob, first, indices.count / 3).map(|it: [u16; 3]| it.map(u32::from)).collect(),
            _ => stream(blob, first, indices.count / 3).collect(),
        },
    }
}

fn from_octahedral(code: [i16; 2]) -> Vec3 {
    let flat = Vec2::from(code.map(f32::from)) / f32::from(i16::MAX);
    let z = 1.0 - flat.abs().element_sum();
    (flat - flat.signum() * (-z).max(0.0)).extend(z).normalize()
}
