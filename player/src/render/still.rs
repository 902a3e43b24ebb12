//! Draws stills and radiance files, as a sum of frames. It owns all that only they need, so that all can be freed at once.

use super::accumulator::Accumulator;
use super::method::Sample;
use super::shadows::{AtlasLayout, ShadowAtlas};
use crate::error::{Error, Result};
use crate::gpu::{Gpu, Image};
use ash::vk;
use s72_pak::Tables;
use std::sync::Arc;

#[derive(Default)]
pub struct StillRenderer {
    /// Stills have shadow maps of their own, so that the frame after one finds its maps as they were.
    pub atlas: ShadowAtlas,
    accumulator: Option<Accumulator>,
    /// Whether the still is newer than the last real-time frame, and so is the picture to show.
    pub is_shown: bool,
}

impl StillRenderer {
    /// The bytes that the images and the shadow atlas of a still would take.
    pub fn bytes(tables: &Tables, extent: vk::Extent2D) -> u64 {
        Accumulator::bytes(extent).saturating_add(AtlasLayout::for_stills(tables, extent.height).bytes())
    }

    pub fn has_images(&self, extent: vk::Extent2D) -> bool {
        self.accumulator.as_ref().is_some_and(|accumulator| accumulator.extent() == extent)
    }

    /// Whether the scene has grown so close to the still that it may soon want that memory.
    pub fn is_crowded(&self, gpu: &Gpu) -> bool {
        let bytes = |accumulator: &Accumulator| Accumulator::bytes(accumulator.extent()) + self.atlas.layout.bytes();
        self.accumulator.as_ref().is_some_and(|accumulator| bytes(accumulator) > gpu.heaps.unused_room())
    }

    /// Makes the images for this size, unless it has them.
    pub fn fit(&mut self, gpu: &Arc<Gpu>, extent: vk::Extent2D) -> Result<()> {
        if !self.has_images(extent) {
            self.free_images(gpu)?;
            self.accumulator = Some(Accumulator::new(gpu, extent)?);
        }
        Ok(())
    }

    pub fn free(&mut self, gpu: &Gpu) -> Result<()> {
        self.atlas = ShadowAtlas::default();
        self.free_images(gpu)
    }

    fn free_images(&mut self, gpu: &Gpu) -> Result<()> {
        if self.accumulator.is_some() {
            // The window may still be copying the picture.
            gpu.wait_idle()?;
        }
        (self.accumulator, self.is_shown) = (None, false);
        Ok(())
    }

    /// Returns what a sample's shaders read: the atlas, and the sums before and after that sample.
    pub fn inputs(&mut self, Sample(index): Sample) -> (&mut ShadowAtlas, Option<[&Image; 2]>) {
        (&mut self.atlas, self.accumulator.as_ref().map(|it| [it.sum_before(index), it.sum_before(index + 1)]))
    }

    pub fn accumulator(&self) -> Result<&Accumulator> {
        self.accumulator.as_ref().ok_or_else(|| Error::new("no radiance has been drawn yet"))
    }
}
