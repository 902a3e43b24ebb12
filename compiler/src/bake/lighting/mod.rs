//! Bakes the indirect light of a flattened scene. The tracing itself is in the `s72-light` crate.
//!
//! Within `bake` it may use `environment`, `texture`, the recipe trait and `store`. Both of its bakes depend on others.

mod decode;
mod encode;
mod sun;
mod texels;

pub use decode::{Flattened, ReadBlob, is_baked_whole};
pub use sun::SunRecipe;

use super::environment::resize;
use super::store::{Asset, Cancel, Kind, Quality, Stop};
use super::{Context, Recipe};
use crate::diagnostic::{Diagnostics, Origin, codes};
use glam::{Mat3A, Vec3};
use s72_light::scene::Sky;
use s72_pak::{BakedLighting, ContentHash, Light, Map, Material, NONE, Run, Tables, optional};
use std::hash::Hash;
use std::io;
use xxhash_rust::xxh3::Xxh3;

/// Part of every cache key. Raise it when a bake's bytes change.
const VERSION: u32 = 1;
/// The side of the cube that diffuse rays read the sky from.
const BLURRED_SKY_SIZE: usize = 16;
const PROGRESS_STEPS: u64 = 1000;

/// How much time a bake of the lighting takes, and how fine its result is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, clap::ValueEnum)]
#[non_exhaustive]
pub enum LightingQuality {
    /// A fifth of the probes of normal, with softer contact shadows
    Low,
    /// For most scenes
    #[default]
    Normal,
    /// Four times the probes of normal, and more rays for each
    High,
}

/// The environment without its sun.
pub struct SunlessSky<'a> {
    /// What a [`SunRecipe`] baked to, and its cache key.
    pub asset: &'a Asset,
    pub key: ContentHash,
    pub world_from_cube: Mat3A,
    /// The source's own factor, and that times the one that the environment's bake chose.
    pub intensity: f32,
    pub scale: f32,
}

pub struct LightingRecipe<'a> {
    pub origin: &'a Origin,
    pub scene: Flattened<'a>,
    /// The cache key of each of the pak's meshes, and of each of its textures.
    pub mesh_keys: &'a [ContentHash],
    pub texture_keys: &'a [ContentHash],
    pub sky: Option<SunlessSky<'a>>,
    pub read_blob: &'a ReadBlob<'a>,
    pub quality: LightingQuality,
}

impl LightingRecipe<'_> {
    /// The middle of what stands still.
    fn center(&self) -> Vec3 {
        let center = self.scene.tables.cull_nodes.first().map(|root| root.bounds.center());
        center.filter(|center| center.is_finite()).unwrap_or_default()
    }

    /// Leaves out its name and the places of things in the pak, which other edits move.
    fn hash_material(&self, index: u32, hasher: &mut Xxh3) {
        let (tables, material) = (self.scene.tables, self.scene.tables.materials[index as usize]);
        material.maps.map(|map| optional(map.texture).map(|texture| self.texture_keys[texture])).hash(hasher);
        let maps = material.maps.map(|map| Map { texture: 0, ..map });
        bytemuck::bytes_of(&Material { name: Run::default(), maps, ..material }).hash(hasher);
        let layers =
            tables.layers_of(index).map(|it| (it.specular_color, [it.specular, it.clearcoat, it.clearcoat_roughness]));
        let baked = tables.baked_material(index).map(|it| (it.emission, it.mirror));
        [layers, baked].map(|pair| pair.map(|(a, b)| [a, b].map(|it| it.map(f32::to_bits)))).hash(hasher);
        self.scene.only_glows[index as usize].hash(hasher);
    }

    fn traced_scene(&self, context: &Context) -> io::Result<s72_light::scene::Scene> {
        let _span = tracing::info_span!("decode scene").entered();
        let mut scene = self.scene.decode(self.center(), self.read_blob)?;
        let (Some(SunlessSky { asset, world_from_cube, scale, .. }), Some(store)) = (&self.sky, context.store) else {
            scene.sky.background = self.scene.tables.scene.background.into();
            return Ok(scene);
        };
        let read_blob = |blob: u32| store.read(&asset.blobs[blob as usize]);
        let mut sharp = texels::decode_cube(&asset.tables, &asset.tables.textures[0], u32::MAX, &read_blob)?;
        sharp.texels.iter_mut().for_each(|texel| *texel *= scale);
        let blurred = resize(&sharp, sharp.size.min(BLURRED_SKY_SIZE));
        scene.sky = Sky { sharp, blurred, cube_from_world: world_from_cube.transpose(), ..scene.sky };
        Ok(scene)
    }

    fn warn_of_thinning(&self, factor: f32, most: usize, diagnostics: &mut Diagnostics) {
        let most = indicatif::HumanCount(most as u64);
        let message =
            format!("the scene needs more than {most} cells of probes, so some are {factor:.1} times too wide");
        let help = match self.quality {
            LightingQuality::High => {
                "contact shadows are softer, and light may leak; bake parts of it as scenes of their own"
            }
            _ => "contact shadows are softer, and light may leak; a higher `--lighting-quality` allows more cells",
        };
        diagnostics.report(codes::build::PROBES_THINNED, message).about(self.origin).help(help);
    }
}

