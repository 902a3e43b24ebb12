//! A pak's bulk data on the GPU, known by content so that the next load can keep it.

use crate::gpu::{Buffer, Image, ImageShape};
use ash::vk;
use s72_pak::{BlobKey, Format, Texture};
use std::collections::HashMap;
use std::sync::Arc;

#[derive(Default)]
pub struct Resident {
    /// For each mesh of the pak, and then the static instances if there are any.
    pub buffers: Vec<Arc<Buffer>>,
    /// For each texture of the pak.
    pub textures: Vec<Arc<Image>>,
    /// What this load had to send.
    pub uploaded_bytes: u64,
    pub buffers_by_key: HashMap<BufferKey, Arc<Buffer>>,
    pub textures_by_key: HashMap<TextureKey, Arc<Image>>,
}

impl Resident {
    pub fn mesh(&self, mesh: u32) -> vk::Buffer {
        *self.buffers[mesh as usize].handle
    }

    /// The transforms of the static instances, if the pak has any.
    pub fn instances(&self) -> vk::Buffer {
        self.buffers.last().map_or(vk::Buffer::null(), |buffer| *buffer.handle)
    }
}

#[derive(PartialEq, Eq, Hash)]
pub struct BufferKey {
    pub blob: BlobKey,
    /// What the check of a mesh's indices rested on.
    pub checked_as: Option<[u64; 4]>,
}

impl BufferKey {
    pub fn size(&self) -> u64 {
        self.blob.size
    }
}

#[derive(PartialEq, Eq, Hash)]
pub struct TextureKey {
    pub shape: ImageShape,
    pub stored_format: Format,
    /// The blob and offset of each level kept.
    pub levels: Vec<(BlobKey, u32)>,
}

impl TextureKey {
    /// Bytes on the GPU.
    pub fn size(&self) -> u64 {
        let ImageShape { format, width, height, faces, levels, .. } = self.shape;
        let texture = Texture { format: Format(format.as_raw() as u32), width, height, faces, ..Default::default() };
        (0..levels).map(|level| texture.level_bytes(level)).sum()
    }
}
