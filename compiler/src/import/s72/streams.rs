//! Reads a mesh's vertices and indices out of their files.

use super::vertex_format::VertexFormat;
use crate::diagnostic::{Diagnostics, FileId, Origin, codes};
use crate::io::Sources;
use crate::scene::{Assembly, DeferredGeometry, Geometry};
use s72_pak::ContentHash;
use std::hash::Hash;
use std::ops::Range;

/// The attributes of Scene'72, each with the name that glTF has for it.
pub const ATTRIBUTES: [[&str; 2]; 5] = [
    ["POSITION", "POSITION"],
    ["NORMAL", "NORMAL"],
    ["TANGENT", "TANGENT"],
    ["TEXCOORD", "TEXCOORD_0"],
    ["COLOR", "COLOR_0"],
];

pub struct Attribute {
    pub file: FileId,
    pub offset: u64,
    pub stride: u64,
    pub format: VertexFormat,
}

impl Attribute {
    /// How many elements its file has room for.
    fn capacity(&self, sources: &Sources) -> u64 {
        let after_first = sources.size(self.file).checked_sub(self.offset + self.format.size);
        after_first.map_or(0, |bytes| bytes.checked_div(self.stride).map_or(u64::MAX, |others| others + 1))
    }

    /// The bytes of some elements, which the file holds.
    fn bytes(&self, elements: &Range<u64>) -> Range<u64> {
        self.offset + elements.start * self.stride..self.offset + (elements.end - 1) * self.stride + self.format.size
    }
}

pub struct Indices {
    pub file: FileId,
    pub offset: u64,
    /// The size of one index, in bytes.
    pub size: u64,
}

pub struct Streams {
    pub origin: Origin,
    pub assembly: Assembly,
    /// The number of indices if there are any, or else of vertices. It is at least 1.
    pub count: u64,
    pub indices: Option<Indices>,
    /// The mesh's attributes, in the order of [`ATTRIBUTES`]. There are always positions.
    pub attributes: [Option<Attribute>; 5],
}

/// The bytes that a mesh uses.
#[derive(Default)]
struct Loaded {
    /// Counted from the first of `vertices`.
    indices: Option<Vec<u32>>,
    vertices: Range<u64>,
    /// Interleaved attributes share one.
    pieces: Vec<Vec<u8>>,
    /// For each attribute, its piece and where in that it starts.
    starts: [(usize, usize); 5],
}

impl Streams {
    pub const UVS: usize = 3;

    fn present(&self) -> impl Iterator<Item = (usize, &Attribute)> {
        self.attributes.iter().enumerate().filter_map(|(slot, attribute)| Some((slot, attribute.as_ref()?)))
    }

