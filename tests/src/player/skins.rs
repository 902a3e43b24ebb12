//! Skins, against glTF's formula worked out here.

use super::hostile::{blobs_of, rewrite};
use super::*;
use crate::gltf::file::*;
use glam::{Mat4, Quat};
use s72_pak::live::Publisher;
use s72_pak::{Blob, Run, Shadow, Tables};
use std::f32::consts::TAU;

/// The number of joints in a limb, which stands along y from 0 to 2.
const JOINTS: usize = 8;
/// Joints that no vertex names. They come first, and push the others past the first row of the player's table.
const IDLE_JOINTS: usize = 350;
const RINGS: usize = 24;
const SPOKES: usize = 12;
/// Where each copy of the limb stands, and its scale. One is mirrored.
const STANDS: [([f32; 3], [f32; 3]); 2] = [([-0.7, 0.0, 0.0], [1.0, 1.0, 1.0]), ([0.9, 0.0, 0.3], [-0.8, 0.9, 0.8])];
const SUN: [f32; 3] = [2.0, -3.0, 4.0];

#[derive(Clone, Copy)]
struct Corner {
    position: Vec3,
    normal: Vec3,
    tangent: Vec3,
    uv: [f32; 2],
}

impl Corner {
    /// Every joint has some, so both sets matter.
    fn weights(&self) -> [f32; JOINTS] {
        let bell = |joint: usize| 1.0 / (1.0 + (3.0 * (self.position.y - 0.25 * joint as f32)).powi(2));
        std::array::from_fn(|joint| bell(joint) / (0..JOINTS).map(bell).sum::<f32>())
    }

    /// The corner's offset in the limb's one morph target.
    fn bulge(&self) -> Vec3 {
        self.normal * 0.1 * self.position.y
    }
}

fn tube() -> Vec<Corner> {
    let corner = |index: usize| {
        let [u, v] = [(index % (SPOKES + 1)) as f32 / SPOKES as f32, (index / (SPOKES + 1)) as f32 / RINGS as f32];
        let turn = Quat::from_rotation_y(TAU * u.fract());
        Corner {
            position: turn * Vec3::new(0.0, 2.0 * v, 0.2),
            normal: turn * Vec3::Z,
            tangent: turn * Vec3::X,
            uv: [u, v],
        }
    };
    (0..(RINGS + 1) * (SPOKES + 1)).map(corner).collect()
}

/// A joint's rotation at a time from 0 to 1 s. The rest pose is that at 0, and is not the bind pose.
fn bend(joint: usize, time: f32) -> Quat {
    Quat::from_axis_angle(Vec3::new(0.1 * joint as f32 - 0.3, 0.3, 1.0).normalize(), 0.05 - 0.35 * time)
}

/// The translation of the node above each limb's joints.
fn lift(time: f32) -> Vec3 {
    Vec3::new(0.0, 0.4, 0.3) * time
}

fn joint_offset(joint: usize) -> Vec3 {
    Vec3::Y * if joint == 0 { 0.0 } else { 0.25 }
}

fn inverse_bind(joint: usize) -> Mat4 {
    Mat4::from_translation(-0.25 * joint as f32 * Vec3::Y)
}

/// A floor, a camera, a sun, and the limbs' material, which is number 1.
fn stage(folder: &Folder) -> GltfFile {
    write_png(folder, "bumps.png", [8, 8], |x, _| if x < 4 { [170, 100, 245] } else { [90, 160, 245] });
    let mut file = GltfFile::new();
    let floor = file.mesh(&square(), json!({"pbrMetallicRoughness": {"metallicFactor": 0}}));
    file.root(json!({"mesh": floor, "scale": [3, 3, 3]}));
    let paint = json!({"baseColorFactor": [0.9, 0.5, 0.2, 1], "metallicFactor": 0, "roughnessFactor": 0.7});
    let bumps = json!({"index": file.texture("bumps.png")});
    file.add("materials", json!({"pbrMetallicRoughness": paint, "normalTexture": bumps}));
    file.camera([0.3, -4.0, 2.0], [0.3, 0.0, 1.0]);
    file.json["cameras"][0]["name"] = "main".into();
    file.light(json!({"type": "directional", "intensity": 2.5}), SUN, [0.0; 3]);
    file
}

