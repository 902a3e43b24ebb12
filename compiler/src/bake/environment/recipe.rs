//! The recipe for an environment: what its bake depends on, and the records that it yields.

use crate::bake::store::{Asset, Cancel, Kind, Quality, Stop};
use crate::bake::texture::{TAIL_SIDE, add_texture, hash_image, read_image};
use crate::bake::{Context, Recipe};
use crate::diagnostic::{Diagnostics, Origin};
use crate::scene::{self, Cube, CubeSource, SpecularLevels};
use s72_pak::{ContentHash, Environment, NONE, Placement, Run, Tables};
use std::borrow::Cow;
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3;

pub struct EnvironmentRecipe<'a>(pub &'a scene::Environment);

impl EnvironmentRecipe<'_> {
    fn strip(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Cow<'_, [u8]>> {
        match &self.0.radiance {
            CubeSource::Strip(image) | CubeSource::Image(image) => read_image(image, context, diagnostics),
            CubeSource::Decoded { .. } => Some(Cow::default()),
        }
    }
}

impl Recipe for EnvironmentRecipe<'_> {
    fn kind(&self) -> Kind {
        Kind::Environment
    }

    fn origin(&self) -> &Origin {
        match &self.0.radiance {
            CubeSource::Strip(image) | CubeSource::Image(image) => &image.origin,
            CubeSource::Decoded { .. } => &self.0.origin,
        }
    }

    fn hash(&self, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()> {
        super::VERSION.hash(hasher);
        let content = |cube: &Cube| ContentHash::of(bytemuck::cast_slice(&cube.texels));
        match &self.0.radiance {
            CubeSource::Strip(image) => hash_image(image, hasher, context, diagnostics)?,
            CubeSource::Image(image) => {
                "any shape".hash(hasher);
                hash_image(image, hasher, context, diagnostics)?;
            }
            CubeSource::Decoded { radiance, prefiltered } => {
                content(radiance).hash(hasher);
                if let Some(given) = prefiltered {
                    given.irradiance.as_ref().map(content).hash(hasher);
                    match &given.specular {
                        SpecularLevels::Supplied(levels) => levels
                            .iter()
                            .for_each(|(roughness, cube)| (roughness.to_bits(), content(cube)).hash(hasher)),
                        SpecularLevels::ToBake(levels) => {
                            levels.iter().for_each(|(roughness, size)| (roughness.to_bits(), size).hash(hasher))
                        }
                    }
                }
            }
        }
        Some(())
    }

    fn check(&self, context: &Context, diagnostics: &mut Diagnostics) {
        if let Some(strip) = self.strip(context, diagnostics) {
            super::check(&self.0.radiance, &strip, diagnostics);
        }
    }

    fn bake(
        &self,
        context: &Context,
        cancel: &Cancel,
        diagnostics: &mut Diagnostics,
    ) -> Result<(Asset<Vec<u8>>, Quality), Stop> {
        let strip = self.strip(context, diagnostics).ok_or(Stop::Failed)?;
        let (baked, quality) = super::bake(&self.0.radiance, &strip, context.quality, cancel, diagnostics)?;
        let mut asset = Asset { tables: Tables::default(), blobs: Vec::new() };
        // Lighting cannot start from part of these three, so each is all tail.
        let record = Environment {
            specular: add_texture(&mut asset, baked.specular, u32::MAX),
            irradiance: add_texture(&mut asset, baked.irradiance, u32::MAX),
            split_sum: add_texture(&mut asset, super::split_sum_table(), u32::MAX),
            radiance: add_texture(&mut asset, baked.radiance, TAIL_SIDE),
            scale: baked.scale,
            level_roughness: baked.level_roughness,
            name: Run::default(),
            placement: Placement { node: NONE, ..Placement::default() },
        };
        asset.tables.environments.push(record);
        Ok((asset, quality))
    }
}
