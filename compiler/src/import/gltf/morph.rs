//! Morph targets, baked into the shapes that a mesh passes through.

use super::Importer;
use super::accessor::Accessor;
use crate::diagnostic::{Diagnostics, Place};
use crate::io::Sources;
use crate::scene::{Geometry, Interpolation, Shape};
use glam::Vec3;
use gltf::json::accessor::Type;
use gltf::json::mesh::MorphTarget;

/// The most vertices in all of one primitive's shapes: about 100 MB of pak.
const MAX_SHAPE_VERTICES: usize = 1 << 22;
/// The straight steps that stand for one span of a cubic spline.
const CUBIC_STEPS: usize = 8;

/// An animation of a node's weights, with at least one key and one target.
pub struct WeightKeys {
    pub place: Place,
    pub interpolation: Interpolation,
    pub times: Vec<f32>,
    pub values: Vec<f32>,
}

/// The weight of each target at one time.
#[derive(Clone)]
pub struct Blend {
    pub time: f32,
    pub weights: Vec<f32>,
}

/// A primitive's targets, and the blends that it moves through in straight lines.
#[derive(Clone)]
pub struct Morph {
    /// Offsets of the positions and of the normals.
    pub targets: Vec<[Option<Accessor>; 2]>,
    pub blends: Vec<Blend>,
}

impl WeightKeys {
    fn blends(&self) -> Vec<Blend> {
        let rows: Vec<&[f32]> =
            self.values.chunks(self.values.len() / self.times.len() / self.interpolation.values_per_key()).collect();
        let value = |key: usize| if self.interpolation == Interpolation::CUBIC { rows[3 * key + 1] } else { rows[key] };
        let mut blends = vec![Blend { time: self.times[0], weights: value(0).into() }];
        for (key, &[start, end]) in self.times.array_windows().enumerate() {
            let (from, to) = (value(key), value(key + 1));
            match self.interpolation {
                Interpolation::STEP => blends.push(Blend { time: end, weights: from.into() }),
                Interpolation::CUBIC => blends.extend((1..CUBIC_STEPS).map(|step| {
                    let (t, span) = (step as f32 / CUBIC_STEPS as f32, end - start);
                    let hermite = |i: usize| {
                        let tangents = (1.0 - t) * rows[3 * key + 2][i] - t * rows[3 * key + 3][i];
                        from[i] + (to[i] - from[i]) * t * t * (3.0 - 2.0 * t) + span * t * (1.0 - t) * tangents
                    };
                    Blend { time: start + t * span, weights: (0..from.len()).map(hermite).collect() }
                })),
                _ => {}
            }
            blends.push(Blend { time: end, weights: to.into() });
        }
        blends
    }
}

impl Importer<'_, '_> {
    /// How many morph targets a node's mesh has.
    pub(super) fn target_count(&self, node: usize) -> usize {
        let mesh = self.root.nodes[node].mesh.and_then(|mesh| self.root.get(mesh));
        let primitives = mesh.iter().flat_map(|mesh| &mesh.primitives);
        primitives.map(|primitive| primitive.targets.as_ref().map_or(0, Vec::len)).max().unwrap_or(0)
    }

    /// The blends that the keys pass through, or else the one of `rest`; none if that moves nothing.
    pub(super) fn blends(&mut self, keys: Option<&WeightKeys>, rest: &[f32]) -> Vec<Blend> {
        let Some(keys) = keys else {
            let moves = rest.iter().any(|&weight| weight != 0.0);
            return moves.then(|| Blend { time: 0.0, weights: rest.into() }).into_iter().collect();
        };
        if keys.interpolation == Interpolation::CUBIC {
            let message = format!("cubic morph weights move in {CUBIC_STEPS} straight steps from key to key");
            self.caveats.approximated(keys.place.clone(), message);
        }
        keys.blends()
    }

    /// `place` is that of the targets, and `blends` is not empty.
    pub(super) fn morph(
        &mut self,
        targets: &[MorphTarget],
        place: &Place,
        vertices: usize,
        blends: &[Blend],
    ) -> Option<Morph> {
        let mut morph = Morph { targets: Vec::new(), blends: blends.to_vec() };
        for (index, target) in targets.iter().enumerate() {
            let mut offsets = |accessor: Option<_>, key: &str| match accessor {
                Some(accessor) => {
                    self.accessor_of(vertices, accessor, &place.key(index).key(key), &[Type::Vec3]).map(Some)
                }
                None => Some(None),
            };
            morph.targets.push([offsets(target.positions, "POSITION")?, offsets(target.normals, "NORMAL")?]);
            if target.tangents.is_some() {
                self.caveats.ignored(place.key(index).key("TANGENT"), "morph targets do not move tangents");
            }
        }
        let room = (MAX_SHAPE_VERTICES / vertices.max(1)).max(2);
        if blends.len() > room {
            morph.blends = (0..room).map(|i| blends[i * (blends.len() - 1) / (room - 1)].clone()).collect();
            let message =
                format!("morph keys are thinned, to keep a mesh's shapes within {MAX_SHAPE_VERTICES} vertices");
            self.caveats.approximated(place.clone(), message);
        }
        Some(morph)
    }
}

impl Morph {
    /// One shape of `geometry` for each blend.
    pub fn shapes(&self, geometry: &Geometry, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<Shape>> {
        let unmoved = |blend: &Blend| Shape {
            time: blend.time,
            positions: geometry.positions.clone(),
            normals: geometry.normals.clone(),
        };
        let mut shapes: Vec<Shape> = self.blends.iter().map(unmoved).collect();
        for (target, accessors) in self.targets.iter().enumerate() {
            let [positions, normals] = accessors.each_ref().map(|accessor| match accessor {
                Some(accessor) => accessor.vectors(sources, diagnostics),
                None => Some(Vec::new()),
            });
            let (positions, normals) = (positions?, normals?);
            for (shape, blend) in shapes.iter_mut().zip(&self.blends) {
                if let Some(&weight) = blend.weights.get(target).filter(|&&weight| weight != 0.0) {
                    add_scaled(&mut shape.positions, &positions, weight);
                    add_scaled(&mut shape.normals, &normals, weight);
                }
            }
        }
        for normal in shapes.iter_mut().flat_map(|shape| &mut shape.normals) {
            *normal = Vec3::from(*normal).normalize_or_zero().into();
        }
        Some(shapes)
    }
}

fn add_scaled(vectors: &mut [[f32; 3]], offsets: &[[f32; 3]], weight: f32) {
    for (vector, &offset) in vectors.iter_mut().zip(offsets) {
        *vector = (Vec3::from(*vector) + weight * Vec3::from(offset)).into();
    }
}
