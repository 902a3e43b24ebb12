// Percentage-closer soft shadows (Fernando 2005), with two changes: a texel blocks only if it lies
// in the cone from the receiver to the light and above the receiver's plane, and filter taps are
// weighted by their cosine, since the horizon is already in the light's irradiance.
//
// The stored depth rises toward the light, and is linear along any ray in the tile's texels, so one
// piece of code serves orthographic and perspective tiles.

const TILE_TEXELS = 5u;
// A turn by the golden angle.
const NEXT_TAP = mat2x2f(-0.73736888, 0.67549029, -0.67549029, -0.73736888);
// Of a tile's half side. Wider searches have too few taps to find anything.
const WIDEST_KERNEL = 0.4;
const NARROWEST_KERNEL = 0.9;

struct Receiver {
    texel: vec2f,
    depth: f32,
    // Texels that the light's disc covers, per unit of depth toward it.
    spread: mat2x2f,
    spread_length: f32,
    // A step of (texels, depth) rises above the receiver's plane by its dot product with this.
    plane: vec3f,
    least_texel: vec2f,
    greatest_texel: vec2f,
    widest_kernel: f32,
}

// `size` is a local light's radius or the tangent of a sun's.
fn locate_receiver(tile: u32, is_sun: bool, size: f32, surface: Surface) -> Receiver {
    let x = light_texel(tile);
    let y = light_texel(tile + 1u);
    let z = light_texel(tile + 2u);
    let place = light_texel(tile + 3u);
    let settings = light_texel(tile + 4u);
    let axes = mat3x3f(x.xyz, y.xyz, z.xyz);
    let texels_per_unit = place.zw;
    let depth_scale = settings.y;

    let normal = surface.smooth_normal * axes;
    var point = surface.position * axes + vec3f(x.w, y.w, z.w);
    let to_light = select(-unit(point), vec3f(0.0, 0.0, -1.0), is_sun);
    let texel_size = select(point.z, 1.0, is_sun) / min(texels_per_unit.x, texels_per_unit.y);
    let NoL = dot(normal, to_light);
    let lift = settings.z * texel_size * sqrt(saturate(1.0 - NoL * NoL)) + this_pass.lod_error;
    point += normal * lift + to_light * (settings.w * texel_size);

    let inverse_distance = 1.0 / max(point.z, 1e-12);
    let projected = point.xy * select(inverse_distance, 1.0, is_sun);
    // Off the axis a sphere's outline stretches away from the middle, by `secant`.
    let off_axis = select(projected, vec2f(0.0), is_sun);
    let secant = sqrt(1.0 + dot(off_axis, off_axis));
    let stretch = off_axis / (1.0 + secant);
    let spread = texels_per_unit * (size / depth_scale);

    var receiver: Receiver;
    receiver.texel = place.xy + projected * texels_per_unit;
    receiver.depth = select(depth_scale * inverse_distance, 1.0 - depth_scale * point.z, is_sun);
    receiver.spread_length = max(spread.x, spread.y) * secant;
    let shape = texels_per_unit / (max(texels_per_unit.x, texels_per_unit.y) * secant);
    receiver.spread = mat2x2f(shape * (vec2f(1.0, 0.0) + stretch * off_axis.x), shape * (vec2f(0.0, 1.0) + stretch * off_axis.y));
    receiver.plane = vec3f(normal.xy / texels_per_unit, -select(dot(normal, point), normal.z, is_sun) / depth_scale);
    receiver.least_texel = place.xy - (settings.x - 0.5);
    receiver.greatest_texel = place.xy + (settings.x - 0.5);
    receiver.widest_kernel = settings.x * WIDEST_KERNEL;
    return receiver;
}

// Of the blocker search and of the filter. The points of a pixel share out twice the usual number.
fn most_taps() -> vec2f {
    return frame.shadow_taps * select(1.0, 0.5, has(FINE_SHADING));
}

