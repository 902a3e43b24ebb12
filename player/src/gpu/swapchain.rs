//! Shows finished frames in a window.

use super::{Commands, Gpu, Image, ImageShape, Instance, Owned, Usage, color_layer, lock};
use crate::error::{Error, Result};
use ash::{khr, vk};
use std::sync::Arc;
use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use winit::window::Window;

pub struct Surface {
    handle: vk::SurfaceKHR,
    functions: khr::surface::Instance,
    pub instance: Arc<Instance>,
    window: Arc<Window>,
}

impl Surface {
    /// A surface on a new instance that has the window system's extensions.
    pub fn new(window: Arc<Window>, validate: bool) -> Result<Self> {
        let display = window.display_handle().map_err(Error::new)?.as_raw();
        let raw_window = window.window_handle().map_err(Error::new)?.as_raw();
        let instance = Instance::new(validate, ash_window::enumerate_required_extensions(display)?)?;
        // SAFETY: the instance has the extensions, and the surface keeps the window alive.
        let handle = unsafe { ash_window::create_surface(&instance.entry, &instance.raw, display, raw_window, None)? };
        Ok(Self { handle, functions: khr::surface::Instance::new(&instance.entry, &instance.raw), instance, window })
    }

    pub(super) fn is_reachable_from(&self, physical: vk::PhysicalDevice, queue_family: u32) -> bool {
        // SAFETY: the device and the surface are of one instance, and the family is the device's.
        unsafe { self.functions.get_physical_device_surface_support(physical, queue_family, self.handle) == Ok(true) }
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: the swapchain owns the surface, and destroys its own handle first.
        unsafe { self.functions.destroy_surface(self.handle, None) }
    }
}

pub struct Swapchain {
    /// Two frames may be on their way, each with the semaphore that its image's arrival signals.
    in_flight: [(Commands, Owned<vk::Semaphore>); 2],
    /// Each has its own semaphore for presenting, which is free again only once the image is acquired again.
    images: Vec<(vk::Image, Owned<vk::Semaphore>)>,
    shape: ImageShape,
    is_stale: bool,
    handle: vk::SwapchainKHR,
    functions: khr::swapchain::Device,
    gpu: Arc<Gpu>,
    surface: Surface,
}

impl Swapchain {
    pub fn new(gpu: &Arc<Gpu>, surface: Surface) -> Result<Self> {
        // SAFETY: the device was chosen for this surface.
        let formats = unsafe { surface.functions.get_physical_device_surface_formats(gpu.physical, surface.handle)? };
        let offered = |&format: &vk::Format| {
            formats.contains(&vk::SurfaceFormatKHR { format, color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR })
        };
        let format = [vk::Format::B8G8R8A8_SRGB, vk::Format::R8G8B8A8_SRGB, vk::Format::A8B8G8R8_SRGB_PACK32]
            .into_iter()
            .find(offered);
        let format = format.ok_or_else(|| Error::new("the window has no 8-bit sRGB format"))?;
        let frame = || Ok::<_, Error>((Commands::new(gpu)?, semaphore(gpu)?));
        Ok(Self {
            in_flight: [frame()?, frame()?],
            images: Vec::new(),
            shape: ImageShape::plain(format, 0, 0),
            is_stale: true,
            handle: vk::SwapchainKHR::null(),
            functions: khr::swapchain::Device::new(&gpu.instance.raw, &gpu.device),
            gpu: gpu.clone(),
            surface,
        })
    }

    /// Call when the window is resized: some systems never report that through Vulkan.
    pub fn invalidate(&mut self) {
        self.is_stale = true;
    }

    /// The size to draw at, or `None` while the window has no area.
    pub fn prepare(&mut self) -> Result<Option<vk::Extent2D>> {
        if self.is_stale {
            self.recreate()?;
        }
        Ok((!self.is_stale).then(|| self.shape.extent()))
    }

    /// Shows `frame` with `overlay` over its top left corner; both are copy sources.
    ///
    /// Returns whether it fitted the window; if not, draw again.
    pub fn present(&mut self, frame: &Image, overlay: Option<&Image>) -> Result<bool> {
        self.in_flight.swap(0, 1);
        let (commands, arrived) = &mut self.in_flight[0];
        commands.begin()?;
        // SAFETY: the submission that last waited on the semaphore is done.
        let acquired =
            unsafe { self.functions.acquire_next_image(self.handle, u64::MAX, **arrived, vk::Fence::null()) };
        let (index, is_suboptimal) = match acquired {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {
                self.is_stale = true;
                return Ok(false);
            }
            other => other?,
        };
        let (image, copied) = &self.images[index as usize];
        record_blit(commands, frame, overlay, *image, &self.shape);
        let at = |semaphore: vk::Semaphore, stage| {
            [vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stage)]
        };
        commands.submit_between(
            &at(**arrived, vk::PipelineStageFlags2::TRANSFER),
            &at(**copied, vk::PipelineStageFlags2::ALL_COMMANDS),
        )?;

