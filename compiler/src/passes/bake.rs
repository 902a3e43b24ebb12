//! Bakes recipes on every core, or takes their results from the cache.

use super::Context;
use crate::diagnostic::{Diagnostic, Diagnostics, Origin, codes};
use crate::store::{Asset, Kind, Store};
use rayon::prelude::*;
use s72_pak::{ContentHash, NONE, Tables};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3;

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
    (env!("CARGO_PKG_VERSION"), s72_pak::VERSION, recipe.kind()).hash(&mut hasher);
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
    if let Some(asset) = store.load(entry) {
        if Warnings::replay(&asset.tables, recipe.origin(), diagnostics).is_none() {
            recipe.check(context, diagnostics);
        }
        return Some(asset);
    }
    let mut baked = recipe.bake(context, diagnostics)?;
    (baked.tables.scene.instance_blob, baked.tables.scene.instance_name_blob) = (NONE, NONE);
    Warnings::record(&mut baked.tables, recipe.origin(), diagnostics);
    // A file that was saved during the bake must not be cached under its old hash.
    let sound = !diagnostics.has_errors() && key(recipe, context, &mut Diagnostics::default()) == Some(entry);
    Some(store.add(recipe.kind(), sound.then_some(entry), baked))
}

/// What a bake warned of, kept as the asset's scene name so that a cached build says the same.
#[derive(Serialize, Deserialize)]
struct Warnings {
    /// The object's name at the time, which a message may quote.
    object: String,
    /// Code, message and help. `None` for a warning that points elsewhere than at the object.
    list: Vec<Option<(String, String, Option<String>)>>,
}

impl Warnings {
    fn record(tables: &mut Tables, origin: &Origin, diagnostics: &Diagnostics) {
        let portable = |warning: &Diagnostic| {
            let at_object = warning.place == origin.place && warning.object.as_deref() == Some(&origin.name);
            at_object.then(|| (warning.code.id.to_owned(), warning.message.clone(), warning.help.clone()))
        };
        let warnings = Self { object: origin.name.to_string(), list: diagnostics.iter().map(portable).collect() };
        tables.scene.name = tables.add_name(&serde_json::to_string(&warnings).unwrap_or_default());
    }

    /// Reports nothing and returns `None` unless every warning can be given exactly as a bake would now.
    fn replay(tables: &Tables, origin: &Origin, diagnostics: &mut Diagnostics) -> Option<()> {
        let Self { object, list } = serde_json::from_str(tables.name(tables.scene.name)).ok()?;
        let mut replayed = Diagnostics::default();
        for warning in list {
            let (id, message, help) = warning.filter(|_| *object == *origin.name)?;
            let code = codes::by_id(&id)?;
            replayed.report(code, message).about(origin).help = help;
        }
        diagnostics.merge(replayed);
        Some(())
    }
}
