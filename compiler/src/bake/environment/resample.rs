//! Changes a cube's size, keeping its energy.

use crate::bake::texture::overlaps;
use crate::scene::Cube;
use glam::Vec3;
use rayon::prelude::*;

/// Scales the terms of a sum over the sphere, so that the largest floats do not overflow it. It rounds nothing.
pub const HEADROOM: f32 = 1.0 / 16.0;

/// The middle of a texel on a face that runs from -1 to 1.
pub fn texel_center(texel: usize, size: usize) -> f32 {
    (2 * texel + 1) as f32 / size as f32 - 1.0
}

/// The solid angle of the texel whose middle is at `(s, t)`, in steradians.
#[inline]
pub fn solid_angle(s: f32, t: f32, size: usize) -> f32 {
    let half = 1.0 / size as f32;
    if size >= 32 {
        // This approximation is within 0.1%, and free of the cancellation that the exact form has for small texels.
        let distance2 = 1.0 + s * s + t * t;
        return 4.0 * half * half / (distance2 * distance2.sqrt());
    }
    let from_center = |x: f32, y: f32| (x * y).atan2((1.0 + x * x + y * y).sqrt());
    let strip = |y: f32| from_center(s + half, y) - from_center(s - half, y);
    strip(t + half) - strip(t - half)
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
                    let weight = width * height * solid_angle(s, t, cube.size) * HEADROOM;
                    (*texel, total) = (*texel + face[y * cube.size + x] * weight, total + weight);
                }
            }
            *texel /= total;
        }
    });
    Cube { size, texels }
}
