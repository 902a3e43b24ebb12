//! Reads one primitive's vertices, when the time has come to bake them.

use super::accessor::Accessor;
use super::draco;
use super::morph::Morph;
use super::skin::Skin;
use crate::diagnostic::{Diagnostics, codes};
use crate::io::Sources;
use crate::scene::{Assembly, DeferredGeometry, Geometry, Shape, Topology};
use glam::Vec3;
use s72_pak::ContentHash;
use std::hash::Hash;
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3;

/// Every attribute has as many elements as `positions`.
#[derive(Clone)]
pub struct Primitive {
    pub assembly: Assembly,
    /// Holds the faces, and the attributes that refer to it.
    pub draco: Option<Arc<draco::Stream>>,
    pub indices: Option<Accessor>,
    pub positions: Accessor,
    pub normals: Option<Accessor>,
    /// glTF's bitangent points up the image, as ours does once v is flipped, so w is kept.
    pub tangents: Option<Accessor>,
    pub uvs: Option<Accessor>,
    pub second_uvs: Option<Accessor>,
    pub colors: Option<Accessor>,
    /// Whether the colours count as opaque.
    pub ignores_alpha: bool,
    pub morph: Option<Morph>,
    pub skin: Option<Skin>,
}

impl DeferredGeometry for Primitive {
    fn fingerprint(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<ContentHash> {
        let mut hasher = Xxh3::new();
        let targets = self.morph.as_ref().map_or(&[][..], |morph| &morph.targets);
        ("glTF", self.assembly as u8, targets.len(), self.ignores_alpha).hash(&mut hasher);
        if let Some(stream) = &self.draco {
            stream.compressed.read(sources, diagnostics)?.hash(&mut hasher);
        }
        let optional = [&self.indices, &self.normals, &self.tangents, &self.uvs, &self.second_uvs, &self.colors];
        let optional = optional.into_iter().chain(targets.iter().flatten()).map(Option::as_ref);
        let influences = self.skin.iter().flat_map(|skin| skin.sets.iter().flatten());
        for accessor in optional.chain(influences.chain([&self.positions]).map(Some)) {
            accessor.is_some().hash(&mut hasher);
            accessor.map_or(Some(()), |accessor| accessor.fingerprint(&mut hasher, sources, diagnostics))?;
        }
        for blend in self.morph.iter().flat_map(|morph| &morph.blends) {
            (blend.time.to_bits(), bytemuck::cast_slice::<_, u8>(&blend.weights)).hash(&mut hasher);
        }
        let skin = self.skin.as_ref();
        skin.map(|skin| (skin.joint_count, skin.pose.as_deref().map(bytemuck::cast_slice::<_, u8>))).hash(&mut hasher);
        Some(hasher.digest128().into())
    }

    fn decode(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Geometry> {
        // Held to the end, so that the stream is decoded once for all of its attributes.
        let draco = self.draco.as_ref().map_or(Some(None), |stream| stream.mesh(sources, diagnostics).map(Some))?;
        let positions = self.positions.vectors(sources, diagnostics)?;
        let mut geometry = Geometry {
            topology: self.assembly.topology(),
            indices: match draco.as_ref().filter(|_| self.assembly.topology() == Topology::TRIANGLES) {
                // Draco gives a list even where the file says that they were a strip.
                Some(mesh) => mesh.faces().as_flattened().iter().map(|corner| corner.0).collect(),
                None => self.index_list(positions.len(), sources, diagnostics)?,
            },
            positions,
            normals: read(&self.normals, sources, diagnostics)?,
            tangents: read(&self.tangents, sources, diagnostics)?,
            uvs: read(&self.uvs, sources, diagnostics)?,
            second_uvs: read(&self.second_uvs, sources, diagnostics)?,
            colors: read(&self.colors, sources, diagnostics)?,
            ..Geometry::default()
        };
        geometry.uvs.iter_mut().chain(&mut geometry.second_uvs).for_each(|[_, v]| *v = 1.0 - *v);
        if self.ignores_alpha {
            geometry.colors.iter_mut().for_each(|color| color[3] = 1.0);
        }

        // From here on the shapes, of which there is at least one, hold the positions and normals.
        geometry.shapes = match &self.morph {
            Some(morph) => morph.shapes(&geometry, sources, diagnostics)?,
            None => {
                let (positions, normals) =
                    (std::mem::take(&mut geometry.positions), std::mem::take(&mut geometry.normals));
                vec![Shape { time: 0.0, positions, normals }]
            }
        };
        if let Some(skin) = &self.skin {
            skin.apply(&mut geometry, sources, diagnostics)?;
        }
        if self.normals.is_none() && geometry.topology == Topology::TRIANGLES {
            shade_flat(&mut geometry);
        }
        let first = if geometry.shapes.len() == 1 { geometry.shapes.remove(0) } else { geometry.shapes[0].clone() };
        Some(Geometry { positions: first.positions, normals: first.normals, ..geometry })
    }
}

impl Primitive {
    fn index_list(&self, count: usize, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<u32>> {
        let Some(accessor) = &self.indices else {
            return Some(self.assembly.to_list(&Vec::from_iter(0..count as u32)));
        };
        let indices = accessor.integers(sources, diagnostics)?;
        if let Some(at) = indices.iter().position(|&index| index as usize >= count) {
            let message = format!("index {} (element {at}) is past the primitive's {count} vertices", indices[at]);
            diagnostics.report(codes::scene::INDEX_OUT_OF_RANGE, message).at(accessor.place.clone());
            return None;
        }
        Some(self.assembly.to_list(&indices))
    }
}

fn read<const N: usize>(
    accessor: &Option<Accessor>,
    sources: &Sources,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<[f32; N]>> {
    accessor.as_ref().map_or(Some(Vec::new()), |accessor| accessor.vectors(sources, diagnostics))
}

/// Gives each triangle vertices of its own with its own normal, as glTF demands where a file gives none.
fn shade_flat(geometry: &mut Geometry) {
    fn unweld<T: Copy>(attribute: &mut Vec<T>, indices: &[u32]) {
        *attribute = indices.iter().filter_map(|&index| attribute.get(index as usize).copied()).collect();
    }
    let indices = &geometry.indices;
    unweld(&mut geometry.uvs, indices);
    unweld(&mut geometry.second_uvs, indices);
    unweld(&mut geometry.colors, indices);
    unweld(&mut geometry.influences, indices);
    for shape in &mut geometry.shapes {
        unweld(&mut shape.positions, indices);
        let triangles = shape.positions.as_chunks().0.iter().map(|corners| corners.map(Vec3::from));
        shape.normals =
            triangles.flat_map(|[a, b, c]| [(b - a).cross(c - a).normalize_or(Vec3::Y).into(); 3]).collect();
    }
    geometry.indices = (0..indices.len() as u32).collect();
}
