//! What the tests share: the programs, scratch folders, small scenes and the image metric.

mod corpus;
mod drivers;
#[cfg(target_os = "linux")]
mod file_faults;
mod programs;
mod reading;

pub use corpus::*;
pub use drivers::*;
#[cfg(target_os = "linux")]
pub use file_faults::*;
pub use programs::*;
pub use reading::*;
pub use s72_testkit::*;
