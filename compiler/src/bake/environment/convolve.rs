//! Convolves a cube with the GGX lobe, by quadrature over cells that grow with distance from the lobe.
//!
//! With the view along the normal and the reflected ray, the weight of light from `L` is
//! `D(h) * NoL`. With `c = NoL`, `NoH^2 = (1 + c) / 2`, so up to a constant the weight is
//!
//! ```text
//! c / ((1 - c) (1 - alpha^2) / 2 + alpha^2)^2
//! ```
//!
//! At `alpha = 1` that is `c` alone, which gives irradiance over pi. Nothing is sampled at random, so
//! there are no fireflies; and cells are summed across faces, so there are no seams.

use super::cells::{Cell, Cells};
use super::resample::{resize, texel_center};
use crate::bake::store::Cancel;
use crate::scene::Cube;
use glam::Vec3;
use rayon::prelude::*;

/// Output texels along a side of a tile. A tile shares one list of cells.
const TILE: usize = 8;
/// Texels that are summed side by side.
const LANES: usize = 16;
/// A cell's largest width, over its angle from the tile plus the lobe's own width.
const CELL_WIDTH_PER_ANGLE: f32 = 0.3;
/// In radians, however far away.
const WIDEST_CELL: f32 = 0.2;

pub struct Convolver {
    cells: Cells,
    cancel: Cancel,
}

impl Convolver {
    pub fn new(radiance: &Cube) -> Self {
        Self { cells: Cells::new(radiance), cancel: Cancel::default() }
    }

    /// Once `cancel` is set, the remaining texels are left black.
    pub fn until(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// Irradiance over pi.
    pub fn irradiance(&self, size: usize) -> Cube {
        self.ggx(1.0, size)
    }

    pub fn ggx(&self, roughness: f32, size: usize) -> Cube {
        let alpha = (roughness * roughness).max(2e-3);
        // A lobe narrower than a texel could fall between texels, and lose a sun.
        let fine_size = size * (0.5 / alpha / size as f32).ceil() as usize;
        let cube = self.at_texel_centers(alpha, fine_size);
        if fine_size == size { cube } else { resize(&cube, size) }
    }

    fn at_texel_centers(&self, alpha: f32, size: usize) -> Cube {
        let mut texels = vec![Vec3::ZERO; 6 * size * size];
        let simd = pulp::Arch::new();
        texels.par_chunks_mut(size * size).enumerate().for_each(|(face, texels)| {
            texels.par_chunks_mut(TILE * size).enumerate().for_each_init(Vec::new, |cells, (band, rows)| {
                for left in (0..size).step_by(TILE).take_while(|_| !self.cancel.is_set()) {
                    let normals: [Vec3; TILE * TILE] = std::array::from_fn(|index| {
                        let center = |texel: usize| texel_center(texel.min(size - 1), size);
                        Cube::direction(face, center(left + index % TILE), center(band * TILE + index / TILE))
                            .normalize()
                    });
                    self.gather(&normals, alpha, cells);
                    let sums = simd.dispatch(TileSum { normals: &normals, cells, alpha });
                    for (row, sums) in rows.chunks_mut(size).zip(sums.chunks(TILE)) {
                        row[left..].iter_mut().zip(sums).for_each(|(texel, sum)| *texel = *sum);
                    }
                }
            });
        });
        Cube { size, texels }
    }

    /// Chords stand in for angles. They are shorter, so cells err on the small side.
    fn gather(&self, normals: &[Vec3], alpha: f32, cells: &mut Vec<Cell>) {
        let middle = normals.iter().sum::<Vec3>().normalize();
        let radius = normals.iter().map(|normal| normal.distance(middle)).fold(0.0, f32::max);
        let is_unseen = |direction: Vec3, width: f32| direction.dot(middle) < -(radius + 1.5 * width);
        let is_too_wide = |direction: Vec3, width: f32| {
            let angle = (direction.distance(middle) - radius - 0.5 * width).max(0.0);
            width > WIDEST_CELL.min(CELL_WIDTH_PER_ANGLE * (angle + 2.0 * alpha))
        };
        self.cells.gather(is_unseen, is_too_wide, cells);
    }
}

struct TileSum<'a> {
    normals: &'a [Vec3; TILE * TILE],
    cells: &'a [Cell],
    alpha: f32,
}

impl pulp::WithSimd for TileSum<'_> {
    type Output = [Vec3; TILE * TILE];

    /// Plain arithmetic on arrays, compiled once for each instruction set. Each lane adds in the same
    /// order and nothing is fused, so all give the same bits.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        let alpha2 = self.alpha * self.alpha;
        let slope = 0.5 * (1.0 - alpha2) / alpha2;
        let mut out = [Vec3::ZERO; TILE * TILE];
        for (normals, out) in self.normals.chunks_exact(LANES).zip(out.chunks_exact_mut(LANES)) {
            let [x, y, z]: [[f32; LANES]; 3] =
                std::array::from_fn(|axis| std::array::from_fn(|lane| normals[lane][axis]));
            let [mut red, mut green, mut blue, mut total] = [[0.0_f32; LANES]; 4];
            for &Cell { energy, solid_angle, direction } in self.cells {
                // In a test build, a range is a chain of calls here, and takes most of the bake.
                let mut lane = 0;
                while lane < LANES {
                    let cosine = x[lane] * direction.x + y[lane] * direction.y + z[lane] * direction.z;
                    let root = (1.0 - cosine) * slope + 1.0;
                    let weight = if cosine > 0.0 { cosine } else { 0.0 } / (root * root);
                    red[lane] += weight * energy.x;
                    green[lane] += weight * energy.y;
                    blue[lane] += weight * energy.z;
                    total[lane] += weight * solid_angle;
                    lane += 1;
                }
            }
            for (lane, out) in out.iter_mut().enumerate() {
                *out = Vec3::new(red[lane], green[lane], blue[lane]) / total[lane];
            }
        }
        out
    }
}
