//! Lights. bim is made for ray tracers, so all of them cast shadows.

use super::camera::aim;
use super::fields::Fields;
use super::{Entry, Importer, cube_file, sky};
use crate::diagnostic::{Place, Spot};
use crate::import::gltf_ibl;
use crate::import::model::append;
use crate::scene::{Cone, Cube, CubeSource, Environment, Light, LightShape, Node};
use glam::Vec3;
use std::f32::consts::{FRAC_PI_2, PI};

const TYPES: &[&str] = &["point", "lambert", "directional", "spot", "sky", "goniometric", "environment"];
const DEFAULT_INTENSITY: f32 = 10_000.0;
const SUN_SHADOW: u32 = 2048;
const LOCAL_SHADOW: u32 = 512;
/// The linear edge that lets out as much light as a cosine lobe.
const LAMBERT_CONE: Cone = Cone { inner: 0.47, outer: FRAC_PI_2, smooth: false };

/// Adds a light to the scene, and returns the environment that comes with it, if any.
pub fn add(importer: &mut Importer, (origin, value): &Entry) -> Option<Environment> {
    let mut fields = Fields::new(importer, origin.clone(), value)?;
    // Each group of names shares one value, whatever the type, and the later name wins.
    let given = ["intensity", "irradiance", "peakIntensity", "intensityScale"].map(|key| fields.color(key));
    let given = given.into_iter().flatten().next_back();
    let direction = ["normal", "direction", "sunDirection"].map(|key| fields.direction(key));
    let direction = direction.into_iter().flatten().next_back().unwrap_or(Vec3::Y);
    let color = given.unwrap_or(Vec3::splat(DEFAULT_INTENSITY));

    let mut radiance = None;
    match fields.text("type").unwrap_or("point") {
        "point" => add_local(&mut fields, color, direction, None),
        "directional" => add_light(&mut fields, color, LightShape::Sun { angle: 0.0 }, -direction),
        "lambert" => {
            fields.approximated("type", "a lambert light is drawn as a wide spot of the same power");
            add_local(&mut fields, color, direction, Some(LAMBERT_CONE));
        }
        "spot" => {
            let (cone, gain) = spot_cone(&mut fields);
            add_local(&mut fields, color * gain, direction, Some(cone));
        }
        "goniometric" => {
            fields.approximated("type", "a goniometric light shines its mean intensity in all directions");
            let mean = gltf_ibl::mean(&read_cube(&mut fields, "intensityMap")?);
            add_local(&mut fields, color * mean, direction, None);
        }
        "sky" => radiance = Some(add_daylight(&mut fields, direction)),
        "environment" => radiance = Some(read_cube(&mut fields, "radianceMap")?),
        other => return fields.unknown_type(other, TYPES),
    }
    fields.finish(&["scenario"]);
    let mut radiance = radiance?;
    radiance.texels.iter_mut().for_each(|texel| *texel *= given.unwrap_or(Vec3::ONE));
    Some(Environment {
        origin: origin.clone(),
        radiance: CubeSource::Decoded { radiance, prefiltered: None },
        intensity: 1.0,
    })
}

fn add_local(fields: &mut Fields, color: Vec3, forward: Vec3, cone: Option<Cone>) {
    add_light(fields, color, LightShape::Local { radius: 0.0, limit: None, cone, falls_off: true }, forward);
}

fn add_light(fields: &mut Fields, color: Vec3, shape: LightShape, forward: Vec3) {
    let shadow = if matches!(shape, LightShape::Sun { .. }) { SUN_SHADOW } else { LOCAL_SHADOW };
    let translation = fields.vector("position").unwrap_or_default();
    let (scene, origin) = (&mut fields.importer.scene, &fields.origin);
    let light = Some(append(&mut scene.lights, Light { origin: origin.clone(), color, shape, shadow }));
    scene.nodes.push(Node { translation, rotation: aim(forward, Vec3::Y), light, ..Node::new(origin.clone()) });
}

/// The cone, and a factor for the intensity, that let out as much light as the spot does.
///
/// With t from 0 at the edge to 1 on the axis, linear in the cosine, bim's `1 - (1 - t)^falloff` averages
/// `falloff / (falloff + 1)`, and a squared ramp that ends at `t = edge` averages `1 - 2 edge / 3`.
fn spot_cone(fields: &mut Fields) -> (Cone, f32) {
    let half_angle = fields.number("halfAngle").unwrap_or(0.7);
    // The default is in radians, but real files give degrees.
    let outer = if half_angle > PI { half_angle.to_radians() } else { half_angle };
    let falloff = fields.number("falloff").unwrap_or(10.0).max(0.0);
    let mean = falloff / (falloff + 1.0);
    let edge = (1.5 * (1.0 - mean)).min(1.0);
    let inner = (outer.cos() + edge * (1.0 - outer.cos())).min(1.0).acos().min(outer);
    fields.approximated("falloff", "a spot's edge follows a different curve, with the same angle and power");
    (Cone { inner, outer, smooth: true }, mean / (1.0 - edge * 2.0 / 3.0))
}

/// Adds the sun, and returns the rest of the sky.
fn add_daylight(fields: &mut Fields, to_sun: Vec3) -> Cube {
    let given = fields.number("turbidity").unwrap_or(2.0);
    let turbidity = given.clamp(1.0, 10.0);
    if turbidity != given {
        fields.approximated("turbidity", "turbidity is kept between 1 and 10");
    }
    if fields.value("aerialPerspective").is_some_and(|value| value != false) {
        fields.ignored("aerialPerspective", "aerial perspective is not drawn");
    }
    if to_sun.y >= 0.0 {
        add_light(fields, sky::sunlight(to_sun, turbidity), LightShape::Sun { angle: sky::SUN_ANGLE }, -to_sun);
    } else {
        fields.approximated("sunDirection", "a sun below the horizon gives a sunset that fades with its depth");
    }
    sky::radiance(to_sun, turbidity)
}

fn read_cube(fields: &mut Fields, key: &'static str) -> Option<Cube> {
    let file = fields.required_file(key)?;
    let import = &mut *fields.importer.import;
    let bytes = import.sources.read(file, import.diagnostics)?;
    let report = |(code, message)| _ = import.diagnostics.report(code, message).at(Place::new(file, Spot::WholeFile));
    cube_file::decode(&bytes).map_err(report).ok()
}
