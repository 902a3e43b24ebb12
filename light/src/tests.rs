//! Whole bakes of small scenes, whose answers are known.

use crate::fixtures::*;
use crate::sampling::{Random, r2};
use crate::scene::{Movers, Scene, Sky};
use crate::*;
use glam::{Mat3A, Vec2, Vec3, Vec3A};

fn coarse(scene: &Scene) -> Lighting {
    bake(scene, Quality::Coarse, &|_| Ok(())).unwrap()
}

/// The baked light at points all over the faces, up to their very edges.
fn light_over(lighting: &Lighting, faces: &[[Vec3; 3]], matrix: Mat3A) -> Vec<Vec3A> {
    let at = |(&[center, right, up], index): (&[Vec3; 3], u32)| {
        let place = (r2(index, Vec2::ZERO) * 2.2 - 1.1).clamp(Vec2::splat(-0.998), Vec2::splat(0.998));
        let normal = (matrix * Vec3A::from(right.cross(up))).normalize();
        let position = matrix * Vec3A::from(center + right * place.x + up * place.y) + normal * lighting.lift;
        lighting.surfaces.light_at(&lighting.grid, position, normal).unwrap()
    };
    faces.iter().flat_map(|face| (0..2000).map(move |index| (face, index))).map(at).collect()
}

#[test]
fn the_probes_of_a_closed_emissive_box_hold_every_bounce() {
    let albedo = Vec3::new(0.0, 0.5, 0.8);
    let lighting = coarse(&Scene { movers: Movers::Matte, ..glowing_box(albedo) });
    let mut lights = light_over(&lighting, &room(Vec3::ZERO, Vec3::new(1.0, 1.5, 0.7)), Mat3A::IDENTITY);
    lights.extend(lighting.space.light_at(&lighting.grid, Vec3A::splat(0.2), Vec3A::ONE.normalize()));
    let errors = Vec::from_iter(lights.iter().map(|light| light * (1.0 - Vec3A::from(albedo)) - 1.0));
    let mean = errors.iter().sum::<Vec3A>() / errors.len() as f32;
    assert!(mean.abs().max_element() < 0.02, "{mean}");
    assert!(errors.iter().all(|error| error.abs().max_element() < 0.2));
}

#[test]
fn no_light_leaks_into_a_sealed_room_at_any_scale_angle_or_thickness() {
    let turned = Mat3A::from_rotation_z(0.6);
    let cases = [(Mat3A::IDENTITY, 0.0), (turned * 1000.0, 0.0), (Mat3A::from_rotation_x(0.3) * turned * 0.01, 0.01)];
    for (matrix, thickness) in cases {
        let mut scene = Scene { sky: Sky::even(Vec3::ONE), movers: Movers::Matte, ..Scene::default() };
        // The ground runs on under the walls, and an open court shares one of them.
        let sealed = room(Vec3::Z, Vec3::new(2.0, 1.5, 1.0));
        let outside = room(Vec3::Z, Vec3::new(2.0, 1.5, 1.0) + thickness);
        let court = room(Vec3::new(3.0, 0.0, 1.0), Vec3::new(1.0, 1.5, 1.0));
        let ground = [Vec3::ZERO, Vec3::X * 8.0, Vec3::Y * 8.0];
        let walls = [0, 1, 2, 3, 5].into_iter().flat_map(|face| [sealed[face], outside[face]]);
        walls.chain([court[1], court[2], court[3], ground]).for_each(|it| add_quad(&mut scene, &two_sided(0.7), it));
        transform(&mut scene, matrix);

        let lighting = bake(&scene, Quality::Low, &|_| Ok(())).unwrap();
        let mut inside = light_over(&lighting, &sealed, matrix);
        let mut random = Random::new([]);
        inside.extend((0..2000).filter_map(|_| {
            let place = Vec3A::new(random.share(), random.share(), random.share()) * 1.9 - 0.95;
            lighting.space.light_at(&lighting.grid, matrix * (place * Vec3A::new(2.0, 1.5, 1.0) + Vec3A::Z), Vec3A::Z)
        }));
        let leaks = inside.iter().filter(|light| light.max_element() > 0.002).count();
        assert!(leaks * 500 < inside.len(), "{leaks} of {} points are lit", inside.len());
        let lit = light_over(&lighting, &[[Vec3::X * 3.0, Vec3::X * 0.95, Vec3::Y * 1.5]], matrix);
        assert!(lit.iter().filter(|light| light.min_element() < 0.15).count() * 100 < lit.len());
    }
}

