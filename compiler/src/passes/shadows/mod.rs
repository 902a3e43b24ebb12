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
use crate::scene::Scene;
use casters::Casters;
pub use casters::ReadBlob;
use rayon::prelude::*;
use s72_pak::{LightKind, NONE, Run, Shadow, ShadowProjection, Tables, Transform};

/// The biases are in texels, as [`Shadow::normal_bias`] and [`Shadow::depth_bias`] are.
const NORMAL_BIAS: f32 = 0.5;
const DEPTH_BIAS: f32 = 0.5;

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

/// Returns each light that has shadows, by its index in the light table.
pub fn fit(
    scene: &Scene,
    lights: &[Instance],
    tables: &Tables,
    transforms: &[Transform],
    sweep: &Sweep,
    read_blob: &ReadBlob,
) -> Vec<(usize, Fit)> {
    let sides = lights.iter().map(|instance| scene.lights[instance.index as usize].shadow as f32);
    let wanted: Vec<(usize, f32)> = sides.enumerate().filter(|&(_, side)| side > 0.0).collect();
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
