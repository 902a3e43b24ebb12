//! Finds where moving things can be over the whole animation.
//!
//! Time is cut into steps. Each is posed at its middle, and a bound on how far every node strays from
//! that pose within the step is carried down the hierarchy, so nothing is missed between samples.

use super::max_stretch;
use super::triangle::grown;
use glam::{Affine3A, Mat3A, Quat, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use s72_pak::{
    Bounds, Channel, Driver, Interpolation, Light, NONE, Node, Placement, Pose, Skin, Tables, Transform, optional,
};
use std::sync::{Arc, Mutex, PoisonError};

const MAX_STEPS: usize = 256;
/// Steps times moving things. Larger scenes get fewer steps, and so looser bounds.
const WORK_BUDGET: usize = 1 << 20;
/// The steps are shared out in this many runs. It is fixed, so that the result cannot depend on the threads.
const RUNS: usize = 4;
/// A spline's length is measured along this many chords between keys, and then given a margin.
const SPLINE_CHORDS: usize = 8;
const SPLINE_MARGIN: f32 = 1.25;

/// How far a transform can be from its sampled value.
#[derive(Clone, Copy, Default)]
pub struct MotionBound {
    /// Bounds the change of its origin.
    pub shift: f32,
    /// Bounds the change of the image of any unit vector.
    pub bend: f32,
}

impl MotionBound {
    /// The motion bound of `outer * inner`, where `self` is that of `outer`.
    fn then(self, outer: &Affine3A, inner: &Affine3A, inner_motion_bound: Self) -> Self {
        let stretch = max_stretch(outer.matrix3) + self.bend;
        Self {
            shift: self.shift + self.bend * inner.translation.length() + stretch * inner_motion_bound.shift,
            bend: self.bend * max_stretch(inner.matrix3) + stretch * inner_motion_bound.bend,
        }
    }
}

/// Where something is during one step.
#[derive(Clone, Copy)]
pub struct SweptPose {
    pub world_from: Affine3A,
    pub motion_bound: MotionBound,
}

impl SweptPose {
    /// A box in the world that holds `bounds`, given in the object's own space, all through the step.
    pub fn enclose(&self, bounds: &Bounds) -> Bounds {
        let reach = (bounds.center().abs() + bounds.half_size()).length();
        grown(&bounds.transformed(&self.world_from), self.motion_bound.shift + self.motion_bound.bend * reach)
    }

    /// The pose's axes made orthonormal, keeping the direction of z.
    pub fn axes(&self) -> Mat3A {
        let Mat3A { x_axis, z_axis, .. } = self.world_from.matrix3;
        let z = z_axis.normalize_or(Vec3A::Z);
        let x = x_axis.reject_from_normalized(z).try_normalize().unwrap_or_else(|| z.any_orthonormal_vector());
        Mat3A::from_cols(x, z.cross(x), z)
    }
}

pub struct Sweep {
    /// For each moving instance, a box around everywhere that it goes.
    pub instances: Vec<Bounds>,
    /// For each light, a pose for each step, or just one if it is static.
    pub lights: Vec<Vec<SweptPose>>,
}

impl Sweep {
    pub fn scene_bounds(&self, tables: &Tables) -> Bounds {
        let fixed = tables.cull_nodes.first().map_or(Bounds::EMPTY, |root| root.bounds);
        self.instances.iter().copied().fold(fixed, Bounds::union)
    }
}

/// The last sweep and what it was made from, since most saves of an animated scene leave its motion as it was.
#[derive(Default)]
pub struct LastSweep(Mutex<Option<Arc<KnownSweep>>>);

struct KnownSweep {
    motion: Tables,
    sweep: Arc<Sweep>,
}

impl LastSweep {
    /// Returns what [`sweep`] would, and reuses the last result if the motion is the same.
    pub fn sweep(&self, tables: &Tables) -> Arc<Sweep> {
        if tables.drivers.is_empty() {
            return sweep(tables).into();
        }
        // The sweep is given only this copy, so it cannot depend on what is left out of the comparison.
        let mut motion = tables.clone();
        motion.lights.iter_mut().for_each(|light| *light = Light { placement: light.placement, ..Light::default() });
        (motion.materials, motion.layers, motion.textures, motion.levels, motion.cameras, motion.scene) =
            Default::default();
        let last = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = last().clone().filter(|known| known.motion == motion);
        known.map(|known| known.sweep.clone()).unwrap_or_else(|| {
            let swept = Arc::new(sweep(&motion));
            *last() = Some(Arc::new(KnownSweep { motion, sweep: swept.clone() }));
            swept
        })
    }
}

pub fn sweep(tables: &Tables) -> Sweep {
    let if_static = |placement: &Placement| {
        let swept_pose = SweptPose { world_from: placement.transform.into(), motion_bound: MotionBound::default() };
        if placement.node == NONE { vec![swept_pose] } else { Vec::new() }
    };
    let lights = tables.lights.iter().map(|light| if_static(&light.placement)).collect();
    let mut sweep = Sweep { instances: vec![Bounds::EMPTY; tables.moving_instances.len()], lights };
    let key_times = tables.drivers.iter().map(|driver| &tables.floats[driver.times.range()]);
    // A skin counts as moving even if all of its joints' drivers have turned out to be constant.
    let Some([start, end]) = time_span(key_times).or(tables.skins.first().map(|_| [0.0; 2])) else { return sweep };
    let joints = tables.skins.iter().map(|skin| skin.bounds.count as usize).sum::<usize>();
    let work = tables.nodes.len() + tables.moving_instances.len() + tables.lights.len() + joints;
    let steps = (WORK_BUDGET / work).clamp(1, MAX_STEPS);
    let time = |halves: usize| {
        let share = halves as f32 / (2 * steps) as f32;
        start * (1.0 - share) + end * share
    };

    let runs = RUNS.min(steps);
    let run = |run: usize| {
        // The first step starts early, for a driver that jumps at its very first key.
        let from = |number| if number == 0 { start.next_down() } else { time(2 * number) };
        let numbers = run * steps / runs..(run + 1) * steps / runs;
        sweep_steps(tables, numbers.map(|number| [from(number), time(2 * number + 1), time(2 * number + 2)]))
    };
    for part in (0..runs).into_par_iter().map(run).collect::<Vec<_>>() {
        sweep.instances.iter_mut().zip(part.instances).for_each(|(all, more)| *all = all.union(more));
        sweep.lights.iter_mut().zip(part.lights).for_each(|(all, more)| all.extend(more));
    }
    sweep
}

/// Sweeps only what moves, over steps that each have a start, a middle and an end.
fn sweep_steps(tables: &Tables, steps: impl Iterator<Item = [f32; 3]>) -> Sweep {
    let mut sweep = Sweep {
        instances: vec![Bounds::EMPTY; tables.moving_instances.len()],
        lights: vec![Vec::new(); tables.lights.len()],
    };
    let mut step = Step::default();
    for times in steps {
        step.update(tables, times);
        for batch in tables.batches.iter().filter(|batch| batch.is_moving()) {
            let bounds = &tables.meshes[batch.mesh as usize].bounds;
            for index in batch.instances.range() {
                let swept = step.swept_pose(&tables.moving_instances[index]).enclose(bounds);
                sweep.instances[index] = sweep.instances[index].union(swept);
            }
        }
        // The rest pose stays within the bounds too, for a player that shows no other.
        for skin in &tables.skins {
            let posed = step.enclose_skin(tables, skin);
            let from_world = Affine3A::from(tables.skeletons[skin.skeleton as usize].instance_from_world);
            for index in tables.batches[skin.batch as usize].instances.range() {
                let swept = step.swept_pose(&placed(&tables.moving_instances[index], from_world)).enclose(&posed);
                sweep.instances[index] = sweep.instances[index].union(swept);
            }
        }
        for (light, swept_poses) in tables.lights.iter().zip(&mut sweep.lights).filter(|it| it.0.placement.node != NONE)
        {
            swept_poses.push(step.swept_pose(&light.placement));
        }
    }
    sweep
}

#[derive(Default)]
struct Step {
    pose: Pose,
    /// A bound on the motion of each node during the step.
    motion_bound: Vec<MotionBound>,
}

impl Step {
    fn update(&mut self, tables: &Tables, [from, middle, to]: [f32; 3]) {
        self.pose.update(tables, middle);
        let sample = |driver: &Driver| {
            let [from, middle, to] =
                [from, middle, to].map(|time| (time, Vec4::from(driver.sample(&tables.floats, time))));
            let stray = travel(driver, &tables.floats, from, middle).max(travel(driver, &tables.floats, middle, to));
            (middle.1.truncate(), stray)
        };
        let samples: Vec<(Vec3, f32)> = tables.drivers.iter().map(sample).collect();
        self.motion_bound.clear();
        for node in &tables.nodes {
            let (local, local_motion_bound) = local_motion(node, &samples);
            let base = self.swept_pose(&node.base);
            self.motion_bound.push(base.motion_bound.then(&base.world_from, &local, local_motion_bound));
        }
    }

    /// A box around where the joints take a skin's vertices, in the world.
    fn enclose_skin(&self, tables: &Tables, skin: &Skin) -> Bounds {
        let joints = &tables.joints[tables.skeletons[skin.skeleton as usize].joints.range()];
        let boxes = tables.joint_bounds[skin.bounds.range()].iter().map(|it| {
            // Measured from its own middle, since the mesh's origin may be far from the joint.
            let middle = placed(&joints[it.joint as usize], Affine3A::from_translation(it.bounds.center()));
            self.swept_pose(&middle).enclose(&Bounds::around([-it.bounds.half_size(), it.bounds.half_size()]))
        });
        boxes.fold(Bounds::EMPTY, Bounds::union)
    }

    fn swept_pose(&self, placement: &Placement) -> SweptPose {
        let carried = |node: usize| {
            let carrier = self.pose.world_from(&Placement { transform: Transform::IDENTITY, ..*placement });
            self.motion_bound[node].then(&carrier, &placement.transform.into(), MotionBound::default())
        };
        SweptPose {
            world_from: self.pose.world_from(placement),
            motion_bound: optional(placement.node).map(carried).unwrap_or_default(),
        }
    }
}

/// The placement of something that is at `inner` within `outer`.
fn placed(outer: &Placement, inner: Affine3A) -> Placement {
    Placement { transform: (Affine3A::from(outer.transform) * inner).into(), ..*outer }
}

/// A node's own transform without its rotation, which changes no length, and the motion bound of the whole.
fn local_motion(node: &Node, samples: &[(Vec3, f32)]) -> (Affine3A, MotionBound) {
    let channel = |channel: Channel, rest: [f32; 3]| {
        optional(node.drivers[channel.0 as usize]).map_or((rest.into(), 0.0), |driver| samples[driver])
    };
    let (translation, shift) = channel(Channel::TRANSLATION, node.translation);
    let (scale, growth) = channel(Channel::SCALE, node.scale);
    let (_, angle) = channel(Channel::ROTATION, [0.0; 3]);
    // No turn moves a unit vector by more than its angle, or than 2.
    let bend = angle.min(2.0) * Vec3A::from(scale).abs().max_element() + growth;
    (Affine3A::from_scale_rotation_translation(scale, Quat::IDENTITY, translation), MotionBound { shift, bend })
}

/// The length of the path that a driver's value takes between two times, given with its values then; radians for a rotation.
fn travel(driver: &Driver, floats: &[f32], (from, first): (f32, Vec4), (to, last): (f32, Vec4)) -> f32 {
    let times = &floats[driver.times.range()];
    let keys = &times[times.partition_point(|&key| key <= from)..times.partition_point(|&key| key <= to.max(from))];
    let (chords, margin) =
        if driver.interpolation == Interpolation::CUBIC { (SPLINE_CHORDS, SPLINE_MARGIN) } else { (1, 1.0) };
    let (mut length, mut time, mut value) = (0.0, from, first);
    // Each key is also approached from just before, since two keys at one time make a jump.
    for stop in keys.iter().flat_map(|key| [key.next_down(), *key]).chain([to]) {
        for chord in 1..=chords {
            let at = if chord == chords { stop } else { time + (stop - time) * chord as f32 / chords as f32 };
            let next = if at == to { last } else { Vec4::from(driver.sample(floats, at)) };
            length += distance(driver, value, next);
            value = next;
        }
        time = stop;
    }
    length * margin
}

fn distance(driver: &Driver, a: Vec4, b: Vec4) -> f32 {
    if driver.channel != Channel::ROTATION {
        return a.distance(b);
    }
    // Only a plain mix of quaternions takes the long way round.
    let shortest = matches!(driver.interpolation, Interpolation::SLERP | Interpolation::STEP);
    let chord = if shortest { a.distance(b).min(a.distance(-b)) } else { a.distance(b) };
    4.0 * (chord / 2.0).min(1.0).asin()
}

/// The first and last time in any of these rising lists.
pub fn time_span<'a>(lists: impl Iterator<Item = &'a [f32]>) -> Option<[f32; 2]> {
    lists.filter_map(|times| Some([*times.first()?, *times.last()?])).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}
