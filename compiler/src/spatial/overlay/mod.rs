//! Keeps simplification from sinking an overlay, such as a label or a road, into the surface that it lies on.
//!
//! A surface that moves by less than a pixel can still pass through another, and then a whole area changes colour. So
//! rays are cast from samples of the full surface to find *contacts*, where another surface lies just behind and
//! parallel. A level that closes the gap there gets the width of the spoilt area as its error. No triangle changes, so a
//! mesh's bake does not depend on what lies on it.

mod floors;
mod sheet;

pub use floors::{Floors, LastFloors};
pub use sheet::{BakedMesh, Sample, Sheet};

use super::bvh::{Bvh, Item};
use super::max_stretch;
use super::triangle::{boxes_meet, grown};
use glam::{Affine3A, Vec3A};
use s72_pak::{Bounds, Group};

/// The cosine of the widest angle between surfaces that count as parallel. Steeper ones only shift their line of crossing.
const PARALLEL: f32 = 0.95;
/// The widest gap that counts, as a share of the diagonal of the smaller mesh.
const MAX_GAP: f32 = 0.1;

/// A point of a mesh with another surface just in front or behind, in the mesh's space.
#[derive(Clone, Copy)]
pub struct Contact {
    position: Vec3A,
    normal: Vec3A,
    /// The unit direction to the other surface.
    toward: Vec3A,
    gap: f32,
    area: f32,
}

/// The widest gap that counts for a mesh or an instance of this size.
pub fn max_gap(bounds: &Bounds) -> f32 {
    MAX_GAP * 2.0 * bounds.half_size().length()
}

/// The distance that rounding alone may put between two surfaces within these bounds.
fn rounding(bounds: &Bounds) -> f32 {
    16.0 * f32::EPSILON * (bounds.center().abs() + bounds.half_size()).max_element()
}

/// A mesh as the upper one of two.
pub struct Top {
    samples: Vec<Sample>,
    /// For each sample, whether its back can be seen, as it can on a sheet and cannot on the wall of a solid.
    shows_back: Vec<bool>,
    bvh: Bvh,
    bounds: Bounds,
}

/// How two instances are placed and drawn.
#[derive(Clone, Copy)]
pub struct Pairing {
    pub base_from_top: Affine3A,
    /// Whether the top's back may be what faces outward, as on a two-sided decal that is wound the wrong way.
    pub top_may_be_reversed: bool,
    pub base_is_two_sided: bool,
}

impl Top {
    pub fn new(mesh: &BakedMesh, may_be_reversed: bool) -> Self {
        let (sheet, bounds) = (mesh.sheet(0), mesh.record.bounds);
        let samples = sheet.samples();
        let shows_back = |Sample { spot, .. }: &Sample| {
            let (from, depth) = (spot.position - spot.normal * rounding(&bounds), 2.0 * bounds.half_size().length());
            may_be_reversed && sheet.crossings(from, -spot.normal * depth).next().is_none()
        };
        let item = |(index, it): (usize, &Sample)| Item::new(index, Bounds::around([it.spot.position.into()]));
        Self {
            shows_back: samples.iter().map(shows_back).collect(),
            bvh: Bvh::new(samples.iter().enumerate().map(item).collect(), 16),
            samples,
            bounds,
        }
    }

    /// Where it lies on `base`, whose mesh has `bounds`. Each contact is given as the top has it and as the base does.
    pub fn contacts(&self, base: &Sheet, bounds: &Bounds, pairing: Pairing) -> Vec<[Contact; 2]> {
        let (base_from_top, top_from_base) = (pairing.base_from_top, pairing.base_from_top.inverse());
        let base_bounds = bounds.transformed(&top_from_base);
        let widest = max_gap(&self.bounds).min(max_gap(&base_bounds));
        let (near_base, slack) = (grown(&base_bounds, widest), rounding(&self.bounds).max(rounding(&base_bounds)));
        let contact = |&Sample { spot, area, reach }: &Sample, outward: Vec3A| {
            // The ray starts just outside, so that it finds a surface that coincides.
            let (from, length) = (spot.position + outward * slack, reach.min(widest) + slack);
            let along = base_from_top.matrix3 * (-outward * length);
            let facing = (top_from_base.matrix3.transpose() * outward).normalize_or_zero();
            let is_drawn = |cosine: f32| cosine > PARALLEL || (pairing.base_is_two_sided && cosine < -PARALLEL);
            let crossings = base.crossings(base_from_top.transform_point3a(from), along);
            let (share, below) =
                crossings.filter(|(_, it)| is_drawn(it.normal.dot(facing))).min_by(|a, b| a.0.total_cmp(&b.0))?;
            let gap = (share * length - slack).max(0.0);
            Some([
                Contact { position: spot.position, normal: spot.normal, toward: -outward, gap, area },
                Contact {
                    position: below.position,
                    normal: below.normal,
                    toward: -along.normalize_or_zero(),
                    gap: gap * along.length() / length,
                    area: area * max_stretch(base_from_top.matrix3).powi(2),
                },
            ])
        };
        let either_side = |item: &Item| {
            let sample = &self.samples[item.index as usize];
            let is_reversible = pairing.top_may_be_reversed && self.shows_back[item.index as usize];
            contact(sample, sample.spot.normal)
                .or_else(|| is_reversible.then(|| contact(sample, -sample.spot.normal))?)
        };
        self.bvh.matching(|it| boxes_meet(it, &near_base)).filter_map(either_side).collect()
    }
}

