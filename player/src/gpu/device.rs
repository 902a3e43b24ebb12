//! Opens a device, and owns it with its queue and its memory.

use super::adapter::device_name;
use super::{Adapter, Heaps, Instance, Profile, lock};
use crate::error::{Level, Result, say};
use ash::{ext, khr, vk};
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex};

pub struct Gpu {
    pub device: ash::Device,
    pub physical: vk::PhysicalDevice,
    pub properties: vk::PhysicalDeviceProperties,
    pub profile: Profile,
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
    /// The functions that name objects, if a tool would show the names.
    pub(super) debug: Option<ext::debug_utils::Device>,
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
        let _span = tracing::info_span!("open device").entered();
        let &Adapter { physical, properties, features: supported, .. } = adapter;
        let (queue_family, family) = adapter.queue.expect("a device that lacks nothing has a queue");
        let biases_mip_levels = adapter.portability.is_none_or(|it| it.sampler_mip_lod_bias == vk::TRUE);
        let mut extensions = Vec::from_iter(presents.then_some(khr::swapchain::NAME.as_ptr()));

        let profile = Profile::of(&properties);
        if profile.uses_process_memory {
            super::host_memory::keep_freed();
        }
        let in_hardware = vk::Bool32::from(profile.uses_texture_hardware);
        let features = vk::PhysicalDeviceFeatures {
            robust_buffer_access: supported.robust_buffer_access,
            depth_bias_clamp: supported.depth_bias_clamp,
            depth_clamp: supported.depth_clamp,
            image_cube_array: supported.image_cube_array,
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
        // These are the only features that the player uses and the portability subset may leave out.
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
        let debug = instance.shows_names(physical).then(|| ext::debug_utils::Device::new(&instance.raw, &device));
        let gpu = Self {
            device,
            physical,
            properties,
            profile,
            features,
            biases_mip_levels,
            clamps_clipped_depth,
            queue_family,
            timestamp_bits: family.timestamp_valid_bits,
            queue,
            debug,
            heaps,
            instance,
        };
        gpu.set_name(*lock(&gpu.queue), "graphics queue");
        Ok(Arc::new(gpu))
    }

    pub fn name(&self) -> String {
        device_name(&self.properties)
    }

    /// Whether the device can draw into images of this format with blending.
    pub fn blends(&self, format: vk::Format) -> bool {
        // SAFETY: the query takes any format.
        let properties = unsafe { self.instance.raw.get_physical_device_format_properties(self.physical, format) };
        properties.optimal_tiling_features.contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND)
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
