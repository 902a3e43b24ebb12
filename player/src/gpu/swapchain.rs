//! Shows finished frames in a window, through resizes and the failures that come with them.

use super::{Commands, Gpu, Image, ImageShape, Owned, Surface, Usage, color_layer, lock};
use crate::error::{Error, Kind, Level, Result, say};
use ash::{khr, vk};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The wait after a setback doubles from the first of these up to the second.
const RETRY_DELAYS: [Duration; 2] = [Duration::from_millis(10), Duration::from_secs(1)];
/// After this many setbacks in a row, about a second of them, the user is told. A window that has never worked gives up.
const PATIENCE: u32 = 7;

pub struct Swapchain {
    /// Two frames may be on their way, each with the semaphore that its image's arrival signals.
    in_flight: [(Commands, Owned<vk::Semaphore>); 2],
    /// Each has its own semaphore for presenting, which is free again only once the image is acquired again.
    images: Vec<(vk::Image, Owned<vk::Semaphore>)>,
    shape: ImageShape,
    /// Semaphores that the window system may still signal.
    abandoned: Vec<Owned<vk::Semaphore>>,
    is_stale: bool,
    is_surface_lost: bool,
    /// Whether these images replaced some that were suboptimal. If they are too, so would any others be.
    tolerates_suboptimal: bool,
    has_presented: bool,
    /// Since the last frame was shown.
    setbacks: u32,
    next_retry: Instant,
    handle: vk::SwapchainKHR,
    functions: khr::swapchain::Device,
    gpu: Arc<Gpu>,
    surface: Surface,
}

impl Swapchain {
    pub fn new(gpu: &Arc<Gpu>, surface: Surface) -> Result<Self> {
        let format = srgb_format(gpu, &surface)?;
        let frame = || Ok::<_, Error>((Commands::new(gpu)?, semaphore(gpu)?));
        Ok(Self {
            in_flight: [frame()?, frame()?],
            images: Vec::new(),
            shape: ImageShape::plain(format, 0, 0),
            abandoned: Vec::new(),
            is_stale: true,
            is_surface_lost: false,
            tolerates_suboptimal: false,
            has_presented: false,
            setbacks: 0,
            next_retry: Instant::now(),
            handle: vk::SwapchainKHR::null(),
            functions: khr::swapchain::Device::new(&gpu.instance.raw, &gpu.device),
            gpu: gpu.clone(),
            surface,
        })
    }

    /// Call when the window is resized: some systems never report that through Vulkan.
    pub fn invalidate(&mut self) {
        (self.is_stale, self.tolerates_suboptimal) = (true, false);
        (self.setbacks, self.next_retry) = (0, Instant::now());
    }

    /// The size to draw at, or `None` if nothing can be shown now. If that may pass, the window is asked to redraw later.
    pub fn prepare(&mut self) -> Result<Option<vk::Extent2D>> {
        if Instant::now() < self.next_retry {
            return Ok(None);
        }
        if self.is_stale {
            self.recreate().or_else(|error| self.retry_later(Some(error)))?;
        }
        Ok((!self.is_stale).then(|| self.shape.extent()))
    }

    /// Notes that a frame was not shown, and has the window try again soon. Fails if there is no hope.
    pub fn retry_later(&mut self, cause: Option<Error>) -> Result<()> {
        let delay = RETRY_DELAYS[1].min(RETRY_DELAYS[0] * 2_u32.pow(self.setbacks.min(PATIENCE)));
        self.setbacks = self.setbacks.saturating_add(1);
        if let Some(error) = cause {
            self.is_surface_lost |= error.kind == Kind::SurfaceLost;
            let error = error.context("cannot draw to the window");
            if error.kind == Kind::DeviceLost || (self.setbacks >= PATIENCE && !self.has_presented) {
                return Err(error);
            } else if self.setbacks == PATIENCE {
                say(Level::Warning, format_args!("{error}; still trying"));
            }
        }
        self.next_retry = Instant::now() + delay;
        let window = Arc::downgrade(&self.surface.window);
        std::thread::spawn(move || {
            std::thread::sleep(delay);
            window.upgrade().inspect(|window| window.request_redraw());
        });
        Ok(())
    }

