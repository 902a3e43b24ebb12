//! A pak's bulk data on the GPU, known by content so that the next load can keep it.

use crate::gpu::{Buffer, Image, ImageShape};
use s72_pak::{BlobKey, Format, Page};
use std::collections::HashMap;
use std::sync::Arc;

#[derive(Default)]
pub struct Resident {
    /// The buffer of each mesh, unless it is paged or is only the rest pose of a skin.
    pub meshes: Vec<Option<Arc<Buffer>>>,
    /// The joints and weights of each skin.
    pub influences: Vec<Arc<Buffer>>,
    /// The transforms of the static instances, if the pak has any.
    pub instances: Option<Arc<Buffer>>,
    /// The buffer of each page, if it is resident. The roots' pages always are.
    pub pages: Vec<Option<Arc<Buffer>>>,
    /// The image of each texture, with at least its smallest level.
    pub textures: Vec<Arc<Image>>,
    /// The table of the baked light if the pak has that, and then its reflection cubes if it has those.
    pub baked: Vec<Arc<Image>>,
    /// The bytes that this load had to send.
    pub uploaded_bytes: u64,
    pub loaded_pages: u64,
    /// Pages and mip levels that it gave up to stay within the budget.
    pub evictions: u64,
    pub buffers_by_key: HashMap<BufferKey, Arc<Buffer>>,
    pub pages_by_key: HashMap<PageKey, Arc<Buffer>>,
    pub textures_by_key: HashMap<TextureKey, Arc<Image>>,
}

impl Resident {
    pub fn has_page(&self, page: u32) -> bool {
        self.pages[page as usize].is_some()
    }
}

#[derive(PartialEq, Eq, Hash)]
pub struct PageKey {
    pub blob: BlobKey,
    /// The rest of the page's record.
    pub place: [u8; size_of::<Page>()],
}

#[derive(PartialEq, Eq, Hash)]
pub struct BufferKey {
    pub blob: BlobKey,
    /// What the check of a mesh's indices rested on.
    pub checked_as: Option<[u64; 4]>,
}

#[derive(PartialEq, Eq, Hash)]
pub struct TextureKey {
    pub shape: ImageShape,
    pub stored_format: Format,
    /// The blob and offset of each level kept.
    pub levels: Vec<(BlobKey, u32)>,
}
