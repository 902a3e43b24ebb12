//! One owner for each plain Vulkan handle.

use super::Gpu;
use crate::error::Result;
use ash::vk;
use std::fmt::Display;
use std::sync::Arc;

/// A handle that is destroyed when this is dropped.
pub struct Owned<Handle: DeviceChild> {
    handle: Handle,
    gpu: Arc<Gpu>,
}

pub trait DeviceChild: Copy + vk::Handle {
    /// # Safety
    /// `device` made it, and nothing uses it any more.
    unsafe fn destroy(self, device: &ash::Device);
}

/// A `Vk*CreateInfo`.
pub trait CreateInfo {
    type Handle: DeviceChild;

    /// # Safety
    /// The description keeps Vulkan's rules for `device`.
    unsafe fn create(&self, device: &ash::Device) -> ash::prelude::VkResult<Self::Handle>;
}

impl<Handle: DeviceChild> Owned<Handle> {
    /// # Safety
    /// `info` keeps Vulkan's rules for this device.
    pub unsafe fn new(gpu: &Arc<Gpu>, name: impl Display, info: &impl CreateInfo<Handle = Handle>) -> Result<Self> {
        // SAFETY: the caller vouches for `info`, and the handle is new.
        Ok(unsafe { Self::adopt(gpu, name, info.create(&gpu.device)?) })
    }

    /// # Safety
    /// `gpu` made `handle`, and nothing else will destroy it.
    pub unsafe fn adopt(gpu: &Arc<Gpu>, name: impl Display, handle: Handle) -> Self {
        gpu.set_name(handle, name);
        Self { handle, gpu: gpu.clone() }
    }
}

impl<Handle: DeviceChild> std::ops::Deref for Owned<Handle> {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.handle
    }
}

impl<Handle: DeviceChild> Drop for Owned<Handle> {
    fn drop(&mut self) {
        // SAFETY: this is the one owner, and submitted work holds its owners until its fence.
        unsafe { self.handle.destroy(&self.gpu.device) }
    }
}

macro_rules! device_children {
    ($($handle:ident: $destroy:ident $(, $info:ident: $create:ident)?;)*) => {$(
        impl DeviceChild for vk::$handle {
            unsafe fn destroy(self, device: &ash::Device) {
                // SAFETY: as the trait requires of the caller.
                unsafe { device.$destroy(self, None) }
            }
        }
        $(impl CreateInfo for vk::$info<'_> {
            type Handle = vk::$handle;

            unsafe fn create(&self, device: &ash::Device) -> ash::prelude::VkResult<vk::$handle> {
                // SAFETY: as the trait requires of the caller.
                unsafe { device.$create(self, None) }
            }
        })?
    )*};
}

device_children! {
    Buffer: destroy_buffer, BufferCreateInfo: create_buffer;
    CommandPool: destroy_command_pool, CommandPoolCreateInfo: create_command_pool;
    DescriptorPool: destroy_descriptor_pool, DescriptorPoolCreateInfo: create_descriptor_pool;
    DescriptorSetLayout: destroy_descriptor_set_layout, DescriptorSetLayoutCreateInfo: create_descriptor_set_layout;
    Fence: destroy_fence, FenceCreateInfo: create_fence;
    Image: destroy_image, ImageCreateInfo: create_image;
    ImageView: destroy_image_view, ImageViewCreateInfo: create_image_view;
    Pipeline: destroy_pipeline;
    PipelineCache: destroy_pipeline_cache, PipelineCacheCreateInfo: create_pipeline_cache;
    PipelineLayout: destroy_pipeline_layout, PipelineLayoutCreateInfo: create_pipeline_layout;
    QueryPool: destroy_query_pool, QueryPoolCreateInfo: create_query_pool;
    Sampler: destroy_sampler, SamplerCreateInfo: create_sampler;
    Semaphore: destroy_semaphore, SemaphoreCreateInfo: create_semaphore;
    ShaderModule: destroy_shader_module, ShaderModuleCreateInfo: create_shader_module;
}
