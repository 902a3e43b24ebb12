//! Keyframes, from Kochanek-Bartels splines to the interpolations of a pak.
//!
//! Kochanek and Bartels 1984, "Interpolating Splines with Local Tension, Continuity, and Bias Control", and
//! for rotations Eberly 1999, "Key Frame Interpolation via Splines and Quaternions". A translation or scale is
//! a cubic Hermite spline already, and stays exact. A rotation is sampled.

use super::tokens::{Parsed, Tokens};
use crate::diagnostic::codes;
use crate::scene::{Channel, Interpolation};
use glam::{DQuat, DVec3, Vec3};

/// Radians that a sampled rotation may be off where it is probed: half the 0.05 degrees that the manual promises.
const PROBE_TOLERANCE: f64 = 0.025f64.to_radians();
/// Bounds the keys made for one segment, whatever its tension.
const MAX_HALVINGS: u32 = 10;

/// A driver without its node.
pub struct Track {
    pub channel: Channel,
    pub interpolation: Interpolation,
    pub times: Vec<f32>,
    pub values: Vec<f32>,
}

struct Key<Value> {
    time: f64,
    value: Value,
    tension: f64,
    continuity: f64,
    bias: f64,
}

/// The rotation about `axis`; none if that is zero.
pub fn turn(axis: Vec3, degrees: f32) -> DQuat {
    exp(axis.as_dvec3().normalize_or_zero() * f64::from(degrees).to_radians() / 2.0)
}

pub fn read_track(tokens: &mut Tokens) -> Parsed<Track> {
    let vector = |tokens: &mut Tokens| Ok(tokens.vector()?.as_dvec3());
    if tokens.accept("transl") {
        Ok(vector_track(Channel::TRANSLATION, &read_keys(tokens, vector)?))
    } else if tokens.accept("scale") {
        Ok(vector_track(Channel::SCALE, &read_keys(tokens, vector)?))
    } else if tokens.accept("rot") {
        Ok(rotation_track(&read_keys(tokens, |tokens| Ok(turn(tokens.vector()?, tokens.number()?)))?))
    } else if tokens.accept("visibility") {
        read_visibility(tokens)
    } else {
        Err(tokens.ahead().instead_of("`transl`, `rot`, `scale`, `visibility` or `}`"))
    }
}

fn read_keys<Value>(tokens: &mut Tokens, value: impl Fn(&mut Tokens) -> Parsed<Value>) -> Parsed<Vec<Key<Value>>> {
    let count = tokens.count_of("keys", 4)?;
    tokens.list(count, |tokens| {
        let (time, value) = (tokens.number()?.into(), value(tokens)?);
        let [tension, continuity, bias] = tokens.vector()?.as_dvec3().to_array();
        Ok(Key { time, value, tension, continuity, bias })
    })
}

fn read_visibility(tokens: &mut Tokens) -> Parsed<Track> {
    let mut track = Track::new(Channel::VISIBILITY, Interpolation::STEP);
    for _ in 0..tokens.count_of("keys", 1)? {
        let (token, time) = (tokens.ahead(), tokens.number()?);
        match track.times.last() {
            // Things are visible until the first key, whereas a driver holds its first value.
            None => track.push(time.next_down().into(), [1.0]),
            Some(&latest) if time < latest => {
                return Err(token.fault(codes::scene::OUT_OF_RANGE, format!("the time {time} comes after {latest}")));
            }
            Some(_) => {}
        }
        track.push(time.into(), [f32::from(tokens.number()? != 0.0)]);
    }
    Ok(track)
}

impl Track {
    fn new(channel: Channel, interpolation: Interpolation) -> Self {
        Self { channel, interpolation, times: Vec::new(), values: Vec::new() }
    }

    fn push(&mut self, time: f64, values: impl IntoIterator<Item = f32>) {
        self.times.push(time as f32);
        self.values.extend(values);
    }
}

/// The curve between the middle two of four keys, and the times over which it is in force.
struct Segment<'a, Value> {
    /// The index of `keys[0]` among all the keys of the curve.
    index: usize,
    keys: &'a [Key<Value>],
    from: f64,
    to: f64,
}

/// Real files repeat times and even go back, so each time belongs to the first segment that ends after it.
fn segments<Value>(keys: &[Key<Value>]) -> impl Iterator<Item = Segment<'_, Value>> {
    let (mut reached, last) = (keys[1].time, keys[keys.len() - 2].time);
    keys.windows(4).enumerate().filter_map(move |(index, keys)| {
        let (from, to) = (reached, keys[2].time.min(last));
        reached = reached.max(to);
        (from < to).then_some(Segment { index, keys, from, to })
    })
}

