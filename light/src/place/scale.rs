//! Finds the scale of a scene, and where it has detail that a large cell's own samples would miss.

use super::openness::{self, Walk};
use crate::monitor::{Cancelled, Monitor};
use crate::sampling::{Random, cosine_direction, r2};
use crate::trace::{Areas, Hit, Point, Ray, Tracer, material_of};
use glam::{Vec2, Vec3A};

const RAYS: usize = 6;
/// This share of the light that passes between surfaces goes no farther than a room's length.
const ROOM_QUANTILE: f64 = 0.75;

/// A point on a surface that light can reach.
pub struct Seed {
    pub position: Vec3A,
    /// To other surfaces, along cosine-weighted rays.
    pub distances: [f32; RAYS],
}

pub struct Scale {
    /// The typical distance between surfaces that face each other: a few metres in a house, and centimetres in a teacup.
    pub room: f32,
    pub seeds: Vec<Seed>,
}

pub fn measure(tracer: &Tracer, seed_count: u32, monitor: Monitor) -> Result<Scale, Cancelled> {
    let Some(bounds) = tracer.bounds() else { return Ok(Scale { room: 1.0, seeds: Vec::new() }) };
    // By the root of their area, a house gets a fair share of the seeds beside the plain that it stands on.
    let areas = Areas::new(tracer.scene, |_| true, |_, area| area.sqrt());
    let sow = |&index: &u32| {
        let mut random = Random::new([index]);
        let hit = areas.sample(r2(index, Vec2::splat(0.3)))?;
        let (point, two_sided) = (Point::of(tracer.scene, &hit), material_of(tracer.scene, &hit).two_sided);
        let point = if two_sided && random.share() < 0.5 { point.flipped() } else { point };
        let origin = tracer.above(&point);
        let is_lit = matches!(openness::walk(tracer, origin, point.face, &mut random), Walk::FoundLight);
        let density = |hit: &Hit| areas.pdf(hit) * if material_of(tracer.scene, hit).two_sided { 0.5 } else { 1.0 };
        let span = |_| {
            let ray = Ray { origin, direction: cosine_direction(point.face, random.pair()) };
            let Some(end) = tracer.first_wall(&ray, f32::INFINITY) else { return (f32::INFINITY, 0.0) };
            // The same span could have been found from either end, so the two are weighed by the balance heuristic.
            (end.hit.distance, f64::from(!end.is_back) / f64::from(areas.pdf(&hit) + density(&end.hit)))
        };
        let spans: [(f32, f64); RAYS] = std::array::from_fn(span);
        is_lit.then_some((origin, spans))
    };
    let sown: Vec<_> = monitor.map(&Vec::from_iter(0..seed_count), sow)?.into_iter().flatten().collect();

    let mut spans: Vec<_> = sown.iter().flat_map(|seed| seed.1).filter(|span| span.1.is_normal()).collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = ROOM_QUANTILE * spans.iter().map(|span| span.1).sum::<f64>();
    let quantile = spans.iter().find(|span| {
        left -= span.1;
        left <= 0.0
    });
    let size = bounds.size().max_element();
    let seed = |(position, spans): (_, [(f32, f64); RAYS])| Seed { position, distances: spans.map(|span| span.0) };
    Ok(Scale {
        room: quantile.map_or(size / 2.0, |span| span.0).max(size * 1e-4),
        seeds: sown.into_iter().map(seed).collect(),
    })
}
