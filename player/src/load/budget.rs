//! Decides how much of each texture goes to the GPU.

use super::resident::{buffer_keys, texture_keys};
use crate::error::{Error, Level, Result, say};
use crate::gpu::Gpu;
use crate::scene::{BufferKey, TextureKey};
use s72_pak::{Pak, Texture};
use std::collections::HashSet;

const MB: u64 = 1_000_000;
/// The share of the device's memory that a pak may fill; the rest is for render targets and slack.
const PERCENT_FOR_PAK: u64 = 85;
/// The longest side in the blob of small levels that comes first in the file.
const PREVIEW_SIDE: u32 = 128;
/// A preview is worth a frame only if it holds back this many bytes.
const WORTH_STREAMING: u64 = 16 * MB;

pub fn steps(gpu: &Gpu, pak: &Pak, requested: Option<u64>, streaming: bool) -> Result<Vec<u32>> {
    let budget = requested.unwrap_or(u64::MAX).min(gpu.memory_budget / 100 * PERCENT_FOR_PAK);
    let buffers: HashSet<BufferKey> = buffer_keys(pak).collect();
    let [atlas_width, atlas_height] = pak.tables().scene.shadow_atlas.map(u64::from);
    let fixed = buffers.iter().map(BufferKey::size).fold(4 * atlas_width * atlas_height, u64::saturating_add);
    let bytes_up_to = |side: u32| {
        let textures: HashSet<TextureKey> = texture_keys(gpu, pak, side).collect();
        textures.iter().map(TextureKey::size).fold(fixed, u64::saturating_add)
    };

    let limits = &gpu.properties.limits;
    let device_side = limits.max_image_dimension2_d.min(limits.max_image_dimension_cube).min(Texture::MAX_SIDE);
    let sides = std::iter::successors(Some(device_side), |&side| (side > 1).then_some(side / 2));
    let Some((side, bytes)) = sides.map(|side| (side, bytes_up_to(side))).find(|&(_, bytes)| bytes <= budget) else {
        let (least, budget) = (bytes_up_to(1).div_ceil(MB), budget / MB);
        return Err(Error::new(format_args!(
            "the scene needs {least} MB even with the smallest textures, and the memory budget is {budget} MB"
        )));
    };
    let whole = if side == Texture::MAX_SIDE { bytes } else { bytes_up_to(Texture::MAX_SIDE) };
    if bytes < whole {
        let (whole, budget) = (whole.div_ceil(MB), budget / MB);
        say(
            Level::Warning,
            format_args!(
                "the scene needs {whole} MB and the memory budget is {budget} MB: dropped the mip levels above {side} px"
            ),
        );
    }

    let previews = [PREVIEW_SIDE, 4 * PREVIEW_SIDE].into_iter();
    Ok(previews
        .filter(|&preview| streaming && bytes.saturating_sub(bytes_up_to(preview)) > WORTH_STREAMING)
        .chain([side])
        .collect())
}
