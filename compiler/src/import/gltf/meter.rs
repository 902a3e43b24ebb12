//! A light meter for a model's own lights, which dims them if they would burn it out and says if they leave it dark.
//!
//! It judges by the box around each primitive, so that no vertex has to be read. A box does not say which way its
//! surfaces face, so each is taken to face every light.

use super::{Importer, accessor};
use crate::diagnostic::codes;
use crate::import::model;
use crate::scene::{LightShape, Material, Part, Shading};
use glam::{Affine3A, Vec3};
use gltf::json::Value;
use gltf::json::accessor::Type;
use s72_pak::{Bounds, Material as Slot};
use serde::Deserialize;
use std::collections::HashMap;
use std::f32::consts::PI;

/// Files that were lit by eye may pass white by this factor, and are left as they are.
const TOLERATED: f32 = 2.0;
/// What is nearer to a light than this many metres, such as its own lampshade, is meant to glare.
const NEAREST: f32 = 1.0;
/// The irradiance under which a white surface is dark: a twentieth of what makes it white.
const DARK: f32 = PI / 20.0;
/// The most boxes, and the most lights, that are read. They are spread evenly over all of them.
const MAX_BOXES: usize = 4096;
const MAX_PROBES: usize = 256;

/// One instance of a primitive that light falls on.
struct Subject {
    /// A box around the instance, in world space.
    bounds: Bounds,
    /// The most of its light that it can give back, leaving highlights aside.
    albedo: f32,
    /// Whether it shows only an environment and a few glints.
    is_mirror: bool,
    glows: bool,
}

/// One instance of a light.
struct Lamp {
    light: usize,
    strength: f32,
    shape: LightShape,
    position: Vec3,
    axis: Vec3,
}

impl Lamp {
    /// On a surface at `point` that faces it, but is taken to be no nearer than `nearest`.
    fn irradiance(&self, point: Vec3, nearest: f32) -> f32 {
        let LightShape::Local { limit, cone, .. } = self.shape else { return self.strength };
        let offset = point - self.position;
        if cone.is_some_and(|cone| offset.dot(self.axis) < offset.length() * cone.outer.cos()) {
            return 0.0;
        }
        let reach = limit.map_or(1.0, |limit| (1.0 - (offset.length() / limit).powi(4)).max(0.0));
        self.strength * reach / offset.length_squared().max(nearest * nearest)
    }

    /// Where it may be brightest on a box: at the nearest point, or for a spot where its axis comes to the box.
    fn hot_spots(&self, bounds: &Bounds) -> [Vec3; 3] {
        let (min, max) = (Vec3::from(bounds.min), Vec3::from(bounds.max));
        let [to_min, to_max] = [min, max].map(|corner| (corner - self.position) / self.axis);
        let (entry, exit) = (to_min.min(to_max).max_element(), to_min.max(to_max).min_element());
        let hit = Some(if entry > 0.0 { entry } else { exit }).filter(|hit| hit.is_finite()).unwrap_or(0.0);
        let nearest = self.position.clamp(min, max);
        // From inside a box, such as a room's, that is on the nearest of its faces.
        let face = |axis: usize, side: Vec3| Vec3::select(Vec3::AXES[axis].cmpeq(Vec3::ONE), side, nearest);
        let faces = (0..3).flat_map(|axis| [face(axis, min), face(axis, max)]);
        let on_face = faces.min_by(|a, b| a.distance(self.position).total_cmp(&b.distance(self.position)));
        [on_face.unwrap_or(nearest), (self.position + self.axis * hit).clamp(min, max), face(1, min)]
    }
}

impl Importer<'_, '_> {
    /// `pose` covers every node of the scene, which has its environment if it is to have one.
    pub(super) fn meter(&mut self, pose: &[Option<Affine3A>]) {
        let lamp = |(node, world): (usize, &Option<Affine3A>)| {
            let (light, world) = (self.scene.nodes[node].light?, (*world)?);
            let (color, shape) = (self.scene.lights[light].color, self.scene.lights[light].shape);
            let axis = -Vec3::from(world.matrix3.z_axis).normalize_or_zero();
            Some(Lamp { light, strength: color.max_element(), shape, position: world.translation.into(), axis })
        };
        let lamps: Vec<Lamp> = pose.iter().enumerate().filter_map(lamp).collect();
        if lamps.is_empty() || self.import.diagnostics.has_errors() {
            return;
        }
        let subjects = self.subjects(pose);
        let whole = subjects.iter().fold(Bounds::EMPTY, |whole, subject| whole.union(subject.bounds));
        let nearest = whole.half_size().length().min(NEAREST);

        let brightest = brightest(&subjects, &lamps, nearest);
        let stops = if brightest.is_finite() && brightest > TOLERATED { brightest.log2().ceil() } else { 0.0 };
        if stops > 0.0 {
            model::dim_lights(&mut self.scene, stops, lamps[0].light, self.import.diagnostics);
        }
        let has_environment = self.import.choices.environment.is_some() || !self.scene.environments.is_empty();
        if !has_environment && is_mostly_dark(&subjects, &lamps, DARK * stops.exp2()) {
            let message = "the file's own lights leave most of the model dark";
            (self.import.diagnostics.report(codes::model::DARK, message))
                .about(&self.scene.lights[lamps[0].light].origin)
                .help("add a sky with `--environment default`, or with `--environment FILE` for a panorama");
        }
    }

