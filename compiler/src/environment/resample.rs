//! Changes a cube's size, keeping its energy.

use crate::picture::Cube;
use crate::texture::overlaps;
use glam::Vec3;
use rayon::prelude::*;

/// The middle of a texel on a face that runs from -1 to 1.
pub fn texel_center(texel: usize, size: usize) -> f32 {
    (2 * texel + 1) as f32 / size as f32 - 1.0
}

/// Steradians per unit of a face's area at `(s, t)`.
pub fn solid_angle_density(s: f32, t: f32) -> f32 {
    let distance2 = 1.0 + s * s + t * t;
    1.0 / (distance2 * distance2.sqrt())
}

/// Each new texel is the mean, by solid angle, of what it covers.
pub fn resize(cube: &Cube, size: usize) -> Cube {
    let spans: Vec<Vec<(usize, f32, f32)>> = (0..size)
        .map(|index| {
            overlaps(index, size, cube.size)
                .map(|(source, share)| (source, share, texel_center(source, cube.size)))
                .collect()
        })
        .collect();
    let mut texels = vec![Vec3::ZERO; 6 * size * size];
    texels.par_chunks_mut(size).enumerate().for_each(|(row, out)| {
        let face = &cube.texels[row / size * cube.size * cube.size..];
        for (texel, columns) in out.iter_mut().zip(&spans) {
            let mut total = 0.0;
            for &(y, height, t) in &spans[row % size] {
                for &(x, width, s) in columns {
                    let weight = width * height * solid_angle_density(s, t);
                    (*texel, total) = (*texel + face[y * cube.size + x] * weight, total + weight);
                }
            }
            *texel /= total;
        }
    });
    Cube { size, texels }
}