/// The floors of a mesh that touches others. Each of its instances has a list of contacts.
pub fn floors_among_others(mesh: &BakedMesh, groups: &[Group], instances: &[Vec<Contact>]) -> Floors {
    let slack = rounding(&mesh.record.bounds);
    let mut floors = Floors::of_groups(mesh, groups, instances, slack);
    for (level, lod) in mesh.lods.iter().enumerate().skip(1) {
        let sheet = mesh.sheet(level);
        // The other mesh picks its own level, so each may use up half of the gap.
        let closes_gap = |contact: &&Contact| {
            let reach =
                (2.0 * lod.error + contact.gap + 2.0 * slack).min(2.0 * mesh.record.bounds.half_size().length());
            let crossings = sheet.crossings(contact.position - contact.toward * reach, contact.toward * 2.0 * reach);
            let alike = crossings.filter(|(_, it)| it.normal.dot(contact.normal) > 0.0);
            let moves = alike.map(|(share, _)| (2.0 * share - 1.0) * reach);
            moves.min_by(|a, b| a.abs().total_cmp(&b.abs())).is_some_and(|moved| moved > contact.gap / 2.0 + slack)
        };
        for contacts in instances {
            floors.spoil_level(level, contacts.iter().filter(closes_gap).map(|it| it.area).sum());
        }
    }
    floors
}

/// The floors of a mesh for the parts of it that lie on each other and are painted differently.
pub fn floors_within(mesh: &BakedMesh, groups: &[Group], uv_sets: [bool; 2], is_two_sided: bool) -> Floors {
    let (full, bounds) = (mesh.sheet(0), &mesh.record.bounds);
    let slack = rounding(bounds);
    let is_drawn = |cosine: f32, least: f32| cosine > least || (is_two_sided && cosine < -least);
    let contact = |Sample { spot, area, reach }: &Sample, outward: Vec3A| {
        let (top, length) = (mesh.paint(spot, uv_sets), reach.min(max_gap(bounds)));
        let crossings = full.crossings(spot.position - outward * slack, -outward * length);
        let painted = crossings
            .filter(|(_, it)| is_drawn(it.normal.dot(outward), PARALLEL))
            .map(|(share, it)| (share * length + slack, mesh.paint(&it, uv_sets)));
        let (gap, base) = painted.filter(|(_, base)| top.distance(*base) > 1.0).min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((Contact { position: spot.position, normal: spot.normal, toward: -outward, gap, area: *area }, top, base))
    };
    let either_side = |sample: &Sample| {
        contact(sample, sample.spot.normal).or_else(|| is_two_sided.then(|| contact(sample, -sample.spot.normal))?)
    };
    let found: Vec<_> = full.samples().iter().filter_map(either_side).collect();

    let mut floors = Floors::of_groups(mesh, groups, &[found.iter().map(|it| it.0).collect()], slack);
    for (level, lod) in mesh.lods.iter().enumerate().skip(1).filter(|_| !found.is_empty()) {
        let sheet = mesh.sheet(level);
        // Both surfaces are of this one level, so it is enough to look which paint is in front.
        let is_spoilt = |(contact, top, base): &&(Contact, sheet::Paint, sheet::Paint)| {
            let reach = (2.0 * lod.error + contact.gap).min(2.0 * bounds.half_size().length());
            let shows_top = |sheet: &Sheet| {
                let crossings =
                    sheet.crossings(contact.position - contact.toward * reach, contact.toward * 2.0 * reach);
                let drawn = crossings.filter(|(_, it)| is_drawn(-it.normal.dot(contact.toward), 0.0));
                let paint = mesh.paint(&drawn.min_by(|a, b| a.0.total_cmp(&b.0))?.1, uv_sets);
                Some(paint.distance(*top) < paint.distance(*base))
            };
            shows_top(&sheet) == Some(false) && shows_top(&full) == Some(true)
        };
        floors.spoil_level(level, found.iter().filter(is_spoilt).map(|it| it.0.area).sum());
    }
    floors
}
