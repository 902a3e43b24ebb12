//! Cuts triangles into clusters, and gathers clusters into groups.

use super::coincident::MAX_VALENCE;
use super::patch::Patch;
use super::surface::{Sphere, Surface, adapter};
use glam::Vec3;
use rayon::prelude::*;
use s72_pak::{Bounds, NONE};

/// Finding a cluster's next triangle takes longer the more vertices it has, and this is a third of the bake.
const MAX_VERTICES: usize = 128;
const MAX_TRIANGLES: usize = 128;
/// A cluster with this many triangles may end early, rather than take in a distant island.
const MIN_TRIANGLES: usize = 42;
/// How much wider than expected a cluster may grow before it does.
const SPLIT_FACTOR: f32 = 2.0;
/// Clusters in a group, give or take a third. A larger group locks fewer vertices, and adapts less to the view.
const GROUP_SIZE: usize = 32;
/// The most triangles that one thread cuts into clusters. They then fit its cache.
const PART_TRIANGLES: usize = 32_768;

pub struct Cluster {
    /// For each of its vertices, the mesh's.
    pub vertices: Vec<u32>,
    pub indices: Vec<u8>,
    pub sphere: Sphere,
    pub cone: [i8; 4],
    /// The group that it was simplified from, counted in the order of making, or `NONE`.
    pub finer: u32,
}

/// The clusters of a whole mesh. It is split in space first, so that its parts are cut in parallel.
pub fn of_mesh(surface: &Surface, indices: &[u32]) -> Vec<Cluster> {
    let triangles = indices.as_chunks::<3>().0;
    let middle = |triangle: &[u32; 3]| triangle.iter().map(|&corner| surface.positions[corner as usize]).sum();
    let mut items: Vec<(Vec3, u32)> =
        triangles.par_iter().enumerate().map(|(index, triangle)| (middle(triangle), index as u32)).collect();
    split(surface, triangles, &mut items)
}

/// Halves the triangles at each step, so it recurses 21 deep at most.
fn split(surface: &Surface, triangles: &[[u32; 3]], items: &mut [(Vec3, u32)]) -> Vec<Cluster> {
    if items.len() <= PART_TRIANGLES {
        // The source's order keeps neighbours together in memory.
        items.sort_unstable_by_key(|&(_, index)| index);
        let corners: Vec<u32> = items.iter().flat_map(|&(_, index)| triangles[index as usize]).collect();
        let patch = Patch::new(&corners);
        // Cutting takes time in the square of the triangles at one vertex, so a fan is split further.
        if items.len() <= MAX_VALENCE || !patch.has_hub() {
            return of_patch(surface, &patch, NONE);
        }
    }
    let axis = Bounds::around(items.iter().map(|&(middle, _)| middle)).half_size().max_position();
    let half = items.len() / 2;
    items.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (low, high) = items.split_at_mut(half);
    let (mut clusters, more) = rayon::join(|| split(surface, triangles, low), || split(surface, triangles, high));
    clusters.extend(more);
    clusters
}

pub fn of_patch(surface: &Surface, patch: &Patch, finer: u32) -> Vec<Cluster> {
    let positions: Vec<Vec3> = patch.vertices.iter().map(|&vertex| surface.drawn_position(vertex)).collect();
    let points = adapter(&positions);
    let meshlets = meshopt::build_meshlets_flex(
        &patch.indices,
        &points,
        MAX_VERTICES,
        MIN_TRIANGLES,
        MAX_TRIANGLES,
        0.0,
        SPLIT_FACTOR,
    );
    let cluster = |meshlet: meshopt::Meshlet| {
        let bounds = meshopt::compute_meshlet_bounds(meshlet, &points);
        let [x, y, z] = bounds.cone_axis_s8;
        // Without a triangle that has any area, meshoptimizer gives all zeros.
        let is_degenerate = bounds.radius == 0.0;
        let point = |&own: &u32| Sphere { center: positions[own as usize], radius: 0.0 };
        Cluster {
            vertices: meshlet.vertices.iter().map(|&own| patch.vertices[own as usize]).collect(),
            indices: meshlet.triangles.to_vec(),
            sphere: match is_degenerate {
                true => Sphere::around(&meshlet.vertices.iter().map(point).collect::<Vec<_>>()),
                false => Sphere { center: bounds.center.into(), radius: bounds.radius },
            },
            cone: if is_degenerate { s72_pak::Cluster::NO_CONE } else { [x, y, z, bounds.cone_cutoff_s8] },
            finer,
        }
    };
    meshlets.iter().map(cluster).collect()
}

/// Gathers clusters that share many vertices, or else lie close together. Each group keeps their order.
pub fn into_groups(surface: &Surface, clusters: Vec<Cluster>) -> Vec<Vec<Cluster>> {
    let vertices = clusters.iter().flat_map(|cluster| &cluster.vertices);
    let places: Vec<u32> = vertices.map(|&vertex| surface.places[vertex as usize]).collect();
    let counts: Vec<u32> = clusters.iter().map(|cluster| cluster.vertices.len() as u32).collect();
    let mut numbers = vec![0; clusters.len()];
    let points = adapter(&surface.positions);
    let count = meshopt::partition_clusters_with_positions(&mut numbers, &places, &counts, &points, GROUP_SIZE);
    let mut groups: Vec<Vec<Cluster>> = (0..count).map(|_| Vec::new()).collect();
    clusters.into_iter().zip(numbers).for_each(|(cluster, number)| groups[number as usize].push(cluster));
    groups
}

/// The clusters' triangles in their order, over shared vertices.
pub fn join(clusters: &[Cluster]) -> Patch {
    let all: Vec<u32> = clusters.iter().flat_map(|cluster| &cluster.vertices).copied().collect();
    let Patch { vertices, indices: numbers } = Patch::new(&all);
    let mut indices = Vec::with_capacity(clusters.iter().map(|cluster| cluster.indices.len()).sum());
    let mut rest = &numbers[..];
    for cluster in clusters {
        indices.extend(cluster.indices.iter().map(|&own| rest[usize::from(own)]));
        rest = &rest[cluster.vertices.len()..];
    }
    Patch { vertices, indices }
}
