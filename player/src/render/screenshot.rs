//! Writes frames as PNG or PPM, and their radiance as OpenEXR or Radiance files.

use super::read_back::{read_back, whole};
use crate::error::{Error, Result};
use crate::gpu::{Gpu, Image};
use crate::output;
use image::ImageFormat;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

/// 8-bit sRGB, top row first.
pub struct Screenshot {
    pub width: u32,
    pub height: u32,
    pub rgb: Vec<u8>,
}

impl Screenshot {
    /// `frame` is a copy source.
    pub fn of(gpu: &Arc<Gpu>, frame: &Image) -> Result<Self> {
        let to_rgb = |bgra: &[[u8; 4]]| Vec::from_iter(bgra.iter().map(|&[b, g, r, _]| [r, g, b]));
        let rgb = read_back(gpu, frame, whole(frame), to_rgb)?.into_flattened();
        Ok(Self { width: frame.shape.width, height: frame.shape.height, rgb })
    }

    /// PNG if the name ends in `.png`, else PPM.
    pub fn save(&self, path: &Path) -> Result<()> {
        let is_png = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
        let bytes = if is_png { self.png() } else { self.ppm() };
        output::write(path, &bytes.map_err(|error| Error::file("write", path, error))?)
    }

    fn ppm(&self) -> std::io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(self.rgb.len() + 32);
        write!(bytes, "P6\n{} {}\n255\n", self.width, self.height)?;
        bytes.extend_from_slice(&self.rgb);
        Ok(bytes)
    }

    fn png(&self) -> std::io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.rgb)?;
        writer.finish()?;
        Ok(bytes)
    }
}

/// Linear, and before the exposure.
pub struct Radiance(pub image::Rgb32FImage);

impl Radiance {
    /// The format that a file of this name has, if it is one that holds radiance.
    pub fn format_of(path: &Path) -> Option<ImageFormat> {
        ImageFormat::from_path(path).ok().filter(|format| matches!(format, ImageFormat::OpenExr | ImageFormat::Hdr))
    }

    pub fn save(&self, path: &Path, format: ImageFormat) -> Result<()> {
        let mut bytes = std::io::Cursor::new(Vec::new());
        // Naming each encoder keeps the others out of the program.
        let encoded = match format {
            ImageFormat::Hdr => self.0.write_with_encoder(image::codecs::hdr::HdrEncoder::new(&mut bytes)),
            _ => self.0.write_with_encoder(image::codecs::openexr::OpenExrEncoder::new(&mut bytes)),
        };
        encoded.map_err(|error| Error::file("write", path, error))?;
        output::write(path, bytes.get_ref())
    }
}
