//! What the tests share: the programs, scratch folders, small scenes and the picture metric.

mod programs;

pub use programs::*;
pub use s72_testkit::*;
