//! Turns meshes, textures, environments and the light of a whole scene into GPU-ready data, and caches the result.
//!
//! Each baker offers a [`Recipe`], and [`bake_all`] runs the recipes in parallel through the [`store`].
//!
//! It may use `scene`, `io`, `diagnostic`, `json` and `spatial`. A baker knows nothing of the scene graph.

pub mod environment;
pub mod lighting;
pub mod mesh;
mod recipe;
pub mod store;
pub mod texture;

pub use recipe::{Baked, Context, Recipe, bake_all, keys};
