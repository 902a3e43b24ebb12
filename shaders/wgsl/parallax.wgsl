// Parallax occlusion mapping (Tatarchuk 2006).

// Chosen by eye: the last stride is cut where it crosses, which hides steps of this many pixels.
const PIXELS_PER_STEP = 2.0;
const MAX_PARALLAX_STEPS = 32.0;
// A still marches through the texels themselves. It strides by a share of its height above them, between these
// numbers of texels, so that it slows down in time for the smallest bump.
const STILL_STRIDE_SHARE = 0.5;
const STILL_STRIDE_TEXELS = vec2f(0.75, 8.0);
// The last stride is halved this often, since a steep slope is no straight line within it.
const STILL_HALVINGS = 3;
// The shortest stride, as a share of the depth's range. It bounds the number of steps.
const MIN_STILL_STRIDE = 1.0 / 128.0;
// The least cosine between ray and normal, about 87 degrees. The offset is at most the depth over this.
const MIN_PARALLAX_COSINE = 0.05;

fn depth_below_surface(uv: vec2f, level: f32) -> f32 {
    return 1.0 - textureSampleLevel(displacement_map, displacement_sampler, uv, level).r;
}

// How far the first UV set moves before the view ray meets the height field.
fn parallax_offset(uv: vec2f, position: vec3f, normal: vec3f, to_eye: vec3f) -> vec2f {
    let uv_dx = dpdx(uv);
    let uv_dy = dpdy(uv);
    // The gradients of u and v over the surface, up to a common factor (Schueler 2013).
    let position_dx = dpdx(position);
    let across_y = cross(dpdy(position), normal);
    let across_x = cross(normal, position_dx);
    let u_gradient = across_y * uv_dx.x + across_x * uv_dy.x;
    let v_gradient = across_y * uv_dx.y + across_x * uv_dy.y;
    // The depth is in texture widths, which is one over the length of u's gradient.
    let per_width = sign(dot(position_dx, across_y)) * inverseSqrt(max(dot(u_gradient, u_gradient), 1e-36));
    let slope = vec2f(dot(u_gradient, to_eye), dot(v_gradient, to_eye)) * per_width / max(dot(normal, to_eye), MIN_PARALLAX_COSINE);
    let full_offset = -slope * material.displacement_depth;

    let size = vec2f(textureDimensions(displacement_map));
    let texels_per_pixel = sqrt(max(dot(uv_dx * size, uv_dx * size), dot(uv_dy * size, uv_dy * size)));
    let level = select(log2(max(texels_per_pixel, 1.0)), 0.0, has(STOCHASTIC));
    let pixels = length(full_offset * size) / max(texels_per_pixel, 1.0);
    var stride = 1.0 / min(max(ceil(pixels / PIXELS_PER_STEP), 1.0), MAX_PARALLAX_STEPS);

    // March to the first depth under the height field, then cut the last stride where it crosses.
    var depth = -stride;
    var above = 0.0;
    var was_above = 0.0;
    loop {
        if has(STOCHASTIC) {
            let limits = max(STILL_STRIDE_TEXELS / max(length(full_offset * size), 1e-6), vec2f(MIN_STILL_STRIDE));
            stride = select(min(clamp(STILL_STRIDE_SHARE * above, limits.x, limits.y), 1.0), stride, depth < 0.0);
        }
        depth += stride;
        was_above = above;
        above = depth_below_surface(uv + full_offset * depth, level) - depth;
        continuing {
            break if !(above > 0.0 && depth < 1.0);
        }
    }
    if has(STOCHASTIC) {
        for (var halving = 0; halving < STILL_HALVINGS; halving++) {
            stride *= 0.5;
            let middle = depth_below_surface(uv + full_offset * (depth - stride), level) - (depth - stride);
            was_above = select(was_above, middle, middle > 0.0);
            above = select(middle, above, middle > 0.0);
            depth -= select(stride, 0.0, middle > 0.0);
        }
    }
    return full_offset * max(depth + stride * above / max(was_above - above, 1e-6), 0.0);
}

