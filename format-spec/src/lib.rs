//! The pak: a Scene'72 scene compiled into the bytes that a GPU copies from.
//!
//! [`Pak`] is the checked reader, [`write`] the writer and [`Tables`] what passes between them.
//! The README of this crate is the specification.

#![warn(missing_docs)]

#[cfg(target_endian = "big")]
compile_error!("pak records are read in place, which needs a little-endian target");

mod animation;
mod check;
mod container;
mod error;
mod reader;
mod records;
mod source;
mod tables;
mod verify;
mod writer;

pub use animation::Pose;
pub use container::{Blob, CHUNK_SIZE, Chunk, Codec, ContentHash, Header, MAGIC, PAGE_SIZE, Section, VERSION};
pub use error::Error;
pub use reader::{Pak, Scratch};
pub use records::*;
pub use tables::Tables;
pub use writer::{BlobKey, Compression, write};
