//! Opens a pak, checks its front once, and hands out tables and checked bulk data.
//!
//! It may use `check`, `tables`, `container` and `records`, but not `writer`.

#[cfg(feature = "live")]
mod join;
mod pages;
mod source;
mod verify;

#[cfg(feature = "live")]
pub(crate) use join::Part;
pub use pages::PageReader;
pub(crate) use source::open_regular_file;

use crate::check;
use crate::container::*;
use crate::records::Scene;
use crate::tables::Tables;
use source::Source;
use std::ops::Range;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_64;

/// An open pak. Every offset, count and cross-reference in its tables has been checked.
pub struct Pak {
    source: Source,
    header: Header,
    sections: Vec<Section>,
    blobs: Vec<Blob>,
    chunks: Vec<Chunk>,
    tables: Tables,
}

/// Working memory for [`Pak::read`]. Keep one per thread.
#[derive(Default)]
pub struct Scratch {
    content: Vec<u8>,
    stored: Vec<u8>,
    decompressor: Option<zstd::bulk::Decompressor<'static>>,
}

impl Pak {
    /// Opens a file, whose bulk data is then read on demand. Safe whatever happens to the file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_source(Source::File(open_regular_file(path.as_ref())?))
    }

    /// Maps a file, so that [`Pak::read`] copies nothing for plain blobs.
    ///
    /// # Safety
    /// Nothing may write to the file or shorten it until the pak is dropped. Replacing it by
    /// rename, as `s72c` does, is harmless; `cp` over it is not.
    pub unsafe fn map(path: impl AsRef<Path>) -> Result<Self, Error> {
        let file = open_regular_file(path.as_ref())?;
        // SAFETY: the caller vouches that the file stays as it is.
        Self::from_bytes(unsafe { memmap2::Mmap::map(&file)? })
    }

    /// Opens a pak that is in memory already.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self, Error> {
        Self::from_source(Source::Memory(Box::new(bytes)))
    }

    fn from_source(source: Source) -> Result<Self, Error> {
        let pak = Self::read_front(source)?;
        check::storage(&pak.header, &pak.blobs, &pak.chunks)?;
        check::tables(&pak.tables, &pak.blobs)?;
        Ok(pak)
    }

    /// The records are still to be checked.
    fn read_front(source: Source) -> Result<Self, Error> {
        let header = read_header(&source)?;
        let mut front = Vec::new();
        let front = view(&source, 0, header.front_size, &mut front)?;
        if Header::hash_front(front) != header.front_hash {
            return Err(Error::Damaged("its tables do not match their hash".into()));
        }
        let table_end = size_of::<Header>() as u64 + u64::from(header.section_count) * size_of::<Section>() as u64;
        require!(table_end <= header.front_size, "its {} sections do not fit", header.section_count);
        let sections: Vec<Section> = bytemuck::pod_collect_to_vec(&front[size_of::<Header>()..table_end as usize]);

        let (mut tables, mut scenes, mut blobs, mut chunks) = (Tables::default(), Vec::new(), Vec::new(), Vec::new());
        let mut seen = std::collections::BTreeSet::new();
        let mut previous_end = table_end;
        for section in &sections {
            let kind = section.kind.escape_ascii();
            let end = section.offset.saturating_add(u64::from(section.stride) * u64::from(section.count));
            let in_place =
                previous_end <= section.offset && section.offset.is_multiple_of(16) && end <= header.front_size;
            require!(in_place, "section {kind} is out of place");
            require!(seen.insert(section.kind), "it has two {kind} sections");
            previous_end = end;
            let bytes = &front[section.offset as usize..end as usize];
            match &section.kind {
                b"SCEN" => scenes = read_records::<Scene>(section, bytes)?,
                b"BLOB" => blobs = read_records(section, bytes)?,
                b"CHNK" => chunks = read_records(section, bytes)?,
                _ if tables.read_list(section, bytes)? || section.flags & Section::REQUIRED == 0 => {}
                _ => return Err(Error::Unsupported(format!("the section {kind}"))),
            }
        }
        require!(scenes.len() == 1, "it has {} scene records", scenes.len());
        tables.scene = scenes[0];
        Ok(Self { source, header, sections, blobs, chunks, tables })
    }

    /// The header.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The section table, including sections that this version skips.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// The scene's records.
    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    /// The bulk data's directory, in file order.
    pub fn blobs(&self) -> &[Blob] {
        &self.blobs
    }

    /// Where the blobs' chunks are stored.
    pub fn chunks(&self) -> &[Chunk] {
        &self.chunks
    }

    /// Some of a blob's content, with every chunk that it touches checked against its hash.
    ///
    /// Ranges on multiples of [`CHUNK_SIZE`] waste no work, and can be read in parallel.
    ///
    /// # Panics
    /// If there is no such blob, or `range` is not within it.
    pub fn read<'a>(&'a self, blob: u32, range: Range<u64>, scratch: &'a mut Scratch) -> Result<&'a [u8], Error> {
        let record = &self.blobs[blob as usize];
        assert!(range.start <= range.end && range.end <= record.size, "{range:?} is outside blob {blob}");
        if range.is_empty() {
            return Ok(&[]);
        }
        let (first, end) = (range.start / CHUNK_SIZE, range.end.div_ceil(CHUNK_SIZE));
        let chunks = &self.chunks[record.chunks()][first as usize..end as usize];
        let size = (end * CHUNK_SIZE).min(record.size) - first * CHUNK_SIZE;
        let check_hash = |chunk: &Chunk, stored: &[u8]| match xxh3_64(stored) == chunk.hash {
            true => Ok(()),
            false => Err(Error::Damaged(format!("the data at byte {} does not match its hash", chunk.offset))),
        };

        let content = if record.codec == Codec::PLAIN {
            let content = view(&self.source, chunks[0].offset, size, &mut scratch.content)?;
            for (chunk, stored) in chunks.iter().zip(content.chunks(CHUNK_SIZE as usize)) {
                check_hash(chunk, stored)?;
            }
            content
        } else {
            let decompressor = match &mut scratch.decompressor {
                Some(decompressor) => decompressor,
                unset => unset.insert(zstd::bulk::Decompressor::new()?),
            };
            let content = room(&mut scratch.content, size)?;
            for (chunk, out) in chunks.iter().zip(content.chunks_mut(CHUNK_SIZE as usize)) {
                let stored = view(&self.source, chunk.offset, chunk.stored_size, &mut scratch.stored)?;
                check_hash(chunk, stored)?;
                let filled = decompressor.decompress_to_buffer(stored, out).ok();
                require!(
                    filled == Some(out.len()),
                    "the data at byte {} does not decompress to its size",
                    chunk.offset
                );
            }
            content
        };
        Ok(&content[(range.start - first * CHUNK_SIZE) as usize..][..(range.end - range.start) as usize])
    }

    /// A whole blob, checked as by [`Pak::read`].
    pub fn read_blob(&self, blob: u32) -> Result<Vec<u8>, Error> {
        let size = self.blobs[blob as usize].size;
        let (mut content, mut scratch) = (Vec::new(), Scratch::default());
        for start in (0..size).step_by(CHUNK_SIZE as usize) {
            let piece = self.read(blob, start..size.min(start + CHUNK_SIZE), &mut scratch)?;
            content.try_reserve(piece.len()).map_err(std::io::Error::from)?;
            content.extend_from_slice(piece);
        }
        Ok(content)
    }
}

