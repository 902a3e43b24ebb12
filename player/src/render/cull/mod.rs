//! Finds what a view sees and at what level of detail, as runs of instances to draw.
//!
//! The compiler has sorted the instances so that every node of the cull tree is one run. Nothing is
//! copied per instance, and the cost follows what is visible.
//!
//! It may use only `scene` and `impostors`.

mod clusters;
mod frustum;

pub use frustum::Frustum;

use super::impostors::Impostor;
use crate::scene::{Needs, PosedScene, Resident, View};
use frustum::Overlap;
use glam::Vec3;
use s72_pak::{AlphaMode, Batch, Bounds, Cut, Lod, NONE, Run};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detail {
    /// One of the mesh's levels of detail.
    Level(u32),
    /// One point, ray-cast as the sphere that its mesh is close to.
    Impostor(Impostor),
    /// Clusters that follow each other in one page, from the one with the index `first`.
    Clusters { page: u32, indices: Run, first: u32 },
}

/// How some instances of a mesh are to be drawn.
#[derive(Clone, Copy)]
enum Choice {
    /// All use this one of the mesh's levels of detail.
    Level(u32),
    Impostor(Impostor),
    /// All use the level that is this many steps down the chain of a paged mesh.
    Chain(usize),
    /// Each instance has a cut of its own.
    Cuts,
}

/// Instances of one batch that are culled as one.
struct Instances<'a> {
    batch: u32,
    run: Run,
    is_mirrored: bool,
    bounds: &'a Bounds,
    max_scale: f32,
}

/// What a view is culled for.
#[derive(Clone, Copy, Default)]
pub struct Rules {
    /// Unless set, everything counts as in view.
    pub cull: bool,
    /// Whether the pass draws no back faces of one-sided materials.
    pub culls_backs: bool,
    /// How far a level of detail may stray, in pixels.
    pub lod_error: f32,
    pub draws_impostors: bool,
    /// Gives each cluster a draw of its own.
    pub keeps_clusters_apart: bool,
}

pub struct Culled {
    pub draws: Vec<Draw>,
    pub visible: Visible,
    pub needs: Needs,
    pub instance_count: u64,
    pub cluster_count: u64,
}

/// One instanced draw call.
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    pub batch: u32,
    pub detail: Detail,
    pub is_mirrored: bool,
    pub instances: Run,
    /// The distance from the camera to the centre of what is drawn, along the view direction.
    pub depth: f32,
    /// How far its level of detail strays, in world units.
    pub error: f32,
}

/// The space that a view's draws take up.
#[derive(Clone, Copy)]
pub struct Visible {
    /// The box around all that is drawn.
    pub bounds: Bounds,
    /// The least and greatest distance ahead of all that is drawn.
    pub depths: [f32; 2],
}

pub struct Culler<'a> {
    posed: &'a PosedScene<'a>,
    /// If this is `None`, every page counts as resident.
    resident: Option<&'a Resident>,
    view: &'a View,
    rules: Rules,
    frustum: Option<Frustum>,
    depth_axis: Vec3,
    /// The result of [`View::pixel_size`].
    pixel_size: [f32; 2],
    cut: Cut,
    culled: Culled,
}

impl<'a> Culler<'a> {
    pub fn new(posed: &'a PosedScene, resident: Option<&'a Resident>, view: &'a View, rules: Rules) -> Self {
        Self {
            posed,
            resident,
            view,
            rules,
            frustum: rules.cull.then(|| Frustum::new(view)),
            depth_axis: view.depth_axis(),
            pixel_size: view.pixel_size(),
            cut: Cut::default(),
            culled: Culled {
                draws: Vec::new(),
                visible: Visible { bounds: Bounds::EMPTY, depths: [f32::MAX, f32::MIN] },
                needs: Needs::new(posed.tables),
                instance_count: 0,
                cluster_count: 0,
            },
        }
    }

    pub fn everything(mut self) -> Culled {
        self.walk(0..self.posed.tables.cull_nodes.len());
        for (batch, bounds) in &self.posed.moving_batches {
            self.moving_batch(*batch, bounds);
        }
        self.culled
    }

