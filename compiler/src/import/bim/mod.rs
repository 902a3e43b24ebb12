//! bim: a JSON file of cameras, lights and materials, and a binary file of world-space triangles in chunks.
//!
//! It may use the shared files of `import` and the layers below, but no other importer.

mod binary;
mod camera;
mod chunk;
mod cube_file;
mod fields;
mod light;
mod material;
mod sky;

use super::Import;
use super::model::{self, append, value_starts};
use crate::diagnostic::{Origin, Place, Spot};
use crate::import::caveats::Caveats;
use crate::scene::{GeometrySource, Material, Mesh, Node, Part, Scene};
use binary::Model;
use chunk::ChunkPart;
use fields::Fields;
use glam::Vec3;
use s72_pak::Bounds;
use serde_json::Value;
use std::collections::{BTreeSet, HashMap};

const DEFAULT_SCENARIO: &str = "default";

pub fn recognizes(text: &str) -> bool {
    [("scene", '"'), ("materials", '{')]
        .into_iter()
        .any(|(key, start)| value_starts(text, key).any(|found| found == start))
}

pub fn import(import: &mut Import, text: &str) -> Option<Scene> {
    let document = model::parse_json(import, text)?;
    let origin = Origin::new("", Place::new(import.file, Spot::Pointer("".into())));
    let scene = Scene { origin: origin.clone(), ..Scene::default() };
    let mut importer = Importer { import, scene, caveats: Caveats::default() };
    importer.convert(&document, origin)?;
    importer.caveats.report_unless_baked(importer.import.choices.bakes_light, importer.import.diagnostics);
    Some(importer.scene)
}

struct Importer<'a, 'b> {
    import: &'a mut Import<'b>,
    /// All its nodes are y-up siblings, until it is complete.
    scene: Scene,
    caveats: Caveats,
}

/// A named member of `cameras`, `lights` or `materials`.
type Entry<'a> = (Origin, &'a Value);

impl Importer<'_, '_> {
    fn convert(&mut self, document: &Value, origin: Origin) -> Option<()> {
        let mut top = Fields::new(self, origin, document)?;
        let binary = top.required_file("scene");
        let [mut cameras, lights, materials] = ["cameras", "lights", "materials"].map(|key| top.entries(key));
        cameras.retain(|(origin, _)| &*origin.name != "controlVelocity");
        let sensor = top.value("sensor").map(|sensor| (Origin::new("sensor", top.place("sensor")), sensor));
        top.finish(&["accelerator"]);

        let model = binary.and_then(|file| binary::read(file, self));
        match &model {
            Some(model) => self.add_chunks(model, &materials),
            // Without the binary nothing says which materials are used, so the files of all are looked for.
            None => materials.iter().for_each(|entry| _ = material::convert(self, entry)),
        }
        let bounds = model.map_or(Bounds::EMPTY, |model| model.bounds);
        let scenario = self.choose_scenario(&cameras, &lights)?;
        self.add_cameras(cameras, sensor, &scenario, bounds);
        self.add_lights(lights, &scenario, bounds);
        Some(())
    }

    /// Each chunk becomes a node with one mesh for each of its materials.
    fn add_chunks(&mut self, model: &Model, materials: &[Entry]) {
        let by_name: HashMap<&str, &Entry> = materials.iter().map(|entry| (&*entry.0.name, entry)).collect();
        // Without a table of names, indices count the JSON's materials.
        let names: Vec<&str> = match &model.material_names {
            Some(names) => names.iter().map(String::as_str).collect(),
            None => materials.iter().map(|(origin, _)| &*origin.name).collect(),
        };
        let mut converted = HashMap::new();
        for chunk in &model.chunks {
            let mut node = Node::new(chunk.origin.clone());
            for &index in &chunk.materials {
                let material = *converted.entry(index).or_insert_with(|| {
                    let name = names.get(index as usize).map_or_else(|| index.to_string(), |&name| name.into());
                    let material = self.material_or_fallback(by_name.get(name.as_str()).copied(), name);
                    append(&mut self.scene.materials, material)
                });
                let name = format!("{} {}", chunk.origin.name, self.scene.materials[material].origin.name);
                let origin = Origin::new(name.trim_end(), chunk.origin.place.clone());
                let geometry = GeometrySource::Deferred(Box::new(ChunkPart { chunk: chunk.clone(), material: index }));
                node.parts.push(Part { mesh: append(&mut self.scene.meshes, Mesh { origin, geometry }), material });
            }
            self.scene.nodes.push(node);
        }
    }

