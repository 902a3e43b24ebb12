//! GLB: a header, a chunk of JSON and perhaps a chunk of binary data, which stays in the file until it is needed.

use super::buffer::Bytes;
use crate::diagnostic::{Code, Place, Spot, codes};
use crate::import::Import;
use std::ops::Range;
use std::sync::Arc;

const HEADER_SIZE: u64 = 12;
const CHUNK_HEADER_SIZE: u64 = 8;
/// The JSON has the same limit as any other scene text.
const MAX_JSON_SIZE: u64 = 1 << 30;

/// The JSON text and the binary chunk.
pub fn open(import: &mut Import) -> Option<(Arc<String>, Option<Bytes>)> {
    let Import { file, sources, .. } = *import;
    let [_magic, version, length] = words(import, 0, "the header")?;
    if version != 2 {
        return fail(import, codes::model::VERSION, format!("this is GLB version {version}; only version 2 is read"));
    }
    let (kind, json) = chunk(import, HEADER_SIZE)?;
    if kind != *b"JSON" {
        return fail(import, codes::model::MALFORMED, "the first chunk of a GLB must be its JSON".into());
    }
    if json.end - json.start > MAX_JSON_SIZE {
        return fail(import, codes::file::LIMIT, "the JSON chunk is larger than 1 GiB".into());
    }
    let binary = if json.end < length.into() { Some(chunk(import, json.end)?) } else { None };
    let bytes = sources.read_range(file, json, import.diagnostics)?;
    // Some writers pad with zeros in place of spaces.
    let text = Arc::new(encoding_rs::UTF_8.decode(&bytes).0.trim_end_matches('\0').to_owned());
    sources.set_text(file, text.clone());
    Some((text, binary.filter(|(kind, _)| kind == b"BIN\0").map(|(_, range)| Bytes::in_file(file, range))))
}

/// The type and the body of the chunk at `start`.
fn chunk(import: &mut Import, start: u64) -> Option<([u8; 4], Range<u64>)> {
    let [length, kind] = words(import, start, "a chunk's header")?;
    let body = start + CHUNK_HEADER_SIZE..start + CHUNK_HEADER_SIZE + u64::from(length);
    require(import, body.end, "a chunk")?;
    Some((kind.to_le_bytes(), body))
}

fn words<const N: usize>(import: &mut Import, start: u64, what: &str) -> Option<[u32; N]> {
    let end = start + 4 * N as u64;
    require(import, end, what)?;
    let bytes = import.sources.read_range(import.file, start..end, import.diagnostics)?;
    Some(std::array::from_fn(|i| u32::from_le_bytes(bytes.as_chunks().0[i])))
}

fn require(import: &mut Import, end: u64, what: &str) -> Option<()> {
    let size = import.sources.size(import.file);
    if end > size {
        return fail(
            import,
            codes::file::TRUNCATED,
            format!("{what} ends at byte {end}, but the file has only {size}"),
        );
    }
    Some(())
}

fn fail<T>(import: &mut Import, code: Code, message: String) -> Option<T> {
    import.diagnostics.report(code, message).at(Place::new(import.file, Spot::WholeFile));
    None
}
