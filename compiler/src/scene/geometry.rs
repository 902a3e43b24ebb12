//! A mesh's vertices as a source gives them, and how to get at them when they are needed.

use crate::diagnostic::{Diagnostics, FileId};
use crate::io::Sources;
pub use s72_pak::Topology;
use s72_pak::{ContentHash, Influence};

/// Lists of primitives over vertices that need not be welded.
///
/// Each attribute is empty or has one entry per position, and every index is in range.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Geometry {
    pub topology: Topology,
    pub indices: Vec<u32>,
    pub positions: Vec<[f32; 3]>,
    pub normals: Vec<[f32; 3]>,
    /// The bitangent is `w * cross(normal, tangent)`, and points toward rising v.
    pub tangents: Vec<[f32; 4]>,
    /// v = 0 is the bottom of an image.
    pub uvs: Vec<[f32; 2]>,
    pub second_uvs: Vec<[f32; 2]>,
    /// Linear colour and alpha.
    pub colors: Vec<[f32; 4]>,
    /// Each vertex's joints and weights, if the mesh follows a skeleton. The heaviest joints come first.
    pub influences: Vec<[Influence; 2]>,
    /// If any, the mesh blends linearly through these, and `positions` and `normals` repeat the first.
    pub shapes: Vec<Shape>,
}

/// A morphing mesh's vertices at one time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    pub time: f32,
    pub positions: Vec<[f32; 3]>,
    /// Empty if the mesh has no normals.
    pub normals: Vec<[f32; 3]>,
}

pub enum GeometrySource {
    /// Decoded by the importer, as in formats whose vertices are text.
    Decoded(Box<Geometry>),
    /// Decoded when it is baked, so that a cached mesh costs a hash and few are in memory at once.
    Deferred(Box<dyn DeferredGeometry>),
}

/// Vertices that are still in a file. Both methods report why they return `None`.
pub trait DeferredGeometry: Send + Sync {
    /// A hash of everything that the result of `decode` depends on.
    fn fingerprint(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<ContentHash>;

    fn decode(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Geometry>;

    /// The files that `fingerprint` reads, and a hash of all else that it depends on, if those are known.
    ///
    /// A watch then need not read the files again while they stay as they are.
    fn location(&self) -> Option<(Vec<FileId>, ContentHash)> {
        None
    }
}

/// How a source's vertices or indices form primitives, as `VkPrimitiveTopology` has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assembly {
    PointList,
    LineList,
    LineStrip,
    LineLoop,
    TriangleList,
    TriangleStrip,
    TriangleFan,
    LineListWithAdjacency,
    LineStripWithAdjacency,
    TriangleListWithAdjacency,
    TriangleStripWithAdjacency,
}

impl Assembly {
    /// The index that ends one strip and starts the next.
    pub const RESTART: u32 = u32::MAX;

    pub fn topology(self) -> Topology {
        use Assembly::*;
        match self {
            PointList => Topology::POINTS,
            LineList | LineStrip | LineLoop | LineListWithAdjacency | LineStripWithAdjacency => Topology::LINES,
            _ => Topology::TRIANGLES,
        }
    }

    /// `indices` as a plain list of [`Self::topology`], without adjacency or unfinished primitives.
    pub fn to_list(self, indices: &[u32]) -> Vec<u32> {
        let mut list = Vec::with_capacity(indices.len());
        for run in indices.split(|&index| index == Self::RESTART) {
            match self {
                Self::PointList => list.extend(run),
                Self::LineList => list.extend(run.chunks_exact(2).flatten()),
                Self::TriangleList => list.extend(run.chunks_exact(3).flatten()),
                Self::LineStrip => list.extend(run.windows(2).flatten()),
                Self::LineLoop => {
                    list.extend(run.windows(2).flatten());
                    if let [first, .., last] = *run {
                        list.extend([last, first]);
                    }
                }
                Self::TriangleStrip => extend_with_strip(&mut list, run),
                Self::TriangleFan => list.extend(run.windows(2).skip(1).flat_map(|edge| [edge[0], edge[1], run[0]])),
                Self::LineListWithAdjacency => list.extend(run.chunks_exact(4).flat_map(|v| [v[1], v[2]])),
                Self::LineStripWithAdjacency => list.extend(run.windows(4).flat_map(|v| [v[1], v[2]])),
                Self::TriangleListWithAdjacency => list.extend(run.chunks_exact(6).flat_map(|v| [v[0], v[2], v[4]])),
                Self::TriangleStripWithAdjacency => {
                    let corners: Vec<u32> = run.chunks_exact(2).map(|pair| pair[0]).collect();
                    extend_with_strip(&mut list, &corners);
                }
            }
        }
        list
    }
}

/// Every other triangle of a strip is turned, so that all wind alike.
fn extend_with_strip(list: &mut Vec<u32>, strip: &[u32]) {
    list.extend(strip.windows(3).enumerate().flat_map(|(i, v)| [v[0], v[1 + i % 2], v[2 - i % 2]]));
}
