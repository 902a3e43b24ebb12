//! What the physical device says of itself and of a surface.

use crate::chain::{chained, hooks};
use crate::control::{hides, listed, note, number, result_named, take};
use crate::profile::PROFILE;
use ash::vk::{self, PhysicalDevice, StructureType as Type};
use ash::{ext, khr};
use std::ffi::c_char;

fn dress_properties(properties: &mut vk::PhysicalDeviceProperties) {
    *properties = properties.device_name(PROFILE.name).unwrap().vendor_id(PROFILE.vendor).device_type(PROFILE.kind);
    if hides("vulkan-1.3") {
        properties.api_version = vk::API_VERSION_1_2;
    }
    properties.limits.max_memory_allocation_count = 4096;
    (PROFILE.tighten)(&mut properties.limits);
    if hides("sampled-images") {
        properties.limits.max_per_stage_descriptor_sampled_images = 16;
    }
}

fn dress_features(features: &mut vk::PhysicalDeviceFeatures) {
    features.texture_compression_bc &= vk::Bool32::from(!hides("bc"));
    features.sampler_anisotropy &= vk::Bool32::from(!hides("anisotropy"));
}

pub fn memory() -> vk::PhysicalDeviceMemoryProperties {
    let heap = |&(size, is_local): &(u64, bool)| match is_local {
        true => vk::MemoryHeap { size: number("heaps").unwrap_or(size), flags: vk::MemoryHeapFlags::DEVICE_LOCAL },
        false => vk::MemoryHeap { size, flags: vk::MemoryHeapFlags::empty() },
    };
    let kind = |&(heap_index, property_flags): &_| vk::MemoryType { heap_index, property_flags };
    vk::PhysicalDeviceMemoryProperties::default()
        .memory_heaps(&Vec::from_iter(PROFILE.heaps.iter().map(heap)))
        .memory_types(&Vec::from_iter(PROFILE.types.iter().map(kind)))
}

fn queue_families() -> Vec<vk::QueueFamilyProperties> {
    let family = |&(queue_flags, queue_count): &_| vk::QueueFamilyProperties {
        queue_flags,
        queue_count,
        timestamp_valid_bits: if hides("timestamps") { 0 } else { 64 },
        min_image_transfer_granularity: vk::Extent3D { width: 1, height: 1, depth: 1 },
    };
    PROFILE.queues.iter().map(family).collect()
}

fn is_compressed(format: vk::Format) -> bool {
    (vk::Format::BC1_RGB_UNORM_BLOCK..=vk::Format::BC7_SRGB_BLOCK).contains(&format)
}

/// A GPU tiles only plain colour formats linearly.
fn has_format(format: vk::Format, tiling: vk::ImageTiling) -> bool {
    let is_depth = (vk::Format::D16_UNORM..=vk::Format::D32_SFLOAT_S8_UINT).contains(&format);
    let is_missing = PROFILE.missing_formats.contains(&format) || (is_compressed(format) && hides("bc"));
    !is_missing && (tiling == vk::ImageTiling::OPTIMAL || !(is_depth || is_compressed(format)))
}

fn dress_format(format: vk::Format, properties: &mut vk::FormatProperties) {
    if !has_format(format, vk::ImageTiling::LINEAR) {
        properties.linear_tiling_features = Default::default();
    }
    if !has_format(format, vk::ImageTiling::OPTIMAL) {
        properties.optimal_tiling_features = Default::default();
    }
}

fn dress_image_format(format: vk::Format, tiling: vk::ImageTiling, it: &mut vk::ImageFormatProperties) -> vk::Result {
    if tiling == vk::ImageTiling::LINEAR {
        (it.max_mip_levels, it.max_array_layers, it.sample_counts) = (1, 1, vk::SampleCountFlags::TYPE_1);
    }
    if has_format(format, tiling) { vk::Result::SUCCESS } else { vk::Result::ERROR_FORMAT_NOT_SUPPORTED }
}

