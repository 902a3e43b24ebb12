//! A mesh as the simplifier sees it: which vertices are at one place, and which lie on an open border.

use super::frames::uvs;
use super::skin::trial_offsets;
use crate::scene::Geometry;
use crate::spatial::islands::{islands, renumbered};
use crate::spatial::triangle::area_vector;
use glam::{Vec2, Vec3, Vec3A};
use s72_pak::Bounds;
use std::num::Wrapping;

/// Border vertices within one cell of this size, in radii, are one place. That closes the seams and poles
/// that rounding has left a hair apart.
const SEAM_GRID: f32 = 1.0 / 65_536.0;
/// Enough triangles to take a mean over.
const SAMPLED_TRIANGLES: usize = 4096;

pub struct Surface<'a> {
    pub geometry: &'a Geometry,
    /// Centred and scaled to a unit radius, so that no product overflows. Equal for the vertices of one place.
    pub positions: Vec<Vec3>,
    /// For each vertex, the one that stands for its place.
    pub places: Vec<u32>,
    /// For each place, how the triangles around it join up.
    fans: Vec<Fan>,
    /// The UV sets that are sampled, each with the length of one of its units, in radii.
    pub uv_sets: Vec<(&'a [[f32; 2]], f32)>,
    /// For a skinned mesh, how far a trial pose moves each vertex, in radii.
    pub pose_offsets: Vec<Vec3>,
    /// The farthest that a vertex has moved to its place, in radii.
    pub widest_seam: f32,
    /// The radius of the mesh, in its own units.
    pub radius: f32,
    center: Vec3,
}

impl<'a> Surface<'a> {
    /// `None` if the mesh is a single point, or too large to measure.
    pub fn new(geometry: &'a Geometry, indices: &[u32], textured: [bool; 2]) -> Option<Self> {
        let bounds = Bounds::around(geometry.positions.iter().map(|&position| position.into()));
        let (center, radius) = (bounds.center(), bounds.half_size().max_element());
        if !(1e-30..1e30).contains(&radius) {
            return None;
        }
        let positions: Vec<Vec3> = geometry.positions.iter().map(|&it| (Vec3::from(it) - center) / radius).collect();
        let places = meshopt::generate_position_remap(&adapter(&positions));
        let uv_sets = sampled_uvs(geometry, textured).map(|set| (set, mean_uv_length(geometry, set, indices) / radius));
        let mut surface = Self {
            geometry,
            fans: fans(&places, indices),
            positions,
            places,
            uv_sets: uv_sets.collect(),
            pose_offsets: trial_offsets(geometry).into_iter().map(|offset| offset / radius).collect(),
            widest_seam: 0.0,
            radius,
            center,
        };
        surface.close_seams(indices);
        Some(surface)
    }

    pub fn is_on_border(&self, vertex: u32) -> bool {
        self.fans[self.places[vertex as usize] as usize].is_open
    }

    /// Whether every triangle at the vertex's place is there again in reverse.
    pub fn is_doubled(&self, vertex: u32) -> bool {
        self.fans[self.places[vertex as usize] as usize].is_doubled
    }

    /// Whether its colour may vary from place to place.
    pub fn is_painted(&self) -> bool {
        !(self.uv_sets.is_empty() && self.geometry.colors.is_empty())
    }

    pub fn has_several_islands(&self, indices: &[u32]) -> bool {
        let roots = islands(self.places.len(), renumbered(indices, &self.places));
        self.places.iter().any(|&place| roots[place as usize] != 0)
    }

    /// Where a vertex is drawn, which a closed seam does not change.
    pub fn drawn_position(&self, vertex: u32) -> Vec3 {
        (Vec3::from(self.geometry.positions[vertex as usize]) - self.center) / self.radius
    }

    pub fn in_mesh_units(&self, position: Vec3) -> [f32; 3] {
        (position * self.radius + self.center).into()
    }

