//! Writes frames as PNG or PPM.

use crate::error::{Error, Result};
use std::io::Write;
use std::path::Path;

/// 8-bit sRGB, top row first.
pub struct Screenshot {
    pub width: u32,
    pub height: u32,
    pub rgb: Vec<u8>,
}

impl Screenshot {
    /// PNG if the name ends in `.png`, else PPM.
    pub fn save(&self, path: &Path) -> Result<()> {
        let is_png = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
        let bytes = if is_png { self.png() } else { self.ppm() };
        bytes.and_then(|bytes| std::fs::write(path, bytes)).map_err(|error| Error::file("write", path, error))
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
