//! Bakes image-based lighting: the cubes and the table of Karis 2013, "Real Shading in Unreal Engine 4".
//!
//! Within `bake` it may use `texture`, the recipe trait and `store`.

mod cells;
mod convolve;
mod panorama;
mod picture;
mod recipe;
mod resample;
mod split_sum;
mod strip;

pub use convolve::Convolver;
pub use picture::read_picture;
pub use recipe::EnvironmentRecipe;
pub use resample::resize;
pub use strip::write_strip;

use crate::bake::store::{Cancel, Quality, Stop};
use crate::bake::texture::{BakedTexture, RGB9E5_MAX, to_rgb9e5};
use crate::diagnostic::{Diagnostics, codes};
use crate::io::{Encoding, ImageBytes};
use crate::scene::{Cube, CubeSource, SpecularLevels};
use glam::Vec3;
use rayon::prelude::*;
use split_sum::split_sum_table;
use std::borrow::Cow;

/// Part of every cache key. Raise it when a bake's bytes change.
const VERSION: u32 = 2;
pub const IRRADIANCE_SIZE: usize = 32;

/// The size and roughness of each GGX level. A lobe spans a few texels at each.
const SPECULAR_LEVELS: [(usize, f32); 6] = [(256, 0.1), (128, 0.2), (64, 0.33), (32, 0.5), (16, 0.72), (8, 1.0)];
/// A cube no larger than this is finished about as soon as it could be drafted.
const MAX_UNDRAFTED: usize = 16;
/// A draft's background is no larger than this.
const DRAFT_SIZE: usize = 256;
/// How many times smaller the sides of a draft's convolved cubes are.
const DRAFT_DIVISOR: usize = 4;
/// The side of a face, at which a sky takes 134 MB of GPU memory.
const MAX_FROM_PANORAMA: usize = 2048;
/// Beyond this, the steps of RGB9E5 grow past a thousandth.
const MAX_FINE_SCALE: f32 = 16384.0;

/// An environment's baked parts. The fields mean what they do in [`s72_pak::Environment`].
#[derive(Clone, Debug, PartialEq)]
struct BakedEnvironment {
    radiance: BakedTexture,
    specular: BakedTexture,
    irradiance: BakedTexture,
    scale: f32,
    level_roughness: [f32; 8],
}

fn bake(
    source: &CubeSource,
    strip_bytes: &[u8],
    least: Quality,
    cancel: &Cancel,
    diagnostics: &mut Diagnostics,
) -> Result<(BakedEnvironment, Quality), Stop> {
    let mut radiance = radiance_of(source, strip_bytes, diagnostics).ok_or(Stop::Failed)?;
    let quality = if radiance.size > MAX_UNDRAFTED && least == Quality::Draft { least } else { Quality::Finished };
    let divisor = if quality == Quality::Draft { DRAFT_DIVISOR } else { 1 };
    if quality == Quality::Draft && radiance.size > DRAFT_SIZE {
        radiance = Cow::Owned(resize(&radiance, DRAFT_SIZE));
    }
    let supplied = match source {
        CubeSource::Decoded { prefiltered, .. } => prefiltered.as_ref(),
        CubeSource::Strip(_) | CubeSource::Image(_) => None,
    };
    let convolver = Convolver::new(&radiance).until(cancel);
    let specular = match supplied.map(|supplied| &supplied.specular) {
        Some(SpecularLevels::Supplied(levels)) => supplied_levels(levels),
        Some(SpecularLevels::ToBake(levels)) => {
            let bake =
                |&(roughness, size): &(f32, usize)| (roughness, convolver.ggx(roughness, size.div_ceil(divisor)));
            supplied_levels(&Vec::from_iter(levels.iter().map(bake)))
        }
        None => filtered_levels(&convolver, radiance.size, divisor),
    };
    let irradiance = supplied
        .and_then(|supplied| supplied.irradiance.clone())
        .unwrap_or_else(|| convolver.irradiance(IRRADIANCE_SIZE / divisor));
    cancel.check()?;

    let scale =
        specular.iter().map(|(_, cube)| cube).chain([&*radiance, &irradiance]).map(scale_for).fold(0.0, f32::max);
    let half = |cube: &Cube| (cube.size > 1).then(|| resize(cube, cube.size / 2));
    let mips: Vec<Cube> = std::iter::successors(half(&radiance), half).collect();
    let baked = BakedEnvironment {
        radiance: pack(&Vec::from_iter(std::iter::once(&*radiance).chain(&mips)), scale),
        specular: pack(&Vec::from_iter(specular.iter().map(|(_, cube)| cube)), scale),
        irradiance: pack(&[&irradiance], scale),
        scale,
        level_roughness: std::array::from_fn(|level| specular.get(level).map_or(0.0, |&(roughness, _)| roughness)),
    };
    Ok((baked, quality))
}

