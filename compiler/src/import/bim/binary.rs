//! Finds the sections of a .bim file without reading the large ones.
//!
//! The file is a run of sections, each a header and a body. A chunk's section holds further sections. Its stated size
//! is wrong in older files, so the walk steps into it, and the chunk ends where the next one begins.

use super::Importer;
use super::chunk::Chunk;
use crate::diagnostic::{Code, Diagnostics, FileId, Origin, Place, Spot, codes};
use crate::io::Sources;
use glam::Vec3;
use s72_pak::Bounds;
use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

pub mod kind {
    pub const META: u32 = 0x0;
    pub const CHUNK: u32 = 0x3;
    pub const MATERIAL_NAMES: u32 = 0x5;
    pub const CHUNK_META: u32 = 0x6;
    pub const POSITIONS: u32 = 0x1;
    pub const NORMALS: u32 = 0x2;
    pub const TANGENT_FRAMES: u32 = 0x10;
    pub const UVS: u32 = 0x20;
    pub const TRIANGLES: u32 = 0x1_0000;
    pub const TRIANGLE_MATERIALS: u32 = 0x2_0000;
    /// Tangents and bitangents, which are made afresh where a map needs them, and the ray-tracing trees.
    pub const NOT_NEEDED: [u32; 9] =
        [0x4, 0x8, 0x0100_0000, 0x0200_0000, 0x0400_0000, 0x0800_0000, 0x0800_0001, 0x0800_0002, 0x1000_0000];
    pub const FURTHER_UVS: [u32; 3] = [0x40, 0x80, 0x100];
    pub const COLORS: u32 = 0x200;
}

const HEADER_SIZE: u64 = 24;
/// Before compression was added, a header had no inflated size.
const OLD_HEADER_SIZE: u64 = 16;
const META_SIZE: u64 = 36;
/// The size of the META section when it has the extra field that some versions wrote.
const OLD_META_SIZE: u64 = 40;
const NAME_SIZE: usize = 64;
const MAX_SECTION_SIZE: u64 = 1 << 30;

pub struct Model {
    /// The chunks that have triangles.
    pub chunks: Vec<Arc<Chunk>>,
    pub material_names: Option<Vec<String>>,
    pub bounds: Bounds,
}

#[derive(Clone)]
pub struct Section {
    file: FileId,
    kind: u32,
    body: Range<u64>,
    /// 0 if the body is not compressed.
    inflated_size: u64,
}

pub fn read(file: FileId, importer: &mut Importer) -> Option<Model> {
    let (sources, diagnostics) = (importer.import.sources, &mut *importer.import.diagnostics);
    let place = Place::new(file, Spot::WholeFile);
    let mut model = Model { chunks: Vec::new(), material_names: None, bounds: Bounds::EMPTY };
    let mut chunks: Vec<BTreeMap<u32, Section>> = Vec::new();
    let mut expected_chunks = 0;
    for section in sections(file, sources, diagnostics)? {
        match (section.kind, chunks.last_mut()) {
            (kind::META, _) => {
                let counts = section.array::<u32>(sources, diagnostics)?;
                expected_chunks =
                    counts.iter().take(3).fold(1, |all: usize, &count| all.saturating_mul(count as usize));
            }
            (kind::MATERIAL_NAMES, _) => model.material_names = Some(section.names(sources, diagnostics)?),
            (kind::CHUNK, _) => chunks.push(BTreeMap::new()),
            (kind::CHUNK_META, _) => model.bounds = model.bounds.union(section.bounds(sources, diagnostics)?),
            (
                kind::POSITIONS
                | kind::NORMALS
                | kind::TANGENT_FRAMES
                | kind::UVS
                | kind::TRIANGLES
                | kind::TRIANGLE_MATERIALS,
                Some(chunk),
            ) => _ = chunk.insert(section.kind, section),
            (other, _) if kind::NOT_NEEDED.contains(&other) => {}
            (other, _) => importer.caveats.ignored(place.clone(), unread_section(other)),
        }
    }
    if chunks.len() < expected_chunks {
        let message = format!("the file should hold {expected_chunks} chunks, but ends after {}", chunks.len());
        return fail(file, diagnostics, codes::file::TRUNCATED, message);
    }
    for (index, sections) in chunks.into_iter().enumerate().filter(|(_, sections)| !sections.is_empty()) {
        let origin = Origin::new(format!("chunk{index}"), place.clone());
        model.chunks.push(Arc::new(Chunk::new(origin, sections, sources, diagnostics)?));
    }
    model.chunks.retain(|chunk| !chunk.materials.is_empty());
    Some(model)
}

fn unread_section(kind: u32) -> String {
    match kind {
        kind::COLORS => "vertex colours have no effect: no bim material uses them".into(),
        _ if kind::FURTHER_UVS.contains(&kind) => "UV sets after the first have no effect".into(),
        _ => "sections of an unknown type, or outside any chunk, are skipped".into(),
    }
}

