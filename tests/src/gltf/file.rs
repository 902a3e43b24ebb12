//! Builds small glTF files.

use crate::support::{Folder, Vertex, aim};
use base64::Engine;
use glam::Quat;
use serde_json::{Value, json};
use std::path::PathBuf;

pub const BYTE: u32 = 5120;
pub const UNSIGNED_BYTE: u32 = 5121;
pub const UNSIGNED_SHORT: u32 = 5123;
pub const FLOAT: u32 = 5126;

/// A z-up vector in y-up axes.
pub fn y_up([x, y, z]: [f32; 3]) -> [f32; 3] {
    [x, z, -y]
}

/// A document and its one buffer.
#[derive(Clone)]
pub struct GltfFile {
    pub json: Value,
    pub buffer: Vec<u8>,
}

impl GltfFile {
    pub fn new() -> Self {
        Self { json: json!({"asset": {"version": "2.0"}, "scenes": [{"nodes": []}]}), buffer: Vec::new() }
    }

    /// A GLB with a binary chunk, whose buffers stay as its document has them.
    pub fn from_glb(bytes: &[u8]) -> Self {
        let (text, rest) = bytes[20..].split_at(u32::from_le_bytes(bytes.as_chunks().0[3]) as usize);
        Self { json: serde_json::from_slice(text).unwrap(), buffer: rest[8..].to_vec() }
    }

    /// Appends to one of the document's lists, and returns the index.
    pub fn add(&mut self, list: &str, object: Value) -> usize {
        append(&mut self.json[list], object)
    }

    pub fn root(&mut self, node: Value) -> usize {
        let index = self.add("nodes", node);
        self.json["scenes"][0]["nodes"].as_array_mut().unwrap().push(index.into());
        index
    }

    pub fn view<T: bytemuck::Pod>(&mut self, data: &[T]) -> usize {
        let offset = self.buffer.len();
        self.buffer.extend(bytemuck::cast_slice(data));
        self.buffer.resize(self.buffer.len().next_multiple_of(4), 0);
        self.add("bufferViews", json!({"buffer": 0, "byteOffset": offset, "byteLength": size_of_val(data)}))
    }

    pub fn accessor<T: bytemuck::Pod>(&mut self, elements: &[T], component: u32, kind: &str) -> usize {
        let view = self.view(elements);
        self.add(
            "accessors",
            json!({"bufferView": view, "count": elements.len(), "componentType": component, "type": kind}),
        )
    }

    /// Adds a mesh of Scene'72 vertices, turned y-up and interleaved, with a material of its own.
    pub fn mesh(&mut self, vertices: &[Vertex], material: Value) -> usize {
        let convert =
            |&[x, y, z, nx, ny, nz, tx, ty, tz, w, u, v]: &Vertex| [x, z, -y, nx, nz, -ny, tx, tz, -ty, w, u, 1.0 - v];
        let view = self.view(&Vec::from_iter(vertices.iter().map(convert)));
        self.json["bufferViews"][view]["byteStride"] = 48.into();
        let mut attributes = json!({});
        for (name, offset, kind) in
            [("POSITION", 0, "VEC3"), ("NORMAL", 12, "VEC3"), ("TANGENT", 24, "VEC4"), ("TEXCOORD_0", 40, "VEC2")]
        {
            let accessor = json!({"bufferView": view, "byteOffset": offset, "count": vertices.len(), "componentType": FLOAT, "type": kind});
            attributes[name] = self.add("accessors", accessor).into();
        }
        let material = self.add("materials", material);
        self.add("meshes", json!({"primitives": [{"attributes": attributes, "material": material}]}))
    }

    /// Adds a texture of the image at `uri`.
    pub fn texture(&mut self, uri: &str) -> usize {
        let image = self.add("images", json!({"uri": uri}));
        self.add("textures", json!({"source": image}))
    }

    /// Adds the twin of `SceneFile::camera`; the places are z-up.
    pub fn camera(&mut self, from: [f32; 3], at: [f32; 3]) {
        let lens = json!({"type": "perspective", "perspective": {"aspectRatio": 1, "yfov": 1, "znear": 0.1}});
        let camera = self.add("cameras", lens);
        self.aimed(json!({"camera": camera}), from, at);
    }

    /// Adds a camera that sees exactly `square()`.
    pub fn flat_camera(&mut self) {
        let lens = json!({"type": "orthographic", "orthographic": {"xmag": 1, "ymag": 1, "znear": 0, "zfar": 10}});
        let camera = self.add("cameras", lens);
        self.aimed(json!({"camera": camera}), [0.0, 0.0, 5.0], [0.0; 3]);
    }

    pub fn light(&mut self, light: Value, from: [f32; 3], at: [f32; 3]) {
        let light = append(&mut self.json["extensions"]["KHR_lights_punctual"]["lights"], light);
        self.aimed(json!({"extensions": {"KHR_lights_punctual": {"light": light}}}), from, at);
    }

    /// Adds an animation of one channel.
    pub fn animate(&mut self, node: usize, path: &str, interpolation: &str, times: &[f32], output: usize) {
        let input = self.accessor(times, FLOAT, "SCALAR");
        let sampler = json!({"input": input, "output": output, "interpolation": interpolation});
        let channel = json!({"sampler": 0, "target": {"node": node, "path": path}});
        self.add("animations", json!({"samplers": [sampler], "channels": [channel]}));
    }

    /// Writes `scene.gltf`, with its buffer in a file beside it.
    pub fn save(&self, folder: &Folder) -> PathBuf {
        folder.write("the buffer.bin", &self.buffer);
        folder.write("scene.gltf", self.text(Some("the%20buffer.bin")))
    }

    /// The document, with its buffer in a data URI.
    pub fn embedded(&self) -> String {
        let data = base64::engine::general_purpose::STANDARD.encode(&self.buffer);
        self.text(Some(&format!("data:application/octet-stream;base64,{data}")))
    }

    pub fn glb(&self) -> Vec<u8> {
        let mut text = self.text(None).into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let word = |number: usize| (number as u32).to_le_bytes();
        let header = [*b"glTF", word(2), word(28 + text.len() + self.buffer.len()), word(text.len()), *b"JSON"];
        [header.as_flattened(), &text, &word(self.buffer.len()), b"BIN\0", &self.buffer].concat()
    }

    fn text(&self, uri: Option<&str>) -> String {
        let mut json = self.json.clone();
        if json.get("buffers").is_none() {
            json["buffers"] = json!([{"byteLength": self.buffer.len()}]);
        }
        if let Some(uri) = uri {
            json["buffers"][0]["uri"] = uri.into();
        }
        serde_json::to_string_pretty(&json).unwrap()
    }

    fn aimed(&mut self, mut node: Value, from: [f32; 3], at: [f32; 3]) {
        let rotation = Quat::from_rotation_x(-std::f32::consts::FRAC_PI_2) * Quat::from_array(aim(from, at));
        (node["translation"], node["rotation"]) = (json!(y_up(from)), json!(rotation.to_array()));
        self.root(node);
    }
}

fn append(list: &mut Value, object: Value) -> usize {
    if list.is_null() {
        *list = json!([]);
    }
    let list = list.as_array_mut().unwrap();
    list.push(object);
    list.len() - 1
}
