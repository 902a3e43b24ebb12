//! The tracer alone, against analytic answers and brute force.

use super::*;
use crate::fixtures::*;
use crate::sampling::{cap_direction, r2};
use crate::scene::{Instance, Mesh, Sky};
use glam::{Affine3A, Quat, Vec4};

const PATHS: u32 = 60_000;

/// What a white Lambertian surface that faces +z reflects at `origin`, of all but the lamps' direct light.
fn light_at(scene: &Scene, origin: Vec3A) -> Vec3A {
    let (tracer, mut random) = (Tracer::new(scene), Random::new([1]));
    let sample = |index: u32| {
        let ray = Ray { origin, direction: cosine_direction(Vec3A::Z, r2(index, Vec2::ZERO)) };
        let emitted = tracer.sample_emitters(origin, Vec3A::Z, random.pair(), index).map_or(Vec3A::ZERO, |it| it.0);
        (tracer.trace(ray, Start::Diffuse(Vec3A::Z), &NO_CACHE, &mut random).radiance + emitted).as_dvec3()
    };
    ((0..PATHS).map(sample).sum::<glam::DVec3>() / f64::from(PATHS)).as_vec3a()
}

#[track_caller]
fn assert_near(found: Vec3A, expected: Vec3A) {
    assert!((found / expected - 1.0).abs().max_element() < 0.015, "{found} is not {expected}");
}

/// From a point to a parallel square that is centred above it.
fn form_factor(half_side: f32, height: f32) -> f32 {
    let sine = half_side / half_side.hypot(height);
    4.0 / PI * sine * sine.atan()
}

#[test]
fn white_walls_and_mirrors_vanish_in_a_furnace() {
    let mirror = Material { metalness: 1.0, roughness: 0.0, ..two_sided(1.0) };
    for material in [two_sided(1.0), mirror] {
        let mut scene = Scene { sky: Sky::even(Vec3::new(1.0, 2.0, 3.0)), ..Scene::default() };
        // One wall is left out.
        room(Vec3::ZERO, Vec3::ONE).into_iter().skip(1).for_each(|face| add_quad(&mut scene, &material, face));
        assert_near(light_at(&scene, Vec3A::new(0.5, 0.2, -0.9)), Vec3A::new(1.0, 2.0, 3.0));
    }
}

#[test]
fn a_closed_emissive_box_has_its_emission_over_one_minus_its_albedo() {
    let albedo = Vec3::new(0.0, 0.5, 0.9);
    assert_near(light_at(&glowing_box(albedo), Vec3A::new(0.95, 0.3, -0.69)), (1.0 - Vec3A::from(albedo)).recip());
}

#[test]
fn an_opening_a_panel_glass_and_a_cut_out_each_give_their_form_factor() {
    let (mut open, black) = (Scene { sky: Sky::even(Vec3::ONE), ..Scene::default() }, two_sided(0.0));
    let faces = room(Vec3::Z, Vec3::new(0.6, 0.6, 1.0));
    faces[..5].iter().for_each(|&face| add_quad(&mut open, &black, face));
    let (floor, expected) = (Vec3A::Z * 1e-4, Vec3A::splat(form_factor(0.6, 2.0)));
    assert_near(light_at(&open, floor), expected);

    let lids = [
        (Material { emission: Vec3::splat(5.0), ..black.clone() }, 5.0),
        (Material { albedo: Vec4::W * 0.25, coverage: Coverage::Blend, ..black.clone() }, 0.75),
        (Material { albedo: Vec4::W * 0.25, coverage: Coverage::Mask(0.3), ..black.clone() }, 1.0),
    ];
    add_quad(&mut open, &black, faces[5]);
    assert_eq!(light_at(&open, floor), Vec3A::ZERO);
    for (lid, radiance) in lids {
        open.materials[5] = lid;
        assert_near(light_at(&open, floor), expected * radiance);
    }
}

