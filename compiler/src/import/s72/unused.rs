//! Warns of objects that the scene's roots do not lead to.

use super::catalog::{Catalog, Type};
use crate::diagnostic::codes;
use crate::scene::Scene;

pub fn report(scene: &Scene, catalog: &Catalog) {
    let kinds = [Type::Node, Type::Mesh, Type::Material, Type::Camera, Type::Light, Type::Environment];
    // The default material is the one object that is not in the file.
    let mut used = kinds.map(|kind| vec![false; catalog.all(kind).len() + 1]);
    let [nodes, meshes, materials, cameras, lights, environments] = &mut used;
    let mut pending = scene.roots.clone();
    while let Some(index) = pending.pop() {
        if std::mem::replace(&mut nodes[index], true) {
            continue;
        }
        let node = &scene.nodes[index];
        pending.extend(&node.children);
        for part in &node.parts {
            (meshes[part.mesh], materials[part.material]) = (true, true);
        }
        for (used, index) in [(&mut *cameras, node.camera), (lights, node.light), (environments, node.environment)] {
            if let Some(index) = index {
                used[index] = true;
            }
        }
    }
    for (kind, used) in kinds.into_iter().zip(used) {
        for (object, _) in catalog.all(kind).iter().zip(used).filter(|(_, is_used)| !is_used) {
            let message = format!("the {} \"{}\" is never used", kind.name(), object.name);
            object.report(
                codes::scene::UNUSED,
                message,
                "nothing under the SCENE's \"roots\" refers to it; refer to it, or remove it",
            );
        }
    }
}
