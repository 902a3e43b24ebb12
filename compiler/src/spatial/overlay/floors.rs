//! The least errors that a mesh's levels and groups may have, and how they go into its records.

use super::{BakedMesh, Contact};
use crate::spatial::bvh::{Bvh, Item};
use crate::spatial::triangle::{distance_to_box, grown};
use s72_pak::{Bounds, Group, Mesh, Tables, optional};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The error of a spoilt area is this times its root, so that no more than four pixels are spoilt at the default.
const SPOILT_WIDTH: f32 = 0.5;
/// A sphere impostor may swallow overlays that are this share of its radius squared. That is four pixels at its largest.
const MAX_SWALLOWED_AREA: f32 = 0.03;

/// The least error of each of a mesh's levels and groups, in the mesh's units.
pub struct Floors {
    levels: Vec<f32>,
    groups: Vec<f32>,
    suits_impostor: bool,
}

/// The floors of the last build, each under a hash of all that it depends on, since most saves move few meshes.
#[derive(Default)]
pub struct LastFloors(Mutex<HashMap<u128, Arc<Floors>>>);

impl LastFloors {
    pub fn lock(&self) -> MutexGuard<'_, HashMap<u128, Arc<Floors>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Floors {
    /// Those of a mesh that nothing lies on.
    pub const NONE: Self = Self { levels: Vec::new(), groups: Vec::new(), suits_impostor: true };

    /// Judges each group of clusters by its own error, which is quicker than reading its triangles. A floor that is too
    /// high costs little there, since it holds only that part of the mesh.
    pub(super) fn of_groups(mesh: &BakedMesh, groups: &[Group], instances: &[Vec<Contact>], slack: f32) -> Self {
        let mut floors =
            Self { levels: vec![0.0; mesh.lods.len()], groups: vec![0.0; groups.len()], suits_impostor: true };
        for contacts in instances {
            let spoilt_by = |error: f32, it: &Contact| if error > it.gap / 2.0 + slack { it.area } else { 0.0 };
            let radius = mesh.record.bounds.ball().1;
            let swallowed: f32 = contacts.iter().map(|it| spoilt_by(Mesh::ROUND_ERROR * radius, it)).sum();
            floors.suits_impostor &= swallowed <= MAX_SWALLOWED_AREA * radius * radius;
            // The first groups are the levels of the chain over again.
            if groups.len() <= mesh.lods.len() {
                continue;
            }
            let item = |(index, it): (usize, &Contact)| {
                Item::new(index, grown(&Bounds::around([it.position.into()]), it.area.sqrt()))
            };
            let bvh = Bvh::new(contacts.iter().enumerate().map(item).collect(), 8);
            for (group, floor) in groups.iter().zip(&mut floors.groups).skip(mesh.lods.len()) {
                let within = bvh.matching(|bounds| distance_to_box(bounds, group.center.into()) <= group.radius);
                let area: f32 = within.map(|item| spoilt_by(group.error, &contacts[item.index as usize])).sum();
                *floor = floor.max(SPOILT_WIDTH * area.sqrt());
            }
        }
        floors
    }

    pub(super) fn spoil_level(&mut self, level: usize, area: f32) {
        self.levels[level] = self.levels[level].max(SPOILT_WIDTH * area.sqrt());
    }

    /// Raises the errors of `mesh` to these floors, and then those of whatever is coarser, so that errors still rise.
    pub fn apply(&self, tables: &mut Tables, mesh: u32) {
        let (run, record) = (tables.groups_of(mesh), &mut tables.meshes[mesh as usize]);
        if !self.suits_impostor {
            record.flags &= !Mesh::ROUND;
        }
        let lods = &mut tables.lods[record.lods.range()];
        for level in 1..self.levels.len() {
            lods[level].error = lods[level].error.max(self.levels[level]).max(lods[level - 1].error).min(f32::MAX);
        }
        for (index, floor) in run.range().zip(&self.groups).rev() {
            let group = tables.groups[index];
            let finer = tables.clusters[group.clusters.range()].iter().filter_map(|cluster| optional(cluster.finer));
            let mut error = finer.map(|finer| tables.groups[finer].error).fold(group.error.max(*floor), f32::max);
            // The group that is `steps` below the root replaces the level that is `steps` from the end of the chain.
            let (steps, count) = (index - run.range().start, lods.len());
            if (1..count).contains(&steps) {
                error = error.max(lods[count - steps].error);
                lods[count - steps].error = error.min(f32::MAX);
            }
            tables.groups[index].error = error.min(f32::MAX);
        }
    }
}
