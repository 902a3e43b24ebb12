//! Adds a packed mesh's hierarchy: its chain and its tiers as groups, coarsest first, and the pages that hold them.
//!
//! The chain and the finest tier are already in the mesh's own blob, so their pages only name ranges of it. The
//! coarsest levels are copied to a small blob, which can go at the start of the file. Each other tier has a blob.

use super::chain::Level;
use super::hierarchy::Group;
use super::surface::Surface;
use super::vertices::Vertices;
use crate::bake::store::Asset;
use rayon::prelude::*;
use s72_pak::{Cluster, ExtraVertex, Mesh, NONE, Page, Run, SurfaceVertex, optional};

/// The root page holds the levels with up to this share of the mesh's triangles, within these bounds.
const ROOT_SHARE: usize = 256;
const ROOT_TRIANGLES: (usize, usize) = (32, 1024);

/// `levels` are as [`pack`](super::pack::pack) has left them.
pub fn add(asset: &mut Asset<Vec<u8>>, surface: &Surface, vertices: Vertices, tiers: &[Vec<Group>], levels: &[Level]) {
    add_chain(asset, levels, !tiers.is_empty());
    // Groups were made finest first, and are stored the other way round.
    let last = (levels.len() + tiers.iter().map(Vec::len).sum::<usize>()).saturating_sub(1);
    for (number, tier) in tiers.iter().enumerate().rev() {
        let pages = match number {
            0 => pages_in_mesh(&asset.tables.meshes[0], vertex_count(levels), tier),
            _ => pages_in_new_blob(&mut asset.blobs, vertices, tier),
        };
        let tables = &mut asset.tables;
        let first_page = Run::append(&mut tables.pages, pages).first;
        for (index, group) in tier.iter().enumerate().rev() {
            let renumber = |cluster: &Cluster| Cluster {
                finer: optional(cluster.finer).map_or(NONE, |made| (last - made) as u32),
                ..*cluster
            };
            let (center, radius) = surface.sphere_in_mesh_units(group.sphere);
            // The last tier is simplified to the chain.
            let of_chain = levels.first().filter(|_| number + 1 == tiers.len()).map(|level| level.error);
            tables.groups.push(s72_pak::Group {
                center,
                radius,
                error: of_chain.unwrap_or(group.error * surface.radius),
                page: first_page + index as u32,
                clusters: Run::append(&mut tables.clusters, group.clusters.iter().map(renumber)),
                replaced_count: 0,
            });
        }
    }
    let s72_pak::Tables { groups, clusters, .. } = &mut asset.tables;
    clusters.iter().filter_map(|cluster| optional(cluster.finer)).for_each(|finer| groups[finer].replaced_count += 1);
    if let Some(&s72_pak::Group { center, radius, .. }) = groups.get(levels.len()) {
        groups[..levels.len()].iter_mut().for_each(|group| (group.center, group.radius) = (center, radius));
    }
}

/// Each level is a group of one cluster.
fn add_chain(asset: &mut Asset<Vec<u8>>, levels: &[Level], has_tiers: bool) {
    let Some(coarsest) = levels.len().checked_sub(1) else { return };
    let mesh = asset.tables.meshes[0];
    let lods = asset.tables.lods[usize::from(has_tiers)..].to_vec();
    let most = (asset.tables.lods[0].indices.count as usize / 3 / ROOT_SHARE).clamp(ROOT_TRIANGLES.0, ROOT_TRIANGLES.1);
    let first_in_root = levels.iter().position(|level| level.indices.len() <= 3 * most).unwrap_or(coarsest);
    let page_of =
        |level: usize, indices| page_in(&mesh, 0, Run { first: 0, count: vertex_count(&levels[level..]) }, indices);

    let root_start = lods[first_in_root].indices.first;
    let root = page_of(first_in_root, Run { first: root_start, count: mesh.index_count - root_start });
    let root = copy_to_new_blob(&mut asset.blobs, &root);
    let tables = &mut asset.tables;
    tables.pages.push(root);
    for (level, lod) in lods.iter().enumerate().rev() {
        let page_start = if level >= first_in_root {
            root_start
        } else {
            tables.pages.push(page_of(level, lod.indices));
            lod.indices.first
        };
        let (center, radius) = (mesh.bounds.center().into(), mesh.bounds.half_size().length());
        let cluster = Cluster {
            center,
            radius: radius + lod.error,
            cone: Cluster::NO_CONE,
            indices: Run { first: lod.indices.first - page_start, ..lod.indices },
            finer: if level > 0 || has_tiers { tables.groups.len() as u32 + 1 } else { NONE },
        };
        tables.groups.push(s72_pak::Group {
            center,
            radius,
            error: lods.get(level + 1).map_or(f32::MAX, |coarser| coarser.error),
            page: tables.pages.len() as u32 - 1,
            clusters: Run::append(&mut tables.clusters, [cluster]),
            replaced_count: 0,
        });
    }
}

