//! The part of a shadow map that some boxes in the world cover, which is all that a change to them makes stale.

use crate::scene::View;
use ash::vk;
use glam::{BVec3, Vec2, Vec3};
use s72_pak::Bounds;

/// A rectangle in a tile, from -1 to 1 each way with y down.
#[derive(Clone, Copy)]
pub struct Damage {
    min: Vec2,
    max: Vec2,
}

impl Damage {
    pub const NONE: Self = Self { min: Vec2::INFINITY, max: Vec2::NEG_INFINITY };
    const ALL: Self = Self { min: Vec2::NEG_ONE, max: Vec2::ONE };

    /// What `bounds` cover in `view`, and `margin` texels around that.
    pub fn of(bounds: &Bounds, view: &View, margin: f32) -> Self {
        let corners: [Vec3; 8] = std::array::from_fn(|corner| {
            let is_high = BVec3::new(corner & 1 != 0, corner & 2 != 0, corner & 4 != 0);
            let world = Vec3::select(is_high, bounds.max.into(), bounds.min.into());
            view.relative_from_view.transpose() * (world - view.eye) * Vec3::new(1.0, -1.0, -1.0)
        });
        let is_behind = |corner: &Vec3| !view.lens.is_orthographic && corner.z <= 0.0;
        if corners.iter().all(is_behind) {
            return Self::NONE;
        }
        let points =
            corners.map(|it| it.truncate() / view.lens.half_size / if view.lens.is_orthographic { 1.0 } else { it.z });
        if corners.iter().any(is_behind) || !points.iter().all(|point| point.is_finite()) {
            return Self::ALL;
        }
        let margin = 2.0 * margin / view.viewport.extent.width as f32;
        let around = points.map(|point| Self { min: point - margin, max: point + margin });
        around.into_iter().fold(Self::NONE, Self::union).within(Self::ALL)
    }

    pub fn is_none(self) -> bool {
        self.min.cmpge(self.max).any()
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn within(self, other: Self) -> Self {
        Some(Self { min: self.min.max(other.min), max: self.max.min(other.max) })
            .filter(|it| !it.is_none())
            .unwrap_or(Self::NONE)
    }

    /// The texels of the atlas that it touches, if any.
    pub fn area(self, view: &View) -> Option<vk::Rect2D> {
        let (offset, side) = (view.viewport.offset, view.viewport.extent.width as f32);
        let [min, max] = [self.min, self.max].map(|corner| (corner + 1.0) * 0.5 * side);
        let (min, max) = (min.floor().as_ivec2(), max.ceil().as_ivec2());
        min.cmplt(max).all().then(|| vk::Rect2D {
            offset: vk::Offset2D { x: offset.x + min.x, y: offset.y + min.y },
            extent: vk::Extent2D { width: (max.x - min.x) as u32, height: (max.y - min.y) as u32 },
        })
    }
}
