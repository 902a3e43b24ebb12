//! Meshes on which a simplifier is apt to stall, or to spoil the image.

use crate::large::{SCAN_ROCK, add_textured_material, show_subject};
use crate::mesh::{angle, grid_side, torus};
use crate::{IndexedMesh, Random, SceneFile};
use glam::{Quat, Vec3};
use image::RgbImage;
use std::f32::consts::TAU;
use std::path::{Path, PathBuf};

/// The seamed and the creased torus are cut into this many patches each way.
const PATCHES: u32 = 12;
/// The side of a chart's cell in the atlas, and of the margin around the chart within it, in texels.
const CELL: u32 = 80;
const GUTTER: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HardMesh {
    /// A closed surface in 144 charts that are scattered over an atlas. Its pattern runs on across the seams, so a
    /// seam that slips or a UV that strays to another chart shows.
    UvSeams,
    /// A closed, quilted surface, whose normals are split along 24 creases.
    HardEdges,
    /// A surface that is full of ragged holes.
    OpenBorders,
    /// A crown of separate leaves, of eight triangles each.
    Foliage,
    /// A closed surface with three vertices of its own for each triangle, as the Blender exporter writes it.
    Unindexed,
}

impl HardMesh {
    pub const ALL: [Self; 5] = [Self::UvSeams, Self::HardEdges, Self::OpenBorders, Self::Foliage, Self::Unindexed];

    pub fn name(self) -> &'static str {
        match self {
            Self::UvSeams => "UV seams",
            Self::HardEdges => "hard edges",
            Self::OpenBorders => "open borders",
            Self::Foliage => "foliage",
            Self::Unindexed => "unindexed input",
        }
    }

    /// The mesh with about this many triangles, within 1.8 of the origin.
    pub fn mesh(self, triangles: u32) -> IndexedMesh {
        let side = grid_side(triangles.into());
        match self {
            Self::UvSeams => patches(side, |column, row, side| SCAN_ROCK.point(column, row, side)),
            Self::HardEdges => patches(side, quilted_torus),
            Self::OpenBorders => perforated(triangles),
            Self::Foliage => foliage(triangles / 8),
            Self::Unindexed => {
                let vertices = SCAN_ROCK.mesh(side).unindexed();
                IndexedMesh { indices: (0..vertices.len() as u32).collect(), vertices }
            }
        }
    }

    /// Writes `scene.s72`, with the mesh under a sun and with the cameras `main` and `close`.
    pub fn scene(self, folder: &Path, triangles: u32) -> PathBuf {
        let (mut scene, mesh) = (SceneFile::new(&folder), self.mesh(triangles));
        let albedo = match self {
            Self::UvSeams => Some(atlas()),
            Self::Foliage => Some(leaf()),
            _ => None,
        };
        let material =
            albedo.map(|albedo| add_textured_material(&mut scene, folder, "paint", &albedo)).map(|()| "paint");
        match self {
            Self::Unindexed => scene.mesh("subject", &mesh.vertices, material),
            _ => scene.indexed_mesh("subject", &mesh, material),
        };
        show_subject(&mut scene)
    }
}

/// The column and the row of the atlas cell that holds a patch. 59 is coprime to 144, so neighbours are parted.
fn cell_of(patch: u32) -> [u32; 2] {
    let cell = patch * 59 % (PATCHES * PATCHES);
    [cell % PATCHES, cell / PATCHES]
}

/// A torus of about `side` by `side` quads in patches, each with its own vertices and its own chart of the atlas.
fn patches(side: u32, point: impl Fn(u32, u32, u32) -> Vec3) -> IndexedMesh {
    let (mut mesh, quads) = (IndexedMesh::default(), ((side + PATCHES / 2) / PATCHES).max(1));
    for patch in 0..PATCHES * PATCHES {
        let [cell_u, cell_v] = cell_of(patch);
        let coordinate = |cell: u32, step: u32| {
            let within = (CELL - 2 * GUTTER) as f32 * step as f32 / quads as f32;
            ((cell * CELL + GUTTER) as f32 + within) / (PATCHES * CELL) as f32
        };
        mesh.add_grid(quads, |column, row| {
            let position = point(patch % PATCHES * quads + column, patch / PATCHES * quads + row, PATCHES * quads);
            (position, [coordinate(cell_u, column), coordinate(cell_v, row)])
        });
    }
    mesh
}

