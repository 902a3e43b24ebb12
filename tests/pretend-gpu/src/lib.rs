//! A Vulkan layer that presents lavapipe as another device, and makes calls fail on demand. It is never shipped.
//!
//! It sits between the validation layers and the driver, so they hold the player to the pretended limits.
//! docs/testing.md describes its use. It serves one instance and one device at a time.

// Every hook is called by the loader under Vulkan's own rules for that command, and passes its arguments on to the
// same command of the driver. That is the reason for each unsafe operation in this crate.
#![allow(unsafe_op_in_unsafe_fn)]

mod chain;
mod control;
mod device;
mod physical;
mod profile;
mod swapchain;

/// The layer's name, for its manifest.
pub const NAME: &str = "VK_LAYER_S72_pretend_gpu";
/// Names one of [`PROFILES`].
pub const PROFILE_VARIABLE: &str = "S72_PRETEND_GPU";
/// Names the folder that holds [`FAULTS_FILE`] and [`CALLS_FILE`].
pub const FOLDER_VARIABLE: &str = "S72_PRETEND_FOLDER";
/// The layer takes this file away as soon as it appears, and follows its rules in place of any earlier ones.
///
/// | Line | Effect |
/// |---|---|
/// | `vkQueuePresentKHR SUBOPTIMAL_KHR 3` | That command gives that result the next 3 times, or without a count always |
/// | `vkGetPhysicalDeviceSurfaceCapabilitiesKHR ZERO_EXTENT 3` | The surface has no area |
/// | `vkEnumeratePhysicalDevices INCOMPLETE` | That command fills in its list, and calls it incomplete |
/// | `heaps 100000000` | Device-local heaps hold this many bytes, and say so if the rule is there from the start |
/// | `budgets 100000000` | Each heap's budget is this many bytes, whatever its size |
/// | `hidden-limit 100000000` | They fail beyond this many bytes, and do not say so |
/// | `hide WHAT` | The device lacks `vulkan-1.3`, `bc`, `anisotropy` or `timestamps` |
/// | `hide sampled-images` | A shader may read only the 16 images that Vulkan promises |
/// | `hide srgb-window` | Surfaces have only UNORM formats |
/// | `hide first-swapchains` | The device that is opened first refuses every swapchain |
pub const FAULTS_FILE: &str = "faults";
/// The layer adds a line to this file for each call that tests count, and for each fault that it injects.
pub const CALLS_FILE: &str = "calls";
pub const PROFILES: [&str; 3] = ["nvidia", "amd-apu", "moltenvk"];
