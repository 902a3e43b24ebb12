//! Says why a frame shows nothing.

use super::Player;
use crate::scene::View;
use glam::Vec3;
use s72_pak::{Bounds, Light, LightKind, Pose, Shading, Tables};

/// The irradiance under which a white surface rounds to black in 8-bit sRGB.
const FAINTEST: f32 = 0.5 / 255.0 / 12.92 * std::f32::consts::PI;

impl Player {
    /// `rgb` is the last frame. Gives nothing if that shows anything of the scene.
    pub fn why_blank(&self, rgb: &[u8]) -> Option<String> {
        let (tables, view) = (&*self.scene.tables, self.cameras.last_view()?);
        let is_black = rgb.iter().all(|&byte| byte == 0);
        let shows_no_sky = is_black || tables.environments.is_empty();
        if self.stats.drawn.instances == 0 && shows_no_sky {
            Some(format!("nothing is drawn: {}", why_out_of_view(tables, &view, &self.cameras.describe(tables))))
        } else {
            is_black.then(|| why_black(tables, &self.pose, &view, self.renderer.settings.exposure.exp2()))
        }
    }
}

fn why_out_of_view(tables: &Tables, view: &View, camera: &str) -> String {
    let [nearest, farthest] = view.depth_range(&tables.scene.bounds);
    let (near, far) = (view.lens.near, view.lens.far);
    if tables.batches.is_empty() {
        "the scene has no meshes to draw".into()
    } else if farthest <= 0.0 {
        format!("the scene is behind the camera \"{camera}\", which looks along its own -z")
    } else if farthest < near {
        format!("the scene ends {farthest:.3} from the camera \"{camera}\", before its near plane at {near}")
    } else if nearest > far {
        format!("the scene starts {nearest:.1} from the camera \"{camera}\", beyond its far plane at {far}")
    } else {
        format!("no mesh is in view of the camera \"{camera}\" at this time")
    }
}

fn why_black(tables: &Tables, pose: &Pose, view: &View, exposure: f32) -> String {
    let has_sky_light = !tables.environments.is_empty() || tables.scene.ambient != [0.0; 3];
    let all_are = |kinds: [Shading; 2]| tables.materials.iter().all(|material| kinds.contains(&material.shading));
    if !has_sky_light && all_are([Shading::MIRROR, Shading::ENVIRONMENT]) {
        return "the picture is black: its materials show only the environment, and the scene has none".into();
    }
    let faults: Option<Vec<_>> =
        tables.lights.iter().map(|light| why_dark(light, pose, &tables.scene.bounds, exposure)).collect();
    if let Some([first, others @ ..]) = faults.as_deref().filter(|_| !has_sky_light) {
        let name = tables.name(tables.lights[0].name);
        let others = if others.is_empty() { "" } else { ", and no other light reaches the scene either" };
        return format!("nothing is lit: the light \"{name}\" {first}{others}");
    }
    let is_inside = tables.scene.bounds.union(Bounds::around([view.eye])) == tables.scene.bounds;
    let inside = if is_inside { "; the camera may be inside a mesh" } else { "" };
    format!("the picture is black: the surfaces in view get no light, are black, or face away from the camera{inside}")
}

/// Why a light certainly shows on nothing within `bounds`.
fn why_dark(light: &Light, pose: &Pose, bounds: &Bounds, exposure: f32) -> Option<&'static str> {
    let placed = pose.world_from(&light.placement);
    let to_scene = bounds.center() - Vec3::from(placed.translation);
    let gap = (to_scene.abs() - bounds.half_size()).max(Vec3::ZERO).length();
    let is_local = light.kind != LightKind::SUN;
    let falloff = if is_local && light.flags & Light::NO_FALLOFF == 0 { gap * gap } else { 1.0 };
    let strength = Vec3::from(light.color).max_element();
    // NaN from within the scene's bounding sphere, where no direction is away.
    let angular_radius = (bounds.half_size().length() / to_scene.length()).asin();
    let off_axis = to_scene.angle_between(placed.transform_vector3(Vec3::NEG_Z));
    if strength <= 0.0 {
        Some("has no strength")
    } else if !pose.is_visible(&light.placement) {
        Some("is hidden at this time")
    } else if is_local && light.limit > 0.0 && gap >= light.limit {
        Some("is farther from the scene than its limit")
    } else if light.kind == LightKind::SPOT && off_axis - angular_radius > light.outer_angle {
        Some("points away from the scene")
    } else {
        (strength * exposure < FAINTEST * falloff).then_some("is too weak or too far away to show at this exposure")
    }
}
