//! Image files: how a scene refers to one, and how it is decoded, by its content and within our limits.

mod basis;
mod dds;
mod jpeg;
mod openexr;
mod radiance;
mod texel;

pub use dds::dds_format;
pub use texel::{Layout, TexelFormat};

use crate::diagnostic::{Diagnostics, FileId, Origin, codes};
use image::{DynamicImage, ImageBuffer, ImageDecoder, ImageFormat, ImageReader};
use s72_pak::Texture;
use std::io::Cursor;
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

/// A file of any format that [`decode_image`] reads.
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

/// What an image is for, which bounds its size and decides what advice fits it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Texture,
    /// A panorama, or six faces one above the other.
    Environment,
}

enum Failure {
    NotAnImage,
    Damaged(String),
    /// It is sound, but of a kind that is not read.
    Unsupported(String),
    TooLarge(u32, u32),
}

impl Failure {
    fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(cause.to_string().trim().to_owned())
    }
}

impl From<image::ImageError> for Failure {
    fn from(error: image::ImageError) -> Self {
        match error {
            image::ImageError::Unsupported(_) => Self::Unsupported(error.to_string()),
            _ => Self::damaged(error),
        }
    }
}

/// What a header may claim. Each decoder checks it before it allocates.
#[derive(Clone, Copy)]
struct Limits {
    role: Role,
    file_size: usize,
}

impl Limits {
    fn check(self, width: u32, height: u32) -> Result<(), Failure> {
        let faces = if self.role == Role::Environment { 6 } else { 1 };
        if width > Texture::MAX_SIDE || height > faces * Texture::MAX_SIDE {
            return Err(Failure::TooLarge(width, height));
        }
        if width == 0 || height == 0 { Err(Failure::damaged(format!("it is {width}x{height}"))) } else { Ok(()) }
    }

    /// As [`Self::check`], for the formats that cannot pack more than 16,384 texels into a byte.
    fn check_plausible(self, width: u32, height: u32) -> Result<(), Failure> {
        self.check(width, height)?;
        if u64::from(width) * u64::from(height) > 16_384 * self.file_size as u64 {
            return Err(Failure::damaged(format!("its {} bytes cannot hold {width}x{height} texels", self.file_size)));
        }
        Ok(())
    }
}

/// Reads PNG, JPEG, WebP, PNM, DDS, Basis Universal, Radiance or OpenEXR. Floats come back finite and not negative.
pub fn decode_image(bytes: &[u8], origin: &Origin, role: Role, diagnostics: &mut Diagnostics) -> Option<DynamicImage> {
    let mut image = decode(bytes, origin, role, diagnostics)
        .map_err(|failure| report(failure, bytes, origin, role, diagnostics))
        .ok()?;
    match &mut image {
        DynamicImage::ImageRgb32F(image) => repair_floats::<3>(image.as_chunks_mut().0, origin, diagnostics),
        DynamicImage::ImageRgba32F(image) => repair_floats::<4>(image.as_chunks_mut().0, origin, diagnostics),
        _ => {}
    }
    Some(image)
}

/// Values as they are stored, top row first.
pub fn decode_rgba(bytes: &[u8], origin: &Origin, diagnostics: &mut Diagnostics) -> Option<image::Rgba32FImage> {
    decode_image(bytes, origin, Role::Texture, diagnostics).map(DynamicImage::into_rgba32f)
}

pub fn is_radiance_or_openexr(bytes: &[u8]) -> bool {
    radiance::recognizes(bytes) || matches!(image::guess_format(bytes), Ok(ImageFormat::OpenExr))
}

pub fn is_float(image: &DynamicImage) -> bool {
    matches!(image, DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_))
}

fn decode(bytes: &[u8], origin: &Origin, role: Role, diagnostics: &mut Diagnostics) -> Result<DynamicImage, Failure> {
    let (name, limits) = (&origin.name, Limits { role, file_size: bytes.len() });
    let format = if radiance::recognizes(bytes) { Some(ImageFormat::Hdr) } else { image::guess_format(bytes).ok() };
    let extension = format.map_or("ktx2", |format| format.extensions_str()[0]);
    let image = match format {
        None if bytes.starts_with(&ktx2::MAGIC) => basis::decode(bytes, limits)?,
        None => return Err(Failure::NotAnImage),
        Some(format @ (ImageFormat::Png | ImageFormat::Pnm)) => decode_plain(bytes, format, limits)?,
        Some(ImageFormat::WebP) => decode_webp(bytes, limits)?,
        Some(ImageFormat::Dds) => dds::decode(bytes, limits)?,
        Some(ImageFormat::Hdr) => radiance::decode(bytes, limits)?,
        Some(ImageFormat::OpenExr) => openexr::decode(bytes, limits)?,
        Some(ImageFormat::Jpeg) => {
            let jpeg = jpeg::decode(bytes, limits)?;
            if jpeg.is_cmyk {
                let message = format!("{name} is a CMYK JPEG, whose colours may come out wrong or inverted");
                diagnostics.report(codes::image::CMYK, message).about(origin).help("save it as RGB");
            }
            if let Some(damage) = jpeg.damage {
                let message = format!("{name} is {damage}, so part of it is grey or wrong");
                diagnostics.report(codes::image::DAMAGED, message).about(origin).help(GET_IT_AGAIN);
            }
            jpeg.image
        }
        Some(_) => return Err(Failure::Unsupported(format!("it is a .{extension} file, and those are not read"))),
    };
    if ImageFormat::from_path(&**name).is_ok_and(|named| Some(named) != format) {
        let message = format!("{name} is really a .{extension} file, and is read as one");
        let diagnostic = diagnostics.report(codes::image::WRONG_EXTENSION, message);
        diagnostic.about(origin).help("rename it, as other programs may go by the name");
    }
    Ok(image)
}

