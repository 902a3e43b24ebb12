//! What baking does to vertices.

use super::samples::{build, png};
use super::unpack::{Unpacked, instances};
use crate::support::*;
use glam::Vec3;
use s72_pak::{Pak, Topology};
use serde_json::json;

/// Compiles one normal-mapped mesh that has only some of its attributes.
fn bake(vertices: &[Vertex], topology: &str, without: &[&str]) -> Pak {
    let folder = Folder::new();
    folder.write("bumps.png", png(4, 4, 0));
    let mut scene = SceneFile::new(&folder);
    scene.add("MATERIAL", "bumpy", json!({"normalMap": {"src": "bumps.png"}, "lambertian": {}}));
    let mesh = scene.mesh("mesh", vertices, Some("bumpy")).root("node", json!({"mesh": "mesh"})).object("MESH", "mesh");
    mesh["topology"] = topology.into();
    mesh["attributes"].as_object_mut().unwrap().retain(|name, _| !without.contains(&name.as_str()));
    scene.save();
    build(&folder)
}

#[test]
fn vertices_are_welded_and_keep_their_values() {
    let mut vertices = cube();
    vertices.iter_mut().for_each(|vertex| vertex[10] = vertex[10] * 1000.0 + 0.001);
    let mesh = Unpacked::mesh(&bake(&vertices, "TRIANGLE_LIST", &[]), 0);
    assert_eq!((mesh.positions.len(), mesh.levels[0].0.len()), (24, 36));
    for triangle in vertices.as_chunks::<3>().0 {
        let is_same = |index: usize, vertex: &Vertex| {
            mesh.positions[index].to_array() == vertex[..3]
                && mesh.normals[index].abs_diff_eq(Vec3::from_slice(&vertex[3..]), 1e-4)
                && mesh.tangents[index].to_array() == vertex[6..10]
                && mesh.uvs[index].to_array() == vertex[10..]
        };
        assert!(mesh.levels[0].0.chunks(3).any(|corners| corners.iter().zip(triangle).all(|(&i, it)| is_same(i, it))));
    }
}

#[test]
fn normals_survive_packing_in_every_direction() {
    let mesh = Unpacked::mesh(&bake(&sphere(12), "TRIANGLE_LIST", &[]), 0);
    assert!(mesh.levels[0].0.iter().all(|&index| mesh.normals[index].distance(mesh.positions[index]) < 1e-4));
}

#[test]
fn missing_normals_are_flat_and_missing_tangents_follow_u() {
    let mesh = Unpacked::mesh(&bake(&cube(), "TRIANGLE_LIST", &["NORMAL", "TANGENT"]), 0);
    for &[a, b, c] in mesh.levels[0].0.as_chunks().0 {
        let edge = |to: usize| (mesh.positions[to] - mesh.positions[a], mesh.uvs[to] - mesh.uvs[a]);
        assert!(mesh.normals[a].distance(edge(b).0.cross(edge(c).0).normalize()) < 1e-4);
        let tangent = mesh.tangents[a].truncate();
        let bitangent = mesh.tangents[a].w * mesh.normals[a].cross(tangent);
        assert!(
            [b, c].map(edge).iter().all(|(step, uv)| step.distance(2.0 * (tangent * uv.x + bitangent * uv.y)) < 0.02)
        );
    }
}

#[test]
fn tangents_are_unit_whatever_the_triangles() {
    let altered = |height: f32, change: fn(&mut Vertex)| {
        square().into_iter().map(move |mut vertex| {
            change(&mut vertex);
            (vertex[2], vertex[6]) = (height, 0.0);
            vertex
        })
    };
    let collinear = altered(0.0, |vertex| vertex[1] = 0.0);
    let collapsed_uvs = altered(1.0, |vertex| vertex[10..].fill(0.5));
    let along_the_normal = altered(2.0, |vertex| vertex[8] = 1.0);
    let mirrored_uvs = altered(3.0, |vertex| vertex[10] = -vertex[10]);
    let vertices: Vec<_> = collinear.chain(collapsed_uvs).chain(along_the_normal).chain(mirrored_uvs).collect();
    let pak = bake(&vertices, "TRIANGLE_LIST", &[]);
    assert_eq!(pak.tables().triangle_count(), 8, "triangles of no area still count");
    let mesh = Unpacked::mesh(&pak, 0);
    for ((tangent, normal), position) in mesh.tangents.iter().zip(&mesh.normals).zip(&mesh.positions) {
        assert!((tangent.truncate().length() - 1.0).abs() < 0.01 && tangent.truncate().dot(*normal).abs() < 0.01);
        match position.z {
            2.0 => assert_eq!(tangent.to_array(), [1.0, 0.0, 0.0, 1.0]),
            3.0 => assert_eq!(tangent.to_array(), [-1.0, 0.0, 0.0, -1.0]),
            _ => assert_eq!(tangent.w.abs(), 1.0),
        }
    }
}

