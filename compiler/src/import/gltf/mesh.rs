//! Meshes: each primitive's accessors are found and checked here, and read when it is baked.

use super::accessor::Accessor;
use super::morph::{Blend, WeightKeys};
use super::primitive::Primitive;
use super::skeleton::{Rig, SkinnedPart};
use super::skin::{MAX_SETS, Skin};
use super::{Importer, draco};
use crate::diagnostic::{Origin, Place, codes};
use crate::import::model::append;
use crate::scene::{Assembly, GeometrySource, Mesh, Part, Topology};
use gltf::json::accessor::Type;
use gltf::json::mesh::{self, Mode, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use std::sync::Arc;

/// What a node does to the vertices of its mesh.
struct Deformation<'a> {
    blends: Vec<Blend>,
    rig: Option<&'a Rig>,
}

/// Where the attributes of one primitive are.
struct Vertices<'a> {
    primitive: &'a mesh::Primitive,
    place: &'a Place,
    count: usize,
    draco: Option<&'a Arc<draco::Stream>>,
}

impl Importer<'_, '_> {
    /// One part for each primitive of the mesh of `node`: those that the node places, and those that `rig` does.
    pub(super) fn mesh_parts(
        &mut self,
        index: Index<json::Mesh>,
        node: usize,
        rig: Option<&Rig>,
        keys: Option<&WeightKeys>,
    ) -> Option<(Vec<Part>, Vec<SkinnedPart>)> {
        let json::Node { weights, .. } = &self.root.nodes[node];
        let mesh = self.follow(index, &self.element("/nodes", node).key("mesh"))?;
        let is_shared = rig.is_none() && weights.is_none() && keys.is_none();
        if is_shared && let Some(parts) = self.converted.meshes.get(&index.value()) {
            return Some((parts.clone(), Vec::new()));
        }
        let deformation = Deformation {
            blends: self.blends(keys, weights.as_deref().or(mesh.weights.as_deref()).unwrap_or_default()),
            rig,
        };
        let Origin { name, place } = self.origin("/meshes", index.value(), &mesh.name);
        let (mut parts, mut skinned) = (Vec::new(), Vec::new());
        for (i, source) in mesh.primitives.iter().enumerate() {
            let origin = Origin::new(name.clone(), place.key("primitives").key(i));
            let Some((primitive, material)) = self.primitive(source, &origin, &deformation) else { continue };
            let Some((rig, skin)) = rig.zip(primitive.skin.clone()) else {
                parts.push(Part { mesh: self.add_mesh(source, &origin, primitive), material });
                continue;
            };
            let bound = rig.skeleton.map(|_| self.add_mesh(source, &origin, primitive.clone()));
            if bound.is_some() && skin.sets.len() > MAX_SETS {
                self.caveats.approximated(origin.place.clone(), "a moving vertex follows only its 8 heaviest joints");
            }
            let mesh = bound.filter(|_| rig.rests_as_bound).unwrap_or_else(|| {
                let skin = Some(Skin { pose: Some(rig.rest_matrices.clone()), ..skin });
                self.add_mesh(source, &origin, Primitive { skin, ..primitive })
            });
            skinned.push((Part { mesh, material }, bound));
        }
        if is_shared {
            self.converted.meshes.insert(index.value(), parts.clone());
        }
        Some((parts, skinned))
    }

    fn add_mesh(&mut self, source: &mesh::Primitive, origin: &Origin, primitive: Primitive) -> usize {
        let geometry = GeometrySource::Deferred(Box::new(primitive));
        let mesh = append(&mut self.scene.meshes, Mesh { origin: origin.clone(), geometry });
        self.converted.positions.extend(attribute(source, Semantic::Positions).map(|positions| (mesh, positions)));
        mesh
    }

