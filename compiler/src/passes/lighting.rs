//! Baked lighting: what changes in the lights and the materials, and the bake of everything else.

use super::assets::Assets;
use super::flatten::Instance;
use super::link::Linker;
use crate::bake::lighting::{Flattened, LightingQuality, LightingRecipe, SunRecipe, SunlessSky, is_baked_whole};
use crate::bake::store::{Asset, Stop, Store};
use crate::bake::{Context, Recipe, bake_all};
use crate::diagnostic::{Diagnostics, codes};
use crate::scene::Scene;
use glam::{Affine3A, Mat3A, Vec3, Vec3A};
use s72_pak::{BakedLight, BakedLighting, BakedMaterial, ContentHash, Light, NONE, Placement, Pose, Tables, Transform};

/// What [`prepare`] found, for [`bake`].
pub struct Prepared {
    /// The environment's index in the scene, and what it was parted into with the cache key of that.
    sky: Option<(usize, Asset, ContentHash)>,
}

fn bake_one(
    recipe: &dyn Recipe,
    context: &Context,
    diagnostics: &mut Diagnostics,
) -> Result<(Asset, ContentHash), Stop> {
    let mut baked = bake_all(&[recipe], context, diagnostics)?;
    Ok((baked.assets.pop().flatten().expect("lighting is baked only with a store"), baked.keys[0]))
}

/// Adds the lights and materials as the baked light has them. The environment's sun, if it has one, is the last light.
pub fn prepare(
    scene: &Scene,
    [lights, environments]: [&[Instance]; 2],
    assets: &Assets,
    (context, store): (&Context, &Store),
    pak: &mut Linker,
    diagnostics: &mut Diagnostics,
) -> Result<Prepared, Stop> {
    warn_of_motion(scene, lights, environments, diagnostics);
    let tables = &mut pak.tables;
    let whole = (0..).zip(&tables.lights).filter(|(_, light)| is_baked_whole(light));
    tables.baked_lights = whole.map(|(light, _)| BakedLight { light, color: [0.0; 3] }).collect();
    for (source, &index) in scene.materials.iter().zip(&assets.materials) {
        tables.baked_materials.extend(source.mirror.zip(index).map(|(mirror, material)| BakedMaterial {
            material,
            emission: mirror.emission.into(),
            mirror: mirror.reflectance.into(),
        }));
    }

    let Some((instance, &environment)) = environments.first().zip(tables.environments.first()) else {
        return Ok(Prepared { sky: None });
    };
    let (index, key) = (instance.index as usize, assets.texture_keys[environment.radiance as usize]);
    let read_blob = |blob| store.read(pak.blob(blob));
    let recipe =
        SunRecipe { origin: &scene.environments[index].origin, tables: &pak.tables, key, read_blob: &read_blob };
    let (asset, key) = bake_one(&recipe, context, diagnostics)?;
    let tables = &mut pak.tables;
    if let Some(sun) = asset.tables.lights.first().filter(|_| tables.lights.len() < Light::MAX_COUNT) {
        let rotation = axes(environment.placement.transform.into()) * Affine3A::from(sun.placement.transform).matrix3;
        let placement = Placement { transform: Affine3A::from_mat3(rotation.into()).into(), ..environment.placement };
        let color = (Vec3::from(sun.color) * environment.scale).into();
        tables.baked_lights.push(BakedLight { light: tables.lights.len() as u32, color });
        // The environment still holds its light, for a player that does not use the bake.
        tables.lights.push(Light { flags: Light::IMPLICIT, placement, color: [0.0; 3], ..*sun });
    }
    Ok(Prepared { sky: Some((index, asset, key)) })
}

/// Without scale or shear, as the player turns an environment.
fn axes(Affine3A { matrix3, .. }: Affine3A) -> Mat3A {
    let up = matrix3.z_axis.normalize_or(Vec3A::Z);
    let east = matrix3.x_axis.reject_from_normalized(up).normalize_or(up.any_orthonormal_vector());
    Mat3A::from_cols(east, up.cross(east) * if matrix3.determinant() < 0.0 { -1.0 } else { 1.0 }, up)
}

