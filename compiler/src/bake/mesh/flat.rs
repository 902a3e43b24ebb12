//! The error of simplifying a flat patch, such as a subdivided wall.
//!
//! The simplifier's quadrics are sums of squares in single precision, so it reports a few pixels' worth of noise for a
//! wall that fills the view. If positions and attributes are all one affine function, any triangles show it exactly.

use super::surface::areas;
use glam::Vec3;

/// Twice the farthest that a vertex is from the affine function of the largest triangle of `after`, plus how far the
/// outline has moved to change the area.
///
/// `lengths` says, for each of a vertex's attributes, what a difference of 1 counts as.
pub fn error(positions: &[Vec3], (attributes, lengths): (&[f32], &[f32]), before: &[u32], after: &[u32]) -> f32 {
    let triangles = after.as_chunks::<3>().0.iter().zip(areas(positions, after));
    let Some((triangle, _)) = triangles.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, area)| *area > 1e-18) else {
        return f32::MAX;
    };
    let [a, b, c] = triangle.map(|corner| positions[corner as usize].as_dvec3());
    let local_from_offset = glam::DMat3::from_cols(b - a, c - a, (b - a).cross(c - a).normalize()).inverse();
    let attributes_of = |vertex: u32| &attributes[vertex as usize * lengths.len()..][..lengths.len()];
    let [of_a, of_b, of_c] = triangle.map(attributes_of);
    let residual = |(vertex, position): (u32, &Vec3)| {
        let [u, v, height] = (local_from_offset * (position.as_dvec3() - a)).as_vec3().to_array();
        let expected = |it: usize| of_a[it] + u * (of_b[it] - of_a[it]) + v * (of_c[it] - of_a[it]);
        let values = attributes_of(vertex).iter().zip(lengths).enumerate();
        height.abs() + values.map(|(it, (value, length))| (value - expected(it)).abs() * length).sum::<f32>()
    };
    let [area_before, area_after] =
        [before, after].map(|indices| areas(positions, indices).map(f64::from).sum::<f64>());
    2.0 * (0..).zip(positions).map(residual).fold(0.0, f32::max)
        + ((area_before - area_after).abs() / area_before.sqrt()) as f32
}
