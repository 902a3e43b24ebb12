//! The CPU's share of a frame: pose, cull, sort the lights into froxels, and find the shadow maps that are out of date.

use super::camera_pass::CameraPass;
use super::lights::Lighting;
use super::shadows::{ShadowAtlas, TileDraws};
use super::slot::FrameData;
use super::{Method, Settings, uniforms};
use crate::scene::{GpuScene, Needs, PosedScene, Views};
use s72_pak::Transform;
use std::sync::Arc;

pub struct FramePlan {
    pub(super) scene: Arc<GpuScene>,
    pub(super) time: f32,
    pub(super) method: Method,
    pub(super) views: Views,
    pub(super) pass: CameraPass,
    pub(super) shadow_maps: Vec<TileDraws>,
    pub(super) data: FrameData,
}

impl FramePlan {
    /// Plans a frame of what is resident, and returns it with what it would need to be at its best.
    pub(super) fn new(
        scene: &Arc<GpuScene>,
        posed: PosedScene,
        views: Views,
        method: Method,
        atlas: &ShadowAtlas,
        settings: &Settings,
    ) -> (Self, Needs) {
        let [drawing, culling] = [views.drawing, views.culling].map(|view| view.jittered(method.pixel_offset()));
        let (pass, mut needs) = CameraPass::new(&posed, Some(&scene.resident), &culling, settings, method);
        let mut seen = pass.visible;
        if drawing != culling {
            seen.depths = drawing.depth_range(&seen.bounds);
        }
        let is_baked = settings.baked(posed.tables).is_some();
        let mut lighting = Lighting::new(&posed, is_baked, &drawing, &seen, &atlas.layout, method.sample());
        let shadow_maps =
            atlas.plan((&posed, &scene.resident), &lighting.tiles, pass.variants, settings.lod_error, &mut needs);
        let mut uniforms =
            uniforms::frame_uniforms(scene, &posed, &drawing, (&lighting, &atlas.layout), settings, method);
        if let Some(sample) = method.sample() {
            uniforms::add_sample(&mut uniforms, &mut lighting.table, scene, sample, method.opacity().unwrap_or(0.0));
        }
        let joints = posed.joints.into_iter().map(Transform::from).collect();
        let data = FrameData { uniforms, lighting, moving_instances: posed.transforms, joints };
        let (scene, views) = (scene.clone(), Views { drawing, culling });
        (Self { scene, time: posed.time, method, views, pass, shadow_maps, data }, needs)
    }
}
