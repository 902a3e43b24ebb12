//! Fills the uniforms of a frame.

use super::Settings;
use super::lights::Lighting;
use crate::scene::{GpuScene, PosedScene, View, orthonormal};
use glam::{Vec2, Vec3};
use s72_shaders::Frame;

pub fn frame_uniforms(
    scene: &GpuScene,
    posed: &PosedScene,
    view: &View,
    lighting: &Lighting,
    settings: &Settings,
) -> Frame {
    let globals = &scene.tables.scene;
    let (corner, pixels) =
        (view.viewport.offset, Vec2::new(view.viewport.extent.width as f32, view.viewport.extent.height as f32));
    let is_orthographic = view.lens.is_orthographic;
    let ray =
        |device: Vec2| if is_orthographic { -view.relative_from_view.z_axis } else { view.unproject(device, 1.0) };
    let middle = ray(Vec2::ZERO);
    let pixel_step =
        |axis: Vec2| ((view.unproject(axis, 1.0) - view.unproject(Vec2::ZERO, 1.0)) / (0.5 * pixels.dot(axis))).into();
    let mut frame = Frame {
        pixel_right: pixel_step(Vec2::X),
        half_width: 0.5 * pixels.x,
        pixel_down: pixel_step(Vec2::Y),
        half_height: 0.5 * pixels.y,
        rays: [ray(Vec2::X) - middle, ray(Vec2::Y) - middle, middle].map(|ray| ray.extend(0.0).into()),
        depth_axis: view.depth_axis().into(),
        toward_eye: if is_orthographic { -middle } else { Vec3::ZERO }.into(),
        is_perspective: (!is_orthographic).into(),
        ambient: globals.ambient,
        exposure: settings.exposure.clamp(-100.0, 100.0).exp2(),
        background: globals.background,
        viewport_corner: [corner.x as f32, corner.y as f32],
        clusters_per_pixel: (lighting.clusters.counts.truncate().as_vec2() / pixels).into(),
        slicing: lighting.clusters.slicing,
        cluster_counts: lighting.clusters.counts.into(),
        light_count: lighting.light_count,
        atlas_texel: globals.shadow_atlas.map(|side| 1.0 / side.max(1) as f32),
        search_taps: settings.shadow_taps.search,
        filter_taps: settings.shadow_taps.filter,
        supersamples: 4.0,
        ..Default::default()
    };
    if let Some(environment) = scene.tables.environments.first() {
        let axes = orthonormal(posed.pose.world_from(&environment.placement).matrix3.into());
        let shape = |texture: u32| scene.resident.textures[texture as usize].shape;
        let levels = shape(environment.specular).levels as usize;
        let mut previous = 0.0;
        frame.level_roughness = std::array::from_fn(|level| {
            // Strictly rising, since the shader divides by the steps.
            previous = if level < levels {
                environment.level_roughness[level].max(previous + 1e-4)
            } else {
                previous + 1e9 * level as f32
            };
            previous
        });
        frame.environment_from_world = [axes.x_axis, axes.y_axis, axes.z_axis].map(|axis| axis.extend(0.0).into());
        frame.environment_scale = environment.scale;
        // A face is two units wide at distance 1.
        frame.sky_level =
            (view.lens.half_size.y / pixels.y * shape(environment.radiance).width as f32).log2().max(0.0).floor();
    }
    frame
}
