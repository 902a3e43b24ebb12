//! Checks a mesh's indices, which are bulk data and so are not seen when a pak is opened.

use crate::container::{Error, require};
use crate::records::Mesh;

impl Mesh {
    /// Checks the indices that lie in `bytes`, a piece of the mesh's blob from the aligned offset `start`.
    pub fn check_indices(&self, start: u64, bytes: &[u8]) -> Result<(), Error> {
        let first = self.layout().indices;
        let end = first.saturating_add(u64::from(self.index_count) * u64::from(self.index_size));
        let in_piece = |offset: u64| offset.saturating_sub(start).min(bytes.len() as u64) as usize;
        let indices = &bytes[in_piece(first)..in_piece(end)];
        let largest = match self.index_size {
            2 => indices.as_chunks().0.iter().map(|&index| u16::from_le_bytes(index)).fold(0, u16::max).into(),
            _ => indices.as_chunks().0.iter().map(|&index| u32::from_le_bytes(index)).fold(0, u32::max),
        };
        require!(largest < self.vertex_count, "a mesh of {} vertices has the index {largest}", self.vertex_count);
        Ok(())
    }
}
