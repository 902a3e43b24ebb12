//! Reads one mip level of a baked texture back as linear floats.

use super::decode::ReadBlob;
use crate::bake::texture::{from_rgb9e5, from_srgb};
use crate::scene::Cube;
use glam::Vec4;
use s72_light::scene::Texture;
use s72_pak::{Format, Tables};
use std::io;

/// The largest level with no side above `side`, or else the smallest. The faces of a cube follow one another.
pub fn decode_level(
    tables: &Tables,
    texture: &s72_pak::Texture,
    side: u32,
    read_blob: &ReadBlob,
) -> io::Result<Texture> {
    let fits = |&level: &u32| texture.level_size(level).0.max(texture.level_size(level).1) <= side;
    let number = (0..texture.levels.count).find(fits).unwrap_or(texture.levels.count - 1);
    let (level, (width, height)) =
        (tables.levels[(texture.levels.first + number) as usize], texture.level_size(number));
    let (width, height, blob) = (width as usize, height as usize, read_blob(level.blob)?);
    let bytes = &blob[level.offset as usize..][..texture.level_bytes(number) as usize];

    let is_srgb = matches!(texture.format, Format::R8G8B8A8_SRGB | Format::BC7_SRGB_BLOCK);
    let linear: [f32; 256] = std::array::from_fn(|byte| byte as f32 / 255.0);
    let curve = if is_srgb { linear.map(from_srgb) } else { linear };
    let color =
        |[r, g, b, a]: [u8; 4]| Vec4::new(curve[r as usize], curve[g as usize], curve[b as usize], linear[a as usize]);
    let scalar = |[value]: [u8; 1]| Vec4::splat(linear[value as usize]);
    let texels = match texture.format {
        Format::BC7_UNORM_BLOCK | Format::BC7_SRGB_BLOCK => unblock(bytes, 16, [width, height], bcdec_rs::bc7, color),
        Format::BC4_UNORM_BLOCK => {
            unblock(bytes, 8, [width, height], |block, out, pitch| bcdec_rs::bc4(block, out, pitch, false), scalar)
        }
        Format::R8_UNORM => bytes.iter().map(|&value| scalar([value])).collect(),
        Format::E5B9G9R9_UFLOAT_PACK32 => {
            bytes.as_chunks().0.iter().map(|&texel| from_rgb9e5(u32::from_le_bytes(texel)).extend(1.0)).collect()
        }
        _ => bytes.as_chunks().0.iter().copied().map(color).collect(),
    };
    Ok(Texture { width, height, texels })
}

pub fn decode_cube(tables: &Tables, texture: &s72_pak::Texture, side: u32, read_blob: &ReadBlob) -> io::Result<Cube> {
    let level = decode_level(tables, texture, side, read_blob)?;
    Ok(Cube { size: level.width, texels: level.texels.into_iter().map(Vec4::truncate).collect() })
}

fn unblock<const CHANNELS: usize>(
    bytes: &[u8],
    block_bytes: usize,
    [width, height]: [usize; 2],
    decode: impl Fn(&[u8], &mut [u8], usize),
    convert: impl Fn([u8; CHANNELS]) -> Vec4,
) -> Vec<Vec4> {
    let decoded = |block: &[u8]| {
        let mut texels = [[0; CHANNELS]; 16];
        decode(block, texels.as_flattened_mut(), 4 * CHANNELS);
        texels
    };
    let blocks = Vec::from_iter(bytes.chunks_exact(block_bytes).map(decoded));
    let texel = |(x, y): (usize, usize)| convert(blocks[y / 4 * width.div_ceil(4) + x / 4][y % 4 * 4 + x % 4]);
    (0..width * height).map(|index| texel((index % width, index / width))).collect()
}
