//! Decides which of a pak's pages and mip levels are on the GPU.

use super::expand::device_format;
use super::keys;
use crate::error::{Error, Level, Result, say};
use crate::gpu::Gpu;
use crate::scene::{Needs, Resident, all_maps};
use s72_pak::{Pak, Tables, Texture, optional};
use std::collections::HashSet;

const MB: u64 = 1_000_000;
/// The longest side in the blob of small levels that comes first in the file.
const TAIL_SIDE: u32 = 128;
/// A first frame with only those levels is worth drawing if it holds back this many bytes.
const WORTH_STREAMING: u64 = 16 * MB;
/// A level is read once the next one's texels are wider than this many pixels. It is less than one because of the
/// samplers' bias and supersampling.
const MIN_TEXEL: f32 = 0.25;
/// Blur is never as bad as geometry that is off by more than this many pixels.
const MAX_URGENT_TEXEL: f32 = 8.0;

/// Some of a pak's pages and mip levels.
#[derive(Clone, PartialEq)]
pub struct Selection {
    /// Whether each page is selected.
    pub pages: Vec<bool>,
    /// For each texture, its largest level.
    pub first_levels: Vec<u32>,
}

#[derive(Clone, Copy)]
pub enum Item {
    Page(usize),
    /// A texture from this level down.
    Levels(usize, u32),
}

impl Selection {
    pub fn of(tables: &Tables, resident: &Resident) -> Self {
        let textures = tables.textures.iter().zip(&resident.textures);
        Self {
            pages: resident.pages.iter().map(Option::is_some).collect(),
            first_levels: textures.map(|(texture, image)| texture.levels.count - image.shape.levels).collect(),
        }
    }

    pub fn add(&mut self, item: Item) {
        match item {
            Item::Page(page) => self.pages[page] = true,
            Item::Levels(texture, first) => self.first_levels[texture] = self.first_levels[texture].min(first),
        }
    }
}

/// What a view should have, and how to get there.
pub struct Target {
    pub selection: Selection,
    /// The items of `selection` beyond what every view needs, most urgent first.
    pub order: Vec<Item>,
    /// Whether the budget has left out something that the view needs.
    pub falls_short: bool,
}

pub struct Budget {
    /// The most bytes that the scene may take.
    pub limit: u64,
    /// What the user allows, in bytes.
    requested: u64,
    /// Whole meshes, instances, the baked light and the shadow atlas.
    fixed: u64,
    /// The roots and the last mip levels.
    coarsest: Selection,
    /// The coarsest form, and the small mip levels that are always resident.
    least: Selection,
    /// For each texture, the largest level that the device can hold.
    largest_levels: Vec<u32>,
    /// The textures in the formats that they have on the device.
    textures: Vec<Texture>,
    page_bytes: Vec<u64>,
    /// Whether all of the pak fits at once.
    holds_everything: bool,
}

impl Budget {
    /// Says so if the scene does not fit whole, and fails if not even its coarsest form does.
    pub fn new(gpu: &Gpu, pak: &Pak, requested: Option<u64>) -> Result<Self> {
        let mut budget = Self::measure(gpu, pak, requested)?;
        if budget.largest_levels.iter().any(|&first| first > 0) {
            let side = max_side(gpu);
            say(Level::Warning, format_args!("dropped the mip levels above {side} px, which the device cannot hold"));
        }
        budget.follow_device(gpu, pak.tables());
        Ok(budget)
    }