fn primitive(file: &mut GltfFile, corners: &[Corner], is_mirrored: bool) -> Value {
    let pitch = SPOKES as u16 + 1;
    let quad =
        if is_mirrored { [0, pitch + 1, 1, 0, pitch, pitch + 1] } else { [0, 1, pitch + 1, 0, pitch + 1, pitch] };
    let firsts = (0..RINGS as u16 * pitch).filter(|first| first % pitch < pitch - 1);
    let indices: Vec<u16> = firsts.flat_map(|first| quad.map(|corner| first + corner)).collect();
    let tangents = corners.iter().map(|it| it.tangent.extend(if is_mirrored { -1.0 } else { 1.0 }));
    json!({"material": 1, "indices": file.accessor(&indices, UNSIGNED_SHORT, "SCALAR"), "attributes": {
        "POSITION": file.accessor(&Vec::from_iter(corners.iter().map(|it| it.position)), FLOAT, "VEC3"),
        "NORMAL": file.accessor(&Vec::from_iter(corners.iter().map(|it| it.normal)), FLOAT, "VEC3"),
        "TANGENT": file.accessor(&Vec::from_iter(tangents), FLOAT, "VEC4"),
        "TEXCOORD_0": file.accessor(&Vec::from_iter(corners.iter().map(|it| it.uv)), FLOAT, "VEC2"),
    }})
}

/// Two skeletons that share one mesh.
fn rigged(folder: &Folder, morphs: bool) -> GltfFile {
    let (mut file, corners) = (stage(folder), tube());
    let mut limb = primitive(&mut file, &corners, false);
    for set in 0..2 {
        let joints = [0, 1, 2, 3].map(|slot| (IDLE_JOINTS + 4 * set + slot) as u16);
        let weights: Vec<[f32; 4]> = corners.iter().map(|it| it.weights().as_chunks().0[set]).collect();
        let attributes = &mut limb["attributes"];
        attributes[format!("JOINTS_{set}")] =
            file.accessor(&vec![joints; corners.len()], UNSIGNED_SHORT, "VEC4").into();
        attributes[format!("WEIGHTS_{set}")] = file.accessor(&weights, FLOAT, "VEC4").into();
    }
    let bulges = file.accessor(&Vec::from_iter(corners.iter().map(Corner::bulge)), FLOAT, "VEC3");
    limb["targets"] = json!([{"POSITION": bulges}]);
    let mesh = file.add("meshes", json!({"primitives": [limb]}));
    let binds = std::iter::repeat_n(Mat4::IDENTITY, IDLE_JOINTS).chain((0..JOINTS).map(inverse_bind));
    let binds = file.accessor(&Vec::from_iter(binds), FLOAT, "MAT4");

    for (translation, scale) in STANDS {
        let mut chain: Vec<usize> = Vec::new();
        for joint in (0..JOINTS).rev() {
            let mut node =
                json!({"translation": joint_offset(joint).to_array(), "rotation": bend(joint, 0.0).to_array()});
            if let Some(child) = chain.first() {
                node["children"] = json!([child]);
            }
            chain.insert(0, file.add("nodes", node));
            let keys = file.accessor(&[bend(joint, 0.0), bend(joint, 1.0)], FLOAT, "VEC4");
            file.animate(chain[0], "rotation", "LINEAR", &[0.0, 1.0], keys);
        }
        let idle: Vec<usize> = (0..IDLE_JOINTS).map(|_| file.add("nodes", json!({}))).collect();
        let carrier = file.add("nodes", json!({"children": ([&idle[..], &chain[..1]].concat())}));
        let keys = file.accessor(&[lift(0.0), lift(1.0)], FLOAT, "VEC3");
        file.animate(carrier, "translation", "LINEAR", &[0.0, 1.0], keys);
        file.root(json!({"translation": translation, "scale": scale, "children": [carrier]}));
        let skin = file.add("skins", json!({"joints": ([idle, chain].concat()), "inverseBindMatrices": binds}));
        // Only joints place it.
        let holder = file.root(json!({"mesh": mesh, "skin": skin, "translation": [0, 50, 0]}));
        if morphs {
            let keys = file.accessor(&[0.0_f32, 1.0], FLOAT, "SCALAR");
            file.animate(holder, "weights", "LINEAR", &[0.0, 1.0], keys);
        }
    }
    file
}

/// What [`rigged`] is at one time if it morphs, in meshes that do not move.
fn posed(folder: &Folder, time: f32) -> GltfFile {
    let mut file = stage(folder);
    for (translation, scale) in STANDS {
        let mut world = Mat4::from_translation(translation.into())
            * Mat4::from_scale(scale.into())
            * Mat4::from_translation(lift(time));
        let matrices: [Mat4; JOINTS] = std::array::from_fn(|joint| {
            world *= Mat4::from_rotation_translation(bend(joint, time), joint_offset(joint));
            world * inverse_bind(joint)
        });
        let pose = |corner: Corner| {
            let terms = matrices.iter().zip(corner.weights());
            let blend = terms.fold(Mat4::ZERO, |sum, (matrix, weight)| sum + *matrix * weight);
            Corner {
                position: blend.transform_point3(corner.position + corner.bulge() * time),
                normal: glam::Mat3::from_mat4(blend).inverse().transpose().mul_vec3(corner.normal).normalize(),
                tangent: glam::Mat3::from_mat4(blend).mul_vec3(corner.tangent).normalize(),
                ..corner
            }
        };
        let limb = primitive(&mut file, &Vec::from_iter(tube().into_iter().map(pose)), scale[0] < 0.0);
        let mesh = file.add("meshes", json!({"primitives": [limb]}));
        file.root(json!({"mesh": mesh}));
    }
    file
}

