//! The path tracer. It knows nothing of probes, but can end a path at a cache of the light that they hold.
//!
//! It may use `scene`, `cube` and `sampling`.

mod areas;
mod bvh;
mod geometry;
mod lamps;
mod surface;
#[cfg(test)]
mod tests;

pub use areas::Areas;
pub use bvh::{Aabb, Ray};
pub use geometry::Hit;
pub use surface::{Point, material_of};

use crate::sampling::{Random, cosine_direction};
use crate::scene::{Coverage, Emits, Lamp, LampShape, Material, Scene};
use geometry::Geometry;
use glam::{Vec2, Vec3, Vec3A};
use lamps::Lamps;
use std::f32::consts::PI;
use std::ops::ControlFlow;
use surface::{Bsdf, coverage, emission};

/// Russian roulette ends a path before this, unless the surfaces around it are all but white.
const MAX_BOUNCES: usize = 256;
/// A path that carries more than this share of the light always goes on.
const ROULETTE_THROUGHPUT: f32 = 0.5;

/// What a white Lambertian surface at a point reflects of all light but the lamps' own, where that is known.
pub trait Cache: Sync {
    fn at(&self, position: Vec3A, normal: Vec3A) -> Option<Vec3A>;
}

impl<F: Fn(Vec3A, Vec3A) -> Option<Vec3A> + Sync> Cache for F {
    fn at(&self, position: Vec3A, normal: Vec3A) -> Option<Vec3A> {
        self(position, normal)
    }
}

/// Makes every path go on to its end.
pub const NO_CACHE: fn(Vec3A, Vec3A) -> Option<Vec3A> = |_, _| None;

/// What a path starts from.
#[derive(Clone, Copy)]
pub enum Start {
    /// A diffuse surface with this normal, which also calls [`Tracer::sample_emitters`].
    Diffuse(Vec3A),
    /// A mirror, which shows everything but this instance.
    Mirror(Option<u32>),
}

pub struct Path {
    pub radiance: Vec3A,
    /// The length of its first segment, or 0 if that ended on the back of a one-sided surface.
    pub clearance: f32,
}

/// Where a ray ends.
pub struct Landing {
    pub hit: Hit,
    /// It faces the ray.
    pub point: Point,
    /// Whether it is the back of a one-sided surface.
    pub is_back: bool,
}

pub struct Tracer<'a> {
    pub scene: &'a Scene,
    /// How far a ray starts above its surface.
    pub lift: f32,
    geometry: Geometry<'a>,
    lamps: Lamps,
    emitters: Areas<'a>,
}

