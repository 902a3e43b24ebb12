//! Finds where rays meet the scene's triangles.
//!
//! The meshes that are used once share one BVH in world space. Each of the others has a BVH of its own, which all of its
//! instances share through a BVH over those.

use super::bvh::{Aabb, Bvh, Ray};
use crate::scene::Scene;
use glam::{Affine3A, Vec2, Vec3A, Vec4};
use rayon::prelude::*;
use std::ops::ControlFlow;

/// Each triangle is widened by this share, so that rounding lets no ray slip between two of them.
const OVERLAP: f32 = 1e-5;

/// A point on a triangle.
#[derive(Clone, Copy)]
pub struct Hit {
    pub distance: f32,
    pub instance: u32,
    pub triangle: u32,
    /// The weights of the triangle's second and third corners.
    pub barycentric: Vec2,
}

/// Four triangles side by side. A lane that has none is all zeros, which no ray meets.
#[derive(Default)]
struct Quad {
    corner: [Vec4; 3],
    edges: [[Vec4; 3]; 2],
    /// An instance and a triangle of its mesh.
    names: [[u32; 2]; 4],
}

#[derive(Default)]
struct Triangles {
    bvh: Bvh,
    quads: Vec<Quad>,
    bounds: Option<Aabb>,
}

struct Shared {
    mesh_from_world: Affine3A,
    instance: u32,
    mesh: u32,
}

pub struct Geometry<'a> {
    scene: &'a Scene,
    unique: Triangles,
    /// By mesh.
    shared_meshes: Vec<Triangles>,
    instance_bvh: Bvh,
    shared: Vec<Shared>,
    /// It is `None` if there is no triangle.
    pub bounds: Option<Aabb>,
}

impl<'a> Geometry<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let mut uses = vec![0_usize; scene.meshes.len()];
        scene.instances.iter().for_each(|instance| uses[instance.mesh as usize] += 1);
        let triangles_of = |mesh: u32| 0..scene.meshes[mesh as usize].triangles.len() as u32;
        let own_bvh = |(mesh, &uses): (usize, &usize)| {
            let names = triangles_of(mesh as u32).filter(|_| uses > 1).map(|triangle| [0, triangle]);
            Triangles::new(names, |[_, triangle]| scene.meshes[mesh].corners(triangle))
        };
        let shared_meshes: Vec<Triangles> = uses.par_iter().enumerate().map(own_bvh).collect();

        let (mut unique, mut shared) = (Vec::new(), Vec::new());
        for (index, instance) in (0..).zip(&scene.instances) {
            // An instance that is pressed flat has no inverse to take a ray to its mesh.
            let is_flat = !instance.world_from_mesh.matrix3.determinant().is_normal();
            match shared_meshes[instance.mesh as usize].bounds.filter(|_| !is_flat) {
                Some(bounds) => shared.push((bounds.transformed(&instance.world_from_mesh), index)),
                None => unique.push((index, instance.mesh)),
            }
        }
        shared.retain(|(bounds, _)| bounds.size().is_finite());
        let names = unique.into_iter().flat_map(|(index, mesh)| triangles_of(mesh).map(move |it| [index, it]));
        let unique = Triangles::new(names, |[instance, triangle]| corners(scene, instance, triangle));
        let bounds = shared.iter().map(|item| item.0).chain(unique.bounds).reduce(Aabb::union);
        let (instance_bvh, shared) = Bvh::new(shared, 1, |items| {
            let (instance, placed) = (items[0].1, &scene.instances[items[0].1 as usize]);
            Shared { mesh_from_world: placed.world_from_mesh.inverse(), instance, mesh: placed.mesh }
        });
        Self { scene, unique, shared_meshes, instance_bvh, shared, bounds }
    }

    /// Calls `visit` for each triangle that the ray meets before `reach`, in no order. `visit` may shorten the reach.
    #[inline(always)]
    pub fn along(
        &self,
        ray: &Ray,
        mut reach: f32,
        mut visit: impl FnMut(Hit, &mut f32) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.unique.along(ray, &mut reach, &mut visit)?;
        self.instance_bvh.along(ray, &mut reach, |leaf, reach| {
            let Shared { ref mesh_from_world, instance, mesh } = self.shared[leaf];
            let ray = Ray {
                origin: mesh_from_world.transform_point3a(ray.origin),
                direction: mesh_from_world.transform_vector3a(ray.direction),
            };
            self.shared_meshes[mesh as usize]
                .along(&ray, reach, &mut |hit, reach| visit(Hit { instance, ..hit }, reach))
        })
    }

    /// A point on any triangle within `bounds`, if there is one.
    pub fn any_within(&self, bounds: &Aabb) -> Option<Hit> {
        let test = |instance: u32, triangle: u32| {
            let barycentric = middle_of_clipped(corners(self.scene, instance, triangle), bounds)?;
            Some(Hit { distance: 0.0, instance, triangle, barycentric })
        };
        self.unique.find_within(bounds, test).or_else(|| {
            self.instance_bvh.find_within(bounds, |leaf| {
                let Shared { ref mesh_from_world, instance, mesh } = self.shared[leaf];
                let in_mesh = bounds.transformed(mesh_from_world);
                self.shared_meshes[mesh as usize].find_within(&in_mesh, |_, triangle| test(instance, triangle))
            })
        })
    }
}

