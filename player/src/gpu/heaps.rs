//! Hands out the device's memory, and keeps account of how much of it there is.

use super::{Adapter, Instance, Profile, lock};
use crate::error::{Error, Kind, Result};
use ash::{ext, vk};
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, MemoryLocation};
use std::sync::Mutex;

const MIB: u64 = 1 << 20;
/// On a GPU, a resource this large gets an allocation of its own. Only two 4K textures fit a block of 64 MiB.
const DEDICATED_FROM: u64 = 8 * MIB;
/// The share of a heap that is planned for; the rest is for alignment, partly used blocks and the driver.
const PERCENT_USABLE: u64 = 85;

/// Who writes or reads a resource besides the GPU. Mapped memory is always coherent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Memory {
    Device,
    /// The host writes it, and it is device-local if that can be had.
    HostWritten,
    /// Cached host memory: staging and read-back, which should not use up device memory.
    Host,
}

/// The bytes that other programs have left for this one.
#[derive(Clone, Copy)]
pub struct Capacity {
    /// The bytes in the largest device-local heap.
    pub local: u64,
    /// The bytes in the host's heap, if the device's profile counts on that.
    pub shared: u64,
    /// A bit for each memory type that is not device-local.
    host_types: u32,
}

impl Capacity {
    pub fn of(instance: &Instance, adapter: &Adapter) -> Self {
        let mut budgets = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut properties = vk::PhysicalDeviceMemoryProperties2::default();
        if adapter.offers(ext::memory_budget::NAME) {
            properties = properties.push_next(&mut budgets);
        }
        // SAFETY: the budget structure is chained only if the device offers its extension.
        unsafe { instance.raw.get_physical_device_memory_properties2(adapter.physical, &mut properties) };
        let memory = properties.memory_properties;
        let largest = |is_local: bool| {
            (memory.memory_heaps_as_slice().iter().zip(budgets.heap_budget))
                .filter(|(heap, _)| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL) == is_local)
                // A budget of 0 was not filled in. Intel's Windows driver can give one that is above the heap's size.
                .map(|(heap, budget)| if budget == 0 { heap.size } else { budget.min(heap.size) })
                .max()
                .unwrap_or(0)
        };
        let host_types = (memory.memory_types_as_slice().iter().enumerate())
            .filter(|(_, it)| !it.property_flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL))
            .fold(0, |bits, (index, _)| bits | 1 << index);
        let shared = if Profile::of(&adapter.properties).spills_to_host_heap { largest(false) } else { 0 };
        Self { local: largest(true), shared, host_types }
    }

    /// The most that is ever planned for.
    pub fn usable(&self) -> u64 {
        usable(self.local + self.shared)
    }
}

fn usable(bytes: u64) -> u64 {
    bytes / 100 * PERCENT_USABLE
}

pub struct Heaps {
    pub capacity: Capacity,
    uses_process_memory: bool,
    state: Mutex<State>,
}

struct State {
    allocator: Allocator,
    allocated: u64,
    allocated_locally: u64,
    peak: u64,
    for_targets: u64,
    /// The bytes that can really be had, as far as failed allocations have shown.
    ceiling: u64,
}