impl<Value> Segment<'_, Value> {
    fn duration(&self) -> f64 {
        self.keys[2].time - self.keys[1].time
    }

    fn parameter(&self, time: f64) -> f64 {
        (time - self.keys[1].time) / self.duration()
    }

    /// The tangents at its start and end, given the three steps from key to key.
    fn tangents(&self, steps: [DVec3; 3]) -> [DVec3; 2] {
        [(0, 1.0), (1, -1.0)].map(|(end, sign)| {
            let Key { tension, continuity, bias, .. } = self.keys[end + 1];
            let before = (1.0 + sign * continuity) * (1.0 + bias) * steps[end];
            let after = (1.0 - sign * continuity) * (1.0 - bias) * steps[end + 1];
            let span = self.keys[end + 2].time - self.keys[end].time;
            if span == 0.0 { DVec3::ZERO } else { self.duration() / span * (1.0 - tension) * (before + after) }
        })
    }
}

fn vector_track(channel: Channel, keys: &[Key<DVec3>]) -> Track {
    // Each is a time, with the velocity before it, the value and the velocity after it.
    let mut knots = vec![(keys[1].time, [DVec3::ZERO, keys[1].value, DVec3::ZERO])];
    for segment in segments(keys) {
        let steps = [0, 1, 2].map(|i| segment.keys[i + 1].value - segment.keys[i].value);
        let [start, end] = segment.tangents(steps);
        let (square, cube) = (3.0 * steps[1] - 2.0 * start - end, start + end - 2.0 * steps[1]);
        for time in [segment.from, segment.to] {
            let u = segment.parameter(time);
            let value = segment.keys[1].value.lerp(segment.keys[2].value, u * u * (3.0 - 2.0 * u))
                + u * (1.0 - u) * ((1.0 - u) * start - u * end);
            let velocity = (start + u * (2.0 * square + 3.0 * u * cube)) / segment.duration();
            match knots.last_mut() {
                Some((at, knot)) if *at == time && knot[1].as_vec3() == value.as_vec3() => knot[2] = velocity,
                _ => knots.push((time, [velocity, value, velocity])),
            }
        }
    }
    let mut track = Track::new(channel, Interpolation::CUBIC);
    for (time, knot) in knots {
        track.push(time, knot.into_iter().flat_map(|vector| vector.as_vec3().to_array()));
    }
    track
}

fn rotation_track(keys: &[Key<DQuat>]) -> Track {
    let mut aligned: Vec<DQuat> = keys.iter().map(|key| key.value).collect();
    for i in 2..keys.len() {
        if aligned[i].dot(aligned[i - 1]) < 0.0 {
            aligned[i] = -aligned[i];
        }
    }
    let mut samples = vec![(keys[1].time, aligned[1])];
    for segment in segments(keys) {
        // BART's own code takes the fourth key as written, and its scenes were made with that.
        let q = [aligned[segment.index], aligned[segment.index + 1], aligned[segment.index + 2], segment.keys[3].value];
        let steps = [0, 1, 2].map(|i| log(q[i].inverse() * q[i + 1]));
        let [start, end] = segment.tangents(steps);
        let inner = [q[1] * exp((start - steps[1]) / 2.0), q[2] * exp((steps[1] - end) / 2.0)];
        let squad = |time: f64| {
            let u = segment.parameter(time);
            arc(arc(q[1], q[2], u), arc(inner[0], inner[1], u), 2.0 * u * (1.0 - u))
        };
        sample_rotation(&mut samples, segment.from, segment.to, squad);
    }
    let mut track = Track::new(Channel::ROTATION, Interpolation::SLERP);
    for (time, rotation) in samples {
        track.push(time, rotation.as_quat().to_array());
    }
    track
}

/// Halves the span until a slerp across each part stays close to `curve`.
fn sample_rotation(samples: &mut Vec<(f64, DQuat)>, from: f64, to: f64, curve: impl Fn(f64) -> DQuat) {
    let is_near = |a: DQuat, b: DQuat, radians: f64| a.dot(b).abs() >= (radians / 2.0).cos();
    let mut reached = (from, curve(from));
    if samples.last().is_none_or(|last| !is_near(last.1, reached.1, 1e-6)) {
        samples.push(reached);
    }
    let mut ends = vec![(to, 0)];
    while let Some((end, halvings)) = ends.pop() {
        let ((start, first), last) = (reached, curve(end));
        let follows = |&u: &f64| is_near(first.slerp(last, u), curve(start + u * (end - start)), PROBE_TOLERANCE);
        // Rounded as it will be stored.
        let middle = f64::from(start.midpoint(end) as f32);
        if halvings == MAX_HALVINGS || middle <= start || middle >= end || [0.2, 0.5, 0.8].iter().all(follows) {
            reached = (end, last);
            samples.push(reached);
        } else {
            ends.extend([(end, halvings + 1), (middle, halvings + 1)]);
        }
    }
}

fn exp(half_turn: DVec3) -> DQuat {
    DQuat::from_scaled_axis(2.0 * half_turn)
}

fn log(rotation: DQuat) -> DVec3 {
    let sine = rotation.xyz().length();
    if sine < 1e-9 { DVec3::ZERO } else { rotation.xyz() * sine.atan2(rotation.w) / sine }
}

/// A slerp that does not choose the shorter way.
fn arc(from: DQuat, to: DQuat, share: f64) -> DQuat {
    from * exp(share * log(from.inverse() * to))
}
