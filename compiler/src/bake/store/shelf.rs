//! What a watching compiler keeps in memory from one build to the next: the scene's assets and motion, and the bakes under way.

use super::{Asset, Warnings};
use crate::spatial::overlay::LastFloors;
use crate::spatial::sweep::LastSweep;
use s72_pak::ContentHash;
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How good an asset is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quality {
    /// Quick to make, and only ever shown. It reaches neither the cache nor a pak.
    Draft,
    Finished,
}

/// Tells work on another thread that its result is no longer wanted. Clones share one flag.
#[derive(Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// `None` once it is set, for use with `?`.
    pub fn go_on(&self) -> Option<()> {
        (!self.is_set()).then_some(())
    }
}

#[derive(Clone)]
pub struct Shelved {
    pub asset: Asset,
    pub warnings: Warnings,
    pub quality: Quality,
}

/// Both maps go by cache key.
#[derive(Default)]
struct Contents {
    assets: HashMap<ContentHash, Shelved>,
    /// The assets of the newest save.
    needed: HashMap<ContentHash, Cancel>,
}

#[derive(Default)]
pub struct Shelf {
    contents: Mutex<Contents>,
    pub last_sweep: LastSweep,
    pub last_floors: LastFloors,
}

impl Shelf {
    pub fn get(&self, entry: ContentHash, least: Quality) -> Option<Shelved> {
        self.contents().assets.get(&entry).filter(|shelved| shelved.quality >= least).cloned()
    }

    /// A draft does not take the place of the finished asset, which another thread may just have made.
    pub fn put(&self, entry: ContentHash, shelved: Shelved) {
        let assets = &mut self.contents().assets;
        if assets.get(&entry).is_none_or(|old| old.quality <= shelved.quality) {
            assets.insert(entry, shelved);
        }
    }

    /// What is set once the newest save has no use for the bake of `entry`.
    pub fn cancel_of(&self, entry: ContentHash) -> Cancel {
        self.contents().needed.get(&entry).cloned().unwrap_or_else(|| Cancel(Arc::new(true.into())))
    }

    /// Forgets every other asset, and cancels every other bake.
    pub fn keep_only(&self, entries: impl Iterator<Item = ContentHash>) {
        let Contents { assets, needed } = &mut *self.contents();
        let mut before = std::mem::take(needed);
        needed
            .extend(entries.map(|entry| (entry, before.remove(&entry).filter(|it| !it.is_set()).unwrap_or_default())));
        before.values().for_each(Cancel::set);
        assets.retain(|entry, _| needed.contains_key(entry));
    }

    /// Forgets every asset, since some of them lie in a cache that has lost them.
    pub fn clear(&self) {
        self.contents().assets.clear();
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
