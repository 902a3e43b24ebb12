//! Shows finished frames in a window, through resizes and the failures that come with them.

use super::blit::{Bitmap, Blitter, choose_format};
use super::enumerate::enumerate;
use super::{Adapter, Commands, Gpu, Image, ImageShape, Owned, Surface, lock};
use crate::error::{Error, Kind, Level, Result, say};
use ash::{khr, prelude::VkResult, vk};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The wait after a setback doubles from the first of these up to the second.
const RETRY_DELAYS: [Duration; 2] = [Duration::from_millis(10), Duration::from_secs(1)];
/// After this many setbacks in a row, about a second of them, the user is told. A window that has never worked gives up.
const PATIENCE: u32 = 7;
/// A device gets only this many tries at its first swapchain if there is another device to turn to.
const TRIES_BEFORE_NEXT_DEVICE: u32 = 3;
/// Images that stay optimal for this many frames did suit the window. A driver can take a few frames to find out.
const PROBATION_FRAMES: u32 = 8;

pub struct Swapchain {
    /// Two frames may be on their way, each with the semaphore that its image's arrival signals and the overlay it copies.
    in_flight: [(Commands, Owned<vk::Semaphore>, Option<Arc<Bitmap>>); 2],
    /// Each image has its own semaphore for presenting, which is free again only once the image is acquired again.
    images: Vec<(vk::Image, Owned<vk::Semaphore>)>,
    blitter: Blitter,
    /// Semaphores that the window system may still signal.
    abandoned: Vec<Owned<vk::Semaphore>>,
    is_stale: bool,
    is_surface_lost: bool,
    /// If these images replaced suboptimal ones, the optimal frames in a row that they have yet to show.
    /// Should they be suboptimal before then, so would any others be, and they are kept.
    probation: u32,
    has_presented: bool,
    /// How many tries have failed since a frame was last shown.
    setbacks: u32,
    next_retry: Instant,
    handle: vk::SwapchainKHR,
    functions: khr::swapchain::Device,
    pub gpu: Arc<Gpu>,
    surface: Surface,
}

impl Swapchain {
    /// Opens the best device whose name contains `name` and that makes a swapchain. `warn` hears of those that fail.
    ///
    /// A hybrid laptop's discrete GPU may claim to support a surface, and then refuse its formats or its swapchain.
    pub fn open(surface: Surface, name: Option<&str>, warn: impl Fn(String)) -> Result<Self> {
        let adapters = Adapter::all(&surface.instance, Some(&surface));
        // Each device gets a surface of its own, since a refusal can leave one unusable.
        let closed = surface.closed_copy();
        drop(surface);
        let open = |adapter: &Adapter, is_last| {
            let mut swapchain = Self::new(&Gpu::open(closed.instance.clone(), adapter, true)?, closed.closed_copy())?;
            let tries = if is_last { PATIENCE } else { TRIES_BEFORE_NEXT_DEVICE };
            swapchain.create_first(tries).map_err(|error| error.context("cannot draw to the window"))?;
            Ok(swapchain)
        };
        Adapter::open_first(&Adapter::rank(&adapters, name)?, open, warn)
    }

    /// `surface` is closed, and there are no images yet.
    fn new(gpu: &Arc<Gpu>, surface: Surface) -> Result<Self> {
        let frame = || Ok::<_, Error>((Commands::new(gpu, "present")?, semaphore(gpu, "image acquired")?, None));
        Ok(Self {
            in_flight: [frame()?, frame()?],
            images: Vec::new(),
            blitter: Blitter::new(gpu, ImageShape::plain(vk::Format::UNDEFINED, 0, 0))?,
            abandoned: Vec::new(),
            is_stale: true,
            is_surface_lost: true,
            probation: 0,
            has_presented: false,
            setbacks: 0,
            next_retry: Instant::now(),
            handle: vk::SwapchainKHR::null(),
            functions: khr::swapchain::Device::new(&gpu.instance.raw, &gpu.device),
            gpu: gpu.clone(),
            surface,
        })
    }

    fn create_first(&mut self, tries: u32) -> Result<()> {
        for setbacks in 0..tries - 1 {
            match self.recreate() {
                Err(error) if error.kind != Kind::DeviceLost => self.is_surface_lost |= error.kind == Kind::SurfaceLost,
                result => return result,
            }
            std::thread::sleep(retry_delay(setbacks));
        }
        self.recreate()
    }

    /// Call when the window is resized: some systems never report that through Vulkan.
    pub fn invalidate(&mut self) {
        // A window also announces the size that it opens with, which the first images already have.
        let (window, images) = (self.surface.window.inner_size(), self.blitter.shape);
        self.is_stale |= self.has_presented || (window.width, window.height) != (images.width, images.height);
        (self.probation, self.setbacks, self.next_retry) = (0, 0, Instant::now());
    }

    /// The size to draw at, or `None` if nothing can be shown now. If that may pass, the window is asked to redraw later.
    pub fn prepare(&mut self) -> Result<Option<vk::Extent2D>> {
        if Instant::now() < self.next_retry {
            return Ok(None);
        }
        if self.is_stale {
            self.recreate().or_else(|error| self.retry_later(Some(error)))?;
        }
        Ok((!self.is_stale).then(|| self.blitter.shape.extent()))
    }

