//! A camera's or a shadow map's view of the world, and the matrices that follow from it.
//!
//! "Relative" space is the world moved so that the eye is at the origin. Depth is reversed: 1 at
//! the near plane and 0 at the far one, which keeps a float's precision nearly even.

use ash::vk;
use glam::{Affine3A, Mat3, Mat4, Vec2, Vec3, Vec4};
use s72_pak::Bounds;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    pub is_orthographic: bool,
    /// At distance 1 if perspective.
    pub half_size: Vec2,
    pub shift: Vec2,
    pub near: f32,
    /// Infinite only if perspective.
    pub far: f32,
}

impl Lens {
    pub fn perspective(half_size: Vec2, near: f32) -> Self {
        Self { is_orthographic: false, half_size, shift: Vec2::ZERO, near, far: f32::INFINITY }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub eye: Vec3,
    /// It looks along -z, with +y up. A scene's camera may be scaled or mirrored.
    pub relative_from_view: Mat3,
    pub lens: Lens,
    /// The pixels that it covers.
    pub viewport: vk::Rect2D,
}

impl View {
    pub fn new(world_from_view: Affine3A, lens: Lens, viewport: vk::Rect2D) -> Self {
        let Affine3A { matrix3, translation } = world_from_view;
        Self { eye: translation.into(), relative_from_view: matrix3.into(), lens, viewport }
    }

    /// Vulkan's clip space, whose y points down.
    pub fn clip_from_relative(&self) -> Mat4 {
        let Lens { is_orthographic, half_size, shift, near, far } = self.lens;
        let distance = Vec4::NEG_Z;
        let w = if is_orthographic { Vec4::W } else { distance };
        let z = match (is_orthographic, far.is_finite()) {
            (true, _) => (Vec4::W * far - distance) / (far - near),
            (false, true) => (Vec4::W * far - distance) * (near / (far - near)),
            (false, false) => Vec4::W * near,
        };
        let rows = Mat4::from_cols((Vec4::X - w * shift.x) / half_size.x, (w * shift.y - Vec4::Y) / half_size.y, z, w);
        rows.transpose() * Mat4::from_mat3(self.relative_from_view.inverse())
    }

    /// Takes a relative position to its distance ahead, in the units of the lens.
    pub fn depth_axis(&self) -> Vec3 {
        -self.relative_from_view.inverse().row(2)
    }

    /// The least and greatest distance ahead of a box in the world.
    pub fn depth_range(&self, bounds: &Bounds) -> [f32; 2] {
        let axis = self.depth_axis();
        let (middle, reach) = (axis.dot(bounds.center() - self.eye), axis.abs().dot(bounds.half_size()));
        [middle - reach, middle + reach]
    }

    /// The relative position at `depth` under a point of the viewport, from (-1, -1) at its top left.
    pub fn unproject(&self, device: Vec2, depth: f32) -> Vec3 {
        let across = device * Vec2::new(1.0, -1.0) * self.lens.half_size + self.lens.shift;
        self.relative_from_view * (across * if self.lens.is_orthographic { 1.0 } else { depth }).extend(-depth)
    }

    /// The world position that a pixel of the frame shows, if the depth buffer holds `depth` there.
    pub fn point_at(&self, pixel: Vec2, depth: f32) -> Vec3 {
        let (Lens { is_orthographic, near, far, .. }, vk::Rect2D { offset, extent }) = (self.lens, self.viewport);
        let distance =
            if is_orthographic { far - depth * (far - near) } else { 1.0 / (depth / near + (1.0 - depth) / far) };
        let within = (pixel - Vec2::new(offset.x as f32, offset.y as f32))
            / Vec2::new(extent.width as f32, extent.height as f32);
        self.eye + self.unproject(2.0 * within - 1.0, distance)
    }

    /// World length of a pixel at distance ahead `d` is `[0] + [1] * d`.
    pub fn pixel_size(&self) -> [f32; 2] {
        let size =
            2.0 * self.lens.half_size.y * self.relative_from_view.y_axis.length() / self.viewport.extent.height as f32;
        if self.lens.is_orthographic { [size, 0.0] } else { [0.0, size] }
    }

    /// The view whose pixels have their middles this many pixels right of and below those of this one.
    pub fn jittered(mut self, offset: Vec2) -> Self {
        let pixels = Vec2::new(self.viewport.extent.width as f32, -(self.viewport.extent.height as f32));
        self.lens.shift += 2.0 * offset / pixels * self.lens.half_size;
        self
    }

    pub fn is_mirrored(&self) -> bool {
        self.relative_from_view.determinant() < 0.0
    }
}

/// The largest centred rectangle of this aspect in `extent`.
pub fn letterbox(extent: vk::Extent2D, aspect: f32) -> vk::Rect2D {
    let fit = |side: u32, wanted: f32| (wanted.round() as u32).clamp(1, side);
    let (width, height) =
        (fit(extent.width, extent.height as f32 * aspect), fit(extent.height, extent.width as f32 / aspect));
    let offset = vk::Offset2D { x: ((extent.width - width) / 2) as i32, y: ((extent.height - height) / 2) as i32 };
    vk::Rect2D { offset, extent: vk::Extent2D { width, height } }
}

/// The nearest frame of unit axes at right angles that has the same z and the same handedness.
pub fn orthonormal(frame: Mat3) -> Mat3 {
    let z = frame.z_axis.normalize_or(Vec3::Z);
    let x = frame.x_axis.reject_from_normalized(z).try_normalize().unwrap_or_else(|| z.any_orthonormal_vector());
    Mat3::from_cols(x, z.cross(x) * if frame.determinant() < 0.0 { -1.0 } else { 1.0 }, z)
}
