//! The rules that hold for a scene of any format. Importers check what they can place more exactly.
//!
//! It may use `scene`, `io`, `diagnostic`, `json` and `spatial`. Vertices are checked by `bake`, which decodes them.

mod cycles;
mod picture;

pub use picture::needs_environment;

use crate::diagnostic::{Diagnostics, Origin, codes};
use crate::scene::{Camera, Driver, Light, LightShape, Material, Node, Projection, Scene};
use std::f32::consts::PI;

pub fn validate(scene: &Scene, bakes_light: bool, diagnostics: &mut Diagnostics) {
    cycles::report(scene, diagnostics);
    let settings = [scene.background, scene.ambient].iter().all(|color| color.is_finite());
    let times = scene.time_range.is_none_or(|[start, end]| start.is_finite() && end.is_finite());
    finite(settings && times, "the background, ambient light or time range", &scene.origin, diagnostics);
    in_range(
        scene.time_range.is_none_or(|[start, end]| start <= end || !times),
        "the animation must not end before it starts",
        &scene.origin,
        diagnostics,
    );
    scene.nodes.iter().for_each(|each| node(each, diagnostics));
    scene.materials.iter().for_each(|each| material(each, diagnostics));
    scene.cameras.iter().for_each(|each| camera(each, diagnostics));
    scene.lights.iter().for_each(|each| light(each, diagnostics));
    scene.drivers.iter().for_each(|each| driver(each, diagnostics));
    for environment in &scene.environments {
        finite(environment.intensity.is_finite(), "the environment's intensity", &environment.origin, diagnostics);
    }
    // After an error, what is missing from the picture is likely only a result of that error.
    if !diagnostics.has_errors() {
        picture::report(scene, bakes_light, diagnostics);
    }
}

fn finite(holds: bool, what: &str, origin: &Origin, diagnostics: &mut Diagnostics) {
    if !holds {
        diagnostics
            .report(codes::scene::NOT_FINITE, format!("{what} is NaN or too large"))
            .about(origin)
            .help("numbers must fit a 32-bit float");
    }
}

fn in_range(holds: bool, rule: &str, origin: &Origin, diagnostics: &mut Diagnostics) {
    if !holds {
        diagnostics.report(codes::scene::OUT_OF_RANGE, rule).about(origin);
    }
}

fn all_finite(numbers: &[f32]) -> bool {
    numbers.iter().all(|number| number.is_finite())
}

fn node(node: &Node, diagnostics: &mut Diagnostics) {
    let parts = node.translation.is_finite() && node.rotation.is_finite() && node.scale.is_finite();
    finite(
        parts && node.matrix.as_ref().is_none_or(|matrix| matrix.is_finite()),
        "the transform",
        &node.origin,
        diagnostics,
    );
}

fn material(material: &Material, diagnostics: &mut Diagnostics) {
    let &Material { roughness, metalness, alpha_cutoff, normal_scale, displacement_depth, occlusion_strength, .. } =
        material;
    let scalars =
        all_finite(&[roughness, metalness, alpha_cutoff, normal_scale, displacement_depth, occlusion_strength]);
    let colors = material.albedo.is_finite() && material.emission.is_finite() && material.reflectance.is_finite();
    let maps = material.maps.iter().flatten().all(|map| all_finite(map.uv_transform.as_flattened()));
    let layers = material.layers.as_deref().is_none_or(|it| {
        let scalars =
            [it.clearcoat, it.clearcoat_roughness, it.clearcoat_normal_scale, it.sheen_roughness, it.specular];
        let maps = material.layer_maps().all(|(_, map)| all_finite(map.uv_transform.as_flattened()));
        all_finite(&scalars) && it.sheen_color.is_finite() && it.specular_color.is_finite() && maps
    });
    finite(scalars && colors && maps && layers, "a constant of the material", &material.origin, diagnostics);
}

fn camera(camera: &Camera, diagnostics: &mut Diagnostics) {
    let mut rule = |holds, rule| in_range(holds, rule, &camera.origin, diagnostics);
    let is_positive = |number: f32| number > 0.0 && number.is_finite();
    match camera.projection {
        Projection::Perspective { vfov } => {
            rule(is_positive(vfov) && vfov < PI, "the field of view must be between 0 and 180 degrees");
            rule(is_positive(camera.near), "the near plane must be ahead of the camera");
        }
        Projection::Orthographic { half_height, center } => {
            rule(
                is_positive(half_height.abs()) && center.is_finite() && camera.near.is_finite(),
                "the view must have a finite size that is not 0",
            );
        }
    }
    rule(camera.aspect.is_none_or(is_positive), "the aspect must be more than 0");
    rule(camera.far.is_none_or(|far| far > camera.near), "the far plane must be beyond the near one");
}

fn light(light: &Light, diagnostics: &mut Diagnostics) {
    finite(light.color.is_finite(), "the light's strength", &light.origin, diagnostics);
    let mut rule = |holds, rule| in_range(holds, rule, &light.origin, diagnostics);
    match light.shape {
        LightShape::Sun { angle } => rule((0.0..=PI).contains(&angle), "a sun's angle must be from 0 to 180 degrees"),
        LightShape::Local { radius, limit, cone, .. } => {
            rule((0.0..=f32::MAX).contains(&radius), "a light's radius must be 0 or more");
            rule(limit.is_none_or(|limit| limit > 0.0), "a light's range must be more than 0");
            rule(
                cone.is_none_or(|cone| [0.0, cone.inner, cone.outer, PI].is_sorted()),
                "a spot's inner cone must lie within its outer one",
            );
        }
    }
}

fn driver(driver: &Driver, diagnostics: &mut Diagnostics) {
    let Driver { origin, times, values, .. } = driver;
    let per_key = driver.channel.width() * driver.interpolation.values_per_key();
    finite(all_finite(times) && all_finite(values), "a key", origin, diagnostics);
    if times.is_empty() {
        let diagnostic = diagnostics.report(codes::scene::DRIVER_LENGTH, "the driver has no keys").about(origin);
        diagnostic.at(origin.place.key("times")).help("give it at least one, or remove it");
    } else if values.len() != per_key * times.len() {
        let message =
            format!("{} times need {} values, but there are {}", times.len(), per_key * times.len(), values.len());
        let diagnostic = diagnostics.report(codes::scene::DRIVER_LENGTH, message).about(origin);
        diagnostic.at(origin.place.key("values")).help(format!("this channel takes {per_key} numbers for each time"));
    }
    if let Some(key) = (1..times.len()).find(|&key| times[key] < times[key - 1]) {
        let message = format!("time goes back from {} to {} at key {key}", times[key - 1], times[key]);
        let diagnostic = diagnostics.report(codes::scene::TIME_ORDER, message).about(origin);
        diagnostic.at(origin.place.key("times").key(key)).help("sort the keys by time");
    }
}
