//! Turns a light's baked shadow settings into the views of its tiles.

use super::AtlasLayout;
use crate::render::cull::Visible;
use crate::scene::{Lens, View};
use ash::vk;
use glam::{Mat3, Quat, Vec2, Vec3};
use s72_pak::{Shadow, ShadowProjection, ShadowTile, Tables};

/// A cascade is drawn only if it is this much smaller than the tile that sees everything.
const USEFUL_CASCADE: f32 = 0.7;
/// The far end of the view over the near end of the first cascade, at most.
const MAX_DEPTH_RATIO: f32 = 300.0;

/// The least share of a light's near distance that is kept for a point away from its middle.
const MIN_NEAR: f32 = 0.05;
/// The most by which the tangent of a spot's map grows for such a point.
const MAX_WIDENING: f32 = 1.0;

/// The point of a light from which its maps are drawn.
#[derive(Clone, Copy)]
pub struct Source {
    /// The light's middle, and its axes.
    pub center: Vec3,
    pub axes: Mat3,
    /// The point's offset from the middle, in the world. For a sun, it is from the direction toward its middle.
    pub offset: Vec3,
}

pub struct TileView {
    /// Indices in the pak's tables.
    pub shadow: usize,
    pub tile: usize,
    pub view: View,
    /// Whether it is from somewhere else than the pak's casters and far plane are for.
    pub is_displaced: bool,
}

pub struct LightShadow {
    pub tiles: Vec<TileView>,
    /// For a sun, the depths in the camera's view at which its cascades end, farthest first.
    pub cascade_ends: Option<[f32; 3]>,
}

impl LightShadow {
    pub fn new(
        (tables, layout): (&Tables, &AtlasLayout),
        index: usize,
        source: Source,
        camera: &View,
        visible: &Visible,
    ) -> Self {
        let is_displaced = source.offset != Vec3::ZERO;
        let baked = tables.shadows[index];
        let (shadow, axes) = if is_displaced { refit(baked, source) } else { (baked, source.axes) };
        let (shadow, places) = (&shadow, &layout.places[shadow.tiles.range()]);
        let from_light = |(axes, place)| View {
            eye: source.center + source.offset,
            relative_from_view: axes,
            lens: Lens::perspective(Vec2::splat(shadow.tan_half_fov), shadow.near),
            viewport: viewport(place),
        };
        let (views, cascade_ends) = match shadow.projection {
            ShadowProjection::PERSPECTIVE => (vec![from_light((axes, &places[0]))], None),
            ShadowProjection::CUBE => (cube_faces().into_iter().zip(places).map(from_light).collect(), None),
            _ => {
                let (views, ends) = sun_views(shadow, places, axes, camera, visible);
                (views, Some(ends))
            }
        };
        let tile_view = |(tile, view)| TileView { shadow: index, tile, view, is_displaced };
        Self { tiles: shadow.tiles.range().zip(views).map(tile_view).collect(), cascade_ends }
    }
}

/// The settings and axes with which maps from `source` see all that those from the light's middle do.
fn refit(shadow: Shadow, Source { axes, offset, .. }: Source) -> (Shadow, Mat3) {
    if shadow.projection == ShadowProjection::ORTHOGRAPHIC {
        let turned = Mat3::from_quat(Quat::from_rotation_arc(axes.z_axis, (axes.z_axis + offset).normalize())) * axes;
        let half_size = (turned.transpose() * axes).abs() * Vec3::from(shadow.half_size);
        return (Shadow { half_size: half_size.into(), ..shadow }, turned);
    }
    let mut near = (shadow.near - offset.length()).max(MIN_NEAR * shadow.near);
    let mut tan_half_fov = shadow.tan_half_fov;
    if shadow.projection == ShadowProjection::PERSPECTIVE {
        // The corners of the old near plane are the farthest off the new axis.
        let local = axes.transpose() * offset;
        let reach = tan_half_fov * shadow.near + local.truncate().abs().max_element();
        tan_half_fov = (reach / (shadow.near + local.z).max(near)).max(tan_half_fov).min(tan_half_fov + MAX_WIDENING);
        // A shade just outside the cone may be nearer than all that is in it.
        near = MIN_NEAR * shadow.near;
    }
    (Shadow { near, tan_half_fov, ..shadow }, axes)
}

