//! A field of probes: an octree, whose cells are cut along their walls into regions, each with a probe at every corner.
//!
//! Regions that see each other share the probes at their common corners, and those that do not have probes of their
//! own there. So the light is continuous wherever space is, and none passes a wall, however thin. It is the virtual
//! node algorithm of Molino et al. 2004, applied to light.

use glam::{UVec3, Vec3, Vec3A};

/// Floats place a point to about a fiftieth of a cell at this depth.
pub const MAX_DEPTH: u32 = 18;

/// The cube that the root of an octree spans.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// Its least corner.
    pub origin: Vec3,
    pub side: f32,
}

impl Grid {
    /// From 0 to 1 across the cube. A point outside it counts as the nearest point within.
    pub(crate) fn share_of(&self, position: Vec3A) -> Vec3A {
        ((position - Vec3A::from(self.origin)) / self.side).clamp(Vec3A::ZERO, Vec3A::splat(1.0 - f32::EPSILON))
    }
}

/// What a part of space holds. Each number is an index into one of the field's lists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Link {
    #[default]
    Empty,
    Octants(u32),
    Plane(u32),
    Region(u32),
}

/// A plane through a cell, in coordinates that run from 0 to 1 across that cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    /// The normal has unit length.
    pub normal: Vec3,
    pub offset: f32,
    /// How far the wall strays from the plane. Within that, a surface's own normal says which side it is on.
    pub tolerance: f32,
    /// What lies behind it and ahead of it.
    pub sides: [Link; 2],
}

impl Plane {
    pub(crate) fn side_of(&self, local: Vec3A, normal: Vec3A) -> usize {
        usize::from((local + normal * self.tolerance).dot(self.normal.into()) + self.offset > 0.0)
    }
}

/// What a white Lambertian surface reflects if it faces +x, -x, +y, -y, +z or -z (McTaggart 2004, "Half-Life 2 Shading").
///
/// Opposite normals weigh none of the same sides, which keeps a bright table top from lighting its underside.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AmbientCube(pub [Vec3A; 6]);

impl AmbientCube {
    /// The three sides that a unit normal faces, each with its weight.
    pub(crate) fn sides_of(normal: Vec3A) -> [(usize, f32); 3] {
        std::array::from_fn(|axis| (2 * axis + usize::from(normal[axis] < 0.0), normal[axis] * normal[axis]))
    }

    pub(crate) fn facing(&self, normal: Vec3A) -> Vec3A {
        Self::sides_of(normal).into_iter().map(|(side, weight)| self.0[side] * weight).sum()
    }

    /// As the player has it. All six sides give the linear part of the light exactly, and the facing sides bound that.
    pub fn toward(&self, normal: Vec3A) -> Vec3A {
        let along = |axis: usize| {
            let (ahead, behind, cosine) = (self.0[2 * axis], self.0[2 * axis + 1], normal[axis]);
            ((ahead + behind) * cosine + ahead - behind) * (0.5 * cosine)
        };
        let facing = self.facing(normal);
        (along(0) + along(1) + along(2)).max(0.5 * facing).min(2.0 * facing)
    }

    pub(crate) fn add(&mut self, other: &Self, weight: f32) {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, side)| *sum += side * weight);
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Probe {
    pub light: AmbientCube,
    /// The reflection cube that serves it, if any does.
    pub reflection: Option<u8>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Field {
    /// The first is the root's. Bits 0, 1 and 2 of an octant's number say whether it is the upper one in x, y and z.
    pub octants: Vec<[Link; 8]>,
    pub planes: Vec<Plane>,
    /// The probe at each corner, numbered as octants are.
    pub regions: Vec<[u32; 8]>,
    pub probes: Vec<Probe>,
}

impl Field {
    /// The region that holds a point of a surface, and where in its cell the point is.
    pub(crate) fn locate(&self, grid: &Grid, position: Vec3A, normal: Vec3A) -> Option<(usize, Vec3A)> {
        let share = grid.share_of(position);
        let (link, depth) = descend(&self.octants, (share * (1 << MAX_DEPTH) as f32).as_uvec3(), MAX_DEPTH);
        let scaled = share * (1 << depth) as f32;
        let local = scaled - scaled.as_uvec3().as_vec3a();
        Some((region_in(&self.planes, link, local, normal)?, local))
    }

    pub(crate) fn blend(&self, region: usize, local: Vec3A) -> AmbientCube {
        let mut sum = AmbientCube::default();
        for (&probe, weight) in self.regions[region].iter().zip(corner_weights(local)) {
            sum.add(&self.probes[probe as usize].light, weight);
        }
        sum
    }

    /// What a white Lambertian surface reflects at a point, which must lie just above it.
    pub fn light_at(&self, grid: &Grid, position: Vec3A, normal: Vec3A) -> Option<Vec3A> {
        self.locate(grid, position, normal).map(|(region, local)| self.blend(region, local).toward(normal))
    }
}

/// What holds a point that is given in cells of [`MAX_DEPTH`], and its depth, which is at most `limit`.
pub(crate) fn descend(octants: &[[Link; 8]], point: UVec3, limit: u32) -> (Link, u32) {
    let (mut link, mut depth) = (Link::Octants(0), 0);
    while let Link::Octants(node) = link
        && depth < limit
    {
        depth += 1;
        let bits = point >> (MAX_DEPTH - depth) & 1;
        link = octants[node as usize][(bits.x | bits.y << 1 | bits.z << 2) as usize];
    }
    (link, depth)
}

pub(crate) fn region_in(planes: &[Plane], mut link: Link, local: Vec3A, normal: Vec3A) -> Option<usize> {
    while let Link::Plane(plane) = link {
        let plane = &planes[plane as usize];
        link = plane.sides[plane.side_of(local, normal)];
    }
    if let Link::Region(region) = link { Some(region as usize) } else { None }
}

/// The offset of a corner or an octant: 0 or 1 along each axis.
pub(crate) fn corner_offset(corner: usize) -> UVec3 {
    UVec3::splat(corner as u32) >> UVec3::new(0, 1, 2) & 1
}

/// The weights of trilinear interpolation.
pub(crate) fn corner_weights(local: Vec3A) -> [f32; 8] {
    let [x, y, z] = local.to_array().map(|share| [1.0 - share, share]);
    std::array::from_fn(|corner| x[corner & 1] * y[corner >> 1 & 1] * z[corner >> 2])
}