    fn material_or_fallback(&mut self, entry: Option<&Entry>, name: String) -> Material {
        if entry.is_none() {
            let message = format!("the binary file uses material {name:?}, which is not defined and is drawn grey");
            self.caveats.approximated(self.scene.origin.place.key("materials"), message);
        }
        let origin = Origin::new(name, self.scene.origin.place.clone());
        let converted = entry.and_then(|entry| material::convert(self, entry));
        converted.unwrap_or(Material { origin, two_sided: true, ..Material::fallback() })
    }

    /// The scenario that `--scenario` names; otherwise `default`, or the first by name if that one is empty.
    fn choose_scenario(&mut self, cameras: &[Entry], lights: &[Entry]) -> Option<String> {
        let mut known: BTreeSet<&str> = cameras.iter().chain(lights).flat_map(|(_, value)| scenarios(value)).collect();
        let Some(wanted) = self.import.choices.scenario else {
            let first = known.first().filter(|_| !known.contains(DEFAULT_SCENARIO));
            return Some(first.unwrap_or(&DEFAULT_SCENARIO).to_string());
        };
        known.insert(DEFAULT_SCENARIO);
        if !known.contains(wanted) {
            model::report_unknown_scenario(
                self.import,
                wanted,
                &Vec::from_iter(known),
                self.scene.origin.place.clone(),
            );
            return None;
        }
        Some(wanted.into())
    }

    /// All cameras are kept. The scenario's own, which is the last by name to claim it, comes first.
    fn add_cameras(&mut self, mut cameras: Vec<Entry>, sensor: Option<Entry>, scenario: &str, bounds: Bounds) {
        let aspect = sensor.and_then(|sensor| camera::sensor_aspect(self, &sensor));
        if let Some(own) = cameras.iter().rposition(|(_, value)| scenarios(value).contains(&scenario)) {
            cameras[..=own].rotate_right(1);
        }
        if let Some((origin, _)) = cameras.first().filter(|entry| is_placeholder(entry, "defaultCam", [0.0, 0.5, -1.0]))
        {
            let message =
                "this is the converter's placeholder, so a camera that shows the whole model is put before it";
            self.caveats.approximated(origin.place.clone(), message);
            camera::add_overview(&mut self.scene, origin.place.clone(), bounds);
        }
        cameras.iter().for_each(|entry| _ = camera::add(self, entry, aspect));
    }

    /// Adds the scenario's lights and completes the scene, since environments hang on roots of their own.
    fn add_lights(&mut self, mut lights: Vec<Entry>, scenario: &str, bounds: Bounds) {
        for (origin, _) in lights.extract_if(.., |(_, value)| !scenarios(value).contains(&scenario)) {
            let message = format!("lights outside the scenario {scenario:?} are left out; `--scenario` picks another");
            self.caveats.ignored(origin.place, message);
        }
        let environments: Vec<_> = lights.iter().filter_map(|entry| light::add(self, entry)).collect();
        let placed: Vec<(usize, Vec3)> =
            self.scene.nodes.iter().filter_map(|node| Some((node.light?, node.translation))).collect();
        model::meter_lights(&mut self.scene, &placed, bounds, self.import.diagnostics);

        let all_nodes = (0..self.scene.nodes.len()).collect();
        model::add_y_up_root(&mut self.scene, all_nodes);
        for environment in environments {
            model::add_environment(&mut self.scene, environment, glam::Mat3A::IDENTITY);
        }
        if let Some(entry @ (origin, _)) = lights.first() {
            if lights.len() > 1 || !is_placeholder(entry, "defaultPL", [0.5, 1.5, 0.0]) {
                return;
            }
            let message = "this is the converter's placeholder, so a neutral sky lights the model as well";
            self.caveats.approximated(origin.place.clone(), message);
        }
        model::add_neutral_sky(&mut self.scene);
    }
}

/// The scenarios that a camera or light belongs to.
fn scenarios(object: &Value) -> Vec<&str> {
    match &object["scenario"] {
        Value::String(name) => vec![name],
        Value::Array(names) if !names.is_empty() => names.iter().filter_map(Value::as_str).collect(),
        _ => vec![DEFAULT_SCENARIO],
    }
}

/// bim's converter gives every model the same camera and light, which are usually inside it.
fn is_placeholder((origin, value): &Entry, name: &str, position: [f64; 3]) -> bool {
    &*origin.name == name && (0..3).all(|axis| value["position"][axis].as_f64() == Some(position[axis]))
}
