//! Draws a frame. [`Renderer::record`] lists its passes, and `plan` has the CPU's work that comes before them.
//!
//! It may use `scene`, `gpu`, `options` and `error`, and knows nothing of `load`.

mod accumulator;
mod camera_pass;
mod cull;
mod draw_list;
mod impostors;
mod lights;
mod method;
mod pipelines;
mod plan;
mod read_back;
mod recorder;
mod screenshot;
mod settings;
mod shadows;
mod slot;
mod still;
mod targets;
mod timing;
mod uniforms;

pub use draw_list::Drawn;
pub use method::{MULTISAMPLE_OFFSETS, Method, Sample};
pub use plan::FramePlan;
pub use screenshot::Radiance;
pub use settings::Settings;
pub use timing::PassTimes;

use crate::error::{Error, Result};
use crate::gpu::{Gpu, Image};
use crate::scene::{Bindings, GpuScene, Needs, PosedScene, Views};
use ash::vk;
use camera_pass::CameraPass;
use pipelines::{Pipelines, Variant, WarmUp};
use recorder::Recorder;
use s72_pak::{Pose, Tables};
use screenshot::Screenshot;
use shadows::ShadowAtlas;
use slot::Slot;
use std::sync::Arc;
use still::StillRenderer;
use targets::Targets;
use timing::Pass;

