//! Geometric tools: BVHs, distances to triangles, surfaces that lie on each other, and bounds on motion.
//!
//! It uses no other module. It works on vectors and the pak's records, and knows nothing of source scenes.

pub mod bvh;
pub mod islands;
pub mod overlay;
pub mod sweep;
pub mod triangle;

use glam::{Mat3A, Vec3A};

/// A bound on how far `matrix` stretches a length, exact without shear: Gershgorin's, on its Gram matrix.
pub fn max_stretch(matrix: Mat3A) -> f32 {
    ((matrix.transpose() * matrix).abs() * Vec3A::ONE).max_element().sqrt()
}
