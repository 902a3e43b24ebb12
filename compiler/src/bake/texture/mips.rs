//! Halves images with a box filter, in linear floats, so that each level is rounded only once.

use glam::Vec4;
use rayon::prelude::*;

/// An image that can be read a row at a time, so that the largest level is never held as floats.
pub trait Rows: Sync {
    fn size(&self) -> (usize, usize);
    fn read_row(&self, y: usize, row: &mut [Vec4]);
}

pub struct Level {
    width: usize,
    texels: Vec<Vec4>,
}

impl Rows for Level {
    fn size(&self) -> (usize, usize) {
        (self.width, self.texels.len() / self.width)
    }

    fn read_row(&self, y: usize, row: &mut [Vec4]) {
        row.copy_from_slice(&self.texels[y * self.width..][..self.width]);
    }
}

impl Level {
    /// The next mip level, unless `source` is the last. Weighing by alpha keeps hidden colours from showing.
    pub fn half_of(source: &impl Rows, weigh_by_alpha: bool) -> Option<Self> {
        // So that a wholly clear area still has a colour.
        const MIN_WEIGHT: f32 = 1e-4;
        let (source_width, source_height) = Some(source.size()).filter(|&size| size != (1, 1))?;
        let (width, height) = ((source_width / 2).max(1), (source_height / 2).max(1));
        let mut texels = vec![Vec4::ZERO; width * height];
        let new_row = || vec![Vec4::ZERO; source_width];
        texels.par_chunks_mut(width).enumerate().with_min_len(8).for_each_init(new_row, |row, (y, out)| {
            for (source_y, share) in overlaps(y, height, source_height) {
                source.read_row(source_y, row);
                if weigh_by_alpha {
                    row.iter_mut().for_each(|texel| *texel = texel.with_w(1.0) * (texel.w + MIN_WEIGHT));
                }
                add_halved(row, share, out);
            }
            if weigh_by_alpha {
                out.iter_mut().for_each(|texel| *texel = (*texel / texel.w).with_w(texel.w - MIN_WEIGHT));
            }
        });
        Some(Self { width, texels })
    }
}

fn add_halved(row: &[Vec4], share: f32, out: &mut [Vec4]) {
    let width = out.len();
    if row.len() == 2 * width {
        out.iter_mut()
            .zip(row.as_chunks().0)
            .for_each(|(texel, [left, right])| *texel += (left + right) * (0.5 * share));
    } else {
        for (x, texel) in out.iter_mut().enumerate() {
            *texel += overlaps(x, width, row.len()).map(|(source_x, part)| row[source_x] * part).sum::<Vec4>() * share;
        }
    }
}

/// The source texels under one of `count`, each with the share of it that it covers.
pub fn overlaps(index: usize, count: usize, source_count: usize) -> impl Iterator<Item = (usize, f32)> + Clone {
    // The span is measured in units that make both sizes of texel whole.
    let (start, end) = (index * source_count, (index + 1) * source_count);
    let covered = move |source: usize| end.min((source + 1) * count) - start.max(source * count);
    (start / count..end.div_ceil(count)).map(move |source| (source, covered(source) as f32 / source_count as f32))
}
