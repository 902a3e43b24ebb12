//! A bounding volume hierarchy with four children to a node, which one SIMD test covers.
//!
//! It is built by the binned surface area heuristic (Wald 2007, "On fast Construction of SAH-based Bounding Volume
//! Hierarchies").

use glam::{Affine3A, Vec3A, Vec4};
use rayon::prelude::*;
use std::ops::{ControlFlow, Range};

const BINS: usize = 16;
/// Below this depth, nodes split at the median. That bounds the depth, and so the stack, whatever the input.
const MAX_SAH_DEPTH: usize = 20;
const STACK_SIZE: usize = 3 * (MAX_SAH_DEPTH + 16) + 1;
/// Subtrees with more items than this are built on separate threads.
const PARALLEL_ITEMS: usize = 4096;
/// Marks a child that is a leaf.
const LEAF: u32 = 1 << 31;

#[derive(Clone, Copy, Debug)]
pub struct Aabb {
    pub min: Vec3A,
    pub max: Vec3A,
}

impl Aabb {
    pub const EMPTY: Self = Self { min: Vec3A::INFINITY, max: Vec3A::NEG_INFINITY };

    pub fn around(points: impl IntoIterator<Item = Vec3A>) -> Self {
        points.into_iter().map(|point| Self { min: point, max: point }).fold(Self::EMPTY, Self::union)
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn center(&self) -> Vec3A {
        0.5 * (self.min + self.max)
    }

    pub fn size(&self) -> Vec3A {
        (self.max - self.min).max(Vec3A::ZERO)
    }

    pub fn holds(&self, point: Vec3A) -> bool {
        (point.cmpge(self.min) & point.cmple(self.max)).all()
    }

    pub fn transformed(&self, transform: &Affine3A) -> Self {
        let (center, half) = (transform.transform_point3a(self.center()), transform.matrix3.abs() * self.size() * 0.5);
        Self { min: center - half, max: center + half }
    }

    fn half_area(&self) -> f32 {
        let size = self.size();
        size.dot(Vec3A::new(size.y, size.z, size.x))
    }
}

#[derive(Clone, Copy)]
pub struct Ray {
    pub origin: Vec3A,
    pub direction: Vec3A,
}

impl Ray {
    pub fn at(&self, distance: f32) -> Vec3A {
        self.origin + self.direction * distance
    }
}

#[derive(Clone, Copy)]
struct Node {
    /// For each axis, the four children's least coordinates and then their greatest.
    planes: [Vec4; 6],
    children: [u32; 4],
}

#[derive(Default)]
pub struct Bvh {
    nodes: Vec<Node>,
}

enum Subtree {
    Leaf(Range<usize>),
    Node(Vec<(Aabb, Subtree)>),
}

impl Bvh {
    /// Also returns what `make_leaf` makes of the items of each leaf, which has up to `leaf_size`.
    pub fn new<Item: Copy + Send, Leaf>(
        mut items: Vec<(Aabb, Item)>,
        leaf_size: usize,
        mut make_leaf: impl FnMut(&[(Aabb, Item)]) -> Leaf,
    ) -> (Self, Vec<Leaf>) {
        let (mut bvh, mut leaves) = (Self::default(), Vec::new());
        if !items.is_empty() {
            let root = split_in_four(&mut items, 0, leaf_size, 0);
            bvh.add(root, &mut |range| {
                leaves.push(make_leaf(&items[range]));
                leaves.len() as u32 - 1
            });
        }
        (bvh, leaves)
    }

    fn add(&mut self, subtree: Subtree, add_leaf: &mut impl FnMut(Range<usize>) -> u32) -> u32 {
        let children = match subtree {
            Subtree::Leaf(range) => return LEAF | add_leaf(range),
            Subtree::Node(children) => children,
        };
        let index = self.nodes.len();
        let planes = std::array::from_fn(|plane| [Vec4::INFINITY, Vec4::NEG_INFINITY][plane % 2]);
        self.nodes.push(Node { planes, children: [0; 4] });
        for (lane, (bounds, child)) in children.into_iter().enumerate() {
            self.nodes[index].children[lane] = self.add(child, add_leaf);
            for axis in 0..3 {
                self.nodes[index].planes[2 * axis][lane] = bounds.min[axis];
                self.nodes[index].planes[2 * axis + 1][lane] = bounds.max[axis];
            }
        }
        index as u32
    }

