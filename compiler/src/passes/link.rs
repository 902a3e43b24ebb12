//! Gathers assets into one set of tables, and puts their blobs in the order that a player needs them.

use crate::bake::store::{Asset, Blob};
use s72_pak::{Cluster, Group, Hierarchy, Influence, Level, Mesh, NONE, Page, Run, Skin, Tables, Texture, Transform};
use std::collections::HashMap;

/// A pak that is ready to be written.
pub type Linked = Asset;

/// When a blob is needed, from first to last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Instances,
    /// A whole mesh, or the coarsest cut of a paged one.
    Mesh,
    TextureTail,
    /// A larger mip level, by its texels, or finer geometry, by its bytes.
    Detail {
        size: u64,
    },
    InstanceNames,
}

#[derive(Default)]
pub struct Linker {
    /// Until [`Linker::finish`], its blob indices count blobs in the order that they were added.
    pub tables: Tables,
    blobs: Vec<(Need, Blob)>,
}

impl Linker {
    /// Adds what meshes that baked alike can share. Returns records for it, or nothing if the mesh is empty.
    ///
    /// Unless `is_paged`, its hierarchy is left out.
    pub fn share_mesh(&mut self, asset: &Asset, is_paged: bool) -> Option<(Mesh, Hierarchy)> {
        let (mesh, hierarchy) = asset.tables.meshes.first().zip(asset.tables.hierarchies.first())?;
        let (blob, groups) = match is_paged && hierarchy.groups.count > 0 {
            true => self.add_hierarchy(asset),
            false => (self.add_blob(Need::Mesh, asset.blobs[0].clone()), Run::default()),
        };
        let lods = Run::append(&mut self.tables.lods, asset.tables.lods.iter().copied());
        let shape_times = Run::append(&mut self.tables.floats, asset.tables.floats.iter().copied());
        Some((Mesh { blob, lods, shape_times, ..*mesh }, Hierarchy { groups, ..*hierarchy }))
    }

    /// Adds the influences and the joints' bounds of a mesh that has them. The record lacks its batch, skeleton and mesh.
    pub fn share_skin(&mut self, asset: &Asset) -> Option<Skin> {
        let mesh = asset.tables.meshes.first().filter(|_| !asset.tables.joint_bounds.is_empty())?;
        let influences = &asset.blobs[1];
        Some(Skin {
            set_count: (influences.key.size / size_of::<Influence>() as u64 / u64::from(mesh.vertex_count)) as u32,
            blob: self.add_blob(Need::Mesh, influences.clone()),
            bounds: Run::append(&mut self.tables.joint_bounds, asset.tables.joint_bounds.iter().copied()),
            ..Skin::default()
        })
    }

    /// Returns the mesh's own blob, and its groups.
    fn add_hierarchy(&mut self, Asset { tables: own, blobs }: &Asset) -> (u32, Run) {
        let (first_blob, root_blob) = (self.blobs.len() as u32, own.pages[own.groups[0].page as usize].blob);
        for (index, blob) in (0..).zip(blobs) {
            self.add_blob(
                if index == root_blob { Need::Mesh } else { Need::Detail { size: blob.key.size } },
                blob.clone(),
            );
        }
        let Tables { groups, clusters, pages, .. } = &mut self.tables;
        let first_group = groups.len() as u32;
        let first_page =
            Run::append(pages, own.pages.iter().map(|it| Page { blob: first_blob + it.blob, ..*it })).first;
        let cluster = |it: &Cluster| Cluster { finer: it.finer.saturating_add(first_group), ..*it };
        let first_cluster = Run::append(clusters, own.clusters.iter().map(cluster)).first;
        let group = |it: &Group| Group {
            page: first_page + it.page,
            clusters: Run { first: first_cluster + it.clusters.first, ..it.clusters },
            ..*it
        };
        (first_blob, Run::append(groups, own.groups.iter().map(group)))
    }

    /// Adds one of the asset's textures, and returns its index.
    pub fn add_texture(&mut self, asset: &Asset, texture: u32, name: &str) -> u32 {
        let texture = self.add_levels(asset, asset.tables.textures[texture as usize]);
        let name = self.tables.add_name(name);
        self.tables.textures.push(Texture { name, ..texture });
        self.tables.textures.len() as u32 - 1
    }

    /// Adds the levels of a texture of the asset, and returns its record with their new place.
    pub fn add_levels(&mut self, asset: &Asset, texture: Texture) -> Texture {
        let levels = &asset.tables.levels[texture.levels.range()];
        let first = self.tables.levels.len() as u32;
        for (number, level) in (0..).zip(levels) {
            let (width, height) = texture.level_size(number);
            let need = match levels.last() {
                Some(smallest) if smallest.blob == level.blob => Need::TextureTail,
                _ => Need::Detail { size: u64::from(width) * u64::from(height) },
            };
            let blob = self.add_blob(need, asset.blobs[level.blob as usize].clone());
            self.tables.levels.push(Level { blob, ..*level });
        }
        if levels.is_empty() { texture } else { Texture { levels: Run { first, ..texture.levels }, ..texture } }
    }

    pub fn blob(&self, index: u32) -> &Blob {
        &self.blobs[index as usize].1
    }

    pub fn set_instance_names(&mut self, content: Vec<u8>) {
        self.tables.scene.instance_name_blob = self.add_unless_empty(Need::InstanceNames, content);
    }

    /// Adds the static instances, sorts the blobs, keeps one of each and renumbers them.
    pub fn finish(mut self, transforms: &[Transform]) -> Linked {
        self.tables.scene.instance_blob =
            self.add_unless_empty(Need::Instances, bytemuck::cast_slice(transforms).to_vec());
        let mut order: Vec<usize> = (0..self.blobs.len()).collect();
        order.sort_by_key(|&index| self.blobs[index].0);
        let (mut blobs, mut by_key, mut numbers) = (Vec::new(), HashMap::new(), vec![0; order.len()]);
        for index in order {
            let blob = &self.blobs[index].1;
            numbers[index] = *by_key.entry(blob.key).or_insert_with(|| {
                blobs.push(blob.clone());
                blobs.len() as u32 - 1
            });
        }
        let Tables { scene, meshes, levels, pages, skins, .. } = &mut self.tables;
        let references = (meshes.iter_mut().map(|mesh| &mut mesh.blob))
            .chain(levels.iter_mut().map(|level| &mut level.blob))
            .chain(pages.iter_mut().map(|page| &mut page.blob))
            .chain(skins.iter_mut().map(|skin| &mut skin.blob))
            .chain([&mut scene.instance_blob, &mut scene.instance_name_blob]);
        references.filter(|blob| **blob != NONE).for_each(|blob| *blob = numbers[*blob as usize]);
        Linked { tables: self.tables, blobs }
    }

    fn add_unless_empty(&mut self, need: Need, content: Vec<u8>) -> u32 {
        if content.is_empty() { NONE } else { self.add_blob(need, Blob::in_memory(content)) }
    }

    fn add_blob(&mut self, need: Need, blob: Blob) -> u32 {
        self.blobs.push((need, blob));
        self.blobs.len() as u32 - 1
    }
}