#[test]
fn a_sunlit_ceiling_gives_its_albedo_of_the_sun() {
    let mut scene = Scene::default();
    add_quad(&mut scene, &two_sided(0.5), [Vec3::Z, Vec3::X * 3.0, Vec3::Y * 3.0]);
    let shape = LampShape::Sun { direction: Vec3::new(0.6, 0.0, -0.8), radius: 0.2 };
    scene.lamps.push(Lamp { color: Vec3::splat(2.0), shape });
    assert_near(light_at(&scene, Vec3A::ZERO), Vec3A::splat(0.5 * 2.0 * 0.8 / PI * form_factor(3.0, 1.0)));
}

#[test]
fn one_lamp_of_many_stands_for_their_sum() {
    let mut random = Random::new([2]);
    let mut place = || Vec3::new(20.0 * random.share() - 10.0, 20.0 * random.share() - 10.0, 1.0 + random.share());
    let centers = Vec::from_iter((0..300).map(|_| place()));
    let scene = Scene { lamps: centers.iter().map(|&it| point_lamp(it, 1.0, 6.0)).collect(), ..Scene::default() };
    let of_lamp = |it: &Vec3| it.z / it.length().powi(3) * (1.0 - (it.length() / 6.0).powi(4)).max(0.0);
    let (tracer, point) = (Tracer::new(&scene), Point { position: Vec3A::ZERO, face: Vec3A::Z, normal: Vec3A::Z });
    let sum: Vec3A = (0..PATHS).filter_map(|_| tracer.sample_lamps(&point, &mut random)).map(|it| it.0).sum();
    assert_near(sum / PATHS as f32, Vec3A::splat(centers.iter().map(of_lamp).sum()));
}

#[test]
fn rays_meet_what_a_test_of_every_triangle_finds() {
    let mut random = Random::new([3]);
    let mut vector = || Vec3::new(random.share(), random.share(), random.share()) * 2.0 - 1.0;
    let mut soup = || {
        let positions = (0..200).flat_map(|_| [vector(), vector() / 3.0, vector() / 3.0]).collect::<Vec<_>>();
        let positions = positions.chunks(3).flat_map(|it| [it[0], it[0] + it[1], it[0] + it[2]]).collect();
        Mesh { positions, triangles: (0..200).map(|it| [3 * it, 3 * it + 1, 3 * it + 2]).collect(), ..Mesh::default() }
    };
    let mut scene = Scene { meshes: vec![soup(), soup()], materials: vec![two_sided(1.0)], ..Scene::default() };
    // The first mesh is used once. The second is mirrored, stretched and pressed flat.
    for (mesh, scale) in [(0, Vec3::ONE), (1, Vec3::ONE), (1, Vec3::new(-1.0, 2.0, 0.5)), (1, Vec3::new(1.0, 1.0, 0.0))]
    {
        let world_from_mesh =
            Affine3A::from_scale_rotation_translation(scale, Quat::from_scaled_axis(vector()), vector());
        scene.instances.push(Instance { world_from_mesh, mesh, material: 0 });
    }
    let (tracer, mut hits) = (Tracer::new(&scene), 0);
    for index in 0..500 {
        let ray = Ray { origin: vector().into(), direction: cap_direction(Vec3A::Z, 2.0, r2(index, Vec2::ZERO)) };
        let distance = |number: u32| {
            let corners = geometry::corners(&scene, number / 200, number % 200);
            let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]);
            let distance = normal.dot(corners[0] - ray.origin) / normal.dot(ray.direction);
            let is_left = |edge: usize| {
                (corners[(edge + 1) % 3] - corners[edge]).cross(ray.at(distance) - corners[edge]).dot(normal) > 0.0
            };
            (distance > 0.0 && (0..3).all(is_left)).then_some(distance)
        };
        let expected = (0..800).filter_map(distance).fold(100.0, f32::min);
        let found = tracer.first_wall(&ray, 100.0).map_or(100.0, |end| end.point.position.distance(ray.origin));
        assert!((found - expected).abs() < 1e-3, "ray {index}: {found} is not {expected}");
        hits += usize::from(found < 100.0);
    }
    assert!(hits > 200, "only {hits} rays met anything");
}
