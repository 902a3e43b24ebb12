// What lies over a material's base: glTF's KHR_materials_specular, KHR_materials_sheen and KHR_materials_clearcoat.

// The order of the layers' maps, which `layer_place` takes.
const COAT_AMOUNT = 0u;
const COAT_ROUGHNESS = 1u;
const COAT_NORMAL = 2u;
const SHEEN_COLOR = 3u;
const SHEEN_ROUGHNESS = 4u;
const SPECULAR_COLOR = 5u;
const SPECULAR_AMOUNT = 6u;

const COAT_F0 = 0.04;
// Below this, the sheen is a line at the silhouette that is narrower than any pixel.
const LEAST_SHEEN_ROUGHNESS = 0.07;
// Of about 88 degrees. Beyond it the sheen's visibility grows without bound.
const LEAST_SHEEN_COSINE = 0.04;

struct Sheen {
    color: vec3f,
    roughness: f32,
    // Of white sheen, toward the eye.
    albedo: f32,
}

struct Coat {
    normal: vec3f,
    roughness: f32,
    // The amount of coat times its Fresnel term. All that is under it gives the rest of the radiance.
    share: f32,
}

// `metal` is the albedo and the metalness. `side` is -1 on a back face, whose normals `base` has turned round already.
fn with_layers(base: Surface, metal: vec4f, in: Varyings, uvs: vec4f, side: f32) -> Surface {
    // The places are constants, so a driver drops each sample that no layer takes.
    var texels: array<vec4f, 8>;
    texels[0] = vec4f(1.0);
    if has(LAYER_MAPS) {
        texels[1] = sample_detail(displacement_map, displacement_sampler, map_uv(DISPLACEMENT, uvs));
        texels[2] = sample_detail(roughness_map, roughness_sampler, map_uv(ROUGHNESS, uvs));
        texels[3] = sample_detail(metalness_map, metalness_sampler, map_uv(METALNESS, uvs));
        texels[4] = sample_detail(emission_map, emission_sampler, map_uv(EMISSION, uvs));
        texels[5] = sample_detail(occlusion_map, occlusion_sampler, map_uv(OCCLUSION, uvs));
        texels[6] = sample_detail(first_spare_map, first_spare_sampler, map_uv(FIRST_SPARE, uvs));
        texels[7] = sample_detail(second_spare_map, second_spare_sampler, map_uv(SECOND_SPARE, uvs));
    }

    var surface = base;
    if has(SPECULAR_LAYER) {
        let amount = saturate(material.specular * texels[layer_place(SPECULAR_AMOUNT)].r);
        let color = saturate(material.specular_color * texels[layer_place(SPECULAR_COLOR)].rgb);
        surface.f0 = mix(color * amount, metal.rgb, metal.a);
        surface.f90 = mix(amount, 1.0, metal.a);
    }
    if has(SHEEN) {
        let color = saturate(material.sheen_color * texels[layer_place(SHEEN_COLOR)].rgb);
        let roughness = clamp(material.sheen_roughness * texels[layer_place(SHEEN_ROUGHNESS)].r, LEAST_SHEEN_ROUGHNESS, 1.0);
        surface.sheen = Sheen(color, roughness, sheen_albedo(dot(base.normal, base.to_eye), roughness));
    }
    if has(CLEARCOAT) {
        var normal = base.smooth_normal;
        if has(CLEARCOAT_NORMAL_MAP) {
            let texel = texels[layer_place(COAT_NORMAL)];
            normal = side * mapped_normal(texel, material.clearcoat_normal_scale, side * normal, in.tangent, in.bitangent);
        }
        let roughness = saturate(material.clearcoat_roughness * texels[layer_place(COAT_ROUGHNESS)].r);
        let reflectance = mix(COAT_F0, 1.0, schlick(abs(dot(normal, base.to_eye))));
        surface.coat = Coat(normal, roughness, saturate(material.clearcoat * texels[layer_place(COAT_AMOUNT)].r) * reflectance);
    }
    return surface;
}

