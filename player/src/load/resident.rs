//! Brings a pak's bulk data to the GPU, keeping whatever the last load has with the same content.

use super::Loader;
use super::expand::plain_format;
use super::upload::Upload;
use crate::error::Result;
use crate::gpu::{Buffer, Gpu, Image, ImageShape, Memory};
use crate::scene::{BufferKey, Resident, TextureKey};
use ash::vk;
use s72_pak::{BlobKey, Mesh, Pak, optional};
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

pub fn load(loader: &Loader, pak: &Pak, max_side: u32, previous: Option<&Resident>) -> Result<Resident> {
    let (gpu, tables) = (&loader.gpu, pak.tables());
    let (mut resident, nothing) = (Resident::default(), Resident::default());
    let previous = previous.unwrap_or(&nothing);
    let mut upload = Upload::new(gpu, pak);
    let writes_directly = gpu.shares_host_memory() && !loader.always_stage;

    for (index, key) in buffer_keys(pak).enumerate() {
        let size = key.size();
        let buffer = share(key, &mut resident.buffers_by_key, &previous.buffers_by_key, || {
            let usage = vk::BufferUsageFlags::VERTEX_BUFFER
                | vk::BufferUsageFlags::INDEX_BUFFER
                | vk::BufferUsageFlags::TRANSFER_DST;
            let memory = if writes_directly { Memory::HostWritten } else { Memory::Device };
            let buffer = Arc::new(Buffer::new(gpu, size, usage, memory)?);
            let mesh = tables.meshes.get(index);
            upload.add_buffer(
                mesh.map_or(tables.scene.instance_blob, |mesh| mesh.blob),
                mesh,
                &buffer,
                writes_directly,
            );
            Ok(buffer)
        })?;
        resident.buffers.push(buffer);
    }

    for (texture, key) in tables.textures.iter().zip(texture_keys(gpu, pak, max_side)) {
        let shape = key.shape;
        let image = share(key, &mut resident.textures_by_key, &previous.textures_by_key, || {
            let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
            // A GPU samples linear tiling slowly, but a software driver has no other.
            let is_direct =
                writes_directly && gpu.is_software() && shape.is_supported(gpu, vk::ImageTiling::LINEAR, usage);
            let image =
                Arc::new(Image::new(gpu, shape, usage, if is_direct { Memory::HostWritten } else { Memory::Device })?);
            upload.add_image(texture, &image);
            Ok(image)
        })?;
        resident.textures.push(image);
    }
    resident.uploaded_bytes = upload.run()?;
    Ok(resident)
}

/// What `key` stands for: from this load or the last if either has it, else newly made.
fn share<Key: Eq + Hash, T>(
    key: Key,
    current: &mut HashMap<Key, Arc<T>>,
    previous: &HashMap<Key, Arc<T>>,
    make: impl FnOnce() -> Result<Arc<T>>,
) -> Result<Arc<T>> {
    let resource = current.get(&key).or_else(|| previous.get(&key)).cloned().map_or_else(make, Ok)?;
    current.insert(key, resource.clone());
    Ok(resource)
}

fn blob_key(pak: &Pak, blob: u32) -> BlobKey {
    let blob = &pak.blobs()[blob as usize];
    BlobKey { hash: blob.hash, size: blob.size }
}

/// In the order of [`Resident::buffers`].
pub fn buffer_keys(pak: &Pak) -> impl Iterator<Item = BufferKey> {
    let of_mesh = |mesh: &Mesh| BufferKey {
        blob: blob_key(pak, mesh.blob),
        checked_as: Some([
            mesh.layout().indices,
            mesh.index_count.into(),
            mesh.index_size.into(),
            mesh.vertex_count.into(),
        ]),
    };
    let instances = optional(pak.tables().scene.instance_blob)
        .map(|blob| BufferKey { blob: blob_key(pak, blob as u32), checked_as: None });
    pak.tables().meshes.iter().map(of_mesh).chain(instances)
}

/// For each texture, less its levels longer than `max_side`.
pub fn texture_keys(gpu: &Gpu, pak: &Pak, max_side: u32) -> impl Iterator<Item = TextureKey> {
    let tables = pak.tables();
    (0..).zip(&tables.textures).map(move |(index, texture)| {
        // The levels of the specular cube are roughnesses, not resolutions.
        let keeps_all = tables.environments.first().is_some_and(|environment| environment.specular == index);
        let too_long = |&level: &u32| !keeps_all && texture.width.max(texture.height) >> level > max_side;
        let first = (0..texture.levels.count - 1).take_while(too_long).count() as u32;
        let (width, height) = texture.level_size(first);
        let format =
            if gpu.features.texture_compression_bc == vk::TRUE { texture.format } else { plain_format(texture.format) };
        let levels = &tables.levels[texture.levels.range()][first as usize..];
        TextureKey {
            shape: ImageShape {
                levels: levels.len() as u32,
                faces: texture.faces,
                ..ImageShape::plain(vk::Format::from_raw(format.0 as i32), width, height)
            },
            stored_format: texture.format,
            levels: levels.iter().map(|level| (blob_key(pak, level.blob), level.offset)).collect(),
        }
    })
}
