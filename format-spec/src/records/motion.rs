//! Driven nodes and their keyframes.

use super::{Placement, Run};

record! {
    /// One instance of a driven node. Its world transform is `base * T * R * S`.
    Node[116] {
        /// The name, as a run of the string table.
        name: Run,
        /// The space of the node's parent: the static path from an earlier node, or from the world.
        base: Placement,
        /// Used when no driver sets it.
        translation: [f32; 3],
        /// A unit quaternion, x y z w. Used when no driver sets it.
        rotation: [f32; 4],
        /// Used when no driver sets it.
        scale: [f32; 3],
        /// The driver of each [`Channel`], or [`NONE`](super::NONE).
        drivers: [u32; 4],
    }
}

codes! {
    /// The property that a driver sets.
    Channel {
        /// Three floats.
        TRANSLATION = 0,
        /// A quaternion, normalised after interpolating.
        ROTATION = 1,
        /// Three floats.
        SCALE = 2,
        /// One float. Below 0.5, the meshes and lights under the node are hidden.
        VISIBILITY = 3,
    }
}

impl Channel {
    /// Floats per value.
    pub fn width(self) -> usize {
        match self {
            Self::ROTATION => 4,
            Self::VISIBILITY => 1,
            _ => 3,
        }
    }
}

codes! {
    /// What a driver gives between two keys. Outside its keys it holds the nearer end.
    Interpolation {
        /// The earlier key.
        STEP = 0,
        /// A mix, component by component.
        LINEAR = 1,
        /// The shorter great arc. On channels other than rotation, the same as `LINEAR`.
        SLERP = 2,
        /// A Hermite spline as in glTF: each key holds in-tangent, value and out-tangent.
        CUBIC = 3,
    }
}

impl Interpolation {
    /// Values stored per key.
    pub fn values_per_key(self) -> usize {
        if self == Self::CUBIC { 3 } else { 1 }
    }
}

record! {
    /// Keyframes for one channel, shared by every instance of its node.
    Driver[24] {
        /// What it sets.
        channel: Channel,
        /// How it gets from key to key.
        interpolation: Interpolation,
        /// Seconds, never falling, in the float table; at least one.
        times: Run,
        /// The keys' values, in the float table.
        values: Run,
    }
}