/// Reports what [`bake`] would.
fn check(source: &CubeSource, strip_bytes: &[u8], diagnostics: &mut Diagnostics) {
    radiance_of(source, strip_bytes, diagnostics);
}

/// `strip_bytes` are those of the source's image, if it has one.
pub fn radiance_of<'a>(
    source: &'a CubeSource,
    strip_bytes: &[u8],
    diagnostics: &mut Diagnostics,
) -> Option<Cow<'a, Cube>> {
    match source {
        CubeSource::Decoded { radiance, .. } => Some(Cow::Borrowed(radiance)),
        CubeSource::Strip(image) if matches!(image.bytes, ImageBytes::Missing) => {
            Some(Cow::Owned(Cube::from_fn(1, |_| Vec3::splat(0.5))))
        }
        CubeSource::Strip(image) | CubeSource::Image(image) => {
            let is_strip = matches!(source, CubeSource::Strip(_));
            let cube = match is_strip {
                true => strip::read_strip(image, strip_bytes, diagnostics)?,
                false => {
                    read_picture(image, strip_bytes, |width| (width / 4).clamp(1, MAX_FROM_PANORAMA), diagnostics)?
                }
            };
            if scale_for(&cube) > MAX_FINE_SCALE {
                let message =
                    format!("{} reaches {:e}, so its dim parts lose precision", image.origin.name, peak(&cube));
                // An alpha of 255, read as an exponent.
                let help = match image.encoding == Encoding::Rgbe && peak(&cube) > 1e35 {
                    true if is_strip => "if it is an ordinary image, its format is \"srgb\" and not \"rgbe\"",
                    true => "its alpha is read as an exponent; an ordinary image must be saved as .hdr or .exr first",
                    false => "dim its brightest texels, or the whole picture",
                };
                diagnostics.report(codes::image::RANGE, message).about(&image.origin).help(help);
            }
            Some(Cow::Owned(cube))
        }
    }
}

/// Levels far finer than a small source would show nothing that it does not.
fn filtered_levels(convolver: &Convolver, source_size: usize, divisor: usize) -> Vec<(f32, Cube)> {
    let wanted = SPECULAR_LEVELS.iter().filter(|(size, _)| *size <= (4 * source_size).max(16));
    wanted.map(|&(size, roughness)| (roughness, convolver.ggx(roughness, size / divisor))).collect()
}

/// Resizes the supplied specular levels into a mip chain, and keeps only as many as a pak holds.
fn supplied_levels(supplied: &[(f32, Cube)]) -> Vec<(f32, Cube)> {
    let levels = &supplied[supplied.len().saturating_sub(8)..];
    let sizes = std::iter::successors(Some(levels[0].1.size), |&size| (size > 1).then_some(size / 2));
    levels.iter().zip(sizes).map(|((roughness, cube), size)| (*roughness, resize(cube, size))).collect()
}

fn peak(cube: &Cube) -> f32 {
    cube.texels.par_iter().map(|texel| texel.max_element()).reduce(|| 0.0, f32::max)
}

/// The power of two that brings the brightest texel within RGB9E5, and leaves most room for dim ones.
fn scale_for(cube: &Cube) -> f32 {
    (peak(cube) / RGB9E5_MAX).log2().ceil().clamp(-24.0, 120.0).exp2()
}

pub fn pack(levels: &[&Cube], scale: f32) -> BakedTexture {
    let bytes = |cube: &&Cube| {
        Vec::from_par_iter(cube.texels.par_iter().map(|&texel| to_rgb9e5(texel / scale).to_le_bytes())).into_flattened()
    };
    let size = levels[0].size as u32;
    BakedTexture {
        format: s72_pak::Format::E5B9G9R9_UFLOAT_PACK32,
        width: size,
        height: size,
        faces: 6,
        levels: levels.iter().map(bytes).collect(),
    }
}
