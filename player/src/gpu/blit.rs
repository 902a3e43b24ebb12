//! Copies a frame and its overlay into one of the window's images, whether or not that has an sRGB format.

use super::{Buffer, Commands, Gpu, Image, ImageShape, Memory, Usage, color_layer};
use crate::error::{Error, Result};
use ash::vk::{self, Format, ImageUsageFlags as Use};
use std::sync::Arc;

/// Each sRGB format that a window may have, with the UNORM format that has the same layout.
const FORMATS: [(Format, Format); 3] = [
    (Format::B8G8R8A8_SRGB, Format::B8G8R8A8_UNORM),
    (Format::R8G8B8A8_SRGB, Format::R8G8B8A8_UNORM),
    (Format::A8B8G8R8_SRGB_PACK32, Format::A8B8G8R8_UNORM_PACK32),
];

/// The best of a surface's formats. NVIDIA's driver 535 offers only UNORM on Wayland.
pub fn choose_format(offered: &[vk::SurfaceFormatKHR]) -> Result<Format> {
    let is_offered = |&format: &Format| {
        offered.contains(&vk::SurfaceFormatKHR { format, color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR })
    };
    let mut wanted = FORMATS.map(|(srgb, _)| srgb).into_iter().chain(FORMATS.map(|(_, unorm)| unorm));
    wanted.find(is_offered).ok_or_else(|| Error::new("the window has no format with 8 bits in each channel"))
}

/// The uses of an image that is only copied. Its view needs some use besides copies.
const COPIED: Use = Use::from_raw(Use::TRANSFER_SRC.as_raw() | Use::TRANSFER_DST.as_raw() | Use::SAMPLED.as_raw());

/// An sRGB image of the host's pixels, which is a copy source for all that is submitted after it is made.
pub struct Bitmap {
    _upload: Commands,
    pub image: Image,
    _staging: Buffer,
}

impl Bitmap {
    /// Starts the upload, and does not wait for it or for the frames ahead of it.
    pub fn new(gpu: &Arc<Gpu>, name: &'static str, width: u32, rgba: &[[u8; 4]]) -> Result<Self> {
        let shape = ImageShape::plain(Format::R8G8B8A8_SRGB, width, rgba.len() as u32 / width);
        let image = Image::new(gpu, name, shape, COPIED, Memory::Device)?;
        let staging = Buffer::staging(gpu, name, size_of_val(rgba) as u64)?;
        let mut upload = Commands::new(gpu, name)?;
        upload.begin()?;
        // SAFETY: both are new, hold all of the pixels, and are dropped after the commands.
        unsafe {
            staging.write(0, rgba.as_flattened());
            upload.fill(&image, Usage::COPY_SOURCE, &staging, shape.height);
        }
        upload.submit()?;
        Ok(Self { _upload: upload, image, _staging: staging })
    }
}

pub struct Blitter {
    /// The shape of the window's images.
    pub shape: ImageShape,
    /// A blit into a UNORM image would store linear values, which look too dark. For such a window the picture is put
    /// together in this sRGB image, whose bytes are then copied as they are.
    encoded: Option<Image>,
}

impl Blitter {
    pub fn new(gpu: &Arc<Gpu>, shape: ImageShape) -> Result<Self> {
        let encoded = (FORMATS.into_iter().find(|&(_, unorm)| unorm == shape.format))
            .map(|(format, _)| Image::new(gpu, "sRGB canvas", ImageShape { format, ..shape }, COPIED, Memory::Device));
        Ok(Self { shape, encoded: encoded.transpose()? })
    }

    /// Stretches `frame` over `target`, puts `overlay` in the top left corner, and leaves `target` ready to present.
    pub fn record(&self, commands: &Commands, frame: &Image, overlay: Option<&Image>, target: vk::Image) {
        let _label = commands.gpu.label(commands.buffer, c"copy to window");
        let (shape, device) = (&self.shape, &commands.gpu.device);
        let (from, to, layer) = (Usage::COPY_SOURCE.layout, Usage::COPY_TARGET.layout, color_layer(0, 0));
        // This starts from the transfer stage, at which the submission waits for the window's image.
        let unused = Usage::COPY_SOURCE.discarded();
        let canvas = self.encoded.as_ref().map_or(target, |image| *image.handle);
        let corners = |shape: &ImageShape| {
            [vk::Offset3D::default(), vk::Offset3D { x: shape.width as i32, y: shape.height as i32, z: 1 }]
        };
        let blit = |before: Usage, source: &Image, onto: &ImageShape| {
            let (src_offsets, dst_offsets) = (corners(&source.shape), corners(onto));
            let region = vk::ImageBlit { src_subresource: layer, src_offsets, dst_subresource: layer, dst_offsets };
            commands.image_barriers(&[before.then_raw(Usage::COPY_TARGET, canvas, shape.whole())]);
            // SAFETY: both images are in these layouts and hold the region, and 8-bit sRGB formats can always be blitted.
            unsafe {
                device.cmd_blit_image(commands.buffer, *source.handle, from, canvas, to, &[region], vk::Filter::NEAREST)
            };
        };
        blit(unused, frame, shape);
        if let Some(overlay) = overlay.filter(|it| it.shape.width <= shape.width && it.shape.height <= shape.height) {
            blit(Usage::COPY_TARGET, overlay, &overlay.shape);
        }
        if let Some(encoded) = &self.encoded {
            commands.image_barriers(&[
                Usage::COPY_TARGET.then(Usage::COPY_SOURCE, encoded),
                unused.then_raw(Usage::COPY_TARGET, target, shape.whole()),
            ]);
            commands.copy(encoded, target);
        }
        commands.image_barriers(&[Usage::COPY_TARGET.then_raw(Usage::PRESENTED, target, shape.whole())]);
    }
}
