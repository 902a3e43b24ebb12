//! Buffers and images with their memory.

use super::{Gpu, Memory, Owned, Usage};
use crate::error::{Error, Result};
use ash::vk::{self, BufferUsageFlags, ImageUsageFlags};
use gpu_allocator::vulkan::{Allocation, AllocationScheme};
use std::sync::Arc;

/// The format of every depth image. Reversed depth needs a float.
pub const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;

/// An allocation that is freed when this is dropped.
struct Backing {
    allocation: Allocation,
    gpu: Arc<Gpu>,
}

impl Backing {
    fn new(gpu: &Arc<Gpu>, allocation: Allocation) -> Self {
        if let Some(start) = allocation.mapped_ptr().filter(|_| gpu.profile.uses_process_memory) {
            super::host_memory::ask_for_huge_pages(start, allocation.size() as usize);
        }
        Self { allocation, gpu: gpu.clone() }
    }

    /// # Safety
    /// Neither the GPU nor another thread uses these bytes meanwhile.
    unsafe fn write(&self, offset: u64, bytes: &[u8]) {
        let start = self.allocation.mapped_ptr().expect("only mapped memory is written");
        assert!(offset + bytes.len() as u64 <= self.allocation.size());
        // SAFETY: the range is within the mapping, and the caller has it to itself.
        unsafe {
            start.cast::<u8>().add(offset as usize).as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        }
    }
}

impl Drop for Backing {
    fn drop(&mut self) {
        self.gpu.heaps.free(std::mem::take(&mut self.allocation));
    }
}

pub struct Buffer {
    pub handle: Owned<vk::Buffer>,
    pub size: u64,
    backing: Backing,
}

impl Buffer {
    pub fn new(gpu: &Arc<Gpu>, name: &str, size: u64, usage: BufferUsageFlags, memory: Memory) -> Result<Self> {
        let size = size.max(16);
        // SAFETY: the size is not zero, and the memory meets the buffer's own requirements.
        unsafe {
            let handle = Owned::new(gpu, name, &vk::BufferCreateInfo::default().size(size).usage(usage))?;
            let requirements = gpu.device.get_buffer_memory_requirements(*handle);
            let dedicated = AllocationScheme::DedicatedBuffer(*handle);
            let backing = Backing::new(gpu, gpu.heaps.allocate(requirements, dedicated, memory, true)?);
            gpu.device.bind_buffer_memory(*handle, backing.allocation.memory(), backing.allocation.offset())?;
            Ok(Self { handle, size, backing })
        }
    }

    /// A buffer that the host fills and the GPU copies from.
    pub fn staging(gpu: &Arc<Gpu>, name: &str, size: u64) -> Result<Self> {
        Self::new(gpu, name, size, BufferUsageFlags::TRANSFER_SRC, Memory::Host)
    }

    /// Writes to a buffer in mapped memory.
    ///
    /// # Safety
    /// Neither the GPU nor another thread uses these bytes meanwhile.
    pub unsafe fn write(&self, offset: u64, bytes: &[u8]) {
        // SAFETY: as the caller vouches.
        unsafe { self.backing.write(offset, bytes) }
    }