#[test]
fn a_mesh_of_zeros_is_said_to_draw_nothing_by_a_check_a_build_and_a_cached_build() {
    let zero_positions = IndexedMesh { vertices: vec![[0.0; 12]; 9000], indices: (0..9000).collect() };
    let zero_indices = IndexedMesh { vertices: cube(), indices: vec![0; 36] };
    for mesh in [zero_positions, zero_indices] {
        let folder = Folder::new();
        let scene =
            SceneFile::new(&folder).indexed_mesh("void", &mesh, None).root("node", json!({"mesh": "void"})).save();
        for outcome in [folder.s72c(&["check", "scene.s72"]), folder.compile(&scene, &[]), folder.compile(&scene, &[])]
        {
            outcome.succeeds().says("nothing-drawn").says("void");
        }
    }
}

/// They are what makes a bake take quadratic time.
#[test]
fn heaps_of_coincident_triangles_are_dropped_and_the_rest_is_kept() {
    // The UVs differ, so that welding alone does not find them.
    let heap = |triangle: [Vertex; 3]| {
        (0..3000).flat_map(move |copy| {
            triangle.map(|vertex| std::array::from_fn(|i| if i == 10 { copy as f32 } else { vertex[i] }))
        })
    };
    let [a, b, c] = [0, 1, 2].map(|corner| cube()[corner]);
    let vertices: Vec<Vertex> =
        cube().into_iter().chain([[a, a, a], [a, b, b], [b, c, a]].into_iter().flat_map(heap)).collect();
    let [heaped, plain] = [vertices, cube()].map(|it| Unpacked::mesh(&bake(&it, "TRIANGLE_LIST", &[]), 0).triangles(0));
    assert_eq!(heaped, plain);
}

#[test]
fn lines_and_points_without_normals_face_up() {
    for (name, topology) in [("LINE_LIST", Topology::LINES), ("POINT_LIST", Topology::POINTS)] {
        let pak = bake(&cube(), name, &["NORMAL", "TANGENT"]);
        assert_eq!((pak.tables().meshes[0].topology, pak.tables().triangle_count()), (topology, 0));
        let mesh = Unpacked::mesh(&pak, 0);
        assert!(mesh.levels[0].0.len() == 36 && mesh.normals.iter().all(|&normal| normal == Vec3::Z));
    }
}

#[test]
fn indices_widen_when_there_are_many_vertices() {
    let vertices: Vec<Vertex> =
        (0..70_000).map(|x| std::array::from_fn(|i| if i == 0 { x as f32 } else { 1.0 })).collect();
    let mesh = Unpacked::mesh(&bake(&vertices, "POINT_LIST", &["NORMAL", "TANGENT"]), 0);
    assert!(mesh.levels[0].0.iter().map(|&index| mesh.positions[index].x as usize).eq(0..70_000));
}

#[test]
fn positions_are_exact_for_abutting_tiles_and_for_a_small_prop_far_away() {
    let tile = |left: f32, right: f32| {
        let mut vertices = square();
        vertices.iter_mut().for_each(|vertex| vertex[0] = if vertex[0] < 0.0 { left } else { right });
        vertices
    };
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    let spans = [(-977.3, 0.123_456_7), (0.123_456_7, 0.2), (-0.005, 0.005)];
    for (name, (left, right)) in ["wide", "narrow", "prop"].into_iter().zip(spans) {
        scene.mesh(name, &tile(left, right), None).root(name, json!({"mesh": name}));
    }
    scene.object("NODE", "prop")["translation"] = json!([10_000, 0, 0]);
    scene.save();
    let pak = build(&folder);
    for (index, (left, right)) in spans.into_iter().enumerate() {
        let xs: Vec<f32> = Unpacked::mesh(&pak, index).positions.iter().map(|position| position.x).collect();
        assert!(xs.len() == 4 && xs.iter().all(|&x| x == left || x == right));
    }
    assert_eq!(instances(&pak, 0.0)[2].world.translation.x, 10_000.0);
}
