//! The devices that can be pretended.
//!
//! They have the shape of those drivers' heaps, queues, formats and limits, and are not copies of any one device's report.
//! A limit is only ever tightened, since lavapipe does the work.

use ash::vk::{self, MemoryPropertyFlags as Memory, QueueFlags as Queue};
use std::ffi::CStr;
use std::sync::LazyLock;

const MIB: u64 = 1 << 20;

pub struct Profile {
    pub name: &'static CStr,
    pub vendor: u32,
    pub kind: vk::PhysicalDeviceType,
    /// The size of each heap, and whether it is device-local.
    pub heaps: Vec<(u64, bool)>,
    /// The heap and the properties of each memory type.
    pub types: Vec<(u32, Memory)>,
    /// A bit for each memory type that an optimally tiled image may have.
    pub image_types: u32,
    pub image_alignment: u64,
    /// Only the first family does any work.
    pub queues: Vec<(Queue, u32)>,
    pub missing_formats: Vec<vk::Format>,
    pub is_portability_subset: bool,
    pub tighten: fn(&mut vk::PhysicalDeviceLimits),
}

pub static PROFILE: LazyLock<Profile> = LazyLock::new(|| {
    let (local, visible) = (Memory::DEVICE_LOCAL, Memory::HOST_VISIBLE | Memory::HOST_COHERENT);
    let cached = visible | Memory::HOST_CACHED;
    let (everything, compute) = (Queue::GRAPHICS | Queue::COMPUTE | Queue::TRANSFER, Queue::COMPUTE | Queue::TRANSFER);
    match std::env::var(crate::PROFILE_VARIABLE).as_deref() {
        // Without resizable BAR, so the host sees only a small window of its memory.
        Ok("nvidia") => Profile {
            name: c"Pretend NVIDIA card",
            vendor: 0x10DE,
            kind: vk::PhysicalDeviceType::DISCRETE_GPU,
            heaps: vec![(6144 * MIB, true), (16384 * MIB, false), (214 * MIB, true)],
            types: vec![(1, Memory::empty()), (0, local), (1, visible), (1, cached), (2, local | visible)],
            image_types: 0b00011,
            image_alignment: 1024,
            queues: vec![(everything, 16), (Queue::TRANSFER, 2), (compute, 8)],
            missing_formats: vec![vk::Format::R8G8B8_UNORM, vk::Format::R8G8B8_SRGB],
            is_portability_subset: false,
            tighten: |limits| {
                limits.buffer_image_granularity = 1024;
                limits.min_uniform_buffer_offset_alignment = 256;
                limits.max_sampler_allocation_count = 4000;
            },
        },
        // As under Windows, with the least memory that a firmware gives it.
        Ok("amd-apu") => Profile {
            name: c"Pretend AMD APU",
            vendor: 0x1002,
            kind: vk::PhysicalDeviceType::INTEGRATED_GPU,
            heaps: vec![(256 * MIB, true), (7680 * MIB, false), (256 * MIB, true)],
            types: vec![(0, local), (1, visible), (2, local | visible), (1, cached)],
            image_types: 0b1111,
            image_alignment: 65536,
            queues: vec![(everything, 1), (compute, 2), (Queue::TRANSFER, 1)],
            missing_formats: vec![vk::Format::D24_UNORM_S8_UINT, vk::Format::X8_D24_UNORM_PACK32],
            is_portability_subset: false,
            tighten: |limits| limits.non_coherent_atom_size = 128,
        },
        Ok("moltenvk") => Profile {
            name: c"Pretend Apple GPU under MoltenVK",
            vendor: 0x106B,
            kind: vk::PhysicalDeviceType::INTEGRATED_GPU,
            heaps: vec![(8192 * MIB, true)],
            types: vec![(0, local), (0, local | cached), (0, local | Memory::LAZILY_ALLOCATED)],
            image_types: 0b001,
            image_alignment: 16384,
            queues: vec![(everything, 1); 4],
            missing_formats: vec![vk::Format::D24_UNORM_S8_UINT, vk::Format::X8_D24_UNORM_PACK32],
            is_portability_subset: true,
            tighten: |limits| {
                limits.max_per_stage_descriptor_samplers = 16;
                limits.max_per_stage_descriptor_sampled_images = 31;
                limits.max_sampler_allocation_count = 1024;
                limits.max_vertex_input_bindings = limits.max_vertex_input_bindings.min(31);
                limits.max_sampler_lod_bias = 0.0;
                limits.optimal_buffer_copy_offset_alignment = 256;
            },
        },
        other => panic!("{} is {other:?}, and must be one of {:?}", crate::PROFILE_VARIABLE, crate::PROFILES),
    }
});
