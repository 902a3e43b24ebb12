//! Cluster hierarchies, against the source's own triangles.

use super::lods::distance_to;
use super::unpack::Unpacked;
use crate::support::*;
use glam::{Vec3, Vec4};
use s72_pak::{Cut, Group, PageReader, Pak, optional};
use std::collections::HashMap;

const TRIANGLES: u32 = 60_000;

type Triangle = [Vec3; 3];

fn compiled(mesh: HardMesh) -> (Folder, Pak) {
    let folder = Folder::new();
    folder.compile(mesh.scene(folder.as_ref(), TRIANGLES), &["--textures", "raw"]);
    let pak = folder.pak();
    pak.verify().unwrap();
    (folder, pak)
}

/// The triangles of each cluster of the pak.
fn cluster_triangles(pak: &Pak) -> Vec<Vec<Triangle>> {
    let (tables, mut reader) = (pak.tables(), PageReader::new(pak));
    let of_group = |group: &Group| {
        let page = &tables.pages[group.page as usize];
        let bytes = reader.read(page).unwrap();
        let positions: Vec<Vec3> = bytemuck::pod_collect_to_vec(&bytes[..12 * page.vertex_count as usize]);
        let indices: Vec<u16> = bytemuck::pod_collect_to_vec(&bytes[page.layout().indices as usize..]);
        let corners = |triangle: &[u16; 3]| triangle.map(|index| positions[usize::from(index)]);
        let clusters = tables.clusters[group.clusters.range()].iter();
        clusters
            .map(|cluster| indices[cluster.indices.range()].as_chunks().0.iter().map(corners).collect())
            .collect::<Vec<_>>()
    };
    tables.groups.iter().flat_map(of_group).collect()
}

fn cut(pak: &Pak, clusters: &[Vec<Triangle>], refines: impl FnMut(&Group) -> bool) -> Vec<Triangle> {
    let tables = pak.tables();
    Cut::default()
        .select(tables, tables.groups_of(0), refines)
        .flat_map(|(cluster, _)| clusters[cluster].clone())
        .collect()
}

fn bits(point: Vec3) -> [u32; 3] {
    (point + 0.0).to_array().map(f32::to_bits)
}

/// The edges that are not run along equally often in both directions. A closed surface has none.
fn open_edges(triangles: &[Triangle]) -> HashMap<[[u32; 3]; 2], i32> {
    let mut balance = HashMap::new();
    for [from, to] in triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).map(|edge| edge.map(bits)) {
        *balance.entry([from.min(to), from.max(to)]).or_default() += from.cmp(&to) as i32;
    }
    balance.retain(|_, count| *count != 0);
    balance
}

/// Each triangle from its least corner, and those in order.
fn sorted(triangles: impl IntoIterator<Item = Triangle>) -> Vec<[[u32; 3]; 3]> {
    let turned =
        |triangle: Triangle| (0..3).map(|first| [0, 1, 2].map(|it| bits(triangle[(first + it) % 3]))).min().unwrap();
    let mut all: Vec<_> = triangles.into_iter().map(turned).collect();
    all.sort_unstable();
    all
}

fn area(triangles: &[Triangle]) -> f32 {
    triangles.iter().map(|&[a, b, c]| (b - a).cross(c - a).length() / 2.0).sum()
}

#[test]
fn every_cut_of_a_closed_mesh_is_closed() {
    for mesh in [HardMesh::UvSeams, HardMesh::HardEdges, HardMesh::Unindexed] {
        let (_folder, pak) = compiled(mesh);
        let (clusters, mut random) = (cluster_triangles(&pak), Random(3));
        let mut sizes = std::collections::BTreeSet::new();
        let mut check = |triangles: Vec<Triangle>| {
            assert!(open_edges(&triangles).is_empty(), "{mesh:?} is open at {} triangles", triangles.len());
            sizes.insert(triangles.len());
        };
        // Every cut of one error, and then cuts as missing pages leave them.
        for limit in pak.tables().groups.iter().map(|group| group.error) {
            check(cut(&pak, &clusters, |group| group.error >= limit));
        }
        for _ in 0..30 {
            check(cut(&pak, &clusters, |group| group.clusters.count == 1 || random.below(5) > 0));
        }
        assert!(sizes.len() > 20 && sizes.first() < Some(&100), "{mesh:?}: {sizes:?}");
    }
}

#[test]
fn the_finest_cut_and_the_first_level_are_the_source() {
    for mesh in HardMesh::ALL {
        let (_folder, pak) = compiled(mesh);
        let source = mesh.mesh(TRIANGLES).unindexed();
        let source =
            sorted(source.as_chunks().0.iter().map(|it: &[Vertex; 3]| it.map(|vertex| Vec3::from_slice(&vertex))));
        assert!(sorted(cut(&pak, &cluster_triangles(&pak), |_| true)) == source, "{mesh:?}");
        assert!(sorted(Unpacked::mesh(&pak, 0).triangles(0)) == source, "{mesh:?}");
    }
}

