// Reads a material's constants and maps at one point.

// The slot of each map in a material.
const ALBEDO = 0u;
const NORMAL = 1u;
const DISPLACEMENT = 2u;
const ROUGHNESS = 3u;
const METALNESS = 4u;
const EMISSION = 5u;
const OCCLUSION = 6u;
const COAT_AMOUNT = 7u;
const COAT_ROUGHNESS = 8u;
const COAT_NORMAL = 9u;
const SHEEN_COLOR = 10u;
const SHEEN_ROUGHNESS = 11u;
const SPECULAR_COLOR = 12u;
const SPECULAR_AMOUNT = 13u;

// A sample of a still reads this many mip levels below a pixel's. player/src/render/method.rs has the same number.
const STILL_MIP_BIAS = -3.0;

fn map_uv(map: u32, uvs: vec4f) -> vec2f {
    if !has(MAP_COORDINATES) {
        return first_uv(uvs);
    }
    let transform = material.uv_transforms[map];
    let uv = vec3f(select(first_uv(uvs), second_uv(uvs), transform.uses_second_set != 0.0), 1.0);
    return vec2f(dot(transform.u_row, uv), dot(transform.v_row, uv));
}

// Each of four points stands for half a pixel's width, and each sample of a still for much less.
fn mip_bias() -> f32 {
    return select(-1.0, STILL_MIP_BIAS, has(STOCHASTIC));
}

fn sample_map(map: texture_2d<f32>, filtering: sampler, uv: vec2f) -> vec4f {
    if has(SUPERSAMPLED | STOCHASTIC) {
        return textureSampleBias(map, filtering, uv, mip_bias());
    }
    return textureSample(map, filtering, uv);
}

// Samples a map on which the radiance does not depend linearly. A still reads single texels of it, and averages after shading.
fn sample_detail(map: texture_2d<f32>, filtering: sampler, uv: vec2f) -> vec4f {
    if has(STOCHASTIC) {
        return textureSampleLevel(map, filtering, uv, 0.0);
    }
    return sample_map(map, filtering, uv);
}

fn albedo_at(uvs: vec4f, vertex_color: vec4f) -> vec4f {
    var albedo = material.albedo;
    if has(ALBEDO_MAP) {
        albedo *= sample_map(albedo_map, albedo_sampler, map_uv(ALBEDO, uvs));
    }
    if has(EXTRAS) {
        albedo *= vertex_color;
    }
    return albedo;
}

fn mapped_normal(texel: vec4f, scale: f32, normal: vec3f, tangent: vec3f, bitangent: vec3f) -> vec3f {
    // 128 is flat, so that a flat map changes nothing.
    let xy = (texel.xy - 128.0 / 255.0) * 2.0;
    let z = sqrt(max(1.0 - dot(xy, xy), 1e-4));
    return unit((unit(tangent) * xy.x + unit(bitangent) * xy.y) * scale + normal * z);
}

fn normal_at(uvs: vec4f, normal: vec3f, tangent: vec3f, bitangent: vec3f) -> vec3f {
    let texel = sample_detail(normal_map, normal_sampler, map_uv(NORMAL, uvs));
    return mapped_normal(texel, material.normal_scale, normal, tangent, bitangent);
}

fn roughness_at(uvs: vec4f) -> f32 {
    var roughness = material.roughness;
    if has(ROUGHNESS_MAP) {
        roughness *= sample_detail(roughness_map, roughness_sampler, map_uv(ROUGHNESS, uvs)).r;
    }
    return saturate(roughness);
}

fn metalness_at(uvs: vec4f) -> f32 {
    var metalness = material.metalness;
    if has(METALNESS_MAP) {
        metalness *= sample_map(metalness_map, metalness_sampler, map_uv(METALNESS, uvs)).r;
    }
    return saturate(metalness);
}

fn emission_at(uvs: vec4f) -> vec3f {
    var emission = select(material.emission, material.baked_emission.rgb, has(BAKED_MIRROR));
    if has(EMISSION_MAP) {
        emission *= sample_map(emission_map, emission_sampler, map_uv(EMISSION, uvs)).rgb;
    }
    return emission;
}

fn occlusion_at(uvs: vec4f) -> f32 {
    if !has(OCCLUSION_MAP) {
        return 1.0;
    }
    return mix(1.0, sample_map(occlusion_map, occlusion_sampler, map_uv(OCCLUSION, uvs)).r, material.occlusion_strength);
}

