//! The images of a still: the sum of its samples so far, the sum before that, and the picture of their mean.

use super::pipelines::Variant;
use super::read_back::{read_back, whole};
use super::recorder::Recorder;
use super::screenshot::Radiance;
use super::targets::{COLOR_FORMAT, RADIANCE_FORMAT};
use crate::error::{Error, Result};
use crate::gpu::{Buffer, Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Owned, Usage, color_layer};
use crate::scene::{Bindings, Sampling, Set};
use ash::vk::{self, AttachmentLoadOp as Load, ImageUsageFlags as Use};
use s72_shaders::{MATERIAL_IMAGES, Material};
use std::sync::Arc;

pub struct Accumulator {
    /// A copy source between frames.
    pub picture: Image,
    /// Each sample reads one and writes the other, the first sample the first. They are sampled between frames.
    sums: [Image; 2],
    depth: Image,
    /// For reading those two.
    sets: [vk::DescriptorSet; 2],
    _pool: Owned<vk::DescriptorPool>,
    /// Lavapipe crashes on a set with any binding left empty.
    _unread: Buffer,
}

impl Accumulator {
    pub fn bytes(extent: vk::Extent2D) -> u64 {
        (u64::from(extent.width) * u64::from(extent.height)).saturating_mul(4 + 16 + 16 + 4)
    }

    pub fn new(bindings: &Bindings, extent: vk::Extent2D) -> Result<Self> {
        let gpu = &bindings.gpu;
        if !gpu.blends(RADIANCE_FORMAT) {
            let name = gpu.name();
            return Err(Error::new(format_args!(
                "{name} cannot blend 32-bit floats, which stills and radiance files need"
            )));
        }
        let image = |format, usage| {
            Image::new(gpu, ImageShape::plain(format, extent.width, extent.height), usage, Memory::Device)
        };
        let sum =
            || image(RADIANCE_FORMAT, Use::COLOR_ATTACHMENT | Use::SAMPLED | Use::TRANSFER_SRC | Use::TRANSFER_DST);
        let sums = [sum()?, sum()?];
        Commands::run(gpu, |commands| {
            commands.image_barriers(&sums.each_ref().map(|sum| Usage::NOTHING.then(Usage::SAMPLED, sum)))
        })?;
        let (pool, sets) = bindings.allocate(Set::Material, 2)?;
        let unread =
            Buffer::new(gpu, size_of::<Material>() as u64, vk::BufferUsageFlags::UNIFORM_BUFFER, Memory::Device)?;
        for (&set, source) in sets.iter().zip(&sums) {
            // SAFETY: the set is new, and is dropped with the images and the buffer.
            unsafe {
                bindings.write::<Material>(
                    set,
                    (&unread, 0),
                    &[source; MATERIAL_IMAGES],
                    &[Sampling::Bilinear; MATERIAL_IMAGES],
                )?
            };
        }
        Ok(Self {
            picture: image(COLOR_FORMAT, Use::COLOR_ATTACHMENT | Use::TRANSFER_SRC | Use::TRANSFER_DST)?,
            depth: image(DEPTH_FORMAT, Use::DEPTH_STENCIL_ATTACHMENT)?,
            sums,
            sets: [sets[0], sets[1]],
            _pool: pool,
            _unread: unread,
        })
    }

    /// What the sample of this index adds itself to.
    pub fn sum_before(&self, index: u32) -> &Image {
        &self.sums[1 - index as usize % 2]
    }

    /// Lets `record` draw the sample of this index, which writes all of its viewport if it `has_sky`.
    pub fn render(
        &self,
        commands: &Commands,
        index: u32,
        has_sky: bool,
        record: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let (earlier, sum) = (self.sum_before(index), self.sum_before(index + 1));
        let (mut before, mut load) = (Usage::SAMPLED, if index < 2 { Load::CLEAR } else { Load::LOAD });
        // Where nothing is drawn, the sum has to be carried over.
        if !has_sky && index > 0 {
            commands.image_barriers(&[before.then(Usage::COPY_SOURCE, earlier), before.then(Usage::COPY_TARGET, sum)]);
            copy(commands, earlier, sum);
            commands.image_barriers(&[Usage::COPY_SOURCE.then(Usage::SAMPLED, earlier)]);
            (before, load) = (Usage::COPY_TARGET, Load::LOAD);
        }
        commands.image_barriers(&[
            before.then(Usage::COLOR_TARGET, sum),
            Usage::DEPTH_TARGET.discarded().then(Usage::DEPTH_TARGET, &self.depth),
        ]);
        let depth =
            attachment(&self.depth, Usage::DEPTH_TARGET, Load::CLEAR).store_op(vk::AttachmentStoreOp::DONT_CARE);
        commands.render(self.pass(&[attachment(sum, Usage::COLOR_TARGET, load)]).depth_attachment(&depth), record)?;
        commands.image_barriers(&[Usage::COLOR_TARGET.then(Usage::SAMPLED, sum)]);
        Ok(())
    }

    /// Draws the picture, with a pipeline and up to the sample of an index, over black or over a `frame` that is a copy source of its shape.
    pub fn resolve(
        &self,
        commands: &Commands,
        recorder: &mut Recorder,
        (resolve, index): (Variant, u32),
        frame: Option<&Image>,
    ) -> Result<()> {
        let (mut before, mut load) = (Usage::COPY_SOURCE.discarded(), Load::CLEAR);
        if let Some(frame) = frame {
            commands.image_barriers(&[before.then(Usage::COPY_TARGET, &self.picture)]);
            copy(commands, frame, &self.picture);
            (before, load) = (Usage::COPY_TARGET, Load::LOAD);
        }
        commands.image_barriers(&[before.then(Usage::COLOR_TARGET, &self.picture)]);
        let black = vk::ClearValue { color: vk::ClearColorValue { float32: [0.0, 0.0, 0.0, 1.0] } };
        let colors = [attachment(&self.picture, Usage::COLOR_TARGET, load).clear_value(black)];
        commands.render(self.pass(&colors), || {
            recorder.draw_image(resolve, self.sets[index as usize % 2], self.extent())
        })?;
        commands.image_barriers(&[Usage::COLOR_TARGET.then(Usage::COPY_SOURCE, &self.picture)]);
        Ok(())
    }

    /// Of the `count` samples that have been submitted.
    pub fn mean(&self, gpu: &Arc<Gpu>, count: u32) -> Result<Radiance> {
        let sum = self.sum_before(count);
        let change = |from: Usage, to| Commands::run(gpu, |commands| commands.image_barriers(&[from.then(to, sum)]));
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

/// It is cleared to zero if at all, and is stored.
fn attachment(image: &Image, usage: Usage, load: Load) -> vk::RenderingAttachmentInfo<'static> {
    vk::RenderingAttachmentInfo::default().image_view(*image.view).image_layout(usage.layout).load_op(load)
}

/// From a copy source to a copy target of the same shape.
fn copy(commands: &Commands, source: &Image, target: &Image) {
    let (layer, from, to) = (color_layer(0, 0), Usage::COPY_SOURCE.layout, Usage::COPY_TARGET.layout);
    let region =
        vk::ImageCopy::default().src_subresource(layer).dst_subresource(layer).extent(source.shape.extent().into());
    // SAFETY: the images are in these layouts, and the region is all of each.
    unsafe { commands.gpu.device.cmd_copy_image(commands.buffer, *source.handle, from, *target.handle, to, &[region]) };
}