/// How many of the mesh's first vertices these levels use.
fn vertex_count(levels: &[Level]) -> u32 {
    levels.iter().flat_map(|level| &level.indices).max().map_or(0, |last| last + 1)
}

/// Some vertices and indices of a mesh whose streams start at `start` in its blob.
fn page_in(mesh: &Mesh, start: u64, vertices: Run, indices: Run) -> Page {
    let layout = mesh.layout();
    let at = |stream: u64, size: usize| start + stream + u64::from(vertices.first) * size as u64;
    Page {
        blob: mesh.blob,
        flags: mesh.flags & Mesh::HAS_EXTRAS,
        index_size: mesh.index_size,
        first_index_value: vertices.first,
        vertex_count: vertices.count,
        index_count: indices.count,
        positions: at(layout.positions, size_of::<[f32; 3]>()),
        surfaces: at(layout.surfaces, size_of::<SurfaceVertex>()),
        extras: layout.extras.map_or(0, |extras| at(extras, size_of::<ExtraVertex>())),
        indices: start + layout.indices + u64::from(indices.first) * u64::from(mesh.index_size),
    }
}

fn copy_to_new_blob(blobs: &mut Vec<Vec<u8>>, page: &Page) -> Page {
    let mut copy = Vec::new();
    let [positions, surfaces, extras, indices] = page.streams().map(|stream| {
        let start = if stream.is_empty() { 0 } else { copy.len() as u64 };
        copy.extend_from_slice(&blobs[page.blob as usize][stream.start as usize..stream.end as usize]);
        copy.resize(copy.len().next_multiple_of(16), 0);
        start
    });
    blobs.push(copy);
    Page { blob: blobs.len() as u32 - 1, positions, surfaces, extras, indices, ..*page }
}

fn pages_in_mesh(mesh: &Mesh, first_vertex: u32, tier: &[Group]) -> Vec<Page> {
    let (mut vertices, mut indices) = (Run { first: first_vertex, count: 0 }, Run::default());
    let next = |run: Run, count: usize| Run { first: run.first + run.count, count: count as u32 };
    let page = |Group { patch, .. }: &Group| {
        (vertices, indices) = (next(vertices, patch.vertices.len()), next(indices, patch.indices.len()));
        page_in(mesh, 0, vertices, indices)
    };
    tier.iter().map(page).collect()
}

fn pages_in_new_blob(blobs: &mut Vec<Vec<u8>>, vertices: Vertices, tier: &[Group]) -> Vec<Page> {
    let as_mesh = |Group { patch, .. }: &Group| Mesh {
        blob: blobs.len() as u32,
        flags: vertices.flags(),
        vertex_count: patch.vertices.len() as u32,
        index_count: patch.indices.len() as u32,
        index_size: 2,
        ..Default::default()
    };
    let meshes: Vec<Mesh> = tier.iter().map(as_mesh).collect();
    let mut blob = vec![0; meshes.iter().map(|mesh| mesh.layout().size as usize).sum()];
    let (mut pages, mut parts, mut rest, mut start) = (Vec::new(), Vec::new(), &mut blob[..], 0);
    for mesh in &meshes {
        let all = |count| Run { first: 0, count };
        pages.push(page_in(mesh, start, all(mesh.vertex_count), all(mesh.index_count)));
        let (part, after) = rest.split_at_mut(mesh.layout().size as usize);
        parts.push(part);
        (rest, start) = (after, start + mesh.layout().size);
    }
    (&meshes, tier, parts)
        .into_par_iter()
        .for_each(|(mesh, Group { patch, .. }, part)| vertices.write(mesh, &patch.vertices, &[&patch.indices], part));
    blobs.push(blob);
    pages
}
