//! OpenEXR, whose channels may have any names and belong to any layer or part.

use super::{Failure, Limits};
use exr::meta::MetaData;
use exr::meta::header::Header;
use exr::prelude::{ReadChannels, ReadLayers, ReadSpecificChannel, Vec2};
use glam::Vec3;
use image::{DynamicImage, Rgba, Rgba32FImage};
use std::io::Cursor;

/// How much each of sRGB's primaries adds to luminance.
const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);
/// What renderers call the layer of the finished picture, beside those of depth, normals and the like.
const FINISHED_LAYERS: [&str; 5] = ["combined", "rgba", "rgb", "beauty", "color"];

/// How a layer's channels make a colour, with the likelier picture first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Model {
    Rgb,
    /// Luminance, and perhaps the chroma channels RY and BY.
    Luminance,
}

/// The channels to read. Those that the file lacks have names that it does not use.
struct Channels<'a> {
    header: &'a Header,
    model: Model,
    names: [String; 4],
    /// One that is there, by which the part is found again.
    present: usize,
}

impl From<exr::error::Error> for Failure {
    fn from(error: exr::error::Error) -> Self {
        match error {
            exr::error::Error::NotSupported(what) => Self::Unsupported(format!("it uses {what}, which is not read")),
            error => Self::damaged(error),
        }
    }
}

pub fn decode(bytes: &[u8], limits: Limits) -> Result<DynamicImage, Failure> {
    let headers = MetaData::read_from_buffered(bytes, false)?.headers;
    let sides = |size: Vec2<usize>| [size.0, size.1].map(|side| u32::try_from(side).unwrap_or(u32::MAX));
    for size in headers.iter().flat_map(|header| [header.layer_size, header.shared_attributes.display_window.size]) {
        let [width, height] = sides(size);
        limits.check_plausible(width, height)?;
    }
    let Channels { header, model, names, present } = choose_channels(&headers)?;
    let window = header.shared_attributes.display_window;
    let (start, [width, height]) = (header.own_attributes.layer_position, sides(window.size));
    let offset = [(start.0, window.position.0), (start.1, window.position.1)].map(|(a, b)| i64::from(a) - i64::from(b));

    // The reader wants the channel that must be there first.
    let name = |index: usize| names[(index + present) % 3].as_str();
    let store = move |image: &mut Rgba32FImage, at: Vec2<usize>, (a, b, c, alpha): (f32, f32, f32, f32)| {
        let mut color = [a, b, c];
        color.rotate_right(present);
        let [red, green, blue] = if model == Model::Rgb { color } else { from_luminance(color) };
        let [x, y] = [(at.0, offset[0]), (at.1, offset[1])].map(|(at, offset)| u32::try_from(at as i64 + offset).ok());
        if let Some(texel) = x.zip(y).and_then(|(x, y)| image.get_pixel_mut_checked(x, y)) {
            *texel = Rgba([red, green, blue, alpha]);
        }
    };
    let channels = exr::prelude::read().no_deep_data().largest_resolution_level().specific_channels();
    let channels =
        channels.required(name(0)).optional(name(1), 0.0).optional(name(2), 0.0).optional(names[3].as_str(), 1.0);
    let reader = channels.collect_pixels(move |_, _| Rgba32FImage::new(width, height), store);
    let image = reader.first_valid_layer().all_attributes().non_parallel().from_buffered(Cursor::new(bytes))?;
    Ok(image.layer_data.channel_data.pixels.into())
}

/// RY is `(R - Y) / Y`, and BY likewise.
fn from_luminance([luminance, ry, by]: [f32; 3]) -> [f32; 3] {
    if ry == 0.0 && by == 0.0 {
        return [luminance; 3];
    }
    let (red, blue) = ((ry + 1.0) * luminance, (by + 1.0) * luminance);
    [red, (luminance - red * LUMINANCE.x - blue * LUMINANCE.z) / LUMINANCE.y, blue]
}

/// The colours of the layer that is likeliest to be the picture, or the only channel that there is.
fn choose_channels(headers: &[Header]) -> Result<Channels<'_>, Failure> {
    let candidates = headers.iter().filter(|header| !header.deep).flat_map(|header| {
        let all: Vec<String> = header.channels.list.iter().map(|channel| channel.name.to_string()).collect();
        let candidate = |name: &String| {
            let (layer, own) = split(name);
            let (model, present, spellings) = match own.to_lowercase().as_str() {
                "r" | "red" => (Model::Rgb, 0, [["r", "red"], ["g", "green"], ["b", "blue"]]),
                "g" | "green" => (Model::Rgb, 1, [["r", "red"], ["g", "green"], ["b", "blue"]]),
                "b" | "blue" => (Model::Rgb, 2, [["r", "red"], ["g", "green"], ["b", "blue"]]),
                own if own == "y" || all.len() == 1 => (Model::Luminance, 0, [["y"; 2], ["ry"; 2], ["by"; 2]]),
                _ => return None,
            };
            let sibling = |spellings: [&str; 2]| {
                let is_it = |other: &&String| {
                    let (other_layer, own) = split(other);
                    other_layer == layer && spellings.contains(&own.to_lowercase().as_str())
                };
                all.iter()
                    .find(is_it)
                    .filter(|&other| other != name)
                    .cloned()
                    .unwrap_or_else(|| format!("no {}", spellings[0]))
            };
            let mut names = [spellings[0], spellings[1], spellings[2], ["a", "alpha"]].map(sibling);
            names[present] = name.clone();
            let pass = split(layer).1.to_lowercase();
            let rank = (!layer.is_empty(), !FINISHED_LAYERS.contains(&pass.as_str()));
            Some(((model, rank), Channels { header, model, names, present }))
        };
        all.iter().filter_map(candidate).collect::<Vec<_>>()
    });
    let best = candidates.min_by_key(|(rank, _)| *rank).map(|(_, channels)| channels);
    best.ok_or_else(|| Failure::Unsupported("none of its layers has colour or luminance channels".into()))
}

/// The layer of a channel, and its own name.
fn split(name: &str) -> (&str, &str) {
    name.rsplit_once('.').unwrap_or(("", name))
}