    /// Shows `frame` with `overlay` over its top left corner; both are copy sources.
    ///
    /// If it did not fit the window, the window is asked to redraw.
    pub fn present(&mut self, frame: &Image, overlay: Option<&Image>) -> Result<()> {
        match self.copy_and_present(frame, overlay)? {
            Ok(is_suboptimal) => {
                (self.has_presented, self.setbacks) = (true, 0);
                if is_suboptimal && !std::mem::replace(&mut self.tolerates_suboptimal, true) {
                    self.is_stale = true;
                    self.surface.window.request_redraw();
                }
                Ok(())
            }
            Err(result) => {
                self.is_stale = true;
                self.retry_later(Some(result.into()))
            }
        }
    }

    /// The inner result is the window system's: whether the images are suboptimal, or why it refused the frame.
    fn copy_and_present(&mut self, frame: &Image, overlay: Option<&Image>) -> Result<ash::prelude::VkResult<bool>> {
        self.in_flight.swap(0, 1);
        let (commands, arrived) = &mut self.in_flight[0];
        commands.begin()?;
        // SAFETY: the submission that last waited on the semaphore is done.
        let acquired =
            unsafe { self.functions.acquire_next_image(self.handle, u64::MAX, **arrived, vk::Fence::null()) };
        let (index, is_suboptimal) = match acquired {
            Ok(acquired) => acquired,
            Err(result) => return Ok(Err(result)),
        };
        let (image, copied) = &self.images[index as usize];
        record_blit(commands, frame, overlay, *image, &self.shape);
        let at = |semaphore: vk::Semaphore, stage| {
            [vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stage)]
        };
        let submitted = commands.submit_between(
            &at(**arrived, vk::PipelineStageFlags2::TRANSFER),
            &at(**copied, vk::PipelineStageFlags2::ALL_COMMANDS),
        );
        if let Err(error) = submitted {
            // Nothing will wait on the semaphore, or give the image back.
            self.is_stale = true;
            self.abandoned.push(std::mem::replace(arrived, semaphore(&self.gpu)?));
            return Err(error);
        }

        let (waits, swapchains, indices) = ([**copied], [self.handle], [index]);
        let info =
            vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&swapchains).image_indices(&indices);
        self.surface.window.pre_present_notify();
        // SAFETY: the image is acquired, and the lock gives this thread the queue.
        let presented = unsafe { self.functions.queue_present(*lock(&self.gpu.queue), &info) };
        Ok(presented.map(|is_now_suboptimal| is_suboptimal || is_now_suboptimal))
    }

    fn renew_surface(&mut self) -> Result<()> {
        self.gpu.wait_idle()?;
        // SAFETY: the queue is done with the images.
        unsafe { self.functions.destroy_swapchain(std::mem::take(&mut self.handle), None) };
        self.surface.renew()?;
        if !self.surface.is_reachable_from(self.gpu.physical, self.gpu.queue_family) {
            return Err(vk::Result::ERROR_SURFACE_LOST_KHR.into());
        }
        self.shape.format = srgb_format(&self.gpu, &self.surface)?;
        self.is_surface_lost = false;
        Ok(())
    }

    /// Leaves the swapchain stale if the window has no area.
    fn recreate(&mut self) -> Result<()> {
        if self.is_surface_lost {
            self.renew_surface()?;
        }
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
        if window.width == 0 || window.height == 0 {
            return Ok(());
        }
        if extent.width == 0 || extent.height == 0 {
            // The window says otherwise, so no resize may ever announce the end of this.
            return self.retry_later(None);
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
            let new = self.functions.create_swapchain(&info, None);
            // The old one is retired even if there is no new one.
            self.functions.destroy_swapchain(std::mem::take(&mut self.handle), None);
            self.handle = new?;
            self.functions.get_swapchain_images(self.handle)?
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

fn srgb_format(gpu: &Gpu, surface: &Surface) -> Result<vk::Format> {
    // SAFETY: the device can present to this surface.
    let formats = unsafe { surface.functions.get_physical_device_surface_formats(gpu.physical, surface.handle)? };
    let offered = |&format: &vk::Format| {
        formats.contains(&vk::SurfaceFormatKHR { format, color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR })
    };
    let wanted = [vk::Format::B8G8R8A8_SRGB, vk::Format::R8G8B8A8_SRGB, vk::Format::A8B8G8R8_SRGB_PACK32];
    wanted.into_iter().find(offered).ok_or_else(|| Error::new("the window has no 8-bit sRGB format"))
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
