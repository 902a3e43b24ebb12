//! What a watching compiler keeps in memory from one build to the next: the scene's assets, and the bakes under way.

use super::{Asset, Cancel, Warnings};
use crate::spatial::overlay::LastFloors;
use crate::spatial::sweep::LastSweep;
use s72_pak::ContentHash;
use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// How good an asset is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quality {
    /// Quick to make, and only ever shown. It reaches neither the cache nor a pak.
    Draft,
    /// A better draft, for a bake that is very slow. Any other kind of asset is finished when this is asked for.
    Coarse,
    Finished,
}

#[derive(Clone)]
pub struct Cached {
    pub asset: Asset,
    pub warnings: Warnings,
    pub quality: Quality,
}

/// Both maps go by cache key.
#[derive(Default)]
struct Contents {
    assets: HashMap<ContentHash, Cached>,
    /// The token of each bake that has begun.
    bakes: HashMap<ContentHash, Cancel>,
}

#[derive(Default)]
pub struct MemoryCache {
    contents: Mutex<Contents>,
    last_lighting: Mutex<Option<Asset>>,
    pub last_sweep: LastSweep,
    pub last_floors: LastFloors,
}

impl MemoryCache {
    pub fn get(&self, entry: ContentHash, least: Quality) -> Option<Cached> {
        self.contents().assets.get(&entry).filter(|cached| cached.quality >= least).cloned()
    }

    /// A draft does not take the place of the finished asset, which another thread may just have made.
    pub fn put(&self, entry: ContentHash, cached: Cached) {
        let assets = &mut self.contents().assets;
        if assets.get(&entry).is_none_or(|old| old.quality <= cached.quality) {
            assets.insert(entry, cached);
        }
    }

    /// The token of a bake of `entry`. It outlasts the build that began the bake, if the newer builds want it too.
    pub fn begin(&self, entry: ContentHash) -> Cancel {
        self.contents().bakes.entry(entry).or_default().clone()
    }

    /// Forgets every other asset, and cancels every other bake.
    pub fn keep_only(&self, entries: &HashSet<ContentHash>) {
        let Contents { assets, bakes } = &mut *self.contents();
        assets.retain(|entry, _| entries.contains(entry));
        bakes.extract_if(|entry, _| !entries.contains(entry)).for_each(|(_, cancel)| cancel.set());
    }

    /// Forgets every asset, since some of them lie in a cache that has lost them.
    pub fn clear(&self) {
        self.contents().assets.clear();
        *self.last_lighting() = None;
    }

    /// The newest baked light, whichever save it was for.
    pub fn last_lighting(&self) -> MutexGuard<'_, Option<Asset>> {
        self.last_lighting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bake_goes_on_until_a_newer_build_has_no_use_for_it() {
        let (memory, [mesh, lighting]) = (MemoryCache::default(), [b"mesh", b"lite"].map(|it| ContentHash::of(it)));
        memory.keep_only(&[mesh].into());
        // The draft never named the second, since its key comes from what the first bakes to.
        let tokens = [mesh, lighting].map(|entry| memory.begin(entry));
        memory.keep_only(&[mesh, lighting].into());
        assert!(tokens.iter().all(|token| !token.is_set()));
        memory.keep_only(&[mesh].into());
        assert_eq!(tokens.map(|token| token.is_set()), [false, true]);
        assert!(!memory.begin(lighting).is_set(), "an undo bakes it afresh");
    }
}
