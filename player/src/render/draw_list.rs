//! Puts a pass's draws in order, each with its pipeline.

use super::cull::{Culled, Detail, Draw};
use super::pipelines::{Purpose, Variant, Variants};
use s72_pak::{Tables, Topology};
use s72_shaders::feature;

/// Its fields are keys of `--stats`.
#[derive(Clone, Copy, Default, serde::Serialize)]
pub struct Drawn {
    pub draws: u64,
    pub instances: u64,
    pub triangles: u64,
    pub clusters: u64,
}

#[derive(Default)]
pub struct DrawList {
    /// Grouped so that state changes seldom.
    pub opaque: Vec<(Variant, Draw)>,
    /// Farthest first.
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
            let mesh = &tables.meshes[tables.batches[draw.batch as usize].mesh as usize];
            let triangles = match (draw.detail, variant.topology) {
                (Detail::Level(lod), Topology::TRIANGLES) => {
                    tables.lods[mesh.lods.range()][lod as usize].indices.count / 3
                }
                (Detail::Clusters { indices, .. }, _) => indices.count / 3,
                _ => 0,
            };
            drawn.draws += 1;
            drawn.triangles += u64::from(draw.instances.count) * u64::from(triangles);
        }
        drawn
    }
}
