//! Draws a frame: cull, light, shadow maps, then one clustered forward pass. A still is the mean of many.
//!
//! It may use `scene`, `gpu`, `options` and `error`, and knows nothing of `load`.

mod accumulator;
mod camera_pass;
mod cull;
mod draw_list;
mod lights;
mod method;
mod pipelines;
mod read_back;
mod recorder;
mod screenshot;
mod settings;
mod shadows;
mod slot;
mod targets;
mod timing;
mod uniforms;

pub use draw_list::Drawn;
pub use method::{MULTISAMPLE_OFFSETS, Method, Sample};
pub use screenshot::Radiance;
pub use settings::Settings;
pub use timing::PassTimes;

use crate::error::{Error, Result};
use crate::gpu::{Gpu, Image};
use crate::scene::{Bindings, GpuScene, Needs, PosedScene, Views};
use accumulator::Accumulator;
use ash::vk;
use camera_pass::CameraPass;
use lights::Lighting;
use pipelines::{Pipelines, Variant, WarmUp};
use recorder::Recorder;
use s72_pak::{Pose, Tables, Transform};
use screenshot::Screenshot;
use settings::Architecture;
use shadows::{AtlasLayout, ShadowAtlas, TileDraws};
use slot::{FrameData, Slot};
use std::sync::Arc;
use targets::Targets;
use timing::Pass;

