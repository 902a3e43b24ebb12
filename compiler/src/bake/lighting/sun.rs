//! Parts a baked environment into its sun and the rest of its sky.

use super::{ReadBlob, texels, unreadable};
use crate::bake::environment::{pack, resize};
use crate::bake::store::{Asset, Cancel, Kind, Quality, Stop};
use crate::bake::texture::add_texture;
use crate::bake::{Context, Recipe};
use crate::diagnostic::{Diagnostics, Origin};
use glam::{Affine3A, Quat, Vec3};
use s72_pak::{ContentHash, Light, LightKind, NONE, Placement, Tables};
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3;

/// The sun is looked for in a cube of up to this size, whose texels are finer than the real sun is wide.
const SEARCH_SIZE: u32 = 512;
/// The sky is kept at up to this size, which is that of the largest reflection cubes.
const SKY_SIZE: usize = 256;

/// Its asset has the sky as its one texture, and the sky's brightest channel as its one float. If there was a sun, that
/// is its one light. All are in the units of the environment's texels, and in the space of its cubes.
pub struct SunRecipe<'a> {
    pub origin: &'a Origin,
    /// The pak's, whose first environment is the one that is parted.
    pub tables: &'a Tables,
    /// That environment's cache key.
    pub key: ContentHash,
    pub read_blob: &'a ReadBlob<'a>,
}

impl Recipe for SunRecipe<'_> {
    fn kind(&self) -> Kind {
        Kind::Sun
    }

    fn origin(&self) -> &Origin {
        self.origin
    }

    fn hash(&self, hasher: &mut Xxh3, _: &Context, _: &mut Diagnostics) -> Option<()> {
        (super::VERSION, self.key).hash(hasher);
        Some(())
    }

    /// The environment has been checked as an asset of its own.
    fn check(&self, _: &Context, _: &mut Diagnostics) {}

    fn bake(
        &self,
        context: &Context,
        _: &Cancel,
        diagnostics: &mut Diagnostics,
    ) -> Result<(Asset<Vec<u8>>, Quality), Stop> {
        let radiance = &self.tables.textures[self.tables.environments[0].radiance as usize];
        let sky = texels::decode_cube(self.tables, radiance, SEARCH_SIZE, self.read_blob);
        let mut sky = sky.map_err(|error| unreadable(&error, diagnostics))?;
        let mut asset = Asset { tables: Tables::default(), blobs: Vec::new() };
        asset.tables.lights.extend(s72_light::take_sun(&mut sky).map(|sun| Light {
            kind: LightKind::SUN,
            placement: Placement {
                node: NONE,
                transform: Affine3A::from_quat(Quat::from_rotation_arc(Vec3::Z, sun.direction)).into(),
            },
            color: sun.irradiance.into(),
            radius: sun.radius,
            shadow: NONE,
            ..Light::default()
        }));
        asset.tables.floats.push(sky.texels.iter().map(|texel| texel.max_element()).fold(0.0, f32::max));
        add_texture(&mut asset, pack(&[&resize(&sky, sky.size.min(SKY_SIZE))], 1.0), 0);
        // In a draft, the environment may have been a draft too.
        Ok((asset, if context.quality == Quality::Draft { Quality::Draft } else { Quality::Finished }))
    }
}
