//! Nodes, the drivers that move them, and cameras.

use super::catalog::{Catalog, Type};
use super::cursor::Cursor;
use crate::diagnostic::codes;
use crate::scene::{Camera, Channel, Driver, Interpolation, Node, Part, Projection};
use glam::{DVec4, Quat, Vec3, Vec4};
use std::f32::consts::PI;

/// How far from 1 a quaternion's length may be from being written with few digits.
const UNIT_TOLERANCE: f64 = 0.005;

pub fn read(object: Cursor, catalog: &Catalog, parts: &[Part]) -> Node {
    object.object(&[
        "type",
        "name",
        "translation",
        "rotation",
        "scale",
        "children",
        "mesh",
        "camera",
        "environment",
        "light",
    ]);
    let vector = |key, default| object.or(key, default, |value| value.vector(Cursor::number).map(Vec3::from));
    let reference = |key, kind| catalog.resolve(object.get(key)?, kind);
    let rotation = |value: Cursor| {
        let mut rotation = [value.vector(Cursor::number)?];
        normalize(value, &mut rotation);
        Some(Quat::from_array(rotation[0]))
    };
    Node {
        translation: vector("translation", Vec3::ZERO),
        rotation: object.or("rotation", Quat::IDENTITY, rotation),
        scale: vector("scale", Vec3::ONE),
        children: object.or("children", Vec::new(), |children| catalog.resolve_nodes(children)),
        parts: reference("mesh", Type::Mesh).map(|mesh| parts[mesh]).into_iter().collect(),
        camera: reference("camera", Type::Camera),
        light: reference("light", Type::Light),
        environment: reference("environment", Type::Environment),
        ..Node::new(object.origin())
    }
}

/// Makes quaternions of unit length, warning of the first that was far from it.
fn normalize(written: Cursor, quaternions: &mut [[f32; 4]]) {
    let length = |quaternion: &[f32; 4]| Vec4::from(*quaternion).as_dvec4().length();
    if let Some(length) = quaternions.iter().map(length).find(|length| (length - 1.0).abs() > UNIT_TOLERANCE) {
        let message = match length {
            0.0 => "the rotation is zero, so no rotation is used",
            _ => "the rotation is not of unit length, so it is normalised",
        };
        written.report(
            codes::scene::QUATERNION,
            message,
            "write a unit quaternion [x, y, z, w]; no rotation is [0, 0, 0, 1]",
        );
    }
    for quaternion in quaternions {
        *quaternion = Vec4::from(*quaternion).as_dvec4().normalize_or(DVec4::W).as_vec4().into();
    }
}

/// Lengths and the order of times are checked for all formats together.
pub fn read_driver(object: Cursor, catalog: &Catalog) -> Option<Driver> {
    const CHANNELS: [(&str, Channel); 3] =
        [("translation", Channel::TRANSLATION), ("rotation", Channel::ROTATION), ("scale", Channel::SCALE)];
    const INTERPOLATIONS: [(&str, Interpolation); 3] =
        [("STEP", Interpolation::STEP), ("LINEAR", Interpolation::LINEAR), ("SLERP", Interpolation::SLERP)];
    object.object(&["type", "name", "node", "channel", "times", "values", "interpolation"]);
    let node = object.need("node").and_then(|node| catalog.resolve(node, Type::Node));
    let channel = object.need("channel").and_then(|channel| channel.keyword(&CHANNELS));
    let [times, values] = ["times", "values"].map(|key| object.need(key)?.list(Cursor::number));
    let mut interpolation = object.or("interpolation", Interpolation::LINEAR, |value| value.keyword(&INTERPOLATIONS));

    let (channel, times, mut values) = (channel?, times?, values?);
    if channel == Channel::ROTATION && values.len() == 4 * times.len() {
        normalize(object.get("values")?, values.as_chunks_mut().0);
    } else if channel != Channel::ROTATION && interpolation == Interpolation::SLERP {
        object.get("interpolation")?.report(
            codes::scene::SLERP_CHANNEL,
            "SLERP is only for rotations, so LINEAR is used",
            "write \"LINEAR\"",
        );
        interpolation = Interpolation::LINEAR;
    }
    Some(Driver { origin: object.origin(), node: node?, channel, interpolation, times, values })
}

/// Gives nothing for a camera that has no kind.
pub fn read_camera(object: Cursor) -> Option<Camera> {
    object.object(&["type", "name", "perspective"]);
    let lens = object.with_kind(&["perspective"], "camera", "an orthographic or panoramic one")?.get("perspective")?;
    let lens = lens.object(&["aspect", "vfov", "near", "far"]);
    let aspect = lens.and_then(|lens| lens.need("aspect")?.positive());
    let vfov = lens.and_then(|lens| {
        lens.need("vfov")?.number_in(f32::MIN_POSITIVE..=PI.next_down(), "between 0 and pi, in radians and not degrees")
    });
    let near = lens.and_then(|lens| lens.need("near")?.positive()).unwrap_or(f32::MIN_POSITIVE);
    let far = lens.and_then(|lens| {
        lens.get("far")?.number_in(near.next_up()..=f32::MAX, "more than \"near\", or left out for no far plane")
    });
    Some(Camera {
        origin: object.origin(),
        projection: Projection::Perspective { vfov: vfov.unwrap_or(1.0) },
        aspect,
        near,
        far,
    })
}
