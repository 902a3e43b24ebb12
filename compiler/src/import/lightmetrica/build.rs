//! Puts what each node holds into the scene, reading each asset once.

use super::area::{self, Triangle};
use super::assets::Assets;
use super::light::{self, Emitter};
use super::tree::Placed;
use super::yaml::Value;
use super::{WORLD_FROM_SCENE, bsdf, mesh, sensor};
use crate::diagnostic::Origin;
use crate::diagnostic::codes::scene::{MISSING_KEY, WRONG_TYPE};
use crate::import::foreign::{look_along, shadow_side};
use crate::scene::{
    Camera, Cube, CubeSource, Environment, Geometry, GeometrySource, Light, LightShape, Material, Mesh, Node, Part,
    Projection, Scene,
};
use glam::{Affine3A, Vec3};
use std::collections::HashMap;
use std::f32::consts::PI;

/// The spots that a scene's area lights share, and the most that one of them gets.
const SPOTS_IN_ALL: usize = 16;
const SPOTS_EACH: usize = 8;
/// The format has no clip planes.
const NEAR: f32 = 0.01;

/// Assets of one interface by id, with `None` for those whose fault has been reported.
struct Cache<'a, T>(HashMap<&'a str, Option<T>>);

impl<T> Default for Cache<'_, T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<'a, T: Clone> Cache<'a, T> {
    fn get(
        &mut self,
        assets: &mut Assets<'a>,
        reference: Value<'a>,
        read: impl FnOnce(&mut Assets<'a>, Value<'a>) -> Option<T>,
    ) -> Option<T> {
        self.0.entry(reference.text(assets.diagnostics)?).or_insert_with(|| read(assets, reference)).clone()
    }
}

/// A mesh's origin, its geometry and its area.
type Shape = (Origin, Geometry, f32);

struct AreaLight {
    origin: Origin,
    mesh: usize,
    world: Affine3A,
    radiance: Vec3,
}

#[derive(Default)]
pub struct Builder<'a> {
    scene: Scene,
    shapes: Vec<Shape>,
    area_lights: Vec<AreaLight>,
    meshes: Cache<'a, usize>,
    bsdfs: Cache<'a, Material>,
    lights: Cache<'a, (Origin, Emitter)>,
    sensors: Cache<'a, (Projection, f32)>,
    /// The index of each material, by the BSDF's id and the bits of the emission.
    materials: HashMap<(Box<str>, [u32; 3]), usize>,
    /// The area of all surfaces. `reflecting_area` is the same, weighted by albedo.
    area: f32,
    reflecting_area: Vec3,
}

