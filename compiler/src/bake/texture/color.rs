//! Conversions between linear floats and the ways in which texels are stored.

use glam::{Vec3, Vec4};
use std::sync::LazyLock;

/// The largest value that RGB9E5 holds.
pub const RGB9E5_MAX: f32 = 65408.0;
/// A normal's x or y of zero, so that (128, 128, 255) is exactly flat.
const FLAT: f32 = 128.0 / 255.0;

pub fn from_srgb(encoded: f32) -> f32 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

/// Encodes linear values as sRGB bytes, by a table whose steps are a tenth of the smallest of those.
pub fn srgb_encoder() -> impl Fn(f32) -> u8 {
    const LAST: usize = 32767;
    static TABLE: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let thresholds: Vec<f32> = (0..255).map(|byte| from_srgb((byte as f32 + 0.5) / 255.0) * LAST as f32).collect();
        (0..=LAST).map(|step| thresholds.partition_point(|&threshold| threshold <= step as f32) as u8).collect()
    });
    let table = &TABLE[..];
    move |linear| table[((linear * LAST as f32 + 0.5) as usize).min(LAST)]
}

pub fn to_byte(fraction: f32) -> u8 {
    (fraction * 255.0 + 0.5) as u8
}

pub fn to_normal(texel: Vec4) -> Vec3 {
    2.0 * (texel.truncate() - Vec3::new(FLAT, FLAT, 0.5))
}

/// The x and y of the nearest unit normal that does not point inward.
pub fn from_normal(normal: Vec3) -> [u8; 2] {
    let unit = normal.with_z(normal.z.max(0.0)).normalize_or(Vec3::Z);
    [unit.x, unit.y].map(|component| to_byte(0.5 * component + FLAT))
}

/// Radiance's shared exponent, as Scene'72 defines it. All zeros is black.
pub fn from_rgbe([red, green, blue, exponent]: [u8; 4]) -> Vec3 {
    // 2^(exponent - 128), by way of a double, since the bits of the largest would be a float's infinity.
    let power = if exponent == 0 { 0.0 } else { f64::from_bits((u64::from(exponent) + 895) << 52) as f32 };
    (Vec3::new(red.into(), green.into(), blue.into()) + 0.5) / 256.0 * power
}

pub fn to_rgbe(color: Vec3) -> [u8; 4] {
    let largest = color.max_element().min(1.7e38);
    if largest < 1e-32 {
        return [0; 4];
    }
    let biased = largest.to_bits() >> 23;
    let [red, green, blue] = (color / f32::from_bits(biased << 23) * 128.0).to_array().map(|mantissa| mantissa as u8);
    [red, green, blue, biased as u8 + 2]
}

pub fn from_rgb9e5(texel: u32) -> Vec3 {
    (glam::UVec3::new(texel, texel >> 9, texel >> 18) & 511).as_vec3() * f32::from_bits(((texel >> 27) + 103) << 23)
}

/// As in the Vulkan specification, "RGB to Shared Exponent Conversion".
#[inline]
pub fn to_rgb9e5(color: Vec3) -> u32 {
    let color = glam::Vec3A::from(color).clamp(glam::Vec3A::ZERO, glam::Vec3A::splat(RGB9E5_MAX));
    // Adding half of the last of nine bits carries into the exponent exactly when rounding would.
    let exponent = ((color.max_element().to_bits() + (1 << 14)) >> 23).max(111) - 111;
    let mantissas =
        (color * f32::from_bits((151 - exponent) << 23) + 0.5).as_ivec3().as_uvec3().min(glam::UVec3::splat(511));
    exponent << 27 | mantissas.z << 18 | mantissas.y << 9 | mantissas.x
}
