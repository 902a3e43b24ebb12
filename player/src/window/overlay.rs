//! Text in the window's top left corner. It is laid over a frame only as that is presented, so no screenshot has it.

use crate::error::Result;
use crate::gpu::{Bitmap, Gpu};
use ash::vk;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};
use std::sync::Arc;

const INK: [u8; 3] = [255; 3];
/// A long message must leave room for the scene, and for what follows it.
const MAX_LINES_PER_PARAGRAPH: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub enum Tone {
    Plain,
    Error,
}

impl Tone {
    /// The colour behind the text, in sRGB.
    fn paper(self) -> [u8; 3] {
        match self {
            Self::Plain => [40, 40, 40],
            Self::Error => [140, 24, 24],
        }
    }
}

/// Everything that the image depends on.
#[derive(Default, PartialEq)]
pub struct Text {
    pub messages: Vec<(Tone, String)>,
    pub window: vk::Extent2D,
    /// Physical pixels to a logical one.
    pub scale: f64,
}

#[derive(Default)]
pub struct Overlay {
    text: Text,
    image: Option<Arc<Bitmap>>,
}

impl Overlay {
    pub fn shows(&self, messages: &[(Tone, String)]) -> bool {
        self.text.messages == messages
    }

    /// Returns `text` as an image that is no larger than the window, or `None` if it is empty.
    pub fn image(&mut self, gpu: &Arc<Gpu>, text: Text) -> Result<Option<Arc<Bitmap>>> {
        if text != self.text {
            // The swapchain holds the old image for as long as it copies from it.
            let bitmap = rasterize(&text).map(|(width, pixels)| Bitmap::new(gpu, "overlay", width, &pixels));
            (self.image, self.text) = (bitmap.transpose()?.map(Arc::new), text);
        }
        Ok(self.image.clone())
    }
}

/// Returns the image's width and its pixels.
fn rasterize(text: &Text) -> Option<(u32, Vec<[u8; 4]>)> {
    let (window_width, window_height) = (text.window.width as usize, text.window.height as usize);
    // The largest that the display's density calls for, and at which a line of 80 characters fits.
    let suits = |&size: &RasterHeight| {
        size.val() as f64 <= 22.0 * text.scale && 82 * get_raster_width(FontWeight::Regular, size) <= window_width
    };
    let size = [RasterHeight::Size32, RasterHeight::Size20].into_iter().find(suits).unwrap_or(RasterHeight::Size16);
    let (advance, line_height) = (get_raster_width(FontWeight::Regular, size), size.val());
    let columns = (window_width / advance).saturating_sub(2).max(1);
    let paragraphs = text.messages.iter().flat_map(|(tone, message)| message.lines().map(|it| (*tone, it)));
    let lines: Vec<_> =
        paragraphs.flat_map(|(tone, it)| wrap(it, columns).into_iter().map(move |line| (tone, line))).collect();

    let margin = line_height / 4;
    let width = ((lines.iter().map(|(_, line)| line.len()).max()? + 2) * advance).min(window_width);
    let height = (lines.len() * line_height + 2 * margin).min(window_height);
    let mut pixels = Vec::with_capacity(width * height);
    for y in 0..height {
        let (tone, line) = &lines[(y.saturating_sub(margin) / line_height).min(lines.len() - 1)];
        let mut coverage = vec![0; advance];
        if (margin..margin + lines.len() * line_height).contains(&y) {
            let glyph = |letter| get_raster(letter, FontWeight::Regular, size);
            let glyphs = line.iter().filter_map(|&letter| glyph(letter).or_else(|| glyph('?')));
            coverage
                .extend(glyphs.flat_map(|glyph| &glyph.pixels()[(y - margin) % line_height * advance..][..advance]));
        }
        coverage.resize(width, 0);
        pixels.extend(coverage.into_iter().map(|coverage| blend(tone.paper(), coverage)));
    }
    Some((width as u32, pixels))
}

fn blend(paper: [u8; 3], coverage: u8) -> [u8; 4] {
    let mix = |i: usize| paper[i] + (u16::from(INK[i] - paper[i]) * u16::from(coverage) / 255) as u8;
    [mix(0), mix(1), mix(2), 255]
}

/// Breaks at spaces where it can.
fn wrap(paragraph: &str, columns: usize) -> Vec<Vec<char>> {
    let letters: Vec<char> = paragraph.chars().collect();
    let (mut rest, mut lines) = (&letters[..], Vec::new());
    while !rest.is_empty() && lines.len() < MAX_LINES_PER_PARAGRAPH {
        let last_space = |window: &[char]| window.iter().rposition(|&letter| letter == ' ').filter(|&at| at > 0);
        let end = rest.get(..=columns).map_or(rest.len(), |window| last_space(window).unwrap_or(columns));
        lines.push(rest[..end].to_vec());
        rest = rest[end..].strip_prefix(&[' ']).unwrap_or(&rest[end..]);
    }
    lines
}
