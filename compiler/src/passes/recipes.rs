//! The recipes for textures and environments, and how their mip levels are shared out among blobs.

use super::Context;
use super::bake::Recipe;
use crate::baked::BakedTexture;
use crate::diagnostic::{Diagnostics, Origin};
use crate::picture::{Cube, CubeSource, ImageBytes, ImageSource};
use crate::store::{Asset, Kind};
use crate::texture::Usage;
use crate::{environment, scene, texture};
use s72_pak::{ContentHash, Environment, Level, NONE, Placement, Run, Tables, Texture};
use std::borrow::Cow;
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3;

/// The levels of a texture with no side longer than this share a blob, which a player loads first.
const TAIL_SIDE: u32 = 128;

pub struct TextureRecipe<'a> {
    pub image: &'a ImageSource,
    pub usage: Usage,
}

impl Recipe for TextureRecipe<'_> {
    fn kind(&self) -> Kind {
        Kind::Texture
    }

    fn origin(&self) -> &Origin {
        &self.image.origin
    }

    fn hash(&self, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()> {
        (texture::VERSION, self.usage, context.options.textures as u32).hash(hasher);
        hash_image(self.image, hasher, context, diagnostics)
    }

    fn check(&self, context: &Context, diagnostics: &mut Diagnostics) {
        if !matches!(self.image.bytes, ImageBytes::Missing)
            && let Some(bytes) = read_image(self.image, context, diagnostics)
        {
            texture::check(self.image, &bytes, self.usage, diagnostics);
        }
    }

    fn bake(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Asset<Vec<u8>>> {
        let baked = if matches!(self.image.bytes, ImageBytes::Missing) {
            texture::placeholder(self.usage)
        } else {
            let bytes = read_image(self.image, context, diagnostics)?;
            texture::bake(self.image, &bytes, self.usage, context.options.textures, diagnostics)?
        };
        let mut asset = Asset { tables: Tables::default(), blobs: Vec::new() };
        add_texture(&mut asset, baked, TAIL_SIDE);
        Some(asset)
    }
}

pub struct EnvironmentRecipe<'a>(pub &'a scene::Environment);

impl EnvironmentRecipe<'_> {
    fn strip(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Cow<'_, [u8]>> {
        match &self.0.radiance {
            CubeSource::Strip(image) => read_image(image, context, diagnostics),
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
            CubeSource::Strip(image) => &image.origin,
            CubeSource::Decoded { .. } => &self.0.origin,
        }
    }

    fn hash(&self, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()> {
        environment::VERSION.hash(hasher);
        let content = |cube: &Cube| ContentHash::of(bytemuck::cast_slice(&cube.texels));
        match &self.0.radiance {
            CubeSource::Strip(image) => hash_image(image, hasher, context, diagnostics)?,
            CubeSource::Decoded { radiance, prefiltered } => {
                content(radiance).hash(hasher);
                if let Some(given) = prefiltered {
                    given.irradiance.as_ref().map(content).hash(hasher);
                    given
                        .specular
                        .iter()
                        .for_each(|(roughness, cube)| (roughness.to_bits(), content(cube)).hash(hasher));
                }
            }
        }
        Some(())
    }

    fn check(&self, context: &Context, diagnostics: &mut Diagnostics) {
        if let Some(strip) = self.strip(context, diagnostics) {
            environment::check(&self.0.radiance, &strip, diagnostics);
        }
    }

    fn bake(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Asset<Vec<u8>>> {
        let baked = environment::bake(&self.0.radiance, &self.strip(context, diagnostics)?, diagnostics)?;
        let mut asset = Asset { tables: Tables::default(), blobs: Vec::new() };
        // Lighting cannot start from part of these three, so each is all tail.
        let record = Environment {
            specular: add_texture(&mut asset, baked.specular, u32::MAX),
            irradiance: add_texture(&mut asset, baked.irradiance, u32::MAX),
            split_sum: add_texture(&mut asset, environment::split_sum_table(), u32::MAX),
            radiance: add_texture(&mut asset, baked.radiance, TAIL_SIDE),
            scale: baked.scale,
            level_roughness: baked.level_roughness,
            name: Run::default(),
            placement: Placement { node: NONE, ..Placement::default() },
        };
        asset.tables.environments.push(record);
        Some(asset)
    }
}

fn hash_image(image: &ImageSource, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()> {
    let mut read_and_hash = || read_image(image, context, diagnostics).map(|bytes| ContentHash::of(&bytes));
    let content = match image.bytes {
        ImageBytes::File(file) => Some(context.hashes.get(context.sources.path(file), read_and_hash)?),
        ImageBytes::Embedded(_) => read_and_hash(),
        ImageBytes::Missing => None,
    };
    (content, image.encoding, image.needs_channels).hash(hasher);
    Some(())
}

/// No bytes for a missing image.
fn read_image<'a>(image: &'a ImageSource, context: &Context, diagnostics: &mut Diagnostics) -> Option<Cow<'a, [u8]>> {
    match &image.bytes {
        ImageBytes::File(file) => context.sources.read(*file, diagnostics).map(Cow::Owned),
        ImageBytes::Embedded(bytes) => Some(Cow::Borrowed(bytes)),
        ImageBytes::Missing => Some(Cow::default()),
    }
}

/// Gives each level longer than `tail_side` a blob, and the rest one between them. Returns the texture's index.
fn add_texture(asset: &mut Asset<Vec<u8>>, baked: BakedTexture, tail_side: u32) -> u32 {
    let BakedTexture { format, width, height, faces, levels: contents } = baked;
    let levels = Run { first: asset.tables.levels.len() as u32, count: contents.len() as u32 };
    let mut in_tail = false;
    for (number, content) in contents.into_iter().enumerate() {
        let mut offset = 0;
        match asset.blobs.last_mut() {
            Some(tail) if in_tail => {
                offset = tail.len().next_multiple_of(16);
                tail.resize(offset, 0);
                tail.extend(content);
            }
            _ => asset.blobs.push(content),
        }
        asset.tables.levels.push(Level { blob: asset.blobs.len() as u32 - 1, offset: offset as u32 });
        in_tail = width.max(height) >> number <= tail_side;
    }
    asset.tables.textures.push(Texture { name: Run::default(), format, width, height, faces, levels });
    asset.tables.textures.len() as u32 - 1
}
