//! What the programs are measured against.

use crate::scenes::referenced_files;
use crate::workbench::{Workbench, output, timed};
use ash::vk;
use rayon::prelude::*;
use s72_pak::{CHUNK_SIZE, Codec, Pak};
use std::path::Path;
use std::process::Command;

/// (a) A process that makes a Vulkan device and exits.
pub fn bare_device(bench: &Workbench) -> Command {
    let mut command = bench.command("s72-bench");
    command.arg("--baseline");
    command
}

/// (b) Copying a file from the page cache into fresh memory.
pub fn copy_ms(file: &Path) -> f64 {
    timed(|| std::fs::read(file).unwrap()).0
}

/// (c) Loading a scene from source as a conventional viewer does, once it has its device.
pub fn from_source_ms(bench: &Workbench, scene: &Path) -> f64 {
    output(bare_device(bench).arg(scene)).trim().parse().unwrap()
}

/// Decompressing a pak that is already in memory into fresh memory, on every core, checking nothing.
pub fn decompress_ms(path: &Path) -> f64 {
    let (file, pak) = (std::fs::read(path).unwrap(), Pak::open(path).unwrap());
    let chunks: Vec<_> = pak
        .blobs()
        .iter()
        .flat_map(|blob| pak.chunks()[blob.chunks()].iter().map(|chunk| (chunk, blob.codec)))
        .collect();
    let decompress = || {
        let mut content = vec![0; chunks.len() * CHUNK_SIZE as usize];
        let decoder = || zstd::bulk::Decompressor::new().unwrap();
        content.par_chunks_mut(CHUNK_SIZE as usize).zip(&chunks).for_each_init(
            decoder,
            |decoder, (out, &(chunk, codec))| {
                let stored = &file[chunk.offset as usize..][..chunk.stored_size as usize];
                match codec {
                    Codec::ZSTD => drop(decoder.decompress_to_buffer(stored, out).unwrap()),
                    _ => out[..stored.len()].copy_from_slice(stored),
                }
            },
        );
        content
    };
    timed(decompress).0
}

/// The process behind (a) and (c). For (c), prints the milliseconds that loading took.
pub fn run_process(scene: Option<&Path>) {
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: a plain instance and device, with one queue of the first family, destroyed in order.
    unsafe {
        let entry = ash::Entry::load().unwrap();
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None).unwrap();
        let physical = instance.enumerate_physical_devices().unwrap()[0];
        let device = instance
            .create_device(physical, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)
            .unwrap();
        if let Some(scene) = scene {
            let viewer = Viewer { memory: instance.get_physical_device_memory_properties(physical), device };
            // The viewer frees nothing, so the process just ends.
            return println!("{}", timed(|| viewer.load(scene)).0);
        }
        device.destroy_device(None);
        instance.destroy_instance(None);
    }
}

/// Loads as course viewers do: one file after another, each through a staging buffer, with no mips.
struct Viewer {
    device: ash::Device,
    memory: vk::PhysicalDeviceMemoryProperties,
}

impl Viewer {
    fn load(&self, scene: &Path) {
        let objects: Vec<serde_json::Value> = serde_json::from_slice(&std::fs::read(scene).unwrap()).unwrap();
        let mut files: Vec<_> = referenced_files(&objects).into_iter().map(|file| scene.with_file_name(file)).collect();
        // Such a viewer reads its lighting from the sidecars that another tool has baked.
        for sky in objects.iter().filter_map(|object| object["radiance"]["src"].as_str()) {
            let sidecars = ["lambertian", "1", "2", "3", "4", "5"]
                .map(|level| scene.with_file_name(sky).with_extension(format!("{level}.png")));
            files.extend(sidecars.into_iter().filter(|sidecar| sidecar.exists()));
        }
        for file in files {
            let bytes = std::fs::read(&file).unwrap();
            // SAFETY: each upload makes its own objects, sized for its bytes, and waits for the queue.
            unsafe {
                match image::load_from_memory(&bytes) {
                    Ok(picture) => self.upload_image(&picture.into_rgba8()),
                    Err(_) => self.upload_vertices(&bytes),
                }
            }
        }
    }

    /// # Safety
    /// No other thread uses the queue.
    unsafe fn upload_vertices(&self, bytes: &[u8]) {
        let size = bytes.len() as u64;
        let (buffer, _) = self.buffer(
            size,
            vk::BufferUsageFlags::VERTEX_BUFFER | vk::BufferUsageFlags::TRANSFER_DST,
            vk::MemoryPropertyFlags::DEVICE_LOCAL,
        );
        // SAFETY: both buffers have this size.
        unsafe {
            self.stage(bytes, |commands, staging| {
                self.device.cmd_copy_buffer(commands, staging, buffer, &[vk::BufferCopy::default().size(size)])
            })
        }
    }

