//! Measures how far a simplified surface strays from the original, in shape and in attributes.
//!
//! A point's deviation is the distance to the nearest place on the other surface that shades the same.
//! A wrong attribute counts for no more than the size of the triangle that has it. So with the deviation
//! under a pixel, outlines and textures move by less than that, and shading changes faintly or within one.

use super::frames::uvs;
use crate::scene::Geometry;
use crate::spatial::tree::Tree;
use crate::spatial::triangle::{Triangle, area_vector, distance_to_box, nearest_weights, point_at, tree_over};
use glam::{Vec2, Vec3, Vec3A, Vec4};
use s72_pak::Bounds;

/// Positions snap to this, which closes the seams and poles that rounding has left a hair apart.
pub const GRID: f32 = 1.0 / 65_536.0;
/// The most triangles of a surface that are sampled.
const MAX_SAMPLED: usize = 2048;
/// The barycentric weights of a triangle's samples: its middle, its edges' middles and its corners.
const SAMPLES: [[f32; 3]; 7] = [
    [1.0 / 3.0; 3],
    [0.5, 0.5, 0.0],
    [0.0, 0.5, 0.5],
    [0.5, 0.0, 0.5],
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
];
/// A triangle's size counts in full once its normal is off by half a radian, or its colour by an eighth.
const NORMAL_WEIGHT: f32 = 2.0;
const COLOR_WEIGHT: f32 = 8.0;
/// The most vertices at one position that are compared, since a pole can have thousands.
const MAX_WEDGES: usize = 64;
/// A crack between two meshes shows when it is much narrower than a pixel.
const BORDER_WEIGHT: f32 = 4.0;

/// A mesh's vertices, centred and scaled to a unit radius so that no product overflows.
pub struct Vertices {
    pub positions: Vec<Vec3A>,
    /// For each vertex: its normal, then its colour if it has one, then the UVs that are sampled.
    pub attributes: Vec<f32>,
    /// Whether each vertex lies on an open edge.
    pub on_border: Vec<bool>,
    /// In the mesh's own units.
    pub radius: f32,
    center: Vec3A,
    /// The same for all vertices at one position, so that inflation opens no seam.
    outward: Vec<Vec3A>,
    /// Links the vertices at one position into a ring.
    next_wedge: Vec<u32>,
    has_color: bool,
    /// Length per unit of UV, for each set in `attributes`.
    uv_lengths: Vec<f32>,
}

/// What shading sees at a point, with UVs as lengths.
#[derive(Clone, Copy, Default)]
struct Attributes {
    normal: Vec3A,
    color: Vec4,
    uvs: Vec4,
}

impl Vertices {
    /// `None` if the mesh is a single point, or too large to measure.
    pub fn new(geometry: &Geometry, indices: &[u32], textured: [bool; 2]) -> Option<Self> {
        let bounds = Bounds::around(geometry.positions.iter().map(|&position| position.into()));
        let (center, radius) = (Vec3A::from(bounds.center()), bounds.half_size().max_element());
        if !(1e-30..1e30).contains(&radius) {
            return None;
        }
        let snap = |&position: &[f32; 3]| ((Vec3A::from(position) - center) / radius / GRID).round() * GRID + 0.0;
        let positions: Vec<Vec3A> = geometry.positions.iter().map(snap).collect();
        let triangles = indices.as_chunks::<3>().0;
        let places = meshopt::generate_position_remap(&adapter(&positions));
        let (outward, on_border) = outward_and_border(&positions, &places, triangles);
        let mut next_wedge: Vec<u32> = (0..places.len() as u32).collect();
        places.iter().enumerate().for_each(|(vertex, &first)| next_wedge.swap(vertex, first as usize));

        let sets: Vec<_> =
            (0..2).filter(|&set| textured[set]).map(|set| uvs(geometry, set)).filter(|it| !it.is_empty()).collect();
        let mut attributes = Vec::new();
        for (vertex, normal) in geometry.normals.iter().enumerate() {
            attributes.extend(normal.iter().chain(geometry.colors.get(vertex).into_iter().flatten()));
            attributes.extend(sets.iter().flat_map(|set| set[vertex]));
        }
        let uv_lengths = sets.iter().map(|set| uv_length(&positions, set, triangles)).collect();
        let has_color = !geometry.colors.is_empty();
        Some(Self { positions, attributes, on_border, radius, center, outward, next_wedge, has_color, uv_lengths })
    }

