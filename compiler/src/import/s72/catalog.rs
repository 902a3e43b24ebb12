//! The file's objects by type, and the references between them.

use super::cursor::{Cursor, suggest};
use super::document::{Document, Element, MIN_PER_THREAD};
use crate::diagnostic::{codes, did_you_mean};
use hashbrown::HashTable;
use rayon::prelude::*;
use simd_json::Node;
use std::hash::BuildHasher;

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
    objects: [Vec<Element<'a>>; 8],
    /// Places in `objects`. Without the names themselves, a table of a million fits the processor's cache.
    by_name: [HashTable<u32>; 8],
    hasher: foldhash::fast::RandomState,
}

impl<'a> Catalog<'a> {
    pub fn new(is_v1: bool, document: &Document, elements: &[Element<'a>]) -> Self {
        let mut catalog = Self { is_v1, ..Self::default() };
        let Self { objects, by_name, hasher, .. } = &mut catalog;
        let kinds = document.read_all(elements, |object| {
            let kind = type_of(object)?;
            let name = object.need("name").and_then(Cursor::string).filter(|_| !is_v1 && kind != Type::Scene);
            Some((kind, name.map(|name| hasher.hash_one(name))))
        });
        let mut counts = [0; 8];
        kinds.iter().flatten().for_each(|&(kind, _)| counts[kind as usize] += 1);
        for (kind, count) in counts.into_iter().enumerate() {
            objects[kind].reserve_exact(count);
            by_name[kind] = HashTable::with_capacity(if is_v1 { 0 } else { count });
        }
        for (object, (kind, hash)) in elements.iter().zip(kinds).filter_map(|(object, kind)| Some((object, kind?))) {
            let (list, table) = (&mut objects[kind as usize], &mut by_name[kind as usize]);
            let name_at = |place: &u32| list[*place as usize].name;
            match hash {
                Some(hash) if table.find(hash, |place| name_at(place) == object.name).is_some() => {
                    let message = format!("there is already a {} called \"{}\"", kind.name(), object.name);
                    let help = "rename one: names must be unique within their type";
                    object.cursor(document).report(codes::scene::DUPLICATE_NAME, message, help);
                }
                Some(hash) => {
                    table.insert_unique(hash, list.len() as u32, |place| hasher.hash_one(name_at(place)));
                }
                None => {}
            }
            list.push(*object);
        }
        catalog
    }

    /// The objects of one type, in the order of the file.
    pub fn all(&self, kind: Type) -> &[Element<'a>] {
        &self.objects[kind as usize]
    }

    pub fn cursors<'b>(&'b self, kind: Type, document: &'b Document) -> impl Iterator<Item = Cursor<'b>> + Clone {
        self.all(kind).iter().map(|element| element.cursor(document))
    }

    /// The place among [`Self::all`] of the object that `reference` refers to.
    pub fn resolve(&self, reference: Cursor, kind: Type) -> Option<usize> {
        if self.is_v1 {
            let element = reference.integer(u32::MAX.into())? as u32;
            return self.all(kind).binary_search_by_key(&element, |object| object.index).ok().or_else(|| {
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
        self.find(name, kind).or_else(|| {
            reference.report(
                codes::scene::DANGLING_REFERENCE,
                format!("there is no {} called \"{name}\"", kind.name()),
                self.guess(reference.document, name, kind),
            );
            None
        })
    }

    /// Leaves out those that lead nowhere.
    pub fn resolve_nodes(&self, references: Cursor) -> Option<Vec<usize>> {
        let find = |name: &Node| match name {
            Node::String(name) => self.find(name, Type::Node),
            _ => None,
        };
        let long_list = references.scalars().filter(|names| names.len() >= 2 * MIN_PER_THREAD);
        let all_found = long_list.and_then(|names| names.par_iter().with_min_len(MIN_PER_THREAD).map(find).collect());
        all_found.or_else(|| Some(references.items()?.filter_map(|it| self.resolve(it, Type::Node)).collect()))
    }

    fn find(&self, name: &str, kind: Type) -> Option<usize> {
        let is_named = |place: &u32| self.all(kind)[*place as usize].name == name;
        self.by_name[kind as usize].find(self.hasher.hash_one(name), is_named).map(|&place| place as usize)
    }

    fn guess(&self, document: &Document, name: &str, kind: Type) -> String {
        let names = self.all(kind).iter().map(|object| object.name);
        let nearest = document.may_guess().then(|| did_you_mean(name, names)).flatten();
        let other = TYPES.iter().find(|(_, other)| self.find(name, *other).is_some());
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
