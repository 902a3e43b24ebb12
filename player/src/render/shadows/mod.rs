//! Shadow maps: the view of each tile, and the atlas that keeps them from frame to frame.
//!
//! It may use the rest of `render`'s parts, but not the renderer itself.

mod atlas;
mod damage;
mod layout;
mod views;

pub use atlas::{ShadowAtlas, TileDraws};
pub use layout::AtlasLayout;
pub use views::{LightShadow, Source, TileView};
