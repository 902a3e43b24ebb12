//! Seeded models of the kinds whose look a simplifier is apt to change. Each is about 2 wide, and is seen from above.

use crate::gltf::file::{FLOAT, GltfFile, y_up};
use crate::support::*;
use glam::{Quat, Vec2, Vec3};
use serde_json::json;
use std::f32::consts::PI;

/// The texture is a square of this many cells each way, each of one colour.
const CELLS: u32 = 8;
const CELL_TEXELS: u32 = 8;

#[derive(Clone, Copy, Debug)]
pub enum Subject {
    /// A cube of small faces that each point at one texel.
    Voxels,
    /// A curved surface that is painted in the same way.
    Palette,
    /// Charts of different sizes, scattered over the texture.
    Atlas,
    FaceColors,
    /// Colours that blend from vertex to vertex.
    VertexColors,
    /// A label on a ball or a road on hills.
    Overlay(Home),
    /// Two walls of different colours, close together and two-sided.
    ThinShell,
    /// A sheet that lists each triangle again in reverse.
    DoubledSheet,
}

/// Where an overlay is stored, with respect to what it lies on.
#[derive(Clone, Copy, Debug)]
pub enum Home {
    SamePrimitive,
    OtherPrimitive,
    /// The surface is in another mesh, which has a transform of its own.
    OtherMesh,
    /// On a node that is animated.
    MovingMesh,
    /// Two-sided, and wound to face what it lies on.
    ReversedMesh,
}

impl Subject {
    pub const ALL: [Self; 12] = [
        Self::Voxels,
        Self::Palette,
        Self::Atlas,
        Self::FaceColors,
        Self::VertexColors,
        Self::Overlay(Home::SamePrimitive),
        Self::Overlay(Home::OtherPrimitive),
        Self::Overlay(Home::OtherMesh),
        Self::Overlay(Home::MovingMesh),
        Self::Overlay(Home::ReversedMesh),
        Self::ThinShell,
        Self::DoubledSheet,
    ];

    /// The model, whose main surface has `side` by `side` quads, and its texture in `paint.png`. It has no camera.
    pub fn model(self, folder: &Folder, side: u32, random: &mut Random) -> GltfFile {
        let color = |x: u32, y: u32| rgb(x / CELL_TEXELS + CELLS * (CELLS - 1 - y / CELL_TEXELS)).map(srgb).into();
        let texture = image::RgbImage::from_fn(CELLS * CELL_TEXELS, CELLS * CELL_TEXELS, color);
        texture.save(folder.path("paint.png")).unwrap();
        let (mut file, shape, pattern) = (GltfFile::new(), Shape::random(random), Pattern::random(random));
        let (mut quads, point) = (Quads::default(), |at| shape.point(at, 0.0));
        match self {
            Self::Voxels => {
                let turn = Quat::from_scaled_axis([0; 3].map(|_| random.between(-0.6, 0.6)).into());
                for [a, b] in [[0, 1], [1, 2], [2, 0], [1, 0], [2, 1], [0, 2]].map(|it| it.map(|axis| Vec3::AXES[axis]))
                {
                    let point = |at: Vec2| turn * (a.cross(b) + a * at.x + b * at.y) * 0.7;
                    quads.add(side / 2, point, |quad, _| Paint::texel(pattern.at(quad)));
                }
            }
            Self::Palette => quads.add(side, point, |quad, _| Paint::texel(pattern.at(quad))),
            Self::FaceColors => quads.add(side, point, |quad, _| Paint::color(pattern.at(quad))),
            Self::VertexColors => quads.add(side, point, |_, corner| Paint::color(pattern.at(corner))),
            Self::Atlas => {
                let [across, down] = [0; 2].map(|_| 2 + random.below(7) as u32);
                quads.add(side, point, |[x, y], corner| {
                    let chart = (x / across * 5 + y / down * 19) % (CELLS * CELLS);
                    let within = |step: u32, quad: u32, size: u32| (step - quad / size * size) as f32 / size as f32;
                    let within = Vec2::new(within(corner[0], x, across), within(corner[1], y, down));
                    Paint { uv: Paint::texel(chart).uv + (within - 0.5) * 0.6 / CELLS as f32, color: [1.0; 3] }
                });
            }
            Self::ThinShell => {
                let thickness = 2.0 * narrow_gap(side, random);
                quads.add(side, point, |_, _| Paint::texel(1));
                quads.add(
                    side * 3 / 4,
                    |at| shape.point(at * Vec2::new(-1.0, 1.0), -thickness),
                    |_, _| Paint::texel(2),
                );
            }
            Self::DoubledSheet => {
                let height = if shape.is_ball { 0.0 } else { 1.0 };
                // The disc's outline is round, and its middle flat or nearly so.
                let disc = |at: Vec2| at * (1.0 - 0.5 * Vec2::new(at.y, at.x).powf(2.0)).map(f32::sqrt);
                quads.add(side, |at| disc(at).extend(0.05 * height * (3.0 * at.x).sin()), |_, _| Paint::texel(3));
                quads.0.extend(quads.0.clone().into_iter().rev());
            }
            Self::Overlay(home) => {
                quads.add(side, point, |_, _| Paint::texel(1));
                add_overlaid(&mut file, quads, &shape, side, home, random);
                return file;
            }
        }
        let mesh = quads.write(&mut file, matches!(self, Self::ThinShell));
        file.root(json!({"mesh": mesh}));
        file
    }
}

