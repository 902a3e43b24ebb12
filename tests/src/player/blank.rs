//! The player says why a frame shows nothing.

use super::*;

#[test]
fn an_empty_or_black_frame_is_explained() {
    let folder = Folder::new();
    let upward = aim([0.0; 3], [0.0, 0.0, 1.0]);
    let cases = [
        ("NODE", "above", "/rotation", json!(upward), "the scene is behind the camera \"above\""),
        ("NODE", "above", "/translation", json!([50, 0, 2]), "no mesh is in view"),
        ("NODE", "above", "/translation", json!([0, 0, 300]), "beyond its far plane at 100"),
        ("CAMERA", "above", "/perspective/near", json!(5), "before its near plane at 5"),
        ("NODE", "floor", "/scale", json!([0, 0, 0]), "the scene has no meshes"),
        ("NODE", "lamp", "/rotation", json!(upward), "nothing is lit: the light \"lamp\" points away"),
        ("LIGHT", "lamp", "/spot/limit", json!(2), "than its limit"),
        ("LIGHT", "lamp", "/spot/power", json!(0.001), "too weak"),
        ("LIGHT", "lamp", "/spot/power", json!(0), "has no strength"),
        ("MATERIAL", "floor", "/lambertian/albedo", json!([0, 0, 0]), "the picture is black"),
        ("LIGHT", "lamp", "/spot/power", json!(100), ""),
    ];
    for (kind, name, pointer, value, words) in cases {
        let mut scene = floor_scene(&folder, matte([1.0; 3]), 1.0);
        let spot = json!({"spot": {"radius": 0, "power": 50, "fov": 1, "blend": 0, "limit": 10}});
        scene.light("lamp", spot, [0.0, 0.0, 3.0], [0.0; 3]).object("CAMERA", "above")["perspective"]["far"] =
            json!(100);
        *scene.object(kind, name).pointer_mut(pointer).unwrap() = value;
        folder.compile(scene.save(), &[]);
        let options = ["scene.pak", "--headless", "--drawing-size", "8", "8"];
        let outcome = folder.s72play(&options, "AVAILABLE 0 a.ppm\nAVAILABLE 0 b.ppm\n").succeeds().says(words);
        let is_black = Image::open(folder.path("a.ppm")).share(|pixel| pixel == [0; 3]) == 1.0;
        assert_eq!(outcome.stderr.lines().count(), usize::from(is_black), "{}", outcome.stderr);
    }
}
