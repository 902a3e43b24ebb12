//! The images that a frame is drawn into.

use super::read_back::read_back;
use crate::error::Result;
use crate::gpu::{Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Usage, color_layer};
use ash::vk::{self, ImageUsageFlags as Use};
use std::sync::Arc;

/// What most windows have, so that presenting is a plain copy. Samples resolve in linear light.
pub const COLOR_FORMAT: vk::Format = vk::Format::B8G8R8A8_SRGB;
/// Half floats would clip a sun, and lose the later samples of a sum.
pub const RADIANCE_FORMAT: vk::Format = vk::Format::R32G32B32A32_SFLOAT;

pub struct Targets {
    /// A copy source between frames.
    pub frame: Image,
    multisampled: Option<Image>,
    depth: Image,
    /// One sample of the depth, if that is to be read. A copy source between frames.
    kept_depth: Option<Image>,
}

impl Targets {
    /// About what they take, together with three images of a window.
    pub fn bytes(extent: vk::Extent2D, samples: vk::SampleCountFlags) -> u64 {
        let samples = u64::from(samples.as_raw());
        let (depth, multisampled, frame, window) = (samples, if samples > 1 { samples } else { 0 }, 1, 3);
        (u64::from(extent.width) * u64::from(extent.height)).saturating_mul(4 * (depth + multisampled + frame + window))
    }

    pub fn new(gpu: &Arc<Gpu>, extent: vk::Extent2D, samples: vk::SampleCountFlags) -> Result<Self> {
        let image = |format, samples, usage| {
            Image::new(
                gpu,
                ImageShape { samples, ..ImageShape::plain(format, extent.width, extent.height) },
                usage,
                Memory::Device,
            )
        };
        Ok(Self {
            frame: image(COLOR_FORMAT, vk::SampleCountFlags::TYPE_1, Use::COLOR_ATTACHMENT | Use::TRANSFER_SRC)?,
            multisampled: (samples != vk::SampleCountFlags::TYPE_1)
                .then(|| image(COLOR_FORMAT, samples, Use::COLOR_ATTACHMENT))
                .transpose()?,
            depth: image(DEPTH_FORMAT, samples, Use::DEPTH_STENCIL_ATTACHMENT)?,
            kept_depth: None,
        })
    }

    pub fn keeping_depth(self, gpu: &Arc<Gpu>) -> Result<Self> {
        let shape = ImageShape { samples: vk::SampleCountFlags::TYPE_1, ..self.depth.shape };
        let kept_depth = Image::new(gpu, shape, Use::DEPTH_STENCIL_ATTACHMENT | Use::TRANSFER_SRC, Memory::Device)?;
        Ok(Self { kept_depth: Some(kept_depth), ..self })
    }

    /// Clears to black and to the far plane, and lets `record` draw.
    pub fn render(&self, commands: &Commands, record: impl FnOnce() -> Result<()>) -> Result<()> {
        let mut barriers = vec![
            Usage::COPY_SOURCE.discarded().then(Usage::COLOR_TARGET, &self.frame),
            Usage::DEPTH_TARGET.discarded().then(Usage::DEPTH_TARGET, &self.depth),
        ];
        let cleared = |image: &Image, usage: Usage, store| {
            vk::RenderingAttachmentInfo::default()
                .image_view(*image.view)
                .image_layout(usage.layout)
                .load_op(vk::AttachmentLoadOp::CLEAR)
                .store_op(store)
        };
        let color = match &self.multisampled {
            None => cleared(&self.frame, Usage::COLOR_TARGET, vk::AttachmentStoreOp::STORE),
            Some(multisampled) => {
                barriers.push(Usage::COLOR_TARGET.discarded().then(Usage::COLOR_TARGET, multisampled));
                cleared(multisampled, Usage::COLOR_TARGET, vk::AttachmentStoreOp::DONT_CARE)
                    .resolve_mode(vk::ResolveModeFlags::AVERAGE)
                    .resolve_image_view(*self.frame.view)
                    .resolve_image_layout(Usage::COLOR_TARGET.layout)
            }
        };
        let colors =
            [color.clear_value(vk::ClearValue { color: vk::ClearColorValue { float32: [0.0, 0.0, 0.0, 1.0] } })];
        let depth = cleared(&self.depth, Usage::DEPTH_TARGET, vk::AttachmentStoreOp::DONT_CARE);
        let depth = match &self.kept_depth {
            None => depth,
            Some(kept) if self.multisampled.is_none() => {
                cleared(kept, Usage::DEPTH_TARGET, vk::AttachmentStoreOp::STORE)
            }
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
        commands.render(info, record)?;
        commands.image_barriers(&[Usage::COLOR_TARGET.then(Usage::COPY_SOURCE, &self.frame)]);
        if let Some(kept) = &self.kept_depth {
            commands.image_barriers(&[Usage::DEPTH_KEPT.then(Usage::COPY_SOURCE, kept)]);
        }
        Ok(())
    }

    /// In the last frame submitted. It is 0 where nothing solid was drawn, or if the depth is not kept.
    pub fn depth_at(&self, gpu: &Arc<Gpu>, pixel: glam::UVec2) -> Result<f32> {
        let Some(kept) = &self.kept_depth else { return Ok(0.0) };
        let region = vk::BufferImageCopy::default()
            .image_subresource(color_layer(0, 0).aspect_mask(vk::ImageAspectFlags::DEPTH))
            .image_offset(vk::Offset3D { x: pixel.x as i32, y: pixel.y as i32, z: 0 })
            .image_extent(vk::Extent3D { width: 1, height: 1, depth: 1 });
        read_back(gpu, kept, region, |depths: &[f32]| depths[0])
    }
}
