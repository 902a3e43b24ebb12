//! Cube maps in DDS, KTX 1 and KTX 2 files, told apart by content. Only the largest level is read.

use crate::diagnostic::{Code, codes};
use crate::io::{Layout, TexelFormat, dds_format};
use crate::scene::Cube;
use ddsfile::Dds;
use glam::Vec3;
use half::f16;

const KTX_1: &[u8] = b"\xabKTX 11\xbb\r\n\x1a\n";
/// Such a cube takes 1.2 GB once decoded.
const MAX_SIZE: u32 = 4096;

type Result<T> = std::result::Result<T, (Code, String)>;

pub fn decode(bytes: &[u8]) -> Result<Cube> {
    match bytes {
        _ if bytes.starts_with(b"DDS ") => dds(bytes),
        _ if bytes.starts_with(KTX_1) => ktx_1(bytes),
        _ if bytes.starts_with(&ktx2::MAGIC) => ktx_2(bytes),
        _ => Err(malformed("this is neither a DDS nor a KTX file")),
    }
}

/// Each face is followed by its own smaller levels.
fn dds(bytes: &[u8]) -> Result<Cube> {
    let dds = Dds::read(bytes).map_err(|error| malformed(format!("the DDS header is damaged: {error}")))?;
    let is_cube = match &dds.header10 {
        Some(header) => header.misc_flag.contains(ddsfile::MiscFlag::TEXTURECUBE),
        None => dds.header.caps2.contains(ddsfile::Caps2::CUBEMAP),
    };
    let size = cube_size(dds.get_width(), dds.get_height(), is_cube)?;
    let format = dds_format(&dds).map_err(unread_format)?;
    let levels = dds.get_num_mipmap_levels().clamp(1, size.ilog2() + 1);
    let stride = (0..levels).map(|level| format.image_bytes([size >> level; 2], 1)).sum();
    faces(&dds.data, size, format, 1, stride)
}

/// The faces of the largest level follow the header, the key-value data and a length. Rows are padded to 4 bytes.
fn ktx_1(bytes: &[u8]) -> Result<Cube> {
    let [endianness, gl_type, _, gl_format, internal_format, _, width, height, _, _, face_count, _, key_values] =
        words(bytes)?;
    if endianness != 0x0403_0201 {
        return Err(malformed("big-endian KTX is not read"));
    }
    let size = cube_size(width, height, face_count == 6)?;
    let format = gl_texel_format(gl_type, gl_format, internal_format)
        .ok_or_else(|| unread_format(format!("{internal_format:#x} with type {gl_type:#x}")))?;
    let data = bytes.get(68 + key_values as usize..).unwrap_or_default();
    faces(data, size, format, 4, format.image_bytes([size; 2], 4))
}

/// Decodes OpenGL's numbers. The type and format say how plain texels are stored; compressed ones have neither.
fn gl_texel_format(gl_type: u32, gl_format: u32, internal_format: u32) -> Option<TexelFormat> {
    const RGB: u32 = 0x1907;
    const RGBA: u32 = 0x1908;
    const BGRA: u32 = 0x80e1;
    let channels = if gl_format == RGB { 3 } else { 4 };
    let layout = match (gl_type, gl_format, internal_format) {
        (0x1406, RGB | RGBA, _) => Layout::F32(channels),
        (0x140b, RGB | RGBA, _) => Layout::F16(channels),
        (0x1401, RGB | RGBA, _) => Layout::U8(channels),
        (0x1401, BGRA, _) => Layout::Bgra8,
        (0x8c3e, ..) => Layout::Rgb9E5,
        (0x8c3b, ..) | (_, _, 0x8c3a) => Layout::R11G11B10,
        (0, _, 0x83f0 | 0x83f1 | 0x8c4c | 0x8c4d) => Layout::Bc1,
        (0, _, 0x83f3 | 0x8c4f) => Layout::Bc3,
        (0, _, 0x8e8c | 0x8e8d) => Layout::Bc7,
        (0, _, 0x8e8e | 0x8e8f) => Layout::Bc6H { signed: internal_format == 0x8e8e },
        _ => return None,
    };
    Some(TexelFormat { layout, srgb: matches!(internal_format, 0x8c41 | 0x8c43 | 0x8c4c..=0x8c4f | 0x8e8d) })
}

/// The first entry of the level index says where the largest level is.
///
/// `ktx2::Reader` would also demand a valid data format descriptor, which the `VkFormat` makes needless here.
fn ktx_2(bytes: &[u8]) -> Result<Cube> {
    let (header, rest) = bytes.split_first_chunk().ok_or_else(|| truncated("header"))?;
    let header =
        ktx2::Header::from_bytes(header).map_err(|error| malformed(format!("the KTX 2 header is damaged: {error}")))?;
    let largest = ktx2::LevelIndex::from_bytes(rest.first_chunk().ok_or_else(|| truncated("header"))?);
    if header.supercompression_scheme.is_some() {
        return Err(malformed("supercompressed KTX 2 is not read; save it without"));
    }
    let size = cube_size(header.pixel_width, header.pixel_height, header.face_count == 6)?;
    let format = header
        .format
        .and_then(vulkan_texel_format)
        .ok_or_else(|| unread_format(format!("VkFormat {}", header.format.map_or(0, |format| format.value()))))?;
    let data = usize::try_from(largest.byte_offset).ok().and_then(|start| bytes.get(start..)).unwrap_or_default();
    faces(data, size, format, 1, format.image_bytes([size; 2], 1))
}

