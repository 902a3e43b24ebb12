// Lights a point in one sample of a still. The mean of many samples is the integral of the BRDF over each light and the sky.
//
// A specular lobe takes one direction from each source of light and one from its own distribution, and weighs the two
// by the power heuristic (Veach and Guibas 1995, "Optimally Combining Sampling Techniques").

// Nearer to a sphere than this sine of its angular radius, the point that its shadow was drawn from has too uneven a pdf.
const MAX_SHARED_SINE = 0.9;
// The sky is read at a level whose texels span this share of a lobe's width, which is too little to blur it.
const SKY_TEXEL_PER_ALPHA = 0.25;

// A specular lobe, and a direction sampled from it.
struct Lobe {
    normal: vec3f,
    alpha: f32,
    NoV: f32,
    // The pdf of a direction is this times the distribution of its half vector.
    pdf_scale: f32,
    sampled: Reflection,
}

// The random choices that one sample makes for a pixel. A real-time frame leaves them zero.
struct Directions {
    base: Lobe,
    coat: Lobe,
    // The result of `scrambled` that picks a point of each light, and the sheen's direction.
    point: vec3f,
    // These bits scramble the choice among the sky's bright directions.
    sky_bits: u32,
}

// What a lobe's BRDF needs of one direction.
struct Reflection {
    direction: vec3f,
    NoL: f32,
    VoH: f32,
    D: f32,
}

// The bits by which a pixel scrambles the sample's points: pcg4d of Jarzynski and Olano 2020, "Hash Functions for GPU Rendering".
fn pixel_bits(pixel: vec2f) -> vec4u {
    var v = vec4u(vec2u(pixel), 7u, 2u) * 1664525u + 1013904223u;
    for (var turn = 0; turn < 2; turn++) {
        v.x += v.y * v.w;
        v.y += v.z * v.x;
        v.z += v.x * v.y;
        v.w += v.y * v.z;
        v ^= v >> vec4u(16u);
    }
    return v;
}

// Flipping the same digits of every point keeps them stratified (Kollig and Keller 2002). The result is a share of
// height, and a unit vector for the angle around.
fn scrambled(point: vec2u, bits: vec2u) -> vec3f {
    let fractions = vec2f((point ^ bits) >> vec2u(8u)) / 16777216.0;
    let angle = 2.0 * PI * fractions.y;
    return vec3f(fractions.x, cos(angle), sin(angle));
}

// Axes whose third is `z` (Duff et al. 2017, "Building an Orthonormal Basis, Revisited").
fn axes_about(z: vec3f) -> mat3x3f {
    let side = select(-1.0, 1.0, z.z >= 0.0);
    let a = -1.0 / (side + z.z);
    let b = z.x * z.y * a;
    return mat3x3f(vec3f(1.0 + side * z.x * z.x * a, side * b, -side * z.x), vec3f(b, side + z.y * z.y * a, -z.y), z);
}

// A uniformly sampled direction in the cap about +z that has this height.
fn in_cap(height: f32, point: vec3f) -> vec3f {
    let drop = height * point.x;
    return vec3f(point.yz * sqrt(max(drop * (2.0 - drop), 0.0)), 1.0 - drop);
}

fn reflection_of(lobe: Lobe, to_eye: vec3f, direction: vec3f) -> Reflection {
    let half_vector = unit(to_eye + direction);
    let off_normal = cross(lobe.normal, half_vector);
    let alpha2 = lobe.alpha * lobe.alpha;
    let spread = mix(alpha2, 1.0, dot(off_normal, off_normal));
    let D = select(0.0, alpha2 / (PI * spread * spread), dot(lobe.normal, half_vector) > 0.0);
    return Reflection(direction, max(dot(lobe.normal, direction), 0.0), dot(to_eye, half_vector), D);
}

// Samples a lobe's distribution of visible normals (Dupuy and Benyoub 2023, "Sampling Visible GGX Normals with Spherical Caps").
fn sample_visible_normals(normal: vec3f, to_eye: vec3f, roughness: f32, point: vec3f) -> Lobe {
    var lobe: Lobe;
    lobe.normal = normal;
    lobe.alpha = max(roughness * roughness, MIN_ALPHA);
    let axes = axes_about(normal);
    let local = to_eye * axes;
    lobe.NoV = local.z;
    let stretch = vec3f(lobe.alpha, lobe.alpha, 1.0);
    let reach = length(local * stretch);
    lobe.pdf_scale = 0.5 / max(local.z + reach, 1e-9);
    let view = local * stretch / reach;
    let half_vector = axes * unit((in_cap(1.0 + view.z, point) + view) * stretch);
    lobe.sampled = reflection_of(lobe, to_eye, reflect(-to_eye, half_vector));
    return lobe;
}

// The BRDF times the cosine. `k` is that of Schlick's visibility.
fn base_response(surface: Surface, lobe: Lobe, to: Reflection, k: f32) -> vec3f {
    return fresnel(surface, to.VoH) * (to.D * to.NoL * schlick_visibility(to.NoL, lobe.NoV, k));
}

