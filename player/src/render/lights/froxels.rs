//! Lists the lights that reach each froxel, a cell of the view's frustum (Olsson et al. 2012, "Clustered Deferred and
//! Forward Shading"). The grid is halved again and again, each half keeping the lights that touch it.

use super::bvh::LightBvh;
use crate::render::cull::Visible;
use crate::scene::View;
use glam::{UVec3, Vec2, Vec3};
use s72_pak::Bounds;
use s72_shaders::{LAST_LIGHT, Slicing};

const MIN_TILE_PIXELS: u32 = 16;
/// The depth of the last slice over that of the first, at most.
const MAX_DEPTH_RATIO: f32 = 500.0;
/// Entries that all lists may have together: 4096 rows of the table, which every device can hold.
const MAX_ENTRIES: usize = 4096 * s72_shaders::TABLE_WIDTH as usize;

/// Where a light shines, in relative space.
pub struct Reach {
    pub center: Vec3,
    pub range: f32,
    /// The axis, and the sine and cosine of the half angle.
    pub cone: Option<(Vec3, (f32, f32))>,
}

pub struct Froxels {
    /// For each froxel the index of its list, then the lists. An entry is a light's place in its table.
    pub table: Vec<u32>,
    pub counts: UVec3,
    pub slicing: Slicing,
    /// For each reach, whether any froxel lists it.
    pub is_used: Vec<bool>,
}

impl Froxels {
    /// The light table has a black light, then one for each of `reaches`, then the BVH's.
    pub fn new(view: &View, visible: &Visible, reaches: &[Reach], bvh: &LightBvh) -> Self {
        // The lists of a BVH's groups are long, and gain little from small cells.
        let finest = if bvh.nodes.is_empty() { UVec3::new(32, 18, 32) } else { UVec3::new(16, 9, 16) };
        let tiles = |pixels: u32| pixels.div_ceil(MIN_TILE_PIXELS);
        let mut counts =
            finest.min(UVec3::new(tiles(view.viewport.extent.width), tiles(view.viewport.extent.height), u32::MAX));
        loop {
            match Builder::new(view, visible, reaches, bvh, counts).build() {
                Some(froxels) => return froxels,
                // One froxel always fits.
                None => counts = (counts / 2).max(UVec3::ONE),
            }
        }
    }
}

/// The part of some cells in which there is anything to light.
struct Volume {
    min: Vec3,
    max: Vec3,
    center: Vec3,
    radius: f32,
}

impl Volume {
    /// A lower bound on the distance from `point` to the volume.
    fn distance(&self, point: Vec3) -> f32 {
        point.distance(point.clamp(self.min, self.max)).max(point.distance(self.center) - self.radius)
    }

    fn is_reached_by(&self, reach: &Reach) -> bool {
        let in_cone = |(axis, (sine, cosine)): (Vec3, (f32, f32))| {
            let offset = self.center - reach.center;
            let (along, across) = (offset.dot(axis), offset.cross(axis).length());
            // The distance is to the cone's side, or to its apex from behind.
            let distance = if along * cosine + across * sine < 0.0 && across * cosine > along * sine {
                offset.length()
            } else {
                across * cosine - along * sine
            };
            distance <= self.radius
        };
        self.distance(reach.center) <= reach.range && reach.cone.is_none_or(in_cone)
    }
}

struct Builder<'a> {
    view: &'a View,
    reaches: &'a [Reach],
    bvh: &'a LightBvh,
    /// The box around all that is drawn, in relative space.
    occupied: [Vec3; 2],
    /// Where each slice starts, and the last ends.
    depths: Vec<f32>,
    /// The lists of the cells in hand and of the larger ones around them, as places in the light table.
    stack: Vec<u32>,
    froxels: Froxels,
}

impl<'a> Builder<'a> {
    fn new(view: &'a View, visible: &Visible, reaches: &'a [Reach], bvh: &'a LightBvh, counts: UVec3) -> Self {
        let near = visible.depths[0].max(view.lens.near);
        let far = visible.depths[1].min(view.lens.far).max(near + near.abs() * 0.01 + 1e-6);
        // Slices grow with distance, from the eye or from a point well behind an orthographic view.
        let origin = if view.lens.is_orthographic { near - 4.0 * (far - near) } else { 0.0 };
        let (first, last) = ((near - origin).max((far - origin) / MAX_DEPTH_RATIO).log2(), (far - origin).log2());
        let scale = counts.z as f32 / (last - first);
        let depth = |slice: u32| if slice == 0 { near } else { origin + (first + slice as f32 / scale).exp2() };

        let table = vec![0; counts.element_product() as usize];
        let slicing = Slicing { origin, scale, bias: -first * scale, padding: 0.0 };
        let froxels = Froxels { table, counts, slicing, is_used: vec![false; reaches.len()] };
        let stack = (1..=reaches.len() as u32).chain(bvh.nodes.first().map(|_| bvh.first_light)).collect();
        let occupied = [visible.bounds.min, visible.bounds.max].map(|corner| Vec3::from(corner) - view.eye);
        Self { view, reaches, bvh, occupied, depths: (0..=counts.z).map(depth).collect(), stack, froxels }
    }

