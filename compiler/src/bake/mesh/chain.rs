//! Builds a chain of levels of detail, each of which is the whole mesh.

use super::patch::Patch;
use super::surface::{Surface, areas, triangles};
use crate::spatial::triangle::area_vector;
use glam::Vec3;

/// Finer levels lose too little of their silhouette to be worth vertices of their own.
const MAX_SWOLLEN_TRIANGLES: usize = 512;
/// The least gain in area that is worth them.
const WORTHWHILE_GAIN: f32 = 1.03;
/// Halvings of the range of a swelling, which starts at two radii.
const SWELLING_STEPS: u32 = 10;

/// Indices over a mesh's vertices, and how far they stray from full detail, in the mesh's units.
pub struct Level {
    pub indices: Vec<u32>,
    pub error: f32,
}

#[derive(Default)]
pub struct Chain {
    /// Finest first.
    pub levels: Vec<Level>,
    /// Vertices that are numbered on from the mesh's own. Each is one of those, at another position.
    pub moved: Vec<(u32, [f32; 3])>,
}

impl Chain {
    /// The levels that are coarser than `patch`, which is the whole mesh at `error`, in the surface's units.
    pub fn below(surface: &Surface, patch: &Patch, mut error: f32) -> Self {
        let is_closed = !patch.vertices.iter().any(|&vertex| surface.is_on_border(vertex));
        let full_size = Size::of(&patch.positions(surface), &patch.indices);
        let (mut chain, mut last) = (Self::default(), None);
        while let Some((mut level, step_error)) = last.as_ref().unwrap_or(patch).simplify(surface, |_| false) {
            level.order_for_cache();
            // Each step knows only the level before it, so their errors add.
            error += step_error;
            let indices = match is_closed.then(|| swell(surface, &level, full_size)).flatten() {
                Some(positions) => {
                    let first = (surface.positions.len() + chain.moved.len()) as u32;
                    let moved = positions.into_iter().map(|position| surface.in_mesh_units(position));
                    chain.moved.extend(level.vertices.iter().copied().zip(moved));
                    level.indices.iter().map(|own| first + own).collect()
                }
                None => level.corners(),
            };
            chain.levels.push(Level { indices, error: error * surface.radius });
            last = Some(level);
        }
        chain
    }
}

/// The area of a closed surface, and the volume within it.
#[derive(Clone, Copy)]
struct Size {
    area: f32,
    volume: f32,
}

impl Size {
    fn of(positions: &[Vec3], indices: &[u32]) -> Self {
        let volume = triangles(positions, indices).map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
        Self { area: areas(positions, indices).sum(), volume }
    }
}

/// Moves a coarse level's vertices outward, to make up for the silhouette that cutting corners loses.
///
/// A convex body's mean silhouette is a quarter of its area (Cauchy), so the level swells until it has the area of
/// full detail. Smoothing bumps away loses area and no silhouette, so it also stops at the volume of full detail.
fn swell(surface: &Surface, level: &Patch, full: Size) -> Option<Vec<Vec3>> {
    if level.triangle_count() > MAX_SWOLLEN_TRIANGLES {
        return None;
    }
    let (positions, places) = (level.positions(surface), level.places(surface));
    // Directions are summed by place and not by vertex, so that no seam opens.
    let mut outward = vec![Vec3::ZERO; places.len()];
    for (corners, triangle) in level.indices.chunks(3).zip(triangles(&positions, &level.indices)) {
        let normal = Vec3::from(area_vector(triangle));
        corners.iter().for_each(|&corner| outward[places[corner as usize] as usize] += normal);
    }
    outward.iter_mut().for_each(|direction| *direction = direction.normalize_or_zero());
    let swollen = |by: f32| -> Vec<Vec3> {
        positions.iter().zip(&places).map(|(&position, &place)| position + outward[place as usize] * by).collect()
    };
    let size = |by: f32| Size::of(&swollen(by), &level.indices);

    let least_area = size(0.0).area * WORTHWHILE_GAIN;
    if full.area < least_area {
        return None;
    }
    let swelling = (0..SWELLING_STEPS).fold(0.0, |fits, step| {
        let tried = fits + 0.5_f32.powi(step as i32);
        let Size { area, volume } = size(tried);
        if area <= full.area && volume <= full.volume { tried } else { fits }
    });
    (size(swelling).area > least_area).then(|| swollen(swelling))
}
