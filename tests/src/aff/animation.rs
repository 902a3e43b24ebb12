//! Keyframes against a direct evaluation of the splines, and the other things that move.

use super::{FROM_ABOVE, TRIANGLE, compiled};
use crate::support::*;
use glam::{DQuat, DVec3, Vec3};
use s72_pak::{Channel, Pose};

struct Key {
    time: f64,
    /// A translation, or an axis.
    vector: DVec3,
    degrees: f64,
    tension_continuity_bias: DVec3,
}

/// Uneven times that repeat and go back, as those of real files do.
fn random_keys(random: &mut Random) -> Vec<Key> {
    let mut number = |limit: f32| f64::from(random.between(-limit, limit));
    let key = |time| Key {
        time,
        vector: DVec3::new(number(3.0), number(3.0), number(3.0)),
        degrees: number(80.0),
        tension_continuity_bias: DVec3::new(number(0.8), number(0.8), number(0.8)),
    };
    [0.0, 0.0, 0.5, 2.0, 2.0, 2.25, 4.0, 3.5, 5.0, 6.0, 8.0].map(key).into()
}

/// The four keys around `time`, how far it is between the middle two, and the weights of the tangents' steps.
fn locate(keys: &[Key], time: f64) -> (&[Key], f64, [f64; 4]) {
    let time = time.clamp(keys[1].time, keys[keys.len() - 2].time);
    let k = keys.windows(4).find(|k| k[2].time > time).unwrap_or(&keys[keys.len() - 4..]);
    let span = k[2].time - k[1].time;
    let ([t1, c1, b1], [t2, c2, b2]) =
        (k[1].tension_continuity_bias.to_array(), k[2].tension_continuity_bias.to_array());
    let (start, end) = (span / (k[2].time - k[0].time) * (1.0 - t1), span / (k[3].time - k[1].time) * (1.0 - t2));
    let weights = [
        start * (1.0 + c1) * (1.0 + b1),
        start * (1.0 - c1) * (1.0 - b1),
        end * (1.0 - c2) * (1.0 + b2),
        end * (1.0 + c2) * (1.0 - b2),
    ];
    (k, (time - k[1].time) / span, weights)
}

/// Evaluates the translation as a Bézier curve, by de Casteljau's algorithm.
fn translation(keys: &[Key], time: f64) -> DVec3 {
    let (k, u, w) = locate(keys, time);
    let [p0, p1, p2, p3] = [0, 1, 2, 3].map(|i| k[i].vector);
    let a = p1 + (w[0] * (p1 - p0) + w[1] * (p2 - p1)) / 3.0;
    let b = p2 - (w[2] * (p2 - p1) + w[3] * (p3 - p2)) / 3.0;
    p1.lerp(a, u).lerp(a.lerp(b, u), u).lerp(a.lerp(b, u).lerp(b.lerp(p2, u), u), u)
}

fn rotation(keys: &[Key], time: f64) -> DQuat {
    let (k, u, w) = locate(keys, time);
    let q = [0, 1, 2, 3].map(|i| DQuat::from_axis_angle(k[i].vector.normalize(), k[i].degrees.to_radians()));
    let [d0, d1, d2] = [0, 1, 2].map(|i| (q[i].conjugate() * q[i + 1]).to_scaled_axis());
    let a = q[1] * DQuat::from_scaled_axis((w[0] * d0 + w[1] * d1 - d1) / 2.0);
    let b = q[2] * DQuat::from_scaled_axis((d1 - w[2] * d1 - w[3] * d2) / 2.0);
    q[1].slerp_long(q[2], u).slerp_long(a.slerp_long(b, u), 2.0 * u * (1.0 - u))
}

