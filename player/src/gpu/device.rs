//! Chooses a device, and owns it with its queue and its memory.

use super::instance::no_driver;
use super::{Instance, Surface, lock};
use crate::error::{Error, Result};
use ash::{ext, khr, vk};
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};
use std::ffi::CStr;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

const MIB: u64 = 1 << 20;

pub struct Gpu {
    pub device: ash::Device,
    pub physical: vk::PhysicalDevice,
    pub properties: vk::PhysicalDeviceProperties,
    /// The optional features that are turned on.
    pub features: vk::PhysicalDeviceFeatures,
    /// Device-local bytes that this process may use.
    pub memory_budget: u64,
    /// Whether a pipeline can clamp depth and still clip at the near and far planes.
    pub clamps_clipped_depth: bool,
    pub queue_family: u32,
    /// The width of the queue's clock, or 0 if it has none.
    pub(super) timestamp_bits: u32,
    pub(super) queue: Mutex<vk::Queue>,
    pub(super) allocator: ManuallyDrop<Mutex<Allocator>>,
    pub(super) allocated: AtomicU64,
    pub(super) peak_allocated: AtomicU64,
    pub instance: Arc<Instance>,
}

/// A device that can play a pak.
struct Candidate {
    physical: vk::PhysicalDevice,
    properties: vk::PhysicalDeviceProperties,
    queue_family: u32,
    timestamp_bits: u32,
}

