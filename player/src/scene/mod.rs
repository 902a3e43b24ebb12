//! The scene as the player holds it: what is resident on the GPU, its cameras and its pose.
//!
//! `load` fills it and `render` reads it. It may use `gpu`, `options` and `error`.

mod bindings;
mod cameras;
mod casters;
mod instances;
mod materials;
mod needs;
mod posed;
mod resident;
mod sky;
mod view;

pub use bindings::{BOTH_STAGES, Bindings, FRAME_SAMPLERS, Set};
pub use cameras::{Cameras, Views};
pub use casters::Casters;
pub use instances::{CutInstances, chain};
pub use materials::{MaterialSets, SOLID_ALPHA, all_maps};
pub use needs::{Needs, PageNeed};
pub use posed::PosedScene;
pub use resident::{BufferKey, PageKey, Resident, TextureKey};
pub use sky::SkyDistribution;
pub use view::{Lens, View, orthonormal};

use s72_pak::Tables;
use std::sync::Arc;
use std::time::Duration;

/// A scene that is ready to draw. Frames in flight hold it, so it is freed only after them.
pub struct GpuScene {
    pub tables: Arc<Tables>,
    pub cut_instances: Arc<CutInstances>,
    pub casters: Arc<Casters>,
    pub materials: Arc<MaterialSets>,
    pub resident: Resident,
    /// Where the environment is bright. It is read when a still first needs it.
    pub sky: Option<Arc<SkyDistribution>>,
    /// What this load took. For the first of a pak, that includes opening it.
    pub load_time: Duration,
}
