//! What the tests and the benchmarks share. Anything that goes wrong here is a panic.

mod display;
mod live;
mod picture;
mod random;
mod scene;

pub use display::VirtualDisplay;
pub use live::{LivePlayer, Running, wait_for};
pub use picture::*;
pub use random::Random;
pub use scene::*;
