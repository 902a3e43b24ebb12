//! glTF 2.0 and GLB.
//!
//! The `gltf` crate gives the document's types. Its validation and readers panic on some bad files and need whole
//! buffers in memory, so references are checked here as they are followed, and accessors are read from their files.
//!
//! It may use the shared files of `import` and the layers below, but no other importer.

mod accessor;
mod animation;
mod buffer;
mod camera;
mod choice;
mod container;
mod document;
mod draco;
mod extensions;
mod glossiness;
mod layers;
mod light;
mod material;
mod mesh;
mod meshopt;
mod meter;
mod morph;
mod node;
mod primitive;
mod skeleton;
mod skin;
mod texture;
mod transmission;
mod wording;

use super::Import;
use super::model::{self, value_starts};
use crate::diagnostic::{Code, Origin, Place, Spot, codes};
use crate::import::caveats::Caveats;
use crate::io::ImageBytes;
use crate::scene::{Part, Scene};
use buffer::Bytes;
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::collections::{HashMap, HashSet};

pub fn recognizes(text: &str) -> bool {
    let has = |key, start| value_starts(text, key).any(|found| found == start);
    has("asset", '{') && has("version", '"')
        || ["accessors", "bufferViews", "meshes", "nodes", "scenes"].into_iter().any(|key| has(key, '['))
}

pub fn import(import: &mut Import, text: &str) -> Option<Scene> {
    import_document(import, text, None)
}

pub fn import_binary(import: &mut Import) -> Option<Scene> {
    let (text, binary_chunk) = container::open(import)?;
    import_document(import, &text, binary_chunk)
}

fn import_document(import: &mut Import, text: &str, binary_chunk: Option<Bytes>) -> Option<Scene> {
    let (root, pointers) = document::parse(import, text)?;
    let mut importer = Importer {
        root: &root,
        pointers,
        variant: None,
        ancestry: skeleton::Ancestry::default(),
        import,
        binary_chunk,
        scene: Scene::default(),
        caveats: Caveats::default(),
        converted: Converted::default(),
    };
    importer.convert()?;
    importer.depend_on_all_images();
    importer.caveats.report(importer.import.diagnostics);
    Some(importer.scene)
}

/// Turns a document into a [`Scene`]. A method that returns `None` has reported why.
struct Importer<'a, 'b> {
    root: &'a json::Root,
    pointers: document::Pointers,
    /// The index of the material variant that was asked for.
    variant: Option<usize>,
    import: &'a mut Import<'b>,
    /// A GLB's own buffer.
    binary_chunk: Option<Bytes>,
    /// The scene being built. Its first nodes are the document's, in order.
    scene: Scene,
    /// Filled in once the drivers are known, if the document has skins.
    ancestry: skeleton::Ancestry,
    caveats: Caveats,
    converted: Converted,
}

/// What has been made of the document's objects, by their indices, so that each is converted once.
#[derive(Default)]
struct Converted {
    buffers: HashMap<usize, Option<Bytes>>,
    /// The buffer views that are compressed.
    views: HashMap<usize, Option<Bytes>>,
    /// The mesh that uses each buffer view, for messages about compressed views.
    mesh_of_view: Option<HashMap<usize, usize>>,
    images: HashMap<usize, Option<ImageBytes>>,
    /// The materials, by index and by whether they are wanted unlit. `None` is the default material.
    materials: HashMap<(Option<usize>, bool), material::Surface>,
    /// The meshes that no node deforms.
    meshes: HashMap<usize, Vec<Part>>,
    rigs: HashMap<usize, Option<skeleton::Rig>>,
    camera_names: HashSet<String>,
    /// By the index of a material of the scene, what it lets through.
    transmissions: HashMap<usize, transmission::Transmission>,
    /// The finished forms of those materials, by their nodes' scale.
    glass: HashMap<(usize, i32), usize>,
    /// By the index of a mesh of the scene, the accessor of its positions.
    positions: HashMap<usize, Index<json::Accessor>>,
}

