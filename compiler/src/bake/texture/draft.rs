//! A smaller, uncompressed likeness of a large texture, to show while the texture itself is baked.

use super::mips::Rows;
use glam::Vec4;

/// A texture with no more texels than this is finished about as soon as it could be drafted.
const MAX_UNDRAFTED: usize = 256 * 256;
const MAX_SIDE: usize = 512;

/// Every `step`th row of an image, with each run of `step` texels averaged. The other rows are never converted.
pub struct Thinned<'a, Source> {
    source: &'a Source,
    step: usize,
}

impl<'a, Source: Rows> Thinned<'a, Source> {
    /// `None` if the image is too small to need a draft.
    pub fn new(source: &'a Source) -> Option<Self> {
        let (width, height) = source.size();
        (width * height > MAX_UNDRAFTED).then(|| Self { source, step: width.max(height).div_ceil(MAX_SIDE).max(2) })
    }
}

impl<Source: Rows> Rows for Thinned<'_, Source> {
    fn size(&self) -> (usize, usize) {
        let (width, height) = self.source.size();
        (width.div_ceil(self.step), height.div_ceil(self.step))
    }

    fn read_row(&self, y: usize, row: &mut [Vec4]) {
        let (width, height) = self.source.size();
        let mut whole = vec![Vec4::ZERO; width];
        self.source.read_row((y * self.step + self.step / 2).min(height - 1), &mut whole);
        for (texel, run) in row.iter_mut().zip(whole.chunks(self.step)) {
            *texel = run.iter().sum::<Vec4>() / run.len() as f32;
        }
    }
}
