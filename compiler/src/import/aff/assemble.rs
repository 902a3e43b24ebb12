//! Settles what depends on the whole scene: materials, lights, the camera, animation and which way is up.

use super::command::{Library, View};
use super::expand::{Expanded, MaterialKey, PointLight};
use super::phong::{Lighting, radiance};
use crate::diagnostic::codes::{file, foreign, scene};
use crate::diagnostic::{Diagnostics, Origin};
use crate::import::Import;
use crate::import::caveats::Caveats;
use crate::import::foreign::{look_along, shadow_side};
use crate::io::{Encoding, ImageSource};
use crate::scene::{Camera, Channel, Driver, Light, LightShape, Map, Material, Node, Projection, Scene};
use glam::{Quat, Vec3};
use std::f32::consts::PI;

/// Groups that share keyframes each get a copy. This bounds the numbers in all the copies.
const MAX_KEY_VALUES: usize = 1 << 26;
/// The most that lights without a colour add up to. More would wash a floor out.
const MAX_UNCOLORED_TOTAL: f32 = 1.75;

pub fn finish(expanded: Expanded, import: &mut Import) -> Option<Scene> {
    let Expanded { mut library, nodes, material_keys, point_lights, mut animated } = expanded;
    let root = nodes.len().checked_sub(1)?;
    let mut scene = Scene {
        origin: nodes[root].origin.clone(),
        roots: vec![root],
        nodes,
        meshes: std::mem::take(&mut library.meshes),
        background: radiance(library.background),
        time_range: library.time_range,
        ..Scene::default()
    };
    scene.lights = lights(&point_lights, &mut library.caveats);
    scene.materials = materials(&material_keys.items, &scene.lights, &mut library, import);
    keep_materials_in_range(&mut scene);

    let has_camera_keys = library.animations.indices.contains_key("camera");
    if let Some(view) = &library.view {
        let camera = add_camera(&mut scene, root, view, import.diagnostics);
        animated.extend(has_camera_keys.then_some(camera));
    }
    add_drivers(&mut scene, &animated, &mut library, import.diagnostics);
    scene.nodes[root].rotation = turn_upright(library.view.map_or(Vec3::Y, |view| view.up));
    library.caveats.report_unless_baked(import.choices.bakes_light, import.diagnostics);
    Some(scene)
}

/// Takes the axis nearest to `up` to +z. Of equally near ones z is preferred, and then y.
fn turn_upright(up: Vec3) -> Quat {
    let axes = [Vec3::NEG_X, Vec3::NEG_Y, Vec3::NEG_Z, Vec3::X, Vec3::Y, Vec3::Z];
    let nearest = axes.into_iter().max_by(|a, b| a.dot(up).total_cmp(&b.dot(up)));
    Quat::from_rotation_arc(nearest.unwrap_or(Vec3::Z), Vec3::Z)
}

fn lights(point_lights: &[PointLight], caveats: &mut Caveats) -> Vec<Light> {
    // NFF leaves intensity open. This is near to what the images published with it show.
    let uncolored =
        Vec3::splat((point_lights.len() as f32).sqrt().min(MAX_UNCOLORED_TOTAL) / point_lights.len() as f32);
    let shadow = shadow_side(6 * point_lights.len());
    let light = |PointLight { origin, color }: &PointLight| {
        let color = color.unwrap_or(uncolored);
        if shadow == 0 {
            caveats.approximated(origin.place.clone(), "there are too many lights for them to cast shadows");
        }
        if color.min_element() < 0.0 {
            caveats.ignored(origin.place.clone(), "negative light is left out");
        }
        let shape = LightShape::Local { radius: 0.0, limit: None, cone: None, falls_off: false };
        Light { origin: origin.clone(), color: PI * color.max(Vec3::ZERO), shape, shadow }
    };
    point_lights.iter().map(light).collect()
}

fn materials(
    material_keys: &[MaterialKey],
    lights: &[Light],
    library: &mut Library,
    import: &mut Import,
) -> Vec<Material> {
    let lighting = Lighting {
        ambient: library.ambient.unwrap_or(Vec3::ONE),
        background: library.background,
        total: if lights.is_empty() { Vec3::ONE } else { lights.iter().map(|light| light.color / PI).sum() },
        lights: lights.len(),
    };
    let mut maps = vec![None; library.textures.items.len()];
    let material = |key: &MaterialKey| {
        let (phong, place) = &library.fills.items[key.fill];
        if phong.specular.max_element() > 0.0 {
            let message = "mirror reflections are drawn as a tint with highlights";
            library.caveats.unless_baked(place.clone(), message);
        }
        if phong.transmittance > 0.0 {
            library.caveats.approximated(place.clone(), "transparent surfaces are blended without refraction");
        }
        let mut material = phong.fit(Origin::new(format!("material {}", key.fill + 1), place.clone()), &lighting);
        material.two_sided = key.two_sided;
        if let Some(texture) = key.texture {
            let map = maps[texture].get_or_insert_with(|| map(&library.textures.items[texture], import));
            material.maps[s72_pak::Material::ALBEDO_MAP] = Some(map.clone());
            material.maps[s72_pak::Material::EMISSION_MAP] = (material.emission != Vec3::ZERO).then(|| map.clone());
        }
        material
    };
    material_keys.iter().map(material).collect()
}