impl<'a> Importer<'a, '_> {
    fn convert(&mut self) -> Option<()> {
        let chosen = self.choose_scene()?;
        self.variant = self.choose_variant();
        self.scene.nodes = (0..self.root.nodes.len()).map(|index| self.transform_node(index)).collect();
        let mut roots = match chosen {
            Some(index) => {
                let scene = &self.root.scenes[index];
                self.scene.origin = self.origin("/scenes", index, &scene.name);
                self.node_indices(&scene.nodes, &self.scene.origin.place.key("nodes"))
            }
            None => {
                self.scene.origin.place = self.top();
                node::parentless(&self.scene.nodes)
            }
        };
        let rest_pose = node::rest_pose(&self.scene.nodes, &roots);
        let morphs = self.animate(&rest_pose);
        if !self.root.skins.is_empty() {
            self.ancestry = skeleton::Ancestry::new(&self.scene, &roots);
        }
        roots.extend(self.attach_node_contents(&rest_pose, &morphs));
        // Instances and skinned meshes have nodes of their own by now.
        let rest_pose = node::rest_pose(&self.scene.nodes, &roots);
        self.fit_transmission(&rest_pose);
        camera::undo_scales(&mut self.scene, &rest_pose);
        model::add_y_up_root(&mut self.scene, roots);
        if let Some(index) = chosen {
            self.add_image_based_light(&self.root.scenes[index]);
        }
        self.meter(&rest_pose);
        if self.scene.lights.is_empty() && self.scene.environments.is_empty() {
            model::add_neutral_sky(&mut self.scene);
        }
        Some(())
    }

    /// The extension called `name` among the `others` of the object at `place`, and its own place.
    fn extension<T: DeserializeOwned>(
        &mut self,
        others: Option<&Map<String, Value>>,
        name: &str,
        place: &Place,
    ) -> Option<(T, Place)> {
        let (value, place) = (others?.get(name)?, place.key("extensions").key(name));
        Some((document::typed(value.clone(), &place, self.import.diagnostics)?, place))
    }

    /// The document's outermost object.
    fn top(&self) -> Place {
        Place::new(self.import.file, Spot::Pointer("".into()))
    }

    fn element(&self, array: &'static str, index: usize) -> Place {
        Place::new(self.import.file, Spot::Element(array, index as u32))
    }

    /// An object without a name is called after its place, as in `nodes/3`.
    fn origin(&self, array: &'static str, index: usize, name: &Option<String>) -> Origin {
        let given = name.clone().filter(|name| !name.is_empty());
        let name = given.unwrap_or_else(|| format!("{}/{index}", array.rsplit('/').next().unwrap_or(array)));
        Origin::new(name, self.element(array, index))
    }

    fn fail<T>(&mut self, code: Code, place: &Place, message: impl Into<String>) -> Option<T> {
        self.import.diagnostics.report(code, message).at(place.clone());
        None
    }

    /// The object that the index written at `place` refers to.
    fn follow<T>(&mut self, index: Index<T>, place: &Place) -> Option<&'a T>
    where
        json::Root: AsRef<[T]>,
    {
        self.pick(self.root.as_ref(), index.value(), place)
    }

    fn pick<'l, T>(&mut self, list: &'l [T], index: usize, place: &Place) -> Option<&'l T> {
        list.get(index).or_else(|| {
            let message = format!("index {index} refers to nothing: the list that it counts in has {}", list.len());
            self.fail(codes::scene::DANGLING_REFERENCE, place, message)
        })
    }

    /// The enumerated value under `key` of the object at `place`.
    fn known<T: Copy>(&mut self, value: Checked<T>, place: &Place, key: &str) -> Option<T> {
        match value {
            Checked::Valid(value) => Some(value),
            Checked::Invalid => {
                self.fail(codes::scene::OUT_OF_RANGE, &place.key(key), format!("glTF defines no such `{key}`"))
            }
        }
    }

    /// The value of a property that the object at `place` must have.
    fn required<T>(&mut self, value: Option<T>, place: &Place, key: &str) -> Option<T> {
        value.or_else(|| self.fail(codes::scene::MISSING_KEY, place, format!("`{key}` is missing")))
    }
}
