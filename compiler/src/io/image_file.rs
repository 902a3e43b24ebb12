//! Image files: how a scene refers to one, and how it is decoded, by its content and within our limits.

use crate::diagnostic::{Diagnostics, FileId, Origin, codes};
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};
use s72_pak::Texture;
use std::sync::Arc;

/// An image file's bytes, and what its numbers mean.
#[derive(Clone)]
pub struct ImageSource {
    /// Named as the source spells the file, and placed where it does.
    pub origin: Origin,
    pub bytes: ImageBytes,
    pub encoding: Encoding,
    /// Whether it is an error for the image to lack a channel that is read, as in Scene'72.
    pub needs_channels: bool,
}

/// PNG, JPEG or PPM, told apart by content.
#[derive(Clone)]
pub enum ImageBytes {
    File(FileId),
    Embedded(Arc<[u8]>),
    /// The file is not there, which [`Sources`](super::Sources) reports.
    Missing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    Linear,
    Srgb,
    Rgbe,
}

/// `faces` is how many images may lie one above the other.
pub fn decode_image(bytes: &[u8], origin: &Origin, faces: u32, diagnostics: &mut Diagnostics) -> Option<DynamicImage> {
    let name = &origin.name;
    let unreadable = |cause: &dyn std::fmt::Display, diagnostics: &mut Diagnostics| {
        let diagnostic = diagnostics.report(codes::image::UNDECODABLE, format!("cannot decode {name}: {cause}"));
        diagnostic.about(origin).help("save it again as PNG or JPEG");
    };
    let Ok(format) = image::guess_format(bytes) else {
        let is_pointer = bytes.starts_with(b"version https://git-lfs");
        unreadable(
            &if is_pointer { "it is a Git LFS pointer; run `git lfs pull`" } else { "it is not an image" },
            diagnostics,
        );
        return None;
    };
    let mut reader = ImageReader::with_format(std::io::Cursor::new(bytes), format);
    // The decoder's own 512 MiB is less than our largest image needs.
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(4 << 30);
    reader.limits(limits);
    let decoder = reader.into_decoder().map_err(|error| unreadable(&error, diagnostics)).ok()?;

    let (width, height) = decoder.dimensions();
    // Nothing that we read packs more texels than this into a byte, so such a header lies.
    let is_plausible = u64::from(width) * u64::from(height) <= 16_384 * bytes.len() as u64;
    if width > Texture::MAX_SIDE || height > faces * Texture::MAX_SIDE {
        let message = format!("{name} is {width}x{height}, and the limit is {} px a side", Texture::MAX_SIDE);
        diagnostics.report(codes::file::LIMIT, message).about(origin).help("scale it down");
        return None;
    } else if width == 0 || height == 0 || !is_plausible {
        unreadable(&format_args!("its {} bytes cannot hold {width}x{height} texels", bytes.len()), diagnostics);
        return None;
    }
    warn_of_oddities(bytes, format, origin, diagnostics);
    DynamicImage::from_decoder(decoder).map_err(|error| unreadable(&error, diagnostics)).ok()
}

/// Values as they are stored, top row first.
pub fn decode_rgba(bytes: &[u8], origin: &Origin, diagnostics: &mut Diagnostics) -> Option<image::Rgba32FImage> {
    decode_image(bytes, origin, 1, diagnostics).map(DynamicImage::into_rgba32f)
}

fn warn_of_oddities(bytes: &[u8], format: ImageFormat, origin: &Origin, diagnostics: &mut Diagnostics) {
    let name = &origin.name;
    if ImageFormat::from_path(&**name).is_ok_and(|named| named != format) {
        let actual = format.extensions_str()[0];
        let diagnostic = diagnostics
            .report(codes::image::WRONG_EXTENSION, format!("{name} is really a .{actual} file, and is read as one"));
        diagnostic.about(origin).help("rename it, as other programs may go by the name");
    }
    if format == ImageFormat::Jpeg && jpeg_components(bytes) == Some(4) {
        let diagnostic = diagnostics
            .report(codes::image::CMYK, format!("{name} is a CMYK JPEG, whose colours may come out wrong or inverted"));
        diagnostic.about(origin).help("save it as RGB");
    }
}

/// From the frame header, which the decoder does not pass on.
fn jpeg_components(bytes: &[u8]) -> Option<u8> {
    let mut rest = bytes.get(2..)?;
    loop {
        match *rest {
            [0xFF, 0xC0..=0xC2, ..] => return rest.get(9).copied(),
            [0xFF, 0xFF, ..] => rest = &rest[1..],
            [0xFF, _, high, low, ..] => rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..)?,
            _ => return None,
        }
    }
}