    pub fn inflated(&self, vertex: u32, inflation: f32) -> Vec3A {
        self.positions[vertex as usize] + self.outward[vertex as usize] * inflation
    }

    pub fn corners(&self, triangle: [u32; 3], inflation: f32) -> Triangle {
        triangle.map(|vertex| self.inflated(vertex, inflation))
    }

    pub fn in_mesh_units(&self, position: Vec3A) -> [f32; 3] {
        (position * self.radius + self.center).into()
    }

    /// A weight for each float of a vertex's attributes. The simplifier multiplies them by a triangle's size.
    pub fn simplifier_weights(&self, triangle_size: f32) -> impl Iterator<Item = f32> {
        let colors = [COLOR_WEIGHT / 4.0; 4].into_iter().filter(|_| self.has_color);
        let uvs = self.uv_lengths.iter().flat_map(move |length| [length / triangle_size.max(1e-6); 2]);
        [NORMAL_WEIGHT / 4.0; 3].into_iter().chain(colors).chain(uvs)
    }

    /// Where vertices differ only in their normals, gives each corner the one that best suits its triangle.
    pub fn refit_normals(&self, indices: &mut [u32]) {
        for triangle in indices.as_chunks_mut().0 {
            let facing = area_vector(self.corners(*triangle, 0.0));
            let agreement = |vertex: &u32| Vec3A::from_slice(self.attributes_of(*vertex)).dot(facing);
            *triangle = triangle.map(|corner| {
                let next = |&vertex: &u32| Some(self.next_wedge[vertex as usize]).filter(|&wedge| wedge != corner);
                let wedges = std::iter::successors(Some(corner), next).take(MAX_WEDGES);
                let alike = wedges.filter(|&wedge| self.attributes_of(wedge)[3..] == self.attributes_of(corner)[3..]);
                alike.max_by(|a, b| agreement(a).total_cmp(&agreement(b))).unwrap_or(corner)
            });
        }
    }

    fn attributes_of(&self, vertex: u32) -> &[f32] {
        let stride = self.first_uv() + 2 * self.uv_lengths.len();
        &self.attributes[vertex as usize * stride..][..stride]
    }

    fn first_uv(&self) -> usize {
        if self.has_color { 7 } else { 3 }
    }

    fn interpolate(&self, triangle: [u32; 3], weights: Vec3A) -> Attributes {
        let mut attributes = Attributes::default();
        for (vertex, weight) in triangle.into_iter().zip(weights.to_array()) {
            let floats = self.attributes_of(vertex);
            attributes.normal += Vec3A::from_slice(floats) * weight;
            if self.has_color {
                attributes.color += Vec4::from_slice(&floats[3..]) * weight;
            }
            for (axis, value) in floats[self.first_uv()..].iter().enumerate() {
                attributes.uvs[axis] += value * weight * self.uv_lengths[axis / 2];
            }
        }
        Attributes { normal: attributes.normal.normalize_or_zero(), ..attributes }
    }
}

pub fn adapter(positions: &[Vec3A]) -> meshopt::VertexDataAdapter<'_> {
    meshopt::VertexDataAdapter::new(bytemuck::cast_slice(positions), size_of::<Vec3A>(), 0)
        .expect("the stride is whole")
}

fn outward_and_border(positions: &[Vec3A], places: &[u32], triangles: &[[u32; 3]]) -> (Vec<Vec3A>, Vec<bool>) {
    let mut outward = vec![Vec3A::ZERO; positions.len()];
    // Around an inner vertex each neighbour is once the next corner and once the one before, so these cancel.
    let mut unpaired = vec![0_u32; positions.len()];
    for triangle in triangles {
        let corners = triangle.map(|vertex| places[vertex as usize] as usize);
        let normal = area_vector(corners.map(|place| positions[place]));
        for (number, &place) in corners.iter().enumerate() {
            outward[place] += normal;
            unpaired[place] ^= (corners[(number + 1) % 3] ^ corners[(number + 2) % 3]) as u32;
        }
    }
    places.iter().map(|&place| (outward[place as usize].normalize_or_zero(), unpaired[place as usize] != 0)).unzip()
}