/// Answers either half of Vulkan's two calls for a list.
unsafe fn list<T, Out>(items: Vec<T>, count: *mut u32, out: *mut Out, write: impl Fn(&mut Out, T)) -> vk::Result {
    let length = items.len() as u32;
    *count = if out.is_null() { length } else { length.min(*count) };
    if !out.is_null() {
        std::slice::from_raw_parts_mut(out, *count as usize).iter_mut().zip(items).for_each(|(out, it)| write(out, it));
    }
    if *count < length { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
}

hooks! {
    fn vkEnumeratePhysicalDevices(instance: vk::Instance, count: *mut u32, out: *mut PhysicalDevice) -> vk::Result, next {
        listed("vkEnumeratePhysicalDevices", out, next(instance, count, out))
    }

    fn vkGetPhysicalDeviceProperties(device: PhysicalDevice, out: *mut vk::PhysicalDeviceProperties), next {
        next(device, out);
        dress_properties(&mut *out);
    }

    fn vkGetPhysicalDeviceProperties2(device: PhysicalDevice, out: *mut vk::PhysicalDeviceProperties2), next {
        next(device, out);
        dress_properties(&mut (*out).properties);
        let kind = Type::PHYSICAL_DEVICE_PORTABILITY_SUBSET_PROPERTIES_KHR;
        for subset in chained::<vk::PhysicalDevicePortabilitySubsetPropertiesKHR>((*out).p_next, kind) {
            (*subset).min_vertex_input_binding_stride_alignment = 4;
        }
    }

    fn vkGetPhysicalDeviceFeatures(device: PhysicalDevice, out: *mut vk::PhysicalDeviceFeatures), next {
        next(device, out);
        dress_features(&mut *out);
    }

    fn vkGetPhysicalDeviceFeatures2(device: PhysicalDevice, out: *mut vk::PhysicalDeviceFeatures2), next {
        next(device, out);
        dress_features(&mut (*out).features);
        // Stricter than MoltenVK: nothing but the one feature that the player needs.
        let kind = Type::PHYSICAL_DEVICE_PORTABILITY_SUBSET_FEATURES_KHR;
        for subset in chained::<vk::PhysicalDevicePortabilitySubsetFeaturesKHR>((*out).p_next, kind) {
            let p_next = (*subset).p_next;
            *subset = vk::PhysicalDevicePortabilitySubsetFeaturesKHR { p_next, ..Default::default() }
                .mutable_comparison_samplers(true);
        }
    }

    fn vkGetPhysicalDeviceMemoryProperties(device: PhysicalDevice, out: *mut vk::PhysicalDeviceMemoryProperties), next {
        next(device, out);
        *out = memory();
    }

    fn vkGetPhysicalDeviceMemoryProperties2(device: PhysicalDevice, out: *mut vk::PhysicalDeviceMemoryProperties2), next {
        next(device, out);
        (*out).memory_properties = memory();
        let kind = Type::PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT;
        for budgets in chained::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>((*out).p_next, kind) {
            (*budgets).heap_budget = memory().memory_heaps.map(|heap| number("budgets").unwrap_or(heap.size));
        }
    }

    fn vkGetPhysicalDeviceQueueFamilyProperties(
        _device: PhysicalDevice, count: *mut u32, out: *mut vk::QueueFamilyProperties,
    ), _next {
        let _ = list(queue_families(), count, out, |out, family| *out = family);
    }

    fn vkGetPhysicalDeviceQueueFamilyProperties2(
        _device: PhysicalDevice, count: *mut u32, out: *mut vk::QueueFamilyProperties2,
    ), _next {
        let _ = list(queue_families(), count, out, |out, family| out.queue_family_properties = family);
    }

    fn vkEnumerateDeviceExtensionProperties(
        device: PhysicalDevice, layer: *const c_char, count: *mut u32, out: *mut vk::ExtensionProperties,
    ) -> vk::Result, next {
        if !layer.is_null() {
            return next(device, layer, count, out);
        }
        let (mut all, mut length) = (vec![vk::ExtensionProperties::default(); 1024], 1024);
        next(device, layer, &mut length, all.as_mut_ptr()).result().unwrap();
        all.truncate(length as usize);
        let added = |name| vk::ExtensionProperties::default().extension_name(name).unwrap().spec_version(1);
        all.retain(|it| it.extension_name_as_c_str() != Ok(ext::memory_budget::NAME));
        all.push(added(ext::memory_budget::NAME));
        if PROFILE.is_portability_subset {
            all.retain(|it| it.extension_name_as_c_str() != Ok(ext::depth_clip_enable::NAME));
            all.push(added(khr::portability_subset::NAME));
        }
        listed("vkEnumerateDeviceExtensionProperties", out, list(all, count, out, |out, extension| *out = extension))
    }

    fn vkGetPhysicalDeviceFormatProperties(
        device: PhysicalDevice, format: vk::Format, out: *mut vk::FormatProperties,
    ), next {
        next(device, format, out);
        dress_format(format, &mut *out);
    }

    fn vkGetPhysicalDeviceFormatProperties2(
        device: PhysicalDevice, format: vk::Format, out: *mut vk::FormatProperties2,
    ), next {
        next(device, format, out);
        dress_format(format, &mut (*out).format_properties);
    }

    fn vkGetPhysicalDeviceImageFormatProperties(
        device: PhysicalDevice, format: vk::Format, kind: vk::ImageType, tiling: vk::ImageTiling,
        usage: vk::ImageUsageFlags, flags: vk::ImageCreateFlags, out: *mut vk::ImageFormatProperties,
    ) -> vk::Result, next {
        match next(device, format, kind, tiling, usage, flags, out) {
            vk::Result::SUCCESS => dress_image_format(format, tiling, &mut *out),
            failure => failure,
        }
    }

    fn vkGetPhysicalDeviceImageFormatProperties2(
        device: PhysicalDevice, info: *const vk::PhysicalDeviceImageFormatInfo2, out: *mut vk::ImageFormatProperties2,
    ) -> vk::Result, next {
        match next(device, info, out) {
            vk::Result::SUCCESS => dress_image_format((*info).format, (*info).tiling, &mut (*out).image_format_properties),
            failure => failure,
        }
    }

    fn vkGetPhysicalDeviceSurfaceCapabilitiesKHR(
        device: PhysicalDevice, surface: vk::SurfaceKHR, out: *mut vk::SurfaceCapabilitiesKHR,
    ) -> vk::Result, next {
        let result = next(device, surface, out);
        match take("vkGetPhysicalDeviceSurfaceCapabilitiesKHR").as_deref() {
            // As Windows reports a minimised window.
            Some("ZERO_EXTENT") => {
                ((*out).current_extent, (*out).min_image_extent, (*out).max_image_extent) = Default::default();
                result
            }
            other => other.map_or(result, result_named),
        }
    }

    fn vkGetPhysicalDeviceSurfaceFormatsKHR(
        device: PhysicalDevice, surface: vk::SurfaceKHR, count: *mut u32, out: *mut vk::SurfaceFormatKHR,
    ) -> vk::Result, next {
        let (mut all, mut length) = (vec![vk::SurfaceFormatKHR::default(); 64], 64);
        if let Err(failure) = next(device, surface, &mut length, all.as_mut_ptr()).result() {
            return failure;
        }
        all.truncate(length as usize);
        all.retain(|it| !(hides("srgb-window") && format!("{:?}", it.format).contains("SRGB")));
        listed("vkGetPhysicalDeviceSurfaceFormatsKHR", out, list(all, count, out, |out, format| *out = format))
    }

    fn vkDestroySurfaceKHR(instance: vk::Instance, surface: vk::SurfaceKHR, allocator: *const vk::AllocationCallbacks), next {
        if surface != vk::SurfaceKHR::null() {
            note("vkDestroySurfaceKHR");
        }
        next(instance, surface, allocator);
    }
}
