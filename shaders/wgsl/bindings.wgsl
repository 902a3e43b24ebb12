// What the player binds. src/interface.rs describes each field.
//
// Loops here and in the other files test at the bottom and have counts known only at run time. A
// software driver runs all of a loop's body before it sees that no lane is left, and never skips
// an `if`, so that is the one way to make idle work cheap there. It costs a GPU nothing.

const PI = 3.14159265;

struct Slicing {
    origin: f32,
    scale: f32,
    bias: f32,
    padding: f32,
}

struct Sample {
    lobe_point: vec2u,
    light_point: vec2u,
    sky_point: u32,
    sky_row: u32,
    sky_threshold: f32,
    sky_pdf_scale: f32,
    sky_level: f32,
    texels_per_radian: f32,
    share: f32,
    opacity: f32,
}

struct Baked {
    eye: vec3f,
    per_side: f32,
    lift: f32,
    scale: f32,
    sky_limit: f32,
    surface_root: u32,
    space_root: u32,
    last_texel: u32,
    last_level: f32,
    corners: u32,
}

struct Frame {
    environment_from_world: mat3x3f,
    rays: mat3x3f,
    pixel_right: vec3f,
    half_width: f32,
    pixel_down: vec3f,
    half_height: f32,
    depth_axis: vec3f,
    sky_level: f32,
    toward_eye: vec3f,
    is_perspective: f32,
    level_roughness: array<vec4f, 2>,
    ambient: vec3f,
    exposure: f32,
    background: vec3f,
    environment_scale: f32,
    viewport_corner: vec2f,
    froxels_per_pixel: vec2f,
    slicing: Slicing,
    froxel_counts: vec3u,
    light_count: u32,
    atlas_texel: vec2f,
    search_taps: f32,
    filter_taps: f32,
    supersamples: f32,
    @align(16) sample: Sample,
    baked: Baked,
}

struct FrameUniforms {
    frame: Frame,
    small_light_table: array<vec4f, 960>,
}

struct PerDraw {
    morph: f32,
    lod_error: f32,
    first_joint: u32,
    joint_count: u32,
    sphere_center: vec3f,
    sphere_radius: f32,
}

struct PassView {
    clip_from_relative: mat4x4f,
    eye: vec3f,
    outline_far_depth: f32,
    cluster: u32,
}

struct Pass {
    view: PassView,
    draw: PerDraw,
}

struct UvTransform {
    u_row: vec3f,
    uses_second_set: f32,
    v_row: vec3f,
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
    clearcoat: f32,
    clearcoat_roughness: f32,
    clearcoat_normal_scale: f32,
    sheen_color: vec3f,
    sheen_roughness: f32,
    specular_color: vec3f,
    specular: f32,
    baked_emission: vec4f,
    baked_mirror: vec4f,
    uv_transforms: array<UvTransform, 14>,
}

struct Light {
    position: vec3f,
    radius: f32,
    color: vec3f,
    falloff: f32,
    axis: vec3f,
    is_smooth_cone: f32,
    cone_scale: f32,
    cone_bias: f32,
    first_tile: f32,
    tile_count: f32,
}

struct ShadowTile {
    view_from_relative: mat3x4f,
    center: vec2f,
    texels_per_unit: vec2f,
    half_size: f32,
    depth_scale: f32,
    normal_bias: f32,
    depth_bias: f32,
}

var<immediate> this_pass: Pass;
// The part of the push constants that fragments may read.
var<immediate> this_view: PassView;

// Each set is a uniform buffer, then samplers, then images, so a new image goes at the end. The two sets together have
// the 16 samplers that Metal allows a shader. player/src/scene/bindings.rs lays them out.
@group(0) @binding(0) var<uniform> uniforms: FrameUniforms;
@group(0) @binding(1) var shadow_sampler: sampler_comparison;
@group(0) @binding(2) var trilinear_sampler: sampler;
// Only vertices read the joints, and only fragments read the other images.
@group(0) @binding(3) var joint_table: texture_2d<f32>;
@group(0) @binding(4) var light_table: texture_2d<f32>;
@group(0) @binding(5) var froxel_table: texture_2d<u32>;
@group(0) @binding(6) var shadow_atlas: texture_depth_2d;
@group(0) @binding(7) var radiance_cube: texture_cube<f32>;
@group(0) @binding(8) var specular_cube: texture_cube<f32>;
@group(0) @binding(9) var irradiance_cube: texture_cube<f32>;
@group(0) @binding(10) var split_sum_table: texture_2d<f32>;
// The sum of those samples of a still that were finished before this pass.
@group(0) @binding(11) var sample_sum: texture_2d<f32>;
@group(0) @binding(12) var probe_table: texture_2d<u32>;
@group(0) @binding(13) var reflection_cubes: texture_cube_array<f32>;

