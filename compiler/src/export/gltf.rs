//! Writes an environment and its bake as a self-contained glTF file, with EXT_lights_image_based.

use crate::bake::environment;
use crate::import::gltf_ibl::{self, EXTENSION, ImageBasedLight, MAX_RADIANCE, MIN_SIZE};
use crate::import::model::Z_UP_FROM_Y_UP;
use crate::io::output;
use crate::scene::Cube;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use glam::{Mat3, Quat, Vec3};
use image::{DynamicImage, ImageFormat};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::Path;

const MAX_SIZE: usize = 1024;

/// Writes `radiance`, which is z-up, to `out`. An older file stays whole if this fails.
pub fn write(radiance: &Cube, out: &Path) -> io::Result<()> {
    let text = serde_json::to_string_pretty(&document(radiance)?)?;
    output::replace(out, |file| file.write_all(text.as_bytes()))
}

/// Whether `path` is a glTF file with meshes, and so not one that [`write()`] has made.
pub fn holds_a_model(path: &Path) -> bool {
    #[derive(serde::Deserialize)]
    struct Document {
        meshes: Option<serde::de::IgnoredAny>,
    }
    let read = || serde_json::from_slice::<Document>(&std::fs::read(path).ok()?).ok();
    path.is_file() && read().is_some_and(|document| document.meshes.is_some())
}

fn document(radiance: &Cube) -> io::Result<Value> {
    let size = radiance.size.next_power_of_two().clamp(MIN_SIZE, MAX_SIZE);
    let radiance = turned(radiance, Mat3::from(Z_UP_FROM_Y_UP.matrix3) * gltf_ibl::y_up_from_cube(Quat::IDENTITY));
    let mut levels = vec![environment::resize(&radiance, size)];
    let convolver = environment::Convolver::new(&radiance);
    levels.extend(gltf_ibl::blurred_levels(size).into_iter().map(|(roughness, size)| convolver.ggx(roughness, size)));

    let peak =
        levels.iter().flat_map(|level| &level.texels).fold(0.0, |peak: f32, texel| peak.max(texel.max_element()));
    let intensity = (peak / MAX_RADIANCE).max(1.0);
    levels.iter_mut().flat_map(|level| &mut level.texels).for_each(|texel| *texel /= intensity);

    let faces: Vec<_> =
        levels.iter().flat_map(|level| level.texels.chunks(level.size.pow(2)).zip([level.size; 6])).collect();
    // What a bright sun leaves for the rest of the sky would show bands in eight bits.
    let images =
        faces.par_iter().map(|&(texels, size)| image(texels, size, intensity > 1.0)).collect::<io::Result<Vec<_>>>()?;
    let light = ImageBasedLight {
        name: Some("environment".into()),
        rotation: Quat::IDENTITY.to_array(),
        intensity,
        // The roughest level is the irradiance over pi.
        irradiance_coefficients: gltf_ibl::harmonics(&levels[levels.len() - 1]),
        specular_image_size: size,
        specular_images: (0..levels.len()).map(|level| std::array::from_fn(|face| (6 * level + face) as u32)).collect(),
    };
    Ok(json!({
        "asset": {"version": "2.0", "generator": concat!("s72c ", env!("CARGO_PKG_VERSION"))},
        "extensionsUsed": [EXTENSION],
        "extensions": {EXTENSION: {"lights": [light]}},
        "scene": 0,
        // Some readers refuse a scene without nodes.
        "scenes": [{"nodes": [0], "extensions": {EXTENSION: {"light": 0}}}],
        "nodes": [{"name": "environment"}],
        "images": images,
    }))
}

fn image(texels: &[Vec3], size: usize, sixteen_bits: bool) -> io::Result<Value> {
    let face = DynamicImage::from(gltf_ibl::encode_face(texels, size));
    let face: DynamicImage = if sixteen_bits { face.into_rgba16().into() } else { face.into_rgba8().into() };
    let mut png = io::Cursor::new(Vec::new());
    face.write_to(&mut png, ImageFormat::Png).map_err(io::Error::other)?;
    Ok(json!({"uri": format!("data:image/png;base64,{}", STANDARD.encode(png.into_inner()))}))
}

/// The same texels in another frame. `old_from_new` only swaps and negates axes, so none is resampled.
fn turned(cube: &Cube, old_from_new: Mat3) -> Cube {
    Cube::from_fn(cube.size, |direction| {
        let direction = old_from_new * direction;
        let axis = direction.abs().max_position();
        let face = 2 * axis + usize::from(direction[axis] < 0.0);
        let texel = |s: f32, t: f32| {
            let along = (Cube::direction(face, s, t) - Cube::direction(face, 0.0, 0.0)).dot(direction);
            ((0.5 + 0.5 * along / direction[axis].abs()) * cube.size as f32) as usize
        };
        cube.texels[(face * cube.size + texel(0.0, 1.0)) * cube.size + texel(1.0, 0.0)]
    })
}
