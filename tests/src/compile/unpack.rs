//! Reads a pak's bulk data back as plain values.

use glam::{Affine3A, Vec2, Vec3, Vec4};
use s72_pak::{Batch, Pak, Pose, SurfaceVertex, Transform, optional};

pub struct Unpacked {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    pub tangents: Vec<Vec4>,
    pub uvs: Vec<Vec2>,
    /// The indices and the error of each level of detail.
    pub levels: Vec<(Vec<usize>, f32)>,
}

impl Unpacked {
    pub fn mesh(pak: &Pak, index: usize) -> Self {
        let mesh = pak.tables().meshes[index];
        let (blob, layout, count) = (pak.read_blob(mesh.blob).unwrap(), mesh.layout(), mesh.vertex_count as usize);
        let surfaces: Vec<SurfaceVertex> =
            bytemuck::pod_collect_to_vec(&blob[layout.surfaces as usize..][..16 * count]);
        let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte));
        let indices: Vec<usize> =
            blob[layout.indices as usize..].chunks(mesh.index_size as usize).map(number).collect();
        let levels = &pak.tables().lods[mesh.lods.range()];
        Self {
            positions: bytemuck::pod_collect_to_vec(&blob[..12 * count]),
            normals: surfaces.iter().map(|it| from_octahedral(it.normal)).collect(),
            tangents: surfaces.iter().map(|it| Vec4::from(it.tangent.map(f32::from)) / 127.0).collect(),
            uvs: surfaces.iter().map(|it| it.uv.into()).collect(),
            levels: levels.iter().map(|level| (indices[level.indices.range()].to_vec(), level.error)).collect(),
        }
    }

    pub fn triangles(&self, level: usize) -> Vec<[Vec3; 3]> {
        self.levels[level].0.as_chunks::<3>().0.iter().map(|it| it.map(|index| self.positions[index])).collect()
    }
}

fn from_octahedral(packed: [i16; 2]) -> Vec3 {
    let xy = Vec2::from(packed.map(f32::from)) / 32767.0;
    let z = 1.0 - xy.abs().element_sum();
    (xy + xy.signum() * z.min(0.0)).extend(z).normalize()
}

pub struct Placed {
    pub node: String,
    pub batch: Batch,
    pub batch_index: u32,
    pub world: Affine3A,
}

/// Every instance at `time`: the static ones in order, then the moving ones.
pub fn instances(pak: &Pak, time: f32) -> Vec<Placed> {
    let (tables, pose) = (pak.tables(), Pose::at(pak.tables(), time));
    let blob = optional(tables.scene.instance_blob).map(|blob| pak.read_blob(blob as u32).unwrap());
    let transforms: Vec<Transform> = bytemuck::pod_collect_to_vec(&blob.unwrap_or_default());
    let (names, numbers) = pak.instance_names().unwrap();
    let mut placed = Vec::new();
    for (batch_index, &batch) in (0..).zip(&tables.batches) {
        for index in batch.instances.range() {
            let (number, world) = match batch.is_moving() {
                true => (transforms.len() + index, pose.world_from(&tables.moving_instances[index])),
                false => (index, transforms[index].into()),
            };
            placed.push(Placed { node: names[numbers[number] as usize].clone(), batch, batch_index, world });
        }
    }
    placed
}

/// Points all over a triangle, `divisions` to an edge, as barycentric weights.
pub fn lattice(divisions: u32) -> impl Iterator<Item = Vec3> {
    let point = move |i: u32, j: u32| Vec3::new(i as f32, j as f32, (divisions - i - j) as f32) / divisions as f32;
    (0..=divisions).flat_map(move |i| (0..=divisions - i).map(move |j| point(i, j)))
}

pub fn mix([a, b, c]: [Vec3; 3], weights: Vec3) -> Vec3 {
    a * weights.x + b * weights.y + c * weights.z
}

/// Points all over every instance at `time`, in the world, each with its batch.
pub fn surface_points(pak: &Pak, time: f32) -> Vec<(u32, Vec3)> {
    let mut points = Vec::new();
    for Placed { batch, batch_index, world, .. } in instances(pak, time) {
        for triangle in Unpacked::mesh(pak, batch.mesh as usize).triangles(0) {
            points.extend(lattice(4).map(|weights| (batch_index, world.transform_point3(mix(triangle, weights)))));
        }
    }
    points
}

pub fn holds(bounds: &s72_pak::Bounds, point: Vec3) -> bool {
    ((point - bounds.center()).abs() - bounds.half_size()).max_element() <= 1e-4 * (1.0 + point.length())
}
