//! The images that a frame is drawn into.

use super::read_back::read_back;
use crate::error::Result;
use crate::gpu::{Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Record, Usage, color_layer};
use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, ImageUsageFlags as Use};
use std::sync::Arc;

/// Most windows have this format, so presenting is a plain copy. Samples resolve in linear light.
pub const COLOR_FORMAT: vk::Format = vk::Format::B8G8R8A8_SRGB;
/// Half floats would clip a sun, and lose the later samples of a sum.
pub const RADIANCE_FORMAT: vk::Format = vk::Format::R32G32B32A32_SFLOAT;

pub struct Targets {
    /// The picture, which is a copy source between frames.
    pub frame: Image,
    multisampled: Option<Image>,
    depth: Image,
    /// One sample of the depth, if that is to be read. A copy source between frames.
    kept_depth: Option<Image>,
}

impl Targets {
    /// About the bytes that the targets take, together with three images of a window.
    pub fn bytes(extent: vk::Extent2D, samples: vk::SampleCountFlags) -> u64 {
        let samples = u64::from(samples.as_raw());
        let (depth, multisampled, frame, window) = (samples, if samples > 1 { samples } else { 0 }, 1, 3);
        (u64::from(extent.width) * u64::from(extent.height)).saturating_mul(4 * (depth + multisampled + frame + window))
    }

    /// With `keeps_depth`, [`Targets::depth_at`] can read a frame's depth.
    pub fn new(gpu: &Arc<Gpu>, extent: vk::Extent2D, samples: vk::SampleCountFlags, keeps_depth: bool) -> Result<Self> {
        let image = |name, format, samples, usage| {
            let shape = ImageShape { samples, ..ImageShape::plain(format, extent.width, extent.height) };
            Image::new(gpu, name, shape, usage, Memory::Device)
        };
        let (one, color, depth) = (vk::SampleCountFlags::TYPE_1, Use::COLOR_ATTACHMENT, Use::DEPTH_STENCIL_ATTACHMENT);
        let kept_depth = || image("kept depth", DEPTH_FORMAT, one, depth | Use::TRANSFER_SRC);
        Ok(Self {
            frame: image("frame", COLOR_FORMAT, one, color | Use::TRANSFER_SRC)?,
            multisampled: (samples != one).then(|| image("multisampled", COLOR_FORMAT, samples, color)).transpose()?,
            depth: image("depth", DEPTH_FORMAT, samples, depth)?,
            kept_depth: keeps_depth.then(kept_depth).transpose()?,
        })
    }

    /// Clears to black and to the far plane, and lets `record` draw.
    pub fn render(&self, commands: &Commands, record: impl Record) -> Result<()> {
        let mut barriers = vec![
            Usage::COPY_SOURCE.discarded().then(Usage::COLOR_TARGET, &self.frame),
            Usage::DEPTH_TARGET.discarded().then(Usage::DEPTH_TARGET, &self.depth),
        ];
        let cleared = |image: &Image, usage: Usage, store| usage.attachment(image, Load::CLEAR).store_op(store);
        let color = match &self.multisampled {
            None => cleared(&self.frame, Usage::COLOR_TARGET, Store::STORE),
            Some(multisampled) => {
                barriers.push(Usage::COLOR_TARGET.discarded().then(Usage::COLOR_TARGET, multisampled));
                cleared(multisampled, Usage::COLOR_TARGET, Store::DONT_CARE)
                    .resolve_mode(vk::ResolveModeFlags::AVERAGE)
                    .resolve_image_view(*self.frame.view)
                    .resolve_image_layout(Usage::COLOR_TARGET.layout)
            }
        };
        let colors = [color];
        let depth = cleared(&self.depth, Usage::DEPTH_TARGET, Store::DONT_CARE);
        let depth = match &self.kept_depth {
            None => depth,
            Some(kept) if self.multisampled.is_none() => cleared(kept, Usage::DEPTH_TARGET, Store::STORE),
            Some(kept) => depth
                .resolve_mode(vk::ResolveModeFlags::SAMPLE_ZERO)
                .resolve_image_view(*kept.view)
                .resolve_image_layout(Usage::DEPTH_KEPT.layout),
        };
        barriers
            .extend(self.kept_depth.iter().map(|kept| Usage::COPY_SOURCE.discarded().then(Usage::DEPTH_KEPT, kept)));
        let info = vk::RenderingInfo::default()
            .render_area(self.frame.shape.extent().into())
            .color_attachments(&colors)
            .depth_attachment(&depth);
        commands.image_barriers(&barriers);
        commands.render(c"camera", info, record)?;
        commands.image_barriers(&[Usage::COLOR_TARGET.then(Usage::COPY_SOURCE, &self.frame)]);
        if let Some(kept) = &self.kept_depth {
            commands.image_barriers(&[Usage::DEPTH_KEPT.then(Usage::COPY_SOURCE, kept)]);
        }
        Ok(())
    }

    /// Reads one pixel's depth in the last frame submitted. It is 0 where nothing solid was drawn, or if the depth is not kept.
    pub fn depth_at(&self, gpu: &Arc<Gpu>, pixel: glam::UVec2) -> Result<f32> {
        let Some(kept) = &self.kept_depth else { return Ok(0.0) };
        let region = vk::BufferImageCopy::default()
            .image_subresource(color_layer(0, 0).aspect_mask(vk::ImageAspectFlags::DEPTH))
            .image_offset(vk::Offset3D { x: pixel.x as i32, y: pixel.y as i32, z: 0 })
            .image_extent(vk::Extent3D { width: 1, height: 1, depth: 1 });
        read_back(gpu, kept, region, |depths: &[f32]| depths[0])
    }
}
