//! Some of a mesh's triangles over vertices of their own, and one step of simplifying them.
//!
//! The step is meshoptimizer's quadric simplifier (Garland and Heckbert 1997; Hoppe 1999 for attributes). Its
//! error is a length, and an estimate rather than a bound. It is the greatest of these:
//!
//! - The quadric error: the mean distance that the surface or its texture moves, and a share of the width of what
//!   changes its normals or colours. It is weighted up where the change is faint and wide, and where a border moves.
//! - How far a spike or a tip draws back, which a mean makes light of.
//! - The thinning of small islands, such as leaves.
//! - How far the seams of UVs and colours move, and the width of what gets another chart's colour; see [`Charts`].
//!
//! Errors add up from step to step. They are raised afterwards where one surface would pass through another; see
//! [`overlay`](crate::spatial::overlay).

use super::charts::Charts;
use super::coincident::MAX_VALENCE;
use super::flat;
use super::surface::{Surface, adapter, areas, triangles};
use crate::spatial::islands::{islands, renumbered};
use crate::spatial::triangle::area_vector;
use glam::{Vec3, Vec3A, Vec4};
use meshopt::{SimplifyOptions, SimplifyVertex};

/// The triangles that a step aims for, as a share of those before it.
const STEP: f32 = 0.36;
/// A step that keeps more than this share is not worth its indices.
pub const MAX_KEPT_SHARE: f32 = 0.7;
const MIN_TRIANGLES: usize = 4;
/// With no more triangles than this, a mesh that no edge collapse can simplify is left as it is.
const MIN_TO_CLUSTER: usize = 16;

/// The most vertices at a place that may move. The simplifier weighs each against each of the place's edges, so the tip
/// of a flat-shaded cone would take quadratic time.
const MAX_CROWD: u32 = 64;
/// The most that the simplifier reports for no change at all, as a share of the patch's size.
const NOISE: f32 = 1e-3;

// Fitted against the picture metric, on the benchmarks' scenes.
/// An attribute that is off by 1 across a patch counts as this much of the patch's width.
const NORMAL_WEIGHT: f32 = 0.4;
const COLOR_WEIGHT: f32 = 2.0;
/// Wrong shading shows by how wrong it is, more than by how wide, so a faint error over wide triangles counts for more
/// than its length: by this times the root of the width over the error, up to the limit.
const FAINTNESS: f32 = 0.5;
const MAX_FAINTNESS: f32 = 3.0;
/// A crack between two meshes shows when it is much narrower than a pixel.
const BORDER_WEIGHT: f32 = 2.0;
/// Vertex clustering ignores attributes, and reports only half of a cell.
const CLUSTERING_WEIGHT: f32 = 2.0;
/// An island that loses more than this share of its area is shrinking, not just losing its bumps.
const SHRINKING: f32 = 0.2;
/// The error in the patch's radii is this times the cube of the share of its area that its islands lose. Losing half is
/// then put off until the patch is three pixels wide, and losing a tenth, which is faint, until it is three hundred.
const THINNING_WEIGHT: f32 = 6.0;

pub struct Patch {
    /// For each of its vertices, the mesh's.
    pub vertices: Vec<u32>,
    pub indices: Vec<u32>,
}

impl Patch {
    /// `corners` are vertices of the mesh.
    pub fn new(corners: &[u32]) -> Self {
        let (count, indices) = meshopt::generate_vertex_remap(corners, None);
        let mut vertices = vec![0; count];
        indices.iter().zip(corners).for_each(|(&own, &vertex)| vertices[own as usize] = vertex);
        Self { vertices, indices }
    }

    pub fn triangle_count(&self) -> usize {
        self.indices.len() / 3
    }

    /// The patch's indices, renumbered as vertices of the mesh.
    pub fn corners(&self) -> Vec<u32> {
        self.indices.iter().map(|&own| self.vertices[own as usize]).collect()
    }

    pub fn positions(&self, surface: &Surface) -> Vec<Vec3> {
        self.vertices.iter().map(|&vertex| surface.positions[vertex as usize]).collect()
    }

    /// For each of its vertices, a number below their count that those at the same place share.
    pub fn places(&self, surface: &Surface) -> Vec<u32> {
        let places: Vec<u32> = self.vertices.iter().map(|&vertex| surface.places[vertex as usize]).collect();
        meshopt::generate_vertex_remap(&places, None).1
    }

