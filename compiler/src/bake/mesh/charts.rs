//! The charts of a patch, and the error of simplifying across the seams between them.
//!
//! A seam is where UVs or vertex colours jump: around an island of an atlas, or between two colours of a palette. A
//! chart is what seams enclose. Quadrics cannot judge these, since the size of a jump in UV says nothing of how
//! different the two texels look, and a palette has no gradient to scale it by. So the result is measured.

use super::patch::Patch;
use super::surface::{Surface, areas, triangles};
use crate::spatial::islands::{islands, renumbered};
use crate::spatial::triangle::{area_vector, distance_to_triangle};
use glam::{Vec2, Vec3, Vec4};
use s72_pak::NONE;

/// UVs that are closer than a fifth of a texel of a 4096 px image differ only by rounding.
const MIN_UV_JUMP: f32 = 5e-5;
/// The least jump in the square root of a linear colour that makes a seam. It is about eight levels of sRGB.
const MIN_COLOR_JUMP: f32 = 0.03;
/// A vertex is compared with no more than this many others at its place, so that a hub takes linear time.
const MAX_COMPARISONS: usize = 16;
/// A chart may lose this share of its area just by losing its bumps.
const SMOOTHING: f32 = 0.2;
/// Wrongly coloured area counts as this times the width of a strip of that area across the patch.
const STRIP_WEIGHT: f32 = 0.5;

/// Each list has an entry for each vertex of the patch.
pub struct Charts {
    /// Whether a seam passes through the vertex's place.
    pub on_seam: Vec<bool>,
    /// The first vertex at the same place that has the same UVs and colour. Normals may differ within a wedge.
    wedges: Vec<u32>,
    /// The first vertex of the same chart.
    charts: Vec<u32>,
    has_uv_seams: bool,
}

impl Charts {
    /// `None` if the patch has no seams. `places` are those of [`Patch::places`].
    pub fn find(surface: &Surface, patch: &Patch, places: &[u32]) -> Option<Self> {
        let colors = &surface.geometry.colors;
        if !surface.is_painted() {
            return None;
        }
        let of_mesh = |pair: [u32; 2]| pair.map(|own| patch.vertices[own as usize] as usize);
        let uvs_match = |pair| {
            let [a, b] = of_mesh(pair);
            surface.uv_sets.iter().all(|(set, _)| Vec2::from(set[a]).abs_diff_eq(set[b].into(), MIN_UV_JUMP))
        };
        let colors_match = |pair| {
            let [a, b] = of_mesh(pair).map(|vertex| colors.get(vertex).map_or(Vec4::ONE, |&color| color.into()));
            a.abs().map(f32::sqrt).abs_diff_eq(b.abs().map(f32::sqrt), MIN_COLOR_JUMP)
        };
        // The wedges at each place are a linked list, newest first.
        let (mut newest, mut older) = (vec![NONE; places.len()], vec![NONE; places.len()]);
        let (mut wedges, mut has_uv_seams) = (Vec::with_capacity(places.len()), false);
        for (vertex, &place) in (0..).zip(places) {
            let (head, link) = (&mut newest[place as usize], |wedge: u32| (wedge != NONE).then_some(wedge));
            let mut known = std::iter::successors(link(*head), |&it| link(older[it as usize])).take(MAX_COMPARISONS);
            let same = known.find(|&wedge| uvs_match([wedge, vertex]) && colors_match([wedge, vertex]));
            if same.is_none() {
                has_uv_seams |= *head != NONE && !uvs_match([*head, vertex]);
                older[vertex as usize] = std::mem::replace(head, vertex);
            }
            wedges.push(same.unwrap_or(vertex));
        }
        let on_seam: Vec<bool> = places.iter().map(|&place| older[newest[place as usize] as usize] != NONE).collect();
        on_seam.contains(&true).then(|| {
            let roots = islands(wedges.len(), renumbered(&patch.indices, &wedges));
            let charts = wedges.iter().map(|&wedge| roots[wedge as usize]).collect();
            Self { on_seam, wedges, charts, has_uv_seams }
        })
    }

