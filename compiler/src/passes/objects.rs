//! The records of cameras, lights, environments and the scene itself.

use super::assets::Assets;
use super::flatten::Instance;
use super::materials::flag;
use crate::diagnostic::{Diagnostics, codes};
use crate::scene::{self, LightShape, Scene};
use crate::spatial::sweep::time_span;
use glam::Vec2;
use s72_pak::{Camera, Environment, Light, LightKind, NONE, Placement, Projection, Run, Tables, Transform};
use std::collections::HashMap;
use std::f32::consts::PI;

/// Stores each object's name once, however many instances it has.
#[derive(Default)]
struct Names(HashMap<u32, Run>);

impl Names {
    fn of(&mut self, instance: &Instance, name: &str, tables: &mut Tables) -> Run {
        *self.0.entry(instance.index).or_insert_with(|| tables.add_name(name))
    }
}

pub fn add_cameras(scene: &Scene, instances: &[Instance], tables: &mut Tables) {
    let mut names = Names::default();
    for instance in instances {
        let camera = &scene.cameras[instance.index as usize];
        let (projection, half_height, shift) = match camera.projection {
            scene::Projection::Perspective { vfov } => (Projection::PERSPECTIVE, (vfov / 2.0).tan(), Vec2::ZERO),
            scene::Projection::Orthographic { half_height, center } => (Projection::ORTHOGRAPHIC, half_height, center),
        };
        let name = names.of(instance, &camera.origin.name, tables);
        tables.cameras.push(Camera {
            name,
            placement: instance.placement,
            projection,
            aspect: camera.aspect.unwrap_or(0.0),
            half_height,
            shift: shift.into(),
            near: camera.near,
            far: camera.far.unwrap_or(0.0),
        });
    }
}

pub fn add_environments(
    scene: &Scene,
    instances: &[Instance],
    assets: &Assets,
    tables: &mut Tables,
    diagnostics: &mut Diagnostics,
) {
    let source = |instance: &Instance| &scene.environments[instance.index as usize];
    if let [first, second, ..] = instances {
        let message = format!("the scene has {} environment instances, and only the first is used", instances.len());
        diagnostics
            .report(codes::build::SEVERAL_ENVIRONMENTS, message)
            .about(&source(second).origin)
            .help(format!("keep one node with an environment; the one in use is {:?}", source(first).origin.name));
    }
    let mut names = Names::default();
    for instance in instances {
        let Some(baked) = assets.environments[instance.index as usize] else { continue };
        let name = names.of(instance, &source(instance).origin.name, tables);
        let scale = baked.scale * source(instance).intensity;
        tables.environments.push(Environment { name, placement: instance.placement, scale, ..baked });
    }
}

/// Adds the lights in order, or a white sky of a sun if nothing else would light the scene.
pub fn add_lights(scene: &Scene, instances: &[Instance], tables: &mut Tables) {
    let mut names = Names::default();
    for instance in instances {
        let light = &scene.lights[instance.index as usize];
        let name = names.of(instance, &light.origin.name, tables);
        tables.lights.push(Light {
            name,
            placement: instance.placement,
            color: light.color.into(),
            ..shaped(light.shape)
        });
    }
    if instances.is_empty() && tables.environments.is_empty() && scene.ambient == glam::Vec3::ZERO {
        let placement = Placement { node: NONE, transform: Transform::IDENTITY };
        let sun = shaped(LightShape::Sun { angle: PI });
        tables.lights.push(Light { flags: Light::IMPLICIT, placement, color: [1.0; 3], ..sun });
    }
}

fn shaped(shape: LightShape) -> Light {
    let plain = Light { shadow: NONE, ..Light::default() };
    match shape {
        LightShape::Sun { angle } => Light { kind: LightKind::SUN, radius: angle / 2.0, ..plain },
        LightShape::Local { radius, limit, cone, falls_off } => Light {
            kind: if cone.is_some() { LightKind::SPOT } else { LightKind::SPHERE },
            flags: flag(!falls_off, Light::NO_FALLOFF) | flag(cone.is_some_and(|cone| cone.smooth), Light::SMOOTH_CONE),
            radius,
            // In the pak, 0 stands for no limit.
            limit: limit.map_or(0.0, |limit| limit.max(f32::MIN_POSITIVE)),
            inner_angle: cone.map_or(0.0, |cone| cone.inner),
            outer_angle: cone.map_or(0.0, |cone| cone.outer),
            ..plain
        },
    }
}

pub fn describe_scene(scene: &Scene, tables: &mut Tables) {
    let shape_times = tables.meshes.iter().map(|mesh| &tables.floats[mesh.shape_times.range()]);
    let keyed = time_span(scene.drivers.iter().map(|driver| &driver.times[..]).chain(shape_times));
    tables.scene.time_range = scene.time_range.or(keyed).unwrap_or_default();
    tables.scene.name = tables.add_name(&scene.origin.name);
    tables.scene.background = scene.background.into();
    tables.scene.ambient = scene.ambient.into();
}
