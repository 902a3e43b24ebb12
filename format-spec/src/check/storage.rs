//! Checks that the blobs and their chunks account for the bulk data.

use super::known;
use crate::container::*;

/// Room for what Zstandard adds to a chunk that it cannot shrink.
const MAX_STORED_CHUNK: u64 = CHUNK_SIZE + 4096;

/// The blobs own the chunks in order, and the chunks fill the rest of the file in order.
pub(crate) fn storage(header: &Header, blobs: &[Blob], chunks: &[Chunk]) -> Result<(), Error> {
    let (mut position, mut next_chunk) = (header.front_size, 0);
    for (index, blob) in blobs.iter().enumerate() {
        known("codec", blob.codec.name(), blob.codec.0)?;
        let own = blob.chunks();
        require!(
            blob.size > 0 && own.start == next_chunk && own.end <= chunks.len(),
            "blob {index} has the wrong chunks"
        );
        next_chunk = own.end;
        for (number, chunk) in chunks[own].iter().enumerate() {
            let content_size = CHUNK_SIZE.min(blob.size - number as u64 * CHUNK_SIZE);
            let sized = match blob.codec {
                Codec::PLAIN => chunk.stored_size == content_size,
                _ => (1..=MAX_STORED_CHUNK).contains(&chunk.stored_size),
            };
            let placed = match (number, chunk.offset.checked_sub(position)) {
                (0, Some(gap)) => gap < PAGE_SIZE && chunk.offset.is_multiple_of(16),
                (_, gap) => gap == Some(0),
            };
            require!(sized && placed, "chunk {number} of blob {index} is out of place");
            position = chunk.offset + chunk.stored_size;
        }
    }
    require!(next_chunk == chunks.len() && position == header.file_size, "its blobs do not fill the file");
    Ok(())
}
