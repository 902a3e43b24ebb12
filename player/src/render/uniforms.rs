//! Fills the uniforms of a frame.

use super::Settings;
use super::lights::Lighting;
use super::moment::Moment;
use crate::load::Stage;
use crate::view::{View, orthonormal};
use glam::{Vec2, Vec4};
use s72_shaders::Frame;

pub fn frame_uniforms(stage: &Stage, moment: &Moment, view: &View, lighting: &Lighting, settings: &Settings) -> Frame {
    let scene = &stage.tables.scene;
    let (corner, pixels) =
        (view.viewport.offset, Vec2::new(view.viewport.extent.width as f32, view.viewport.extent.height as f32));
    let depth_axis = view.depth_axis();
    let is_orthographic = view.lens.is_orthographic;
    let ray =
        |device: Vec2| if is_orthographic { -view.relative_from_view.z_axis } else { view.unproject(device, 1.0) };
    let middle = ray(Vec2::ZERO);
    let pixel_step = |axis: Vec2| {
        let half_view = 0.5 * pixels.dot(axis);
        ((view.unproject(axis, 1.0) - view.unproject(Vec2::ZERO, 1.0)) / half_view).extend(half_view).into()
    };
    let mut frame = Frame {
        pixel_steps: Vec2::AXES.map(pixel_step),
        rays: [ray(Vec2::X) - middle, ray(Vec2::Y) - middle, middle].map(|ray| ray.extend(0.0).into()),
        depth_axis: depth_axis.extend(0.0).into(),
        toward_eye: if is_orthographic { -middle.extend(0.0) } else { Vec4::W }.into(),
        ambient: scene.ambient,
        exposure: settings.exposure.clamp(-100.0, 100.0).exp2(),
        background: scene.background,
        cluster_corner: [corner.x as f32, corner.y as f32],
        clusters_per_pixel: (lighting.clusters.counts.truncate().as_vec2() / pixels).into(),
        slicing: lighting.clusters.slicing,
        cluster_counts: lighting.clusters.counts.into(),
        light_count: lighting.light_count,
        atlas_texel: scene.shadow_atlas.map(|side| 1.0 / side.max(1) as f32),
        shadow_taps: settings.shadow_taps,
        fine_points: 4.0,
        ..Default::default()
    };
    if let Some(environment) = stage.tables.environments.first() {
        let axes = orthonormal(moment.pose.world_from(&environment.placement).matrix3.into());
        let shape = |texture: u32| stage.resident.textures[texture as usize].shape;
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
