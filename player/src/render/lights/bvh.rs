//! Groups lights that have no limit, so that thousands cost as much as hundreds.
//!
//! No light is ever cut off. A group that looks small from a froxel is shaded as one light of the
//! same power at its centre of power, as in Barnes and Hut 1986. That cancels the first-order error,
//! and leaves at most `6 (spread / distance)^2` of the group's light, however many lights there are.

use glam::Vec3;
use s72_pak::Bounds;
use s72_shaders::Light;

/// The largest root-mean-square spread, and the largest radius, that a group may have per unit of distance.
const SPREAD_PER_DISTANCE: f32 = 0.16;
const RADIUS_PER_DISTANCE: f32 = 0.5;

/// A BVH of lights. Its nodes are in depth-first order, so a node's first child follows it.
pub struct LightBvh {
    pub nodes: Vec<Group>,
    /// The place in the light table of node 0; the others follow.
    pub first_light: u32,
}

pub struct Group {
    pub center: Vec3,
    /// The distance from which the group may stand for its lights. It is zero for a single light.
    pub min_distance: f32,
    pub second_child: u32,
}

impl LightBvh {
    /// Appends a light for each node to `table`.
    pub fn new(mut lights: Vec<Light>, table: &mut Vec<Light>) -> Self {
        let mut bvh = Self { nodes: Vec::with_capacity(2 * lights.len()), first_light: table.len() as u32 };
        if !lights.is_empty() {
            bvh.add(&mut lights, table);
        }
        bvh
    }

    /// Halves the lights at each step, so it recurses 17 deep at most.
    fn add(&mut self, lights: &mut [Light], table: &mut Vec<Light>) {
        if let [light] = *lights {
            self.nodes.push(Group { center: light.position.into(), min_distance: 0.0, second_child: 0 });
            return table.push(light);
        }
        let power = |light: &Light| Vec3::from(light.color).abs().element_sum();
        let total: f32 = lights.iter().map(power).sum();
        let center: Vec3 = lights.iter().map(|light| Vec3::from(light.position) * (power(light) / total)).sum();
        let distance2 = |light: &Light| center.distance_squared(light.position.into());
        let mean =
            |value: &dyn Fn(&Light) -> f32| lights.iter().map(|light| value(light) * power(light)).sum::<f32>() / total;
        let spread = mean(&distance2).sqrt();
        let radius = lights.iter().map(|light| distance2(light).sqrt() + light.radius).fold(0.0, f32::max);
        let min_distance = (spread / SPREAD_PER_DISTANCE).max(radius / RADIUS_PER_DISTANCE).max(f32::MIN_POSITIVE);
        let color: Vec3 = lights.iter().map(|light| Vec3::from(light.color)).sum();

        let index = self.nodes.len();
        self.nodes.push(Group { center, min_distance, second_child: 0 });
        let radius = mean(&|light| light.radius);
        table.push(Light { position: center.into(), color: color.into(), radius, ..lights[0] });
        let axis = Bounds::around(lights.iter().map(|light| light.position.into())).half_size().max_position();
        lights.select_nth_unstable_by(lights.len() / 2, |a, b| a.position[axis].total_cmp(&b.position[axis]));
        let (first, second) = lights.split_at_mut(lights.len() / 2);
        self.add(first, table);
        self.nodes[index].second_child = self.nodes.len() as u32;
        self.add(second, table);
    }
}
