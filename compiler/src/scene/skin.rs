//! Meshes whose vertices follow joints.

use glam::Affine3A;

pub struct Skeleton {
    /// The skeleton's joints, of which there is at least one.
    pub joints: Vec<Joint>,
    /// Maps the world to the space of the nodes that hold the skins. Such a node stands where this is undone,
    /// unless it is a displaced copy.
    pub holder_from_world: Affine3A,
}

#[derive(Clone, Copy)]
pub struct Joint {
    /// A node that only one path leads to, or `None` for the world.
    pub node: Option<usize>,
    /// The transform from the space in which the vertices were bound to that of the joint's node.
    pub node_from_mesh: Affine3A,
}

/// Makes the parts of a node follow a skeleton. Their own meshes are the rest pose.
#[derive(Clone)]
pub struct Skin {
    pub skeleton: usize,
    /// For each part, its mesh as it was bound, which has influences.
    pub meshes: Vec<usize>,
}
