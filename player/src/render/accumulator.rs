//! The images of a still: the sum of its samples so far, the sum before that, and the picture of their mean.

use super::read_back::{read_back, whole};
use super::screenshot::Radiance;
use super::targets::{COLOR_FORMAT, RADIANCE_FORMAT};
use crate::error::{Error, Result};
use crate::gpu::{Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Record, Usage};
use ash::vk::{self, AttachmentLoadOp as Load, ImageUsageFlags as Use};
use std::sync::Arc;

pub struct Accumulator {
    /// The tone-mapped mean, which is a copy source between frames.
    pub picture: Image,
    /// Each sample reads one and writes the other, the first sample the first. They are sampled between frames.
    sums: [Image; 2],
    depth: Image,
}

impl Accumulator {
    pub fn bytes(extent: vk::Extent2D) -> u64 {
        (u64::from(extent.width) * u64::from(extent.height)).saturating_mul(4 + 16 + 16 + 4)
    }

    pub fn new(gpu: &Arc<Gpu>, extent: vk::Extent2D) -> Result<Self> {
        if !gpu.blends(RADIANCE_FORMAT) {
            let name = gpu.name();
            return Err(Error::new(format!("{name} cannot blend 32-bit floats, which stills and radiance files need")));
        }
        let image = |name, format, usage| {
            Image::new(gpu, name, ImageShape::plain(format, extent.width, extent.height), usage, Memory::Device)
        };
        let color = Use::COLOR_ATTACHMENT | Use::TRANSFER_SRC | Use::TRANSFER_DST;
        let sum = || image("sum of samples", RADIANCE_FORMAT, color | Use::SAMPLED);
        let sums = [sum()?, sum()?];
        let barriers = sums.each_ref().map(|sum| Usage::NOTHING.then(Usage::SAMPLED, sum));
        Commands::run(gpu, "ready sums", |commands| commands.image_barriers(&barriers))?;
        let picture = image("still", COLOR_FORMAT, color)?;
        Ok(Self { picture, sums, depth: image("depth of sample", DEPTH_FORMAT, Use::DEPTH_STENCIL_ATTACHMENT)? })
    }

    /// What the sample of this index adds itself to.
    pub fn sum_before(&self, index: u32) -> &Image {
        &self.sums[1 - index as usize % 2]
    }

    /// Lets `record` draw the sample of this index, which writes all of its viewport if it `has_sky`.
    pub fn render(&self, commands: &Commands, index: u32, has_sky: bool, record: impl Record) -> Result<()> {
        let (earlier, sum) = (self.sum_before(index), self.sum_before(index + 1));
        let (mut before, mut load) = (Usage::SAMPLED, if index < 2 { Load::CLEAR } else { Load::LOAD });
        // Where nothing is drawn, the sum has to be carried over.
        if !has_sky && index > 0 {
            commands.image_barriers(&[before.then(Usage::COPY_SOURCE, earlier), before.then(Usage::COPY_TARGET, sum)]);
            commands.copy(earlier, *sum.handle);
            commands.image_barriers(&[Usage::COPY_SOURCE.then(Usage::SAMPLED, earlier)]);
            (before, load) = (Usage::COPY_TARGET, Load::LOAD);
        }
        commands.image_barriers(&[
            before.then(Usage::COLOR_TARGET, sum),
            Usage::DEPTH_TARGET.discarded().then(Usage::DEPTH_TARGET, &self.depth),
        ]);
        let colors = [Usage::COLOR_TARGET.attachment(sum, load)];
        let depth = Usage::DEPTH_TARGET.attachment(&self.depth, Load::CLEAR).store_op(vk::AttachmentStoreOp::DONT_CARE);
        commands.render(c"camera, adding to the sum", self.pass(&colors).depth_attachment(&depth), record)?;
        commands.image_barriers(&[Usage::COLOR_TARGET.then(Usage::SAMPLED, sum)]);
        Ok(())
    }

    /// Lets `record` draw the picture, over black or over a `frame` that is a copy source, if it has the same shape.
    pub fn resolve(&self, commands: &Commands, frame: Option<&Image>, record: impl Record) -> Result<()> {
        let (mut before, mut load) = (Usage::COPY_SOURCE.discarded(), Load::CLEAR);
        if let Some(frame) = frame.filter(|frame| frame.shape == self.picture.shape) {
            commands.image_barriers(&[before.then(Usage::COPY_TARGET, &self.picture)]);
            commands.copy(frame, *self.picture.handle);
            (before, load) = (Usage::COPY_TARGET, Load::LOAD);
        }
        commands.image_barriers(&[before.then(Usage::COLOR_TARGET, &self.picture)]);
        commands.render(c"resolve still", self.pass(&[Usage::COLOR_TARGET.attachment(&self.picture, load)]), record)?;
        commands.image_barriers(&[Usage::COLOR_TARGET.then(Usage::COPY_SOURCE, &self.picture)]);
        Ok(())
    }

    /// Reads the mean of the `count` samples that have been submitted.
    pub fn mean(&self, gpu: &Arc<Gpu>, count: u32) -> Result<Radiance> {
        let sum = self.sum_before(count);
        let change = |from: Usage, to| Commands::run(gpu, "read-back", |it| it.image_barriers(&[from.then(to, sum)]));
        let average =
            |sums: &[[f32; 4]]| sums.iter().flat_map(|&[r, g, b, _]| [r, g, b].map(|sum| sum / count as f32)).collect();
        change(Usage::SAMPLED, Usage::COPY_SOURCE)?;
        let mean = read_back(gpu, sum, whole(sum), average);
        change(Usage::COPY_SOURCE, Usage::SAMPLED)?;
        let vk::Extent2D { width, height } = self.extent();
        Ok(Radiance(image::Rgb32FImage::from_raw(width, height, mean?).expect("it has a texel for each pixel")))
    }

    pub fn extent(&self) -> vk::Extent2D {
        self.picture.shape.extent()
    }

    fn pass<'a>(&self, colors: &'a [vk::RenderingAttachmentInfo]) -> vk::RenderingInfo<'a> {
        vk::RenderingInfo::default().render_area(self.extent().into()).color_attachments(colors)
    }
}
