//! Lays tables and blobs out as a pak.

use crate::Tables;
use crate::container::*;
use rayon::prelude::*;
use std::io::{self, Seek, SeekFrom, Write};
use xxhash_rust::xxh3::xxh3_64;

/// How [`write`] stores blobs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// As they are.
    #[default]
    None,
    /// With Zstandard at this level, where that makes a blob smaller.
    Zstd(i32),
}

/// What identifies a blob's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlobKey {
    /// Of the content.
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

/// Writes a pak at the start of the empty `out`, and returns its header.
///
/// The blob indices in `tables` refer to `keys`. `fetch` is asked for each blob's content once, in
/// order, so only one need be in memory. The tables are written as they are, unchecked.
pub fn write<Content: AsRef<[u8]>>(
    out: &mut (impl Write + Seek),
    tables: &Tables,
    keys: &[BlobKey],
    mut fetch: impl FnMut(usize) -> io::Result<Content>,
    compression: Compression,
) -> io::Result<Header> {
    let chunk_count = keys.iter().map(|key| key.size.div_ceil(CHUNK_SIZE) as usize).sum();
    let (_, front_size) =
        place_sections(&lists(tables, &vec![Blob::default(); keys.len()], &vec![Chunk::default(); chunk_count]))?;

    let (mut blobs, mut chunks) = (Vec::new(), Vec::new());
    let mut position = out.seek(SeekFrom::Start(front_size))?;
    for (index, key) in keys.iter().enumerate() {
        let content = fetch(index)?;
        let content = content.as_ref();
        if content.len() as u64 != key.size {
            return Err(io::Error::other(format!("blob {index} has {} bytes, not {}", content.len(), key.size)));
        }
        let frames = compress(content, compression)?;
        let (codec, pieces): (_, Vec<&[u8]>) = match &frames {
            Some(frames) => (Codec::ZSTD, frames.iter().map(Vec::as_slice).collect()),
            None => (Codec::PLAIN, content.chunks(CHUNK_SIZE as usize).collect()),
        };
        let on_page = index == 0 || (codec == Codec::PLAIN && key.size >= 4 * PAGE_SIZE);
        let start = position.next_multiple_of(if on_page { PAGE_SIZE } else { 16 });
        out.write_all(&[0; PAGE_SIZE as usize][..(start - position) as usize])?;
        position = start;
        blobs.push(Blob { hash: key.hash, size: key.size, first_chunk: chunks.len() as u32, codec });
        for piece in pieces {
            chunks.push(Chunk { offset: position, stored_size: piece.len() as u64, hash: xxh3_64(piece) });
            out.write_all(piece)?;
            position += piece.len() as u64;
        }
    }

    let (header, front) = build_front(&lists(tables, &blobs, &chunks), position)?;
    out.rewind()?;
    out.write_all(&front)?;
    out.flush()?;
    Ok(header)
}

/// One frame per chunk, or `None` if the blob is to be stored plain.
fn compress(content: &[u8], compression: Compression) -> io::Result<Option<Vec<Vec<u8>>>> {
    let Compression::Zstd(level) = compression else { return Ok(None) };
    let frames: Vec<Vec<u8>> = content
        .par_chunks(CHUNK_SIZE as usize)
        .map(|chunk| zstd::bulk::compress(chunk, level))
        .collect::<Result<_, _>>()?;
    Ok((frames.iter().map(Vec::len).sum::<usize>() < content.len()).then_some(frames))
}

/// A section's kind, record size and bytes.
type List<'a> = ([u8; 4], usize, &'a [u8]);

fn lists<'a>(tables: &'a Tables, blobs: &'a [Blob], chunks: &'a [Chunk]) -> Vec<List<'a>> {
    let mut lists = vec![
        (*b"SCEN", size_of_val(&tables.scene), bytemuck::bytes_of(&tables.scene)),
        (*b"BLOB", size_of::<Blob>(), bytemuck::cast_slice(blobs)),
        (*b"CHNK", size_of::<Chunk>(), bytemuck::cast_slice(chunks)),
    ];
    lists.extend(tables.lists());
    lists.retain(|(_, _, bytes)| !bytes.is_empty());
    lists
}

/// The section table, and the size of the front.
fn place_sections(lists: &[List]) -> io::Result<(Vec<Section>, u64)> {
    let mut end = (size_of::<Header>() + lists.len() * size_of::<Section>()) as u64;
    let mut sections = Vec::new();
    for &(kind, stride, bytes) in lists {
        let count = u32::try_from(bytes.len() / stride)
            .map_err(|_| io::Error::other(format!("section {} has too many records", kind.escape_ascii())))?;
        let offset = end.next_multiple_of(16);
        sections.push(Section { kind, flags: Section::REQUIRED, stride: stride as u32, count, offset });
        end = offset + bytes.len() as u64;
    }
    Ok((sections, end))
}

fn build_front(lists: &[List], file_size: u64) -> io::Result<(Header, Vec<u8>)> {
    let (sections, front_size) = place_sections(lists)?;
    let section_count = sections.len() as u32;
    let mut header = Header { magic: MAGIC, version: VERSION, section_count, file_size, front_size, front_hash: 0 };
    let mut front = Vec::with_capacity(front_size as usize);
    front.extend_from_slice(bytemuck::bytes_of(&header));
    front.extend_from_slice(bytemuck::cast_slice(&sections));
    for (section, (_, _, bytes)) in sections.iter().zip(lists) {
        front.resize(section.offset as usize, 0);
        front.extend_from_slice(bytes);
    }
    header.front_hash = Header::hash_front(&front);
    front[..size_of::<Header>()].copy_from_slice(bytemuck::bytes_of(&header));
    Ok((header, front))
}
