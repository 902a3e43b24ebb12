//! Finds the scale of a scene, and where it has detail that a large cell's own samples would miss.

use super::openness::{self, Walk};
use crate::monitor::{Cancelled, Monitor};
use crate::sampling::{Random, cosine_direction, r2};
use crate::scene::Emits;
use crate::trace::{Areas, Hit, Point, Ray, Tracer, material_of};
use glam::{Vec2, Vec3A};

const RAYS: usize = 6;
/// This share of the light that passes between surfaces goes no farther than a room's length.
const ROOM_QUANTILE: f64 = 0.75;
/// A room is at least this share of the scene's size, since floats could not place the cells of a smaller one.
const MIN_ROOM: f32 = 1e-4;
/// A point is indoors if no more than two of this many rays from it get out.
const INDOOR_RAYS: usize = 24;
/// Fewer points than this say too little of the rooms that they are in.
const MIN_INDOOR_SEEDS: usize = 8;
/// Rooms get a scale of their own if the scene's is this many times theirs.
const MIN_SCALE_RATIO: f32 = 3.0;

/// The distance that a ray from a seed went, and its weight, which is 0 if it met nothing.
type Span = (f32, f64);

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
    /// The same distance within about its own length of the `indoors` points. It is less for a hut beside a hill.
    pub small_room: f32,
    pub indoors: Vec<Vec3A>,
}

pub fn measure(tracer: &Tracer, seed_count: u32, monitor: Monitor) -> Result<Scale, Cancelled> {
    let Some(bounds) = tracer.bounds() else {
        return Ok(Scale { room: 1.0, seeds: Vec::new(), small_room: 1.0, indoors: Vec::new() });
    };
    // By the root of their area, a house gets a fair share of the seeds beside the plain that it stands on.
    let areas = Areas::new(
        tracer.scene,
        |it| tracer.scene.materials[it.material as usize].emits != Emits::Albedo,
        |_, area| area.sqrt(),
    );
    let sow = |&index: &u32| {
        let mut random = Random::new([index]);
        let hit = areas.sample(r2(index, Vec2::splat(0.3)))?;
        let (point, two_sided) = (Point::of(tracer.scene, &hit), material_of(tracer.scene, &hit).two_sided);
        let point = if two_sided && random.share() < 0.5 { point.flipped() } else { point };
        let origin = tracer.above(&point);
        let is_lit = matches!(openness::walk(tracer, origin, point.face, &mut random), Walk::FoundLight);
        let density = |hit: &Hit| areas.pdf(hit) * if material_of(tracer.scene, hit).two_sided { 0.5 } else { 1.0 };
        let mut span = || {
            let ray = Ray { origin, direction: cosine_direction(point.face, random.pair()) };
            // An unlit surface is a backdrop, as the sky is.
            let end = tracer.first_wall(&ray, f32::INFINITY);
            let Some(end) = end.filter(|end| material_of(tracer.scene, &end.hit).emits != Emits::Albedo) else {
                return (f32::INFINITY, 0.0);
            };
            // The same span could have been found from either end, so the two are weighed by the balance heuristic.
            (end.hit.distance, f64::from(!end.is_back) / f64::from(areas.pdf(&hit) + density(&end.hit)))
        };
        let spans: [Span; RAYS] = std::array::from_fn(|_| span());
        let all_spans = spans.into_iter().chain(std::iter::repeat_with(span)).take(INDOOR_RAYS);
        is_lit.then(|| (origin, spans, all_spans.filter(|span| span.1 == 0.0).nth(2).is_none()))
    };
    let sown: Vec<_> = monitor.map(&Vec::from_iter(0..seed_count), sow)?.into_iter().flatten().collect();

    let size = bounds.size().max_element();
    let room = typical(sown.iter().flat_map(|seed| seed.1)).unwrap_or(size / 2.0).max(size * MIN_ROOM);
    let indoors = Vec::from_iter(sown.iter().filter(|seed| seed.2));
    let small_room = typical(indoors.iter().flat_map(|seed| seed.1))
        .map(|small| small.max(size * MIN_ROOM))
        .filter(|small| indoors.len() >= MIN_INDOOR_SEEDS && small * MIN_SCALE_RATIO < room);
    let seed = |&(position, spans, _): &(_, [Span; RAYS], _)| Seed { position, distances: spans.map(|span| span.0) };
    Ok(Scale {
        room,
        seeds: sown.iter().map(seed).collect(),
        small_room: small_room.unwrap_or(room),
        indoors: indoors.iter().filter(|_| small_room.is_some()).map(|seed| seed.0).collect(),
    })
}

fn typical(spans: impl Iterator<Item = Span>) -> Option<f32> {
    let mut spans = Vec::from_iter(spans.filter(|span| span.1.is_normal()));
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = ROOM_QUANTILE * spans.iter().map(|span| span.1).sum::<f64>();
    let quantile = spans.iter().find(|span| {
        left -= span.1;
        left <= 0.0
    });
    quantile.map(|span| span.0)
}
