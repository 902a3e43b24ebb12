//! Bakes a mesh: completes its vertices, welds them, simplifies it and packs it for the GPU.
//!
//! Within `bake` it may use the recipe trait and `store`.

mod chain;
mod charts;
mod clusters;
mod coincident;
mod draft;
mod flat;
mod frames;
mod hierarchy;
mod impostor;
mod pack;
mod pages;
mod patch;
mod repair;
mod skin;
mod surface;
mod vertices;
mod weld;

use super::{Context, Recipe};
use crate::bake::store::{Asset, Cancel, Kind, Quality, Stop};
use crate::diagnostic::{Diagnostics, Origin};
use crate::scene::{self, Geometry, GeometrySource};
use crate::spatial::overlay::{self, BakedMesh};
use chain::{Chain, Level};
use patch::Patch;
use s72_pak::{Hierarchy, Layers, Material, Run, Tables, Topology};
use std::hash::Hash;
use surface::{Surface, longest_uv_length, sampled_uvs};
use vertices::Vertices;
use xxhash_rust::xxh3::Xxh3;

/// Raise this with any change to the bytes or the warnings that a mesh bakes to.
const VERSION: u32 = 9;

/// A mesh with no more triangles than this has full detail only.
const MAX_UNSIMPLIFIED: usize = 16;
/// A mesh with no more than this is about the size of a root page, and is always loaded whole.
const MAX_UNPAGED: usize = 128;
/// A mesh with no more than this would have too few groups to gain from them, and its instances would lose their
/// shared draws. It has only a chain.
const MAX_CHAIN: usize = 16_384;

/// What a mesh's materials ask of its vertices.
#[derive(Clone, Copy, Default, Hash)]
pub struct VertexNeeds {
    /// Whether any texture is sampled with each UV set.
    uvs: [bool; 2],
    /// The UV set that tangents have to follow, if a normal or displacement map reads them.
    tangents: Option<usize>,
    /// Whether back faces are drawn, so that the far wall of a thin shell can show through the near one.
    is_two_sided: bool,
}

impl VertexNeeds {
    pub fn include(&mut self, material: &scene::Material) {
        self.is_two_sided |= material.two_sided;
        for (slot, map) in material.maps.iter().enumerate() {
            let Some(set) = map.as_ref().map(|map| usize::from(map.second_uv)) else { continue };
            self.uvs[set] = true;
            if matches!(slot, Material::NORMAL_MAP | Material::DISPLACEMENT_MAP) {
                self.tangents.get_or_insert(set);
            }
        }
        for (slot, map) in material.layer_maps() {
            self.uvs[usize::from(map.second_uv)] = true;
            if slot == Layers::CLEARCOAT_NORMAL_MAP {
                self.tangents.get_or_insert(map.second_uv.into());
            }
        }
    }
}

pub struct MeshRecipe<'a> {
    pub mesh: &'a scene::Mesh,
    pub needs: VertexNeeds,
}

