// Reads the baked light: probes for what is diffuse, and cubes for reflections. format-spec/README.md describes the table.

// As `s72_pak::BakedLighting` has them.
const MAX_DEPTH = 10u;
const LINK_TEXEL = 0xffffffu;
const LINK_WIDE = 0x20000000u;
// The top two bits of a link.
const LINK_TO_NODE = 1u;
const LINK_TO_PLANE = 2u;

// A point's place in the grid has two bits for each node above its cell.
const PLACE_BITS = 20u;
// How far a point may be moved to find its side of a wall, in cells.
const MAX_NUDGE = 0.2;
// The light at a point may differ by this factor from that at a cube's centre before a sharp reflection is dimmed or brightened.
const SHARP_TOLERANCE = 1.5;
const MAX_BRIGHTENING = 3.0;

// The blend of the eight probes around a point.
struct Probes {
    // What a white Lambertian surface reflects if it faces along each axis, and against it.
    along: mat3x3f,
    against: mat3x3f,
    // The first texels of two of their reflections, or 0, and the share of the second.
    reflections: vec2u,
    second_share: f32,
    // The point, from 0 to 1 across the grid.
    place: vec3f,
}

// A pak's links may hold any bits.
fn probe_texel(index: u32) -> vec4u {
    let texel = min(index & LINK_TEXEL, uniforms.frame.baked.last_texel);
    return textureLoad(probe_table, vec2u(texel & 2047u, texel >> 11u), 0);
}

// The columns are the colours of the first three words, which are RGB9E5, times `weight`.
fn unpack_sides(words: vec4u, weight: f32) -> mat3x3f {
    let scales = weight * bitcast<vec3f>(((words.xyz >> vec3u(27u)) + 103u) << vec3u(23u));
    let shifts = vec3u(0u, 9u, 18u);
    return mat3x3f(
        vec3f(vec3i((words.xxx >> shifts) & vec3u(511u))) * scales.x,
        vec3f(vec3i((words.yyy >> shifts) & vec3u(511u))) * scales.y,
        vec3f(vec3i((words.zzz >> shifts) & vec3u(511u))) * scales.z,
    );
}

struct Cell {
    link: u32,
    // The bits of a place that lie within it.
    bits: u32,
}

fn find_cell(place: vec3u) -> Cell {
    let baked = uniforms.frame.baked;
    var cell = Cell(select(baked.surface_root, baked.space_root, has(MOVES)), PLACE_BITS);
    var steps = 0u;
    loop {
        let part = (place >> vec3u(cell.bits - 2u)) & vec3u(3u);
        let links = probe_texel(cell.link + part.y + 4u * part.z);
        let pair = select(links.xy, links.zw, part.x >= 2u);
        let link = select(pair.x, pair.y, (part.x & 1u) != 0u);
        // A simplified mesh may stray from the cells of its surface.
        cell = Cell(select(link, baked.space_root, link == 0u), select(cell.bits - 2u, PLACE_BITS, link == 0u));
        steps += 1u;
        continuing {
            break if (cell.link >> 30u != LINK_TO_NODE) | (cell.bits == 0u) | (steps >= 2u * MAX_DEPTH);
        }
    }
    return Cell(cell.link, cell.bits + select(0u, 1u, (cell.link & LINK_WIDE) != 0u));
}

// `point` runs from 0 to 1 across the cell.
fn find_region(cell_link: u32, point: vec3f, normal: vec3f) -> u32 {
    var link = cell_link;
    var steps = 0u;
    loop {
        let words = probe_texel(link);
        let plane = vec4f(bitcast<vec4i>(words.xxyy << vec4u(16u, 0u, 16u, 0u)) >> vec4u(16u));
        let tolerance = exp2(f32((words.z >> 24u) & 31u) / -3.0);
        let next = select(words.z, words.w, dot(plane, vec4f(point + normal * tolerance, 1.0)) > 0.0);
        link = select(link, next, link >> 30u == LINK_TO_PLANE);
        steps += 1u;
        continuing {
            break if (link >> 30u != LINK_TO_PLANE) | (steps >= MAX_DEPTH);
        }
    }
    return link;
}

