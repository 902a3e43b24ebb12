//! The generated scenes have the properties that the benchmarks and the other tests rely on.

use crate::support::*;
use std::collections::HashMap;

/// How many edges have no twin that runs the other way, if vertices that agree in their first `floats` are the same.
fn open_edges(mesh: &IndexedMesh, floats: usize) -> usize {
    let key = |index: u32| bytemuck::cast_slice::<_, u32>(&mesh.vertices[index as usize][..floats]);
    let mut balance = HashMap::<_, i32>::new();
    for triangle in mesh.indices.chunks(3) {
        for (from, to) in [(0, 1), (1, 2), (2, 0)].map(|(from, to)| (key(triangle[from]), key(triangle[to]))) {
            *balance.entry((from.min(to), from.max(to))).or_default() += if from < to { 1 } else { -1 };
        }
    }
    balance.values().filter(|&&uses| uses != 0).count()
}

#[test]
fn each_hard_mesh_has_its_size_and_its_borders() {
    for kind in HardMesh::ALL {
        let mesh = kind.mesh(28_800);
        assert!((mesh.indices.len() / 3).abs_diff(28_800) < 2880, "{kind:?} has {} indices", mesh.indices.len());
        let (by_position, by_all) = (open_edges(&mesh, 3), open_edges(&mesh, 12));
        match kind {
            // Both sides of 24 cuts around a torus of 120 by 120 quads.
            HardMesh::UvSeams | HardMesh::HardEdges => assert_eq!((by_position, by_all), (0, 2 * 24 * 120)),
            HardMesh::OpenBorders => assert!(by_position > 1000, "{by_position}"),
            HardMesh::Foliage => assert_eq!(by_position, 28_800),
            HardMesh::Unindexed => assert_eq!((by_position, mesh.vertices.len()), (0, 3 * 28_800)),
        }
    }
}

#[test]
fn a_large_scene_and_its_glb_compile_to_the_same_triangles() {
    for generate in [town, scan] {
        let folder = Folder::new();
        let scene = generate(folder.as_ref(), 0.005);
        let [s72, glb] = [scene.clone(), scene.with_extension("glb")].map(|source| {
            folder.compile(source, &["--strict", "--textures", "raw"]);
            folder.pak().tables().triangle_count()
        });
        assert!(s72 == glb && (10_000..=20_000).contains(&s72), "{s72} and {glb}");
    }
}
