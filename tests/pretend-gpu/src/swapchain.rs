//! The swapchain's commands, and the ways in which real drivers have got them wrong.

use crate::chain::{hooks, is_first_device};
use crate::control::{fault, hides, listed, note};
use crate::profile::PROFILE;
use ash::vk::{self, AllocationCallbacks as Callbacks, Device, Handle};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether the newest swapchain has presented. Metal may leave its last presentations pending for ever.
static HAS_PRESENTED: AtomicBool = AtomicBool::new(false);
/// Whether Metal's drawable is 1x1, so that the window shows a single colour.
static IS_SHRUNK: AtomicBool = AtomicBool::new(false);

hooks! {
    fn vkCreateSwapchainKHR(
        device: Device, info: *const vk::SwapchainCreateInfoKHR, callbacks: *const Callbacks, out: *mut vk::SwapchainKHR,
    ) -> vk::Result, next {
        note(format_args!("vkCreateSwapchainKHR {:?}", (*info).image_format));
        if hides("first-swapchains") && is_first_device() {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        }
        if PROFILE.is_portability_subset {
            // MoltenVK before 1.4.2 ends the old swapchain's presentations by shrinking the new one's drawable.
            let is_shrunk = HAS_PRESENTED.swap(false, Relaxed) && !(*info).old_swapchain.is_null();
            IS_SHRUNK.store(is_shrunk, Relaxed);
            let vk::Extent2D { width, height } = (*info).image_extent;
            note(if is_shrunk { "drawable 1x1".into() } else { format!("drawable {width}x{height}") });
        }
        fault("vkCreateSwapchainKHR").unwrap_or_else(|| next(device, info, callbacks, out))
    }

    fn vkGetSwapchainImagesKHR(device: Device, swapchain: vk::SwapchainKHR, count: *mut u32, out: *mut vk::Image) -> vk::Result, next {
        listed("vkGetSwapchainImagesKHR", out, next(device, swapchain, count, out))
    }

    fn vkAcquireNextImageKHR(
        device: Device, swapchain: vk::SwapchainKHR, timeout: u64, semaphore: vk::Semaphore, fence: vk::Fence,
        index: *mut u32,
    ) -> vk::Result, next {
        match fault("vkAcquireNextImageKHR") {
            Some(failure) if failure.as_raw() < 0 => failure,
            success => {
                let result = next(device, swapchain, timeout, semaphore, fence, index);
                success.filter(|_| result == vk::Result::SUCCESS).unwrap_or(result)
            }
        }
    }

    // Even a refused presentation waits for its semaphores, so the driver is always called.
    fn vkQueuePresentKHR(queue: vk::Queue, info: *const vk::PresentInfoKHR) -> vk::Result, next {
        let result = next(queue, info);
        HAS_PRESENTED.store(true, Relaxed);
        note("vkQueuePresentKHR");
        fault("vkQueuePresentKHR").unwrap_or(if IS_SHRUNK.load(Relaxed) { vk::Result::SUBOPTIMAL_KHR } else { result })
    }
}
