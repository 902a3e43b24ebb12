//! Input that is too large, too deep, not a file, or simply mangled.

use super::*;

#[test]
fn text_and_nesting_have_limits() {
    let folder = Folder::new();
    // A sparse file, which takes no room.
    std::fs::File::create(folder.path("scene.s72")).unwrap().set_len((1 << 30) + 1).unwrap();
    assert_only(&folder, "limit-exceeded", "1 GiB");
    for (depth, code, words) in
        [(126, "unknown-key", "deep"), (127, "limit-exceeded", "128"), (1_000_000, "limit-exceeded", "128")]
    {
        let deep = format!(r#""type":"SCENE", "deep":{}{}"#, "[".repeat(depth), "]".repeat(depth));
        folder.write("scene.s72", edited(&sample(&folder).text(), r#""type":"SCENE""#, &deep));
        assert_only(&folder, code, words);
    }
}

#[cfg(unix)]
#[test]
fn pipes_and_devices_are_not_read() {
    let folder = Folder::new();
    let text = sample(&folder).text();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    for (file, special) in [("Wood.png", "pipe"), ("tile.b72", "pipe"), ("tile.b72", "/dev/zero")] {
        folder.write("scene.s72", text.replace(file, special));
        assert_only(&folder, "unreadable-file", "not a regular file");
    }
    folder.s72c(&["pipe"]).fails_with("not a regular file");
}

#[test]
fn mutated_scenes_give_an_error_or_a_sound_pak() {
    let (folder, mut random) = (Folder::new(), Random(5));
    let mut scene = sample(&folder);
    scene.object("LIGHT", "lamp")["shadow"] = 64.into();
    scene.light("sun", json!({"sun": {"angle": 0.1, "strength": 1}, "shadow": 64}), [1.0, 0.0, 2.0], [0.0; 3]);
    let (text, options) = (scene.text(), s72c::Options::default());
    let values = [
        "0",
        "-1",
        "1e38",
        "-3e38",
        "1e-44",
        "4294967295",
        "9007199254740992",
        "null",
        "[]",
        "{}",
        "\"table\"",
        "\"\"",
    ];
    let numbers: Vec<_> = text
        .match_indices([':', ',', '['])
        .map(|(at, _)| at + 1)
        .filter(|&at| text.as_bytes()[at].is_ascii_digit())
        .collect();

    let mut compiled = 0;
    for round in 0..1500 {
        let mut bytes = text.clone().into_bytes();
        let at = random.below(bytes.len());
        match round % 6 {
            0 => bytes.truncate(at),
            1 => bytes[at] = random.bits() as u8,
            2 => drop(bytes.drain(at..bytes.len().min(at + random.below(30)))),
            _ => {
                let mut starts = [0; 2].map(|_| numbers[random.below(numbers.len())]);
                starts.sort();
                for start in starts.into_iter().rev() {
                    let length = bytes[start..].iter().position(|byte| b",]}".contains(byte)).unwrap();
                    bytes.splice(start..start + length, values[random.below(values.len())].bytes());
                }
            }
        }
        let build = s72c::compile(folder.write("scene.s72", &bytes), folder.path("scene.pak"), &options);
        if build.succeeded() {
            let verdict = s72_pak::Pak::open(folder.path("scene.pak")).and_then(|pak| pak.verify());
            verdict.unwrap_or_else(|error| panic!("{error}: {}", String::from_utf8_lossy(&bytes)));
            compiled += 1;
        } else {
            assert!(build.report.to_string().contains("error["));
        }
    }
    assert!((100..1400).contains(&compiled), "{compiled} compiled");
}
