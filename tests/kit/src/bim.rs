//! Writes .bim files.

use crate::Vertex;
use glam::Vec3;
use std::io::Write;

/// The layouts that bim's writer has used.
#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    Current,
    /// The version with a longer META section and chunk sizes that are wrong.
    Of2016,
    /// The version with short headers and no compression.
    First,
}

/// Triangle lists of Scene'72 vertices, each with the index of its material.
pub type Chunk<'a> = &'a [(u32, Vec<Vertex>)];

pub fn binary(version: Version, material_names: &[&str], chunks: &[Chunk]) -> Vec<u8> {
    let mut meta = vec![chunks.len() as u32, 1, 1];
    meta.resize(if version == Version::Of2016 { 10 } else { 9 }, 0);
    let mut names = (material_names.len() as u32).to_le_bytes().to_vec();
    material_names.iter().for_each(|name| names.extend(format!("{name:\0<64}").bytes()));
    let mut file = [version.plain(0x0, &meta), version.plain(0x5, &names)].concat();
    for chunk in chunks {
        let body = version.chunk(chunk);
        file.extend(version.header(0x3, if version == Version::Current { body.len() } else { 1 << 40 }, 0));
        file.extend(body);
    }
    file
}

impl Version {
    fn chunk(self, parts: Chunk) -> Vec<u8> {
        let vertices = || parts.iter().flat_map(|(_, vertices)| vertices);
        // From z up to y up.
        let vectors = |at: usize| Vec::from_iter(vertices().map(|v| [v[at], v[at + 2], -v[at + 1]]));
        let [min, max] = [Vec3::min, Vec3::max]
            .map(|pick| vectors(0).into_iter().map(Vec3::from).reduce(pick).unwrap_or_default().to_array());
        let materials = parts.iter().flat_map(|(material, vertices)| vec![*material; vertices.len() / 3]);
        let sections = [
            self.plain(0x6, &[min.as_slice(), &max, &[0.0]].concat()),
            self.array(0x1, &vectors(0)),
            self.array(0x2, &vectors(3)),
            self.array(0x20, &Vec::from_iter(vertices().map(|v| [v[10], v[11]]))),
            self.array(0x1_0000, &Vec::from_iter(0..vertices().count() as u32)),
            self.array(0x2_0000, &Vec::from_iter(materials)),
            self.array(0x0800_0000, &[0u32; 2]),
        ];
        sections.concat()
    }

    fn header(self, kind: u32, size: usize, inflated_size: usize) -> Vec<u8> {
        let fields = [0xdead_beef << 32 | u64::from(kind), size as u64, inflated_size as u64];
        bytemuck::cast_slice(&fields[..if self == Self::First { 2 } else { 3 }]).to_vec()
    }

    fn plain<T: bytemuck::Pod>(self, kind: u32, body: &[T]) -> Vec<u8> {
        [&self.header(kind, size_of_val(body), 0), bytemuck::cast_slice(body)].concat()
    }

    fn array<T: bytemuck::Pod>(self, kind: u32, body: &[T]) -> Vec<u8> {
        if self == Self::First {
            return self.plain(kind, body);
        }
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytemuck::cast_slice(body)).unwrap();
        let stored = encoder.finish().unwrap();
        [self.header(kind, stored.len(), size_of_val(body)), stored].concat()
    }
}
