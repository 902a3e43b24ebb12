//! Decodes images and bakes them into 2D textures.
//!
//! Within `bake` it may use the recipe trait and `store`.

mod baked;
mod color;
mod decode;
mod derived;
mod draft;
mod encode;
mod mips;
mod recipe;

pub use baked::{BakedTexture, TAIL_SIDE, add_texture};
pub use color::{
    RGB9E5_MAX, from_normal, from_rgb9e5, from_srgb, srgb_encoder, to_byte, to_normal, to_rgb9e5, to_rgbe,
};
pub use decode::Decoded;
pub use derived::{Texels, hash_map};
pub use mips::{Rows, overlaps};
pub use recipe::{TextureRecipe, hash_image, read_image};

use crate::bake::store::{Cancel, Quality};
use crate::diagnostic::{Diagnostics, codes};
use crate::io::{Encoding, ImageSource};
use glam::Vec4;
use mips::Level;
use s72_pak::Format;

/// Part of every cache key. Raise it when a bake's bytes change.
const VERSION: u32 = 2;

/// What a material reads from an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Usage {
    Color,
    ColorAlpha,
    Normal,
    /// This channel, from 0 for red.
    Scalar(usize),
}

/// How 2D textures are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Storage {
    /// Block-compressed: BC7 colour, BC5 normals and BC4 scalars
    #[default]
    Bc,
    /// Uncompressed, with 8 bits a channel
    Raw,
}

fn bake(
    texels: Texels,
    encoding: Encoding,
    usage: Usage,
    storage: Storage,
    least: Quality,
    cancel: &Cancel,
) -> (BakedTexture, Quality) {
    let encoding = match &texels {
        // Only the shared exponent keeps values above 1, and it has no alpha.
        Texels::Image(image) if image.is_float() && usage == Usage::Color => Encoding::Rgbe,
        Texels::Image(image) if image.is_float() => Encoding::Srgb,
        _ => encoding,
    };
    let source = Source { texels, usage };
    let format = |storage| stored_format(usage, encoding, storage);
    match draft::Thinned::new(&source).filter(|_| least == Quality::Draft) {
        Some(thinned) => (encode_levels(&thinned, usage, format(Storage::Raw), cancel), Quality::Draft),
        None => (encode_levels(&source, usage, format(storage), cancel), Quality::Finished),
    }
}

fn encode_levels(source: &impl Rows, usage: Usage, format: Format, cancel: &Cancel) -> BakedTexture {
    let (width, height) = source.size();
    let encoder = encode::Encoder::new(format, usage, width * height, cancel);
    let weigh_by_alpha = usage == Usage::ColorAlpha;
    let smaller =
        std::iter::successors(Level::half_of(source, weigh_by_alpha), |level| Level::half_of(level, weigh_by_alpha));
    let levels = std::iter::once(encoder.encode(source)).chain(smaller.map(|level| encoder.encode(&level))).collect();
    BakedTexture { format, width: width as u32, height: height as u32, faces: 1, levels }
}

/// Stands in for a missing image: a magenta check for a colour, and no effect for data.
fn placeholder(usage: Usage) -> BakedTexture {
    let check =
        |texel: usize| if (texel / 4 + texel / 32).is_multiple_of(2) { [255, 0, 255, 255] } else { [128, 0, 128, 255] };
    let (side, texels) = match usage {
        Usage::Color | Usage::ColorAlpha => (8, (0..64).flat_map(check).collect()),
        Usage::Normal => (1, vec![128, 128]),
        Usage::Scalar(_) => (1, vec![255]),
    };
    BakedTexture {
        format: stored_format(usage, Encoding::Srgb, Storage::Raw),
        width: side,
        height: side,
        faces: 1,
        levels: vec![texels],
    }
}

fn stored_format(usage: Usage, encoding: Encoding, storage: Storage) -> Format {
    let [compressed, raw] = match (usage, encoding) {
        (Usage::Normal, _) => [Format::BC5_UNORM_BLOCK, Format::R8G8_UNORM],
        (Usage::Scalar(_), _) => [Format::BC4_UNORM_BLOCK, Format::R8_UNORM],
        (_, Encoding::Linear) => [Format::BC7_UNORM_BLOCK, Format::R8G8B8A8_UNORM],
        (_, Encoding::Srgb) => [Format::BC7_SRGB_BLOCK, Format::R8G8B8A8_SRGB],
        (_, Encoding::Rgbe) => [Format::E5B9G9R9_UFLOAT_PACK32; 2],
    };
    if storage == Storage::Bc { compressed } else { raw }
}

fn decode_for(image: &ImageSource, bytes: &[u8], usage: Usage, diagnostics: &mut Diagnostics) -> Option<Decoded> {
    let decoded = Decoded::new(image, bytes, matches!(usage, Usage::Color | Usage::ColorAlpha), diagnostics)?;
    let name = &image.origin.name;
    if usage == Usage::Normal && decoded.is_grey() && image.needs_channels {
        let diagnostic = diagnostics.report(
            codes::image::MISSING_CHANNEL,
            format!("{name} is grey, but a normal map needs red, green and blue"),
        );
        diagnostic.about(&image.origin).help("if it is a height map, give it as the \"displacementMap\"");
        return None;
    }
    if usage == Usage::Normal && share_of_bad_normals(&decoded) > 0.05 {
        let diagnostic = diagnostics.report(
            codes::image::NOT_NORMALS,
            format!("many texels of {name} are not unit normals, so they are normalised"),
        );
        diagnostic
            .about(&image.origin)
            .help("a normal map is in tangent space, mostly (128, 128, 255), and in the format \"linear\"");
    }
    Some(decoded)
}

/// Judged on about 32 rows.
fn share_of_bad_normals(decoded: &Decoded) -> f32 {
    let (width, height) = decoded.size();
    let (mut row, mut bad, mut all) = (vec![Vec4::ZERO; width], 0, 0);
    for y in (0..height).step_by(height.div_ceil(32)) {
        decoded.read_row(y, &mut row);
        bad += row
            .iter()
            .map(|&texel| color::to_normal(texel))
            .filter(|normal| normal.z < -0.01 || (normal.length() - 1.0).abs() > 0.2)
            .count();
        all += width;
    }
    bad as f32 / all as f32
}

/// An image as its usage sees it: from the bottom row up, with a scalar in x and a normal as a vector.
struct Source {
    texels: Texels,
    usage: Usage,
}

impl Rows for Source {
    fn size(&self) -> (usize, usize) {
        self.texels.size()
    }

    fn read_row(&self, y: usize, row: &mut [Vec4]) {
        self.texels.read_row(self.size().1 - 1 - y, row);
        match self.usage {
            Usage::Color => row.iter_mut().for_each(|texel| texel.w = 1.0),
            Usage::Normal => row.iter_mut().for_each(|texel| *texel = color::to_normal(*texel).extend(0.0)),
            Usage::Scalar(channel @ 1..) => row.iter_mut().for_each(|texel| texel.x = texel[channel]),
            Usage::ColorAlpha | Usage::Scalar(0) => {}
        }
    }
}
