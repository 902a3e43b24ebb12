// Shades one pixel of a mesh.

fn lit_radiance(surface: Surface, uvs: vec4f, pixel: vec2f) -> vec3f {
    var radiance = vec3f(0.0);
    if has(ENVIRONMENT | AMBIENT) {
        radiance = radiance_from_surroundings(surface) * occlusion_at(uvs);
    }
    if has(SUNS | LOCAL_LIGHTS) {
        radiance += radiance_from_lights(surface, pixel);
    }
    return radiance;
}

fn shade(in: Varyings, is_front: bool) -> vec4f {
    var surface: Surface;
    surface.position = in.position;
    surface.to_eye = unit(frame.toward_eye.xyz - in.position * frame.toward_eye.w);
    surface.smooth_normal = unit(in.normal);

    let side = select(1.0, -1.0, has(TWO_SIDED) && !is_front);
    var uvs = in.uvs;
    if has(DISPLACEMENT_MAP) {
        uvs += vec4f(parallax_offset(uvs.xy, in.position, surface.smooth_normal * side, surface.to_eye), 0.0, 0.0);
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
        surface.roughness = roughness_at(uvs);
    }

    var radiance = albedo.rgb;
    if has(DIFFUSE) {
        radiance = lit_radiance(surface, uvs, in.pixel.xy);
    }
    if has(LOOKS_UP_ENVIRONMENT) {
        radiance *= environment_along(mix(surface.normal, reflect(-surface.to_eye, surface.normal), material.mirror));
    }
    if has(HEMISPHERE) {
        radiance *= 0.5 + 0.5 * surface.normal.z;
    }
    let color = tone_map(radiance + emission_at(uvs));
    // Last, since the neighbours' derivatives need this pixel until here.
    if has(CUTOUT) {
        if albedo.a < material.alpha_cutoff {
            discard;
        }
    }
    return vec4f(color, select(1.0, saturate(albedo.a), has(BLEND)));
}

@fragment
fn surface_fragment(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return shade(in, is_front);
}

// Lets light through a masked material's holes.
@fragment
fn cutout_fragment(in: Varyings) {
    if albedo_at(in.uvs, in.color).a < material.alpha_cutoff {
        discard;
    }
}