impl<'a> Builder<'a> {
    pub fn add(&mut self, assets: &mut Assets<'a>, placed: &Placed<'a>) {
        let [mesh, bsdf, light, sensor] = ["mesh", "bsdf", "light", "sensor"].map(|key| placed.node.get(key));
        if let (Some(_), Some(sensor)) = (light, sensor) {
            sensor.report(WRONG_TYPE, "a node cannot be both a light and a sensor", assets.diagnostics);
        }
        let read_mesh = |assets: &mut Assets<'a>, reference| {
            let (origin, geometry) = mesh::read(assets, reference)?;
            let area = area::total_area(&triangles(&geometry, Affine3A::IDENTITY));
            self.shapes.push((origin, geometry, area));
            Some(self.shapes.len() - 1)
        };
        let shape = mesh.and_then(|reference| self.meshes.get(assets, reference, read_mesh));
        let material = bsdf.and_then(|reference| self.bsdfs.get(assets, reference, bsdf::read));
        let mut emission = Vec3::ZERO;
        match light.and_then(|reference| self.lights.get(assets, reference, light::read)) {
            Some((origin, Emitter::Area { radiance })) => {
                if mesh.is_none() {
                    placed.node.report(MISSING_KEY, "an area light needs a `mesh` on its node", assets.diagnostics);
                }
                self.area_lights.extend(shape.map(|mesh| AreaLight { origin, mesh, world: placed.world, radiance }));
                emission = radiance;
            }
            Some((origin, emitter)) => self.add_emitter(assets, origin, emitter, placed.world),
            None => {}
        }
        if let Some(shape) = shape {
            let material = material.unwrap_or_else(|| bsdf::null(Origin::new("", placed.node.place())));
            self.add_surface(placed, shape, material, emission);
        }
        if let Some((projection, aspect)) =
            sensor.and_then(|reference| self.sensors.get(assets, reference, sensor::read))
        {
            let origin = placed.origin.clone();
            self.add_root(Node { camera: Some(self.scene.cameras.len()), ..node_at(placed) });
            self.scene.cameras.push(Camera { origin, projection, aspect: Some(aspect), near: NEAR, far: None });
        }
    }

    fn add_root(&mut self, node: Node) {
        self.scene.roots.push(self.scene.nodes.len());
        self.scene.nodes.push(node);
    }

    fn add_surface(&mut self, placed: &Placed, mesh: usize, material: Material, emission: Vec3) {
        let area = self.shapes[mesh].2 * placed.world.matrix3.determinant().abs().powf(2.0 / 3.0);
        // An image is taken to be mid-grey.
        let map_share = if material.maps.iter().any(Option::is_some) { 0.5 } else { 1.0 };
        self.area += area;
        self.reflecting_area += area * map_share * material.albedo.truncate();

        let key = (material.origin.name.clone(), emission.to_array().map(f32::to_bits));
        let material = *self.materials.entry(key).or_insert_with(|| {
            // Only the front of an area light glows, and spots give its light.
            let only_glows = emission != Vec3::ZERO;
            self.scene.materials.push(Material { emission, two_sided: !only_glows, only_glows, ..material });
            self.scene.materials.len() - 1
        });
        self.add_root(Node { parts: vec![Part { mesh, material }], ..node_at(placed) });
    }

    fn add_emitter(&mut self, assets: &mut Assets, origin: Origin, emitter: Emitter, world: Affine3A) {
        match emitter {
            Emitter::Point { intensity, position } => {
                let shape = LightShape::Local { radius: 0.0, limit: None, cone: None, falls_off: true };
                self.add_light(origin, intensity, shape, world.transform_point3(position), Vec3::NEG_Z);
            }
            Emitter::Directional { irradiance, direction } => {
                let direction = world.transform_vector3(direction).normalize_or(Vec3::NEG_Z);
                self.add_light(origin, irradiance, LightShape::Sun { angle: 0.0 }, Vec3::ZERO, direction);
            }
            Emitter::Environment(radiance) if self.scene.environments.is_empty() => {
                assets.caveats.unless_baked(origin.place.clone(), "an environment light casts no shadows");
                self.add_root(Node { rotation: WORLD_FROM_SCENE, environment: Some(0), ..Node::new(origin.clone()) });
                let radiance = CubeSource::Decoded { radiance: Cube::clone(&radiance), prefiltered: None };
                self.scene.environments.push(Environment { origin, radiance, intensity: 1.0 });
            }
            _ => assets.caveats.ignored(origin.place.clone(), "only the first environment light is used"),
        }
    }

    fn add_light(&mut self, origin: Origin, color: Vec3, shape: LightShape, translation: Vec3, direction: Vec3) {
        let rotation = look_along(direction, direction.any_orthogonal_vector()).unwrap_or_default();
        self.add_root(Node {
            translation,
            rotation,
            light: Some(self.scene.lights.len()),
            ..Node::new(origin.clone())
        });
        self.scene.lights.push(Light { origin, color, shape, shadow: 0 });
    }

    /// `bounces` is whether the renderer follows light from one surface to another.
    pub fn finish(mut self, assets: &mut Assets, origin: Origin, bounces: bool) -> Scene {
        let spots = (SPOTS_IN_ALL / self.area_lights.len().max(1)).clamp(1, SPOTS_EACH);
        for AreaLight { origin, mesh, world, radiance } in std::mem::take(&mut self.area_lights) {
            let message = "an area light glows, and lights the scene through a few spot lights of the same power";
            assets.caveats.approximated(origin.place.clone(), message);
            for patch in area::patches(triangles(&self.shapes[mesh].1, world), spots) {
                self.add_light(origin.clone(), radiance * patch.area, patch.shape(), patch.position, patch.normal);
            }
        }
        let shadow = shadow_side(6 * self.scene.lights.len());
        for light in &mut self.scene.lights {
            light.shadow = shadow;
        }
        if let Some(light) = self.scene.lights.first() {
            if shadow == 0 {
                assets
                    .caveats
                    .unless_baked(light.origin.place.clone(), "there are too many lights for them to cast shadows");
            }
            if bounces {
                let message = "light that bounces between surfaces is drawn as an even ambient light";
                assets.caveats.unless_baked(origin.place.clone(), message);
                self.scene.ambient = self.bounced_radiance();
            }
        }
        let mesh = |(origin, geometry, _)| Mesh { origin, geometry: GeometrySource::Decoded(Box::new(geometry)) };
        Scene { origin, meshes: self.shapes.into_iter().map(mesh).collect(), ..self.scene }
    }

    /// One bounce of all the lights' flux, spread evenly: the ambient term of Cohen et al. 1988, "A Progressive
    /// Refinement Approach to Fast Radiosity Image Generation". What an open scene loses offsets the later bounces.
    fn bounced_radiance(&self) -> Vec3 {
        let flux = |light: &Light| match light.shape {
            // A convex body's mean shadow is a quarter of its surface.
            LightShape::Sun { .. } => light.color * self.area / 4.0,
            LightShape::Local { cone: Some(_), .. } => light.color * PI,
            LightShape::Local { .. } => light.color * 4.0 * PI,
        };
        let irradiance = self.scene.lights.iter().map(flux).sum::<Vec3>() / self.area;
        Some(irradiance * self.reflecting_area / self.area / PI)
            .filter(|radiance| radiance.is_finite())
            .unwrap_or_default()
    }
}

fn node_at(placed: &Placed) -> Node {
    Node { matrix: Some(Box::new(placed.world)), ..Node::new(placed.origin.clone()) }
}

/// The triangles of an unwelded mesh in the world, still counter-clockwise from the front.
fn triangles(geometry: &Geometry, world: Affine3A) -> Vec<Triangle> {
    let order = if world.matrix3.determinant() < 0.0 { [0, 2, 1] } else { [0, 1, 2] };
    let place = |corners: &[[f32; 3]]| order.map(|i| world.transform_point3(corners[i].into()));
    geometry.positions.chunks_exact(3).map(place).collect()
}
