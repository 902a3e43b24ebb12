//! Puts a pass's draws in order, each with its pipeline.

use super::cull::{Culled, Detail, Draw};
use super::pipelines::{Purpose, Variant, Variants};
use s72_pak::{Tables, Topology};
use s72_shaders::feature;

/// What the camera's pass drew. The fields are keys of `--stats`.
#[derive(Clone, Copy, Default, serde::Serialize)]
pub struct Drawn {
    pub draws: u64,
    pub instances: u64,
    pub triangles: u64,
    pub clusters: u64,
}

#[derive(Default)]
pub struct DrawList {
    /// The opaque draws are grouped so that state changes seldom.
    pub opaque: Vec<(Variant, Draw)>,
    /// The blended draws go from the farthest to the nearest.
    pub blended: Vec<(Variant, Draw)>,
}

impl DrawList {
    pub fn new(tables: &Tables, variants: Variants, draws: &[Draw], purpose: Purpose) -> Self {
        let batch = |draw: &Draw| &tables.batches[draw.batch as usize];
        let with_variant = |draw: &Draw| Some((variants.of_draw(tables, draw, purpose)?, *draw));
        let (mut blended, mut opaque): (Vec<_>, Vec<_>) =
            draws.iter().filter_map(with_variant).partition(|(variant, _)| variant.has(feature::BLEND));
        opaque.sort_by_key(|(variant, draw)| {
            (*variant, variant.reads_surface().then_some(batch(draw).material), batch(draw).mesh)
        });
        blended.sort_by(|(_, a), (_, b)| b.depth.total_cmp(&a.depth));
        Self { opaque, blended }
    }

    /// Reorders each pipeline's opaque draws so that near things hide far ones before those are shaded.
    pub fn sort_nearest_first(&mut self) {
        // A float's exponent and first two bits: bands about a fifth of their distance deep. The sort is stable, so
        // the draws within a band stay grouped by state.
        self.opaque.sort_by_key(|(variant, draw)| (*variant, draw.depth.max(f32::MIN_POSITIVE).to_bits() >> 21));
    }

    /// Guesses cheaply at what is hidden, and changes state at most twice as often. A mesh of few triangles is far away or
    /// is a floor or a wall, so it is the likelier to be behind, and its hidden pixels come in whole blocks.
    pub fn sort_backdrops_last(&mut self, tables: &Tables) {
        const BACKDROP_TRIANGLES: u64 = 32;
        self.opaque.sort_by_key(|(_, draw)| triangles(tables, draw) <= BACKDROP_TRIANGLES);
    }

    pub fn opaque_triangles(&self, tables: &Tables) -> u64 {
        self.opaque.iter().map(|(_, draw)| u64::from(draw.instances.count) * triangles(tables, draw)).sum()
    }

    pub fn variants(&self) -> impl Iterator<Item = Variant> {
        [&self.opaque, &self.blended]
            .into_iter()
            .flat_map(|draws| draws.chunk_by(|a, b| a.0 == b.0))
            .map(|run| run[0].0)
    }

    pub fn count(&self, tables: &Tables, culled: &Culled) -> Drawn {
        let mut drawn =
            Drawn { instances: culled.instance_count, clusters: culled.cluster_count, ..Default::default() };
        for (variant, draw) in self.opaque.iter().chain(&self.blended) {
            drawn.draws += 1;
            if variant.topology == Topology::TRIANGLES {
                drawn.triangles += u64::from(draw.instances.count) * triangles(tables, draw);
            }
        }
        drawn
    }
}

/// Counts the triangles of one instance, if its mesh is made of triangles.
fn triangles(tables: &Tables, draw: &Draw) -> u64 {
    let mesh = &tables.meshes[tables.batches[draw.batch as usize].mesh as usize];
    u64::from(match draw.detail {
        Detail::Level(lod) => tables.lods[mesh.lods.range()][lod as usize].indices.count / 3,
        Detail::Clusters { indices, .. } => indices.count / 3,
        Detail::Impostor(_) => 0,
    })
}
