// What the player binds. src/interface.rs describes each field.
//
// Loops here and in the other files test at the bottom and have counts known only at run time. A
// software driver runs all of a loop's body before it sees that no lane is left, and never skips
// an `if`, so that is the one way to make idle work cheap there. It costs a GPU nothing.

const PI = 3.14159265;

struct Frame {
    environment_from_world: mat3x3f,
    rays: mat3x3f,
    pixel_steps: array<vec4f, 2>,
    depth_axis: vec4f,
    toward_eye: vec4f,
    level_roughness: array<vec4f, 2>,
    ambient: vec3f,
    exposure: f32,
    background: vec3f,
    environment_scale: f32,
    cluster_corner: vec2f,
    clusters_per_pixel: vec2f,
    slicing: vec3f,
    sky_level: f32,
    cluster_counts: vec3u,
    light_count: u32,
    atlas_texel: vec2f,
    shadow_taps: vec2f,
    fine_points: f32,
    small_light_table: array<vec4f, 960>,
}

struct Pass {
    clip_from_relative: mat4x4f,
    eye: vec4f,
    morph: f32,
    lod_error: f32,
    ball: vec4f,
}

struct Material {
    albedo: vec4f,
    emission: vec3f,
    roughness: f32,
    reflectance: vec3f,
    metalness: f32,
    alpha_cutoff: f32,
    normal_scale: f32,
    displacement_depth: f32,
    occlusion_strength: f32,
    mirror: f32,
    uv_rows: array<vec4f, 14>,
}

var<immediate> this_pass: Pass;

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var light_table: texture_2d<f32>;
@group(0) @binding(2) var cluster_table: texture_2d<u32>;
@group(0) @binding(3) var shadow_atlas: texture_depth_2d;
@group(0) @binding(4) var radiance_cube: texture_cube<f32>;
@group(0) @binding(5) var specular_cube: texture_cube<f32>;
@group(0) @binding(6) var irradiance_cube: texture_cube<f32>;
@group(0) @binding(7) var split_sum_table: texture_2d<f32>;
@group(0) @binding(8) var shadow_sampler: sampler_comparison;
@group(0) @binding(9) var trilinear_sampler: sampler;
@group(0) @binding(10) var bilinear_sampler: sampler;

@group(1) @binding(0) var<uniform> material: Material;
@group(1) @binding(1) var albedo_map: texture_2d<f32>;
@group(1) @binding(2) var normal_map: texture_2d<f32>;
@group(1) @binding(3) var displacement_map: texture_2d<f32>;
@group(1) @binding(4) var roughness_map: texture_2d<f32>;
@group(1) @binding(5) var metalness_map: texture_2d<f32>;
@group(1) @binding(6) var emission_map: texture_2d<f32>;
@group(1) @binding(7) var occlusion_map: texture_2d<f32>;
@group(1) @binding(8) var albedo_sampler: sampler;
@group(1) @binding(9) var normal_sampler: sampler;
@group(1) @binding(10) var displacement_sampler: sampler;
@group(1) @binding(11) var roughness_sampler: sampler;
@group(1) @binding(12) var metalness_sampler: sampler;
@group(1) @binding(13) var emission_sampler: sampler;
@group(1) @binding(14) var occlusion_sampler: sampler;

// Large tables are textures 1024 texels wide: they have no size limit to speak of, and a software
// driver reads them several times faster than a storage buffer.
fn table_texel(index: u32) -> vec2u {
    return vec2u(index & 1023u, index >> 10u);
}

fn light_texel(index: u32) -> vec4f {
    if has(MANY_LIGHTS) {
        return textureLoad(light_table, table_texel(index), 0);
    }
    return frame.small_light_table[index];
}

// Leaves a zero vector zero.
fn unit(v: vec3f) -> vec3f {
    return v * inverseSqrt(max(dot(v, v), 1e-30));
}

