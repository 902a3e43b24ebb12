//! Indexed meshes of any size, and a writer of binary glTF.

use crate::scene::vertex;
use crate::{Random, Vertex};
use glam::Vec3;
use serde_json::json;
use std::f32::consts::TAU;
use std::io::Write;
use std::path::Path;

/// A triangle list, counter-clockwise from outside.
#[derive(Clone, Default)]
pub struct IndexedMesh {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
}

impl IndexedMesh {
    /// Adds a grid of `side` by `side` quads that shares no vertex with the rest.
    ///
    /// `point` gives the position and the UV at a column and a row, each from 0 to `side`. Normals and tangents come
    /// from the grid's own points, so a crease between two grids is a hard edge.
    pub fn add_grid(&mut self, side: u32, point: impl Fn(u32, u32) -> (Vec3, [f32; 2])) {
        let (first, pitch) = (self.vertices.len() as u32, side + 1);
        let points: Vec<_> = (0..pitch * pitch).map(|index| point(index / pitch, index % pitch)).collect();
        let at = |column: u32, row: u32| points[(column.min(side) * pitch + row.min(side)) as usize].0;
        for (index, &(position, uv)) in (0..).zip(&points) {
            let (column, row) = (index / pitch, index % pitch);
            let tangent = (at(column + 1, row) - at(column.saturating_sub(1), row)).normalize();
            let bitangent = at(column, row + 1) - at(column, row.saturating_sub(1));
            self.vertices.push(vertex(position, tangent.cross(bitangent).normalize(), tangent, uv));
            if column < side && row < side {
                self.indices.extend([0, pitch, pitch + 1, 0, pitch + 1, 1].map(|corner| first + index + corner));
            }
        }
    }

    /// Three vertices for each triangle, as the format's Blender exporter writes them.
    pub fn unindexed(&self) -> Vec<Vertex> {
        self.indices.iter().map(|&index| self.vertices[index as usize]).collect()
    }

    fn bounds(&self) -> (Vec3, Vec3) {
        let positions = self.vertices.iter().map(|vertex| Vec3::from_slice(vertex));
        positions.fold((Vec3::MAX, Vec3::MIN), |(low, high), position| (low.min(position), high.max(position)))
    }
}

/// The point of a torus of radius 1 around z, at these angles around the ring and around a tube of this radius.
pub(crate) fn torus(ring: f32, tube: f32, radius: f32) -> Vec3 {
    let from_axis = 1.0 + radius * tube.cos();
    Vec3::new(from_axis * ring.cos(), from_axis * ring.sin(), radius * tube.sin())
}

/// The angle of a step of `steps` in a turn. The last step gives exactly the first angle, which closes a surface.
pub(crate) fn angle(step: u32, steps: u32) -> f32 {
    TAU * (step % steps) as f32 / steps as f32
}

/// A torus about 3.2 wide, with four octaves of lumps.
#[derive(Clone, Copy)]
pub struct Rock {
    /// For each octave: the multiple of its frequency around the ring, the phase there in radians, and the multiple
    /// around the tube.
    pub(crate) waves: [[f32; 3]; 4],
}

impl Rock {
    /// Periods in a turn. An octave's height is a tenth of the ring's radius over this.
    const OCTAVES: [f32; 4] = [1.0, 3.0, 7.0, 17.0];

    pub fn random(random: &mut Random) -> Self {
        let wave = |_| [1.0 + random.below(3) as f32, random.between(0.0, 6.0), 1.0 + random.below(3) as f32];
        Self { waves: Self::OCTAVES.map(wave) }
    }

    /// The corner at this column and row of a grid of `side` by `side` quads over the whole surface.
    pub(crate) fn point(&self, column: u32, row: u32, side: u32) -> Vec3 {
        let (ring, tube) = (angle(column, side), angle(row, side));
        let lump = |(octave, [along, phase, across]): (f32, [f32; 3])| {
            0.1 / octave * (octave * along * ring + phase).sin() * (octave * across * tube).sin()
        };
        torus(ring, tube, 0.45 + Self::OCTAVES.into_iter().zip(self.waves).map(lump).sum::<f32>())
    }

    /// A closed mesh of `2 * side * side` triangles. Its UVs repeat four times by two, with a seam where they wrap.
    pub fn mesh(&self, side: u32) -> IndexedMesh {
        let mut mesh = IndexedMesh::default();
        let uv = |column: u32, row: u32| [4 * column, 2 * row].map(|steps| steps as f32 / side as f32);
        mesh.add_grid(side, |column, row| (self.point(column, row, side), uv(column, row)));
        mesh
    }
}

/// The side of the square grid that has about this many triangles.
pub(crate) fn grid_side(triangles: f64) -> u32 {
    ((triangles / 2.0).sqrt() as u32).max(3)
}

/// Writes meshes at their translations as a `.glb` of positions, normals and UVs, with no material.
pub fn write_glb(path: &Path, meshes: &[(IndexedMesh, [f32; 3])]) {
    const FLOAT: u32 = 5126;
    const UNSIGNED_INT: u32 = 5125;
    let (mut views, mut accessors, mut primitives, mut nodes) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let (mut parts, mut length) = (Vec::<&[u8]>::new(), 0);
    for (mesh, translation) in meshes {
        let (view, first) = (views.len(), accessors.len());
        for bytes in [bytemuck::cast_slice::<_, u8>(&mesh.vertices), bytemuck::cast_slice(&mesh.indices)] {
            views.push(json!({"buffer": 0, "byteOffset": length, "byteLength": bytes.len()}));
            parts.push(bytes);
            length += bytes.len();
        }
        views[view]["byteStride"] = size_of::<Vertex>().into();
        accessors.extend([(0, "VEC3"), (12, "VEC3"), (40, "VEC2")].map(|(offset, kind)| {
            let count = mesh.vertices.len();
            json!({"bufferView": view, "byteOffset": offset, "componentType": FLOAT, "count": count, "type": kind})
        }));
        let (count, (low, high)) = (mesh.indices.len(), mesh.bounds());
        accessors
            .push(json!({"bufferView": view + 1, "componentType": UNSIGNED_INT, "count": count, "type": "SCALAR"}));
        accessors[first]["min"] = json!(low.to_array());
        accessors[first]["max"] = json!(high.to_array());
        let attributes = json!({"POSITION": first, "NORMAL": first + 1, "TEXCOORD_0": first + 2});
        nodes.push(json!({"mesh": primitives.len(), "translation": translation}));
        primitives.push(json!({"primitives": [{"attributes": attributes, "indices": first + 3}]}));
    }
    let document = json!({
        "asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": Vec::from_iter(0..nodes.len())}], "nodes": nodes,
        "meshes": primitives, "accessors": accessors, "bufferViews": views, "buffers": [{"byteLength": length}],
    });
    let mut text = document.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');

    let word = |value: usize| u32::try_from(value).expect("a .glb holds at most 4 GiB").to_le_bytes();
    let header = [*b"glTF", word(2), word(28 + text.len() + length), word(text.len()), *b"JSON"];
    let binary_header = [word(length), *b"BIN\0"];
    let mut file = std::fs::File::create(path).unwrap();
    for bytes in [header.as_flattened(), &text, binary_header.as_flattened()].into_iter().chain(parts) {
        file.write_all(bytes).unwrap();
    }
}
