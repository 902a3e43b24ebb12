//! What the drivers mean: the one evaluation that the compiler fits to and the player draws.

use super::Tables;
use crate::records::{Channel, Driver, Interpolation, Mesh, Placement, optional};
use glam::{Affine3A, Quat, Vec4};

impl Driver {
    /// The driver's value at `time`, in as many components as its channel has; the rest are zero.
    ///
    /// # Panics
    /// If its keys are not in `floats`, which cannot be with the tables of an open [`Pak`](crate::Pak).
    pub fn sample(&self, floats: &[f32], time: f32) -> [f32; 4] {
        let (times, values) = (&floats[self.times.range()], &floats[self.values.range()]);
        let width = self.channel.width();
        let value = |index: usize| {
            let key = &values[index * width..][..width];
            Vec4::from_array(std::array::from_fn(|component| key.get(component).copied().unwrap_or(0.0)))
        };
        let (a, b, t) = bracket(times, time);
        let mixed = match self.interpolation {
            Interpolation::STEP => value(a),
            Interpolation::SLERP if self.channel == Channel::ROTATION => {
                unit_quaternion(value(a)).slerp(unit_quaternion(value(b)), t).into()
            }
            Interpolation::CUBIC => {
                let (span, rest) = (times[b] - times[a], 1.0 - t);
                let ends = value(3 * a + 1).lerp(value(3 * b + 1), t * t * (3.0 - 2.0 * t));
                ends + span * t * rest * (rest * value(3 * a + 2) - t * value(3 * b))
            }
            _ => value(a).lerp(value(b), t),
        };
        if self.channel == Channel::ROTATION { unit_quaternion(mixed).to_array() } else { mixed.into() }
    }
}

impl Mesh {
    /// The two shapes to blend at `time`, and the second one's share.
    pub fn shapes_at(&self, floats: &[f32], time: f32) -> (usize, usize, f32) {
        bracket(&floats[self.shape_times.range()], time)
    }
}

/// The keys on either side of `time`, and how far it is from the first to the second.
fn bracket(times: &[f32], time: f32) -> (usize, usize, f32) {
    match times.partition_point(|&key| key <= time) {
        0 => (0, 0, 0.0),
        next if next == times.len() => (next - 1, next - 1, 0.0),
        next => (next - 1, next, (time - times[next - 1]) / (times[next] - times[next - 1])),
    }
}

fn unit_quaternion(value: Vec4) -> Quat {
    value.try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4)
}

/// Where every driven node stands at one time.
#[derive(Clone, Debug, Default)]
pub struct Pose {
    driven: Vec<[f32; 4]>,
    world_from_node: Vec<Affine3A>,
    visible: Vec<bool>,
}

impl Pose {
    /// The pose at `time`, in seconds.
    pub fn at(tables: &Tables, time: f32) -> Self {
        let mut pose = Self::default();
        pose.update(tables, time);
        pose
    }

    /// Moves to `time`, reusing the memory.
    pub fn update(&mut self, tables: &Tables, time: f32) {
        self.driven.clear();
        self.driven.extend(tables.drivers.iter().map(|driver| driver.sample(&tables.floats, time)));
        self.world_from_node.clear();
        self.visible.clear();
        for node in &tables.nodes {
            let [translation, rotation, scale, visibility] =
                node.drivers.map(|driver| optional(driver).map(|driver| self.driven[driver]));
            let vector =
                |driven: Option<[f32; 4]>, rest: [f32; 3]| driven.map_or(rest.into(), |v| Vec4::from(v).truncate());
            let local = Affine3A::from_scale_rotation_translation(
                vector(scale, node.scale),
                Quat::from_array(rotation.unwrap_or(node.rotation)),
                vector(translation, node.translation),
            );
            self.world_from_node.push(self.world_from(&node.base) * local);
            self.visible.push(self.is_visible(&node.base) && visibility.is_none_or(|value| value[0] >= 0.5));
        }
    }

    /// The transform from the space of a placed object to the world.
    #[inline]
    pub fn world_from(&self, placement: &Placement) -> Affine3A {
        let local = Affine3A::from(placement.transform);
        optional(placement.node).map_or(local, |node| self.world_from_node[node] * local)
    }

    /// Each joint's transform from the space in which vertices were bound to the one that their instances take.
    pub fn joint_transforms(&self, tables: &Tables) -> Vec<Affine3A> {
        let mut transforms = Vec::with_capacity(tables.joints.len());
        for skeleton in &tables.skeletons {
            let (joints, from_world) =
                (&tables.joints[skeleton.joints.range()], Affine3A::from(skeleton.instance_from_world));
            transforms.extend(joints.iter().map(|joint| from_world * self.world_from(joint)));
        }
        transforms
    }

    /// Whether no node above something placed is hidden.
    pub fn is_visible(&self, placement: &Placement) -> bool {
        optional(placement.node).is_none_or(|node| self.visible[node])
    }
}