    /// A budget that has no limit yet. Says nothing, and fails only if the scene's coarsest form does not fit.
    pub fn measure(gpu: &Gpu, pak: &Pak, requested: Option<u64>) -> Result<Self> {
        let tables = pak.tables();
        let influences = tables.skins.iter().map(|skin| keys::influences(pak, skin));
        let buffers: HashSet<_> =
            keys::whole_meshes(pak).into_iter().flatten().chain(influences).chain(keys::instances(pak)).collect();
        let [atlas_width, atlas_height] = tables.scene.shadow_atlas.map(u64::from);
        let baked = keys::baked_textures(tables).flat_map(|it| (0..it.levels.count).map(|level| it.level_bytes(level)));
        let mut roots = vec![false; tables.pages.len()];
        tables.groups.iter().filter(|group| group.is_root()).for_each(|root| roots[root.page as usize] = true);
        let budget = Self {
            limit: 0,
            requested: requested.unwrap_or(u64::MAX),
            fixed: buffers
                .iter()
                .map(|key| key.blob.size)
                .chain(baked)
                .fold(4 * atlas_width * atlas_height, u64::saturating_add),
            coarsest: Selection { pages: roots.clone(), first_levels: levels_up_to(tables, 1) },
            least: Selection { pages: roots, first_levels: levels_up_to(tables, TAIL_SIDE) },
            largest_levels: levels_up_to(tables, max_side(gpu)),
            textures: tables
                .textures
                .iter()
                .map(|it| Texture { format: device_format(gpu, it.format), ..*it })
                .collect(),
            page_bytes: tables.pages.iter().map(|page| page.layout().size).collect(),
            holds_everything: true,
        };

        let (least, limit) = (budget.bytes(&budget.coarsest), budget.requested.min(gpu.heaps.capacity.usable()));
        if least > limit {
            let (least, limit) = (least.div_ceil(MB), limit / MB);
            return Err(Error::new(format_args!(
                "the scene needs {least} MB even with the smallest textures and the coarsest meshes, and the memory budget is {limit} MB"
            )));
        }
        Ok(budget)
    }

    /// Sets the limit by the room that the device has now, which larger render targets and failures both reduce.
    ///
    /// Returns whether it has fallen. It never falls below the scene's coarsest form, which is always worth a try.
    pub fn follow_device(&mut self, gpu: &Gpu, tables: &Tables) -> bool {
        let coarsest = self.bytes(&self.coarsest);
        let limit = self.requested.min(gpu.heaps.room()).max(coarsest);
        let before = std::mem::replace(&mut self.limit, limit);
        if limit == before {
            return false;
        }
        let whole =
            self.bytes(&Selection { pages: vec![true; tables.pages.len()], first_levels: self.largest_levels.clone() });
        if std::mem::replace(&mut self.holds_everything, whole <= limit) && whole > limit {
            let (whole, limit) = (whole.div_ceil(MB), limit / MB);
            say(
                Level::Note,
                format_args!(
                    "the scene takes {whole} MB and the memory budget is {limit} MB: holding only what each view needs"
                ),
            );
        }

        // What comes into view should not be a blur, so the small levels stay, if they leave half the room free.
        let mut side = TAIL_SIDE;
        while !self.holds_everything && self.bytes(&self.least) > coarsest.midpoint(limit) {
            side /= 2;
            let shorter = self.least.first_levels.iter_mut().zip(levels_up_to(tables, side.max(1)));
            shorter.for_each(|(first, shorter)| *first = shorter.max(*first));
        }
        limit < before
    }

    /// What every view needs.
    pub fn least(&self) -> Selection {
        self.least.clone()
    }

    /// What to load before any view is known. With `streaming`, large textures are left until after a first frame.
    pub fn first_selection(&self, streaming: bool) -> Selection {
        let all_levels = Selection { first_levels: self.largest_levels.clone(), ..self.least.clone() };
        let holds_back = streaming && self.bytes(&all_levels) - self.bytes(&self.least) > WORTH_STREAMING;
        if self.holds_everything && !holds_back { all_levels } else { self.least.clone() }
    }

