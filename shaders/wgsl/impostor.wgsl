// Draws each instance of a small sphere as one point, and casts rays at the sphere that it stands for
// (Sigg et al. 2006, "GPU-Based Ray-Casting of Quadratic Surfaces"). Over so few pixels, the rays are parallel.

struct ImpostorPoint {
    @builtin(position) corner: vec4f,
    // WGSL has no point size, so the build script makes one of this.
    @location(15) size: f32,
    // These are a `Sphere`, in few locations since a software driver sets up each location of each point.
    @location(0) @interpolate(flat) center_and_radius: vec4f,
    @location(1) @interpolate(flat) to_eye_and_lod_error: vec4f,
    @location(2) @interpolate(flat) right_and_column: vec4f,
    @location(3) @interpolate(flat) down_and_row: vec4f,
    @location(4) @interpolate(flat) clip_z: vec4f,
    @location(5) @interpolate(flat) clip_w: vec4f,
}

// All that a sphere's pixels share, so that they read few uniforms, which a software driver fetches lane by lane.
struct Sphere {
    center: vec3f,
    radius: f32,
    to_eye: vec3f,
    lod_error: f32,
    // Takes a step in pixels to one across the ray, in radii.
    across: mat2x3f,
    center_pixel: vec2f,
    // Takes a normal, with a 1 after it, to the clip z and w of that point of the sphere.
    clip_from_normal: mat2x4f,
}

// A point's largest side in pixels. Every device with large points allows 64.
const MAX_POINT = 60.0;
// A place just inside the viewport's edge, in device coordinates.
const VIEW_EDGE = 0.9999;
// The least squared cosine between normal and ray, chosen by eye. A pixel whose middle misses the sphere
// while some samples hit would otherwise be shaded edge-on, where Fresnel reflection flares.
const MIN_COSINE2 = 0.05;

struct ImpostorPixel {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
    @builtin(sample_mask) samples: u32,
}

@vertex
fn impostor_vertex(instance: Instance) -> ImpostorPoint {
    let center = relative_from_local(this_pass.draw.sphere_center, instance);
    let radius = this_pass.draw.sphere_radius * length(instance.x_row.xyz);
    let clip = this_pass.view.clip_from_relative * vec4f(center, 1.0);
    let device = clip.xy / clip.w;
    let half_view = vec2f(uniforms.frame.half_width, uniforms.frame.half_height);
    let rows = transpose(this_pass.view.clip_from_relative);
    let slopes = vec2f(length(rows[0].xyz - device.x * rows[3].xyz), length(rows[1].xyz - device.y * rows[3].xyz));
    let reach = slopes * half_view * radius / clip.w;

    var out: ImpostorPoint;
    // A point is clipped by its middle, so one that reaches into the view is moved inside.
    let inside = clamp(device, vec2f(-VIEW_EDGE), vec2f(VIEW_EDGE));
    out.corner = vec4f(select(device, inside, abs(device - inside) * half_view < reach) * clip.w, clip.zw);
    out.size = clamp(2.0 * max(reach.x, reach.y), 1.0, MAX_POINT);

    let to_eye = direction_to_eye(center);
    let right = uniforms.frame.pixel_right;
    let down = uniforms.frame.pixel_down;
    let across = mat2x3f(right - to_eye * dot(right, to_eye), down - to_eye * dot(down, to_eye)) * (clip.w / radius);
    let center_pixel = uniforms.frame.viewport_corner + (device + 1.0) * half_view;
    out.center_and_radius = vec4f(center, radius);
    out.to_eye_and_lod_error = vec4f(to_eye, this_pass.draw.lod_error);
    out.right_and_column = vec4f(across[0], center_pixel.x);
    out.down_and_row = vec4f(across[1], center_pixel.y);
    out.clip_z = vec4f(rows[2].xyz * radius, clip.z);
    out.clip_w = vec4f(rows[3].xyz * radius, clip.w);
    return out;
}

@fragment
fn impostor_fragment(
    @builtin(position) pixel: vec4f,
    @location(0) @interpolate(flat) a: vec4f,
    @location(1) @interpolate(flat) b: vec4f,
    @location(2) @interpolate(flat) c: vec4f,
    @location(3) @interpolate(flat) d: vec4f,
    @location(4) @interpolate(flat) e: vec4f,
    @location(5) @interpolate(flat) f: vec4f,
) -> ImpostorPixel {
    let sphere = Sphere(a.xyz, a.w, b.xyz, b.w, mat2x3f(c.xyz, d.xyz), vec2f(c.w, d.w), mat2x4f(e, f));
    let miss = sphere.across * (pixel.xy - sphere.center_pixel);

    var samples = u32(dot(miss, miss) < 1.0);
    if has(MULTISAMPLED) {
        // Vulkan's standard places for four samples.
        let first = sphere.across * vec2f(-0.125, -0.375);
        let second = sphere.across * vec2f(0.375, -0.125);
        let misses = vec4f(length(miss + first), length(miss + second), length(miss - second), length(miss - first));
        samples = dot(vec4u(misses < vec4f(1.0)), vec4u(1u, 2u, 4u, 8u));
    }

    var hit: Varyings;
    hit.pixel = pixel;
    hit.normal = unit(miss + sphere.to_eye * sqrt(max(1.0 - dot(miss, miss), select(0.0, MIN_COSINE2, has(MULTISAMPLED)))));
    hit.position = vec4f(sphere.center + hit.normal * sphere.radius, sphere.lod_error);
    let clip = vec4f(hit.normal, 1.0) * sphere.clip_from_normal;
    let color = shade(hit, true);
    if samples == 0u {
        discard;
    }
    return ImpostorPixel(vec4f(color.rgb, 1.0), saturate(clip.x / clip.y), samples);
}
