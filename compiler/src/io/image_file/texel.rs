//! The texel formats of DDS and KTX files, decoded to floats.

use glam::{Vec2, Vec3, Vec4};
use half::f16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// 32-bit floats, in three or four channels.
    F32(usize),
    F16(usize),
    U8(usize),
    Bgra8,
    /// The bits of red, green, blue and alpha in a little-endian integer.
    Masked {
        bytes: usize,
        masks: [u32; 4],
    },
    Rgb9E5,
    R11G11B10,
    Bc1,
    Bc2,
    Bc3,
    Bc4 {
        signed: bool,
    },
    /// The x and y of a normal.
    Bc5 {
        signed: bool,
    },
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
            Layout::Masked { bytes, .. } => (1, bytes),
            Layout::Bc1 | Layout::Bc4 { .. } => (4, 8),
            Layout::Bc2 | Layout::Bc3 | Layout::Bc5 { .. } | Layout::Bc6H { .. } | Layout::Bc7 => (4, 16),
        }
    }

    pub fn is_float(self) -> bool {
        matches!(
            self.layout,
            Layout::F32(_) | Layout::F16(_) | Layout::Rgb9E5 | Layout::R11G11B10 | Layout::Bc6H { .. }
        )
    }

    /// Bytes in an image whose rows start at multiples of `alignment`.
    pub fn image_bytes(self, [width, height]: [usize; 2], alignment: usize) -> usize {
        let (side, bytes) = self.block();
        (width.div_ceil(side) * bytes).next_multiple_of(alignment) * height.div_ceil(side)
    }

    /// Gives `put` the x, y and stored value of each texel. `bytes` is one whole image.
    pub fn decode(self, bytes: &[u8], [width, height]: [usize; 2], mut put: impl FnMut(usize, usize, Vec4)) {
        let (side, block_bytes) = self.block();
        let mut block = [Vec4::ZERO; 16];
        for (row, bytes) in bytes.chunks_exact(bytes.len() / height.div_ceil(side)).enumerate() {
            for (column, bytes) in bytes.chunks_exact(block_bytes).enumerate() {
                self.decode_block(bytes, &mut block);
                for (i, &texel) in block[..side * side].iter().enumerate() {
                    let (x, y) = (column * side + i % side, row * side + i / side);
                    if x < width && y < height {
                        put(x, y, texel);
                    }
                }
            }
        }
    }

    fn decode_block(self, bytes: &[u8], block: &mut [Vec4; 16]) {
        let word = |i: usize| u32::from_le_bytes(bytes.as_chunks().0[i]);
        let texel = |count: usize, channel: &dyn Fn(usize) -> f32| {
            Vec4::from([0, 1, 2, 3].map(|i| if i < count { channel(i) } else { 1.0 }))
        };
        let expand = |decode: fn(&[u8], &mut [u8], usize)| {
            let mut rgba = [[0; 4]; 16];
            decode(bytes, rgba.as_flattened_mut(), 16);
            rgba.map(|texel| Vec4::from(texel.map(f32::from)) / 255.0)
        };
        match self.layout {
            Layout::F32(count) => block[0] = texel(count, &|i| f32::from_bits(word(i))),
            Layout::F16(count) => block[0] = texel(count, &|i| f16::from_le_bytes(bytes.as_chunks().0[i]).into()),
            Layout::U8(count) => block[0] = texel(count, &|i| f32::from(bytes[i]) / 255.0),
            Layout::Bgra8 => block[0] = texel(4, &|i| f32::from(bytes[[2, 1, 0, 3][i]]) / 255.0),
            Layout::Masked { masks, .. } => {
                let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u32::from(byte));
                block[0] =
                    texel(if masks[3] == 0 { 3 } else { 4 }, &|i| (bits & masks[i]) as f32 / masks[i].max(1) as f32);
            }
            Layout::Rgb9E5 => {
                let unit = ((word(0) >> 27) as f32 - 24.0).exp2();
                block[0] = texel(3, &|i| (word(0) >> (9 * i) & 511) as f32 * unit);
            }
            // Each channel is a half float without its sign and its last bits.
            Layout::R11G11B10 => {
                let halves = [word(0) << 4 & 0x7ff0, word(0) >> 7 & 0x7ff0, word(0) >> 17 & 0x7fe0];
                block[0] = texel(3, &|i| f16::from_bits(halves[i] as u16).into());
            }
            Layout::Bc1 => *block = expand(bcdec_rs::bc1),
            Layout::Bc2 => *block = expand(bcdec_rs::bc2),
            Layout::Bc3 => *block = expand(bcdec_rs::bc3),
            Layout::Bc7 => *block = expand(bcdec_rs::bc7),
            Layout::Bc4 { signed } => {
                let mut greys = [0.0; 16];
                bcdec_rs::bc4_float(bytes, &mut greys, 4, signed);
                *block = greys.map(|grey| Vec3::splat(if signed { 0.5 + 0.5 * grey } else { grey }).extend(1.0));
            }
            Layout::Bc5 { signed } => {
                let mut pairs = [Vec2::ZERO; 16];
                bcdec_rs::bc5_float(bytes, bytemuck::cast_slice_mut(&mut pairs), 8, signed);
                let normals = pairs.map(|pair| if signed { pair } else { 2.0 * pair - 1.0 });
                *block =
                    normals.map(|xy| (0.5 + 0.5 * xy.extend((1.0 - xy.length_squared()).max(0.0).sqrt())).extend(1.0));
            }
            Layout::Bc6H { signed } => {
                let mut colors = [Vec3::ZERO; 16];
                bcdec_rs::bc6h_float(bytes, bytemuck::cast_slice_mut(&mut colors), 12, signed);
                *block = colors.map(|color| color.extend(1.0));
            }
        }
    }
}
