//! Where each shadow map lies in an atlas: where the pak says, or larger for a still.

use s72_pak::{LightKind, Shadow, ShadowProjection, ShadowTile, Tables, optional};

/// The slope, about 88 degrees, beyond which the depth bias grows no more. An edge-on caster would otherwise vanish.
const MAX_BIASED_SLOPE: f32 = 32.0;
/// The longest side to which a still's atlas grows, which every device allows.
const MAX_SIDE: u32 = 4096;
/// The least side of a still's map, over the picture's height. A point's hard shadow shows each texel, but is drawn just once.
const POINT_LIGHT_TEXELS: u32 = 4;
const AREA_LIGHT_TEXELS: u32 = 1;

#[derive(Clone, Default, PartialEq)]
pub struct AtlasLayout {
    pub size: [u32; 2],
    /// The place of each of the pak's tiles.
    pub places: Vec<ShadowTile>,
    /// The limit on the depth bias, which suits the coarsest map. All share it, since lavapipe compiles code for each value.
    pub max_bias: f32,
}

impl AtlasLayout {
    pub fn of_pak(tables: &Tables) -> Self {
        Self::new(tables, tables.scene.shadow_atlas, tables.shadow_tiles.clone())
    }

    /// A ray tracer's shadows have no texels, so small maps grow to suit a picture of this height, as far as they fit.
    pub fn for_stills(tables: &Tables, height: u32) -> Self {
        let grown = |height: u32| {
            let mut sides: Vec<u32> = tables.shadow_tiles.iter().map(|tile| tile.size).collect();
            for light in &tables.lights {
                let Some(shadow) = optional(light.shadow).map(|shadow| &tables.shadows[shadow]) else { continue };
                let texels = if light.radius > 0.0 { AREA_LIGHT_TEXELS } else { POINT_LIGHT_TEXELS };
                // A sun's map spans the whole scene.
                let least = (height * texels * if light.kind == LightKind::SUN { 2 } else { 1 }).min(MAX_SIDE);
                sides[shadow.tiles.range()].iter_mut().for_each(|side| *side = least.max(*side));
            }
            shelve(&sides).map(|(size, places)| Self::new(tables, size, places))
        };
        let heights = std::iter::successors(Some(height.min(MAX_SIDE).next_power_of_two()), |height| Some(height / 2));
        heights.take_while(|&height| height > 0).find_map(grown).unwrap_or_else(|| Self::of_pak(tables))
    }

    pub fn bytes(&self) -> u64 {
        4 * u64::from(self.size[0]) * u64::from(self.size[1])
    }

    fn new(tables: &Tables, size: [u32; 2], places: Vec<ShadowTile>) -> Self {
        // What a slope of 1 adds to the depth over one texel. In perspective it is greatest at the near plane.
        let depth_per_texel = |shadow: &Shadow| {
            let [width, height, depth] = shadow.half_size;
            let is_sun = shadow.projection == ShadowProjection::ORTHOGRAPHIC;
            let across = if is_sun { width.max(height) / depth } else { 2.0 * shadow.tan_half_fov };
            across / places[shadow.tiles.first as usize].size as f32
        };
        let most = MAX_BIASED_SLOPE * tables.shadows.iter().map(depth_per_texel).fold(0.0, f32::max);
        Self { size, places, max_bias: most.min(1.0) }
    }
}

/// Lays squares along shelves, largest first. Returns the size that they take and their places, if they fit.
fn shelve(sides: &[u32]) -> Option<([u32; 2], Vec<ShadowTile>)> {
    let mut order: Vec<usize> = (0..sides.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(sides[index]));
    let (mut places, [mut width, mut height]) = (vec![ShadowTile::default(); sides.len()], [0; 2]);
    let (mut x, mut y) = (0, 0);
    for index in order {
        let size = sides[index];
        if x + size > MAX_SIDE {
            (x, y) = (0, height);
        }
        places[index] = ShadowTile { x, y, size };
        x += size;
        (width, height) = (width.max(x), height.max(y + size));
        if width.max(height) > MAX_SIDE {
            return None;
        }
    }
    Some(([width, height], places))
}
