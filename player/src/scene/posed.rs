//! The scene at one time: where its moving instances have got to.

use super::CutInstances;
use glam::{Affine3A, Mat3A};
use s72_pak::{Bounds, Pose, Skin, Tables, Transform};

pub struct PosedScene<'a> {
    pub tables: &'a Tables,
    pub cut_instances: &'a CutInstances,
    pub pose: &'a Pose,
    pub time: f32,
    /// The transform of each moving instance.
    pub transforms: Vec<Transform>,
    pub moving_instances: Vec<MovingInstance>,
    /// The transform of each joint, from [`Pose::joint_transforms`].
    pub joints: Vec<Affine3A>,
    /// The index of each moving batch, and the bounds of all of its instances.
    pub moving_batches: Vec<(u32, Bounds)>,
}

pub struct MovingInstance {
    /// The bounds are empty while the instance is hidden or scaled to nothing.
    pub bounds: Bounds,
    pub max_scale: f32,
    pub is_mirrored: bool,
}

impl<'a> PosedScene<'a> {
    pub fn new(tables: &'a Tables, cut_instances: &'a CutInstances, pose: &'a Pose, time: f32) -> Self {
        let count = tables.moving_instances.len();
        let (mut transforms, mut moving_instances, mut moving_batches) =
            (Vec::with_capacity(count), Vec::with_capacity(count), Vec::new());
        let joints = pose.joint_transforms(tables);
        // A scene in which nothing moves may have very many batches.
        let batches = if count == 0 { &[] } else { &tables.batches[..] };
        for (index, batch) in (0..).zip(batches).filter(|(_, batch)| batch.is_moving()) {
            let (mut all, bounds) = (Bounds::EMPTY, tables.meshes[batch.mesh as usize].bounds);
            let rigid = MovingInstance { bounds, max_scale: 1.0, is_mirrored: false };
            let own = tables.skin_of(index).map_or(rigid, |skin| posed_skin(tables, &tables.skins[skin], &joints));
            for placement in &tables.moving_instances[batch.instances.range()] {
                let world = pose.world_from(placement);
                let max_scale = longest_axis(&world.matrix3) * own.max_scale;
                let is_shown = pose.is_visible(placement) && max_scale > 0.0 && world.is_finite();
                let bounds = if is_shown { own.bounds.transformed(&world) } else { Bounds::EMPTY };
                let is_mirrored = (world.matrix3.determinant() < 0.0) != own.is_mirrored;
                all = all.union(bounds);
                transforms.push(world.into());
                moving_instances.push(MovingInstance { bounds, max_scale, is_mirrored });
            }
            moving_batches.push((index, all));
        }
        Self { tables, cut_instances, pose, time, transforms, moving_instances, joints, moving_batches }
    }
}

/// Bounds a skin in its instances' space. A blend of joints keeps a vertex among the places that each alone gives it.
fn posed_skin(tables: &Tables, skin: &Skin, joints: &[Affine3A]) -> MovingInstance {
    let joints = &joints[tables.skeletons[skin.skeleton as usize].joints.range()];
    let (mut bounds, mut max_scale, mut volume) = (Bounds::EMPTY, 0.0_f32, 0.0);
    for part in &tables.joint_bounds[skin.bounds.range()] {
        let joint = &joints[part.joint as usize];
        bounds = bounds.union(part.bounds.transformed(joint));
        max_scale = max_scale.max(longest_axis(&joint.matrix3));
        volume += joint.matrix3.determinant();
    }
    MovingInstance { bounds, max_scale, is_mirrored: volume < 0.0 }
}

fn longest_axis(matrix: &Mat3A) -> f32 {
    matrix.x_axis.length_squared().max(matrix.y_axis.length_squared()).max(matrix.z_axis.length_squared()).sqrt()
}