        let (waits, swapchains, indices) = ([**copied], [self.handle], [index]);
        let info =
            vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&swapchains).image_indices(&indices);
        self.surface.window.pre_present_notify();
        // SAFETY: the image is acquired, and the lock gives this thread the queue.
        self.is_stale = match unsafe { self.functions.queue_present(*lock(&self.gpu.queue), &info) } {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => true,
            other => other? || is_suboptimal,
        };
        Ok(!self.is_stale)
    }

    fn recreate(&mut self) -> Result<()> {
        // SAFETY: the device was chosen for this surface.
        let limits = unsafe {
            self.surface.functions.get_physical_device_surface_capabilities(self.gpu.physical, self.surface.handle)?
        };
        let (window, least, most) =
            (self.surface.window.inner_size(), limits.min_image_extent, limits.max_image_extent);
        let extent = match limits.current_extent.width {
            u32::MAX => vk::Extent2D {
                width: window.width.max(least.width).min(most.width),
                height: window.height.max(least.height).min(most.height),
            },
            _ => limits.current_extent,
        };
        if [window.width, window.height, extent.width, extent.height].contains(&0) {
            return Ok(());
        }
        if !limits.supported_usage_flags.contains(vk::ImageUsageFlags::TRANSFER_DST) {
            return Err(Error::new("the window's images cannot be copied to"));
        }
        let most_images = if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        // The lowest bit, which is opaque where that is offered.
        let alpha = 1 << limits.supported_composite_alpha.as_raw().trailing_zeros().min(31);
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface.handle)
            .min_image_count((limits.min_image_count + 1).min(most_images))
            .image_format(self.shape.format)
            .image_color_space(vk::ColorSpaceKHR::SRGB_NONLINEAR)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alpha))
            .present_mode(vk::PresentModeKHR::FIFO)
            .clipped(true)
            .old_swapchain(self.handle);
        self.gpu.wait_idle()?;
        // SAFETY: the settings are within the surface's limits, and the queue is done with the old images.
        let images = unsafe {
            let new = self.functions.create_swapchain(&info, None)?;
            self.functions.destroy_swapchain(std::mem::replace(&mut self.handle, new), None);
            self.functions.get_swapchain_images(new)?
        };
        self.images = images.into_iter().map(|image| Ok((image, semaphore(&self.gpu)?))).collect::<Result<_>>()?;
        self.shape = ImageShape::plain(self.shape.format, extent.width, extent.height);
        self.is_stale = false;
        Ok(())
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // If the device is lost, its work has ended too.
        self.gpu.wait_idle().ok();
        // SAFETY: the queue is done with the images.
        unsafe { self.functions.destroy_swapchain(self.handle, None) }
    }
}

fn semaphore(gpu: &Arc<Gpu>) -> Result<Owned<vk::Semaphore>> {
    // SAFETY: a plain semaphore has no settings.
    unsafe { Owned::new(gpu, &vk::SemaphoreCreateInfo::default()) }
}

fn record_blit(commands: &Commands, frame: &Image, overlay: Option<&Image>, target: vk::Image, shape: &ImageShape) {
    let corners = |shape: &ImageShape| {
        [vk::Offset3D::default(), vk::Offset3D { x: shape.width as i32, y: shape.height as i32, z: 1 }]
    };
    let blit = |before: Usage, source: &Image, onto: &ImageShape| {
        let region = vk::ImageBlit {
            src_subresource: color_layer(0, 0),
            src_offsets: corners(&source.shape),
            dst_subresource: color_layer(0, 0),
            dst_offsets: corners(onto),
        };
        let (source_layout, target_layout) = (Usage::COPY_SOURCE.layout, Usage::COPY_TARGET.layout);
        commands.image_barriers(&[before.then_raw(Usage::COPY_TARGET, target, shape.whole())]);
        // SAFETY: both images are in these layouts and hold the region, and 8-bit sRGB formats can always be blitted.
        unsafe {
            commands.gpu.device.cmd_blit_image(
                commands.buffer,
                *source.handle,
                source_layout,
                target,
                target_layout,
                &[region],
                vk::Filter::NEAREST,
            )
        };
    };
    // From the transfer stage, at which the submission waits for the image.
    blit(Usage::COPY_SOURCE.discarded(), frame, shape);
    if let Some(overlay) = overlay.filter(|it| it.shape.width <= shape.width && it.shape.height <= shape.height) {
        blit(Usage::COPY_TARGET, overlay, &overlay.shape);
    }
    commands.image_barriers(&[Usage::COPY_TARGET.then_raw(Usage::PRESENTED, target, shape.whole())]);
}