    /// # Safety
    /// No other thread uses the queue.
    unsafe fn upload_image(&self, picture: &image::RgbaImage) {
        let extent = vk::Extent3D { width: picture.width(), height: picture.height(), depth: 1 };
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(vk::Format::R8G8B8A8_UNORM)
            .extent(extent)
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST);
        let (color, layout) = (vk::ImageAspectFlags::COLOR, vk::ImageLayout::TRANSFER_DST_OPTIMAL);
        let whole = vk::ImageSubresourceRange::default().aspect_mask(color).level_count(1).layer_count(1);
        let region = vk::BufferImageCopy::default()
            .image_subresource(vk::ImageSubresourceLayers::default().aspect_mask(color).layer_count(1))
            .image_extent(extent);
        // SAFETY: the image is new, has the picture's size, and is put in the layout that the copy needs.
        unsafe {
            let image = self.device.create_image(&info, None).unwrap();
            let memory =
                self.allocate(self.device.get_image_memory_requirements(image), vk::MemoryPropertyFlags::DEVICE_LOCAL);
            self.device.bind_image_memory(image, memory, 0).unwrap();
            let barrier = vk::ImageMemoryBarrier::default()
                .image(image)
                .subresource_range(whole)
                .new_layout(layout)
                .dst_access_mask(vk::AccessFlags::TRANSFER_WRITE);
            self.stage(picture, |commands, staging| {
                let (before, after) = (vk::PipelineStageFlags::TOP_OF_PIPE, vk::PipelineStageFlags::TRANSFER);
                self.device.cmd_pipeline_barrier(commands, before, after, Default::default(), &[], &[], &[barrier]);
                self.device.cmd_copy_buffer_to_image(commands, staging, image, layout, &[region]);
            });
        }
    }

    /// Puts `bytes` in a staging buffer, runs what `record` records, and frees the buffer.
    ///
    /// # Safety
    /// No other thread uses the queue.
    unsafe fn stage(&self, bytes: &[u8], record: impl FnOnce(vk::CommandBuffer, vk::Buffer)) {
        let mappable = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let ((staging, memory), device) =
            (self.buffer(bytes.len() as u64, vk::BufferUsageFlags::TRANSFER_SRC, mappable), &self.device);
        // SAFETY: the mapping holds `bytes`, and the queue is idle before anything is freed.
        unsafe {
            device
                .map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())
                .unwrap()
                .cast::<u8>()
                .copy_from(bytes.as_ptr(), bytes.len());
            let pool = device.create_command_pool(&Default::default(), None).unwrap();
            let commands = device
                .allocate_command_buffers(
                    &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1),
                )
                .unwrap();
            device.begin_command_buffer(commands[0], &Default::default()).unwrap();
            record(commands[0], staging);
            device.end_command_buffer(commands[0]).unwrap();
            let queue = device.get_device_queue(0, 0);
            device
                .queue_submit(queue, &[vk::SubmitInfo::default().command_buffers(&commands)], vk::Fence::null())
                .unwrap();
            device.queue_wait_idle(queue).unwrap();
            device.destroy_command_pool(pool, None);
            device.destroy_buffer(staging, None);
            device.free_memory(memory, None);
        }
    }

    fn buffer(
        &self,
        size: u64,
        usage: vk::BufferUsageFlags,
        flags: vk::MemoryPropertyFlags,
    ) -> (vk::Buffer, vk::DeviceMemory) {
        // SAFETY: the memory meets the new buffer's own requirements.
        unsafe {
            let buffer =
                self.device.create_buffer(&vk::BufferCreateInfo::default().size(size).usage(usage), None).unwrap();
            let memory = self.allocate(self.device.get_buffer_memory_requirements(buffer), flags);
            self.device.bind_buffer_memory(buffer, memory, 0).unwrap();
            (buffer, memory)
        }
    }

    fn allocate(&self, needs: vk::MemoryRequirements, flags: vk::MemoryPropertyFlags) -> vk::DeviceMemory {
        let suits = |&(index, kind): &(u32, &vk::MemoryType)| {
            needs.memory_type_bits >> index & 1 != 0 && kind.property_flags.contains(flags)
        };
        let (index, _) = (0..).zip(self.memory.memory_types_as_slice()).find(suits).unwrap();
        // SAFETY: the type is one of the device's.
        unsafe {
            self.device
                .allocate_memory(
                    &vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index),
                    None,
                )
                .unwrap()
        }
    }
}
