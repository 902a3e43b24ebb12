//! The frame of a pak: its header, sections, blobs and chunks, and the errors of reading one.
//!
//! It may use `records`.

mod error;

pub use error::Error;
pub(crate) use error::require;

use crate::records::{codes, record};
use bytemuck::Pod;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

/// The first bytes of every pak. The line ending shows up a transfer in text mode.
pub const MAGIC: [u8; 8] = *b"S72PAK\r\n";
/// The format version that this crate writes, and the newest that it reads.
pub const VERSION: u32 = 1;
/// Bytes of a blob's content in each chunk but the last.
pub const CHUNK_SIZE: u64 = 256 * 1024;
/// The bulk data, and each plain blob of four pages or more, starts on a multiple of this.
pub const PAGE_SIZE: u64 = 4096;

record! {
    /// The start of the file. The section table follows at once.
    Header[40] {
        /// [`MAGIC`].
        magic: [u8; 8],
        /// The format version.
        version: u32,
        /// Entries in the section table.
        section_count: u32,
        /// Bytes in the whole file.
        file_size: u64,
        /// Bytes in the front: the header, the section table and every section.
        front_size: u64,
        /// XXH3-64 of the front, less this field. As the front holds every chunk's hash, it identifies the pak.
        front_hash: u64,
    }
}

impl Header {
    /// What `front_hash` must be for this front, which starts with a header.
    ///
    /// # Panics
    /// If `front` is shorter than a header.
    pub fn hash_front(front: &[u8]) -> u64 {
        let mut hasher = Xxh3Default::new();
        hasher.update(&front[..std::mem::offset_of!(Self, front_hash)]);
        hasher.update(&front[size_of::<Self>()..]);
        hasher.digest()
    }
}

record! {
    /// Where one table lies.
    Section[24] {
        /// Four ASCII letters.
        kind: [u8; 4],
        /// [`Section::REQUIRED`] or nothing.
        flags: u32,
        /// Bytes from one record to the next. A later version may append fields.
        stride: u32,
        /// How many records there are.
        count: u32,
        /// Bytes from the start of the file; a multiple of 16.
        offset: u64,
    }
}

impl Section {
    /// A reader that does not know the kind must refuse the pak.
    pub const REQUIRED: u32 = 1;
}

/// XXH3-128 of some content, low half first.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable)]
pub struct ContentHash(pub [u64; 2]);

impl ContentHash {
    /// The hash of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        xxh3_128(bytes).into()
    }
}

impl From<u128> for ContentHash {
    fn from(hash: u128) -> Self {
        Self([hash as u64, (hash >> 64) as u64])
    }
}

impl std::fmt::Display for ContentHash {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{:016x}{:016x}", self.0[1], self.0[0])
    }
}

/// What identifies a blob's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlobKey {
    /// The hash of the blob's content.
    pub hash: ContentHash,
    /// Bytes of content.
    pub size: u64,
}

impl BlobKey {
    /// The key of `content`.
    pub fn of(content: &[u8]) -> Self {
        Self { hash: ContentHash::of(content), size: content.len() as u64 }
    }
}

codes! {
    /// How a blob's chunks are stored.
    Codec {
        /// The chunks are uncompressed and back to back, so that the blob can be used in place.
        PLAIN = 0,
        /// One Zstandard frame each.
        ZSTD = 1,
    }
}

record! {
    /// Bulk data, cut into chunks of [`CHUNK_SIZE`] that are read and checked on their own.
    Blob[32] {
        /// The hash of the blob's content, however that is stored.
        hash: ContentHash,
        /// Bytes of content; at least one.
        size: u64,
        /// The index of the blob's first entry in the chunk table.
        first_chunk: u32,
        /// How its chunks are stored.
        codec: Codec,
    }
}

impl Blob {
    /// What identifies its content.
    pub fn key(&self) -> BlobKey {
        BlobKey { hash: self.hash, size: self.size }
    }

    /// The blob's entries in the chunk table.
    pub fn chunks(&self) -> std::ops::Range<usize> {
        let first = self.first_chunk as usize;
        first..first.saturating_add(self.size.div_ceil(CHUNK_SIZE) as usize)
    }
}

record! {
    /// One stored piece of a blob.
    Chunk[24] {
        /// Bytes from the start of the file.
        offset: u64,
        /// Bytes in the file.
        stored_size: u64,
        /// XXH3-64 of those bytes.
        hash: u64,
    }
}

/// A section's records, less any fields that a later version has appended.
pub(crate) fn read_records<T: Pod>(section: &Section, bytes: &[u8]) -> Result<Vec<T>, Error> {
    let (stride, size) = (section.stride as usize, size_of::<T>());
    require!(stride >= size, "section {} has records of {stride} bytes, and needs {size}", section.kind.escape_ascii());
    if stride == size {
        return Ok(bytemuck::pod_collect_to_vec(bytes));
    }
    Ok(bytes.chunks_exact(stride).map(|record| bytemuck::pod_read_unaligned(&record[..size])).collect())
}