fn vulkan_texel_format(format: ktx2::Format) -> Option<TexelFormat> {
    use ktx2::Format as Vk;
    let (layout, srgb) = match format {
        Vk::R8G8B8_UNORM => (Layout::U8(3), false),
        Vk::R8G8B8_SRGB => (Layout::U8(3), true),
        Vk::R8G8B8A8_UNORM => (Layout::U8(4), false),
        Vk::R8G8B8A8_SRGB => (Layout::U8(4), true),
        Vk::B8G8R8A8_UNORM => (Layout::Bgra8, false),
        Vk::B8G8R8A8_SRGB => (Layout::Bgra8, true),
        Vk::R16G16B16_SFLOAT => (Layout::F16(3), false),
        Vk::R16G16B16A16_SFLOAT => (Layout::F16(4), false),
        Vk::R32G32B32_SFLOAT => (Layout::F32(3), false),
        Vk::R32G32B32A32_SFLOAT => (Layout::F32(4), false),
        Vk::B10G11R11_UFLOAT_PACK32 => (Layout::R11G11B10, false),
        Vk::E5B9G9R9_UFLOAT_PACK32 => (Layout::Rgb9E5, false),
        Vk::BC1_RGB_UNORM_BLOCK | Vk::BC1_RGBA_UNORM_BLOCK => (Layout::Bc1, false),
        Vk::BC1_RGB_SRGB_BLOCK | Vk::BC1_RGBA_SRGB_BLOCK => (Layout::Bc1, true),
        Vk::BC3_UNORM_BLOCK => (Layout::Bc3, false),
        Vk::BC3_SRGB_BLOCK => (Layout::Bc3, true),
        Vk::BC6H_UFLOAT_BLOCK => (Layout::Bc6H { signed: false }, false),
        Vk::BC6H_SFLOAT_BLOCK => (Layout::Bc6H { signed: true }, false),
        Vk::BC7_UNORM_BLOCK => (Layout::Bc7, false),
        Vk::BC7_SRGB_BLOCK => (Layout::Bc7, true),
        _ => return None,
    };
    Some(TexelFormat { layout, srgb })
}

/// The words that follow the identifier of KTX 1.
fn words<const N: usize>(bytes: &[u8]) -> Result<[u32; N]> {
    let words = bytes[KTX_1.len()..].as_chunks().0.first_chunk::<N>().ok_or_else(|| truncated("header"))?;
    Ok(words.map(u32::from_le_bytes))
}

fn cube_size(width: u32, height: u32, has_six_faces: bool) -> Result<usize> {
    if !has_six_faces || width != height || width == 0 {
        return Err(malformed(format!("this {width}x{height} image is not a cube map of six square faces")));
    }
    if width > MAX_SIZE {
        return Err((codes::file::LIMIT, format!("its faces are {width} px a side, and at most {MAX_SIZE} are read")));
    }
    Ok(width as usize)
}

fn faces(data: &[u8], size: usize, format: TexelFormat, row_alignment: usize, stride: usize) -> Result<Cube> {
    let face_bytes = format.image_bytes([size; 2], row_alignment);
    if data.len() < 5 * stride + face_bytes {
        return Err(truncated("six faces"));
    }
    let mut texels = vec![Vec3::ZERO; 6 * size * size];
    for (face, texels) in texels.chunks_exact_mut(size * size).enumerate() {
        format.decode(&data[face * stride..][..face_bytes], [size; 2], |x, y, texel| {
            texels[y * size + x] = usable(if format.srgb { texel.truncate().map(linear) } else { texel.truncate() });
        });
    }
    Ok(Cube { size, texels })
}

fn linear(srgb: f32) -> f32 {
    if srgb <= 0.040_45 { srgb / 12.92 } else { ((srgb + 0.055) / 1.055).powf(2.4) }
}

/// A sun that overflowed a half float is as bright as one can be, and what is negative or no number is black.
fn usable(texel: Vec3) -> Vec3 {
    texel.map(|channel| if channel == f32::INFINITY { f16::MAX.into() } else { channel.max(0.0) })
}

fn malformed(message: impl Into<String>) -> (Code, String) {
    (codes::model::MALFORMED, message.into())
}

fn unread_format(name: String) -> (Code, String) {
    malformed(format!("the texel format {name} is not read; save it with 16- or 32-bit floats"))
}

fn truncated(what: &str) -> (Code, String) {
    (codes::file::TRUNCATED, format!("the file is too short for its {what}"))
}
