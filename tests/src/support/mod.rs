//! What the tests share: the programs, scratch folders, small scenes and the image metric.

mod corpus;
mod drivers;
mod programs;
mod reading;

pub use corpus::*;
pub use drivers::*;
pub use programs::*;
pub use reading::*;
pub use s72_testkit::*;