    fn load(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Loaded> {
        let mut loaded = Loaded { vertices: 0..self.count, ..Loaded::default() };
        if let Some(stream) = &self.indices {
            let mut indices = self.read_indices(stream, sources, diagnostics)?;
            let used = || indices.iter().copied().filter(|&index| index != Assembly::RESTART);
            let Some((first, last)) = used().min().zip(used().max()) else { return Some(Loaded::default()) };
            indices.iter_mut().filter(|index| **index != Assembly::RESTART).for_each(|index| *index -= first);
            (loaded.indices, loaded.vertices) = (Some(indices), first.into()..u64::from(last) + 1);
        }

        let mut wanted: Vec<_> =
            self.present().map(|(slot, attribute)| (attribute.file, attribute.bytes(&loaded.vertices), slot)).collect();
        wanted.sort_by_key(|(file, bytes, _)| (*file, bytes.start));
        for group in
            wanted.chunk_by(|(file, bytes, _), (next_file, next, _)| file == next_file && next.start <= bytes.end)
        {
            let (file, start) = (group[0].0, group[0].1.start);
            let end = group.iter().map(|(_, bytes, _)| bytes.end).fold(start, u64::max);
            for (_, bytes, slot) in group {
                loaded.starts[*slot] = (loaded.pieces.len(), (bytes.start - start) as usize);
            }
            loaded.pieces.push(sources.read_range(file, start..end, diagnostics)?);
        }
        Some(loaded)
    }

    /// Widened, and checked against the vertices that the files have room for.
    fn read_indices(&self, stream: &Indices, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<u32>> {
        let bytes =
            sources.read_range(stream.file, stream.offset..stream.offset + self.count * stream.size, diagnostics)?;
        let indices: Vec<u32> = match stream.size {
            1 => bytes.iter().map(|&index| if index == u8::MAX { Assembly::RESTART } else { index.into() }).collect(),
            2 => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&index| if index == [0xFF; 2] { Assembly::RESTART } else { u16::from_le_bytes(index).into() })
                .collect(),
            _ => bytes.as_chunks().0.iter().map(|&index| u32::from_le_bytes(index)).collect(),
        };
        let (capacity, slot) = self.present().map(|(slot, attribute)| (attribute.capacity(sources), slot)).min()?;
        let is_past = |index: &u32| *index != Assembly::RESTART && u64::from(*index) >= capacity;
        let Some(first) = indices.iter().position(is_past) else { return Some(indices) };
        let (value, name, total) =
            (indices[first], ATTRIBUTES[slot][0], indices.iter().filter(|index| is_past(index)).count());
        let byte = stream.offset + first as u64 * stream.size;
        diagnostics
            .report(codes::scene::INDEX_OUT_OF_RANGE, format!("index {first} (at byte {byte}) is {value}, but the file of {name} has room for only {capacity} vertices"))
            .about(&self.origin)
            .at(self.origin.place.key("indices"))
            .help(format!("{total} of the {} indices are out of range; check \"offset\" and \"format\", as vertex data reads as huge indices", self.count));
        None
    }

    fn decode_attribute<const N: usize>(&self, loaded: &Loaded, slot: usize) -> Vec<[f32; N]> {
        let (piece, start) = loaded.starts[slot];
        let Some((attribute, bytes)) = self.attributes[slot].as_ref().zip(loaded.pieces.get(piece)) else {
            return Vec::new();
        };
        let element = |index: u64| attribute.format.decode(&bytes[start + (index * attribute.stride) as usize..]);
        (0..loaded.vertices.end - loaded.vertices.start).map(element).collect()
    }
}

impl DeferredGeometry for Streams {
    fn fingerprint(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<ContentHash> {
        let (loaded, mut hasher) = (self.load(sources, diagnostics)?, xxhash_rust::xxh3::Xxh3Default::new());
        (self.assembly as u8, self.count, &loaded.indices, &loaded.pieces, loaded.starts).hash(&mut hasher);
        self.present().for_each(|(slot, attribute)| (slot, attribute.stride, attribute.format).hash(&mut hasher));
        Some(hasher.digest128().into())
    }

    fn location(&self) -> Option<(Vec<FileId>, ContentHash)> {
        let attribute_files = self.present().map(|(_, attribute)| attribute.file);
        let mut files: Vec<_> = attribute_files.chain(self.indices.as_ref().map(|indices| indices.file)).collect();
        files.dedup();
        // Files count by their place in the list, since their own numbers differ from build to build.
        let place = |file| files.iter().position(|&other| other == file);
        let mut hasher = xxhash_rust::xxh3::Xxh3Default::new();
        let indices = self.indices.as_ref().map(|it| (place(it.file), it.offset, it.size));
        (self.assembly as u8, self.count, indices).hash(&mut hasher);
        self.present().for_each(|(slot, it)| (slot, place(it.file), it.offset, it.stride, it.format).hash(&mut hasher));
        Some((files, hasher.digest128().into()))
    }

    fn decode(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Geometry> {
        let mut loaded = self.load(sources, diagnostics)?;
        let indices = loaded.indices.take().unwrap_or_else(|| (0..loaded.vertices.end as u32).collect());
        Some(Geometry {
            topology: self.assembly.topology(),
            indices: self.assembly.to_list(&indices),
            positions: self.decode_attribute(&loaded, 0),
            normals: self.decode_attribute(&loaded, 1),
            tangents: self.decode_attribute(&loaded, 2),
            uvs: self.decode_attribute(&loaded, Self::UVS),
            colors: self.decode_attribute(&loaded, 4),
            ..Geometry::default()
        })
    }
}