    /// Visits the leaves that the ray meets before `reach`, about the nearest first. `visit` may shorten the reach.
    #[inline(always)]
    pub fn along(
        &self,
        ray: &Ray,
        reach: &mut f32,
        mut visit: impl FnMut(usize, &mut f32) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        // A ray that has overflowed would pass the test of every lane, the empty ones too.
        if self.nodes.is_empty() || !(ray.origin + ray.direction).is_finite() {
            return ControlFlow::Continue(());
        }
        let inverse = ray.direction.recip().clamp(Vec3A::splat(-1e18), Vec3A::splat(1e18));
        let (origin, scale) = (ray.origin.to_array().map(Vec4::splat), inverse.to_array().map(Vec4::splat));
        let near_planes: [usize; 3] = std::array::from_fn(|axis| 2 * axis + usize::from(inverse[axis] < 0.0));
        let (mut stack, mut height, mut next) = ([(0_u32, 0.0_f32); STACK_SIZE], 0, 0);
        loop {
            if next & LEAF == 0 {
                let node = &self.nodes[next as usize];
                let to =
                    |axis: usize, flip: usize| (node.planes[near_planes[axis] ^ flip] - origin[axis]) * scale[axis];
                let entry = to(0, 0).max(to(1, 0)).max(to(2, 0).max(Vec4::ZERO));
                // The margin keeps rounding from missing a box that has no thickness.
                let exit = (to(0, 1).min(to(1, 1)).min(to(2, 1)) * 1.000_001).min(Vec4::splat(*reach));
                let (mut lanes, entry) = (entry.cmple(exit).bitmask(), entry.to_array());
                if lanes != 0 {
                    let mut take = || {
                        let lane = lanes.trailing_zeros() as usize & 3;
                        lanes &= lanes - 1;
                        ((node.children[lane], entry[lane]), lanes != 0)
                    };
                    let (mut nearest, mut has_more) = take();
                    while has_more {
                        let mut other;
                        (other, has_more) = take();
                        if other.1 < nearest.1 {
                            std::mem::swap(&mut other, &mut nearest);
                        }
                        stack[height] = other;
                        height += 1;
                    }
                    next = nearest.0;
                    continue;
                }
            } else {
                visit((next & !LEAF) as usize, reach)?;
            }
            loop {
                let Some(below) = height.checked_sub(1) else { return ControlFlow::Continue(()) };
                height = below;
                if stack[height].1 <= *reach {
                    next = stack[height].0;
                    break;
                }
            }
        }
    }