fn read_header(source: &Source) -> Result<Header, Error> {
    let actual_size = source.len()?;
    let mut header = Header::default();
    let present = actual_size.min(size_of::<Header>() as u64) as usize;
    source.read_into(0, &mut bytemuck::bytes_of_mut(&mut header)[..present])?;
    if header.magic != MAGIC {
        return Err(Error::NotAPak);
    }
    if header.version > VERSION {
        return Err(Error::NewerVersion(header.version));
    }
    if present < size_of::<Header>() {
        return Err(Error::Damaged("it ends inside its header".into()));
    }
    if header.file_size != actual_size {
        return Err(Error::Damaged(format!("it has {actual_size} bytes, and its header says {}", header.file_size)));
    }
    if header.version == 0 || !(present as u64..=actual_size).contains(&header.front_size) {
        return Err(Error::Damaged("its header makes no sense".into()));
    }
    Ok(header)
}

/// The first `size` bytes of `buffer`, which grows if it must.
fn room(buffer: &mut Vec<u8>, size: u64) -> std::io::Result<&mut [u8]> {
    let size = usize::try_from(size).map_err(|_| std::io::ErrorKind::OutOfMemory)?;
    if buffer.len() < size {
        buffer.try_reserve_exact(size - buffer.len())?;
        buffer.resize(size, 0);
    }
    Ok(&mut buffer[..size])
}

/// Bytes of the file: in place if they are in memory, else read into `buffer`.
fn view<'a>(source: &'a Source, offset: u64, size: u64, buffer: &'a mut Vec<u8>) -> Result<&'a [u8], Error> {
    if let Some(bytes) = source.in_place(offset, size as usize) {
        return Ok(bytes);
    }
    let out = room(buffer, size)?;
    source.read_into(offset, out)?;
    Ok(out)
}