impl MeshRecipe<'_> {
    /// The vertices as they are drawn, with every normal and tangent.
    pub fn complete(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Geometry> {
        let mut geometry = self.decode(context, diagnostics)?;
        frames::complete_normals(&mut geometry);
        frames::complete_tangents(&mut geometry, self.needs.tangents);
        Some(geometry)
    }

    fn decode(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Geometry> {
        let mut geometry = match &self.mesh.geometry {
            GeometrySource::Decoded(geometry) => Geometry::clone(geometry),
            GeometrySource::Deferred(deferred) => deferred.decode(context.sources, diagnostics)?,
        };
        repair::check_and_repair(&mut geometry, &self.mesh.origin, diagnostics).then_some(geometry)
    }
}

impl Recipe for MeshRecipe<'_> {
    fn kind(&self) -> Kind {
        Kind::Mesh
    }

    fn origin(&self) -> &Origin {
        &self.mesh.origin
    }

    fn hash(&self, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()> {
        (VERSION, self.needs).hash(hasher);
        match &self.mesh.geometry {
            GeometrySource::Decoded(geometry) => hash_geometry(geometry, hasher),
            GeometrySource::Deferred(deferred) => {
                let mut fingerprint = || deferred.fingerprint(context.sources, diagnostics);
                let content = match deferred.location() {
                    Some((files, part)) => {
                        let paths: Vec<_> = files.into_iter().map(|file| context.sources.path(file)).collect();
                        context.hashes.get_part(&paths, part, fingerprint)
                    }
                    None => fingerprint(),
                };
                content?.hash(hasher);
            }
        }
        Some(())
    }

    fn check(&self, context: &Context, diagnostics: &mut Diagnostics) {
        self.decode(context, diagnostics);
    }

    fn bake(
        &self,
        context: &Context,
        cancel: &Cancel,
        diagnostics: &mut Diagnostics,
    ) -> Result<(Asset<Vec<u8>>, Quality), Stop> {
        let mut geometry = self.decode(context, diagnostics).ok_or(Stop::Failed)?;
        coincident::drop_at_hubs(&mut geometry);
        if context.quality == Quality::Draft && is_simplifiable(&geometry) && geometry.indices.len() > 3 * MAX_CHAIN {
            return Ok((draft::draft(geometry, self.needs), Quality::Draft));
        }
        Ok((bake(geometry, self.needs, cancel)?, Quality::Finished))
    }
}

fn is_simplifiable(geometry: &Geometry) -> bool {
    geometry.topology == Topology::TRIANGLES && geometry.shapes.is_empty()
}

/// An empty mesh gives an asset with no record.
fn bake(mut geometry: Geometry, needs: VertexNeeds, cancel: &Cancel) -> Result<Asset<Vec<u8>>, Stop> {
    if geometry.indices.is_empty() {
        return Ok(Asset { tables: Tables::default(), blobs: Vec::new() });
    }
    frames::complete_normals(&mut geometry);
    frames::complete_tangents(&mut geometry, needs.tangents);
    cancel.check()?;
    weld::weld(&mut geometry);
    cancel.check()?;
    let indices = std::mem::take(&mut geometry.indices);
    let uv_lengths = sampled_uvs(&geometry, needs.uvs).map(|set| longest_uv_length(&geometry, set, &indices));
    let uv_length = uv_lengths.fold(0.0, f32::max);

    let triangle_count = indices.len() / 3;
    let surface = (is_simplifiable(&geometry) && triangle_count > MAX_UNSIMPLIFIED)
        .then(|| Surface::new(&geometry, &indices, needs.uvs))
        .flatten();
    // One island that shows only its front has nothing to hide behind itself, and in one paint it would not matter.
    let may_hide_itself = surface
        .as_ref()
        .is_some_and(|surface| surface.is_painted() && (needs.is_two_sided || surface.has_several_islands(&indices)));
    // A cut rests on spheres and cones that a pose would move, so a skinned mesh has only a chain, and no pages.
    let is_rigid = geometry.influences.is_empty();
    let (tiers, Chain { mut levels, moved }) = match &surface {
        Some(surface) if is_rigid && triangle_count > MAX_CHAIN => hierarchy::build(surface, indices, cancel)?,
        _ => (Vec::new(), whole_chain(&geometry, surface.as_ref(), indices)),
    };

    let vertices = Vertices { geometry: &geometry, moved: &moved };
    let mut asset = pack::pack(vertices, tiers.first().map_or(&[], Vec::as_slice), &mut levels);
    if let Some(surface) =
        surface.filter(|_| is_rigid && triangle_count > MAX_UNPAGED && levels.len() + tiers.len() > 1)
    {
        pages::add(&mut asset, &surface, vertices, &tiers, &levels);
    }
    let groups = Run { first: 0, count: asset.tables.groups.len() as u32 };
    asset.tables.hierarchies.push(Hierarchy { groups, uv_length });
    if may_hide_itself {
        drop((tiers, levels, geometry));
        let Tables { meshes, lods, groups, .. } = &asset.tables;
        let mesh = BakedMesh::new(&meshes[0], lods, &asset.blobs[0]);
        overlay::floors_within(&mesh, groups, needs.uvs, needs.is_two_sided).apply(&mut asset.tables, 0);
    }
    Ok(asset)
}

/// Full detail, and the coarser levels if there is a surface to simplify.
fn whole_chain(geometry: &Geometry, surface: Option<&Surface>, indices: Vec<u32>) -> Chain {
    let mut patch = Patch { vertices: (0..geometry.positions.len() as u32).collect(), indices };
    if geometry.topology == Topology::TRIANGLES {
        patch.order_for_cache();
    }
    let mut chain = surface.map(|surface| Chain::below(surface, &patch, surface.widest_seam)).unwrap_or_default();
    chain.levels.insert(0, Level { indices: patch.indices, error: 0.0 });
    chain
}

fn hash_geometry(geometry: &Geometry, hasher: &mut Xxh3) {
    let Geometry { topology, indices, positions, normals, tangents, uvs, second_uvs, colors, influences, shapes } =
        geometry;
    let bits = bytemuck::cast_slice::<f32, u32>;
    (topology, indices, shapes.len(), bytemuck::cast_slice::<_, u8>(influences)).hash(hasher);
    [positions, normals].map(|stream| bits(stream.as_flattened())).hash(hasher);
    [tangents, colors].map(|stream| bits(stream.as_flattened())).hash(hasher);
    [uvs, second_uvs].map(|stream| bits(stream.as_flattened())).hash(hasher);
    for shape in shapes {
        (shape.time.to_bits(), bits(shape.positions.as_flattened()), bits(shape.normals.as_flattened())).hash(hasher);
    }
}