    /// A sphere in the mesh's units that holds what this one does, rounding included.
    pub fn sphere_in_mesh_units(&self, sphere: Sphere) -> ([f32; 3], f32) {
        let rounding = 4.0 * f32::EPSILON * (self.radius + self.center.abs().max_element());
        (self.in_mesh_units(sphere.center), sphere.radius * self.radius + rounding)
    }

    fn close_seams(&mut self, indices: &[u32]) {
        let border: Vec<u32> = (0..).zip(&self.fans).filter(|(_, fan)| fan.is_open).map(|(place, _)| place).collect();
        let cell = |&place: &u32| (self.positions[place as usize] / SEAM_GRID).round();
        let firsts = meshopt::generate_position_remap(&adapter(&border.iter().map(cell).collect::<Vec<_>>()));
        if (0..).zip(&firsts).all(|(own, &first)| own == first) {
            return;
        }
        border.iter().zip(firsts).for_each(|(&place, first)| self.places[place as usize] = border[first as usize]);
        // A place is never after its vertices, so it is final by the time that they are reached.
        for vertex in 0..self.places.len() {
            let place = self.places[self.places[vertex] as usize];
            let position = self.positions[place as usize];
            self.widest_seam = self.widest_seam.max(position.distance(self.positions[vertex]));
            (self.places[vertex], self.positions[vertex]) = (place, position);
        }
        self.fans = fans(&self.places, indices);
    }
}

/// A bounding sphere, in the units of a [`Surface`].
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Sphere {
    pub center: Vec3,
    pub radius: f32,
}

impl Sphere {
    pub fn around(spheres: &[Self]) -> Self {
        let (data, count, stride) = (bytemuck::cast_slice(spheres), spheres.len(), size_of::<Self>());
        let sphere = meshopt::compute_sphere_bounds(
            meshopt::PositionDataAdapter { data, position_count: count, position_stride: stride, position_offset: 0 },
            Some(meshopt::RadiusDataAdapter {
                data,
                radius_count: count,
                radius_stride: stride,
                radius_offset: std::mem::offset_of!(Self, radius),
            }),
        );
        Self { center: sphere.center.into(), radius: sphere.radius }
    }
}

pub fn adapter(positions: &[Vec3]) -> meshopt::VertexDataAdapter<'_> {
    meshopt::VertexDataAdapter::new(bytemuck::cast_slice(positions), size_of::<Vec3>(), 0).expect("the stride is whole")
}

pub fn triangles<'a>(positions: &'a [Vec3], indices: &'a [u32]) -> impl Iterator<Item = [Vec3A; 3]> {
    indices.as_chunks::<3>().0.iter().map(|triangle| triangle.map(|corner| positions[corner as usize].into()))
}

pub fn areas<'a>(positions: &'a [Vec3], indices: &'a [u32]) -> impl Iterator<Item = f32> {
    triangles(positions, indices).map(|triangle| 0.5 * area_vector(triangle).length())
}

/// The triangles around one place.
#[derive(Clone, Copy)]
struct Fan {
    /// Whether the surface ends at one of its edges.
    is_open: bool,
    /// Whether each triangle is listed again in reverse, which is how some exporters make a sheet two-sided.
    is_doubled: bool,
}