#[test]
fn splines_stay_within_their_tolerance() {
    let mut random = Random(6);
    for _ in 0..8 {
        let keys = random_keys(&mut random);
        let words = |vector: DVec3| format!("{} {} {}", vector.x, vector.y, vector.z);
        let track = |kind: &str| {
            let row = |key: &Key| {
                let angle = if kind == "rot" { key.degrees.to_string() } else { String::new() };
                format!("{} {} {angle} {}\n", key.time, words(key.vector), words(key.tension_continuity_bias))
            };
            format!("{kind} {}\n{}", keys.len(), keys.iter().map(row).collect::<String>())
        };
        let tracks = ["transl", "rot", "scale"].map(track).concat();
        let pak = compiled(format!("x thing {{ {TRIANGLE} }} k thing {{ {tracks} }}")).pak();
        let tables = pak.tables();
        for time in (-64..=7 * 512).map(|step| step as f32 / 512.0) {
            let sample = |channel: Channel| {
                let driver = tables.drivers.iter().find(|driver| driver.channel == channel).unwrap();
                glam::Vec4::from(driver.sample(&tables.floats, time)).as_dvec4()
            };
            for channel in [Channel::TRANSLATION, Channel::SCALE] {
                let error = sample(channel).truncate().distance(translation(&keys, time.into()));
                assert!(error < 1e-4, "{error} off at {time}");
            }
            let off = DQuat::from_vec4(sample(Channel::ROTATION).normalize()).inverse() * rotation(&keys, time.into());
            let degrees = 2.0 * off.xyz().length().asin().to_degrees();
            assert!(degrees < 0.05, "{degrees} degrees off at {time}");
        }
    }
}

#[test]
fn keys_replace_the_poses_of_the_camera_and_a_light() {
    let path = "transl 4 -1 -2 1 0 0 0 0  0 0 1 0 0 0 0  1 2 1 0 0 0 0  2 4 1 0 0 0 0";
    let facing_left: String = (0..4).map(|time| format!(" {time} 0 1 0 90 0 0 0")).collect();
    let pak = compiled(format!(
        "v from 9 9 9 at 0 0 0 up 0 1 0\nla lamp 7 7 7\n{TRIANGLE}a -1 5 60\n\
         k camera {{ {path} rot 4 {facing_left} }} k lamp {{ {path} }}"
    ))
    .pak();
    let (tables, pose) = (pak.tables(), Pose::at(pak.tables(), 0.5));
    let [camera, light] = [tables.cameras[0].placement, tables.lights[0].placement].map(|at| pose.world_from(&at));
    for placed in [camera, light] {
        assert!(placed.transform_point3(Vec3::ZERO).abs_diff_eq(Vec3::new(1.0, 0.0, 1.0), 1e-5));
    }
    assert!(camera.transform_vector3(Vec3::NEG_Z).abs_diff_eq(Vec3::NEG_X, 1e-5));
    assert!(camera.transform_vector3(Vec3::Y).abs_diff_eq(Vec3::Z, 1e-5));
    assert_eq!(tables.lights[0].flags, s72_pak::Light::NO_FALLOFF);
    assert_eq!(tables.scene.time_range, [-1.0, 5.0]);
}

#[test]
fn groups_blink_and_triangles_morph() {
    let key = |time: u32, x: f32| format!("{time} {} -2 0 0 0 1 {} -2 0 0 0 1 {x} 0 0 0 0 1\n", x - 0.5, x + 0.5);
    let morphing = format!("tpa 2 {}{}", key(0, -1.0), key(2, 1.0));
    let folder = compiled(format!(
        "{FROM_ABOVE}l 0 0 9 fm 1 1 1 0 0 0 0 0 0 0 0 0\n{morphing}{morphing}\
         x blink {{ {TRIANGLE} }} k blink {{ visibility 2 1 0 2 1 }}"
    ));
    assert_eq!(folder.pak().tables().meshes.len(), 2);
    let mut player = folder.live_player([64, 64], &[]);
    let expected = [[true, false, false, true], [false, true, false, false], [false, false, true, true]];
    for (step, expected) in [0.0, 1.0, 5.0].into_iter().zip(expected) {
        let image = player.draw(step);
        assert_eq!(
            [(0.25, 0.9), (0.5, 0.9), (0.75, 0.9), (0.56, 0.44)].map(|(x, y)| image.at(x, y)[0] > 250),
            expected
        );
    }
}
