//! Keeps the driver's compiled pipelines between runs. Any failure only costs time, so none is reported.

use crate::error::Result;
use crate::gpu::{Gpu, Owned};
use ash::vk;
use s72_pak::ContentHash;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

/// What a cache that holds no pipeline comes to.
const EMPTY_SIZE: usize = size_of::<vk::PipelineCacheHeaderVersionOne>();

pub struct PipelineCache {
    pub handle: Owned<vk::PipelineCache>,
    path: Option<PathBuf>,
    loaded_size: usize,
    gpu: Arc<Gpu>,
}

impl PipelineCache {
    pub fn load(gpu: &Arc<Gpu>) -> Result<Self> {
        let driver = u128::from_le_bytes(gpu.properties.pipeline_cache_uuid);
        let name = format!("pipelines-{}-{:x}-{driver:032x}", env!("CARGO_PKG_VERSION"), gpu.properties.device_id);
        let path = dirs::cache_dir().map(|folder| folder.join("s72play").join(name));
        let file = path.as_ref().and_then(|path| std::fs::read(path).ok()).unwrap_or_default();
        // Drivers trust this data, so it is stored behind its hash.
        let is_whole = |(hash, data): &(&[u8], &[u8])| bytemuck::bytes_of(&ContentHash::of(data)) == *hash;
        let data = file.split_at_checked(size_of::<ContentHash>()).filter(is_whole).map_or(&[][..], |(_, data)| data);
        let info = vk::PipelineCacheCreateInfo::default().initial_data(data);
        // SAFETY: the data is empty, or what this driver gave out.
        let handle = unsafe { Owned::new(gpu, "pipeline cache", &info)? };
        Ok(Self { handle, path, loaded_size: data.len().max(EMPTY_SIZE), gpu: gpu.clone() })
    }

    /// Writes the cache to disk if it has grown.
    pub fn save(&self) -> Option<()> {
        let data = self.data().filter(|data| data.len() > self.loaded_size)?;
        let path = self.path.as_ref()?;
        std::fs::create_dir_all(path.parent()?).ok()?;
        let mut file = tempfile::NamedTempFile::new_in(path.parent()?).ok()?;
        file.write_all(&[bytemuck::bytes_of(&ContentHash::of(&data)), &data].concat()).ok()?;
        file.persist(path).ok().map(drop)
    }

    /// Asks only once, where `ash` would ask for as long as a faulty driver calls the data incomplete.
    fn data(&self) -> Option<Vec<u8>> {
        let (device, mut size) = (&self.gpu.device, 0);
        let get = device.fp_v1_0().get_pipeline_cache_data;
        // SAFETY: the cache is this device's, and the vector has as many bytes as `size` says.
        unsafe {
            get(device.handle(), *self.handle, &mut size, std::ptr::null_mut()).result().ok()?;
            let mut data = vec![0_u8; size];
            get(device.handle(), *self.handle, &mut size, data.as_mut_ptr().cast()).result().ok()?;
            data.truncate(size);
            Some(data)
        }
    }
}
