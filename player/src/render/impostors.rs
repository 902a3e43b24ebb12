//! Decides which instances are drawn as sphere impostors: single points, which `impostor.wgsl` ray-casts as spheres.

use s72_pak::{AlphaMode, Batch, Mesh, NONE, Tables};

/// The largest radius of an impostor on screen, in pixels.
const MAX_PIXELS: f32 = 12.0;
/// Fewer instances of a mesh do not repay the pipeline that draws impostors.
const MIN_INSTANCES: u32 = 256;

/// The sphere that stands for a mesh, in the mesh's space.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Impostor {
    pub center: [f32; 3],
    pub radius: f32,
}

impl Impostor {
    /// Returns the sphere if it can stand for a batch's instances. It has no UVs, colours or holes, and cannot stretch.
    pub fn of(tables: &Tables, batch: &Batch) -> Option<Self> {
        let (mesh, material) = (&tables.meshes[batch.mesh as usize], &tables.materials[batch.material as usize]);
        let suits = mesh.flags & (Mesh::ROUND | Mesh::HAS_EXTRAS) == Mesh::ROUND
            && batch.flags & (Batch::EVEN | Batch::MOVING) == Batch::EVEN
            && batch.instances.count >= MIN_INSTANCES
            && material.alpha_mode == AlphaMode::OPAQUE
            && crate::scene::all_maps(material, tables.layers_of(batch.material)).iter().all(|map| map.texture == NONE);
        suits.then(|| mesh.bounds.ball()).map(|(center, radius)| Self { center: center.into(), radius })
    }

    /// Whether it will do at this `scale`. `pixel` is a pixel's size and `allowed` the permitted error, in world units.
    pub fn suffices(self, scale: f32, pixel: f32, allowed: f32) -> bool {
        self.radius * scale < (allowed / Mesh::ROUND_ERROR).min(MAX_PIXELS * pixel)
    }

    /// How far the mesh may lie from the sphere.
    pub fn error(self) -> f32 {
        self.radius * Mesh::ROUND_ERROR
    }
}
