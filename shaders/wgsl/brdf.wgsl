// The BRDF of Karis 2013, "Real Shading in Unreal Engine 4", under lights that are discs in the sky.

struct Surface {
    position: vec3f,
    lod_error: f32,
    // The interpolated normal, before any normal map.
    smooth_normal: vec3f,
    normal: vec3f,
    to_eye: vec3f,
    diffuse: vec3f,
    f0: vec3f,
    // The reflectance at grazing angles.
    f90: f32,
    roughness: f32,
    sheen: Sheen,
    coat: Coat,
}

// A light as one point sees it.
struct Disc {
    direction: vec3f,
    // The sine and cosine of the disc's angular radius.
    sine: f32,
    cosine: f32,
}

// 3 pi / 4 - 1, so that a small disc on the horizon gives its exact 2 sine / (3 pi).
const HORIZON_STEEPNESS = 1.356;
// The one fitted number. With it the result is within 0.004 of the integral, for every size and height of disc.
const HORIZON_BEND = 1.1;
// Where the bump ends, as a share of the disc's radius: just short of 1, at which a hemisphere gives 0 / 0.
const HORIZON_END = 0.9999;

// Irradiance from a disc that may dip under the horizon, over that on a facing surface. It stands for
// the closed form of Snyder 1996, "Area Light Sources for Real-Time Graphics".
//
// With t = |NoL| / sine, it is max(NoL, 0) plus the bump  sine (1 - t)^2 / (2 steepness shape(t)):
// - (1 - t)^2 ends the bump smoothly where the disc clears the horizon;
// - `steepness` gives the exact height at t = 0 for a small disc, and for a hemisphere, where it is 1;
// - the linear term of `shape` gives the slope -1/2 at t = 0, which cancels the kink of the max.
fn horizon_cosine(NoL: f32, disc: Disc) -> f32 {
    let t = min(abs(NoL) / max(disc.sine, 1e-6), HORIZON_END);
    let steepness = 1.0 + HORIZON_STEEPNESS * disc.cosine;
    let shape = 1.0 + t * (steepness - 2.0 + t * disc.cosine * (2.0 * disc.cosine - HORIZON_BEND));
    return max(NoL, 0.0) + select(0.0, 0.5 * disc.sine * (1.0 - t) * (1.0 - t) / (steepness * shape), t < HORIZON_END);
}

// GGX averaged over a disc of half vectors of squared radius `rho2`, whose middle is off the normal
// by an angle of squared sine `sin2`. Over slopes, GGX is the kernel of the form factor between
// parallel planes, so its integral over a disc has the same closed form.
fn ggx_over_disc(alpha2: f32, rho2: f32, sin2: f32) -> f32 {
    let cos2 = 1.0 - sin2;
    let a = sin2 + (alpha2 - rho2) * cos2;
    let b = 4.0 * alpha2 * rho2 * cos2 * cos2;
    let root = sqrt(a * a + b);
    // Inside the disc `root + a` cancels, so it is rewritten.
    let sum = select(root + a, b / (root - a), a < 0.0);
    return 2.0 * alpha2 / (PI * root * sum);
}

// Guards against division by zero, not fits: a cosine of about 89 degrees, the GGX width in radians of
// roughness 0.03, and the squared sine of about 88 degrees.
const MIN_VOH = 0.02;
const MIN_ALPHA = 1e-3;
const MAX_SIN2 = 0.999;

// The GGX distribution over a disc, per unit of irradiance on a surface that faces it.
fn distribution_over_disc(normal: vec3f, to_eye: vec3f, roughness: f32, disc: Disc) -> f32 {
    let half_vector = unit(to_eye + disc.direction);
    let VoH = max(dot(to_eye, half_vector), MIN_VOH);
    let alpha = max(roughness * roughness, MIN_ALPHA);
    let alpha2 = alpha * alpha;
    // Half vectors fill 1 / (4 VoH) of the light's solid angle, and tan(a / 2) = sin a / (1 + cos a).
    let rho2 = disc.sine * disc.sine / ((1.0 + disc.cosine) * (1.0 + disc.cosine) * VoH);

    // The light's half vectors form an ellipse. Where its outline shows, measure from the
    // reflected ray, about which the light is round.
    let off_normal = cross(normal, half_vector);
    let off_reflection = 2.0 * dot(normal, to_eye) * normal - to_eye - disc.direction;
    // From 0 where the lobe is much wider than the light to 1 where it is much narrower.
    let sharpness = rho2 / (rho2 + 4.0 * alpha2);
    let sin2 = mix(dot(off_normal, off_normal), dot(off_reflection, off_reflection) / (4.0 * VoH), sharpness);
    // The last factor is the disc's solid angle over its projected solid angle.
    return ggx_over_disc(alpha2, rho2, min(sin2, MAX_SIN2)) * 2.0 / (1.0 + disc.cosine);
}

// Schlick's share of the way from the reflectance head-on to that at a grazing angle.
fn schlick(cosine: f32) -> f32 {
    let slant = saturate(1.0 - cosine);
    return slant * slant * slant * slant * slant;
}

fn fresnel(surface: Surface, VoH: f32) -> vec3f {
    return mix(surface.f0, vec3f(surface.f90), schlick(VoH));
}

// The geometry term over 4 NoL NoV.
fn schlick_visibility(NoL: f32, NoV: f32, k: f32) -> f32 {
    return 0.25 / (mix(NoL, 1.0, k) * mix(max(NoV, 0.0), 1.0, k));
}

fn k_for_lights(roughness: f32) -> f32 {
    return (roughness + 1.0) * (roughness + 1.0) / 8.0;
}

// The specular BRDF, averaged over the disc. `NoL` is the cosine after `horizon_cosine`.
fn specular_from_disc(surface: Surface, disc: Disc, NoL: f32) -> vec3f {
    let NoV = dot(surface.normal, surface.to_eye);
    let VoH = max(dot(surface.to_eye, unit(surface.to_eye + disc.direction)), MIN_VOH);
    let D = distribution_over_disc(surface.normal, surface.to_eye, surface.roughness, disc);
    return fresnel(surface, VoH) * (D * schlick_visibility(NoL, NoV, k_for_lights(surface.roughness)));
}

// Radiance toward the eye, per unit of irradiance on a surface that faces the disc.
fn reflected_from_disc(surface: Surface, disc: Disc, NoL: f32) -> vec3f {
    var brdf = surface.diffuse / PI;
    if has(SPECULAR) {
        brdf += specular_from_disc(surface, disc, NoL);
    }
    if has(SHEEN) {
        brdf = under_sheen(brdf, surface, disc, NoL);
    }
    if has(CLEARCOAT) {
        return mix(brdf * NoL, vec3f(coat_from_disc(surface, disc)), surface.coat.share);
    }
    return brdf * NoL;
}

