//! Finds the objects that the scene's roots do not lead to, and warns of them.

use super::catalog::{Catalog, Type};
use super::cursor::Cursor;
use super::document::Document;
use crate::diagnostic::{Diagnostic, codes};
use crate::scene::{Node, Scene};

/// For each [`Type`], a flag for each of its objects.
pub struct Usage([Vec<bool>; 8]);

impl Usage {
    /// What the roots lead to. Only the scene's nodes need have been read.
    pub fn find(scene: &Scene, catalog: &Catalog) -> Self {
        let (mut usage, mut pending) = (Self::none(catalog), scene.roots.clone());
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut usage.0[Type::Node as usize][index], true) {
                pending.extend(&scene.nodes[index].children);
                usage.add_contents(&scene.nodes[index]);
            }
        }
        usage
    }

    /// Reads every object of a type. Faults in the files of an unused one are only warnings.
    pub fn read_all<'a, T>(
        &self,
        kind: Type,
        objects: impl Iterator<Item = Cursor<'a>> + Clone,
        read: impl Fn(usize, Cursor) -> T,
    ) -> Vec<T> {
        let objects = || objects.clone().enumerate();
        // The used ones go first, since a missing file is reported only where it is first named.
        let used: Vec<_> = objects().map(|(i, object)| self.has(kind, i).then(|| read(i, object))).collect();
        let or_unused =
            |(used, (i, object)): (Option<T>, _)| used.unwrap_or_else(|| excusing_files(object, || read(i, object)));
        used.into_iter().zip(objects()).map(or_unused).collect()
    }

    pub fn report(&self, scene: &Scene, document: &Document, catalog: &Catalog) {
        let kinds = [Type::Node, Type::Mesh, Type::Material, Type::Camera, Type::Light, Type::Environment];
        let mut on_stray_node = Self::none(catalog);
        let stray_nodes = scene.nodes.iter().enumerate().filter(|&(index, _)| !self.has(Type::Node, index));
        stray_nodes.for_each(|(_, node)| on_stray_node.add_contents(node));
        for kind in kinds {
            for (index, &object) in catalog.all(kind).iter().enumerate().filter(|&(index, _)| !self.has(kind, index)) {
                let object = object.cursor(document);
                let is_carried = on_stray_node.has(kind, index);
                let message = self.consequence(kind, object.name, is_carried);
                object.report(codes::scene::UNUSED, message, remedy(kind, object, is_carried, catalog.is_v1));
            }
        }
    }

    fn none(catalog: &Catalog) -> Self {
        // The default material is the one object that is not in the file.
        Self(Type::all().map(|kind| vec![false; catalog.all(kind).len() + 1]))
    }

    fn has(&self, kind: Type, index: usize) -> bool {
        self.0[kind as usize][index]
    }

    fn add_contents(&mut self, node: &Node) {
        let of_parts =
            node.parts.iter().flat_map(|part| [(Type::Mesh, Some(part.mesh)), (Type::Material, Some(part.material))]);
        let own = [(Type::Camera, node.camera), (Type::Light, node.light), (Type::Environment, node.environment)];
        for (kind, index) in of_parts.chain(own) {
            if let Some(index) = index {
                self.0[kind as usize][index] = true;
            }
        }
    }

    fn consequence(&self, kind: Type, name: &str, is_carried: bool) -> String {
        let object = format!("the {} \"{name}\"", kind.name());
        let effect = match kind {
            Type::Environment if !self.0[kind as usize].contains(&true) => "the scene has no sky",
            Type::Mesh => "it is not drawn",
            Type::Camera => "it cannot be looked through",
            Type::Light => "it gives no light",
            _ => return format!("{object} is never used"),
        };
        let carriers = if is_carried { "no node under the roots" } else { "no node" };
        format!("{object} is never used: {effect}, because {carriers} carries it")
    }
}

fn remedy(kind: Type, object: Cursor, is_carried: bool, is_v1: bool) -> String {
    match kind {
        Type::Node => "list it in the SCENE's \"roots\" or in a node's \"children\", or remove it".into(),
        Type::Material => "no mesh that is drawn has it as its \"material\"; give it to one, or remove it".into(),
        _ if is_carried => "list the node that carries it in the SCENE's \"roots\"".into(),
        _ => {
            let (name, key) = (serde_json::Value::from(object.name), kind.name().to_lowercase());
            let reference = if is_v1 { object.element.into() } else { name.clone() };
            format!(
                "add {{\"type\":\"NODE\", \"name\":{name}, \"{key}\":{reference}}} and list it in the SCENE's \"roots\""
            )
        }
    }
}

fn excusing_files<T>(object: Cursor, read: impl FnOnce() -> T) -> T {
    let diagnostics = &object.document.diagnostics;
    let earlier = diagnostics.take();
    let result = read();
    for found in diagnostics.replace(earlier).iter().cloned() {
        let is_of_file =
            [codes::file::MISSING, codes::file::UNREADABLE, codes::scene::STREAM_PAST_END].contains(&found.code);
        let excused = |found: Diagnostic| Diagnostic {
            code: codes::scene::UNUSED_FILE,
            message: format!("{}, but nothing uses the file", found.message),
            help: Some(format!(
                "\"{}\" is not under the roots; remove it, or supply the file before you use it",
                object.name
            )),
            ..found
        };
        diagnostics.borrow_mut().add(if is_of_file { excused(found) } else { found });
    }
    result
}
