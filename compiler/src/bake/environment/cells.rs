//! A quadtree over each face of a cube, whose cells stand for all the light within them.
//!
//! A cell sits at the centre of its energy and not of its area. A small sun is then exactly where
//! it should be at every level, which is what keeps it from smearing or flickering.

use super::resample::{HEADROOM, resize, solid_angle, texel_center};
use crate::scene::Cube;
use glam::Vec3;
use rayon::prelude::*;

/// Cells along a face at the finest level, at least; the narrowest lobe baked spans several.
const FINEST: usize = 256;
/// Smaller sources are cut up to this size, so that their texels are areas and not points.
const COARSEST_SOURCE: usize = 64;

#[derive(Clone, Copy, Default)]
pub struct Cell {
    /// Radiance times solid angle.
    pub energy: Vec3,
    /// Times [`HEADROOM`], which cancels in every mean.
    pub solid_angle: f32,
    /// The direction towards the cell, as a unit vector.
    pub direction: Vec3,
}

struct Layer {
    size: usize,
    /// The angle across a cell in the middle of a face.
    width: f32,
    cells: Vec<Cell>,
}

/// Finest layer first; the last has one cell a face.
pub struct Cells(Vec<Layer>);

impl Cells {
    pub fn new(source: &Cube) -> Self {
        let enlarged = (source.size < COARSEST_SOURCE)
            .then(|| resize(source, source.size * COARSEST_SOURCE.div_ceil(source.size)));
        let cube @ Cube { size, texels } = enlarged.as_ref().unwrap_or(source);
        let width = 2.0 / *size as f32;
        let of_texel = |face: usize, x: usize, y: usize| {
            let (s, t) = (texel_center(x, cube.size), texel_center(y, cube.size));
            let solid_angle = solid_angle(s, t, cube.size) * HEADROOM;
            // Importers may hand over anything, and one NaN would spread to every texel.
            let radiance =
                Some(texels[(face * size + y) * size + x]).filter(|texel| texel.is_finite()).unwrap_or_default();
            Cell {
                energy: radiance.max(Vec3::ZERO) * solid_angle,
                solid_angle,
                direction: Cube::direction(face, s, t) / (1.0 + s * s + t * t).sqrt(),
            }
        };
        let finest = Layer::merge(*size, width, (size / FINEST).max(1), of_texel);
        let coarser = |layer: &Layer| {
            (layer.size > 1).then(|| Layer::merge(layer.size, layer.width, 2, |face, x, y| layer.cell(face, x, y)))
        };
        Self(std::iter::successors(Some(finest), coarser).collect())
    }

    /// Cells that cover the sphere once, less those that `is_unseen` leaves out.
    ///
    /// Both tests get a cell's direction and its angular width, and a cell is split while `is_too_wide`.
    pub fn gather(
        &self,
        is_unseen: impl Fn(Vec3, f32) -> bool,
        is_too_wide: impl Fn(Vec3, f32) -> bool,
        out: &mut Vec<Cell>,
    ) {
        out.clear();
        let mut pending: Vec<[usize; 4]> = (0..6).map(|face| [self.0.len() - 1, face, 0, 0]).collect();
        while let Some([depth, face, x, y]) = pending.pop() {
            let layer = &self.0[depth];
            let cell = layer.cell(face, x, y);
            if is_unseen(cell.direction, layer.width) {
                continue;
            }
            if depth == 0 || !is_too_wide(cell.direction, layer.width) {
                out.push(cell);
                continue;
            }
            let end = |index: usize| (2 * index + 2).min(self.0[depth - 1].size);
            for child_y in 2 * y..end(y) {
                pending.extend((2 * x..end(x)).map(|child_x| [depth - 1, face, child_x, child_y]));
            }
        }
    }
}

impl Layer {
    fn cell(&self, face: usize, x: usize, y: usize) -> Cell {
        self.cells[(face * self.size + y) * self.size + x]
    }

    /// Merges blocks of `factor` by `factor` cells of a finer layer.
    fn merge(
        fine_size: usize,
        fine_width: f32,
        factor: usize,
        fine: impl Fn(usize, usize, usize) -> Cell + Sync,
    ) -> Self {
        let size = fine_size.div_ceil(factor);
        let span = |index: usize| index * factor..((index + 1) * factor).min(fine_size);
        let merged = |index: usize| {
            let (mut sum, mut by_area) = (Cell::default(), Vec3::ZERO);
            for y in span(index / size % size) {
                for x in span(index % size) {
                    let cell = fine(index / (size * size), x, y);
                    sum.energy += cell.energy;
                    sum.solid_angle += cell.solid_angle;
                    sum.direction += cell.direction * cell.energy.max_element();
                    by_area += cell.direction * cell.solid_angle;
                }
            }
            // Scaled first, since the squared length of so dim or so bright a sum may not fit a float.
            let by_energy = (sum.direction / sum.direction.abs().max_element()).try_normalize();
            Cell { direction: by_energy.unwrap_or_else(|| by_area.normalize()), ..sum }
        };
        Self {
            size,
            width: fine_width * factor as f32,
            cells: (0..6 * size * size).into_par_iter().map(merged).collect(),
        }
    }
}
