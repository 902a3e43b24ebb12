//! The YAML scenes of Hisanari Otsu's renderer Lightmetrica, version 2.
//!
//! It may use the shared files of `import` and the layers below, but no other importer.

mod area;
mod assets;
mod bsdf;
mod build;
mod light;
mod mesh;
mod sensor;
mod texture;
mod tree;
mod yaml;

use super::Import;
use crate::diagnostic::{Diagnostics, Origin, codes, did_you_mean};
use crate::import::caveats::Caveats;
use crate::scene::Scene;
use assets::Assets;
use glam::{Affine3A, Quat};
use std::f32::consts::FRAC_1_SQRT_2;
use tree::Placed;
use yaml::{Document, Value};

/// The rotation from y up to z up.
const WORLD_FROM_SCENE: Quat = Quat::from_xyzw(FRAC_1_SQRT_2, 0.0, 0.0, FRAC_1_SQRT_2);

/// Looks for the one key at the top of every scene.
pub fn recognizes(text: &str) -> bool {
    let is_top_key = |line: &str| {
        let rest = line.trim_start_matches([' ', '{', '"', '\'']).strip_prefix("lightmetrica");
        rest.is_some_and(|rest| rest.trim_start_matches([' ', '"', '\'']).starts_with(':'))
    };
    text.split(['\n', '\r']).any(is_top_key)
}

pub fn import(import: &mut Import, text: &str) -> Option<Scene> {
    let bakes_light = import.choices.bakes_light;
    let Import { file, sources, .. } = *import;
    let diagnostics = &mut *import.diagnostics;
    let document = Document::parse(file, text, diagnostics)?;
    let top = document.root().require("lightmetrica", diagnostics)?;
    top.with_keys(&["version", "assets", "scene", "accel", "renderer"], diagnostics)?;
    check_version(top, diagnostics);
    let scene = top.require("scene", diagnostics)?.with_keys(&["sensor", "nodes"], diagnostics)?;
    let roots = scene.require("nodes", diagnostics)?;
    let mut nodes = tree::flatten(roots, Affine3A::from_quat(WORLD_FROM_SCENE), document.size(), diagnostics)?;
    if let Some(sensor) = scene.get("sensor") {
        put_sensor_first(&mut nodes, sensor, diagnostics);
    }
    let bounces = renders_bounces(top, diagnostics);

    let mut assets = Assets { file, sources, diagnostics, caveats: Caveats::default(), by_id: Default::default() };
    if let Some(library) = top.get("assets") {
        assets.define(library);
    }
    let mut builder = build::Builder::default();
    for node in &nodes {
        builder.add(&mut assets, node);
    }
    let name = sources.path(file).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let place = top.get("renderer").unwrap_or(scene).place();
    let scene = builder.finish(&mut assets, Origin::new(name, place), bounces);
    assets.caveats.report_unless_baked(bakes_light, assets.diagnostics);
    Some(scene)
}

fn check_version(top: Value, diagnostics: &mut Diagnostics) {
    if let Some(version) = top.require("version", diagnostics)
        && let Some(text) = version.text(diagnostics).filter(|text| !matches!(*text, "1.0.0" | "1.1.0"))
    {
        version.report(codes::foreign::UNTESTED_VERSION, format!("version {text} is read as 1.1.0"), diagnostics);
    }
}

/// The first camera of a scene is the one that the player starts with.
fn put_sensor_first(nodes: &mut [Placed], reference: Value, diagnostics: &mut Diagnostics) {
    let Some(id) = reference.text(diagnostics) else { return };
    let has_sensor = |placed: &Placed| placed.node.get("sensor").is_some();
    match nodes.iter().position(|placed| &*placed.origin.name == id && has_sensor(placed)) {
        Some(index) => nodes[..=index].rotate_right(1),
        None => {
            let message = format!("no node with the id `{id}` has a sensor");
            reference.report(codes::scene::DANGLING_REFERENCE, message, diagnostics).help =
                did_you_mean(id, nodes.iter().filter(|placed| has_sensor(placed)).map(|placed| &*placed.origin.name));
        }
    }
}

/// A path of three vertices goes from a light to one surface and on to the sensor. A limit of -1 is none.
fn renders_bounces(top: Value, diagnostics: &mut Diagnostics) -> bool {
    let params = top.get("renderer").and_then(|renderer| renderer.get("params"));
    let limit = params.and_then(|params| params.number("max_num_vertices", Some(-1.0), diagnostics));
    !limit.is_some_and(|vertices| (0.0..=3.0).contains(&vertices))
}
