//! Deals with triangles that have no area or that repeat each other, as a buffer of zeros gives.
//!
//! Ordering, clustering and simplifying all take time in the square of the triangles that meet at one point.

use super::vertices::shapes;
use crate::scene::{Geometry, Topology};
use foldhash::HashSet;
use glam::Vec3;

/// A point where more triangles than this meet is a hub.
pub const MAX_VALENCE: usize = 2048;
/// One corner in this many is enough to find a hub. It is prime, so that it keeps step with no pattern of indices.
const SAMPLE_STRIDE: usize = 17;

/// Whether any triangle covers anything, in any shape.
pub fn has_area(geometry: &Geometry) -> bool {
    shapes(geometry).any(|(positions, _)| {
        geometry.indices.as_chunks::<3>().0.iter().any(|triangle| {
            let [a, b, c] = triangle.map(|corner| Vec3::from(positions[corner as usize]).as_dvec3());
            (b - a).cross(c - a).length_squared() > 0.0
        })
    })
}

/// If the mesh has a hub, drops the triangles that have two corners at one point, and all but the first of those that
/// have the same three. Any other mesh keeps exactly the triangles of its source.
pub fn drop_at_hubs(geometry: &mut Geometry) {
    if geometry.topology != Topology::TRIANGLES || geometry.indices.len() <= MAX_VALENCE || !has_hub(geometry) {
        return;
    }
    // Vertices are at one point only if no shape or pose can part them.
    let digest = |vertex: usize| {
        let mut bytes = geometry.influences.get(vertex).map_or(&[][..], bytemuck::bytes_of).to_vec();
        shapes(geometry).for_each(|(positions, _)| bytes.extend(bytemuck::bytes_of(&bits(positions[vertex]))));
        xxhash_rust::xxh3::xxh3_128(&bytes)
    };
    let points = meshopt::generate_vertex_remap(&Vec::from_iter((0..geometry.positions.len()).map(digest)), None).1;
    let mut seen = HashSet::default();
    let is_drawn = |triangle: &&[u32; 3]| {
        let [a, b, c] = triangle.map(|corner| points[corner as usize]);
        a != b && b != c && c != a && seen.insert([a, b, c].min([b, c, a]).min([c, a, b]))
    };
    geometry.indices = geometry.indices.as_chunks::<3>().0.iter().filter(is_drawn).flatten().copied().collect();
    super::weld::order_for_fetch(geometry);
}

/// An estimate from a sample of the corners.
fn has_hub(geometry: &Geometry) -> bool {
    let mut counts = vec![0_u8; geometry.indices.len() / SAMPLE_STRIDE + 1];
    geometry.indices.iter().step_by(SAMPLE_STRIDE).any(|&corner| {
        let position = bits(geometry.positions[corner as usize]);
        let slot = xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&position)) % counts.len() as u64;
        counts[slot as usize] += 1;
        usize::from(counts[slot as usize]) > MAX_VALENCE / SAMPLE_STRIDE
    })
}

/// Adding zero turns -0 into 0.
fn bits(position: [f32; 3]) -> [u32; 3] {
    position.map(|value| (value + 0.0).to_bits())
}
