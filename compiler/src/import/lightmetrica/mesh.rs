//! Triangle meshes, written out in the scene or kept in OBJ files.

use super::assets::{Asset, Assets, Types};
use super::yaml::Value;
use crate::diagnostic::codes::{file, foreign, scene};
use crate::diagnostic::{Diagnostics, Origin, Place, Spot};
use crate::import::foreign::{Corner, push_triangle};
use crate::scene::Geometry;
use glam::{Vec2, Vec3};

const TYPES: Types = &[
    ("raw", &["positions", "normals", "texcoords", "faces"]),
    ("obj", &["path"]),
    ("assimp", &["path", "meshid", "postprocess"]),
];

/// Unwelded triangles: the positions are their corners in order.
pub fn read<'a>(assets: &mut Assets<'a>, reference: Value<'a>) -> Option<(Origin, Geometry)> {
    let asset = assets.find(reference, "trianglemesh", TYPES)?;
    let meshes = if asset.kind == "raw" { vec![raw(asset.params, assets.diagnostics)?] } else { obj(assets, &asset)? };
    let has_uvs = meshes.iter().any(|mesh| !mesh.texcoords.is_empty());
    let mut geometry = Geometry::default();
    for mesh in &meshes {
        append(&mut geometry, mesh, has_uvs);
    }
    asset.params.check(!geometry.indices.is_empty(), "the mesh has no triangles", assets.diagnostics)?;
    Some((asset.origin, geometry))
}

fn append(geometry: &mut Geometry, mesh: &tobj::Mesh, has_uvs: bool) {
    let (positions, normals, uvs) =
        (mesh.positions.as_chunks().0, mesh.normals.as_chunks().0, mesh.texcoords.as_chunks().0);
    let corner = |i: usize| {
        // An attribute without indices of its own shares the positions'.
        let index = |own: &[u32]| *own.get(i).unwrap_or(&mesh.indices[i]) as usize;
        let vector = |vectors: &[[f32; 3]], own| vectors.get(index(own)).map_or(Vec3::ZERO, |&vector| vector.into());
        Corner {
            position: vector(positions, &mesh.indices),
            normal: vector(normals, &mesh.normal_indices),
            uv: has_uvs.then(|| uvs.get(index(&mesh.texcoord_indices)).map_or(Vec2::ZERO, |&uv| Vec2::from_array(uv))),
        }
    };
    for triangle in 0..mesh.indices.len() / 3 {
        push_triangle(geometry, [0, 1, 2].map(|i| corner(3 * triangle + i)));
    }
}

fn raw(params: Value, diagnostics: &mut Diagnostics) -> Option<tobj::Mesh> {
    let (written, faces) = (params.require("positions", diagnostics)?, params.require("faces", diagnostics)?);
    let (positions, indices) = (written.numbers(diagnostics)?, faces.words::<u32>("an index", diagnostics)?);
    written.check(positions.len() % 3 == 0, "each position needs 3 numbers", diagnostics)?;
    faces.check(indices.len() % 3 == 0, "each face needs 3 indices", diagnostics)?;
    let vertices = positions.len() / 3;
    if let Some(index) = indices.iter().find(|&&index| index as usize >= vertices) {
        faces.report(scene::INDEX_OUT_OF_RANGE, format!("index {index} is past the {vertices} positions"), diagnostics);
        return None;
    }
    let mut attribute = |key: &str, width: usize| {
        let Some(written) = params.get(key) else { return Some(Vec::new()) };
        let numbers = written.numbers(diagnostics)?;
        let rule = format!("`{key}` needs {width} numbers for each of {vertices} positions, but has {}", numbers.len());
        written.check(numbers.len() == width * vertices, &rule, diagnostics).map(|()| numbers)
    };
    let (normals, texcoords) = (attribute("normals", 3)?, attribute("texcoords", 2)?);
    Some(tobj::Mesh { positions, indices, normals, texcoords, ..Default::default() })
}

fn obj(assets: &mut Assets, asset: &Asset) -> Option<Vec<tobj::Mesh>> {
    let diagnostics = &mut *assets.diagnostics;
    let path = asset.params.require("path", diagnostics)?;
    let name = path.text(diagnostics)?;
    let file = assets.sources.find(assets.file, name, &path.place(), diagnostics)?;
    if asset.kind == "assimp" && !name.to_ascii_lowercase().ends_with(".obj") {
        path.report(foreign::UNSUPPORTED_ASSET, format!("`{name}` is not an OBJ file"), diagnostics)
            .help("convert it with `assimp export`");
        return None;
    }
    let text = assets.sources.text(file, diagnostics)?;
    let options = tobj::LoadOptions { single_index: false, ..tobj::GPU_LOAD_OPTIONS };
    let mut unread = text.as_bytes();
    let models = match tobj::load_obj_buf(&mut unread, &options, |_| Ok(Default::default())) {
        Ok((models, _)) => models,
        Err(error) => {
            let spot = obj_fault_spot(&text, text.len() - unread.len(), error);
            diagnostics
                .report(file::SYNTAX, format!("cannot read `{name}` as OBJ: {error}"))
                .at(Place::new(file, spot));
            return None;
        }
    };
    let mut meshes: Vec<_> =
        models.into_iter().map(|model| model.mesh).filter(|mesh| !mesh.indices.is_empty()).collect();
    if asset.kind == "assimp" && !meshes.is_empty() {
        let chosen = asset.params.number("meshid", Some(0.0), diagnostics)?;
        let rule = format!("`meshid` must be a whole number below {}, the number of meshes in the file", meshes.len());
        asset.params.check(
            chosen >= 0.0 && chosen.fract() == 0.0 && chosen < meshes.len() as f32,
            &rule,
            diagnostics,
        )?;
        if meshes.len() > 1 && asset.params.get("meshid").is_none() {
            let message = "without `meshid`, only the first mesh of this file is taken, as Lightmetrica does";
            assets.caveats.ignored(path.place(), message);
        }
        meshes = vec![meshes.swap_remove(chosen as usize)];
    }
    Some(meshes)
}

/// The line that was read last, unless the fault is an index, which is checked only when its object ends.
fn obj_fault_spot(text: &str, read: usize, error: tobj::LoadError) -> Spot {
    use tobj::LoadError::{FaceNormalOutOfBounds, FaceTexCoordOutOfBounds, FaceVertexOutOfBounds};
    if matches!(error, FaceVertexOutOfBounds | FaceTexCoordOutOfBounds | FaceNormalOutOfBounds) {
        return Spot::WholeFile;
    }
    let before = text[..read].trim_end();
    Spot::Span(before.rfind('\n').map_or(0, |newline| newline + 1) as u32, before.len() as u32)
}
