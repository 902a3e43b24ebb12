//! Brings one pak to the GPU: first its coarsest form, and then what each view needs, a step at a time.

use super::budget::{Budget, Item, Selection};
use super::{Loader, OpenPak, keys, resident, sky};
use crate::error::{Kind, Level, Result, say};
use crate::scene::{GpuScene, MaterialSets, Needs, Resident};
use std::sync::Arc;
use std::time::Instant;

/// The bytes after which a step adds no more pages, and no more mip levels.
#[derive(Clone, Copy)]
pub struct Allowance {
    pages: u64,
    levels: u64,
}

impl Allowance {
    /// About 50,000 triangles beyond the roots: a good likeness, whatever the scene's size.
    pub const FIRST_FRAME: Self = Self { pages: 1 << 20, levels: 0 };
    /// Short enough that a step follows the camera.
    pub const BETWEEN_FRAMES: Self = Self { pages: 16 << 20, levels: 32 << 20 };
    pub const ALL: Self = Self { pages: u64::MAX, levels: u64::MAX };
}

pub struct Streamer {
    loader: Loader,
    open: OpenPak,
    budget: Budget,
    /// For each page, the last step that needed it.
    last_needed: Vec<u64>,
    steps: u64,
    has_warned: bool,
    has_failed: bool,
}

impl Streamer {
    /// Loads what every view needs, and keeps all that `previous` has of this pak's content.
    ///
    /// With `streaming`, large mip levels are left for the steps.
    pub fn start(
        loader: &Loader,
        open: OpenPak,
        streaming: bool,
        previous: Option<&GpuScene>,
    ) -> Result<(Self, Arc<GpuScene>)> {
        let _span = tracing::info_span!("load scene").entered();
        let start = Instant::now();
        loader.gpu.heaps.forget_shortages();
        let mut budget = Budget::new(&loader.gpu, &open.pak, loader.memory_budget)?;
        let nothing = Resident::default();
        let previous = previous.map_or(&nothing, |scene| &scene.resident);
        let with_known = |mut selection| {
            keep_known(loader, &open, previous, &mut selection);
            selection
        };
        let mut selection = with_known(budget.first_selection(streaming));
        // The previous scene stays until this one can replace it. If both do not fit, the steps bring the rest after that.
        let (least, known) = (budget.least(), with_known(budget.least()));
        let added = budget.bytes(&selection) - budget.bytes(&known) + budget.bytes(&least);
        if added > loader.gpu.heaps.unused_room() {
            selection = known;
        }

        let resident = loop {
            match resident::load(loader, &open.pak, &selection, previous) {
                Err(error) if error.kind == Kind::OutOfMemory => {
                    let has_fallen = budget.follow_device(&loader.gpu, &open.tables);
                    let tried = std::mem::replace(&mut selection, with_known(budget.least()));
                    if !has_fallen && selection == tried {
                        // The previous scene stays, and has shown that it fits.
                        loader.gpu.heaps.forget_shortages();
                        return Err(error);
                    }
                }
                loaded => break loaded?,
            }
        };
        let materials = Arc::new(MaterialSets::new(&loader.bindings, &open.tables, &resident.textures)?);
        let scene = open.scene(resident, materials, None, open.open_time + start.elapsed());
        let last_needed = vec![0; open.tables.pages.len()];
        Ok((
            Self { loader: loader.clone(), open, budget, last_needed, steps: 0, has_warned: false, has_failed: false },
            scene,
        ))
    }

    /// Goes on streaming from `other` if that has the very same content, and else hands it back.
    pub(super) fn switch_to(&mut self, other: OpenPak) -> Option<OpenPak> {
        let [own_keys, other_keys] = [&self.open, &other].map(|open| open.pak.blobs().iter().map(s72_pak::Blob::key));
        if !own_keys.eq(other_keys) || self.open.tables != other.tables || self.has_failed {
            return Some(other);
        }
        self.open.pak = other.pak;
        None
    }

