//! The second sum of the split: what a surface reflects of a white environment, as a scale and a bias to F0.

use crate::bake::texture::BakedTexture;
use rayon::prelude::*;
use std::f32::consts::PI;

const SIZE: usize = 32;
const SAMPLES: u32 = 512;

pub fn split_sum_table() -> BakedTexture {
    let center = |texel: usize| (texel as f32 + 0.5) / SIZE as f32;
    let row = |y: usize| {
        let alpha = center(y).powi(2);
        let half_vectors = half_vectors(alpha);
        let texels = (0..SIZE).flat_map(move |x| integrate(center(x), alpha, &half_vectors));
        texels.flat_map(|value| ((value * 65535.0 + 0.5) as u16).to_le_bytes())
    };
    let bytes = (0..SIZE).into_par_iter().flat_map_iter(row).collect();
    BakedTexture {
        format: s72_pak::Format::R16G16_UNORM,
        width: SIZE as u32,
        height: SIZE as u32,
        faces: 1,
        levels: vec![bytes],
    }
}

/// Hammersley points with the pdf `D * NoH`, as x, z and a weight. The view has no y, so half the circle will do.
///
/// They are drawn toward the lobe's long tail, which counts most at grazing angles.
fn half_vectors(alpha: f32) -> Vec<[f32; 3]> {
    let sample = |index: u32| {
        let (u, v) = (
            (index as f32 + 0.5) / SAMPLES as f32,
            index.reverse_bits() as f32 / 2_f32.powi(32) + 0.5 / SAMPLES as f32,
        );
        let tail = u * u;
        let cos2 = tail / (tail + alpha * alpha * (1.0 - tail));
        [(1.0 - cos2).sqrt() * (PI * v).cos(), cos2.sqrt(), 2.0 * u]
    };
    (0..SAMPLES).map(sample).collect()
}

/// The pdf of the light's direction is `D * NoH / (4 VoH)`, so each sample weighs `G * VoH / (NoH * NoV)`.
fn integrate(n_o_v: f32, alpha: f32, half_vectors: &[[f32; 3]]) -> [f32; 2] {
    let (k, view_x) = (alpha / 2.0, (1.0 - n_o_v * n_o_v).sqrt());
    let masking = |cosine: f32| cosine / (cosine * (1.0 - k) + k);
    let (mut scale, mut bias) = (0.0, 0.0);
    for &[x, n_o_h, share] in half_vectors {
        let v_o_h = (view_x * x + n_o_v * n_o_h).max(0.0);
        let n_o_l = (2.0 * v_o_h * n_o_h - n_o_v).max(0.0);
        let (weight, fresnel) = (share * masking(n_o_l) * v_o_h / n_o_h, (1.0 - v_o_h).powi(5));
        (scale, bias) = (scale + weight * (1.0 - fresnel), bias + weight * fresnel);
    }
    [scale, bias].map(|sum| sum * masking(n_o_v) / (n_o_v * SAMPLES as f32))
}
