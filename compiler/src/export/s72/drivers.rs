//! Animation. Splines become dense linear keys, and visibility becomes a scale of 0 or 1.

use super::Exporter;
use crate::scene::{Channel, Driver, Interpolation, Scene};
use crate::spatial::sweep::time_span;
use glam::Vec4;
use s72_pak::Run;
use std::collections::HashMap;

/// How far linear keys may stray from a spline, as a share of the distance that it spans.
const TOLERANCE: f32 = 1e-4;
/// The most keys for one segment of a spline.
const MAX_STEPS: usize = 256;

/// A node's drivers, of which there is at most one for each channel.
pub type NodeDrivers<'a> = Vec<&'a Driver>;

pub fn by_node(scene: &Scene) -> HashMap<usize, NodeDrivers<'_>> {
    let mut nodes: HashMap<usize, NodeDrivers> = HashMap::new();
    for driver in &scene.drivers {
        let drivers = nodes.entry(driver.node).or_default();
        drivers.retain(|earlier| earlier.channel != driver.channel);
        drivers.push(driver);
    }
    nodes
}

/// The times of the scene's first key and of its last.
pub fn span(scene: &Scene) -> [f32; 2] {
    time_span(scene.drivers.iter().map(|driver| &driver.times[..])).unwrap_or_default()
}

impl Exporter<'_> {
    pub(super) fn add_driver(&mut self, driver: &Driver, node: &str) {
        let (times, mut values) = match driver.interpolation {
            Interpolation::CUBIC => resample(driver),
            _ => (driver.times.clone(), driver.values.clone()),
        };
        let channel = match driver.channel {
            Channel::TRANSLATION => "translation",
            Channel::ROTATION => {
                let unit = |key: &mut [f32; 4]| *key = Vec4::from(*key).normalize_or(Vec4::W).into();
                values.as_chunks_mut().0.iter_mut().for_each(unit);
                "rotation"
            }
            Channel::VISIBILITY => {
                values = values.iter().flat_map(|&value| [f32::from(value >= 0.5); 3]).collect();
                "scale"
            }
            _ => "scale",
        };
        let interpolation = match (driver.interpolation, driver.channel) {
            (Interpolation::STEP, _) | (_, Channel::VISIBILITY) => "STEP",
            (Interpolation::SLERP | Interpolation::CUBIC, Channel::ROTATION) => "SLERP",
            _ => "LINEAR",
        };
        self.add_named("DRIVER", &format!("{node}-{channel}"), |object| {
            let target = object.with("node", node).with("channel", channel);
            target.with("times", times).with("values", values).with("interpolation", interpolation)
        });
    }
}

/// The times and values of linear keys that follow a spline.
fn resample(driver: &Driver) -> (Vec<f32>, Vec<f32>) {
    let (width, mut floats) = (driver.channel.width(), Vec::new());
    let [times, values] = [&driver.times, &driver.values].map(|list| Run::append(&mut floats, list.iter().copied()));
    let spline = s72_pak::Driver { channel: driver.channel, interpolation: driver.interpolation, times, values };
    let at = |time: f32| Vec4::from(spline.sample(&floats, time));

    let mut keys = Vec::new();
    for &[start, end] in driver.times.array_windows().filter(|[start, end]| start < end) {
        // Where the next segment starts elsewhere, sampling at `end` would give that start.
        let sample = |share: f32| {
            let time = if share == 1.0 { end } else { start + (end - start) * share };
            (time, at(time.min(end.next_down())))
        };
        // A chord's error falls with the square of its length, so second differences on a coarse grid size them all.
        let coarse = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| sample(share).1);
        let bend = coarse.array_windows().map(|&[a, b, c]| (a - 2.0 * b + c).length()).fold(0.0, f32::max);
        let reach = coarse.iter().map(|value| value.distance(coarse[0])).fold(f32::MIN_POSITIVE, f32::max);
        let steps = ((4.0 * (bend / (4.0 * TOLERANCE * reach)).sqrt()).ceil() as usize).clamp(1, MAX_STEPS);
        let continues =
            keys.last().is_some_and(|&(_, last): &(f32, Vec4)| last.distance(coarse[0]) <= TOLERANCE * reach);
        keys.truncate(keys.len() - usize::from(continues));
        keys.extend((0..=steps).map(|step| sample(step as f32 / steps as f32)));
    }
    if keys.is_empty() {
        keys.push((driver.times[0], at(driver.times[0])));
    }
    let values = keys.iter().flat_map(|(_, value)| value.to_array().into_iter().take(width)).collect();
    (keys.iter().map(|&(time, _)| time).collect(), values)
}
