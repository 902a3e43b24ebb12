//! The static instances whose transforms the CPU needs too, because each has a cut of its own.

use s72_pak::{Batch, Group, Run, Tables, Transform, optional};

/// A run of the pak's static instances.
#[derive(Default)]
pub struct CutInstances {
    pub first: usize,
    pub transforms: Vec<Transform>,
}

impl CutInstances {
    /// The shortest run that holds them all.
    pub fn range(tables: &Tables) -> std::ops::Range<usize> {
        let has_cuts = |batch: &&Batch| {
            let groups = tables.groups_of(batch.mesh);
            let ends_at_full_detail =
                |last: &Group| tables.clusters[last.clusters.first as usize].finer == s72_pak::NONE;
            !batch.is_moving() && groups.count > 0 && !chain(tables, groups).last().is_some_and(ends_at_full_detail)
        };
        let runs = tables.batches.iter().filter(has_cuts).map(|batch| batch.instances.range());
        runs.reduce(|first, last| first.start..last.end).unwrap_or_default()
    }

    pub fn get(&self, instance: u32) -> Transform {
        self.transforms[instance as usize - self.first]
    }
}

/// The groups at the top of a hierarchy that are each the whole mesh in one cluster, coarsest first.
pub fn chain(tables: &Tables, groups: Run) -> impl Iterator<Item = &Group> {
    let root = Some(tables.roots(groups)).filter(|roots| roots.len() == 1).map(|roots| &roots[0]);
    let finer = |group: &&Group| {
        let finer = optional(tables.clusters[group.clusters.first as usize].finer)?;
        Some(&tables.groups[finer]).filter(|finer| finer.replaced_count == 1)
    };
    std::iter::successors(root, finer).take_while(|group| group.clusters.count == 1)
}