fn fans(places: &[u32], indices: &[u32]) -> Vec<Fan> {
    /// Sums of hashes that come to zero where their terms pair off.
    #[derive(Clone, Copy, Default)]
    struct Unpaired {
        /// Around an inner place, each neighbour is once the next corner and once the one before.
        edges: Wrapping<u32>,
        /// A triangle and its reverse have the same two neighbours in the opposite order.
        triangles: Wrapping<u32>,
        /// The same sum as `edges`, over just one of each triangle and its reverse, which may be wound either way.
        single_edges: u32,
    }
    let scramble = |place: u32| {
        let product = (u64::from(place) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        Wrapping(((product ^ (product >> 32)).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 32) as u32)
    };
    let mut sums = vec![Unpaired::default(); places.len()];
    for corners in renumbered(indices, places).filter(|&[a, b, c]| a != b && b != c && c != a) {
        let [a, b, c] = corners.map(scramble);
        for (place, (next, before)) in corners.into_iter().zip([(b, c), (c, a), (a, b)]) {
            let sum = &mut sums[place as usize];
            sum.edges += next - before;
            sum.triangles += (next - before) * ((next ^ before) | Wrapping(1));
            sum.single_edges ^= if next < before { (next ^ before).0 } else { 0 };
        }
    }
    let fan = |sum: Unpaired| {
        let is_doubled = sum.triangles.0 == 0;
        Fan { is_open: sum.edges.0 != 0 || (is_doubled && sum.single_edges != 0), is_doubled }
    };
    sums.into_iter().map(fan).collect()
}

pub fn sampled_uvs(geometry: &Geometry, textured: [bool; 2]) -> impl Iterator<Item = &[[f32; 2]]> {
    (0..2).filter(move |&set| textured[set]).map(|set| uvs(geometry, set)).filter(|set| !set.is_empty())
}

/// The mean length on the surface of one unit of UV, in the mesh's units; zero if the UVs do not vary.
fn mean_uv_length(geometry: &Geometry, uvs: &[[f32; 2]], indices: &[u32]) -> f32 {
    // Triangles that each point at one texel of a palette say nothing of how the others are mapped.
    let is_mapped = |&&[a, b, c]: &&[u32; 3]| [b, c].iter().any(|&other| uvs[other as usize] != uvs[a as usize]);
    let triangles = indices.as_chunks::<3>().0.iter().filter(is_mapped);
    let sampled = triangles.clone().step_by(triangles.count().div_ceil(SAMPLED_TRIANGLES).max(1));
    let (mut length, mut uv_length) = (0.0, 0.0);
    for edge in sampled.flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]) {
        let [a, b] = edge.map(|vertex| Vec3::from(geometry.positions[vertex as usize]).as_dvec3());
        let [uv_a, uv_b] = edge.map(|vertex| Vec2::from(uvs[vertex as usize]).as_dvec2());
        (length, uv_length) = (length + a.distance(b), uv_length + uv_a.distance(uv_b));
    }
    Some((length / uv_length) as f32).filter(|it| uv_length > 1e-12 && it.is_finite()).unwrap_or_default()
}

/// The length of one unit of UV where the texture is most stretched, leaving out a fiftieth of the area.
///
/// That is where the largest mip levels are read from farthest away.
pub fn longest_uv_length(geometry: &Geometry, uvs: &[[f32; 2]], indices: &[u32]) -> f32 {
    /// Lengths are counted by a float's exponent and first two bits.
    const DROPPED_BITS: u32 = 21;
    /// Stands for UVs that do not vary, which read the largest level from any distance.
    const LONGEST: f32 = 1e30;
    let mut areas = vec![0.0; (LONGEST.to_bits() >> DROPPED_BITS) as usize + 1];
    for triangle in indices.as_chunks::<3>().0 {
        let [a, b, c] = triangle.map(|vertex| Vec3::from(geometry.positions[vertex as usize]).as_dvec3());
        let [uv_a, uv_b, uv_c] = triangle.map(|vertex| Vec2::from(uvs[vertex as usize]).as_dvec2());
        let squared = (a.distance_squared(b) + a.distance_squared(c))
            / (uv_a.distance_squared(uv_b) + uv_a.distance_squared(uv_c));
        let length = (squared.sqrt() as f32).min(LONGEST);
        areas[(length.to_bits() >> DROPPED_BITS) as usize] += (b - a).cross(c - a).length();
    }
    let mut spare = areas.iter().sum::<f64>() / 50.0;
    let longest = areas.iter().rposition(|area| {
        spare -= area;
        spare < 0.0
    });
    longest.map_or(0.0, |bucket| f32::from_bits((bucket as u32 + 1) << DROPPED_BITS))
}