    /// How wide the wrongly coloured parts are when the triangles `before` become those `after`.
    pub fn error(&self, positions: &[Vec3], before: &[u32], after: &[u32]) -> f32 {
        self.seam_drift(positions, before, after).max(self.miscoloring(positions, before, after))
    }

    /// The farthest that a removed vertex of a seam is from the chord between its remaining neighbours along the seam.
    fn seam_drift(&self, positions: &[Vec3], before: &[u32], after: &[u32]) -> f32 {
        let sides = renumbered(before, &self.wedges).flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]);
        let mut edges: Vec<_> = sides.filter(|edge| edge.iter().any(|&end| self.on_seam[end as usize])).collect();
        edges.sort_unstable();
        let is_open = |&[from, to]: &[u32; 2]| edges.binary_search(&[to, from]).is_err();
        let outline: Vec<[u32; 2]> = edges.iter().copied().filter(is_open).collect();

        let (mut is_kept, mut next) = (vec![false; positions.len()], vec![NONE; positions.len()]);
        after.iter().for_each(|&corner| is_kept[self.wedges[corner as usize] as usize] = true);
        outline.iter().for_each(|&[from, to]| next[from as usize] = to);
        // Spans that start at a remaining vertex go first. What they leave over are outlines that are wholly gone.
        let starts = |kept: bool| {
            let is_kept = &is_kept;
            outline.iter().filter(move |[from, _]| is_kept[*from as usize] == kept)
        };
        let (mut drift, mut removed) = (0.0_f32, Vec::new());
        for &[start, mut end] in starts(true).chain(starts(false)) {
            while !is_kept[end as usize] && next[end as usize] != NONE {
                removed.push(positions[end as usize]);
                end = std::mem::replace(&mut next[end as usize], NONE);
            }
            let chord = [start, end, end].map(|wedge| positions[wedge as usize].into());
            drift = removed.drain(..).map(|point| distance_to_triangle(chord, point.into())).fold(drift, f32::max);
        }
        drift
    }

    /// Counts triangles that span charts, and charts that shrink. However small those are, many of them change the hue.
    fn miscoloring(&self, positions: &[Vec3], before: &[u32], after: &[u32]) -> f32 {
        let (mut lost, mut total_before) = (vec![0.0; positions.len()], 0.0);
        for ([chart, ..], area) in renumbered(before, &self.charts).zip(areas(positions, before)) {
            lost[chart as usize] += area * (1.0 - SMOOTHING);
            total_before += area;
        }
        let total_after = areas(positions, after).sum::<f32>();
        if total_before <= 0.0 || total_after <= 0.0 {
            return 0.0;
        }
        let (mut widest_shard, mut wrong_area) = (0.0_f32, 0.0);
        for (charts, corners) in renumbered(after, &self.charts).zip(triangles(positions, after)) {
            let area = 0.5 * area_vector(corners).length();
            if charts != [charts[0]; 3] {
                widest_shard = widest_shard.max(area.sqrt());
                // Mixed colours keep their mean, while mixed UVs read texels that belong to neither chart.
                wrong_area += if self.has_uv_seams { area } else { 0.0 };
            }
            charts.iter().for_each(|&chart| lost[chart as usize] -= area / 3.0 * total_before / total_after);
        }
        // An island that has no seam gives its area to no other chart. Its loss is counted as thinning.
        for (&chart, _) in self.charts.iter().zip(&self.on_seam).filter(|(_, on_seam)| **on_seam) {
            wrong_area += std::mem::take(&mut lost[chart as usize]).max(0.0);
        }
        widest_shard.max(STRIP_WEIGHT * wrong_area.min(total_before) / total_before.sqrt())
    }
}
