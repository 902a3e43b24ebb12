//! The node tree, flattened. Nothing in this format moves, and area lights need their size in the world.

use super::yaml::Value;
use crate::diagnostic::{Diagnostics, Origin, codes};
use crate::import::foreign::look_along;
use glam::{Affine3A, Mat4, Quat, Vec3, Vec4};

const NODE_KEYS: &[&str] = &["id", "transform", "mesh", "bsdf", "light", "sensor", "child"];
/// The most nodes that YAML aliases may add to those written out.
const MAX_ALIASED_NODES: usize = 1 << 18;

pub struct Placed<'a> {
    pub origin: Origin,
    pub node: Value<'a>,
    pub world: Affine3A,
}

/// Every node under `roots`, parents first. `written` is the size of the document.
pub fn flatten<'a>(
    roots: Value<'a>,
    world_from_scene: Affine3A,
    written: usize,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<Placed<'a>>> {
    let mut pending: Vec<_> = roots.list(diagnostics)?.into_iter().rev().map(|node| (node, world_from_scene)).collect();
    let mut placed = Vec::new();
    let mut reached = pending.len();
    while let Some((node, parent)) = pending.pop() {
        if reached > written + MAX_ALIASED_NODES {
            let message = format!("aliases repeat over {MAX_ALIASED_NODES} nodes");
            node.report(codes::file::LIMIT, message, diagnostics);
            return None;
        }
        let Some(node) = node.with_keys(NODE_KEYS, diagnostics) else { continue };
        let world = parent * node.get("transform").and_then(|value| transform(value, diagnostics)).unwrap_or_default();
        let children = node.get("child").and_then(|children| children.list(diagnostics)).unwrap_or_default();
        reached += children.len();
        pending.extend(children.into_iter().rev().map(|child| (child, world)));

        let label = ["id", "mesh", "light", "sensor"].into_iter().find_map(|key| node.get(key));
        let name = label.and_then(|label| label.text(diagnostics)).unwrap_or("node");
        placed.push(Placed { origin: Origin::new(name, node.place()), node, world });
    }
    Some(placed)
}

fn transform(value: Value, diagnostics: &mut Diagnostics) -> Option<Affine3A> {
    value.with_keys(&["matrix", "lookat", "translate", "rotate", "scale"], diagnostics)?;
    let (matrix, lookat) = (value.get("matrix"), value.get("lookat"));
    if matrix.or(lookat).is_some() && value.entries().count() > 1 {
        let winner = if matrix.is_some() { "matrix" } else { "lookat" };
        value.report(codes::scene::IGNORED, format!("only the `{winner}` of this transform applies"), diagnostics);
    }
    if let Some(written) = matrix {
        let matrix = Mat4::from_cols_array(&written.array(diagnostics)?);
        let rule = "the matrix is column-major, so its 4th, 8th, 12th and 16th numbers must be 0, 0, 0 and 1";
        written.check(matrix.row(3).abs_diff_eq(Vec4::W, 1e-5), rule, diagnostics)?;
        return Some(Affine3A::from_mat4(matrix));
    }
    if let Some(lookat) = lookat {
        lookat.with_keys(&["eye", "center", "up"], diagnostics)?;
        let [eye, center, up] = ["eye", "center", "up"].map(|key| lookat.vector(key, None, diagnostics));
        let rotation = look_along(center? - eye?, up?);
        let rule = "`center` must differ from `eye`, and `up` must not lie along the line between them";
        lookat.check(rotation.is_some(), rule, diagnostics)?;
        return Some(Affine3A::from_rotation_translation(rotation?, eye?));
    }
    Some(Affine3A::from_scale_rotation_translation(
        value.vector("scale", Some(Vec3::ONE), diagnostics)?,
        value.get("rotate").map_or(Some(Quat::IDENTITY), |rotate| rotation(rotate, diagnostics))?,
        value.vector("translate", Some(Vec3::ZERO), diagnostics)?,
    ))
}

fn rotation(value: Value, diagnostics: &mut Diagnostics) -> Option<Quat> {
    value.with_keys(&["axis", "angle"], diagnostics)?;
    let (axis, degrees) = (value.vector("axis", None, diagnostics)?, value.number("angle", None, diagnostics)?);
    value.check(axis != Vec3::ZERO || degrees == 0.0, "the axis must not be zero", diagnostics)?;
    Some(Quat::from_scaled_axis(axis.normalize_or_zero() * degrees.to_radians()))
}
