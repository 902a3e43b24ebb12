//! Samples directions into the environment, more often where it is brighter.
//!
//! Only the brightness above the mean counts, since a BRDF's own samples serve well for the rest (Karlik et al. 2019,
//! "MIS Compensation").

use glam::{IVec2, Vec2, Vec3};

/// Every texel has at least this share of the mean as its weight, so that no direction is impossible.
const MIN_WEIGHT: f32 = 0.05;

#[derive(Default)]
pub struct SkyDistribution {
    /// The side of the mip level that this was made from, in texels.
    pub side: u32,
    /// The mean brightness.
    pub threshold: f32,
    /// Takes the brightness above the mean to a pdf, per steradian.
    pub pdf_scale: f32,
    /// The probability of each texel, face by face and in rows.
    probabilities: Vec<f32>,
    /// The texels along a Z curve, which keeps neighbours together, each with the sum of the probabilities up to it.
    cumulative: Vec<(u32, f64)>,
}

impl SkyDistribution {
    /// `brightness` has the sum of the channels of each texel of a cube.
    pub fn new(side: u32, brightness: &[f32]) -> Self {
        let mut sky = Self { side, ..Self::default() };
        let solid_angles: Vec<f32> = (0..side * side).map(|texel| sky.texel_solid_angle(sky.middle(texel))).collect();
        let weighted = |weight: &dyn Fn(f32) -> f32| -> Vec<f32> {
            brightness.iter().zip(solid_angles.iter().cycle()).map(|(&it, angle)| weight(it) * angle).collect()
        };
        let sum = |values: &[f32]| values.iter().map(|&value| f64::from(value)).sum::<f64>() as f32;
        let mean = (sum(&weighted(&|it| it)) / (4.0 * std::f32::consts::PI)).max(1e-20);
        let weights = weighted(&|it| (it - mean).max(0.0) + MIN_WEIGHT * mean);
        (sky.threshold, sky.pdf_scale) = (mean, sum(&weights).recip());
        sky.probabilities = weights.iter().map(|weight| weight * sky.pdf_scale).collect();

        let every_other_bit = |code: u32| (0..16).fold(0, |bits, bit| bits | (code >> bit) & (1 << bit));
        let curve = (0..side.next_power_of_two().pow(2)).map(|code| [code, code >> 1].map(every_other_bit));
        let in_face: Vec<u32> = curve.filter(|&[x, y]| x.max(y) < side).map(|[x, y]| y * side + x).collect();
        let texels = (0..6).flat_map(|face| in_face.iter().map(move |texel| face * side * side + texel));
        let mut total = 0.0;
        sky.cumulative.extend(texels.map(|texel| {
            total += f64::from(sky.probabilities[texel as usize]);
            (texel, total)
        }));
        sky
    }

    /// Stands for a sky that is not known. No direction counts as bright.
    pub fn unknown() -> Self {
        Self { pdf_scale: 0.0, ..Self::new(1, &[1.0; 6]) }
    }

    /// A direction in the cube's space, and its pdf per steradian. Both arguments are evenly spread fractions.
    ///
    /// It falls in a tent about its texel, so the pdf is filtered as the radiance is.
    pub fn sample(&self, choice: f64, within: Vec2) -> (Vec3, f32) {
        let place = self.cumulative.partition_point(|&(_, total)| total <= choice);
        let texel = self.cumulative[place.min(self.cumulative.len() - 1)].0;
        let (face, side) = (texel / self.side.pow(2), self.side as f32);
        let tent = within.map(|it| if it < 0.5 { (2.0 * it).sqrt() - 1.0 } else { 1.0 - (2.0 - 2.0 * it).sqrt() });
        // Mirrored at the face's edges, which is what clamping does to a bilinear filter.
        let point = side - (side - (self.middle(texel) + tent).abs()).abs();

        let (corner, share) = ((point - 0.5).floor().as_ivec2(), (point - 0.5).fract_gl());
        let tap = |step: IVec2| {
            let at = (corner + step).clamp(IVec2::ZERO, IVec2::splat(self.side as i32 - 1)).as_uvec2();
            let weight = (1.0 - step.as_vec2() - share).abs().element_product();
            weight * self.probabilities[((face * self.side + at.y) * self.side + at.x) as usize]
        };
        let probability: f32 = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(tap).iter().sum();
        (direction(face, 2.0 * point / side - 1.0), probability / self.texel_solid_angle(point))
    }

    /// The centre of a texel within its face, in texels.
    fn middle(&self, texel: u32) -> Vec2 {
        Vec2::new((texel % self.side) as f32, (texel / self.side % self.side) as f32) + 0.5
    }

    fn texel_solid_angle(&self, point: Vec2) -> f32 {
        let width = 2.0 / self.side as f32;
        width * width * (point * width - 1.0).extend(1.0).length_recip().powi(3)
    }
}

/// The direction through a point of a face, from -1 to 1 each way, as Vulkan lays a cube out.
fn direction(face: u32, Vec2 { x: s, y: t }: Vec2) -> Vec3 {
    let through = [[1.0, -t, -s], [-1.0, -t, s], [s, 1.0, t], [s, -1.0, -t], [s, -t, 1.0], [-s, -t, -1.0]];
    Vec3::from(through[face as usize]).normalize()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pdf_is_that_of_the_directions_sampled() {
        for side in [1, 5, 8] {
            let brightness: Vec<f32> = (0..6 * side * side).map(|texel| (texel * 7 % 5) as f32).collect();
            let (sky, count) = (SkyDistribution::new(side, &brightness), 1 << 16);
            let estimate = |index: u32| {
                let [choice, x, y, _] = sobol_burley::sample_4d(index, 0, 1);
                let (direction, pdf) = sky.sample(choice.into(), Vec2::new(x, y));
                f64::from(direction.dot(Vec3::new(0.6, 0.0, 0.8)).max(0.0) / pdf)
            };
            // The cosine's integral over a hemisphere.
            let integral = (0..count).map(estimate).sum::<f64>() / f64::from(count);
            assert!((integral / std::f64::consts::PI - 1.0).abs() < 0.01, "{integral} for a side of {side}");
        }
    }
}
