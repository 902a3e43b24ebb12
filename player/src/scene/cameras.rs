//! Which camera draws and which culls: the scene's own, the orbit camera, and the debug camera.

use super::view::{Lens, View, letterbox};
use crate::error::{Error, Result};
use ash::vk;
use glam::{Affine3A, Mat3, Vec2, Vec3};
use s72_pak::{Bounds, Camera, Pose, Projection, Tables};
use std::f32::consts::{FRAC_PI_2, PI};

/// The tangent of half the vertical field of view, which is about 50 degrees in all.
const ORBIT_TANGENT: f32 = 0.466;

/// How far a second of flight goes, as a share of the distance to the target.
const FLIGHT_SPEED: f32 = 0.6;

/// Circles a target, with z up.
#[derive(Clone, Copy)]
pub struct Orbit {
    target: Vec3,
    distance: f32,
    /// About z; at 0 it looks along +y.
    azimuth: f32,
    elevation: f32,
}

impl Orbit {
    fn new(bounds: &Bounds, extent: vk::Extent2D) -> Self {
        let mut orbit = Self { target: Vec3::ZERO, distance: 1.0, azimuth: 0.5, elevation: 0.45 };
        orbit.frame(bounds, extent);
        orbit
    }

    /// Stands where `view` does, and circles what lies ahead of it.
    fn taking_over(view: &View, bounds: &Bounds) -> Self {
        let back = view.relative_from_view.z_axis.normalize_or(Vec3::Z);
        let right = view.relative_from_view.x_axis;
        let (center, radius) = enclosing_sphere(bounds);
        let distance = (view.eye - center).dot(back).max(0.1 * radius);
        let azimuth = if back.z.abs() > 0.999 { right.y.atan2(right.x) } else { back.x.atan2(-back.y) };
        Self { target: view.eye - back * distance, distance, azimuth, elevation: back.z.clamp(-1.0, 1.0).asin() }
    }

    /// Keeps its direction, and moves so that all of `bounds` is in view.
    pub fn frame(&mut self, bounds: &Bounds, extent: vk::Extent2D) {
        let (center, radius) = enclosing_sphere(bounds);
        self.target = center;
        self.distance = radius / Self::half_size(extent).min_element().atan().sin();
    }

    /// `drag` is in window heights, right and down.
    pub fn turn(&mut self, drag: Vec2) {
        self.azimuth -= drag.x * PI;
        self.elevation = (self.elevation + drag.y * PI).clamp(-FRAC_PI_2, FRAC_PI_2);
    }

    /// Moves so that the target follows the pointer.
    pub fn pan(&mut self, drag: Vec2) {
        self.target += self.rotation() * Vec3::new(-drag.x, drag.y, 0.0) * (2.0 * ORBIT_TANGENT * self.distance);
    }

    pub fn zoom(&mut self, notches: f32) {
        self.distance = (self.distance * 0.88_f32.powf(notches)).clamp(1e-6, 1e12);
    }

    /// Turns where it stands, as a head does, at half the rate of [`Self::turn`].
    pub fn look(&mut self, drag: Vec2) {
        let eye = self.eye();
        self.turn(0.5 * drag);
        self.target += eye - self.eye();
    }

    /// `travel` is in seconds of flight: to its right, up the world's z, and backward.
    pub fn fly(&mut self, travel: Vec3) {
        let way = self.rotation() * travel.with_y(0.0) + Vec3::Z * travel.y;
        self.target += way * (FLIGHT_SPEED * self.distance);
    }

    /// Stays where it is, and turns to circle `point`.
    pub fn circle(&mut self, point: Vec3) {
        let (back, distance) = (self.eye() - point).normalize_and_length();
        if distance > 0.0 {
            let azimuth = if back.truncate() == Vec2::ZERO { self.azimuth } else { back.x.atan2(-back.y) };
            *self = Self { target: point, distance, azimuth, elevation: back.z.clamp(-1.0, 1.0).asin() };
        }
    }

    fn eye(&self) -> Vec3 {
        self.target + self.rotation().z_axis * self.distance
    }

    fn rotation(&self) -> Mat3 {
        Mat3::from_rotation_z(self.azimuth) * Mat3::from_rotation_x(FRAC_PI_2 - self.elevation)
    }

    fn half_size(extent: vk::Extent2D) -> Vec2 {
        Vec2::new(extent.width as f32 / extent.height as f32, 1.0) * ORBIT_TANGENT
    }

    fn view(&self, extent: vk::Extent2D) -> View {
        let placed = Affine3A::from_mat3_translation(self.rotation(), self.eye());
        View::new(placed, Lens::perspective(Self::half_size(extent), self.distance * 0.005), extent.into())
    }
}

fn enclosing_sphere(bounds: &Bounds) -> (Vec3, f32) {
    let radius = bounds.half_size().length();
    if bounds.is_empty() || !radius.is_normal() { (Vec3::ZERO, 1.0) } else { (bounds.center(), radius) }
}

