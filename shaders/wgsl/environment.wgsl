// Light from the environment, by the split sum of Karis 2013, and from the ambient term.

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

fn prefiltered_environment(normal: vec3f, to_eye: vec3f, roughness: f32) -> vec3f {
    // A rough lobe leans from the reflected ray toward the normal (Lagarde and de Rousiers 2014).
    let alpha = roughness * roughness;
    let direction = environment_direction(mix(normal, reflect(-to_eye, normal), (1.0 - alpha) * (sqrt(1.0 - alpha) + alpha)));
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

// What a GGX lobe reflects, whose Fresnel term runs from `f0` to `f90`.
fn reflected_surroundings(normal: vec3f, to_eye: vec3f, roughness: f32, f0: vec3f, f90: f32) -> vec3f {
    let NoV = saturate(dot(normal, to_eye));
    var specular = uniforms.frame.ambient;
    var split_sum = fitted_split_sum(NoV, roughness);
    if has(ENVIRONMENT) {
        specular += uniforms.frame.environment_scale * prefiltered_environment(normal, to_eye, roughness);
        split_sum = textureSampleLevel(split_sum_table, bilinear_sampler, vec2f(NoV, roughness), 0.0).rg;
    }
    let scale = split_sum.r;
    let bias = split_sum.g;
    return (f0 * scale + f90 * bias) * specular;
}

// Takes the split sum's table, which has Schlick's masking, to the Smith masking of a clear coat. The ratio applies
// in full toward the eye, and by about its root toward the light: that is within 0.03 of the integral.
fn smith_over_schlick(NoV: f32, roughness: f32) -> f32 {
    let alpha = max(roughness * roughness, LEAST_ALPHA);
    let ratio = 2.0 * mix(NoV, 1.0, 0.5 * alpha) / (NoV + sqrt(mix(NoV * NoV, 1.0, alpha * alpha)));
    return ratio * sqrt(ratio);
}

// What a white Lambertian surface reflects.
fn diffuse_surroundings(normal: vec3f) -> vec3f {
    var diffuse = uniforms.frame.ambient;
    if has(ENVIRONMENT) {
        let direction = environment_direction(normal);
        diffuse += uniforms.frame.environment_scale * textureSampleLevel(irradiance_cube, bilinear_sampler, direction, 0.0).rgb;
    }
    return diffuse;
}

fn radiance_from_surroundings(surface: Surface) -> vec3f {
    let diffuse = diffuse_surroundings(surface.normal);
    var radiance = surface.diffuse * diffuse;
    if has(SPECULAR) {
        radiance += reflected_surroundings(surface.normal, surface.to_eye, surface.roughness, surface.f0, surface.f90);
    }
    if has(SHEEN) {
        // Its lobe is nearly as broad as the diffuse one, and takes the same light.
        let sheen = surface.sheen;
        radiance = sheen.color * sheen.albedo * diffuse + radiance * through_sheen(sheen, sheen.albedo);
    }
    if has(CLEARCOAT) {
        let coat = surface.coat;
        var reflected = reflected_surroundings(coat.normal, surface.to_eye, coat.roughness, vec3f(1.0), 1.0);
        if has(ENVIRONMENT) {
            reflected *= smith_over_schlick(saturate(dot(coat.normal, surface.to_eye)), coat.roughness);
        }
        radiance = mix(radiance, reflected, coat.share);
    }
    return radiance;
}

