// The twelve edges of the culling camera's frustum, for the debug camera.

// The pass's matrix takes the culling camera's device coordinates to clip space.
@vertex
fn outline_vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    // Four edges along each axis: the low bit runs along the edge, and turning the bits picks the axis.
    let bits = ((index & 7u) * 9u) >> (index / 8u);
    let corner = vec3f(vec3u(bits, bits >> 1u, bits >> 2u) & vec3u(1u));
    return this_pass.view.clip_from_relative * vec4f(corner.xy * 2.0 - 1.0, mix(this_pass.view.outline_far_depth, 1.0, corner.z), 1.0);
}

@fragment
fn outline_fragment() -> @location(0) vec4f {
    return vec4f(1.0, 0.8, 0.0, 1.0);
}
