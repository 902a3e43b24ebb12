//! The rules of skins. Afterwards each has the joints and the influences that it needs.

use super::{each, index_in, optional_in, run_in};
use crate::container::{Blob, Error, require};
use crate::records::*;
use crate::tables::Tables;

pub fn skins(tables: &Tables, blobs: &[Blob]) -> Result<(), Error> {
    require!(tables.joints.len() <= Skeleton::MAX_JOINTS as usize, "it has {} joints", tables.joints.len());
    each("joint", &tables.joints, |_, joint| optional_in("node", joint.node, &tables.nodes).map(drop))?;
    let mut next = 0;
    each("skeleton", &tables.skeletons, |_, &Skeleton { joints, .. }| {
        require!(joints.range().start == next && joints.count > 0, "its joints are out of place");
        next = joints.range().end;
        Ok(())
    })?;
    require!(next == tables.joints.len(), "its skeletons do not share out its joints");

    require!(tables.skins.is_sorted_by(|a, b| a.batch < b.batch), "its skins are out of order");
    each("skin", &tables.skins, |_, skin| {
        require!(index_in("batch", skin.batch, &tables.batches)?.is_moving(), "its batch does not move");
        let mesh = index_in("mesh", skin.mesh, &tables.meshes)?;
        require!(tables.groups_of(skin.mesh).count == 0, "its mesh has clusters");
        require!(matches!(skin.set_count, 1 | 2), "it has {} sets of influences", skin.set_count);
        let size = u64::from(mesh.vertex_count) * u64::from(skin.set_count) * size_of::<Influence>() as u64;
        require!(index_in("blob", skin.blob, blobs)?.size == size, "its blob has the wrong size");
        let count = index_in("skeleton", skin.skeleton, &tables.skeletons)?.joints.count;
        let boxes = run_in("bounds", skin.bounds, &tables.joint_bounds)?;
        let fits = boxes.len() <= count as usize && boxes.iter().all(|it| it.joint < count);
        require!(fits, "its bounds name joints that its skeleton lacks");
        Ok(())
    })
}
