//! Lays tables and blobs out as a pak.
//!
//! It may use `check`, `tables`, `container` and `records`, but not `reader`.

mod bulk;

use crate::container::*;
use crate::tables::Tables;
use bulk::Bulk;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// How [`write()`] stores blobs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Blobs are stored uncompressed.
    #[default]
    None,
    /// With Zstandard at this level, where that makes a blob smaller.
    Zstd(i32),
}

/// Writes a pak at the start of the empty `out`, and returns its header.
///
/// The blob indices in `tables` refer to `keys`. `fetch` is asked for a reader of each blob's content
/// once, in order. The tables are written as they are, unchecked.
pub fn write<Content: Read>(
    out: &mut (impl Write + Seek),
    tables: &Tables,
    keys: &[BlobKey],
    mut fetch: impl FnMut(usize) -> io::Result<Content>,
    compression: Compression,
) -> io::Result<Header> {
    let chunk_count = keys.iter().map(|key| key.size.div_ceil(CHUNK_SIZE) as usize).sum();
    let (_, front_size) =
        place_sections(&lists(tables, &vec![Blob::default(); keys.len()], &vec![Chunk::default(); chunk_count]))?;

    let position = out.seek(SeekFrom::Start(front_size))?;
    let mut bulk = Bulk { out, position, blobs: Vec::new(), chunks: Vec::new() };
    let mut buffer = vec![0; CHUNK_SIZE as usize];
    for (index, &key) in keys.iter().enumerate() {
        let mut content = fetch(index)?;
        let wrong_size = |how: &str| io::Error::other(format!("blob {index} has {how} than its {} bytes", key.size));
        let mut fill = |buffer: &mut [u8]| match content.read_exact(buffer) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(wrong_size("fewer")),
            other => other,
        };
        if let Compression::Zstd(level) = compression {
            // Whole, since only all of it can tell whether compressing pays.
            buffer.resize(key.size as usize, 0);
            fill(&mut buffer)?;
            bulk.add_smaller_form(key, &buffer, level)?;
        } else {
            bulk.start_blob(key, Codec::PLAIN)?;
            for start in (0..key.size).step_by(CHUNK_SIZE as usize) {
                let chunk = &mut buffer[..(key.size - start).min(CHUNK_SIZE) as usize];
                fill(chunk)?;
                bulk.add_chunk(chunk)?;
            }
        }
        if content.read(&mut [0])? > 0 {
            return Err(wrong_size("more"));
        }
    }

    let (header, front) = build_front(&lists(tables, &bulk.blobs, &bulk.chunks), bulk.position)?;
    out.rewind()?;
    out.write_all(&front)?;
    out.flush()?;
    Ok(header)
}

/// The front of a pak that names its blobs by their keys, and has neither their chunks nor their content.
#[cfg(feature = "live")]
pub(crate) fn front_alone(tables: &Tables, keys: &[BlobKey]) -> io::Result<Vec<u8>> {
    let blobs: Vec<_> = keys.iter().map(|&BlobKey { hash, size }| Blob { hash, size, ..Blob::default() }).collect();
    let lists = lists(tables, &blobs, &[]);
    Ok(build_front(&lists, place_sections(&lists)?.1)?.1)
}

/// A section's kind, flags, record size and bytes.
type List<'a> = ([u8; 4], u32, usize, &'a [u8]);

fn lists<'a>(tables: &'a Tables, blobs: &'a [Blob], chunks: &'a [Chunk]) -> Vec<List<'a>> {
    let mut lists = vec![
        (*b"SCEN", Section::REQUIRED, size_of_val(&tables.scene), bytemuck::bytes_of(&tables.scene)),
        (*b"BLOB", Section::REQUIRED, size_of::<Blob>(), bytemuck::cast_slice(blobs)),
        (*b"CHNK", Section::REQUIRED, size_of::<Chunk>(), bytemuck::cast_slice(chunks)),
    ];
    lists.extend(tables.lists());
    lists.retain(|(.., bytes)| !bytes.is_empty());
    lists
}

/// The section table, and the size of the front.
fn place_sections(lists: &[List]) -> io::Result<(Vec<Section>, u64)> {
    let mut end = (size_of::<Header>() + lists.len() * size_of::<Section>()) as u64;
    let mut sections = Vec::new();
    for &(kind, flags, stride, bytes) in lists {
        let count = u32::try_from(bytes.len() / stride)
            .map_err(|_| io::Error::other(format!("section {} has too many records", kind.escape_ascii())))?;
        let offset = end.next_multiple_of(16);
        sections.push(Section { kind, flags, stride: stride as u32, count, offset });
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
    for (section, (.., bytes)) in sections.iter().zip(lists) {
        front.resize(section.offset as usize, 0);
        front.extend_from_slice(bytes);
    }
    header.front_hash = Header::hash_front(&front);
    front[..size_of::<Header>()].copy_from_slice(bytemuck::bytes_of(&header));
    Ok((header, front))
}