fn scene_view(camera: &Camera, tables: &Tables, pose: &Pose, extent: vk::Extent2D) -> View {
    let aspect = if camera.aspect > 0.0 { camera.aspect } else { extent.width as f32 / extent.height as f32 };
    let lens = Lens {
        is_orthographic: camera.projection == Projection::ORTHOGRAPHIC,
        half_size: Vec2::new(aspect, 1.0) * camera.half_height,
        shift: camera.shift.into(),
        near: camera.near,
        far: if camera.far > 0.0 { camera.far } else { f32::INFINITY },
    };
    let mut view = View::new(pose.world_from(&camera.placement), lens, letterbox(extent, aspect));
    if lens.is_orthographic {
        // Its depth is linear, so a far plane beyond the scene would only waste precision.
        let [_, farthest] = view.depth_range(&tables.scene.bounds);
        view.lens.far = lens.far.min(lens.near + 2.0 * (farthest - lens.near).max(1e-3));
    }
    view
}

#[derive(Clone, PartialEq)]
enum Choice {
    /// The scene's first camera, or the orbit camera while it has none.
    Default,
    /// A scene's camera is known by its name and its place among that name's instances, so the choice outlasts a reload.
    Scene(String, usize),
    Orbit,
}

pub struct Cameras {
    choice: Choice,
    orbit: Option<Orbit>,
    debug: Option<Orbit>,
    /// What the chosen camera last saw.
    last_view: Option<View>,
}

/// The views of one frame. They differ only under the debug camera.
pub struct Views {
    pub drawing: View,
    pub culling: View,
}

impl Cameras {
    pub fn new(tables: &Tables, name: Option<&str>) -> Result<Self> {
        let choice = name.map_or(Choice::Default, |name| Choice::Scene(name.into(), 0));
        let cameras = Self { choice, orbit: None, debug: None, last_view: None };
        match name {
            Some(name) if cameras.scene_camera(tables).is_none() => Err(no_such_camera(tables, name)),
            _ => Ok(cameras),
        }
    }

    pub fn views(&mut self, tables: &Tables, pose: &Pose, extent: vk::Extent2D) -> Views {
        let culling = match self.scene_camera(tables) {
            Some(index) => {
                self.orbit = None;
                scene_view(&tables.cameras[index], tables, pose, extent)
            }
            None => self.orbit(tables, extent).view(extent),
        };
        self.last_view = Some(culling);
        Views { drawing: self.debug.map_or(culling, |debug| debug.view(extent)), culling }
    }

    /// The camera that the pointer moves. Touching a scene's camera leaves it for the orbit camera.
    pub fn steered(&mut self, tables: &Tables, extent: vk::Extent2D) -> &mut Orbit {
        match self.debug {
            Some(ref mut debug) => debug,
            None => {
                self.choice = Choice::Orbit;
                self.orbit(tables, extent)
            }
        }
    }

    /// Steps forward or back through the scene's cameras and then the orbit camera.
    pub fn cycle(&mut self, tables: &Tables, step: isize) {
        let count = tables.cameras.len();
        let next = (self.scene_camera(tables).unwrap_or(count) as isize + step).rem_euclid(count as isize + 1) as usize;
        self.choice = tables.cameras.get(next).map_or(Choice::Orbit, |camera| {
            let name = tables.name(camera.name);
            Choice::Scene(
                name.into(),
                tables.cameras[..next].iter().filter(|other| tables.name(other.name) == name).count(),
            )
        });
    }

    pub fn is_debugging(&self) -> bool {
        self.debug.is_some()
    }

    /// The debug camera starts some way behind the one that culls, so that its frustum shows.
    pub fn toggle_debug(&mut self, tables: &Tables) {
        self.debug = self.last_view.filter(|_| self.debug.is_none()).map(|view| {
            let mut orbit = Orbit::taking_over(&view, &tables.scene.bounds);
            orbit.zoom(-7.0);
            orbit.turn(Vec2::new(0.15, 0.08));
            orbit
        });
    }

    /// What the chosen camera saw in the last frame.
    pub fn last_view(&self) -> Option<View> {
        self.last_view
    }

    /// Names the current camera, for the window's title.
    pub fn describe(&self, tables: &Tables) -> String {
        let name = self.scene_camera(tables).map_or("orbit", |index| tables.name(tables.cameras[index].name));
        if self.debug.is_some() { format!("debug, culling for {name}") } else { name.into() }
    }

    fn scene_camera(&self, tables: &Tables) -> Option<usize> {
        let mut all = 0..tables.cameras.len();
        match &self.choice {
            Choice::Default => all.next(),
            Choice::Scene(name, which) => {
                all.filter(|&index| tables.name(tables.cameras[index].name) == name).nth(*which)
            }
            Choice::Orbit => None,
        }
    }

    fn orbit(&mut self, tables: &Tables, extent: vk::Extent2D) -> &mut Orbit {
        let bounds = &tables.scene.bounds;
        self.orbit.get_or_insert_with(|| {
            self.last_view.map_or_else(|| Orbit::new(bounds, extent), |view| Orbit::taking_over(&view, bounds))
        })
    }
}

fn no_such_camera(tables: &Tables, name: &str) -> Error {
    let mut names: Vec<String> =
        tables.cameras.iter().take(50).map(|camera| format!("\"{}\"", tables.name(camera.name))).collect();
    names.dedup();
    let known = if names.is_empty() { "no cameras".into() } else { names.join(", ") };
    Error::new(format_args!("there is no camera called \"{name}\"; the scene has {known}"))
}