impl Gpu {
    /// The best device whose name contains `name`, and that can present to `surface`.
    pub fn new(instance: Arc<Instance>, name: Option<&str>, surface: Option<&Surface>) -> Result<Arc<Self>> {
        let Candidate { physical, properties, queue_family, timestamp_bits } = choose(&instance, name, surface)?;
        // SAFETY: `physical` comes from this instance.
        let (offered, supported) = unsafe {
            (
                instance.raw.enumerate_device_extension_properties(physical)?,
                instance.raw.get_physical_device_features(physical),
            )
        };
        let offers = |name: &CStr| offered.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name));
        let mut extensions = Vec::from_iter(surface.map(|_| khr::swapchain::NAME.as_ptr()));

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
        // Of what such a device may lack, only the shadow sampler is needed. Without it, creation fails.
        let mut portability =
            vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default().mutable_comparison_samplers(true);
        if offers(khr::portability_subset::NAME) {
            extensions.push(khr::portability_subset::NAME.as_ptr());
            info = info.push_next(&mut portability);
        }
        // A device that has the extension has its one feature.
        let mut depth_clip = vk::PhysicalDeviceDepthClipEnableFeaturesEXT::default().depth_clip_enable(true);
        let clamps_clipped_depth = features.depth_clamp == vk::TRUE && offers(ext::depth_clip_enable::NAME);
        if clamps_clipped_depth {
            extensions.push(ext::depth_clip_enable::NAME.as_ptr());
            info = info.push_next(&mut depth_clip);
        }
        let info = info.enabled_extension_names(&extensions);
        // SAFETY: the family, extensions and features were all found on this device, or are core in 1.3.
        let device = unsafe { instance.raw.create_device(physical, &info, None)? };
        // SAFETY: the device was made with this queue.
        let queue = Mutex::new(unsafe { device.get_device_queue(queue_family, 0) });

        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: device.clone(),
            physical_device: physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: gpu_allocator::AllocationSizes::new(64 * MIB, 64 * MIB),
        })?;
        let memory_budget = memory_budget(&instance, physical, offers(ext::memory_budget::NAME));
        let allocator = ManuallyDrop::new(Mutex::new(allocator));
        Ok(Arc::new(Self {
            device,
            physical,
            properties,
            features,
            memory_budget,
            clamps_clipped_depth,
            queue_family,
            timestamp_bits,
            queue,
            allocator,
            allocated: AtomicU64::new(0),
            peak_allocated: AtomicU64::new(0),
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

    /// Bytes in live buffers and images.
    pub fn allocated_bytes(&self) -> u64 {
        self.allocated.load(Relaxed)
    }

    /// The most that there have been.
    pub fn peak_allocated_bytes(&self) -> u64 {
        self.peak_allocated.load(Relaxed)
    }

    pub fn wait_idle(&self) -> Result<()> {
        // SAFETY: the lock gives this thread the queue.
        Ok(unsafe { self.device.queue_wait_idle(*lock(&self.queue)) }?)
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // SAFETY: every child of the device holds an `Arc` of it, and so is gone; the allocator is not used again.
        unsafe {
            ManuallyDrop::drop(&mut self.allocator);
            self.device.destroy_device(None);
        }
    }
}

fn device_name(properties: &vk::PhysicalDeviceProperties) -> String {
    properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned()
}

fn choose(instance: &Instance, name: Option<&str>, surface: Option<&Surface>) -> Result<Candidate> {
    // SAFETY: the instance is alive. The loader reports having no devices as an error.
    let all = unsafe { instance.raw.enumerate_physical_devices() }.unwrap_or_default();
    // SAFETY: the devices come from this instance.
    let all: Vec<_> = all
        .into_iter()
        .map(|physical| (physical, unsafe { instance.raw.get_physical_device_properties(physical) }))
        .collect();
    if all.is_empty() {
        return Err(no_driver("no Vulkan device was found"));
    }
    let names =
        || all.iter().map(|(_, properties)| format!("\"{}\"", device_name(properties))).collect::<Vec<_>>().join(", ");
    let wanted = name.unwrap_or_default().to_lowercase();
    let named: Vec<_> =
        all.iter().filter(|(_, properties)| device_name(properties).to_lowercase().contains(&wanted)).collect();
    if named.is_empty() {
        return Err(Error::new(format_args!(
            "no device is called \"{}\"; there is {}",
            name.unwrap_or_default(),
            names()
        )));
    }

    let suitable = |&&(physical, properties): &&(vk::PhysicalDevice, vk::PhysicalDeviceProperties)| {
        // SAFETY: the device comes from this instance.
        let families = unsafe { instance.raw.get_physical_device_queue_family_properties(physical) };
        let (queue_family, family) = (0..).zip(families).find(|(index, family)| {
            family.queue_flags.contains(vk::QueueFlags::GRAPHICS)
                && surface.is_none_or(|surface| surface.is_reachable_from(physical, *index))
        })?;
        (properties.api_version >= vk::API_VERSION_1_3).then_some(Candidate {
            physical,
            properties,
            queue_family,
            timestamp_bits: family.timestamp_valid_bits,
        })
    };
    let rank = |candidate: &Candidate| match candidate.properties.device_type {
        vk::PhysicalDeviceType::DISCRETE_GPU => 0,
        vk::PhysicalDeviceType::INTEGRATED_GPU => 1,
        vk::PhysicalDeviceType::CPU => 3,
        _ => 2,
    };
    let need = if surface.is_some() { "has Vulkan 1.3 and can draw to the window" } else { "has Vulkan 1.3" };
    named
        .iter()
        .filter_map(suitable)
        .min_by_key(rank)
        .ok_or_else(|| no_driver(format_args!("no device {need} (found {})", names())))
}

/// The largest device-local heap, or the part of it that other programs have left.
fn memory_budget(instance: &Instance, physical: vk::PhysicalDevice, driver_has_budgets: bool) -> u64 {
    let mut budgets = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    let mut properties = vk::PhysicalDeviceMemoryProperties2::default();
    if driver_has_budgets {
        properties = properties.push_next(&mut budgets);
    }
    // SAFETY: the budget structure is chained only if the device offers its extension.
    unsafe { instance.raw.get_physical_device_memory_properties2(physical, &mut properties) };
    let memory = properties.memory_properties;
    (memory.memory_heaps_as_slice().iter().zip(budgets.heap_budget))
        .filter(|(heap, _)| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL))
        .map(|(heap, budget)| if driver_has_budgets { budget } else { heap.size })
        .max()
        .unwrap_or(0)
}