fn warn_of_motion(scene: &Scene, lights: &[Instance], environments: &[Instance], diagnostics: &mut Diagnostics) {
    let moves = |instance: &&Instance| instance.placement.node != NONE;
    if let Some(first) = lights.iter().find(moves) {
        let origin = &scene.lights[first.index as usize].origin;
        let message = match lights.iter().filter(moves).count() {
            1 => format!("the light {:?} moves, so it gives direct light only", origin.name),
            count => format!("{count} lights move, so they give direct light only; the first is {:?}", origin.name),
        };
        let help = "only a light that stands still has its bounces baked";
        diagnostics.report(codes::build::MOVING_LIGHT, message).about(origin).help(help);
    }
    if let Some(environment) = environments.first().filter(moves) {
        let message = "the environment turns, but its light is baked as it stands at the start";
        diagnostics
            .report(codes::build::MOVING_LIGHT, message)
            .about(&scene.environments[environment.index as usize].origin)
            .help("its background and its sun still turn, and that sun gives direct light only");
    }
}

/// Adds the baked light. A draft that has none of its own takes that of the last build.
pub fn bake(
    scene: &Scene,
    (Prepared { sky }, quality): (Prepared, LightingQuality),
    (assets, transforms): (&Assets, &[Transform]),
    (context, store): (&Context, &Store),
    pak: &mut Linker,
    diagnostics: &mut Diagnostics,
) -> Result<(), Stop> {
    let tables: &Tables = &pak.tables;
    let used = scene.materials.iter().zip(&assets.materials).filter(|(_, index)| index.is_some());
    let only_glows = Vec::from_iter(used.map(|(material, _)| material.only_glows));
    let sunless = sky.as_ref().zip(tables.environments.first()).map(|((index, asset, key), environment)| SunlessSky {
        asset,
        key: *key,
        world_from_cube: axes(Pose::at(tables, tables.scene.time_range[0]).world_from(&environment.placement)),
        intensity: scene.environments[*index].intensity,
        scale: environment.scale,
    });
    let with_sun = sunless.as_ref().filter(|sky| !sky.asset.tables.lights.is_empty());
    let sky_limit = with_sun.map_or(f32::MAX, |sky| sky.asset.tables.floats[0] * sky.scale);
    let recipe = LightingRecipe {
        origin: &scene.origin,
        scene: Flattened { tables, transforms, only_glows: &only_glows },
        mesh_keys: &assets.mesh_keys,
        texture_keys: &assets.texture_keys,
        sky: sunless,
        read_blob: &|blob| store.read(pak.blob(blob)),
        quality,
    };
    if recipe.scene.batches().next().is_none() && tables.batches.iter().any(|batch| recipe.scene.moves(batch)) {
        let message = "every mesh moves, so nothing hides the sky or bounces light";
        let help = "only what stands still is baked; to turn a whole model, move the camera instead";
        diagnostics.report(codes::build::MOVING_LIGHT, message).about(&scene.origin).help(help);
    }
    let (mut asset, _) = bake_one(&recipe, context, diagnostics)?;
    if let Some(memory) = store.memory() {
        let mut last = memory.last_lighting();
        if !asset.tables.lighting.is_empty() {
            *last = Some(asset.clone());
        } else if let Some(last) = &*last {
            asset = last.clone();
            asset.tables.lighting[0].flags = BakedLighting::STALE;
        }
    }
    if let Some(&lighting) = asset.tables.lighting.first() {
        let [table, cubes] = [lighting.table, lighting.cubes].map(|texture| pak.add_levels(&asset, texture));
        pak.tables.lighting.push(BakedLighting { table, cubes, sky_limit, ..lighting });
    }
    Ok(())
}
