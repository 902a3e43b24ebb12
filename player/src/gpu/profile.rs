//! What the player does differently on each kind of device, and why. No other module tunes itself by the kind.

use ash::vk;

#[derive(Clone, Copy)]
pub struct Profile {
    /// Fill buffers through a mapping. The device's memory is the host's, so staging would only add a copy.
    pub writes_buffers_directly: bool,
    /// Fill images that way too. That needs linear tiling, which a GPU samples slowly and a software driver always uses.
    pub writes_images_directly: bool,
    /// Count on the host's heap once the device's is full. An integrated GPU reads both as fast, and may have only 256 MB.
    pub spills_to_host_heap: bool,
    /// Treat device memory as the process's own: a block is free until written, and page faults are the main cost.
    pub uses_process_memory: bool,
    /// Turn on BCn and anisotropy. A software driver offers them, and is many times slower with them.
    pub uses_texture_hardware: bool,
    /// Default to one sample a pixel and then to fewer shadow taps, since each costs a software driver milliseconds.
    pub prefers_speed: bool,
    /// Give each shadow tile a pass, so that the rest of the atlas is neither loaded nor stored, and keep submissions
    /// short for the system's watchdog. A software driver has none, draws in place, and waits for its threads after a pass.
    pub splits_shadow_work: bool,
    /// Time the depth pre-pass apart. A software driver finishes each tile of the screen at once, so it has no such moment.
    pub times_prepass: bool,
    /// Build the pipelines that only a key asks for in advance. A software driver compiles at the first draw anyway.
    pub warms_up_for_keys: bool,
    pub overdraw: Overdraw,
}

/// How to avoid shading surfaces that end up hidden.
#[derive(Clone, Copy, PartialEq)]
pub enum Overdraw {
    /// Draw from near to far, with a depth pre-pass for most lit scenes. Most GPUs shade all that passes the depth test.
    NearestFirst,
    /// Draw backdrops last, with a pre-pass only under costly shading. Vertices and changes of state are dear on a CPU.
    BackdropsLast,
    /// Do nothing. The tile-based GPUs of Apple and Imagination find each pixel's nearest surface before they shade it.
    LeftToDevice,
}

impl Profile {
    pub fn of(properties: &vk::PhysicalDeviceProperties) -> Self {
        const APPLE: u32 = 0x106B;
        const IMAGINATION: u32 = 0x1010;
        let is_software = properties.device_type == vk::PhysicalDeviceType::CPU;
        let is_integrated = properties.device_type == vk::PhysicalDeviceType::INTEGRATED_GPU;
        Self {
            writes_buffers_directly: is_software || is_integrated,
            writes_images_directly: is_software,
            spills_to_host_heap: is_integrated,
            uses_process_memory: is_software,
            uses_texture_hardware: !is_software,
            prefers_speed: is_software,
            splits_shadow_work: !is_software,
            times_prepass: !is_software,
            warms_up_for_keys: !is_software,
            overdraw: match properties.vendor_id {
                _ if is_software => Overdraw::BackdropsLast,
                APPLE | IMAGINATION => Overdraw::LeftToDevice,
                _ => Overdraw::NearestFirst,
            },
        }
    }
}