impl Recipe for LightingRecipe<'_> {
    fn kind(&self) -> Kind {
        Kind::Lighting
    }

    fn origin(&self) -> &Origin {
        self.origin
    }

    fn hash(&self, hasher: &mut Xxh3, _: &Context, _: &mut Diagnostics) -> Option<()> {
        let Flattened { tables, transforms, .. } = self.scene;
        (VERSION, self.quality, self.scene.movers(), bytemuck::bytes_of(&self.center())).hash(hasher);
        for batch in self.scene.batches() {
            (self.mesh_keys[batch.mesh as usize], bytemuck::cast_slice::<_, u8>(&transforms[batch.instances.range()]))
                .hash(hasher);
            self.hash_material(batch.material, hasher);
        }
        // The environment's sun is black here. The sky's key stands for it.
        for light in tables.lights.iter().filter(|light| light.placement.node == NONE && light.color != [0.0; 3]) {
            bytemuck::bytes_of(&Light { name: Run::default(), shadow: NONE, ..*light }).hash(hasher);
        }
        tables.scene.background.map(f32::to_bits).hash(hasher);
        if let Some(SunlessSky { key, world_from_cube, intensity, .. }) = &self.sky {
            let turns = tables.environments.first().map(|it| it.placement.node != NONE);
            (key, world_from_cube.to_cols_array().map(f32::to_bits), intensity.to_bits(), turns).hash(hasher);
        }
        Some(())
    }

    /// All of its inputs have been checked as assets of their own.
    fn check(&self, _: &Context, _: &mut Diagnostics) {}

    /// Its draft is empty, since even the quickest bake would hold a save up.
    fn bake(
        &self,
        context: &Context,
        cancel: &Cancel,
        diagnostics: &mut Diagnostics,
    ) -> Result<(Asset<Vec<u8>>, Quality), Stop> {
        let quality = match (context.quality, self.quality) {
            (Quality::Draft, _) => return Ok((Asset { tables: Tables::default(), blobs: Vec::new() }, Quality::Draft)),
            (Quality::Coarse, _) => s72_light::Quality::Coarse,
            (Quality::Finished, LightingQuality::Low) => s72_light::Quality::Low,
            (Quality::Finished, LightingQuality::Normal) => s72_light::Quality::Normal,
            (Quality::Finished, LightingQuality::High) => s72_light::Quality::High,
        };
        let scene = self.traced_scene(context).map_err(|error| unreadable(&error, diagnostics))?;
        context.progress.set_message("lighting");
        context.progress.set_length(PROGRESS_STEPS);
        context.progress.reset_eta();
        let watcher = |done: f32| {
            let step = (done * PROGRESS_STEPS as f32) as u64;
            if step > context.progress.position() {
                context.progress.set_position(step);
            }
            cancel.check().map_err(|_| s72_light::Cancelled)
        };
        let baked = tracing::info_span!("trace light").in_scope(|| s72_light::bake(&scene, quality, &watcher));
        let baked = baked.map_err(|_| Stop::Cancelled)?;
        drop(scene);

        let mut asset = tracing::info_span!("encode light").in_scope(|| encode::encode(&baked, self.center()));
        let table = asset.tables.lighting[0].table;
        if table.width * table.height > BakedLighting::LINK_TEXEL + 1 {
            let message = "the scene's probes are more than a pak can hold";
            diagnostics
                .report(codes::build::UNWRITABLE, message)
                .about(self.origin)
                .help("choose a lower `--lighting-quality`");
            return Err(Stop::Failed);
        }
        if context.quality == Quality::Coarse {
            asset.tables.lighting[0].flags = BakedLighting::COARSE;
        } else if baked.is_too_wide {
            let message = "the scene is over a thousand times as wide as its rooms, so light may leak into them";
            let help = "make the ground smaller, or remove what lies far from the rest";
            diagnostics.report(codes::build::PROBES_THINNED, message).about(self.origin).help(help);
        } else if let Some(factor) = baked.thinned {
            self.warn_of_thinning(factor, quality.max_cells(), diagnostics);
        }
        Ok((asset, context.quality))
    }
}

/// A build that has lost a cache entry is run again, and so seldom shows this.
fn unreadable(error: &io::Error, diagnostics: &mut Diagnostics) -> Stop {
    diagnostics.report(codes::build::UNWRITABLE, format!("cannot bake the lighting: {error}"));
    Stop::Failed
}