fn decode_plain(bytes: &[u8], format: ImageFormat, limits: Limits) -> Result<DynamicImage, Failure> {
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    // The decoder's own 512 MiB is less than our largest image needs.
    let mut own_limits = image::Limits::no_limits();
    own_limits.max_alloc = Some(4 << 30);
    reader.limits(own_limits);
    let decoder = reader.into_decoder()?;
    let (width, height) = decoder.dimensions();
    limits.check_plausible(width, height)?;
    Ok(DynamicImage::from_decoder(decoder)?)
}

/// Decodes a WebP image, or the first frame of an animated one.
fn decode_webp(bytes: &[u8], limits: Limits) -> Result<DynamicImage, Failure> {
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(bytes)).map_err(Failure::damaged)?;
    let ((width, height), channels) = (decoder.dimensions(), if decoder.has_alpha() { 4 } else { 3 });
    limits.check(width, height)?;
    let mut samples = vec![0; width as usize * height as usize * channels];
    decoder.read_image(&mut samples).map_err(Failure::damaged)?;
    from_bytes(width, height, channels, samples)
}

/// Grey, RGB or RGBA.
fn from_bytes(width: u32, height: u32, channels: usize, samples: Vec<u8>) -> Result<DynamicImage, Failure> {
    let image = match channels {
        1 => ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageLuma8),
        3 => ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageRgb8),
        _ => ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageRgba8),
    };
    image.ok_or_else(|| Failure::damaged("it has too few texels"))
}

/// A sun often overflows a half float. Each infinite channel takes the brightest finite value of that channel.
fn repair_floats<const N: usize>(texels: &mut [[f32; N]], origin: &Origin, diagnostics: &mut Diagnostics) {
    let (mut brightest, mut infinite, mut undefined) = ([0.0_f32; N], 0, 0);
    for texel in texels.iter_mut() {
        infinite += usize::from(texel.iter().any(|value| value.is_infinite()));
        undefined += usize::from(texel.iter().any(|value| value.is_nan()));
        for (value, brightest) in texel.iter_mut().zip(&mut brightest) {
            *value = value.max(0.0);
            *brightest = brightest.max(if value.is_finite() { *value } else { 0.0 });
        }
    }
    if infinite > 0 {
        texels.iter_mut().for_each(|texel| *texel = std::array::from_fn(|i| texel[i].min(brightest[i])));
    }
    let overflow_help = "if they are a sun that overflowed, save the picture again with 32-bit floats";
    for (count, kind, outcome, help) in [
        (infinite, "infinite", "its brightest finite value", overflow_help),
        (undefined, "NaN", "the value 0", "paint over them, or render the picture again"),
    ] {
        if count > 0 {
            let (noun, verb) = if count == 1 { ("texel", "takes") } else { ("texels", "take") };
            let message = format!("{} has {count} {kind} {noun}, which {verb} {outcome}", origin.name);
            diagnostics.report(codes::image::NOT_FINITE, message).about(origin).help(help);
        }
    }
}

const GET_IT_AGAIN: &str = "download or save it again";

fn report(failure: Failure, bytes: &[u8], origin: &Origin, role: Role, diagnostics: &mut Diagnostics) {
    let name = &origin.name;
    let convert = match role {
        Role::Texture => "save it as PNG or JPEG",
        Role::Environment => "save it as a Radiance .hdr file, or as an OpenEXR file with R, G and B channels",
    };
    let (cause, help) = match &failure {
        Failure::TooLarge(width, height) => {
            let message = format!("{name} is {width}x{height}, and the limit is {} px a side", Texture::MAX_SIDE);
            diagnostics.report(codes::file::LIMIT, message).about(origin).help("scale it down");
            return;
        }
        Failure::Damaged(cause) => (cause.as_str(), GET_IT_AGAIN),
        Failure::Unsupported(cause) => (cause.as_str(), convert),
        Failure::NotAnImage => match bytes.trim_ascii_start() {
            [] => ("the file is empty", GET_IT_AGAIN),
            text if text.starts_with(b"version https://git-lfs") => ("it is a Git LFS pointer", "run `git lfs pull`"),
            text if text.starts_with(b"<svg") || name.ends_with(".svg") => ("it is a vector drawing", convert),
            [b'<', ..] => {
                ("it is a web page, not an image", "download the image itself, and not the page that shows it")
            }
            _ => ("it is not an image of a kind that is read", convert),
        },
    };
    diagnostics.report(codes::image::UNDECODABLE, format!("cannot decode {name}: {cause}")).about(origin).help(help);
}
