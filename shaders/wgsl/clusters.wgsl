// Shows each cluster in a colour of its own, lit from the eye so that the shape still reads.

// Steps that spread consecutive numbers evenly over the colour cube: 2^32 over the first three powers of
// the root of x^4 = x + 1 (Roberts 2018, "The Unreasonable Effectiveness of Quasirandom Sequences").
const COLOR_STEPS = vec3u(3518319155u, 2882110345u, 2360945575u);

@fragment
fn cluster_fragment(in: Varyings) -> @location(0) vec4f {
    let color = vec3f((COLOR_STEPS * (this_view.cluster + 1u)) >> vec3u(24u)) / 255.0;
    let facing = abs(dot(unit(in.normal), direction_to_eye(in.position.xyz)));
    return vec4f(mix(vec3f(0.03), vec3f(1.0), color * color) * mix(0.3, 1.0, facing), 1.0);
}

