//! The light meter.

use super::*;

/// What Blender's exporter makes of a watt: candela for a point light, and lux for a sun's watt per square metre.
const CANDELA_PER_WATT: f32 = 683.0 / (4.0 * PI);
const LUX_PER_WATT: f32 = 683.0;

/// The cube, the camera and the place of the light in Blender's new file.
fn default_scene(light: Value, floor_size: Option<f32>) -> GltfFile {
    let mut file = GltfFile::new();
    let grey = json!({"pbrMetallicRoughness": {"baseColorFactor": [0.8, 0.8, 0.8, 1], "metallicFactor": 0, "roughnessFactor": 0.5}});
    let mesh = file.mesh(&cube(), grey.clone());
    file.root(json!({"mesh": mesh}));
    if let Some(size) = floor_size {
        let mesh = file.mesh(&square(), grey);
        file.root(json!({"mesh": mesh, "scale": [size, size, size], "translation": [0, -1, 0]}));
    }
    file.camera([7.36, -6.93, 4.96], [0.0; 3]);
    file.light(light, [4.08, 1.01, 5.9], [0.0; 3]);
    file
}

#[test]
fn blenders_default_lights_neither_burn_out_nor_leave_black() {
    let folder = Folder::with_grey_sky();
    let point = |watts: f32| json!({"type": "point", "intensity": watts * CANDELA_PER_WATT});
    let spot = json!({"type": "spot", "intensity": 1000.0 * CANDELA_PER_WATT, "spot": {"outerConeAngle": 0.4}});
    let sun = json!({"type": "directional", "intensity": LUX_PER_WATT});
    for (light, floor) in
        [(point(10.0), None), (point(1000.0), None), (point(1000.0), Some(50.0)), (spot, None), (sun, Some(50.0))]
    {
        let outcome = folder.compile(default_scene(light.clone(), floor).save(&folder), &[]).says("lights-dimmed");
        assert!(floor.is_some() || !outcome.stderr.contains("mostly-dark"), "{light}");
        let brightest = folder.draw([48, 48], &[]).0.into_raw().into_iter().max().unwrap();
        assert!((130..255).contains(&brightest), "{light}: {brightest}");
    }
}

#[test]
fn many_lamps_over_a_floor_are_not_metered_as_one() {
    let (folder, mut file) = (Folder::with_grey_sky(), GltfFile::new());
    let mesh = file.mesh(&square(), json!({"pbrMetallicRoughness": {"metallicFactor": 0}}));
    file.root(json!({"mesh": mesh, "scale": [20, 20, 20]}));
    for (x, y) in (0..25).map(|i| ((i % 5 - 2) as f32 * 8.0, (i / 5 - 2) as f32 * 8.0)) {
        file.light(json!({"type": "point", "intensity": 8}), [x, y, 2.0], [x, y, 0.0]);
    }
    folder.compile(file.save(&folder), &["--strict"]);
    assert_eq!(folder.pak().tables().lights[0].color, [8.0; 3]);
}

#[test]
fn a_small_lamp_brings_the_advice_to_add_a_sky() {
    let folder = Folder::with_grey_sky();
    let scene = default_scene(json!({"type": "point", "intensity": 0.5}), None).save(&folder);
    folder.compile(&scene, &[]).says("mostly-dark").says("--environment default");
    assert!(folder.draw([16, 16], &[]).at(0.5, 0.5)[0] < 20);
    folder.compile(&scene, &["--environment", "default", "--strict"]);
    assert!(folder.draw([16, 16], &[]).at(0.5, 0.5)[0] > 100);
    assert_eq!(folder.pak().tables().lights[0].color, [0.5; 3]);
}
