//! Finds the meshes, materials and environments that the graph reaches, and adds them to the pak once they are baked.

use super::graph::Graph;
use super::link::Linker;
use super::materials::{self, MapOwner, TextureList, TextureUse};
use crate::bake::environment::EnvironmentRecipe;
use crate::bake::mesh::{MeshRecipe, VertexNeeds};
use crate::bake::store::Asset;
use crate::bake::texture::Storage;
use crate::bake::{Baked, Recipe};
use crate::scene::CubeSource;
use crate::scene::Scene;
use s72_pak::{ContentHash, Environment, Mesh, NONE, Skin, Tables};
use std::collections::{BTreeMap, BTreeSet};

/// While all of a scene's small meshes come to no more than this, they load faster whole than in pages.
const MIN_PAGED_BYTES: u64 = 4 << 20;

/// Where the scene's objects went, by their indices in the scene.
pub struct Assets {
    /// `None` for a mesh that is unused, empty or only checked.
    pub meshes: Vec<Option<u32>>,
    /// For the meshes that have influences, records that lack only a batch and a skeleton.
    pub skins: BTreeMap<usize, Skin>,
    pub materials: Vec<Option<u32>>,
    /// Records that lack only a name and a placement.
    pub environments: Vec<Option<Environment>>,
    /// The cache key of each of the pak's meshes, and of each of its textures, by their indices in the pak.
    pub mesh_keys: Vec<ContentHash>,
    pub texture_keys: Vec<ContentHash>,
}

#[derive(Default)]
struct Used {
    meshes: BTreeMap<usize, VertexNeeds>,
    materials: BTreeSet<usize>,
    environments: BTreeSet<usize>,
}

impl Used {
    fn find(scene: &Scene, graph: &Graph) -> Self {
        let mut used = Self::default();
        for node in graph.reached.iter().map(|&node| &scene.nodes[node]) {
            used.environments.extend(node.environment);
            for part in &node.parts {
                used.materials.insert(part.material);
                used.meshes.entry(part.mesh).or_default().include(&scene.materials[part.material]);
            }
        }
        for (&node, skin) in &scene.skins {
            for (part, &mesh) in scene.nodes[node].parts.iter().zip(&skin.meshes) {
                used.meshes.entry(mesh).or_default().include(&scene.materials[part.material]);
            }
        }
        used
    }
}

/// What has to be baked, and the materials, which wait for their textures.
pub struct Plan<'a> {
    scene: &'a Scene,
    used: Used,
    materials: Vec<Option<u32>>,
    environments: Vec<EnvironmentRecipe<'a>>,
    textures: TextureList<'a>,
    meshes: Vec<MeshRecipe<'a>>,
}

impl<'a> Plan<'a> {
    pub fn new(scene: &'a Scene, graph: &Graph, storage: Storage, tables: &mut Tables) -> Self {
        let (used, mut textures) = (Used::find(scene, graph), TextureList::new(storage));
        let mut materials = vec![None; scene.materials.len()];
        for &index in &used.materials {
            materials[index] = Some(materials::add(&scene.materials[index], &mut textures, tables));
        }
        let environments = used.environments.iter().map(|&i| EnvironmentRecipe(&scene.environments[i])).collect();
        let meshes = used.meshes.iter().map(|(&i, &needs)| MeshRecipe { mesh: &scene.meshes[i], needs }).collect();
        Self { scene, used, materials, environments, textures, meshes }
    }

    pub fn recipes(&self) -> Vec<&dyn Recipe> {
        erased(&self.environments).chain(erased(&self.textures.recipes)).chain(erased(&self.meshes)).collect()
    }
}