    /// The most urgent of `needs` that fit, and then as much as fits of `held`, whose pages were last needed at `last_needed`.
    pub fn target(&self, tables: &Tables, needs: &Needs, held: &Selection, last_needed: &[u64]) -> Target {
        let mut wanted: Vec<(f32, Item)> =
            needs.pages().iter().map(|it| (it.urgency, Item::Page(it.page as usize))).collect();
        for (index, pixels) in pixels_per_texture(tables, needs).into_iter().enumerate() {
            let side = self.textures[index].width.max(self.textures[index].height);
            for level in (self.largest_levels[index]..self.least.first_levels[index]).rev() {
                let coarser_texel = (pixels / (side >> (level + 1)).max(1) as f32).min(MAX_URGENT_TEXEL);
                if coarser_texel > MIN_TEXEL || self.holds_everything {
                    wanted.push((coarser_texel, Item::Levels(index, level)));
                } else if coarser_texel * needs.sharpness > MIN_TEXEL {
                    // Below zero, so that it displaces nothing that a real-time frame needs.
                    wanted.push((coarser_texel - 1.0, Item::Levels(index, level)));
                }
            }
        }
        wanted.sort_by(|a, b| b.0.total_cmp(&a.0));

        let mut target = Target { selection: self.least.clone(), order: Vec::new(), falls_short: false };
        let mut room = self.limit - self.bytes(&self.least);
        let mut take = |target: &mut Target, item| {
            let Some(left) = room.checked_sub(self.added_bytes(&target.selection, item)) else { return false };
            room = left;
            target.selection.add(item);
            target.order.push(item);
            true
        };
        let (mut is_wanted, mut takes_pages) = (self.least.pages.clone(), true);
        for (_, item) in wanted {
            let is_taken = if let Item::Page(page) = item {
                // A page is of no use without those that it refines, and they are all more urgent.
                is_wanted[page] = true;
                takes_pages = takes_pages && take(&mut target, item);
                takes_pages
            } else {
                take(&mut target, item)
            };
            target.falls_short |= !is_taken;
        }

        // A wanted page that has been turned down must go, or the picture would depend on earlier views.
        let mut spare: Vec<usize> =
            (0..held.pages.len()).filter(|&page| held.pages[page] && !is_wanted[page]).collect();
        spare.sort_by_key(|&page| std::cmp::Reverse(last_needed[page]));
        let spare_levels = held.first_levels.iter().enumerate().map(|(texture, &first)| Item::Levels(texture, first));
        for item in spare_levels.chain(spare.into_iter().map(Item::Page)) {
            take(&mut target, item);
        }
        target
    }

    /// The bytes that the scene would take on the GPU with this selection.
    pub fn bytes(&self, selection: &Selection) -> u64 {
        let pages = self.page_bytes.iter().zip(&selection.pages).filter(|(_, is_in)| **is_in).map(|(bytes, _)| *bytes);
        let textures = self.textures.iter().zip(&selection.first_levels);
        let levels = textures.flat_map(|(it, &first)| (first..it.levels.count).map(|level| it.level_bytes(level)));
        pages.chain(levels).fold(self.fixed, u64::saturating_add)
    }

    pub fn added_bytes(&self, selection: &Selection, item: Item) -> u64 {
        match item {
            Item::Page(page) => u64::from(!selection.pages[page]) * self.page_bytes[page],
            Item::Levels(texture, first) => {
                (first..selection.first_levels[texture]).map(|level| self.textures[texture].level_bytes(level)).sum()
            }
        }
    }
}

/// The longest side of an image that the device can hold, in texels.
fn max_side(gpu: &Gpu) -> u32 {
    gpu.properties.limits.max_image_dimension2_d.min(gpu.properties.limits.max_image_dimension_cube)
}

/// For each texture, its first level that is no longer than `side`, or else its last.
fn levels_up_to(tables: &Tables, side: u32) -> Vec<u32> {
    let first_level = |(index, texture): (u32, &Texture)| {
        // The levels of the specular cube are roughnesses, not resolutions.
        let keeps_all = tables.environments.first().is_some_and(|environment| environment.specular == index);
        let too_long = |&level: &u32| !keeps_all && texture.width.max(texture.height) >> level > side;
        (0..texture.levels.count - 1).take_while(too_long).count() as u32
    };
    (0..).zip(&tables.textures).map(first_level).collect()
}

/// For each texture, the most pixels that its side spans.
fn pixels_per_texture(tables: &Tables, needs: &Needs) -> Vec<f32> {
    let mut pixels = vec![0.0_f32; tables.textures.len()];
    for ((index, material), pixels_per_uv) in (0..).zip(&tables.materials).zip(&needs.pixels_per_uv) {
        for map in all_maps(material, tables.layers_of(index)) {
            let Some(texture) = optional(map.texture) else { continue };
            let [u_repeats, v_repeats] = map.uv_transform.map(|[x, y, _]| x.hypot(y));
            pixels[texture] = pixels[texture].max(pixels_per_uv / u_repeats.min(v_repeats));
        }
    }
    if let Some(environment) = tables.environments.first() {
        pixels[environment.radiance as usize] = needs.pixels_per_face;
    }
    pixels
}