    /// The bytes of a buffer in mapped memory.
    ///
    /// # Safety
    /// Nothing writes to it while they are borrowed.
    pub unsafe fn bytes(&self) -> &[u8] {
        &self.backing.allocation.mapped_slice().expect("only mapped memory is read")[..self.size as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageShape {
    pub format: vk::Format,
    pub width: u32,
    pub height: u32,
    pub levels: u32,
    /// 1, or 6 for each cube.
    pub faces: u32,
    /// Whether shaders read it as an array of cubes, even if it has only one.
    pub is_cube_array: bool,
    pub samples: vk::SampleCountFlags,
}

impl ImageShape {
    /// One level, one face and one sample.
    pub fn plain(format: vk::Format, width: u32, height: u32) -> Self {
        Self { format, width, height, levels: 1, faces: 1, is_cube_array: false, samples: vk::SampleCountFlags::TYPE_1 }
    }

    pub fn extent(&self) -> vk::Extent2D {
        vk::Extent2D { width: self.width, height: self.height }
    }

    /// Whether the device can make an image of this shape.
    pub fn is_supported(&self, gpu: &Gpu, tiling: vk::ImageTiling, usage: ImageUsageFlags) -> bool {
        let (instance, kind, Self { format, .. }) = (&gpu.instance.raw, vk::ImageType::TYPE_2D, *self);
        let (device, flags) = (gpu.physical, self.flags());
        // SAFETY: the query takes any format, and the usage is not empty.
        let limits =
            unsafe { instance.get_physical_device_image_format_properties(device, format, kind, tiling, usage, flags) };
        limits.is_ok_and(|limits| {
            (1..=limits.max_extent.width).contains(&self.width)
                && (1..=limits.max_extent.height).contains(&self.height)
                && self.levels <= limits.max_mip_levels
                && (!self.is_cube_array || gpu.features.image_cube_array == vk::TRUE)
                && self.faces <= limits.max_array_layers
                && limits.sample_counts.contains(self.samples)
        })
    }

    fn flags(&self) -> vk::ImageCreateFlags {
        if self.faces >= 6 { vk::ImageCreateFlags::CUBE_COMPATIBLE } else { vk::ImageCreateFlags::empty() }
    }

    pub(super) fn whole(&self) -> vk::ImageSubresourceRange {
        let aspect =
            if self.format == DEPTH_FORMAT { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR };
        vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(self.levels).layer_count(self.faces)
    }
}

pub struct Image {
    pub view: Owned<vk::ImageView>,
    pub handle: Owned<vk::Image>,
    pub shape: ImageShape,
    /// Tiled linearly in mapped memory, to be filled by [`Image::write_rows`].
    pub is_host_written: bool,
    backing: Backing,
}

impl Image {
    pub fn new(gpu: &Arc<Gpu>, name: &str, shape: ImageShape, usage: ImageUsageFlags, memory: Memory) -> Result<Self> {
        let is_host_written = memory != Memory::Device;
        let tiling = if is_host_written { vk::ImageTiling::LINEAR } else { vk::ImageTiling::OPTIMAL };
        let ImageShape { format, width, height, .. } = shape;
        if !shape.is_supported(gpu, tiling, usage) {
            return Err(Error::new(format_args!("{} cannot make a {width}x{height} image of {format:?}", gpu.name())));
        }
        let info = vk::ImageCreateInfo::default()
            .flags(shape.flags())
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(shape.extent().into())
            .mip_levels(shape.levels)
            .array_layers(shape.faces)
            .samples(shape.samples)
            .tiling(tiling)
            .usage(usage)
            .initial_layout(if is_host_written { Usage::HOST_WRITTEN } else { Usage::NOTHING }.layout);
        let view_type = match shape.faces {
            _ if shape.is_cube_array => vk::ImageViewType::CUBE_ARRAY,
            6 => vk::ImageViewType::CUBE,
            _ => vk::ImageViewType::TYPE_2D,
        };
        // SAFETY: the device supports the shape, the memory meets the image's requirements, and the view is of all of it.
        unsafe {
            let handle = Owned::new(gpu, name, &info)?;
            let requirements = gpu.device.get_image_memory_requirements(*handle);
            let dedicated = AllocationScheme::DedicatedImage(*handle);
            let backing = Backing::new(gpu, gpu.heaps.allocate(requirements, dedicated, memory, is_host_written)?);
            gpu.device.bind_image_memory(*handle, backing.allocation.memory(), backing.allocation.offset())?;
            let view = vk::ImageViewCreateInfo::default()
                .image(*handle)
                .view_type(view_type)
                .format(format)
                .subresource_range(shape.whole());
            Ok(Self { view: Owned::new(gpu, name, &view)?, handle, shape, is_host_written, backing })
        }
    }

    /// Writes rows of texels into a host-written image, from row `top` of one level and face.
    ///
    /// # Safety
    /// The level and face exist, and neither the GPU nor another thread uses these rows meanwhile.
    pub unsafe fn write_rows<'a>(&self, level: u32, face: u32, top: u32, rows: impl Iterator<Item = &'a [u8]>) {
        let part =
            vk::ImageSubresource { aspect_mask: vk::ImageAspectFlags::COLOR, mip_level: level, array_layer: face };
        // SAFETY: as the caller vouches.
        unsafe {
            let layout = self.backing.gpu.device.get_image_subresource_layout(*self.handle, part);
            for (y, row) in (u64::from(top)..).zip(rows) {
                self.backing.write(layout.offset + y * layout.row_pitch, row);
            }
        }
    }
}