fn map(origin: &Origin, import: &mut Import) -> Map {
    let bytes = import.sources.find_image(import.file, &origin.name, &origin.place, import.diagnostics);
    Map::new(ImageSource { origin: origin.clone(), bytes, encoding: Encoding::Srgb, needs_channels: false })
}

/// Moves any excess of albedo over 1 into the lights, which leaves the image as it is.
fn keep_materials_in_range(scene: &mut Scene) {
    let brightest = scene.materials.iter().map(|material| material.albedo.truncate().max_element()).fold(1.0, f32::max);
    let gain = if scene.lights.is_empty() { 1.0 } else { brightest };
    for light in &mut scene.lights {
        light.color *= gain;
    }
    for material in &mut scene.materials {
        material.albedo = (material.albedo.truncate() / gain).min(Vec3::ONE).extend(material.albedo.w);
        material.reflectance = (material.reflectance / gain).min(Vec3::ONE);
    }
}

/// Returns the camera's node.
fn add_camera(scene: &mut Scene, root: usize, view: &View, diagnostics: &mut Diagnostics) -> usize {
    let origin = Origin::new("camera", view.place.clone());
    let rotation = look_along(view.at - view.from, view.up).unwrap_or_else(|| {
        let message = "the view has no direction: `at` equals `from`, or `up` lies along the line between them";
        diagnostics.report(scene::OUT_OF_RANGE, message).about(&origin);
        Quat::IDENTITY
    });
    // NFF, whose images are square, measures the angle between the middles of the outer rows of pixels.
    let [width, height] = view.resolution;
    let widening = if width == height && height > 1.0 { height / (height - 1.0) } else { 1.0 };
    let vfov = 2.0 * (widening * (view.degrees.to_radians() / 2.0).tan()).atan();
    scene.cameras.push(Camera {
        origin: origin.clone(),
        projection: Projection::Perspective { vfov },
        aspect: Some(width / height),
        // BART's parser replaces a tiny near distance in the same way.
        near: if view.hither < 1e-4 { 1.0 } else { view.hither },
        far: None,
    });
    let node = scene.nodes.len();
    scene.nodes.push(Node { translation: view.from, rotation, camera: Some(0), ..Node::new(origin) });
    scene.nodes[root].children.push(node);
    node
}

fn add_drivers(scene: &mut Scene, animated: &[usize], library: &mut Library, diagnostics: &mut Diagnostics) {
    let Library { animations, caveats, .. } = library;
    let mut is_used = vec![false; animations.items.len()];
    let mut values = 0;
    for &node in animated {
        let origin = &scene.nodes[node].origin;
        let Some(&index) = animations.indices.get(&origin.name) else {
            caveats.note(foreign::NO_KEYFRAMES, origin.place.clone(), "no `k` block has this name, so it stands still");
            continue;
        };
        is_used[index] = true;
        let animation = &animations.items[index];
        for track in &animation.tracks {
            if !follows(&scene.nodes[node], track.channel) {
                let message = "a camera's scale and visibility keys, and a light's rotation and scale, have no effect";
                caveats.ignored(animation.origin.place.clone(), message);
                continue;
            }
            values += track.values.len();
            if values > MAX_KEY_VALUES {
                let message = format!("the animated groups have over {MAX_KEY_VALUES} key values together");
                diagnostics.report(file::LIMIT, message).about(origin);
                return;
            }
            scene.drivers.push(Driver {
                origin: animation.origin.clone(),
                node,
                channel: track.channel,
                interpolation: track.interpolation,
                times: track.times.clone(),
                values: track.values.clone(),
            });
        }
    }
    if let Some(unused) = is_used.iter().position(|used| !used) {
        caveats.ignored(animations.items[unused].origin.place.clone(), "nothing uses these keyframes");
    }
}

fn follows(node: &Node, channel: Channel) -> bool {
    match channel {
        Channel::ROTATION => node.light.is_none(),
        Channel::SCALE => node.light.is_none() && node.camera.is_none(),
        Channel::VISIBILITY => node.camera.is_none(),
        _ => true,
    }
}