impl Heaps {
    pub(super) fn new(instance: &Instance, adapter: &Adapter, device: &ash::Device) -> Result<Self> {
        let uses_process_memory = Profile::of(&adapter.properties).uses_process_memory;
        // A GPU's blocks start small and grow. A software driver's cost nothing until they are written.
        let (first, largest) = (if uses_process_memory { 64 * MIB } else { 16 * MIB }, 64 * MIB);
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: device.clone(),
            physical_device: adapter.physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(first, first)
                .with_max_device_memblock_size(largest)
                .with_max_host_memblock_size(largest),
        })?;
        let capacity = Capacity::of(instance, adapter);
        let ceiling = capacity.local + capacity.shared;
        let state = State { allocator, allocated: 0, allocated_locally: 0, peak: 0, for_targets: 0, ceiling };
        Ok(Self { capacity, uses_process_memory, state: Mutex::new(state) })
    }

    /// Bytes in live buffers and images.
    pub fn allocated(&self) -> u64 {
        lock(&self.state).allocated
    }

    /// The most bytes that have been allocated at once.
    pub fn peak(&self) -> u64 {
        lock(&self.state).peak
    }

    /// The bytes that scenes may fill. It falls each time that memory runs out.
    pub fn room(&self) -> u64 {
        let state = lock(&self.state);
        usable(state.ceiling).saturating_sub(state.for_targets)
    }

    /// The part of [`Heaps::room`] that no scene has filled.
    pub fn unused_room(&self) -> u64 {
        let state = lock(&self.state);
        usable(state.ceiling).saturating_sub(state.allocated.max(state.for_targets))
    }

    /// Takes this much out of [`Heaps::room`], in place of what was set aside before.
    pub fn set_aside_for_targets(&self, bytes: u64) {
        // A software driver's heap has a nominal size, which a large screenshot may safely pass.
        let bytes = if self.uses_process_memory { 0 } else { bytes };
        let before = std::mem::replace(&mut lock(&self.state).for_targets, bytes);
        if bytes < before {
            self.forget_shortages();
        }
    }

    /// Raises the ceiling that failed allocations lowered, since another program may have freed memory.
    pub fn forget_shortages(&self) {
        lock(&self.state).ceiling = self.capacity.local + self.capacity.shared;
    }

    /// `dedicated` names the resource, in case it is large enough for that.
    pub(super) fn allocate(
        &self,
        requirements: vk::MemoryRequirements,
        dedicated: AllocationScheme,
        memory: Memory,
        linear: bool,
    ) -> Result<Allocation> {
        let size = requirements.size;
        let is_large = size >= DEDICATED_FROM && !self.uses_process_memory;
        let location = match memory {
            Memory::Device => MemoryLocation::GpuOnly,
            Memory::HostWritten => MemoryLocation::CpuToGpu,
            Memory::Host => MemoryLocation::GpuToCpu,
        };
        let allocation_scheme = if is_large { dedicated } else { AllocationScheme::GpuAllocatorManaged };
        let preferred = AllocationCreateDesc { name: "", requirements, location, linear, allocation_scheme };
        let memory_type_bits = requirements.memory_type_bits & self.capacity.host_types;
        let shared = (self.capacity.shared > 0 && memory_type_bits != 0).then(|| AllocationCreateDesc {
            requirements: vk::MemoryRequirements { memory_type_bits, ..requirements },
            location: if memory == Memory::Device { MemoryLocation::Unknown } else { location },
            ..preferred
        });

        let mut state = lock(&self.state);
        // Windows lets a heap overflow, and then pages it in and out, so waiting for a failure is not enough.
        let is_local_full = state.allocated_locally + size > usable(self.capacity.local);
        let allocation = match &shared {
            Some(shared) if is_local_full => state.allocator.allocate(shared),
            Some(shared) => state.allocator.allocate(&preferred).or_else(|_| state.allocator.allocate(shared)),
            None => state.allocator.allocate(&preferred),
        };
        let allocation = allocation.map_err(Error::from).inspect_err(|error| {
            if error.kind == Kind::OutOfMemory {
                // The ceiling always falls, so that trying again comes to an end.
                state.ceiling = (state.ceiling / 8 * 7).min(state.allocated + size);
            }
        })?;
        state.allocated += allocation.size();
        state.allocated_locally += local_bytes(&allocation);
        state.peak = state.peak.max(state.allocated);
        Ok(allocation)
    }

    pub(super) fn free(&self, allocation: Allocation) {
        let mut state = lock(&self.state);
        state.allocated -= allocation.size();
        state.allocated_locally -= local_bytes(&allocation);
        // Freeing fails only for an allocation from another allocator.
        state.allocator.free(allocation).ok();
    }
}

fn local_bytes(allocation: &Allocation) -> u64 {
    if allocation.memory_properties().contains(vk::MemoryPropertyFlags::DEVICE_LOCAL) { allocation.size() } else { 0 }
}
