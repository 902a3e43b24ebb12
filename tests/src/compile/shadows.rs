//! Shadow settings, against brute force.

use super::graph::random_graph;
use super::samples::{build, seeded};
use super::unpack::surface_points;
use crate::support::*;
use glam::{Mat3, Vec3};
use proptest::prelude::*;
use s72_pak::{Pak, Pose, Shadow, ShadowProjection, Tables};
use serde_json::{Value, json};

fn sun(shadow: u32) -> Value {
    json!({"sun": {"angle": 0.01, "strength": 1}, "shadow": shadow})
}

fn spot(fov: f32) -> Value {
    json!({"spot": {"radius": 0.1, "power": 1, "fov": fov, "blend": 0.1}, "shadow": 64})
}

fn bulb(radius: f32, limit: f32, shadow: u32) -> Value {
    json!({"sphere": {"radius": radius, "power": 1, "limit": limit}, "shadow": shadow})
}

/// Checks every point of every surface that a light's maps can see at `time`.
fn assert_fitted(pak: &Pak, time: f32) {
    let (tables, pose, points) = (pak.tables(), Pose::at(pak.tables(), time), surface_points(pak, time));
    // Every light of these scenes asks for a shadow, and has one if there is anything to cast it.
    for light in tables.lights.iter().filter(|light| light.flags & s72_pak::Light::IMPLICIT == 0 && !points.is_empty())
    {
        let (shadow, world) = (&tables.shadows[light.shadow as usize], pose.world_from(&light.placement));
        let z = Vec3::from(world.z_axis.normalize());
        let x = Vec3::from(world.x_axis).reject_from(z).normalize();
        let light_from_world = Mat3::from_cols(x, z.cross(x), z).transpose();
        for &(batch, point) in &points {
            let offset = point - Vec3::from(world.translation);
            let local = light_from_world * offset;
            let depth = match shadow.projection {
                ShadowProjection::ORTHOGRAPHIC => {
                    let beyond =
                        (light_from_world * (point - Vec3::from(shadow.center))).abs() - Vec3::from(shadow.half_size);
                    assert!(
                        beyond.max_element() < 1e-3 * (1.0 + point.length()),
                        "{point} is outside {shadow:?} at {time}"
                    );
                    None
                }
                _ if light.limit > 0.0 && offset.length() > light.limit => continue,
                ShadowProjection::CUBE => Some(offset.abs().max_element()),
                _ if local.truncate().abs().max_element() > -local.z * shadow.tan_half_fov => continue,
                _ => Some(-local.z),
            };
            let touches = shadow.near < 2e-4 * shadow.far;
            assert!(
                depth.is_none_or(|it| (touches || it >= shadow.near) && it <= shadow.far),
                "{depth:?} in {shadow:?}"
            );
            assert!(shadow.flags & Shadow::ALL_CAST != 0 || tables.casters[shadow.casters.range()].contains(&batch));
            assert!(shadow.flags & Shadow::CHANGES != 0 || !tables.batches[batch as usize].is_moving());
        }
    }
    assert_apart(tables);
}

fn assert_apart(tables: &Tables) {
    for (index, a) in tables.shadow_tiles.iter().enumerate() {
        for b in &tables.shadow_tiles[..index] {
            assert!(a.x >= b.x + b.size || b.x >= a.x + a.size || a.y >= b.y + b.size || b.y >= a.y + a.size);
        }
    }
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn maps_hold_every_caster_at_every_time(graph in random_graph(), kind in 0..4_usize) {
        let folder = Folder::new();
        graph.save(&folder, [sun(64), spot(1.0), spot(2.5), bulb(0.1, 6.0, 16)][kind].clone());
        let pak = build(&folder);
        (0..24).for_each(|step| assert_fitted(&pak, step as f32 * 0.163));
    }
}

/// A floor from -5 to 5, with the light at `from` and aimed at the origin.
fn over_a_floor(folder: &Folder, light: Value, from: [f32; 3]) -> SceneFile<'_> {
    let mut scene = SceneFile::new(folder);
    scene.mesh("floor", &square(), None).root("floor", json!({"mesh": "floor", "scale": [5, 5, 1]}));
    scene.light("light", light, from, [0.0; 3]);
    scene
}

fn first_shadow(folder: &Folder, scene: &SceneFile) -> (Shadow, Tables) {
    scene.save();
    let pak = build(folder);
    assert_fitted(&pak, 0.3);
    (pak.tables().shadows[0], pak.tables().clone())
}

#[test]
fn a_suns_box_is_tight() {
    let folder = Folder::new();
    let (shadow, tables) = first_shadow(&folder, &over_a_floor(&folder, sun(512), [0.0, -3.0, 4.0]));
    assert!(Vec3::from(shadow.half_size).abs_diff_eq(Vec3::new(5.0, 4.0, 3.0), 1e-4), "{shadow:?}");
    assert_eq!((shadow.flags, shadow.tiles.count, tables.scene.shadow_atlas), (0, 1, [512, 512]));
}