#[test]
fn errors_and_spheres_grow_toward_the_root_and_cones_hide_only_back_faces() {
    for mesh in [HardMesh::OpenBorders, HardMesh::HardEdges] {
        let (_folder, pak) = compiled(mesh);
        let (tables, clusters, mut random) = (pak.tables(), cluster_triangles(&pak), Random(9));
        let mut hidden = 0;
        for (group, index) in
            tables.groups.iter().flat_map(|group| group.clusters.range().map(move |index| (group, index)))
        {
            let cluster = &tables.clusters[index];
            let from_center = |point: Vec3| point.distance(cluster.center.into());
            assert!(clusters[index].iter().flatten().all(|&corner| from_center(corner) <= cluster.radius * 1.0001));
            if let Some(finer) = optional(cluster.finer).map(|finer| &tables.groups[finer]) {
                assert!(finer.error <= group.error);
                assert!(Vec3::from(finer.center).distance(group.center.into()) + finer.radius <= group.radius * 1.0001);
            }
            for w in [0.0, 1.0].repeat(10) {
                let eye = Vec3::from([0; 3].map(|_| random.between(-4.0, 4.0)));
                if cluster.faces_away_from(Vec4::from((eye, w))) {
                    assert!(clusters[index].iter().all(|&[a, b, c]| (b - a).cross(c - a).dot(eye - a * w) <= 1e-9));
                    hidden += 1;
                }
            }
        }
        assert!(hidden > 100, "{mesh:?}: only {hidden} were hidden");
    }
}

#[test]
fn open_borders_stay_put_while_there_are_triangles_to_spare() {
    let (_folder, pak) = compiled(HardMesh::OpenBorders);
    let (groups, clusters) = (&pak.tables().groups, cluster_triangles(&pak));
    let is_finest = |group: &Group| pak.tables().clusters[group.clusters.first as usize].finer == s72_pak::NONE;
    let (full, coarser) = (cut(&pak, &clusters, |_| true), cut(&pak, &clusters, |group| !is_finest(group)));
    assert!(groups.iter().any(is_finest) && 2 * coarser.len() < full.len());
    assert!(!open_edges(&full).is_empty() && open_edges(&coarser) == open_edges(&full));
}

#[test]
fn a_sheet_that_is_listed_again_in_reverse_keeps_its_outline() {
    const SIDE: u32 = 100;
    let (folder, mut mesh) = (Folder::new(), IndexedMesh::default());
    mesh.add_grid(SIDE, |column, row| (Vec3::new(column as f32, row as f32, 0.0), [0.0; 2]));
    mesh.indices.extend(mesh.indices.clone().into_iter().rev());
    let mut scene = SceneFile::new(&folder);
    folder.compile(
        scene.indexed_mesh("sheet", &mesh, None).root("sheet", serde_json::json!({"mesh": "sheet"})).save(),
        &[],
    );
    let pak = folder.pak();
    let (clusters, mut fewest) = (cluster_triangles(&pak), usize::MAX);
    for limit in pak.tables().groups.iter().map(|group| group.error).filter(|&error| error < 5.0) {
        let mut triangles = cut(&pak, &clusters, |group| group.error > limit);
        fewest = fewest.min(triangles.len());
        let on_outline = |corner: &Vec3| (corner.truncate() / SIDE as f32 - 0.5).abs().max_element() > 0.45;
        triangles.retain(|triangle| triangle.iter().any(on_outline));
        let along = (0..=SIDE).step_by(5).map(|step| step as f32);
        for [x, y] in along.flat_map(|at| [[at, 0.0], [0.0, at], [at, SIDE as f32], [SIDE as f32, at]]) {
            let notch = triangles.iter().map(|&it| distance_to(it, Vec3::new(x, y, 0.0))).fold(f32::MAX, f32::min);
            assert!(notch <= limit + 1e-3, "a notch of {notch} at {x}, {y} with an error of {limit}");
        }
    }
    assert!(fewest < mesh.indices.len() / 30, "{fewest}");
}

#[test]
fn foliage_has_a_small_root_and_does_not_thin_while_it_is_large() {
    let (_folder, pak) = compiled(HardMesh::Foliage);
    let clusters = cluster_triangles(&pak);
    assert!(cut(&pak, &clusters, |_| false).len() < 1000);
    let full = area(&cut(&pak, &clusters, |_| true));
    // A pixel, with the crown 60 pixels wide and more.
    for limit in [0.05, 0.02, 0.005] {
        let kept = area(&cut(&pak, &clusters, |group| group.error >= limit)) / full;
        assert!(kept > 0.9, "{kept} of the leaves are left at an error of {limit}");
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_threads_or_the_cache() {
    let folder = Folder::new();
    let scene = HardMesh::UvSeams.scene(folder.as_ref(), 150_000);
    let paks = [&["--jobs", "1", "--no-cache"][..], &["--jobs", "5"], &[]].map(|options| {
        folder.compile(&scene, &[options, &["--textures", "raw"]].concat());
        folder.read("scene.pak")
    });
    assert!(paks[0] == paks[1] && paks[1] == paks[2]);
    let contents = folder.inspect();
    assert!(contents["clusters"].as_u64() > Some(150_000 / 128) && contents["pages"] == contents["meshes"][0]["pages"]);
}

#[test]
fn the_coarse_cut_of_everything_comes_first_in_the_file() {
    let folder = Folder::new();
    folder.compile(field(folder.as_ref(), 0.01), &[]);
    let pak = folder.pak();
    let tables = pak.tables();
    let blob_of = |group: &Group| tables.pages[group.page as usize].blob;
    let last_root = tables.groups.iter().filter(|group| group.is_root()).map(blob_of).max().unwrap();
    assert!(tables.meshes.iter().all(|mesh| mesh.blob > last_root));
    let end = pak.chunks()[pak.blobs()[last_root as usize + 1].chunks().start].offset;
    assert!(end < pak.header().file_size / 20, "{end}");
}
