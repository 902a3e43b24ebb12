//! Bakes a mesh: completes its vertices, welds them, simplifies it and packs it for the GPU.
//!
//! Within `bake` it may use the recipe trait and `store`.

mod deviation;
mod frames;
mod impostor;
mod lod;
mod pack;
mod repair;
mod silhouette;
mod weld;

use super::{Context, Recipe};
use crate::bake::store::{Asset, Kind};
use crate::diagnostic::{Diagnostics, Origin};
use crate::scene::{self, Geometry, GeometrySource};
use s72_pak::{Material, Tables, Topology};
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3;

/// Raise this with any change to the bytes or the warnings that a mesh bakes to.
const VERSION: u32 = 2;

/// What a mesh's materials ask of its vertices.
#[derive(Clone, Copy, Default, Hash)]
pub struct VertexNeeds {
    /// Whether any texture is sampled with each UV set.
    uvs: [bool; 2],
    /// The UV set that tangents have to follow, if a normal or displacement map reads them.
    tangents: Option<usize>,
}

impl VertexNeeds {
    pub fn include(&mut self, material: &scene::Material) {
        for (slot, map) in material.maps.iter().enumerate() {
            let Some(set) = map.as_ref().map(|map| usize::from(map.second_uv)) else { continue };
            self.uvs[set] = true;
            if matches!(slot, Material::NORMAL_MAP | Material::DISPLACEMENT_MAP) {
                self.tangents.get_or_insert(set);
            }
        }
    }
}

pub struct MeshRecipe<'a> {
    pub mesh: &'a scene::Mesh,
    pub needs: VertexNeeds,
}

impl MeshRecipe<'_> {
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
            GeometrySource::Deferred(deferred) => deferred.fingerprint(context.sources, diagnostics)?.hash(hasher),
        }
        Some(())
    }

    fn check(&self, context: &Context, diagnostics: &mut Diagnostics) {
        self.decode(context, diagnostics);
    }

    fn bake(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Asset<Vec<u8>>> {
        Some(bake(self.decode(context, diagnostics)?, self.needs))
    }
}

/// Some indices over a mesh's vertices, and how far they stray from full detail.
struct Level {
    indices: Vec<u32>,
    error: f32,
}

/// An empty mesh gives an asset with no record.
fn bake(mut geometry: Geometry, needs: VertexNeeds) -> Asset<Vec<u8>> {
    if geometry.indices.is_empty() {
        return Asset { tables: Tables::default(), blobs: Vec::new() };
    }
    frames::complete_normals(&mut geometry);
    frames::complete_tangents(&mut geometry, needs.tangents);
    weld::weld(&mut geometry);
    if geometry.topology == Topology::TRIANGLES {
        meshopt::optimize_vertex_cache_in_place(&mut geometry.indices, geometry.positions.len());
    }
    weld::order_for_fetch(&mut geometry);
    let levels = lod::chain(&mut geometry, needs.uvs);
    pack::pack(&geometry, &levels)
}

fn hash_geometry(geometry: &Geometry, hasher: &mut Xxh3) {
    let Geometry { topology, indices, positions, normals, tangents, uvs, second_uvs, colors, shapes } = geometry;
    let bits = bytemuck::cast_slice::<f32, u32>;
    (topology, indices, shapes.len()).hash(hasher);
    [positions, normals].map(|stream| bits(stream.as_flattened())).hash(hasher);
    [tangents, colors].map(|stream| bits(stream.as_flattened())).hash(hasher);
    [uvs, second_uvs].map(|stream| bits(stream.as_flattened())).hash(hasher);
    for shape in shapes {
        (shape.time.to_bits(), bits(shape.positions.as_flattened()), bits(shape.normals.as_flattened())).hash(hasher);
    }
}
