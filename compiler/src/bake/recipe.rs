//! Bakes recipes on every core, or takes their results from the cache.

use super::store::{Asset, ENTRY_VERSION, Kind, Store, Warnings};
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
}

/// How to make one asset. Each method reports why it returns `None`.
pub trait Recipe: Sync {
    fn kind(&self) -> Kind;

    fn origin(&self) -> &Origin;

    /// Hashes the baker's version and everything that its result depends on.
    fn hash(&self, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()>;

    /// Reports what `bake` would, without the cost of baking.
    fn check(&self, context: &Context, diagnostics: &mut Diagnostics);

    fn bake(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Asset<Vec<u8>>>;
}

pub struct Baked {
    /// One for each distinct recipe; `None` if it failed or was only checked.
    pub assets: Vec<Option<Asset>>,
    /// For each recipe, its index in `assets`.
    pub asset_of: Vec<usize>,
}

/// Makes each distinct recipe once, in about the order given, so the slowest should come first.
pub fn bake_all(recipes: &[&dyn Recipe], context: &Context, diagnostics: &mut Diagnostics) -> Baked {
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
    context.progress.set_message(if store.is_some() { "baking" } else { "checking" });
    context.progress.set_length(distinct.len() as u64);
    let assets = in_parallel(&distinct, diagnostics, |&(recipe, key): &(&dyn Recipe, _), diagnostics| {
        let asset = match store {
            Some(store) => load_or_bake(recipe, key?, store, context, diagnostics),
            None => {
                key.inspect(|_| recipe.check(context, diagnostics));
                None
            }
        };
        context.progress.inc(1);
        asset
    });
    Baked { assets, asset_of }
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
    diagnostics: &mut Diagnostics,
) -> Option<Asset> {
    if let Some((asset, warnings)) = store.load(entry) {
        if warnings.replay(recipe.origin(), diagnostics).is_none() {
            recipe.check(context, diagnostics);
        }
        return Some(asset);
    }
    let baked = recipe.bake(context, diagnostics)?;
    let warnings = Warnings::record(recipe.origin(), diagnostics);
    // A file that was saved during the bake must not be cached under its old hash.
    let sound = !diagnostics.has_errors() && key(recipe, context, &mut Diagnostics::default()) == Some(entry);
    Some(store.add(recipe.kind(), sound.then_some(entry), baked, &warnings))
}