impl<'a> Tracer<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let geometry = Geometry::new(scene);
        let mean_emission = |material: &Material| {
            let texels = material.emission_map.map_or(&[][..], |map| &scene.textures[map.texture].texels);
            let sum: Vec3 = texels.iter().map(|texel| texel.truncate()).sum();
            let mean = if texels.is_empty() { Vec3::ONE } else { sum / texels.len() as f32 };
            material.emission.dot(mean) * f32::from(material.emits == Emits::Light)
        };
        let emissions: Vec<f32> = scene.materials.iter().map(mean_emission).collect();
        let emitters = Areas::new(
            scene,
            |instance| emissions[instance.material as usize] > 0.0,
            |instance, area| area * emissions[instance.material as usize],
        );
        // Several times the rounding error of the farthest point.
        let lift = geometry.bounds.map_or(0.0, |bounds| bounds.min.abs().max(bounds.max.abs()).max_element() * 3e-6);
        Self { scene, lift, geometry, lamps: Lamps::new(&scene.lamps), emitters }
    }

    /// Around every triangle, if there is one.
    pub fn bounds(&self) -> Option<Aabb> {
        self.geometry.bounds
    }

    pub fn has_emitters(&self) -> bool {
        self.emitters.total_weight() > 0.0
    }

    pub fn above(&self, point: &Point) -> Vec3A {
        point.position + point.face * self.lift
    }

    /// A point on any triangle within `bounds`, if there is one.
    pub fn any_within(&self, bounds: &Aabb) -> Option<Hit> {
        self.geometry.any_within(bounds)
    }

    /// Appends every place at which the ray meets a surface that is not a hole.
    pub fn crossings(&self, ray: &Ray, reach: f32, hits: &mut Vec<Hit>) {
        _ = self.geometry.along(ray, reach, |hit, _| {
            hits.extend((coverage(self.scene, &hit) > 0.0).then_some(hit));
            ControlFlow::Continue(())
        });
    }

    /// The first surface along the ray that stops more than half of the light.
    pub fn first_wall(&self, ray: &Ray, reach: f32) -> Option<Landing> {
        self.first(ray, reach, |hit| coverage(self.scene, hit) > 0.5)
    }

    /// The same at any distance, if the ray passes through the instance `hidden`.
    pub fn first_seen(&self, ray: &Ray, hidden: Option<u32>) -> Option<Landing> {
        self.first(ray, f32::INFINITY, |hit| Some(hit.instance) != hidden && coverage(self.scene, hit) > 0.5)
    }

    /// Whether no such surface lies between two points.
    pub fn sees(&self, from: Vec3A, to: Vec3A) -> bool {
        !self.is_blocked(&Ray { origin: from, direction: to - from }, 1.0, |hit| coverage(self.scene, hit) > 0.5)
    }

    fn first(&self, ray: &Ray, reach: f32, stops: impl Fn(&Hit) -> bool) -> Option<Landing> {
        let mut nearest = None;
        _ = self.geometry.along(ray, reach, |hit, reach| {
            if stops(&hit) {
                (nearest, *reach) = (Some(hit), hit.distance);
            }
            ControlFlow::Continue(())
        });
        let hit = nearest?;
        let point = Point::of(self.scene, &hit);
        let is_behind = point.face.dot(ray.direction) > 0.0;
        let is_back = is_behind && !material_of(self.scene, &hit).two_sided;
        Some(Landing { hit, point: if is_behind { point.flipped() } else { point }, is_back })
    }

    fn is_blocked(&self, ray: &Ray, reach: f32, stops: impl Fn(&Hit) -> bool) -> bool {
        let visit = |hit, _: &mut f32| if stops(&hit) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        self.geometry.along(ray, reach, visit).is_break()
    }

    /// Whether a surface stops this one ray. Each pane of glass decides for itself, and its unseen back never does.
    fn stops(&self, hit: &Hit, ray: &Ray, seed: u32) -> bool {
        let material = material_of(self.scene, hit);
        match material.coverage {
            Coverage::Opaque => true,
            Coverage::Blend if !material.two_sided && Point::of(self.scene, hit).face.dot(ray.direction) > 0.0 => false,
            _ => Random::new([seed, hit.instance, hit.triangle]).share() < coverage(self.scene, hit),
        }
    }

    /// The irradiance from one of the lamps, and the direction toward it. Its mean is that of all of them.
    pub fn sample_lamps(&self, point: &Point, random: &mut Random) -> Option<(Vec3A, Vec3A)> {
        let arrival = self.lamps.sample(self.above(point), point.normal, random)?;
        let casts =
            |hit: &Hit| material_of(self.scene, hit).coverage != Coverage::Blend && coverage(self.scene, hit) > 0.0;
        let is_lit =
            arrival.ray.direction.dot(point.face) > 0.0 && !self.is_blocked(&arrival.ray, arrival.distance, casts);
        is_lit.then_some((arrival.irradiance, arrival.ray.direction))
    }

    /// The irradiance over pi from a point on an emissive surface, and the direction toward it.
    ///
    /// The paths from [`Start::Diffuse`] bring the rest of that light, by the power heuristic (Veach and Guibas 1995).
    pub fn sample_emitters(&self, origin: Vec3A, normal: Vec3A, choice: Vec2, seed: u32) -> Option<(Vec3A, Vec3A)> {
        let hit = self.emitters.sample(choice)?;
        let source = Point::of(self.scene, &hit);
        let (direction, distance) = (source.position - origin).normalize_and_length();
        let (cosine, facing) = (normal.dot(direction), -source.face.dot(direction));
        if cosine <= 0.0 || (facing <= 0.0 && !material_of(self.scene, &hit).two_sided) {
            return None;
        }
        let odds = self.odds(&Hit { distance, ..hit }, facing, cosine);
        let light = emission(self.scene, &hit) * (coverage(self.scene, &hit) * odds / (1.0 + odds * odds));
        let (ray, reach) = (Ray { origin, direction }, distance - self.lift / facing.abs());
        let is_lit = light.element_sum() > 0.0 && !self.is_blocked(&ray, reach, |hit| self.stops(hit, &ray, seed));
        is_lit.then_some((light, direction))
    }

    /// How much likelier a cosine-weighted ray is to reach a point on an emitter than `sample_emitters` is to pick it.
    fn odds(&self, hit: &Hit, facing: f32, cosine: f32) -> f32 {
        cosine / PI * facing.abs() / (self.emitters.pdf(hit) * hit.distance * hit.distance)
    }

    /// The radiance that arrives against the ray, from everything but the lamps themselves.
    pub fn trace(&self, mut ray: Ray, start: Start, cache: &impl Cache, random: &mut Random) -> Path {
        let mut path = Path { radiance: Vec3A::ZERO, clearance: f32::INFINITY };
        let (mut throughput, mut from, mut is_seen) = (Vec3A::ONE, start, matches!(start, Start::Mirror(_)));
        for bounce in 0..MAX_BOUNCES {
            let (seed, hidden) = (random.bits(), if let Start::Mirror(hidden) = start { hidden } else { None });
            let stops = |hit: &Hit| (bounce > 0 || Some(hit.instance) != hidden) && self.stops(hit, &ray, seed);
            let Some(Landing { hit, point, is_back }) = self.first(&ray, f32::INFINITY, stops) else {
                path.radiance += throughput * self.sky(ray.direction, is_seen);
                break;
            };
            if bounce == 0 {
                path.clearance = if is_back { 0.0 } else { hit.distance };
            }
            if is_back {
                break;
            }
            path.radiance += throughput * self.emitted(&hit, &point, &ray, from, is_seen);
            let bsdf = Bsdf::at(self.scene, &hit);
            if bsdf.is_black() {
                break;
            }
            let (origin, to_eye) = (self.above(&point), -ray.direction);
            if let Some((irradiance, to_lamp)) = self.sample_lamps(&point, random) {
                path.radiance += throughput * irradiance * bsdf.under_lamp(point.normal, to_eye, to_lamp);
            }
            let (known, unknown) = match cache.at(origin, point.normal) {
                Some(cached) => (cached, Vec3A::ZERO),
                None => {
                    let emitted = self.sample_emitters(origin, point.normal, random.pair(), seed);
                    (emitted.map_or(Vec3A::ZERO, |light| light.0), bsdf.diffuse)
                }
            };
            path.radiance += throughput * bsdf.diffuse * known;

            let [diffuse, specular] = [unknown, bsdf.specular].map(|color| (throughput * color).max_element());
            let (choice, total) = (random.share(), (diffuse + specular).max(ROULETTE_THROUGHPUT));
            let (direction, weight);
            if choice * total < diffuse {
                (direction, weight) = (cosine_direction(point.normal, random.pair()), unknown * (total / diffuse));
                (from, is_seen) = (Start::Diffuse(point.normal), false);
            } else if choice * total < diffuse + specular {
                let reflected = bsdf.reflect(point.normal, to_eye, random.pair());
                (direction, weight, from) = (reflected.0, reflected.1 * (total / specular), Start::Mirror(None));
            } else {
                break;
            }
            (ray, throughput) = (Ray { origin, direction: kept_above(point.face, direction) }, throughput * weight);
        }
        // One value that has overflowed would spread through every probe.
        Path { radiance: if path.radiance.is_finite() { path.radiance } else { Vec3A::ZERO }, ..path }
    }

    /// `is_seen` is whether the path has met only mirrors since it left one.
    fn emitted(&self, hit: &Hit, point: &Point, ray: &Ray, from: Start, is_seen: bool) -> Vec3A {
        let material = material_of(self.scene, hit);
        match (material.emits, from) {
            (Emits::Light | Emits::Glow, _) if material.emission == Vec3::ZERO => Vec3A::ZERO,
            (Emits::Glow, _) if !is_seen => Vec3A::ZERO,
            (Emits::Light, Start::Diffuse(normal)) => {
                let odds = self.odds(hit, point.face.dot(ray.direction), normal.dot(ray.direction));
                emission(self.scene, hit) * (1.0 - 1.0 / (1.0 + odds * odds))
            }
            _ => emission(self.scene, hit),
        }
    }

    fn sky(&self, direction: Vec3A, is_seen: bool) -> Vec3A {
        let sky = &self.scene.sky;
        let of_sun = |sun: &Lamp| match sun.shape {
            LampShape::Sun { direction: axis, radius } if direction.dot(axis.into()) > radius.cos() => {
                Vec3A::from(sun.color) / (PI * radius.sin().powi(2))
            }
            _ => Vec3A::ZERO,
        };
        let cube = if is_seen { self.backdrop(direction) } else { sky.blurred.along(sky.cube_from_world * direction) };
        cube + sky.wide_suns.iter().map(of_sun).sum::<Vec3A>()
    }

    /// What is seen behind the scene.
    pub fn backdrop(&self, direction: Vec3A) -> Vec3A {
        let sky = &self.scene.sky;
        sky.sharp.along(sky.cube_from_world * direction) + Vec3A::from(sky.background)
    }
}

/// Mirrors a direction that an interpolated normal has sent below its triangle, so that its light is not lost.
pub fn kept_above(face: Vec3A, direction: Vec3A) -> Vec3A {
    direction - face * (2.0 * direction.dot(face).min(0.0))
}
