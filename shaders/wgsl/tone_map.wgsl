// Turns radiance into linear display values. That is done for each sample, so that bright edges are smoothed too.

// Stephen Hill's fit of the ACES reference and output transforms: into the ACES space, a rational curve, and back.
fn aces(radiance: vec3f) -> vec3f {
    let v = radiance * mat3x3f(0.59719, 0.35458, 0.04823, 0.07600, 0.90834, 0.01566, 0.02840, 0.13383, 0.83777);
    let curved = (v * (v + 0.0245786) - 0.000090537) / (v * (0.983729 * v + 0.4329510) + 0.238081);
    return curved * mat3x3f(1.60475, -0.53108, -0.07367, -0.10208, 1.10813, -0.00605, -0.00327, -0.07276, 1.07602);
}

// Troy Sobotka's AgX, with Benjamin Wrensch's polynomial for its contrast curve.
fn agx(radiance: vec3f) -> vec3f {
    let inset = mat3x3f(0.84247906, 0.04232824, 0.04237565, 0.0784336, 0.87846864, 0.0784336, 0.07922375, 0.07916613, 0.87914297);
    let outset = mat3x3f(1.196879, -0.05289685, -0.05297164, -0.09802088, 1.1519031, -0.09804345, -0.09902974, -0.09896118, 1.1510737);
    // Its range is the 16.5 stops from 10 below middle grey, 0.18, to 6.5 above; log2(0.18) - 10 = -12.47393.
    let x = saturate((log2(max(inset * radiance, vec3f(1e-10))) + 12.47393) / 16.5);
    let curved = (((((15.5 * x - 40.14) * x + 31.96) * x - 6.868) * x + 0.4298) * x + 0.1191) * x - 0.00232;
    // The curve gives display values of gamma 2.2.
    return pow(max(outset * curved, vec3f(1e-10)), vec3f(2.2));
}

fn tone_map(radiance: vec3f) -> vec3f {
    var color = clamp(radiance * uniforms.frame.exposure, vec3f(0.0), vec3f(1e9));
    if has(REINHARD) {
        color /= 1.0 + color;
    }
    if has(ACES) {
        color = aces(color);
    }
    if has(AGX) {
        color = agx(color);
    }
    return saturate(color);
}

