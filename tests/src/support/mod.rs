//! What the tests share: the programs, scratch folders, small scenes and the image metric.

mod corpus;
mod programs;

pub use corpus::*;
pub use programs::*;
pub use s72_testkit::*;
