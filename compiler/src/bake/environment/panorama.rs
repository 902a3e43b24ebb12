//! Turns a latitude-longitude panorama into a cube.

use super::resample::{solid_angle, texel_center};
use crate::scene::Cube;
use glam::Vec3;
use rayon::prelude::*;
use std::f32::consts::{PI, TAU};

/// The top of the panorama is +z and its middle is +x, with +y to the left of that, as in Blender.
pub fn from_panorama(panorama: &image::Rgb32FImage, size: usize) -> Cube {
    let (width, height) = (i64::from(panorama.width()), i64::from(panorama.height()));
    let texel =
        |x: i64, y: i64| Vec3::from(panorama.get_pixel(x.rem_euclid(width) as u32, y.clamp(0, height - 1) as u32).0);
    let bilinear = |direction: Vec3| {
        let x = (0.5 - direction.y.atan2(direction.x) / TAU) * width as f32 - 0.5;
        let y = direction.truncate().length().atan2(direction.z) / PI * height as f32 - 0.5;
        let (left, top) = (x.floor() as i64, y.floor() as i64);
        let row = |y| texel(left, y).lerp(texel(left + 1, y), x - x.floor());
        row(top).lerp(row(top + 1), y - y.floor())
    };
    // Sampled more finely than the panorama itself, so that a sun of one texel keeps its energy.
    let around = width.max(2 * height) as usize;
    let fine_size = (around / 2).clamp(around.min(1024), 4096).next_multiple_of(size);
    let samples = fine_size / size;
    let mean = |index: usize| {
        let (face, x, y) = (index / (size * size), index % size, index / size % size);
        let (mut sum, mut total) = (glam::DVec3::ZERO, 0.0);
        for sample in 0..samples * samples {
            let [s, t] =
                [x * samples + sample % samples, y * samples + sample / samples].map(|at| texel_center(at, fine_size));
            let weight = f64::from(solid_angle(s, t, fine_size));
            (sum, total) = (sum + bilinear(Cube::direction(face, s, t)).as_dvec3() * weight, total + weight);
        }
        (sum / total).as_vec3()
    };
    Cube { size, texels: (0..6 * size * size).into_par_iter().map(mean).collect() }
}