@group(1) @binding(0) var<uniform> material: Material;
@group(1) @binding(1) var albedo_sampler: sampler;
@group(1) @binding(2) var normal_sampler: sampler;
@group(1) @binding(3) var displacement_sampler: sampler;
@group(1) @binding(4) var roughness_sampler: sampler;
@group(1) @binding(5) var metalness_sampler: sampler;
@group(1) @binding(6) var emission_sampler: sampler;
@group(1) @binding(7) var occlusion_sampler: sampler;
@group(1) @binding(8) var coat_sampler: sampler;
@group(1) @binding(9) var coat_roughness_sampler: sampler;
@group(1) @binding(10) var coat_normal_sampler: sampler;
@group(1) @binding(11) var sheen_color_sampler: sampler;
@group(1) @binding(12) var sheen_roughness_sampler: sampler;
@group(1) @binding(13) var specular_color_sampler: sampler;
@group(1) @binding(14) var specular_sampler: sampler;
@group(1) @binding(15) var albedo_map: texture_2d<f32>;
@group(1) @binding(16) var normal_map: texture_2d<f32>;
@group(1) @binding(17) var displacement_map: texture_2d<f32>;
@group(1) @binding(18) var roughness_map: texture_2d<f32>;
@group(1) @binding(19) var metalness_map: texture_2d<f32>;
@group(1) @binding(20) var emission_map: texture_2d<f32>;
@group(1) @binding(21) var occlusion_map: texture_2d<f32>;
@group(1) @binding(22) var coat_map: texture_2d<f32>;
@group(1) @binding(23) var coat_roughness_map: texture_2d<f32>;
@group(1) @binding(24) var coat_normal_map: texture_2d<f32>;
@group(1) @binding(25) var sheen_color_map: texture_2d<f32>;
@group(1) @binding(26) var sheen_roughness_map: texture_2d<f32>;
@group(1) @binding(27) var specular_color_map: texture_2d<f32>;
@group(1) @binding(28) var specular_map: texture_2d<f32>;

// Large tables are textures 1024 texels wide: they have no size limit to speak of, and a software
// driver reads them several times faster than a storage buffer.
fn table_texel(index: u32) -> vec2u {
    return vec2u(index & 1023u, index >> 10u);
}

fn light_texel(index: u32) -> vec4f {
    if has(MANY_LIGHTS) {
        return textureLoad(light_table, table_texel(index), 0);
    }
    return uniforms.small_light_table[index];
}

// The size of each record in the light table.
const LIGHT_TEXELS = 4u;
const TILE_TEXELS = 5u;

fn load_light(index: u32) -> Light {
    let first = index * LIGHT_TEXELS;
    let a = light_texel(first);
    let b = light_texel(first + 1u);
    let c = light_texel(first + 2u);
    let d = light_texel(first + 3u);
    return Light(a.xyz, a.w, b.xyz, b.w, c.xyz, c.w, d.x, d.y, d.z, d.w);
}

fn load_shadow_tile(light: Light, index: u32) -> ShadowTile {
    let first = u32(light.first_tile) + index * TILE_TEXELS;
    let rows = mat3x4f(light_texel(first), light_texel(first + 1u), light_texel(first + 2u));
    let d = light_texel(first + 3u);
    let e = light_texel(first + 4u);
    return ShadowTile(rows, d.xy, d.zw, e.x, e.y, e.z, e.w);
}

// The view depths at which a shadowed sun's cascades end, farthest first.
fn load_cascade_ends(sun: Light) -> vec3f {
    return light_texel(max(u32(sun.first_tile), 1u) - 1u).xyz;
}

// The two parts of an affine transform that is stored as three rows. A vector goes on the left.
fn linear_part(rows: mat3x4f) -> mat3x3f {
    return mat3x3f(rows[0].xyz, rows[1].xyz, rows[2].xyz);
}

fn translation(rows: mat3x4f) -> vec3f {
    return vec3f(rows[0].w, rows[1].w, rows[2].w);
}

// The point that stands for a shadowed light in one sample of a still. For a sun it is a direction.
fn load_sampled_point(light: Light) -> vec3f {
    return light_texel(max(u32(light.first_tile), 2u) - 2u).xyz;
}

// Leaves a zero vector zero.
fn unit(v: vec3f) -> vec3f {
    return v * inverseSqrt(max(dot(v, v), 1e-30));
}

