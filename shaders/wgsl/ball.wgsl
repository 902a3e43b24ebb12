// Draws each instance of a small round mesh as one point, and casts rays at the ball that it stands for
// (Sigg et al. 2006, "GPU-Based Ray-Casting of Quadratic Surfaces"). Over so few pixels, the rays are parallel.

struct BallPoint {
    @builtin(position) corner: vec4f,
    // WGSL has no point size, so the build script makes one of this.
    @location(15) size: f32,
    // The centre and the radius.
    @location(0) @interpolate(flat) ball: vec4f,
    // The centre's pixel, and the radii to a pixel's step.
    @location(1) @interpolate(flat) on_screen: vec3f,
}

struct BallPixel {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
    @builtin(sample_mask) samples: u32,
}

@vertex
fn ball_vertex(@location(2) x: vec4f, @location(3) y: vec4f, @location(4) z: vec4f) -> BallPoint {
    let center = relative_from_local(this_pass.ball.xyz, x, y, z);
    let radius = this_pass.ball.w * length(x.xyz);
    let clip = this_pass.clip_from_relative * vec4f(center, 1.0);
    let device = clip.xy / clip.w;
    let half_view = vec2f(frame.pixel_steps[0].w, frame.pixel_steps[1].w);
    let rows = transpose(this_pass.clip_from_relative);
    let slopes = vec2f(length(rows[0].xyz - device.x * rows[3].xyz), length(rows[1].xyz - device.y * rows[3].xyz));
    let reach = slopes * half_view * radius / clip.w;

    var out: BallPoint;
    // A point is clipped by its middle, so one that reaches into the view is moved inside.
    let inside = clamp(device, vec2f(-0.9999), vec2f(0.9999));
    out.corner = vec4f(select(device, inside, abs(device - inside) * half_view < reach) * clip.w, clip.zw);
    out.size = clamp(2.0 * max(reach.x, reach.y), 1.0, 60.0);
    out.ball = vec4f(center, radius);
    out.on_screen = vec3f(frame.cluster_corner + (device + 1.0) * half_view, clip.w / radius);
    return out;
}

@fragment
fn ball_fragment(
    @builtin(position) pixel: vec4f,
    @location(0) @interpolate(flat) ball: vec4f,
    @location(1) @interpolate(flat) on_screen: vec3f,
) -> BallPixel {
    let to_eye = direction_to_eye(ball.xyz);
    let right = frame.pixel_steps[0].xyz;
    let down = frame.pixel_steps[1].xyz;
    // Takes a step in pixels to one across the ray, in radii.
    let across = mat2x3f(right - to_eye * dot(right, to_eye), down - to_eye * dot(down, to_eye)) * on_screen.z;
    let miss = across * (pixel.xy - on_screen.xy);

    var samples = u32(dot(miss, miss) < 1.0);
    if has(MULTISAMPLED) {
        // Vulkan's standard places for four samples.
        let first = across * vec2f(-0.125, -0.375);
        let second = across * vec2f(0.375, -0.125);
        let misses = vec4f(length(miss + first), length(miss + second), length(miss - second), length(miss - first));
        samples = dot(vec4u(misses < vec4f(1.0)), vec4u(1u, 2u, 4u, 8u));
    }

    var hit: Varyings;
    hit.pixel = pixel;
    hit.normal = unit(miss + to_eye * sqrt(max(1.0 - dot(miss, miss), select(0.0, 0.05, has(MULTISAMPLED)))));
    hit.position = ball.xyz + hit.normal * ball.w;
    let clip = this_pass.clip_from_relative * vec4f(hit.position, 1.0);
    let color = shade(hit, true);
    if samples == 0u {
        discard;
    }
    return BallPixel(vec4f(color.rgb, 1.0), saturate(clip.z / clip.w), samples);
}
