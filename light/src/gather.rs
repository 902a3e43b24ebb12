//! Gathers the light that falls on each surfel.
//!
//! The surfels of a patch learn together where their light comes from, and send more rays that way (Jensen 1995,
//! "Importance Driven Path Tracing using the Photon Map"). They stop when the patch's noise is low enough.

use crate::cube::Cube;
use crate::monitor::{Cancelled, Monitor};
use crate::place::{Layout, Surfel};
use crate::sampling::{GOLDEN, Random, cosine_direction, r2};
use crate::trace::{Cache, Ray, Start, Tracer, kept_above};
use glam::{Vec2, Vec3, Vec3A};
use std::f32::consts::PI;
use std::sync::LazyLock;

/// The guide is a cube of this many bins a side.
const GUIDE_SIZE: usize = 8;
const BINS: usize = 6 * GUIDE_SIZE * GUIDE_SIZE;
/// The sine of a bin's angular radius, at most.
const BIN_RADIUS: f32 = 0.18;
/// Every bin counts as if it also had this share of the mean radiance, so that no light is missed for long.
const GUIDE_FLOOR: f32 = 0.3;
/// The weight of the first round, which has no guide and is the noisiest.
const FIRST_WEIGHT: f32 = 0.4;

/// Each bin's unit direction, and about its solid angle.
static BIN_AXES: LazyLock<Vec<(Vec3A, f32)>> = LazyLock::new(|| {
    let axis = |bin| Vec3A::from(Cube::point_in(GUIDE_SIZE, bin, [0.5; 2])).normalize_and_length();
    (0..BINS).map(axis).map(|(axis, length)| (axis, length.powi(-3))).collect()
});

#[derive(Clone, Copy)]
pub struct Effort {
    /// For each surfel in each round.
    pub rays: usize,
    /// There are at least two.
    pub max_rounds: usize,
    /// The relative standard error of a surfel at which its patch stops.
    pub noise: f32,
}

#[derive(Clone, Copy, Default)]
pub struct Estimate {
    /// What a white Lambertian surface reflects.
    pub light: Vec3,
    /// The relative change of the light for each radian by which the normal tilts.
    pub gradient: Vec3,
    /// The variance of the sum of the light's channels.
    pub variance: f32,
    /// The share of its rays that leave the nook that it is in. What is shut in is seldom seen.
    pub openness: f32,
}

/// A surfel's weighted sums over its rounds.
#[derive(Clone, Copy, Default)]
struct Sums {
    light: Vec3A,
    moment: Vec3A,
    squares: f32,
    open_rays: usize,
}

/// `nook` is the distance within which a surface shuts a surfel in. `pass` makes the random numbers differ.
pub fn gather(
    tracer: &Tracer,
    layout: &Layout,
    cache: &impl Cache,
    effort: Effort,
    (nook, pass): (f32, u32),
    monitor: Monitor,
) -> Result<Vec<Estimate>, Cancelled> {
    let patch = |patch: &std::ops::Range<usize>| {
        let random = Random::new([patch.start as u32, pass]);
        let mut gatherer = Gatherer { tracer, cache, effort, nook, random, guide: Guide::default() };
        gatherer.run(&layout.surfels[patch.clone()])
    };
    Ok(monitor.map(&layout.patches, patch)?.concat())
}

struct Gatherer<'a, C> {
    tracer: &'a Tracer<'a>,
    cache: &'a C,
    effort: Effort,
    nook: f32,
    random: Random,
    guide: Guide,
}

impl<C: Cache> Gatherer<'_, C> {
    fn run(&mut self, surfels: &[Surfel]) -> Vec<Estimate> {
        let (mut sums, mut estimates) = (vec![Sums::default(); surfels.len()], Vec::new());
        let (mut total, mut total_squares) = (0.0, 0.0);
        let is_guided = self.effort.max_rounds > 2;
        for round in 0..self.effort.max_rounds {
            let weight = if round == 0 && is_guided { FIRST_WEIGHT } else { 1.0 };
            let (shift, plan) = (self.random.pair(), (round > 0 && is_guided).then(|| self.guide.plan()));
            for (index, (surfel, sums)) in surfels.iter().zip(&mut sums).enumerate() {
                let round = self.round(surfel, index as u32, shift, plan.as_ref(), &mut sums.open_rays);
                sums.light += round.0 * weight;
                sums.moment += round.1 * weight;
                sums.squares += round.0.element_sum().powi(2) * weight;
            }
            (total, total_squares) = (total + weight, total_squares + weight * weight);
            if round > 0 {
                let rays = (round + 1) * self.effort.rays;
                estimates.clear();
                estimates
                    .extend(surfels.iter().zip(&sums).map(|it| estimate(it.0, it.1, [total, total_squares], rays)));
                let squares: f32 = estimates.iter().map(|it| it.light.element_sum().powi(2)).sum();
                if estimates.iter().map(|it| it.variance).sum::<f32>() <= self.effort.noise.powi(2) * squares {
                    break;
                }
            }
        }
        estimates
    }

    /// The light, and its first moment over the directions. Surfels of rising `index` fill in each other's gaps.
    fn round(
        &mut self,
        surfel: &Surfel,
        index: u32,
        shift: Vec2,
        plan: Option<&[f32; BINS]>,
        open_rays: &mut usize,
    ) -> (Vec3A, Vec3A) {
        let (origin, normal, count) = (Vec3A::from(surfel.position), Vec3A::from(surfel.normal), self.effort.rays);
        let (mut light, mut moment) = (Vec3A::ZERO, Vec3A::ZERO);
        let mut add = |sample: Vec3A, direction: Vec3A| {
            light += sample;
            // The cosine is bounded, so that light from the horizon does not make the gradient noisy.
            moment += direction * (sample.element_sum() / normal.dot(direction).max(0.2));
        };
        let mut guided = plan.map(|plan| Strata::new(plan, normal, count, (shift.x + index as f32 * GOLDEN).fract()));
        for ray in 0..count as u32 {
            let point = r2(index * count as u32 + ray, shift);
            let (direction, weight) = match &mut guided {
                Some(strata) => strata.next(self.random.pair()),
                None => (cosine_direction(normal, point), 1.0),
            };
            if weight > 0.0 {
                let ray = Ray { origin, direction: kept_above(surfel.face.into(), direction) };
                let path = self.tracer.trace(ray, Start::Diffuse(normal), self.cache, &mut self.random);
                self.guide.learn(direction, path.radiance.element_sum());
                *open_rays += usize::from(path.clearance > self.nook);
                add(path.radiance * weight, direction);
            }
            if self.tracer.has_emitters()
                && let Some((sample, direction)) =
                    self.tracer.sample_emitters(origin, normal, point, self.random.bits())
            {
                add(sample, direction);
            }
        }
        (light / count as f32, moment / count as f32)
    }
}