#[test]
fn a_sun_gets_cascades_where_the_scene_is_deep() {
    let folder = Folder::new();
    let mut scene = over_a_floor(&folder, sun(512), [0.0, -3.0, 4.0]);
    scene.object("NODE", "floor")["scale"] = json!([500, 500, 1]);
    scene.camera("eye", [0.0, 0.0, 2.0], [0.0, 10.0, 0.0]);
    assert_eq!(first_shadow(&folder, &scene).0.tiles.count, 4);

    scene.object("LIGHT", "light")["shadow"] = 8192.into();
    let (shadow, tables) = first_shadow(&folder, &scene);
    assert_eq!((shadow.tiles.count, tables.shadow_tiles[0].size), (1, 8192), "cascades give way to the size asked for");
}

#[test]
fn a_spot_covers_its_cone_and_starts_at_its_nearest_caster() {
    let folder = Folder::new();
    let (shadow, tables) = first_shadow(&folder, &over_a_floor(&folder, spot(1.0), [0.0, 0.0, 4.0]));
    assert_eq!((shadow.projection, tables.shadow_tiles[0].size), (ShadowProjection::PERSPECTIVE, 64));
    assert!((1.0..1.1).contains(&(shadow.tan_half_fov / 0.5_f32.tan())) && shadow.near > 3.8, "{shadow:?}");
    assert_eq!(
        first_shadow(&folder, &over_a_floor(&folder, spot(2.5), [0.0, 0.0, 4.0])).0.projection,
        ShadowProjection::CUBE
    );
}

#[test]
fn a_bulb_in_a_room_measures_to_the_walls_and_widens_with_its_radius() {
    let folder = Folder::new();
    let in_room = |radius: f32| {
        let mut scene = SceneFile::new(&folder);
        scene.mesh("room", &cube(), None).root("room", json!({"mesh": "room", "scale": [4, 4, 4]}));
        let (shadow, tables) =
            first_shadow(&folder, scene.light("bulb", bulb(radius, 100.0, 100), [0.0, 0.0, 2.0], [0.0; 3]));
        assert!(shadow.near > 1.9 / shadow.tan_half_fov && shadow.far < 10.0, "{shadow:?}");
        assert!(tables.shadow_tiles[0].size.abs_diff((100.0 * shadow.tan_half_fov) as u32) <= 1);
        shadow.tan_half_fov
    };
    let [point, small, large] = [0.0, 0.2, 1.9].map(in_room);
    assert!(point == 1.05 && point < small && small < large && large == 1.5);
}

#[test]
fn only_what_is_in_reach_casts_or_makes_a_map_change() {
    let folder = Folder::new();
    for (end, casters, flags) in [(20, 1, 0), (2, 2, Shadow::CHANGES)] {
        let mut scene = over_a_floor(&folder, bulb(0.1, 8.0, 16), [0.0, 0.0, 4.0]);
        let driver = json!({"node": "box", "channel": "translation", "times": [0, 1], "values": [30, 0, 0, end, 0, 0]});
        scene.mesh("box", &cube(), None).root("box", json!({"mesh": "box"})).add("DRIVER", "slide", driver);
        scene.mesh("wire", &cube(), None).root("wire", json!({"mesh": "wire"}));
        scene.object("MESH", "wire")["topology"] = "LINE_LIST".into();
        scene.save();
        let shadow = build(&folder).tables().shadows[0];
        assert_eq!((shadow.casters.count, shadow.flags), (casters, flags));
    }
}

#[test]
fn a_movement_too_quick_for_any_sample_is_still_covered() {
    let folder = Folder::new();
    let mut scene = over_a_floor(&folder, sun(64), [0.0, 0.0, 4.0]);
    let (times, values) = ([0.0, 333.3, 333.31, 333.32, 1000.0], [[0; 3], [0; 3], [40, 0, 0], [0; 3], [0; 3]].concat());
    scene
        .add("DRIVER", "flick", json!({"node": "floor", "channel": "translation", "times": times, "values": values}))
        .save();
    assert_fitted(&build(&folder), 333.31);
}

#[test]
fn maps_that_overflow_the_atlas_are_scaled_down_with_a_warning() {
    let folder = Folder::new();
    let mut scene = over_a_floor(&folder, sun(1024), [0.0, 0.0, 4.0]);
    for index in 0..150 {
        scene.light(&index.to_string(), bulb(0.0, 9.0, 300 + index), [index as f32 / 20.0, 0.0, 2.0], [0.0; 3]);
    }
    scene.save();
    folder.compile("scene.s72", &[]).says("shadows-scaled-down");
    folder.s72c(&["check", "scene.s72"]).succeeds().says("shadows-scaled-down");
    let pak = folder.pak();
    assert_apart(pak.tables());
    let used: u32 = pak.tables().shadow_tiles.iter().map(|tile| tile.size * tile.size).sum();
    assert!(pak.tables().scene.shadow_atlas.iter().all(|&side| side <= 8192) && used > 8192 * 8192 / 4 * 3);
}
