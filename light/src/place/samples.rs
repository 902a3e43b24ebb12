//! Samples the surfaces in and around a cell, and finds which of the samples see each other.
//!
//! Surfaces are found by rays, so a cell costs the same however many triangles or instances it holds.

use super::partition::{Set, members};
use super::{Cell, Purpose};
use crate::sampling::{Random, cap_direction, cosine_direction};
use crate::scene::Emits;
use crate::trace::{Hit, Point, Ray, Tracer, material_of};
use glam::{Vec2, Vec3A};

/// Samples come from this far around a cell, in cells, so that a sliver of a room inside it is part of a larger piece.
const MARGIN: f32 = 0.25;
/// The rays along each axis form a square of this side.
const LINES: usize = 5;
const MAX_SURFACE_SAMPLES: usize = 72;
const FREE_SAMPLES: usize = 16;
/// How far an anchor stands off its surface, in cells.
const ANCHOR_HEIGHT: f32 = 0.25;
/// A gap that is narrower than this, in cells, counts as shut.
const MIN_OPENING: f32 = 0.15;
/// How many groups a new sample looks for.
const MAX_TRIES: usize = 4;

#[derive(Clone, Copy)]
pub struct Sample {
    /// Just above its surface. Its normals are zero if it is in free space.
    pub point: Point,
    /// A point in free space that sees it. Two samples of a convex object do not see each other, but their anchors do.
    pub anchor: Vec3A,
    pub instance: Option<u32>,
}

impl Sample {
    fn free(position: Vec3A) -> Self {
        Self { point: Point { position, face: Vec3A::ZERO, normal: Vec3A::ZERO }, anchor: position, instance: None }
    }

    /// Cosine-weighted on a surface, and even over the sphere in free space.
    pub fn random_ray(&self, random: &mut Random) -> Ray {
        let direction = match self.instance {
            Some(_) => cosine_direction(self.point.face, random.pair()),
            None => cap_direction(Vec3A::Z, 2.0, random.pair()),
        };
        Ray { origin: self.point.position, direction }
    }
}

/// `witness` is a point on a surface in the cell, which stands for whatever is too thin for the rays to find.
///
/// Also returns the place in the cell and the normal of each point that was found on a surface.
pub fn find(
    tracer: &Tracer,
    cell: &Cell,
    purpose: Purpose,
    witness: Option<Hit>,
    random: &mut Random,
) -> (Vec<Sample>, Vec<(Vec3A, Vec3A)>) {
    let (bounds, side) = (cell.bounds(MARGIN), cell.side * (1.0 + 2.0 * MARGIN));
    let mut hits = Vec::new();
    for (axis, line) in (0..3).flat_map(|axis| (0..LINES * LINES).map(move |line| (axis, line))) {
        let across = (Vec2::new((line % LINES) as f32, (line / LINES) as f32) + random.pair()) * (side / LINES as f32);
        let origin = bounds.min + Vec3A::AXES[(axis + 1) % 3] * across.x + Vec3A::AXES[(axis + 2) % 3] * across.y;
        tracer.crossings(&Ray { origin, direction: Vec3A::AXES[axis] }, side, &mut hits);
    }
    hits.extend(witness.filter(|_| hits.len() < LINES * LINES / 2));
    hits.retain(|hit| material_of(tracer.scene, hit).emits != Emits::Albedo);
    let sides = |hit: Hit| {
        [(hit, false), (hit, true)].into_iter().take(1 + usize::from(material_of(tracer.scene, &hit).two_sided))
    };
    let mut sides: Vec<_> = hits.into_iter().flat_map(sides).collect();
    random.thin(&mut sides, MAX_SURFACE_SAMPLES);

    let mut walls = Vec::new();
    let on_surface = |(hit, is_back): (Hit, bool)| {
        let point = Point::of(tracer.scene, &hit);
        let point = if is_back { point.flipped() } else { point };
        let (ray, reach) =
            (Ray { origin: tracer.above(&point), direction: point.face }, 2.0 * ANCHOR_HEIGHT * cell.side);
        let anchor = ray.at(0.5 * tracer.first_wall(&ray, reach).map_or(reach, |end| end.hit.distance));
        walls.push((cell.local(point.position), point.face));
        match purpose {
            Purpose::Surfaces => {
                Sample { point: Point { position: ray.origin, ..point }, anchor, instance: Some(hit.instance) }
            }
            Purpose::Space => Sample::free(anchor),
        }
    };
    let mut samples: Vec<Sample> = sides.into_iter().map(on_surface).collect();
    if purpose == Purpose::Space {
        // One in each octant of the cell comes first, and the rest lie anywhere around it.
        let free = (0..FREE_SAMPLES).map(|index| {
            let jitter = Vec3A::new(random.share(), random.share(), random.share());
            let in_octant = (crate::field::corner_offset(index).as_vec3a() + jitter) / 2.0;
            Sample::free(if index < 8 { cell.corner + in_octant * cell.side } else { bounds.min + jitter * side })
        });
        samples.splice(0..0, free);
    }
    (samples, walls)
}

/// Whether more than a crack joins two points of a cell of this side. Artists' walls seldom meet exactly.
pub fn is_open(tracer: &Tracer, from: Vec3A, to: Vec3A, side: f32) -> bool {
    let sees_beside = |across: Vec3A| {
        [MIN_OPENING, -MIN_OPENING]
            .into_iter()
            .any(|shift| tracer.sees(from + across * (shift * side), to + across * (shift * side)))
    };
    tracer.sees(from, to) && {
        let (across, down) = (to - from).normalize_or(Vec3A::Z).any_orthonormal_pair();
        sees_beside(across) && sees_beside(down)
    }
}

/// The connected components of the samples, and the pairs of samples that were found not to see each other.
pub fn connect(tracer: &Tracer, samples: &[Sample], side: f32) -> (Vec<Set>, Vec<[usize; 2]>) {
    let (mut groups, mut blocked, mut nearest) = (Vec::<Set>::new(), Vec::new(), Vec::new());
    for (index, sample) in samples.iter().enumerate() {
        let distance = |other: usize| (samples[other].anchor.distance_squared(sample.anchor).to_bits(), other);
        nearest.clear();
        nearest.extend(groups.iter().filter_map(|&group| members(group).map(distance).min()));
        nearest.sort_unstable();
        let mut joined: Set = 1 << index;
        for &(_, other) in nearest.iter().take(MAX_TRIES) {
            // Samples that face each other, or lie in one plane, have no need of a crack to be joined.
            let (from, to) = (sample.anchor, samples[other].anchor);
            let is_before = |it: &Sample, anchor: Vec3A| it.point.face.dot(anchor - it.point.position) > 0.0;
            let is_plain = is_before(sample, to) && is_before(&samples[other], from);
            match if is_plain { tracer.sees(from, to) } else { is_open(tracer, from, to, side) } {
                true => joined |= groups.iter().find(|&group| group >> other & 1 != 0).unwrap_or(&0),
                false => blocked.push([index, other]),
            }
        }
        groups.retain(|group| group & joined == 0);
        groups.push(joined);
    }
    (groups, blocked)
}
