//! Bakes recipes on every core, or takes their results from the cache.

use super::store::{Asset, Cancel, ENTRY_VERSION, Kind, Quality, Store, Warnings};
use crate::diagnostic::{Diagnostics, Origin};
use crate::io::{FileHashes, Sources};
use indicatif::ProgressBar;
use rayon::prelude::*;
use s72_pak::ContentHash;
use std::collections::HashMap;
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3;

/// What every recipe may need.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub sources: &'a Sources,
    pub hashes: &'a FileHashes,
    /// Where baked assets go. Without one, assets are only decoded and checked.
    pub store: Option<&'a Store>,
    pub progress: &'a ProgressBar,
    /// The least that will do.
    pub quality: Quality,
    /// Asked before each asset. Once it says yes, no more are begun.
    pub gives_up: &'a (dyn Fn() -> bool + Sync),
}

/// How to make one asset. Each method reports why it returns `None`.
pub trait Recipe: Sync {
    fn kind(&self) -> Kind;

    fn origin(&self) -> &Origin;

    /// Hashes the baker's version and everything that its result depends on.
    fn hash(&self, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()>;

    /// Reports what `bake` would, without the cost of baking.
    fn check(&self, context: &Context, diagnostics: &mut Diagnostics);

    /// Makes a draft if the context allows one and that saves time worth having, and else the finished asset.
    ///
    /// Once `cancel` is set, it should return soon, and whatever it returns is thrown away.
    fn bake(
        &self,
        context: &Context,
        cancel: &Cancel,
        diagnostics: &mut Diagnostics,
    ) -> Option<(Asset<Vec<u8>>, Quality)>;
}

pub struct Baked {
    /// One for each distinct recipe; `None` if it failed or was only checked.
    pub assets: Vec<Option<Asset>>,
    /// For each recipe, its index in `assets`.
    pub asset_of: Vec<usize>,
}

/// Makes each distinct recipe once, in about the order given, so the slowest should come first.
///
/// Returns nothing if the context gave up, or if a newer build cancelled a bake.
pub fn bake_all(recipes: &[&dyn Recipe], context: &Context, diagnostics: &mut Diagnostics) -> Option<Baked> {
    let keys = in_parallel(recipes, diagnostics, |recipe, diagnostics| key(*recipe, context, diagnostics));
    let (mut distinct, mut by_key) = (Vec::new(), HashMap::new());
    let mut number = |(recipe, key): (&_, Option<ContentHash>)| {
        *by_key.entry(key).or_insert_with(|| {
            distinct.push((*recipe, key));
            distinct.len() - 1
        })
    };
    let asset_of = recipes.iter().zip(keys).map(&mut number).collect();

    let store = context.store.filter(|_| !diagnostics.has_errors());
    let shelf = store.and_then(Store::shelf);
    // Only the newest save is ever drafted, so it is the one that says which assets are still of use.
    if let Some(shelf) = shelf.filter(|_| context.quality == Quality::Draft) {
        shelf.keep_only(by_key.into_keys().flatten());
    }
    context.progress.set_message(if store.is_some() { "baking" } else { "checking" });
    context.progress.set_length(distinct.len() as u64);
    let stopped = Cancel::default();
    let assets = in_parallel(&distinct, diagnostics, |&(recipe, key): &(&dyn Recipe, _), diagnostics| {
        if stopped.is_set() || (context.gives_up)() {
            stopped.set();
            return None;
        }
        let cancel = shelf.zip(key).map(|(shelf, key)| shelf.cancel_of(key)).unwrap_or_default();
        let asset = match store {
            Some(store) => load_or_bake(recipe, key?, store, context, &cancel, diagnostics),
            None => {
                key.inspect(|_| recipe.check(context, diagnostics));
                None
            }
        };
        if cancel.is_set() {
            stopped.set();
        }
        context.progress.inc(1);
        asset
    });
    stopped.go_on().map(|()| Baked { assets, asset_of })
}

/// Maps `items`, keeping results and diagnostics in their order.
fn in_parallel<Item: Sync, T: Send>(
    items: &[Item],
    diagnostics: &mut Diagnostics,
    work: impl Fn(&Item, &mut Diagnostics) -> T + Sync,
) -> Vec<T> {
    let run = |(index, item)| {
        let mut found = Diagnostics::default();
        (index, work(item, &mut found), found)
    };
    // A bridge gives each thread one item at a time, even while it waits on an item's own parallel work.
    // So there are never more decoded assets in memory than threads.
    let mut results: Vec<_> = items.iter().enumerate().par_bridge().map(run).collect();
    results.sort_unstable_by_key(|result| result.0);
    let merge = |(_, result, found)| {
        diagnostics.merge(found);
        result
    };
    results.into_iter().map(merge).collect()
}

fn key(recipe: &dyn Recipe, context: &Context, diagnostics: &mut Diagnostics) -> Option<ContentHash> {
    let mut hasher = Xxh3::new();
    (env!("CARGO_PKG_VERSION"), s72_pak::VERSION, ENTRY_VERSION, recipe.kind()).hash(&mut hasher);
    recipe.hash(&mut hasher, context, diagnostics)?;
    Some(hasher.digest128().into())
}

fn load_or_bake(
    recipe: &dyn Recipe,
    entry: ContentHash,
    store: &Store,
    context: &Context,
    cancel: &Cancel,
    diagnostics: &mut Diagnostics,
) -> Option<Asset> {
    if let Some((asset, warnings)) = store.load(entry, context.quality) {
        if warnings.replay(recipe.origin(), diagnostics).is_none() {
            recipe.check(context, diagnostics);
        }
        return Some(asset);
    }
    let (baked, quality) = recipe.bake(context, cancel, diagnostics)?;
    cancel.go_on()?;
    let warnings = Warnings::record(recipe.origin(), diagnostics);
    if quality == Quality::Draft {
        return Some(store.add_draft(entry, baked, warnings));
    }
    // A file that was saved during the bake must not be cached under its old hash.
    let is_unchanged = key(recipe, context, &mut Diagnostics::default()) == Some(entry);
    if !is_unchanged && store.shelf().is_some() {
        // A watch will build again, so the mixture need not reach the pak either.
        cancel.set();
        return None;
    }
    let sound = is_unchanged && !diagnostics.has_errors();
    Some(store.add(recipe.kind(), sound.then_some(entry), baked, warnings))
}
