// Indirect light: all that reaches a surface from anywhere but the scene's lights. It comes from the baked light, or else
// from the environment and the ambient term. Shading gets it only through `indirect_light`, at the end of this file.
//
// Baked light and real-time frames use the split sum of Karis 2013. Any other sample of a still takes one direction from each lobe and one
// toward the bright part of the sky, and weighs the two by the power heuristic.

fn environment_direction(direction: vec3f) -> vec3f {
    return direction * uniforms.frame.environment_from_world;
}

// What a mirror shows along `direction`, filtered over the pixel.
fn environment_along(direction: vec3f) -> vec3f {
    if !has(ENVIRONMENT) {
        return uniforms.frame.ambient + uniforms.frame.background;
    }
    if has(STOCHASTIC) {
        let texel = textureSampleBias(radiance_cube, trilinear_sampler, environment_direction(direction), STILL_MIP_BIAS);
        return uniforms.frame.ambient + uniforms.frame.environment_scale * texel.rgb;
    }
    return uniforms.frame.ambient + uniforms.frame.environment_scale * textureSample(radiance_cube, trilinear_sampler, environment_direction(direction)).rgb;
}

// The fractional level of the specular cube: the sum, over its seven steps, of how much of each is below `roughness`.
fn specular_level(roughness: f32) -> f32 {
    let low = uniforms.frame.level_roughness[0];
    let high = uniforms.frame.level_roughness[1];
    let first = saturate((roughness - low) / (vec4f(low.yzw, high.x) - low));
    let second = saturate((roughness - high.xyz) / (high.yzw - high.xyz));
    return dot(first, vec4f(1.0)) + dot(second, vec3f(1.0));
}

// A rough lobe leans from the reflected ray toward the normal (Lagarde and de Rousiers 2014).
fn dominant_direction(normal: vec3f, to_eye: vec3f, roughness: f32) -> vec3f {
    let alpha = roughness * roughness;
    return mix(normal, reflect(-to_eye, normal), (1.0 - alpha) * (sqrt(1.0 - alpha) + alpha));
}

// The baked light that a lobe sees. A sun that was taken out of the environment is a light, so `limit` may hide its disc.
fn baked_lobe(probes: Probes, surface: Surface, normal: vec3f, roughness: f32, limit: f32) -> vec3f {
    let ray = unit(dominant_direction(normal, surface.to_eye, roughness));
    var backdrop = uniforms.frame.background;
    if has(ENVIRONMENT) {
        backdrop = min(environment_along(ray) - uniforms.frame.ambient, vec3f(limit));
    }
    return baked_reflection(probes, surface.smooth_normal, ray, roughness, backdrop);
}

fn prefiltered_environment(normal: vec3f, to_eye: vec3f, roughness: f32) -> vec3f {
    let direction = environment_direction(dominant_direction(normal, to_eye, roughness));
    let blurred = textureSampleLevel(specular_cube, trilinear_sampler, direction, specular_level(roughness)).rgb;
    let sharp = textureSample(radiance_cube, trilinear_sampler, direction).rgb;
    return mix(sharp, blurred, saturate(roughness / uniforms.frame.level_roughness[0].x));
}

// Scale and bias to F0 without the table: the fit, with its published coefficients, of
// Karis 2014, "Physically Based Shading on Mobile".
fn fitted_split_sum(NoV: f32, roughness: f32) -> vec2f {
    let fit = roughness * vec4f(-1.0, -0.0275, -0.572, 0.022) + vec4f(1.0, 0.0425, 1.04, -0.04);
    return vec2f(-1.04, 1.04) * (min(fit.x * fit.x, exp2(-9.28 * NoV)) * fit.x + fit.y) + fit.zw;
}

// The split sum of a GGX lobe whose Fresnel term runs from `f0` to `f90`.
fn split_sum_reflection(probes: Probes, surface: Surface, normal: vec3f, roughness: f32, f0: vec3f, f90: f32) -> vec3f {
    let NoV = saturate(dot(normal, surface.to_eye));
    var specular = uniforms.frame.ambient;
    var split_sum = fitted_split_sum(NoV, roughness);
    if has(BAKED) {
        specular = baked_lobe(probes, surface, normal, roughness, uniforms.frame.baked.sky_limit);
    } else if has(ENVIRONMENT) {
        specular += uniforms.frame.environment_scale * prefiltered_environment(normal, surface.to_eye, roughness);
    }
    if has(ENVIRONMENT) {
        split_sum = textureSampleLevel(split_sum_table, trilinear_sampler, vec2f(NoV, roughness), 0.0).rg;
    }
    let scale = split_sum.r;
    let bias = split_sum.g;
    return (f0 * scale + f90 * bias) * specular;
}

