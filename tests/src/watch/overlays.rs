//! A watch remembers which meshes lie on each other from one build to the next.

use super::*;

#[test]
fn a_label_is_held_back_only_while_it_lies_on_its_ball() {
    let folder = Folder::new();
    let is_on_cap = |triangle: &&[Vertex; 3]| triangle.iter().all(|vertex| vertex[2] > 0.7);
    let cap: Vec<Vertex> = sphere(24).as_chunks().0.iter().filter(is_on_cap).flatten().copied().collect();
    let mut scene = SceneFile::new(&folder);
    scene.add("MATERIAL", "red", json!({"lambertian": {"albedo": [1, 0, 0]}}));
    scene.mesh("ball", &sphere(24), None).root("ball", json!({"mesh": "ball"}));
    scene.mesh("label", &cap, Some("red")).root("label", json!({"mesh": "label", "translation": [0, 0, 5]})).save();
    let watcher = Watcher::settled(&folder, &[]);
    // The label's first error, and whether the ball may be drawn as a perfect sphere, which would cover the label.
    let state = || {
        let pak = folder.pak();
        let [ball, label] = [0, 1].map(|mesh| pak.tables().meshes[mesh]);
        (pak.tables().lods[label.lods.range()][1].error, ball.flags & s72_pak::Mesh::ROUND != 0)
    };
    let apart = state();
    let [touching, still_touching, apart_again] = [(0.002, 1.0), (0.002, 0.5), (5.0, 0.5)].map(|(height, red)| {
        scene.object("NODE", "label")["translation"] = json!([0, 0, height]);
        scene.object("MATERIAL", "red")["lambertian"]["albedo"][0] = red.into();
        scene.save();
        watcher.catches_up();
        state()
    });
    assert!(apart.1 && !touching.1 && touching.0 > 2.0 * apart.0, "{apart:?} {touching:?}");
    assert_eq!((still_touching, apart_again), (touching, apart));
}