pub struct Renderer {
    /// The frames in flight, newest first. They are declared first, so that dropping waits for them.
    slots: [Slot; 2],
    targets: Option<Targets>,
    atlas: ShadowAtlas,
    still: StillRenderer,
    warm_up: WarmUp,
    /// The times of each frame that has been waited for, if the settings ask for them.
    pub pass_times: Vec<PassTimes>,
    pub pipelines: Arc<Pipelines>,
    pub bindings: Arc<Bindings>,
    pub settings: Settings,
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
            still: StillRenderer::default(),
            warm_up: WarmUp::default(),
            pass_times: Vec::new(),
            pipelines: Arc::new(Pipelines::new(&bindings, settings)?),
            bindings,
            settings,
        })
    }

    /// Builds the pipelines that a view needs. The scene need not be on the GPU yet.
    pub fn prepare(&self, posed: &PosedScene, views: &Views, method: Method) -> Result<()> {
        self.pipelines.build(CameraPass::new(posed, None, &views.culling, &self.settings, method).0.variants(views))
    }

    /// Has the pipelines that other views of `scene` may need built in the background.
    pub fn warm_up(&mut self, scene: &GpuScene) {
        self.warm_up.start(&self.pipelines, &scene.tables, self.settings);
    }

    /// Works out a frame of `scene` as it is, and what the frame would need to be at its best.
    pub fn plan(
        &mut self,
        scene: &Arc<GpuScene>,
        pose: &Pose,
        time: f32,
        views: Views,
        method: Method,
    ) -> Result<(FramePlan, Needs)> {
        let _span = tracing::info_span!("plan frame").entered();
        let still_height = method.sample().map(|_| views.drawing.viewport.extent.height);
        let atlas = if still_height.is_some() { &mut self.still.atlas } else { &mut self.atlas };
        atlas.use_scene(&self.bindings.gpu, scene, still_height, self.settings.lod_error)?;
        let posed = PosedScene::new(&scene.tables, &scene.cut_instances, pose, time);
        Ok(FramePlan::new(scene, posed, views, method, atlas, &self.settings))
    }

    /// Submits the frame that was planned last, without waiting for it.
    pub fn draw(&mut self, plan: FramePlan, extent: vk::Extent2D) -> Result<Work> {
        let _span = tracing::info_span!("draw frame").entered();
        let FramePlan { pass, shadow_maps, method, views, .. } = &plan;
        let work = Work { drawn: pass.drawn, shadow_maps: shadow_maps.iter().flat_map(|it| it.area).count() as u64 };
        match method {
            Method::RealTime => self.fit_targets(extent)?,
            _ => self.still.fit(&self.bindings.gpu, extent)?,
        }
        let resolve = method.opacity().map(|_| Variant::resolve(self.settings.tone_map));
        let of_shadows = shadow_maps.iter().flat_map(|tile| tile.list.variants());
        self.pipelines.build(pass.variants(views).chain(of_shadows).chain(resolve))?;

        self.slots.reverse();
        self.pass_times.extend(self.slots[0].wait()?);
        let scene = plan.scene.clone();
        // After a failure, tiles that count as drawn may never have been submitted.
        self.record(plan, resolve).inspect_err(|_| (self.atlas, self.still.atlas) = Default::default())?;
        // A window at rest draws no further frame, which would leave the old scene held for ever.
        if !self.slots[1].holds(&scene) {
            self.pass_times.extend(self.slots[1].wait()?);
        }
        Ok(work)
    }

    /// Records a frame's passes in the newest slot, and submits them.
    fn record(&mut self, plan: FramePlan, resolve: Option<Variant>) -> Result<()> {
        let FramePlan { scene, time, method, views, pass, shadow_maps, data } = plan;
        let slot = &mut self.slots[0];
        let recorder = |slot: &Slot| Recorder::new(slot, &self.bindings, &self.pipelines, &scene, time);
        let (atlas, sums) = method.sample().map_or((&mut self.atlas, None), |sample| self.still.inputs(sample));

        // 1. Send the tables of lights, froxels and joints.
        slot.begin(&self.bindings, &scene, &data, atlas.image.clone(), sums)?;

        // 2. Draw the shadow maps that are out of date.
        atlas.record(slot, recorder, shadow_maps)?;

        // 3. Draw what the camera sees in one forward pass, as a real-time frame or as one more term of a sum.
        let (mut recorder, Slot { commands, timer, .. }) = (recorder(slot), slot);
        let after_prepass = || {
            if self.settings.profile.times_prepass {
                timer.end(commands, Pass::DepthPrepass as usize);
            }
        };
        let camera = || pass.record(&mut recorder, &views, after_prepass);
        if let Some(index) = method.index() {
            self.still.accumulator()?.render(commands, index, pass.sky.is_some(), camera)?;
        } else if let Some(targets) = &self.targets {
            targets.render(commands, camera)?;
            self.still.is_shown = false;
        }

        // 4. Turn a still's sum into its picture, if that is to be shown.
        if let Some(resolve) = resolve {
            let (accumulator, fades_in) = (self.still.accumulator()?, method.opacity() != Some(1.0));
            let frame = self.targets.as_ref().map(|targets| &targets.frame).filter(|_| fades_in);
            accumulator.resolve(commands, frame, || recorder.draw_resolve(resolve, accumulator.extent()))?;
            self.still.is_shown = true;
        }
        timer.end(commands, Pass::Shading as usize);
        commands.submit()
    }

    /// Draws a frame only to read its depth at one pixel, which ordinary frames do not keep. The last frame is lost.
    pub fn depth_at(&mut self, plan: FramePlan, extent: vk::Extent2D, pixel: glam::UVec2) -> Result<f32> {
        let gpu = self.bindings.gpu.clone();
        self.free_targets()?;
        self.targets = Some(Targets::new(&gpu, extent, self.settings.samples, true)?);
        let depth = self.draw(plan, extent).and_then(|_| self.targets()?.depth_at(&gpu, pixel));
        self.free_targets().and(depth)
    }

    /// Waits for the frames in flight.
    pub fn wait(&mut self) -> Result<()> {
        let _span = tracing::info_span!("wait for GPU").entered();
        for slot in self.slots.iter_mut().rev() {
            self.pass_times.extend(slot.wait()?);
        }
        Ok(())
    }

    /// The last picture, as a copy source.
    pub fn frame(&self) -> Result<&Image> {
        Ok(if self.still.is_shown { &self.still.accumulator()?.picture } else { &self.targets()?.frame })
    }

    pub fn screenshot(&self) -> Result<Screenshot> {
        Screenshot::of(&self.bindings.gpu, self.frame()?)
    }

    /// The mean of the last `count` frames, which made one sum.
    pub fn radiance(&self, count: u32) -> Result<Radiance> {
        self.still.accumulator()?.mean(&self.bindings.gpu, count)
    }

    /// Makes the images of a still of this size, unless that would take memory from the scene. Returns whether it has them.
    pub fn make_room_for_still(&mut self, tables: &Tables, extent: vk::Extent2D) -> Result<bool> {
        let gpu = &self.bindings.gpu;
        if !self.still.has_images(extent) && StillRenderer::bytes(tables, extent) >= gpu.heaps.unused_room() {
            return Ok(false);
        }
        self.set_aside_targets(extent, Some(tables));
        self.still.fit(gpu, extent).map(|()| true)
    }

    pub fn free_still_if_crowded(&mut self) -> Result<()> {
        if self.still.is_crowded(&self.bindings.gpu) { self.free_still() } else { Ok(()) }
    }

    /// Frees what only stills use. The last real-time frame is then the picture.
    pub fn free_still(&mut self) -> Result<()> {
        self.still.free(&self.bindings.gpu)?;
        self.targets.iter().for_each(|targets| self.set_aside_targets(targets.frame.shape.extent(), None));
        Ok(())
    }

    /// Keeps scenes out of the memory that frames of this size need, and stills of a scene if one is given.
    pub fn set_aside_targets(&self, extent: vk::Extent2D, still_of: Option<&Tables>) {
        let of_still = still_of.map_or(0, |tables| StillRenderer::bytes(tables, extent));
        let bytes = Targets::bytes(extent, self.settings.samples).saturating_add(of_still);
        self.bindings.gpu.heaps.set_aside_for_targets(bytes);
    }

    fn targets(&self) -> Result<&Targets> {
        self.targets.as_ref().ok_or_else(|| Error::new("no frame has been drawn yet"))
    }

    fn fit_targets(&mut self, extent: vk::Extent2D) -> Result<()> {
        if self.targets.as_ref().is_none_or(|targets| targets.frame.shape.extent() != extent) {
            self.free_targets()?;
            self.still.free(&self.bindings.gpu)?;
            self.set_aside_targets(extent, None);
            self.targets = Some(Targets::new(&self.bindings.gpu, extent, self.settings.samples, false)?);
        }
        Ok(())
    }

    fn free_targets(&mut self) -> Result<()> {
        // The window may still be copying the old frame.
        self.bindings.gpu.wait_idle().map(|()| self.targets = None)
    }
}
