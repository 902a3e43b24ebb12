//! EXT_meshopt_compression and KHR_meshopt_compression: buffer views that are decompressed when first read.

use super::Importer;
use super::buffer::Bytes;
use crate::diagnostic::{Diagnostics, Place, codes};
use crate::io::Sources;
use bytemuck::{cast_slice, cast_slice_mut};
use gltf::json::{self, Index};
use std::collections::HashMap;
use std::sync::OnceLock;

/// The most that one view may decompress to.
const MAX_SIZE: u64 = 1 << 31;
/// At best, the codec spends two bits on one byte of each of 256 elements.
const MAX_RATIO: u64 = 1024;
const MAX_STRIDE: u64 = 256;

#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Compression {
    buffer: Index<json::Buffer>,
    #[serde(default)]
    byte_offset: u64,
    byte_length: u64,
    byte_stride: u64,
    count: u64,
    mode: String,
    filter: Option<String>,
}

#[derive(Clone, Copy)]
enum Codec {
    /// Vertex attributes, with a filter that works in place on elements of a stride that suits it.
    Attributes(fn(&mut [u32])),
    Triangles,
    Indices,
}

pub struct Stream {
    compressed: Bytes,
    codec: Codec,
    count: usize,
    stride: usize,
    /// What the view is, for messages.
    subject: String,
    place: Place,
    /// Kept, since many meshes may share one view. Words, so that the filters' types are aligned.
    decoded: OnceLock<Option<Vec<u32>>>,
}

impl Importer<'_, '_> {
    /// The stream of buffer view `view`, whose extension is at `place`.
    pub(super) fn meshopt_stream(&mut self, source: Compression, view: usize, place: Place) -> Option<Stream> {
        let Compression { byte_offset, byte_length, byte_stride: stride, count, .. } = source;
        let compressed = self.buffer_part(source.buffer, byte_offset, byte_length, &place)?;
        let subject = match self.converted.mesh_of_view.get_or_insert_with(|| mesh_of_view(self.root)).get(&view) {
            Some(&mesh) => format!(
                "buffer view {view} of the mesh {:?}",
                self.origin("/meshes", mesh, &self.root.meshes[mesh].name).name
            ),
            None => format!("buffer view {view}"),
        };
        let size = count.saturating_mul(stride);
        let (code, cause) = match codec(&source) {
            Err(cause) => (codes::scene::OUT_OF_RANGE, cause),
            Ok(_) if size > MAX_SIZE => {
                (codes::file::LIMIT, format!("it would take {size} bytes, and the limit is 2 GiB"))
            }
            Ok(_) if size > MAX_RATIO * byte_length => {
                (codes::model::DAMAGED_STREAM, format!("its {byte_length} bytes cannot hold {count} elements"))
            }
            Ok(codec) => {
                let (count, stride) = (count as usize, stride as usize);
                return Some(Stream { compressed, codec, count, stride, subject, place, decoded: OnceLock::new() });
            }
        };
        self.fail(code, &place, format!("cannot decompress {subject}: {cause}"))
    }
}

/// The first mesh that reads each view.
fn mesh_of_view(root: &json::Root) -> HashMap<usize, usize> {
    let mut users = HashMap::new();
    for (index, mesh) in root.meshes.iter().enumerate() {
        for primitive in &mesh.primitives {
            let targets = primitive.targets.iter().flatten().flat_map(|target| [target.positions, target.normals]);
            let accessors = primitive.attributes.values().copied().chain(targets.chain([primitive.indices]).flatten());
            for view in accessors.filter_map(|accessor| root.get(accessor)?.buffer_view) {
                users.entry(view.value()).or_insert(index);
            }
        }
    }
    users
}

/// Refuses every shape that the library would assert on.
fn codec(source: &Compression) -> Result<Codec, String> {
    let (mode, filter, stride) = (&*source.mode, source.filter.as_deref().unwrap_or("NONE"), source.byte_stride);
    let is_words = stride.is_multiple_of(4) && (4..=MAX_STRIDE).contains(&stride);
    Ok(match (mode, filter, stride) {
        ("TRIANGLES", ..) if !source.count.is_multiple_of(3) => {
            return Err(format!("{} indices are not whole triangles", source.count));
        }
        ("TRIANGLES", "NONE", 2 | 4) => Codec::Triangles,
        ("INDICES", "NONE", 2 | 4) => Codec::Indices,
        ("ATTRIBUTES", "NONE", _) if is_words => Codec::Attributes(|_| {}),
        ("ATTRIBUTES", "EXPONENTIAL", _) if is_words => {
            Codec::Attributes(|data| meshopt::decode_filter_exp::<1>(cast_slice_mut(data)))
        }
        ("ATTRIBUTES", "OCTAHEDRAL", 4) => {
            Codec::Attributes(|data| meshopt::decode_filter_oct::<i8>(cast_slice_mut(data)))
        }
        ("ATTRIBUTES", "OCTAHEDRAL", 8) => {
            Codec::Attributes(|data| meshopt::decode_filter_oct::<i16>(cast_slice_mut(data)))
        }
        ("ATTRIBUTES", "QUATERNION", 8) => Codec::Attributes(|data| meshopt::decode_filter_quat(cast_slice_mut(data))),
        ("ATTRIBUTES", "COLOR", 4) => {
            Codec::Attributes(|data| meshopt::decode_filter_color::<u8>(cast_slice_mut(data)))
        }
        ("ATTRIBUTES", "COLOR", 8) => {
            Codec::Attributes(|data| meshopt::decode_filter_color::<u16>(cast_slice_mut(data)))
        }
        _ => return Err(format!("there is no mode {mode:?} with the filter {filter:?} at a stride of {stride}")),
    })
}

impl Stream {
    /// In bytes, once decompressed.
    pub fn size(&self) -> usize {
        self.count * self.stride
    }

    pub fn read(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<&[u8]> {
        let decoded = match self.decoded.get() {
            Some(decoded) => decoded,
            None => {
                let compressed = self.compressed.read(sources, diagnostics)?;
                self.decoded.get_or_init(|| self.decode(&compressed))
            }
        };
        if decoded.is_none() {
            let message = format!("cannot decompress {}: its meshopt stream is damaged", self.subject);
            diagnostics
                .report(codes::model::DAMAGED_STREAM, message)
                .at(self.place.clone())
                .help("download or export it again");
        }
        decoded.as_ref().map(|words| &cast_slice(words)[..self.size()])
    }

    fn decode(&self, compressed: &[u8]) -> Option<Vec<u32>> {
        let decode = match self.codec {
            Codec::Attributes(_) => meshopt::ffi::meshopt_decodeVertexBuffer,
            Codec::Triangles => meshopt::ffi::meshopt_decodeIndexBuffer,
            Codec::Indices => meshopt::ffi::meshopt_decodeIndexSequence,
        };
        let mut words = vec![0_u32; self.size().div_ceil(4)];
        // The safe wrappers need the stride as a type.
        // SAFETY: `words` has room for `count` elements of `stride` bytes and is aligned for indices, `codec` has
        // checked the count and the stride, and the decoders never read past the length that they are given.
        let status = unsafe {
            decode(words.as_mut_ptr().cast(), self.count, self.stride, compressed.as_ptr(), compressed.len())
        };
        if let (Codec::Attributes(filter), 0) = (self.codec, status) {
            filter(&mut words);
        }
        (status == 0).then_some(words)
    }
}
