//! A baked mesh read back from its blob, and its levels as surfaces to sample and to cast short rays at.

use crate::spatial::bvh::{Bvh, Item};
use crate::spatial::islands::{islands, renumbered};
use crate::spatial::triangle::{Triangle, area_vector, point_at};
use bytemuck::{pod_collect_to_vec, pod_read_unaligned};
use glam::{Vec2, Vec3, Vec3A, Vec4};
use s72_pak::{Bounds, ExtraVertex, Lod, Mesh, SurfaceVertex};

/// Baked triangles follow their neighbours, so this many in a row share a box, and the BVH is quick to build.
const RUN_TRIANGLES: usize = 8;
/// A ray gives up after this many runs, so that a heap of triangles in one spot takes linear time.
const MAX_RUNS: usize = 128;
/// A mesh gets a sample for this many triangles, within the limits below.
const TRIANGLES_PER_SAMPLE: usize = 4;
const MIN_SAMPLES: usize = 128;
const MAX_SAMPLES: usize = 32_768;
/// Each island gets up to this many samples more, since a label may be a tiny part of its mesh.
const ISLAND_SAMPLES: f32 = 16.0;
/// A gap counts up to this share of the width of the island above it. An island that sinks through a wider gap is only a
/// few pixels wide by then.
const ISLAND_REACH: f32 = 0.25;

pub struct BakedMesh<'a> {
    pub record: &'a Mesh,
    pub lods: &'a [Lod],
    blob: &'a [u8],
}

impl<'a> BakedMesh<'a> {
    /// `record` must be of triangles, and `lods` must be its own levels.
    pub fn new(record: &'a Mesh, lods: &'a [Lod], blob: &'a [u8]) -> Self {
        Self { record, lods, blob }
    }

    /// One level of detail, in the mesh's first shape.
    pub fn sheet(&self, level: usize) -> Sheet {
        let (layout, size, run) = (self.record.layout(), self.record.index_size as usize, self.lods[level].indices);
        let bytes = &self.blob[layout.indices as usize + run.range().start * size..][..run.count as usize * size];
        let indices: Vec<u32> = match size {
            2 => bytes.as_chunks().0.iter().map(|&index| u16::from_le_bytes(index).into()).collect(),
            _ => pod_collect_to_vec(bytes),
        };
        let count = indices.iter().max().map_or(0, |&last| last as usize + 1);
        let positions: Vec<Vec3> =
            pod_collect_to_vec(&self.blob[layout.positions as usize..][..count * size_of::<Vec3>()]);
        let boxed = |(run, corners): (usize, &[u32])| {
            Item::new(run, Bounds::around(corners.iter().map(|&corner| positions[corner as usize])))
        };
        let runs = Bvh::new(indices.chunks(3 * RUN_TRIANGLES).enumerate().map(boxed).collect(), 2);
        Sheet { positions, indices, runs }
    }

    /// The values that decide the colour at a point. `uv_sets` says which UV sets are sampled.
    pub fn paint(&self, spot: &Spot, uv_sets: [bool; 2]) -> Paint {
        fn element<T: bytemuck::Pod>(blob: &[u8], stream: u64, vertex: u32) -> T {
            pod_read_unaligned(&blob[stream as usize + vertex as usize * size_of::<T>()..][..size_of::<T>()])
        }
        let (layout, mut paint) = (self.record.layout(), Paint::default());
        let [first, second] = uv_sets.map(f32::from);
        for (vertex, weight) in spot.corners.into_iter().zip(spot.weights.to_array()) {
            let [u, v] = element::<SurfaceVertex>(self.blob, layout.surfaces, vertex).uv;
            paint.uvs += weight * first * Vec4::new(u, v, 0.0, 0.0);
            if let Some(ExtraVertex { color, uv }) = layout.extras.map(|extras| element(self.blob, extras, vertex)) {
                paint.uvs += weight * second * Vec4::new(0.0, 0.0, uv[0], uv[1]);
                paint.color += weight * Vec4::from(color.map(f32::from)) / f32::from(u16::MAX);
            }
        }
        paint
    }
}

#[derive(Clone, Copy, Default)]
pub struct Paint {
    uvs: Vec4,
    color: Vec4,
}

impl Paint {
    /// It passes 1 where two paints may look different: at a texel of a 1024 px image, or at a fiftieth of a colour's range.
    pub fn distance(self, other: Self) -> f32 {
        (1024.0 * (self.uvs - other.uvs).length()).max(50.0 * (self.color - other.color).length())
    }
}

/// A point on a triangle.
#[derive(Clone, Copy)]
pub struct Spot {
    pub position: Vec3A,
    /// The unit normal of the triangle's front.
    pub normal: Vec3A,
    corners: [u32; 3],
    weights: Vec3A,
}

