//! Hashes what each static batch of a pak casts.

use crate::error::Result;
use crate::scene::Casters;
use bytemuck::{bytes_of, cast_slice};
use s72_pak::{AlphaMode, Batch, Map, Material, Pak, Run, Transform, optional};
use std::hash::{DefaultHasher, Hash, Hasher};

/// With more bytes of instances than this, they are not read, and a change to any counts for all.
const MAX_READ_BYTES: u64 = 1 << 20;

/// Empty if the pak has no shadows.
pub fn read(pak: &Pak) -> Result<Casters> {
    let tables = pak.tables();
    let Some(blob) = optional(tables.scene.instance_blob).filter(|_| !tables.shadows.is_empty()) else {
        return Ok(Casters::default());
    };
    let key_of = |blob: u32| pak.blobs()[blob as usize].key();
    let instances = pak.blobs()[blob].key();
    let transforms = (instances.size <= MAX_READ_BYTES).then(|| pak.read_blob(blob as u32)).transpose()?;

    let caster = |batch: &Batch| {
        let (mesh, material) = (&tables.meshes[batch.mesh as usize], &tables.materials[batch.material as usize]);
        let mut hasher = DefaultHasher::new();
        (key_of(mesh.blob), mesh.topology, tables.groups_of(batch.mesh).count, batch.flags).hash(&mut hasher);
        (cast_slice::<_, u8>(&tables.lods[mesh.lods.range()]), mesh.shape_count()).hash(&mut hasher);
        let run = batch.instances.range();
        match &transforms {
            Some(bytes) => {
                bytes[run.start * size_of::<Transform>()..run.end * size_of::<Transform>()].hash(&mut hasher)
            }
            None => (instances, run).hash(&mut hasher),
        }
        (material.alpha_mode, material.flags).hash(&mut hasher);
        if material.alpha_mode == AlphaMode::MASK {
            let map = material.maps[Material::ALBEDO_MAP];
            let levels = optional(map.texture).map_or(Run::default(), |texture| tables.textures[texture].levels);
            tables.levels[levels.range()].iter().for_each(|level| key_of(level.blob).hash(&mut hasher));
            (bytes_of(&Map { texture: 0, ..map }), bytes_of(&[material.albedo[3], material.alpha_cutoff]))
                .hash(&mut hasher);
        }
        (hasher.finish(), tables.cull_nodes[batch.cull_root as usize].bounds)
    };
    Ok(Casters(tables.batches.iter().filter(|batch| !batch.is_moving()).map(caster).collect()))
}
