//! Opens a device, and owns it with its queue and its memory.

use super::adapter::device_name;
use super::{Adapter, Heaps, Instance, lock};
use crate::error::{Level, Result, say};
use ash::{ext, khr, vk};
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex};

pub struct Gpu {
    pub device: ash::Device,
    pub physical: vk::PhysicalDevice,
    pub properties: vk::PhysicalDeviceProperties,
    /// The optional features that are turned on.
    pub features: vk::PhysicalDeviceFeatures,
    /// Whether a sampler may have a bias on its mip level, which Metal's cannot.
    pub biases_mip_levels: bool,
    /// Whether a pipeline can clamp depth and still clip at the near and far planes.
    pub clamps_clipped_depth: bool,
    pub queue_family: u32,
    /// The width of the queue's clock, or 0 if it has none.
    pub(super) timestamp_bits: u32,
    pub(super) queue: Mutex<vk::Queue>,
    pub heaps: ManuallyDrop<Heaps>,
    pub instance: Arc<Instance>,
}

impl Gpu {
    /// The best device that opens and whose name contains `name`. It cannot draw to a window.
    pub fn headless(instance: Arc<Instance>, name: Option<&str>) -> Result<Arc<Self>> {
        let adapters = Adapter::all(&instance, None);
        let open = |adapter: &Adapter, _| Self::open(instance.clone(), adapter, false);
        Adapter::open_first(&Adapter::rank(&adapters, name)?, open, |failure| say(Level::Warning, failure))
    }

    /// `adapter` must lack nothing, and must have been judged for a surface if the device `presents`.
    pub(super) fn open(instance: Arc<Instance>, adapter: &Adapter, presents: bool) -> Result<Arc<Self>> {
        let &Adapter { physical, properties, features: supported, .. } = adapter;
        let (queue_family, family) = adapter.queue.expect("a device that lacks nothing has a queue");
        let biases_mip_levels = adapter.portability.is_none_or(|it| it.sampler_mip_lod_bias == vk::TRUE);
        let mut extensions = Vec::from_iter(presents.then_some(khr::swapchain::NAME.as_ptr()));

        let is_software = properties.device_type == vk::PhysicalDeviceType::CPU;
        if is_software {
            super::host_memory::keep_freed();
        }
        // A software driver has BCn and anisotropy, and is many times slower with them.
        let in_hardware = vk::Bool32::from(!is_software);
        let features = vk::PhysicalDeviceFeatures {
            robust_buffer_access: supported.robust_buffer_access,
            depth_bias_clamp: supported.depth_bias_clamp,
            depth_clamp: supported.depth_clamp,
            large_points: supported.large_points,
            texture_compression_bc: supported.texture_compression_bc & in_hardware,
            sampler_anisotropy: supported.sampler_anisotropy & in_hardware,
            ..Default::default()
        };
        let mut vulkan_1_3 = vk::PhysicalDeviceVulkan13Features::default()
            .dynamic_rendering(true)
            .synchronization2(true)
            .robust_image_access(true)
            .maintenance4(true);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(queue_family).queue_priorities(&[1.0])];
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_features(&features)
            .push_next(&mut vulkan_1_3);
        // Of all that the portability subset may leave out, the player uses only these.
        let mut portability = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default()
            .mutable_comparison_samplers(true)
            .sampler_mip_lod_bias(biases_mip_levels);
        if adapter.portability.is_some() {
            extensions.push(khr::portability_subset::NAME.as_ptr());
            info = info.push_next(&mut portability);
        }
        // A device that has the extension has its one feature.
        let mut depth_clip = vk::PhysicalDeviceDepthClipEnableFeaturesEXT::default().depth_clip_enable(true);
        let clamps_clipped_depth = features.depth_clamp == vk::TRUE && adapter.offers(ext::depth_clip_enable::NAME);
        if clamps_clipped_depth {
            extensions.push(ext::depth_clip_enable::NAME.as_ptr());
            info = info.push_next(&mut depth_clip);
        }
        let info = info.enabled_extension_names(&extensions);
        // SAFETY: the family, extensions and features were all found on this device, or are core in 1.3.
        let device = unsafe { instance.raw.create_device(physical, &info, None)? };
        // SAFETY: the device was made with this queue.
        let queue = Mutex::new(unsafe { device.get_device_queue(queue_family, 0) });

        let heaps = ManuallyDrop::new(Heaps::new(&instance, adapter, &device)?);
        Ok(Arc::new(Self {
            device,
            physical,
            properties,
            features,
            biases_mip_levels,
            clamps_clipped_depth,
            queue_family,
            timestamp_bits: family.timestamp_valid_bits,
            queue,
            heaps,
            instance,
        }))
    }

    pub fn name(&self) -> String {
        device_name(&self.properties)
    }

    pub fn is_software(&self) -> bool {
        self.properties.device_type == vk::PhysicalDeviceType::CPU
    }

    /// Whether it removes hidden surfaces before it shades any, as the GPUs of Apple and Imagination do.
    pub fn defers_shading(&self) -> bool {
        const APPLE: u32 = 0x106B;
        const IMAGINATION: u32 = 0x1010;
        matches!(self.properties.vendor_id, APPLE | IMAGINATION)
    }

    /// Whether the device's memory is the host's, so that staging would only add a copy.
    pub fn shares_host_memory(&self) -> bool {
        self.is_software() || self.properties.device_type == vk::PhysicalDeviceType::INTEGRATED_GPU
    }

    /// Whether it can draw into images of this format with blending.
    pub fn blends(&self, format: vk::Format) -> bool {
        // SAFETY: the query takes any format.
        let properties = unsafe { self.instance.raw.get_physical_device_format_properties(self.physical, format) };
        properties.optimal_tiling_features.contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND)
    }

    /// Bytes in live buffers and images.
    pub fn allocated_bytes(&self) -> u64 {
        self.heaps.allocated()
    }

    /// The most that there have been.
    pub fn peak_allocated_bytes(&self) -> u64 {
        self.heaps.peak()
    }

    pub fn wait_idle(&self) -> Result<()> {
        // SAFETY: the lock gives this thread the queue.
        Ok(unsafe { self.device.queue_wait_idle(*lock(&self.queue)) }?)
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // SAFETY: every child of the device holds an `Arc` of it, and so is gone; the heaps are not used again.
        unsafe {
            ManuallyDrop::drop(&mut self.heaps);
            self.device.destroy_device(None);
        }
    }
}
