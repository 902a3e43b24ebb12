//! Random numbers, and the directions that are made from them.
//!
//! Each piece of work seeds its own generator from what it is, so no result depends on the order of the threads.

use glam::{Vec2, Vec3A};
use std::f32::consts::TAU;

/// The fractional part of the golden ratio, whose multiples spread most evenly over 0..1.
pub const GOLDEN: f32 = 0.618_034;

/// SplitMix64 (Steele et al. 2014, "Fast Splittable Pseudorandom Number Generators").
pub struct Random(u64);

impl Random {
    pub fn new(seeds: impl IntoIterator<Item = u32>) -> Self {
        Self(seeds.into_iter().fold(0, |state, seed| Self(state ^ u64::from(seed)).mixed()))
    }

    fn mixed(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    }

    pub fn bits(&mut self) -> u32 {
        (self.mixed() >> 32) as u32
    }

    /// From 0 up to, but never at, 1.
    pub fn share(&mut self) -> f32 {
        (self.bits() >> 8) as f32 / (1 << 24) as f32
    }

    pub fn pair(&mut self) -> Vec2 {
        Vec2::new(self.share(), self.share())
    }

    pub fn below(&mut self, count: usize) -> usize {
        ((u64::from(self.bits()) * count as u64) >> 32) as usize
    }

    /// Keeps `count` of the items, each as likely as any other, in a random order.
    pub fn thin<T>(&mut self, items: &mut Vec<T>, count: usize) {
        for place in 0..count.min(items.len()) {
            let other = place + self.below(items.len() - place);
            items.swap(place, other);
        }
        items.truncate(count);
    }
}

/// Point `index` of Roberts's R2 sequence, which covers the unit square evenly however many are taken.
pub fn r2(index: u32, shift: Vec2) -> Vec2 {
    let fraction = |step: u32| (index.wrapping_mul(step) >> 8) as f32 / (1 << 24) as f32;
    (Vec2::new(fraction(0xc13f_a9a9), fraction(0x91e1_0da6)) + shift).fract()
}

/// The direction whose cosine with the unit `axis` is `cosine`, a share `turn` of the way around it.
fn about(axis: Vec3A, cosine: f32, turn: f32) -> Vec3A {
    let ((x, y), (sin, cos)) = (axis.any_orthonormal_pair(), (TAU * turn).sin_cos());
    (x * cos + y * sin) * (1.0 - cosine * cosine).max(0.0).sqrt() + axis * cosine
}

/// Its pdf is the cosine over pi.
pub fn cosine_direction(normal: Vec3A, point: Vec2) -> Vec3A {
    about(normal, (1.0 - point.x).sqrt(), point.y)
}

/// Its pdf is even over the cap whose rim has the cosine `1 - height`. A height of 2 is the whole sphere.
pub fn cap_direction(axis: Vec3A, height: f32, point: Vec2) -> Vec3A {
    about(axis, 1.0 - height * point.x, point.y)
}

/// Barycentric coordinates that are even over a triangle.
pub fn in_triangle(point: Vec2) -> Vec2 {
    let root = point.x.sqrt();
    Vec2::new(root * (1.0 - point.y), root * point.y)
}

/// Picks among items in proportion to their weights.
#[derive(Default)]
pub struct Distribution {
    sums: Vec<f64>,
}

impl Distribution {
    pub fn new(weights: impl IntoIterator<Item = f32>) -> Self {
        let add = |sum: &mut f64, weight: f32| {
            *sum += f64::from(if weight.is_finite() { weight } else { 0.0 });
            Some(*sum)
        };
        Self { sums: weights.into_iter().scan(0.0, add).collect() }
    }

    pub fn total(&self) -> f32 {
        self.sums.last().map_or(0.0, |&total| total as f32)
    }

    /// The item that `share` falls in, and how far into it. The total must not be zero.
    pub fn pick(&self, share: f32) -> (usize, f32) {
        let target = f64::from(share) * self.sums[self.sums.len() - 1];
        let index = self.sums.partition_point(|&sum| sum <= target).min(self.sums.len() - 1);
        let before = index.checked_sub(1).map_or(0.0, |before| self.sums[before]);
        (index, (((target - before) / (self.sums[index] - before)) as f32).min(1.0 - f32::EPSILON))
    }
}