/// `weights` are the sums of the rounds' weights and of their squares.
fn estimate(surfel: &Surfel, sums: &Sums, [total, total_squares]: [f32; 2], rays: usize) -> Estimate {
    let (light, share) = (sums.light / total, total_squares / (total * total));
    let gradient = sums.moment.reject_from_normalized(surfel.normal.into()) / sums.light.element_sum();
    Estimate {
        light: light.into(),
        gradient: if gradient.is_finite() { gradient.clamp_length_max(0.9).into() } else { Vec3::ZERO },
        variance: (sums.squares / total - light.element_sum().powi(2)).max(0.0) * share / (1.0 - share),
        openness: sums.open_rays as f32 / rays as f32,
    }
}

/// For each bin, the sum of the squared radiances that were seen in it, and their number.
struct Guide([(f32, f32); BINS]);

impl Default for Guide {
    fn default() -> Self {
        Self([(0.0, 0.0); BINS])
    }
}

impl Guide {
    fn learn(&mut self, direction: Vec3A, radiance: f32) {
        let bin = &mut self.0[Cube::texel_of(GUIDE_SIZE, direction)];
        *bin = (bin.0 + radiance * radiance, bin.1 + 1.0);
    }

    /// How many rays each bin should get, but for the cosine. The root mean square is what minimises the variance.
    fn plan(&self) -> [f32; BINS] {
        let brightness = self.0.map(|(squares, count)| (squares / count.max(1.0)).sqrt());
        let mean = brightness.iter().sum::<f32>() / self.0.iter().filter(|bin| bin.1 > 0.0).count() as f32;
        // A bin that few rays have tried may yet be bright.
        let floor = |bin: usize| GUIDE_FLOOR + 1.0 / (1.0 + self.0[bin].1);
        let relative = |bin: usize| if mean.is_normal() { brightness[bin] / mean + floor(bin) } else { 1.0 };
        std::array::from_fn(|bin| relative(bin) * BIN_AXES[bin].1)
    }
}

/// Rays at even steps through the bins' cumulative weights.
struct Strata {
    normal: Vec3A,
    weights: [f32; BINS],
    total: f32,
    step: f32,
    bin: usize,
    /// How far into the present bin's weight the next ray is.
    place: f32,
}

impl Strata {
    fn new(plan: &[f32; BINS], normal: Vec3A, count: usize, shift: f32) -> Self {
        let axes = &BIN_AXES[..BINS];
        let weights: [f32; BINS] =
            std::array::from_fn(|bin| plan[bin] * (axes[bin].0.dot(normal) + BIN_RADIUS).max(0.0));
        let total: f32 = weights.iter().sum();
        Self { normal, weights, total, step: total / count as f32, bin: 0, place: shift * total / count as f32 }
    }

    /// A direction, and its cosine over pi and over its pdf.
    fn next(&mut self, point: Vec2) -> (Vec3A, f32) {
        while self.bin < BINS && self.place >= self.weights[self.bin] {
            (self.place, self.bin) = (self.place - self.weights[self.bin], self.bin + 1);
        }
        self.place += self.step;
        let Some(weight) = self.weights.get(self.bin) else { return (self.normal, 0.0) };
        let (direction, length) =
            Vec3A::from(Cube::point_in(GUIDE_SIZE, self.bin, point.into())).normalize_and_length();
        let pdf = weight / self.total * (GUIDE_SIZE * GUIDE_SIZE) as f32 / 4.0 * length.powi(3);
        (direction, direction.dot(self.normal).max(0.0) / (PI * pdf))
    }
}