    /// Converts a primitive, and returns it with the index of its material.
    fn primitive(
        &mut self,
        source: &mesh::Primitive,
        origin: &Origin,
        deformation: &Deformation,
    ) -> Option<(Primitive, usize)> {
        let place = &origin.place;
        let assembly = assembly(self.known(source.mode, place, "mode")?);
        let unlit = assembly.topology() != Topology::TRIANGLES && attribute(source, Semantic::Normals).is_none();
        let (material, material_place) = self.material_of(source, place);
        let surface = self.surface(material, &material_place, unlit)?;
        self.note_unread_attributes(source, place);
        let Some(position_index) = attribute(source, Semantic::Positions) else {
            self.caveats.ignored(place.clone(), "a primitive without POSITION draws nothing");
            return None;
        };
        let draco = self.draco_stream(source, origin)?;
        let positions = self.accessor(position_index, &place.key("attributes").key("POSITION"), &[Type::Vec3])?;
        let positions = positions.or_from(draco.as_ref(), "POSITION");
        let count = positions.count;
        let vertices = Vertices { primitive: source, place, count, draco: draco.as_ref() };
        let mut optional = |semantic: Option<Semantic>, types: &[Type]| {
            semantic.map_or(Some(None), |semantic| self.vertex_attribute(&vertices, semantic, types))
        };
        let normals = optional(Some(Semantic::Normals), &[Type::Vec3])?;
        let tangents = optional(normals.as_ref().map(|_| Semantic::Tangents), &[Type::Vec4])?;
        let colors = optional(Some(Semantic::Colors(0)), &[Type::Vec4, Type::Vec3])?;
        let [uvs, second_uvs] = surface.uv_sets.map(|set| optional(set.map(Semantic::TexCoords), &[Type::Vec2]));
        let (uvs, second_uvs) = (uvs?, second_uvs?);
        let indices = match source.indices.filter(|_| draco.is_none()) {
            Some(indices) => Some(self.indices(indices, &place.key("indices"))?),
            None => None,
        };
        let morph = match source.targets.as_ref().filter(|_| !deformation.blends.is_empty()) {
            Some(targets) => Some(self.morph(targets, &place.key("targets"), count, &deformation.blends)?),
            None => None,
        };
        let skin = match deformation.rig {
            Some(rig) => {
                let sets = self.influences(&vertices)?;
                (!sets.is_empty()).then_some(Skin { joint_count: rig.rest_matrices.len(), pose: None, sets })
            }
            None => None,
        };
        let ignores_alpha = surface.ignores_vertex_alpha;
        let primitive = Primitive {
            assembly,
            draco,
            indices,
            positions,
            normals,
            tangents,
            uvs,
            second_uvs,
            colors,
            ignores_alpha,
            morph,
            skin,
        };
        Some((primitive, surface.material))
    }

    /// An attribute that the vertices may lack.
    fn vertex_attribute(
        &mut self,
        vertices: &Vertices,
        semantic: Semantic,
        types: &[Type],
    ) -> Option<Option<Accessor>> {
        let name = semantic.to_string();
        let Some(index) = attribute(vertices.primitive, semantic) else { return Some(None) };
        let accessor = self.accessor_of(vertices.count, index, &vertices.place.key("attributes").key(&name), types)?;
        Some(Some(accessor.or_from(vertices.draco, &name)))
    }

    fn indices(&mut self, index: Index<json::Accessor>, place: &Place) -> Option<Accessor> {
        let accessor = self.accessor(index, place, &[Type::Scalar])?;
        if !accessor.is_unsigned() {
            return self.fail(codes::scene::WRONG_TYPE, place, "indices must be unsigned integers");
        }
        Some(accessor)
    }

    fn influences(&mut self, vertices: &Vertices) -> Option<Vec<[Accessor; 2]>> {
        let mut influences = Vec::new();
        loop {
            let set = influences.len() as u32;
            let [joints, weights] = [Semantic::Joints(set), Semantic::Weights(set)]
                .map(|semantic| self.vertex_attribute(vertices, semantic, &[Type::Vec4]));
            match joints?.zip(weights?) {
                Some(pair) => influences.push(pair.into()),
                None => return Some(influences),
            }
        }
    }

    fn note_unread_attributes(&mut self, primitive: &mesh::Primitive, place: &Place) {
        if primitive
            .attributes
            .keys()
            .any(|key| matches!(key, Checked::Invalid | Checked::Valid(Semantic::Colors(1..))))
        {
            let message = "custom vertex attributes, and colours after COLOR_0, have no effect";
            self.caveats.ignored(place.key("attributes"), message);
        }
    }
}

pub fn attribute(primitive: &mesh::Primitive, semantic: Semantic) -> Option<Index<json::Accessor>> {
    primitive.attributes.get(&Checked::Valid(semantic)).copied()
}

fn assembly(mode: Mode) -> Assembly {
    match mode {
        Mode::Points => Assembly::PointList,
        Mode::Lines => Assembly::LineList,
        Mode::LineLoop => Assembly::LineLoop,
        Mode::LineStrip => Assembly::LineStrip,
        Mode::Triangles => Assembly::TriangleList,
        Mode::TriangleStrip => Assembly::TriangleStrip,
        Mode::TriangleFan => Assembly::TriangleFan,
    }
}
