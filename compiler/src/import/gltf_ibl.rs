//! The conventions of EXT_lights_image_based, shared by its import and export.
//!
//! Where the extension's text and its files disagree, these follow the files, and Babylon.js, which they are made for.

use crate::scene::Cube;
use glam::{DVec3, Mat3, Quat, Vec3, Vec4};
use image::{Rgba, Rgba32FImage};
use serde::{Deserialize, Serialize};
use std::f32::consts::PI;

pub const EXTENSION: &str = "EXT_lights_image_based";
/// The most that RGBD can hold.
pub const MAX_RADIANCE: f32 = 255.0;
/// The least size of a first level that leaves room for enough blurred ones.
pub const MIN_SIZE: usize = 256;
const ROUGHEST_SIZE: usize = 16;
const IRRADIANCE_SIZE: usize = 32;
const GAMMA: f32 = 2.2;

/// Irradiance in the real spherical harmonics of bands 0 to 2, in the cube's own frame.
pub type Harmonics = [[f32; 3]; 9];

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ImageBasedLight {
    pub name: Option<String>,
    #[serde(default = "no_rotation")]
    pub rotation: [f32; 4],
    #[serde(default = "full_intensity")]
    pub intensity: f32,
    pub irradiance_coefficients: Harmonics,
    pub specular_image_size: usize,
    /// Indices of images, by level and face.
    pub specular_images: Vec<[u32; 6]>,
}

fn no_rotation() -> [f32; 4] {
    Quat::IDENTITY.to_array()
}

fn full_intensity() -> f32 {
    1.0
}

/// A direction is turned by the light's rotation and mirrored in z before it is looked up. This undoes both.
pub fn y_up_from_cube(rotation: Quat) -> Mat3 {
    Mat3::from_quat(rotation.inverse()) * Mat3::from_diagonal(Vec3::new(1.0, 1.0, -1.0))
}

/// The roughness that one of `count` levels stands for: they are spread evenly over `log(size * roughness^2)`.
pub fn roughness(level: usize, count: usize, size: usize) -> f32 {
    (size as f32).powf(0.5 * (level as f32 / (count - 1) as f32 - 1.0))
}

/// The roughness and size of each level that follows a first one of `size`.
pub fn blurred_levels(size: usize) -> Vec<(f32, usize)> {
    let count = (size / ROUGHEST_SIZE).ilog2() as usize + 1;
    (1..count).map(|level| (roughness(level, count, size), size >> level)).collect()
}

/// The radiance of an RGBD face, which is stored upside down. An image without alpha is the case of alpha 1.
pub fn decode_face(image: &Rgba32FImage) -> Vec<Vec3> {
    let decode =
        |&Rgba([r, g, b, divisor]): &Rgba<f32>| Vec3::new(r, g, b).powf(GAMMA) / divisor.max(1.0 / MAX_RADIANCE);
    image.rows().rev().flatten().map(decode).collect()
}

/// The inverse of [`decode_face`]. The divisor survives being stored in eight bits.
pub fn encode_face(texels: &[Vec3], size: usize) -> Rgba32FImage {
    Rgba32FImage::from_fn(size as u32, size as u32, |x, y| {
        let radiance = texels[(size - 1 - y as usize) * size + x as usize];
        let divisor = (MAX_RADIANCE / radiance.max_element()).floor().clamp(1.0, MAX_RADIANCE) / MAX_RADIANCE;
        Rgba((radiance * divisor).powf(1.0 / GAMMA).extend(divisor).min(Vec4::ONE).into())
    })
}

/// Ramamoorthi and Hanrahan 2001, equation 3.
fn basis(Vec3 { x, y, z }: Vec3) -> [f32; 9] {
    [
        0.282_095,
        0.488_603 * y,
        0.488_603 * z,
        0.488_603 * x,
        1.092_548 * x * y,
        1.092_548 * y * z,
        0.315_392 * (3.0 * z * z - 1.0),
        1.092_548 * x * z,
        0.546_274 * (x * x - y * y),
    ]
}

/// The coefficients of a cube of irradiance over pi.
pub fn harmonics(irradiance: &Cube) -> Harmonics {
    let directions = Cube::from_fn(irradiance.size, |direction| direction).texels;
    let (mut sums, mut total) = ([DVec3::ZERO; 9], 0.0);
    for (&direction, &texel) in directions.iter().zip(&irradiance.texels) {
        // A texel's solid angle goes with the cube of the cosine to its face's axis.
        let weight = direction.abs().max_element().powi(3);
        sums.iter_mut().zip(basis(direction)).for_each(|(sum, term)| *sum += (texel * term * weight).as_dvec3());
        total += f64::from(weight);
    }
    sums.map(|sum| ((sum / total).as_vec3() * 4.0 * PI * PI).into())
}

/// A cube's mean over all directions, which is what its constant term holds.
pub fn mean(cube: &Cube) -> Vec3 {
    Vec3::from(harmonics(cube)[0]) * basis(Vec3::Z)[0] / PI
}

/// The cube of irradiance over pi that `coefficients` describe.
///
/// GGX at roughness 1 is the cosine lobe. So a roughest level that has these same coefficients is the same light
/// with its higher bands still in place, and is taken in their stead: nine terms alone ring under a strong sun.
pub fn irradiance(coefficients: &Harmonics, roughest: Option<&Cube>) -> Cube {
    let tolerance = 0.02 * Vec3::from(coefficients[0]).max_element();
    let agrees = |cube: &&Cube| {
        let own = harmonics(cube);
        own.as_flattened().iter().zip(coefficients.as_flattened()).all(|(a, b)| (a - b).abs() <= tolerance)
    };
    roughest.filter(|cube| cube.size >= ROUGHEST_SIZE).filter(agrees).cloned().unwrap_or_else(|| {
        Cube::from_fn(IRRADIANCE_SIZE, |normal| {
            let terms = coefficients.iter().zip(basis(normal)).map(|(&color, term)| Vec3::from(color) * term);
            (terms.sum::<Vec3>() / PI).max(Vec3::ZERO)
        })
    })
}
