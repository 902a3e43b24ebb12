//! A chunk's triangles, read when they are baked and split by material.

use super::binary::{Section, kind};
use crate::diagnostic::{Diagnostics, Origin, codes};
use crate::io::Sources;
use crate::scene::{DeferredGeometry, Geometry};
use glam::{Quat, Vec3};
use s72_pak::ContentHash;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::sync::{Mutex, OnceLock, PoisonError};
use xxhash_rust::xxh3::Xxh3;

pub struct Chunk {
    pub origin: Origin,
    /// The material indices that its triangles use.
    pub materials: BTreeSet<u32>,
    sections: BTreeMap<u32, Section>,
    hash: OnceLock<u128>,
    /// The parts that were decoded along with an earlier one and are yet to be asked for.
    waiting: Mutex<BTreeMap<u32, Geometry>>,
}

/// The triangles of one chunk that have one material.
pub struct ChunkPart {
    pub chunk: std::sync::Arc<Chunk>,
    pub material: u32,
}

impl DeferredGeometry for ChunkPart {
    fn fingerprint(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<ContentHash> {
        let mut hasher = Xxh3::new();
        ("bim", self.chunk.hash(sources, diagnostics)?, self.material).hash(&mut hasher);
        Some(hasher.digest128().into())
    }

    fn decode(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Geometry> {
        let mut waiting = self.chunk.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        if !waiting.contains_key(&self.material) {
            *waiting = self.chunk.decode(sources, diagnostics)?;
        }
        // It is absent only if the file has changed since it was opened.
        Some(waiting.remove(&self.material).unwrap_or_default())
    }
}

impl Chunk {
    pub fn new(
        origin: Origin,
        sections: BTreeMap<u32, Section>,
        sources: &Sources,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        if ![kind::POSITIONS, kind::TRIANGLES].iter().all(|kind| sections.contains_key(kind)) {
            diagnostics
                .report(codes::model::MALFORMED, "the chunk lacks its positions or its triangles")
                .about(&origin);
            return None;
        }
        let materials = match sections.get(&kind::TRIANGLE_MATERIALS) {
            Some(section) => {
                let mut materials: Vec<u32> = section.array(sources, diagnostics)?;
                materials.dedup();
                materials.into_iter().collect()
            }
            None => BTreeSet::from([0]),
        };
        Some(Self { origin, materials, sections, hash: OnceLock::new(), waiting: Mutex::default() })
    }

    fn hash(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<u128> {
        if let Some(&hash) = self.hash.get() {
            return Some(hash);
        }
        let mut hasher = Xxh3::new();
        for (kind, section) in &self.sections {
            (kind, section.stored(sources, diagnostics)?).hash(&mut hasher);
        }
        Some(*self.hash.get_or_init(|| hasher.digest128()))
    }

    /// The chunk's geometry, by material.
    fn decode(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<BTreeMap<u32, Geometry>> {
        let positions: Vec<[f32; 3]> = self.sections[&kind::POSITIONS].array(sources, diagnostics)?;
        let triangles: Vec<[u32; 3]> = self.sections[&kind::TRIANGLES].array(sources, diagnostics)?;
        if let Some(index) = triangles.as_flattened().iter().find(|&&index| index as usize >= positions.len()) {
            let message = format!("index {index} is past the chunk's {} vertices", positions.len());
            diagnostics.report(codes::scene::INDEX_OUT_OF_RANGE, message).about(&self.origin);
            return None;
        }
        let mut normals = self.optional(kind::NORMALS, positions.len(), sources, diagnostics)?;
        if normals.is_empty() {
            let frames = self.optional(kind::TANGENT_FRAMES, positions.len(), sources, diagnostics)?;
            normals = normals_of_frames(&frames, &positions, &triangles);
        }
        let uvs = self.optional(kind::UVS, positions.len(), sources, diagnostics)?;
        let materials = self.optional(kind::TRIANGLE_MATERIALS, triangles.len(), sources, diagnostics)?;
        let mut by_material: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for (i, triangle) in triangles.iter().enumerate() {
            by_material.entry(materials.get(i).copied().unwrap_or(0)).or_default().extend(triangle);
        }
        let whole = Geometry { positions, normals, uvs, ..Geometry::default() };
        Some(by_material.into_iter().map(|(material, indices)| (material, subset(&whole, indices))).collect())
    }

    /// The `count` elements of a section, or none if the chunk lacks it.
    fn optional<T: bytemuck::Pod>(
        &self,
        kind: u32,
        count: usize,
        sources: &Sources,
        diagnostics: &mut Diagnostics,
    ) -> Option<Vec<T>> {
        let Some(section) = self.sections.get(&kind) else { return Some(Vec::new()) };
        let elements = section.array(sources, diagnostics)?;
        if elements.len() != count {
            let problem = format!("has {} elements, where {count} are needed", elements.len());
            return section.fail(diagnostics, codes::model::MALFORMED, &problem);
        }
        Some(elements)
    }
}

/// Some triangles of `whole`, with only the vertices that they use.
fn subset(whole: &Geometry, mut indices: Vec<u32>) -> Geometry {
    fn pick<T: Copy>(attribute: &[T], used: &[u32]) -> Vec<T> {
        used.iter().filter_map(|&index| attribute.get(index as usize).copied()).collect()
    }
    let mut used = indices.clone();
    used.sort_unstable();
    used.dedup();
    indices.iter_mut().for_each(|index| *index = used.partition_point(|known| known < index) as u32);
    let (positions, normals, uvs) =
        (pick(&whole.positions, &used), pick(&whole.normals, &used), pick(&whole.uvs, &used));
    Geometry { indices, positions, normals, uvs, ..Geometry::default() }
}

/// The first axis of each frame. The format does not say which way its quaternions turn, so the triangles decide.
fn normals_of_frames(frames: &[[f32; 4]], positions: &[[f32; 3]], triangles: &[[u32; 3]]) -> Vec<[f32; 3]> {
    if frames.is_empty() {
        return Vec::new();
    }
    let normals = |turn: fn(Quat) -> Quat| -> Vec<[f32; 3]> {
        frames.iter().map(|&frame| (turn(Quat::from_array(frame)) * Vec3::X).normalize_or_zero().into()).collect()
    };
    let agreement = |normals: &[[f32; 3]]| -> f32 {
        let of_triangle = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|index| Vec3::from(positions[index as usize]));
            (b - a).cross(c - a).dot(normals[corners[0] as usize].into())
        };
        triangles.iter().map(of_triangle).sum()
    };
    let (forward, backward) = (normals(|frame| frame), normals(Quat::conjugate));
    if agreement(&forward) >= agreement(&backward) { forward } else { backward }
}
