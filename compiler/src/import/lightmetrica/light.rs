//! Light assets.

use super::assets::{Asset, Assets, Types};
use super::texture::{Sampler, Texture};
use super::yaml::Value;
use crate::diagnostic::Origin;
use crate::scene::Cube;
use glam::{Quat, Vec3};
use std::f32::consts::PI;

const TYPES: Types = &[
    ("area", &["Le"]),
    ("point", &["Le", "position"]),
    ("directional", &["Le", "direction"]),
    ("env", &["Le", "envmap", "rotate"]),
];

/// Texels along a cube face: for a light probe, and for a constant.
const PROBE_SIDE: usize = 256;
const CONSTANT_SIDE: usize = 8;

/// Positions and directions are in the space of the light's node.
#[derive(Clone)]
pub enum Emitter {
    Area {
        radiance: Vec3,
    },
    Point {
        intensity: Vec3,
        position: Vec3,
    },
    Directional {
        irradiance: Vec3,
        direction: Vec3,
    },
    /// In the scene's own space, whatever its node's.
    Environment(std::rc::Rc<Cube>),
}

pub fn read<'a>(assets: &mut Assets<'a>, reference: Value<'a>) -> Option<(Origin, Emitter)> {
    let Asset { origin, kind, params } = assets.find(reference, "light", TYPES)?;
    let diagnostics = &mut *assets.diagnostics;
    let color = params.vector("Le", (kind == "env").then_some(Vec3::ONE), diagnostics)?;
    params.check(color.min_element() >= 0.0, "`Le` must not be negative", diagnostics)?;
    let emitter = match (kind, params.get("envmap")) {
        ("area", _) => Emitter::Area { radiance: color },
        ("point", _) => {
            Emitter::Point { intensity: color, position: params.vector("position", Some(Vec3::ZERO), diagnostics)? }
        }
        ("directional", _) => {
            let direction = params.vector("direction", None, diagnostics)?;
            params.check(direction != Vec3::ZERO, "`direction` must not be zero", diagnostics)?;
            Emitter::Directional { irradiance: color, direction }
        }
        (_, Some(reference)) => {
            let turn = Quat::from_rotation_y(params.number("rotate", Some(0.0), diagnostics)?.to_radians());
            let probe = Texture::read(assets, reference)?.sampler(assets)?;
            Emitter::Environment(Cube::from_fn(PROBE_SIDE, |direction| probe_along(&probe, turn * direction)).into())
        }
        (_, None) => Emitter::Environment(Cube::from_fn(CONSTANT_SIDE, |_| color).into()),
    };
    Some((origin, emitter))
}

/// In Debevec's angular map +z is in the middle, and the distance from there is the angle from +z.
fn probe_along(probe: &Sampler, direction: Vec3) -> Vec3 {
    probe.at(0.5 + 0.5 * direction.truncate().normalize_or_zero() * direction.z.clamp(-1.0, 1.0).acos() / PI)
}
