//! Thin owners of Vulkan objects. Each keeps the device alive and destroys its object when dropped.
//!
//! It knows nothing of paks, and may use only `options` and `error`.
//!
//! Whoever submits work holds what that work uses until its fence has been waited for.

mod adapter;
mod blit;
mod commands;
mod device;
mod enumerate;
mod heaps;
mod host_memory;
mod instance;
mod loader;
mod names;
mod owned;
mod profile;
mod resource;
mod surface;
mod swapchain;
mod timestamps;
mod window_system;

pub use adapter::Adapter;
pub use blit::Bitmap;
pub use commands::{Commands, Record, Usage, color_layer};
pub use device::Gpu;
pub use heaps::{Capacity, Heaps, Memory};
pub use instance::{Instance, validation_failed};
pub use owned::Owned;
pub use profile::{Overdraw, Profile};
pub use resource::{Buffer, DEPTH_FORMAT, Image, ImageShape};
pub use surface::Surface;
pub use swapchain::Swapchain;
pub use timestamps::Timestamps;
pub use window_system::{allows_title_bar, connect_to_display};

/// Locks a mutex. A panic elsewhere ends the process, so poison tells us nothing.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