// Takes the split sum's table, which has Schlick's masking, to the Smith masking of a clear coat. The ratio applies
// in full toward the eye, and by about its root toward the light: that is within 0.03 of the integral.
fn smith_over_schlick(NoV: f32, roughness: f32) -> f32 {
    let alpha = max(roughness * roughness, MIN_ALPHA);
    let ratio = 2.0 * mix(NoV, 1.0, 0.5 * alpha) / (NoV + sqrt(mix(NoV * NoV, 1.0, alpha * alpha)));
    return ratio * sqrt(ratio);
}

// What a white Lambertian surface reflects.
fn diffuse_light(probes: Probes, surface: Surface) -> vec3f {
    var diffuse = uniforms.frame.ambient;
    if has(BAKED) {
        diffuse = probe_light(probes, surface.smooth_normal, surface.normal);
    } else if has(ENVIRONMENT) {
        let direction = environment_direction(surface.normal);
        diffuse += uniforms.frame.environment_scale * textureSampleLevel(irradiance_cube, trilinear_sampler, direction, 0.0).rgb;
    }
    return diffuse;
}

// What arrives along one direction.
struct SkyRay {
    radiance: vec3f,
    // About the pdf with which the sky's table holds the direction. The weights need only sum to 1, so it need not be exact.
    pdf: f32,
}

fn sky_along(direction: vec3f, alpha: f32) -> SkyRay {
    if !has(ENVIRONMENT) {
        return SkyRay(uniforms.frame.ambient, 0.0);
    }
    let sample = uniforms.frame.sample;
    let level = clamp(floor(log2(alpha * SKY_TEXEL_PER_ALPHA * sample.texels_per_radian)), 0.0, sample.sky_level);
    let texel = textureSampleLevel(radiance_cube, trilinear_sampler, environment_direction(direction), level).rgb;
    let pdf = max(texel.r + texel.g + texel.b - sample.sky_threshold, 0.0) * sample.sky_pdf_scale;
    return SkyRay(uniforms.frame.ambient + uniforms.frame.environment_scale * texel, pdf);
}

// The radiance along a direction that a lobe sampled with `pdf`, weighted and divided by that.
fn weigh_own(direction: vec3f, alpha: f32, pdf: f32) -> vec3f {
    let sky = sky_along(direction, alpha);
    return sky.radiance * (pdf / max(pdf * pdf + sky.pdf * sky.pdf, 1e-30));
}

// The weighted radiance of an entry of the sky's table, which the lobe would sample with `pdf`.
fn weigh_bright(entry: vec4f, alpha: f32, pdf: f32) -> vec3f {
    if !has(ENVIRONMENT) {
        return vec3f(0.0);
    }
    let sky = sky_along(entry.xyz, alpha);
    return sky.radiance * (entry.w * sky.pdf * sky.pdf / max(pdf * pdf + sky.pdf * sky.pdf, 1e-30));
}

// A direction toward the bright part of the sky, and one over its pdf.
fn bright_direction(bits: u32) -> vec4f {
    let sample = uniforms.frame.sample;
    let entry = textureLoad(light_table, vec2u((sample.sky_point ^ bits) >> 22u, sample.sky_row), 0);
    // A pdf of zero means that there is no table.
    return select(vec4f(0.0, 0.0, 1.0, 0.0), entry, has(ENVIRONMENT) && sample.sky_pdf_scale > 0.0);
}

// Adds what the base's specular lobe reflects to `diffuse`.
fn add_glossy_light(diffuse: vec3f, probes: Probes, surface: Surface, lobe: Lobe, bright: vec4f) -> vec3f {
    var radiance = diffuse;
    if has(STOCHASTIC) & !has(BAKED) {
        let to_sky = reflection_of(lobe, surface.to_eye, bright.xyz);
        let k = 0.5 * lobe.alpha;
        radiance += base_response(surface, lobe, lobe.sampled, k) * weigh_own(lobe.sampled.direction, lobe.alpha, lobe.sampled.D * lobe.pdf_scale);
        radiance += base_response(surface, lobe, to_sky, k) * weigh_bright(bright, lobe.alpha, to_sky.D * lobe.pdf_scale);
    } else {
        radiance += split_sum_reflection(probes, surface, surface.normal, surface.roughness, surface.f0, surface.f90);
    }
    return radiance;
}

