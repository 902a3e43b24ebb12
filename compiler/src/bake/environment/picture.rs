//! An environment that is named on the command line, and so comes with nothing to say what kind of image it is.

use super::panorama::from_panorama;
use super::strip::{from_strip, shape_help};
use crate::diagnostic::{Diagnostics, codes};
use crate::io::{ImageSource, Role, decode_image, is_float};
use crate::scene::Cube;

/// Reads a cube strip of RGBE or floats, or a panorama of floats. `face_size` is given a panorama's width.
pub fn read_picture(
    source: &ImageSource,
    bytes: &[u8],
    face_size: impl Fn(usize) -> usize,
    diagnostics: &mut Diagnostics,
) -> Option<Cube> {
    let image = decode_image(bytes, &source.origin, Role::Environment, diagnostics)?;
    let (name, width, height) = (&source.origin.name, image.width(), image.height());
    if is_float(&image) && height != 6 * width {
        if width.abs_diff(2 * height) > 2 {
            let message =
                format!("{name} is {width}x{height}, but is read as a panorama, which is twice as wide as high");
            let help = shape_help(&image).unwrap_or("convert it to an equirectangular panorama of the whole sphere");
            diagnostics.report(codes::image::PANORAMA_SHAPE, message).about(&source.origin).help(help);
        }
        return Some(from_panorama(&image.into_rgb32f(), face_size(width as usize)));
    }
    if height == 6 * width && !is_float(&image) && !image.color().has_alpha() {
        let help = "if it is an ordinary image, save it as a Radiance .hdr or OpenEXR file";
        let message = format!("{name} has no alpha channel, which holds the exponent of an RGBE strip");
        diagnostics.report(codes::image::MISSING_CHANNEL, message).about(&source.origin).help(help);
        return None;
    }
    from_strip(source, image, diagnostics)
}
