//! From a pak on disk to a [`GpuScene`] on the GPU, reusing whatever is there already.
//!
//! It may use `scene`, `gpu`, `options` and `error`, and knows nothing of `render`.

mod budget;
mod casters;
mod expand;
mod follow;
mod keys;
mod read_ahead;
mod resident;
mod sky;
mod stream;
mod upload;

pub use follow::{Activity, Follower, scene_inputs};
pub use s72_pak::live::BuildState;
pub use stream::{Allowance, Streamer};

use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::scene::{Bindings, Casters, CutInstances, GpuScene, MaterialSets, Resident, SkyDistribution};
use s72_pak::live::Preview;
use s72_pak::{Pak, Scratch, Tables, Transform};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

type Sky = Option<Arc<SkyDistribution>>;

/// A pak whose tables have been read and checked.
pub struct OpenPak {
    pak: Pak,
    /// These are the pak's own tables, except that a skinned batch has the mesh of its skin.
    pub tables: Arc<Tables>,
    pub cut_instances: Arc<CutInstances>,
    casters: Arc<Casters>,
    open_time: Duration,
}

impl OpenPak {
    /// Opens the pak at `path`, or the `preview` that stands in for it.
    fn new(path: &Path, preview: Option<&Preview>) -> Result<Self> {
        let _span = tracing::info_span!("open pak").entered();
        let start = Instant::now();
        let pak =
            preview.map_or_else(|| Pak::open(path), |preview| preview.open(path)).map_err(|error| match error {
                s72_pak::Error::NotAPak => not_a_pak(path),
                other => Error::file("open", path, other),
            })?;
        let cut_instances = read_cut_instances(&pak).map_err(|error| Error::file("open", path, error))?.into();
        let casters = casters::read(&pak).map_err(|error| Error::file("open", path, error))?.into();
        let mut tables = pak.tables().clone();
        for skin in &tables.skins {
            tables.batches[skin.batch as usize].mesh = skin.mesh;
        }
        Ok(Self { tables: tables.into(), cut_instances, casters, pak, open_time: start.elapsed() })
    }

    fn scene(&self, resident: Resident, materials: Arc<MaterialSets>, sky: Sky, load_time: Duration) -> Arc<GpuScene> {
        let (tables, cut_instances, casters) = (self.tables.clone(), self.cut_instances.clone(), self.casters.clone());
        Arc::new(GpuScene { tables, cut_instances, casters, materials, resident, sky, load_time })
    }
}

fn read_cut_instances(pak: &Pak) -> Result<CutInstances> {
    let range = CutInstances::range(pak.tables());
    if range.is_empty() {
        return Ok(CutInstances::default());
    }
    let [start, end] = [range.start, range.end].map(|instance| (instance * size_of::<Transform>()) as u64);
    let mut scratch = Scratch::default();
    let bytes = pak.read(pak.tables().scene.instance_blob, start..end, &mut scratch)?;
    Ok(CutInstances { first: range.start, transforms: bytemuck::pod_collect_to_vec(bytes) })
}

fn not_a_pak(path: &Path) -> Error {
    Error::file("open", path, "it does not start as a pak does; it is damaged, or another kind of file")
}

#[derive(Clone)]
pub struct Loader {
    pub gpu: Arc<Gpu>,
    pub bindings: Arc<Bindings>,
    /// The most bytes to hold, if that is less than the device has.
    pub memory_budget: Option<u64>,
    /// Go through staging buffers even where the device's memory could be written directly.
    pub always_stage: bool,
}
