// Sums the suns, and the sphere and spot lights of the pixel's cluster.

const LIGHT_TEXELS = 4u;
const LAST_LIGHT = 0x80000000u;
const SUN = -1.0;
const NO_FALLOFF = -2.0;

// Where the cluster's list of lights starts in the cluster table.
fn cluster_list(pixel: vec2f, depth: f32) -> u32 {
    let slice = log2(max(depth - frame.slicing.x, 1e-20)) * frame.slicing.y + frame.slicing.z;
    let place = vec3f((pixel - frame.cluster_corner) * frame.clusters_per_pixel, slice);
    let counts = frame.cluster_counts;
    let cluster = vec3u(clamp(vec3i(place), vec3i(0), vec3i(counts) - 1));
    return textureLoad(cluster_table, table_texel(cluster.x + counts.x * (cluster.y + counts.y * cluster.z)), 0).r;
}

fn cone_share(axis: vec4f, ramp: vec2f, to_light: vec3f) -> f32 {
    let cosine = clamp(-dot(axis.xyz, to_light), -1.0, 1.0);
    let is_smooth = axis.w != 0.0;
    let share = saturate(ramp.x * select(acos(cosine), cosine, is_smooth) + ramp.y);
    return select(share, share * share, is_smooth);
}

// The face of a cube that holds `ray`, in the order +x, -x, +y, -y, +z, -z.
fn cube_face(ray: vec3f) -> f32 {
    let size = abs(ray);
    let faces = vec3f(0.0, 2.0, 4.0) + vec3f(ray < vec3f(0.0));
    return select(select(faces.z, faces.y, size.y >= size.z), faces.x, size.x >= max(size.y, size.z));
}

fn radiance_from_light(light: u32, surface: Surface, depth: f32, noise: vec2f) -> vec3f {
    let first = light * LIGHT_TEXELS;
    let place = light_texel(first);
    let emission = light_texel(first + 1u);
    let axis = light_texel(first + 2u);
    let details = light_texel(first + 3u);
    let is_sun = !has(LOCAL_LIGHTS) || (has(SUNS) && emission.w == SUN);

    let offset = place.xyz - surface.position;
    let distance2 = max(dot(offset, offset), 1e-12);
    let inverse_distance = inverseSqrt(distance2);
    let toward_limit = distance2 * max(emission.w, 0.0);
    let falloff = max(1.0 - toward_limit * toward_limit, 0.0) / max(distance2, place.w * place.w);
    var strength = select(falloff, 1.0, is_sun || emission.w == NO_FALLOFF);

    let sine = select(min(place.w * inverse_distance, 1.0), place.w, is_sun);
    let disc = Disc(select(offset * inverse_distance, place.xyz, is_sun), sine, sqrt(1.0 - sine * sine));
    if has(SPOTS) {
        strength *= cone_share(axis, details.xy, disc.direction);
    }
    let NoL = horizon_cosine(dot(surface.normal, disc.direction), disc);

    if has(SHADOWS) {
        let wanted = details.w > 0.0 && strength * NoL > 0.0;
        let cascade = dot(vec3f(vec3f(depth) < axis.xyz), vec3f(1.0));
        let tile = max(min(select(cube_face(-offset), cascade, is_sun), details.w - 1.0), 0.0);
        let size = select(place.w, sine / max(disc.cosine, 0.5), is_sun);
        let visibility = shadow_visibility(u32(details.z) + u32(tile) * TILE_TEXELS, is_sun, size, surface, noise, wanted);
        strength *= select(1.0, visibility, wanted);
    }
    return emission.rgb * strength * reflected_from_disc(surface, disc, NoL);
}

fn radiance_from_lights(surface: Surface, pixel: vec2f) -> vec3f {
    let depth = dot(frame.depth_axis.xyz, surface.position);
    let noise = noise_direction(pixel);
    // Light 0 is black, for the clusters that no light reaches.
    var next = 1u;
    if has(CLUSTERS) {
        next = cluster_list(pixel, depth);
    }
    var radiance = vec3f(0.0);
    loop {
        var entry = next | select(0u, LAST_LIGHT, next >= frame.light_count);
        if has(CLUSTERS) {
            entry = textureLoad(cluster_table, table_texel(next), 0).r;
        }
        radiance += radiance_from_light(select(entry & ~LAST_LIGHT, 1u, has(ONE_LIGHT)), surface, depth, noise);
        next += 1u;
        continuing {
            break if has(ONE_LIGHT) || entry >= LAST_LIGHT;
        }
    }
    return radiance;
}

