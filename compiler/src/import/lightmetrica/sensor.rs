//! Sensors and their films as cameras.

use super::assets::{Asset, Assets, Types};
use super::yaml::Value;
use crate::scene::Projection;
use glam::Vec3;

const SENSORS: Types = &[
    ("pinhole", &["film", "fov", "We"]),
    ("thinlens", &["film", "fov", "We", "lens_radius", "focal_distance"]),
    ("area", &["film", "We"]),
];
const FILMS: Types = &[("hdr", &["w", "h", "type"])];

/// The projection and the aspect ratio; `None` also for a sensor that is no camera.
pub fn read<'a>(assets: &mut Assets<'a>, reference: Value<'a>) -> Option<(Projection, f32)> {
    let Asset { origin, kind, params } = assets.find(reference, "sensor", SENSORS)?;
    if kind == "area" {
        assets.caveats.ignored(origin.place.clone(), "an area sensor is not a camera, and is left out");
        return None;
    }
    if kind == "thinlens" {
        assets.caveats.approximated(origin.place.clone(), "a thin lens is drawn as a pinhole, without depth of field");
    }
    if params.vector("We", Some(Vec3::ONE), assets.diagnostics)? != Vec3::ONE {
        assets.caveats.ignored(origin.place.clone(), "a sensor's `We` has no effect: use the player's `--exposure`");
    }
    let degrees = params.number("fov", Some(45.0), assets.diagnostics)?;
    params.check(degrees > 0.0 && degrees < 180.0, "`fov` must be between 0 and 180 degrees", assets.diagnostics)?;

    let film = params.require("film", assets.diagnostics)?;
    let film = assets.find(film, "film", FILMS)?.params;
    let (width, height) = (film.number("w", None, assets.diagnostics)?, film.number("h", None, assets.diagnostics)?);
    film.check(width >= 1.0 && height >= 1.0, "a film must be at least 1 by 1", assets.diagnostics)?;
    Some((Projection::Perspective { vfov: degrees.to_radians() }, width / height))
}
