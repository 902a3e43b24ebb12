//! Shadow settings: what casts into each light's maps, how the maps look at it, and where they lie in the atlas.
//!
//! It may use what `passes` may, and reads the tables that the earlier passes have filled.

mod atlas;
mod casters;
mod local;
mod sun;

use super::flatten::Instance;
use super::materials::flag;
use super::sweep::Sweep;
use crate::diagnostic::{Diagnostics, codes};
use crate::import::shadow_side;
use crate::scene::Scene;
use casters::Casters;
pub use casters::ReadBlob;
use rayon::prelude::*;
use s72_pak::{LightKind, NONE, Run, Shadow, ShadowProjection, Tables, Transform};

/// The biases are in texels, as [`Shadow::normal_bias`] and [`Shadow::depth_bias`] are.
const NORMAL_BIAS: f32 = 0.5;
const DEPTH_BIAS: f32 = 0.5;
/// How many lights that ask for no shadows can be given them, and the largest side of a sphere's or a spot's maps then.
const MAX_ADDED_SHADOWS: usize = 64;
const MAX_ADDED_SIDE: u32 = 1024;

/// One light's shadow, before it has a place in the atlas.
pub struct Fit {
    /// Lacks its runs, flags and biases.
    shadow: Shadow,
    /// The side of each of its tiles, in texels.
    side: f32,
    tiles: usize,
    /// `None` if they are too many to list.
    casters: Option<Vec<u32>>,
    casters_change: bool,
}

/// The side of each light's maps, or 0 if it casts no shadows. With `for_all`, those that ask for none get them too.
///
/// The lights of the table that come after `instances` are the compiler's own.
pub fn sides(
    scene: &Scene,
    instances: &[Instance],
    tables: &Tables,
    for_all: bool,
    diagnostics: &mut Diagnostics,
) -> Vec<u32> {
    let mut sides = Vec::from_iter(instances.iter().map(|instance| scene.lights[instance.index as usize].shadow));
    sides.resize(tables.lights.len(), 0);
    // The bake has the shadows of a sun that it holds whole. The sun that stands in for no lighting is no real light.
    let needs_maps = |&index: &usize| match tables.baked_light(index as u32) {
        Some(baked) => baked.color != [0.0; 3],
        None => index < instances.len(),
    };
    let mut added = Vec::from_iter((0..sides.len()).filter(|&index| for_all && sides[index] == 0).filter(needs_maps));
    let is_sun = |index: usize| tables.lights[index].kind == LightKind::SUN;
    let strength = |index: usize| if is_sun(index) { f32::INFINITY } else { tables.lights[index].color.iter().sum() };
    added.sort_by(|&a, &b| strength(b).total_cmp(&strength(a)));
    if added.len() > MAX_ADDED_SHADOWS {
        let message = format!(
            "{} lights ask for no shadows, and only the {MAX_ADDED_SHADOWS} strongest are given them",
            added.len()
        );
        diagnostics
            .report(codes::scene::APPROXIMATED, message)
            .about(&scene.origin)
            .help("the others shine through walls");
        added.truncate(MAX_ADDED_SHADOWS);
    }
    let suns = added.iter().filter(|&&index| is_sun(index)).count();
    for &index in &added {
        sides[index] = if is_sun(index) { shadow_side(suns) } else { shadow_side(6 * added.len()).min(MAX_ADDED_SIDE) };
    }
    sides
}

/// Returns each light that has shadows, by its index in the light table.
pub fn fit(
    sides: &[u32],
    tables: &Tables,
    transforms: &[Transform],
    sweep: &Sweep,
    read_blob: &ReadBlob,
) -> Vec<(usize, Fit)> {
    let wanted: Vec<(usize, f32)> =
        sides.iter().map(|&side| side as f32).enumerate().filter(|&(_, side)| side > 0.0).collect();
    if wanted.is_empty() {
        return Vec::new();
    }
    let casters = Casters::new(tables, transforms, sweep, read_blob);
    let has_sun = wanted.iter().any(|&(index, _)| tables.lights[index].kind == LightKind::SUN);
    let fine_texel = if has_sun { sun::fine_texel(&casters, tables) } else { 0.0 };
    let fit = |(index, side): (usize, f32)| match (&tables.lights[index], &sweep.lights[index]) {
        (light, poses) if light.kind == LightKind::SUN => (index, sun::fit(poses, side, fine_texel, &casters)),
        (light, poses) => (index, local::fit(light, poses, side, &casters)),
    };
    wanted.into_par_iter().map(fit).collect()
}

pub fn add(scene: &Scene, mut fits: Vec<(usize, Fit)>, tables: &mut Tables, diagnostics: &mut Diagnostics) {
    let sides = |fits: &[(usize, Fit)]| -> Vec<f32> {
        fits.iter().flat_map(|(_, fit)| std::iter::repeat_n(fit.side, fit.tiles)).collect()
    };
    let atlas = atlas::pack(&sides(&fits), 1.0).unwrap_or_else(|| {
        // Cascades were not asked for, so they go before any map shrinks.
        let suns = fits.iter_mut().filter(|(_, fit)| fit.shadow.projection == ShadowProjection::ORTHOGRAPHIC);
        suns.for_each(|(_, fit)| fit.tiles = 1);
        atlas::pack_shrinking(&sides(&fits))
    });
    if atlas.scale < 1.0 {
        let (side, percent) = (atlas::BUDGET, 100.0 * atlas.scale);
        let message =
            format!("the shadow maps do not fit in {side}x{side} texels, so their sides are cut to {percent:.0}%");
        diagnostics.report(codes::build::SHADOWS_SCALED, message).about(&scene.origin).help(
            "ask for smaller maps (\"shadow\" in Scene'72) or fewer shadowed lights; a sphere light takes six maps, and so does a very wide spot",
        );
    }

    tables.scene.shadow_atlas = atlas.size;
    let mut tiles = atlas.tiles.into_iter();
    for (light, fit) in fits {
        let light = &mut tables.lights[light];
        light.shadow = tables.shadows.len() as u32;
        let changes = fit.casters_change || light.placement.node != NONE;
        tables.shadows.push(Shadow {
            flags: flag(changes, Shadow::CHANGES) | flag(fit.casters.is_none(), Shadow::ALL_CAST),
            tiles: Run::append(&mut tables.shadow_tiles, tiles.by_ref().take(fit.tiles)),
            casters: Run::append(&mut tables.casters, fit.casters.unwrap_or_default()),
            normal_bias: NORMAL_BIAS,
            depth_bias: DEPTH_BIAS,
            ..fit.shadow
        });
    }
}
