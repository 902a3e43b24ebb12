//! Cameras.

use super::fields::Fields;
use super::{Entry, Importer};
use crate::diagnostic::{Origin, Place};
use crate::import::model::append;
use crate::scene::{Camera, Node, Projection, Scene};
use glam::{Mat3, Quat, Vec2, Vec3};
use s72_pak::Bounds;

/// The format gives perspective cameras no near plane.
const NEAR: f32 = 0.01;
/// What the format writes for "no far plane".
const ENDLESS: f32 = 1e30;

pub fn add(importer: &mut Importer, (origin, value): &Entry, aspect: Option<f32>) -> Option<()> {
    let mut fields = Fields::new(importer, origin.clone(), value)?;
    let position = fields.vector("position").unwrap_or_default();
    let toward_target = (fields.vector("lookAt").unwrap_or(Vec3::Z) - position).normalize_or(Vec3::Z);
    let forward = fields.direction("viewDir").or(fields.direction("direction")).unwrap_or(toward_target);
    let rotation = aim(forward, fields.direction("up").unwrap_or(Vec3::Y));
    let camera = match fields.text("type").unwrap_or("perspective") {
        "perspective" => perspective(origin.clone(), fields.number("fov").unwrap_or(90.0).to_radians(), aspect),
        "focus" => {
            let focal_length = fields.number("focalLength").unwrap_or(20.0);
            let sensor_height = fields.number("sensorSize").unwrap_or(24.0);
            _ = (fields.number("focusDistance"), fields.number("aperture"));
            fields.approximated("type", "a focus camera is drawn sharp, without depth of field");
            perspective(origin.clone(), 2.0 * (0.5 * sensor_height / focal_length).atan(), aspect)
        }
        "orthographic" => orthographic(&mut fields),
        other => return fields.unknown_type(other, &["perspective", "orthographic", "focus"]),
    };
    fields.finish(&["scenario", "velocity"]);
    place(&mut importer.scene, camera, position, rotation);
    Some(())
}

/// The shape of the image, if the sensor gives one.
pub fn sensor_aspect(importer: &mut Importer, (origin, value): &Entry) -> Option<f32> {
    let mut fields = Fields::new(importer, origin.clone(), value)?;
    let resolution = fields.numbers("resolution");
    let switched_off: Vec<&str> =
        ["filter", "toneMapper"].into_iter().filter(|&key| value[key]["type"] == "none").collect();
    fields.finish(&switched_off);
    resolution?.first_chunk().map(|[width, height]| width / height)
}

/// Adds a camera that has all of `bounds` in view.
pub fn add_overview(scene: &mut Scene, at: Place, bounds: Bounds) {
    const VFOV: f32 = 0.7;
    if !bounds.is_empty() {
        let back = Vec3::new(0.4, 0.4, 1.0).normalize();
        let position = bounds.center() + back * bounds.half_size().length() / (VFOV / 2.0).sin();
        place(scene, perspective(Origin::new("overview", at), VFOV, None), position, aim(-back, Vec3::Y));
    }
}

/// The rotation that points -z along `forward`, with +y as near to `up` as it can be.
pub fn aim(forward: Vec3, up: Vec3) -> Quat {
    let right = forward.cross(up).try_normalize().unwrap_or_else(|| forward.any_orthonormal_vector());
    Quat::from_mat3(&Mat3::from_cols(right, right.cross(forward), -forward)).normalize()
}

fn perspective(origin: Origin, vfov: f32, aspect: Option<f32>) -> Camera {
    Camera { origin, projection: Projection::Perspective { vfov }, aspect, near: NEAR, far: None }
}

fn orthographic(fields: &mut Fields) -> Camera {
    let mut corner =
        |keys: [&'static str; 2], default| Vec2::from(keys.map(|key| fields.number(key).unwrap_or(default)));
    let (low, high) = (corner(["left", "bottom"], -1.0), corner(["right", "top"], 1.0));
    let half_size = (high - low) / 2.0;
    Camera {
        origin: fields.origin.clone(),
        projection: Projection::Orthographic { half_height: half_size.y, center: low.midpoint(high) },
        aspect: Some(half_size.x / half_size.y),
        near: fields.number("near").unwrap_or(0.0),
        far: fields.number("far").filter(|&far| far < ENDLESS),
    }
}

fn place(scene: &mut Scene, camera: Camera, translation: Vec3, rotation: Quat) {
    let node = Node { translation, rotation, ..Node::new(camera.origin.clone()) };
    scene.nodes.push(Node { camera: Some(append(&mut scene.cameras, camera)), ..node });
}