pub struct Sample {
    pub spot: Spot,
    /// The area of surface that it stands for.
    pub area: f32,
    /// The widest gap below it that matters.
    pub reach: f32,
}

pub struct Sheet {
    positions: Vec<Vec3>,
    indices: Vec<u32>,
    runs: Bvh,
}

impl Sheet {
    fn triangle(&self, corners: [u32; 3]) -> Triangle {
        corners.map(|corner| self.positions[corner as usize].into())
    }

    /// Where the segment from `from` to `from + along` meets either side of a triangle, each with its share of `along`.
    ///
    /// The test is that of Möller and Trumbore 1997.
    pub fn crossings(&self, from: Vec3A, along: Vec3A) -> impl Iterator<Item = (f32, Spot)> {
        /// This much barycentric weight keeps a ray from slipping between two triangles.
        const SLACK: f32 = 1e-4;
        let inverse = along.recip().clamp(Vec3A::splat(-1e30), Vec3A::splat(1e30));
        let meets = move |bounds: &Bounds| {
            let [low, high] = [bounds.min, bounds.max].map(|corner| (Vec3A::from(corner) - from) * inverse);
            low.min(high).max_element().max(0.0) <= low.max(high).min_element().min(1.0) + SLACK
        };
        let runs = self.runs.matching(meets).take(MAX_RUNS);
        let triangles = runs.flat_map(|run| {
            self.indices.as_chunks::<3>().0[run.index as usize * RUN_TRIANGLES..].iter().take(RUN_TRIANGLES)
        });
        triangles.filter_map(move |&corners| {
            let triangle @ [a, b, c] = self.triangle(corners);
            let (normal, across) = (area_vector(triangle), (a - from).cross(along));
            let [share, v, w] = (Vec3A::new((a - from).dot(normal), (c - a).dot(across), (a - b).dot(across))
                / along.dot(normal))
            .to_array();
            let weights = Vec3A::new(1.0 - v - w, v, w);
            ((0.0..=1.0).contains(&share) && weights.cmpge(Vec3A::splat(-SLACK)).all()).then(|| {
                (share, Spot { position: from + along * share, normal: normal.normalize_or_zero(), corners, weights })
            })
        })
    }

    /// Points that are spread by area, by triangle and by island, so that no part is passed over.
    pub fn samples(&self) -> Vec<Sample> {
        let points = meshopt::VertexDataAdapter::new(bytemuck::cast_slice(&self.positions), size_of::<Vec3>(), 0);
        let places = meshopt::generate_position_remap(&points.expect("the stride is whole"));
        let roots = islands(places.len(), renumbered(&self.indices, &places));
        let triangles = self.indices.as_chunks::<3>().0;
        let measured = triangles.iter().map(|&corners| {
            let island = roots[places[corners[0] as usize] as usize] as usize;
            (corners, island, 0.5 * area_vector(self.triangle(corners)).length())
        });
        let measured = measured.filter(|(.., area)| area.is_normal());
        let mut island_areas = vec![0.0; roots.len()];
        measured.clone().for_each(|(_, island, area)| island_areas[island] += area);

        let count = (triangles.len() / TRIANGLES_PER_SAMPLE).clamp(MIN_SAMPLES, MAX_SAMPLES) as f32;
        let island_count = island_areas.iter().filter(|&&area| area > 0.0).count();
        let (total, per_island) = (island_areas.iter().sum::<f32>(), (count / island_count as f32).min(ISLAND_SAMPLES));
        let (mut samples, mut due, mut square) = (Vec::new(), 0.5, Vec2::splat(0.5));
        for (corners, island, area) in measured {
            let share = 0.5 * (area / total + 1.0 / triangles.len() as f32);
            let expected = count * share + per_island * area / island_areas[island];
            due += expected;
            while due >= 1.0 {
                due -= 1.0;
                // Steps of the plastic number cover a square evenly (Roberts 2018), and it is folded into the triangle.
                square = (square + Vec2::new(0.754_877_7, 0.569_840_3)).fract();
                let Vec2 { x, y } = if square.element_sum() > 1.0 { 1.0 - square } else { square };
                let (triangle, weights) = (self.triangle(corners), Vec3A::new(1.0 - x - y, x, y));
                let (position, normal) = (point_at(triangle, weights), area_vector(triangle) / (2.0 * area));
                let (spot, reach) = (Spot { position, normal, corners, weights }, island_areas[island].sqrt());
                samples.push(Sample { spot, area: area / expected, reach: ISLAND_REACH * reach });
            }
        }
        samples
    }
}
