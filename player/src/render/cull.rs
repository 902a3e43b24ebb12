//! Finds what a view sees and at what level of detail, as runs of instances to draw.
//!
//! The compiler has sorted the instances so that every node of the cull tree is one run. Nothing is
//! copied per instance, and the cost follows what is visible.

use crate::scene::{PosedScene, View};
use glam::{Vec3, Vec4};
use s72_pak::{AlphaMode, Batch, Bounds, Lod, Mesh, NONE, Run};

/// The largest radius of a mesh that is drawn as a sphere impostor, in pixels.
const LARGEST_IMPOSTOR: f32 = 12.0;
/// Fewer instances of a mesh do not repay the pipeline that draws impostors.
const FEWEST_IMPOSTORS: u32 = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detail {
    /// Among its mesh's levels.
    Level(u32),
    /// One point, ray-cast as the sphere that its mesh is close to.
    Impostor,
}

/// One instanced draw call.
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    pub batch: u32,
    pub detail: Detail,
    pub is_mirrored: bool,
    pub instances: Run,
    /// Of its middle, ahead of the view.
    pub depth: f32,
    /// How far its level of detail strays, in world units.
    pub error: f32,
}

/// The space that a view's draws take up.
#[derive(Clone, Copy)]
pub struct Visible {
    /// Around all that is drawn.
    pub bounds: Bounds,
    /// The least and greatest distance ahead of all that is drawn.
    pub depths: [f32; 2],
}

/// The six planes of a view, facing in, in its relative space (Gribb and Hartmann 2001).
pub struct Frustum([Vec4; 6]);

#[derive(PartialEq)]
enum Overlap {
    None,
    Partial,
    Whole,
}

impl Frustum {
    pub fn new(view: &View) -> Self {
        let clip = view.clip_from_relative();
        let [x, y, z, w] = [0, 1, 2, 3].map(|row| clip.row(row));
        Self([w + x, w - x, w + y, w - y, w - z, z])
    }

    pub fn touches_sphere(&self, center: Vec3, radius: f32) -> bool {
        !self.0.iter().any(|plane| plane.dot(center.extend(1.0)) < -radius * plane.truncate().length())
    }

    fn overlap(&self, center: Vec3, half_size: Vec3) -> Overlap {
        let mut overlap = Overlap::Whole;
        for plane in self.0 {
            let (distance, reach) = (plane.dot(center.extend(1.0)), plane.abs().dot(half_size.extend(0.0)));
            if distance < -reach {
                return Overlap::None;
            } else if distance < reach {
                overlap = Overlap::Partial;
            }
        }
        overlap
    }
}

pub struct Culler<'a> {
    posed: &'a PosedScene<'a>,
    eye: Vec3,
    frustum: Option<Frustum>,
    depth_axis: Vec3,
    near: f32,
    /// As [`View::pixel_size`] gives it.
    pixel_size: [f32; 2],
    /// In pixels.
    lod_error: f32,
    draws_impostors: bool,
    draws: Vec<Draw>,
    visible: Visible,
}

impl<'a> Culler<'a> {
    /// `lod_error` is in pixels. Unless `cull`, everything counts as in view.
    pub fn new(posed: &'a PosedScene, view: &View, cull: bool, lod_error: f32) -> Self {
        Self {
            posed,
            eye: view.eye,
            frustum: cull.then(|| Frustum::new(view)),
            depth_axis: view.depth_axis(),
            near: view.lens.near,
            pixel_size: view.pixel_size(),
            lod_error,
            draws_impostors: false,
            draws: Vec::new(),
            visible: Visible { bounds: Bounds::EMPTY, depths: [f32::MAX, f32::MIN] },
        }
    }

    pub fn with_impostors(self, draws_impostors: bool) -> Self {
        Self { draws_impostors, ..self }
    }

    pub fn everything(mut self) -> (Vec<Draw>, Visible) {
        self.walk(0..self.posed.tables.cull_nodes.len());
        for (batch, bounds) in &self.posed.moving_batches {
            self.moving_batch(*batch, bounds);
        }
        (self.draws, self.visible)
    }

    pub fn among(mut self, batches: &[u32]) -> (Vec<Draw>, Visible) {
        let PosedScene { tables, moving_batches, .. } = self.posed;
        for &batch in batches {
            if let Ok(index) = moving_batches.binary_search_by_key(&batch, |&(batch, _)| batch) {
                self.moving_batch(batch, &moving_batches[index].1);
            } else {
                let root = tables.batches[batch as usize].cull_root as usize;
                self.walk(root..tables.cull_nodes[root].skip as usize);
            }
        }
        (self.draws, self.visible)
    }

    fn walk(&mut self, nodes: std::ops::Range<usize>) {
        let tables = self.posed.tables;
        // Nodes before `inside_until` are below one that is wholly in view.
        let (mut index, mut inside_until) = (nodes.start, 0);
        while index < nodes.end {
            let node = &tables.cull_nodes[index];
            let skip = node.skip as usize;
            if index >= inside_until {
                match self.overlap(&node.bounds) {
                    Overlap::None => {
                        index = skip;
                        continue;
                    }
                    Overlap::Whole => inside_until = skip,
                    Overlap::Partial => {}
                }
            }
            index += 1;
            if node.batch != NONE {
                let batch = &tables.batches[node.batch as usize];
                let (detail, is_final) = self.detail(batch, &node.bounds, node.max_scale);
                if index == skip || (is_final && index <= inside_until && !self.is_blended(batch)) {
                    self.add(
                        node.batch,
                        detail,
                        batch.flags & Batch::MIRRORED != 0,
                        node.instances,
                        &node.bounds,
                        node.max_scale,
                    );
                    index = skip;
                }
            }
        }
    }

