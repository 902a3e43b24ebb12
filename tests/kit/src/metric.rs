//! Images, and the metric that compares them.

use std::path::Path;

/// 8-bit sRGB, top row first.
#[derive(Clone, PartialEq)]
pub struct Image(pub image::RgbImage);

/// How far two images are apart, over the 4x4 blocks that are not black in both.
#[derive(Debug)]
pub struct Difference {
    /// The mean, over the blocks, of each one's largest channel difference.
    pub mean: f32,
    /// The share of blocks that are more than 16 off.
    pub outliers: f32,
}

impl Difference {
    pub fn passes(&self) -> bool {
        self.mean <= 3.0 && self.outliers <= 0.03
    }
}

impl Image {
    pub fn open(path: impl AsRef<Path>) -> Self {
        Self(image::open(path).unwrap().into_rgb8())
    }

    /// The pixel at these fractions of the width and the height, from the top left.
    pub fn at(&self, x: f32, y: f32) -> [u8; 3] {
        self.0.get_pixel((x * self.0.width() as f32) as u32, (y * self.0.height() as f32) as u32).0
    }

    /// The share of pixels that `test` holds for.
    pub fn share(&self, test: impl Fn([u8; 3]) -> bool) -> f32 {
        self.0.pixels().filter(|pixel| test(pixel.0)).count() as f32 / self.0.pixels().len() as f32
    }

    pub fn difference(&self, other: &Self) -> Difference {
        assert_eq!(self.0.dimensions(), other.0.dimensions());
        let errors: Vec<f32> = (self.blocks().zip(other.blocks()))
            .filter(|(a, b)| a.max(*b).max_element() > 2.0)
            .map(|(a, b)| (a - b).abs().max_element())
            .collect();
        assert!(!errors.is_empty(), "both images are black");
        let count = errors.len() as f32;
        Difference {
            mean: errors.iter().sum::<f32>() / count,
            outliers: errors.iter().filter(|&&error| error > 16.0).count() as f32 / count,
        }
    }

    #[track_caller]
    pub fn assert_matches(&self, other: &Self) {
        let difference = self.difference(other);
        assert!(difference.passes(), "{difference:?}");
    }

    fn blocks(&self) -> impl Iterator<Item = glam::Vec3> {
        let across = self.0.width() / 4;
        (0..across * (self.0.height() / 4)).map(move |block| {
            let pixel = |i: u32| self.0.get_pixel(block % across * 4 + i % 4, block / across * 4 + i / 4).0;
            (0..16).map(|i| glam::Vec3::from(pixel(i).map(f32::from))).sum::<glam::Vec3>() / 16.0
        })
    }
}

/// The 8-bit sRGB value of a linear one.
pub fn srgb(linear: f32) -> u8 {
    let linear = linear.clamp(0.0, 1.0);
    let encoded = if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
    (encoded * 255.0).round() as u8
}

#[track_caller]
pub fn assert_color(actual: [u8; 3], expected: [u8; 3], tolerance: u8) {
    let close = actual.iter().zip(expected).all(|(a, e)| a.abs_diff(e) <= tolerance);
    assert!(close, "{actual:?} is not within {tolerance} of {expected:?}");
}
