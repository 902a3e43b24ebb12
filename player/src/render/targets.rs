//! The images that a frame is drawn into.

use super::screenshot::Screenshot;
use crate::error::Result;
use crate::gpu::{Buffer, Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Usage, color_layer};
use ash::vk::{self, ImageUsageFlags as Use};
use std::sync::Arc;

/// What most windows have, so that presenting is a plain copy. Samples resolve in linear light.
pub const COLOR_FORMAT: vk::Format = vk::Format::B8G8R8A8_SRGB;

pub struct Targets {
    /// A copy source between frames.
    pub frame: Image,
    multisampled: Option<Image>,
    depth: Image,
}

impl Targets {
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
        })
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
        let info = vk::RenderingInfo::default()
            .render_area(self.frame.shape.extent().into())
            .color_attachments(&colors)
            .depth_attachment(&depth);
        commands.image_barriers(&barriers);
        commands.render(info, record)?;
        commands.image_barriers(&[Usage::COLOR_TARGET.then(Usage::COPY_SOURCE, &self.frame)]);
        Ok(())
    }

    /// The last frame submitted.
    pub fn screenshot(&self, gpu: &Arc<Gpu>) -> Result<Screenshot> {
        let extent = self.frame.shape.extent();
        let pixels = extent.width as usize * extent.height as usize;
        let buffer = Buffer::new(gpu, 4 * pixels as u64, vk::BufferUsageFlags::TRANSFER_DST, Memory::Host)?;
        let region = vk::BufferImageCopy::default().image_subresource(color_layer(0, 0)).image_extent(extent.into());
        Commands::run(gpu, |commands| {
            // SAFETY: the frame is a copy source, and the buffer holds all of it.
            unsafe {
                gpu.device.cmd_copy_image_to_buffer(
                    commands.buffer,
                    *self.frame.handle,
                    Usage::COPY_SOURCE.layout,
                    *buffer.handle,
                    &[region],
                )
            };
            commands.buffer_barrier(Usage::COPY_TARGET, Usage::HOST_READ);
        })?;
        // SAFETY: the copy has been waited for.
        let (bgra, _) = unsafe { buffer.bytes() }.as_chunks();
        let rgb: Vec<[u8; 3]> = bgra[..pixels].iter().map(|&[b, g, r, _]| [r, g, b]).collect();
        Ok(Screenshot { width: extent.width, height: extent.height, rgb: rgb.into_flattened() })
    }
}
