//! A long Scene'72 file is parsed and read in pieces, which must change nothing.

use super::samples::build;
use crate::support::*;
use serde_json::json;

/// Several pieces of text, and more nodes than one thread reads.
fn long_scene<'a>(folder: &'a Folder, padding: &str) -> SceneFile<'a> {
    let mut scene = SceneFile::new(folder);
    scene.mesh("box", &cube(), None);
    for index in 0..9000 {
        scene.root(&format!("{index}{}", padding.repeat(100)), json!({"mesh": "box", "translation": [index, 0, 0]}));
    }
    scene
}

#[test]
fn a_long_file_gives_the_pak_that_it_does_in_one_piece() {
    // The second puts every cut inside a string.
    for padding in ["---", "},{"] {
        let folder = Folder::new();
        let scene = long_scene(&folder, padding);
        scene.save();
        let in_pieces = build(&folder);
        assert_eq!(in_pieces.tables().instance_count(), 9000);
        // A comment is not strict JSON, and so takes the other way.
        folder.write("scene.s72", scene.text() + "// end");
        assert_eq!(build(&folder).header(), in_pieces.header());
    }
}

#[test]
fn faults_far_into_a_long_file_are_placed_and_explained_in_order() {
    let folder = Folder::new();
    let mut scene = long_scene(&folder, "---");
    for index in [8500, 4000] {
        scene.objects[index]["mesh"] = "bux".into();
    }
    let lines = Vec::from_iter(scene.objects.iter().map(|object| object.to_string()));
    let root = json!({"type": "SCENE", "name": "scene", "roots": scene.roots});
    folder.write("scene.s72", format!("[\"s72-v2\",\n{},\n{root}]", lines.join(",\n")));
    folder.s72c(&["check", "scene.s72"]).fails_with("scene.s72:4002:").says("occurs 2 times").says("\"box\"");
}
