//! Everything in a pak but its bulk data, and the section that holds each table.
//!
//! It may use `container` and `records`.

mod animation;
mod cut;

pub use animation::Pose;
pub use cut::Cut;

use crate::container::{Error, Section, read_records};
use crate::records::*;

const REQUIRED: u32 = Section::REQUIRED;
/// A loader may skip it, and still draws the whole scene.
const OPTIONAL: u32 = 0;

macro_rules! tables {
    ($($(#[$meta:meta])* $kind:literal $field:ident: $record:ty = $flags:ident,)*) => {
        /// Everything in a pak but its bulk data. Records refer to each other by index.
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub struct Tables {
            /// What holds for the whole scene.
            pub scene: Scene,
            $($(#[$meta])* pub $field: Vec<$record>,)*
        }

        impl Tables {
            /// Each list with its section kind, flags and record size, in file order.
            pub(crate) fn lists(&self) -> Vec<([u8; 4], u32, usize, &[u8])> {
                vec![$((*$kind, $flags, size_of::<$record>(), bytemuck::cast_slice(&self.$field)),)*]
            }

            /// Fills the list that `section` holds. Returns whether there is such a list.
            pub(crate) fn read_list(&mut self, section: &Section, bytes: &[u8]) -> Result<bool, Error> {
                match &section.kind {
                    $($kind => self.$field = read_records(section, bytes)?,)*
                    _ => return Ok(false),
                }
                Ok(true)
            }
        }
    };
}

tables! {
    /// UTF-8 names, back to back.
    b"STRS" strings: u8 = REQUIRED,
    /// Key times and values.
    b"FLTS" floats: f32 = REQUIRED,
    /// Geometry.
    b"MESH" meshes: Mesh = REQUIRED,
    /// The meshes' levels of detail.
    b"LODS" lods: Lod = REQUIRED,
    /// 2D textures and cubes.
    b"TEXS" textures: Texture = REQUIRED,
    /// The textures' mip levels.
    b"LVLS" levels: Level = REQUIRED,
    /// Surfaces.
    b"MATS" materials: Material = REQUIRED,
    /// Instances, grouped for drawing.
    b"BTCH" batches: Batch = REQUIRED,
    /// The bounding-box tree over the static instances.
    b"CULL" cull_nodes: CullNode = REQUIRED,
    /// The instances that hang below driven nodes.
    b"MOVE" moving_instances: Placement = REQUIRED,
    /// Driven nodes, parents first.
    b"NODE" nodes: Node = REQUIRED,
    /// Keyframes.
    b"DRVR" drivers: Driver = REQUIRED,
    /// Cameras, in the order that a walk of the source's graph reaches them.
    b"CAMS" cameras: Camera = REQUIRED,
    /// Lights.
    b"LITE" lights: Light = REQUIRED,
    /// The lights' shadow settings.
    b"SHDW" shadows: Shadow = REQUIRED,
    /// Places in the shadow atlas.
    b"TILE" shadow_tiles: ShadowTile = REQUIRED,
    /// Indices of batches that cast shadows.
    b"CAST" casters: u32 = REQUIRED,
    /// Environments.
    b"ENVS" environments: Environment = REQUIRED,
    /// None, or one for each mesh.
    b"HIER" hierarchies: Hierarchy = OPTIONAL,
    /// The hierarchies' groups of clusters.
    b"GRPS" groups: Group = OPTIONAL,
    /// The groups' clusters.
    b"CLUS" clusters: Cluster = OPTIONAL,
    /// Where the groups' vertices and indices are stored.
    b"PAGE" pages: Page = OPTIONAL,
    /// Sets of joints.
    b"SKEL" skeletons: Skeleton = OPTIONAL,
    /// The skeletons' joints. Each takes a vertex, as it was bound, to the world.
    b"JONT" joints: Placement = OPTIONAL,
    /// The skins, in rising order of their batches.
    b"SKIN" skins: Skin = OPTIONAL,
    /// What each joint moves of the skins' meshes.
    b"JBOX" joint_bounds: JointBounds = OPTIONAL,
    /// The extra layers of materials, in rising order of those materials.
    b"LAYR" layers: Layers = OPTIONAL,
    /// None, or one.
    b"BAKE" lighting: BakedLighting = OPTIONAL,
    /// In rising order of their lights.
    b"BLIT" baked_lights: BakedLight = OPTIONAL,
    /// In rising order of their materials.
    b"BMAT" baked_materials: BakedMaterial = OPTIONAL,
}

impl Tables {
    /// A name from the string table; empty if `name` is not a run of UTF-8 in it.
    pub fn name(&self, name: Run) -> &str {
        self.strings.get(name.range()).and_then(|bytes| str::from_utf8(bytes).ok()).unwrap_or_default()
    }

    /// Appends to the string table.
    pub fn add_name(&mut self, name: &str) -> Run {
        Run::append(&mut self.strings, name.bytes())
    }

    /// The index of the skin that a batch follows, if it has one.
    pub fn skin_of(&self, batch: u32) -> Option<usize> {
        self.skins.binary_search_by_key(&batch, |skin| skin.batch).ok()
    }

    /// What a material has beyond its base, if anything.
    pub fn layers_of(&self, material: u32) -> Option<&Layers> {
        self.layers.binary_search_by_key(&material, |layers| layers.material).ok().map(|index| &self.layers[index])
    }

    /// How a light changes when the baked light is used, if it does.
    pub fn baked_light(&self, light: u32) -> Option<&BakedLight> {
        self.baked_lights.binary_search_by_key(&light, |it| it.light).ok().map(|index| &self.baked_lights[index])
    }

    /// How a material changes when the baked light is used, if it does.
    pub fn baked_material(&self, material: u32) -> Option<&BakedMaterial> {
        let index = self.baked_materials.binary_search_by_key(&material, |it| it.material).ok()?;
        Some(&self.baked_materials[index])
    }

    /// Mesh instances, static and moving.
    pub fn instance_count(&self) -> u64 {
        self.batches.iter().map(|batch| u64::from(batch.instances.count)).sum()
    }

    /// Triangles at full detail, summed over instances.
    ///
    /// # Panics
    /// If an index is out of range, which cannot be in the tables of an open [`Pak`](crate::Pak).
    pub fn triangle_count(&self) -> u64 {
        let in_batch = |batch: &Batch| {
            let mesh = &self.meshes[batch.mesh as usize];
            let indices = self.lods[mesh.lods.first as usize].indices.count;
            let triangles = if mesh.topology == Topology::TRIANGLES { indices / 3 } else { 0 };
            u64::from(triangles) * u64::from(batch.instances.count)
        };
        self.batches.iter().map(in_batch).fold(0, u64::saturating_add)
    }
}
