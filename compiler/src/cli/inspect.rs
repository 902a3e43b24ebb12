//! The commands that read a pak: `inspect` and `verify`.

use super::terminal::{fail, print, say};
use crate::build::summary::{byte_size, counted, light_count};
use crate::diagnostic::{printable, printable_json};
use s72_pak::{Codec, Error, Mesh, Pak, Tables, Texture};
use serde::Serialize;
use std::fmt::Write;
use std::path::Path;
use std::process::ExitCode;

/// Rows of each list in the text form. JSON has them all.
const LISTED: usize = 12;

pub fn verify(path: &Path) -> ExitCode {
    match Pak::open(path).and_then(|pak| pak.verify().map(|()| pak)) {
        Ok(pak) => {
            let (size, blobs) = (byte_size(pak.header().file_size), counted(pak.blobs().len() as u64, "blob"));
            say(&format!("{} is sound: {size}, {blobs}", path.display()));
            ExitCode::SUCCESS
        }
        Err(error) => refuse(path, &error),
    }
}

pub fn inspect(path: &Path, json: bool) -> ExitCode {
    match Pak::open(path) {
        Ok(pak) if json => print(&to_json(&Contents::of(&pak))),
        Ok(pak) => print(&Contents::of(&pak).to_text()),
        Err(error) => refuse(path, &error),
    }
}

fn refuse(path: &Path, error: &Error) -> ExitCode {
    let help = if matches!(error, Error::NotAPak) { "; if it is a scene, compile it with s72c first" } else { "" };
    fail(&format!("{}: {error}{help}", path.display()))
}

fn to_json(contents: &Contents) -> String {
    printable_json(&serde_json::to_string_pretty(contents).expect("the keys are strings"))
}

/// The field names are the JSON keys.
#[derive(Serialize)]
struct Contents<'a> {
    name: &'a str,
    version: u32,
    compressed: bool,
    instances: u64,
    moving_instances: usize,
    triangles: u64,
    batches: usize,
    clusters: usize,
    pages: usize,
    driven_nodes: usize,
    time_range: [f32; 2],
    lights: u64,
    shadows: usize,
    shadow_atlas: [u32; 2],
    cameras: Vec<&'a str>,
    environments: Vec<&'a str>,
    materials: Vec<&'a str>,
    /// It is `null` if the pak has no baked light.
    baked_lighting: Option<LightingRow>,
    bytes: Bytes,
    meshes: Vec<MeshRow<'a>>,
    textures: Vec<TextureRow<'a>>,
}

/// As stored in the file. The others add up to `total`.
#[derive(Serialize)]
struct Bytes {
    total: u64,
    tables: u64,
    instances: u64,
    meshes: u64,
    textures: u64,
    lighting: u64,
    names: u64,
    padding: u64,
}

#[derive(Serialize)]
struct LightingRow {
    probe_bytes: u64,
    reflection_cubes: u32,
    reflection_size: u32,
    /// Whether a sun was taken out of the environment.
    environment_sun: bool,
}

#[derive(Serialize)]
struct MeshRow<'a> {
    name: &'a str,
    topology: &'a str,
    vertices: u32,
    /// Primitives in each level of detail.
    lods: Vec<u32>,
    lod_errors: Vec<f32>,
    /// In its hierarchy; zero if it has none.
    clusters: u32,
    pages: u32,
    bytes: u64,
}

#[derive(Serialize)]
struct TextureRow<'a> {
    name: &'a str,
    format: &'a str,
    width: u32,
    height: u32,
    faces: u32,
    levels: u32,
    bytes: u64,
}

