//! Reads the text that the player draws in a small window, by matching each cell against the font.

use super::Image;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

const SIZE: RasterHeight = RasterHeight::Size16;
const MARGIN: u32 = 4;

/// The lines of the panel in the top left corner, up to the first whose paper has another colour.
pub fn read_text(Image(image): &Image) -> String {
    let (width, height) = (get_raster_width(FontWeight::Regular, SIZE) as u32, SIZE.val() as u32);
    let paper = *image.get_pixel(0, 0);
    if paper.0 == [0; 3] {
        return String::new();
    }
    let columns = (0..image.width()).take_while(|&x| *image.get_pixel(x, 0) == paper).count() as u32 / width;
    let rows = (MARGIN..image.height()).take_while(|&y| *image.get_pixel(0, y) == paper).count() as u32 / height;
    let letter_at = |column: u32, row: u32| {
        let mismatch = |letter: &char| -> u32 {
            let ink = |i: u32| image.get_pixel(column * width + i % width, MARGIN + row * height + i / width)[1];
            let glyph = get_raster(*letter, FontWeight::Regular, SIZE).unwrap();
            (0..)
                .zip(glyph.pixels())
                .map(|(i, &coverage)| u32::from(ink(i).saturating_sub(paper[1]).abs_diff(coverage)).pow(2))
                .sum()
        };
        (' '..='~').min_by_key(mismatch).unwrap()
    };
    let line = |row| (1..columns).map(|column| letter_at(column, row)).collect::<String>().trim_end().to_owned();
    (0..rows).map(line).collect::<Vec<_>>().join("\n")
}