    pub fn has_hub(&self) -> bool {
        let mut valences = vec![0; self.vertices.len()];
        self.indices.iter().for_each(|&vertex| valences[vertex as usize] += 1);
        valences.into_iter().any(|valence| valence > MAX_VALENCE)
    }

    /// Orders the triangles for the GPU's vertex cache, unless a hub would make that take quadratic time.
    pub fn order_for_cache(&mut self) {
        if !self.has_hub() {
            meshopt::optimize_vertex_cache_in_place(&mut self.indices, self.vertices.len());
        }
    }

    /// A patch of about a third of the triangles, and its error against this one in the surface's units.
    ///
    /// A vertex that `is_locked` stays, so the result meets its neighbours as this does. `None` if little can be saved.
    pub fn simplify(&self, surface: &Surface, is_locked: impl Fn(u32) -> bool) -> Option<(Self, f32)> {
        let target = ((self.triangle_count() as f32 * STEP) as usize).max(MIN_TRIANGLES);
        let worthwhile = 1..=(self.triangle_count() as f32 * MAX_KEPT_SHARE) as usize;
        if !worthwhile.contains(&target) {
            return None;
        }
        let (positions, places) = (self.positions(surface), self.places(surface));
        let mut crowds = vec![0; places.len()];
        places.iter().for_each(|&place| crowds[place as usize] += 1);
        // An open edge may meet another mesh, so it stays put for as long as there are triangles to spare.
        let border_count = self.vertices.iter().filter(|&&vertex| surface.is_on_border(vertex)).count();
        let moves_border = target < 2 * border_count;
        let lock = |(&vertex, &place): (&u32, &u32)| {
            is_locked(vertex) || (!moves_border && surface.is_on_border(vertex)) || crowds[place as usize] > MAX_CROWD
        };
        let locks: Vec<bool> = self.vertices.iter().zip(&places).map(lock).collect();

        // The simplifier takes the rim of a thin shell for an inner edge unless it looks for folds. In a doubled sheet
        // it would then see one at every edge, so there it looks only once the rim is free to move.
        let finds_folds = moves_border || !self.vertices.iter().any(|&vertex| surface.is_doubled(vertex));
        let charts = Charts::find(surface, self, &places);
        let collapse = |protected: &[bool]| {
            let flags = |(vertex, &is_locked): (usize, &bool)| match (is_locked, protected.get(vertex)) {
                (true, _) => SimplifyVertex::Lock,
                (_, Some(true)) => SimplifyVertex::Protect,
                _ => SimplifyVertex::None,
            };
            let flags: Vec<_> = locks.iter().enumerate().map(flags).collect();
            self.collapse_edges(surface, &positions, &flags, target, finds_folds)
        };

        // A vertex on a seam moves only along it, for as long as that saves enough.
        let (mut indices, mut error) = collapse(charts.as_ref().map_or(&[], |charts| &charts.on_seam));
        if !worthwhile.contains(&(indices.len() / 3)) && charts.is_some() {
            (indices, error) = collapse(&[]);
        }
        if !worthwhile.contains(&(indices.len() / 3)) && self.triangle_count() > MIN_TO_CLUSTER {
            // Clustering ignores topology, so it goes on where no edge can collapse.
            let points = adapter(&positions);
            indices =
                meshopt::simplify_sloppy_with_locks(&self.indices, &points, &locks, 3 * target, 1.0, Some(&mut error));
            error *= CLUSTERING_WEIGHT * meshopt::simplify_scale(&points);
        }
        if !worthwhile.contains(&(indices.len() / 3)) {
            return None;
        }
        error *= if moves_border { BORDER_WEIGHT } else { 1.0 };
        error = error.max(lost_extent(&positions, &self.indices, &indices));
        error = error.max(self.thinning(&positions, &places, &indices, moves_border));
        error = error.max(charts.map_or(0.0, |charts| charts.error(&positions, &self.indices, &indices)));
        let vertices = meshopt::optimize_vertex_fetch(&mut indices, &self.vertices);
        Some((Self { vertices, indices }, error))
    }

