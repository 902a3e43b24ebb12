//! Bakes recipes on every core, or takes their results from the cache.

use super::store::{Asset, Cancel, ENTRY_VERSION, Kind, Quality, Stop, Store, Warnings};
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
    /// The build's token. Once it is set, no more bakes begin. Those under way have tokens of their own.
    pub cancel: &'a Cancel,
}

/// How to make one asset. Each method reports why it fails.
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
    ) -> Result<(Asset<Vec<u8>>, Quality), Stop>;
}

pub struct Baked {
    /// One for each distinct recipe. It is `None` if there is no store, and so the recipe was only checked.
    pub assets: Vec<Option<Asset>>,
    /// For each recipe, its index in `assets`.
    pub asset_of: Vec<usize>,
    /// For each recipe, its cache key, which a draft shares with the finished asset. A dependent bake hashes these.
    pub keys: Vec<ContentHash>,
}

/// Makes each distinct recipe once, in about the order given, so the slowest should come first.
///
/// A build may call it any number of times, with recipes that depend on what the earlier calls gave.
pub fn bake_all(recipes: &[&dyn Recipe], context: &Context, diagnostics: &mut Diagnostics) -> Result<Baked, Stop> {
    let keys = keys(recipes, context, diagnostics);
    let (mut distinct, mut by_key) = (Vec::new(), HashMap::new());
    let mut number = |(recipe, &key): (&_, &Option<ContentHash>)| {
        *by_key.entry(key).or_insert_with(|| {
            distinct.push((*recipe, key));
            distinct.len() - 1
        })
    };
    let asset_of = recipes.iter().zip(&keys).map(&mut number).collect();

    let store = context.store.filter(|_| !diagnostics.has_errors());
    store.inspect(|store| store.want(by_key.into_keys().flatten()));
    context.progress.set_message(if store.is_some() { "baking" } else { "checking" });
    context.progress.set_length(distinct.len() as u64);
    context.progress.set_position(0);
    let assets = in_parallel(&distinct, diagnostics, |&(recipe, key): &(&dyn Recipe, _), diagnostics| {
        context.cancel.check()?;
        let _span = tracing::info_span!("bake", kind = ?recipe.kind(), name = &*recipe.origin().name).entered();
        let (key, mut asset) = (key.ok_or(Stop::Failed)?, None);
        match store {
            Some(store) => asset = Some(load_or_bake(recipe, key, store, context, diagnostics)?),
            None => recipe.check(context, diagnostics),
        }
        context.progress.inc(1);
        Ok(asset)
    });
    let assets = assets.into_iter().collect::<Result<_, _>>();
    match diagnostics.has_errors() {
        true => Err(Stop::Failed),
        false => Ok(Baked { assets: assets?, asset_of, keys: keys.into_iter().flatten().collect() }),
    }
}

/// The cache key of each recipe, unless an input of it cannot be read.
pub fn keys(recipes: &[&dyn Recipe], context: &Context, diagnostics: &mut Diagnostics) -> Vec<Option<ContentHash>> {
    let _span = tracing::info_span!("hash").entered();
    in_parallel(recipes, diagnostics, |recipe, diagnostics| key(*recipe, context, diagnostics))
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
) -> Result<Asset, Stop> {
    if let Some((asset, warnings)) = store.load(entry, context.quality) {
        if warnings.replay(recipe.origin(), diagnostics).is_none() {
            recipe.check(context, diagnostics);
        }
        return Ok(asset);
    }
    let cancel = store.memory().map(|memory| memory.begin(entry)).unwrap_or_default();
    // A newer build that came before the line above has not seen this bake, and could not cancel it.
    context.cancel.check()?;
    let (baked, quality) = recipe.bake(context, &cancel, diagnostics)?;
    cancel.check()?;
    let warnings = Warnings::record(recipe.origin(), diagnostics);
    if quality < Quality::Finished {
        return Ok(store.add_draft(entry, baked, quality, warnings));
    }
    // A file that was saved during the bake must not be cached under its old hash.
    let is_unchanged = key(recipe, context, &mut Diagnostics::default()) == Some(entry);
    if !is_unchanged && store.memory().is_some() {
        // A watch will build again, so the mixture need not reach the pak either.
        return Err(Stop::Cancelled);
    }
    let sound = is_unchanged && !diagnostics.has_errors();
    Ok(store.add(recipe.kind(), sound.then_some(entry), baked, warnings))
}
