//! DirectDraw Surface files. Only the largest level of the first image is read.

use super::texel::{Layout, TexelFormat};
use super::{Failure, Limits};
use ddsfile::{D3DFormat, Dds, DxgiFormat, FourCC, PixelFormatFlags};
use image::{DynamicImage, Rgba, Rgba32FImage, RgbaImage};

pub fn decode(bytes: &[u8], limits: Limits) -> Result<DynamicImage, Failure> {
    let dds = Dds::read(bytes).map_err(Failure::damaged)?;
    let (width, height) = (dds.get_width(), dds.get_height());
    limits.check(width, height)?;
    let format =
        dds_format(&dds).map_err(|name| Failure::Unsupported(format!("the texel format {name} is not read")))?;
    let size = [width, height].map(|side| side as usize);
    let data = dds.data.get(..format.image_bytes(size, 1));
    let data = data.ok_or_else(|| Failure::damaged(format!("it is too short for {width}x{height} texels")))?;
    Ok(if format.is_float() {
        let mut image = Rgba32FImage::new(width, height);
        format.decode(data, size, |x, y, texel| image[(x as u32, y as u32)] = Rgba(texel.into()));
        image.into()
    } else {
        let mut image = RgbaImage::new(width, height);
        format.decode(data, size, |x, y, texel| {
            image[(x as u32, y as u32)] = Rgba((texel * 255.0 + 0.5).as_u8vec4().into())
        });
        image.into()
    })
}

/// The error is the name of a format that is not read.
pub fn dds_format(dds: &Dds) -> Result<TexelFormat, String> {
    use DxgiFormat::*;
    let masked = |bytes, masks| Layout::Masked { bytes, masks };
    // The library does not know these spellings of the older header.
    let dxgi = dds.get_dxgi_format().or(match dds.header.spf.fourcc {
        Some(FourCC(FourCC::BC4_UNORM)) => Some(BC4_UNorm),
        Some(FourCC(FourCC::BC4_SNORM)) => Some(BC4_SNorm),
        Some(FourCC(FourCC::BC5_SNORM)) => Some(BC5_SNorm),
        Some(FourCC(code)) if code.to_le_bytes() == *b"BC5U" => Some(BC5_UNorm),
        _ => None,
    });
    // Texels that are stored without a type are read as the usual one.
    let dxgi = dxgi.map(|format| match format {
        R8G8B8A8_Typeless => R8G8B8A8_UNorm,
        B8G8R8A8_Typeless => B8G8R8A8_UNorm,
        BC1_Typeless => BC1_UNorm,
        BC2_Typeless => BC2_UNorm,
        BC3_Typeless => BC3_UNorm,
        BC4_Typeless => BC4_UNorm,
        BC5_Typeless => BC5_UNorm,
        BC6H_Typeless => BC6H_UF16,
        BC7_Typeless => BC7_UNorm,
        typed => typed,
    });
    let (layout, srgb) = match (dxgi, dds.get_d3d_format()) {
        (Some(R32G32B32A32_Float), _) | (None, Some(D3DFormat::A32B32G32R32F)) => (Layout::F32(4), false),
        (Some(R32G32B32_Float), _) => (Layout::F32(3), false),
        (Some(R16G16B16A16_Float), _) | (None, Some(D3DFormat::A16B16G16R16F)) => (Layout::F16(4), false),
        (Some(R11G11B10_Float), _) => (Layout::R11G11B10, false),
        (Some(R9G9B9E5_SharedExp), _) => (Layout::Rgb9E5, false),
        (Some(found @ (R8G8B8A8_UNorm | R8G8B8A8_UNorm_sRGB)), _) => (Layout::U8(4), found != R8G8B8A8_UNorm),
        (Some(found @ (B8G8R8A8_UNorm | B8G8R8A8_UNorm_sRGB)), _) => (Layout::Bgra8, found != B8G8R8A8_UNorm),
        (Some(found @ (BC1_UNorm | BC1_UNorm_sRGB)), _) => (Layout::Bc1, found != BC1_UNorm),
        (Some(found @ (BC3_UNorm | BC3_UNorm_sRGB)), _) => (Layout::Bc3, found != BC3_UNorm),
        (Some(found @ (BC7_UNorm | BC7_UNorm_sRGB)), _) => (Layout::Bc7, found != BC7_UNorm),
        (Some(found @ (BC6H_UF16 | BC6H_SF16)), _) => (Layout::Bc6H { signed: found == BC6H_SF16 }, false),
        (Some(found @ (BC2_UNorm | BC2_UNorm_sRGB)), _) => (Layout::Bc2, found != BC2_UNorm),
        (Some(found @ (BC4_UNorm | BC4_SNorm)), _) => (Layout::Bc4 { signed: found == BC4_SNorm }, false),
        (Some(found @ (BC5_UNorm | BC5_SNorm)), _) => (Layout::Bc5 { signed: found == BC5_SNorm }, false),
        (Some(found @ (B8G8R8X8_UNorm | B8G8R8X8_UNorm_sRGB)), _) => {
            (masked(4, [0xff_0000, 0xff00, 0xff, 0]), found != B8G8R8X8_UNorm)
        }
        (Some(R8_UNorm), _) => (masked(1, [0xff, 0xff, 0xff, 0]), false),
        (Some(other), _) => return Err(format!("{other:?}")),
        // The older header cannot say so, but its images of integers are sRGB.
        (None, other) => (masked_layout(dds).ok_or(other.map_or("of this file".into(), |it| format!("{it:?}")))?, true),
    };
    Ok(TexelFormat { layout, srgb })
}

/// The older header's way to describe texels that are not compressed.
fn masked_layout(dds: &Dds) -> Option<Layout> {
    let format = &dds.header.spf;
    let bytes = format.rgb_bit_count.filter(|bits| [8, 16, 24, 32].contains(bits))? as usize / 8;
    let [red, green, blue, alpha] =
        [format.r_bit_mask, format.g_bit_mask, format.b_bit_mask, format.a_bit_mask].map(Option::unwrap_or_default);
    let is_grey = format.flags.contains(PixelFormatFlags::LUMINANCE);
    (red != 0).then_some(Layout::Masked {
        bytes,
        masks: if is_grey { [red, red, red, alpha] } else { [red, green, blue, alpha] },
    })
}