/// Just more than the facets of a shape of `side` by `side` quads are from its curve, as an artist would lift a decal.
fn narrow_gap(side: u32, random: &mut Random) -> f32 {
    random.between(2.5, 4.0) / (side * side) as f32
}

fn add_overlaid(file: &mut GltfFile, mut base: Quads, shape: &Shape, side: u32, home: Home, random: &mut Random) {
    let (gap, bend) = (narrow_gap(side, random), random.between(-0.3, 0.3));
    let mut size = if shape.is_ball { Vec2::new(0.55, 0.55) } else { Vec2::new(0.95, 0.4) } * random.between(0.8, 1.0);
    let is_reversed = matches!(home, Home::ReversedMesh);
    size.x *= if is_reversed { -1.0 } else { 1.0 };
    let (offset, scale) =
        if matches!(home, Home::OtherMesh) { (Vec3::new(3.0, -1.0, 2.0), 0.25) } else { (Vec3::ZERO, 1.0) };
    let point = |at: Vec2| (shape.point(at * size + Vec2::Y * bend * (2.0 * at.x).sin(), gap) - offset) / scale;
    let mut top = Quads::default();
    top.add(side * 2 / 3, point, |_, _| Paint::texel(2));
    if let Home::SamePrimitive = home {
        base.0.append(&mut top.0);
    }
    let below = base.write(file, false);
    file.root(json!({"mesh": below}));
    if top.0.is_empty() {
        return;
    }
    let above = top.write(file, is_reversed);
    if let Home::OtherPrimitive = home {
        let primitive = file.json["meshes"][above]["primitives"][0].clone();
        file.json["meshes"][below]["primitives"].as_array_mut().unwrap().push(primitive);
        return;
    }
    let node = file.root(json!({"mesh": above, "translation": y_up(offset.into()), "scale": [scale, scale, scale]}));
    if let Home::MovingMesh = home {
        let places = file.accessor(&[[0.0_f32; 3], [0.0, 1.0, 0.0]], FLOAT, "VEC3");
        file.animate(node, "translation", "STEP", &[0.0, 1000.0], places);
    }
}

/// The linear colour of a cell of the texture. Neighbours are far apart.
fn rgb(cell: u32) -> [f32; 3] {
    let hue = (cell + cell / CELLS * 3) % 7 + 1;
    [1, 2, 4].map(|bit| if hue & bit != 0 { 0.9 } else { 0.03 })
}

struct Paint {
    uv: Vec2,
    color: [f32; 3],
}

