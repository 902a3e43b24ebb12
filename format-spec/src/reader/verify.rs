//! The checks that need the bulk data.

use super::{Pak, Scratch, view};
use crate::container::{CHUNK_SIZE, ContentHash, Error, require};
use crate::records::{Mesh, optional};
use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3Default;

impl Pak {
    /// Checks what opening did not: every hash, every vertex index and the zeros between blobs.
    pub fn verify(&self) -> Result<(), Error> {
        self.verify_gaps()?;
        let mut meshes_by_blob = vec![Vec::new(); self.blobs().len()];
        for mesh in &self.tables().meshes {
            meshes_by_blob[mesh.blob as usize].push(mesh);
        }
        let results: Vec<_> = (meshes_by_blob.par_iter().enumerate())
            .map_init(Scratch::default, |scratch, (blob, meshes)| self.verify_blob(blob, meshes, scratch))
            .collect();
        results.into_iter().collect::<Result<(), _>>()?;
        let results: Vec<_> = (self.tables().pages.par_iter())
            .map_init(|| super::PageReader::new(self), |reader, page| reader.read(page).map(drop))
            .collect();
        results.into_iter().collect::<Result<(), _>>()?;
        self.instance_names().map(drop)
    }

    /// The names of the nodes that hold meshes, and for each instance its index among them: the
    /// static instances in order, then the moving ones.
    ///
    /// Both are empty if the pak keeps no such names.
    pub fn instance_names(&self) -> Result<(Vec<String>, Vec<u32>), Error> {
        let Some(blob) = optional(self.tables().scene.instance_name_blob) else { return Ok(Default::default()) };
        let bytes = self.read_blob(blob as u32)?;
        let count = self.tables().instance_count() as usize;
        let invalid = || Error::Invalid("its instance names make no sense".into());
        let (numbers, mut rest) = bytes.split_at_checked(count * 4).ok_or_else(invalid)?;
        let mut names = Vec::new();
        while let Some((length, after)) = rest.split_first_chunk() {
            let (name, after) = after.split_at_checked(u32::from_le_bytes(*length) as usize).ok_or_else(invalid)?;
            names.push(str::from_utf8(name).map_err(|_| invalid())?.to_owned());
            rest = after;
        }
        let numbers: Vec<u32> = bytemuck::pod_collect_to_vec(numbers);
        let sound = rest.is_empty() && numbers.iter().all(|&number| (number as usize) < names.len());
        sound.then_some((names, numbers)).ok_or_else(invalid)
    }

    fn verify_blob(&self, blob: usize, meshes: &[&Mesh], scratch: &mut Scratch) -> Result<(), Error> {
        let record = &self.blobs()[blob];
        let mut hasher = Xxh3Default::new();
        for start in (0..record.size).step_by(CHUNK_SIZE as usize) {
            let piece = self.read(blob as u32, start..record.size.min(start + CHUNK_SIZE), scratch)?;
            hasher.update(piece);
            meshes.iter().try_for_each(|mesh| mesh.check_indices(start, piece))?;
        }
        require!(ContentHash::from(hasher.digest128()) == record.hash, "blob {blob} has the wrong content hash");
        Ok(())
    }

    fn verify_gaps(&self) -> Result<(), Error> {
        let (mut position, mut buffer) = (self.header().front_size, Vec::new());
        for chunk in self.chunks() {
            if view(&self.source, position, chunk.offset - position, &mut buffer)?.iter().any(|&byte| byte != 0) {
                return Err(Error::Damaged(format!("the padding before byte {} is not zero", chunk.offset)));
            }
            position = chunk.offset + chunk.stored_size;
        }
        Ok(())
    }
}