// What the sheen reflects. Its lobe is nearly as broad as the diffuse one, so a frame gives it the `diffuse` light, and
// a still samples the hemisphere uniformly.
fn sheen_light(surface: Surface, diffuse: vec3f, point: vec3f, bright: vec4f) -> vec3f {
    var reflected = surface.sheen.color * surface.sheen.albedo * diffuse;
    if has(STOCHASTIC) & !has(BAKED) {
        let own = axes_about(surface.normal) * in_cap(1.0, point);
        let cosines = max(vec2f(dot(surface.normal, own), dot(surface.normal, bright.xyz)), vec2f(0.0));
        var white = sheen_brdf(surface, own, cosines.x) * cosines.x * weigh_own(own, 1.0, 0.5 / PI);
        white += sheen_brdf(surface, bright.xyz, cosines.y) * cosines.y * weigh_bright(bright, 1.0, 0.5 / PI);
        reflected = surface.sheen.color * white;
    }
    return reflected;
}

// What the clear coat would reflect with a Fresnel term of 1.
fn coat_light(probes: Probes, surface: Surface, lobe: Lobe, bright: vec4f) -> vec3f {
    var reflected: vec3f;
    if has(STOCHASTIC) & !has(BAKED) {
        let to_sky = reflection_of(lobe, surface.to_eye, bright.xyz);
        reflected = coat_response(lobe, lobe.sampled) * weigh_own(lobe.sampled.direction, lobe.alpha, lobe.sampled.D * lobe.pdf_scale);
        reflected += coat_response(lobe, to_sky) * weigh_bright(bright, lobe.alpha, to_sky.D * lobe.pdf_scale);
    } else {
        let coat = surface.coat;
        reflected = split_sum_reflection(probes, surface, coat.normal, coat.roughness, vec3f(1.0), 1.0);
        if has(ENVIRONMENT) {
            reflected *= smith_over_schlick(saturate(dot(coat.normal, surface.to_eye)), coat.roughness);
        }
    }
    return reflected;
}

// The indirect light that a surface sends toward the eye, in a real-time frame and in a sample of a still alike.
fn indirect_light(surface: Surface, directions: Directions, uvs: vec4f) -> vec3f {
    var radiance = vec3f(0.0);
    var probes: Probes;
    if has(BAKED) {
        probes = find_probes(surface);
    }
    if has(LOOKS_UP_ENVIRONMENT) {
        if has(BAKED) {
            // It shows no lights, and so keeps the sun's disc.
            radiance = surface.diffuse * baked_lobe(probes, surface, surface.normal, 0.0, 1e30);
        } else {
            radiance = surface.diffuse * environment_along(mix(surface.normal, reflect(-surface.to_eye, surface.normal), material.mirror));
        }
    } else if has(ENVIRONMENT | AMBIENT | BAKED) {
        var bright: vec4f;
        if has(STOCHASTIC) & !has(BAKED) {
            bright = bright_direction(directions.sky_bits);
        }
        // The probes and the irradiance cube each hold the diffuse integral itself, and so serve a still too.
        let diffuse = diffuse_light(probes, surface);
        radiance = surface.diffuse * diffuse;
        if has(SPECULAR) {
            radiance = add_glossy_light(radiance, probes, surface, directions.base, bright);
        }
        if has(SHEEN) {
            radiance = sheen_light(surface, diffuse, directions.point, bright) + radiance * through_sheen(surface.sheen, surface.sheen.albedo);
        }
        if has(CLEARCOAT) {
            radiance = mix(radiance, coat_light(probes, surface, directions.coat, bright), surface.coat.share);
        }
        if has(BAKED) {
            if has(BAKED_MIRROR) {
                radiance += material.baked_mirror.rgb * baked_lobe(probes, surface, surface.normal, 0.0, uniforms.frame.baked.sky_limit);
            }
        }
        radiance *= occlusion_at(uvs);
    }
    return radiance;
}
