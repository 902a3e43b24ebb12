//! Tells the spaces that people look into from those inside walls and furniture.
//!
//! Back faces alone cannot, since artists' walls are often single sheets and their materials often two-sided.

use crate::sampling::{Random, cosine_direction};
use crate::trace::{Ray, Tracer, material_of};
use glam::{Vec3, Vec3A};

const STEPS: usize = 20;
/// Lamps are looked for at every so many steps.
const LAMP_INTERVAL: usize = 4;

pub enum Walk {
    /// It reached the sky, an emissive surface or the light of a lamp.
    FoundLight,
    /// It did not, and this was the mean length of its steps.
    Shut(f32),
}

/// Bounces a ray at random from a point above a surface, as if every surface were white.
pub fn walk(tracer: &Tracer, mut origin: Vec3A, mut normal: Vec3A, random: &mut Random) -> Walk {
    let mut length = 0.0;
    for step in 0..STEPS {
        let ray = Ray { origin, direction: cosine_direction(normal, random.pair()) };
        let Some(end) = tracer.first_wall(&ray, f32::INFINITY) else { return Walk::FoundLight };
        let material = material_of(tracer.scene, &end.hit);
        let glows = material.emission != Vec3::ZERO || material.emits == crate::scene::Emits::Albedo;
        let is_lit = |random| step % LAMP_INTERVAL == 1 && tracer.sample_lamps(&end.point, random).is_some();
        if !end.is_back && (glows || is_lit(random)) {
            return Walk::FoundLight;
        }
        (origin, normal, length) = (tracer.above(&end.point), end.point.face, length + end.hit.distance);
    }
    Walk::Shut(length / STEPS as f32)
}

/// How much the light may vary across a cell of this side because of a surface at this distance, from 0 to 1.
///
/// A distant surface counts as in Ward et al. 1988, "A Ray Tracing Solution for Diffuse Interreflection". One that is
/// much nearer than the cell is wide bounds a crack, which no number of cells would show.
pub fn occlusion(distance: f32, side: f32) -> f32 {
    2.0 / (distance / side + side / distance)
}