/// The mean length on the surface of one unit of UV.
fn uv_length(positions: &[Vec3A], uvs: &[[f32; 2]], triangles: &[[u32; 3]]) -> f32 {
    let (mut length, mut uv_length) = (0.0, 0.0);
    for [a, b] in
        triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).map(|edge| edge.map(|it| it as usize))
    {
        length += f64::from(positions[a].distance(positions[b]));
        uv_length += Vec2::from(uvs[a]).as_dvec2().distance(Vec2::from(uvs[b]).as_dvec2());
    }
    if uv_length > 1e-12 { (length / uv_length) as f32 } else { 0.0 }
}

/// Triangles that can be searched.
pub struct Surface<'a> {
    vertices: &'a Vertices,
    triangles: &'a [[u32; 3]],
    inflation: f32,
    tree: Tree,
}

/// A point of one surface, to be matched on the other.
struct Sample {
    position: Vec3A,
    attributes: Attributes,
    triangle_size: f32,
}

impl<'a> Surface<'a> {
    pub fn new(vertices: &'a Vertices, indices: &'a [u32], inflation: f32) -> Self {
        let triangles = indices.as_chunks().0;
        Self {
            vertices,
            triangles,
            inflation,
            tree: tree_over(triangles.iter().map(|&it| vertices.corners(it, inflation))),
        }
    }

    pub fn is_sampled_sparsely(&self) -> bool {
        self.triangles.len() > MAX_SAMPLED
    }

    /// The greatest deviation either way between this original and `level`, or `floor` if that is more.
    pub fn deviation(&self, level: &Self, floor: f32) -> f32 {
        self.deviation_from(level, level.deviation_from(self, floor, 1.0), BORDER_WEIGHT)
    }

    /// Only the worst sample matters, so each search ends as soon as it finds a match no worse than that.
    fn deviation_from(&self, other: &Self, mut worst: f32, border_weight: f32) -> f32 {
        let mut last_match = 0;
        for &triangle in self.triangles.iter().step_by(self.triangles.len().div_ceil(MAX_SAMPLED)) {
            let corners = self.vertices.corners(triangle, self.inflation);
            let triangle_size = (area_vector(corners).length() / 2.0).sqrt();
            let on_border = Vec3::from(triangle.map(|vertex| f32::from(self.vertices.on_border[vertex as usize])));
            for weights in SAMPLES.map(Vec3A::from).into_iter().filter(|_| triangle_size > 0.0) {
                let position = point_at(corners, weights);
                let sample =
                    Sample { position, attributes: self.vertices.interpolate(triangle, weights), triangle_size };
                let gap_weight = if weights.dot(on_border.into()) == 1.0 { border_weight } else { 1.0 };
                let first_guess = other.mismatch(last_match, &sample, gap_weight);
                if first_guess > worst {
                    let at_least = |bounds: &Bounds| gap_weight * distance_to_box(bounds, position);
                    worst = other.tree.least(worst..=first_guess, at_least, |item, best| {
                        let mismatch = other.mismatch(item.index, &sample, gap_weight);
                        last_match = if mismatch < best { item.index } else { last_match };
                        mismatch
                    });
                }
            }
        }
        worst
    }

    fn mismatch(&self, triangle: u32, sample: &Sample, gap_weight: f32) -> f32 {
        let triangle = self.triangles[triangle as usize];
        let corners = self.vertices.corners(triangle, self.inflation);
        let weights = nearest_weights(corners, sample.position);
        let attributes = self.vertices.interpolate(triangle, weights);
        let turn = NORMAL_WEIGHT * attributes.normal.distance(sample.attributes.normal);
        let tint = COLOR_WEIGHT * (attributes.color - sample.attributes.color).abs().max_element();
        let gap = point_at(corners, weights).distance(sample.position);
        let shown = (turn.max(tint) * sample.triangle_size).max(gap + attributes.uvs.distance(sample.attributes.uvs));
        (gap_weight * gap).max(shown.min(sample.triangle_size))
    }
}
