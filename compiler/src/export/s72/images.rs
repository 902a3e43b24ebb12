//! A material's maps as PNG files, each holding just what one Scene'72 texture reads.

use super::object::Object;
use super::{Exporter, again};
use crate::bake::texture::{Rows, Texels, from_normal, hash_map, srgb_encoder, to_byte, to_normal, to_rgbe};
use crate::io::Encoding;
use crate::scene::Map;
use glam::{Vec2, Vec3, Vec4};
use image::{ExtendedColorType, ImageFormat};
use rayon::prelude::*;
use s72_pak::ContentHash;
use std::collections::HashMap;
use std::io;
use std::path::Path;
use xxhash_rust::xxh3::Xxh3;

/// What is read from an image, with the factor that multiplies it.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Color(Vec3),
    Scalar(f32),
    Normal(f32),
}

/// The files written so far, with their readings and encodings, by the texels and the channel.
#[derive(Default)]
pub struct Images(HashMap<(ContentHash, usize), Vec<Written>>);

type Written = (Reading, (String, Encoding));

impl Exporter<'_> {
    /// Returns the texture that refers to the file.
    pub(super) fn add_image(&mut self, map: &Map, reading: Reading, written: &mut Images) -> io::Result<Object> {
        let image = &map.image;
        let mut hasher = Xxh3::new();
        again(&image.origin, |diagnostics| hash_map(map, &mut hasher, self.context, diagnostics))?;
        let written = written.0.entry((hasher.digest128().into(), map.channel)).or_default();
        let (file, encoding) = match written.iter().find(|(other, _)| *other == reading) {
            Some((_, file)) => file.clone(),
            None => {
                let texels = again(&image.origin, |diagnostics| Texels::of(map, self.context, diagnostics))?;
                let encoding = match (reading, &texels) {
                    (Reading::Color(_), Texels::Image(decoded)) if decoded.is_float() => Encoding::Rgbe,
                    (Reading::Color(_), _) => image.encoding,
                    _ => Encoding::Linear,
                };
                let subject = Path::new(&*image.origin.name).file_stem().unwrap_or_default().to_string_lossy();
                let file =
                    self.add_file(&subject, "png", |path| write(&texels, reading, map.channel, encoding, path))?;
                written.push_mut((reading, (file, encoding))).1.clone()
            }
        };
        Ok(Object::default().with("src", file).with("format", format_of(encoding)))
    }
}

pub fn format_of(encoding: Encoding) -> &'static str {
    match encoding {
        Encoding::Linear => "linear",
        Encoding::Srgb => "srgb",
        Encoding::Rgbe => "rgbe",
    }
}

fn write(image: &Texels, reading: Reading, channel: usize, encoding: Encoding, path: &Path) -> io::Result<()> {
    let to_srgb = srgb_encoder();
    match (reading, encoding) {
        (Reading::Color(factor), Encoding::Rgbe) => save(image, path, |texel| to_rgbe(texel.truncate() * factor)),
        (Reading::Color(factor), Encoding::Srgb) => {
            save(image, path, |texel| (texel.truncate() * factor).to_array().map(&to_srgb))
        }
        (Reading::Color(factor), _) => save(image, path, |texel| (texel.truncate() * factor).to_array().map(to_byte)),
        (Reading::Scalar(factor), _) => save(image, path, |texel| [to_byte(texel[channel] * factor)]),
        (Reading::Normal(scale), _) => save(image, path, |texel| {
            let normal = to_normal(texel) * Vec2::splat(scale).extend(1.0);
            let [x, y] = from_normal(normal);
            [x, y, to_byte(0.5 + 0.5 * normal.normalize_or(Vec3::Z).z.max(0.0))]
        }),
    }
}

/// Writes a PNG of `N` channels.
fn save<const N: usize>(image: &Texels, path: &Path, encode: impl Fn(Vec4) -> [u8; N] + Sync) -> io::Result<()> {
    let (width, height) = image.size();
    let mut texels = vec![[0; N]; width * height];
    texels.par_chunks_mut(width).enumerate().for_each_init(
        || vec![Vec4::ZERO; width],
        |row, (y, out)| {
            image.read_row(y, row);
            out.iter_mut().zip(row).for_each(|(texel, read)| *texel = encode(*read));
        },
    );
    let color = match N {
        1 => ExtendedColorType::L8,
        3 => ExtendedColorType::Rgb8,
        _ => ExtendedColorType::Rgba8,
    };
    image::save_buffer_with_format(path, texels.as_flattened(), width as u32, height as u32, color, ImageFormat::Png)
        .map_err(io::Error::other)
}
