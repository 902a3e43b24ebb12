//! Builds the chain of levels of detail, with meshoptimizer's quadric simplifier (Garland and Heckbert 1997).
//!
//! The simplifier's own error is an average, so each level's error is measured afresh against full detail.

use super::Level;
use super::deviation::{GRID, Surface, Vertices, adapter};
use super::silhouette::Silhouette;
use super::weld::select;
use crate::scene::Geometry;
use crate::spatial::triangle::area_vector;
use meshopt::SimplifyOptions;
use s72_pak::Topology;
use std::collections::HashMap;

/// A mesh with no more triangles than this has full detail only.
const SMALL_MESH: usize = 16;
/// The triangles that each level aims for, as a share of the last one's.
const STEP: f32 = 0.4;
/// A level that keeps more than this share is not worth its indices.
const LEAST_STEP: f32 = 0.7;
/// Levels this small are cheap enough to try in two ways.
const FEW_TRIANGLES: usize = 256;
const FEWEST_TRIANGLES: usize = 4;
/// The share of the silhouette that a level may lose for free.
const SILHOUETTE_TOLERANCE: f32 = 0.03;
/// The error, in radii, of losing all of it. Losing half is then put off until the mesh is two pixels wide.
const THINNING_WEIGHT: f32 = 2.0;

/// Takes the mesh's indices for the first level. Coarse levels may append vertices of their own.
pub fn chain(geometry: &mut Geometry, textured: [bool; 2]) -> Vec<Level> {
    let full = Level { indices: std::mem::take(&mut geometry.indices), error: 0.0 };
    let is_simplifiable = geometry.topology == Topology::TRIANGLES && geometry.shapes.is_empty();
    if !is_simplifiable || full.indices.len() <= 3 * SMALL_MESH {
        return vec![full];
    }
    let Some(vertices) = Vertices::new(geometry, &full.indices, textured) else { return vec![full] };
    let drafts = drafts(&vertices, &full.indices);

    let (mut levels, mut order) = (vec![full], (0..geometry.positions.len() as u32).collect::<Vec<_>>());
    let mut moved = Vec::new();
    for Draft { mut indices, inflation, error } in drafts {
        meshopt::optimize_vertex_cache_in_place(&mut indices, vertices.positions.len());
        let mut copies = HashMap::new();
        for index in indices.iter_mut().filter(|_| inflation != 0.0) {
            *index = *copies.entry(*index).or_insert_with(|| {
                order.push(*index);
                moved.push(vertices.in_mesh_units(vertices.inflated(*index, inflation)));
                order.len() as u32 - 1
            });
        }
        levels.push(Level { indices, error: (error + 2.0 * GRID) * vertices.radius });
    }
    select(geometry, &order);
    geometry.positions[order.len() - moved.len()..].copy_from_slice(&moved);
    levels
}

/// A level in the units of [`Vertices`].
struct Draft {
    indices: Vec<u32>,
    /// How far its vertices move outward, to make up for the silhouette that cutting corners loses.
    inflation: f32,
    error: f32,
}

fn drafts(vertices: &Vertices, full: &[u32]) -> Vec<Draft> {
    let (original, silhouette) = (Surface::new(vertices, full, 0.0), Silhouette::new(vertices, full));
    let measure = |(mut indices, estimate): (Vec<u32>, f32)| {
        vertices.refit_normals(&mut indices);
        let (inflation, coverage) = silhouette.best_inflation(&indices);
        // Samples can miss a detail of a large mesh, which the simplifier has seen.
        let unsampled = if original.is_sampled_sparsely() { estimate } else { 0.0 };
        // Thinned foliage is near the original everywhere, yet seems lighter until it is a few pixels wide.
        let thinning = THINNING_WEIGHT * ((coverage - 1.0).abs() - SILHOUETTE_TOLERANCE);
        let floor = unsampled.max(thinning).max(0.0);
        let error = original.deviation(&Surface::new(vertices, &indices, inflation), floor);
        Draft { indices, inflation, error }
    };
    let mut drafts: Vec<Draft> = Vec::new();
    loop {
        let candidates = candidates(vertices, drafts.last().map_or(full, |last| &last.indices));
        let Some(best) = candidates.into_iter().map(measure).min_by(|a, b| a.error.total_cmp(&b.error)) else {
            return drafts;
        };
        drafts.retain(|finer| finer.error < best.error);
        drafts.push(best);
    }
}

/// Ways to simplify `indices` by one step, each with the simplifier's estimate of its error.
fn candidates(vertices: &Vertices, indices: &[u32]) -> Vec<(Vec<u32>, f32)> {
    let triangles = indices.len() / 3;
    let target = ((triangles as f32 * STEP) as usize).max(FEWEST_TRIANGLES);
    let is_progress = |result: &[u32]| (1..=(triangles as f32 * LEAST_STEP) as usize).contains(&(result.len() / 3));
    // With few triangles, holding on to facets and seams can cost more in shape than it saves in attributes.
    let attribute_scales: &[f32] = if target <= FEW_TRIANGLES { &[1.0, 0.01] } else { &[1.0] };
    let collapsed =
        attribute_scales.iter().filter(|_| triangles > target).map(|&it| collapse(vertices, indices, target, it));
    let mut found: Vec<_> = collapsed.filter(|(result, _)| is_progress(result)).collect();
    found.dedup_by(|a, b| a.0 == b.0);
    // Clustering ignores topology, so it goes on where no edge can collapse.
    if found.is_empty() && triangles > SMALL_MESH {
        let clustered = meshopt::simplify_sloppy(indices, &adapter(&vertices.positions), 3 * target, 1.0, None);
        found.extend(is_progress(&clustered).then_some((clustered, 0.0)));
    }
    found
}

/// Collapses edges down to `target` triangles, with the weights of the attributes scaled by `attribute_scale`.
fn collapse(vertices: &Vertices, indices: &[u32], target: usize, attribute_scale: f32) -> (Vec<u32>, f32) {
    // An open edge may meet another mesh, so it stays put for as long as there are triangles to spare.
    let keeps_border = target >= 2 * vertices.on_border.iter().filter(|&&on| on).count();
    let locks: Vec<bool> = vertices.on_border.iter().map(|&on| on && keeps_border).collect();
    let area: f32 = indices.as_chunks().0.iter().map(|&it| area_vector(vertices.corners(it, 0.0)).length() / 2.0).sum();
    let weights: Vec<f32> =
        vertices.simplifier_weights((area / target as f32).sqrt()).map(|it| it * attribute_scale).collect();
    let mut error = 0.0;
    let result = meshopt::simplify_with_attributes_and_locks(
        indices,
        &adapter(&vertices.positions),
        &vertices.attributes,
        &weights,
        size_of_val(&weights[..]),
        &locks,
        3 * target,
        f32::MAX,
        SimplifyOptions::Permissive | SimplifyOptions::ErrorAbsolute,
        Some(&mut error),
    );
    (result, error)
}
