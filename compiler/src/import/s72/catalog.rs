//! The file's objects by type, and the references between them.

use super::cursor::{Cursor, suggest};
use crate::diagnostic::{codes, did_you_mean};
use std::cell::Cell;
use std::collections::HashMap;

/// Each guess looks through every name, so only this many are made.
const MOST_GUESSES: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Scene,
    Node,
    Mesh,
    Camera,
    Driver,
    Material,
    Environment,
    Light,
}

const TYPES: [(&str, Type); 8] = [
    ("SCENE", Type::Scene),
    ("NODE", Type::Node),
    ("MESH", Type::Mesh),
    ("CAMERA", Type::Camera),
    ("DRIVER", Type::Driver),
    ("MATERIAL", Type::Material),
    ("ENVIRONMENT", Type::Environment),
    ("LIGHT", Type::Light),
];

impl Type {
    pub fn all() -> [Self; 8] {
        TYPES.map(|(_, kind)| kind)
    }

    pub fn name(self) -> &'static str {
        TYPES[self as usize].0
    }
}

#[derive(Default)]
pub struct Catalog<'a> {
    /// In `s72-v1`, a reference is a place in the top-level array, and names may repeat.
    pub is_v1: bool,
    objects: [Vec<Cursor<'a>>; 8],
    by_name: [HashMap<&'a str, usize>; 8],
    guesses: Cell<usize>,
}

impl<'a> Catalog<'a> {
    pub fn new(is_v1: bool, objects: impl Iterator<Item = Cursor<'a>>) -> Self {
        let mut catalog = Self { is_v1, ..Self::default() };
        for (object, kind) in objects.filter_map(|object| Some((object, type_of(object)?))) {
            let list = &mut catalog.objects[kind as usize];
            if let Some(name) = object.need("name").and_then(Cursor::string).filter(|_| !is_v1 && kind != Type::Scene)
                && *catalog.by_name[kind as usize].entry(name).or_insert(list.len()) != list.len()
            {
                let message = format!("there is already a {} called \"{name}\"", kind.name());
                object.report(
                    codes::scene::DUPLICATE_NAME,
                    message,
                    "rename one: names must be unique within their type",
                );
            }
            list.push(object);
        }
        catalog
    }

    /// In the order of the file.
    pub fn all(&self, kind: Type) -> &[Cursor<'a>] {
        &self.objects[kind as usize]
    }

    /// The place among [`Self::all`] of the object that `reference` refers to.
    pub fn resolve(&self, reference: Cursor, kind: Type) -> Option<usize> {
        if self.is_v1 {
            let element = reference.integer(u32::MAX.into())? as u32;
            return self.all(kind).binary_search_by_key(&element, |object| object.element).ok().or_else(|| {
                let message = format!("element {element} of the file is not a {}", kind.name());
                reference.report(
                    codes::scene::DANGLING_REFERENCE,
                    message,
                    "references count from 0, which is the \"s72-v1\" at the start",
                );
                None
            });
        }
        let name = reference.as_str().or_else(|| reference.expected(&format!("the name of a {}", kind.name())))?;
        self.by_name[kind as usize].get(name).copied().or_else(|| {
            reference.report(
                codes::scene::DANGLING_REFERENCE,
                format!("there is no {} called \"{name}\"", kind.name()),
                self.guess(name, kind),
            );
            None
        })
    }

    /// Leaves out those that lead nowhere.
    pub fn resolve_nodes(&self, references: Cursor) -> Option<Vec<usize>> {
        Some(references.items()?.filter_map(|reference| self.resolve(reference, Type::Node)).collect())
    }

    fn guess(&self, name: &str, kind: Type) -> String {
        let names = self.all(kind).iter().map(|object| object.name);
        let nearest =
            (self.guesses.replace(self.guesses.get() + 1) < MOST_GUESSES).then(|| did_you_mean(name, names)).flatten();
        let other = TYPES.iter().find(|(_, other)| self.by_name[*other as usize].contains_key(name));
        let other =
            other.map(|(other, _)| format!("that is the name of a {other}, and a {} is needed here", kind.name()));
        nearest.or(other).unwrap_or_else(|| format!("add that {}, or remove the reference", kind.name()))
    }
}

fn type_of(object: Cursor) -> Option<Type> {
    if !object.is_object() {
        return object.expected("an object with a \"type\" and a \"name\"");
    }
    let value = object.need("type")?;
    let name = value.string()?;
    TYPES.iter().find(|(known, _)| *known == name).map(|&(_, kind)| kind).or_else(|| {
        let help = suggest(name, TYPES.iter().map(|&(known, _)| known));
        value.report(codes::scene::UNKNOWN_TYPE, format!("objects of the unknown type \"{name}\" are ignored"), help);
        None
    })
}
