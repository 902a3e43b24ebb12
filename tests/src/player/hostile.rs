//! Paks whose hashes are right and whose contents are not.

use super::reload::publish;
use super::*;
use s72_pak::{BlobKey, Compression, Pak, Tables};

pub fn blobs_of(pak: &Pak) -> Vec<Vec<u8>> {
    (0..pak.blobs().len() as u32).map(|blob| pak.read_blob(blob).unwrap()).collect()
}

pub fn rewrite(tables: &Tables, blobs: &[Vec<u8>]) -> Vec<u8> {
    let keys: Vec<BlobKey> = blobs.iter().map(|blob| BlobKey::of(blob)).collect();
    let mut out = std::io::Cursor::new(Vec::new());
    s72_pak::write(&mut out, tables, &keys, |index| Ok(&blobs[index][..]), Compression::None).unwrap();
    out.into_inner()
}

/// Every table that is made of 32-bit fields.
fn fields(tables: &mut Tables) -> Vec<&mut [u32]> {
    macro_rules! all {
        ($($table:ident),*) => { vec![bytemuck::cast_slice_mut(std::slice::from_mut(&mut tables.scene)), $(bytemuck::cast_slice_mut(&mut tables.$table)),*] };
    }
    all!(
        floats,
        meshes,
        lods,
        textures,
        levels,
        materials,
        batches,
        cull_nodes,
        moving_instances,
        nodes,
        drivers,
        cameras,
        lights,
        shadows,
        shadow_tiles,
        casters,
        environments,
        hierarchies,
        groups,
        clusters,
        pages,
        skeletons,
        joints,
        skins,
        joint_bounds,
        layers,
        lighting,
        baked_lights,
        baked_materials
    )
}

#[test]
fn hostile_tables_are_drawn_or_refused() {
    draw_with_hostile_fields("v1-plain.pak", 0);
}

#[test]
fn hostile_hierarchies_are_drawn_or_refused() {
    draw_with_hostile_fields("v1-clusters.pak", 18);
}

#[test]
fn hostile_skins_and_layers_are_drawn_or_refused() {
    draw_with_hostile_fields("v1-skins.pak", 22);
}

#[test]
fn hostile_baked_light_is_drawn_or_refused() {
    draw_with_hostile_fields("v1-baked.pak", 27);
}

/// Changes fields at random in the tables of a golden pak, from the table of this number on.
fn draw_with_hostile_fields(golden: &str, first_table: usize) {
    let folder = Folder::new();
    let pak = Pak::open(repository().join("format-spec/golden").join(golden)).unwrap();
    let (blobs, mut random) = (blobs_of(&pak), Random(11));
    publish(&folder, &rewrite(pak.tables(), &blobs));
    let mut player = folder.live_player([32, 32], &[]);
    player.draw(0.0);

    let floats = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, -1.0, 1e-30, 1e20].map(f32::to_bits);
    let mut opened = 0;
    while opened < 400 {
        let mut tables = pak.tables().clone();
        for _ in 0..=random.below(3) {
            let mut fields = fields(&mut tables).split_off(first_table);
            fields.retain(|table| !table.is_empty());
            let table = fields.swap_remove(random.below(fields.len()));
            let field = &mut table[random.below(table.len())];
            let choices = [
                0,
                1,
                field.wrapping_add(1),
                field.wrapping_sub(1),
                u32::MAX,
                floats[random.below(7)],
                floats[random.below(7)],
            ];
            *field = choices[random.below(choices.len())];
        }
        let bytes = rewrite(&tables, &blobs);
        // Those that the reader refuses never reach the rest of the player.
        if Pak::from_bytes(bytes.clone()).is_ok() {
            publish(&folder, &bytes);
            player.draw(0.01);
            opened += 1;
        }
    }
    player.running.finish();
    assert!(folder.stats()["reloads"].as_array().unwrap().len() > 300);
}

#[test]
fn an_index_past_the_vertices_never_reaches_the_gpu() {
    let folder = Folder::new();
    folder.compile(floor_scene(&folder, matte([1.0; 3]), 1.0).save(), &[]);
    let pak = folder.pak();
    let (mut blobs, mesh) = (blobs_of(&pak), pak.tables().meshes[0]);
    blobs[mesh.blob as usize][mesh.layout().indices as usize + 4] = mesh.vertex_count as u8;
    publish(&folder, &rewrite(pak.tables(), &blobs));
    folder.s72play(&["scene.pak", "--screenshot", "out.png"], "").fails_with("4 vertices has the index 4");
    folder.s72c(&["verify", "scene.pak"]).fails_with("4 vertices has the index 4");
}

#[test]
fn a_small_pak_cannot_ask_for_unbounded_memory() {
    let folder = Folder::new();
    folder.compile(floor_scene(&folder, matte([1.0; 3]), 1.0).save(), &[]);
    let pak = folder.pak();
    let (mut tables, mut blobs) = (pak.tables().clone(), blobs_of(&pak));
    blobs.push(vec![0; 8 << 20]);
    // A terabyte of textures, each a little further into the same blob.
    for index in 0..250_000 {
        let levels = s72_pak::Run::append(
            &mut tables.levels,
            [s72_pak::Level { blob: blobs.len() as u32 - 1, offset: 16 * index }],
        );
        tables.textures.push(s72_pak::Texture {
            format: s72_pak::Format::R8G8B8A8_UNORM,
            width: 1024,
            height: 1024,
            faces: 1,
            levels,
            ..Default::default()
        });
    }
    publish(&folder, &rewrite(&tables, &blobs));
    folder.s72play(&["scene.pak", "--screenshot", "out.png"], "").fails_with("memory budget");
}
