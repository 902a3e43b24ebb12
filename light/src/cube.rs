//! Cube maps of radiance.

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

/// Linear radiance on Vulkan's six cube faces, each from its top row down.
#[derive(Clone, Debug, PartialEq)]
pub struct Cube {
    pub size: usize,
    pub texels: Vec<Vec3>,
}

impl Cube {
    /// Evaluates `radiance` at the unit direction of each texel's centre.
    pub fn from_fn(size: usize, radiance: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        let texel = |index: usize| radiance(Self::point_in(size, index, [0.5; 2]).normalize());
        Self { size, texels: (0..6 * size * size).into_par_iter().map(texel).collect() }
    }

    /// The point on the unit cube at `s` to the right and `t` down a face, both from -1 to 1.
    #[inline]
    pub fn direction(face: usize, s: f32, t: f32) -> Vec3 {
        match face {
            0 => Vec3::new(1.0, -t, -s),
            1 => Vec3::new(-1.0, -t, s),
            2 => Vec3::new(s, 1.0, t),
            3 => Vec3::new(s, -1.0, -t),
            4 => Vec3::new(s, -t, 1.0),
            _ => Vec3::new(-s, -t, -1.0),
        }
    }

    /// The point on the unit cube that lies these shares across and down a texel, for a cube of this size.
    #[inline]
    pub fn point_in(size: usize, texel: usize, [across, down]: [f32; 2]) -> Vec3 {
        let place = |index: usize, share: f32| 2.0 * (index as f32 + share) / size as f32 - 1.0;
        Self::direction(texel / (size * size), place(texel % size, across), place(texel / size % size, down))
    }

    /// The texel that holds `direction`, for a cube of this size.
    #[inline]
    pub(crate) fn texel_of(size: usize, direction: Vec3A) -> usize {
        let ([x, y, z], axis) = (direction.to_array(), direction.abs().max_position());
        let face = 2 * axis + usize::from(direction[axis] < 0.0);
        let [s, t] = [[-z, -y], [z, -y], [x, z], [x, -z], [x, -y], [-x, -y]][face];
        let scale = 0.5 * size as f32 / direction[axis].abs();
        let index = |along: f32| ((along * scale + 0.5 * size as f32) as usize).min(size - 1);
        (face * size + index(t)) * size + index(s)
    }

    pub(crate) fn along(&self, direction: Vec3A) -> Vec3A {
        self.texels[Self::texel_of(self.size, direction)].into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_direction_finds_the_texel_that_it_came_from() {
        for texel in 0..6 * 5 * 5 {
            assert_eq!(Cube::texel_of(5, (Cube::point_in(5, texel, [0.1, 0.8]) * 3.0).into()), texel);
        }
    }
}