fn edit_pak(folder: &Folder, edit: impl FnOnce(&mut Tables)) {
    let pak = folder.pak();
    let mut tables = pak.tables().clone();
    edit(&mut tables);
    folder.write("scene.pak", rewrite(&tables, &blobs_of(&pak)));
}

fn draw_exactly(folder: &Folder, time: f32) -> Image {
    folder.draw([SIDE; 2], &["--time", &time.to_string(), "--lod-error", "0", "--camera", "main"])
}

fn draw_posed(time: f32, edit: impl FnOnce(&mut Tables)) -> Image {
    let folder = Folder::new();
    folder.compile(posed(&folder, time).save(&folder), &[]);
    edit_pak(&folder, edit);
    draw_exactly(&folder, 0.0)
}

#[test]
fn skins_follow_the_formula() {
    let folder = Folder::new();
    folder.compile(rigged(&folder, true).save(&folder), &["--strict"]);
    let pak = folder.pak();
    let [first, second] = pak.tables().skins[..] else { panic!("{:?}", pak.tables().skins) };
    assert!(first.blob == second.blob && first.set_count == 2);
    for time in [0.4, 1.0] {
        assert_close(&draw_exactly(&folder, time), &draw_posed(time, |_| {}), 0.2);
    }
}

#[test]
fn a_loader_that_skips_skins_shows_the_rest_pose() {
    let folder = Folder::new();
    folder.compile(rigged(&folder, false).save(&folder), &[]);
    edit_pak(&folder, |tables| tables.skins.clear());
    assert_close(&draw_exactly(&folder, 1.0), &draw_posed(0.0, |_| {}), 0.2);
}

#[test]
fn converting_a_skin_warns_once_that_it_is_lost() {
    let folder = Folder::new();
    rigged(&folder, false).save(&folder);
    let messages = folder.s72c(&["convert", "scene.gltf", "-o", "model.s72"]).succeeds().stderr;
    assert_eq!(messages.matches("keeps its rest pose").count(), 1, "{messages}");
    folder.s72c(&["check", "model.s72", "--strict"]).succeeds();
}

#[test]
fn shadows_follow_the_pose() {
    // glTF cannot ask for a shadow, so the light comes from another pak.
    let folder = Folder::new();
    let mut scene = floor_scene(&folder, matte([1.0; 3]), 3.0);
    let spot = json!({"spot": {"radius": 0, "power": 900, "fov": 1.2, "blend": 0}, "shadow": 256});
    folder.compile(scene.light("spot", spot, SUN, [0.0; 3]).save(), &[]);
    let lit = folder.pak().tables().clone();
    let add_spot = |tables: &mut Tables| {
        tables.lights = vec![s72_pak::Light { name: Run::default(), ..lit.lights[0] }];
        let flags = Shadow::ALL_CAST | Shadow::CHANGES;
        tables.shadows = vec![Shadow { flags, casters: Run::default(), near: 1.0, far: 20.0, ..lit.shadows[0] }];
        (tables.shadow_tiles, tables.scene.shadow_atlas) = (lit.shadow_tiles.clone(), lit.scene.shadow_atlas);
    };
    let expected = draw_posed(1.0, add_spot);
    let shadowless = draw_posed(1.0, |tables| {
        add_spot(tables);
        tables.lights[0].shadow = s72_pak::NONE;
    });
    assert!(expected.difference(&shadowless).mean > 2.0);

    folder.compile(rigged(&folder, true).save(&folder), &[]);
    edit_pak(&folder, add_spot);
    let mut player = folder.live_player([SIDE; 2], &["--lod-error", "0", "--camera", "main"]);
    player.draw(0.0);
    assert_close(&player.draw(1.0), &expected, 0.2);
}

#[test]
fn culling_follows_the_pose() {
    let folder = Folder::new();
    let mut file = rigged(&folder, false);
    // It sees where the first limb bends to, and not where it rests.
    file.camera([0.55, -1.3, 1.1], [0.55, -0.3, 1.1]);
    file.json["cameras"][1]["perspective"]["yfov"] = 0.5.into();
    file.json["cameras"][1]["name"] = "close".into();
    file.json["nodes"][0] = json!({});
    file.json["scenes"][0]["nodes"].as_array_mut().unwrap().remove(6);
    folder.compile(file.save(&folder), &[]);
    let draw = |time, culling| {
        let options = ["--time", time, "--camera", "close", "--culling", culling, "--stats", "stats.json"];
        (folder.draw([SIDE; 2], &options), folder.stats()["drawn"]["instances"].as_u64().unwrap())
    };
    assert_eq!([draw("0", "frustum").1, draw("0", "none").1], [0, 1]);
    let image = draw("1", "frustum").0;
    assert!(image == draw("1", "none").0 && image.share(|pixel| pixel != [0; 3]) > 0.05);
}

