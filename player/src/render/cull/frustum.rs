//! Tests boxes and spheres against the planes of a view.

use crate::scene::View;
use glam::{Vec3, Vec4};

/// The six planes of a view, facing in, in its relative space (Gribb and Hartmann 2001).
pub struct Frustum([Vec4; 6]);

#[derive(PartialEq)]
pub enum Overlap {
    None,
    Partial,
    Whole,
}

impl Frustum {
    pub fn new(view: &View) -> Self {
        let clip = view.clip_from_relative();
        let [x, y, z, w] = [0, 1, 2, 3].map(|row| clip.row(row));
        Self([w + x, w - x, w + y, w - y, w - z, z])
    }

    pub fn touches_sphere(&self, center: Vec3, radius: f32) -> bool {
        !self.0.iter().any(|plane| plane.dot(center.extend(1.0)) < -radius * plane.truncate().length())
    }

    pub fn overlap(&self, center: Vec3, half_size: Vec3) -> Overlap {
        let mut overlap = Overlap::Whole;
        for plane in self.0 {
            let (distance, reach) = (plane.dot(center.extend(1.0)), plane.abs().dot(half_size.extend(0.0)));
            if distance < -reach {
                return Overlap::None;
            } else if distance < reach {
                overlap = Overlap::Partial;
            }
        }
        overlap
    }
}
