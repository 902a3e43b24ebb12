//! Reads pages, whose streams may lie far apart and be much smaller than the chunks that hold them.

use super::{Pak, Scratch};
use crate::container::{CHUNK_SIZE, Error, require};
use crate::records::Page;
use std::ops::Range;

/// Each of a page's four streams may cross from one chunk to the next.
const KEPT_CHUNKS: usize = 8;

/// Reads the pages of one pak. It keeps the last few chunks, so pages are cheapest in the order of the file.
pub struct PageReader<'a> {
    pak: &'a Pak,
    scratch: Scratch,
    /// Each is a blob and the number of a chunk in it, with its checked content. The last was used last.
    chunks: Vec<((u32, u64), Vec<u8>)>,
    stored_indices: Vec<u8>,
    content: Vec<u8>,
}

impl<'a> PageReader<'a> {
    /// A reader that has read nothing yet.
    pub fn new(pak: &'a Pak) -> Self {
        Self { pak, scratch: Scratch::default(), chunks: Vec::new(), stored_indices: Vec::new(), content: Vec::new() }
    }

    /// A page's streams as [`Page::layout`] places them, with every hash and every index checked.
    ///
    /// # Panics
    /// If the page is not one of the pak's.
    pub fn read(&mut self, page: &Page) -> Result<&[u8], Error> {
        let (mut content, mut stored) = (std::mem::take(&mut self.content), std::mem::take(&mut self.stored_indices));
        let (layout, [positions, surfaces, extras, indices]) = (page.layout(), page.streams());
        content.clear();
        self.append(page.blob, positions, &mut content)?;
        content.resize(layout.surfaces as usize, 0);
        self.append(page.blob, surfaces, &mut content)?;
        self.append(page.blob, extras, &mut content)?;
        content.resize(layout.size as usize, 0);

        stored.clear();
        self.append(page.blob, indices, &mut stored)?;
        let out = content[layout.indices as usize..].as_chunks_mut().0;
        let largest = match page.index_size {
            2 => rebase(stored.as_chunks().0.iter().map(|&index| u16::from_le_bytes(index).into()), page, out),
            _ => rebase(stored.as_chunks().0.iter().map(|&index| u32::from_le_bytes(index)), page, out),
        };
        require!(largest < page.vertex_count, "a page of {} vertices has an index outside them", page.vertex_count);
        (self.content, self.stored_indices) = (content, stored);
        Ok(&self.content)
    }

    fn append(&mut self, blob: u32, mut range: Range<u64>, out: &mut Vec<u8>) -> Result<(), Error> {
        while !range.is_empty() {
            let rest = &self.chunk(blob, range.start / CHUNK_SIZE)?[(range.start % CHUNK_SIZE) as usize..];
            let taken = rest.len().min((range.end - range.start) as usize);
            assert!(taken > 0, "{range:?} is outside blob {blob}");
            out.extend_from_slice(&rest[..taken]);
            range.start += taken as u64;
        }
        Ok(())
    }

    fn chunk(&mut self, blob: u32, number: u64) -> Result<&[u8], Error> {
        let chunk = match self.chunks.iter().position(|(key, _)| *key == (blob, number)) {
            Some(at) => self.chunks.remove(at),
            None => {
                let mut content = if self.chunks.len() == KEPT_CHUNKS { self.chunks.remove(0).1 } else { Vec::new() };
                let end = self.pak.blobs()[blob as usize].size.min((number + 1) * CHUNK_SIZE);
                self.pak.read(blob, number * CHUNK_SIZE..end, &mut self.scratch)?.clone_into(&mut content);
                ((blob, number), content)
            }
        };
        self.chunks.push(chunk);
        Ok(&self.chunks[self.chunks.len() - 1].1)
    }
}

/// Counts `indices` from the page's first vertex, and returns the largest.
fn rebase(indices: impl Iterator<Item = u32>, page: &Page, out: &mut [[u8; 2]]) -> u32 {
    indices.zip(out).fold(0, |largest, (index, out)| {
        let own = index.checked_sub(page.first_index_value).unwrap_or(u32::MAX);
        *out = (own as u16).to_le_bytes();
        largest.max(own)
    })
}
