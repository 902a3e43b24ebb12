//! Splits, merges and reorders vertices, without changing what is drawn.

use super::vertices::{extra_vertex, shapes, surface_vertex};
use crate::scene::Geometry;
use bytemuck::bytes_of;
use rayon::prelude::*;
use s72_pak::NONE;
use xxhash_rust::xxh3::xxh3_128;

/// Gives every corner a vertex of its own.
pub fn unweld(geometry: &mut Geometry) {
    let own = (0..geometry.indices.len() as u32).collect();
    let corners = std::mem::replace(&mut geometry.indices, own);
    select(geometry, &corners);
}

/// Merges vertices that pack to the same bytes in every shape, and drops those that no index refers to.
pub fn weld(geometry: &mut Geometry) {
    let digest = |bytes: &mut Vec<u8>, vertex: usize| {
        bytes.clear();
        for (positions, normals) in shapes(geometry) {
            // Adding zero turns -0 into 0.
            bytes.extend(bytes_of(&positions[vertex].map(|value| value + 0.0)));
            bytes.extend(bytes_of(&surface_vertex(geometry, vertex, normals[vertex])));
        }
        bytes.extend(bytes_of(&extra_vertex(geometry, vertex)));
        bytes.extend(geometry.influences.get(vertex).map_or(&[][..], bytes_of));
        xxh3_128(bytes)
    };
    let digests: Vec<u128> =
        (0..geometry.positions.len()).into_par_iter().with_min_len(4096).map_init(Vec::new, digest).collect();
    let (count, numbers) = meshopt::generate_vertex_remap(&digests, None);
    let mut firsts = vec![NONE; count];
    for index in &mut geometry.indices {
        let first = &mut firsts[numbers[*index as usize] as usize];
        if *first == NONE {
            *first = *index;
        }
        *index = *first;
    }
    order_for_fetch(geometry);
}

/// Puts the vertices in the order that the indices first use them.
pub fn order_for_fetch(geometry: &mut Geometry) {
    let all: Vec<u32> = (0..geometry.positions.len() as u32).collect();
    let order = meshopt::optimize_vertex_fetch(&mut geometry.indices, &all);
    select(geometry, &order);
}

/// Makes the vertices those at `order`. The indices are the caller's to change.
fn select(geometry: &mut Geometry, order: &[u32]) {
    fn gather<T: Copy>(stream: &mut Vec<T>, order: &[u32]) {
        if !stream.is_empty() {
            *stream = order.iter().map(|&vertex| stream[vertex as usize]).collect();
        }
    }
    let Geometry { topology: _, indices: _, positions, normals, tangents, uvs, second_uvs, colors, influences, shapes } =
        geometry;
    let of_shapes = shapes.iter_mut().flat_map(|shape| [&mut shape.positions, &mut shape.normals]);
    of_shapes.chain([positions, normals]).for_each(|stream| gather(stream, order));
    [tangents, colors].into_iter().for_each(|stream| gather(stream, order));
    gather(influences, order);
    [uvs, second_uvs].into_iter().for_each(|stream| gather(stream, order));
}
