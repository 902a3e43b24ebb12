//! The flattened instancing graph and the tree that culls it.

use super::{Bounds, Run};

record! {
    /// Instances that share a mesh and a material.
    Batch[24] {
        /// What is drawn.
        mesh: u32,
        /// How it is shaded.
        material: u32,
        /// [`Batch::MOVING`], [`Batch::MIRRORED`] and [`Batch::EVEN`].
        flags: u32,
        /// Transforms in the scene's instance blob or, if it moves, entries of the moving-instance table.
        instances: Run,
        /// The cull node whose subtree holds exactly its instances; [`NONE`](super::NONE) if it moves.
        cull_root: u32,
    }
}

impl Batch {
    /// The batch's instances hang below driven nodes, or follow a [`Skin`](super::Skin).
    pub const MOVING: u32 = 1;
    /// The batch's transforms have negative determinants, so clockwise is front. Static batches only.
    pub const MIRRORED: u32 = 2;
    /// Each of its transforms scales alike in all directions, to within 1%. Static batches only.
    pub const EVEN: u32 = 4;

    /// Whether [`Batch::MOVING`] is set.
    pub fn is_moving(&self) -> bool {
        self.flags & Self::MOVING != 0
    }
}

record! {
    /// A node of the bounding-box tree over all static instances, stored depth first.
    CullNode[44] {
        /// A box around everything below the node, in world space.
        bounds: Bounds,
        /// The index after its subtree. A leaf's is its own plus one.
        skip: u32,
        /// The batch of everything below it, or [`NONE`](super::NONE) if it groups several.
        batch: u32,
        /// The transforms below it in the instance blob; empty if it groups several batches.
        instances: Run,
        /// The most that any of those transforms stretches a length.
        max_scale: f32,
    }
}
