//! JPEG, whose decoder fills in what it cannot read unless it is told to be strict.

use super::{Failure, Limits, from_bytes};
use image::DynamicImage;
use zune_core::bytestream::ZCursor;
use zune_core::colorspace::ColorSpace;
use zune_core::options::DecoderOptions;
use zune_jpeg::JpegDecoder;

pub struct Jpeg {
    pub image: DynamicImage,
    pub is_cmyk: bool,
    /// Why only part of it could be read.
    pub damage: Option<&'static str>,
}

pub fn decode(bytes: &[u8], limits: Limits) -> Result<Jpeg, Failure> {
    let open = |is_strict| {
        let lenient =
            DecoderOptions::default().set_strict_mode(false).set_max_width(usize::MAX).set_max_height(usize::MAX);
        let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), lenient);
        // Stray bytes between the headers are common, and harm no texel.
        decoder.decode_headers().map_err(Failure::damaged)?;
        let is_grey = decoder.input_colorspace() == Some(ColorSpace::Luma);
        let output = if is_grey { ColorSpace::Luma } else { ColorSpace::RGB };
        decoder.set_options(lenient.jpeg_set_out_colorspace(output).set_strict_mode(is_strict));
        Ok::<_, Failure>((decoder, output.num_components()))
    };
    let (mut decoder, channels) = open(true)?;
    let info = decoder.info().ok_or_else(|| Failure::damaged("it has no frame header"))?;
    let (width, height) = (info.width.into(), info.height.into());
    limits.check_plausible(width, height)?;
    let is_whole = has_end(bytes);
    let (samples, damage) = match decoder.decode() {
        // A progressive file that lacks its later scans decodes without complaint.
        Ok(samples) => (samples, (!is_whole && info.sof.is_progressive()).then_some("cut short")),
        Err(_) => {
            (open(false)?.0.decode().map_err(Failure::damaged)?, Some(if is_whole { "damaged" } else { "cut short" }))
        }
    };
    Ok(Jpeg { image: from_bytes(width, height, channels, samples)?, is_cmyk: info.components == 4, damage })
}

/// Whether the end marker follows the start of the last scan. No scan's data can hold either.
fn has_end(bytes: &[u8]) -> bool {
    bytes.array_windows().rfind(|pair| matches!(pair, [0xFF, 0xD9 | 0xDA])) == Some(&[0xFF, 0xD9])
}
