//! Lights.

use super::cursor::Cursor;
use crate::scene::{Cone, Light, LightShape};
use glam::Vec3;
use std::f32::consts::{PI, TAU};

/// Lets pi be written as 3.142.
const ROUNDING: f32 = 1.001;

const KINDS: [&str; 3] = ["sun", "sphere", "spot"];

/// Gives nothing for a light that has no kind.
pub fn read(object: Cursor) -> Option<Light> {
    object.object(&["type", "name", "tint", "shadow", "sun", "sphere", "spot"]);
    let tint = object.or("tint", Vec3::ONE, |tint| tint.vector(Cursor::not_negative).map(Vec3::from));
    let shadow = object.or("shadow", 0, |size| size.integer(u32::MAX.into())) as u32;
    let definition =
        object.with_kind(&KINDS, "light", "an area light")?.one_of(&KINDS).and_then(|(kind, value)| match kind {
            "sun" => sun(value.object(&["angle", "strength"])?),
            "sphere" => sphere(value.object(&["radius", "power", "limit"])?, None),
            _ => sphere(value.object(&["radius", "power", "limit", "fov", "blend"])?, cone(value)),
        });
    let (strength, shape) = definition.unwrap_or((0.0, LightShape::Sun { angle: 0.0 }));
    Some(Light { origin: object.origin(), color: tint * strength, shape, shadow })
}

fn angle(value: Cursor, most: f32, wording: &str) -> Option<f32> {
    Some(value.number_in(0.0..=most * ROUNDING, wording)?.min(most))
}

fn sun(sun: Cursor) -> Option<(f32, LightShape)> {
    let angle = sun.need("angle").and_then(|value| angle(value, PI, "from 0 to pi, in radians and not degrees"));
    Some((sun.need("strength")?.not_negative()?, LightShape::Sun { angle: angle? }))
}

fn sphere(sphere: Cursor, cone: Option<Cone>) -> Option<(f32, LightShape)> {
    let [radius, power] = ["radius", "power"].map(|key| sphere.need(key)?.not_negative());
    let limit = sphere.get("limit").and_then(Cursor::positive);
    Some((power? / (4.0 * PI), LightShape::Local { radius: radius?, limit, cone, falls_off: true }))
}

fn cone(spot: Cursor) -> Option<Cone> {
    let fov = spot.need("fov").and_then(|value| angle(value, TAU, "from 0 to 2 pi, in radians and not degrees"));
    let (blend, outer) = (spot.need("blend")?.number_in(0.0..=1.0, "from 0 to 1")?, fov? / 2.0);
    Some(Cone { inner: outer * (1.0 - blend), outer, smooth: false })
}
