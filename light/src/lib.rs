//! Bakes the indirect light of a scene into probes and reflection cubes, by tracing paths on every core.
//!
//! It is part of `s72c`, and has no stable interface of its own. It is a crate so that it is optimised in test builds
//! too. It knows nothing of paks or of source formats, and its result does not depend on the number of threads.

#![doc(hidden)]

mod bake;
mod cube;
mod field;
mod fit;
#[cfg(test)]
mod fixtures;
mod gather;
mod monitor;
mod place;
mod quality;
mod reflections;
mod sampling;
pub mod scene;
mod sun;
#[cfg(test)]
mod tests;
mod trace;

pub use bake::{Lighting, bake};
pub use cube::Cube;
pub use field::{AmbientCube, Field, Grid, Link, Plane, Probe};
pub use monitor::{Cancelled, Watcher};
pub use quality::Quality;
pub use reflections::Reflection;
pub use sun::{Sun, take_sun};
