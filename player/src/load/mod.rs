//! From a pak on disk to a [`GpuScene`] on the GPU, reusing whatever is there already.
//!
//! It may use `scene`, `gpu`, `options` and `error`, and knows nothing of `render`.

mod budget;
mod expand;
mod follow;
mod read_ahead;
mod resident;
mod upload;

pub use follow::Follower;

use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::scene::{Bindings, GpuScene, MaterialSets};
use s72_pak::{Pak, Tables};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A pak whose tables have been read and checked.
pub struct OpenPak {
    pak: Pak,
    pub tables: Arc<Tables>,
    open_time: Duration,
}

impl OpenPak {
    pub fn new(path: &Path) -> Result<Self> {
        let start = Instant::now();
        let pak = Pak::open(path).map_err(|error| match error {
            s72_pak::Error::NotAPak => not_a_pak(path),
            other => Error::file("open", path, other),
        })?;
        Ok(Self { tables: pak.tables().clone().into(), pak, open_time: start.elapsed() })
    }
}

fn not_a_pak(path: &Path) -> Error {
    if path.extension().is_some_and(|extension| extension == "pak") {
        return Error::file("open", path, "it does not start as a pak does; it is damaged, or another kind of file");
    }
    let (scene, pak) = (quoted(path), quoted(&path.with_extension("pak")));
    Error::new(format_args!(
        "{scene} is not a pak; compile it first, then play that: s72c {scene} -o {pak} && s72play {pak}"
    ))
}

/// A path as a shell would need it.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    if text.contains(|c: char| c.is_whitespace() || "()&;'".contains(c)) { format!("\"{text}\"") } else { text }
}

#[derive(Clone)]
pub struct Loader {
    pub gpu: Arc<Gpu>,
    pub bindings: Arc<Bindings>,
    /// Bytes, if less than the device has.
    pub memory_budget: Option<u64>,
    /// Go through staging buffers even where the device's memory could be written directly.
    pub always_stage: bool,
}

impl Loader {
    /// The longest texture side of each load that brings a pak in, ending with all that fits the budget.
    ///
    /// Unless `streaming`, there is one.
    pub fn steps(&self, open: &OpenPak, streaming: bool) -> Result<Vec<u32>> {
        budget::steps(&self.gpu, &open.pak, self.memory_budget, streaming)
    }

    /// Loads a pak without the mip levels longer than `max_side`. What `previous` holds is not sent again.
    pub fn load(&self, open: &OpenPak, max_side: u32, previous: Option<&GpuScene>) -> Result<Arc<GpuScene>> {
        let start = Instant::now();
        let resident = resident::load(self, &open.pak, max_side, previous.map(|scene| &scene.resident))?;
        let materials = MaterialSets::new(&self.bindings, &open.tables, &resident.textures)?;
        Ok(Arc::new(GpuScene {
            tables: open.tables.clone(),
            materials,
            resident,
            load_time: open.open_time + start.elapsed(),
        }))
    }
}
