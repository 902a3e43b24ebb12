//! A binary bounding volume hierarchy (BVH) in the pak's depth-first form, for the cull tree and our own searches.

use glam::Vec3A;
use s72_pak::{Bounds, CullNode, NONE, Run};
use std::ops::RangeInclusive;

/// Subtrees with more items than this are built on separate threads.
const PARALLEL_ITEMS: usize = 8192;

#[derive(Clone, Copy)]
pub struct Item {
    pub bounds: Bounds,
    /// Items whose scales differ by a factor of two never share a leaf.
    pub scale: f32,
    pub index: u32,
}

impl Item {
    pub fn new(index: usize, bounds: Bounds) -> Self {
        Self { bounds, scale: 1.0, index: index as u32 }
    }

    /// The binary exponent, shifted so that the common scale of 1 lies in the middle of its class.
    fn scale_class(&self) -> u32 {
        (self.scale * std::f32::consts::SQRT_2).abs().to_bits() >> 23
    }
}

pub struct Bvh {
    /// Each node's `instances` is a run of `items`. Empty if there are none.
    pub nodes: Vec<CullNode>,
    pub items: Vec<Item>,
}

impl Bvh {
    /// Splits by scale and then at the median of the longest axis, so the depth is logarithmic.
    pub fn new(mut items: Vec<Item>, leaf_size: usize) -> Self {
        items.sort_by_key(Item::scale_class);
        let mut nodes = Vec::new();
        if !items.is_empty() {
            add_subtree(&mut items, 0, leaf_size, &mut nodes);
        }
        Self { nodes, items }
    }

    pub fn bounds(&self) -> Bounds {
        self.nodes.first().map_or(Bounds::EMPTY, |root| root.bounds)
    }

    /// The items whose boxes pass `test`, which any box around a passing box must pass too.
    pub fn matching(&self, test: impl Fn(&Bounds) -> bool + Copy) -> impl Iterator<Item = &Item> {
        let leaves = matching_leaves(&self.nodes, test);
        leaves.flat_map(|leaf| &self.items[leaf.instances.range()]).filter(move |item| test(&item.bounds))
    }

    /// The least `cost` of any item, within `range`; the search ends on reaching the range's start.
    ///
    /// `at_least` bounds the cost of everything in a box. `cost` is also given the least so far.
    pub fn least(
        &self,
        range: RangeInclusive<f32>,
        at_least: impl Fn(&Bounds) -> f32,
        cost: impl FnMut(&Item, f32) -> f32,
    ) -> f32 {
        let mut search = Search { bvh: self, enough: *range.start(), best: *range.end(), at_least, cost };
        if !self.nodes.is_empty() {
            search.visit(0);
        }
        search.best.max(search.enough)
    }
}

/// Branch and bound, more promising child first.
struct Search<'a, AtLeast, Cost> {
    bvh: &'a Bvh,
    enough: f32,
    best: f32,
    at_least: AtLeast,
    cost: Cost,
}

impl<AtLeast: Fn(&Bounds) -> f32, Cost: FnMut(&Item, f32) -> f32> Search<'_, AtLeast, Cost> {
    fn visit(&mut self, index: usize) {
        let Bvh { nodes, items } = self.bvh;
        if nodes[index].skip as usize == index + 1 {
            for item in &items[nodes[index].instances.range()] {
                if self.best > self.enough && (self.at_least)(&item.bounds) < self.best {
                    self.best = self.best.min((self.cost)(item, self.best));
                }
            }
            return;
        }
        let [a, b] =
            [index + 1, nodes[index + 1].skip as usize].map(|child| (child, (self.at_least)(&nodes[child].bounds)));
        for (child, bound) in if a.1 <= b.1 { [a, b] } else { [b, a] } {
            if self.best > self.enough && bound < self.best {
                self.visit(child);
            }
        }
    }
}

/// The leaves whose boxes pass `test`, which any box around a passing box must pass too.
pub fn matching_leaves(nodes: &[CullNode], test: impl Fn(&Bounds) -> bool) -> impl Iterator<Item = &CullNode> {
    let mut next = 0;
    std::iter::from_fn(move || {
        loop {
            let node = nodes.get(next)?;
            let (passes, is_leaf) = (test(&node.bounds), node.skip as usize == next + 1);
            next = if passes { next + 1 } else { node.skip as usize };
            if passes && is_leaf {
                return Some(node);
            }
        }
    })
}

/// Appends `subtree`, whose `skip` indices count from its own root.
pub fn graft(nodes: &mut Vec<CullNode>, subtree: impl IntoIterator<Item = CullNode>) {
    let root = nodes.len() as u32;
    nodes.extend(subtree.into_iter().map(|node| CullNode { skip: node.skip + root, ..node }));
}

fn add_subtree(items: &mut [Item], first: usize, leaf_size: usize, nodes: &mut Vec<CullNode>) {
    let root = nodes.len();
    nodes.push(CullNode::default());
    let instances = Run { first: first as u32, count: items.len() as u32 };
    let join = |a: (Bounds, f32), b: (Bounds, f32)| (a.0.union(b.0), a.1.max(b.1));
    let (bounds, max_scale) = if let Some(middle) = split(items, leaf_size) {
        let (left, right) = items.split_at_mut(middle);
        if left.len().min(right.len()) > PARALLEL_ITEMS {
            let mut apart = Vec::new();
            rayon::join(
                || add_subtree(left, first, leaf_size, nodes),
                || add_subtree(right, first + middle, leaf_size, &mut apart),
            );
            graft(nodes, apart);
        } else {
            add_subtree(left, first, leaf_size, nodes);
            add_subtree(right, first + middle, leaf_size, nodes);
        }
        let (left, right) = (nodes[root + 1], nodes[nodes[root + 1].skip as usize]);
        join((left.bounds, left.max_scale), (right.bounds, right.max_scale))
    } else {
        items.iter().map(|item| (item.bounds, item.scale)).fold((Bounds::EMPTY, 0.0), join)
    };
    nodes[root] = CullNode { bounds, skip: nodes.len() as u32, batch: NONE, instances, max_scale };
}

/// Arranges `items`, which are sorted by scale class, about the index returned. `None` for a leaf.
fn split(items: &mut [Item], leaf_size: usize) -> Option<usize> {
    let (least, greatest) = (items.first()?.scale_class(), items.last()?.scale_class());
    if least != greatest {
        return Some(items.partition_point(|item| item.scale_class() <= least.midpoint(greatest)));
    }
    if items.len() <= leaf_size {
        return None;
    }
    // A sample is enough to choose the axis.
    let sample = items.iter().step_by(items.len() / 64 + 1);
    let axis = Vec3A::from(Bounds::around(sample.map(|item| item.bounds.center())).half_size()).max_position();
    let key = |item: &Item| item.bounds.min[axis] + item.bounds.max[axis];
    // Whole leaves go to the left, so that only the last is not full.
    let middle = items.len().div_ceil(leaf_size) / 2 * leaf_size;
    items.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b)));
    Some(middle)
}
