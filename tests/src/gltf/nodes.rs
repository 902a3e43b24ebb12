//! Cameras under scale, and nodes that are hidden.

use super::*;
use glam::{Affine3A, Mat3A};

/// Where the first camera is at `time`, in glTF's axes.
fn camera_at(folder: &Folder, time: f32) -> Affine3A {
    let pak = folder.pak();
    Affine3A::from_rotation_x(-FRAC_PI_2) * Pose::at(pak.tables(), time).world_from(&pak.tables().cameras[0].placement)
}

/// Node 1 holds node 2, which holds a camera a metre along x.
fn rig(mut parent: Value, mut camera: Value) -> GltfFile {
    let mut file = plain_triangle();
    file.add("cameras", json!({"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}));
    (parent["children"], camera["camera"], camera["translation"]) = (json!([2]), json!(0), json!([1, 0, 0]));
    file.root(parent);
    file.add("nodes", camera);
    file
}

#[test]
fn a_camera_is_placed_by_scale_but_its_view_is_not() {
    let (folder, turn, tilt) = (Folder::with_grey_sky(), Quat::from_rotation_y(0.5), Quat::from_rotation_x(0.7));
    let matrix = Mat4::from_scale_rotation_translation(Vec3::new(2.0, 3.0, 4.0), turn, Vec3::ZERO);
    for parent in [json!({"rotation": turn.to_array(), "scale": [2, 3, 4]}), json!({"matrix": matrix.to_cols_array()})]
    {
        for scale in [[1, 1, 1], [100, 1, 5], [0, 0, 0], [-1, 1, 1]] {
            let file = rig(parent.clone(), json!({"rotation": tilt.to_array(), "scale": scale}));
            folder.compile(file.save(&folder), &["--strict"]);
            let expected = Affine3A::from_rotation_translation(turn * tilt, turn * Vec3::X * 2.0);
            assert!(camera_at(&folder, 0.0).abs_diff_eq(expected, 1e-4), "{parent} {scale:?}");
        }
    }
    folder.compile(rig(json!({"scale": [1, 1, -2]}), json!({})).save(&folder), &["--strict"]);
    assert!(camera_at(&folder, 0.0).matrix3.abs_diff_eq(Mat3A::from_rotation_y(PI), 1e-4));
}

#[test]
fn a_turning_camera_ignores_a_scale_that_is_animated() {
    let (folder, mut file) = (Folder::with_grey_sky(), rig(json!({}), json!({})));
    let scales = file.accessor(&[[1f32, 2.0, 1.0], [5.0, 2.0, 3.0]], FLOAT, "VEC3");
    file.animate(1, "scale", "LINEAR", &[0.0, 1.0], scales);
    let turns = file.accessor(&[Quat::IDENTITY, Quat::from_rotation_y(2.0)], FLOAT, "VEC4");
    file.animate(2, "rotation", "LINEAR", &[0.0, 1.0], turns);
    folder.compile(file.save(&folder), &["--strict"]);
    for time in [0.0, 0.11, 0.37, 1.0] {
        let expected =
            Affine3A::from_rotation_translation(Quat::from_rotation_y(2.0 * time), Vec3::X * (1.0 + 4.0 * time));
        assert!(camera_at(&folder, time).abs_diff_eq(expected, 5e-3), "at {time}");
    }
}

#[test]
fn a_hidden_node_hides_the_meshes_and_lights_below_it_until_an_animation_shows_it() {
    let visible = |visible| json!({"KHR_node_visibility": {"visible": visible}});
    let (folder, mut file) = (
        Folder::with_grey_sky(),
        rig(json!({"extensions": visible(false)}), json!({"mesh": 0, "extensions": visible(true)})),
    );
    file.json["extensions"] = json!({"KHR_lights_punctual": {"lights": [{"type": "directional"}]}});
    file.json["nodes"][2]["extensions"]["KHR_lights_punctual"] = json!({"light": 0});
    let counts = |file: &GltfFile| {
        folder.compile(file.save(&folder), &["--strict"]);
        let pak = folder.pak();
        (pak.tables().instance_count(), pak.tables().lights.len(), pak.tables().cameras.len())
    };
    assert_eq!(counts(&file), (1, 0, 1));

    let shown = file.accessor(&[0u8, 1], UNSIGNED_BYTE, "SCALAR");
    file.animate(1, "pointer", "STEP", &[0.0, 1.0], shown);
    let pointer = json!({"KHR_animation_pointer": {"pointer": "/nodes/1/extensions/KHR_node_visibility/visible"}});
    file.json["animations"][0]["channels"][0]["target"] = json!({"path": "pointer", "extensions": pointer});
    assert_eq!(counts(&file), (2, 1, 1));
    let pak = folder.pak();
    let is_shown = |time| Pose::at(pak.tables(), time).is_visible(&pak.tables().moving_instances[0]);
    assert_eq!([0.5, 1.5].map(is_shown), [false, true]);
}
