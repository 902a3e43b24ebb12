//! What the glTF and bim importers share: both hold y-up models whose lights, if any, are in photometric units.

use super::{Import, json};
use crate::diagnostic::{Diagnostics, Origin, Place, Spot, codes, did_you_mean};
use crate::scene::{Cube, CubeSource, Environment, Glass, Light, LightShape, Node, Scene, Shading};
use glam::{Affine3A, Mat3A, Vec3, Vec3A};
use s72_pak::Bounds;
use std::f32::consts::PI;

/// A quarter turn about x, written out so that it is exact.
pub const Z_UP_FROM_Y_UP: Affine3A = Affine3A::from_cols(Vec3A::X, Vec3A::Z, Vec3A::NEG_Y, Vec3A::ZERO);

/// How much of clear glass is drawn, so that its shape and highlights still show.
pub const GLASS_ALPHA: f32 = Glass::CLEAR_ALPHA;

/// The share of light that a dielectric reflects at normal incidence.
pub fn reflectance(index_of_refraction: f32) -> f32 {
    ((index_of_refraction - 1.0) / (index_of_refraction + 1.0)).powi(2)
}

/// The first character of the value of each property called `key`, at any depth of a JSON object, even a broken one.
pub fn value_starts<'a>(text: &'a str, key: &'a str) -> impl Iterator<Item = char> + 'a {
    let text = if text.trim_start().starts_with(['{', '/']) { text } else { "" };
    text.match_indices(key).filter(|&(at, _)| text[..at].ends_with('"')).filter_map(move |(at, _)| {
        text[at + key.len()..].strip_prefix('"')?.trim_start().strip_prefix(':')?.trim_start().chars().next()
    })
}

pub fn parse_json(import: &mut Import, text: &str) -> Option<serde_json::Value> {
    let text = json::clean(text, import.file, import.diagnostics)?;
    let place = Place::new(import.file, Spot::WholeFile);
    let report =
        |error: serde_json::Error| _ = import.diagnostics.report(codes::file::SYNTAX, error.to_string()).at(place);
    serde_json::from_str(&text).map_err(report).ok()
}

/// Reports that `--scenario` names none of `known`.
pub fn report_unknown_scenario(import: &mut Import, wanted: &str, known: &[&str], place: Place) {
    let help = did_you_mean(wanted, known.iter().copied()).unwrap_or_else(|| format!("it has {known:?}"));
    let message = format!("the file has no scenario or scene called {wanted:?}");
    import.diagnostics.report(codes::model::UNKNOWN_SCENARIO, message).at(place).help(help);
}

/// Appends `item` and returns its index.
pub fn append<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}

/// Adds a root that stands `children`, which are y-up, upright.
pub fn add_y_up_root(scene: &mut Scene, children: Vec<usize>) {
    let root = Node { matrix: Some(Box::new(Z_UP_FROM_Y_UP)), children, ..Node::new(scene.origin.clone()) };
    scene.roots.push(append(&mut scene.nodes, root));
}

/// Adds an environment on a root of its own.
pub fn add_environment(scene: &mut Scene, environment: Environment, y_up_from_cube: Mat3A) {
    let matrix = Z_UP_FROM_Y_UP * Affine3A::from_mat3(y_up_from_cube.into());
    let node = Node { matrix: Some(Box::new(matrix)), ..Node::new(environment.origin.clone()) };
    let environment = Some(append(&mut scene.environments, environment));
    scene.roots.push(append(&mut scene.nodes, Node { environment, ..node }));
}

/// Lights a model that brings no light of its own with a soft grey sky, which metals need in order to show at all.
pub fn add_neutral_sky(scene: &mut Scene) {
    if scene.materials.iter().any(|material| material.shading != Shading::UNLIT) {
        add_grey_sky(scene);
    }
}

pub fn add_grey_sky(scene: &mut Scene) {
    let key_light = Vec3::new(0.5, 0.75, 0.45).normalize();
    let radiance = Cube::from_fn(64, |direction| {
        let above_horizon = 0.5 + 0.5 * (4.0 * direction.y).tanh();
        Vec3::splat(0.1 + 0.55 * above_horizon + 6.0 * (20.0 * (direction.dot(key_light) - 1.0)).exp())
    });
    let origin = Origin::new("neutral sky", scene.origin.place.clone());
    let radiance = CubeSource::Decoded { radiance, prefiltered: None };
    add_environment(scene, Environment { origin, radiance, intensity: 1.0 }, Mat3A::IDENTITY);
}

/// Dims all lights by whole stops if they would burn out a model within `bounds`, as a camera's meter would.
///
/// One lux is an irradiance of 1, which suits files lit by eye. Those lit in real units are thousands of times brighter.
/// `placed` holds the index and position of each light's instances, in the space of `bounds`.
pub fn meter_lights(scene: &mut Scene, placed: &[(usize, Vec3)], bounds: Bounds, diagnostics: &mut Diagnostics) {
    /// A white surface that faces this much light is just white.
    const FULL_WHITE: f32 = PI;
    const TOLERATED_STOPS: f32 = 3.0;

    if bounds.is_empty() {
        return;
    }
    let irradiance = |&(light, position): &(usize, Vec3)| typical_irradiance(&scene.lights[light], position, bounds);
    let excess = (placed.iter().map(irradiance).sum::<f32>() / FULL_WHITE).log2();
    if excess.is_finite() && excess > TOLERATED_STOPS {
        dim_lights(scene, excess.floor(), placed[0].0, diagnostics);
    }
}

/// The warning points at the light of index `first`.
pub fn dim_lights(scene: &mut Scene, stops: f32, first: usize, diagnostics: &mut Diagnostics) {
    scene.lights.iter_mut().for_each(|light| light.color /= stops.exp2());
    diagnostics
        .report(codes::model::DIMMED, format!("the lights would burn the picture out, and are dimmed by {stops} stops"))
        .about(&scene.lights[first].origin)
        .help(format!("play with `--exposure {stops}` to see them at full strength"));
}

/// What a light gives the model as a whole. One that is inside it counts as if it were on its bounding sphere.
fn typical_irradiance(light: &Light, position: Vec3, bounds: Bounds) -> f32 {
    let strength = light.color.element_sum() / 3.0;
    let LightShape::Local { limit, cone, .. } = light.shape else { return strength };
    let distance = position.distance(bounds.center()).max(bounds.half_size().length());
    let reach = limit.map_or(1.0, |limit| (limit / distance).min(1.0).powi(4));
    let spread = cone.map_or(1.0, |cone| (1.0 - cone.outer.cos()).min(1.0));
    strength * reach * spread / (distance * distance)
}
