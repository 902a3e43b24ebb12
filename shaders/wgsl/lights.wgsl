// Sums the suns, and the sphere and spot lights of the pixel's froxel.

// src/interface.rs declares and describes these three.
const LAST_LIGHT = 0x80000000u;
const SUN = -1.0;
const NO_FALLOFF = -2.0;
// A sun casts the penumbra of at most 60 degrees of radius, since the tangent has no bound.
const MIN_SUN_COSINE = 0.5;

// Where the froxel's list of lights starts in the froxel table.
fn froxel_list(pixel: vec2f, depth: f32) -> u32 {
    let slice = log2(max(depth - uniforms.frame.slicing.origin, 1e-20)) * uniforms.frame.slicing.scale + uniforms.frame.slicing.bias;
    let place = vec3f((pixel - uniforms.frame.viewport_corner) * uniforms.frame.froxels_per_pixel, slice);
    let counts = uniforms.frame.froxel_counts;
    let froxel = vec3u(clamp(vec3i(place), vec3i(0), vec3i(counts) - 1));
    return textureLoad(froxel_table, table_texel(froxel.x + counts.x * (froxel.y + counts.y * froxel.z)), 0).r;
}

fn cone_share(spot: Light, to_light: vec3f) -> f32 {
    let cosine = clamp(-dot(spot.axis, to_light), -1.0, 1.0);
    let is_smooth = spot.is_smooth_cone != 0.0;
    let share = saturate(spot.cone_scale * select(acos(cosine), cosine, is_smooth) + spot.cone_bias);
    return select(share, share * share, is_smooth);
}

// The face of a cube that holds `ray`, in the order +x, -x, +y, -y, +z, -z.
fn cube_face(ray: vec3f) -> f32 {
    let size = abs(ray);
    let faces = vec3f(0.0, 2.0, 4.0) + vec3f(ray < vec3f(0.0));
    return select(select(faces.z, faces.y, size.y >= size.z), faces.x, size.x >= max(size.y, size.z));
}

// A light as it arrives at a point.
struct Arrival {
    disc: Disc,
    is_sun: bool,
    // This times the light's colour is the irradiance of a surface that faces it.
    strength: f32,
}

fn arrival_of(light: Light, position: vec3f) -> Arrival {
    let is_sun = !has(LOCAL_LIGHTS) || (has(SUNS) && light.falloff == SUN);

    let offset = light.position - position;
    let distance2 = max(dot(offset, offset), 1e-12);
    let inverse_distance = inverseSqrt(distance2);
    let toward_limit = distance2 * max(light.falloff, 0.0);
    let falloff = max(1.0 - toward_limit * toward_limit, 0.0) / max(distance2, light.radius * light.radius);
    var strength = select(falloff, 1.0, is_sun || light.falloff == NO_FALLOFF);

    let sine = select(min(light.radius * inverse_distance, 1.0), light.radius, is_sun);
    let disc = Disc(select(offset * inverse_distance, light.position, is_sun), sine, sqrt(1.0 - sine * sine));
    if has(SPOTS) {
        strength *= cone_share(light, disc.direction);
    }
    return Arrival(disc, is_sun, strength);
}

// The tile that holds a point, which lies along `ray` from where the light's maps were drawn.
fn tile_for(light: Light, is_sun: bool, ray: vec3f, depth: f32) -> ShadowTile {
    let cascade = dot(vec3f(vec3f(depth) < load_cascade_ends(light)), vec3f(1.0));
    return load_shadow_tile(light, u32(min(select(cube_face(ray), cascade, is_sun), light.tile_count - 1.0)));
}

fn radiance_from_light(light: Light, surface: Surface, depth: f32, noise: vec2f) -> vec3f {
    let arrival = arrival_of(light, surface.position);
    let disc = arrival.disc;
    var strength = arrival.strength;
    let NoL = horizon_cosine(dot(surface.normal, disc.direction), disc);

    // The coat has normals of its own, so it may face a light that the base does not.
    let faces_light = (NoL > 0.0) | (has(CLEARCOAT) & (dot(surface.coat.normal, disc.direction) > -disc.sine));

    // A light without a shadow has no tile to read, and one that does not reach the point needs no taps.
    if has(SHADOWS) & (light.tile_count > 0.0) & (strength > 0.0) & faces_light {
        let tile = tile_for(light, arrival.is_sun, surface.position - light.position, depth);
        let size = select(light.radius, disc.sine / max(disc.cosine, MIN_SUN_COSINE), arrival.is_sun);
        strength *= shadow_visibility(tile, arrival.is_sun, size, surface, noise);
    }
    return light.color * strength * reflected_from_disc(surface, disc, NoL);
}

// Where the pixel's list of lights starts. Light 0 is black, for the froxels that no light reaches.
fn first_in_list(pixel: vec2f, depth: f32) -> u32 {
    if has(FROXELS) {
        return froxel_list(pixel, depth);
    }
    return 1u;
}

// A light's index, with `LAST_LIGHT` set at the end of the list.
fn list_entry(place: u32) -> u32 {
    if has(FROXELS) {
        return textureLoad(froxel_table, table_texel(place), 0).r;
    }
    return place | select(0u, LAST_LIGHT, place >= uniforms.frame.light_count);
}

// These two are plain expressions. Lavapipe folds an early return too late to drop the loop around a lone light,
// which costs a third more time.
fn light_of(entry: u32) -> u32 {
    return select(entry & ~LAST_LIGHT, 1u, has(ONE_LIGHT));
}

fn is_last_light(entry: u32) -> bool {
    return has(ONE_LIGHT) | (entry >= LAST_LIGHT);
}

fn radiance_from_lights(surface: Surface, pixel: vec2f) -> vec3f {
    let depth = dot(uniforms.frame.depth_axis, surface.position);
    let noise = noise_direction(pixel);
    var next = first_in_list(pixel, depth);
    var radiance = vec3f(0.0);
    loop {
        let entry = list_entry(next);
        radiance += radiance_from_light(load_light(light_of(entry)), surface, depth, noise);
        next += 1u;
        continuing {
            break if is_last_light(entry);
        }
    }
    return radiance;
}