    fn moving_batch(&mut self, index: u32, bounds: &Bounds) {
        let (posed, overlap) = (self.posed, self.overlap(bounds));
        let batch = &posed.tables.batches[index as usize];
        if overlap == Overlap::None {
            return;
        }
        for (first, instance) in (batch.instances.first..).zip(&posed.moving_instances[batch.instances.range()]) {
            if !instance.bounds.is_empty()
                && (overlap == Overlap::Whole || self.overlap(&instance.bounds) != Overlap::None)
            {
                let (detail, _) = self.detail(batch, &instance.bounds, instance.max_scale);
                self.add(
                    index,
                    detail,
                    instance.is_mirrored,
                    Run { first, count: 1 },
                    &instance.bounds,
                    instance.max_scale,
                );
            }
        }
    }

    fn overlap(&self, bounds: &Bounds) -> Overlap {
        self.frustum
            .as_ref()
            .map_or(Overlap::Whole, |frustum| frustum.overlap(bounds.center() - self.eye, bounds.half_size()))
    }

    /// The distance ahead of the box's middle, and how far the box reaches along the view from there.
    fn depth(&self, bounds: &Bounds) -> (f32, f32) {
        (self.depth_axis.dot(bounds.center() - self.eye), self.depth_axis.abs().dot(bounds.half_size()))
    }

    fn lods(&self, batch: &Batch) -> &'a [Lod] {
        let tables = self.posed.tables;
        &tables.lods[tables.meshes[batch.mesh as usize].lods.range()]
    }

    /// The least detail that suits all of a box, and whether no part of the box could do with less.
    fn detail(&self, batch: &Batch, bounds: &Bounds, max_scale: f32) -> (Detail, bool) {
        let (middle, reach) = self.depth(bounds);
        let pixel = self.pixel_size[0] + self.pixel_size[1] * (middle - reach).max(self.near);
        let (lods, allowed, impostor_radius) = (self.lods(batch), pixel * self.lod_error, self.impostor_radius(batch));
        let largest_impostor = (allowed / Mesh::ROUND_ERROR).min(LARGEST_IMPOSTOR * pixel);
        if impostor_radius.is_some_and(|radius| radius * max_scale < largest_impostor) {
            return (Detail::Impostor, true);
        }
        let lod = lods[1..].iter().take_while(|lod| lod.error * max_scale < allowed).count();
        (Detail::Level(lod as u32), (lod + 1 == lods.len() && impostor_radius.is_none()) || allowed == 0.0)
    }

    /// In the mesh's units, if impostors can stand for the batch's instances.
    fn impostor_radius(&self, batch: &Batch) -> Option<f32> {
        let tables = self.posed.tables;
        let (mesh, material) = (&tables.meshes[batch.mesh as usize], &tables.materials[batch.material as usize]);
        let suits = self.draws_impostors
            && mesh.flags & (Mesh::ROUND | Mesh::HAS_EXTRAS) == Mesh::ROUND
            && batch.flags & (Batch::EVEN | Batch::MOVING) == Batch::EVEN
            && batch.instances.count >= FEWEST_IMPOSTORS
            && material.alpha_mode == AlphaMode::OPAQUE
            && material.maps.iter().all(|map| map.texture == NONE);
        suits.then(|| mesh.bounds.ball().1)
    }

    /// Blended draws are sorted by depth, so they are kept apart.
    fn is_blended(&self, batch: &Batch) -> bool {
        self.posed.tables.materials[batch.material as usize].alpha_mode == AlphaMode::BLEND
    }

    fn add(&mut self, index: u32, detail: Detail, is_mirrored: bool, instances: Run, bounds: &Bounds, max_scale: f32) {
        let batch = &self.posed.tables.batches[index as usize];
        let (depth, reach) = self.depth(bounds);
        let own_error = match detail {
            Detail::Level(lod) => self.lods(batch)[lod as usize].error,
            Detail::Impostor => self.impostor_radius(batch).unwrap_or_default() * Mesh::ROUND_ERROR,
        };
        let (error, is_blended) = (own_error * max_scale, self.is_blended(batch));
        let Visible { bounds: all, depths } = &mut self.visible;
        *all = all.union(*bounds);
        *depths = [depths[0].min(depth - reach), depths[1].max(depth + reach)];
        let continues = |last: &Draw| {
            (last.batch, last.detail, last.is_mirrored, last.instances.range().end)
                == (index, detail, is_mirrored, instances.range().start)
        };
        match self.draws.last_mut() {
            Some(last) if !is_blended && continues(last) => {
                last.instances.count += instances.count;
                (last.depth, last.error) = (last.depth.min(depth), last.error.max(error));
            }
            _ => self.draws.push(Draw { batch: index, detail, is_mirrored, instances, depth, error }),
        }
    }
}