pub struct Renderer {
    /// Frames in flight, newest first. Before the rest, so that dropping waits for them.
    slots: [Slot; 2],
    targets: Option<Targets>,
    accumulator: Option<Accumulator>,
    /// Whether the last picture is the accumulator's.
    shows_still: bool,
    /// Of real-time frames, and of stills. They are kept apart so that the frame after a still finds its maps as they were.
    atlases: [ShadowAtlas; 2],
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
    method: Method,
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
            accumulator: None,
            shows_still: false,
            atlases: Default::default(),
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
        let [drawing, culling] = [views.drawing, views.culling].map(|view| view.jittered(method.pixel_offset()));
        let (views, sample) = (Views { drawing, culling }, method.sample());
        let layout = match sample {
            Some(_) => AtlasLayout::for_stills(&scene.tables, drawing.viewport.extent.height),
            None => AtlasLayout::of_pak(&scene.tables),
        };
        let atlas = &mut self.atlases[usize::from(sample.is_some())];
        atlas.use_scene(&self.bindings.gpu, scene, layout, self.settings.lod_error)?;
        let posed = PosedScene::new(&scene.tables, &scene.cut_instances, pose, time);
        let (pass, mut needs) = CameraPass::new(&posed, Some(&scene.resident), &views.culling, &self.settings, method);
        let mut seen = pass.visible;
        if views.drawing != views.culling {
            seen.depths = views.drawing.depth_range(&seen.bounds);
        }
        let mut lighting = Lighting::new(&posed, &views.drawing, &seen, &atlas.layout, sample);
        let shadow_maps =
            atlas.plan((&posed, &scene.resident), &lighting.tiles, pass.variants, self.settings.lod_error, &mut needs);
        let mut uniforms =
            uniforms::frame_uniforms(scene, &posed, &drawing, (&lighting, &atlas.layout), &self.settings, method);
        if let Some(sample) = sample {
            uniforms::add_sample(&mut uniforms, &mut lighting.table, scene, sample, method.opacity().unwrap_or(0.0));
        }
        let (moving_instances, joints) = (posed.transforms, posed.joints.into_iter().map(Transform::from).collect());
        Ok((
            FramePlan {
                scene: scene.clone(),
                time,
                method,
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
        self.record_and_submit(plan, extent).inspect_err(|_| self.atlases = Default::default())
    }

    fn record_and_submit(&mut self, plan: FramePlan, extent: vk::Extent2D) -> Result<Work> {
        let FramePlan {
            ref scene,
            time,
            method,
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
        let resolve = method.opacity().map(|_| Variant::resolve(self.settings.tone_map));
        let of_shadows = shadow_maps.iter().flat_map(|tile| tile.list.variants());
        if method.index().is_some() {
            self.fit_accumulator(extent)?
        } else {
            self.fit_targets(extent)?
        }
        self.pipelines.build(pass.variants(views).chain(of_shadows).chain(resolve))?;

        self.slots.reverse();
        let slot = &mut self.slots[0];
        self.pass_times.extend(slot.wait()?);
        let atlas = &mut self.atlases[usize::from(method.sample().is_some())];
        let earlier_sum =
            method.sample().zip(self.accumulator.as_ref()).map(|(sample, still)| still.sum_before(sample.0));
        let data = FrameData { uniforms, lighting, moving_instances, joints, atlas: atlas.image.clone(), earlier_sum };
        slot.begin(&self.bindings, scene, data)?;
        let recorder = |slot: &Slot| Recorder::new(slot, &self.bindings, &self.pipelines, scene, time);
        let architecture = self.settings.architecture;
        loop {
            let tiles = shadows::next_submission(&mut shadow_maps, &scene.tables, architecture);
            let has_tiles = !tiles.is_empty();
            atlas.record(&slot.commands, &mut recorder(slot), tiles, architecture)?;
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
        let (mut recorder, Slot { commands, timer, .. }) = (recorder(slot), &mut *slot);
        // A software driver finishes each tile of the screen before the next, so a pass has no moment in between.
        let after_prepass = || {
            if architecture != Architecture::Software {
                timer.end(commands, Pass::DepthPrepass);
            }
        };
        let record = || pass.record(&mut recorder, views, after_prepass);
        if let Some((index, accumulator)) = method.index().zip(self.accumulator.as_ref()) {
            accumulator.render(commands, index, pass.sky.is_some(), record)?;
            let frame = self.targets.as_ref().map(|targets| &targets.frame).filter(|_| method.opacity() != Some(1.0));
            let frame = frame.filter(|frame| frame.shape == accumulator.picture.shape);
            resolve.map_or(Ok(()), |resolve| accumulator.resolve(commands, &mut recorder, (resolve, index), frame))?;
            self.shows_still |= resolve.is_some();
        } else if let Some(targets) = &self.targets {
            targets.render(commands, record)?;
            self.shows_still = false;
        }
        timer.end(commands, Pass::Shading);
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

    /// The last picture, as a copy source.
    pub fn frame(&self) -> Result<&Image> {
        let still = self.accumulator.as_ref().filter(|_| self.shows_still);
        still.map_or_else(|| self.targets().map(|targets| &targets.frame), |still| Ok(&still.picture))
    }

    pub fn screenshot(&self) -> Result<Screenshot> {
        Screenshot::of(&self.bindings.gpu, self.frame()?)
    }

    /// The mean of the last `count` frames, which made one sum.
    pub fn radiance(&self, count: u32) -> Result<Radiance> {
        let accumulator = self.accumulator.as_ref().ok_or_else(|| Error::new("no radiance has been drawn yet"))?;
        accumulator.mean(&self.bindings.gpu, count)
    }

    /// Makes the images of a still of this size, unless that would take memory from the scene. Returns whether it has them.
    pub fn make_room_for_still(&mut self, tables: &Tables, extent: vk::Extent2D) -> Result<bool> {
        let has_images = self.accumulator.as_ref().is_some_and(|accumulator| accumulator.extent() == extent);
        if !has_images && still_bytes(tables, extent) >= self.bindings.gpu.heaps.unused_room() {
            return Ok(false);
        }
        self.set_aside_targets(extent, Some(tables));
        self.fit_accumulator(extent).map(|()| true)
    }

    /// Frees the still if the scene has grown close to it, and so may soon want its memory.
    pub fn free_still_if_crowded(&mut self, tables: &Tables) -> Result<()> {
        let bytes = self.accumulator.as_ref().map(|accumulator| still_bytes(tables, accumulator.extent()));
        if bytes.is_some_and(|bytes| bytes > self.bindings.gpu.heaps.unused_room()) {
            self.free_still()
        } else {
            Ok(())
        }
    }

    /// Frees what only stills use. The last real-time frame is then the picture.
    pub fn free_still(&mut self) -> Result<()> {
        if self.accumulator.is_some() {
            // The window may still be copying the picture.
            self.bindings.gpu.wait_idle()?;
        }
        (self.accumulator, self.shows_still, self.atlases[1]) = Default::default();
        self.targets.iter().for_each(|targets| self.set_aside_targets(targets.frame.shape.extent(), None));
        Ok(())
    }

    fn targets(&self) -> Result<&Targets> {
        self.targets.as_ref().ok_or_else(|| Error::new("no frame has been drawn yet"))
    }

    /// Keeps scenes out of the memory that frames of this size need, and stills of a scene if one is given.
    pub fn set_aside_targets(&self, extent: vk::Extent2D, still_of: Option<&Tables>) {
        let of_still = still_of.map_or(0, |tables| still_bytes(tables, extent));
        self.bindings
            .gpu
            .heaps
            .set_aside_for_targets(Targets::bytes(extent, self.settings.samples).saturating_add(of_still));
    }

    fn fit_targets(&mut self, extent: vk::Extent2D) -> Result<()> {
        if self.targets().is_ok_and(|targets| targets.frame.shape.extent() == extent) {
            return Ok(());
        }
        // The window may still be copying the old frame.
        self.bindings.gpu.wait_idle()?;
        (self.targets, self.accumulator, self.shows_still, self.atlases[1]) = Default::default();
        self.set_aside_targets(extent, None);
        self.targets = Some(Targets::new(&self.bindings.gpu, extent, self.settings.samples)?);
        Ok(())
    }

    fn fit_accumulator(&mut self, extent: vk::Extent2D) -> Result<()> {
        if self.accumulator.as_ref().is_none_or(|accumulator| accumulator.extent() != extent) {
            self.bindings.gpu.wait_idle()?;
            (self.accumulator, self.shows_still) = Default::default();
            self.accumulator = Some(Accumulator::new(&self.bindings, extent)?);
        }
        Ok(())
    }
}

/// Of its images and its shadow atlas.
fn still_bytes(tables: &Tables, extent: vk::Extent2D) -> u64 {
    let [width, height] = AtlasLayout::for_stills(tables, extent.height).size.map(u64::from);
    Accumulator::bytes(extent).saturating_add(4 * width * height)
}
