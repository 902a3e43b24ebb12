//! Writes small .bim files and cube maps.

use crate::gltf::file::y_up;
use crate::support::Vertex;
use std::io::Write;

/// The layouts that bim's writer has used.
#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    Current,
    /// With a longer META section and chunk sizes that are wrong.
    Of2016,
    /// With short headers and no compression.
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
        let vectors = |at: usize| Vec::from_iter(vertices().map(|v| y_up([v[at], v[at + 1], v[at + 2]])));
        let bounds = s72_pak::Bounds::around(vectors(0).into_iter().map(Into::into));
        let materials = parts.iter().flat_map(|(material, vertices)| vec![*material; vertices.len() / 3]);
        let sections = [
            self.plain(0x6, &[bounds.min.as_slice(), &bounds.max, &[0.0]].concat()),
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

/// The side of every cube map here: that of one compressed block.
const SIZE: u32 = 4;

fn bytes(words: &[u32]) -> &[u8] {
    bytemuck::cast_slice(words)
}

/// Six faces, each with the same number of bytes. `smaller_levels` of junk follow each, as two more mips.
pub fn dds(dxgi_format: u32, faces: &[Vec<u8>], smaller_levels: usize) -> Vec<u8> {
    let mut header = [0; 37];
    header[..8].copy_from_slice(&[u32::from_le_bytes(*b"DDS "), 124, 0x2_1007, SIZE, SIZE, 0, 0, 3]);
    header[19..22].copy_from_slice(&[32, 4, u32::from_le_bytes(*b"DX10")]);
    header[27..29].copy_from_slice(&[0x40_1008, 0xfe00]);
    header[32..].copy_from_slice(&[dxgi_format, 3, 4, 1, 0]);
    let faces = faces.iter().flat_map(|face| [face.clone(), vec![0x55; smaller_levels]]);
    bytes(&header).iter().copied().chain(faces.flatten()).collect()
}

pub fn ktx_1([gl_type, format, internal_format]: [u32; 3], faces: &[Vec<u8>]) -> Vec<u8> {
    let header = [0x0403_0201, gl_type, 1, format, internal_format, format, SIZE, SIZE, 0, 0, 6, 1, 8];
    let key_value_and_length = [4, u32::from_le_bytes(*b"k\0v\0"), faces[0].len() as u32];
    [b"\xabKTX 11\xbb\r\n\x1a\n", bytes(&header), bytes(&key_value_and_length), &faces.concat()].concat()
}

pub fn ktx_2(vk_format: u32, faces: &[Vec<u8>]) -> Vec<u8> {
    let length = 6 * faces[0].len() as u32;
    let (header, index) = ([vk_format, 1, SIZE, SIZE, 0, 0, 6, 1, 0], [104, 0, length, 0, length, 0]);
    [b"\xabKTX 20\xbb\r\n\x1a\n", bytes(&header), &[0; 32], bytes(&index), &faces.concat()].concat()
}