// The coat's BRDF times the cosine, with a Fresnel term of 1.
fn coat_response(lobe: Lobe, to: Reflection) -> f32 {
    return to.D * to.NoL * smith_visibility(to.NoL, lobe.NoV, lobe.alpha);
}

// The weights of a direction that was sampled on a light and of the lobe's own, each per unit of the light's radiance
// times its solid angle. `favor` shifts the weight toward the first.
fn light_weights(lobe: Lobe, to_light: Reflection, disc: Disc, cap_height: f32, favor: f32) -> vec2f {
    if !has(AREA_LIGHTS) {
        return vec2f(1.0, 0.0);
    }
    let odds = vec2f(to_light.D, lobe.sampled.D) * (lobe.pdf_scale * 2.0 * PI * cap_height / favor);
    let miss = lobe.sampled.direction - disc.direction;
    return vec2f(1.0, select(0.0, odds.y / favor, dot(miss, miss) < 2.0 * cap_height)) / (1.0 + odds * odds);
}

fn sample_light(light: Light, surface: Surface, base: Lobe, coat: Lobe, depth: f32, point: vec3f) -> vec3f {
    let arrival = arrival_of(light, surface.position);
    let disc = arrival.disc;
    let cap_height = disc.sine * disc.sine / (1.0 + disc.cosine);
    var direction = disc.direction;
    if has(AREA_LIGHTS) {
        direction = axes_about(disc.direction) * in_cap(cap_height, point);
    }
    // The disc's solid angle over its projected solid angle.
    var strength = arrival.strength * 2.0 / (1.0 + disc.cosine);
    // A uniform pdf over the disc, divided by that of `direction`.
    var evenness = 1.0;
    var favor = 1.0;

    if has(SHADOWS) & (light.tile_count > 0.0) & (strength > 0.0) {
        // Every pixel takes the point that the maps were drawn from. `lights/sampled.rs` gives its pdf.
        let source = load_sampled_point(light);
        let ray = surface.position - source;
        if arrival.is_sun {
            direction = source;
        } else if disc.sine < MAX_SHARED_SINE {
            direction = -unit(ray);
            let cosine = dot(direction, disc.direction);
            evenness = (1.0 + disc.cosine) / (3.0 * cosine * cosine - disc.cosine * disc.cosine);
        }
        // The maps know only whether that point is hidden, and the lobe's own direction has to go by the same. So its
        // share falls as the samples mount, slowly enough that both the bias and the noise go to zero.
        favor = max(0.5 * inverseSqrt(uniforms.frame.sample.share), 1.0);
        strength *= hard_shadow(tile_for(light, arrival.is_sun, ray, depth), arrival.is_sun, light.radius > 0.0, surface);
    }

    let NoL = max(dot(surface.normal, direction), 0.0);
    var reflected = surface.diffuse * (evenness * NoL / PI);
    if has(SPECULAR) {
        let to_light = reflection_of(base, surface.to_eye, direction);
        let weights = light_weights(base, to_light, disc, cap_height, favor);
        let k = k_for_lights(surface.roughness);
        reflected += base_response(surface, base, to_light, k) * (evenness * weights.x) + base_response(surface, base, base.sampled, k) * weights.y;
    }
    if has(SHEEN) {
        let sheen = sheen_brdf(surface, direction, NoL) * (evenness * NoL);
        reflected = surface.sheen.color * sheen + reflected * through_sheen_toward(surface.sheen, NoL);
    }
    if has(CLEARCOAT) {
        let to_light = reflection_of(coat, surface.to_eye, direction);
        let responses = vec2f(evenness * coat_response(coat, to_light), coat_response(coat, coat.sampled));
        reflected = mix(reflected, vec3f(dot(responses, light_weights(coat, to_light, disc, cap_height, favor))), surface.coat.share);
    }
    return light.color * strength * reflected;
}

fn sample_directions(surface: Surface, pixel: vec2f) -> Directions {
    let bits = pixel_bits(pixel);
    let lobe_point = scrambled(uniforms.frame.sample.lobe_point, bits.xy);
    let base = sample_visible_normals(surface.normal, surface.to_eye, surface.roughness, lobe_point);
    let coat = sample_visible_normals(surface.coat.normal, surface.to_eye, surface.coat.roughness, lobe_point);
    return Directions(base, coat, scrambled(uniforms.frame.sample.light_point, bits.zw), bits.x * bits.w);
}

// Adds one sample of each light that reaches the pixel to `indirect`.
fn add_sampled_lights(indirect: vec3f, surface: Surface, directions: Directions, pixel: vec2f) -> vec3f {
    let depth = dot(uniforms.frame.depth_axis, surface.position);
    var radiance = indirect;
    var next = first_in_list(pixel, depth);
    loop {
        let entry = list_entry(next);
        radiance += sample_light(load_light(light_of(entry)), surface, directions.base, directions.coat, depth, directions.point);
        next += 1u;
        continuing {
            break if is_last_light(entry);
        }
    }
    return radiance;
}
