//! The commands, their flags and their exit statuses.

use super::samples::{listing, still_life};
use crate::support::*;
use serde_json::{Value, json};
use std::process::Stdio;

#[test]
fn the_pak_goes_beside_the_scene_with_a_summary_of_one_line() {
    let folder = Folder::new();
    let scene = still_life(&folder, 4).save();
    let elsewhere = Folder::new();
    let outcome = elsewhere.s72c(&[scene]).succeeds().says("1 instance, 144 triangles, 1 light");
    assert!(outcome.stderr.lines().count() == 1 && outcome.stdout.is_empty(), "{outcome:?}");
    folder.s72c(&["verify", "scene.pak"]).succeeds().says("is sound");
}

#[test]
fn bad_usage_has_status_2() {
    let folder = Folder::new();
    for line in
        ["", "--watch", "check", "a b", "a --zstd=23", "a --jobs 0", "a --textures png", "a --no-cache --cache-dir c"]
    {
        assert_eq!(folder.s72c(&line.split_whitespace().collect::<Vec<_>>()).status, 2, "{line}");
    }
}

#[test]
fn it_describes_itself() {
    let folder = Folder::new();
    let stdout = |arguments: &[&str]| folder.s72c(arguments).succeeds().stdout;
    assert_eq!(stdout(&["--version"]).trim(), concat!("s72c ", env!("CARGO_PKG_VERSION")));
    assert!(stdout(&["--help"]).contains("s72c scene.s72 --watch --play"));
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(stdout(&["completions", shell]).contains("allow-missing"));
    }
}

#[test]
fn the_manual_has_every_flag() {
    let manual = std::fs::read_to_string(repository().join("docs/compiler.md")).unwrap();
    let help = Folder::new().s72c(&["--help"]).succeeds().stdout;
    let flags: Vec<_> =
        help.split(|c: char| c != '-' && !c.is_alphabetic()).filter(|word| word.starts_with("--")).collect();
    assert!(flags.len() > 15);
    flags.iter().for_each(|flag| assert!(manual.contains(flag), "{flag}"));
}

#[test]
fn check_reports_the_problems_of_scene_meshes_and_images_at_once_and_writes_nothing() {
    let folder = Folder::new();
    let mut scene = still_life(&folder, 4);
    scene.save();
    let before = listing(&folder, "");
    folder.s72c(&["check", "scene.s72"]).succeeds().says("no problems");
    assert_eq!(listing(&folder, ""), before);

    let mut vertices = cube();
    vertices[0][0] = f32::NAN;
    scene.mesh("crate", &vertices, None).root("box", json!({"mesh": "crate", "children": ["nobody"]})).save();
    folder.write("paint.png", "not an image");
    for command in [&["check", "scene.s72"][..], &["scene.s72"]] {
        folder.s72c(command).fails_with("nobody").says("crate").says("paint.png").says("3 errors");
    }
}

#[test]
fn strict_makes_a_warning_fatal() {
    let folder = Folder::new();
    still_life(&folder, 4).root("again", json!({"environment": "sky"})).save();
    folder.s72c(&["check", "scene.s72"]).succeeds();
    folder.s72c(&["check", "scene.s72", "--strict"]).fails_with("[strict]");
    folder.s72c(&["scene.s72", "--strict"]).fails_with("several-environments");
    assert!(!folder.path("scene.pak").exists());
}

#[test]
fn json_messages_come_alone() {
    let folder = Folder::new();
    still_life(&folder, 4).root("again", json!({"environment": "sky"})).save();
    let stderr = folder.compile("scene.s72", &["--message-format", "json"]).stderr;
    assert_eq!(serde_json::from_str::<Value>(&stderr).unwrap()["code"], "several-environments");
}

#[test]
fn inspect_accounts_for_every_byte_and_prints_no_control_character() {
    let folder = Folder::new();
    let name = "\u{1b}[2J\u{9b}\n";
    still_life(&folder, 200).camera(name, [0.0, 5.0, 0.0], [0.0; 3]).save();
    folder.compile("scene.s72", &["--zstd"]);
    let found = folder.inspect();
    assert_eq!(found["cameras"], json!([name]));
    assert_eq!(found["bytes"]["total"], folder.read("scene.pak").len());
    assert!(found["bytes"]["padding"].as_u64().unwrap() < 4096 + 16 * folder.pak().blobs().len() as u64);
    for options in [&[][..], &["--json"]] {
        let text = folder.s72c(&[&["inspect", "scene.pak"], options].concat()).succeeds().stdout;
        assert!(text.contains("paint.png") && !text.contains(['\u{1b}', '\u{9b}']), "{text}");
    }
}

#[test]
fn verify_notices_a_changed_missing_or_added_byte() {
    let folder = Folder::new();
    still_life(&folder, 4).save();
    folder.compile("scene.s72", &[]);
    let pak = folder.read("scene.pak");
    let changed = |at: usize| [&pak[..at], &[!pak[at]], &pak[at + 1..]].concat();
    for bytes in
        [changed(200), changed(4095), changed(pak.len() - 1), pak[..pak.len() - 1].to_vec(), [&pak[..], &[0]].concat()]
    {
        folder.write("scene.pak", bytes);
        folder.s72c(&["verify", "scene.pak"]).fails_with("damaged");
    }
    folder.s72c(&["inspect", "scene.s72"]).fails_with("not a pak");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::new();
    still_life(&folder, 4).root("again", json!({"environment": "sky"})).save();
    for line in ["scene.s72", "inspect scene.pak", "inspect scene.pak --json", "completions bash", "--help"] {
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let status = folder.command("s72c").args(line.split(' ')).stdout(closed()).stderr(closed()).status();
        assert_eq!(status.unwrap().code(), Some(0), "{line}");
    }
}

#[test]
fn no_color_turns_colour_off() {
    let folder = Folder::new();
    let is_coloured = |no_color: &str| {
        let mut command = folder.command("s72c");
        Outcome::of(command.arg("absent.s72").env("CLICOLOR_FORCE", "1").env("NO_COLOR", no_color), "")
            .stderr
            .contains('\u{1b}')
    };
    assert!(is_coloured("") && !is_coloured("1"));
}

#[test]
fn a_trace_has_each_phase_and_bake_and_replaces_only_a_trace() {
    let folder = Folder::new();
    let scene = super::samples::still_life(&folder, 8).save();
    folder.s72c(&["absent.s72", "--trace", "trace.json"]).fails_with("absent.s72");
    for _ in 0..2 {
        folder.compile(&scene, &["--trace", "trace.json"]);
    }
    let events: Vec<serde_json::Value> = serde_json::from_slice(&folder.read("trace.json")).unwrap();
    let count = |name: &str, phase: &str| events.iter().filter(|it| it["name"] == name && it["ph"] == phase).count();
    for name in ["import", "validate", "plan", "hash", "bake", "link", "write"] {
        assert!(count(name, "B") > 0 && count(name, "B") == count(name, "E"), "{name}");
    }

    folder.write("bim.json", "{}");
    for path in ["bim.json", "scene.s72", "scene.pak", "absent/trace.json"] {
        folder.s72c(&["scene.s72", "--trace", path]).fails_with("will not write a trace");
    }
    assert_eq!(folder.read("bim.json"), b"{}");
}

#[test]
fn the_demo_has_no_problems() {
    let demo = crate::support::repository().join("examples/demo/demo.s72");
    Folder::new().s72c(&["check", demo.to_str().unwrap(), "--strict"]).succeeds();
}
