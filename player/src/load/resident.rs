//! Brings a selection of a pak's bulk data to the GPU, keeping whatever the last load has with the same content.

use super::budget::Selection;
use super::upload::Upload;
use super::{Loader, keys};
use crate::error::Result;
use crate::gpu::{Buffer, Image, Memory};
use crate::scene::Resident;
use ash::vk::{self, BufferUsageFlags as BufferUse};
use s72_pak::Pak;
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

pub fn load(loader: &Loader, pak: &Pak, selection: &Selection, previous: &Resident) -> Result<Resident> {
    let (gpu, tables) = (&loader.gpu, pak.tables());
    let mut resident = Resident::default();
    let writes_directly = gpu.profile.writes_buffers_directly && !loader.always_stage;
    let mut upload = Upload::new(gpu, pak, writes_directly);
    let usage = BufferUse::VERTEX_BUFFER | BufferUse::INDEX_BUFFER | BufferUse::TRANSFER_DST;
    let memory = |is_direct| if is_direct { Memory::HostWritten } else { Memory::Device };
    let new_buffer = |name: &str, size| Buffer::new(gpu, name, size, usage, memory(writes_directly)).map(Arc::new);

    let mut whole_blob = |key, name: &str, blob: u32, mesh| {
        share(key, &mut resident.buffers_by_key, &previous.buffers_by_key, || {
            new_buffer(name, pak.blobs()[blob as usize].size).inspect(|buffer| upload.add_buffer(blob, mesh, buffer))
        })
    };
    resident.instances =
        keys::instances(pak).map(|key| whole_blob(key, "instances", tables.scene.instance_blob, None)).transpose()?;
    for (mesh, key) in tables.meshes.iter().zip(keys::whole_meshes(pak)) {
        resident
            .meshes
            .push(key.map(|key| whole_blob(key, tables.name(mesh.name), mesh.blob, Some(mesh))).transpose()?);
    }
    for skin in &tables.skins {
        resident.influences.push(whole_blob(keys::influences(pak, skin), "influences", skin.blob, None)?);
    }

    for (page, &is_selected) in tables.pages.iter().zip(&selection.pages) {
        let buffer = is_selected.then(|| {
            share(keys::page(pak, page), &mut resident.pages_by_key, &previous.pages_by_key, || {
                resident.loaded_pages += 1;
                new_buffer("page of clusters", page.layout().size).inspect(|buffer| upload.add_page(page, buffer))
            })
        });
        resident.pages.push(buffer.transpose()?);
    }

    let mut image = |texture, name: &str, first| {
        let key = keys::texture(gpu, pak, texture, first);
        let shape = key.shape;
        share(key, &mut resident.textures_by_key, &previous.textures_by_key, || {
            let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
            let is_direct = writes_directly
                && gpu.profile.writes_images_directly
                && shape.is_supported(gpu, vk::ImageTiling::LINEAR, usage);
            let image = Image::new(gpu, name, shape, usage, memory(is_direct));
            image.map(Arc::new).inspect(|image| upload.add_image(texture, image))
        })
    };
    for (texture, &first) in tables.textures.iter().zip(&selection.first_levels) {
        resident.textures.push(image(texture, tables.name(texture.name), first)?);
    }
    for (texture, name) in keys::baked_textures(tables).zip(["probes", "reflection cubes"]) {
        resident.baked.push(image(texture, name, 0)?);
    }
    resident.uploaded_bytes = upload.run()?;
    Ok(resident)
}

/// What `key` stands for: from this load or the last if either has it, else newly made.
fn share<Key: Eq + Hash, T>(
    key: Key,
    current: &mut HashMap<Key, Arc<T>>,
    previous: &HashMap<Key, Arc<T>>,
    make: impl FnOnce() -> Result<Arc<T>>,
) -> Result<Arc<T>> {
    let resource = current.get(&key).or_else(|| previous.get(&key)).cloned().map_or_else(make, Ok)?;
    current.insert(key, resource.clone());
    Ok(resource)
}