    /// Returns `None` if the lists are too long.
    fn build(mut self) -> Option<Froxels> {
        self.fill(UVec3::ZERO, self.froxels.counts, 0)?;
        Some(self.froxels)
    }

    /// Fills the cells from `low` up to `high`, choosing among the lights on the stack from `inherited`.
    fn fill(&mut self, low: UVec3, high: UVec3, inherited: usize) -> Option<()> {
        let corners: [Vec3; 8] = std::array::from_fn(|corner| {
            let cell = UVec3::select(glam::BVec3::new(corner & 1 != 0, corner & 2 != 0, corner & 4 != 0), high, low);
            let device = cell.truncate().as_vec2() / self.froxels.counts.truncate().as_vec2() * 2.0 - Vec2::ONE;
            self.view.unproject(device, self.depths[cell.z as usize])
        });
        // Only samples at the very edge of a triangle land in empty cells, and a coarse list serves them.
        let Some(volume) = self.volume(&corners) else { return self.emit(low, high, inherited) };

        let is_one_cell = high - low == UVec3::ONE;
        let own = self.stack.len();
        let mut could_be_shorter = false;
        for index in inherited..own {
            could_be_shorter |= self.keep(self.stack[index], &volume, is_one_cell);
        }
        if could_be_shorter && !is_one_cell {
            let lengths = Vec3::from([6, 5, 3].map(|corner| corners[7].distance(corners[corner])));
            let axis =
                (0..3).filter(|&axis| high[axis] - low[axis] > 1).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]))?;
            let (mut first_high, mut second_low) = (high, low);
            first_high[axis] = low[axis].midpoint(high[axis]);
            second_low[axis] = first_high[axis];
            self.fill(low, first_high, own)?;
            self.fill(second_low, high, own)?;
        } else {
            self.emit(low, high, own)?;
        }
        self.stack.truncate(own);
        Some(())
    }

    fn volume(&self, corners: &[Vec3; 8]) -> Option<Volume> {
        let around = Bounds::around(*corners);
        let (min, max) = (self.occupied[0].max(around.min.into()), self.occupied[1].min(around.max.into()));
        let middle = corners.iter().sum::<Vec3>() / 8.0;
        let of_cells = (middle, corners.iter().map(|corner| corner.distance(middle)).fold(0.0, f32::max));
        let of_box = (min.midpoint(max), 0.5 * min.distance(max));
        let (center, radius) = if of_box.1 < of_cells.1 { of_box } else { of_cells };
        min.cmple(max).all().then_some(Volume { min, max, center, radius })
    }

    /// Pushes what is left of a light or group in `volume`. Returns whether smaller volumes might differ.
    fn keep(&mut self, light: u32, volume: &Volume, is_one_cell: bool) -> bool {
        let Some(node) = light.checked_sub(self.bvh.first_light) else {
            let reach = &self.reaches[light as usize - 1];
            let is_kept = volume.is_reached_by(reach);
            self.stack.extend(is_kept.then_some(light));
            return is_kept
                && (reach.cone.is_some() || reach.center.distance(volume.center) + volume.radius > reach.range);
        };
        let group = &self.bvh.nodes[node as usize];
        let is_too_near = volume.distance(group.center) < group.min_distance;
        if is_too_near && (is_one_cell || group.min_distance > 2.0 * volume.radius) {
            let second = self.bvh.first_light + group.second_child;
            return self.keep(light + 1, volume, is_one_cell) | self.keep(second, volume, is_one_cell);
        }
        self.stack.push(light);
        is_too_near
    }

    /// Gives the cells the list on the stack from `start`, or the black light.
    fn emit(&mut self, low: UVec3, high: UVec3, start: usize) -> Option<()> {
        let Froxels { table, counts, is_used, .. } = &mut self.froxels;
        let (list, place) = (&self.stack[start..], table.len() as u32);
        table.extend(if list.is_empty() { &[0] } else { list });
        *table.last_mut()? |= LAST_LIGHT;
        for &light in list.iter().take_while(|&&light| light < self.bvh.first_light) {
            is_used[light as usize - 1] = true;
        }
        for (z, y) in (low.z..high.z).flat_map(|z| (low.y..high.y).map(move |y| (z, y))) {
            let row = (counts.x * (y + counts.y * z)) as usize;
            table[row..][low.x as usize..high.x as usize].fill(place);
        }
        (table.len() <= MAX_ENTRIES).then_some(())
    }
}
