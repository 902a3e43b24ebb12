//! The rules of cluster hierarchies. Afterwards a cut stays within its mesh's groups, and ends.

use super::{each, index_in, run_in};
use crate::container::{Blob, Error, require};
use crate::records::*;
use crate::tables::Tables;
use std::collections::BTreeSet;

pub fn hierarchies(tables: &Tables, blobs: &[Blob]) -> Result<(), Error> {
    let count = tables.hierarchies.len();
    require!(
        count == 0 || count == tables.meshes.len(),
        "it has {count} hierarchies for {} meshes",
        tables.meshes.len()
    );
    each("page", &tables.pages, |_, record| page(record, blobs))?;

    // Meshes may share a hierarchy, which is then checked once.
    let mut distinct = BTreeSet::new();
    each("hierarchy", &tables.hierarchies, |index, &Hierarchy { groups, .. }| {
        let (mesh, own) = (&tables.meshes[index], run_in("groups", groups, &tables.groups)?);
        if !own.is_empty() {
            require!(mesh.topology == Topology::TRIANGLES && mesh.shape_count() == 1, "its mesh cannot have clusters");
            distinct.insert((groups.first, groups.count, mesh.flags & Mesh::HAS_EXTRAS));
        }
        Ok(())
    })?;
    let mut owners = Vec::with_capacity(tables.groups.len());
    for (first, count, extras) in distinct {
        require!(first as usize == owners.len(), "its hierarchies do not share out its groups");
        owners.extend(std::iter::repeat_n((Run { first, count }, extras), count as usize));
    }
    require!(owners.len() == tables.groups.len(), "its hierarchies do not share out its groups");

    let (mut replaced, mut next_cluster) = (vec![0_u32; tables.groups.len()], 0);
    each("group", &tables.groups, |index, group| {
        let (own, extras) = owners[index];
        let page = index_in("page", group.page, &tables.pages)?;
        require!(page.flags & Mesh::HAS_EXTRAS == extras, "its page has other streams than its mesh");
        // Only earlier groups can name it, so its count is complete.
        require!(group.replaced_count == replaced[index], "it replaces {} clusters", replaced[index]);
        let roots_lead = index == own.range().start || !group.is_root() || tables.groups[index - 1].is_root();
        require!(roots_lead, "it is a root after a group that is none");
        require!(
            group.clusters.range().start == next_cluster && group.clusters.count > 0,
            "its clusters are out of place"
        );
        next_cluster = group.clusters.range().end;
        for &Cluster { indices, finer, .. } in run_in("clusters", group.clusters, &tables.clusters)? {
            let fits = indices.count.is_multiple_of(3) && indices.range().end <= page.index_count as usize;
            require!(fits, "a cluster has the wrong indices");
            let Some(finer) = optional(finer) else { continue };
            require!((index + 1..own.range().end).contains(&finer), "a cluster's finer group {finer} is out of place");
            replaced[finer] += 1;
        }
        Ok(())
    })?;
    require!(next_cluster == tables.clusters.len(), "its groups do not share out its clusters");
    Ok(())
}

fn page(page: &Page, blobs: &[Blob]) -> Result<(), Error> {
    require!(matches!(page.index_size, 2 | 4), "its indices have {} bytes", page.index_size);
    require!((1..=Page::MAX_VERTICES).contains(&page.vertex_count), "it has {} vertices", page.vertex_count);
    require!(page.index_count <= Page::MAX_INDICES, "it has {} indices", page.index_count);
    let size = index_in("blob", page.blob, blobs)?.size;
    require!(page.streams().iter().all(|stream| stream.end <= size), "its streams are outside its blob");
    Ok(())
}
