//! One run of the player: the scene on the GPU, the cameras, and the renderer that draws them.

use crate::cameras::Cameras;
use crate::cli::Options;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::load::{Loader, OpenPak, Stage};
use crate::render::{Renderer, Settings};
use crate::stats::{Reload, Stats, milliseconds};
use ash::vk;
use s72_pak::Pose;
use std::sync::Arc;
use std::time::Instant;

pub struct Player {
    pub renderer: Renderer,
    pub loader: Loader,
    pub stage: Arc<Stage>,
    pub cameras: Cameras,
    pub stats: Stats,
    pose: Pose,
    launched: Instant,
}

impl Player {
    /// Loads the pak while the first frame's pipelines are built.
    ///
    /// With `streaming`, loads only the first step, and returns the longest texture side of the others.
    pub fn new(options: &Options, gpu: Arc<Gpu>, open: &OpenPak, streaming: bool) -> Result<(Self, Vec<u32>)> {
        let stats =
            Stats { device: gpu.name(), device_ms: milliseconds(options.launched.elapsed()), ..Default::default() };
        let tables = &open.tables;
        let mut cameras = Cameras::new(tables, options.camera.as_deref())?;
        let renderer = Renderer::new(&gpu, Settings::new(options, &gpu))?;
        let loader = Loader {
            gpu,
            bindings: renderer.bindings.clone(),
            memory_budget: options.memory_budget,
            always_stage: options.always_stage,
        };

        let in_pak = |error: Error| Error::file("load", &options.pak, error);
        let mut steps = loader.steps(open, streaming).map_err(in_pak)?;
        let first_side = steps.remove(0);
        let pose = Pose::at(tables, options.time.unwrap_or(0.0));
        let views = cameras.views(tables, &pose, options.drawing_size);
        let (stage, prepared) =
            rayon::join(|| loader.load(open, first_side, None), || renderer.prepare(tables, &pose, &views.culling));
        let stage = stage.map_err(in_pak)?;
        prepared?;

        let mut player =
            Self { renderer, loader, stage: stage.clone(), cameras, stats, pose, launched: options.launched };
        player.sharpen(stage);
        Ok((player, steps))
    }

    /// Takes a step of the first load.
    pub fn sharpen(&mut self, stage: Arc<Stage>) {
        self.stats.resident_ms += milliseconds(stage.load_time);
        self.stats.uploaded_bytes += stage.resident.uploaded_bytes;
        self.stage = stage;
    }

    /// Takes a changed pak, keeping the cameras and the settings.
    pub fn reload(&mut self, stage: Arc<Stage>) {
        let (resident_ms, uploaded_bytes) = (milliseconds(stage.load_time), stage.resident.uploaded_bytes);
        self.stage = stage;
        self.stats.uploaded_bytes += uploaded_bytes;
        self.stats.reloads.push(Reload { resident_ms, uploaded_bytes, gpu_bytes: self.loader.gpu.allocated_bytes() });
    }

    /// Starts the GPU on a frame.
    pub fn draw(&mut self, time: f32, extent: vk::Extent2D) -> Result<()> {
        self.pose.update(&self.stage.tables, time);
        let views = self.cameras.views(&self.stage.tables, &self.pose, extent);
        let work = self.renderer.draw(&self.stage, &self.pose, time, &views, extent)?;
        self.stats.drawn = work.drawn;
        self.stats.shadow_maps_drawn += work.shadow_maps;
        Ok(())
    }

    /// Notes that the frame begun at `start` is done.
    pub fn frame_done(&mut self, start: Instant) {
        self.stats.frame_ms.push(milliseconds(start.elapsed()));
        self.stats.first_frame_ms.get_or_insert_with(|| milliseconds(self.launched.elapsed()));
    }

    pub fn finish(mut self, options: &Options) -> Result<()> {
        self.renderer.wait()?;
        self.renderer.pipelines.save_cache();
        options.stats.as_ref().map_or(Ok(()), |path| {
            self.stats.gpu_bytes = self.loader.gpu.allocated_bytes();
            self.stats.save(path)
        })
    }
}
