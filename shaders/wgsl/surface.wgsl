// Shades one pixel of a mesh.

fn direction_to_eye(position: vec3f) -> vec3f {
    return unit(uniforms.frame.toward_eye - position * uniforms.frame.is_perspective);
}

fn lit_radiance(surface: Surface, uvs: vec4f, pixel: vec2f) -> vec3f {
    var directions: Directions;
    if has(STOCHASTIC) {
        directions = sample_directions(surface, pixel);
    }
    var radiance = indirect_light(surface, directions, uvs);
    if has(SUNS | LOCAL_LIGHTS) {
        if has(STOCHASTIC) {
            radiance = add_sampled_lights(radiance, surface, directions, pixel);
        } else {
            radiance += radiance_from_lights(surface, pixel);
        }
    }
    return radiance;
}

fn shade(in: Varyings, is_front: bool) -> vec4f {
    var surface: Surface;
    surface.position = in.position.xyz;
    surface.lod_error = in.position.w;
    surface.to_eye = direction_to_eye(surface.position);
    surface.smooth_normal = unit(in.normal);

    let side = select(1.0, -1.0, has(TWO_SIDED) && !is_front);
    var uvs = in.uvs;
    if has(DISPLACEMENT_MAP) {
        uvs += vec4f(parallax_offset(first_uv(uvs), surface.position, surface.smooth_normal * side, surface.to_eye), 0.0, 0.0);
    }
    surface.normal = surface.smooth_normal;
    if has(NORMAL_MAP) {
        surface.normal = normal_at(uvs, surface.smooth_normal, in.tangent, in.bitangent);
    }
    surface.normal *= side;
    surface.smooth_normal *= side;

    let albedo = albedo_at(uvs, in.color);
    surface.diffuse = albedo.rgb;
    if has(SPECULAR) {
        let metalness = metalness_at(uvs);
        surface.diffuse *= 1.0 - metalness;
        surface.f0 = mix(material.reflectance, albedo.rgb, metalness);
        surface.f90 = 1.0;
        surface.roughness = roughness_at(uvs);
        if has(SPECULAR_LAYER | SHEEN | CLEARCOAT) {
            surface = with_layers(surface, vec4f(albedo.rgb, metalness), in, uvs, side);
        }
    }

    var radiance = albedo.rgb;
    if has(DIFFUSE | LOOKS_UP_ENVIRONMENT) {
        radiance = lit_radiance(surface, uvs, in.pixel.xy);
    }
    if has(HEMISPHERE) {
        radiance *= 0.5 + 0.5 * surface.normal.z;
    }
    return vec4f(pixel_value(radiance + emission_at(uvs) * (1.0 - surface.coat.share), in.pixel.xy), albedo.a);
}

// The mean of four points of the pixel, for what no texture filter can smooth: bumps and the edges of
// cones. Vulkan's sample shading would do the same, but lavapipe interpolates its inputs wrongly.
fn supersample(in: Varyings, is_front: bool) -> vec4f {
    let position_steps = mat2x4f(dpdx(in.position), dpdy(in.position));
    let normal_steps = mat2x3f(dpdx(in.normal), dpdy(in.normal));
    let uv_steps = mat2x4f(dpdx(in.uvs), dpdy(in.uvs));
    // Quarter turns take this offset, in pixels, through Vulkan's standard places for four samples.
    var offset = vec2f(-0.125, -0.375);
    var sum = vec4f(0.0);
    var count = 0.0;
    loop {
        var point = in;
        point.pixel += vec4f(offset, 0.0, 0.0);
        point.position += position_steps * offset;
        point.normal += normal_steps * offset;
        point.uvs += uv_steps * offset;
        sum += shade(point, is_front);
        offset = vec2f(-offset.y, offset.x);
        count += 1.0;
        continuing {
            break if !(count < uniforms.frame.supersamples);
        }
    }
    return sum / count;
}

// This runs after all shading, since the neighbours' derivatives need this pixel until then.
fn apply_alpha_mode(color: vec4f) -> vec4f {
    if has(CUTOUT) {
        if color.a < material.alpha_cutoff {
            discard;
        }
    }
    return vec4f(color.rgb, select(1.0, saturate(color.a), has(BLEND)));
}

@fragment
fn surface_fragment(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return apply_alpha_mode(shade(in, is_front));
}

// This has an entry point of its own, so that a driver need not optimise the loop out of every other pipeline.
@fragment
fn supersampled_fragment(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return apply_alpha_mode(supersample(in, is_front));
}

// Writes depth only where a masked material has no hole, or where a blended one is solid.
@fragment
fn cutout_fragment(in: Varyings) {
    if albedo_at(in.uvs, in.color).a < material.alpha_cutoff {
        discard;
    }
}

