//! Scene'72's image of a cube: its six faces, one above the other.

use crate::bake::texture::{Decoded, to_rgbe};
use crate::diagnostic::{Diagnostics, codes};
use crate::io::{ImageSource, Role, decode_image, is_float, output};
use crate::scene::Cube;
use glam::{Vec3, Vec4};
use image::{DynamicImage, ImageEncoder};
use rayon::prelude::*;
use std::io::{self, Write};
use std::path::Path;

pub fn read_strip(source: &ImageSource, bytes: &[u8], diagnostics: &mut Diagnostics) -> Option<Cube> {
    from_strip(source, decode_image(bytes, &source.origin, Role::Environment, diagnostics)?, diagnostics)
}

/// What to do about an image that has the shape of some other layout of a sky.
pub fn shape_help(image: &DynamicImage) -> Option<&'static str> {
    let (width, height) = (image.width(), image.height());
    Some(match () {
        _ if width == 2 * height && is_float(image) => {
            "this looks like a panorama; give it to `--environment`, or convert it with `s72c cube --latlon-to-cube`"
        }
        _ if width == 2 * height => {
            "this looks like a panorama; save it as a Radiance .hdr or OpenEXR file for `--environment` or `s72c cube`"
        }
        _ if width == 6 * height => {
            "its faces seem to lie side by side; stack them from the top: +x, -x, +y, -y, +z, -z"
        }
        _ if 3 * width == 4 * height || 4 * width == 3 * height => {
            "if it is a cross, cut out its faces and stack them from the top: +x, -x, +y, -y, +z, -z"
        }
        _ if width == height => {
            "this looks like one face or a mirror ball; a sky is a panorama, or six faces in a stack"
        }
        _ => return None,
    })
}

pub fn from_strip(source: &ImageSource, image: DynamicImage, diagnostics: &mut Diagnostics) -> Option<Cube> {
    let (width, height) = (image.width(), image.height());
    if height != 6 * width {
        let help = shape_help(&image).unwrap_or("stack the faces from the top: +x, -x, +y, -y, +z, -z");
        let message =
            format!("{} is {width}x{height}, but a cube is six times as high as it is wide", source.origin.name);
        diagnostics.report(codes::image::STRIP_SHAPE, message).about(&source.origin).help(help);
        return None;
    }
    let (decoded, size) = (Decoded::from_image(source, image, true, diagnostics)?, width as usize);
    let mut texels = vec![Vec3::ZERO; 6 * size * size];
    texels.par_chunks_mut(size).enumerate().for_each_init(
        || vec![Vec4::ZERO; size],
        |row, (y, out)| {
            decoded.read_row(y, row);
            out.iter_mut().zip(row).for_each(|(texel, read)| *texel = read.truncate());
        },
    );
    Some(Cube { size, texels })
}

/// Writes the cube's faces as a vertical strip, in an RGBE PNG.
pub fn write_strip(cube: &Cube, path: &Path) -> io::Result<()> {
    let (texels, size) = (Vec::from_par_iter(cube.texels.par_iter().map(|&texel| to_rgbe(texel))), cube.size as u32);
    let mut png = Vec::new();
    let encoder = image::codecs::png::PngEncoder::new(&mut png);
    encoder
        .write_image(texels.as_flattened(), size, 6 * size, image::ExtendedColorType::Rgba8)
        .map_err(io::Error::other)?;
    output::replace(path, |file| file.write_all(&png))
}
