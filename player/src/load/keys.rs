//! Names a pak's buffers, pages and textures by their content.

use super::expand::device_format;
use crate::gpu::{Gpu, ImageShape};
use crate::scene::{BufferKey, PageKey, TextureKey};
use ash::vk;
use s72_pak::{BlobKey, Format, Mesh, Page, Pak, Skin, Tables, Texture};

fn blob(pak: &Pak, blob: u32) -> BlobKey {
    let blob = &pak.blobs()[blob as usize];
    BlobKey { hash: blob.hash, size: blob.size }
}

fn mesh(pak: &Pak, mesh: &Mesh) -> BufferKey {
    let checked_as = [mesh.layout().indices, mesh.index_count.into(), mesh.index_size.into(), mesh.vertex_count.into()];
    BufferKey { blob: blob(pak, mesh.blob), checked_as: Some(checked_as) }
}

/// For each mesh, its buffer, unless it is paged or is only the rest pose of a skin.
pub fn whole_meshes(pak: &Pak) -> Vec<Option<BufferKey>> {
    let tables = pak.tables();
    let mut is_drawn = vec![false; tables.meshes.len()];
    for (index, batch) in (0..).zip(&tables.batches) {
        is_drawn[tables.skin_of(index).map_or(batch.mesh, |skin| tables.skins[skin].mesh) as usize] = true;
    }
    let is_whole = |index: u32| is_drawn[index as usize] && tables.groups_of(index).count == 0;
    (0..).zip(&tables.meshes).map(|(index, record)| is_whole(index).then(|| mesh(pak, record))).collect()
}

pub fn influences(pak: &Pak, skin: &Skin) -> BufferKey {
    BufferKey { blob: blob(pak, skin.blob), checked_as: None }
}

pub fn instances(pak: &Pak) -> Option<BufferKey> {
    let index = s72_pak::optional(pak.tables().scene.instance_blob)?;
    Some(BufferKey { blob: blob(pak, index as u32), checked_as: None })
}

pub fn page(pak: &Pak, page: &Page) -> PageKey {
    let mut place = [0; size_of::<Page>()];
    place.copy_from_slice(bytemuck::bytes_of(&Page { blob: 0, ..*page }));
    PageKey { blob: blob(pak, page.blob), place }
}

/// The textures of the baked light, which are always resident whole.
pub fn baked_textures(tables: &Tables) -> impl Iterator<Item = &Texture> {
    tables.lighting.iter().flat_map(|it| [&it.table, &it.cubes]).filter(|texture| texture.levels.count > 0)
}

/// The texture from level `first` down to its smallest.
pub fn texture(gpu: &Gpu, pak: &Pak, texture: &Texture, first: u32) -> TextureKey {
    let (width, height) = texture.level_size(first);
    let format = vk::Format::from_raw(device_format(gpu, texture.format).0 as i32);
    let levels = &pak.tables().levels[texture.levels.range()][first as usize..];
    TextureKey {
        shape: ImageShape {
            levels: levels.len() as u32,
            faces: texture.faces,
            is_cube_array: texture.format == Format::R16G16B16A16_SFLOAT,
            ..ImageShape::plain(format, width, height)
        },
        stored_format: texture.format,
        levels: levels.iter().map(|level| (blob(pak, level.blob), level.offset)).collect(),
    }
}
