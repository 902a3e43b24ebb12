//! Cameras, whose view in glTF ignores the scale of their nodes. In a pak it does not, so the scale is undone here.

use super::Importer;
use super::node::unit;
use crate::diagnostic::Origin;
use crate::import::model::append;
use crate::scene::{Camera, Channel, Driver, Interpolation, Node, Projection, Scene};
use glam::{Affine3A, Mat3, Mat3A, Vec2, Vec3, Vec4};
use gltf::json::{self, Index, camera};
use s72_pak::Run;
use std::collections::HashMap;

/// A scale this near to 1 is rounding.
const TOLERANCE: f32 = 1e-4;
/// The straight steps that stand for the reciprocal of one span of an animated scale.
const RECIPROCAL_STEPS: usize = 32;

impl Importer<'_, '_> {
    /// Each use of a camera becomes one with a name of its own, so that `--camera` can pick it.
    pub(super) fn add_camera(&mut self, index: Index<json::Camera>, node: usize) -> Option<usize> {
        let camera = self.follow(index, &self.element("/nodes", node).key("camera"))?;
        let place = self.element("/cameras", index.value());
        let (projection, aspect, near, far) = match self.known(camera.type_, &place, "type")? {
            camera::Type::Perspective => {
                let lens = self.required(camera.perspective.as_ref(), &place, "perspective")?;
                (Projection::Perspective { vfov: lens.yfov }, lens.aspect_ratio, lens.znear, lens.zfar)
            }
            camera::Type::Orthographic => {
                let lens = self.required(camera.orthographic.as_ref(), &place, "orthographic")?;
                let projection = Projection::Orthographic { half_height: lens.ymag.abs(), center: Vec2::ZERO };
                (projection, Some((lens.xmag / lens.ymag).abs()), lens.znear, Some(lens.zfar))
            }
        };
        let given = [&camera.name, &self.root.nodes[node].name].into_iter().flatten().find(|name| !name.is_empty());
        let mut name = given.cloned().unwrap_or_else(|| format!("camera{index}"));
        while !self.converted.camera_names.insert(name.clone()) {
            name = format!("{name}.{node}");
        }
        Some(append(
            &mut self.scene.cameras,
            Camera { origin: Origin::new(name, place), projection, aspect, near, far },
        ))
    }
}

/// One factor of the linear part of a node's transform.
#[derive(Clone, Copy)]
enum Factor {
    Fixed(Mat3A),
    /// The index of a driver of rotation or scale.
    Driven(usize),
}

/// Moves each camera that something scales to a new node below its own, which has the same place and no scale.
///
/// If the factors from the first one that scales down to the camera are `F`, the new nodes hold the inverse of `F`
/// and then the rotations of `F`. `pose` says which nodes are in the scene.
pub fn undo_scales(scene: &mut Scene, pose: &[Option<Affine3A>]) {
    let nodes = || (0..pose.len()).filter(|&node| pose[node].is_some());
    let cameras: Vec<usize> = nodes().filter(|&node| scene.nodes[node].camera.is_some()).collect();
    if cameras.is_empty() {
        return;
    }
    let parents: HashMap<usize, usize> =
        nodes().flat_map(|node| scene.nodes[node].children.iter().map(move |&child| (child, node))).collect();
    let is_whole = |driver: &Driver| {
        let per_key = driver.channel.width() * driver.interpolation.values_per_key();
        !driver.times.is_empty() && driver.times.is_sorted() && driver.values.len() == driver.times.len() * per_key
    };
    let drivers = scene.drivers.iter().enumerate().filter(|(_, driver)| is_whole(driver));
    let drivers: HashMap<_, _> = drivers.map(|(index, driver)| ((driver.node, driver.channel.0), index)).collect();

    for node in cameras {
        let own = &mut scene.nodes[node];
        if own.children.is_empty() && own.parts.is_empty() {
            // This also serves a scale of zero, which has no inverse.
            own.scale = Vec3::ONE;
        }
        // A cycle is reported by validation.
        let path: Vec<usize> =
            std::iter::successors(Some(node), |node| parents.get(node).copied()).take(pose.len()).collect();
        let factors = path.iter().rev().flat_map(|&node| {
            let Node { rotation, scale, ref matrix, .. } = scene.nodes[node];
            let factor = |channel: Channel, fixed| {
                drivers.get(&(node, channel.0)).map_or(Factor::Fixed(fixed), |&it| Factor::Driven(it))
            };
            [
                factor(Channel::ROTATION, Mat3A::from_quat(unit(rotation))),
                factor(Channel::SCALE, Mat3A::from_diagonal(scale)),
                Factor::Fixed(matrix.as_ref().map_or(Mat3A::IDENTITY, |matrix| matrix.matrix3)),
            ]
        });
        let factors: Vec<Factor> = factors.skip_while(|factor| !scales(*factor, scene)).collect();
        if !factors.is_empty() {
            undo(scene, node, &factors);
        }
    }
}

