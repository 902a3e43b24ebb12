//! Reads a decoded image as rows of linear floats.

use super::color::{from_rgbe, from_srgb};
use crate::diagnostic::{Diagnostics, codes};
use crate::io::{Encoding, ImageSource, Role, decode_image, is_float};
use glam::Vec4;
use image::DynamicImage;

enum Samples {
    Bytes(Vec<u8>),
    Words(Vec<u16>),
    /// Linear, whatever encoding the source names.
    Floats(Vec<f32>),
}

/// An image at its own bit depth, which gives linear floats a row at a time.
pub struct Decoded {
    samples: Samples,
    width: usize,
    height: usize,
    channels: usize,
    /// The linear value of each colour sample. Empty for RGBE.
    to_linear: Vec<f32>,
}

impl Decoded {
    /// A 2D texture.
    pub fn new(source: &ImageSource, bytes: &[u8], is_color: bool, diagnostics: &mut Diagnostics) -> Option<Self> {
        let image = decode_image(bytes, &source.origin, Role::Texture, diagnostics)?;
        Self::from_image(source, image, is_color, diagnostics)
    }

    pub fn from_image(
        source: &ImageSource,
        image: DynamicImage,
        is_color: bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let (name, color) = (&source.origin.name, image.color());
        let is_rgbe = source.encoding == Encoding::Rgbe && !is_float(&image);
        if is_rgbe && !color.has_alpha() {
            let diagnostic = diagnostics.report(
                codes::image::MISSING_CHANNEL,
                format!("{name} has no alpha channel, which holds the exponent of \"rgbe\""),
            );
            diagnostic.about(&source.origin).help("if it is an ordinary image, its format is \"srgb\"");
            return None;
        }
        if is_color && source.needs_channels && !color.has_color() {
            let diagnostic = diagnostics.report(
                codes::image::GREY_COLOR,
                format!("{name} has one colour channel where three are needed, so it is taken as grey"),
            );
            diagnostic.about(&source.origin).help("save it as RGB, as other viewers may refuse it");
        }

        let (width, height) = (image.width() as usize, image.height() as usize);
        let (samples, channels) = match image {
            DynamicImage::ImageRgb32F(image) => (Samples::Floats(image.into_raw()), 3),
            DynamicImage::ImageRgba32F(image) => (Samples::Floats(image.into_raw()), 4),
            image if is_rgbe => (Samples::Bytes(image.into_rgba8().into_raw()), 4),
            image if color.bytes_per_pixel() == color.channel_count() => {
                (Samples::Bytes(image.into_bytes()), color.channel_count())
            }
            DynamicImage::ImageLuma16(image) => (Samples::Words(image.into_raw()), 1),
            DynamicImage::ImageLumaA16(image) => (Samples::Words(image.into_raw()), 2),
            DynamicImage::ImageRgb16(image) => (Samples::Words(image.into_raw()), 3),
            image => (Samples::Words(image.into_rgba16().into_raw()), 4),
        };
        let largest = if let Samples::Bytes(_) = samples { u8::MAX.into() } else { u16::MAX };
        let fractions = (0..=largest).map(|sample| f32::from(sample) / f32::from(largest));
        let to_linear = match source.encoding {
            Encoding::Linear => fractions.collect(),
            Encoding::Srgb => fractions.map(from_srgb).collect(),
            Encoding::Rgbe => Vec::new(),
        };
        Some(Self { samples, width, height, channels: channels.into(), to_linear })
    }

    pub fn size(&self) -> (usize, usize) {
        (self.width, self.height)
    }

    pub fn is_float(&self) -> bool {
        matches!(self.samples, Samples::Floats(_))
    }

    pub fn is_grey(&self) -> bool {
        self.channels < 3
    }

    /// `y` counts from the top.
    pub fn read_row(&self, y: usize, row: &mut [Vec4]) {
        let samples = y * self.width * self.channels..(y + 1) * self.width * self.channels;
        match &self.samples {
            Samples::Bytes(bytes) if self.to_linear.is_empty() => {
                fill(row, &bytes[samples], |texel| from_rgbe(texel).extend(1.0))
            }
            Samples::Bytes(bytes) => self.convert(&bytes[samples], row),
            Samples::Words(words) => self.convert(&words[samples], row),
            Samples::Floats(floats) if self.channels == 3 => {
                fill(row, &floats[samples], |[r, g, b]| Vec4::new(r, g, b, 1.0))
            }
            Samples::Floats(floats) => fill(row, &floats[samples], |[r, g, b, a]| Vec4::new(r, g, b, a.min(1.0))),
        }
    }

    fn convert<Sample: Copy + Into<usize> + Into<f32>>(&self, samples: &[Sample], row: &mut [Vec4]) {
        let linear = |sample: Sample| self.to_linear[Into::<usize>::into(sample)];
        let alpha = |sample: Sample| Into::<f32>::into(sample) / (self.to_linear.len() - 1) as f32;
        match self.channels {
            1 => fill(row, samples, |[grey]| Vec4::splat(linear(grey)).with_w(1.0)),
            2 => fill(row, samples, |[grey, a]| Vec4::splat(linear(grey)).with_w(alpha(a))),
            3 => fill(row, samples, |[r, g, b]| Vec4::new(linear(r), linear(g), linear(b), 1.0)),
            _ => fill(row, samples, |[r, g, b, a]| Vec4::new(linear(r), linear(g), linear(b), alpha(a))),
        }
    }
}

fn fill<Sample: Copy, const N: usize>(row: &mut [Vec4], samples: &[Sample], convert: impl Fn([Sample; N]) -> Vec4) {
    row.iter_mut().zip(samples.as_chunks().0).for_each(|(texel, &samples)| *texel = convert(samples));
}
