//! Draws a built-in scene as any other pak is drawn, and compares it with the known picture.
//!
//! The scene is the golden pak `v1-zstd`. It has BC4, BC5 and BC7 textures, an environment, and three shadowed lights.

use crate::error::{Error, Result};
use crate::load::Follower;
use crate::options::Options;
use ash::vk;

const PAK: &[u8] = include_bytes!("scene.pak");
const KNOWN_PNG: &[u8] = include_bytes!("known.png");

/// Drivers disagree about single pixels, so images are compared in blocks of this side.
const BLOCK: usize = 4;
/// These are the bounds of the tests' image metric, with errors in levels of 255.
const MAX_MEAN_ERROR: f32 = 3.0;
const OUTLIER_ERROR: f32 = 16.0;
const MAX_OUTLIER_SHARE: f32 = 0.03;

/// Says how well the picture matches. `options` are the user's, which may choose the device or the way to upload.
pub fn check(options: Options) -> Result<String> {
    let (known, drawing_size) = decode(KNOWN_PNG)?;
    let folder = tempfile::tempdir().map_err(|error| Error::new(error).context("cannot make a temporary folder"))?;
    let (pak, drawn_path) = (folder.path().join("scene.pak"), folder.path().join("drawn.png"));
    std::fs::write(&pak, PAK).map_err(|error| Error::file("write", &pak, error))?;
    let options = Options {
        pak,
        camera: Some("main".into()),
        time: Some(1.0),
        drawing_size,
        screenshot: Some(drawn_path.clone()),
        multisample: Some(true),
        samples: None,
        ..options
    };
    let (follower, open) = Follower::open(&options.pak)?;
    crate::headless::run(&options, follower, open)?;
    let (drawn, _) = decode(&std::fs::read(&drawn_path).map_err(|error| Error::file("read", &drawn_path, error))?)?;

    let errors = block_errors(&drawn, &known, drawing_size.width as usize);
    let mean = errors.iter().sum::<f32>() / errors.len() as f32;
    let outliers = errors.iter().filter(|&&error| error > OUTLIER_ERROR).count() as f32 / errors.len() as f32;
    let figures = format!("mean error {mean:.2} of 255, {:.1}% of it far off", 100.0 * outliers);
    if mean <= MAX_MEAN_ERROR && outliers <= MAX_OUTLIER_SHARE {
        return Ok(format!("matches ({figures})"));
    }
    // The folder stays, so that the picture can go with the report.
    drop(folder.keep());
    Err(Error::new(format_args!("the test picture is wrong ({figures}); it is in {}", drawn_path.display())))
}

/// The bytes and the size of an 8-bit RGB image.
fn decode(png: &[u8]) -> Result<(Vec<u8>, vk::Extent2D)> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info().map_err(Error::new)?;
    let mut rgb = vec![0; reader.output_buffer_size().unwrap_or_default()];
    let frame = reader.next_frame(&mut rgb).map_err(Error::new)?;
    Ok((rgb, vk::Extent2D { width: frame.width, height: frame.height }))
}

/// For each block, the largest difference between the two images' means of a channel.
fn block_errors(a: &[u8], b: &[u8], width: usize) -> Vec<f32> {
    let across = width.div_ceil(BLOCK);
    let mut sums = vec![[0_i32; 3]; across * (a.len() / 3 / width).div_ceil(BLOCK)];
    for (index, (&a, &b)) in a.iter().zip(b).enumerate() {
        let (x, y) = (index / 3 % width, index / 3 / width);
        sums[y / BLOCK * across + x / BLOCK][index % 3] += i32::from(a) - i32::from(b);
    }
    sums.iter().map(|sum| sum.iter().fold(0, |most, it| it.abs().max(most)) as f32 / (BLOCK * BLOCK) as f32).collect()
}
