//! What the shaders read, laid out as `bindings.wgsl` declares it.
//!
//! Positions are relative to the eye, along the world's axes, so that precision is best near it.

use bytemuck::{Pod, Zeroable};

/// Texels in a row of the tables of lights, froxels and joints.
pub const TABLE_WIDTH: u32 = 1024;
/// Texels of the light table that follow [`Frame`] in its buffer, within the 16 KiB that every device allows.
pub const SMALL_TABLE_TEXELS: usize = 960;
/// A material's seven maps, and then the seven of its layers. Each has an image and a sampler of its own.
pub const MATERIAL_MAPS: usize = 14;
/// The images of a frame's set. Vertices read the first, and fragments the others.
pub const FRAME_IMAGES: usize = 11;
/// The sampled images that a device must allow a fragment shader. Metal allows at least 31.
pub const FRAGMENT_IMAGES: usize = FRAME_IMAGES - 1 + MATERIAL_MAPS;
/// Set on the last entry of a froxel's list.
pub const LAST_LIGHT: u32 = 1 << 31;

/// A depth's slice of the froxels is `log2(depth - origin) * scale + bias`.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Slicing {
    pub origin: f32,
    pub scale: f32,
    pub bias: f32,
    pub padding: f32,
}

/// What one sample of a still draws with.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Sample {
    /// Points of low-discrepancy sequences, as fractions of 2^32, which each pixel scrambles in its own way.
    pub lobe_point: [u32; 2],
    pub light_point: [u32; 2],
    pub sky_point: u32,
    /// The row of the light table that holds directions into the sky, each with one over its pdf.
    pub sky_row: u32,
    /// That pdf is about `(brightness - sky_threshold) * sky_pdf_scale`.
    pub sky_threshold: f32,
    pub sky_pdf_scale: f32,
    /// The mip level of the radiance cube that the directions were sampled from. It is a whole number.
    pub sky_level: f32,
    /// The resolution of the radiance cube's largest level, in the middle of a face.
    pub texels_per_radian: f32,
    /// One over the number of samples so far.
    pub share: f32,
    /// How far the mean of the samples covers the real-time frame under it.
    pub opacity: f32,
}

/// How to read the pak's baked light.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Baked {
    /// A position times `per_side`, plus this, runs from 0 to 1 across the grid.
    pub eye: [f32; 3],
    pub per_side: f32,
    /// These five are as the pak has them.
    pub lift: f32,
    pub scale: f32,
    pub sky_limit: f32,
    pub surface_root: u32,
    pub space_root: u32,
    pub last_texel: u32,
    /// The level of the reflection cubes that holds their irradiance.
    pub last_level: f32,
    /// Always 8. As a constant, it would have drivers compile the reading of a probe eight times over.
    pub corners: u32,
}

/// What holds for a whole frame.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Frame {
    /// Rows that take a world direction into the environment's cubes.
    pub environment_from_world: [[f32; 4]; 3],
    /// The view ray at normalised device (x, y) is `x * [0] + y * [1] + [2]`.
    pub rays: [[f32; 4]; 3],
    /// A step of one pixel to the right, at depth 1.
    pub pixel_right: [f32; 3],
    /// Half the viewport's width, in pixels.
    pub half_width: f32,
    pub pixel_down: [f32; 3],
    pub half_height: f32,
    /// Takes a position to its depth along the view.
    pub depth_axis: [f32; 3],
    /// The mip level of the radiance cube at which a texel covers a pixel.
    pub sky_level: f32,
    /// The direction toward an orthographic camera, or zero for a perspective one.
    pub toward_eye: [f32; 3],
    /// 1 for a perspective camera, and 0 for an orthographic one.
    pub is_perspective: f32,
    /// The roughness of each level of the specular cube, padded with rising values above 1.
    pub level_roughness: [f32; 8],
    pub ambient: [f32; 3],
    pub exposure: f32,
    pub background: [f32; 3],
    pub environment_scale: f32,
    /// A pixel's froxel is `(pixel - viewport_corner) * froxels_per_pixel`.
    pub viewport_corner: [f32; 2],
    pub froxels_per_pixel: [f32; 2],
    pub slicing: Slicing,
    pub froxel_counts: [u32; 3],
    /// Without froxels, every pixel is lit by this many lights.
    pub light_count: u32,
    /// One over the shadow atlas's size.
    pub atlas_texel: [f32; 2],
    /// The most taps of a shadow's blocker search and of its filter.
    pub search_taps: f32,
    pub filter_taps: f32,
    /// Always 4. As a constant, it would have drivers compile the surface's shader four times over.
    pub supersamples: f32,
    pub padding: [f32; 3],
    pub sample: Sample,
    pub baked: Baked,
}

