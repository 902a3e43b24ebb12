//! Turns linear floats into a level's bytes, a row of blocks at a time and in parallel.

use super::Usage;
use super::color::{from_normal, srgb_encoder, to_byte, to_rgb9e5};
use super::mips::Rows;
use crate::bake::store::Cancel;
use ctt_intel_texture_compressor::{Surface, bc4, bc5, bc7};
use glam::Vec4;
use rayon::prelude::*;
use s72_pak::Format;

/// Textures up to this size get a preset that also tries BC7's two-colour modes. It is several times
/// slower, which they can afford, and they are often flat graphics with hard edges, which need it.
const SMALL_TEXELS: usize = 512 * 512;

pub struct Encoder {
    format: Format,
    bc7: bc7::EncodeSettings,
    /// Once it is set, the remaining blocks are left as zeros.
    cancel: Cancel,
}

impl Encoder {
    /// `texel_count` is that of the largest level.
    pub fn new(format: Format, usage: Usage, texel_count: usize, cancel: &Cancel) -> Self {
        let bc7 = match (usage == Usage::ColorAlpha, texel_count <= SMALL_TEXELS) {
            (false, false) => bc7::opaque_ultra_fast_settings(),
            (false, true) => bc7::opaque_very_fast_settings(),
            (true, false) => bc7::alpha_ultra_fast_settings(),
            (true, true) => bc7::alpha_very_fast_settings(),
        };
        Self { format, bc7, cancel: cancel.clone() }
    }

    pub fn encode(&self, rows: &impl Rows) -> Vec<u8> {
        let ((width, height), side) = (rows.size(), self.format.block_side() as usize);
        let padded = width.next_multiple_of(side);
        let mut bytes = vec![0; self.format.image_bytes(width as u32, height as u32) as usize];
        let bands = bytes.par_chunks_mut(self.format.image_bytes(width as u32, 1) as usize).enumerate();
        bands.filter(|_| !self.cancel.is_set()).for_each_init(
            || (vec![Vec4::ZERO; padded], Vec::new()),
            |(row, plain), (band, out)| {
                plain.clear();
                // Partial blocks are filled with the edge, so that nothing foreign sways their end points.
                for y in band * side..(band + 1) * side {
                    rows.read_row(y.min(height - 1), &mut row[..width]);
                    let edge = row[width - 1];
                    row[width..].fill(edge);
                    self.quantize(row, plain);
                }
                self.compress(plain, padded as u32, out);
            },
        );
        bytes
    }

    fn quantize(&self, row: &[Vec4], out: &mut Vec<u8>) {
        let (row, srgb) = (row.iter(), srgb_encoder());
        match self.format {
            Format::R8_UNORM | Format::BC4_UNORM_BLOCK => out.extend(row.map(|texel| to_byte(texel.x))),
            Format::R8G8_UNORM | Format::BC5_UNORM_BLOCK => {
                out.extend(row.flat_map(|texel| from_normal(texel.truncate())))
            }
            Format::R8G8B8A8_SRGB | Format::BC7_SRGB_BLOCK => {
                out.extend(row.flat_map(|texel| [srgb(texel.x), srgb(texel.y), srgb(texel.z), to_byte(texel.w)]))
            }
            Format::E5B9G9R9_UFLOAT_PACK32 => {
                out.extend(row.flat_map(|texel| to_rgb9e5(texel.truncate()).to_le_bytes()))
            }
            _ => out.extend(row.flat_map(|texel| texel.to_array().map(to_byte))),
        }
    }

    fn compress(&self, plain: &[u8], width: u32, out: &mut [u8]) {
        match self.format {
            Format::BC4_UNORM_BLOCK => bc4::compress_blocks_into(&Surface::new(plain, width, 4, width), out),
            Format::BC5_UNORM_BLOCK => bc5::compress_blocks_into(&Surface::new(plain, width, 4, 2 * width), out),
            Format::BC7_UNORM_BLOCK | Format::BC7_SRGB_BLOCK => {
                bc7::compress_blocks_into(&self.bc7, &Surface::new(plain, width, 4, 4 * width), out)
            }
            _ => out.copy_from_slice(plain),
        }
    }
}
