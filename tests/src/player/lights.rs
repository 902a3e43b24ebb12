//! Lights against their formulas, and against brute-force sums and integrals.

use super::*;
use std::f32::consts::{FRAC_PI_2, PI};

/// Irradiance over pi on the floor from a point light.
fn from_point(light: Vec3, power: f32, limit: f32, point: Vec3) -> f32 {
    let distance = light.distance(point);
    power / (4.0 * PI * distance * distance) * (1.0 - (distance / limit).powi(4)).max(0.0) * light.z / distance / PI
}

#[test]
fn a_sphere_light_falls_off_to_its_limit() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([1.0; 3]), 3.0);
    let light = Vec3::new(0.5, -0.3, 1.0);
    scene.light(
        "lamp",
        json!({"tint": [1, 0.5, 0.25], "sphere": {"radius": 0.1, "power": 30, "limit": 2.5}}),
        light.into(),
        [0.0; 3],
    );
    let expected = expected_floor(3.0, |point| Vec3::new(1.0, 0.5, 0.25) * from_point(light, 30.0, 2.5, point));
    assert_close(&compile_and_draw(&folder, &scene, &[]), &expected, 0.7);
}

#[test]
fn a_spot_fades_linearly_in_the_angle() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([1.0; 3]), 3.0);
    let light = Vec3::new(-1.5, 0.5, 2.0);
    scene.light("lamp", json!({"spot": {"radius": 0, "power": 200, "fov": 1.0, "blend": 0.6}}), light.into(), [0.0; 3]);
    let cone = |point: Vec3| ((0.5 - (point - light).angle_between(-light)) / 0.3).clamp(0.0, 1.0);
    let expected =
        expected_floor(3.0, |point| Vec3::splat(cone(point) * from_point(light, 200.0, f32::INFINITY, point)));
    assert_close(&compile_and_draw(&folder, &scene, &[]), &expected, 0.7);
}

#[test]
fn wide_suns_sink_below_the_horizon_as_the_integral_says() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([1.0; 3]), 1.0);
    scene.light("sun", json!({"sun": {"angle": 0, "strength": 2}}), [0.0, 0.0, 1.0], [0.0; 3]);
    // In t seconds the sun turns t radians from the zenith.
    let values = [0.0, 0.0, 0.0, 1.0, 1.5_f32.sin(), 0.0, 0.0, 1.5_f32.cos()];
    scene.add(
        "DRIVER",
        "day",
        json!({"node": "sun", "channel": "rotation", "times": [0, 3], "values": values, "interpolation": "SLERP"}),
    );
    folder.compile(scene.save(), &[]);
    let mut player = folder.live_player([8, 8], &[]);
    let mut now = 0.0;
    for angle in [0.0, 0.4, 1.2, 2.2, PI] {
        scene.object("LIGHT", "sun")["sun"]["angle"] = angle.into();
        folder.compile(scene.save(), &[]);
        for time in [0.0, 0.8, 1.3, FRAC_PI_2, 1.7, 2.2] {
            let toward_sun = glam::Quat::from_rotation_x(time) * Vec3::Z;
            let expected = over_disc(toward_sun, angle / 2.0, |direction| Vec3::splat(direction.z.max(0.0))) * 2.0 / PI;
            assert_color(
                player.draw(time - std::mem::replace(&mut now, time)).at(0.5, 0.5),
                expected.to_array().map(srgb),
                2,
            );
        }
    }
    player.running.finish();
}

/// The BRDF of Karis 2013 times the cosine, on the floor and under a light.
pub fn karis(albedo: Vec3, metalness: f32, roughness: f32, to_eye: Vec3, to_light: Vec3) -> Vec3 {
    karis_with_k(albedo, [metalness, roughness, (roughness + 1.0).powi(2) / 8.0], to_eye, to_light)
}