/// Set 0, binding 0.
#[repr(C)]
pub struct FrameUniforms {
    pub frame: Frame,
    pub small_light_table: [[f32; 4]; SMALL_TABLE_TEXELS],
}

/// Push constants.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Pass {
    pub view: PassView,
    pub draw: PerDraw,
}

/// The push constants that fragments read too. Lavapipe copies tens of kilobytes of state each time that these change.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct PassView {
    pub clip_from_relative: [[f32; 4]; 4],
    /// The eye's position in the world.
    pub eye: [f32; 3],
    /// The device depth at which the debug camera's outline of the frustum ends.
    pub outline_far_depth: f32,
    /// Picks the colour when clusters are shown.
    pub cluster: u32,
    pub padding: [f32; 3],
}

/// The push constants that change within a pass, which only vertices read.
#[repr(C)]
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
pub struct PerDraw {
    /// The weight of the second of the two morph shapes that are blended.
    pub morph: f32,
    /// How far this level of detail may lie inside the one that cast the shadows, in world units.
    pub lod_error: f32,
    /// Where the joints of a skin's skeleton start in the joint table.
    pub first_joint: u32,
    pub joint_count: u32,
    /// The centre of the sphere that an impostor stands for, in its mesh's space.
    pub sphere_center: [f32; 3],
    pub sphere_radius: f32,
}

/// Set 1, binding 0.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Material {
    pub albedo: [f32; 4],
    pub emission: [f32; 3],
    pub roughness: f32,
    pub reflectance: [f32; 3],
    pub metalness: f32,
    pub alpha_cutoff: f32,
    pub normal_scale: f32,
    pub displacement_depth: f32,
    pub occlusion_strength: f32,
    /// 1 to look the environment up along the reflected ray, 0 along the normal.
    pub mirror: f32,
    pub clearcoat: f32,
    pub clearcoat_roughness: f32,
    pub clearcoat_normal_scale: f32,
    pub sheen_color: [f32; 3],
    pub sheen_roughness: f32,
    pub specular_color: [f32; 3],
    pub specular: f32,
    /// What the pak's `BakedMaterial` has, if the material has one.
    pub baked_emission: [f32; 4],
    pub baked_mirror: [f32; 4],
    /// The UV transform of each map.
    pub uv_transforms: [UvTransform; MATERIAL_MAPS],
}

/// Takes `(u, v, 1)` to a map's coordinates.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct UvTransform {
    pub u_row: [f32; 3],
    /// 1 if the map reads the second UV set, and 0 if it reads the first.
    pub uses_second_set: f32,
    pub v_row: [f32; 3],
    pub padding: f32,
}

/// Four texels of the light table.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Light {
    /// For a sun, the direction toward it.
    pub position: [f32; 3],
    /// For a sun, the sine of its angular radius.
    pub radius: f32,
    pub color: [f32; 3],
    /// `1 / limit^2`, or [`Light::SUN`] or [`Light::NO_FALLOFF`].
    pub falloff: f32,
    /// Where a spot points.
    pub axis: [f32; 3],
    /// 0 if the cone's ramp is linear in the angle, 1 if it is squared in the cosine.
    pub is_smooth_cone: f32,
    /// The ramp is `cone_scale * x + cone_bias`, with x the angle or its cosine.
    pub cone_scale: f32,
    pub cone_bias: f32,
    /// The texel of its first [`ShadowTile`]. For a sun, the texel before holds the depths at which its cascades end.
    /// In a sample of a still, the second texel before holds the point that stands for the light.
    pub first_tile: f32,
    /// 0 if it casts no shadows.
    pub tile_count: f32,
}

impl Light {
    pub const SUN: f32 = -1.0;
    pub const NO_FALLOFF: f32 = -2.0;
}

/// Five texels of the light table.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct ShadowTile {
    /// Rows that take a position to the tile's view: x, y, and distance ahead.
    pub view_from_relative: [[f32; 4]; 3],
    /// The tile's centre in the atlas, in texels.
    pub center: [f32; 2],
    /// Texels for each unit of x and y, after the perspective divide if there is one.
    pub texels_per_unit: [f32; 2],
    /// Half the tile's side, in texels.
    pub half_size: f32,
    /// The stored depth is `depth_scale / distance`, or for a sun `1 - depth_scale * distance`.
    pub depth_scale: f32,
    /// How far a receiver moves along its normal, and toward the light, in texels.
    pub normal_bias: f32,
    pub depth_bias: f32,
}