/// Diagonal stripes over a slow change of hue, painted on the torus and then cut into charts, gutters and all.
fn atlas() -> RgbImage {
    let mut atlas = RgbImage::new(PATCHES * CELL, PATCHES * CELL);
    for (patch, texel) in (0..PATCHES * PATCHES).flat_map(|patch| (0..CELL * CELL).map(move |texel| (patch, texel))) {
        let ([cell_u, cell_v], [x, y]) = (cell_of(patch), [texel % CELL, texel / CELL]);
        let [ring, tube] = [(patch % PATCHES, x), (patch / PATCHES, y)].map(|(patch, texel)| {
            let within = (texel as f32 + 0.5 - GUTTER as f32) / (CELL - 2 * GUTTER) as f32;
            TAU * (patch as f32 + within) / PATCHES as f32
        });
        let stripe = 0.65 + 0.35 * (3.0 * (31.0 * ring + 13.0 * tube).sin()).clamp(-1.0, 1.0);
        let color = [ring.sin(), tube.sin(), ring.cos()].map(|hue| (stripe * (160.0 + 90.0 * hue)) as u8);
        // In Scene'72, v runs up from the bottom row.
        atlas.put_pixel(cell_u * CELL + x, PATCHES * CELL - 1 - (cell_v * CELL + y), color.into());
    }
    atlas
}

/// Each patch bulges, so that its borders are creases.
fn quilted_torus(column: u32, row: u32, side: u32) -> Vec3 {
    let (ring, tube) = (angle(column, side), angle(row, side));
    let bulge = |angle: f32| 0.06 * (PATCHES as f32 / 2.0 * angle).sin().abs();
    torus(ring, tube, 0.4 + bulge(ring) + bulge(tube))
}

fn perforated(triangles: u32) -> IndexedMesh {
    /// The share of the surface that the holes leave, found by counting.
    const KEPT: f64 = 0.8;
    let mut mesh = SCAN_ROCK.mesh(grid_side(f64::from(triangles) / KEPT));
    let is_kept = |triangle: &&[u32]| {
        let [.., u, v] = mesh.vertices[triangle[0] as usize];
        (4.0 * TAU * u).sin() * (4.0 * TAU * v).sin() + 0.15 * (37.0 * TAU * (u + v)).sin() < 0.48
    };
    mesh.indices = mesh.indices.chunks(3).filter(is_kept).flatten().copied().collect();
    mesh
}

fn foliage(leaves: u32) -> IndexedMesh {
    let (mut mesh, mut random) = (IndexedMesh::default(), Random(72));
    // However many leaves there are, they have the same area in all.
    let half_length = (2.5 / (leaves as f32).sqrt()).min(0.2);
    for _ in 0..leaves {
        let (height, around) = (random.between(-1.0, 1.0), random.between(0.0, TAU));
        let outward = (glam::Vec2::from_angle(around) * (1.0 - height * height).sqrt()).extend(height);
        let center = outward * Vec3::new(1.5, 1.5, 0.7) * random.between(0.6, 1.0);
        let tilt = Quat::from_scaled_axis([0; 3].map(|_| random.between(-0.6, 0.6)).into());
        let turn = tilt * Quat::from_rotation_arc(Vec3::Z, outward) * Quat::from_rotation_z(random.between(0.0, TAU));
        mesh.add_grid(2, |column, row| {
            let [x, y] = [column, row].map(|step| step as f32 - 1.0);
            // Narrow at both ends, and folded along its midrib.
            let local = Vec3::new(x, y * (0.6 - 0.45 * x.abs()), 0.15 * y.abs() - 0.2 * x * x);
            (center + turn * local * half_length, [0.5 + 0.5 * x, 0.5 + 0.5 * y])
        });
    }
    mesh
}

/// Green, with a pale midrib.
fn leaf() -> RgbImage {
    RgbImage::from_fn(64, 64, |x, y| if y.abs_diff(32) < 3 { [190, 210, 110] } else { [40 + x as u8, 150, 40] }.into())
}
