//! Textures, as maps for materials and as pixels to sample.

use super::assets::{Asset, Assets, Types};
use super::yaml::Value;
use crate::diagnostic::Origin;
use crate::io::{Encoding, ImageBytes, ImageSource, decode_rgba};
use crate::scene::Map;
use glam::{Vec2, Vec3};
use image::Rgba32FImage;

const TYPES: Types = &[
    ("bitmap", &["path", "scale"]),
    ("checker", &["scale", "color1", "color2"]),
    ("white", &[]),
    ("binary_op", &["tex1", "tex2", "op"]),
];

/// Texels along each side of a baked `binary_op`.
const BAKED_SIDE: u32 = 1024;
/// How deep one `binary_op` may hold others, which also ends a cycle.
const MAX_NESTING: u32 = 3;

/// An image that repeats this many times from 0 to 1, times a gain.
pub struct Texture {
    image: ImageSource,
    repeats: f32,
    pub gain: f32,
}

/// A decoded [`Texture`].
pub struct Sampler {
    pixels: Rgba32FImage,
    repeats: f32,
    gain: f32,
}

impl Texture {
    pub fn read<'a>(assets: &mut Assets<'a>, reference: Value<'a>) -> Option<Self> {
        Self::read_nested(assets, reference, 0)
    }

    fn read_nested<'a>(assets: &mut Assets<'a>, reference: Value<'a>, depth: u32) -> Option<Self> {
        let asset = assets.find(reference, "texture", TYPES)?;
        let (params, diagnostics) = (asset.params, &mut *assets.diagnostics);
        match asset.kind {
            "bitmap" => {
                let path = params.require("path", diagnostics)?;
                let origin = Origin::new(path.text(diagnostics)?, path.place());
                let bytes = assets.sources.find_image(assets.file, &origin.name, &origin.place, diagnostics);
                Some(Self {
                    image: linear(origin, bytes),
                    repeats: 1.0,
                    gain: params.number("scale", Some(1.0), diagnostics)?,
                })
            }
            "checker" => {
                let even = params.vector("color1", Some(Vec3::X), diagnostics)?;
                let odd = params.vector("color2", Some(Vec3::ONE), diagnostics)?;
                let repeats = params.number("scale", Some(100.0), diagnostics)? / 2.0;
                // Each square is one block of a compressed texture, which keeps its colour exact.
                let color = |uv: Vec2| if (uv.x < 0.5) == (uv.y < 0.5) { even } else { odd };
                Some(Self { repeats, ..Self::from_fn(asset.origin, 8, color) })
            }
            "white" => Some(Self::from_fn(asset.origin, 1, |_| Vec3::ONE)),
            _ => Self::combine(assets, asset, depth),
        }
    }

    fn combine<'a>(assets: &mut Assets<'a>, Asset { origin, params, .. }: Asset<'a>, depth: u32) -> Option<Self> {
        let rule = format!("`binary_op` textures nest over {MAX_NESTING} deep, or contain themselves");
        params.check(depth <= MAX_NESTING, &rule, assets.diagnostics)?;
        let op = params.require("op", assets.diagnostics)?;
        let name = op.text(assets.diagnostics)?;
        op.check(matches!(name, "min" | "max"), "`op` must be `min` or `max`", assets.diagnostics)?;
        let combine = if name == "min" { Vec3::min } else { Vec3::max };
        let mut operand = |key| {
            let reference = params.require(key, assets.diagnostics)?;
            Self::read_nested(assets, reference, depth + 1)?.sampler(assets)
        };
        let (first, second) = (operand("tex1")?, operand("tex2")?);
        let message = "a `binary_op` texture is baked at 1024 pixels a side from 0 to 1, and repeats beyond";
        assets.caveats.approximated(origin.place.clone(), message);
        Some(Self::from_fn(origin, BAKED_SIDE, |uv| combine(first.at(uv), second.at(uv))))
    }

    /// Evaluates `color` at each texel's centre, into a PPM file.
    fn from_fn(origin: Origin, side: u32, color: impl Fn(Vec2) -> Vec3) -> Self {
        let centre = |i: u32| Vec2::new((i % side) as f32 + 0.5, (side - i / side) as f32 - 0.5) / side as f32;
        let colors: Vec<Vec3> = (0..side * side).map(|i| color(centre(i))).collect();
        let gain = colors.iter().map(|color| color.max_element()).fold(1.0, f32::max);
        let mut file = format!("P6 {side} {side} 255\n").into_bytes();
        file.extend(colors.iter().flat_map(|color| (color / gain * 255.0).round().to_array().map(|c| c as u8)));
        Self { image: linear(origin, ImageBytes::Embedded(file.into())), repeats: 1.0, gain }
    }

    /// Converts the texture to a map, which leaves out its gain.
    pub fn into_map(self) -> Map {
        let uv_transform = [[self.repeats, 0.0, 0.0], [0.0, self.repeats, 0.0]];
        Map { nearest: true, uv_transform, ..Map::new(self.image) }
    }

    pub fn sampler(self, assets: &mut Assets) -> Option<Sampler> {
        let Self { image: ImageSource { origin, bytes, .. }, repeats, gain } = self;
        let pixels = match bytes {
            ImageBytes::File(file) => {
                decode_rgba(&assets.sources.read(file, assets.diagnostics)?, &origin, assets.diagnostics)?
            }
            ImageBytes::Embedded(bytes) => decode_rgba(&bytes, &origin, assets.diagnostics)?,
            ImageBytes::Missing => Rgba32FImage::from_pixel(1, 1, image::Rgba([1.0; 4])),
        };
        Some(Sampler { pixels, repeats, gain })
    }
}

impl Sampler {
    /// The nearest texel, with v = 0 at the bottom.
    pub fn at(&self, uv: Vec2) -> Vec3 {
        let (width, height) = self.pixels.dimensions();
        let texel =
            |along: f32, size: u32| (((along * self.repeats).rem_euclid(1.0) * size as f32) as u32).min(size - 1);
        self.gain * Vec3::from_slice(&self.pixels.get_pixel(texel(uv.x, width), height - 1 - texel(uv.y, height)).0)
    }
}

/// Lightmetrica applies no gamma to what it reads.
fn linear(origin: Origin, bytes: ImageBytes) -> ImageSource {
    ImageSource { origin, bytes, encoding: Encoding::Linear, needs_channels: false }
}
