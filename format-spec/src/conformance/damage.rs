//! Damaged and hostile paks give errors, and sound ones give back what was written.

use super::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn verify(bytes: &[u8]) -> Result<(), Error> {
    Pak::from_bytes(bytes.to_vec())?.verify()
}

#[test]
fn every_changed_missing_or_added_byte_is_noticed() {
    for compression in [Compression::None, Compression::Zstd(3)] {
        let sound = pack(&triangle(), compression);
        verify(&sound).unwrap();
        for at in 0..sound.len() {
            let (before, after) = sound.split_at(at);
            for bit in [1, 0x80] {
                assert!(verify(&[before, &[after[0] ^ bit], &after[1..]].concat()).is_err(), "changed byte {at}");
            }
            assert!(verify(before).is_err(), "cut at {at}");
            assert!(verify(&[before, &after[1..]].concat()).is_err(), "dropped byte {at}");
            assert!(verify(&[before, &[0], after].concat()).is_err(), "inserted at {at}");
        }
        assert!(verify(&[&sound[..], &[0]].concat()).is_err());
    }
}

#[test]
fn a_file_that_shrinks_while_it_is_open_gives_an_error() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, pack(&triangle(), Compression::None)).unwrap();
    let pak = Pak::open(&file).unwrap();
    file.as_file().set_len(100).unwrap();
    assert!(matches!(pak.read_blob(1), Err(Error::Damaged(_))));
}

type Edit = fn(&mut Tables);

#[test]
fn each_broken_rule_is_named() {
    let faults: [(Edit, &str); 14] = [
        (|tables| tables.strings[0] = 0xFF, "not UTF-8"),
        (|tables| tables.meshes[0].vertex_count += 100, "mesh 0: its blob has the wrong size"),
        (|tables| tables.lods[0].indices.first = u32::MAX, "mesh 0: a level of detail has the wrong indices"),
        (|tables| (tables.textures[0].width, tables.textures[0].height) = (0, 0), "texture 0: it is 0x"),
        (|tables| tables.levels[0].offset = 1 << 30, "texture 0: level 0 is out of place"),
        (|tables| tables.materials[0].maps[0].texture = tables.environments[0].radiance, "has 6 faces, not 1"),
        (|tables| tables.nodes[0].base.node = 0, "node 0: there is no earlier node 0"),
        (|tables| tables.drivers[0].values.count -= 1, "driver 0: it has"),
        (|tables| tables.floats[tables.drivers[0].times.first as usize] = f32::NAN, "driver 0: its times"),
        (|tables| tables.batches[0].instances.count += 1, "batch "),
        (|tables| tables.cull_nodes[1].skip = 1, "cull node 1: its subtree is out of place"),
        (|tables| tables.shadow_tiles[0].x = u32::MAX, "shadow tile 0: it is outside the atlas"),
        (|tables| tables.casters[0] = NONE, "caster 0: there is no batch"),
        (|tables| tables.lights.extend_from_within(..), "two lights share shadow"),
    ];
    assert_named("v1-plain.pak", &faults);
}

#[test]
fn each_broken_rule_of_a_hierarchy_is_named() {
    let faults: [(Edit, &str); 16] = [
        (|tables| tables.hierarchies.push(Hierarchy::default()), "hierarchies for"),
        (|tables| tables.hierarchies[0].groups.count = u32::MAX, "hierarchy 0: its groups are out of range"),
        (|tables| tables.hierarchies[0].groups.count -= 1, "do not share out its groups"),
        (|tables| tables.meshes[0].topology = Topology::POINTS, "hierarchy 0: its mesh cannot have clusters"),
        (|tables| tables.groups[0].page = NONE, "group 0: there is no page"),
        (|tables| tables.groups[1].replaced_count += 1, "group 1: it replaces 1 clusters"),
        (|tables| tables.groups[1].clusters.first = 0, "group 1: its clusters are out of place"),
        (|tables| tables.clusters[0].finer = 0, "group 0: a cluster's finer group 0 is out of place"),
        (|tables| tables.clusters[0].indices.first = 1 << 20, "group 0: a cluster has the wrong indices"),
        (
            |tables| (tables.clusters[1].finer, tables.groups[2].replaced_count) = (NONE, 0),
            "group 2: it is a root after",
        ),
        (|tables| tables.clusters.push(Cluster::default()), "do not share out its clusters"),
        (|tables| tables.pages[0].flags ^= Mesh::HAS_EXTRAS, "its page has other streams than its mesh"),
        (|tables| tables.pages[0].vertex_count = 65_536, "page 0: it has 65536 vertices"),
        (|tables| tables.pages[0].index_size = 3, "page 0: its indices have 3 bytes"),
        (|tables| tables.pages[0].surfaces = u64::MAX - 8, "page 0: its streams are outside its blob"),
        (|tables| tables.pages[0].first_index_value += 1, "has an index outside them"),
    ];
    assert_named("v1-clusters.pak", &faults);
}

#[test]
fn each_broken_rule_of_skins_and_layers_is_named() {
    let faults: [(Edit, &str); 14] = [
        (|tables| tables.joints[1].node = 99, "joint 1: there is no node 99"),
        (|tables| tables.skeletons[0].joints.first = 1, "skeleton 0: its joints are out of place"),
        (|tables| tables.joints.push(tables.joints[0]), "do not share out its joints"),
        (|tables| tables.skins.push(tables.skins[0]), "its skins are out of order"),
        (|tables| tables.skins[0].batch = 0, "skin 0: its batch does not move"),
        (|tables| tables.skins[0].mesh = NONE, "skin 0: there is no mesh"),
        (|tables| tables.skins[0].set_count = 3, "skin 0: it has 3 sets"),
        (|tables| tables.skins[0].set_count ^= 3, "skin 0: its blob has the wrong size"),
        (|tables| tables.skins[0].skeleton = 99, "skin 0: there is no skeleton 99"),
        (|tables| tables.skins[0].bounds.first = 999, "skin 0: its bounds are out of range"),
        (|tables| tables.joint_bounds[0].joint = 999, "joints that its skeleton lacks"),
        (|tables| tables.layers.push(tables.layers[0]), "its layers are out of order"),
        (|tables| tables.layers.last_mut().unwrap().material = 99, "there is no material 99"),
        (|tables| tables.layers[0].maps[6].texture = 99, "layers 0: there is no texture 99"),
    ];
    assert_named("v1-skins.pak", &faults);
}

