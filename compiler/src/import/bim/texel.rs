//! The texel formats of DDS and KTX cubes, decoded to linear radiance.

use glam::Vec3;
use half::f16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// With three or four channels.
    F32(usize),
    F16(usize),
    U8(usize),
    Bgra8,
    Rgb9E5,
    R11G11B10,
    Bc1,
    Bc3,
    Bc6H {
        signed: bool,
    },
    Bc7,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TexelFormat {
    pub layout: Layout,
    pub srgb: bool,
}

impl TexelFormat {
    /// A block's side in texels, and its size in bytes.
    fn block(self) -> (usize, usize) {
        match self.layout {
            Layout::F32(channels) => (1, 4 * channels),
            Layout::F16(channels) => (1, 2 * channels),
            Layout::U8(channels) => (1, channels),
            Layout::Bgra8 | Layout::Rgb9E5 | Layout::R11G11B10 => (1, 4),
            Layout::Bc1 => (4, 8),
            Layout::Bc3 | Layout::Bc6H { .. } | Layout::Bc7 => (4, 16),
        }
    }

    /// Bytes in a square face whose rows start at multiples of `alignment`.
    pub fn face_bytes(self, size: usize, alignment: usize) -> usize {
        let (side, bytes) = self.block();
        (size.div_ceil(side) * bytes).next_multiple_of(alignment) * size.div_ceil(side)
    }

    /// `bytes` is one whole face.
    pub fn decode_face(self, bytes: &[u8], size: usize) -> Vec<Vec3> {
        let (side, block_bytes) = self.block();
        let mut texels = vec![Vec3::ZERO; size * size];
        let mut block = [Vec3::ZERO; 16];
        for (row, bytes) in bytes.chunks_exact(bytes.len() / size.div_ceil(side)).enumerate() {
            for (column, bytes) in bytes.chunks_exact(block_bytes).enumerate() {
                self.decode_block(bytes, &mut block);
                for (i, &texel) in block[..side * side].iter().enumerate() {
                    let (x, y) = (column * side + i % side, row * side + i / side);
                    if x < size && y < size {
                        texels[y * size + x] = usable(if self.srgb { texel.map(linear) } else { texel });
                    }
                }
            }
        }
        texels
    }

    fn decode_block(self, bytes: &[u8], block: &mut [Vec3; 16]) {
        let word = |i: usize| u32::from_le_bytes(bytes.as_chunks().0[i]);
        let rgb = |channel: &dyn Fn(usize) -> f32| Vec3::from([0, 1, 2].map(channel));
        let expand = |decode: fn(&[u8], &mut [u8], usize)| {
            let mut rgba = [[0; 4]; 16];
            decode(bytes, rgba.as_flattened_mut(), 16);
            rgba.map(|texel| rgb(&|i| f32::from(texel[i]) / 255.0))
        };
        match self.layout {
            Layout::F32(_) => block[0] = rgb(&|i| f32::from_bits(word(i))),
            Layout::F16(_) => block[0] = rgb(&|i| f16::from_le_bytes(bytes.as_chunks().0[i]).into()),
            Layout::U8(_) => block[0] = rgb(&|i| f32::from(bytes[i]) / 255.0),
            Layout::Bgra8 => block[0] = rgb(&|i| f32::from(bytes[2 - i]) / 255.0),
            Layout::Rgb9E5 => {
                block[0] = rgb(&|i| (word(0) >> (9 * i) & 511) as f32) * ((word(0) >> 27) as f32 - 24.0).exp2()
            }
            // Each channel is a half float without its sign and its last bits.
            Layout::R11G11B10 => {
                let halves = [word(0) << 4 & 0x7ff0, word(0) >> 7 & 0x7ff0, word(0) >> 17 & 0x7fe0];
                block[0] = rgb(&|i| f16::from_bits(halves[i] as u16).into());
            }
            Layout::Bc1 => *block = expand(bcdec_rs::bc1),
            Layout::Bc3 => *block = expand(bcdec_rs::bc3),
            Layout::Bc7 => *block = expand(bcdec_rs::bc7),
            Layout::Bc6H { signed } => bcdec_rs::bc6h_float(bytes, bytemuck::cast_slice_mut(block), 12, signed),
        }
    }
}

fn linear(srgb: f32) -> f32 {
    if srgb <= 0.040_45 { srgb / 12.92 } else { ((srgb + 0.055) / 1.055).powf(2.4) }
}

/// A sun that overflowed a half float is as bright as one can be, and what is negative or no number is black.
fn usable(texel: Vec3) -> Vec3 {
    texel.map(|channel| if channel == f32::INFINITY { f16::MAX.into() } else { channel.max(0.0) })
}