/// Adds to the pak what the plan's recipes have baked to.
pub fn link(plan: Plan, baked: &Baked, pak: &mut Linker) -> Assets {
    let Plan { scene, used, materials, environments, textures, .. } = plan;
    let mut assets = Assets {
        meshes: vec![None; scene.meshes.len()],
        skins: BTreeMap::new(),
        materials,
        environments: vec![None; scene.environments.len()],
        mesh_keys: Vec::new(),
        texture_keys: Vec::new(),
    };
    let (of_environments, rest) = baked.asset_of.split_at(environments.len());
    let (of_textures, of_meshes) = rest.split_at(textures.recipes.len());

    let records = link_each(of_environments, &baked.assets, |asset, i| {
        let record = link_environment(asset, environments[i].0, pak);
        assets.texture_keys.resize(pak.tables.textures.len(), baked.keys[i]);
        record
    });
    used.environments.iter().zip(records).for_each(|(&index, record)| assets.environments[index] = record);

    let texture_of_recipe = link_each(of_textures, &baked.assets, |asset, i| {
        assets.texture_keys.push(baked.keys[environments.len() + i]);
        Some(pak.add_texture(asset, 0, &textures.recipes[i].image.origin.name))
    });
    for &TextureUse { owner, slot, recipe } in &textures.uses {
        let maps = match owner {
            MapOwner::Material(index) => &mut pak.tables.materials[index].maps,
            MapOwner::Layers(index) => &mut pak.tables.layers[index].maps,
        };
        maps[slot].texture = texture_of_recipe[recipe].unwrap_or(NONE);
    }

    // Equal meshes share their blob, but each keeps a record for its name.
    let is_worth_paging = chain_bytes(&baked.assets) > MIN_PAGED_BYTES;
    let records =
        link_each(of_meshes, &baked.assets, |asset, _| pak.share_mesh(asset, is_worth_paging || has_tiers(asset)));
    let skins = link_each(of_meshes, &baked.assets, |asset, _| pak.share_skin(asset));
    let keys = &baked.keys[baked.keys.len() - of_meshes.len()..];
    for (((&index, record), skin), &key) in used.meshes.keys().zip(records).zip(skins).zip(keys) {
        let Some((record, hierarchy)) = record else { continue };
        let name = pak.tables.add_name(&scene.meshes[index].origin.name);
        let mesh = pak.tables.meshes.len() as u32;
        assets.mesh_keys.push(key);
        assets.meshes[index] = Some(mesh);
        assets.skins.extend(skin.map(|skin| (index, Skin { mesh, ..skin })));
        pak.tables.meshes.push(Mesh { name, ..record });
        pak.tables.hierarchies.push(hierarchy);
    }
    assets
}

/// Whether a mesh's hierarchy says more than its levels of detail do.
fn has_tiers(mesh: &Asset) -> bool {
    mesh.tables.clusters.len() > mesh.tables.groups.len()
}

fn chain_bytes(assets: &[Option<Asset>]) -> u64 {
    let chains = assets.iter().flatten().filter(|asset| !has_tiers(asset));
    chains.flat_map(|asset| &asset.tables.meshes).map(|mesh| mesh.layout().size).sum()
}

fn erased(recipes: &[impl Recipe]) -> impl Iterator<Item = &dyn Recipe> {
    recipes.iter().map(|recipe| recipe as &dyn Recipe)
}

/// A result for each recipe, calling `link` only for the first recipe of each asset.
fn link_each<T: Copy>(
    asset_of: &[usize],
    assets: &[Option<Asset>],
    mut link: impl FnMut(&Asset, usize) -> Option<T>,
) -> Vec<Option<T>> {
    let mut linked = BTreeMap::new();
    let result = |(recipe, &asset): (usize, &usize)| {
        *linked.entry(asset).or_insert_with(|| link(assets[asset].as_ref()?, recipe))
    };
    asset_of.iter().enumerate().map(result).collect()
}

fn link_environment(asset: &Asset, source: &crate::scene::Environment, pak: &mut Linker) -> Option<Environment> {
    // The player knows by this name not to write over the image.
    let name = match &source.radiance {
        CubeSource::Strip(image) | CubeSource::Image(image) => &image.origin.name,
        CubeSource::Decoded { .. } => &source.origin.name,
    };
    let record = asset.tables.environments.first()?;
    let mut texture = |index: u32, role: &str| pak.add_texture(asset, index, &format!("{name} ({role})"));
    Some(Environment {
        radiance: texture(record.radiance, "radiance"),
        specular: texture(record.specular, "specular"),
        irradiance: texture(record.irradiance, "irradiance"),
        split_sum: texture(record.split_sum, "split sum"),
        ..*record
    })
}
