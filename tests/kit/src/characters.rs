//! A crowd of skinned characters, as a glTF file.

use crate::IndexedMesh;
use crate::mesh::angle;
use glam::{Mat4, Quat, Vec3};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const JOINTS: usize = 20;
/// Quads around and along a character, which gives 5,000 triangles.
const SIDE: u32 = 50;
const HEIGHT: f32 = 1.8;
const KEYS: usize = 31;
const FLOAT: u32 = 5126;
const UNSIGNED_SHORT: u32 = 5123;

#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

impl Buffer {
    fn accessor<T: bytemuck::Pod>(&mut self, elements: impl Iterator<Item = T>, component: u32, kind: &str) -> usize {
        let (elements, index) = (Vec::from_iter(elements), self.views.len());
        self.views.push(json!({"buffer": 0, "byteOffset": self.bytes.len(), "byteLength": size_of_val(&elements[..])}));
        self.accessors
            .push(json!({"bufferView": index, "count": elements.len(), "componentType": component, "type": kind}));
        self.bytes.extend(bytemuck::cast_slice(&elements));
        index
    }
}

/// Writes `scene.gltf`: lumpy columns of 5,000 triangles, four joints a vertex, that each sway on a spine of their own.
pub fn characters(folder: &Path, count: usize) -> PathBuf {
    let (mut body, mut buffer, bone) = (IndexedMesh::default(), Buffer::default(), HEIGHT / JOINTS as f32);
    body.add_grid(SIDE, |column, row| {
        let along = row as f32 / SIDE as f32;
        let radius = (0.01 + along * (1.0 - along)).sqrt() * (0.5 + 0.12 * (17.0 * along).sin());
        (Quat::from_rotation_y(angle(column, SIDE)) * Vec3::new(0.0, HEIGHT * along, radius), [0.0; 2])
    });
    // A cubic B-spline along the spine.
    let influences = body.vertices.iter().map(|vertex| {
        let (span, t) = ((vertex[1] / bone) as usize, (vertex[1] / bone).fract());
        let [outer, inner]: [fn(f32) -> f32; 2] = [|t| t.powi(3) / 6.0, |t| 2.0 / 3.0 - t * t + t.powi(3) / 2.0];
        let joints = [0, 1, 2, 3].map(|step| (span + step).saturating_sub(1).min(JOINTS - 1) as u16);
        (joints, [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)])
    });
    let primitive = json!({
        "material": 0,
        "indices": buffer.accessor(body.indices.iter().map(|&index| index as u16), UNSIGNED_SHORT, "SCALAR"),
        "attributes": {
            "POSITION": buffer.accessor(body.vertices.iter().map(|it| Vec3::from_slice(it)), FLOAT, "VEC3"),
            "NORMAL": buffer.accessor(body.vertices.iter().map(|it| Vec3::from_slice(&it[3..])), FLOAT, "VEC3"),
            "JOINTS_0": buffer.accessor(influences.clone().map(|it| it.0), UNSIGNED_SHORT, "VEC4"),
            "WEIGHTS_0": buffer.accessor(influences.map(|it| it.1), FLOAT, "VEC4"),
        },
    });
    let binds = (0..JOINTS).map(|joint| Mat4::from_translation(-bone * joint as f32 * Vec3::Y));
    let binds = buffer.accessor(binds, FLOAT, "MAT4");
    let times = buffer.accessor((0..KEYS).map(|key| key as f32 / 30.0), FLOAT, "SCALAR");
    let sway = |phase: usize| {
        let keys = (phase..phase + KEYS).map(|key| Quat::from_rotation_z(0.12 * angle(key as u32, 30).sin()));
        json!({"input": times, "output": buffer.accessor(keys, FLOAT, "VEC4")})
    };
    let samplers: Vec<Value> = (0..30).map(sway).collect();

    let across = (count as f32).sqrt().ceil() as usize;
    let [from_above, from_the_side] = [Quat::from_rotation_x(-0.45), Quat::from_rotation_y(0.6)];
    let mut nodes = vec![
        json!({"camera": 0, "translation": [0.0, 0.55 * across as f32, 1.25 * across as f32], "rotation": from_above.to_array()}),
        json!({"rotation": (from_the_side * from_above).to_array(), "extensions": {"KHR_lights_punctual": {"light": 0}}}),
    ];
    let (mut roots, mut skins, mut channels) = (vec![0, 1], Vec::new(), Vec::new());
    for character in 0..count {
        let [x, z] = [character % across, character / across].map(|cell| 1.2 * (cell as f32 - 0.5 * across as f32));
        let first = nodes.len();
        for joint in 0..JOINTS {
            let mut node = json!({"translation": if joint == 0 { [x, 0.0, z] } else { [0.0, bone, 0.0] }});
            if joint + 1 < JOINTS {
                node["children"] = json!([first + joint + 1]);
            }
            nodes.push(node);
            let target = json!({"node": first + joint, "path": "rotation"});
            channels.push(json!({"sampler": (7 * character + 2 * joint) % samplers.len(), "target": target}));
        }
        skins.push(json!({"joints": Vec::from_iter(first..first + JOINTS), "inverseBindMatrices": binds}));
        roots.extend([first, nodes.len()]);
        nodes.push(json!({"mesh": 0, "skin": character}));
    }
    let document = json!({
        "asset": {"version": "2.0"}, "scenes": [{"nodes": roots}], "nodes": nodes, "skins": skins,
        "meshes": [{"primitives": [primitive]}], "animations": [{"samplers": samplers, "channels": channels}],
        "materials": [{"pbrMetallicRoughness": {"baseColorFactor": [0.8, 0.5, 0.3, 1], "metallicFactor": 0}}],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 0.7, "znear": 0.1}}],
        "extensionsUsed": ["KHR_lights_punctual"],
        "extensions": {"KHR_lights_punctual": {"lights": [{"type": "directional", "intensity": 3}]}},
        "buffers": [{"uri": "scene.bin", "byteLength": buffer.bytes.len()}],
        "bufferViews": buffer.views, "accessors": buffer.accessors,
    });
    std::fs::create_dir_all(folder).unwrap();
    std::fs::write(folder.join("scene.bin"), buffer.bytes).unwrap();
    std::fs::write(folder.join("scene.gltf"), document.to_string()).unwrap();
    folder.join("scene.gltf")
}
