//! Opens the tables of one file with the blobs of others, as if they were one pak.

use super::source::{Source, open_regular_file};
use super::{Pak, read_header, view};
use crate::check;
use crate::container::*;
use bytemuck::Pod;
use std::collections::HashMap;
use std::path::Path;

/// The bulk data of a pak, opened without the cost of its tables.
pub(crate) struct Part {
    source: Source,
    size: u64,
    blobs: Vec<Blob>,
    chunks: Vec<Chunk>,
}

impl Part {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let source = Source::File(open_regular_file(path)?);
        let header = read_header(&source)?;
        let (stride, offset) = (size_of::<Section>() as u32, size_of::<Header>() as u64);
        let table = Section { stride, count: header.section_count, offset, ..Section::default() };
        let sections: Vec<Section> = records(&source, &header, Some(&table))?;
        let find = |kind: &[u8; 4]| sections.iter().find(|section| section.kind == *kind);
        let (blobs, chunks) = (records(&source, &header, find(b"BLOB"))?, records(&source, &header, find(b"CHNK"))?);
        check::storage(&header, &blobs, &chunks)?;
        Ok(Self { source, size: header.file_size, blobs, chunks })
    }

    pub fn keys(&self) -> impl Iterator<Item = BlobKey> {
        self.blobs.iter().map(Blob::key)
    }
}

fn records<T: Pod>(source: &Source, header: &Header, section: Option<&Section>) -> Result<Vec<T>, Error> {
    let Some(section) = section else { return Ok(Vec::new()) };
    let size = u64::from(section.stride) * u64::from(section.count);
    require!(section.offset.saturating_add(size) <= header.front_size, "a section is out of place");
    read_records(section, view(source, section.offset, size, &mut Vec::new())?)
}

impl Pak {
    /// The tables in the file `front`, with each of its blobs taken from one of `parts`.
    ///
    /// The chunks' offsets count through the parts, one after another.
    pub(crate) fn join(front: &Path, parts: Vec<Part>) -> Result<Self, Error> {
        let mut pak = Self::read_front(Source::File(open_regular_file(front)?))?;
        let (mut stored, mut sources, mut start) = (HashMap::new(), Vec::new(), 0);
        pak.chunks.clear();
        for Part { source, size, blobs, chunks } in parts {
            let first = pak.chunks.len() as u32;
            stored
                .extend(blobs.iter().map(|blob| (blob.key(), Blob { first_chunk: first + blob.first_chunk, ..*blob })));
            pak.chunks.extend(chunks.iter().map(|chunk| Chunk { offset: start + chunk.offset, ..*chunk }));
            sources.push((start, source));
            start += size;
        }
        for blob in &mut pak.blobs {
            *blob =
                *stored.get(&blob.key()).ok_or_else(|| Error::Damaged(format!("the blob {} is gone", blob.hash)))?;
        }
        pak.source = Source::Joined(sources);
        check::tables(&pak.tables, &pak.blobs)?;
        Ok(pak)
    }
}
