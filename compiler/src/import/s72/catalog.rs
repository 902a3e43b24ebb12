//! The file's objects by type, and the references between them.

use super::cursor::{Cursor, suggest};
use super::document::{Document, Element, LEAST_SHARED};
use crate::diagnostic::{codes, did_you_mean};
use rayon::prelude::*;
use simd_json::Node;
use std::collections::HashMap;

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
    by_name: [HashMap<&'a str, usize, foldhash::fast::RandomState>; 8],
}

impl<'a> Catalog<'a> {
    pub fn new(is_v1: bool, document: &Document, elements: &[Element<'a>]) -> Self {
        let kinds = document.read_all(elements, |object| {
            type_of(object).map(|kind| (kind, object.need("name").and_then(Cursor::string).is_some()))
        });
        let mut catalog = Self { is_v1, ..Self::default() };
        let mut counts = [0; 8];
        kinds.iter().flatten().for_each(|&(kind, _)| counts[kind as usize] += 1);
        for (kind, count) in counts.into_iter().enumerate() {
            catalog.objects[kind].reserve_exact(count);
            catalog.by_name[kind].reserve(if is_v1 { 0 } else { count });
        }
        for (object, (kind, is_named)) in elements.iter().zip(kinds).filter_map(|(object, kind)| Some((object, kind?)))
        {
            let list = &mut catalog.objects[kind as usize];
            if is_named
                && !is_v1
                && kind != Type::Scene
                && *catalog.by_name[kind as usize].entry(object.name).or_insert(list.len()) != list.len()
            {
                let message = format!("there is already a {} called \"{}\"", kind.name(), object.name);
                object.cursor(document).report(
                    codes::scene::DUPLICATE_NAME,
                    message,
                    "rename one: names must be unique within their type",
                );
            }
            list.push(*object);
        }
        catalog
    }

    /// In the order of the file.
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
        self.by_name[kind as usize].get(name).copied().or_else(|| {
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
            Node::String(name) => self.by_name[Type::Node as usize].get(name).copied(),
            _ => None,
        };
        let long_list = references.scalars().filter(|names| names.len() >= 2 * LEAST_SHARED);
        let all_found = long_list.and_then(|names| names.par_iter().with_min_len(LEAST_SHARED).map(find).collect());
        all_found.or_else(|| Some(references.items()?.filter_map(|it| self.resolve(it, Type::Node)).collect()))
    }

    fn guess(&self, document: &Document, name: &str, kind: Type) -> String {
        let names = self.all(kind).iter().map(|object| object.name);
        let nearest = document.may_guess().then(|| did_you_mean(name, names)).flatten();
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