fn scales(factor: Factor, scene: &Scene) -> bool {
    match factor {
        Factor::Fixed(matrix) => {
            matrix.determinant() < 0.0 || !(matrix.transpose() * matrix).abs_diff_eq(Mat3A::IDENTITY, TOLERANCE)
        }
        Factor::Driven(driver) => {
            let Driver { channel, values, .. } = &scene.drivers[driver];
            *channel == Channel::SCALE && values.iter().any(|value| (value - 1.0).abs() > TOLERANCE)
        }
    }
}

fn undo(scene: &mut Scene, node: usize, factors: &[Factor]) {
    let camera = scene.nodes[node].camera.take();
    let mut chain = Chain { last: node, pending: Mat3A::IDENTITY, scene };
    for &factor in factors.iter().rev() {
        match factor {
            Factor::Fixed(matrix) => chain.pending *= matrix.inverse(),
            Factor::Driven(driver) => chain.drive(inverse(&chain.scene.drivers[driver])),
        }
    }
    // A parent's mirror still decides which way the camera looks, but the image is not mirrored.
    let mut mirrored = false;
    for &factor in factors {
        match factor {
            Factor::Fixed(matrix) => {
                chain.pending *= orthonormal(matrix);
                mirrored ^= matrix.determinant() < 0.0;
            }
            Factor::Driven(driver) if chain.scene.drivers[driver].channel == Channel::ROTATION => {
                chain.drive(chain.scene.drivers[driver].clone());
            }
            Factor::Driven(_) => {}
        }
    }
    if mirrored {
        chain.pending *= Mat3A::from_diagonal(Vec3::new(-1.0, 1.0, 1.0));
    }
    let last = chain.add_pending();
    scene.nodes[last].camera = camera;
}

/// Nodes that are added one below the other.
struct Chain<'a> {
    scene: &'a mut Scene,
    last: usize,
    /// The fixed factors since the last node.
    pending: Mat3A,
}

impl Chain<'_> {
    fn add(&mut self, matrix: Option<Box<Affine3A>>) -> usize {
        let node = Node { matrix, ..Node::new(self.scene.nodes[self.last].origin.clone()) };
        let node = append(&mut self.scene.nodes, node);
        // First, so that the cameras keep their order.
        self.scene.nodes[std::mem::replace(&mut self.last, node)].children.insert(0, node);
        node
    }

    fn add_pending(&mut self) -> usize {
        // A scale of zero leaves the camera with no direction, which flattening reports.
        let matrix = Some(std::mem::take(&mut self.pending)).filter(Mat3A::is_finite).unwrap_or(Mat3A::ZERO);
        self.add(Some(Box::new(Affine3A::from_mat3(Mat3::from(matrix)))))
    }

    fn drive(&mut self, driver: Driver) {
        self.add_pending();
        let node = self.add(None);
        self.scene.drivers.push(Driver { node, ..driver });
    }
}

/// Unit axes at right angles, with the same z and the same handedness.
fn orthonormal(matrix: Mat3A) -> Mat3A {
    let z = matrix.z_axis.normalize_or_zero();
    let y = matrix.y_axis.reject_from_normalized(z).normalize_or_zero();
    Mat3A::from_cols(y.cross(z) * matrix.determinant().signum(), y, z)
}

/// The driver whose rotation or scale undoes this one's at every time.
fn inverse(driver: &Driver) -> Driver {
    let Driver { channel, interpolation, ref times, ref values, .. } = *driver;
    if channel == Channel::ROTATION {
        let values = values.as_chunks().0.iter().flat_map(|&[x, y, z, w]| [-x, -y, -z, w]).collect();
        return Driver { values, ..driver.clone() };
    }
    let mut floats = Vec::new();
    let [time_run, value_run] = [times, values].map(|list| Run::append(&mut floats, list.iter().copied()));
    let record = s72_pak::Driver { channel, interpolation, times: time_run, values: value_run };
    let (steps, interpolation) = if interpolation == Interpolation::STEP {
        (1, interpolation)
    } else {
        (RECIPROCAL_STEPS, Interpolation::LINEAR)
    };
    let between = |&[start, end]: &[f32; 2]| {
        (0..steps).map(move |step| (start + (end - start) * step as f32 / steps as f32).min(end))
    };
    let times: Vec<f32> = times.array_windows().flat_map(between).chain(times.last().copied()).collect();
    let reciprocal = |scale: f32| if scale.is_normal() { scale.recip() } else { 1.0 };
    let values =
        times.iter().flat_map(|&time| Vec4::from(record.sample(&floats, time)).truncate().to_array().map(reciprocal));
    Driver { interpolation, values: values.collect(), times, ..driver.clone() }
}
