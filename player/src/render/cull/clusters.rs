//! Picks the clusters of paged meshes, and notes the pages that they need.
//!
//! Far away, a level of the mesh's chain serves many instances in one draw. Nearer, each instance has its own cut.
//! Where a page is not resident, the cut stops above it, so the mesh is coarser there and never open.

use super::{Culler, Detail, Draw, Instances};
use crate::scene::{PageNeed, chain};
use glam::{Affine3A, Vec3, Vec3A, Vec4};
use s72_pak::{Batch, Cluster, Group, Material, Run, optional};

/// An instance as a view sees it.
struct Placed {
    relative_from_mesh: Affine3A,
    /// A bound on how far that stretches a length.
    scale: f32,
}

impl Placed {
    fn sphere(&self, center: [f32; 3], radius: f32) -> (Vec3, f32) {
        (self.relative_from_mesh.transform_point3(center.into()), radius * self.scale)
    }
}

impl Culler<'_> {
    /// How far down its chain a mesh has a level whose error `suffices`, or `None` if it needs a cut.
    pub(super) fn steps_down_chain(&self, batch: &Batch, suffices: impl Fn(f32) -> bool) -> Option<usize> {
        let tables = self.posed.tables;
        chain(tables, tables.groups_of(batch.mesh)).position(|level| {
            self.finer(&tables.clusters[level.clusters.first as usize]).is_none_or(|it| suffices(it.error))
        })
    }

    /// The level that many `steps` down the chain, or the last resident one on the way, and its error.
    pub(super) fn resident_level(&mut self, instances: &Instances, steps: usize, pixel: f32) -> (Detail, f32) {
        let tables = self.posed.tables;
        let groups = tables.groups_of(tables.batches[instances.batch as usize].mesh);
        let (mut drawn, mut is_resident) = (&tables.groups[groups.first as usize], true);
        for level in chain(tables, groups).skip(1).take(steps) {
            self.culled
                .needs
                .add_page(PageNeed { page: level.page, urgency: level.error * instances.max_scale / pixel });
            is_resident &= self.has_page(level);
            drawn = if is_resident { level } else { drawn };
        }
        self.culled.cluster_count += u64::from(instances.run.count);
        let cluster = &tables.clusters[drawn.clusters.first as usize];
        let detail = Detail::Clusters { page: drawn.page, indices: cluster.indices, first: drawn.clusters.first };
        (detail, self.finer(cluster).map_or(0.0, |finer| finer.error))
    }

    pub(super) fn add_cut(&mut self, instances: &Instances, instance: u32) {
        let (posed, tables) = (self.posed, self.posed.tables);
        let batch = &tables.batches[instances.batch as usize];
        let transform =
            if batch.is_moving() { posed.transforms[instance as usize] } else { posed.cut_instances.get(instance) };
        let Affine3A { matrix3, translation } = transform.into();
        let placed = Placed {
            relative_from_mesh: Affine3A { matrix3, translation: translation - Vec3A::from(self.view.eye) },
            // Gershgorin's bound on the Gram matrix, exact without shear.
            scale: ((matrix3.transpose() * matrix3).abs() * Vec3A::ONE).max_element().sqrt(),
        };

        let (mut cut, groups, mut is_whole) = (std::mem::take(&mut self.cut), tables.groups_of(batch.mesh), true);
        let needed = |group: &Group| {
            let Some(urgency) = self.urgency(&placed, group) else { return false };
            self.culled.needs.add_page(PageNeed { page: group.page, urgency });
            is_whole &= self.has_page(group);
            true
        };
        let mut clusters: Vec<_> =
            cut.select(tables, groups, needed).map(|(index, group)| (index, group.page)).collect();
        if !is_whole {
            let at_hand = |group: &Group| self.has_page(group) && self.urgency(&placed, group).is_some();
            clusters = cut.select(tables, groups, at_hand).map(|(index, group)| (index, group.page)).collect();
        }
        self.cut = cut;
        self.add_clusters(&Instances { run: Run { first: instance, count: 1 }, ..*instances }, &placed, &clusters);
    }

    /// Culls the clusters of one instance's cut, each an index and a page, and joins neighbours into one draw.
    fn add_clusters(&mut self, instance: &Instances, placed: &Placed, clusters: &[(usize, u32)]) {
        let tables = self.posed.tables;
        let batch = &tables.batches[instance.batch as usize];
        let is_one_sided = tables.materials[batch.material as usize].flags & Material::TWO_SIDED == 0;
        let eye = (self.rules.cull && self.rules.culls_backs && is_one_sided).then(|| self.eye_in_mesh(placed));
        let joins = !self.rules.keeps_clusters_apart && !self.is_blended(batch);
        let first_draw = self.culled.draws.len();
        for &(index, page) in clusters {
            let cluster = &tables.clusters[index];
            let (center, radius) = placed.sphere(cluster.center, cluster.radius);
            if eye.is_some_and(|eye| cluster.faces_away_from(eye)) || !self.sees(center, radius) {
                continue;
            }
            self.culled.cluster_count += 1;
            let (depth, error) =
                (self.depth_axis.dot(center), self.finer(cluster).map_or(0.0, |it| it.error) * placed.scale);
            match self.culled.draws[first_draw..].last_mut() {
                Some(Draw {
                    detail: Detail::Clusters { page: last_page, indices, .. },
                    depth: least,
                    error: most,
                    ..
                }) if joins && *last_page == page && indices.range().end == cluster.indices.range().start => {
                    indices.count += cluster.indices.count;
                    (*least, *most) = (least.min(depth), most.max(error));
                }
                _ => self.culled.draws.push(Draw {
                    batch: instance.batch,
                    detail: Detail::Clusters { page, indices: cluster.indices, first: index as u32 },
                    is_mirrored: instance.is_mirrored,
                    instances: instance.run,
                    depth,
                    error,
                }),
            }
        }
    }

    /// The error in pixels of what the group replaces, if that is in view and too large.
    fn urgency(&self, placed: &Placed, group: &Group) -> Option<f32> {
        let (center, radius) = placed.sphere(group.center, group.radius);
        let pixel = self.pixel_at((self.depth_axis.dot(center), self.depth_axis.length() * radius));
        let error = group.error * placed.scale;
        (error >= pixel * self.rules.lod_error && self.sees(center, radius)).then_some(error / pixel)
    }

    /// The eye in the mesh's space, in the form that [`Cluster::faces_away_from`] takes.
    fn eye_in_mesh(&self, placed: &Placed) -> Vec4 {
        let mesh_from_relative = placed.relative_from_mesh.inverse();
        match self.view.lens.is_orthographic {
            true => mesh_from_relative.transform_vector3(self.view.relative_from_view.z_axis).extend(0.0),
            false => mesh_from_relative.translation.extend(1.0),
        }
    }

    fn sees(&self, center: Vec3, radius: f32) -> bool {
        self.frustum.as_ref().is_none_or(|frustum| frustum.touches_sphere(center, radius))
    }

    fn has_page(&self, group: &Group) -> bool {
        self.resident.is_none_or(|resident| resident.has_page(group.page))
    }

    fn finer(&self, cluster: &Cluster) -> Option<&Group> {
        optional(cluster.finer).map(|finer| &self.posed.tables.groups[finer])
    }
}
