//! Draws a frame: cull, light, shadow maps, then one clustered forward pass.
//!
//! It may use `scene`, `gpu`, `options` and `error`, and knows nothing of `load`.

mod camera_pass;
mod cull;
mod draw_list;
mod lights;
mod pipelines;
mod recorder;
mod screenshot;
mod settings;
mod shadows;
mod slot;
mod targets;
mod timing;
mod uniforms;

pub use draw_list::Drawn;
pub use settings::Settings;
pub use timing::PassTimes;

use crate::error::{Error, Result};
use crate::gpu::{Gpu, Image};
use crate::scene::{Bindings, GpuScene, Needs, PosedScene, Views};
use ash::vk;
use camera_pass::CameraPass;
use lights::Lighting;
use pipelines::{Pipelines, WarmUp};
use recorder::Recorder;
use s72_pak::{Pose, Transform};
use screenshot::Screenshot;
use settings::Architecture;
use shadows::{ShadowAtlas, TileDraws};
use slot::{FrameData, Slot};
use std::sync::Arc;
use targets::Targets;
use timing::Pass;

pub struct Renderer {
    /// Frames in flight, newest first. Before the rest, so that dropping waits for them.
    slots: [Slot; 2],
    targets: Option<Targets>,
    atlas: ShadowAtlas,
    warm_up: WarmUp,
    /// Of each frame that has been waited for, if the settings ask.
    pub pass_times: Vec<PassTimes>,
    pub pipelines: Arc<Pipelines>,
    pub bindings: Arc<Bindings>,
    pub settings: Settings,
}

/// All that the CPU works out for a frame.
pub struct FramePlan {
    scene: Arc<GpuScene>,
    time: f32,
    views: Views,
    pass: CameraPass,
    lighting: Lighting,
    shadow_maps: Vec<TileDraws>,
    uniforms: s72_shaders::Frame,
    moving_instances: Vec<Transform>,
    joints: Vec<Transform>,
}

/// What a frame took.
pub struct Work {
    pub drawn: Drawn,
    pub shadow_maps: u64,
}

impl Renderer {
    pub fn new(gpu: &Arc<Gpu>, settings: Settings) -> Result<Self> {
        let bindings = Arc::new(Bindings::new(gpu)?);
        Ok(Self {
            slots: [Slot::new(&bindings, settings.times_passes)?, Slot::new(&bindings, settings.times_passes)?],
            targets: None,
            atlas: ShadowAtlas::default(),
            warm_up: WarmUp::default(),
            pass_times: Vec::new(),
            pipelines: Arc::new(Pipelines::new(&bindings, settings)?),
            bindings,
            settings,
        })
    }

    /// Builds the pipelines that a view needs. The scene need not be on the GPU yet.
    pub fn prepare(&self, posed: &PosedScene, views: &Views) -> Result<()> {
        self.pipelines.build(CameraPass::new(posed, None, &views.culling, &self.settings).0.variants(views))
    }

    /// Has the pipelines that other views of `scene` may need built in the background.
    pub fn warm_up(&mut self, scene: &GpuScene) {
        self.warm_up.start(&self.pipelines, &scene.tables, self.settings);
    }

    /// Works out a frame of `scene` as it is, and what the frame would need to be at its best.
    pub fn plan(&mut self, scene: &Arc<GpuScene>, pose: &Pose, time: f32, views: Views) -> Result<(FramePlan, Needs)> {
        self.atlas.use_scene(&self.bindings.gpu, scene, self.settings.lod_error)?;
        let posed = PosedScene::new(&scene.tables, &scene.cut_instances, pose, time);
        let (pass, mut needs) = CameraPass::new(&posed, Some(&scene.resident), &views.culling, &self.settings);
        let mut seen = pass.visible;
        if views.drawing != views.culling {
            seen.depths = views.drawing.depth_range(&seen.bounds);
        }
        let lighting = Lighting::new(&posed, &views.drawing, &seen);
        let shadow_maps = self.atlas.plan(
            (&posed, &scene.resident),
            &lighting.tiles,
            pass.variants,
            self.settings.lod_error,
            &mut needs,
        );
        let uniforms = uniforms::frame_uniforms(scene, &posed, &views.drawing, &lighting, &self.settings);
        let (moving_instances, joints) = (posed.transforms, posed.joints.into_iter().map(Transform::from).collect());
        Ok((
            FramePlan {
                scene: scene.clone(),
                time,
                views,
                pass,
                lighting,
                shadow_maps,
                uniforms,
                moving_instances,
                joints,
            },
            needs,
        ))
    }

