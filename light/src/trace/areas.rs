//! Picks points on chosen instances, in proportion to their area and to a weight of each instance.

use super::geometry::{Hit, corners};
use crate::sampling::{Distribution, in_triangle};
use crate::scene::{Instance, Scene};
use glam::{Vec2, Vec3A};

pub struct Areas<'a> {
    scene: &'a Scene,
    /// The instances that can be picked, each with the probability of that.
    instances: Vec<(u32, f32)>,
    by_instance: Distribution,
    /// For each mesh that has such an instance, its triangles by their area in its own space.
    by_mesh: Vec<Distribution>,
}

fn area([a, b, c]: [Vec3A; 3]) -> f32 {
    0.5 * (b - a).as_dvec3().cross((c - a).as_dvec3()).length() as f32
}

impl<'a> Areas<'a> {
    /// `weigh` is given about the instance's area in the world, and is called only where `is_wanted`.
    pub fn new(scene: &'a Scene, is_wanted: impl Fn(&Instance) -> bool, weigh: impl Fn(&Instance, f32) -> f32) -> Self {
        let mut by_mesh: Vec<Distribution> = scene.meshes.iter().map(|_| Distribution::default()).collect();
        let (mut is_measured, mut instances) = (vec![false; by_mesh.len()], Vec::new());
        for (index, instance) in (0..).zip(&scene.instances).filter(|(_, instance)| is_wanted(instance)) {
            let (number, mesh) = (instance.mesh as usize, &scene.meshes[instance.mesh as usize]);
            if !std::mem::replace(&mut is_measured[number], true) {
                by_mesh[number] = Distribution::new((0..mesh.triangles.len() as u32).map(|it| area(mesh.corners(it))));
            }
            // A few triangles tell how much the transform stretches this mesh, even if it does so unevenly.
            let triangles = &by_mesh[number];
            let stretch = |share: f32| {
                let triangle = triangles.pick(share).0 as u32;
                area(corners(scene, index, triangle)) / area(mesh.corners(triangle))
            };
            if triangles.total() > 0.0 {
                let in_world = triangles.total() * [0.1, 0.37, 0.63, 0.9].map(stretch).iter().sum::<f32>() / 4.0;
                instances.extend(Some((index, weigh(instance, in_world))).filter(|item| item.1.is_normal()));
            }
        }
        let by_instance = Distribution::new(instances.iter().map(|item| item.1));
        instances.iter_mut().for_each(|item| item.1 /= by_instance.total());
        Self { scene, instances, by_instance, by_mesh }
    }

    pub fn total_weight(&self) -> f32 {
        self.by_instance.total()
    }

    /// Nothing, if no instance can be picked.
    pub fn sample(&self, point: Vec2) -> Option<Hit> {
        let (index, share) = (!self.instances.is_empty()).then(|| self.by_instance.pick(point.x))?;
        let instance = self.instances[index].0;
        let (triangle, share) = self.by_mesh[self.scene.instances[instance as usize].mesh as usize].pick(share);
        Some(Hit { distance: 0.0, instance, triangle: triangle as u32, barycentric: in_triangle(point.with_x(share)) })
    }

    /// The pdf with which [`Self::sample`] gives a point, for each unit of area in the world.
    pub fn pdf(&self, hit: &Hit) -> f32 {
        let Ok(index) = self.instances.binary_search_by_key(&hit.instance, |item| item.0) else { return 0.0 };
        let mesh = self.scene.instances[hit.instance as usize].mesh as usize;
        let share = area(self.scene.meshes[mesh].corners(hit.triangle)) / self.by_mesh[mesh].total();
        self.instances[index].1 * share / area(corners(self.scene, hit.instance, hit.triangle))
    }
}
