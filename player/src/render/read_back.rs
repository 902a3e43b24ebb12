//! Copies images from the GPU, and waits for that.

use crate::error::Result;
use crate::gpu::{Buffer, Commands, Gpu, Image, Memory, Usage, color_layer};
use ash::vk;
use std::sync::Arc;

/// Hands `read` a region of `image`, which is a copy source with texels of this type.
pub fn read_back<Texel: bytemuck::Pod, T>(
    gpu: &Arc<Gpu>,
    image: &Image,
    region: vk::BufferImageCopy,
    read: impl FnOnce(&[Texel]) -> T,
) -> Result<T> {
    let size = size_of::<Texel>() * region.image_extent.width as usize * region.image_extent.height as usize;
    let buffer = Buffer::new(gpu, "read-back", size as u64, vk::BufferUsageFlags::TRANSFER_DST, Memory::Host)?;
    Commands::run(gpu, "read-back", |commands| {
        let layout = Usage::COPY_SOURCE.layout;
        // SAFETY: the image is a copy source, and the buffer holds all of the region.
        unsafe {
            gpu.device.cmd_copy_image_to_buffer(commands.buffer, *image.handle, layout, *buffer.handle, &[region])
        };
        commands.buffer_barrier(Usage::COPY_TARGET, Usage::HOST_READ);
    })?;
    // SAFETY: the copy has been waited for.
    Ok(read(bytemuck::cast_slice(&unsafe { buffer.bytes() }[..size])))
}

/// The region that is all of a colour image.
pub fn whole(image: &Image) -> vk::BufferImageCopy {
    vk::BufferImageCopy::default().image_subresource(color_layer(0, 0)).image_extent(image.shape.extent().into())
}
