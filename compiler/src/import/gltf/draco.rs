//! KHR_draco_mesh_compression: a primitive's faces and attributes in one stream, which is decoded when it is baked.

use super::Importer;
use super::buffer::Bytes;
use super::extensions::DRACO;
use crate::diagnostic::{Diagnostics, Origin, codes};
use crate::io::Sources;
use draco_core::{DecodeLimits, DecoderBuffer, ErrorKind, Mesh, MeshDecoder};
use gltf::json::{self, Index, mesh};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// The most faces of one stream.
const MAX_FACES: u64 = 1 << 25;
/// Decoded bytes for each vertex: sixteen attributes of four floats.
const MAX_VERTEX_SIZE: u64 = 256;

#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
struct Compression {
    buffer_view: Index<json::buffer::View>,
    attributes: BTreeMap<String, u32>,
}

pub struct Stream {
    pub compressed: Bytes,
    /// The id of each attribute in the stream, by its name in glTF.
    pub attributes: BTreeMap<String, u32>,
    /// How many vertices the accessors promise.
    vertices: usize,
    /// Whether the stream may have another number. Encoders split vertices, and some leave the accessors as they were.
    may_differ: bool,
    limits: DecodeLimits,
    /// The primitive's.
    origin: Origin,
    /// Shared by the attributes for as long as the primitive is being read, and no longer.
    decoded: Mutex<Weak<Mesh>>,
}

impl Importer<'_, '_> {
    /// The stream of a primitive, which may have none.
    pub(super) fn draco_stream(&mut self, primitive: &mesh::Primitive, origin: &Origin) -> Option<Option<Arc<Stream>>> {
        let others = primitive.extensions.as_ref().map(|all| &all.others);
        if !others.is_some_and(|others| others.contains_key(DRACO)) {
            return Some(None);
        }
        let (Compression { buffer_view, attributes }, place) = self.extension(others, DRACO, &origin.place)?;
        let (compressed, _) = self.view(buffer_view, &place.key("bufferView"))?;
        let count = |&index: &Index<json::Accessor>| self.root.get(index).map(|accessor| accessor.count.0);
        let positions = super::mesh::attribute(primitive, mesh::Semantic::Positions);
        let vertices = positions.as_ref().and_then(count).unwrap_or(0);
        let corners = primitive.indices.as_ref().and_then(count).unwrap_or(0).max(vertices);
        if corners / 3 > MAX_FACES {
            let message = format!(
                "the mesh {:?} has {} faces in one Draco stream, and the limit is {MAX_FACES}",
                origin.name,
                corners / 3
            );
            return self.fail(codes::file::LIMIT, &place, message);
        }
        // A strip has as many faces as indices. The stream's own counts are held to these before it allocates.
        let faces = corners.min(MAX_FACES);
        let limits = DecodeLimits::default();
        let limits = (limits.with_max_faces(faces).with_max_points(3 * faces))
            .with_max_decoded_bytes(limits.max_decoded_bytes.min(3 * faces * MAX_VERTEX_SIZE));
        let is_inside = |semantic: &json::validation::Checked<mesh::Semantic>| match semantic {
            json::validation::Checked::Valid(semantic) => attributes.contains_key(&semantic.to_string()),
            json::validation::Checked::Invalid => true,
        };
        let may_differ = primitive.targets.is_none() && primitive.attributes.keys().all(is_inside);
        let (vertices, origin, decoded) = (vertices as usize, origin.clone(), Mutex::default());
        Some(Some(Arc::new(Stream { compressed, attributes, vertices, may_differ, limits, origin, decoded })))
    }
}

impl Stream {
    /// Decodes the stream, unless an earlier result is still held.
    pub fn mesh(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Arc<Mesh>> {
        let mut shared = self.decoded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(mesh) = shared.upgrade() {
            return Some(mesh);
        }
        let (bytes, mut mesh) = (self.compressed.read(sources, diagnostics)?, Mesh::new());
        let cause = match MeshDecoder::new().decode(&mut DecoderBuffer::new(&bytes).with_limits(self.limits), &mut mesh)
        {
            Err(error) if error.kind() == ErrorKind::LimitExceeded => {
                "it claims to hold far more than its accessors do".into()
            }
            Err(error) => error.message().to_owned(),
            Ok(()) if !self.may_differ && mesh.num_points() != self.vertices => {
                format!("it has {} vertices, but its accessors have {}", mesh.num_points(), self.vertices)
            }
            Ok(()) if mesh.faces().as_flattened().iter().any(|corner| corner.0 as usize >= mesh.num_points()) => {
                "a face has a vertex that is not there".into()
            }
            Ok(()) => {
                let mesh = Arc::new(mesh);
                *shared = Arc::downgrade(&mesh);
                return Some(mesh);
            }
        };
        self.report(&cause, diagnostics);
        None
    }

    /// The first `width` components of an attribute at each vertex. Integers keep their values.
    pub fn attribute(
        &self,
        id: u32,
        width: usize,
        sources: &Sources,
        diagnostics: &mut Diagnostics,
    ) -> Option<Vec<f32>> {
        let mesh = self.mesh(sources, diagnostics)?;
        let attribute = mesh.attribute_by_unique_id(id).filter(|found| usize::from(found.num_components()) >= width);
        if attribute.is_none() {
            self.report(&format!("it has no attribute {id} of {width} components"), diagnostics);
        }
        Some(attribute?.read_f32s(mesh.num_points(), width))
    }

    fn report(&self, cause: &str, diagnostics: &mut Diagnostics) {
        let message = format!("the Draco stream of the mesh {:?} is damaged: {cause}", self.origin.name);
        diagnostics
            .report(codes::model::DAMAGED_STREAM, message)
            .about(&self.origin)
            .help("download or export it again");
    }
}
