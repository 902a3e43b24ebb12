//! What the tests and the benchmarks share. Anything that goes wrong here is a panic.

pub mod bim;
mod characters;
mod display;
mod drag;
mod files;
mod hard_meshes;
mod large;
mod lighting;
mod live;
mod mesh;
mod metric;
mod random;
mod scene;

pub use characters::characters;
pub use display::VirtualDisplay;
pub use files::files_below;
pub use hard_meshes::HardMesh;
pub use large::{FLIGHT_SECONDS, field, scan, town};
pub use lighting::LightingView;
pub use live::{LivePlayer, Running, wait_for};
pub use mesh::{IndexedMesh, Rock, write_glb};
/// The name that [`Image`] has in version 1.0.
pub use metric::Image as Picture;
pub use metric::*;
pub use random::Random;
pub use scene::*;