    pub fn among(mut self, batches: &[u32]) -> Culled {
        let PosedScene { tables, moving_batches, .. } = self.posed;
        for &batch in batches {
            if let Ok(index) = moving_batches.binary_search_by_key(&batch, |&(batch, _)| batch) {
                self.moving_batch(batch, &moving_batches[index].1);
            } else {
                let root = tables.batches[batch as usize].cull_root as usize;
                self.walk(root..tables.cull_nodes[root].skip as usize);
            }
        }
        self.culled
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
                let (choice, is_final) = self.choose(batch, &node.bounds, node.max_scale);
                if index == skip || (is_final && index <= inside_until && !self.is_blended(batch)) {
                    let (bounds, is_mirrored) = (&node.bounds, batch.flags & Batch::MIRRORED != 0);
                    let (run, max_scale) = (node.instances, node.max_scale);
                    self.add(&Instances { batch: node.batch, run, is_mirrored, bounds, max_scale }, choice);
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
                let (bounds, is_mirrored, max_scale) = (&instance.bounds, instance.is_mirrored, instance.max_scale);
                let (choice, _) = self.choose(batch, bounds, max_scale);
                let run = Run { first, count: 1 };
                self.add(&Instances { batch: index, run, is_mirrored, bounds, max_scale }, choice);
            }
        }
    }

    fn overlap(&self, bounds: &Bounds) -> Overlap {
        self.frustum
            .as_ref()
            .map_or(Overlap::Whole, |frustum| frustum.overlap(bounds.center() - self.view.eye, bounds.half_size()))
    }

    /// The distance ahead of the box's middle, and how far the box reaches along the view from there.
    fn depth(&self, bounds: &Bounds) -> (f32, f32) {
        (self.depth_axis.dot(bounds.center() - self.view.eye), self.depth_axis.abs().dot(bounds.half_size()))
    }

    fn lods(&self, batch: &Batch) -> &'a [Lod] {
        let tables = self.posed.tables;
        &tables.lods[tables.meshes[batch.mesh as usize].lods.range()]
    }

    /// The world length of a pixel at the near end of something whose middle is `depth` ahead.
    fn pixel_at(&self, (depth, reach): (f32, f32)) -> f32 {
        self.pixel_size[0] + self.pixel_size[1] * (depth - reach).max(self.view.lens.near)
    }

    /// The least detail that suits all of a box, and whether no part of the box could do with less.
    fn choose(&self, batch: &Batch, bounds: &Bounds, max_scale: f32) -> (Choice, bool) {
        let pixel = self.pixel_at(self.depth(bounds));
        let allowed = pixel * self.rules.lod_error;
        let impostor = self.rules.draws_impostors.then(|| Impostor::of(self.posed.tables, batch)).flatten();
        if let Some(impostor) = impostor.filter(|impostor| impostor.suffices(max_scale, pixel, allowed)) {
            return (Choice::Impostor(impostor), true);
        }
        let suffices = |error: f32| error * max_scale < allowed;
        let (choice, is_coarsest) = if self.posed.tables.groups_of(batch.mesh).count == 0 {
            let lods = self.lods(batch);
            let lod = lods[1..].iter().take_while(|lod| suffices(lod.error)).count();
            (Choice::Level(lod as u32), lod + 1 == lods.len())
        } else {
            let Some(steps) = self.steps_down_chain(batch, suffices) else { return (Choice::Cuts, false) };
            (Choice::Chain(steps), steps == 0)
        };
        (choice, (is_coarsest && impostor.is_none()) || allowed == 0.0)
    }

    /// Blended draws are sorted by depth, so they are kept apart.
    fn is_blended(&self, batch: &Batch) -> bool {
        self.posed.tables.materials[batch.material as usize].alpha_mode == AlphaMode::BLEND
    }

    fn add(&mut self, instances: &Instances, choice: Choice) {
        let tables = self.posed.tables;
        let batch = &tables.batches[instances.batch as usize];
        let (depth, reach) = self.depth(instances.bounds);
        let pixel = self.pixel_at((depth, reach));
        let Culled { visible: Visible { bounds, depths }, needs, instance_count, .. } = &mut self.culled;
        *bounds = bounds.union(*instances.bounds);
        *depths = [depths[0].min(depth - reach), depths[1].max(depth + reach)];
        *instance_count += u64::from(instances.run.count);

        // Where a pak does not say, the UVs are taken to cover the mesh once.
        let known = tables.hierarchies.get(batch.mesh as usize).map(|it| it.uv_length).filter(|&length| length > 0.0);
        let uv_length = known.unwrap_or_else(|| 2.0 * tables.meshes[batch.mesh as usize].bounds.half_size().length());
        let pixels_per_uv = &mut needs.pixels_per_uv[batch.material as usize];
        *pixels_per_uv = pixels_per_uv.max(uv_length * instances.max_scale / pixel);

        let (detail, error) = match choice {
            Choice::Level(lod) => (Detail::Level(lod), self.lods(batch)[lod as usize].error),
            Choice::Impostor(impostor) => (Detail::Impostor(impostor), impostor.error()),
            Choice::Chain(steps) => self.resident_level(instances, steps, pixel),
            Choice::Cuts => return instances.run.range().for_each(|instance| self.add_cut(instances, instance as u32)),
        };
        let &Instances { batch: index, run, is_mirrored, max_scale, .. } = instances;
        let draw = Draw { batch: index, detail, is_mirrored, instances: run, depth, error: error * max_scale };
        let continues = |last: &Draw| {
            (last.batch, last.detail, last.is_mirrored, last.instances.range().end)
                == (index, detail, is_mirrored, run.range().start)
        };
        let is_blended = self.is_blended(batch);
        match self.culled.draws.last_mut() {
            Some(last) if !is_blended && continues(last) => {
                last.instances.count += run.count;
                (last.depth, last.error) = (last.depth.min(depth), last.error.max(draw.error));
            }
            _ => self.culled.draws.push(draw),
        }
    }
}
