//! Fits the probes to the light of the surfels, and filters its noise.
//!
//! Each side of a probe starts as the mean of the surfels that it will light. That blurs, so a few multiplicative
//! corrections follow (Richardson 1972, Lucy 1974), which can never make a probe negative. The filter averages
//! neighbouring probes as far as their difference could be noise (Schied et al. 2017, "Spatiotemporal Variance-Guided
//! Filtering"). Probes are neighbours only within a region, so it never reaches through a wall.

use crate::field::{AmbientCube, Field, corner_weights};
use crate::gather::Estimate;
use crate::monitor::{Cancelled, Monitor};
use crate::place::{Layout, Surfel};
use glam::{Vec3A, Vec4};
use rayon::prelude::*;

const FILTER_PASSES: usize = 4;
const CORRECTIONS: usize = 3;
/// Probes whose difference squared is this many times its variance are not averaged at all.
const EDGE_THRESHOLD: f32 = 16.0;
/// Every corner of a region takes at least this share of each surfel, so that none is left without light.
const MIN_CORNER_WEIGHT: f32 = 0.01;
/// The same for every side of a probe. It only decides a side that no surfel faces.
const MIN_SIDE_WEIGHT: f32 = 1e-6;

/// For each side of a probe, a weighted sum of light, and in w the sum of the weights.
type Sums = [Vec4; 6];

/// Sets each probe to the plain mean of its surfels, which is noisy but loses no light.
pub fn average(layout: &mut Layout, estimates: &[Estimate]) {
    let sums = splat(layout, estimates, |index| estimates[index].light.into());
    set_probes(layout, |probe, side, _| mean(sums[probe][side]));
}

pub fn fit(layout: &mut Layout, estimates: &[Estimate], monitor: Monitor) -> Result<(), Cancelled> {
    let gathered = splat(layout, estimates, |index| estimates[index].light.into());
    let filter = Filter::new(layout, estimates, &gathered);
    let wanted = settled(layout, filter.apply(gathered));
    set_probes(layout, |probe, side, _| mean(wanted[probe][side]));
    for correction in 0..CORRECTIONS {
        monitor.reach(correction as f32 / CORRECTIONS as f32)?;
        hang(layout);
        let shown = |it: &Surfel| layout.field.blend(it.region as usize, it.local.into()).toward(it.normal.into());
        let shown: Vec<Vec3A> = layout.surfels.par_iter().map(shown).collect();
        let shown = settled(layout, filter.apply(splat(layout, estimates, |index| shown[index])));
        set_probes(layout, |probe, side, light| {
            let ratio =
                Vec3A::from_vec4(wanted[probe][side]) / Vec3A::from_vec4(shown[probe][side]).max(Vec3A::splat(1e-30));
            light * ratio.clamp(Vec3A::splat(0.25), Vec3A::splat(1.5))
        });
    }
    hang(layout);
    Ok(())
}

fn mean(sums: Vec4) -> Vec3A {
    Vec3A::from_vec4(sums) / sums.w.max(f32::MIN_POSITIVE)
}

fn set_probes(layout: &mut Layout, light: impl Fn(usize, usize, Vec3A) -> Vec3A + Sync) {
    layout.field.probes.par_iter_mut().enumerate().for_each(|(index, probe)| {
        probe.light = AmbientCube(std::array::from_fn(|side| light(index, side, probe.light.0[side])));
    });
}

/// The probes at a surfel's corners, each with the surfel's weight in it, and the surfel's weight in each side.
fn shares(field: &Field, surfel: &Surfel, estimate: &Estimate) -> (impl Iterator<Item = (usize, f32)>, [f32; 6]) {
    let weight = surfel.weight * (0.02 + estimate.openness.min(0.5)).powi(2);
    let corners = field.regions[surfel.region as usize].into_iter().zip(corner_weights(surfel.local.into()));
    let mut sides = [MIN_SIDE_WEIGHT; 6];
    AmbientCube::sides_of(surfel.normal.into()).into_iter().for_each(|(side, weight)| sides[side] += weight);
    (corners.map(move |(probe, share)| (probe as usize, weight * (share + MIN_CORNER_WEIGHT))), sides)
}