/// In world space.
pub fn corners(scene: &Scene, instance: u32, triangle: u32) -> [Vec3A; 3] {
    let instance = &scene.instances[instance as usize];
    scene.meshes[instance.mesh as usize].corners(triangle).map(|it| instance.world_from_mesh.transform_point3a(it))
}

impl Triangles {
    fn new(names: impl Iterator<Item = [u32; 2]>, corners_of: impl Fn([u32; 2]) -> [Vec3A; 3]) -> Self {
        let has_area = |[a, b, c]: [Vec3A; 3]| (b - a).cross(c - a).abs().element_sum().is_normal();
        let item = |name| Some(corners_of(name)).filter(|&it| has_area(it)).map(|it| (Aabb::around(it), name));
        let items: Vec<_> = names.filter_map(item).collect();
        let bounds = items.iter().map(|item| item.0).reduce(Aabb::union);
        let (bvh, quads) = Bvh::new(items, 4, |items| {
            let mut quad = Quad { names: [items[0].1; 4], ..Quad::default() };
            for (lane, &(_, name)) in items.iter().enumerate() {
                let [a, b, c] = corners_of(name);
                quad.names[lane] = name;
                for axis in 0..3 {
                    quad.corner[axis][lane] = a[axis];
                    quad.edges[0][axis][lane] = b[axis] - a[axis];
                    quad.edges[1][axis][lane] = c[axis] - a[axis];
                }
            }
            quad
        });
        Self { bvh, quads, bounds }
    }

    /// Tests four triangles at once, by Möller and Trumbore 1997, "Fast, Minimum Storage Ray/Triangle Intersection".
    #[inline(always)]
    fn along(
        &self,
        ray: &Ray,
        reach: &mut f32,
        visit: &mut impl FnMut(Hit, &mut f32) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        type Vectors = [Vec4; 3];
        let dot = |a: &Vectors, b: &Vectors| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
        let cross = |a: &Vectors, b: &Vectors| {
            [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
        };
        self.bvh.along(ray, reach, |leaf, reach| {
            let Quad { corner, edges: [first, second], names } = &self.quads[leaf];
            let direction = ray.direction.to_array().map(Vec4::splat);
            let offset = [ray.origin.x - corner[0], ray.origin.y - corner[1], ray.origin.z - corner[2]];
            let (p, q) = (cross(&direction, second), cross(&offset, first));
            let inverse = dot(first, &p).recip();
            let (u, v, t) = (dot(&offset, &p) * inverse, dot(&direction, &q) * inverse, dot(second, &q) * inverse);
            let inside = u.min(v).cmpge(Vec4::splat(-OVERLAP)) & (u + v).cmple(Vec4::splat(1.0 + OVERLAP));
            let mut lanes = (inside & t.cmpgt(Vec4::ZERO) & t.cmplt(Vec4::splat(*reach))).bitmask();
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize & 3;
                lanes &= lanes - 1;
                let ([instance, triangle], distance) = (names[lane], t.to_array()[lane]);
                if distance < *reach {
                    let barycentric = Vec2::new(u.to_array()[lane], v.to_array()[lane]);
                    visit(Hit { distance, instance, triangle, barycentric }, reach)?;
                }
            }
            ControlFlow::Continue(())
        })
    }

    fn find_within(&self, bounds: &Aabb, test: impl Fn(u32, u32) -> Option<Hit>) -> Option<Hit> {
        self.bvh.find_within(bounds, |leaf| self.quads[leaf].names.iter().find_map(|name| test(name[0], name[1])))
    }
}

/// The barycentric coordinates of the middle of a triangle's part within `bounds` (Sutherland and Hodgman 1974).
fn middle_of_clipped(corners: [Vec3A; 3], bounds: &Aabb) -> Option<Vec2> {
    let own = Aabb::around(corners);
    if (own.min.cmpgt(bounds.max) | own.max.cmplt(bounds.min)).any() {
        return None;
    }
    let mut polygon = vec![(corners[0], Vec2::ZERO), (corners[1], Vec2::X), (corners[2], Vec2::Y)];
    for (axis, sign, limit) in (0..3).flat_map(|axis| [(axis, 1.0, bounds.min[axis]), (axis, -1.0, bounds.max[axis])]) {
        let mut clipped = Vec::with_capacity(polygon.len() + 1);
        for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let [from_height, to_height] = [from, to].map(|corner| sign * (corner.0[axis] - limit));
            clipped.extend((from_height >= 0.0).then_some(*from));
            if (from_height >= 0.0) != (to_height >= 0.0) {
                let share = from_height / (from_height - to_height);
                clipped.push((from.0.lerp(to.0, share), from.1.lerp(to.1, share)));
            }
        }
        polygon = clipped;
    }
    (!polygon.is_empty()).then(|| polygon.iter().map(|corner| corner.1).sum::<Vec2>() / polygon.len() as f32)
}
