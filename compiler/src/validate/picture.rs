//! Warns of a sound scene that comes out empty or black, and says why.

use crate::diagnostic::{Diagnostics, codes};
use crate::scene::{AlphaMode, Channel, GeometrySource, Material, Node, Part, Scene, Shading};
use glam::Vec3;

/// Below this roughness, a light's highlight is too small to show a metal's shape.
const POLISHED: f32 = 0.05;

/// What the roots lead to, as a flag for each of the scene's objects.
struct Contents {
    /// Those of meshes that can be seen.
    materials: Vec<bool>,
    lights: Vec<bool>,
    has_environment: bool,
    /// Why the first mesh that cannot be seen cannot.
    unseen: Option<String>,
}

pub fn report(scene: &Scene, bakes_light: bool, diagnostics: &mut Diagnostics) {
    let contents = Contents::find(scene);
    let materials = || flagged(&scene.materials, &contents.materials);
    let lights = || flagged(&scene.lights, &contents.lights);
    if materials().next().is_none() {
        // A file with only a sky shows all that it has.
        if !(contents.has_environment && scene.meshes.is_empty()) {
            report_nothing_drawn(scene, contents.unseen, diagnostics);
        }
        return;
    }
    if contents.has_environment || scene.ambient != Vec3::ZERO {
        return;
    }
    let has_lights = lights().next().is_some();
    let is_black = |material: &&Material| {
        let reflects_the_scene = bakes_light && material.shading != Shading::ENVIRONMENT;
        needs_environment(material, has_lights) && scene.background == Vec3::ZERO && !reflects_the_scene
    };
    for material in materials().filter(is_black) {
        let (name, but) =
            (&material.origin.name, if material.shading == Shading::PBR { " but for highlights" } else { "" });
        let message =
            format!("the material \"{name}\" shows only the environment, and the scene has none, so it is black{but}");
        diagnostics.report(codes::scene::NO_ENVIRONMENT, message).about(&material.origin).help(
            "give the scene an environment, or use a matte or rougher material; other objects are reflected only with `--bake-lighting`",
        );
    }
    let needs_light = |material: &Material| matches!(material.shading, Shading::PBR | Shading::LAMBERTIAN);
    if let Some(first) = lights().next()
        && lights().all(|light| light.color.max_element() <= 0.0)
        && materials().any(needs_light)
    {
        let message = "nothing is lit: every light has a strength of 0 or a black tint, and there is no environment";
        diagnostics
            .report(codes::scene::NOTHING_LIT, message)
            .about(&first.origin)
            .help("turn a light up, or remove them all to get the default light from above");
    }
}

/// Whether `material` is black without an environment. In a scene without lights, metals reflect the default one.
pub fn needs_environment(material: &Material, has_lights: bool) -> bool {
    let has_map = |slot: usize| material.maps[slot].is_some();
    let is_metal = material.metalness == 1.0 && !has_map(s72_pak::Material::METALNESS_MAP);
    let is_polished_metal = material.shading == Shading::PBR && is_metal && material.roughness < POLISHED;
    let reflects =
        matches!(material.shading, Shading::MIRROR | Shading::ENVIRONMENT) || (is_polished_metal && has_lights);
    reflects && material.emission == Vec3::ZERO
}

fn flagged<'a, T>(objects: &'a [T], flags: &'a [bool]) -> impl Iterator<Item = &'a T> {
    objects.iter().zip(flags).filter_map(|(object, &is_set)| is_set.then_some(object))
}

fn report_nothing_drawn(scene: &Scene, unseen: Option<String>, diagnostics: &mut Diagnostics) {
    let (cause, help) = match unseen {
        Some(cause) => (format!("no mesh can be seen; {cause}"), "mend that, or add a mesh that can be seen"),
        None if scene.roots.is_empty() => ("the scene has no root nodes".into(), "list the nodes to draw as its roots"),
        None => (
            "no node under the roots carries a mesh".into(),
            "put a mesh on a node, or export with the meshes included",
        ),
    };
    diagnostics
        .report(codes::scene::NOTHING_DRAWN, format!("nothing is drawn: {cause}"))
        .about(&scene.origin)
        .help(help);
}

impl Contents {
    fn find(scene: &Scene) -> Self {
        let mut found = Self {
            materials: vec![false; scene.materials.len()],
            lights: vec![false; scene.lights.len()],
            has_environment: false,
            unseen: None,
        };
        let mut is_scale_driven = vec![false; scene.nodes.len()];
        scene.drivers.iter().filter(|it| it.channel == Channel::SCALE).for_each(|it| is_scale_driven[it.node] = true);
        // A node is entered at most twice: below a node that is scaled to nothing, and not below one.
        let mut entered = vec![[false; 2]; scene.nodes.len()];
        let mut pending: Vec<(usize, Option<&Node>)> = scene.roots.iter().map(|&root| (root, None)).collect();
        while let Some((index, shrunk)) = pending.pop() {
            let node = &scene.nodes[index];
            // One zero only presses a mesh flat.
            let leaves_no_area = node.scale.cmpeq(Vec3::ZERO).bitmask().count_ones() >= 2 && !is_scale_driven[index];
            let shrunk = shrunk.or(leaves_no_area.then_some(node));
            if std::mem::replace(&mut entered[index][usize::from(shrunk.is_some())], true) {
                continue;
            }
            pending.extend(node.children.iter().map(|&child| (child, shrunk)));
            found.has_environment |= node.environment.is_some();
            node.light.into_iter().for_each(|light| found.lights[light] = true);
            for part in &node.parts {
                match why_unseen(scene, part, shrunk) {
                    Some(cause) => found.unseen = found.unseen.or(Some(cause)),
                    None => found.materials[part.material] = true,
                }
            }
        }
        found
    }
}

fn why_unseen(scene: &Scene, part: &Part, shrunk: Option<&Node>) -> Option<String> {
    let (mesh, material) = (&scene.meshes[part.mesh], &scene.materials[part.material]);
    let is_clear = match material.alpha_mode {
        AlphaMode::MASK => material.albedo.w < material.alpha_cutoff,
        AlphaMode::BLEND => material.albedo.w <= 0.0,
        _ => false,
    };
    if let Some(node) = shrunk {
        Some(format!("the node \"{}\" has a scale of 0", node.origin.name))
    } else if matches!(&mesh.geometry, GeometrySource::Decoded(geometry) if geometry.indices.is_empty()) {
        Some(format!("the mesh \"{}\" is empty", mesh.origin.name))
    } else {
        is_clear.then(|| format!("the material \"{}\" is wholly transparent", material.origin.name))
    }
}
