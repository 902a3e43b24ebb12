//! One run of the player: the scene on the GPU, the cameras, and the renderer that draws them.
//!
//! Both front ends drive it. It may use `load`, `render` and the modules below those.

mod blank;
mod stats;

use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::load::{Loader, OpenPak};
use crate::options::Options;
use crate::render::{Renderer, Settings};
use crate::scene::{Cameras, GpuScene};
use ash::vk;
use s72_pak::Pose;
use stats::{Reload, Stats, milliseconds};
use std::sync::Arc;
use std::time::Instant;

pub struct Player {
    pub renderer: Renderer,
    pub loader: Loader,
    pub scene: Arc<GpuScene>,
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
        let (scene, prepared) =
            rayon::join(|| loader.load(open, first_side, None), || renderer.prepare(tables, &pose, &views.culling));
        let scene = scene.map_err(in_pak)?;
        prepared?;

        let mut player =
            Self { renderer, loader, scene: scene.clone(), cameras, stats, pose, launched: options.launched };
        player.stream_in(scene);
        Ok((player, steps))
    }

    /// Takes a step of the first load.
    pub fn stream_in(&mut self, scene: Arc<GpuScene>) {
        self.stats.resident_ms += milliseconds(scene.load_time);
        self.stats.uploaded_bytes += scene.resident.uploaded_bytes;
        self.scene = scene;
    }

    /// Takes a changed pak, keeping the cameras and the settings.
    pub fn reload(&mut self, scene: Arc<GpuScene>) {
        let (resident_ms, uploaded_bytes) = (milliseconds(scene.load_time), scene.resident.uploaded_bytes);
        self.scene = scene;
        self.stats.uploaded_bytes += uploaded_bytes;
        self.stats.reloads.push(Reload { resident_ms, uploaded_bytes, gpu_bytes: self.loader.gpu.allocated_bytes() });
    }

    /// Starts the GPU on a frame.
    pub fn draw(&mut self, time: f32, extent: vk::Extent2D) -> Result<()> {
        self.pose.update(&self.scene.tables, time);
        let views = self.cameras.views(&self.scene.tables, &self.pose, extent);
        let work = self.renderer.draw(&self.scene, &self.pose, time, &views, extent)?;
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
