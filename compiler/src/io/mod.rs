//! The file system: reading sources and recording them, text encodings, image files, and replacing outputs.
//!
//! It may use `diagnostic`, `json` and `spatial`.

mod batch;
mod image_file;
mod letter_case;
pub mod output;
mod sources;
mod stamp;
mod text;

pub use batch::Batch;
pub use image_file::{
    Encoding, ImageBytes, ImageSource, Layout, Role, TexelFormat, dds_format, decode_image, decode_rgba, is_float,
    is_radiance_or_openexr,
};
pub use sources::{Dependency, Sources};
pub use stamp::{CLOCK_TICK, FileHashes, Stamp};
