//! The pak reader, with the hashes put right first so that hostile tables get past them.

#![no_main]

use bytemuck::{bytes_of, pod_read_unaligned, try_pod_read_unaligned};
use s72_pak::{Chunk, Cut, Header, Pak, Pose, Section};

fn reseal(bytes: &mut [u8]) -> Option<()> {
    let mut header: Header = try_pod_read_unaligned(bytes.get(..size_of::<Header>())?).ok()?;
    let table = bytes[size_of::<Header>()..].chunks_exact(size_of::<Section>()).take(header.section_count as usize);
    if let Some(section) = table.map(pod_read_unaligned::<Section>).find(|section| &section.kind == b"CHNK") {
        for index in 0..section.count.min(64) as usize {
            let at = (section.offset as usize).checked_add(index * section.stride as usize)?;
            let mut chunk: Chunk = pod_read_unaligned(bytes.get(at..)?.get(..size_of::<Chunk>())?);
            chunk.hash =
                xxhash_rust::xxh3::xxh3_64(bytes.get(chunk.offset as usize..)?.get(..chunk.stored_size as usize)?);
            bytes[at..][..size_of::<Chunk>()].copy_from_slice(bytes_of(&chunk));
        }
    }
    header.file_size = bytes.len() as u64;
    bytes[..size_of::<Header>()].copy_from_slice(bytes_of(&header));
    header.front_hash = Header::hash_front(bytes.get(..(header.front_size as usize).max(size_of::<Header>()))?);
    bytes[..size_of::<Header>()].copy_from_slice(bytes_of(&header));
    Some(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    reseal(&mut bytes);
    let Ok(pak) = Pak::from_bytes(bytes) else { return };
    let (tables, pose) = (pak.tables(), Pose::at(pak.tables(), 0.5));
    for placement in &tables.moving_instances {
        std::hint::black_box(pose.world_from(placement));
    }
    for mesh in &tables.meshes {
        assert!(mesh.shapes_at(&tables.floats, 0.5).1 < mesh.shape_count() as usize);
    }
    let joints = pose.joint_transforms(tables);
    for (index, skin) in tables.skins.iter().enumerate() {
        assert_eq!(tables.skin_of(skin.batch), Some(index));
        let own = &joints[tables.skeletons[skin.skeleton as usize].joints.range()];
        assert!(tables.joint_bounds[skin.bounds.range()].iter().all(|it| (it.joint as usize) < own.len()));
    }
    for layers in &tables.layers {
        assert!(tables.layers_of(layers.material).is_some() && (layers.material as usize) < tables.materials.len());
    }
    for texture in tables.lighting.iter().flat_map(|lighting| [lighting.table, lighting.cubes]) {
        for (number, level) in (0..).zip(&tables.levels[texture.levels.range()]) {
            assert!(u64::from(level.offset) + texture.level_bytes(number) <= pak.blobs()[level.blob as usize].size);
        }
    }
    assert!(tables.baked_lights.iter().all(|it| (it.light as usize) < tables.lights.len()));
    assert!(tables.baked_materials.iter().all(|it| (it.material as usize) < tables.materials.len()));
    let mut cut = Cut::default();
    for (mesh, limit) in (0..tables.meshes.len() as u32).flat_map(|mesh| [(mesh, 0.0), (mesh, 0.01)]) {
        for (cluster, group) in cut.select(tables, tables.groups_of(mesh), |group| group.error >= limit) {
            assert!(tables.clusters[cluster].indices.range().end <= tables.pages[group.page as usize].index_count as usize);
        }
    }
    std::hint::black_box((tables.triangle_count(), pak.verify().is_ok(), pak.instance_names().is_ok()));
});
