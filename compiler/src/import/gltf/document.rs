//! From JSON text to the `gltf` crate's types, with a place for every value that does not fit them.

use super::{extensions, wording};
use crate::diagnostic::{Diagnostics, Place, Spot, codes};
use crate::import::{Import, model};
use gltf::json::Root;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_path_to_error::Segment;
use std::collections::HashMap;

/// Stands for an index that glTF lets a file leave out, as the `gltf` crate has it for a texture's source.
pub const NO_INDEX: usize = u32::MAX as usize;

/// The targets that KHR_animation_pointer gives, which the crate's types drop, by animation and channel.
pub type Pointers = HashMap<(usize, usize), String>;

pub fn parse(import: &mut Import, text: &str) -> Option<(Root, Pointers)> {
    let mut document = model::parse_json(import, text)?;
    let top = Place::new(import.file, Spot::Pointer("".into()));
    check_version(&document, &top, import.diagnostics)?;
    extensions::check(&document, &top, import.diagnostics)?;
    loosen(&mut document);
    let pointers = pointers(&mut document);

    let mut lists = Lists { document, top: &top, diagnostics: import.diagnostics, sound: true };
    let mut root = Root {
        accessors: lists.take("accessors"),
        animations: lists.take("animations"),
        buffers: lists.take("buffers"),
        buffer_views: lists.take("bufferViews"),
        cameras: lists.take("cameras"),
        images: lists.take("images"),
        materials: lists.take("materials"),
        meshes: lists.take("meshes"),
        nodes: lists.take("nodes"),
        samplers: lists.take("samplers"),
        scenes: lists.take("scenes"),
        skins: lists.take("skins"),
        textures: lists.take("textures"),
        ..Root::default()
    };
    Root { scene: root.scene, extensions: root.extensions, .. } = typed(lists.document, &top, lists.diagnostics)?;
    lists.sound.then_some((root, pointers))
}

/// `value`, which is written at `place`, as a `T`.
pub fn typed<T: DeserializeOwned>(value: Value, place: &Place, diagnostics: &mut Diagnostics) -> Option<T> {
    let mut report_unknown = |path: serde_ignored::Path| {
        let keys = keys_of(&path);
        // Extensions are reported by name, and custom ones may hold anything.
        if let Some(key) = keys.last().filter(|_| !keys.iter().any(|key| key == "extensions")) {
            let message = format!("`{key}` is not read here, and has no effect");
            diagnostics
                .report(codes::scene::UNKNOWN_KEY, message)
                .at(keys.iter().fold(place.clone(), |at, key| at.key(key)));
        }
    };
    let error = match serde_path_to_error::deserialize(serde_ignored::Deserializer::new(value, &mut report_unknown)) {
        Ok(typed) => return Some(typed),
        Err(error) => error,
    };
    let place = error.path().iter().fold(place.clone(), |at, segment| match segment {
        Segment::Seq { index } => at.key(index),
        Segment::Map { key } => at.key(key),
        Segment::Enum { .. } | Segment::Unknown => at,
    });
    let (code, message) = wording::in_json_terms(&error.inner().to_string());
    diagnostics.report(code, message).at(place);
    None
}

fn keys_of(mut path: &serde_ignored::Path) -> Vec<String> {
    use serde_ignored::Path;
    let mut keys = Vec::new();
    loop {
        let (parent, key) = match path {
            Path::Root => return keys.into_iter().rev().collect(),
            Path::Seq { parent, index } => (parent, Some(index.to_string())),
            Path::Map { parent, key } => (parent, Some(key.clone())),
            Path::Some { parent } | Path::NewtypeStruct { parent } | Path::NewtypeVariant { parent } => (parent, None),
        };
        keys.extend(key);
        path = parent;
    }
}

/// Converts the document's lists an element at a time, so that one bad element does not hide the next.
struct Lists<'a> {
    document: Value,
    top: &'a Place,
    diagnostics: &'a mut Diagnostics,
    sound: bool,
}

impl Lists<'_> {
    fn take<T: DeserializeOwned>(&mut self, key: &str) -> Vec<T> {
        // What is not a list stays in the document, and is reported with the rest of it.
        let elements = self.document.get_mut(key).and_then(Value::as_array_mut).map(std::mem::take).unwrap_or_default();
        let (place, count) = (self.top.key(key), elements.len());
        let convert = |(index, element)| typed(element, &place.key(index), self.diagnostics);
        let list: Vec<T> = elements.into_iter().enumerate().filter_map(convert).collect();
        self.sound &= list.len() == count;
        list
    }
}

fn check_version(document: &Value, top: &Place, diagnostics: &mut Diagnostics) -> Option<()> {
    let asset = &document["asset"];
    let unreadable = match (asset["version"].as_str(), asset["minVersion"].as_str()) {
        (Some(version), _) if version.split('.').next() != Some("2") => version,
        (_, Some(least)) if least != "2.0" => least,
        _ => return Some(()),
    };
    diagnostics
        .report(codes::model::VERSION, format!("this is glTF {unreadable}; only 2.0 is read"))
        .at(top.key("asset"));
    None
}

fn pointers(document: &mut Value) -> Pointers {
    let mut pointers = Pointers::new();
    for (animation, value) in elements(document, "animations").enumerate() {
        for (channel, value) in elements(value, "channels").enumerate() {
            let pointer = value.pointer("/target/extensions/KHR_animation_pointer/pointer").and_then(Value::as_str);
            pointers.extend(pointer.map(|pointer| ((animation, channel), pointer.to_owned())));
        }
    }
    pointers
}

/// Rewrites what glTF allows and the crate's types refuse.
fn loosen(document: &mut Value) {
    for scene in elements(document, "scenes").filter_map(Value::as_object_mut) {
        scene.entry("nodes").or_insert(Value::Array(Vec::new()));
    }
    let channels = elements(document, "animations").flat_map(|animation| elements(animation, "channels"));
    for target in channels.filter_map(|channel| channel.get_mut("target")?.as_object_mut()) {
        target.entry("node").or_insert(NO_INDEX.into());
    }
    let mut pending = vec![document];
    while let Some(value) = pending.pop() {
        match value {
            Value::Array(elements) => pending.extend(elements),
            Value::Object(properties) => {
                properties.remove("extras");
                pending.extend(properties.values_mut());
            }
            // An integer may be written as 48.0.
            Value::Number(number) => {
                let whole = number.as_f64().filter(|float| number.is_f64() && *float == *float as u32 as f64);
                if let Some(whole) = whole {
                    *number = (whole as u32).into();
                }
            }
            _ => {}
        }
    }
}

fn elements<'a>(object: &'a mut Value, key: &str) -> impl Iterator<Item = &'a mut Value> + use<'a> {
    object.get_mut(key).and_then(Value::as_array_mut).into_iter().flatten()
}
