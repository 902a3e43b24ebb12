//! Chooses the clusters of a hierarchy that together make up its mesh, without a crack or an overlap.

use super::Tables;
use crate::records::{Group, Run, optional};

/// In [`Cut::seen`], marks a group whose clusters have taken the place of those that it replaces.
const OPEN: u32 = u32::MAX;

/// Working memory for choosing cuts. Keep one, and use it for mesh after mesh.
#[derive(Default)]
pub struct Cut {
    /// For each group of the hierarchy, how many of the clusters that it replaces are in open groups.
    seen: Vec<u32>,
    open: Vec<usize>,
}

impl Cut {
    /// The clusters to draw, each as its index and with its group, from a hierarchy of an open pak.
    ///
    /// `refines` says whether a group is to take the place of its simpler form. It is asked only when
    /// the group can, so any answers give a whole mesh, and the work follows the size of the result.
    pub fn select<'a>(
        &'a mut self,
        tables: &'a Tables,
        groups: Run,
        mut refines: impl FnMut(&Group) -> bool,
    ) -> impl Iterator<Item = (usize, &'a Group)> {
        let (own, first) = (&tables.groups[groups.range()], groups.first as usize);
        let finer = move |cluster: usize| optional(tables.clusters[cluster].finer).map(|group| group - first);
        self.seen.clear();
        self.seen.resize(own.len(), 0);
        self.open.clear();
        self.open.extend(0..tables.roots(groups).len());

        let mut next = 0;
        while let Some(&group) = self.open.get(next) {
            for finer in own[group].clusters.range().filter_map(finer) {
                self.seen[finer] += 1;
                if self.seen[finer] == own[finer].replaced_count && refines(&own[finer]) {
                    self.seen[finer] = OPEN;
                    self.open.push(finer);
                }
            }
            next += 1;
        }
        let Self { seen, open } = &*self;
        let clusters = move |&group: &usize| own[group].clusters.range().map(move |cluster| (cluster, &own[group]));
        open.iter().flat_map(clusters).filter(move |&(cluster, _)| finer(cluster).is_none_or(|it| seen[it] != OPEN))
    }
}

impl Tables {
    /// The groups of a mesh's hierarchy; none if the mesh or the pak has no hierarchy.
    pub fn groups_of(&self, mesh: u32) -> Run {
        self.hierarchies.get(mesh as usize).map_or(Run::default(), |hierarchy| hierarchy.groups)
    }

    /// The groups that make up the coarsest cut of a hierarchy.
    pub fn roots(&self, groups: Run) -> &[Group] {
        let own = &self.groups[groups.range()];
        &own[..own.iter().take_while(|group| group.is_root()).count()]
    }
}