/// Sums the light of each surfel into its probes, turned by its gradient toward each of their sides.
fn splat(layout: &Layout, estimates: &[Estimate], light_of: impl Fn(usize) -> Vec3A) -> Vec<Sums> {
    let mut sums = vec![Sums::default(); layout.field.probes.len()];
    for (index, (surfel, estimate)) in layout.surfels.iter().zip(estimates).enumerate() {
        let ((corners, sides), light) = (shares(&layout.field, surfel, estimate), light_of(index));
        let turned = |side: usize| 1.0 + estimate.gradient[side / 2] * [1.0, -1.0][side % 2];
        let sides: Sums = std::array::from_fn(|side| (light * turned(side)).extend(1.0) * sides[side]);
        for (probe, weight) in corners {
            sums[probe].iter_mut().zip(&sides).for_each(|(sum, side)| *sum += side * weight);
        }
    }
    sums
}

/// Passes the sums of the hanging probes on to the probes that decide their light.
fn settled(layout: &Layout, mut sums: Vec<Sums>) -> Vec<Sums> {
    for hanging in layout.hanging.iter().rev() {
        let own = sums[hanging.probe];
        for (&probe, weight) in layout.field.regions[hanging.region].iter().zip(corner_weights(hanging.local.into())) {
            sums[probe as usize].iter_mut().zip(&own).for_each(|(sum, side)| *sum += side * weight);
        }
    }
    sums
}

fn hang(Layout { field, hanging, .. }: &mut Layout) {
    for hanging in hanging {
        field.probes[hanging.probe].light = field.blend(hanging.region, hanging.local.into());
    }
}

struct Filter {
    /// Where each probe's neighbours start in `neighbours`, and then where the last one's end.
    starts: Vec<usize>,
    /// Each with its weight for each side.
    neighbours: Vec<(u32, [f32; 6])>,
}

impl Filter {
    fn new(layout: &Layout, estimates: &[Estimate], sums: &[Sums]) -> Self {
        let edges_of =
            |&corners: &[u32; 8]| (0..24).map(move |edge| [corners[edge / 3], corners[(edge / 3) ^ (1 << (edge % 3))]]);
        let mut edges: Vec<[u32; 2]> = layout.field.regions.iter().flat_map(edges_of).collect();
        edges.par_sort_unstable();
        edges.dedup();
        let starts =
            (0..=sums.len() as u32).into_par_iter().map(|it| edges.partition_point(|edge| edge[0] < it)).collect();

        let mut variances = vec![[0.0_f64; 6]; sums.len()];
        for (surfel, estimate) in layout.surfels.iter().zip(estimates) {
            let (corners, sides) = shares(&layout.field, surfel, estimate);
            for (probe, weight) in corners {
                for (side, variance) in variances[probe].iter_mut().enumerate() {
                    *variance +=
                        f64::from(weight * sides[side] / sums[probe][side].w).powi(2) * f64::from(estimate.variance);
                }
            }
        }
        let weigh = |edge: &[u32; 2]| {
            let [a, b] = edge.map(|probe| probe as usize);
            let likeness = |side: usize| {
                let difference = (mean(sums[a][side]) - mean(sums[b][side])).abs().element_sum();
                let excess =
                    f64::from(difference).powi(2) / (variances[a][side] + variances[b][side] + f64::MIN_POSITIVE);
                (1.0 - excess as f32 / EDGE_THRESHOLD).max(0.0).powi(2)
            };
            (edge[1], std::array::from_fn(likeness))
        };
        Self { starts, neighbours: edges.par_iter().map(weigh).collect() }
    }

    fn apply(&self, mut sums: Vec<Sums>) -> Vec<Sums> {
        for _ in 0..FILTER_PASSES {
            let filtered = |probe: usize| {
                let (mut total, mut weights) = (sums[probe], [1.0; 6]);
                for (other, likeness) in &self.neighbours[self.starts[probe]..self.starts[probe + 1]] {
                    for side in 0..6 {
                        total[side] += sums[*other as usize][side] * likeness[side];
                        weights[side] += likeness[side];
                    }
                }
                std::array::from_fn(|side| total[side] / weights[side])
            };
            sums = (0..sums.len()).into_par_iter().map(filtered).collect();
        }
        sums
    }
}
