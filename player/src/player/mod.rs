//! One run of the player: the scene on the GPU, the cameras, and the renderer that draws them.
//!
//! Both front ends drive it. It may use `load`, `render` and the modules below those.

mod blank;
mod stats;
pub mod trace;

use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::load::{Loader, OpenPak, Streamer};
use crate::options::Options;
use crate::render::{FramePlan, Method, PassTimes, Renderer, Sample, Settings};
use crate::scene::{Cameras, GpuScene, Needs, PosedScene};
use ash::vk;
use glam::{UVec2, Vec2, Vec3};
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
    /// With `streaming`, large mip levels are left for the streamer too, as well as the finer pages, and the
    /// first frame is a real-time one.
    pub fn new(options: &Options, gpu: Arc<Gpu>, open: OpenPak, streaming: bool) -> Result<(Self, Streamer)> {
        let stats =
            Stats { device: gpu.name(), device_ms: milliseconds(options.launched.elapsed()), ..Default::default() };
        let (tables, cut_instances) = (&open.tables.clone(), open.cut_instances.clone());
        let mut cameras = Cameras::new(tables, options.camera.as_deref())?;
        let renderer = Renderer::new(&gpu, Settings::new(options, &gpu))?;
        let still = options.samples.filter(|_| !streaming).map(|_| Method::Still { sample: Sample(0), opacity: None });
        let method = still.unwrap_or(Method::RealTime);
        renderer.set_aside_targets(options.drawing_size, still.map(|_| &**tables));
        let Options { memory_budget, always_stage, .. } = *options;
        let loader = Loader { gpu, bindings: renderer.bindings.clone(), memory_budget, always_stage };

        let pose = Pose::at(tables, options.time.unwrap_or(0.0));
        let views = cameras.views(tables, &pose, options.drawing_size);
        let (started, prepared) = rayon::join(
            || Streamer::start(&loader, open, streaming, None),
            || renderer.prepare(&PosedScene::new(tables, &cut_instances, &pose, 0.0), &views, method),
        );
        let (streamer, scene) = started.map_err(|error| Error::file("load", &options.pak, error))?;
        prepared?;

        let mut player =
            Self { renderer, loader, scene: scene.clone(), cameras, stats, pose, launched: options.launched };
        player.stream_in(scene);
        Ok((player, streamer))
    }

    /// Takes the same pak with other pages or mip levels.
    pub fn stream_in(&mut self, scene: Arc<GpuScene>) {
        self.stats.resident_ms += milliseconds(scene.load_time);
        self.replace_scene(scene);
    }

    /// Takes a changed pak, keeping the cameras and the settings.
    pub fn reload(&mut self, scene: Arc<GpuScene>) {
        let (resident_ms, uploaded_bytes) = (milliseconds(scene.load_time), scene.resident.uploaded_bytes);
        self.replace_scene(scene);
        self.stats.reloads.push(Reload { resident_ms, uploaded_bytes, gpu_bytes: self.loader.gpu.heaps.allocated() });
    }

    fn replace_scene(&mut self, scene: Arc<GpuScene>) {
        self.stats.uploaded_bytes += scene.resident.uploaded_bytes;
        self.stats.pages.loaded += scene.resident.loaded_pages;
        self.stats.evictions += scene.resident.evictions;
        self.scene = scene;
    }

    /// Works out a frame from what is resident, and what it would need to be at its best.
    pub fn plan(&mut self, time: f32, extent: vk::Extent2D, method: Method) -> Result<(FramePlan, Needs)> {
        self.pose.update(&self.scene.tables, time);
        let views = self.cameras.views(&self.scene.tables, &self.pose, extent);
        self.renderer.plan(&self.scene, &self.pose, time, views, method)
    }

    /// Starts the GPU on the frame that was planned last.
    pub fn draw(&mut self, plan: FramePlan, extent: vk::Extent2D) -> Result<()> {
        let work = self.renderer.draw(plan, extent)?;
        self.stats.drawn = work.drawn;
        self.stats.shadow_maps_drawn += work.shadow_maps;
        Ok(())
    }

    /// Draws a frame that joins a sum, and waits for it. Returns its times apart from those of whole frames.
    pub fn accumulate(&mut self, plan: FramePlan, extent: vk::Extent2D) -> Result<Option<PassTimes>> {
        self.renderer.wait()?;
        let timed = self.renderer.pass_times.len();
        self.draw(plan, extent)?;
        self.renderer.wait()?;
        Ok(self.renderer.pass_times.drain(timed..).next())
    }

    /// The point of the nearest solid surface under `pixel`, if there is one. The last frame is lost.
    pub fn pick(&mut self, time: f32, extent: vk::Extent2D, pixel: Vec2) -> Result<Option<Vec3>> {
        let texel = pixel.as_uvec2().min(UVec2::new(extent.width, extent.height) - 1);
        let (plan, _) = self.plan(time, extent, Method::RealTime)?;
        let depth = self.renderer.depth_at(plan, extent, texel)?;
        let view = self.cameras.views(&self.scene.tables, &self.pose, extent).drawing;
        Ok((depth > 0.0).then(|| view.point_at(texel.as_vec2() + 0.5, depth)))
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
            self.stats.gpu_ms = self.renderer.pass_times;
            self.stats.gpu_bytes = self.loader.gpu.heaps.allocated();
            self.stats.peak_gpu_bytes = self.loader.gpu.heaps.peak();
            self.stats.pages.total = self.scene.resident.pages.len() as u64;
            self.stats.pages.resident = self.scene.resident.pages.iter().flatten().count() as u64;
            self.stats.save(path)
        })
    }
}
