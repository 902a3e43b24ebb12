//! Mesh objects: what their streams are, before any is read.

use super::cursor::Cursor;
use super::streams::{ATTRIBUTES, Attribute, Indices, Streams};
use super::vertex_format;
use crate::diagnostic::{FileId, codes};
use crate::scene::{Assembly, GeometrySource, Material, Mesh};

/// Doubles hold every whole number up to here.
const MAX_OFFSET: u64 = 1 << 53;

const TOPOLOGIES: [(&str, Option<Assembly>); 11] = [
    ("TRIANGLE_LIST", Some(Assembly::TriangleList)),
    ("TRIANGLE_STRIP", Some(Assembly::TriangleStrip)),
    ("TRIANGLE_FAN", Some(Assembly::TriangleFan)),
    ("LINE_LIST", Some(Assembly::LineList)),
    ("LINE_STRIP", Some(Assembly::LineStrip)),
    ("POINT_LIST", Some(Assembly::PointList)),
    ("LINE_LIST_WITH_ADJACENCY", Some(Assembly::LineListWithAdjacency)),
    ("LINE_STRIP_WITH_ADJACENCY", Some(Assembly::LineStripWithAdjacency)),
    ("TRIANGLE_LIST_WITH_ADJACENCY", Some(Assembly::TriangleListWithAdjacency)),
    ("TRIANGLE_STRIP_WITH_ADJACENCY", Some(Assembly::TriangleStripWithAdjacency)),
    ("PATCH_LIST", None),
];

/// A mesh with a fault, or with nothing in it, is empty.
pub fn read(object: Cursor, material: &Material) -> Mesh {
    object.object(&["type", "name", "topology", "count", "indices", "attributes", "material"]);
    let geometry = match streams(object, material) {
        Some(streams) => GeometrySource::Deferred(Box::new(streams)),
        None => GeometrySource::Decoded(Box::default()),
    };
    Mesh { origin: object.origin(), geometry }
}

fn streams(object: Cursor, material: &Material) -> Option<Streams> {
    let assembly = object.need("topology").and_then(assembly);
    let count = object.need("count").and_then(|count| count.integer(u64::from(u32::MAX) - 1));
    let is_indexed = object.get("indices").is_some();
    let indices = object.get("indices").map(|indices| self::indices(indices, count));

    let known: Vec<&str> = ATTRIBUTES.as_flattened().to_vec();
    let written = object.need("attributes")?.object(&known)?;
    let written_as = |[name, alias]: [&str; 2]| written.get(name).or_else(|| written.get(alias));
    let attributes =
        ATTRIBUTES.map(|names| written_as(names).map(|value| attribute(value, count.filter(|_| !is_indexed))));
    let position = written.need("POSITION")?;
    if material.maps.iter().any(Option::is_some) && written_as(ATTRIBUTES[Streams::UVS]).is_none() {
        let message = format!("the material \"{}\" has textures, but the mesh has no TEXCOORD", material.origin.name);
        written.report(
            codes::scene::MISSING_UVS,
            message,
            "unwrap the mesh and export it again; until then it gets one texel of each",
        );
    }

    let (assembly, count) = (assembly?, count.filter(|&count| count > 0)?);
    if count > 1 && attributes[0].as_ref()?.as_ref()?.stride == 0 {
        position.get("stride")?.report(
            codes::scene::OUT_OF_RANGE,
            "a stride of 0 puts every vertex in one place",
            "give the bytes from one position to the next",
        );
        return None;
    }
    if !is_indexed {
        warn_of_leftovers(object, assembly, count);
    }
    if attributes.iter().any(|attribute| matches!(attribute, Some(None))) || matches!(indices, Some(None)) {
        return None;
    }
    Some(Streams {
        origin: object.origin(),
        assembly,
        count,
        indices: indices.flatten(),
        attributes: attributes.map(Option::flatten),
    })
}

fn assembly(topology: Cursor) -> Option<Assembly> {
    topology.keyword(&TOPOLOGIES)?.or_else(|| {
        topology.report(
            codes::scene::PATCHES,
            "patches cannot be drawn, as the format has no tessellation shaders",
            "tessellate the mesh, and export it as a TRIANGLE_LIST",
        );
        None
    })
}

fn warn_of_leftovers(object: Cursor, assembly: Assembly, count: u64) {
    let per_primitive = match assembly {
        Assembly::LineList => 2,
        Assembly::TriangleList => 3,
        Assembly::LineListWithAdjacency => 4,
        Assembly::TriangleListWithAdjacency => 6,
        _ => 1,
    };
    if let Some(written) = object.get("count").filter(|_| !count.is_multiple_of(per_primitive)) {
        let message = format!(
            "{count} is not a multiple of {per_primitive}, so the last {} vertices are not drawn",
            count % per_primitive
        );
        written.report(codes::scene::LEFTOVER, message, "\"count\" is the number of vertices, not of primitives");
    }
}

/// The file and the offset of a stream.
fn start(stream: Cursor) -> Option<(FileId, u64)> {
    let document = stream.document;
    let file = stream.need("src").and_then(|src| {
        let (path, place) = (src.string()?, src.place());
        document.sources.find_optional(document.file, path, &place, &mut document.diagnostics.borrow_mut())
    });
    file.zip(stream.need("offset").and_then(|offset| offset.integer(MAX_OFFSET)))
}

/// Whether the file holds `count` elements of `size` bytes. Reports it if not.
fn fits(stream: Cursor, (file, offset): (FileId, u64), count: u64, stride: u64, size: u64) -> bool {
    let sources = stream.document.sources;
    let end = u128::from(offset) + u128::from(count.saturating_sub(1)) * u128::from(stride) + u128::from(size);
    let file_size = sources.size(file);
    let fits = count == 0 || end <= file_size.into();
    if !fits {
        let message = format!(
            "{} runs to byte {end} of {}, which has only {file_size} bytes",
            stream.subject(),
            sources.path(file).display()
        );
        stream.report(codes::scene::STREAM_PAST_END, message, format!("it is {count} elements, {stride} bytes apart, from byte {offset}; check those, or export the file again"));
    }
    fits
}

/// `count` is its number of elements, if that is known without reading indices.
fn attribute(value: Cursor, count: Option<u64>) -> Option<Attribute> {
    let start = start(value.object(&["src", "offset", "stride", "format"])?);
    let stride = value.need("stride").and_then(|stride| stride.integer(MAX_OFFSET));
    let format = value.need("format")?.keyword(vertex_format::all())?;
    let (stride, (file, offset)) = (stride?, start?);
    if (1..format.size).contains(&stride) {
        let message = format!("elements of {} bytes overlap at a stride of {stride}", format.size);
        value.get("stride")?.report(
            codes::scene::OVERLAPPING,
            message,
            "the stride is in bytes, from the start of one element to the start of the next",
        );
    }
    fits(value, (file, offset), count.unwrap_or(0), stride, format.size).then_some(Attribute {
        file,
        offset,
        stride,
        format,
    })
}

fn indices(value: Cursor, count: Option<u64>) -> Option<Indices> {
    const SIZES: [(&str, u64); 5] = [("UINT32", 4), ("UINT16", 2), ("UINT8", 1), ("UINT8_EXT", 1), ("UINT8_KHR", 1)];
    let start = start(value.object(&["src", "offset", "format"])?);
    let (size, (file, offset)) = (value.need("format")?.keyword(&SIZES)?, start?);
    fits(value, (file, offset), count?, size, size).then_some(Indices { file, offset, size })
}
