//! Checks a mesh's numbers, and repairs what is safe to.

use super::coincident::has_area;
use crate::diagnostic::{Diagnostics, Origin, codes};
use crate::scene::{Geometry, Topology};
use glam::Vec3;

/// Normals in 8 bits are this far from unit length by rounding alone.
const UNIT_TOLERANCE: f32 = 0.05;

/// Returns whether the mesh can be baked. Vertices that nothing uses may hold anything.
///
/// Bad tangents are common and harmless, so they are left for the bake to replace without a word.
pub fn check_and_repair(geometry: &mut Geometry, origin: &Origin, diagnostics: &mut Diagnostics) -> bool {
    let mut is_used = vec![false; geometry.positions.len()];
    geometry.indices.iter().for_each(|&index| is_used[index as usize] = true);
    let Geometry { positions, normals, uvs, second_uvs, colors, shapes, .. } = geometry;

    let mut broken = replace_non_finite(positions, [0.0; 3], &is_used);
    let mut bad_normals = normalize(normals, &is_used);
    for shape in shapes {
        broken.extend(replace_non_finite(&mut shape.positions, [0.0; 3], &is_used));
        bad_normals += normalize(&mut shape.normals, &is_used);
    }
    if let Some(first) = broken.first() {
        let message = format!("{} of the positions are NaN or infinite, the first at vertex {first}", broken.len());
        diagnostics
            .report(codes::scene::NOT_FINITE, message)
            .about(origin)
            .help("check the offset, stride and format of the positions, or repair the mesh");
        return false;
    }

    let bad_uvs = [uvs, second_uvs].into_iter().map(|uvs| replace_non_finite(uvs, [0.0; 2], &is_used).len()).sum();
    let bad_colors = replace_non_finite(colors, [1.0; 4], &is_used).len();
    let counts = [
        (bad_normals, "normals that are not of unit length"),
        (bad_uvs, "UVs that are not finite"),
        (bad_colors, "colours that are not finite"),
    ];
    let repairs: Vec<String> =
        counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect();
    if !repairs.is_empty() {
        let diagnostic =
            diagnostics.report(codes::scene::BAD_ATTRIBUTES, format!("repaired {}", repairs.join(", "))).about(origin);
        diagnostic.help("if that is most of them, check their offset, stride and format");
    }
    if geometry.topology == Topology::TRIANGLES && !geometry.indices.is_empty() && !has_area(geometry) {
        let message =
            "nothing is drawn of this mesh: the corners of each of its triangles lie at one point or on one line";
        diagnostics
            .report(codes::scene::NOTHING_DRAWN, message)
            .about(origin)
            .help("check that its positions and indices are not all zero, and their offset, stride and format");
    }
    true
}

/// Returns those of the replaced vertices that are used.
fn replace_non_finite<const N: usize>(values: &mut [[f32; N]], replacement: [f32; N], is_used: &[bool]) -> Vec<usize> {
    let mut replaced = Vec::new();
    for (index, value) in
        values.iter_mut().enumerate().filter(|(_, value)| !value.iter().all(|number| number.is_finite()))
    {
        *value = replacement;
        replaced.extend(is_used[index].then_some(index));
    }
    replaced
}

/// Returns how many used normals were far from unit length. Those with no direction become zero, for the bake to fill in.
fn normalize(normals: &mut [[f32; 3]], is_used: &[bool]) -> usize {
    let mut count = 0;
    // Normals that are all scaled alike, as the corners of a cube are in the format's own example, mean no harm.
    let mut lengths =
        normals.iter().zip(is_used).filter(|(_, is_used)| **is_used).map(|(normal, _)| Vec3::from(*normal).length());
    let first = lengths.next().unwrap_or(1.0);
    let is_even = first.is_normal() && lengths.all(|length| (length / first - 1.0).abs() < UNIT_TOLERANCE);
    for (normal, &is_used) in normals.iter_mut().zip(is_used) {
        if !(1.0 - UNIT_TOLERANCE..=1.0 + UNIT_TOLERANCE).contains(&Vec3::from(*normal).length()) {
            *normal = Vec3::from(*normal).normalize_or_zero().into();
            count += usize::from(is_used && !is_even);
        }
    }
    count
}
