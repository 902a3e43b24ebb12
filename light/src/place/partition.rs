//! Chooses the planes that part a cell's samples into the groups that do not see each other.

use crate::field::{Link, Plane, corner_offset};
use glam::{Vec3, Vec3A};

/// A set of samples, with a bit for each.
pub type Set = u128;

/// The corner of a room between thick walls takes six.
const MAX_PLANE_DEPTH: usize = 7;
/// The least tolerance of a plane, in cells. It covers the rounding of a stored plane and of a pixel's position.
const MIN_TOLERANCE: f32 = 0.004;
/// A surface this near to a plane, in cells, may be part of a wall that curves away from it.
const MAX_BULGE: f32 = 0.2;
/// A wall has at least this many samples on it. The plane of a smaller facet could part the samples only by luck, and
/// would cut a wedge out of the space between them.
const MIN_SUPPORT: usize = 4;
/// A plane that passes the cell by no more than this is kept, since a multisampled pixel looks a little way out of it.
const KEPT_MARGIN: f32 = 0.125;

pub fn members(mut set: Set) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

pub struct Partitioner<'a> {
    /// Each sample's place in the cell, and its normal.
    samples: &'a [(Vec3A, Vec3A)],
    /// The same of the points that were found on surfaces.
    walls: &'a [(Vec3A, Vec3A)],
    /// Each with the samples that are ahead of it. Where several do equally well, the first is taken.
    candidates: Vec<(Plane, Set)>,
}

/// Each [`Link::Region`] in it is the number of a group.
#[derive(Default)]
pub struct Partition {
    pub root: Link,
    pub planes: Vec<Plane>,
    /// The samples of the parts that no plane could sort out. Each such part goes to the group that has most of it.
    pub mixed: Set,
}

impl<'a> Partitioner<'a> {
    pub fn new(samples: &'a [(Vec3A, Vec3A)], walls: &'a [(Vec3A, Vec3A)]) -> Self {
        Self { samples, walls, candidates: Vec::new() }
    }

    /// Offers a plane within a wall of this thickness, which stands between some of the samples in `within`.
    pub fn offer(&mut self, point: Vec3A, normal: Vec3A, thickness: f32, within: Set) {
        let offset = -normal.dot(point);
        let is_on_it = |(place, own): &&(Vec3A, Vec3A)| {
            (place.dot(normal) + offset).abs() < thickness + MAX_BULGE && own.dot(normal).abs() > 0.97
        };
        let is_same = |(plane, _): &(Plane, Set)| {
            let cosine = plane.normal.dot(normal.into());
            cosine.abs() > 0.9999 && (plane.offset - cosine * offset).abs() < MIN_TOLERANCE / 2.0
        };
        if self.candidates.iter().any(is_same) || self.walls.iter().filter(is_on_it).count() < MIN_SUPPORT {
            return;
        }
        let tilted =
            members(within).map(|it| self.samples[it]).filter(|it| (0.6..0.9995).contains(&it.1.dot(normal).abs()));
        let heights = tilted.map(|sample| (sample.0.dot(normal) + offset).abs());
        let bulge = heights.filter(|&height| height < MAX_BULGE).reduce(f32::max);
        for tolerance in bulge.map(|bulge| 1.5 * bulge + MIN_TOLERANCE).into_iter().chain([MIN_TOLERANCE]) {
            let plane = Plane { normal: Vec3::from(normal), offset, tolerance, sides: [Link::Empty; 2] };
            let bit = |(index, sample): (usize, &(Vec3A, Vec3A))| (plane.side_of(sample.0, sample.1) as Set) << index;
            self.candidates.push((plane, self.samples.iter().enumerate().map(bit).sum()));
        }
    }

    pub fn part(&self, groups: &[Set]) -> Partition {
        let mut partition = Partition::default();
        partition.root = self.split(groups, groups.iter().sum(), 0, &mut partition);
        partition
    }

    /// Greedily takes the plane that leaves the least Gini impurity, as a decision tree does (Breiman et al. 1984).
    fn split(&self, groups: &[Set], within: Set, depth: usize, partition: &mut Partition) -> Link {
        if let Some(only) = groups.iter().position(|group| within & !group == 0) {
            return Link::Region(only as u32);
        }
        let impurity = |set: Set| {
            let (count, squares) = (set.count_ones(), groups.iter().map(|group| (group & set).count_ones().pow(2)));
            count as f32 - squares.sum::<u32>() as f32 / count as f32
        };
        let useful = self.candidates.iter().filter(|(_, ahead)| within & ahead != 0 && within & !ahead != 0);
        let scored = useful.map(|it| (it, impurity(within & it.1) + impurity(within & !it.1)));
        let best = scored.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| depth < MAX_PLANE_DEPTH);
        let Some((&(plane, ahead), _)) = best else {
            partition.mixed |= within;
            let largest = (0..groups.len()).max_by_key(|&group| (groups[group] & within).count_ones());
            return Link::Region(largest.unwrap_or(0) as u32);
        };

        let reached = |side: usize| {
            let corner = |corner| (corner_offset(corner).as_vec3() - 0.5) * (1.0 + 2.0 * KEPT_MARGIN) + 0.5;
            let heights = (0..8).map(|it| corner(it).dot(plane.normal) + plane.offset);
            heights.map(|height| if side == 1 { height } else { -height }).any(|height| height + plane.tolerance > 0.0)
        };
        let mut side = |side: usize| self.split(groups, within & [!ahead, ahead][side], depth + 1, partition);
        let sides = match (reached(0), reached(1)) {
            (true, true) => [side(0), side(1)],
            (_, is_ahead) => return side(usize::from(is_ahead)),
        };
        if sides[0] == sides[1] {
            return sides[0];
        }
        partition.planes.push(Plane { sides, ..plane });
        Link::Plane(partition.planes.len() as u32 - 1)
    }
}