pub fn karis_with_k(albedo: Vec3, [metalness, roughness, k]: [f32; 3], to_eye: Vec3, to_light: Vec3) -> Vec3 {
    let (half, alpha2) = ((to_eye + to_light).normalize(), roughness.powi(4));
    let distribution = alpha2 / (PI * (half.z * half.z * (alpha2 - 1.0) + 1.0).powi(2));
    let masking = |cosine: f32| cosine / (cosine * (1.0 - k) + k);
    let fresnel = Vec3::splat(0.04).lerp(albedo, metalness).lerp(Vec3::ONE, (1.0 - to_eye.dot(half)).powi(5));
    let cosine = to_light.z.max(0.0);
    albedo * (1.0 - metalness) / PI * cosine
        + fresnel * distribution * masking(cosine) * masking(to_eye.z) / (4.0 * to_eye.z)
}

#[test]
fn highlights_of_area_lights_match_the_integral() {
    let (folder, albedo, light) = (Folder::new(), Vec3::new(0.9, 0.6, 0.3), Vec3::new(1.0, 0.5, 2.0));
    for (metalness, roughness, radius) in [(1.0, 0.2, 0.5), (1.0, 0.5, 0.8), (0.0, 0.3, 0.3), (1.0, 0.9, 0.05)] {
        let material = json!({"pbr": {"albedo": albedo.to_array(), "metalness": metalness, "roughness": roughness}});
        let mut scene = floor_scene(&folder, material, 2.0);
        scene.light("lamp", json!({"sphere": {"radius": radius, "power": 20}}), light.into(), [0.0; 3]);
        let expected = expected_floor(2.0, |point| {
            let (to_eye, distance) = ((eye(2.0) - point).normalize(), light.distance(point));
            let response = |to_light| karis(albedo, metalness, roughness, to_eye, to_light);
            over_disc((light - point) / distance, (radius / distance).asin(), response) * 20.0
                / (4.0 * PI * distance * distance)
        });
        assert_close(&compile_and_draw(&folder, &scene, &[]), &expected, 2.0);
    }
}

/// Scatters lights over a floor, and compares the image with their plain sum.
fn check_many_lights(count: u32, spread: f32, power: f32, limit: Option<f32>) {
    let (folder, mut random) = (Folder::new(), Random(7));
    let mut scene = floor_scene(&folder, matte([1.0; 3]), 10.0);
    let tints = [Vec3::new(1.0, 0.3, 0.2), Vec3::new(0.2, 1.0, 0.3), Vec3::new(0.3, 0.2, 1.0)];
    for (index, tint) in tints.iter().enumerate() {
        let mut light = json!({"tint": tint.to_array(), "sphere": {"radius": 0.02, "power": power}});
        if let Some(limit) = limit {
            light["sphere"]["limit"] = limit.into();
        }
        scene.add("LIGHT", &index.to_string(), light);
    }
    let mut lights = Vec::new();
    for index in 0..count as usize {
        let place =
            Vec3::new(random.between(-spread, spread), random.between(-spread, spread), random.between(0.3, 3.0));
        scene
            .root(&format!("lamp {index}"), json!({"light": (index % 3).to_string(), "translation": place.to_array()}));
        lights.push((place, tints[index % 3]));
    }
    let sum = |point| {
        lights.iter().map(|&(place, tint)| tint * from_point(place, power, limit.unwrap_or(f32::INFINITY), point)).sum()
    };
    assert_close(&compile_and_draw(&folder, &scene, &[]), &expected_floor(10.0, sum), 1.0);
}

#[test]
fn twelve_thousand_small_lights_all_count() {
    check_many_lights(12_288, 14.0, 2.0, Some(1.2));
}

#[test]
fn thousands_of_lights_without_a_limit_add_up() {
    // Most are outside the view, and each alone is far too dim to see.
    check_many_lights(6000, 40.0, 5.0, None);
}

#[test]
fn a_lights_radius_scales_with_its_node() {
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([1.0; 3]), 1.0);
    scene.light("lamp", json!({"sphere": {"radius": 1, "power": 200}}), [0.0, 0.0, 1.0], [0.0; 3]);
    scene.object("NODE", "lamp")["scale"] = json!([4, 4, 4]);
    // The floor is inside the light, where it is as bright as on its surface.
    assert_color(compile_and_draw(&folder, &scene, &[]).at(0.5, 0.5), [srgb(200.0 / (4.0 * PI * 16.0) / PI); 3], 1);
}
