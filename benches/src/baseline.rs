//! The least work that a job takes, done with the player's means: its threads, and huge pages.

use crate::process::{output, timed};
use crate::program::Program;
use crate::scenes::referenced_files;
use ash::vk;
use memmap2::MmapMut;
use rayon::prelude::*;
use s72_pak::{CHUNK_SIZE, Codec, Pak};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::Command;

/// The player uploads on every core, up to this many.
const MAX_UPLOAD_THREADS: usize = 8;

/// Times `work` on as many threads as the player uploads with.
fn timed_on_upload_threads<T: Send>(work: impl FnOnce() -> T + Send) -> f64 {
    let threads = rayon::current_num_threads().min(MAX_UPLOAD_THREADS);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    timed(|| pool.install(work)).0
}

/// Untouched memory, for which huge pages are asked as the player asks for them on a software driver.
fn fresh_memory(size: usize) -> MmapMut {
    let memory = MmapMut::map_anon(size).unwrap();
    // It is only advice, which the system refuses to both sides alike.
    #[cfg(target_os = "linux")]
    memory.advise(memmap2::Advice::HugePage).ok();
    memory
}

/// Reading this many bytes of a file from the page cache into fresh memory.
pub fn copy_ms(path: &Path, bytes: u64) -> f64 {
    timed_on_upload_threads(|| {
        let file = File::open(path).unwrap();
        let mut memory = fresh_memory(file.metadata().unwrap().len().min(bytes) as usize);
        let pieces = memory.par_chunks_mut(CHUNK_SIZE as usize).enumerate();
        pieces.for_each(|(index, piece)| file.read_exact_at(piece, index as u64 * CHUNK_SIZE).unwrap());
        memory
    })
}

/// Reading a pak's first chunks from the page cache and decompressing this many bytes into fresh memory, checking nothing.
pub fn decompress_ms(path: &Path, bytes: u64) -> f64 {
    let (file, pak) = (File::open(path).unwrap(), Pak::open(path).unwrap());
    timed_on_upload_threads(|| {
        // The memory has no gaps, since a huge page is cleared whole however little of it is used.
        let mut memory = fresh_memory(pak.blobs().iter().map(|blob| blob.size as usize).sum());
        let (mut rest, mut jobs) = (&mut memory[..], Vec::new());
        for blob in pak.blobs() {
            let pieces = rest.split_off_mut(..blob.size as usize).unwrap().chunks_mut(CHUNK_SIZE as usize);
            jobs.extend(pieces.zip(&pak.chunks()[blob.chunks()]).map(|(out, chunk)| (out, chunk, blob.codec)));
        }
        let mut left = bytes;
        jobs.retain(|(out, ..)| left.checked_sub(out.len() as u64).map(|rest| left = rest).is_some());
        let scratch = || (zstd::bulk::Decompressor::new().unwrap(), Vec::new());
        jobs.into_par_iter().for_each_init(scratch, |(decoder, stored), (out, chunk, codec)| {
            if codec != Codec::ZSTD {
                return file.read_exact_at(out, chunk.offset).unwrap();
            }
            stored.resize(chunk.stored_size as usize, 0);
            file.read_exact_at(stored, chunk.offset).unwrap();
            decoder.decompress_to_buffer(stored, out).unwrap();
        });
        memory
    })
}

/// What any viewer of the source must do: parse the scene, read its buffers and decode its images into fresh memory.
pub fn from_source_ms(scene: &Path) -> f64 {
    timed_on_upload_threads(|| {
        let objects: Vec<serde_json::Value> = serde_json::from_slice(&std::fs::read(scene).unwrap()).unwrap();
        let mut files: Vec<_> = referenced_files(&objects).into_iter().map(|file| scene.with_file_name(file)).collect();
        // Such a viewer reads its lighting from the sidecars that another tool has baked.
        for sky in objects.iter().filter_map(|object| object["radiance"]["src"].as_str()) {
            let sidecars = ["lambertian", "1", "2", "3", "4", "5"]
                .map(|level| scene.with_file_name(sky).with_extension(format!("{level}.png")));
            files.extend(sidecars.into_iter().filter(|sidecar| sidecar.exists()));
        }
        let load = |file| {
            let bytes = std::fs::read(file).unwrap();
            let content = image::load_from_memory(&bytes).map_or(bytes, |image| image.into_rgba8().into_raw());
            let mut memory = fresh_memory(content.len());
            memory.copy_from_slice(&content);
            memory
        };
        files.into_par_iter().with_max_len(1).map(load).collect::<Vec<_>>()
    })
}

/// A process that makes a Vulkan device and exits.
pub fn bare_device(beside: &Program) -> Command {
    let mut command = beside.command(std::env::current_exe().unwrap());
    command.arg("--baseline");
    command
}

pub fn device_name(beside: &Program) -> String {
    output(&mut bare_device(beside)).map_or("no Vulkan device".into(), |name| name.trim().into())
}

/// The process behind [`bare_device`]. It prefers devices in the player's order, and prints the name of its choice.
pub fn make_device() {
    use vk::PhysicalDeviceType as Type;
    let order = [Type::DISCRETE_GPU, Type::INTEGRATED_GPU, Type::VIRTUAL_GPU, Type::OTHER, Type::CPU];
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: a plain instance and device, with one queue of the first family, destroyed in order.
    unsafe {
        let entry = ash::Entry::load().unwrap();
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None).unwrap();
        let (physical, properties) = (instance.enumerate_physical_devices().unwrap().into_iter())
            .map(|physical| (physical, instance.get_physical_device_properties(physical)))
            .min_by_key(|(_, properties)| order.iter().position(|&kind| kind == properties.device_type))
            .unwrap();
        let device = instance
            .create_device(physical, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)
            .unwrap();
        println!("{}", properties.device_name_as_c_str().unwrap().to_string_lossy());
        device.destroy_device(None);
        instance.destroy_instance(None);
    }
}
