// Sums the suns, and the sphere and spot lights of the pixel's cluster.

// As in src/interface.rs.
const LAST_LIGHT = 0x80000000u;
const SUN = -1.0;
const NO_FALLOFF = -2.0;
// A sun casts the penumbra of at most 60 degrees of radius, since the tangent has no bound.
const WIDEST_SUN_COSINE = 0.5;

// Where the cluster's list of lights starts in the cluster table.
fn cluster_list(pixel: vec2f, depth: f32) -> u32 {
    let slice = log2(max(depth - uniforms.frame.slicing.origin, 1e-20)) * uniforms.frame.slicing.scale + uniforms.frame.slicing.bias;
    let place = vec3f((pixel - uniforms.frame.viewport_corner) * uniforms.frame.clusters_per_pixel, slice);
    let counts = uniforms.frame.cluster_counts;
    let cluster = vec3u(clamp(vec3i(place), vec3i(0), vec3i(counts) - 1));
    return textureLoad(cluster_table, table_texel(cluster.x + counts.x * (cluster.y + counts.y * cluster.z)), 0).r;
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

fn radiance_from_light(light: Light, surface: Surface, depth: f32, noise: vec2f) -> vec3f {
    let is_sun = !has(LOCAL_LIGHTS) || (has(SUNS) && light.falloff == SUN);

    let offset = light.position - surface.position;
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
    let NoL = horizon_cosine(dot(surface.normal, disc.direction), disc);

    // The coat has normals of its own, so it may face a light that the base does not.
    let faces_light = (NoL > 0.0) | (has(CLEARCOAT) & (dot(surface.coat.normal, disc.direction) > -disc.sine));

    // A light without a shadow has no tile to read, and one that does not reach the point needs no taps.
    if has(SHADOWS) & (light.tile_count > 0.0) & (strength > 0.0) & faces_light {
        let cascade = dot(vec3f(vec3f(depth) < load_cascade_ends(light)), vec3f(1.0));
        let tile = min(select(cube_face(-offset), cascade, is_sun), light.tile_count - 1.0);
        let size = select(light.radius, sine / max(disc.cosine, WIDEST_SUN_COSINE), is_sun);
        strength *= shadow_visibility(load_shadow_tile(light, u32(tile)), is_sun, size, surface, noise);
    }
    return light.color * strength * reflected_from_disc(surface, disc, NoL);
}

fn radiance_from_lights(surface: Surface, pixel: vec2f) -> vec3f {
    let depth = dot(uniforms.frame.depth_axis, surface.position);
    let noise = noise_direction(pixel);
    // Light 0 is black, for the clusters that no light reaches.
    var next = 1u;
    if has(CLUSTERS) {
        next = cluster_list(pixel, depth);
    }
    var radiance = vec3f(0.0);
    loop {
        var entry = next | select(0u, LAST_LIGHT, next >= uniforms.frame.light_count);
        if has(CLUSTERS) {
            entry = textureLoad(cluster_table, table_texel(next), 0).r;
        }
        let light = load_light(select(entry & ~LAST_LIGHT, 1u, has(ONE_LIGHT)));
        radiance += radiance_from_light(light, surface, depth, noise);
        next += 1u;
        continuing {
            break if has(ONE_LIGHT) || entry >= LAST_LIGHT;
        }
    }
    return radiance;
}

