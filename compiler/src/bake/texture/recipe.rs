//! The recipe for a texture: what its bake depends on, and how its image is read.

use super::derived::{self, Texels};
use super::{Storage, TAIL_SIDE, Usage, add_texture};
use crate::bake::store::{Asset, Cancel, Kind, Quality, Stop};
use crate::bake::{Context, Recipe};
use crate::diagnostic::{Diagnostics, Origin};
use crate::io::{ImageBytes, ImageSource};
use crate::scene::Derived;
use s72_pak::{ContentHash, Tables};
use std::borrow::Cow;
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3;

pub struct TextureRecipe<'a> {
    pub image: &'a ImageSource,
    /// What gives the texels, if not `image` alone.
    pub derived: Option<&'a Derived>,
    pub usage: Usage,
    pub storage: Storage,
}

impl TextureRecipe<'_> {
    fn texels(&self, context: &Context, diagnostics: &mut Diagnostics) -> Option<Texels> {
        match self.derived {
            Some(derived) => Texels::derive(derived, context, diagnostics),
            None => {
                let bytes = read_image(self.image, context, diagnostics)?;
                super::decode_for(self.image, &bytes, self.usage, diagnostics).map(Texels::Image)
            }
        }
    }
}

impl Recipe for TextureRecipe<'_> {
    fn kind(&self) -> Kind {
        Kind::Texture
    }

    fn origin(&self) -> &Origin {
        &self.image.origin
    }

    fn hash(&self, hasher: &mut Xxh3, context: &Context, diagnostics: &mut Diagnostics) -> Option<()> {
        (super::VERSION, self.usage, self.storage as u32).hash(hasher);
        self.derived.map_or(Some(()), |derived| derived::hash(derived, hasher, context, diagnostics))?;
        hash_image(self.image, hasher, context, diagnostics)
    }

    fn check(&self, context: &Context, diagnostics: &mut Diagnostics) {
        if !matches!(self.image.bytes, ImageBytes::Missing) {
            self.texels(context, diagnostics);
        }
    }

    fn bake(
        &self,
        context: &Context,
        cancel: &Cancel,
        diagnostics: &mut Diagnostics,
    ) -> Result<(Asset<Vec<u8>>, Quality), Stop> {
        let (baked, quality) = if matches!(self.image.bytes, ImageBytes::Missing) {
            (super::placeholder(self.usage), Quality::Finished)
        } else {
            let texels = self.texels(context, diagnostics).ok_or(Stop::Failed)?;
            super::bake(texels, self.image.encoding, self.usage, self.storage, context.quality, cancel)
        };
        let mut asset = Asset { tables: Tables::default(), blobs: Vec::new() };
        add_texture(&mut asset, baked, TAIL_SIDE);
        Ok((asset, quality))
    }
}

pub fn hash_image(
    image: &ImageSource,
    hasher: &mut Xxh3,
    context: &Context,
    diagnostics: &mut Diagnostics,
) -> Option<()> {
    let Context { sources, hashes, .. } = context;
    let content = match &image.bytes {
        &ImageBytes::File(file) => Some(hashes.get(sources.path(file), || sources.hash(file, diagnostics))?),
        ImageBytes::Embedded(bytes) => Some(ContentHash::of(bytes)),
        ImageBytes::Missing => None,
    };
    (content, image.encoding, image.needs_channels).hash(hasher);
    Some(())
}

/// No bytes for a missing image.
pub fn read_image<'a>(
    image: &'a ImageSource,
    context: &Context,
    diagnostics: &mut Diagnostics,
) -> Option<Cow<'a, [u8]>> {
    match &image.bytes {
        ImageBytes::File(file) => context.sources.read(*file, diagnostics).map(Cow::Owned),
        ImageBytes::Embedded(bytes) => Some(Cow::Borrowed(bytes)),
        ImageBytes::Missing => Some(Cow::default()),
    }
}
