//! Writes blobs as hashed chunks, plain or compressed.

use crate::container::*;
use rayon::prelude::*;
use std::io::{self, Write};
use xxhash_rust::xxh3::xxh3_64;

/// The bulk data written so far.
pub struct Bulk<'a, Out> {
    pub out: &'a mut Out,
    pub position: u64,
    pub blobs: Vec<Blob>,
    pub chunks: Vec<Chunk>,
}

impl<Out: Write> Bulk<'_, Out> {
    pub fn start_blob(&mut self, BlobKey { hash, size }: BlobKey, codec: Codec) -> io::Result<()> {
        let on_page = self.blobs.is_empty() || (codec == Codec::PLAIN && size >= 4 * PAGE_SIZE);
        let start = self.position.next_multiple_of(if on_page { PAGE_SIZE } else { 16 });
        self.out.write_all(&[0; PAGE_SIZE as usize][..(start - self.position) as usize])?;
        self.position = start;
        self.blobs.push(Blob { hash, size, first_chunk: self.chunks.len() as u32, codec });
        Ok(())
    }

    pub fn add_chunk(&mut self, stored: &[u8]) -> io::Result<()> {
        self.chunks.push(Chunk { offset: self.position, stored_size: stored.len() as u64, hash: xxh3_64(stored) });
        self.position += stored.len() as u64;
        self.out.write_all(stored)
    }

    /// Adds a blob as Zstandard frames, or plain if they are no smaller.
    pub fn add_smaller_form(&mut self, key: BlobKey, content: &[u8], level: i32) -> io::Result<()> {
        let compress = |chunk| zstd::bulk::compress(chunk, level);
        let frames: Vec<Vec<u8>> = content.par_chunks(CHUNK_SIZE as usize).map(compress).collect::<Result<_, _>>()?;
        if frames.iter().map(Vec::len).sum::<usize>() < content.len() {
            self.start_blob(key, Codec::ZSTD)?;
            frames.iter().try_for_each(|frame| self.add_chunk(frame))
        } else {
            self.start_blob(key, Codec::PLAIN)?;
            content.chunks(CHUNK_SIZE as usize).try_for_each(|chunk| self.add_chunk(chunk))
        }
    }
}