// Keeps a tap in its tile, even if it is NaN.
fn tap_texel(receiver: Receiver, offset: vec2f) -> vec2f {
    let texel = receiver.texel + offset;
    return min(select(receiver.least_texel, texel, texel > receiver.least_texel), receiver.greatest_texel);
}

// The mean rise in depth from the receiver to its blockers, or 0 if the filter would change nothing.
fn search_blockers(receiver: Receiver, first_direction: vec2f, wanted: bool) -> f32 {
    let radius = min(receiver.spread_length * (1.0 - receiver.depth), receiver.widest_kernel);
    let taps = select(1.0, min(ceil(radius) + 1.0, most_taps().x), wanted && radius > NARROWEST_KERNEL);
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
        let is_above = rise > 0.0 && dot(receiver.plane, vec3f(texel + 0.5 - receiver.texel, rise)) > 0.0;
        let weight = f32(is_above && reach < receiver.spread_length * rise * 1.25 + 1.0);
        rise_sum += weight * rise;
        weight_sum += weight;
        covered += f32(is_above);
        direction = NEXT_TAP * direction;
        tap += 1.0;
        continuing {
            break if !(tap < taps);
        }
    }
    return select(rise_sum / max(weight_sum, 1.0), 0.0, covered == taps && taps > 4.0);
}

fn filter_shadow(receiver: Receiver, rise: f32, first_direction: vec2f, wanted: bool) -> f32 {
    let penumbra = min(receiver.spread_length * rise, receiver.widest_kernel);
    let radius = max(penumbra, NARROWEST_KERNEL);
    let taps = select(1.0, min(ceil(4.0 * radius), most_taps().y), wanted);
    // A narrow kernel only smooths the texels, so it needs no noise and has no horizon.
    let is_soft = penumbra > 2.0;
    let rise_per_texel = -receiver.plane.xy / max(receiver.plane.z, 1e-20);
    let most_rise = select(length(receiver.plane.xy) * radius / max(receiver.plane.z, 0.25 * length(receiver.plane.xy) * radius + 1e-20), rise, is_soft);
    var direction = select(vec2f(1.0, 0.0), first_direction, is_soft);
    var tap = 0.5;
    var lit = 0.0;
    var weight_sum = 0.0;
    loop {
        let offset = receiver.spread * direction * select(radius * sqrt(tap / taps), 0.0, taps == 1.0);
        let depth = receiver.depth + clamp(dot(rise_per_texel, offset), 0.0, most_rise);
        let weight = select(1.0, max(dot(receiver.plane, vec3f(offset, rise)), 1e-20), is_soft);
        lit += weight * textureSampleCompareLevel(shadow_atlas, shadow_sampler, tap_texel(receiver, offset) * frame.atlas_texel, saturate(depth));
        weight_sum += weight;
        direction = NEXT_TAP * direction;
        tap += 1.0;
        continuing {
            break if !(tap < taps);
        }
    }
    return lit / weight_sum;
}

// The share of a light that reaches the surface. Unless `wanted`, the result is of no use and cheap.
fn shadow_visibility(tile: u32, is_sun: bool, size: f32, surface: Surface, noise: vec2f, wanted: bool) -> f32 {
    let receiver = locate_receiver(tile, is_sun, size, surface);
    let rise = search_blockers(receiver, noise, wanted);
    let is_hard = receiver.spread_length * (1.0 - receiver.depth) <= 4.0;
    return filter_shadow(receiver, rise, noise, wanted && (rise > 0.0 || is_hard));
}

// A unit vector that varies from pixel to pixel: interleaved gradient noise (Jimenez 2014).
fn noise_direction(pixel: vec2f) -> vec2f {
    let angle = 2.0 * PI * fract(52.9829189 * fract(dot(pixel, vec2f(0.06711056, 0.00583715))));
    return vec2f(cos(angle), sin(angle));
}