    /// Returns `scene` a step nearer to what `needs` asks, or `None` if it is there. After a failure it stays as it is.
    ///
    /// What a step evicts is freed only with `scene`. The next step counts on that, to stay within the budget.
    pub fn step(&mut self, scene: &GpuScene, needs: &Needs, allowance: Allowance) -> Result<Option<Arc<GpuScene>>> {
        if self.has_failed {
            return Ok(None);
        }
        let start = Instant::now();
        let held = Selection::of(&scene.tables, &scene.resident);
        self.budget.follow_device(&self.loader.gpu, &scene.tables);
        let lacks_sky = needs.samples_sky && scene.sky.is_none();
        let sky = match lacks_sky {
            true => Some(Arc::new(sky::read(&self.open.pak).inspect_err(|_| self.has_failed = true)?)),
            false => scene.sky.clone(),
        };
        loop {
            let next = self.next_selection(&held, needs, allowance);
            if next == held && !lacks_sky {
                return Ok(None);
            }
            match self.load(scene, &held, &next) {
                Ok((resident, materials)) => {
                    return Ok(Some(self.open.scene(resident, materials, sky, start.elapsed())));
                }
                Err(error)
                    if error.kind == Kind::OutOfMemory
                        && self.budget.follow_device(&self.loader.gpu, &scene.tables) => {}
                Err(error) => {
                    self.has_failed = true;
                    return Err(error);
                }
            }
        }
    }

    fn load(&self, scene: &GpuScene, held: &Selection, next: &Selection) -> Result<(Resident, Arc<MaterialSets>)> {
        let _span = tracing::info_span!("stream").entered();
        let mut resident = resident::load(&self.loader, &self.open.pak, next, &scene.resident)?;
        let pages = held.pages.iter().zip(&next.pages).map(|(&was, &is)| u32::from(was && !is));
        let levels = held.first_levels.iter().zip(&next.first_levels).map(|(was, is)| is.saturating_sub(*was));
        resident.evictions = pages.chain(levels).map(u64::from).sum();
        let materials = match next.first_levels == held.first_levels {
            true => scene.materials.clone(),
            false => Arc::new(MaterialSets::new(&self.loader.bindings, &scene.tables, &resident.textures)?),
        };
        Ok((resident, materials))
    }

    fn next_selection(&mut self, held: &Selection, needs: &Needs, mut allowance: Allowance) -> Selection {
        self.steps += 1;
        needs.pages().iter().for_each(|need| self.last_needed[need.page as usize] = self.steps);
        let target = self.budget.target(&self.open.tables, needs, held, &self.last_needed);
        if target.falls_short && !std::mem::replace(&mut self.has_warned, true) {
            say(Level::Warning, "this view needs more than the memory budget, so some of its detail is left out");
        }

        let kept = &target.selection;
        let mut next = Selection {
            pages: held.pages.iter().zip(&kept.pages).map(|(&held, &kept)| held && kept).collect(),
            first_levels: held.first_levels.iter().zip(&kept.first_levels).map(|(a, b)| *a.max(b)).collect(),
        };
        let mut room = self.budget.limit.saturating_sub(self.budget.bytes(held));
        for item in target.order {
            let (item, allowed) = match item {
                Item::Page(_) => (item, &mut allowance.pages),
                // An image is made anew to grow, so it takes all of its levels at once.
                Item::Levels(texture, _) => {
                    (Item::Levels(texture, target.selection.first_levels[texture]), &mut allowance.levels)
                }
            };
            let bytes = self.budget.added_bytes(&next, item);
            if *allowed > 0 && bytes <= room {
                (*allowed, room) = (allowed.saturating_sub(bytes), room - bytes);
                next.add(item);
            }
        }
        next
    }
}

/// Adds the pages and mip levels that are on the GPU already.
fn keep_known(loader: &Loader, open: &OpenPak, previous: &Resident, selection: &mut Selection) {
    if !previous.pages_by_key.is_empty() {
        for (page, is_selected) in open.tables.pages.iter().zip(&mut selection.pages) {
            *is_selected |= previous.pages_by_key.contains_key(&keys::page(&open.pak, page));
        }
    }
    for (texture, first) in open.tables.textures.iter().zip(&mut selection.first_levels) {
        let is_known = |&level: &u32| {
            previous.textures_by_key.contains_key(&keys::texture(&loader.gpu, &open.pak, texture, level))
        };
        *first = (0..*first).find(is_known).unwrap_or(*first);
    }
}
