//! Skins: meshes whose vertices follow joints.

use super::{Bounds, Run, Transform};

record! {
    /// Joints that skins can share.
    Skeleton[56] {
        /// The skeleton's run of the joint table. It has at least one joint.
        joints: Run,
        /// The transform from the world to the space in which the skins' instances take their vertices.
        instance_from_world: Transform,
    }
}

impl Skeleton {
    /// The most joints in a pak, over all of its skeletons.
    pub const MAX_JOINTS: u32 = 1_048_576;
}

record! {
    /// Makes the instances of a batch follow a skeleton.
    Skin[28] {
        /// A moving batch, whose own mesh is the rest pose.
        batch: u32,
        /// Whose joints the influences count in.
        skeleton: u32,
        /// What is drawn in place of the batch's mesh: the vertices as they were bound. It has no groups.
        mesh: u32,
        /// An `Influence` for each vertex of that mesh, set after set.
        blob: u32,
        /// The sets of influences: 1 or 2.
        set_count: u32,
        /// The skin's run of the table of joint bounds, with one for each joint that has weight.
        bounds: Run,
    }
}

record! {
    /// The part of a mesh that one joint moves.
    JointBounds[28] {
        /// The index of the joint within its skeleton.
        joint: u32,
        /// A box around each vertex that gives the joint weight, in every shape, in the mesh's own space.
        bounds: Bounds,
    }
}

record! {
    /// Four of the joints that move a vertex.
    Influence[16] {
        /// `R16G16B16A16_UINT`: among the skeleton's joints.
        joints: [u16; 4],
        /// `R16G16B16A16_UNORM`: they sum to 1 over all of a vertex's sets.
        weights: [u16; 4],
    }
}
