// What a pixel writes to its target, and the pass that shows a still.

// A sample of a still adds itself to the sum of those before it. Hidden surfaces are overwritten and blended ones mix as
// usual, since all of them add the same sum, so no further pass is needed.
fn pixel_value(radiance: vec3f, pixel: vec2f) -> vec3f {
    if !has(RADIANCE) {
        return tone_map(radiance);
    }
    // Also turns a NaN into 0, since one would spoil the whole sum.
    var value = select(vec3f(0.0), min(radiance, vec3f(1e30)), radiance > vec3f(0.0));
    if has(STOCHASTIC) {
        value += select(textureLoad(sample_sum, vec2u(pixel), 0).rgb, vec3f(0.0), uniforms.frame.sample.share == 1.0);
    }
    return value;
}

@vertex
fn screen_vertex(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(screen_corner(corner), 0.0, 1.0);
}

@fragment
fn resolve_fragment(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let sum = textureLoad(sample_sum, vec2u(pixel.xy), 0).rgb;
    return vec4f(tone_map(sum * uniforms.frame.sample.share), uniforms.frame.sample.opacity);
}
