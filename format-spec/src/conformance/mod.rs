//! Holds the specification and the C header against the records, and the reader against the specification.
//!
//! These are tests, and may use every module.

mod damage;
mod documents;
mod evolution;

use crate::*;
use glam::Affine3A;

/// The specification's worked example: one triangle, moved by (10, 20, 30).
fn triangle() -> (Tables, Vec<Vec<u8>>) {
    let mut tables = Tables::default();
    let one = Run { first: 0, count: 1 };
    let mesh = Mesh {
        name: tables.add_name("triangle"),
        blob: 1,
        vertex_count: 3,
        index_count: 3,
        index_size: 2,
        lods: one,
        ..Default::default()
    };
    tables.meshes.push(mesh);
    tables.lods.push(Lod { indices: Run { first: 0, count: 3 }, error: 0.0 });
    tables.materials.push(Material { maps: [Map::ABSENT; 7], ..Default::default() });
    tables.batches.push(Batch { instances: one, ..Default::default() });
    tables.cull_nodes.push(CullNode { skip: 1, instances: one, ..Default::default() });
    tables.scene.instance_name_blob = NONE;

    let mut streams = vec![0; 112];
    streams[..36].copy_from_slice(bytemuck::cast_slice(&[0.0_f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.5]));
    streams[96..102].copy_from_slice(bytemuck::cast_slice(&[2_u16, 0, 1]));
    let instance = Transform::from(Affine3A::from_translation([10.0, 20.0, 30.0].into()));
    (tables, vec![bytemuck::bytes_of(&instance).to_vec(), streams])
}

fn pack((tables, blobs): &(Tables, Vec<Vec<u8>>), compression: Compression) -> Vec<u8> {
    let keys: Vec<BlobKey> = blobs.iter().map(|blob| BlobKey::of(blob)).collect();
    let mut out = std::io::Cursor::new(Vec::new());
    write(&mut out, tables, &keys, |index| Ok(&blobs[index][..]), compression).unwrap();
    out.into_inner()
}

/// Makes the header's hash match the front again.
fn reseal(bytes: &mut [u8]) {
    let header: Header = bytemuck::pod_read_unaligned(&bytes[..size_of::<Header>()]);
    let front_hash = Header::hash_front(&bytes[..header.front_size as usize]);
    bytes[..size_of::<Header>()].copy_from_slice(bytemuck::bytes_of(&Header { front_hash, ..header }));
}

fn golden(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/golden/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
