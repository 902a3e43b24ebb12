// What lies over a material's base: glTF's KHR_materials_specular, KHR_materials_sheen and KHR_materials_clearcoat.

const COAT_F0 = 0.04;
// Below this, the sheen is a line at the silhouette that is narrower than any pixel.
const MIN_SHEEN_ROUGHNESS = 0.07;
// The cosine of about 88 degrees, beyond which the sheen's visibility grows without bound.
const MIN_SHEEN_COSINE = 0.04;

struct Sheen {
    color: vec3f,
    roughness: f32,
    // The directional albedo of white sheen, toward the eye.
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
    var surface = base;
    if has(SPECULAR_LAYER) {
        let amount = saturate(material.specular * layer_texel(has(SPECULAR_MAP), specular_map, specular_sampler, SPECULAR_AMOUNT, uvs).r);
        let tint = layer_texel(has(SPECULAR_COLOR_MAP), specular_color_map, specular_color_sampler, SPECULAR_COLOR, uvs).rgb;
        surface.f0 = mix(saturate(material.specular_color * tint) * amount, metal.rgb, metal.a);
        surface.f90 = mix(amount, 1.0, metal.a);
    }
    if has(SHEEN) {
        let tint = layer_texel(has(SHEEN_COLOR_MAP), sheen_color_map, sheen_color_sampler, SHEEN_COLOR, uvs).rgb;
        let scale = layer_texel(has(SHEEN_ROUGHNESS_MAP), sheen_roughness_map, sheen_roughness_sampler, SHEEN_ROUGHNESS, uvs).r;
        let roughness = clamp(material.sheen_roughness * scale, MIN_SHEEN_ROUGHNESS, 1.0);
        surface.sheen = Sheen(saturate(material.sheen_color * tint), roughness, sheen_albedo(dot(base.normal, base.to_eye), roughness));
    }
    if has(CLEARCOAT) {
        var normal = base.smooth_normal;
        if has(CLEARCOAT_NORMAL_MAP) {
            let texel = sample_detail(coat_normal_map, coat_normal_sampler, map_uv(COAT_NORMAL, uvs));
            normal = side * mapped_normal(texel, material.clearcoat_normal_scale, side * normal, in.tangent, in.bitangent);
        }
        let amount = saturate(material.clearcoat * layer_texel(has(CLEARCOAT_MAP), coat_map, coat_sampler, COAT_AMOUNT, uvs).r);
        let scale = layer_texel(has(CLEARCOAT_ROUGHNESS_MAP), coat_roughness_map, coat_roughness_sampler, COAT_ROUGHNESS, uvs).r;
        let reflectance = mix(COAT_F0, 1.0, schlick(abs(dot(normal, base.to_eye))));
        surface.coat = Coat(normal, saturate(material.clearcoat_roughness * scale), amount * reflectance);
    }
    return surface;
}

// Samples the map in `slot`, or gives 1 if the material has none there.
fn layer_texel(is_present: bool, map: texture_2d<f32>, filtering: sampler, slot: u32, uvs: vec4f) -> vec4f {
    var texel = vec4f(1.0);
    if is_present {
        texel = sample_detail(map, filtering, map_uv(slot, uvs));
    }
    return texel;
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
    let x = sqrt(clamp(cosine, MIN_SHEEN_COSINE, 1.0));
    let y = 0.1 / (roughness + 0.1);
    return exp2(min(dot(vec4f(1.0, x, x * x, x * x * x), fit * vec4f(1.0, y, y * y, y * y * y)), 0.0));
}

// The share of light that passes through sheen of this albedo.
fn through_sheen(sheen: Sheen, albedo: f32) -> f32 {
    return 1.0 - max(sheen.color.r, max(sheen.color.g, sheen.color.b)) * albedo;
}

// The share that passes through of the light that arrives at this cosine and leaves toward the eye.
fn through_sheen_toward(sheen: Sheen, NoL: f32) -> f32 {
    return through_sheen(sheen, max(sheen.albedo, sheen_albedo(NoL, sheen.roughness)));
}

// The BRDF of white sheen.
fn sheen_brdf(surface: Surface, to_light: vec3f, NoL: f32) -> f32 {
    let alpha = surface.sheen.roughness * surface.sheen.roughness;
    let NoH = dot(surface.normal, unit(surface.to_eye + to_light));
    let D = (2.0 + 1.0 / alpha) * pow(max(1.0 - NoH * NoH, 1e-20), 0.5 / alpha) / (2.0 * PI);
    let cosines = clamp(vec2f(dot(surface.normal, surface.to_eye), NoL), vec2f(MIN_SHEEN_COSINE), vec2f(1.0));
    let V = 0.25 / ((1.0 + sheen_lambda(cosines.x, alpha) + sheen_lambda(cosines.y, alpha)) * cosines.x * cosines.y);
    return D * V;
}

// The BRDF of the sheen over `base`. Its lobe is broad, so the disc counts as a point.
fn under_sheen(base: vec3f, surface: Surface, disc: Disc, NoL: f32) -> vec3f {
    return surface.sheen.color * sheen_brdf(surface, disc.direction, NoL) + base * through_sheen_toward(surface.sheen, NoL);
}

// Smith's separable visibility term, from appendix B of the glTF specification.
fn smith_visibility(NoL: f32, NoV: f32, alpha: f32) -> f32 {
    let cosines = vec2f(NoL, abs(NoV));
    let sums = cosines + sqrt(mix(cosines * cosines, vec2f(1.0), alpha * alpha));
    return 1.0 / (sums.x * sums.y);
}

// What the coat would reflect with a Fresnel term of 1.
fn coat_from_disc(surface: Surface, disc: Disc) -> f32 {
    let coat = surface.coat;
    let NoL = horizon_cosine(dot(coat.normal, disc.direction), disc);
    let V = smith_visibility(NoL, dot(coat.normal, surface.to_eye), max(coat.roughness * coat.roughness, MIN_ALPHA));
    return distribution_over_disc(coat.normal, surface.to_eye, coat.roughness, disc) * NoL * V;
}

