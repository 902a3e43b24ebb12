//! The pak: a Scene'72 scene compiled into the bytes that a GPU copies from.
//!
//! [`Pak`] is the checked reader, [`write()`] the writer and [`Tables`] what passes between them.
//! The README of this crate is the specification.
//!
//! ```
//! use s72_pak::{Pak, Transform};
//!
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/golden/v1-zstd.pak");
//! let pak = Pak::open(path)?;
//! let tables = pak.tables();
//! let transforms: Vec<Transform> = bytemuck::pod_collect_to_vec(&pak.read_blob(tables.scene.instance_blob)?);
//!
//! for batch in tables.batches.iter().filter(|batch| !batch.is_moving()) {
//!     let mesh = &tables.meshes[batch.mesh as usize];
//!     // Ready for a vertex and index buffer; `mesh.layout()` says where each stream lies.
//!     let streams = pak.read_blob(mesh.blob)?;
//!     assert_eq!(streams.len() as u64, mesh.layout().size);
//!     for Transform { rows: [x, y, z] } in &transforms[batch.instances.range()] {
//!         println!("{} at {}, {}, {}", tables.name(mesh.name), x[3], y[3], z[3]);
//!     }
//! }
//! # Ok::<(), s72_pak::Error>(())
//! ```

#![warn(missing_docs)]

#[cfg(target_endian = "big")]
compile_error!("pak records are read in place, which needs a little-endian target");

mod check;
#[cfg(test)]
mod conformance;
mod container;
#[cfg(feature = "live")]
#[doc(hidden)]
pub mod live;
mod reader;
mod records;
mod tables;
mod writer;

pub use container::{
    Blob, BlobKey, CHUNK_SIZE, Chunk, Codec, ContentHash, Error, Header, MAGIC, PAGE_SIZE, Section, VERSION,
};
pub use reader::{PageReader, Pak, Scratch};
pub use records::*;
pub use tables::{Cut, Pose, Tables};
pub use writer::{Compression, write};