impl<'a> Contents<'a> {
    fn of(pak: &'a Pak) -> Self {
        let tables = pak.tables();
        Self {
            name: tables.name(tables.scene.name),
            version: pak.header().version,
            compressed: pak.blobs().iter().any(|blob| blob.codec != Codec::PLAIN),
            instances: tables.instance_count(),
            moving_instances: tables.moving_instances.len(),
            triangles: tables.triangle_count(),
            batches: tables.batches.len(),
            clusters: tables.clusters.len(),
            pages: tables.pages.len(),
            driven_nodes: tables.nodes.len(),
            time_range: tables.scene.time_range,
            lights: light_count(tables),
            shadows: tables.shadows.len(),
            shadow_atlas: tables.scene.shadow_atlas,
            cameras: tables.cameras.iter().map(|camera| tables.name(camera.name)).collect(),
            environments: tables.environments.iter().map(|environment| tables.name(environment.name)).collect(),
            materials: tables.materials.iter().map(|material| tables.name(material.name)).collect(),
            baked_lighting: tables.lighting.first().map(|lighting| LightingRow {
                probe_bytes: lighting.table.level_bytes(0),
                reflection_cubes: lighting.cubes.faces / 6,
                reflection_size: lighting.cubes.width,
                environment_sun: tables.baked_lights.iter().any(|light| light.color != [0.0; 3]),
            }),
            bytes: Bytes::of(pak),
            meshes: (0..).zip(&tables.meshes).map(|(index, mesh)| MeshRow::of(index, mesh, tables)).collect(),
            textures: tables.textures.iter().map(|texture| TextureRow::of(texture, tables)).collect(),
        }
    }

    fn to_text(&self) -> String {
        let Bytes { total, tables, instances, meshes, textures, lighting, names, padding } = self.bytes;
        let ([start, end], [width, height]) = (self.time_range, self.shadow_atlas);
        let has_sun = self.baked_lighting.as_ref().is_some_and(|lighting| lighting.environment_sun);
        let sun = if has_sun { " and the environment's sun" } else { "" };
        let storage = if self.compressed { "zstd" } else { "plain" };
        let facts = [
            ("scene", self.name.to_owned()),
            ("pak", format!("version {}, {storage}, {}", self.version, byte_size(total))),
            (
                "instances",
                format!(
                    "{} ({} moving) in {}",
                    self.instances,
                    self.moving_instances,
                    counted(self.batches as u64, "batch")
                ),
            ),
            ("triangles", self.triangles.to_string()),
            ("clusters", format!("{} in {}", self.clusters, counted(self.pages as u64, "page"))),
            ("animation", format!("{} from {start} s to {end} s", counted(self.driven_nodes as u64, "driven node"))),
            ("lights", format!("{}{sun} ({} with shadows, in a {width}x{height} atlas)", self.lights, self.shadows)),
            ("cameras", self.cameras.join(", ")),
            ("environments", self.environments.join(", ")),
            ("materials", self.materials.len().to_string()),
            ("baked light", self.baked_lighting.as_ref().map_or("none".into(), LightingRow::to_text)),
        ];
        let mut text: String = facts.iter().map(|(label, fact)| format!("{label:13} {}\n", printable(fact))).collect();

        let parts = [
            ("tables", tables),
            ("instances", instances),
            ("meshes", meshes),
            ("textures", textures),
            ("baked light", lighting),
            ("names", names),
            ("padding", padding),
        ];
        let share =
            |(part, bytes): (&str, u64)| (bytes, format!("{:5.1}%  {part}", 100.0 * bytes as f64 / total as f64));
        add_list(&mut text, "Bytes in the file", parts.into_iter().map(share).collect());
        let mesh = |mesh: &MeshRow| {
            let MeshRow { name, topology, vertices, ref lods, clusters, pages, .. } = *mesh;
            let paging = if pages > 0 {
                format!(", {clusters} clusters in {}", counted(pages.into(), "page"))
            } else {
                String::new()
            };
            (mesh.bytes, format!("{name}: {vertices} vertices, {lods:?} {}{paging}", topology.to_lowercase()))
        };
        add_list(&mut text, "Meshes", self.meshes.iter().map(mesh).collect());
        let texture = |&TextureRow { name, format, width, height, faces, levels, bytes }| {
            let shape = if faces == 6 { " cube" } else { "" };
            (bytes, format!("{name}: {width}x{height}{shape}, {format}, {}", counted(levels.into(), "level")))
        };
        add_list(&mut text, "Textures", self.textures.iter().map(texture).collect());
        text
    }
}

