//! Builds small Scene'72 scenes.

use crate::IndexedMesh;
use glam::{Mat3, Quat, Vec3};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Position, normal, tangent and UV, as the format's own exporter interleaves them.
pub type Vertex = [f32; 12];

/// A scene being put together in a folder.
pub struct SceneFile<'a> {
    folder: &'a Path,
    pub objects: Vec<Value>,
    pub roots: Vec<String>,
}

impl<'a> SceneFile<'a> {
    pub fn new(folder: &'a impl AsRef<Path>) -> Self {
        Self { folder: folder.as_ref(), objects: Vec::new(), roots: Vec::new() }
    }

    pub fn add(&mut self, kind: &str, name: &str, mut properties: Value) -> &mut Self {
        properties["type"] = kind.into();
        properties["name"] = name.into();
        self.objects.push(properties);
        self
    }

    /// Adds a node as a root.
    pub fn root(&mut self, name: &str, properties: Value) -> &mut Self {
        self.roots.push(name.into());
        self.add("NODE", name, properties)
    }

    /// Adds a triangle list, whose vertices go to `NAME.b72`.
    pub fn mesh(&mut self, name: &str, vertices: &[Vertex], material: Option<&str>) -> &mut Self {
        let file = format!("{name}.b72");
        std::fs::write(self.folder.join(&file), bytemuck::cast_slice(vertices)).unwrap();
        let stream = |offset: u32, format: &str| json!({"src": file, "offset": offset, "stride": 48, "format": format});
        let mut mesh = json!({"topology": "TRIANGLE_LIST", "count": vertices.len(), "attributes": {
            "POSITION": stream(0, "R32G32B32_SFLOAT"),
            "NORMAL": stream(12, "R32G32B32_SFLOAT"),
            "TANGENT": stream(24, "R32G32B32A32_SFLOAT"),
            "TEXCOORD": stream(40, "R32G32_SFLOAT"),
        }});
        if let Some(material) = material {
            mesh["material"] = material.into();
        }
        self.add("MESH", name, mesh)
    }

    /// Adds an indexed triangle list, whose indices go to `NAME.indices.b72`.
    pub fn indexed_mesh(&mut self, name: &str, mesh: &IndexedMesh, material: Option<&str>) -> &mut Self {
        let file = format!("{name}.indices.b72");
        std::fs::write(self.folder.join(&file), bytemuck::cast_slice(&mesh.indices)).unwrap();
        let added = self.mesh(name, &mesh.vertices, material).objects.last_mut().unwrap();
        added["count"] = mesh.indices.len().into();
        added["indices"] = json!({"src": file, "offset": 0, "format": "UINT32"});
        self
    }

    /// Adds a square camera with a view of one radian, on a root of the same name.
    pub fn camera(&mut self, name: &str, from: [f32; 3], at: [f32; 3]) -> &mut Self {
        self.add("CAMERA", name, json!({"perspective": {"aspect": 1, "vfov": 1, "near": 0.1}}));
        self.root(name, json!({"camera": name, "translation": from, "rotation": aim(from, at)}))
    }

    /// Adds a light on a root of the same name.
    pub fn light(&mut self, name: &str, light: Value, from: [f32; 3], at: [f32; 3]) -> &mut Self {
        self.add("LIGHT", name, light)
            .root(name, json!({"light": name, "translation": from, "rotation": aim(from, at)}))
    }

    /// The object of this type and name, to edit.
    pub fn object(&mut self, kind: &str, name: &str) -> &mut Value {
        self.objects.iter_mut().find(|object| object["type"] == kind && object["name"] == name).unwrap()
    }

    /// The scene's text, with one object a line.
    pub fn text(&self) -> String {
        let scene = json!({"type": "SCENE", "name": "test", "roots": self.roots});
        let lines: Vec<String> = self.objects.iter().chain([&scene]).map(Value::to_string).collect();
        format!("[\"s72-v2\",\n{}\n]\n", lines.join(",\n"))
    }

    /// Writes `scene.s72`.
    pub fn save(&self) -> PathBuf {
        let path = self.folder.join("scene.s72");
        std::fs::write(&path, self.text()).unwrap();
        path
    }
}

/// The rotation that points -z from one place at another, keeping z up, or y when looking along z.
pub fn aim(from: [f32; 3], at: [f32; 3]) -> [f32; 4] {
    let back = (Vec3::from(from) - Vec3::from(at)).normalize();
    let right = Vec3::Z.cross(back).try_normalize().unwrap_or(Vec3::X);
    Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back)).to_array()
}

pub(crate) fn vertex(position: Vec3, normal: Vec3, tangent: Vec3, [u, v]: [f32; 2]) -> Vertex {
    let (p, n, t) = (position, normal, tangent);
    [p.x, p.y, p.z, n.x, n.y, n.z, t.x, t.y, t.z, 1.0, u, v]
}

const QUAD_CORNERS: [[f32; 2]; 6] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

fn face(center: Vec3, right: Vec3, up: Vec3) -> [Vertex; 6] {
    QUAD_CORNERS
        .map(|[u, v]| vertex(center + right * (2.0 * u - 1.0) + up * (2.0 * v - 1.0), right.cross(up), right, [u, v]))
}

/// From -1 to 1 in x and y, facing +z.
pub fn square() -> Vec<Vertex> {
    face(Vec3::ZERO, Vec3::X, Vec3::Y).to_vec()
}

/// A cube from -1 to 1 on every axis.
pub fn cube() -> Vec<Vertex> {
    let sides = [(Vec3::X, Vec3::Y), (Vec3::Y, Vec3::Z), (Vec3::Z, Vec3::X)];
    sides.iter().flat_map(|&(a, b)| [face(a.cross(b), a, b), face(b.cross(a), b, a)]).flatten().collect()
}

/// A sphere of radius 1, with `2 * rings` segments around z.
pub fn sphere(rings: u32) -> Vec<Vertex> {
    let point = |u: f32, v: f32| {
        let (around, up) = (u.fract() * std::f32::consts::TAU, (v - 0.5) * std::f32::consts::PI);
        let normal = Vec3::new(around.cos() * up.cos(), around.sin() * up.cos(), up.sin());
        vertex(normal, normal, Vec3::new(-around.sin(), around.cos(), 0.0), [u, v])
    };
    let quad = |i: u32| {
        QUAD_CORNERS
            .map(|[u, v]| point(((i / rings) as f32 + u) / (2 * rings) as f32, ((i % rings) as f32 + v) / rings as f32))
    };
    (0..2 * rings * rings).flat_map(quad).collect()
}
