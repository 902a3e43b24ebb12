// Percentage-closer soft shadows (Fernando 2005), with two changes: a texel blocks only if it lies
// in the cone from the receiver to the light and above the receiver's plane, and filter taps are
// weighted by their cosine, since the horizon is already in the light's irradiance.
//
// The stored depth rises toward the light, and is linear along any ray in the tile's texels, so one
// piece of code serves orthographic and perspective tiles.

// A turn by the golden angle, pi (3 - sqrt 5), which spreads any number of taps evenly (Vogel 1979).
const NEXT_TAP = mat2x2f(-0.73736888, 0.67549029, -0.67549029, -0.73736888);

// The rest of these constants are chosen by eye against ray-traced pictures, not derived.

// The largest radius of a kernel, as a share of its tile's half side. Wider searches have too few taps to find anything.
const MAX_KERNEL = 0.4;
// The smallest radius of a kernel, in texels. With bilinear taps it hides a texel's stairs.
const MIN_KERNEL = 0.9;
// A penumbra with a radius of up to this many texels only smooths the texels, so it needs no noise and has no horizon.
const MAX_HARD_PENUMBRA = 2.0;
// A search with a radius of up to this many texels may step over a thin blocker, so the filter runs whatever it found.
const MAX_HARD_SEARCH = 4.0;
// A blocker counts within this many times the light's cone, plus one texel for the rounding of its place.
const CONE_MARGIN = 1.25;
// A search of more taps than this, all of them blocked, is taken to lie in the umbra.
const UMBRA_TAPS = 4.0;
// Filter taps per texel of the kernel's radius.
const TAPS_PER_TEXEL = 4.0;
// One over the most that a hard kernel follows the receiver's plane, in the depth's range.
const INVERSE_MAX_RISE = 0.25;

struct Receiver {
    texel: vec2f,
    depth: f32,
    // Texels that the light's disc covers, per unit of depth toward it.
    spread: mat2x2f,
    spread_length: f32,
    // The normal of its plane, over the tile's texels and along the depth.
    plane_across: vec2f,
    plane_along: f32,
    min_texel: vec2f,
    max_texel: vec2f,
    max_kernel: f32,
}

// `size` is a local light's radius or the tangent of a sun's.
fn locate_receiver(tile: ShadowTile, is_sun: bool, size: f32, surface: Surface) -> Receiver {
    let axes = linear_part(tile.view_from_relative);
    let texels_per_unit = tile.texels_per_unit;
    let depth_scale = tile.depth_scale;

    let normal = surface.smooth_normal * axes;
    var point = surface.position * axes + translation(tile.view_from_relative);
    let to_light = select(-unit(point), vec3f(0.0, 0.0, -1.0), is_sun);
    let texel_size = select(point.z, 1.0, is_sun) / min(texels_per_unit.x, texels_per_unit.y);
    let NoL = dot(normal, to_light);
    let lift = tile.normal_bias * texel_size * sqrt(saturate(1.0 - NoL * NoL)) + surface.lod_error;
    point += normal * lift + to_light * (tile.depth_bias * texel_size);

    let inverse_distance = 1.0 / max(point.z, 1e-12);
    let projected = point.xy * select(inverse_distance, 1.0, is_sun);
    // Off the axis a sphere's outline stretches away from the middle, by `secant`.
    let off_axis = select(projected, vec2f(0.0), is_sun);
    let secant = sqrt(1.0 + dot(off_axis, off_axis));
    let stretch = off_axis / (1.0 + secant);
    let spread = texels_per_unit * (size / depth_scale);

    var receiver: Receiver;
    receiver.texel = tile.center + projected * texels_per_unit;
    receiver.depth = select(depth_scale * inverse_distance, 1.0 - depth_scale * point.z, is_sun);
    receiver.spread_length = max(spread.x, spread.y) * secant;
    let shape = texels_per_unit / (max(texels_per_unit.x, texels_per_unit.y) * secant);
    receiver.spread = mat2x2f(shape * (vec2f(1.0, 0.0) + stretch * off_axis.x), shape * (vec2f(0.0, 1.0) + stretch * off_axis.y));
    receiver.plane_across = normal.xy / texels_per_unit;
    receiver.plane_along = -select(dot(normal, point), normal.z, is_sun) / depth_scale;
    receiver.min_texel = tile.center - (tile.half_size - 0.5);
    receiver.max_texel = tile.center + (tile.half_size - 0.5);
    receiver.max_kernel = tile.half_size * MAX_KERNEL;
    return receiver;
}

// The four points of a supersampled pixel share out twice the usual number of taps.
fn share_of_taps(most: f32) -> f32 {
    return most * select(1.0, 0.5, has(SUPERSAMPLED));
}

// The height, up to a positive factor, of the point that lies `offset` texels and `rise` in depth from the receiver.
fn height_above_plane(receiver: Receiver, offset: vec2f, rise: f32) -> f32 {
    return dot(vec3f(receiver.plane_across, receiver.plane_along), vec3f(offset, rise));
}

