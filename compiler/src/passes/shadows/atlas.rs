//! Packs square tiles into a small atlas: largest first, in columns along shelves.

use s72_pak::ShadowTile;

/// The longest side of an atlas.
pub const BUDGET: u32 = 8192;
const MIN_TILE_SIZE: u32 = 4;
/// How many widths are tried.
const WIDTHS: usize = 32;

pub struct Atlas {
    pub size: [u32; 2],
    /// The tiles, in the order in which they were asked for.
    pub tiles: Vec<ShadowTile>,
    /// What the sides were multiplied by.
    pub scale: f32,
}

/// The packing of least area, if any is within the budget.
pub fn pack(sides: &[f32], scale: f32) -> Option<Atlas> {
    let sized = |(index, side): (usize, &f32)| (((side * scale) as u32).max(MIN_TILE_SIZE), index);
    let mut tiles: Vec<(u32, usize)> = sides.iter().enumerate().map(sized).collect();
    tiles.sort_by_key(|&(side, _)| std::cmp::Reverse(side));
    let largest = tiles.first().map_or(MIN_TILE_SIZE, |tile| tile.0);
    let fitting = (BUDGET / largest) as usize;
    let whole_tiles = (1..=fitting).step_by(fitting / WIDTHS + 1).map(|count| count as u32 * largest);
    let widths = whole_tiles.chain((largest <= BUDGET).then_some(BUDGET));
    let packings = widths.filter_map(|width| shelve(&tiles, width, scale));
    packings.min_by_key(|&Atlas { size: [width, height], .. }| (width * height, width.max(height)))
}

/// Shrinks all tiles alike until they fit, which the most lights that a pak can have do at the smallest size.
pub fn pack_shrinking(sides: &[f32]) -> Atlas {
    let area: f64 = sides.iter().map(|&side| f64::from(side).powi(2)).sum();
    let mut scale = (f64::from(BUDGET) / area.sqrt()).min(1.0) as f32;
    loop {
        match pack(sides, scale) {
            Some(atlas) => return atlas,
            None => scale *= 0.96,
        }
    }
}

fn shelve(tiles: &[(u32, usize)], width: u32, scale: f32) -> Option<Atlas> {
    let mut atlas = Atlas { size: [0, 0], tiles: vec![ShadowTile::default(); tiles.len()], scale };
    // The shelf spans `top..bottom`, and the column in hand spans `left..right` and is filled down to `y`.
    let (mut top, mut bottom, mut left, mut right, mut y) = (0, 0, 0, width, 0);
    for &(size, index) in tiles {
        if y + size > bottom {
            if right + size > width {
                (top, bottom, right) = (bottom, bottom + size, 0);
            }
            (left, right, y) = (right, right + size, top);
        }
        if bottom > BUDGET {
            return None;
        }
        atlas.tiles[index] = ShadowTile { x: left, y, size };
        atlas.size = [atlas.size[0].max(right), bottom];
        y += size;
    }
    Some(atlas)
}