/// Every section in the order of the file, each known to lie within it.
fn sections(file: FileId, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<Section>> {
    let size = sources.size(file);
    let first = header(file, 0, HEADER_SIZE, sources, diagnostics)?;
    let meta_size = first.body.end - first.body.start;
    if first.kind != kind::META || ![META_SIZE, OLD_META_SIZE].contains(&meta_size) {
        return fail(
            file,
            diagnostics,
            codes::model::MALFORMED,
            "this is not a .bim file: it has no META section".into(),
        );
    }
    // META is never compressed, and after an old header come its chunk counts, which are never 0.
    let header_size = if first.inflated_size == 0 { HEADER_SIZE } else { OLD_HEADER_SIZE };
    let has_true_chunk_sizes = header_size == HEADER_SIZE && meta_size == META_SIZE;
    let (mut sections, mut at) = (Vec::new(), 0);
    while at < size {
        let section = header(file, at, header_size, sources, diagnostics)?;
        if section.body.end > size && (section.kind != kind::CHUNK || has_true_chunk_sizes) {
            let message =
                format!("the section at byte {at} ends at {}, but the file has only {size}", section.body.end);
            return fail(file, diagnostics, codes::file::TRUNCATED, message);
        }
        at = if section.kind == kind::CHUNK { section.body.start } else { section.body.end };
        sections.push(section);
    }
    Some(sections)
}

fn header(
    file: FileId,
    at: u64,
    header_size: u64,
    sources: &Sources,
    diagnostics: &mut Diagnostics,
) -> Option<Section> {
    let start = at + header_size;
    if start > sources.size(file) {
        return fail(
            file,
            diagnostics,
            codes::file::TRUNCATED,
            format!("the file ends inside the header at byte {at}"),
        );
    }
    let bytes = sources.read_range(file, at..start, diagnostics)?;
    let field = |i: usize| bytes.as_chunks().0.get(i).map_or(0, |&field| u64::from_le_bytes(field));
    // The upper half of the first field is padding, full of garbage.
    Some(Section { file, kind: field(0) as u32, body: start..start.saturating_add(field(1)), inflated_size: field(2) })
}

fn fail<T>(file: FileId, diagnostics: &mut Diagnostics, code: Code, message: String) -> Option<T> {
    diagnostics.report(code, message).at(Place::new(file, Spot::WholeFile));
    None
}

impl Section {
    /// The body as it is in the file, and its size once inflated.
    pub fn stored(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<(Vec<u8>, u64)> {
        if self.inflated_size.max(self.body.end - self.body.start) > MAX_SECTION_SIZE {
            return self.fail(diagnostics, codes::file::LIMIT, "is larger than 1 GiB; convert with more chunks");
        }
        Some((sources.read_range(self.file, self.body.clone(), diagnostics)?, self.inflated_size))
    }

    /// The body, inflated, as little-endian elements.
    pub fn array<T: bytemuck::Pod>(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<T>> {
        let (mut bytes, inflated_size) = self.stored(sources, diagnostics)?;
        if inflated_size != 0 {
            let mut inflated = Vec::new();
            let result =
                flate2::bufread::ZlibDecoder::new(&bytes[..]).take(inflated_size + 1).read_to_end(&mut inflated);
            if result.ok() != Some(inflated_size as usize) {
                return self.fail(
                    diagnostics,
                    codes::model::MALFORMED,
                    "is damaged: it does not inflate to its stated size",
                );
            }
            bytes = inflated;
        }
        if !bytes.len().is_multiple_of(size_of::<T>()) {
            return self.fail(diagnostics, codes::model::MALFORMED, "does not hold a whole number of elements");
        }
        Some(bytemuck::pod_collect_to_vec(&bytes))
    }

    pub fn fail<T>(&self, diagnostics: &mut Diagnostics, code: Code, problem: &str) -> Option<T> {
        fail(
            self.file,
            diagnostics,
            code,
            format!("the section of type {:#x} at byte {} {problem}", self.kind, self.body.start),
        )
    }

    /// A count, then names padded with zeros.
    fn names(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<String>> {
        let bytes = self.array::<u8>(sources, diagnostics)?;
        let name = |padded: &[u8]| {
            let name = padded.split(|&byte| byte == 0).next().unwrap_or_default();
            // Decoded as the JSON would be, so that the two spellings match.
            str::from_utf8(name).map_or_else(|_| encoding_rs::WINDOWS_1252.decode(name).0.into(), String::from)
        };
        Some(bytes.get(4..).unwrap_or_default().chunks_exact(NAME_SIZE).map(name).collect())
    }

    fn bounds(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Bounds> {
        let numbers = self.array::<f32>(sources, diagnostics)?;
        Some(match *numbers.as_chunks().0 {
            [min, max, ..] if Vec3::from(min).is_finite() && Vec3::from(max).is_finite() && min <= max => {
                Bounds { min, max }
            }
            _ => Bounds::EMPTY,
        })
    }
}
