//! Decodes block compression, for devices that lack it or are slow at it.

use crate::gpu::Gpu;
use s72_pak::Format;

/// What a texture of the `stored` format is on the device.
pub fn device_format(gpu: &Gpu, stored: Format) -> Format {
    if gpu.features.texture_compression_bc == ash::vk::TRUE { stored } else { plain_format(stored) }
}

/// The plain format that a compressed one expands to; any other stays as it is.
fn plain_format(format: Format) -> Format {
    match format {
        Format::BC4_UNORM_BLOCK => Format::R8_UNORM,
        Format::BC5_UNORM_BLOCK => Format::R8G8_UNORM,
        Format::BC7_UNORM_BLOCK => Format::R8G8B8A8_UNORM,
        Format::BC7_SRGB_BLOCK => Format::R8G8B8A8_SRGB,
        plain => plain,
    }
}

/// Decodes whole rows of blocks of an image `width` texels wide. Returns the bytes per row of `texels`.
pub fn expand(format: Format, width: u32, blocks: &[u8], texels: &mut Vec<u8>) -> usize {
    let (block_bytes, texel_bytes) = (format.block_bytes() as usize, plain_format(format).block_bytes() as usize);
    let blocks_across = width.div_ceil(4) as usize;
    let pitch = 4 * blocks_across * texel_bytes;
    texels.resize(blocks.len() / block_bytes * 16 * texel_bytes, 0);
    for (row, band) in blocks.chunks_exact(blocks_across * block_bytes).zip(texels.chunks_exact_mut(4 * pitch)) {
        for (x, block) in row.chunks_exact(block_bytes).enumerate() {
            let out = &mut band[4 * x * texel_bytes..];
            match format {
                Format::BC4_UNORM_BLOCK => bcdec_rs::bc4(block, out, pitch, false),
                Format::BC5_UNORM_BLOCK => bcdec_rs::bc5(block, out, pitch, false),
                _ => bcdec_rs::bc7(block, out, pitch),
            }
        }
    }
    pitch
}
