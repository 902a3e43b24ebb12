//! The device's commands: separate heaps over lavapipe's one, the calls that tests count, and those that can fail.

use crate::chain::hooks;
use crate::control::{fault, listed, note, number};
use crate::profile::PROFILE;
use ash::vk::{self, AllocationCallbacks as Callbacks, Device, Handle};
use std::collections::BTreeMap;
use std::sync::Mutex;

/// The heap and the size of each live allocation, by its handle.
static ALLOCATIONS: Mutex<BTreeMap<u64, (u32, u64)>> = Mutex::new(BTreeMap::new());

fn dress_for_buffer(requirements: &mut vk::MemoryRequirements) {
    let is_lazy = |flags: vk::MemoryPropertyFlags| flags.contains(vk::MemoryPropertyFlags::LAZILY_ALLOCATED);
    let types = PROFILE.types.iter().enumerate().filter(|(_, (_, flags))| !is_lazy(*flags));
    requirements.memory_type_bits = types.fold(0, |bits, (index, _)| bits | 1 << index);
    requirements.alignment = requirements.alignment.max(256);
}

fn dress_for_image(requirements: &mut vk::MemoryRequirements) {
    requirements.memory_type_bits = PROFILE.image_types;
    requirements.alignment = requirements.alignment.max(PROFILE.image_alignment);
    requirements.size = requirements.size.next_multiple_of(requirements.alignment);
}

hooks! {
    fn vkGetBufferMemoryRequirements(device: Device, buffer: vk::Buffer, out: *mut vk::MemoryRequirements), next {
        next(device, buffer, out);
        dress_for_buffer(&mut *out);
    }

    fn vkGetBufferMemoryRequirements2(
        device: Device, info: *const vk::BufferMemoryRequirementsInfo2, out: *mut vk::MemoryRequirements2,
    ), next {
        next(device, info, out);
        dress_for_buffer(&mut (*out).memory_requirements);
    }

    fn vkGetImageMemoryRequirements(device: Device, image: vk::Image, out: *mut vk::MemoryRequirements), next {
        next(device, image, out);
        dress_for_image(&mut *out);
    }

    fn vkGetImageMemoryRequirements2(
        device: Device, info: *const vk::ImageMemoryRequirementsInfo2, out: *mut vk::MemoryRequirements2,
    ), next {
        next(device, info, out);
        dress_for_image(&mut (*out).memory_requirements);
    }

    fn vkAllocateMemory(
        device: Device, info: *const vk::MemoryAllocateInfo, callbacks: *const Callbacks, out: *mut vk::DeviceMemory,
    ) -> vk::Result, next {
        if let Some(result) = fault("vkAllocateMemory") {
            return result;
        }
        let (heap, size) = (PROFILE.types[(*info).memory_type_index as usize].0, (*info).allocation_size);
        let hidden_limit = number("hidden-limit").filter(|_| PROFILE.heaps[heap as usize].1);
        let limit = hidden_limit.unwrap_or(crate::physical::memory().memory_heaps[heap as usize].size);
        let mut allocations = ALLOCATIONS.lock().unwrap();
        let used = size + allocations.values().filter(|it| it.0 == heap).map(|it| it.1).sum::<u64>();
        if used > limit {
            note(format_args!("heap {heap} is full"));
            return vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
        }
        let result = next(device, &(*info).memory_type_index(0), callbacks, out);
        if result == vk::Result::SUCCESS {
            allocations.insert((*out).as_raw(), (heap, size));
            note(format_args!("heap {heap} holds {used}"));
        }
        result
    }

    fn vkFreeMemory(device: Device, memory: vk::DeviceMemory, callbacks: *const Callbacks), next {
        ALLOCATIONS.lock().unwrap().remove(&memory.as_raw());
        next(device, memory, callbacks);
    }

    fn vkCreateImage(
        device: Device, info: *const vk::ImageCreateInfo, callbacks: *const Callbacks, out: *mut vk::Image,
    ) -> vk::Result, next {
        note(format_args!("vkCreateImage {:?} {:?} x{}", (*info).format, (*info).tiling, (*info).samples.as_raw()));
        next(device, info, callbacks, out)
    }

    fn vkCreateSampler(
        device: Device, info: *const vk::SamplerCreateInfo, callbacks: *const Callbacks, out: *mut vk::Sampler,
    ) -> vk::Result, next {
        note(format_args!("vkCreateSampler anisotropy {}", (*info).anisotropy_enable));
        next(device, info, callbacks, out)
    }

    fn vkCreateGraphicsPipelines(
        device: Device, cache: vk::PipelineCache, count: u32, infos: *const vk::GraphicsPipelineCreateInfo,
        callbacks: *const Callbacks, out: *mut vk::Pipeline,
    ) -> vk::Result, next {
        note("vkCreateGraphicsPipelines");
        next(device, cache, count, infos, callbacks, out)
    }

    fn vkCmdBeginRendering(commands: vk::CommandBuffer, info: *const vk::RenderingInfo), next {
        let (vk::Extent2D { width, height }, colors) = ((*info).render_area.extent, (*info).color_attachment_count);
        let load = (*info).p_depth_attachment.as_ref().map(|depth| depth.load_op).unwrap_or_default();
        note(format_args!("vkCmdBeginRendering {} {load:?} {width}x{height}", if colors == 0 { "depth" } else { "color" }));
        next(commands, info);
    }

    fn vkSetDebugUtilsObjectNameEXT(device: Device, info: *const vk::DebugUtilsObjectNameInfoEXT) -> vk::Result, next {
        note(format_args!("name {:?} {:?}", (*info).object_type, (*info).object_name_as_c_str().unwrap_or_default()));
        next(device, info)
    }

    fn vkCmdBeginDebugUtilsLabelEXT(commands: vk::CommandBuffer, label: *const vk::DebugUtilsLabelEXT), next {
        note(format_args!("label {:?}", (*label).label_name_as_c_str().unwrap_or_default()));
        next(commands, label);
    }

    fn vkQueueSubmit2(queue: vk::Queue, count: u32, infos: *const vk::SubmitInfo2, fence: vk::Fence) -> vk::Result, next {
        note("vkQueueSubmit2");
        fault("vkQueueSubmit2").unwrap_or_else(|| next(queue, count, infos, fence))
    }

    fn vkWaitForFences(device: Device, count: u32, fences: *const vk::Fence, all: vk::Bool32, timeout: u64) -> vk::Result, next {
        let result = next(device, count, fences, all, timeout);
        fault("vkWaitForFences").unwrap_or(result)
    }

    fn vkGetPipelineCacheData(device: Device, cache: vk::PipelineCache, size: *mut usize, out: *mut u8) -> vk::Result, next {
        listed("vkGetPipelineCacheData", out, next(device, cache, size, out))
    }
}