impl TileView {
    /// Describes the tile for a shader whose positions are relative to the camera's `eye`.
    pub fn for_shader(&self, tables: &Tables, eye: Vec3) -> s72_shaders::ShadowTile {
        let View { relative_from_view: axes, lens, viewport: vk::Rect2D { offset: place, extent }, .. } = self.view;
        let (shadow, half_size) = (&tables.shadows[self.shadow], 0.5 * extent.width as f32);
        s72_shaders::ShadowTile {
            // Rows of the atlas run down, and distance is along -z.
            view_from_relative: [axes.x_axis, -axes.y_axis, -axes.z_axis]
                .map(|axis| axis.extend(axis.dot(eye - self.view.eye)).into()),
            center: [place.x as f32 + half_size, place.y as f32 + half_size],
            texels_per_unit: (half_size / lens.half_size).into(),
            half_size,
            depth_scale: if lens.is_orthographic { 1.0 / lens.far } else { lens.near },
            normal_bias: shadow.normal_bias,
            depth_bias: shadow.depth_bias,
        }
    }
}

fn viewport(&ShadowTile { x, y, size }: &ShadowTile) -> vk::Rect2D {
    vk::Rect2D { offset: vk::Offset2D { x: x as i32, y: y as i32 }, extent: vk::Extent2D { width: size, height: size } }
}

fn cube_faces() -> [Mat3; 6] {
    [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z].map(|ahead| {
        let right = Vec3::new(ahead.z, ahead.x, ahead.y);
        Mat3::from_cols(right, right.cross(ahead), -ahead)
    })
}

/// The view of the whole fitted box, then the cascades that help this camera, with their ends.
fn sun_views(
    shadow: &Shadow,
    places: &[ShadowTile],
    axes: Mat3,
    camera: &View,
    visible: &Visible,
) -> (Vec<View>, [f32; 3]) {
    let fitted = Vec3::from(shadow.half_size);
    // The margin keeps the outermost texels empty, since receivers outside the box read those.
    let half_size = fitted + fitted.max_element() * 3.0 / places[0].size as f32 + 1e-6;
    let front = Vec3::from(shadow.center) + axes.z_axis * half_size.z;
    let far = 2.0 * half_size.z;
    let look = |offset: Vec2, half_across: Vec2, place| View {
        eye: front + axes * offset.extend(0.0),
        relative_from_view: axes,
        lens: Lens { is_orthographic: true, half_size: half_across, shift: Vec2::ZERO, near: 0.0, far },
        viewport: viewport(place),
    };
    let (mut views, mut ends) = (vec![look(Vec2::ZERO, half_size.truncate(), &places[0])], [f32::MIN; 3]);

    // Logarithmic splits (Zhang et al. 2006). The first tile takes the farthest slice, unless a cascade can.
    let (near, far) = (visible.depths[0].max(camera.lens.near), visible.depths[1].min(camera.lens.far));
    let is_useful = |radius: f32| radius < USEFUL_CASCADE * half_size.truncate().max_element();
    let cascades = places.len() - 1;
    let slices = if is_useful(slice_sphere(camera, near, far).1) { cascades } else { cascades + 1 };
    let ratio = far / near.max(far / MAX_DEPTH_RATIO);
    let split = |slice: usize| if slice == 0 { near } else { far * ratio.powf(slice as f32 / slices as f32 - 1.0) };
    for slice in (0..cascades).rev() {
        let (center, radius) = slice_sphere(camera, split(slice), split(slice + 1));
        if is_useful(radius) {
            // Size and place move in steps, so that edges do not crawl and a still map is not drawn again.
            let place = &places[views.len()];
            let radius = (((radius * 1.1).log2() * 4.0).ceil() / 4.0).exp2();
            let step = 2.0 * radius / place.size as f32 * (place.size / 32).max(1) as f32;
            let offset = ((axes.transpose() * (camera.eye + center - front)).truncate() / step).round() * step;
            ends[views.len() - 1] = if slice + 1 == slices { f32::MAX } else { split(slice + 1) };
            views.push(look(offset, Vec2::splat(radius), place));
        }
    }
    (views, ends)
}

/// The sphere around the camera's view between two depths, in its relative space.
fn slice_sphere(camera: &View, near: f32, far: f32) -> (Vec3, f32) {
    let center = camera.unproject(Vec2::ZERO, near.midpoint(far));
    let corners = [near, far]
        .into_iter()
        .flat_map(|depth| [Vec2::ONE, Vec2::NEG_ONE].map(|corner| camera.unproject(corner, depth)));
    (center, corners.map(|corner| corner.distance(center)).fold(0.0, f32::max))
}
