//! Everything that casts shadows, in BVHs that each light can search in about logarithmic time.

use crate::spatial::bvh::{Bvh, Item};
use crate::spatial::max_stretch;
use crate::spatial::sweep::Sweep;
use crate::spatial::triangle::{Triangle, bvh_over, grown};
use glam::{Affine3A, Vec3A};
use s72_pak::{AlphaMode, Batch, Bounds, Mesh, Tables, Topology, Transform};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

/// With more batches than this in a light's reach, the player's cull tree finds them sooner than a list.
const MAX_LISTED: usize = 64;
/// Distances are measured to the finest level of detail with no more triangles than this, less its error.
const MAX_PROXY_TRIANGLES: u32 = 4096;
/// A level's error is an estimate, and a near plane must not cut into the mesh.
const ERROR_MARGIN: f32 = 2.0;

pub type ReadBlob<'a> = dyn Fn(u32) -> Option<Vec<u8>> + Sync + 'a;

pub struct Casters<'a> {
    tables: &'a Tables,
    transforms: &'a [Transform],
    read_blob: &'a ReadBlob<'a>,
    /// Bounds each instance over the whole animation. Moving ones are numbered after the static ones.
    pub instances: Bvh,
    batches: Bvh,
    /// The batches that move or morph.
    changing: Bvh,
    /// The proxy of each mesh, which is read when it is first needed.
    proxies: Vec<OnceLock<Option<ProxyMesh>>>,
}

impl<'a> Casters<'a> {
    pub fn new(tables: &'a Tables, transforms: &'a [Transform], sweep: &Sweep, read_blob: &'a ReadBlob<'a>) -> Self {
        let (mut instances, mut batches, mut changing) = (Vec::new(), Vec::new(), Vec::new());
        for (index, batch) in tables.batches.iter().enumerate() {
            let mesh = &tables.meshes[batch.mesh as usize];
            if mesh.topology != Topology::TRIANGLES
                || tables.materials[batch.material as usize].alpha_mode == AlphaMode::BLEND
            {
                continue;
            }
            let first = instances.len();
            instances.extend(batch.instances.range().map(|instance| match batch.is_moving() {
                true => Item::new(transforms.len() + instance, sweep.instances[instance]),
                false => Item::new(instance, mesh.bounds.transformed(&transforms[instance].into())),
            }));
            let item =
                Item::new(index, instances[first..].iter().map(|it| it.bounds).fold(Bounds::EMPTY, Bounds::union));
            batches.push(item);
            changing.extend((batch.is_moving() || mesh.shape_count() > 1).then_some(item));
        }
        let [instances, batches, changing] = [instances, batches, changing].map(|items| Bvh::new(items, 4));
        let proxies = tables.meshes.iter().map(|_| OnceLock::new()).collect();
        Self { tables, transforms, read_blob, instances, batches, changing, proxies }
    }

    /// The batches in a light's reach unless they are too many, and whether any of them changes.
    pub fn in_reach(&self, reaches: impl Fn(&Bounds) -> bool + Copy) -> (Option<Vec<u32>>, bool) {
        let mut listed: Vec<u32> = self.batches.matching(reaches).map(|item| item.index).take(MAX_LISTED + 1).collect();
        listed.sort_unstable();
        ((listed.len() <= MAX_LISTED).then_some(listed), self.changing.matching(reaches).next().is_some())
    }

    /// The mesh and the transform of a static instance.
    pub fn static_instance(&self, item: &Item) -> Option<(usize, Affine3A)> {
        let transform = *self.transforms.get(item.index as usize)?;
        let ends_before = |batch: &Batch| !batch.is_moving() && batch.instances.range().end <= item.index as usize;
        let batch = &self.tables.batches[self.tables.batches.partition_point(ends_before)];
        Some((batch.mesh as usize, transform.into()))
    }

    /// A box around an instance in the space of `from_world`, tighter than its box in the world would give.
    pub fn bounds_in(&self, from_world: &Affine3A, item: &Item) -> Bounds {
        match self.static_instance(item) {
            Some((mesh, transform)) => self.tables.meshes[mesh].bounds.transformed(&(*from_world * transform)),
            None => item.bounds.transformed(from_world),
        }
    }

    /// A lower bound, within `range`, on some distance to any caster: `to_box` and `to_triangle` measure it.
    ///
    /// `to_triangle` is also told how far the true surface may be from the triangle.
    pub fn nearest(
        &self,
        range: RangeInclusive<f32>,
        to_box: impl Fn(&Bounds) -> f32,
        to_triangle: impl Fn(Triangle, f32) -> f32,
    ) -> f32 {
        let enough = *range.start();
        // A lamp is often inside the box of a room, so boxes alone would say 0.
        let to_instance = |item: &Item, best: f32| {
            let rigid = self.static_instance(item).and_then(|(mesh, transform)| Some((self.proxy(mesh)?, transform)));
            let Some((proxy, transform)) = rigid else { return to_box(&item.bounds) };
            let doubt = proxy.error * max_stretch(transform.matrix3);
            let in_world = |item: &Item| proxy.triangles[item.index as usize].map(|it| transform.transform_point3a(it));
            let to_part = |bounds: &Bounds| to_box(&grown(bounds, proxy.error).transformed(&transform));
            proxy.bvh.least(enough..=best, to_part, |item, _| to_triangle(in_world(item), doubt))
        };
        self.instances.least(range, &to_box, to_instance)
    }

    fn proxy(&self, mesh: usize) -> Option<&ProxyMesh> {
        self.proxies[mesh]
            .get_or_init(|| ProxyMesh::read(&self.tables.meshes[mesh], self.tables, self.read_blob))
            .as_ref()
    }
}

/// A coarse level of a caster's mesh, which stands in for it when distances are measured.
struct ProxyMesh {
    triangles: Vec<Triangle>,
    bvh: Bvh,
    error: f32,
}

impl ProxyMesh {
    /// `None` for a mesh that morphs or has no level small enough.
    fn read(mesh: &Mesh, tables: &Tables, read_blob: &ReadBlob) -> Option<Self> {
        let mut levels = tables.lods[mesh.lods.range()].iter().filter(|_| mesh.shape_count() == 1);
        let level = levels.find(|level| level.indices.count <= 3 * MAX_PROXY_TRIANGLES)?;
        let (blob, layout, index_size) = (read_blob(mesh.blob)?, mesh.layout(), mesh.index_size as usize);
        let corner = |number: usize| {
            let mut index = [0; 4];
            index[..index_size].copy_from_slice(&blob[layout.indices as usize + number * index_size..][..index_size]);
            let (size, vertex) = (size_of::<[f32; 3]>(), u32::from_le_bytes(index) as usize);
            Vec3A::from_array(bytemuck::pod_read_unaligned(&blob[layout.positions as usize + vertex * size..][..size]))
        };
        let triangles: Vec<Triangle> =
            level.indices.range().step_by(3).map(|it| [it, it + 1, it + 2].map(corner)).collect();
        Some(Self { bvh: bvh_over(triangles.iter().copied()), triangles, error: ERROR_MARGIN * level.error })
    }
}