#[test]
fn each_broken_rule_of_baked_light_is_named() {
    let faults: [(Edit, &str); 13] = [
        (|tables| tables.lighting.push(tables.lighting[0]), "2 records of baked light"),
        (|tables| tables.lighting[0].side = 0.0, "its place or scale is not one"),
        (|tables| tables.lighting[0].origin[1] = f32::NAN, "its place or scale is not one"),
        (|tables| tables.lighting[0].table.format = Format::R8_UNORM, "its table has the wrong format"),
        (|tables| tables.lighting[0].table.height += 1, "level 0 is out of place in its blob"),
        (|tables| tables.lighting[0].space_root |= BakedLighting::LINK_TEXEL, "is not a node of its table"),
        (|tables| tables.lighting[0].surface_root |= BakedLighting::LINK_PLANE, "is not a node of its table"),
        (|tables| tables.lighting[0].cubes.faces += 1, "its reflection cubes have the wrong"),
        (|tables| tables.lighting[0].cubes.levels.first = 9999, "its levels are out of range"),
        (|tables| tables.textures[0].format = Format::R32G32B32A32_UINT, "the texture format 107"),
        (|tables| tables.baked_lights[0].light = 99, "there is no light 99"),
        (|tables| tables.baked_materials.push(tables.baked_materials[0]), "its baked materials are out of order"),
        (|tables| tables.baked_materials.last_mut().unwrap().material = 99, "there is no material 99"),
    ];
    assert_named("v1-baked.pak", &faults);
}

/// Each edit of a golden pak gives an error with its words.
fn assert_named(name: &str, faults: &[(Edit, &str)]) {
    let pak = Pak::from_bytes(golden(name)).unwrap();
    let blobs: Vec<_> = (0..pak.blobs().len() as u32).map(|blob| pak.read_blob(blob).unwrap()).collect();
    for (edit, words) in faults {
        let mut example = (pak.tables().clone(), blobs.clone());
        edit(&mut example.0);
        let error = verify(&pack(&example, Compression::None)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(72), failure_persistence: None, ..ProptestConfig::with_cases(3000) })]

    #[test]
    fn any_front_with_a_valid_hash_is_refused_or_safe_to_use(
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![0..8_u32, Just(NONE), any::<u32>()]), 1..4),
    ) {
        let mut bytes = golden("v1-zstd.pak");
        let header: Header = bytemuck::pod_read_unaligned(&bytes[..size_of::<Header>()]);
        for (place, value) in edits {
            let at = size_of::<Header>() + 4 * place.index((header.front_size as usize - size_of::<Header>()) / 4);
            bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
        }
        reseal(&mut bytes);
        if let Ok(pak) = Pak::from_bytes(bytes) {
            let tables = pak.tables();
            let pose = Pose::at(tables, 0.5);
            let shown = tables.moving_instances.iter().filter(|placement| pose.is_visible(placement)).count();
            prop_assert!(shown as u64 <= tables.instance_count() && tables.triangle_count() < u64::MAX);
            for mesh in &tables.meshes {
                prop_assert!(pak.read_blob(mesh.blob).map_or(true, |blob| blob.len() as u64 == mesh.layout().size));
            }
        }
    }
}

#[test]
fn any_range_of_a_blob_reads_back_from_a_file_or_a_mapping() {
    let mut example = triangle();
    let content: Vec<u8> = (0..2 * CHUNK_SIZE + 1000).map(|index| (index * index / 1000) as u8).collect();
    example.1.push(content.clone());
    let edges = [0, 1, CHUNK_SIZE - 1, CHUNK_SIZE, CHUNK_SIZE + 1, 2 * CHUNK_SIZE, content.len() as u64];
    for (compression, codec) in [(Compression::None, Codec::PLAIN), (Compression::Zstd(1), Codec::ZSTD)] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, pack(&example, compression)).unwrap();
        // SAFETY: nothing else knows of the file.
        for pak in [Pak::open(&file).unwrap(), unsafe { Pak::map(&file) }.unwrap()] {
            assert_eq!(pak.blobs()[2].codec, codec);
            let mut scratch = Scratch::default();
            for (start, end) in
                edges.iter().flat_map(|&start| edges.map(|end| (start, end))).filter(|(start, end)| start <= end)
            {
                assert!(pak.read(2, start..end, &mut scratch).unwrap() == &content[start as usize..end as usize]);
            }
        }
    }
}

#[test]
fn the_writer_refuses_content_of_another_size_than_its_key() {
    for compression in [Compression::None, Compression::Zstd(3)] {
        for (size, how) in [(9, "fewer"), (11, "more")] {
            let (mut out, content) = (std::io::Cursor::new(Vec::new()), vec![0; size]);
            let result =
                write(&mut out, &Tables::default(), &[BlobKey::of(&[0; 10])], |_| Ok(&content[..]), compression);
            assert_eq!(result.unwrap_err().to_string(), format!("blob 0 has {how} than its 10 bytes"));
        }
    }
}