    fn subjects(&mut self, pose: &[Option<Affine3A>]) -> Vec<Subject> {
        let placed = (0..pose.len()).filter(|&node| pose[node].is_some());
        let parts = placed.flat_map(|node| self.scene.nodes[node].parts.iter().map(move |&part| (node, part)));
        let parts: Vec<(usize, Part)> =
            parts.filter(|(_, part)| self.scene.materials[part.material].shading != Shading::UNLIT).collect();
        let mut boxes = HashMap::new();
        let subject = |&(node, part): &(usize, Part)| {
            let bounds = (*boxes.entry(part.mesh).or_insert_with(|| self.primitive_bounds(part.mesh)))?;
            let bounds = bounds.transformed(&pose[node]?);
            let is_usable = !bounds.is_empty() && bounds.half_size().is_finite() && bounds.center().is_finite();
            is_usable.then(|| Subject::new(bounds, &self.scene.materials[part.material]))
        };
        spread(&parts, MAX_BOXES).filter_map(subject).collect()
    }

    /// Bounds a primitive by the `min` and `max` of its positions, or by the positions if those are left out.
    fn primitive_bounds(&mut self, mesh: usize) -> Option<Bounds> {
        let index = *self.converted.positions.get(&mesh)?;
        let accessor = self.root.get(index)?;
        let component = self.known(accessor.component_type, &self.top(), "componentType")?.0;
        let largest = accessor::largest(component).filter(|_| accessor.normalized).unwrap_or(1.0);
        let corner =
            |corner: &Option<Value>| Some(Vec3::from(<[f32; 3]>::deserialize(corner.as_ref()?).ok()?) / largest);
        if let Some(corners) = corner(&accessor.min).zip(corner(&accessor.max)) {
            return Some(Bounds::around(<[Vec3; 2]>::from(corners)));
        }
        let positions = self.accessor(index, &self.top(), &[Type::Vec3])?;
        Some(Bounds::around(self.floats(&positions)?.as_chunks().0.iter().copied().map(Vec3::from_array)))
    }
}

impl Subject {
    fn new(bounds: Bounds, material: &Material) -> Self {
        let is_metal = material.metalness > 0.9 && material.maps[Slot::METALNESS_MAP].is_none();
        let is_smooth = material.roughness < 0.25;
        // All of a metal's light is highlight, of which the roughest gives back about half. A texture is not read
        // here, and counts as half too.
        let share = if is_metal || material.maps[Slot::ALBEDO_MAP].is_some() { 0.5 } else { 1.0 };
        let albedo = material.albedo.truncate().max_element() * share;
        Self {
            bounds,
            albedo: albedo + material.reflectance.max_element(),
            is_mirror: is_metal && is_smooth,
            glows: material.emission.max_element() * PI > DARK && material.maps[Slot::EMISSION_MAP].is_none(),
        }
    }
}

fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(most).max(1))
}

/// The greatest radiance, under all the lamps, of the points where each one alone is brightest.
fn brightest(subjects: &[Subject], lamps: &[Lamp], nearest: f32) -> f32 {
    let probe = |lamp: &Lamp| {
        let points = subjects.iter().flat_map(|subject| lamp.hot_spots(&subject.bounds).map(|at| (subject.albedo, at)));
        let readings = points.map(|(albedo, point)| (albedo * lamp.irradiance(point, nearest), albedo, point));
        let (_, albedo, point) = readings.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(albedo / PI * lamps.iter().map(|lamp| lamp.irradiance(point, nearest)).sum::<f32>())
    };
    spread(lamps, MAX_PROBES).filter_map(probe).fold(0.0, f32::max)
}

/// Whether more than half of the boxes' area gets less than `least` irradiance.
fn is_mostly_dark(subjects: &[Subject], lamps: &[Lamp], least: f32) -> bool {
    /// Points along each side of a face.
    const GRID: usize = 4;
    let (mut dark, mut all) = (0.0, 0.0);
    for subject in spread(subjects, MAX_PROBES) {
        let (min, size) = (Vec3::from(subject.bounds.min), 2.0 * subject.bounds.half_size());
        for (axis, side) in (0..3).flat_map(|axis| [(axis, 0.0), (axis, 1.0)]) {
            let [normal, u, v] = [0, 1, 2].map(|offset| Vec3::AXES[(axis + offset) % 3] * size);
            let area = u.length() * v.length();
            for cell in 0..GRID * GRID {
                let [s, t] = [cell % GRID, cell / GRID].map(|step| (step as f32 + 0.5) / GRID as f32);
                let point = min + normal * side + u * s + v * t;
                let is_lit = || lamps.iter().map(|lamp| lamp.irradiance(point, 1e-6)).sum::<f32>() >= least;
                dark += if subject.glows || !subject.is_mirror && is_lit() { 0.0 } else { area };
                all += area;
            }
        }
    }
    dark > 0.5 * all
}
