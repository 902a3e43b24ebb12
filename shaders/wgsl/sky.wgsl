// The background: one triangle over the view, at the far end of the depth range.

struct Sky {
    @builtin(position) pixel: vec4f,
    @location(0) direction: vec3f,
}

// A corner of the triangle that covers the viewport, in device coordinates.
fn screen_corner(corner: u32) -> vec2f {
    return vec2f(f32(corner & 1u), f32(corner >> 1u)) * 4.0 - 1.0;
}

@vertex
fn sky_vertex(@builtin(vertex_index) corner: u32) -> Sky {
    let place = screen_corner(corner);
    return Sky(vec4f(place, 0.0, 1.0), environment_direction(uniforms.frame.rays * vec3f(place, 1.0)));
}

@fragment
fn sky_fragment(in: Sky) -> @location(0) vec4f {
    var radiance = uniforms.frame.background;
    if has(ENVIRONMENT) {
        radiance = uniforms.frame.environment_scale * textureSampleLevel(radiance_cube, trilinear_sampler, in.direction, uniforms.frame.sky_level).rgb;
    }
    return vec4f(pixel_value(radiance, in.pixel.xy), 1.0);
}