#[test]
fn a_hut_on_a_wide_plain_gets_the_probes_that_it_would_get_alone() {
    let under_the_roof = |half_side: f32| {
        let mut scene = Scene { sky: Sky::even(Vec3::ONE), ..Scene::default() };
        add_quad(&mut scene, &two_sided(0.0), [Vec3::ZERO, Vec3::X * half_side, Vec3::Y * half_side]);
        add_quad(&mut scene, &two_sided(0.0), [Vec3::new(1.0, 2.0, 1.0), Vec3::X, Vec3::Y]);
        let lighting = coarse(&scene);
        lighting.surfaces.light_at(&lighting.grid, Vec3A::new(1.0, 2.0, lighting.lift), Vec3A::Z).unwrap().x
    };
    // One less the form factor of the roof.
    for light in [4.0, 500.0].map(under_the_roof) {
        assert!((light - 0.446).abs() < 0.03, "{light}");
    }
}

#[test]
fn a_room_keeps_its_own_scale_beside_a_hill_and_says_when_floats_cannot_hold_it() {
    let hut = room(Vec3::Z, Vec3::new(2.0, 1.5, 1.0));
    let bake_hut = |far_away: &[[Vec3; 3]]| {
        let mut scene = Scene { sky: Sky::even(Vec3::ONE), ..Scene::default() };
        // Its last wall leaves a door.
        let door_wall = [Vec3::new(-2.0, 0.5, 1.0), Vec3::Y, Vec3::Z];
        let ground = [Vec3::ZERO, Vec3::X * 100.0, Vec3::Y * 100.0];
        let faces = [1, 2, 3, 5].map(|face| hut[face]).into_iter().chain([door_wall, ground]);
        faces.chain(far_away.iter().copied()).for_each(|face| add_quad(&mut scene, &two_sided(0.5), face));
        bake(&scene, Quality::Low, &|_| Ok(())).unwrap()
    };
    // It stands behind the hut, where the door does not see it.
    let hill = room(Vec3::new(70.0, 0.0, 10.0), Vec3::new(10.0, 50.0, 10.0));
    let bakes = [bake_hut(&[]), bake_hut(&hill)];
    let [alone, beside] = bakes.each_ref().map(|lighting| light_over(lighting, &hut[1..], Mat3A::IDENTITY));
    let difference: f32 = alone.iter().zip(&beside).map(|(a, b)| (a.x - b.x).abs()).sum();
    let share = difference / alone.iter().map(|light| light.x).sum::<f32>();
    assert!(share < 0.15 && !bakes[1].is_too_wide, "{share}");
    assert!(bake_hut(&[[Vec3::X * 1e5, Vec3::X, Vec3::Y]]).is_too_wide);
}

#[test]
fn instances_that_overflow_floats_are_baked_without_a_panic() {
    let mut scene = glowing_box(Vec3::splat(0.5));
    for scale in [1e20, 1e13, 1e-20, 0.0] {
        let world_from_mesh = glam::Affine3A::from_scale(Vec3::splat(scale));
        scene.instances.push(crate::scene::Instance { world_from_mesh, mesh: 0, material: 0 });
    }
    assert!(coarse(&scene).space.probes.iter().flat_map(|probe| probe.light.0).all(Vec3A::is_finite));
}

#[test]
fn a_bake_is_the_same_on_any_number_of_threads_and_stops_when_asked() {
    let mut scene = glowing_box(Vec3::splat(0.5));
    scene.materials[0].gloss = 1.0;
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| coarse(&scene));
    let lighting = on(1);
    assert!(!lighting.reflections.is_empty() && lighting == on(3));
    assert!(bake(&scene, Quality::High, &|done| if done > 0.01 { Err(Cancelled) } else { Ok(()) }).is_err());
}

#[test]
fn an_empty_scene_has_its_sky() {
    let lighting = coarse(&Scene { sky: Sky::even(Vec3::splat(2.0)), movers: Movers::Matte, ..Scene::default() });
    let light = lighting.space.light_at(&lighting.grid, Vec3A::splat(50.0), Vec3A::X).unwrap();
    assert!((light / 2.0 - 1.0).abs().max_element() < 0.04, "{light}");
}