    fn collapse_edges(
        &self,
        surface: &Surface,
        positions: &[Vec3],
        flags: &[SimplifyVertex],
        target: usize,
        finds_folds: bool,
    ) -> (Vec<u32>, f32) {
        let geometry = surface.geometry;
        // The simplifier multiplies a weight by the width of the six or so triangles around a vertex. A texture
        // slides by the same length however large they are, so its weight divides that out.
        let width = (6.0 * areas(positions, &self.indices).sum::<f32>() / target as f32).sqrt().max(1e-9);
        let colors = if geometry.colors.is_empty() { &[][..] } else { &[COLOR_WEIGHT; 4] };
        let uv_weights = surface.uv_sets.iter().flat_map(|(_, length)| [2.0 * length / width; 2]);
        // What a pose moves is a length too.
        let pose_weights = surface.pose_offsets.first().into_iter().flat_map(|_| [1.0 / width; 3]);
        let weights: Vec<f32> =
            [NORMAL_WEIGHT; 3].iter().chain(colors).copied().chain(uv_weights).chain(pose_weights).collect();

        let mut attributes = Vec::with_capacity(weights.len() * self.vertices.len());
        for vertex in self.vertices.iter().map(|&vertex| vertex as usize) {
            attributes.extend(geometry.normals[vertex]);
            attributes.extend(geometry.colors.get(vertex).into_iter().flatten());
            for (set, _) in &surface.uv_sets {
                // Near zero, since the quadrics square them in single precision.
                let ([u, v], [first_u, first_v]) = (set[vertex], set[self.vertices[0] as usize]);
                attributes.extend([u - first_u, v - first_v].map(|it| it.clamp(-1e6, 1e6)));
            }
            if let Some(&offset) = surface.pose_offsets.get(vertex) {
                attributes.extend(offset.to_array());
            }
        }
        let mut options = SimplifyOptions::Permissive | SimplifyOptions::ErrorAbsolute | SimplifyOptions::ErrorClamped;
        options.set(SimplifyOptions::PreserveFolds, finds_folds);
        let mut error = 0.0;
        let indices = meshopt::simplify_with_attributes_and_locks(
            &self.indices,
            &adapter(positions),
            &attributes,
            &weights,
            size_of_val(&weights[..]),
            flags,
            3 * target,
            f32::MAX,
            options,
            Some(&mut error),
        );
        if error < NOISE * meshopt::simplify_scale(&adapter(positions)) {
            let lengths: Vec<f32> = weights.iter().map(|weight| weight * width).collect();
            error = error.min(flat::error(positions, (&attributes, &lengths), &self.indices, &indices));
        }
        (indices, error * (FAINTNESS * (width / error).sqrt()).clamp(1.0, MAX_FAINTNESS))
    }

    /// Thinned foliage is near the original everywhere, yet lighter to look at until it is a few pixels wide.
    fn thinning(&self, positions: &[Vec3], places: &[u32], simplified: &[u32], moves_border: bool) -> f32 {
        let islands = islands(places.len(), renumbered(&self.indices, places));
        let area_by_island = |indices: &[u32]| {
            let mut sums = vec![0.0; islands.len()];
            let owners = indices.iter().step_by(3).map(|&corner| islands[places[corner as usize] as usize] as usize);
            owners.zip(areas(positions, indices)).for_each(|(island, area)| sums[island] += area);
            sums
        };
        let (before, after) = (area_by_island(&self.indices), area_by_island(simplified));
        if !moves_border && before.iter().filter(|&&area| area > 0.0).count() < 2 {
            return 0.0;
        }
        let is_thinned = |(before, after): &(&f32, &f32)| **after < **before * (1.0 - SHRINKING);
        let lost: f32 = before.iter().zip(&after).filter(is_thinned).map(|(before, after)| before - after).sum();
        let share = lost / before.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        THINNING_WEIGHT * share.powi(3) * 0.5 * meshopt::simplify_scale(&adapter(positions))
    }
}

/// How far the patch has drawn back along the axes or its own normal. The simplifier's error is a mean over the
/// area, so it makes light of a spike.
fn lost_extent(positions: &[Vec3], before: &[u32], after: &[u32]) -> f32 {
    let normal = triangles(positions, before).map(area_vector).sum::<Vec3A>().normalize_or_zero();
    let extent = |(least, most): (Vec4, Vec4), position: Vec3| {
        let along = position.extend(normal.dot(position.into()));
        (least.min(along), most.max(along))
    };
    let (least, most) = positions.iter().copied().fold((Vec4::MAX, Vec4::MIN), extent);
    let kept = after.iter().map(|&corner| positions[corner as usize]).fold((Vec4::MAX, Vec4::MIN), extent);
    (kept.0 - least).max(most - kept.1).max_element()
}