#[test]
fn the_scene_bounds_hold_every_pose() {
    let folder = Folder::new();
    let bounds = |mut file: GltfFile| {
        // The floor is taken out.
        file.json["nodes"][0] = json!({});
        folder.compile(file.save(&folder), &[]);
        folder.pak().tables().scene.bounds
    };
    let swept = bounds(rigged(&folder, true));
    let poses = [0.0, 0.3, 0.6, 1.0].map(|time| bounds(posed(&folder, time)));
    let needed = poses.into_iter().fold(s72_pak::Bounds::EMPTY, s72_pak::Bounds::union);
    assert_eq!(swept.union(needed), swept);
    // Each joint has some weight everywhere, so its box is the whole limb.
    assert!(swept.half_size().length() < 2.5 * needed.half_size().length(), "{swept:?} for {needed:?}");
}

#[test]
fn levels_of_detail_keep_what_a_pose_needs() {
    // The tube is straight as it was bound, so only its joints give a reason to keep its rings.
    let folder = Folder::new();
    let mut file = rigged(&folder, false);
    file.json["materials"][1] = json!({"extensions": {"KHR_materials_unlit": {}}});
    file.json["nodes"][0] = json!({});
    folder.compile(file.save(&folder), &[]);
    let draw = |error| {
        let image = folder.draw([SIDE; 2], &["--time", "1", "--lod-error", error, "--stats", "stats.json"]);
        (image, folder.stats()["drawn"]["triangles"].as_u64().unwrap())
    };
    let [(full, all), (simple, fewer)] = ["0", "1"].map(draw);
    assert!(fewer < all, "{fewer} of {all}");
    // The limbs' outlines are about 350 pixels long.
    let changed = full.0.pixels().zip(simple.0.pixels()).filter(|(a, b)| a != b).count();
    assert!(changed < 100, "{changed}");
}

#[test]
fn what_hides_its_node_hides_a_skinned_mesh() {
    let folder = Folder::new();
    let mut file = rigged(&folder, false);
    let holder = file.json["nodes"].as_array().unwrap().len() - 1;
    let keys = file.accessor(&[1_u8, 0], UNSIGNED_BYTE, "SCALAR");
    file.animate(holder, "pointer", "STEP", &[0.0, 0.5], keys);
    let pointer = format!("/nodes/{holder}/extensions/KHR_node_visibility/visible");
    file.json["animations"].as_array_mut().unwrap().last_mut().unwrap()["channels"][0]["target"] =
        json!({"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": pointer}}});
    folder.compile(file.save(&folder), &[]);
    let tables = folder.pak().tables().clone();
    let shown = |time| {
        let pose = s72_pak::Pose::at(&tables, time);
        tables.moving_instances.iter().filter(|it| pose.is_visible(it)).count()
    };
    assert_eq!([shown(0.2), shown(0.7)], [2, 1]);
}

#[test]
fn a_preview_carries_skins_and_layers() {
    let folder = Folder::new();
    let mut file = rigged(&folder, true);
    file.json["materials"][1]["extensions"] =
        json!({"KHR_materials_sheen": {"sheenColorFactor": [0, 0, 1], "sheenRoughnessFactor": 0.6}});
    folder.compile(file.save(&folder), &[]);
    let (pak, expected) = (folder.pak(), draw_exactly(&folder, 1.0));

    folder.compile(stage(&folder).save(&folder), &[]);
    let mut player = folder.live_player([SIDE; 2], &["--lod-error", "0", "--camera", "main"]);
    player.draw(0.0);
    let mut publisher = Publisher::new(&folder.path("scene.pak"));
    let fetch = |index: usize| Ok(std::io::Cursor::new(pak.read_blob(index as u32).unwrap()));
    publisher.offer(pak.tables(), &Vec::from_iter(pak.blobs().iter().map(Blob::key)), fetch, false).unwrap();
    assert!(player.draw(1.0) == expected);
}

#[test]
fn a_crowd_of_one_character_shares_one_mesh() {
    let folder = Folder::new();
    folder.compile(s72_testkit::characters(folder.as_ref(), 4), &[]);
    let pak = folder.pak();
    let tables = pak.tables();
    assert_eq!((tables.triangle_count(), tables.skins.len(), tables.joints.len()), (20_000, 4, 80));
    assert!(tables.meshes.iter().all(|mesh| mesh.blob == tables.meshes[0].blob));
}
