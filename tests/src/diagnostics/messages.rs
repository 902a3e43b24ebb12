//! How diagnostics reach the user.

use super::*;

#[test]
fn a_message_shows_its_line_object_and_remedy() {
    let folder = Folder::new();
    let text = "[\"s72-v2\",\n{\"type\":\"SCENE\", \"name\":\"s\", \"roots\":[\"é\"]},\n\t{\"type\":\"NODE\", \"name\":\"é\", \"children\":[\"e\"]}\n]";
    folder.write("scene.s72", text);
    let expected = r#"error[dangling-reference]: there is no NODE called "e"
 --> scene.s72:3:42
  |
3 |   {"type":"NODE", "name":"é", "children":["e"]}
  |                                           ^^^ in "é"
  |
  = help: did you mean "é"?
"#;
    folder.s72c(&["check", "scene.s72"]).fails_with(expected);
}

#[test]
fn one_run_finds_every_problem_and_keeps_the_old_pak() {
    let folder = Folder::new();
    let mut scene = sample(&folder);
    folder.compile(scene.save(), &[]);
    let old = folder.read("scene.pak");
    scene.object("NODE", "café")["children"] = json!(["table", "chair"]);
    scene.object("CAMERA", "view")["perspective"]["near"] = 0.into();
    scene.object("DRIVER", "slide")["times"] = json!([1, 0]);
    scene.object("MESH", "tile")["indices"] = json!({"src": "tile.b72", "offset": 0, "format": "UINT32"});
    scene.save();
    let mut codes: Vec<_> =
        check(&folder, &[]).1.iter().map(|found| found["code"].as_str().unwrap().to_owned()).collect();
    codes.sort();
    assert_eq!(codes, ["cycle", "dangling-reference", "index-out-of-range", "out-of-range", "time-order"]);
    folder.s72c(&["scene.s72"]).fails_with("cycle").says("time-order");
    assert!(folder.read("scene.pak") == old);
}

#[test]
fn repeats_are_counted_and_long_lines_are_cut() {
    let folder = Folder::new();
    let mut scene = SceneFile::new(&folder);
    for index in 0..5000 {
        scene.root(&format!("n{index}"), json!({"mass": 1, "mesh": format!("m{index}")}));
    }
    folder.write("scene.s72", scene.text().replace('\n', ""));
    let (_, found) = check(&folder, &[]);
    let count = |code: &str| {
        found.iter().filter(|each| each["code"] == code).map(|each| each["count"].as_u64().unwrap()).sum::<u64>()
    };
    assert_eq!((count("unknown-key"), count("dangling-reference"), found.len()), (5000, 5000, 21));
    let human = folder.s72c(&["check", "scene.s72"]).fails_with("occurs 5000 times").says("4980 more");
    assert!(human.stderr.len() < 20_000);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let folder = Folder::new();
    let mut scene = sample(&folder);
    let nasty = "a\u{1b}[2J\u{7}\u{7f}\u{9b}\u{202e}\r";
    scene.root(nasty, json!({"mesh": nasty, nasty: 1})).object("MATERIAL", "wood")["normalMap"] = json!({"src": nasty});
    scene.save();
    for format in ["human", "json"] {
        let outcome = folder.s72c(&["check", "scene.s72", "--message-format", format]).fails_with("[2J");
        assert!(
            !outcome.stderr.contains(|letter: char| letter != '\n' && (letter.is_control() || letter == '\u{202e}')),
            "{:?}",
            outcome.stderr
        );
    }
}