impl Paint {
    fn texel(cell: u32) -> Self {
        Self { uv: (Vec2::new((cell % CELLS) as f32, (cell / CELLS) as f32) + 0.5) / CELLS as f32, color: [1.0; 3] }
    }

    /// On the white cell of the texture.
    fn color(cell: u32) -> Self {
        Self { color: rgb(cell), ..Self::texel(6) }
    }
}

/// Blotches, thin lines and specks over a grid.
struct Pattern {
    frequency: f32,
    line_spacing: u32,
    seed: u64,
}

impl Pattern {
    fn random(random: &mut Random) -> Self {
        Self { frequency: random.between(0.1, 0.5), line_spacing: 5 + random.below(20) as u32, seed: random.bits() }
    }

    fn at(&self, [x, y]: [u32; 2]) -> u32 {
        let is_speck = Random(self.seed ^ (u64::from(x) << 32 | u64::from(y))).below(40) == 0;
        let is_blotch = (x as f32 * self.frequency).sin() + (y as f32 * self.frequency).cos() > 0.8;
        [is_speck, x % self.line_spacing == 2, is_blotch, true].iter().position(|&it| it).unwrap() as u32
    }
}

/// Most of a ball, or hills.
struct Shape {
    is_ball: bool,
    frequency: Vec2,
}

impl Shape {
    fn random(random: &mut Random) -> Self {
        Self { is_ball: random.below(2) == 0, frequency: [0; 2].map(|_| random.between(2.0, 5.0)).into() }
    }

    /// The point that is `lift` above the surface, for `at` from -1 to 1.
    fn point(&self, at: Vec2, lift: f32) -> Vec3 {
        if self.is_ball {
            let (around, up) = (0.55 * PI * at.x, 0.45 * PI * at.y);
            return Vec3::new(around.sin() * up.cos(), up.sin(), around.cos() * up.cos()) * (1.0 + lift);
        }
        let wave = (at * self.frequency).map(f32::sin);
        at.extend(0.08 * wave.x * wave.y + lift)
    }
}

/// Unindexed triangles, and the colour of each corner.
#[derive(Default)]
struct Quads(Vec<(Vertex, [f32; 3])>);

impl Quads {
    /// Adds a grid over -1 to 1. `paint` is given the column and the row of a quad, and those of one of its corners.
    fn add(&mut self, side: u32, point: impl Fn(Vec2) -> Vec3, paint: impl Fn([u32; 2], [u32; 2]) -> Paint) {
        for [x, y] in (0..side * side).map(|quad| [quad % side, quad / side]) {
            for corner in [[x, y], [x + 1, y], [x + 1, y + 1], [x, y], [x + 1, y + 1], [x, y + 1]] {
                let at = Vec2::from(corner.map(|step| (2.0 * step as f32 - side as f32) / side as f32));
                let [right, up] =
                    Vec2::AXES.map(|axis| (point(at + 0.01 * axis) - point(at - 0.01 * axis)).normalize());
                let (normal, Paint { uv, color }) = (right.cross(up).normalize_or(Vec3::Z), paint([x, y], corner));
                let parts = [&point(at).to_array()[..], &normal.to_array(), &right.to_array(), &[1.0, uv.x, uv.y]];
                self.0.push((parts.concat().try_into().unwrap(), color));
            }
        }
    }

    fn write(self, file: &mut GltfFile, is_two_sided: bool) -> usize {
        let (vertices, colors): (Vec<_>, Vec<_>) = self.0.into_iter().unzip();
        let pbr = json!({"baseColorTexture": {"index": file.texture("paint.png")}, "metallicFactor": 0});
        let mesh = file.mesh(&vertices, json!({"pbrMetallicRoughness": pbr, "doubleSided": is_two_sided}));
        if colors.iter().any(|color| *color != [1.0; 3]) {
            file.json["meshes"][mesh]["primitives"][0]["attributes"]["COLOR_0"] =
                file.accessor(&colors, FLOAT, "VEC3").into();
        }
        mesh
    }
}