// The shadowing term of Estevez and Kulla 2017, "Production Friendly Microfacet Sheen BRDF", with their coefficients.
fn sheen_lambda(cosine: f32, alpha: f32) -> f32 {
    let smoothness = (1.0 - alpha) * (1.0 - alpha);
    let abc = mix(vec3f(21.5473, 3.82987, 0.19823), vec3f(25.3245, 3.32435, 0.16801), smoothness);
    let de = mix(vec2f(-1.97760, -4.32054), vec2f(-1.27393, -4.85967), smoothness);
    // The curve is given up to 0.5, and is mirrored about its value there.
    let x = vec2f(max(min(cosine, 1.0 - cosine), 1e-20), 0.5);
    let curve = abc.x / (1.0 + abc.y * pow(x, vec2f(abc.z))) + de.x * x + de.y;
    return exp(select(2.0 * curve.y - curve.x, curve.x, cosine < 0.5));
}

// The integral of white sheen's BRDF times the cosine. Its logarithm is a bicubic that we fitted to that integral
// by least squares, and it is within 0.04 of it.
fn sheen_albedo(cosine: f32, roughness: f32) -> f32 {
    let fit = mat4x4f(
        0.396, 1.918, -5.291, 1.567,
        -4.473, -47.603, 54.889, -4.165,
        29.092, 41.46, 131.116, -340.766,
        -34.356, 89.593, -592.044, 680.628,
    );
    let x = sqrt(clamp(cosine, LEAST_SHEEN_COSINE, 1.0));
    let y = 0.1 / (roughness + 0.1);
    return exp2(min(dot(vec4f(1.0, x, x * x, x * x * x), fit * vec4f(1.0, y, y * y, y * y * y)), 0.0));
}

// The share of light that passes through sheen of this albedo.
fn through_sheen(sheen: Sheen, albedo: f32) -> f32 {
    return 1.0 - max(sheen.color.r, max(sheen.color.g, sheen.color.b)) * albedo;
}

// The same for light that arrives at this cosine, and leaves toward the eye.
fn through_sheen_toward(sheen: Sheen, NoL: f32) -> f32 {
    return through_sheen(sheen, max(sheen.albedo, sheen_albedo(NoL, sheen.roughness)));
}

// Of white sheen.
fn sheen_brdf(surface: Surface, to_light: vec3f, NoL: f32) -> f32 {
    let alpha = surface.sheen.roughness * surface.sheen.roughness;
    let NoH = dot(surface.normal, unit(surface.to_eye + to_light));
    let D = (2.0 + 1.0 / alpha) * pow(max(1.0 - NoH * NoH, 1e-20), 0.5 / alpha) / (2.0 * PI);
    let cosines = clamp(vec2f(dot(surface.normal, surface.to_eye), NoL), vec2f(LEAST_SHEEN_COSINE), vec2f(1.0));
    let V = 0.25 / ((1.0 + sheen_lambda(cosines.x, alpha) + sheen_lambda(cosines.y, alpha)) * cosines.x * cosines.y);
    return D * V;
}

// The BRDF of the sheen over `base`. Its lobe is broad, so the disc counts as a point.
fn under_sheen(base: vec3f, surface: Surface, disc: Disc, NoL: f32) -> vec3f {
    return surface.sheen.color * sheen_brdf(surface, disc.direction, NoL) + base * through_sheen_toward(surface.sheen, NoL);
}

// As in glTF's appendix B.
fn smith_visibility(NoL: f32, NoV: f32, alpha: f32) -> f32 {
    let cosines = vec2f(NoL, abs(NoV));
    let sums = cosines + sqrt(mix(cosines * cosines, vec2f(1.0), alpha * alpha));
    return 1.0 / (sums.x * sums.y);
}

// What the coat would reflect with a Fresnel term of 1.
fn coat_from_disc(surface: Surface, disc: Disc) -> f32 {
    let coat = surface.coat;
    let NoL = horizon_cosine(dot(coat.normal, disc.direction), disc);
    let V = smith_visibility(NoL, dot(coat.normal, surface.to_eye), max(coat.roughness * coat.roughness, LEAST_ALPHA));
    return distribution_over_disc(coat.normal, surface.to_eye, coat.roughness, disc) * NoL * V;
}

