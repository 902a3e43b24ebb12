//! Takes the sun out of a sky. It is too sharp for probes, and lights the scene as a lamp with shadows instead.

use crate::cube::Cube;
use glam::{DVec3, Vec3};
use rayon::prelude::*;

/// A sun lies within this angle of the brightest texel, or within a few texels in a small cube.
const MAX_RADIUS: f32 = 7_f32.to_radians();
/// Its texels are at least this many times brighter than the sky just beyond that.
const MIN_CONTRAST: f32 = 6.0;
/// It has at least this share of all the sky's light.
const MIN_SHARE: f64 = 0.04;
/// A cube of fewer texels a side cannot tell a sun from a bright part of the sky.
const MIN_SIZE: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Sun {
    /// The unit direction toward it.
    pub direction: Vec3,
    /// The angular radius of a disc whose light is spread as widely.
    pub radius: f32,
    /// On a surface that faces it.
    pub irradiance: Vec3,
}

/// If the sky has a sun, paints it over with the sky around it, and returns the light that this removed.
pub fn take_sun(sky: &mut Cube) -> Option<Sun> {
    let (size, width) = (sky.size, 2.0 / sky.size as f32);
    let geometry = |texel: usize| {
        let (direction, length) = Cube::point_in(size, texel, [0.5; 2]).normalize_and_length();
        (direction, f64::from(width * width / length.powi(3)))
    };
    let brightness = |texel: usize| sky.texels[texel].element_sum();
    let peak =
        (0..sky.texels.len()).max_by(|&a, &b| brightness(a).total_cmp(&brightness(b))).filter(|_| size >= MIN_SIZE)?;
    let (axis, inner) = (geometry(peak).0, MAX_RADIUS.max(2.0 * width));
    let angle = |texel: usize| geometry(texel).0.distance(axis);
    let near: Vec<usize> = (0..sky.texels.len()).into_par_iter().filter(|&texel| angle(texel) < 1.5 * inner).collect();
    let (disc, ring): (Vec<usize>, Vec<usize>) = near.into_iter().partition(|&texel| angle(texel) < inner);
    let around = ring.iter().map(|&texel| sky.texels[texel] / ring.len() as f32).sum::<Vec3>();
    let disc =
        Vec::from_iter(disc.into_iter().filter(|&texel| brightness(texel) > MIN_CONTRAST * around.element_sum()));

    let excess = |texel: usize| (sky.texels[texel] - around).max(Vec3::ZERO).as_dvec3() * geometry(texel).1;
    let energy: DVec3 = disc.iter().map(|&texel| excess(texel)).sum();
    let total: f64 = (0..sky.texels.len()).map(|texel| f64::from(brightness(texel)) * geometry(texel).1).sum();
    if energy.element_sum() <= MIN_SHARE * total {
        return None;
    }
    let weighted = || disc.iter().map(|&texel| (geometry(texel), excess(texel).element_sum() / energy.element_sum()));
    let direction = weighted().map(|((direction, _), share)| direction * share as f32).sum::<Vec3>().normalize();
    // A disc's mean squared angle from its middle is half its radius squared. A texel's own is a sixth of its area.
    let spread: f64 =
        weighted().map(|((it, area), share)| (f64::from(it.distance_squared(direction)) - area / 6.0) * share).sum();
    let radius = (2.0 * spread).max(0.0).sqrt() as f32;
    disc.iter().for_each(|&texel| sky.texels[texel] = sky.texels[texel].min(around));
    Some(Sun { direction, radius, irradiance: energy.as_vec3() * (1.0 - radius * radius / 4.0) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f32::consts::PI;

    fn irradiance(sky: &Cube, normal: Vec3) -> Vec3 {
        let term = |(texel, radiance): (usize, &Vec3)| {
            let point = Cube::point_in(sky.size, texel, [0.5; 2]);
            (radiance * point.dot(normal).max(0.0) / point.length_squared().powi(2)).as_dvec3()
        };
        sky.texels.iter().enumerate().map(term).sum::<DVec3>().as_vec3() * 4.0 / (sky.size * sky.size) as f32
    }

    #[test]
    fn a_sky_and_its_sun_have_the_energy_that_the_sky_had() {
        // On a face, on an edge and on a corner of the cube.
        for toward in [Vec3::new(0.2, -0.1, 1.0), Vec3::new(1.0, 0.0, 1.0), Vec3::ONE].map(Vec3::normalize) {
            let (radius, radiance) = (0.04, Vec3::new(900.0, 800.0, 600.0));
            let blue = |direction: Vec3| Vec3::new(0.3, 0.5, 0.9) * (1.0 + 0.5 * direction.z);
            let whole = Cube::from_fn(256, |it| blue(it) + radiance * f32::from(it.distance(toward) < radius));
            let mut sky = whole.clone();
            let sun = take_sun(&mut sky).unwrap();

            assert!(sun.direction.distance(toward) < 1e-3 && (sun.radius / radius - 1.0).abs() < 0.03, "{sun:?}");
            assert!((sun.irradiance / (radiance * PI * radius * radius) - 1.0).abs().max_element() < 0.03, "{sun:?}");
            assert!(sky.texels.iter().all(|texel| texel.z <= 1.35));
            for normal in [toward, Vec3::Z, Vec3::X, Vec3::NEG_Z] {
                let parted = irradiance(&sky, normal) + sun.irradiance * normal.dot(toward).max(0.0);
                assert!((parted / irradiance(&whole, normal) - 1.0).abs().max_element() < 0.005);
            }
        }
    }

    #[test]
    fn a_glow_a_spark_and_a_black_sky_are_no_suns() {
        let skies: [fn(Vec3) -> f32; 3] =
            [|it| 0.3 + 6.0 * (20.0 * (it.z - 1.0)).exp(), |it| 1.0 + 50.0 * f32::from(it.z > 0.9998), |_| 0.0];
        for sky in skies {
            assert!(take_sun(&mut Cube::from_fn(128, |direction| Vec3::splat(sky(direction)))).is_none());
        }
    }
}