fn find_probes(surface: Surface) -> Probes {
    let baked = uniforms.frame.baked;
    var probes: Probes;
    probes.place = (surface.position + surface.smooth_normal * baked.lift) * baked.per_side + baked.eye;
    let place = clamp(probes.place, vec3f(0.0), vec3f(0.9999999)) * f32(1u << PLACE_BITS);
    let cell = find_cell(vec3u(vec3i(place)));
    let per_cell = 1.0 / f32(1u << cell.bits);
    let local = fract(place * per_cell);

    var nudge = surface.smooth_normal * surface.lod_error;
    if has(MULTISAMPLED) {
        // A pixel is shaded at its middle, which may lie beyond a wall. What is between it and the eye does not.
        let depth = mix(1.0, dot(uniforms.frame.depth_axis, surface.position), uniforms.frame.is_perspective);
        let slant = max(abs(dot(surface.smooth_normal, surface.to_eye)), 0.1);
        nudge += surface.to_eye * (3.0 * depth * length(uniforms.frame.pixel_right) / slant);
    }
    nudge *= baked.per_side * f32(1u << PLACE_BITS) * per_cell;
    let region = find_region(cell.link, local + nudge * min(MAX_NUDGE / max(length(nudge), 1e-9), 1.0), surface.smooth_normal);

    // Each turn takes the first corner, and moves the others up.
    var lower = probe_texel(region);
    var upper = probe_texel(region + 1u);
    let across = vec4f(1.0 - local.x, local.x, 1.0 - local.x, local.x) * vec4f(vec2f(1.0 - local.y), local.yy);
    var lower_weights = across * (1.0 - local.z);
    var upper_weights = across * local.z;
    var corner = 0u;
    loop {
        let along = probe_texel(lower.x);
        probes.along += unpack_sides(along, lower_weights.x * baked.scale);
        probes.against += unpack_sides(probe_texel(lower.x + 1u), lower_weights.x * baked.scale);
        if has(REFLECTIONS) {
            // A third reflection is rare, and counts as the second.
            probes.reflections.x = select(probes.reflections.x, along.w, corner == 0u);
            let is_second = along.w != probes.reflections.x;
            probes.reflections.y = select(probes.reflections.y, along.w, is_second);
            probes.second_share += select(0.0, lower_weights.x, is_second);
        }
        lower = vec4u(lower.yzw, upper.x);
        upper = upper.yzwx;
        lower_weights = vec4f(lower_weights.yzw, upper_weights.x);
        upper_weights = upper_weights.yzwx;
        corner += 1u;
        continuing {
            break if corner >= baked.corners;
        }
    }
    return probes;
}

// What a white Lambertian surface reflects. The sides that face away may belong to the other side of a thin sheet, so
// the facing sides bound the result.
fn probe_light(probes: Probes, smooth_normal: vec3f, normal: vec3f) -> vec3f {
    let ahead = max(smooth_normal, vec3f(0.0));
    let behind = min(smooth_normal, vec3f(0.0));
    let facing = probes.along * (ahead * ahead) + probes.against * (behind * behind);
    let whole = probes.along * (0.5 * normal * (normal + 1.0)) + probes.against * (0.5 * normal * (normal - 1.0));
    return clamp(whole, 0.5 * facing, 2.0 * facing);
}

// What a reflection's cube shows along a ray from `place`, by way of its box (Lagarde and Zanuttini 2012).
//
// It is scaled by the local `light`, so that a dark corner does not reflect a bright room (Lazarov 2013, "Getting More
// Physical in Call of Duty: Black Ops II").
fn cube_along(first: u32, place: vec3f, ray: vec3f, level: f32, backdrop: vec3f, normal: vec3f, light: vec3f) -> vec3f {
    let baked = uniforms.frame.baked;
    let center = bitcast<vec4f>(probe_texel(first));
    let rows = mat3x4f(bitcast<vec4f>(probe_texel(first + 1u)), bitcast<vec4f>(probe_texel(first + 2u)), bitcast<vec4f>(probe_texel(first + 3u)));
    let start = place - center.xyz;
    let stride = ray * linear_part(rows);
    let walls = select(translation(rows), bitcast<vec4f>(probe_texel(first + 4u)).xyz, stride > vec3f(0.0));
    let lengths = (walls - start * linear_part(rows) * sign(stride)) / max(abs(stride), vec3f(1e-6));
    // A point beyond the box looks as far as the box's nearest wall is from the centre.
    let reach = max(min(lengths.x, min(lengths.y, lengths.z)), 0.25 * min(walls.x, min(walls.y, walls.z)));

    let texel = textureSampleLevel(reflection_cubes, trilinear_sampler, start + ray * reach, i32(center.w), level);
    let own_light = baked.scale * textureSampleLevel(reflection_cubes, trilinear_sampler, normal, i32(center.w), baked.last_level).rgb;
    let ratios = min(light / max(own_light, vec3f(1e-20)), vec3f(MAX_BRIGHTENING));
    let ratio = min(dot(light, vec3f(1.0)) / max(dot(own_light, vec3f(1.0)), 1e-20), MAX_BRIGHTENING);
    let tolerant = vec3f(clamp(1.0, ratio / SHARP_TOLERANCE, ratio * SHARP_TOLERANCE));
    let seen = (baked.scale * texel.rgb + texel.a * backdrop) * mix(tolerant, ratios, saturate(level / baked.last_level));
    return select(seen, light, first == 0u);
}

// What a lobe of this roughness sees along `ray`. Without a cube, that is taken to be the diffuse light.
fn baked_reflection(probes: Probes, smooth_normal: vec3f, ray: vec3f, roughness: f32, backdrop: vec3f) -> vec3f {
    let light = probe_light(probes, smooth_normal, smooth_normal);
    var sum = light;
    if has(REFLECTIONS) {
        let baked = uniforms.frame.baked;
        var level = baked.last_level * pow(max(roughness, 1e-9), 2.0 / 3.0);
        if !has(STOCHASTIC) {
            // A curved mirror sees many texels in one pixel.
            level = max(level, 0.5 * log2(max(dot(dpdx(ray), dpdx(ray)), dot(dpdy(ray), dpdy(ray))) + 1e-20) + baked.last_level);
        }
        sum = vec3f(0.0);
        var reflections = probes.reflections;
        var shares = vec2f(1.0 - probes.second_share, probes.second_share);
        loop {
            sum += shares.x * cube_along(reflections.x, probes.place, ray, level, backdrop, smooth_normal, light);
            reflections = reflections.yx;
            shares = vec2f(shares.y, 0.0);
            continuing {
                break if !(shares.x > 0.0);
            }
        }
    }
    return sum;
}