    /// The first result that `visit` gives for a leaf whose box overlaps `bounds`.
    pub fn find_within<T>(&self, bounds: &Aabb, mut visit: impl FnMut(usize) -> Option<T>) -> Option<T> {
        let mut pending = Vec::from_iter((!self.nodes.is_empty()).then_some(0));
        while let Some(next) = pending.pop() {
            if next & LEAF == 0 {
                let Node { planes, children } = &self.nodes[next as usize];
                let overlap = |axis: usize| {
                    planes[2 * axis].cmple(Vec4::splat(bounds.max[axis]))
                        & planes[2 * axis + 1].cmpge(Vec4::splat(bounds.min[axis]))
                };
                let lanes = (overlap(0) & overlap(1) & overlap(2)).bitmask();
                pending.extend((0..4).filter(|lane| lanes >> lane & 1 != 0).map(|lane| children[lane]));
            } else if let Some(found) = visit((next & !LEAF) as usize) {
                return Some(found);
            }
        }
        None
    }
}

/// `first` is the place of `items` among all of them.
fn split_in_four<Item: Copy + Send>(
    items: &mut [(Aabb, Item)],
    first: usize,
    leaf_size: usize,
    depth: usize,
) -> Subtree {
    let (is_large, by_median) = (items.len() > PARALLEL_ITEMS, depth >= MAX_SAH_DEPTH);
    let bounded = |items: &[(Aabb, Item)]| items.iter().fold(Aabb::EMPTY, |bounds, item| bounds.union(item.0));
    let mut parts = vec![(bounded(items), first, items)];
    while parts.len() < 4 {
        let size = |index: usize| if by_median { parts[index].2.len() as f32 } else { parts[index].0.half_area() };
        let splittable = (0..parts.len()).filter(|&index| parts[index].2.len() > leaf_size);
        let Some(largest) = splittable.max_by(|&a, &b| size(a).total_cmp(&size(b))) else { break };
        let (_, first, items) = parts.swap_remove(largest);
        let middle = split(items, leaf_size, by_median);
        let (left, right) = items.split_at_mut(middle);
        parts.extend([(bounded(left), first, left), (bounded(right), first + middle, right)]);
    }
    let build = |(bounds, first, items): (Aabb, usize, &mut [(Aabb, Item)])| match items.len() {
        count if count <= leaf_size => (bounds, Subtree::Leaf(first..first + count)),
        _ => (bounds, split_in_four(items, first, leaf_size, depth + 1)),
    };
    Subtree::Node(if is_large {
        parts.into_par_iter().map(build).collect()
    } else {
        parts.into_iter().map(build).collect()
    })
}

/// Arranges `items` about the index that it returns, which leaves neither side empty.
fn split<Item>(items: &mut [(Aabb, Item)], leaf_size: usize, by_median: bool) -> usize {
    let centers = Aabb::around(items.iter().map(|item| item.0.center()));
    let scale = (BINS as f32 * 0.9999 / centers.size()).min(Vec3A::MAX);
    let bins_of =
        |bounds: &Aabb| ((bounds.center() - centers.min) * scale).min(Vec3A::splat(BINS as f32 - 1.0)).as_uvec3();
    let mut bins = [[(Aabb::EMPTY, 0_usize); BINS]; 3];
    for (bounds, _) in items.iter().filter(|_| !by_median) {
        for (bins, bin) in bins.iter_mut().zip(bins_of(bounds).to_array()) {
            let bin = &mut bins[bin as usize];
            *bin = (bin.0.union(*bounds), bin.1 + 1);
        }
    }
    let join = |sum: &mut (Aabb, usize), bin: &(Aabb, usize)| {
        *sum = (sum.0.union(bin.0), sum.1 + bin.1);
        Some(if sum.1 == 0 { f32::INFINITY } else { sum.0.half_area() * sum.1.div_ceil(leaf_size) as f32 })
    };
    let mut best = (f32::INFINITY, 0, 0);
    for (axis, bins) in bins.iter().enumerate() {
        let mut from_right = [0.0; BINS];
        let costs = bins.iter().rev().scan((Aabb::EMPTY, 0), join);
        from_right.iter_mut().rev().zip(costs).for_each(|(place, cost)| *place = cost);
        for (last, left) in bins[..BINS - 1].iter().scan((Aabb::EMPTY, 0), join).enumerate() {
            if left + from_right[last + 1] < best.0 {
                best = (left + from_right[last + 1], axis, last as u32);
            }
        }
    }
    let (cost, axis, last) = best;
    if cost == f32::INFINITY {
        let (axis, middle) = (centers.size().max_position(), items.len() / 2);
        items.select_nth_unstable_by(middle, |a, b| a.0.center()[axis].total_cmp(&b.0.center()[axis]));
        return middle;
    }
    let mut middle = 0;
    for index in 0..items.len() {
        if bins_of(&items[index].0)[axis] <= last {
            items.swap(middle, index);
            middle += 1;
        }
    }
    middle
}
