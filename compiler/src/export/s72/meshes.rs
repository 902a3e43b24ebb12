//! Meshes, as lists without indices in the four-attribute layout of the format's examples.

use super::materials::{Materials, UvMapping};
use super::nodes::Reached;
use super::object::Object;
use super::{Exporter, again};
use crate::bake::mesh::{MeshRecipe, VertexNeeds};
use crate::scene::{Geometry, Part, Topology};
use glam::{Vec3, Vec4};
use s72_pak::Bounds;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{self, BufWriter, Write};
use std::path::Path;

const STRIDE: u32 = 48;
const ATTRIBUTES: [(&str, u32, &str); 4] = [
    ("POSITION", 0, "R32G32B32_SFLOAT"),
    ("NORMAL", 12, "R32G32B32_SFLOAT"),
    ("TANGENT", 24, "R32G32B32A32_SFLOAT"),
    ("TEXCOORD", 40, "R32G32_SFLOAT"),
];

pub struct Meshes {
    /// A Scene'72 mesh has one material, so there is one for each mesh and material. An empty mesh has none.
    names: HashMap<(usize, usize), String>,
    /// A box around the first instance of each node.
    pub bounds: Bounds,
}

impl Meshes {
    pub fn name_of(&self, part: &Part) -> Option<&String> {
        self.names.get(&(part.mesh, part.material))
    }
}

/// What a material has the vertices do for it, since a Scene'72 material cannot.
#[derive(Clone, Copy, PartialEq)]
struct Layout {
    uvs: UvMapping,
    has_back_faces: bool,
}

impl Exporter<'_> {
    /// Adds their materials too.
    pub(super) fn add_meshes(&mut self, reached: &[Reached]) -> io::Result<Meshes> {
        let scene = self.scene;
        let parts = || reached.iter().flat_map(|it| scene.nodes[it.node].parts.iter().map(move |part| (part, it)));
        let mut uses: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
        parts().for_each(|(part, _)| _ = uses.entry(part.mesh).or_default().insert(part.material));

        for &node in scene.skins.keys() {
            self.lose_if(true, &scene.nodes[node].origin, "Scene'72 has no skins, so a mesh keeps its rest pose");
        }

        let (mut names, mut materials) = (HashMap::new(), Materials::default());
        let mut bounds = vec![Bounds::EMPTY; scene.meshes.len()];
        for (index, used_with) in uses {
            let (mesh, mut needs) = (&scene.meshes[index], VertexNeeds::default());
            used_with.iter().for_each(|&material| needs.include(&scene.materials[material]));
            let geometry =
                again(&mesh.origin, |diagnostics| MeshRecipe { mesh, needs }.complete(self.context, diagnostics))?;
            if geometry.indices.is_empty() {
                continue;
            }
            let is_tinted = geometry.colors.iter().any(|&color| !Vec4::from(color).abs_diff_eq(Vec4::ONE, 0.004));
            self.lose_if(
                is_tinted,
                &mesh.origin,
                "the four standard attributes hold no vertex colours, so they are left out",
            );
            self.lose_if(
                !geometry.shapes.is_empty(),
                &mesh.origin,
                "Scene'72 has no morphing, so a mesh keeps its first shape",
            );
            bounds[index] = Bounds::around(geometry.indices.iter().map(|&i| geometry.positions[i as usize].into()));

            let mut files: Vec<(Layout, String)> = Vec::new();
            for material in used_with {
                let source = &scene.materials[material];
                let has_back_faces = source.two_sided && geometry.topology == Topology::TRIANGLES;
                let layout = Layout { uvs: UvMapping::of(source), has_back_faces };
                let file = match files.iter().find(|(written, _)| *written == layout) {
                    Some((_, file)) => file.clone(),
                    None => {
                        let file =
                            self.add_file(&mesh.origin.name, "b72", |path| write_vertices(&geometry, layout, path))?;
                        files.push_mut((layout, file)).1.clone()
                    }
                };
                let material_name = self.add_material(material, &mut materials)?;
                let fill = |object| describe(object, &geometry, layout, &file).with("material", material_name);
                names.insert((index, material), self.add_named("MESH", &mesh.origin.name, fill));
            }
        }
        let placed = parts().map(|(part, node)| bounds[part.mesh].transformed(&node.world_from_node));
        Ok(Meshes { names, bounds: placed.fold(Bounds::EMPTY, Bounds::union) })
    }
}

fn describe(mesh: Object, geometry: &Geometry, layout: Layout, file: &str) -> Object {
    let topology = match geometry.topology {
        Topology::POINTS => "POINT_LIST",
        Topology::LINES => "LINE_LIST",
        _ => "TRIANGLE_LIST",
    };
    let attributes = ATTRIBUTES.into_iter().fold(Object::default(), |attributes, (name, offset, format)| {
        let stream = Object::default().with("src", file).with("offset", offset).with("stride", STRIDE);
        attributes.with_object(name, stream.with("format", format))
    });
    let count = geometry.indices.len() * (1 + usize::from(layout.has_back_faces));
    mesh.with("topology", topology).with("count", count).with_object("attributes", attributes)
}

fn write_vertices(geometry: &Geometry, layout: Layout, path: &Path) -> io::Result<()> {
    let mut out = BufWriter::new(std::fs::File::create(path)?);
    let uvs = if layout.uvs.is_second_set { &geometry.second_uvs } else { &geometry.uvs };
    let mut write = |index: u32, side: f32| {
        let index = index as usize;
        // Negating the sign too turns the whole frame round, as a two-sided material does.
        let (normal, tangent) =
            (Vec3::from(geometry.normals[index]) * side, Vec4::from(geometry.tangents[index]) * side);
        let uv = layout.uvs.apply(uvs.get(index).copied().unwrap_or_default());
        let floats = geometry.positions[index].into_iter().chain(normal.to_array()).chain(tangent.to_array()).chain(uv);
        floats.map(f32::to_le_bytes).try_for_each(|bytes| out.write_all(&bytes))
    };
    geometry.indices.iter().try_for_each(|&index| write(index, 1.0))?;
    if layout.has_back_faces {
        geometry
            .indices
            .as_chunks()
            .0
            .iter()
            .flat_map(|&[a, b, c]| [a, c, b])
            .try_for_each(|index| write(index, -1.0))?;
    }
    out.flush()
}
