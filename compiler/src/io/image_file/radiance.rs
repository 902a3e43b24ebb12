//! Radiance pictures (.hdr). The library reads the scanlines, but knows only the commonest form of the header.

use super::{Failure, Limits};
use glam::{Mat3, Vec3};
use image::codecs::hdr::HdrDecoder;
use image::{DynamicImage, Rgb32FImage};
use std::io::Read;

/// From CIE XYZ to the primaries of sRGB, for Radiance's white of equal energy.
const RGB_FROM_XYZ: Mat3 = Mat3::from_cols_array(&[2.690, -1.022, 0.061, -1.276, 1.978, -0.224, -0.414, 0.044, 1.163]);

/// The name of any program may follow these two letters.
pub fn recognizes(bytes: &[u8]) -> bool {
    bytes.starts_with(b"#?")
}

/// One half of the resolution line, such as `-Y 512`.
struct Axis {
    is_x: bool,
    /// Whether it runs against the order of our images, which is rightward and downward.
    is_reversed: bool,
    length: u32,
}

impl Axis {
    fn parse(name: &str, length: &str) -> Option<Self> {
        let (is_x, is_reversed) = match name {
            "+X" => (true, false),
            "-X" => (true, true),
            "-Y" => (false, false),
            "+Y" => (false, true),
            _ => return None,
        };
        Some(Self { is_x, is_reversed, length: length.parse().ok()? })
    }

    fn stored_index(&self, x: u32, y: u32) -> u32 {
        let index = if self.is_x { x } else { y };
        if self.is_reversed { self.length - 1 - index } else { index }
    }
}

pub fn decode(bytes: &[u8], limits: Limits) -> Result<DynamicImage, Failure> {
    let mut rest = bytes;
    let mut line = || {
        let end =
            rest.iter().position(|&byte| byte == b'\n').ok_or_else(|| Failure::damaged("its header never ends"))?;
        let line = String::from_utf8_lossy(rest[..end].trim_ascii());
        rest = &rest[end + 1..];
        Ok::<_, Failure>(line)
    };
    let mut is_xyz = false;
    loop {
        let entry = line()?;
        if entry.is_empty() {
            break;
        }
        is_xyz |= entry.starts_with("FORMAT=") && entry.ends_with("xyze");
    }
    let resolution = line()?;
    let axes = match resolution.split_whitespace().collect::<Vec<_>>()[..] {
        [outer, rows, inner, columns] => Axis::parse(outer, rows).zip(Axis::parse(inner, columns)),
        _ => None,
    };
    let Some((outer, inner)) = axes.filter(|(outer, inner)| outer.is_x != inner.is_x) else {
        return Err(Failure::damaged("its header does not end with a size such as -Y 512 +X 1024"));
    };
    let (width, height) = if inner.is_x { (inner.length, outer.length) } else { (outer.length, inner.length) };
    limits.check_plausible(width, height)?;

    let header = format!("#?RADIANCE\n\n-Y {} +X {}\n", outer.length, inner.length);
    let mut image = DynamicImage::from_decoder(HdrDecoder::new(header.as_bytes().chain(rest))?)?.into_rgb32f();
    if outer.is_x || outer.is_reversed || inner.is_reversed {
        image = Rgb32FImage::from_fn(width, height, |x, y| image[(inner.stored_index(x, y), outer.stored_index(x, y))]);
    }
    if is_xyz {
        image.pixels_mut().for_each(|texel| texel.0 = (RGB_FROM_XYZ * Vec3::from(texel.0)).into());
    }
    Ok(image.into())
}
