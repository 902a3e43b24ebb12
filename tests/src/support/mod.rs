//! What the tests share: the programs, scratch folders, small scenes and the picture metric.

mod picture;
mod programs;
mod scene;

pub use picture::*;
pub use programs::*;
pub use scene::*;
