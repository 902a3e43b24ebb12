//! The corpus's path-traced pictures of rooms.

use crate::Image;
use std::path::{Path, PathBuf};

/// A row of `lighting/views.tsv`.
pub struct LightingView {
    pub name: String,
    pub scene: PathBuf,
    pub environment: Option<PathBuf>,
    pub camera: String,
    pub time: f64,
    pub exposure: f64,
    /// The largest mean error of a still, in levels.
    pub limit: f32,
    reference: Image,
}

impl LightingView {
    pub const SIZE: [u32; 2] = [256, 144];

    pub fn all(folder: &Path) -> Vec<Self> {
        let view = |row: &str| {
            let [picture, scene, environment, camera, time, exposure, _, limit] = Vec::from_iter(row.split('\t'))[..]
            else {
                panic!("{row}")
            };
            Self {
                name: picture.trim_end_matches(".png").into(),
                scene: folder.join(scene),
                environment: (!environment.is_empty()).then(|| folder.join(environment)),
                camera: camera.into(),
                time: time.parse().unwrap(),
                exposure: exposure.parse().unwrap(),
                limit: limit.parse().unwrap(),
                reference: Image::open(folder.join(picture)),
            }
        };
        std::fs::read_to_string(folder.join("views.tsv")).unwrap().lines().skip(1).map(view).collect()
    }

    /// By the image metric. For a picture that should be black, it is the mean of each pixel's largest channel.
    pub fn error_of(&self, drawn: &Image) -> f32 {
        if self.reference.share(|pixel| pixel != [0; 3]) > 0.0 {
            return drawn.difference(&self.reference).mean;
        }
        let largest = drawn.0.pixels().map(|pixel| f32::from(pixel.0.into_iter().fold(0, u8::max)));
        largest.sum::<f32>() / drawn.0.pixels().len() as f32
    }
}
