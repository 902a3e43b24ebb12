//! Scene'72, versions 2 and 1.
//!
//! An object with a fault still takes its place, with harmless values, so that one fault gives one error.
//!
//! It may use the shared files of `import` and the layers below, but no other importer.

mod catalog;
mod cursor;
mod document;
mod light;
mod material;
mod mesh;
mod node;
mod streams;
mod tape;
mod unused;
mod vertex_format;

use super::model::append;
use super::{Import, json};
use crate::diagnostic::{Place, Spot, codes};
use crate::scene::{Part, Scene};
use catalog::{Catalog, Type};
use cursor::Cursor;
use document::{Document, Element};
use rayon::prelude::*;
use tape::Pieces;
use unused::Usage;

pub fn recognizes(text: &str) -> bool {
    crate::json::starts_with_array(text)
}

pub fn import(import: &mut Import, text: &str) -> Option<Scene> {
    if let Some(tapes) = Pieces::of(text).parse() {
        let scene = read_tapes(import, &tapes);
        // They are several times the size of the text, so even freeing them takes a while.
        tapes.into_par_iter().for_each(drop);
        return scene;
    }
    let file = import.file;
    let strict = json::make_strict(text, file, import.diagnostics)?;
    // simd-json changes its input and keeps no positions.
    let mut bytes = strict.as_bytes().to_vec();
    let tape = match simd_json::to_tape(&mut bytes) {
        Ok(tape) => tape.0,
        Err(error) => {
            if json::check_syntax(&strict, file, import.diagnostics) {
                let place = json::place(file, crate::json::token_at(&strict, error.index()));
                let help = "numbers end at about 1.8e308, and an escaped surrogate needs its other half";
                import
                    .diagnostics
                    .report(codes::file::SYNTAX, "this number or string cannot be represented")
                    .at(place)
                    .help(help);
            }
            return None;
        }
    };
    read_tapes(import, &[tape])
}

/// Each tape is an array, and together they hold the file's elements.
fn read_tapes(import: &mut Import, tapes: &[Vec<simd_json::Node>]) -> Option<Scene> {
    let Import { file, sources, .. } = *import;
    let (document, elements) = (Document::new(file, sources), Element::all(tapes));
    let scene = match elements.first().and_then(|first| first.cursor(&document).as_str()) {
        Some(version @ ("s72-v1" | "s72-v2")) => {
            Some(read_scene(&document, &Catalog::new(version == "s72-v1", &document, &elements[1..])))
        }
        other => {
            let message = other.map_or("the array does not start with a version".into(), |version| {
                format!("unknown version \"{version}\"")
            });
            let place = Place::new(file, Spot::Pointer("/0".into()));
            import
                .diagnostics
                .report(codes::scene::HEADER, message)
                .at(place)
                .help("a Scene'72 file starts with [\"s72-v2\"");
            None
        }
    };
    import.diagnostics.merge(document.diagnostics.take());
    scene
}

fn read_scene(document: &Document, catalog: &Catalog) -> Scene {
    let each = |kind| catalog.cursors(kind, document);
    let mut scene = Scene::default();
    let fallback = catalog.all(Type::Material).len();
    let material_of = |mesh: Cursor| mesh.or("material", fallback, |name| catalog.resolve(name, Type::Material));
    let parts: Vec<Part> =
        each(Type::Mesh).map(material_of).enumerate().map(|(mesh, material)| Part { mesh, material }).collect();
    scene.nodes = document.read_all(catalog.all(Type::Node), |object| node::read(object, catalog, &parts));
    let drivers = document.read_all(catalog.all(Type::Driver), |object| node::read_driver(object, catalog));
    scene.drivers.extend(drivers.into_iter().flatten());
    read_roots(document, catalog, &mut scene);

    // The graph comes first, since only the objects that it uses need their files.
    let usage = Usage::find(&scene, catalog);
    scene.materials =
        usage.read_all(Type::Material, each(Type::Material), |_, object| material::read(object, catalog.is_v1));
    scene.materials.push(material::fallback(catalog.is_v1));
    scene.meshes = usage.read_all(Type::Mesh, each(Type::Mesh), |index, object| {
        mesh::read(object, &scene.materials[parts[index].material])
    });
    scene.environments =
        usage.read_all(Type::Environment, each(Type::Environment), |_, object| material::read_environment(object));
    let cameras = keep_some(each(Type::Camera).map(node::read_camera), &mut scene.cameras);
    let lights = keep_some(each(Type::Light).map(light::read), &mut scene.lights);
    // After an error, what is unused is likely only a result of that error.
    if !document.diagnostics.borrow().has_errors() {
        usage.report(&scene, document, catalog);
    }
    for node in &mut scene.nodes {
        (node.camera, node.light) = (node.camera.and_then(|i| cameras[i]), node.light.and_then(|i| lights[i]));
    }
    scene
}

/// Moves the objects that were not left out to `kept`, and returns where each went.
fn keep_some<T>(objects: impl Iterator<Item = Option<T>>, kept: &mut Vec<T>) -> Vec<Option<usize>> {
    objects.map(|object| object.map(|object| append(kept, object))).collect()
}

fn read_roots(document: &Document, catalog: &Catalog, scene: &mut Scene) {
    let [root, extras @ ..] = &Vec::from_iter(catalog.cursors(Type::Scene, document))[..] else {
        let help = "add {\"type\":\"SCENE\", \"name\":\"scene\", \"roots\":[...]}, listing the nodes to draw";
        let place = Place::new(document.file, Spot::Pointer("/0".into()));
        document
            .diagnostics
            .borrow_mut()
            .report(codes::scene::SCENE_COUNT, "there is no SCENE object")
            .at(place)
            .help(help);
        return;
    };
    for extra in extras {
        let message = format!("there is already a SCENE, called \"{}\"", root.name);
        extra.report(codes::scene::SCENE_COUNT, message, "a file has exactly one; merge their roots");
    }
    root.object(&["type", "name", "roots"]);
    scene.origin = root.origin();
    scene.roots = root.or("roots", Vec::new(), |roots| catalog.resolve_nodes(roots));
}
