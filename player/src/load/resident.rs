//! A pak's bulk data on the GPU, known by content so that the next load can keep it.

use super::Loader;
use super::expand::plain_format;
use super::upload::Upload;
use crate::error::Result;
use crate::gpu::{Buffer, Gpu, Image, ImageShape, Memory};
use ash::vk;
use s72_pak::{BlobKey, Format, Mesh, Pak, Texture, optional};
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

#[derive(Default)]
pub struct Resident {
    /// For each mesh of the pak, and then the static instances if there are any.
    buffers: Vec<Arc<Buffer>>,
    /// For each texture of the pak.
    pub textures: Vec<Arc<Image>>,
    /// What this load had to send.
    pub uploaded_bytes: u64,
    buffers_by_key: HashMap<BufferKey, Arc<Buffer>>,
    textures_by_key: HashMap<TextureKey, Arc<Image>>,
}

impl Resident {
    pub(super) fn new(loader: &Loader, pak: &Pak, max_side: u32, previous: Option<&Self>) -> Result<Self> {
        let (gpu, tables) = (&loader.gpu, pak.tables());
        let (mut resident, nothing) = (Self::default(), Self::default());
        let previous = previous.unwrap_or(&nothing);
        let mut upload = Upload::new(gpu, pak);
        let writes_directly = gpu.shares_host_memory() && !loader.always_stage;

        for (index, key) in BufferKey::all(pak).enumerate() {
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

        for (texture, key) in tables.textures.iter().zip(TextureKey::all(gpu, pak, max_side)) {
            let shape = key.shape;
            let image = share(key, &mut resident.textures_by_key, &previous.textures_by_key, || {
                let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
                // A GPU samples linear tiling slowly, but a software driver has no other.
                let is_direct =
                    writes_directly && gpu.is_software() && shape.is_supported(gpu, vk::ImageTiling::LINEAR, usage);
                let image = Arc::new(Image::new(
                    gpu,
                    shape,
                    usage,
                    if is_direct { Memory::HostWritten } else { Memory::Device },
                )?);
                upload.add_image(texture, &image);
                Ok(image)
            })?;
            resident.textures.push(image);
        }
        resident.uploaded_bytes = upload.run()?;
        Ok(resident)
    }

    pub fn mesh(&self, mesh: u32) -> vk::Buffer {
        *self.buffers[mesh as usize].handle
    }

    /// The transforms of the static instances, if the pak has any.
    pub fn instances(&self) -> vk::Buffer {
        self.buffers.last().map_or(vk::Buffer::null(), |buffer| *buffer.handle)
    }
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

#[derive(PartialEq, Eq, Hash)]
pub(super) struct BufferKey {
    blob: BlobKey,
    /// What the check of a mesh's indices rested on.
    checked_as: Option<[u64; 4]>,
}

impl BufferKey {
    /// In the order of [`Resident::buffers`].
    pub fn all(pak: &Pak) -> impl Iterator<Item = Self> {
        let of_mesh = |mesh: &Mesh| Self {
            blob: blob_key(pak, mesh.blob),
            checked_as: Some([
                mesh.layout().indices,
                mesh.index_count.into(),
                mesh.index_size.into(),
                mesh.vertex_count.into(),
            ]),
        };
        let instances = optional(pak.tables().scene.instance_blob)
            .map(|blob| Self { blob: blob_key(pak, blob as u32), checked_as: None });
        pak.tables().meshes.iter().map(of_mesh).chain(instances)
    }

    pub fn size(&self) -> u64 {
        self.blob.size
    }
}

#[derive(PartialEq, Eq, Hash)]
pub(super) struct TextureKey {
    shape: ImageShape,
    stored_format: Format,
    /// The blob and offset of each level kept.
    levels: Vec<(BlobKey, u32)>,
}

impl TextureKey {
    /// For each texture, less its levels longer than `max_side`.
    pub fn all(gpu: &Gpu, pak: &Pak, max_side: u32) -> impl Iterator<Item = Self> {
        let tables = pak.tables();
        (0..).zip(&tables.textures).map(move |(index, texture)| {
            // The levels of the specular cube are roughnesses, not resolutions.
            let keeps_all = tables.environments.first().is_some_and(|environment| environment.specular == index);
            let too_long = |&level: &u32| !keeps_all && texture.width.max(texture.height) >> level > max_side;
            let first = (0..texture.levels.count - 1).take_while(too_long).count() as u32;
            let (width, height) = texture.level_size(first);
            let format = if gpu.features.texture_compression_bc == vk::TRUE {
                texture.format
            } else {
                plain_format(texture.format)
            };
            let levels = &tables.levels[texture.levels.range()][first as usize..];
            Self {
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

    /// Bytes on the GPU.
    pub fn size(&self) -> u64 {
        let ImageShape { format, width, height, faces, levels, .. } = self.shape;
        let texture = Texture { format: Format(format.as_raw() as u32), width, height, faces, ..Default::default() };
        (0..levels).map(|level| texture.level_bytes(level)).sum()
    }
}
