//! Levels of detail, against brute force.

use super::samples::{build, png, textured};
use super::unpack::{Unpacked, lattice, mix};
use crate::support::*;
use glam::{Vec2, Vec3};
use serde_json::json;

fn bake(vertices: &[Vertex], is_textured: bool) -> Unpacked {
    let folder = Folder::new();
    folder.write("paint.png", png(4, 4, 0));
    SceneFile::new(&folder)
        .add("MATERIAL", "paint", if is_textured { textured("paint.png") } else { json!({"lambertian": {}}) })
        .mesh("mesh", vertices, Some("paint"))
        .root("node", json!({"mesh": "mesh"}))
        .save();
    Unpacked::mesh(&build(&folder), 0)
}

fn flat_shaded(mut vertices: Vec<Vertex>) -> Vec<Vertex> {
    for triangle in vertices.as_chunks_mut::<3>().0 {
        let [a, b, c] = triangle.map(|vertex| Vec3::from_slice(&vertex));
        let normal = (b - a).cross(c - a).normalize_or(a);
        triangle.iter_mut().for_each(|vertex| normal.write_to_slice(&mut vertex[3..]));
    }
    vertices
}

/// A square of 16 by 16 quads in the unit of its UVs, with each vertex then changed by `shape`.
fn sheet(shape: impl Fn(&mut Vertex)) -> Vec<Vertex> {
    let quad = |cell: u32| {
        square().into_iter().map(move |mut vertex| {
            let at = (Vec2::from_slice(&vertex[10..]) + Vec2::new((cell % 16) as f32, (cell / 16) as f32)) / 16.0;
            (vertex[0], vertex[1], vertex[10], vertex[11]) = (at.x, at.y, at.x, at.y);
            vertex
        })
    };
    let mut vertices: Vec<_> = (0..256).flat_map(quad).collect();
    vertices.iter_mut().for_each(shape);
    vertices
}

pub fn distance_to([a, b, c]: [Vec3; 3], point: Vec3) -> f32 {
    let (normal, edges) = ((b - a).cross(c - a).normalize_or_zero(), [(a, b), (b, c), (c, a)]);
    if edges.iter().all(|&(from, to)| (to - from).cross(point - from).dot(normal) > 0.0) {
        return (point - a).dot(normal).abs();
    }
    let to_edge = |(from, to): (Vec3, Vec3)| {
        point.distance(from.lerp(to, ((point - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0)))
    };
    edges.map(to_edge).into_iter().fold(f32::MAX, f32::min)
}

fn farthest(from: &[[Vec3; 3]], to: &[[Vec3; 3]]) -> f32 {
    let points = from.iter().flat_map(|&triangle| lattice(5).map(move |weights| mix(triangle, weights)));
    points.map(|point| to.iter().map(|&it| distance_to(it, point)).fold(f32::MAX, f32::min)).fold(0.0, f32::max)
}

fn area(triangles: &[[Vec3; 3]]) -> f32 {
    triangles.iter().map(|&[a, b, c]| (b - a).cross(c - a).length() / 2.0).sum()
}

#[test]
fn regression_guard_errors_are_close_to_the_true_distance_between_the_surfaces() {
    let hills = sheet(|vertex| vertex[2] = 0.1 * (9.0 * vertex[0]).sin() * (7.0 * vertex[1]).cos());
    let spike = sheet(|vertex| vertex[2] = if vertex[..2] == [0.5, 0.25] { 0.3 } else { 0.0 });
    for (vertices, is_textured) in [(sphere(10), true), (flat_shaded(sphere(10)), false), (hills, true), (spike, false)]
    {
        let mesh = bake(&vertices, is_textured);
        assert!(mesh.levels.len() > 1);
        for (level, (_, error)) in mesh.levels.iter().enumerate().skip(1) {
            let (full, coarse) = (mesh.triangles(0), mesh.triangles(level));
            let distance = farthest(&full, &coarse).max(farthest(&coarse, &full));
            // An error is an estimate and not a bound, so this margin was fitted to our own output.
            assert!(distance <= 1.2 * error + 1e-5, "level {level} strays by {distance} and claims {error}");
        }
    }
}

#[test]
fn seamed_and_faceted_spheres_go_down_to_a_handful_of_triangles_and_keep_their_size() {
    for (vertices, is_textured) in [(sphere(10), false), (sphere(10), true), (flat_shaded(sphere(10)), false)] {
        let mesh = bake(&vertices, is_textured);
        assert!(mesh.levels.last().unwrap().0.len() <= 3 * 8);
        for level in 1..mesh.levels.len() {
            // A convex body's mean silhouette is a quarter of its area (Cauchy).
            let kept = area(&mesh.triangles(level)) / area(&mesh.triangles(0));
            assert!((0.9..1.15).contains(&kept), "{} triangles keep {kept}", mesh.triangles(level).len());
        }
        let (_, error) = mesh.levels.iter().find(|level| level.0.len() <= 3 * 64).unwrap();
        assert!(is_textured || *error < 0.4, "{error}");
    }
}

#[test]
fn a_flat_sheet_simplifies_for_free_unless_its_texture_would_slide() {
    let warped = || sheet(|vertex| vertex[10] += 0.05 * (6.0 * vertex[0]).sin() * (5.0 * vertex[1]).sin());
    for mesh in [bake(&warped(), false), bake(&sheet(|_| ()), true)] {
        assert!(mesh.levels.iter().any(|(indices, error)| indices.len() <= 3 * 16 && *error < 1e-4));
    }
    let mesh = bake(&warped(), true);
    assert!(mesh.levels.len() > 2);
    for (indices, error) in &mesh.levels[1..] {
        for corners in indices.as_chunks::<3>().0 {
            let mean = |values: [Vec3; 3]| mix(values, Vec3::splat(1.0 / 3.0));
            let (at, uv) = (mean(corners.map(|i| mesh.positions[i])), mean(corners.map(|i| mesh.uvs[i].extend(0.0))));
            let slide = (uv.x - at.x - 0.05 * (6.0 * at.x).sin() * (5.0 * at.y).sin()).abs();
            // Full detail is itself this far from the sines.
            assert!(slide <= 1.3 * error + 0.002, "the texture slides by {slide} at an error of {error}");
        }
    }
}

#[test]
fn a_flat_sheet_keeps_shading_that_is_only_in_its_normals() {
    let mesh = bake(&sheet(|vertex| vertex[3] = if (vertex[0] * 16.0) as u32 % 4 == 2 { 1.0 } else { 0.0 }), false);
    // Seven stripes of light and shade take 14 triangles at the very least, and each is two quads wide.
    let too_coarse: Vec<_> = mesh.levels.iter().filter(|level| level.0.len() < 3 * 14).collect();
    assert!(!too_coarse.is_empty() && too_coarse.iter().all(|level| level.1 > 1.0 / 32.0));
}
