//! Fills the uniforms of a frame.

use super::Settings;
use super::lights::Lighting;
use super::method::{Integral, Method, STILL_MIP_BIAS, Sample};
use super::shadows::AtlasLayout;
use crate::scene::{GpuScene, PosedScene, View, orthonormal};
use glam::{Mat3, Vec2, Vec3, Vec4Swizzles};
use s72_pak::BakedLighting;
use s72_shaders::{Baked, Frame, TABLE_WIDTH};

pub fn frame_uniforms(
    scene: &GpuScene,
    posed: &PosedScene,
    view: &View,
    (lighting, layout): (&Lighting, &AtlasLayout),
    settings: &Settings,
    method: Method,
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
        froxels_per_pixel: (lighting.froxels.counts.truncate().as_vec2() / pixels).into(),
        slicing: lighting.froxels.slicing,
        froxel_counts: lighting.froxels.counts.into(),
        light_count: lighting.light_count,
        atlas_texel: layout.size.map(|side| 1.0 / side.max(1) as f32),
        search_taps: settings.shadow_taps.search,
        filter_taps: settings.shadow_taps.filter,
        supersamples: 4.0,
        ..Default::default()
    };
    if let Some(baked) = settings.baked(&scene.tables) {
        let BakedLighting { origin, side, lift, scale, sky_limit, surface_root, space_root, table, cubes, .. } = *baked;
        frame.baked = Baked {
            eye: ((view.eye - Vec3::from(origin)) / side).into(),
            per_side: side.recip(),
            lift,
            scale,
            sky_limit,
            surface_root,
            space_root,
            last_texel: table.width * table.height - 1,
            last_level: cubes.levels.count.saturating_sub(1) as f32,
            corners: 8,
        };
    }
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
        let texels_per_pixel = view.lens.half_size.y / pixels.y * shape(environment.radiance).width as f32;
        frame.sky_level = (texels_per_pixel.log2() + method.sample().map_or(0.0, |_| STILL_MIP_BIAS)).max(0.0).floor();
    }
    frame
}

/// Adds what one sample of a still draws with. Its directions into the sky go in a new row of the light table.
pub fn add_sample(frame: &mut Frame, light_table: &mut Vec<[f32; 4]>, scene: &GpuScene, sample: Sample, opacity: f32) {
    frame.sample = s72_shaders::Sample {
        lobe_point: sample.bits(Integral::Lobe),
        light_point: sample.bits(Integral::UnshadowedLights),
        sky_point: sample.bits(Integral::SkyEntry)[0],
        share: 1.0 / (sample.0 + 1) as f32,
        opacity,
        ..Default::default()
    };
    let Some(environment) = scene.tables.environments.first() else { return };
    let side = scene.resident.textures[environment.radiance as usize].shape.width as f32;
    frame.sample.texels_per_radian = 0.5 * side;
    let Some(sky) = &scene.sky else { return };
    let rows = light_table.len().div_ceil(TABLE_WIDTH as usize);
    (frame.sample.sky_row, frame.sample.sky_level) = (rows as u32, (side / sky.side as f32).log2().max(0.0).round());
    (frame.sample.sky_threshold, frame.sample.sky_pdf_scale) = (sky.threshold, sky.pdf_scale);

    let [x, y, z] = frame.environment_from_world.map(|row| Vec3::from_slice(&row));
    let (world_from_sky, shift) = (Mat3::from_cols(x, y, z), sample.point(Integral::SkyTable));
    light_table.resize(rows * TABLE_WIDTH as usize, [0.0; 4]);
    light_table.extend((0..TABLE_WIDTH).map(|entry| {
        // Each entry stands for an equal part of the distribution, so a pixel's stratified entries are stratified directions.
        let choice = (f64::from(entry) + f64::from(shift.z)) / f64::from(TABLE_WIDTH);
        let (direction, pdf) = sky.sample(choice, (Sample(entry).point(Integral::SkyTable) + shift).xy().fract());
        (world_from_sky * direction).extend(pdf.max(1e-20).recip()).to_array()
    }));
}
