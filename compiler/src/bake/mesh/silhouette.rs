//! Measures how much of a mesh's silhouette a level keeps, by drawing both small from several sides.

use super::deviation::Vertices;
use glam::{Vec2, Vec3A};

/// Cells along each side of an image. The original fills the middle half, which leaves room to inflate.
const SIDE: usize = u64::BITS as usize;
/// The axes of an icosahedron, which are spread evenly and miss the coordinate axes.
const DIRECTIONS: [[f32; 3]; 6] = {
    let (a, b) = (0.525_731_1, 0.850_650_8);
    [[0.0, a, b], [0.0, -a, b], [a, b, 0.0], [-a, b, 0.0], [b, 0.0, a], [b, 0.0, -a]]
};
/// Finer levels lose too little to be worth vertices of their own.
const MAX_INFLATED_TRIANGLES: usize = 512;
/// The least gain in coverage that is worth them.
const WORTHWHILE_GAIN: f32 = 0.03;
/// In units of the mesh's radius.
const MAX_INFLATION: f32 = 2.0;

struct View {
    /// Take a position to cells, with `offset`.
    axes: [Vec3A; 2],
    offset: Vec2,
    cell_area: f32,
}

impl View {
    fn fitted(direction: Vec3A, positions: &[Vec3A]) -> Self {
        let (right, up) = direction.any_orthonormal_pair();
        let project = |position: &Vec3A| Vec2::new(position.dot(right), position.dot(up));
        let (min, max) =
            positions.iter().map(project).fold((Vec2::MAX, Vec2::MIN), |(a, b), it| (a.min(it), b.max(it)));
        let cell = (max - min).max(Vec2::splat(1e-6)) / (SIDE / 2) as f32;
        Self {
            axes: [right / cell.x, up / cell.y],
            offset: (SIDE / 4) as f32 - 0.5 - min / cell,
            cell_area: cell.x * cell.y,
        }
    }

    /// Cell centres lie at whole numbers.
    fn project(&self, position: Vec3A) -> Vec2 {
        Vec2::from(self.axes.map(|axis| axis.dot(position))) + self.offset
    }
}

pub struct Silhouette<'a> {
    vertices: &'a Vertices,
    views: [View; DIRECTIONS.len()],
    full_area: f32,
}

impl<'a> Silhouette<'a> {
    pub fn new(vertices: &'a Vertices, full: &[u32]) -> Self {
        let views = DIRECTIONS.map(|direction| View::fitted(direction.into(), &vertices.positions));
        let unmeasured = Self { vertices, views, full_area: 0.0 };
        Self { full_area: unmeasured.area(full, 0.0), ..unmeasured }
    }

    /// The inflation that brings the level's coverage nearest to 1, by the secant method, and that coverage.
    pub fn best_inflation(&self, indices: &[u32]) -> (f32, f32) {
        let coverage =
            |inflation| if self.full_area > 0.0 { self.area(indices, inflation) / self.full_area } else { 1.0 };
        let plain = coverage(0.0);
        let loss = 1.0 - plain;
        if loss < WORTHWHILE_GAIN || indices.len() > 3 * MAX_INFLATED_TRIANGLES {
            return (0.0, plain);
        }
        let refine = |(inflation, covered): (f32, f32)| {
            // It is the silhouette's width, not its area, that grows in step with the inflation.
            let next =
                (inflation * (1.0 - plain.sqrt()) / (covered.sqrt() - plain.sqrt()).max(1e-3)).min(MAX_INFLATION);
            (next, coverage(next))
        };
        // Right for a sphere.
        let guess = (loss / 2.0, coverage(loss / 2.0));
        // Inflation moves a flat sheet and gains nothing, where a solid would grow by about `loss`.
        if guess.1 <= plain * (1.0 + loss / 2.0) {
            return (0.0, plain);
        }
        let (inflation, covered) = refine(refine(guess));
        if (1.0 - covered).abs() < loss - WORTHWHILE_GAIN / 2.0 { (inflation, covered) } else { (0.0, plain) }
    }

    fn area(&self, indices: &[u32], inflation: f32) -> f32 {
        let mut images = [[0; SIDE]; DIRECTIONS.len()];
        for &triangle in indices.as_chunks().0 {
            let corners = self.vertices.corners(triangle, inflation);
            for (view, image) in self.views.iter().zip(&mut images) {
                draw(image, corners.map(|corner| view.project(corner)));
            }
        }
        let cells = |image: [u64; SIDE]| image.map(u64::count_ones).iter().sum::<u32>() as f32;
        self.views.iter().zip(images).map(|(view, image)| view.cell_area * cells(image)).sum()
    }
}

/// Sets the bit of each cell whose centre the triangle covers, row by row.
fn draw(image: &mut [u64; SIDE], [a, b, c]: [Vec2; 3]) {
    let cell = |value: f32| (value.ceil() as usize).min(SIDE);
    let rows = cell(a.y.min(b.y).min(c.y))..cell(a.y.max(b.y).max(c.y));
    for (row, bits) in rows.clone().zip(&mut image[rows]) {
        let y = row as f32;
        let crossings = [(a, b), (b, c), (c, a)].into_iter().filter(|(p, q)| (p.y <= y) != (q.y <= y));
        let xs = crossings.map(|(p, q)| p.x + (q.x - p.x) * (y - p.y) / (q.y - p.y));
        let (left, right) = xs.fold((f32::MAX, f32::MIN), |(left, right), x| (left.min(x), right.max(x)));
        let from = |x: f32| u64::MAX.unbounded_shl(cell(x) as u32);
        *bits |= from(left) & !from(right);
    }
}