// Keeps a tap in its tile, even if it is NaN.
fn tap_texel(receiver: Receiver, offset: vec2f) -> vec2f {
    let texel = receiver.texel + offset;
    return min(select(receiver.min_texel, texel, texel > receiver.min_texel), receiver.max_texel);
}

// The mean rise in depth from the receiver to its blockers, or 0 if the filter would change nothing.
fn search_blockers(receiver: Receiver, first_direction: vec2f) -> f32 {
    let radius = min(receiver.spread_length * (1.0 - receiver.depth), receiver.max_kernel);
    let taps = select(1.0, min(ceil(radius) + 1.0, share_of_taps(uniforms.frame.search_taps)), radius > MIN_KERNEL);
    var direction = first_direction;
    var tap = 0.0;
    var rise_sum = 0.0;
    var weight_sum = 0.0;
    var covered = 0.0;
    loop {
        // Dense in the middle, where the blockers that are near the receiver lie.
        let reach = radius * tap / max(taps - 1.0, 1.0);
        let texel = floor(tap_texel(receiver, receiver.spread * direction * reach));
        let rise = textureLoad(shadow_atlas, vec2i(texel), 0) - receiver.depth;
        let is_above = rise > 0.0 && height_above_plane(receiver, texel + 0.5 - receiver.texel, rise) > 0.0;
        let weight = f32(is_above && reach < receiver.spread_length * rise * CONE_MARGIN + 1.0);
        rise_sum += weight * rise;
        weight_sum += weight;
        covered += f32(is_above);
        direction = NEXT_TAP * direction;
        tap += 1.0;
        continuing {
            break if !(tap < taps);
        }
    }
    return select(rise_sum / max(weight_sum, 1.0), 0.0, covered == taps && taps > UMBRA_TAPS);
}

fn filter_shadow(receiver: Receiver, rise: f32, first_direction: vec2f, is_penumbra: bool) -> f32 {
    let penumbra = min(receiver.spread_length * rise, receiver.max_kernel);
    let radius = max(penumbra, MIN_KERNEL);
    let taps = select(1.0, min(ceil(TAPS_PER_TEXEL * radius), share_of_taps(uniforms.frame.filter_taps)), is_penumbra);
    let is_soft = penumbra > MAX_HARD_PENUMBRA;
    let rise_per_texel = -receiver.plane_across / max(receiver.plane_along, 1e-20);
    let tilt = length(receiver.plane_across);
    let max_rise = select(tilt * radius / max(receiver.plane_along, INVERSE_MAX_RISE * tilt * radius + 1e-20), rise, is_soft);
    var direction = select(vec2f(1.0, 0.0), first_direction, is_soft);
    var tap = 0.5;
    var lit = 0.0;
    var weight_sum = 0.0;
    loop {
        let offset = receiver.spread * direction * select(radius * sqrt(tap / taps), 0.0, taps == 1.0);
        let depth = receiver.depth + clamp(dot(rise_per_texel, offset), 0.0, max_rise);
        let weight = select(1.0, max(height_above_plane(receiver, offset, rise), 1e-20), is_soft);
        lit += weight * textureSampleCompareLevel(shadow_atlas, shadow_sampler, tap_texel(receiver, offset) * uniforms.frame.atlas_texel, saturate(depth));
        weight_sum += weight;
        direction = NEXT_TAP * direction;
        tap += 1.0;
        continuing {
            break if !(tap < taps);
        }
    }
    return lit / weight_sum;
}

// The share of a light that reaches the surface.
fn shadow_visibility(tile: ShadowTile, is_sun: bool, size: f32, surface: Surface, noise: vec2f) -> f32 {
    let receiver = locate_receiver(tile, is_sun, size, surface);
    let rise = search_blockers(receiver, noise);
    let is_hard = receiver.spread_length * (1.0 - receiver.depth) <= MAX_HARD_SEARCH;
    return filter_shadow(receiver, rise, noise, rise > 0.0 || is_hard);
}

// Whether the one point that a tile was drawn from sees the surface.
//
// The texels of a light that has a size fall differently in each sample, so the nearest one will do. The casters'
// slope bias covers that, which spares the lift along the normal that would shift the shadow.
fn hard_shadow(drawn: ShadowTile, is_sun: bool, has_size: bool, surface: Surface) -> f32 {
    var tile = drawn;
    tile.normal_bias *= f32(!has_size);
    let receiver = locate_receiver(tile, is_sun, 0.0, surface);
    let texel = tap_texel(receiver, vec2f(0.0));
    let place = select(texel, floor(texel) + 0.5, has_size) * uniforms.frame.atlas_texel;
    return textureSampleCompareLevel(shadow_atlas, shadow_sampler, place, saturate(receiver.depth));
}

// A unit vector that varies from pixel to pixel: interleaved gradient noise, with the constants of Jimenez 2014.
fn noise_direction(pixel: vec2f) -> vec2f {
    let angle = 2.0 * PI * fract(52.9829189 * fract(dot(pixel, vec2f(0.06711056, 0.00583715))));
    return vec2f(cos(angle), sin(angle));
}