    /// Submits the frame that was planned last, without waiting for it.
    pub fn draw(&mut self, plan: FramePlan, extent: vk::Extent2D) -> Result<Work> {
        // After a failure, tiles that count as drawn may never have been submitted.
        self.record_and_submit(plan, extent).inspect_err(|_| self.atlas = ShadowAtlas::default())
    }

    fn record_and_submit(&mut self, plan: FramePlan, extent: vk::Extent2D) -> Result<Work> {
        let FramePlan {
            ref scene,
            time,
            ref views,
            pass,
            ref lighting,
            mut shadow_maps,
            uniforms,
            ref moving_instances,
            ref joints,
        } = plan;
        let work =
            Work { drawn: pass.drawn, shadow_maps: shadow_maps.iter().filter_map(|tile| tile.area).count() as u64 };
        self.fit_targets(extent)?;
        self.pipelines.build(pass.variants(views).chain(shadow_maps.iter().flat_map(|tile| tile.list.variants())))?;

        self.slots.reverse();
        let slot = &mut self.slots[0];
        self.pass_times.extend(slot.wait()?);
        let atlas = self.atlas.image.clone();
        slot.begin(&self.bindings, scene, FrameData { uniforms, lighting, moving_instances, joints, atlas })?;
        let recorder = |slot: &Slot| Recorder::new(slot, &self.bindings, &self.pipelines, scene, time);
        let architecture = self.settings.architecture;
        loop {
            let tiles = shadows::next_submission(&mut shadow_maps, &scene.tables, architecture);
            let has_tiles = !tiles.is_empty();
            self.atlas.record(&slot.commands, &mut recorder(slot), tiles, architecture)?;
            if has_tiles && shadow_maps.is_empty() {
                slot.timer.end(&slot.commands, Pass::ShadowMaps);
            }
            if has_tiles && architecture != Architecture::Software {
                slot.commands.flush()?;
            }
            if shadow_maps.is_empty() {
                break;
            }
        }
        if let Some(targets) = &self.targets {
            let (mut recorder, Slot { commands, timer, .. }) = (recorder(slot), &mut *slot);
            // A software driver finishes each tile of the screen before the next, so a pass has no moment in between.
            let after_prepass = || {
                if architecture != Architecture::Software {
                    timer.end(commands, Pass::DepthPrepass);
                }
            };
            targets.render(commands, || pass.record(&mut recorder, views, after_prepass))?;
            timer.end(commands, Pass::Shading);
        }
        slot.submit()?;
        // A still window draws no further frame, which would leave the old scene held for ever.
        if !self.slots[1].holds(scene) {
            self.pass_times.extend(self.slots[1].wait()?);
        }
        Ok(work)
    }

    /// Draws a frame only to read its depth at one pixel, which ordinary frames do not keep. The last frame is lost.
    pub fn depth_at(&mut self, plan: FramePlan, extent: vk::Extent2D, pixel: glam::UVec2) -> Result<f32> {
        let gpu = self.bindings.gpu.clone();
        // The window may still be copying the old frame.
        gpu.wait_idle()?;
        self.targets = None;
        self.targets = Some(Targets::new(&gpu, extent, self.settings.samples)?.keeping_depth(&gpu)?);
        let depth = self.draw(plan, extent).and_then(|_| self.targets()?.depth_at(&gpu, pixel));
        gpu.wait_idle()?;
        self.targets = None;
        depth
    }

    /// Waits for the frames in flight.
    pub fn wait(&mut self) -> Result<()> {
        for slot in self.slots.iter_mut().rev() {
            self.pass_times.extend(slot.wait()?);
        }
        Ok(())
    }

    /// The last frame, as a copy source.
    pub fn frame(&self) -> Result<&Image> {
        self.targets().map(|targets| &targets.frame)
    }

    pub fn screenshot(&self) -> Result<Screenshot> {
        self.targets()?.screenshot(&self.bindings.gpu)
    }

    fn targets(&self) -> Result<&Targets> {
        self.targets.as_ref().ok_or_else(|| Error::new("no frame has been drawn yet"))
    }

    /// Keeps scenes out of the memory that frames of this size need.
    pub fn set_aside_targets(&self, extent: vk::Extent2D) {
        self.bindings.gpu.heaps.set_aside_for_targets(Targets::bytes(extent, self.settings.samples));
    }

    fn fit_targets(&mut self, extent: vk::Extent2D) -> Result<()> {
        if self.frame().is_ok_and(|frame| frame.shape.extent() == extent) {
            return Ok(());
        }
        // The window may still be copying the old frame.
        self.bindings.gpu.wait_idle()?;
        self.targets = None;
        self.set_aside_targets(extent);
        self.targets = Some(Targets::new(&self.bindings.gpu, extent, self.settings.samples)?);
        Ok(())
    }
}
