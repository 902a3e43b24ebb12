//! Picks a lamp for a point, about in proportion to the light that each gives it.
//!
//! Many lamps are sorted into a tree, after Conty Estevez and Kulla 2018, "Importance Sampling of Many Lights".

use super::bvh::{Aabb, Ray};
use crate::sampling::{Random, cap_direction};
use crate::scene::{Cone, Lamp, LampShape};
use glam::Vec3A;

/// A group of no more lamps than this is searched one by one.
const LEAF_SIZE: usize = 8;

/// Light from one point of a lamp, if nothing is in the way.
pub struct Arrival {
    pub ray: Ray,
    pub distance: f32,
    /// On the surface, divided by the probability of the choice.
    pub irradiance: Vec3A,
}

pub struct Lamps {
    /// Those whose light is the same at any distance, which no tree can sort.
    distant: Vec<Lamp>,
    local: Option<Group>,
}

struct Group {
    bounds: Aabb,
    power: f32,
    limit: f32,
    members: Members,
}

enum Members {
    Lamps(Vec<Lamp>),
    Halves(Box<[Group; 2]>),
}

impl Lamps {
    pub fn new(lamps: &[Lamp]) -> Self {
        let lit = lamps.iter().copied().filter(|lamp| lamp.color.max_element() > 0.0);
        let (mut local, mut distant): (Vec<_>, Vec<_>) =
            lit.partition(|lamp| matches!(lamp.shape, LampShape::Sphere { falls_off: true, .. }));
        if local.len() <= LEAF_SIZE {
            distant.append(&mut local);
        }
        Self { distant, local: (!local.is_empty()).then(|| Group::new(&mut local)) }
    }

    pub fn sample(&self, position: Vec3A, normal: Vec3A, random: &mut Random) -> Option<Arrival> {
        let (near, probability) = match &self.local {
            Some(group) => group.descend(position, random),
            None => (&[][..], 1.0),
        };
        // Keeps one of the stream, each with a chance in proportion to its light (Chao 1982).
        let (mut kept, mut total) = (None, 0.0);
        for (lamp, probability) in
            self.distant.iter().map(|it| (it, 1.0)).chain(near.iter().map(|it| (it, probability)))
        {
            let mut arrival = arrival(lamp, position, normal, random);
            arrival.irradiance /= probability;
            let weight = arrival.irradiance.element_sum();
            if weight > 0.0 {
                total += weight;
                if kept.is_none() || random.share() * total < weight {
                    kept = Some((arrival, weight));
                }
            }
        }
        kept.map(|(arrival, weight)| Arrival { irradiance: arrival.irradiance * (total / weight), ..arrival })
    }
}

impl Group {
    fn new(lamps: &mut [Lamp]) -> Self {
        let sphere = |lamp: &Lamp| match lamp.shape {
            LampShape::Sphere { center, limit, .. } => (Vec3A::from(center), limit),
            LampShape::Sun { .. } => (Vec3A::ZERO, f32::INFINITY),
        };
        let bounds = Aabb::around(lamps.iter().map(|lamp| sphere(lamp).0));
        let power = lamps.iter().map(|lamp| lamp.color.element_sum()).sum();
        let limit = lamps.iter().map(|lamp| sphere(lamp).1).fold(0.0, f32::max);
        if lamps.len() <= LEAF_SIZE {
            return Self { bounds, power, limit, members: Members::Lamps(lamps.to_vec()) };
        }
        let (axis, middle) = (bounds.size().max_position(), lamps.len() / 2);
        lamps.select_nth_unstable_by(middle, |a, b| sphere(a).0[axis].total_cmp(&sphere(b).0[axis]));
        let (left, right) = lamps.split_at_mut(middle);
        Self { bounds, power, limit, members: Members::Halves(Box::new([Self::new(left), Self::new(right)])) }
    }

    /// A leaf's lamps, and the probability of that leaf.
    fn descend(&self, position: Vec3A, random: &mut Random) -> (&[Lamp], f32) {
        let (mut group, mut probability) = (self, 1.0);
        loop {
            let halves = match &group.members {
                Members::Lamps(lamps) => return (lamps, probability),
                Members::Halves(halves) => halves,
            };
            let [left, right] = halves.each_ref().map(|half| half.importance(position));
            let share = Some(left / (left + right)).filter(|share| share.is_finite()).unwrap_or(0.5);
            let goes_left = random.share() < share;
            group = &halves[usize::from(!goes_left)];
            probability *= if goes_left { share } else { 1.0 - share };
        }
    }

    fn importance(&self, position: Vec3A) -> f32 {
        let Self { bounds, power, limit, .. } = self;
        let is_in_reach = position.clamp(bounds.min, bounds.max).distance(position) < *limit;
        f32::from(is_in_reach) * power
            / position.distance_squared(bounds.center()).max(bounds.size().length_squared() / 4.0)
    }
}

/// As the player has it: the lamp is a disc of even radiance, which gives a facing surface the lamp's irradiance.
fn arrival(lamp: &Lamp, position: Vec3A, normal: Vec3A, random: &mut Random) -> Arrival {
    let (axis, sine, distance, strength) = match lamp.shape {
        LampShape::Sun { direction, radius } => (direction.into(), radius.sin(), f32::INFINITY, 1.0),
        LampShape::Sphere { center, radius, limit, falls_off, cone } => {
            let (axis, distance) = (Vec3A::from(center) - position).normalize_and_length();
            let falloff = (1.0 - (distance / limit).powi(4)).max(0.0) / distance.max(radius).powi(2);
            let strength = if falls_off { falloff } else { 1.0 } * cone.map_or(1.0, |cone| cone_share(&cone, axis));
            (axis, (radius / distance).min(1.0), distance, strength)
        }
    };
    let cosine = (1.0 - sine * sine).sqrt();
    let direction = if sine > 0.0 { cap_direction(axis, sine * sine / (1.0 + cosine), random.pair()) } else { axis };
    let irradiance = Vec3A::from(lamp.color) * (strength * normal.dot(direction).max(0.0) * 2.0 / (1.0 + cosine));
    // A spot is often set into a ceiling, which would hide half of a ball around it.
    let direction = if matches!(lamp.shape, LampShape::Sphere { cone: Some(_), .. }) { axis } else { direction };
    Arrival { ray: Ray { origin: position, direction }, distance: distance * cosine.max(1e-6), irradiance }
}

fn cone_share(cone: &Cone, to_lamp: Vec3A) -> f32 {
    let cosine = (-to_lamp.dot(cone.axis.into())).clamp(-1.0, 1.0);
    match cone.smooth {
        true => ((cosine - cone.outer.cos()) / (cone.inner.cos() - cone.outer.cos()).max(1e-6)).clamp(0.0, 1.0).powi(2),
        false => ((cone.outer - cosine.acos()) / (cone.outer - cone.inner).max(1e-6)).clamp(0.0, 1.0),
    }
}