/// Lists the largest of `rows`, each a size and a description.
fn add_list(text: &mut String, title: &str, mut rows: Vec<(u64, String)>) {
    if rows.is_empty() {
        return;
    }
    rows.sort_by_key(|row| std::cmp::Reverse(row.0));
    let rest = rows.split_off(rows.len().min(LISTED));
    if !rest.is_empty() {
        rows.push((rest.iter().map(|row| row.0).fold(0, u64::saturating_add), format!("and {} more", rest.len())));
    }
    *text += &format!("\n{title}\n");
    for (bytes, description) in rows {
        writeln!(text, "{:>12}  {}", byte_size(bytes), printable(&description)).expect("a string takes any text");
    }
}

impl Bytes {
    fn of(pak: &Pak) -> Self {
        let stored = |blob: &s72_pak::Blob| pak.chunks()[blob.chunks()].iter().map(|chunk| chunk.stored_size).sum();
        let mut unclaimed: Vec<u64> = pak.blobs().iter().map(stored).collect();
        // Each blob counts once, however many records share it.
        let mut claim = |blobs: Vec<u32>| -> u64 {
            blobs.iter().filter_map(|&blob| unclaimed.get_mut(blob as usize).map(std::mem::take)).sum()
        };
        let (header, tables) = (pak.header(), pak.tables());
        let instances = claim(vec![tables.scene.instance_blob]);
        let meshes = claim(
            tables
                .meshes
                .iter()
                .map(|mesh| mesh.blob)
                .chain(tables.pages.iter().map(|page| page.blob))
                .chain(tables.skins.iter().map(|skin| skin.blob))
                .collect(),
        );
        let baked = tables.lighting.iter().flat_map(|lighting| [lighting.table.levels, lighting.cubes.levels]);
        let lighting = claim(baked.flat_map(|levels| &tables.levels[levels.range()]).map(|level| level.blob).collect());
        let textures = claim(tables.levels.iter().map(|level| level.blob).collect());
        let names = claim(vec![tables.scene.instance_name_blob]);
        let padding = header.file_size - header.front_size - instances - meshes - textures - lighting - names;
        Self {
            total: header.file_size,
            tables: header.front_size,
            instances,
            meshes,
            textures,
            lighting,
            names,
            padding,
        }
    }
}

impl LightingRow {
    fn to_text(&self) -> String {
        let (probes, cubes) = (byte_size(self.probe_bytes), counted(self.reflection_cubes.into(), "reflection cube"));
        format!("{probes} of probes, {cubes}")
    }
}

impl<'a> MeshRow<'a> {
    fn of(index: u32, mesh: &Mesh, tables: &'a Tables) -> Self {
        let lods = &tables.lods[mesh.lods.range()];
        let groups = &tables.groups[tables.groups_of(index).range()];
        Self {
            name: tables.name(mesh.name),
            topology: mesh.topology.name().unwrap_or_default(),
            vertices: mesh.vertex_count,
            lods: lods.iter().map(|lod| lod.indices.count / mesh.topology.corners()).collect(),
            lod_errors: lods.iter().map(|lod| lod.error).collect(),
            clusters: groups.iter().map(|group| group.clusters.count).sum(),
            pages: groups.chunk_by(|a, b| a.page == b.page).count() as u32,
            bytes: mesh.layout().size,
        }
    }
}

impl<'a> TextureRow<'a> {
    fn of(texture: &Texture, tables: &'a Tables) -> Self {
        Self {
            name: tables.name(texture.name),
            format: texture.format.name().unwrap_or_default(),
            width: texture.width,
            height: texture.height,
            faces: texture.faces,
            levels: texture.levels.count,
            bytes: (0..texture.levels.count).map(|level| texture.level_bytes(level)).sum(),
        }
    }
}