    /// Notes that a frame was not shown, and has the window try again soon. Fails if there is no hope.
    pub fn retry_later(&mut self, cause: Option<Error>) -> Result<()> {
        let delay = retry_delay(self.setbacks);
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

    /// Shows `frame` with `overlay` over its top left corner. `frame` is a copy source.
    ///
    /// If it did not fit the window, the window is asked to redraw.
    pub fn present(&mut self, frame: &Image, overlay: Option<Arc<Bitmap>>) -> Result<()> {
        match self.copy_and_present(frame, overlay)? {
            Ok(is_suboptimal) => {
                (self.has_presented, self.setbacks) = (true, 0);
                if !is_suboptimal {
                    self.probation = self.probation.saturating_sub(1);
                } else if std::mem::replace(&mut self.probation, PROBATION_FRAMES) == 0 {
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
    fn copy_and_present(&mut self, frame: &Image, overlay: Option<Arc<Bitmap>>) -> Result<VkResult<bool>> {
        self.in_flight.swap(0, 1);
        let (commands, arrived, held) = &mut self.in_flight[0];
        commands.begin()?;
        *held = overlay;
        // SAFETY: the submission that last waited on the semaphore is done.
        let acquired =
            unsafe { self.functions.acquire_next_image(self.handle, u64::MAX, **arrived, vk::Fence::null()) };
        let (index, is_suboptimal) = match acquired {
            Ok(acquired) => acquired,
            Err(result) => return Ok(Err(result)),
        };
        let (image, copied) = &self.images[index as usize];
        self.blitter.record(commands, frame, held.as_ref().map(|overlay| &overlay.image), *image);
        let at = |semaphore: vk::Semaphore, stage| {
            [vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stage)]
        };
        let waits = at(**arrived, vk::PipelineStageFlags2::TRANSFER);
        let signals = at(**copied, vk::PipelineStageFlags2::ALL_COMMANDS);
        let info = vk::SubmitInfo2::default().wait_semaphore_infos(&waits).signal_semaphore_infos(&signals);
        if let Err(error) = commands.submit_with(info) {
            // Nothing will wait on the semaphore, or give the image back.
            self.is_stale = true;
            self.abandoned.push(std::mem::replace(arrived, semaphore(&self.gpu, "image acquired")?));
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

    fn destroy_images(&mut self) -> Result<()> {
        self.gpu.wait_idle()?;
        // SAFETY: the queue is done with the images.
        unsafe { self.functions.destroy_swapchain(std::mem::take(&mut self.handle), None) };
        Ok(())
    }

    fn renew_surface(&mut self) -> Result<()> {
        self.destroy_images()?;
        self.surface.renew()?;
        if !self.surface.is_reachable_from(self.gpu.physical, self.gpu.queue_family) {
            return Err(vk::Result::ERROR_SURFACE_LOST_KHR.into());
        }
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
        let format = choose_format(&self.surface.formats(self.gpu.physical)?)?;
        let max_images = if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        // The lowest bit, which is opaque where that is offered.
        let alpha = 1 << limits.supported_composite_alpha.as_raw().trailing_zeros().min(31);
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface.handle)
            .min_image_count((limits.min_image_count + 1).min(max_images))
            .image_format(format)
            .image_color_space(vk::ColorSpaceKHR::SRGB_NONLINEAR)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alpha))
            .present_mode(vk::PresentModeKHR::FIFO)
            .clipped(true);
        // The old swapchain is not handed over, because MoltenVK before 1.4.2 then shrinks the drawable to 1x1 if a
        // presentation is pending (KhronosGroup/MoltenVK#2226). An idle queue does not rule that out.
        self.destroy_images()?;
        // SAFETY: the settings are within the surface's limits, and it has no other swapchain.
        self.handle = unsafe { self.functions.create_swapchain(&info, None)? };
        self.gpu.set_name(self.handle, "window");
        let (list, device) = (self.functions.fp().get_swapchain_images_khr, self.gpu.device.handle());
        // SAFETY: the swapchain is this device's, and `out` has room for `count` images.
        let images = enumerate(|count, out| unsafe { list(device, self.handle, count, out) })?;
        images.iter().for_each(|&image| self.gpu.set_name(image, "window"));
        let with_semaphore = |image| Ok((image, semaphore(&self.gpu, "image ready to present")?));
        self.images = images.into_iter().map(with_semaphore).collect::<Result<_>>()?;
        self.blitter = Blitter::new(&self.gpu, ImageShape::plain(format, extent.width, extent.height))?;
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

fn retry_delay(setbacks: u32) -> Duration {
    RETRY_DELAYS[1].min(RETRY_DELAYS[0] * 2_u32.pow(setbacks.min(PATIENCE)))
}

fn semaphore(gpu: &Arc<Gpu>, name: &str) -> Result<Owned<vk::Semaphore>> {
    // SAFETY: a plain semaphore has no settings.
    unsafe { Owned::new(gpu, name, &vk::SemaphoreCreateInfo::default()) }
}
