//! Small scenes for the tests.

use crate::scene::{Instance, Lamp, LampShape, Material, Mesh, Scene};
use glam::{Affine3A, Mat3A, Vec3};

/// Adds a rectangle that reaches `right` and `up` from its centre, and faces along their cross product.
pub fn add_quad(scene: &mut Scene, material: &Material, [center, right, up]: [Vec3; 3]) {
    let positions = vec![center - right - up, center + right - up, center + right + up, center - right + up];
    let (mesh, number) = (scene.meshes.len() as u32, scene.materials.len() as u32);
    scene.meshes.push(Mesh { positions, triangles: vec![[0, 1, 2], [0, 2, 3]], ..Mesh::default() });
    scene.materials.push(material.clone());
    scene.instances.push(Instance { world_from_mesh: Affine3A::IDENTITY, mesh, material: number });
}

/// The faces of a box, facing in, with its ceiling last.
pub fn room(center: Vec3, half_size: Vec3) -> [[Vec3; 3]; 6] {
    std::array::from_fn(|face| {
        let [along, right, up] = [0, 1, 2].map(|turn| Vec3::AXES[(face / 2 + turn) % 3] * half_size);
        if face % 2 == 0 { [center - along, right, up] } else { [center + along, up, right] }
    })
}

pub fn two_sided(albedo: f32) -> Material {
    Material { two_sided: true, ..Material::matte(Vec3::splat(albedo)) }
}

/// A closed box that emits 1, whose radiance is therefore `1 / (1 - albedo)` everywhere.
pub fn glowing_box(albedo: Vec3) -> Scene {
    let (mut scene, material) = (Scene::default(), Material { emission: Vec3::ONE, ..Material::matte(albedo) });
    room(Vec3::ZERO, Vec3::new(1.0, 1.5, 0.7)).into_iter().for_each(|face| add_quad(&mut scene, &material, face));
    scene
}

pub fn point_lamp(center: Vec3, strength: f32, limit: f32) -> Lamp {
    let shape = LampShape::Sphere { center, radius: 0.0, limit, falls_off: true, cone: None };
    Lamp { color: Vec3::splat(strength), shape }
}

pub fn transform(scene: &mut Scene, matrix: Mat3A) {
    scene.instances.iter_mut().for_each(|instance| instance.world_from_mesh = Affine3A::from_mat3(matrix.into()));
}
